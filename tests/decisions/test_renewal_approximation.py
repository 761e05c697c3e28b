import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import bayesrel as br
from bayesrel._options import Structure
from bayesrel.api.inputs import model_spec
from bayesrel.decisions.ensemble._assembly import ensemble_of
from bayesrel.decisions.ensemble._parts import PlannedPm
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._prices import Prices
from bayesrel.decisions.maintenance._renewal_approximation import LongRunGaps, renewal_approximation
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import prior_set_from
from tests.helpers import SIGMAS, fit, quiet

# The held values; H; and its inverse.
LIVES = {
    "weibull": ({"scale": 1, "shape": 3}, lambda age: age**3, np.cbrt),
    "gamma": (
        {"scale": 1 / 3, "shape": 2},
        lambda age: 3 * age - np.log1p(3 * age),
        lambda spent: stats.gamma(2, scale=1 / 3).isf(np.exp(-spent)),
    ),
    "log-linear": ({"rate": 1, "growth": 3}, lambda age: np.expm1(3 * age) / 3, lambda spent: np.log1p(3 * spent) / 3),
}


def costs_of(model, fixed, basis=None, priors=None, seed=1):
    described = model_spec(model, Structure(pm="perfect")).with_priors(prior_set_from(priors, fixed))
    return Costs(ensemble_of(basis, described, Sampling(None, None, seed), PlannedPm()), Prices(10, 1, False), np.inf)


def best_interval(survivals):
    def cost(delay):
        return np.mean(
            [(10 - 9 * alive(delay)) / integrate.fixed_quad(alive, 0, delay, n=20)[0] for alive in survivals]
        )

    return optimize.minimize_scalar(cost, bounds=(0.02, 3), options={"xatol": 1e-6}).x


@pytest.mark.parametrize(("shape", "rho"), [(3, 0.2), (1.5, 0.2), (4.5, 0.8), (3, 0.05), (20, 0.5), (2.5, 1)])
def test_the_setting_is_that_of_the_exact_weibull_law_whatever_the_seed(shape, rho):
    held = {"scale": 1, "shape": shape, "rho": rho}
    first, second = (renewal_approximation(costs_of("ara-inf", held, seed=seed)) for seed in (1, 2))
    assert first == second == pytest.approx(best_interval([br.AgeLaw(shape, rho).gap_survival]), rel=5e-4)


@pytest.mark.parametrize("baseline", LIVES)
@pytest.mark.parametrize(
    ("repair", "effect"), [("perfect", {}), ("ara-inf", {"rho": 0.4}), ("brown-proschan", {"p_perfect": 0.4})]
)
def test_the_law_of_gaps_is_that_of_old_systems(baseline, repair, effect):
    (held, cumulative, inverse), multiplier, rng = LIVES[baseline], 1.7, np.random.default_rng(1)
    ages = np.zeros(8000)
    for _ in range(20):
        ages = inverse(cumulative(ages) + rng.exponential(size=len(ages)) / multiplier)
        ages *= {"perfect": 0, "ara-inf": 0.6, "brown-proschan": rng.random(len(ages)) > 0.4}[repair]
    lengths, outlook = np.array([0.05, 0.2, 0.6]), costs_of(br.RepairModel(repair, baseline), held | effect).state
    alive = np.exp(multiplier * (cumulative(ages[:, None]) - cumulative(ages[:, None] + lengths)))
    found = LongRunGaps(outlook, outlook.theta, np.log([multiplier])).survivals(lengths)[0]
    assert (np.abs(found - alive.mean(axis=0)) < SIGMAS * stats.sem(alive) + 1e-9).all()


def test_brown_proschan_gaps_have_their_known_mean():
    outlook = costs_of("brown-proschan", {"scale": 1, "shape": 3, "p_perfect": 0.3}).state
    gaps = LongRunGaps(outlook, outlook.theta, np.zeros(1))
    mean = integrate.fixed_quad(lambda lengths: gaps.survivals(lengths)[0], 0, 4, n=80)[0]
    assert mean == pytest.approx(0.3 * stats.weibull_min(3).mean() * 0.3 ** (-1 / 3), rel=1e-6)


def test_covariates_average_the_loss_over_the_systems():
    record = br.read_history(
        pd.DataFrame({"system": ["A", "B"], "time": [1, 1.2], "event": "failure", "load": [0.0, 2.0]})
    )
    held = {"scale": 1, "shape": 3, "rho": 0.5, "coefficient[load]": 0.8}
    costs = costs_of(br.RepairModel(covariates=["load"]), held, record)
    laws = [br.AgeLaw(3, 0.5, np.exp(-shift / 3)).gap_survival for shift in costs.state.log_multipliers[0, :2]]
    assert renewal_approximation(costs) == pytest.approx(best_interval(laws), rel=5e-4)


def test_a_posterior_averages_the_loss_over_its_draws():
    fitted = fit(br.datasets.load("pump"), priors={"shape": br.between(2, 4)}, sampler="direct")
    costs, few = costs_of(None, None, fitted), slice(8)
    values = [costs.state.likelihood.value(name, costs.state.theta[few]) for name in ("shape", "rho", "scale")]
    laws = [br.AgeLaw(shape, rho, scale / 10).gap_survival for shape, rho, scale in zip(*values, strict=True)]
    assert renewal_approximation(costs, few) == pytest.approx(10 * best_interval(laws), rel=1e-3)


@pytest.mark.parametrize(("repair", "effect"), [("ara-inf", "rho"), ("brown-proschan", "p_perfect")])
def test_a_few_draws_that_stop_failing_do_not_spoil_it(repair, effect):
    model, held = br.RepairModel(repair, "log-linear"), {"rate": 1, effect: 0.7}
    costs = costs_of(model, held, priors={"growth": "normal(3,2)"})
    assert (costs.state.likelihood.value("growth", costs.state.theta[:300]) < -0.5).any()
    usual = renewal_approximation(costs_of(model, held | {"growth": 3}))
    assert renewal_approximation(costs, slice(300)) == pytest.approx(usual, rel=0.25)


def test_the_cost_shown_is_the_true_one_at_that_setting():
    held = {"scale": 1, "shape": 3, "rho": 0.2, "rho_pm": 0.2}
    with quiet():
        plan = br.optimize(fixed=held, policy="renewal-approximation", failure_cost=10, pm_cost=1, seed=1)
    rng, ages, totals = np.random.default_rng(1), np.zeros(2000), np.zeros((2, 2000))
    for action in range(300):
        gaps = np.minimum(np.cbrt(ages**3 + rng.exponential(size=len(ages))) - ages, plan.setting)
        totals += (action >= 50) * np.array([np.where(gaps < plan.setting, 10, 1), gaps])
        ages = 0.8 * (ages + gaps)
    error = stats.sem(totals[0] - plan.cost_rate * totals[1]) / totals[1].mean()
    assert abs(plan.cost_rate - totals[0].sum() / totals[1].sum()) < SIGMAS * error
