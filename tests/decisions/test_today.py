"""Advice is for the systems in service, and runs from the as-of date."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.data._calendar import DAY, Calendar
from bayesrel.decisions.ensemble._today import default_horizon
from bayesrel.decisions.forecasting._backtest import _trial
from tests.helpers import fit, history, quiet, table

WEIBULL = {"shape": 2, "scale": 100}
NEW_YEAR = pd.Timestamp("2020-01-01").timestamp()


def dated(record, as_of, retired=(), installed=0.0):
    """Let the ages be days. `as_of` and `installed` count from the start of 2020."""
    none = np.zeros(len(record.systems))
    calendar = Calendar("days", none + NEW_YEAR + np.multiply(installed, DAY), none, NEW_YEAR + as_of * DAY)
    return replace(record, calendar=calendar, time_unit="days", retired=retired)


def fleet():
    """OLD left on day 400, and B was last seen ten days before the as-of date."""
    rows = [("OLD", time, "failure", mode) for time, mode in ((50, "seal"), (200, "shaft"), (390, "seal"))]
    rows += [("OLD", 400, "end", ""), ("A", 300, "failure", "shaft"), ("A", 600, "end", "")]
    rows += [("B", 100, "failure", "seal"), ("B", 290, "end", "")]
    record = br.read_history(pd.DataFrame(rows, columns=["system", "time", "event", "mode"]))
    return dated(record, 600, ("OLD",), [0, 0, 300])


@pytest.fixture(autouse=True)
def _no_warnings():
    with quiet():
        yield


@pytest.mark.parametrize(("modes", "copies"), [(False, 1), (True, 2)])
def test_a_forecast_is_of_those_in_service_from_the_as_of_date(modes, copies):
    found = br.forecast(fleet(), "minimal", fixed=WEIBULL, horizon=10, modes=modes, seed=1)
    wanted = {name: copies * ((age + 10) ** 2 - age**2) / 100**2 for name, age in (("A", 600), ("B", 300))}
    assert found.systems["expected_failures"].to_dict() == pytest.approx(wanted, rel=1e-3)
    assert found.fleet["expected_failures"] == pytest.approx(sum(wanted.values()), rel=1e-3)
    assert "as of 2021-08-23. Out of service, and so used only as evidence: OLD." in found.findings[-1]


def test_a_retired_unit_is_not_among_the_survivors():
    lives = table("time event count; 30 failure 1; 50 suspended 4; 80 suspended 2", layout="lives")
    found = br.forecast(replace(lives, retired=(lives.systems[1],)), fixed=WEIBULL, horizon=20, seed=1)
    assert found.fleet["expected_failures"] == pytest.approx(2 * -np.expm1(0.8**2 - 1))


def test_pm_falls_due_only_for_those_in_service_and_never_in_the_past():
    held = {"shape": 2, "scale": 610}
    plan = br.optimize(fleet(), "minimal", pm="perfect", fixed=held, policy="periodic", failure_cost=4, pm_cost=1)
    assert plan.due["due_in"].to_dict() == pytest.approx({"A": 0, "B": 5}, abs=1e-3)
    assert plan.due.at["A", "due_date"] == "2021-08-23"
    assert plan.due.at["B", "due_date"] in ("2021-08-27", "2021-08-28")


def test_a_plan_over_a_horizon_costs_only_those_in_service():
    plan = br.optimize(
        fleet(), "minimal", pm="minimal", fixed=WEIBULL, policy="periodic", failure_cost=1, pm_cost=0.5, horizon=100
    )
    assert plan.run_to_failure_cost_rate == pytest.approx((0.13 + 0.07) / 2, rel=0.02)


def test_only_those_in_service_have_a_present_mtbf_but_all_are_evidence():
    constant = br.RepairModel(baseline="exponential")
    assert br.mle(fleet(), constant).present["mtbf"].to_dict() == pytest.approx({"A": 258, "B": 258})
    assert list(fit(fleet(), constant, sampler="direct").present().index) == ["A", "B"]


def test_with_none_in_service_there_is_no_forecast_and_a_plan_is_for_a_new_one():
    gone = replace(fleet(), retired=("OLD", "A", "B"))
    with pytest.raises(br.InputError, match="No system is in service on 2021-08-23"):
        br.forecast(gone, "minimal", fixed=WEIBULL, horizon=10)
    plan = br.optimize(gone, "minimal", pm="perfect", fixed=WEIBULL, policy="periodic", failure_cost=4, pm_cost=1)
    assert (round(plan.setting), len(plan.due)) == (50, 0)
    assert "The plan is for a new system." in plan.findings


@pytest.mark.parametrize("retired", [("OLD",), ("OLD", "A", "B")])
def test_an_analysis_is_about_those_in_service(retired, tmp_path):
    found = br.analyze(replace(fleet(), retired=retired), seed=1)
    br.report(found, tmp_path / "page.html")
    assert found.horizon == 182
    if len(retired) == 1:
        assert list(found.forecast.systems.index) == list(found.modes.systems.index) == ["A", "B"]
    else:
        assert np.isnan([found.answers["present_mtbf"], found.answers["expected_failures"]]).all()
        assert "No system is in service" in found.skipped["forecast"]


@pytest.mark.parametrize(
    ("cut", "retired", "scored", "came", "as_of"),
    [(100, ("OLD",), ["A", "B"], 0, "2021-05-15"), (250, (), ["OLD", "A", "B"], 2, "2020-12-16")],
)
def test_a_backtest_cuts_at_one_date_and_knows_who_had_left_by_then(cut, retired, scored, came, as_of):
    record = history(
        "OLD 9 failure; OLD 20 failure; OLD 70 failure; OLD 390 failure; OLD 400 end; "
        "A 600 end; B 50.5 failure; B 300 end"
    )
    past, systems, count = _trial(dated(record, 600, ("OLD",), [0, 0, 300]), cut, 50)
    assert (past.retired, [past.systems[at] for at in systems], count, past.as_of) == (retired, scored, came, as_of)


def test_new_systems_do_not_shrink_the_default_horizon():
    record = history("A 700 failure; A 1500 end; B 10 end; C 10 end; D 10 end")
    assert default_horizon(record) == (380, False)
    assert default_horizon(dated(record, 1500, (), [0, 1490, 1490, 1490])) == (365, False)
