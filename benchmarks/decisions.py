"""On simulated fleets: do forecast intervals cover, and what do the policies really cost?

Five systems under Weibull ara-inf each run to 1, 2 or 5 failures. Each fleet's shape is uniform from 1.5 to 4 and its
rho from 0.2 to 0.8. Fits have the default priors. A PM takes away 0.8 of the age, which every method is told.
"""

from functools import partial

import numpy as np

import bayesrel as br
from bayesrel.decisions.ensemble._policies import RUN_TO_FAILURE, rule_for
from benchmarks import study

SYSTEMS, HORIZON, PM_EFFECT = 5, 150.0, {"rho_pm": 0.8}
PRICES = {"failure_cost": 10, "pm_cost": 1, "policy": "interval"}


def fitted_fleet(failures: int, rng: np.random.Generator) -> tuple[dict, br.Fit]:
    truth = {"scale": 100.0, "shape": rng.uniform(1.5, 4), "rho": rng.uniform(0.2, 0.8)}
    history = br.simulate(fixed=truth, systems=SYSTEMS, failures=failures // SYSTEMS, seed=study.seed_from(rng))
    return truth, br.fit(history, sampler="direct", seed=study.seed_from(rng))


def future(times: np.ndarray, truth: dict, rng: np.random.Generator) -> tuple[float, int]:
    """The time to one system's next failure, and its failures over the horizon, without the package's simulator."""
    scale, shape, rho = truth.values()
    age, gaps = 0.0, []
    for gap in np.diff(times, prepend=0):
        age = (1 - rho) * (age + gap)
    while sum(gaps) <= HORIZON:
        gaps.append(scale * ((age / scale) ** shape + rng.exponential()) ** (1 / shape) - age)
        age = (1 - rho) * (age + gaps[-1])
    return gaps[0], len(gaps) - 1


def coverage(failures: int, rng: np.random.Generator) -> dict:
    truth, fit = fitted_fleet(failures, rng)
    result = br.forecast(fit, horizon=HORIZON, seed=study.seed_from(rng))
    futures = [future(own.to_numpy(), truth, rng) for _, own in fit.history.to_frame().groupby("system")["time"]]
    first, fleet = result.systems.iloc[0], result.fleet
    return {
        "wait": bool(first["time_to_failure_low"] <= futures[0][0] <= first["time_to_failure_high"]),
        "system": bool(first["failures_low"] <= futures[0][1] <= first["failures_high"]),
        "fleet": bool(fleet["failures_low"] <= sum(count for _, count in futures) <= fleet["failures_high"]),
    }


def regret(failures: int, rng: np.random.Generator) -> dict:
    truth, fit = fitted_fleet(failures, rng)
    best = br.optimize(fixed=truth | PM_EFFECT, seed=1, **PRICES)

    def true_cost(setting: float | None) -> float:
        rule = RUN_TO_FAILURE if setting is None else rule_for(best.costs.state, "interval", setting)
        return best.costs.losses(rule, 2.0, fresh=True).mean / best.cost_rate

    found = {
        "posterior": true_cost(br.optimize(fit, fixed=PM_EFFECT, seed=1, **PRICES).setting),
        "none": true_cost(None),
    }
    try:
        estimates = br.mle(fit.history).parameters["estimate"][list(truth)].to_dict()
        return found | {"plug_in": true_cost(br.optimize(fixed=estimates | PM_EFFECT, seed=1, **PRICES).setting)}
    except br.InputError:
        return found | {"plug_in": np.nan}


SIZES = (5, 10, 25)
TRIALS = {f"{trial.__name__}, {size}": partial(trial, size) for trial in (coverage, regret) for size in SIZES}


def main() -> None:
    results = study.run(TRIALS, study.options(__doc__, "decisions").parse_args())
    covered, costs = [], []
    for size in SIZES:
        if (rows := results.get(f"coverage, {size}")) is not None:
            shares = [f"{rows[column].mean():.1%}" for column in ("wait", "system", "fleet")]
            covered.append([size, len(rows), *shares, f"{np.sqrt(0.09 / len(rows)):.1%}"])
        if (rows := results.get(f"regret, {size}")) is not None:
            both = rows.dropna()
            excess = [both[column] - 1 for column in ("posterior", "plug_in", "none")]
            cells = [f"{each.mean():.0%} / {each.median():.0%} / {each.quantile(0.9):.0%}" for each in excess]
            costs.append([size, f"{len(both)} of {len(rows)}", *cells, f"{(excess[0] < excess[1]).mean():.0%}"])
    study.print_table(
        ["Failures", "Fleets", "Next failure", "One system's count", "The fleet's count", "Binomial se"], covered
    )
    study.print_table(
        ["Failures", "Fleets with an MLE", "Posterior", "Plug-in", "No PM", "Posterior is cheaper"], costs
    )


if __name__ == "__main__":
    main()
