"""The error of maximum likelihood beside that of the posterior median, under good, poor and default priors."""

from functools import partial

import numpy as np

import bayesrel as br
from benchmarks import study

TRUTH = {"shape": 2.5, "rho": 0.4, "scale": 1.0}
PRIORS = {
    "good priors": {"shape": "between(1.7,3.6)", "rho": "between(0.2,0.65)", "scale": "between(0.6,1.6)"},
    "poor priors": {"shape": "between(1,1.8)", "rho": "between(0.6,0.95)", "scale": "between(1.5,4)"},
    "default priors": {},
}


def errors(estimates, lows, highs) -> dict:
    """Shape and scale are judged by the log of their ratio to the truth."""
    error = {n: estimates[n] - v if n == "rho" else np.log(estimates[n] / v) for n, v in TRUTH.items()}
    return {"error": error, "covered": {n: bool(lows[n] <= v <= highs[n]) for n, v in TRUTH.items()}}


def trial(failures: int, rng: np.random.Generator) -> dict:
    record, found = br.simulate("ara-inf", fixed=TRUTH, failures=failures, seed=study.seed_from(rng)), {}
    try:
        table = br.mle(record, "ara-inf").parameters
        found["maximum likelihood"] = errors(table["estimate"], table["low"], table["high"])
    except br.InputError:
        pass
    for name, priors in PRIORS.items():
        table = br.fit(record, "ara-inf", priors, sampler="direct", draws=300, seed=study.seed_from(rng)).summary()
        found[name] = errors(table["median"], table["hpd_low"], table["hpd_high"])
    return found


def main() -> None:
    chosen, rows = study.options(__doc__, "estimators").parse_args(), []
    for failures, results in study.run({str(n): partial(trial, n) for n in (5, 10, 25)}, chosen).items():
        for method in ("maximum likelihood", *PRIORS):
            error = [f"{np.sqrt((results[f'{method}.error.{name}'] ** 2).mean()):.2f}" for name in TRUTH]
            covered = ", ".join(f"{100 * results[f'{method}.covered.{name}'].dropna().mean():.0f}" for name in TRUTH)
            rows.append([failures, method, results[f"{method}.error.rho"].isna().sum(), *error, covered])
    study.print_table(["Failures", "Method", "No estimate", "log shape", "rho", "log scale", "Coverage, %"], rows)


if __name__ == "__main__":
    main()
