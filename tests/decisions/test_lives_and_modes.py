"""Forecasts and plans for tables of lives, and for failure modes together, against quadrature."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayesrel as br
from tests.helpers import assert_chance, quiet, table

LAW, HELD = stats.weibull_min(2.5, scale=100), {"shape": 2.5, "scale": 100}
LIVES = table("time event count; 30 failure 2; 40 suspended 50; 90 suspended 10")
LOG = table("time event mode; 20 failure seal; 35 failure shaft; 50 end -")
TWO = {"shape[seal]": 3, "scale[seal]": 60, "shape[shaft]": 1.5, "scale[shaft]": 90}
SEAL, SHAFT = stats.weibull_min(3, scale=60), stats.weibull_min(1.5, scale=90)
FUTURES = 10_000  # at the least


def forecast(*arguments, **options):
    with quiet():
        return br.forecast(*arguments, seed=1, **options)


def plan(*arguments, **options):
    with quiet():
        return br.optimize(*arguments, pm_cost=1, seed=1, **options)


def hazard(law, age):
    return np.exp(law.logpdf(age) - law.logsf(age))


def test_survivors_fail_at_most_once_and_the_failed_are_left_out():
    ahead, chances = forecast(LIVES, fixed=HELD, horizon=30), 1 - LAW.sf([70, 120]) / LAW.sf([40, 90])
    assert ahead.systems["expected_failures"].to_numpy() == pytest.approx([50, 10] * chances)
    assert ahead.systems["reliability"].to_numpy() == pytest.approx(1 - chances)
    assert ahead.systems["median_time_to_failure"].iloc[0] == pytest.approx(LAW.isf(LAW.sf(40) / 2) - 40, rel=2e-3)
    assert ahead.new_system["mean_time_to_failure"] == pytest.approx(LAW.mean(), rel=2e-3)
    below = np.cumsum(
        np.convolve(*(stats.binom.pmf(range(n + 1), n, p) for n, p in zip((50, 10), chances, strict=True)))
    )
    assert [ahead.fleet["failures_low"], ahead.fleet["failures_high"]] == list(np.searchsorted(below, [0.05, 0.95]))
    assert forecast(LIVES, fixed=HELD, horizon=1e4).fleet["expected_failures"] == pytest.approx(60)


def test_renewed_units_follow_the_renewal_function():
    # Lives of two exponential stages renew t/2 - 1/4 + exp(-2t)/4 times, and a unit of age a is in its last with the
    # probability a / (1 + a).
    record, model = table("time event count; 3 suspended 40"), br.RepairModel(baseline="gamma")
    ahead = forecast(record, model, fixed={"shape": 2, "scale": 1}, horizon=4, renew=True)
    from_first, from_last = 2 - (1 - np.exp(-8)) / 4, 2 + (1 - np.exp(-8)) / 4
    assert ahead.fleet["expected_failures"] == pytest.approx(40 * (from_first / 4 + 3 * from_last / 4), rel=5e-3)


def best_replacement(laws, costs):
    def survival(age):
        return np.prod([law.sf(age) for law in laws])

    def rate(age):
        each = [integrate.quad(lambda t, law=law: hazard(law, t) * survival(t), 0, age)[0] for law in laws]
        return (np.dot(costs, each) + survival(age)) / integrate.quad(survival, 0, age)[0]

    return optimize.minimize_scalar(rate, bounds=(5, 150), options={"xatol": 0.01})


def test_a_plan_for_lives_is_age_replacement():
    found, best = plan(LIVES, fixed=HELD, failure_cost=8), best_replacement([LAW], [8])
    assert (found.policy, found.run_to_failure_cost_rate) == ("interval", pytest.approx(8 / LAW.mean(), rel=1e-3))
    assert (found.setting, found.cost_rate) == (pytest.approx(best.x, rel=0.01), pytest.approx(best.fun, rel=1e-4))


def test_age_replacement_weighs_each_mode_by_its_cost():
    lives, best = table("time mode; 20 seal; 35 shaft; 50 suspended"), best_replacement([SEAL, SHAFT], [9, 2])
    found = plan(lives, fixed=TWO, modes=True, failure_cost={"seal": 9, "*": 2})
    assert (found.setting, found.cost_rate) == (pytest.approx(best.x, rel=0.01), pytest.approx(best.fun, rel=1e-4))


@pytest.mark.parametrize("of_lives", [False, True])
def test_the_next_failure_is_a_race_between_modes(of_lives):
    def density(t, law):
        return hazard(law, t) * SEAL.sf(t) * SHAFT.sf(t) / (SEAL.sf(50) * SHAFT.sf(50))

    record = table("time mode; 20 seal; 35 shaft; 50 suspended") if of_lives else LOG
    ahead = forecast(record, "minimal", fixed=TWO, modes=True, horizon=25)
    for mode, law in (("seal", SEAL), ("shaft", SHAFT)):
        assert_chance(ahead.modes.at[mode, "probability_next"], integrate.quad(density, 50, 250, (law,))[0], FUTURES)
        mean = integrate.quad(density, 50, 75, (law,))[0] if of_lives else law.logsf(50) - law.logsf(75)
        assert ahead.modes.at[mode, "expected_failures"] == pytest.approx(mean, rel=3e-3)
    assert ahead.fleet["reliability"] == pytest.approx(SEAL.sf(75) * SHAFT.sf(75) / (SEAL.sf(50) * SHAFT.sf(50)))


def test_repairs_that_act_on_other_modes_match_a_plain_simulation():
    rng, size = np.random.default_rng(1), 100_000
    shapes, scales = np.array([[3], [1.5]]), np.array([[60], [90]])
    # A repair keeps 0.4 of its own mode's age, and 0.7 of the other's.
    ages = np.tile([[(20 * 0.4 + 15) * 0.7 + 15], [(20 * 0.7 + 15) * 0.4 + 15]], size)
    clock, counts = np.zeros(size), np.zeros((2, size))
    while (clock < 200).any():
        gaps = scales * ((ages / scales) ** shapes + rng.exponential(size=ages.shape)) ** (1 / shapes) - ages
        failed, clock = gaps == gaps.min(axis=0), clock + gaps.min(axis=0)
        counts, ages = counts + failed * (clock < 200), (ages + gaps.min(axis=0)) * np.where(failed, 0.4, 0.7)
    model, held = br.RepairModel(other_repairs="ara-inf"), TWO | {"rho": 0.6, "rho_other": 0.3}
    found = forecast(LOG, model, fixed=held, modes=True, horizon=200).modes["expected_failures"][["seal", "shaft"]]
    assert found.to_numpy() == pytest.approx(counts.mean(axis=1), rel=0.02)


def test_periodic_pm_minimises_the_sum_over_modes():
    best = optimize.minimize_scalar(lambda t: (1 - 9 * SEAL.logsf(t) - 2 * SHAFT.logsf(t)) / t, bounds=(1, 99))
    options = {"pm": "perfect", "fixed": TWO, "modes": True, "policy": "periodic"}
    found = plan(LOG, "minimal", failure_cost={"seal": 9, "shaft": 2}, **options)
    assert (found.setting, found.cost_rate) == (pytest.approx(best.x, rel=0.01), pytest.approx(best.fun, rel=1e-4))
    with pytest.raises(br.InputError, match="no figure for shaft"):
        plan(LOG, "minimal", failure_cost={"seal": 9}, **options)
    with pytest.raises(br.InputError, match="no mode sael"):
        plan(LOG, "minimal", failure_cost={"sael": 9, "*": 1}, **options)


@pytest.mark.slow
def test_a_simulated_plan_for_modes_agrees_with_the_closed_form():
    # An effect of rho 1 renews, but is not known to, so this plan is simulated.
    model, held = br.RepairModel("ara-inf", other_repairs="ara-inf"), TWO | {"rho": 1, "rho_other": 1, "rho_pm": 1}
    found = plan(LOG, model, fixed=held, modes=True, policy="interval", failure_cost={"seal": 9, "shaft": 2})
    best = best_replacement([SEAL, SHAFT], [9, 2])
    assert (found.setting, found.cost_rate) == (pytest.approx(best.x, rel=0.05), pytest.approx(best.fun, rel=3e-3))


def test_counts_forecast_from_the_end_of_each_systems_last_span():
    record = table("system start stop failures; A 0 50 1; A 50 80 2; B 0 20 0")
    found = forecast(record, fixed=HELD, horizon=30).systems["expected_failures"]
    assert found.to_numpy() == pytest.approx(LAW.logsf([80, 20]) - LAW.logsf([110, 50]), rel=1e-3)


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        (LIVES, {"policy": "periodic", "setting": 5}, "plans no PM"),
        (table("time; 3; 9", layout="lives"), {}, "Every unit has failed"),
        (LOG, {"renew": True, "model": "minimal"}, "is for a table of lives"),
    ],
)
def test_forecasts_without_a_meaning_are_refused(record, options, message):
    with pytest.raises(br.InputError, match=message):
        forecast(record, fixed=HELD, horizon=5, **options)


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [None, 150])
def test_modes_that_run_apart_cost_the_same_simulated_alone_or_together(horizon):
    held, options = TWO | {"rho": 0.5, "rho_pm": 0.8}, {"modes": True, "policy": "periodic", "horizon": horizon}
    costs = {"seal": 9, "shaft": 2}
    alone = plan(LOG, fixed=held, failure_cost=costs, **options)
    idle = br.RepairModel(other_repairs="ara-inf")
    together = plan(LOG, idle, fixed=held | {"rho_other": 0}, failure_cost=costs, **options)
    assert alone.cost_rate == pytest.approx(together.cost_rate, rel=0.01)
    assert alone.run_to_failure_cost_rate == pytest.approx(together.run_to_failure_cost_rate, rel=0.01)
