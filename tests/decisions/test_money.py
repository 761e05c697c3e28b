"""Discounting, uncertain and recorded costs, and the value of information, against quadrature and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import bayesrel as br
from bayesrel.decisions.ensemble._policies import rule_for
from tests.command_line import assert_refused, facts
from tests.helpers import SIGMAS, quiet

COSTS = {"failure_cost": 10, "pm_cost": 1, "seed": 1}
LIFE, HELD = stats.weibull_min(2.5, scale=2), {"shape": 2.5, "scale": 2}
CONSTANT = br.RepairModel(baseline="exponential")


def plan(*given, **options):
    with quiet():
        return br.optimize(*given, **COSTS | options)


def age_replacement(age, discount):
    failing = integrate.quad(lambda t: np.exp(-discount * t) * LIFE.pdf(t), 0, age)[0]
    lasting = np.exp(-discount * age) * LIFE.sf(age)
    return discount * (10 * failing + lasting) / (1 - failing - lasting)


def block_replacement(period, discount):
    failing = integrate.quad(lambda t: np.exp(-discount * t) * 1.25 * (t / 2) ** 1.5, 0, period)[0]
    return discount * (10 * failing + np.exp(-discount * period)) / -np.expm1(-discount * period)


@pytest.mark.parametrize("discount", [1e-4, 0.3])
@pytest.mark.parametrize(
    ("repair", "policy", "exact"),
    [("perfect", "interval", age_replacement), ("minimal", "periodic", block_replacement)],
)
def test_discounted_replacement_is_the_formulas(repair, policy, exact, discount):
    found = plan(None, repair, pm="perfect", fixed=HELD, policy=policy, discount_rate=discount)
    best = optimize.minimize_scalar(exact, bounds=(0.1, 3), args=(discount,))
    assert (found.setting, found.cost_rate) == pytest.approx((best.x, best.fun), rel=1e-4)
    if discount > 0.1:
        assert found.run_to_failure_cost_rate == pytest.approx(exact(150, discount), rel=1e-4)


def test_a_simulated_discount_agrees_with_the_closed_form_and_holds_over_a_horizon():
    as_if_perfect = HELD | {"rho": 1, "rho_pm": 1}
    found = plan(None, "ara-inf", fixed=as_if_perfect, policy="interval", discount_rate=0.3)
    assert abs(found.cost_rate - age_replacement(found.setting, 0.3)) < SIGMAS * found.policies["se"].iloc[0]
    short = plan(None, "minimal", pm="perfect", fixed=HELD, policy="periodic", discount_rate=0.3, horizon=3)
    worth = integrate.quad(lambda t: 10 * np.exp(-0.3 * t) * 1.25 * (t / 2) ** 1.5, 0, 3)[0]
    error = short.policies.loc["run to failure", "se"]
    assert abs(short.run_to_failure_cost_rate - 0.3 * worth / -np.expm1(-0.9)) < SIGMAS * error


def test_what_not_knowing_costs_has_its_closed_form_and_names_its_cause():
    """At shape 2 the cost is 1/T + 10 T/scale², whose least value is 2 sqrt(10)/scale."""
    priors = {"scale": "lognormal(0,0.4)", "shape": "uniform(1.999,2.001)"}
    found = plan(None, "minimal", priors, pm="perfect", policy="periodic")
    exact = 2 * np.sqrt(10) * (np.exp(0.4**2) - np.exp(0.4**2 / 2))
    assert found.value_of_information == pytest.approx(exact, abs=SIGMAS * 1.3 / np.sqrt(4000))
    assert found.worth_knowing == "mttf"
    other = plan(
        None, "minimal", {"shape": "uniform(1.2,5)", "mttf": "uniform(1,1.01)"}, pm="perfect", policy="periodic"
    )
    assert other.worth_knowing == "shape"


def test_an_uncertain_cost_enters_the_band_and_the_plan_says_how_far_it_may_be_off():
    found = plan(
        None, "minimal", pm="perfect", fixed={"shape": 2, "scale": 1}, policy="periodic", failure_cost="uniform(5,15)"
    )
    period, best = 10**-0.5, found.policies.iloc[0]
    assert (found.setting, found.value_of_information) == pytest.approx((period, 0), rel=1e-4)
    assert best[["low", "high"]].tolist() == pytest.approx(1 / period + period * np.array([5.5, 14.5]), rel=1e-3)
    # A period that is off by the factor x costs (x + 1/x)/2 of the best, and the best goes as the ratio's root.
    factor = (1.02 + np.sqrt(1.02**2 - 1)) ** 2
    assert found.cost_ratio_range == pytest.approx((10 / factor, 10 * factor), rel=0.05)


@pytest.fixture
def bills(tmp_path):
    costs = [*np.round(np.random.default_rng(1).lognormal(5, 0.6, 200), 2), 0, 0, -5, "", "n/a", "$300"]
    rows = [("A", 10 * (at + 1), "failure", cost) for at, cost in enumerate(costs)]
    rows += [("A", 15, "pm", 20), ("A", 2035, "pm", 40), ("A", 2060, "end", "")]
    pd.DataFrame(rows, columns=["system", "time", "event", "cost"]).to_csv(path := tmp_path / "bills.csv", index=False)
    return path, np.array([*costs[:202], 300], dtype=float)


def test_a_forecast_prices_its_failures_and_pm_from_the_record(bills):
    path, usable = bills
    found = facts(
        "forecast {path} --baseline exponential --fix rate=0.1 --horizon 200 --pm-every 50 --seed 1", path=path
    )
    assert found["fleet"]["expected_cost"] == pytest.approx(20 * usable.mean() + 4 * 30, rel=1e-3)
    assert any("Left 3 cells of cost out" in warning for warning in found["warnings"])
    rng = np.random.default_rng(2)
    resampled = [rng.choice(usable, count).sum() + 120 for count in rng.poisson(20, 20_000)]
    # The forecast is a little wider, as it also doubts the mean cost.
    assert [found["fleet"]["cost_low"], found["fleet"]["cost_high"]] == pytest.approx(
        np.quantile(resampled, [0.05, 0.95]), rel=0.04
    )


def test_a_plan_and_the_trend_take_the_records_costs(bills):
    path, usable = bills
    options = {
        "pm": "perfect",
        "fixed": {"shape": 2, "scale": 30},
        "policy": "periodic",
        "failure_cost": None,
        "pm_cost": None,
    }
    assert plan(path, "minimal", **options).setting == pytest.approx(30 * np.sqrt(30 / usable.mean()), rel=1e-4)
    assert plan(path, "minimal", **options | {"pm_cost": 3}).setting == pytest.approx(
        30 * np.sqrt(3 / usable.mean()), rel=1e-4
    )
    assert facts("trend {path}", path=path)["mean_cumulative_cost"][-1]["mean"] == pytest.approx(
        206 * usable.mean() + 60
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--failure-cost 9 --pm-cost 1 --discount-rate -1", "zero or more"),
        ("--failure-duration 9 --pm-duration 1 --discount-rate 1", "not for durations"),
        ("--failure-cost dear --pm-cost 1", "between(5,20)"),
        ("--failure-cost between(20,5) --pm-cost 1", "--failure-cost: low (20)"),
        ("--failure-cost 9", "Give --failure-cost and --pm-cost"),
    ],
)
def test_bad_money_is_refused(options, message):
    assert_refused("optimize {pump} --pm perfect " + options, message)


@pytest.mark.parametrize("discount", [0, 0.02])
def test_a_constant_rate_costs_the_same_over_a_horizon_in_closed_form_or_simulated(discount):
    record, options = br.History.from_times([20], pm=[35], end=50), {"horizon": 100, "discount_rate": discount}
    costs = plan(record, CONSTANT, fixed={"rate": 0.1}, policy="periodic", **options).costs
    rule = rule_for(costs.state, "periodic", 40)
    span = integrate.quad(lambda t: np.exp(-discount * t), 0, 100)[0]
    exact = 10 * 0.1 + np.exp(-discount * np.array([25, 65])).sum() / span
    assert costs.losses(rule, 1).mean == pytest.approx(exact)
    simulated = costs.prices.loss(costs.parts[0].simulated(rule, 1, True, [np.arange(1)]))
    assert abs(simulated.mean() - exact) < SIGMAS * stats.sem(simulated.ravel())
