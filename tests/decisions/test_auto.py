"""The pool behind `auto`, and the backtest."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from bayesrel.data._cutting import until
from bayesrel.decisions.ensemble._auto import partial_repair, systems_differ
from tests.command_line import assert_refused, facts
from tests.helpers import SIGMAS, history, quiet

PUMP = br.datasets.load("pump")


def test_with_all_held_it_is_the_mixture_of_its_models_counts():
    """Over 100 from the age 129, with rho at zero: two power laws, an exponential trend, and twice a constant rate."""
    held = {"shape": 2, "scale": 20, "rho": 0, "rate": 0.1, "growth": 0.005}
    found, counts = br.forecast(PUMP, models="auto", fixed=held, horizon=100, seed=1), np.arange(300)
    means = np.array([(229**2 - 129**2) / 400, 20 * (np.exp(0.005 * 229) - np.exp(0.005 * 129)), 10])
    exact = stats.poisson.cdf(counts[:, None], means) @ [0.4, 0.2, 0.4]
    assert found.probabilities == pytest.approx(
        {"ara-inf": 0.2, "minimal": 0.2, "gentle trend": 0.2, "constant rate": 0.4}
    )
    assert found.fleet["expected_failures"] == pytest.approx(means @ [0.4, 0.2, 0.4], rel=0.005)
    bounds = [found.fleet["failures_low"], found.fleet["failures_high"]]
    assert bounds == pytest.approx(np.searchsorted(exact, [0.05, 0.95]), abs=1)


def test_a_pooled_plan_minimises_the_mean_of_its_models_costs():
    """Two fifths are minimal repair, whose failures cost 10 T/scale². The rest have a constant rate."""
    held = {"shape": 2, "scale": 20, "rho": 0, "rate": 0.1, "growth": 0}
    costs = {"failure_cost": 10, "pm_cost": 1}
    found = br.optimize(PUMP, models="auto", pm="perfect", fixed=held, policy="periodic", seed=1, **costs)
    slope = 0.4 * 10 / 20**2
    assert found.setting == pytest.approx(slope**-0.5, rel=0.03)
    assert found.cost_rate == pytest.approx(2 * np.sqrt(slope) + 0.6, rel=0.005)
    assert found.worth_knowing == "model"


def test_a_pooled_plan_has_an_error_though_its_models_have_fewer_draws_than_it_has_cases():
    """A large record keeps few draws. With no PM, the cost over a horizon is that of the forecast's failures."""
    options = {"models": "auto", "horizon": 24, "draws": 40, "seed": 1}
    with quiet():
        plan = br.optimize(PUMP, pm="perfect", policy="periodic", failure_cost=1, pm_cost=9, **options)
        expected = br.forecast(PUMP, **options).fleet["expected_failures"]
    assert plan.setting is None
    assert abs(plan.cost_rate - expected / 24) < SIGMAS * plan.policies["se"].iloc[0] < plan.cost_rate / 3


def test_experts_are_heard_in_the_models_that_have_their_quantity():
    with quiet():
        found = br.forecast(PUMP, models="auto", experts=br.datasets.path("pump_panel"), horizon=24, draws=300, seed=1)
    assert list(found.probabilities) == ["brown-proschan", "minimal", "gentle trend", "constant rate"]
    assert set(found.ensemble.every_state[0].fit.expert_weights) == {"shape", "p_perfect", "mttf"}


def test_a_fleet_effect_is_added_only_where_systems_differ():
    alike = br.History.from_times({"A": [10, 40, 70], "B": [30, 60]}, end=100)
    unlike = br.History.from_times({"A": np.arange(1, 20) * 5.0, "B": [60]}, end=100)
    assert (systems_differ(alike), systems_differ(unlike), systems_differ(PUMP)) == (False, True, False)
    with quiet():
        counts = br.forecast(unlike, models="auto", horizon=50, draws=300, seed=1).systems["expected_failures"]
    assert counts["A"] > 3 * counts["B"]


def late_fleet(systems):
    """Each is watched for 100, from an age of its own, and fails twice."""
    rows = [
        f"S{n} {10 * n + after} {event}"
        for n in range(1, systems + 1)
        for after, event in ((0, "start"), (20 + n % 30, "failure"), (90 - n % 40, "failure"), (100, "end"))
    ]
    return history("; ".join(rows))


def test_many_late_starts_add_no_parameters_to_the_pool():
    """At the constant rate of two in 100, the 60 systems expect 60 failures in 50."""
    with quiet():
        found = br.forecast(late_fleet(60), models="auto", horizon=50, draws=300, seed=1)
    assert (next(iter(found.probabilities)), len(found.ensemble.every_state[0].fit.sample.names)) == ("ara1", 3)
    assert found.fleet["expected_failures"] == pytest.approx(60, rel=0.15)
    assert partial_repair(late_fleet(8), br.RepairModel()) == "ara-inf"
    assert partial_repair(late_fleet(60), br.RepairModel(start="stationary")) == "ara-inf"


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
