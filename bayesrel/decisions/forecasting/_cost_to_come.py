"""What a forecast's failures and PMs will cost, by the costs on record."""

from collections.abc import Mapping

import numpy as np

from bayesrel.data._costs import RecordedCosts

_LOG_SD_OF_ONE = 1.0  # where a single cost cannot tell


def cost_figures(
    recorded: RecordedCosts,
    failures: np.ndarray,
    expected: Mapping[str, float],
    pms: Mapping[str, np.ndarray],
    tails: list[float],
    rng: np.random.Generator,
) -> dict[str, float]:
    """Return the cost to come.

    `failures` has each future's number, and `expected` their mean by mode, or under no name.

    `pms` has each future's number of each kind of PM.
    """
    if not len(recorded.of_any_failure):
        return {}
    if "" in expected:
        shares = {mode: len(costs) / len(recorded.of_any_failure) for mode, costs in recorded.failures.items()}
        expected = {mode: expected[""] * share for mode, share in shares.items()}
    means = np.array(list(expected.values())) + 1e-300
    parts = [
        (recorded.failures.get(mode, recorded.of_any_failure), counts, mean)
        for mode, counts, mean in zip(expected, rng.multinomial(failures, means / means.sum()).T, means, strict=True)
    ]
    parts += [(recorded.pm[kind], counts, counts.mean()) for kind, counts in pms.items() if kind in recorded.pm]
    low, high = np.quantile(sum(_totals(costs, counts, rng) for costs, counts, _ in parts), tails)
    mean = sum(costs.mean() * count for costs, _, count in parts)
    return {"expected_cost": float(mean), "cost_low": float(low), "cost_high": float(high)}


def _totals(costs: np.ndarray, counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw the totals of so many more costs like these.

    Those above zero are log-normal about their mean, which is itself uncertain.
    """
    if not len(paid := costs[costs > 0]):
        return np.zeros(len(counts))
    counts = rng.binomial(counts, len(paid) / len(costs))
    variation = np.expm1(np.log(paid).var(ddof=1) if len(paid) > 1 else _LOG_SD_OF_ONE**2)
    # A sum of log-normal amounts is taken as log-normal, with its own mean and variance.
    log_variance = np.log1p(variation / np.maximum(counts, 1)) + np.log1p(variation / len(paid))
    return np.asarray(counts * paid.mean() * rng.lognormal(-log_variance / 2, np.sqrt(log_variance)))
