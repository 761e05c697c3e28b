"""What the failures and PMs of a forecast's futures come to, in money or in downtime."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesrel.decisions.forecasting._tariff import Tariff, about_one

_MOST_CELLS = 1_000_000


class Jobs(NamedTuple):
    """The failures, and the PMs of each kind, as (future, period)."""

    failures: np.ndarray
    pms: Mapping[str, np.ndarray]


class Bill(NamedTuple):
    """Totals as (future, period); and the mean of each period, of each system's failures, and of each mode's."""

    totals: np.ndarray
    by_period: np.ndarray
    by_system: np.ndarray
    by_mode: dict[str, float]


def bill_of(
    tariff: Tariff,
    jobs: Jobs,
    by_period: np.ndarray,
    by_system: np.ndarray,
    systems: np.ndarray,
    rng: np.random.Generator,
) -> Bill:
    """Charge for the jobs of some futures. The expected failures are given by period, and for each of these systems."""
    factors, failures = tariff.system_factors[systems], by_system.sum()
    of_fleet = float(by_system @ factors / failures) if failures else 1.0
    # Every member of an ensemble has its run of the futures, so a sample takes every so many.
    some = slice(None, None, -(-jobs.failures.size * len(tariff.shares) // _MOST_CELLS))
    shares = np.array([*tariff.shares.values()]) + 1e-300
    counts = np.moveaxis(rng.multinomial(jobs.failures[some].astype(np.int64), shares / shares.sum()), -1, 0)
    totals = of_fleet * np.sum(
        [tariff.failures[m].totals(n, rng) for m, n in zip(tariff.shares, counts, strict=True)], axis=0
    )
    totals *= about_one(np.full((len(totals), 1), tariff.doubt), rng)
    means = by_period * tariff.of_a_failure * of_fleet
    for kind in [kind for kind in jobs.pms if kind in tariff.pm]:
        totals += tariff.pm[kind].totals(jobs.pms[kind][some], rng)
        means = means + tariff.pm[kind].mean * jobs.pms[kind].mean(axis=0)
    by_mode = {mode: failures * share * tariff.failures[mode].mean * of_fleet for mode, share in tariff.shares.items()}
    return Bill(totals, means, by_system * factors * tariff.of_a_failure, by_mode)
