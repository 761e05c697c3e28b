"""Forecasts, plans and analyses take one fit, a pool, modes, or a pool of modes."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import bayesrel as br
from tests.helpers import quiet

LOG = pd.DataFrame(
    {
        "time": [40, 75, 90, 130, 150, 165, 178, 188, 196, 200],
        "event": ["failure"] * 9 + ["end"],
        "mode": ["shaft", "seal", "shaft", "seal", "seal", "shaft", "seal", "seal", "seal", ""],
    }
)
HELD = {"shape[seal]": 3.0, "scale[seal]": 60.0, "shape[shaft]": 1.5, "scale[shaft]": 150.0}
COSTS = {"failure_cost": {"seal": 10, "shaft": 4}, "pm_cost": 1}
QUICK = {"sampler": "direct", "draws": 100, "seed": 1}
DISCOUNT = 0.004


def spent(age):
    return np.array([(age / 60) ** 3, (age / 150) ** 1.5])


def priced_hazard(age):
    return np.array([10, 4]) @ (np.array([3, 1.5]) * spent(age) / age)


def plan_by_mode(model, policy):
    given = {"modes": True, "pm": "perfect", "fixed": HELD, "discount_rate": DISCOUNT, "seed": 1}
    with quiet():
        return br.optimize(LOG, model, policy=policy, **given, **COSTS)


def test_a_discounted_periodic_plan_by_mode_matches_quadrature():
    plan = plan_by_mode("minimal", "periodic")
    failures = integrate.quad(lambda age: priced_hazard(age) * np.exp(-DISCOUNT * age), 0, plan.setting)[0]
    worth = np.exp(-DISCOUNT * plan.setting)
    assert plan.cost_rate == pytest.approx(DISCOUNT * (failures + worth) / (1 - worth), rel=1e-4)


def test_discounted_age_replacement_by_mode_matches_quadrature():
    plan = plan_by_mode(br.RepairModel("perfect", other_repairs="perfect"), "interval")

    def left(age):
        return np.exp(-spent(age).sum() - DISCOUNT * age)

    failures = integrate.quad(lambda age: priced_hazard(age) * left(age), 0, plan.setting)[0]
    expected = (failures + left(plan.setting)) / integrate.quad(left, 0, plan.setting)[0]
    assert plan.cost_rate == pytest.approx(expected, rel=1e-4)


def test_a_simulated_discounted_plan_by_mode_matches_a_plain_simulation():
    plan, rng, runs = plan_by_mode("minimal", "interval"), np.random.default_rng(1), 4000
    time, age, cost = np.zeros((3, runs))
    while time.min() < 10 / DISCOUNT:
        reached = np.array([[60], [150]]) * (spent(age) + rng.standard_exponential((2, runs))) ** [[1 / 3], [1 / 1.5]]
        wait = np.minimum(reached.min(axis=0) - age, plan.setting)
        is_pm, time = wait == plan.setting, time + wait
        cost += np.exp(-DISCOUNT * time) * np.where(is_pm, 1, np.array([10, 4])[reached.argmin(axis=0)])
        age = np.where(is_pm, 0, age + wait)
    error = np.hypot(DISCOUNT * cost.std() / np.sqrt(runs), plan.policies["se"].iloc[0])
    assert plan.cost_rate == pytest.approx(DISCOUNT * cost.mean(), abs=4 * error)


@pytest.mark.parametrize("modes", [False, True])
@pytest.mark.parametrize("models", ["auto", "minimal,ara1"])
def test_every_kind_of_ensemble_gets_a_forecast_and_a_plan(models, modes):
    given = {"models": models, "modes": modes, **QUICK}
    with quiet():
        ahead = br.forecast(LOG, horizon=20, **given)
        plan = br.optimize(LOG, pm="perfect", failure_cost=10, pm_cost=1, policy="periodic", horizon=200, **given)
    assert ahead.ensemble.weights == plan.ensemble.weights
    assert sum(ahead.probabilities.values()) == pytest.approx(1)
    is_split = modes or models == "auto"
    assert ahead.modes["expected_failures"].sum() == pytest.approx(is_split * ahead.fleet["expected_failures"])
    assert plan.cost_rate < plan.run_to_failure_cost_rate


def test_a_pool_of_modes_is_the_mixture_of_its_members():
    with quiet():
        fits = {name: br.fit(LOG, name, modes=True, **QUICK) for name in ("minimal", "perfect")}
        pooled = br.forecast(fits, horizon=10, seed=1)
        alone = {name: br.forecast(fit, horizon=10, seed=1).fleet["reliability"] for name, fit in fits.items()}
    mixed = sum(pooled.probabilities[name] * reliability for name, reliability in alone.items())
    assert pooled.fleet["reliability"] == pytest.approx(mixed, abs=0.02)


@pytest.mark.parametrize("given", [{"model": "ara1"}, {"modes": True}, {"model": "ara1", "modes": True}])
def test_an_analysis_takes_a_model_or_modes_and_agrees_with_the_forecast(given):
    with quiet():
        found = br.analyze(LOG, horizon=20, seed=1, **given)
        of_fit = br.analyze(found.fit, horizon=20, seed=1)
    assert found.forecast.modes["expected_failures"].sum() == pytest.approx(found.answers["expected_failures"])
    assert found.answers["expected_failures"] == found.forecast.fleet["expected_failures"]
    assert "Over the next 20" in " ".join(of_fit.findings["How often does it fail, and what lies ahead?"])
    if "model" in given:
        assert of_fit.answers["expected_failures"] == pytest.approx(found.answers["expected_failures"])
