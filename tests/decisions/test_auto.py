"""The pool behind `auto`, and the backtest."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from bayesrel.data.failures._cutting import until
from bayesrel.decisions.ensemble._pool import pool_for
from bayesrel.decisions.forecasting._levels_ahead import with_surprise
from bayesrel.processes.repair.model._specification import ModelSpec
from tests.command_line import assert_refused, facts
from tests.helpers import SIGMAS, history, quiet

PUMP = br.datasets.load("pump")


def test_with_all_held_it_is_the_mixture_of_its_models_counts():
    """With rho and the drift at zero: two power laws, an exponential trend, and a constant rate. Then the surprise."""
    held = {"shape": 1.05, "scale": 20, "rho": 0, "rate": 0.05, "growth": 0.005, "drift": 0}
    found, counts = br.forecast(PUMP, models="auto", fixed=held, horizon=100, seed=1), np.arange(400)
    times = np.array([18, 30, 82, 113, 121, 126])
    hazards = [1.05 / 20 * (times / 20) ** 0.05, 0.05 * np.exp(0.005 * times), np.full(6, 0.05)]
    then, later = (np.array([(t / 20) ** 1.05, 10 * np.expm1(0.005 * t), 0.05 * t]) for t in (129, 229))
    prior = np.array([0.4, 0.2, 0.4])
    posterior = prior * np.prod(hazards, axis=1) * np.exp(-then)
    weights = 0.8 * posterior / posterior.sum() + 0.2 * prior
    factors = np.append(np.ones(650), np.exp(stats.norm.ppf((np.arange(350) + 0.5) / 350) / np.sqrt(1 + 6 / 30)))
    exact = stats.poisson.cdf(counts[:, None, None], (later - then) * factors[:, None]).mean(axis=1) @ weights
    assert found.probabilities["gentle trend"] == pytest.approx(weights[1] / 2)
    assert found.fleet["expected_failures"] == pytest.approx((later - then) @ weights * factors.mean(), rel=0.02)
    bounds = [found.fleet["failures_low"], found.fleet["failures_high"]]
    assert bounds == pytest.approx(np.searchsorted(exact, [0.05, 0.95]), abs=1)


def test_a_pooled_plan_minimises_the_mean_of_its_models_costs():
    """Under minimal repair each period T brings (T/60)² failures, and the first PM is due at once."""
    held = {"shape": 2, "scale": 60, "rho": 0, "rate": 0.03, "growth": 0, "drift": 0}
    costs = {"failure_cost": 10, "pm_cost": 1, "service_life": 1000}
    found = br.optimize(PUMP, models="auto", pm="perfect", fixed=held, policy="periodic", seed=1, **costs)
    wears = found.ensemble.chance_of_wear()
    slope = wears * 10 / 60**2
    assert 0.3 < wears < 0.99
    assert found.setting == pytest.approx(slope**-0.5, rel=0.15)
    assert found.cost_rate == pytest.approx(2 * np.sqrt(slope) + 0.3 * (1 - wears), rel=0.02)
    assert found.probability_better == pytest.approx(wears, abs=0.01)


def test_a_pooled_plan_has_an_error_though_its_models_have_fewer_draws_than_it_has_cases():
    """A large record keeps few draws. With no PM, the cost over a horizon is that of the forecast's failures."""
    options = {"models": "minimal,ara-inf", "horizon": 24, "draws": 40, "seed": 1}
    with quiet():
        plan = br.optimize(PUMP, pm="perfect", policy="periodic", failure_cost=1, pm_cost=9, **options)
        expected = br.forecast(PUMP, **options).fleet["expected_failures"]
    assert plan.setting is None
    assert abs(plan.cost_rate - expected / 24) < SIGMAS * plan.policies["se"].iloc[0] < plan.cost_rate / 3


def test_experts_are_heard_in_the_models_that_have_their_quantity():
    with quiet():
        found = br.forecast(PUMP, models="auto", experts=br.datasets.path("pump_panel"), horizon=24, draws=300, seed=1)
    bases = {name.partition(",")[0] for name in found.probabilities}
    assert bases == {"brown-proschan", "minimal", "gentle trend", "constant rate"}
    assert set(found.ensemble.every_state[0].fit.expert_weights) == {"shape", "p_perfect", "mttf"}


def test_systems_are_told_apart_only_where_they_differ():
    alike = br.History.from_times({"A": [10, 40, 70], "B": [30, 60]}, end=100)
    unlike = br.History.from_times({"A": np.arange(1, 20) * 5.0, "B": [60]}, end=100)
    with quiet():
        near, far = (br.forecast(each, horizon=50, seed=1).systems["expected_failures"] for each in (alike, unlike))
    assert near["A"] < 1.2 * near["B"]
    assert far["A"] > 3 * far["B"]


def late_fleet(systems):
    """Each is watched for 100, from an age of its own, and fails twice."""
    rows = [
        f"S{n} {10 * n + after} {event}"
        for n in range(1, systems + 1)
        for after, event in ((0, "start"), (20 + n % 30, "failure"), (90 - n % 40, "failure"), (100, "end"))
    ]
    return history("; ".join(rows))


def test_many_late_starts_add_no_parameters_to_the_pool():
    with quiet():
        found = br.forecast(late_fleet(20), horizon=50, seed=1)
    assert len(found.ensemble.fits["ara1"].sample.names) == 3
    for systems, start in ((8, None), (60, "stationary")):
        assert pool_for(late_fleet(systems), ModelSpec(br.RepairModel(start=start))).candidates[0].base == "ara-inf"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("forecast --models auto --horizon 9", "needs a record"),
        ("forecast {pump} --models auto --model ara1 --horizon 9", "chooses the repair effects"),
        ("forecast {pump} --models auto --fix pace=1 --horizon 9", "no model of the pool has pace"),
        ("forecast {pump} --models auto --fix rho_pm=1 --horizon 9", "no PM is planned"),
        (
            "optimize {pump} --models auto --pm perfect --policy adaptive --failure-cost 9 --pm-cost 1",
            "periodic or interval",
        ),
        ("backtest {pump} --horizon 100", "too short"),
        ("backtest {fan_lives}", "A backtest"),
    ],
)
def test_what_has_no_meaning_is_refused(command, message):
    assert_refused(command, message)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 70), min_size=2, max_size=2))
def test_a_cut_record_has_just_what_had_been_watched(ages):
    whole = history(
        "A 5 failure; A 9 pm; A 20 end; A 30 start; A 41 failure; A 60 end; B 15 start; B 33 failure; B 50 failure"
    )
    cut = until(whole, np.array(ages, dtype=float))
    spans = [(0, 0, 20), (0, 30, 60), (1, 15, 50)]
    assert cut.exposure == sum(np.clip(ages[system], begin, end) - begin for system, begin, end in spans)
    assert cut.failures == sum(ages[system] >= age for system, age in [(0, 5), (0, 41), (1, 33), (1, 50)])
    assert (cut.pm_count, cut.systems) == (ages[0] >= 9, ("A", "B")[: 1 + (ages[1] > 15)])


def test_a_backtest_forecasts_from_the_past_alone_and_scores_what_came():
    times = br.datasets.load("software").to_frame().query("event == 'failure'")["time"].to_numpy()
    found = facts("backtest {software} --models minimal --seed 1")
    end, horizon = found["data"]["exposure"], found["horizon"]
    assert (found["trials"], list(found["models"]), horizon) == (4, ["minimal", "crow-amsaa"], end / 8)
    for row in found["forecasts"]:
        past = times[times <= end - row["cut"]]
        assert (row["before"], row["came"]) == (
            len(past),
            (times <= end - row["cut"] + horizon + 1e-6).sum() - len(past),
        )
        low, high, came = np.log1p([row["low"], row["high"], row["came"]])
        assert row["score"] == pytest.approx(high - low + 20 * max(low - came, came - high, 0))
        if row["model"] == "crow-amsaa":
            shape = len(past) / np.log((end - row["cut"]) / past).sum()
            mean = len(past) * ((1 + horizon / (end - row["cut"])) ** shape - 1)
            assert [row["low"], row["high"]] == stats.poisson.ppf([0.05, 0.95], mean).tolist()


def test_surprises_fall_evenly_on_mild_and_harsh_draws_and_leave_modes_independent():
    asked = {"model": "minimal", "fixed": {"shape": 1}, "sampler": "direct", "horizon": 1}
    states = [br.forecast(br.datasets.load("pump"), **asked, seed=seed).ensemble.every_state[0] for seed in (1, 2)]
    first, second = with_surprise(dict(zip("AB", states, strict=True)), 30, 4000).values()
    ranks, is_raised = first.theta[:, 0].argsort().argsort(), first.log_multipliers[:, 0] > 0
    # Half of the 35% are raised. Paired by chance, the share in each tenth of the draws would have an sd of 0.019.
    assert np.bincount(ranks // 400, is_raised) / 400 == pytest.approx(0.175, abs=0.012)
    assert abs(np.corrcoef(first.theta[:, 0], second.theta[:, 0])[0, 1]) < SIGMAS / 4000**0.5
