"""One command from any record to its answers."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.decisions.analysis import _advice
from bayesrel.readers._any_record import kind_of_record
from bayesrel.readers.record.meanings._options import Options
from tests.command_line import assert_refused, facts
from tests.helpers import assert_chance, panel, quiet

PUMP, NAME = br.datasets.load("pump"), "=1+1 <b>x</b>"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_trend_is_the_records_own_whatever_the_experts_say():
    """With a wide prior on the scale, the shape's marginal likelihood is `shape^(n-1) Π (t/T)^shape`, near enough."""
    with quiet():
        found = br.analyze(PUMP, {"shape": "between(1.5,3)"}, horizon=12, seed=1)
    logs = np.log(np.array([18, 30, 82, 113, 121, 126]) / 129).sum()

    def density(shape):
        return shape**5 * np.exp(shape * logs) * stats.lognorm.pdf(shape, 0.7, scale=1.5)

    assert_chance(
        found.answers["probability_worsening"],
        integrate.quad(density, 1, 20)[0] / integrate.quad(density, 0, 20)[0],
        2000,
    )
    assert "but that leans on your priors: the record alone gives" in " ".join(next(iter(found.findings.values())))
    assert found.answers["expected_failures"] == found.forecast.fleet["expected_failures"]
    assert (found.plan, found.backtest, sorted(found.skipped)) == (None, None, ["backtest", "plan"])


def test_a_part_that_fails_is_explained_and_the_rest_is_given_with_names_as_text(monkeypatch, tmp_path):
    def broken(*_):
        raise br.InputError("it overflowed.")

    monkeypatch.setattr(_advice, "plan_of", broken)
    pd.DataFrame(
        {"system": [NAME] * 4 + ["B"], "time": [9, 30, 42, 60, 70], "event": ["failure"] * 4 + ["end"]}
    ).to_csv("log.csv", index=False)
    found = facts("analyze log.csv --failure-cost 9 --pm-cost 1 --out log.xlsx --seed 1")
    assert (found["plan"], found["skipped"]["plan"], found["forecast"]["horizon"]) == (None, "it overflowed.", 18)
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
    assert kind_of_record(pd.DataFrame(dict.fromkeys(header.split(), (1, 2))), Options()) == kind


def test_a_log_of_stress_is_known_by_its_words():
    spells = pd.DataFrame({"time": [0, 4, 9], "state": ["Calm", "stressed", "end"]})
    assert kind_of_record(spells, Options()) == "stress"
    assert kind_of_record(spells.assign(event="failure"), Options()) == "failures"
    assert kind_of_record(spells.assign(state=[1, 1, 0]), Options()) == "failures"


def test_experts_are_named_as_a_source_even_if_the_first_model_has_none_of_their_quantities():
    with quiet():
        found = br.analyze(PUMP, experts=panel("A growth 0.001 0.01"), seed=1)
    assert "the experts: the record alone would expect" in " ".join(found.findings["How far can this be trusted?"])


@pytest.mark.slow
def test_a_mode_that_wears_is_planned_for_though_the_lives_as_a_whole_show_no_wear():
    """The best age is that of the true law, `R = exp(-(t/400)^0.6 - (t/300)^5)`, found on a grid."""
    rng = np.random.default_rng(1)
    lives = np.column_stack([400 * rng.weibull(0.6, 400), 300 * rng.weibull(5, 400), np.full(400, 280)])
    table = pd.DataFrame({"time": lives.min(axis=1), "mode": np.array(["surge", "wear", ""])[lives.argmin(axis=1)]})
    table["event"] = np.where(table["mode"] == "", "suspended", "failure")
    with quiet():
        found = br.analyze(table, failure_cost=10, pm_cost=1, horizon=50, seed=1)
    ages = np.arange(0.05, 500, 0.1)
    survival = np.exp(-((ages / 400) ** 0.6) - (ages / 300) ** 5)
    costs = (10 - 9 * survival) / (0.1 * survival.cumsum())
    assert np.interp(found.plan.setting, ages, costs) < 1.01 * costs.min() < 0.9 * costs[-1]
    failing = 1 - np.interp(330, ages, survival) / np.interp(280, ages, survival)
    assert found.answers["expected_failures"] == pytest.approx((table["mode"] == "").sum() * failing, rel=0.25)
    assert "PM can help against wear." in " ".join(found.findings["How often does it fail, and what lies ahead?"])


def test_wear_gets_the_number_of_units_that_reach_the_level():
    """Over 4, wear is gamma with the shape 8 and the rate 2. C is past the level, and D has been replaced."""
    last = {"A": 5.0, "B": 7.0, "C": 11.0, "D": 9.0}
    rows = [
        row for unit, wear in last.items() for row in ((unit, 0, 0, ""), (unit, 7, wear, "replaced" * (unit == "D")))
    ]
    readings = pd.DataFrame(rows, columns=["system", "time", "value", "event"])
    held = {"wear_shape": 2, "fleet_sd": 0}
    with quiet():
        found = br.analyze(readings, {"wear_rate": "normal(2,0.0001)"}, fixed=held, failure_level=10, horizon=4, seed=1)
    chances = stats.gamma.sf([5, 3], 8, scale=1 / 2)
    assert found.reliability.to_dict() == pytest.approx({"A": 1 - chances[0], "B": 1 - chances[1]}, abs=1e-3)
    assert found.answers["expected_failures"] == pytest.approx(chances.sum(), abs=1e-3)
    assert (found.answers["failures_low"], found.answers["failures_high"]) == (0, 2)
    assert found.findings["What should we do?"][0] == "Replace C now."
    assert found.fit.model.curve == "linear"


def test_a_wall_that_thins_needs_no_option():
    with quiet():
        found = br.analyze(pd.DataFrame({"time": range(5), "thickness": [12, 11.5, 11.1, 10.4, 10]}), seed=1)
    assert (found.fit.model.falling, "failure_level=" in found.skipped["forecast"]) == (True, True)


def test_cycles_get_the_failures_of_an_alternating_process():
    """From an up state they are `0.5 ∫A`, where `A = 0.8 + 0.2 exp(-2.5 t)`."""
    priors = {"rate": "normal(0.5,0.0001)", "repair_rate": "normal(2,0.0001)"}
    with quiet():
        found = br.analyze(pd.DataFrame({"uptime": [2, 3], "repair_time": [0.4, 0.5]}), priors, horizon=3, seed=1)
    assert found.answers["expected_failures"] == pytest.approx(0.5 * (2.4 + 0.08 * (1 - np.exp(-7.5))), rel=0.005)
    assert "your priors: the record alone gives" in found.findings["What does this rest on?"][0]


def test_availabilities_alone_get_no_forecast_and_the_rest():
    with quiet():
        found = br.analyze(pd.DataFrame({"availability": [0.9, 0.95, 0.8]}), horizon=3, seed=1)
    assert "needs the rates themselves" in found.skipped["forecast"]
    assert (np.isnan(found.answers["expected_failures"]), "How available is it?" in found.findings) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "part", "said"),
    [
        ("{fan_lives} --failure-cost 100 --pm-cost 1", "plan", "Replace each unit at the age"),
        ("{ten_pumps}", "comparison", "The record cannot tell. Each system has only one count"),
        ("{compressors}", "backtest", "largest share of them are seal"),
        ("{cycles} --pm-cost 1", "availability", "the costs are not used"),
        ("{stress_log}", "fit", "How long do spells last?"),
        ("{seal_shocks} --failure-level 2", "fit", "24 units ended in one"),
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
        ("{pump} --pm-cost 9", "Give --failure-cost"),
        ("{pump} --horizon 0", "--horizon"),
        ("{pump} --failure-level 3", "for readings of wear"),
        ("{pump} --out tables.csv", "Name a .xlsx file"),
        ("{cycles} --horizon -3", "--horizon"),
        ("{cycles} --pm perfect", "is for a record of failures"),
        ("{bearing_wear} --ties merge", "looks like one of wear"),
    ],
)
def test_a_mistake_in_the_options_is_an_error(options, message):
    assert_refused("analyze " + options, message)


def test_a_bug_in_a_part_is_not_shown_as_a_reason(monkeypatch):
    monkeypatch.setattr(_advice, "plan_of", lambda *_: int("a bug"))
    with quiet(), pytest.raises(ValueError, match="a bug"):
        br.analyze(br.datasets.load("pump"), failure_cost=9, pm_cost=1, seed=1)


def test_the_reason_for_no_pm_agrees_with_what_is_said_of_wear():
    with quiet():
        totals, unclear = (
            br.analyze(record, failure_cost=2, pm_cost=1, seed=1)
            for record in (br.datasets.load("ten_pumps"), br.History.from_times([8, 55, 61, 110], end=129))
        )
    assert "cannot tell" in totals.findings["Does it wear out?"][0]
    assert "cannot show the wear" in totals.findings["What should we do?"][0]
    assert 0.2 < unclear.ensemble.chance_of_wear() < 0.5
    assert "It is not clear that the equipment wears out" in unclear.findings["What should we do?"][0]
