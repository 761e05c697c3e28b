"""New questions for beliefs in hand, and an analysis for each class."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.decisions.maintenance._settings import _about_the_least
from bayesrel.inference import _fit
from tests.command_line import facts
from tests.helpers import quiet

PUMP = br.datasets.load("pump")
TWO = br.History.from_times({"fan": [9, 30, 42], "pump": [50, 80, 90, 95, 99]}, end=100)
SERVICE = 420


@pytest.fixture(scope="module")
def first():
    with quiet():
        return br.analyze(PUMP, failure_cost=10, pm_cost=1, seed=1)


def test_a_new_cost_and_horizon_give_what_a_fresh_analysis_would_and_fit_nothing(first, monkeypatch):
    with quiet():
        fresh = br.analyze(PUMP, failure_cost=40, pm_cost=1, horizon=12, seed=1)
        monkeypatch.setattr(_fit, "sample_direct", None)
        again = br.analyze(first, failure_cost=40, horizon=12)
        assert again.findings == fresh.findings != first.findings
        assert br.optimize(first, failure_cost=40, pm_cost=1).cost_rate == fresh.plan.cost_rate
        assert br.forecast(first.plan, horizon=12, failure_cost=40).fleet == fresh.forecast.fleet


def test_a_new_horizon_keeps_the_plan_and_a_new_service_life_does_not(first):
    with quiet():
        again, fresh = br.analyze(first, horizon=12), br.analyze(PUMP, failure_cost=10, pm_cost=1, horizon=12, seed=1)
        assert again.plan is first.plan
        assert again.findings == fresh.findings
        pd.testing.assert_frame_equal(again.work_list, fresh.work_list)
        assert br.analyze(first, service_life=60).plan.costs.horizon == 60


def test_what_would_need_a_new_fit_is_refused(first):
    with pytest.raises(br.InputError, match="the analysis has settled this"):
        br.analyze(first, model="minimal")
    with pytest.raises(br.InputError, match="the earlier result has settled this"):
        br.forecast(first, horizon=1, priors={"shape": "between(1,2)"})


def test_the_pool_advises_one_round_setting_whatever_the_seed():
    ages = np.cumsum(100 * (-np.log(np.random.default_rng(3).permutation(np.arange(0.5, 40) / 40))) ** (1 / 3))
    record = br.History.from_times(ages)
    with quiet():
        plans = [br.optimize(record, pm="perfect", failure_cost=8, pm_cost=1, seed=seed) for seed in range(3)]
    # For a Weibull life of shape 3 and scale 100, quadrature puts the best age at 41.7.
    assert {(plan.policy, plan.setting) for plan in plans} == {("interval", 40.0)}


def test_each_class_is_analysed_over_one_horizon_and_a_checkpoint_resumes(tmp_path):
    options = {"failure_cost": 5, "pm_cost": 1, "workers": 1, "seed": 1, "checkpoint": tmp_path / "kept"}
    with quiet():
        batch, again = (br.analyze_by(TWO, "system", **options) for _ in range(2))
        pump = batch.analysis("pump")
        dearer = br.analyze_by(TWO, "system", **options | {"failure_cost": 6})
    assert (batch.resumed, again.resumed, dearer.resumed) == (0, 2, 0)
    pd.testing.assert_frame_equal(again.table, batch.table)
    assert batch.table.loc["pump", "expected_failures"] == pump.answers["expected_failures"]
    assert batch.table.loc["pump", "expected_cost"] == pytest.approx(5 * pump.answers["expected_failures"])
    assert {result["horizon"] for result in batch.results.values()} == {25}


@pytest.mark.parametrize("costs", [{"seal_leak": 1000, "*": 2}, {"Seal leak": 1000, "motor": 2}])
def test_each_class_prices_the_modes_that_it_has(costs):
    modes = {"both": ["Seal leak", "motor"] * 2, "seals": ["Seal leak"] * 4, "motors": ["motor"] * 4}
    rows = [(name, 10 * (at + 1), "failure", mode) for name in modes for at, mode in enumerate(modes[name])]
    record = pd.DataFrame(rows, columns=["system", "time", "event", "mode"])
    with quiet():
        table = br.analyze_by(record, "system", baseline="exponential", failure_cost=costs, workers=1, seed=1).table
    of_a_failure = table["expected_cost"] / table["expected_failures"]
    assert of_a_failure.to_dict() == pytest.approx({"both": 501, "seals": 1000, "motors": 2})
    with pytest.raises(br.InputError, match=r"no mode moter\. Did you mean motor"), quiet():
        br.analyze_by(record, "system", failure_cost={"moter": 9, "*": 2}, workers=1)


def test_the_command_writes_a_workbook_of_the_classes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TWO.to_frame().to_csv("two.csv", index=False)
    shown = facts("analyze two.csv --by system --workers 1 --seed 1 --out two.xlsx")
    rows = list(openpyxl.load_workbook("two.xlsx")["Classes"].values)
    ahead = rows[0].index("failures ahead")
    assert [row[0] for row in rows[1:]] == ["pump", "fan"]
    assert rows[1][ahead] == pytest.approx(shown["classes"]["pump"]["expected_failures"])


def test_a_frames_column_may_be_named_like_an_attribute_of_a_record():
    frame = TWO.to_frame().assign(kind=lambda rows: rows["system"], history="none", ensemble="none")
    with quiet():
        assert len(br.fit_by(frame, "kind", "minimal", workers=1, seed=1).table) == 2
        assert len(br.analyze_by(frame, "kind", baseline="exponential", workers=1, seed=1).table) == 2


def test_the_saving_of_a_class_is_a_share_of_what_it_costs_today():
    options = {"model": "perfect", "fixed": {"shape": 3, "scale": 50}, "failure_cost": 10, "pm_cost": 1, "seed": 1}
    with quiet():
        table = br.analyze_by(TWO, "system", pm="perfect", workers=1, **options).table
        alone = br.optimize(None, pm="perfect", policy=table["policy"].iloc[0], **options)
    assert table["saving"].tolist() == pytest.approx(
        [1 - alone.cost_rate / alone.run_to_failure_cost_rate] * 2, abs=0.01
    )


@pytest.mark.parametrize(("failure_cost", "best", "advised"), [(3, 35, 35), (1.3, 60, 60), (1.45, 60, 50), (7, 25, 20)])
def test_over_a_service_life_a_plain_setting_is_advised_if_it_is_within_a_hundredth_of_the_best(
    failure_cost, best, advised
):
    periods = np.array([10, 12, 14, 16, 18, 20, 22, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100])
    pms = np.ceil(SERVICE / periods) - 1
    # A new system's failures between PMs are (time / scale)², and the scale is even from 59 to 61.
    costs = pd.Series(pms + failure_cost * (pms * periods**2 + (SERVICE - pms * periods) ** 2) / (59 * 61), periods)
    assert costs.idxmin() == best
    assert (costs[[10, 20, 50, 100]] < 1.01 * costs.min()).any() == (best != advised)
    model = {"model": "minimal", "pm": "perfect", "fixed": {"shape": 2}, "priors": {"scale": "uniform(59,61)"}}
    asked = {"failure_cost": failure_cost, "pm_cost": 1, "policy": "periodic", "service_life": SERVICE}
    assert {br.optimize(None, **model, **asked, seed=seed).setting for seed in (1, 2)} == {advised}


@given(st.lists(st.floats(0, 0.015), min_size=61, max_size=61), st.integers(-8, 8))
def test_teeth_in_a_flat_loss_do_not_hide_its_least(teeth, start):
    losses = {place: 1 + 0.002 * place**2 + tooth for place, tooth in enumerate(teeth, -30)}
    assert min(map(losses.get, _about_the_least(losses.get, start))) == min(losses.values())


def test_the_forecast_under_a_plan_is_a_forecast_that_stops_at_the_horizon():
    with quiet():
        found = br.analyze(PUMP, model="minimal", pm="perfect", failure_cost=30, pm_cost=1, horizon=3, seed=1)
        whole = br.forecast(found.plan, horizon=3, policy=found.plan.policy, setting=found.plan.setting)
    short, row = found.forecast_with_plan, whole.systems.iloc[0]
    alike = ["reliability", "expected_failures", "failures_high", "time_to_failure_low"]
    assert short.systems[alike].iloc[0].tolist() == pytest.approx(row[alike].tolist(), rel=0.03)
    assert 3 < row["median_time_to_failure"] < np.inf == short.systems["median_time_to_failure"].iloc[0]
    assert "next failure is over 3 " in " ".join(short.findings)
    assert "unstable" not in str(short)


def test_in_months_a_year_is_plainer_than_ten():
    asked = {
        "experts": br.datasets.path("pump_panel"),
        "failure_cost": 10,
        "pm_cost": 1,
        "policy": "periodic",
        "seed": 1,
    }
    with quiet():
        found = [br.optimize(br.datasets.path("pump"), time_unit=unit, **asked).setting for unit in ("months", None)]
    assert found == [12, 10]
