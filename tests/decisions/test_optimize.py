import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayesrel as br
from tests.command_line import assert_refused, facts
from tests.helpers import SIGMAS, fit, history, quiet

PUMP = br.datasets.load("pump")
COSTS = {"failure_cost": 10, "pm_cost": 1}
WEARING = {"scale": 1, "shape": 3, "rho": 0.5, "rho_pm": 0.5}
HELD = "--fix scale=1 --fix shape=3 --fix rho=0.5 --fix rho_pm=0.5"


def plan(*arguments, **options):
    with quiet():
        return br.optimize(*arguments, seed=1, **(options if "pm_duration" in options else COSTS | options))


# Optima under ara-inf repair and PM: interval, age-limit, adaptive, and no PM. The Weibull figures but those of
# adaptive are published; the others are from an independent simulation.
@pytest.mark.parametrize(
    ("baseline", "values", "rho", "rho_pm", "costs"),
    [
        ("weibull", {"scale": 1, "shape": 1.5}, 0.2, 0.2, (17.72, 17.69, 20.95, 22.01)),
        ("weibull", {"scale": 1, "shape": 3}, 0.5, 0.5, (7.54, 7.54, 8.45, 20.72)),
        ("weibull", {"scale": 1, "shape": 4.5}, 0.8, 0.8, (3.46, 3.46, 3.49, 13.68)),
        ("weibull", {"scale": 1, "shape": 3}, 0.2, 0.6, (6.61, 6.58, None, 40.70)),
        ("gamma", {"scale": 1 / 3, "shape": 2}, 0.2, 0.6, (16.63, 16.59, None, 25.30)),
        ("log-linear", {"rate": np.e, "growth": 3}, 0.2, 0.6, (47.7, 47.5, None, 106.5)),
    ],
)
@pytest.mark.slow
def test_the_reference_optima(baseline, values, rho, rho_pm, costs):
    for policy, cost in zip(("interval", "age-limit", "adaptive"), costs, strict=False):
        if cost:
            found = plan(
                None, br.RepairModel("ara-inf", baseline), fixed=values | {"rho": rho, "rho_pm": rho_pm}, policy=policy
            )
            assert (found.cost_rate, found.run_to_failure_cost_rate) == pytest.approx((cost, costs[-1]), rel=0.005)


@pytest.mark.parametrize(("policy", "cost"), [("interval", 0.1460), ("age-limit", 0.1442)])
def test_the_published_optima_of_the_power_plant_units(policy, cost):
    held = {"alpha": 3.36e-6, "shape": 1.44, "rho": 0.15, "rho_pm": 1}
    found = plan(br.datasets.load("power_plant_units"), fixed=held, policy=policy, failure_cost=1000, pm_cost=100)
    assert found.cost_rate == pytest.approx(cost, rel=0.005)


def test_age_replacement_has_its_closed_form_and_the_simulator_agrees():
    life = stats.weibull_min(2.5)

    def cost(age):
        return (1 + 9 * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]

    best, held = optimize.minimize_scalar(cost, bounds=(0.1, 2)), {"scale": 1, "shape": 2.5}
    exact = plan(None, "perfect", pm="perfect", fixed=held, policy="interval")
    assert (exact.setting, exact.cost_rate, exact.policies["se"].max()) == pytest.approx(
        (best.x, best.fun, 0), rel=1e-4
    )
    assert exact.run_to_failure_cost_rate == pytest.approx(10 / life.mean())
    for policy in ("adaptive", "renewal-approximation"):
        simulated = plan(None, "ara-inf", fixed=held | {"rho": 1, "rho_pm": 1}, policy=policy)
        assert (simulated.cost_rate, cost(simulated.setting)) == pytest.approx((best.fun, best.fun), rel=0.002)


def test_the_renewal_approximation_is_poor_at_low_efficiency():
    held = {"scale": 1, "shape": 3, "rho": 0.2, "rho_pm": 0.2}
    rough, best = (plan(None, fixed=held, policy=policy).cost_rate for policy in ("renewal-approximation", "interval"))
    assert rough > 1.1 * best


def test_brown_proschan_runs_to_failure_at_its_known_rate_and_limits_the_filtered_intensity():
    found = plan(None, "bp", pm="perfect", fixed={"scale": 1, "shape": 3, "p_perfect": 0.3}, policy="age-limit")
    between_perfect = stats.weibull_min(3).mean() * 0.3 ** (-1 / 3)
    assert found.run_to_failure_cost_rate == pytest.approx(10 / 0.3 / between_perfect, rel=0.005)
    assert "failure intensity" in found.findings[0]
    # The same rule, with the filter written out on a grid of times.
    rng, waits, cost, time = np.random.default_rng(1), np.linspace(0, 1, 1001), 0.0, 0.0
    age, ages, shares = 0.0, np.zeros(1), np.ones(1)
    for _ in range(8000):
        alive = shares[:, None] * np.exp(ages[:, None] ** 3 - (ages[:, None] + waits) ** 3)
        wait = waits[
            ((alive * 3 * (ages[:, None] + waits) ** 2).sum(axis=0) >= found.setting * alive.sum(axis=0)).argmax()
        ]
        gap = (age**3 + rng.exponential()) ** (1 / 3) - age
        cost, time = cost + 1 - 9 * np.expm1(age**3 - (age + wait) ** 3), time + min(gap, wait)
        if gap < wait:
            shares = shares * np.exp(ages**3 - (ages + gap) ** 3) * (ages + gap) ** 2
            age, ages, shares = (
                (age + gap) * (rng.random() > 0.3),
                np.append(ages + gap, 0),
                np.append(0.7 * shares / shares.sum(), 0.3),
            )
        else:
            age, ages, shares = 0.0, np.zeros(1), np.ones(1)
    assert found.cost_rate == pytest.approx(cost / time, rel=0.015)


def test_a_finite_horizon_fits_a_whole_number_of_periods():
    found = plan(None, "minimal", pm="perfect", fixed={"scale": 1, "shape": 2}, policy="periodic", horizon=1.3)
    costs = {parts: (parts - 1 + 10 * parts * (1.3 / parts) ** 2) / 1.3 for parts in range(1, 10)}
    assert found.setting == pytest.approx(1.3 / min(costs, key=costs.get))
    assert abs(found.cost_rate - min(costs.values())) < SIGMAS * found.policies["se"].iloc[0]
    assert found.run_to_failure_cost_rate == pytest.approx(10 * 1.3, rel=0.01)


@pytest.mark.parametrize("policy", ["periodic", "age-limit"])
def test_a_single_pm_within_the_horizon_is_found(policy):
    found = plan(
        None, "minimal", pm="perfect", fixed={"scale": 100, "shape": 2}, policy=policy, horizon=100, failure_cost=3
    )
    assert (found.setting, found.cost_rate) == pytest.approx((50, (1 + 3 * 2 * 0.25) / 100), rel=0.02)


def test_a_policy_that_may_run_away_ranks_last():
    found = plan(None, "ara1", pm="perfect", fixed={"scale": 100, "shape": 2, "rho": 0.9})
    assert set(found.policies.index[2:4]) == {"interval", "adaptive"}


def test_durations_maximise_availability():
    durations = {"failure_duration": 40, "pm_duration": 10}
    found = plan(None, "minimal", pm="perfect", fixed={"scale": 1000, "shape": 2}, policy="periodic", **durations)
    assert (found.setting, found.availability) == pytest.approx((500, 500 / (500 + 10 + 40 / 4)), rel=1e-4)


def test_a_posterior_minimises_the_mean_cost_and_gives_its_band():
    fitted = fit(PUMP, "minimal", {"shape": "between(1.2,3)"}, sampler="direct")
    found, (shape, scale) = plan(fitted, pm="perfect", policy="periodic"), fitted.draws[["shape", "scale"]].to_numpy().T

    def costs(period):
        return (1 + 10 * (period / scale) ** shape) / period

    best, row = optimize.minimize_scalar(lambda period: costs(period).mean(), bounds=(1, 99)), found.policies.iloc[0]
    assert costs(found.setting).mean() < 1.001 * best.fun
    assert [row["low"], row["high"]] == pytest.approx(np.quantile(costs(found.setting), [0.05, 0.95]), rel=0.05)
    unattended = 10 * ((258 / scale) ** shape - (129 / scale) ** shape) / 129
    assert found.probability_better == pytest.approx((costs(found.setting) < unattended).mean(), abs=0.015)
    assert found.curve["cost_rate"].idxmin() == len(found.curve) // 2


def test_each_policy_says_when_pm_is_due():
    record = history("A 0.3 pm; A 0.5 failure; A 0.55 end; B 0.1 failure; B 0.9 end")
    age = ((0.3 * 0.5 + 0.2) * 0.5) + 0.05
    for policy, used in (("periodic", 0.25), ("interval", 0.05), ("age-limit", age)):
        found = plan(record, fixed=WEARING, policy=policy)
        assert found.due.loc["A", ["due_in", "due_at", "overdue"]].tolist() == pytest.approx(
            [max(found.setting - used, 0), 0.55 + max(found.setting - used, 0), found.setting < used]
        )
        assert found.due.loc["B", "overdue"]

    def cost(delay):
        survival = lambda wait: np.exp((age - 0.05) ** 3 - (age - 0.05 + wait) ** 3)  # noqa: E731
        return (10 - 9 * survival(delay)) / integrate.quad(survival, 0, delay)[0]

    delay = optimize.minimize_scalar(cost, bounds=(0.01, 2)).x
    assert plan(record, fixed=WEARING, policy="adaptive").due.at["A", "due_in"] == pytest.approx(delay - 0.05, rel=0.01)


def test_without_a_policy_all_are_ranked_and_a_meaningless_one_is_left_out():
    found = facts(f"optimize {HELD} --pm ara1 --failure-cost 10 --pm-cost 1 --seed 1")
    costs = [row["cost_rate"] for name, row in found["policies"].items() if row["setting"]]
    assert set(found["policies"]) == {"periodic", "interval", "adaptive", "run to failure"}
    assert found["cost_rate"] == costs[0] < 1.003 * min(costs)
    assert "--policy interval" in found["skipped"]["age-limit"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--fix scale=1 --fix shape=0.8 --fix rho=0.5 --fix rho_pm=0.5 --pm-cost 1", "does not wear out"),
        ("--model minimal --pm perfect --fix scale=1 --fix shape=1 --pm-cost 1", "does not wear out"),
        ("--model perfect --pm perfect --baseline log-linear --fix rate=1 --fix growth=-2 --pm-cost 1", "not wear out"),
        ("--baseline exponential --fix rate=1 --pm-cost 1", "does not wear out"),
        (f"{HELD} --pm-cost 11", "no cheaper than a failure"),
        ("--fix scale=1 --fix shape=1.05 --fix rho=0.5 --fix rho_pm=0.5 --pm-cost 5", "No setting saves"),
    ],
)
def test_where_no_pm_pays_it_says_run_to_failure(options, reason):
    found = facts(f"optimize {options} --failure-cost 10 --seed 1")
    assert (found["policy"], found["setting"], found["cost_rate"]) == (
        "run to failure",
        None,
        found["run_to_failure_cost_rate"],
    )
    assert reason in found["findings"][0]


def test_a_dear_replacement_still_pays_under_minimal_repair():
    found = plan(None, "minimal", pm="perfect", fixed={"scale": 1, "shape": 2}, policy="periodic", pm_cost=90_000)
    assert found.setting == pytest.approx(np.sqrt(9000), rel=1e-4)
    assert "no cheaper than a failure" in " ".join(found.findings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{HELD} --failure-cost -1 --pm-cost 1", "--failure-cost is -1"),
        (f"{HELD} --failure-cost 10 --pm-duration 1", "Give --failure-cost and --pm-cost"),
        (f"{HELD} --failure-cost 10 --pm-cost 1 --model ara1 --pm ara1", "Give a --service-life"),
        (f"{HELD} --failure-cost 10 --pm-cost 1 --pm ara1 --policy age-limit", "Use --policy interval"),
        (f"{HELD} --failure-cost 10 --pm-cost 1 --policy intervall", "Did you mean interval"),
        ("{pump} --failure-cost 10 --pm-cost 1 --model ara1 --service-life -1", "--service-life is -1"),
    ],
)
def test_bad_requests_are_refused(options, message):
    assert_refused(f"optimize {options}", message)
