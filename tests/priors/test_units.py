import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from tests.command_line import assert_refused, facts
from tests.helpers import fit, history, panel

ROWS = "T 610 failure; T 1000 end"
HOURS, UNKNOWN = history(ROWS, time_unit="hours"), history(ROWS)
CONSTANT = br.RepairModel(baseline="exponential")


def opinions(*rows):
    return pd.DataFrame(rows, columns=["expert", "quantity", "low", "high", "unit"])


def bounds(record, *rows, model=CONSTANT):
    table = br.prior_table(record, model, experts=opinions(*rows))
    return table.loc[table["source"] != "default", ["low", "high"]]


@pytest.mark.parametrize(
    ("quantity", "unit", "factor"),
    [
        ("rate", "per year", 1 / 8766),
        ("rate", "1/d", 1 / 24),
        ("rate", "failures per million hours", 1e-6),
        ("rate", "per 1,000 operating hours", 1e-3),
        ("rate", "FIT", 1e-9),
        ("mttf", "Years", 8766),
        ("b10", "thousands of hours", 1000),
        ("mttf", "h", 1),
        ("mttf", "", 1),
        ("reliability[500]", "%", 0.01),
    ],
)
def test_an_opinion_is_put_in_the_records_unit(quantity, unit, factor):
    assert np.allclose(bounds(HOURS, ("A", quantity, 2, 12, unit)), np.array([2, 12]) * factor, rtol=1e-5, atol=0)


def test_a_pure_number_is_not_converted_but_the_age_of_a_reliability_is():
    found = bounds(HOURS, ("A", "shape", 1, 3, "days"), ("A", "reliability[10]", 0.5, 0.9, "days"), model="minimal")
    assert found.round(4).to_dict("index") == {
        "reliability[240]": {"low": 0.5, "high": 0.9},
        "shape": {"low": 1, "high": 3},
    }


def test_a_unit_in_the_headers_counts():
    table = pd.DataFrame({"expert": ["A"], "quantity": "mttf", "low (days)": 2, "high (days)": 12})
    assert br.prior_table(HOURS, CONSTANT, experts=table).loc["mttf", "low"] == pytest.approx(48)


def test_with_no_unit_on_record_the_two_are_taken_to_be_the_same():
    with pytest.warns(br.DataWarning, match="taken to be years too.*time_unit="):
        assert np.allclose(bounds(UNKNOWN, ("A", "rate", 2, 12, "per 100 years")), [0.02, 0.12])


@pytest.mark.parametrize(
    ("record", "rows", "message"),
    [
        (UNKNOWN, [("A", "mttf", 1, 2, "years"), ("B", "mttf", 9, 20, "months")], "several units.*time_unit="),
        (HOURS, [("A", "mttf", 1, 2, "km")], "row 0: the unit 'km' cannot be converted"),
        (HOURS, [("A", "mttf", 1, 2, "per year")], "no rate"),
        (HOURS, [("A", "alpha", 1, 2, "years")], "depends on the shape"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(record, rows, message):
    with pytest.raises(br.InputError, match=message):
        bounds(record, *rows, model="minimal")


@pytest.mark.slow
def test_every_command_with_a_panel_converts_it(tmp_path):
    opinions(("A", "rate", 7, 14, "per week")).to_csv(path := tmp_path / "panel.csv", index=False)
    found = facts("availability {cycles} --experts {path} --time-unit days --sampler direct --draws 300", path=path)
    assert [own["priors"]["rate"][0]["high"] for own in found["periods"].values()] == pytest.approx([2] * 4)
    ahead = facts("forecast --baseline exponential --experts {path} --time-unit days --horizon 10 --seed 1", path=path)
    assert 14 < ahead["fleet"]["expected_failures"] < 16
    opinions(("A", "mttf", 1, 2, "years"), ("B", "mttf", 9, 20, "months")).to_csv(path, index=False)
    assert_refused("compare {pump} --experts {path} --each-expert", "--time-unit", path=path)


@pytest.mark.parametrize(("factor", "named"), [(24, "24 hours to the day"), (8766, "8,760 hours to the year"), (1, "")])
def test_an_opinion_that_is_off_by_the_ratio_of_two_units_is_pointed_out(factor, named):
    record = history("T 400 failure; T 1100 failure; T 1500 failure; T 2000 end", time_unit="hours")
    experts = panel(f"A mttf 300 1200; B mttf {300 / factor} {1200 / factor}")
    found = fit(record, CONSTANT, experts=experts, sampler="direct", draws=300).warnings
    suspicions = [str(warning) for warning in found if warning.code == "unit-suspected"]
    assert [("expert B" in text, named in text) for text in suspicions] == [(True, True)] * bool(named)
