"""What the advised plan costs under the truth, beside the best plan, no PM, and a Weibull fit's plan.

Run: python -m benchmarks.regret

Five systems are watched until they have had so many failures in all. A repair and a PM each renew a system, which the
rival assumes; bayesrel is told it only of the PM. A failure costs ten PMs. Regret is the share by which a plan's true
long-run cost exceeds that of the best age replacement.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize

import bayesrel as br
from benchmarks import study

SYSTEMS, FAILURE_COST, SIZES = 5, 10.0, (5, 25, 100)
TRUTHS = {  # the Weibull shape, and each system's scale
    "clear wear": (3.0, [1.0] * 5),
    "no wear": (1.0, [1.0] * 5),
    "early failures": (0.7, [1.0] * 5),
    "drifting level": (1.0, [1.0] * 5),
    "one bad unit": (2.5, [1.0] * 4 + [0.3]),
}
SETTINGS = np.geomspace(0.02, 20, 400)


def simulated(truth: str, failures: int, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], float]:
    """Return each system's failures, and the time at which watching ends."""
    shape, scales = TRUTHS[truth]
    times = np.cumsum(np.array(scales)[:, None] * rng.weibull(shape, (SYSTEMS, failures + 1)), axis=1)
    end = float(np.sort(times, axis=None)[failures - 1 : failures + 1].mean())
    if truth == "drifting level":
        # The log of the level walks by an sd of 1 over the record, and its last value is the truth from then on.
        walk = np.cumsum(rng.normal(0, 0.1, 100))
        clock = np.append(0, np.cumsum(np.exp(walk[-1] - walk))) * end / 100
        times = np.where(times < end, np.interp(times, np.linspace(0, end, 101), clock), np.inf)
        end = float(clock[-1])
    return {str(system): each[each < end] for system, each in enumerate(times)}, end


def cost_rate(shape: float, scale: float, policy: str, setting: float | None) -> float:
    """Return the long-run cost of a renewal process: by quadrature, or under a period by the renewal equation."""
    ages = np.linspace(0, 1, 2001) ** (1 if policy == "periodic" else 3) * (setting or 200 * scale)
    failed = -np.expm1(-((ages / scale) ** shape))
    if policy != "periodic":
        return float((FAILURE_COST * failed[-1] + 1 - failed[-1]) / np.trapezoid(1 - failed, ages))
    renewals, masses = np.zeros(len(ages)), np.diff(failed)
    for step in range(1, len(ages)):
        earlier = (renewals[1 : step + 1] + renewals[:step])[::-1] / 2
        renewals[step] = (failed[step] + masses[:step] @ earlier) / (1 - masses[0] / 2)
    return float((FAILURE_COST * renewals[-1] + 1) / ages[-1])


def weibull_plan(times: dict[str, np.ndarray], end: float) -> float | None:
    """Return the age replacement that is best at the Weibull maximum-likelihood estimate, if any pays."""
    gaps = [np.diff([0, *each, end]) for each in times.values()]
    lives, every = np.concatenate([each[:-1] for each in gaps]), np.concatenate(gaps)

    def misfit(shape: float) -> float:
        return len(lives) * np.log((every**shape).sum() / shape) - shape * np.log(lives).sum()

    shape = optimize.minimize_scalar(misfit, bounds=(0.1, 30), method="bounded").x
    scale = ((every**shape).sum() / len(lives)) ** (1 / shape)
    costs = [cost_rate(shape, scale, "interval", scale * setting) for setting in SETTINGS]
    pays = min(costs) < cost_rate(shape, scale, "interval", None) * 0.999
    return float(scale * SETTINGS[np.argmin(costs)]) if pays else None


def trial(truth: str, failures: int, rng: np.random.Generator) -> dict:
    (shape, scales), (times, end) = TRUTHS[truth], simulated(truth, failures, rng)

    def true_cost(policy: str, setting: float | None) -> float:
        return float(np.mean([cost_rate(shape, scale, policy, setting) for scale in scales]))

    record = br.History.from_times(times, end=dict.fromkeys(times, end))
    plan = br.optimize(record, pm="perfect", failure_cost=FAILURE_COST, pm_cost=1, seed=study.seed_from(rng))
    best = min(true_cost("interval", setting) for setting in [*SETTINGS, None])
    plans = {
        "bayesrel": (plan.policy, plan.setting),
        "Weibull fit": ("interval", weibull_plan(times, end)),
        "No PM": ("interval", None),
    }
    return {name: true_cost(*each) / best - 1 for name, each in plans.items()}


def main() -> None:
    trials = {f"{truth}, {size}": partial(trial, truth, size) for truth in TRUTHS for size in SIZES}
    found = study.run(trials, study.options(__doc__, "regret", trials=12).parse_args())
    rivals, rows = ["bayesrel", "Weibull fit", "No PM"], []
    for size in SIZES:
        each = {name: results[rivals] for name, results in found.items() if name.endswith(f", {size}")}
        rows += [[name, *(f"{mean:.1%}" for mean in results.mean())] for name, results in each.items()]
        if len(each) == len(TRUTHS):
            together = pd.concat(each.values())
            error = (together["bayesrel"] - together["Weibull fit"]).sem()
            rows.append([f"All (the difference ± {error:.1%})", *(f"{mean:.1%}" for mean in together.mean())])
    study.print_table(["Mean regret", *rivals], rows)


if __name__ == "__main__":
    main()
