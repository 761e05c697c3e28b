from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from tests.command_line import assert_refused, facts
from tests.helpers import fit, history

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


@pytest.mark.parametrize(
    ("record_unit", "quantity", "unit", "factor"),
    [
        ("miles", "mttf", "km", 1 / 1.609344),
        ("kilometres", "rate", "per 1000 km", 1e-3),
        ("kilometres", "mttf", "kilometres", 1),
        ("kilocycles", "mttf", "cycles", 1e-3),
        ("kilocycles", "rate", "per kilocycle", 1),
        ("cycles", "mttf", "kilocycles", 1e3),
    ],
)
def test_units_of_use_are_converted_too(record_unit, quantity, unit, factor):
    record = replace(UNKNOWN, time_unit=record_unit)
    assert np.allclose(bounds(record, ("A", quantity, 2, 12, unit)), np.array([2, 12]) * factor, rtol=1e-5, atol=0)


@pytest.mark.parametrize(
    ("record", "rows", "message"),
    [
        (UNKNOWN, [("A", "mttf", 1, 2, "years")], "row 0: mttf has the unit 'years'.*time_unit="),
        (UNKNOWN, [("A", "reliability[2]", 0.5, 0.9, "years")], "not known.*time_unit="),
        (replace(UNKNOWN, time_unit="kilocycles"), [("A", "mttf", 1, 2, "years")], "cannot be converted"),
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


THREE_FAILURES = history("T 400 failure; T 1100 failure; T 1500 failure; T 2000 end", time_unit="hours")
QUICKLY = {"sampler": "direct", "draws": 400}


@pytest.mark.parametrize(
    ("row", "named"),
    [
        (("mttf", 300 / 24, 1200 / 24), "lower.*24 hours in a day"),
        (("mttf", 300 / 8766, 1200 / 8766), "8,760 hours in a year"),
        (("rate", 0.3, 1.2), "higher.*365 days in a year"),
        (("reliability[0.08]", 0.2, 0.5), "the age of reliability.*8,760"),
    ],
)
def test_an_opinion_off_by_the_ratio_of_two_units_is_refused_until_it_states_one(row, named):
    with pytest.raises(br.InputError, match=f"expert B .*{named}.*column unit"):
        fit(THREE_FAILURES, CONSTANT, experts=opinions(("B", *row, "")), **QUICKLY)
    stated = fit(THREE_FAILURES, CONSTANT, experts=opinions(("B", *row, "hours")), **QUICKLY)
    assert stated.priors["source"].tolist() == ["expert B"]


def test_a_comparison_does_not_go_on_without_the_expert_whose_unit_is_in_doubt(tmp_path):
    opinions(("A", "mttf", 10, 40, ""), ("B", "mttf", 0.4, 1.2, "")).to_csv(path := tmp_path / "panel.csv", index=False)
    assert_refused("compare {pump} --baseline exponential --experts {path} --each-expert", "24 hours", path=path)


@pytest.mark.parametrize("rates", [(1e-8, 3e-8), (1e-7, 3e-7), (0.002, 0.006)])
def test_a_record_with_no_failures_does_not_contradict_a_rate_that_it_allows(rates):
    found = fit(history("T 1000 end"), CONSTANT, experts=opinions(("A", "rate", *rates, "")), **QUICKLY)
    assert rates[0] < found.summary().loc["rate", "median"] < rates[1]


def test_a_panel_by_itself_needs_a_unit_on_every_life_or_on_none():
    rows = opinions(("A", "mttf", 1, 2, "years"), ("B", "mttf", 9000, 20000, ""))
    with pytest.raises(br.InputError, match="row 1: mttf has no unit"):
        br.pool_experts(rows)
    pooled = br.pool_experts(br.read_panel(rows, time_unit="hours"))
    assert pooled.opinions["low"].tolist() == pytest.approx([8766, 9000])


def test_a_borrowed_record_needs_a_unit_if_the_users_own_has_one():
    with pytest.raises(br.InputError, match=r"your record is in hours.*time_unit="):
        fit(THREE_FAILURES, CONSTANT, borrow=UNKNOWN, **QUICKLY)


def test_a_saved_fit_does_not_convert_its_opinions_again(tmp_path):
    made = fit(THREE_FAILURES, CONSTANT, experts=opinions(("A", "mttf", 10, 50, "days")), **QUICKLY)
    made.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").priors.loc["mttf", "low"] == pytest.approx(240)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"low": None, "high": 5}, "low is missing, and high is not enough"),
        ({"low": None, "high": None, "median": 3}, "low and high are missing"),
        ({"low": 1, "high": None, "most_likely": 3}, "high is missing, and low with most_likely is not enough"),
        ({"mean": 3, "sd": None}, "sd is missing"),
        ({"q05": None, "q95": 3}, "the 95% point is the only value"),
        ({"low": 1, "high": 5, "mean": 3}, "cannot be made of low, high.* mean"),
    ],
)
def test_an_incomplete_answer_is_refused_with_what_it_lacks(cells, message):
    with pytest.raises(br.InputError, match=f"row 0: .*{message}"):
        br.read_panel(pd.DataFrame([{"expert": "A", "quantity": "mttf", **cells}]))
