"""One command from any record to its answers."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.decisions import _analysis
from bayesrel.readers._any_record import kind_of_record
from bayesrel.readers.tables._open import Format
from tests.command_line import assert_refused, facts
from tests.helpers import assert_chance, quiet

PUMP, NAME = br.datasets.load("pump"), "=1+1 <b>x</b>"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_trend_is_the_records_own_whatever_the_experts_say():
    """With a wide prior on the scale, the shape's marginal likelihood is `shape^(n-1) Π (t/T)^shape`, near enough."""
    with quiet():
        found = br.analyze(PUMP, {"shape": "between(3,5)"}, horizon=12, seed=1)
    logs = np.log(np.array([18, 30, 82, 113, 121, 126]) / 129).sum()

    def density(shape):
        return shape**5 * np.exp(shape * logs) * stats.lognorm.pdf(shape, 0.7, scale=1.5)

    assert_chance(
        found.answers["probability_worsening"],
        integrate.quad(density, 1, 20)[0] / integrate.quad(density, 0, 20)[0],
        2000,
    )
    assert "but that leans on your priors: the record alone gives 7" in " ".join(next(iter(found.findings.values())))
    assert found.answers["expected_failures"] == found.forecast.fleet["expected_failures"]
    assert (found.plan, found.backtest, sorted(found.skipped)) == (None, None, ["backtest", "plan"])


def test_a_part_that_fails_is_explained_and_the_rest_is_given_with_names_as_text(monkeypatch, tmp_path):
    def broken(*_):
        raise ArithmeticError("it overflowed.")

    monkeypatch.setattr(_analysis, "plan_from_pool", broken)
    pd.DataFrame(
        {"system": [NAME] * 4 + ["B"], "time": [9, 30, 42, 60, 70], "event": ["failure"] * 4 + ["end"]}
    ).to_csv("log.csv", index=False)
    found = facts("analyze log.csv --failure-cost 9 --pm-cost 1 --out log.xlsx --seed 1")
    assert (found["plan"], found["skipped"]["plan"], found["forecast"]["horizon"]) == (None, "it overflowed.", 16)
    page = (tmp_path / "log.html").read_text("utf-8")
    assert ("it overflowed." in page, "<b>x" in page) == (True, False)
    book = openpyxl.load_workbook("log.xlsx")
    assert (book["Forecast"]["A2"].value, book["Forecast"]["A2"].data_type) == (NAME, "s")
    assert book["Forecast"]["B2"].value == pytest.approx(found["forecast"]["systems"][NAME]["reliability"])


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("system time wear", "wear"),
        ("date reading", "wear"),
        ("system time event reading", "failures"),
        ("period uptime repair_time", "cycles"),
        ("system tbf downtime", "failures"),
        ("year availability", "cycles"),
        ("time", "failures"),
    ],
)
def test_it_knows_a_record_by_its_headers(header, kind):
    assert kind_of_record(pd.DataFrame(dict.fromkeys(header.split(), (1, 2))), Format()) == kind


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "part", "said"),
    [
        ("{fan_lives} --failure-cost 100 --pm-cost 1", "plan", "Replace each unit at the age"),
        ("{ten_pumps}", "comparison", "most failures to come are 10"),
        ("{compressors}", "backtest", "largest share of them are seal"),
        ("{cycles}", "availability", "How available"),
        ("{bearing_wear} --failure-level 5", "fit", "Unit B4 is next"),
        ("none.csv", "forecast", "rest on the default prior"),
    ],
)
def test_every_kind_of_record_gets_a_page_and_a_workbook(options, part, said, tmp_path):
    (tmp_path / "none.csv").write_text("system,time,event\nA,900,end\nB,500,end\n")
    found = facts(f"analyze {options} --seed 1 --report page.html --out tables.xlsx")
    assert found[part]
    assert said in " ".join(found["findings"])
    assert said in (tmp_path / "page.html").read_text("utf-8")
    assert len(openpyxl.load_workbook("tables.xlsx").sheetnames) > 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("{pump} --failure-cost 9", "Give --failure-cost and --pm-cost"),
        ("{pump} --horizon 0", "--horizon"),
        ("{pump} --failure-level 3", "for readings of wear"),
        ("{pump} --out tables.csv", "Name a .xlsx file"),
        ("{cycles} --horizon 3", "this is one of cycles"),
        ("{bearing_wear} --ties merge", "looks like one of wear"),
    ],
)
def test_a_mistake_in_the_options_is_an_error(options, message):
    assert_refused("analyze " + options, message)
