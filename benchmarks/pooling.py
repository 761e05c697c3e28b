"""When each way of pooling wins. Four experts judge a constant failure rate, and then a short record is seen.

Run: python -m benchmarks.pooling
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import bayesrel as br
from benchmarks import study

EXPERTS, QUESTIONS, EXPECTED_FAILURES = list("ABCD"), 10, 3.0
ERROR = 0.5  # a sound expert's standard error in the log, and the sd that such an expert states
SCORES = special.ndtri([0.05, 0.5, 0.95])
SHARED, DOUBT = 0.7, 0.1

# For each panel: the correlation of errors, the last expert's bias in the log, and that expert's stated over true sd.
# The last two are for the whole panel: a bias that the scoring questions do not show, and a factor on all its errors.
PANELS = {
    "All sound and independent": (0.0, 0.0, 1.0, 0.0, 1.0),
    "One overconfident": (0.0, 0.0, 0.2, 0.0, 1.0),
    "One biased": (0.0, np.log(8), 1.0, 0.0, 1.0),
    "All share a source": (SHARED, 0.0, 1.0, 0.0, 1.0),
    "All sure, and twice too high": (0.0, 0.0, 1.0, np.log(2), 0.25),
    "All sure, and 5 times too high": (0.0, 0.0, 1.0, np.log(5), 0.25),
}
POOLS = {
    "latent": {},
    "latent, scored": {},
    "latent, doubted": {},
    "average": {"pooling": "average"},
    "logarithmic": {"pooling": "logarithmic"},
    "correlated, 0": {"pooling": "correlated", "correlation": 0.0},
    f"correlated, {SHARED}": {"pooling": "correlated", "correlation": SHARED},
}


def answers(truth: float, panel: tuple[float, ...], rng: np.random.Generator) -> pd.DataFrame:
    correlation, bias, boldness, _, sureness = panel
    error = ERROR * sureness
    errors = np.sqrt(correlation) * rng.normal() + np.sqrt(1 - correlation) * rng.normal(size=len(EXPERTS))
    centres, sds = np.log(truth) + error * errors + [0, 0, 0, bias], error * np.array([1, 1, 1, boldness])
    return pd.DataFrame(np.exp(centres[:, None] + np.outer(sds, SCORES)), columns=["q05", "q50", "q95"]).assign(
        expert=EXPERTS
    )


def trial(panel: tuple[float, ...], rng: np.random.Generator) -> dict:
    """The true rate is 1. Each posterior is found on a grid, so that it has no sampling error."""
    opinions = answers(np.exp(panel[3]), panel, rng).assign(quantity="rate", family="lognormal")
    asked = [answers(1.0, panel, rng).assign(question=number, truth=1.0, scale="log") for number in range(QUESTIONS)]
    scores, failures = br.score_experts(pd.concat(asked)), rng.poisson(EXPECTED_FAILURES)
    edges = np.linspace(-6, 6, 2402)
    logs = (edges[1:] + edges[:-1]) / 2
    likelihood, truth, found = np.exp(failures * logs - EXPECTED_FAILURES * np.exp(logs)), len(logs) // 2, {}
    for name, options in POOLS.items():
        experts = br.read_panel(opinions, weights=scores if "scored" in name else None)
        prior = np.diff(br.pool_experts(experts, **options).quantities["rate"].pool.cdf(np.exp(edges)))
        default = np.diff(special.ndtr((edges - np.log((failures + 1) / EXPECTED_FAILURES)) / 3))
        posterior = ((1 - DOUBT) * prior + DOUBT * default if "doubted" in name else prior) * likelihood
        low, high = np.interp([0.05, 0.95], np.cumsum(posterior) / posterior.sum(), edges[1:])
        # Gneiting and Raftery's interval score: the width, and 20 times any miss.
        found[name] = {"held": bool(low <= logs[truth] <= high), "score": high - low + 20 * max(low, -high, 0)}
    return found


def main() -> None:
    chosen = study.options(__doc__, "pooling", trials=400).parse_args()
    results = study.run({name: partial(trial, panel) for name, panel in PANELS.items()}, chosen)
    rows = [
        [name, *(f"{own[f'{name}.score'].mean():.2f} ({own[f'{name}.held'].mean():.0%})" for own in results.values())]
        for name in POOLS
    ]
    study.print_table(["Pooling", *results], rows)
    error = max(own.filter(like=".score").sem().max() for own in results.values())
    print(f"Largest standard error of a score: {error:.2f}")


if __name__ == "__main__":
    main()
