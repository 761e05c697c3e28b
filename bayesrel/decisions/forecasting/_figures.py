"""What simulated futures come to."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel._threads import side_by_side
from bayesrel.decisions.kernels._futures import MOST_ACTIONS, Futures
from bayesrel.inference.samplers._diagnostics import means_are_stable

_SERVICE_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
_COUNTS = ("median_failures", "failures_low", "failures_high")
_CELLS_AT_ONCE = 100_000  # so few stay in the processor's cache


class ModeFigures(NamedTuple):
    """For each failure mode, the fleet's expected failures, and the chance that its next is of that mode."""

    failures: np.ndarray
    chances: np.ndarray


def mode_figures(futures: Futures, counts: np.ndarray, spent: np.ndarray, first_modes: np.ndarray) -> ModeFigures:
    """Sum up the modes. `counts` and `spent` are the fleet's, as (future, mode); `first_modes` is (future, system)."""
    firsts = futures.first_failure[:, futures.fleet]
    next_mode = first_modes[np.arange(len(firsts)), np.where(firsts < 0, np.inf, firsts).argmin(axis=1)]
    chances = (next_mode[:, None] == np.arange(counts.shape[1])).mean(axis=0)
    return ModeFigures(expected_counts(counts, spent), chances)


class Figures(NamedTuple):
    """The figures of a forecast. `table` has a row for each system, and a last one for a new system.

    `growth` has the fleet's failures as (future, part of the horizon).
    """

    table: pd.DataFrame
    fleet: dict[str, Any]
    curve: pd.DataFrame
    growth: np.ndarray
    mode_failures: np.ndarray
    mode_chances: np.ndarray
    warnings: Sequence[BayesrelWarning] = ()


def figures_of(futures: Futures, modes: ModeFigures, times: np.ndarray, tails: list[float]) -> Figures:
    """Sum up futures. `times` divide the horizon into their parts, from zero to its end."""
    table, members, horizon = _table(futures, tails), futures.fleet, times[-1]
    fleet, curve = fleet_figures(
        futures.growth,
        times,
        tails,
        expected=float(table["expected_failures"].iloc[members].sum()),
        reliability=float(futures.reliability[:, members].prod(axis=1).mean()),
        is_stable=bool(table["mean_failures_is_stable"].iloc[members].all()),
    )
    spent = futures.spent[:, members].sum(axis=1)
    capped = np.isnan(spent)
    low, high = np.quantile(np.where(capped, np.inf, spent), tails, method="inverted_cdf")
    # Where failures come regularly, the intensity that a future spends varies more than its count does.
    rates = fleet["expected_failures"], min(high, fleet["failures_high"] + 0.5), max(low, fleet["failures_low"] - 0.5)
    with np.errstate(divide="ignore"):
        fleet |= zip(
            ("mtbf", "mtbf_low", "mtbf_high"), (horizon * members.stop / np.array(rates)).tolist(), strict=True
        )
    if capped.any():
        fleet["failures_over"] = int(_exceeded(futures.failures[:, members].sum(axis=1), capped))
    # The modes' means have been rid of their noise one by one, so they add up only nearly.
    by_mode = modes.failures
    if fleet["expected_failures"] < np.inf:
        by_mode = by_mode * fleet["expected_failures"] / max(by_mode.sum(), 1e-300)
    return Figures(table, fleet, curve, futures.growth, by_mode, modes.chances, _cut_short(capped))


def fleet_figures(
    growth: np.ndarray, times: np.ndarray, tails: list[float], *, expected: float, reliability: float, is_stable: bool
) -> tuple[dict[str, Any], pd.DataFrame]:
    """Sum up the fleet's failures, given as (future, part of the horizon). A count past the cap is infinite."""
    cumulative = np.pad(growth.cumsum(axis=1), ((0, 0), (1, 0)))
    low, high = np.quantile(cumulative, tails, axis=0, method="inverted_cdf")
    fleet = {
        "expected_failures": expected if high[-1] < np.inf else np.inf,
        "median_failures": _quantile(cumulative[:, -1], 0.5),
        "failures_low": whole_count(low[-1]),
        "failures_high": whole_count(high[-1]),
        "reliability": reliability,
        "mean_is_stable": is_stable,
        "spares": {f"{level:.0%}": _quantile(cumulative[:, -1], level) for level in _SERVICE_LEVELS},
    }
    curve = {"time": times, "mean": cumulative.mean(axis=0)}
    return fleet, pd.DataFrame(curve | {"median": np.median(cumulative, axis=0), "low": low, "high": high})


def expected_counts(counts: np.ndarray, spent: np.ndarray) -> np.ndarray:
    """Return mean counts, less the noise that goes with failures minus accumulated intensity, whose mean is zero."""
    excess = np.nan_to_num(counts - spent)
    slope = ((counts - counts.mean(axis=0)) * excess).mean(axis=0) / np.maximum(excess.var(axis=0), 1e-300)
    rare = counts.sum(axis=0) < 30
    return np.asarray(counts.mean(axis=0) - np.where(rare, 1.0, slope) * excess.mean(axis=0))


def whole_count(count: float) -> float:
    """Return a count as an integer, unless it passed the cap and is infinite."""
    return int(count) if count < np.inf else np.inf


def _quantile(counts: np.ndarray, level: float) -> float:
    return whole_count(np.quantile(counts, level, method="inverted_cdf"))


def _exceeded(reached: np.ndarray, capped: np.ndarray) -> float:
    """Return a figure exceeded by every quantile that falls among the capped futures; NaN if there are none."""
    return float(np.sort(reached)[-capped.sum()]) if capped.any() else np.nan


def _table(futures: Futures, tails: list[float]) -> pd.DataFrame:
    """Tabulate each system's figures."""
    count, systems = futures.failures.shape
    size = max(_CELLS_AT_ONCE // count, 1)
    blocks = [slice(first, first + size) for first in range(0, systems, size)]
    found = side_by_side("Summing up the futures", partial(_columns, futures, tails), blocks)
    table = pd.DataFrame({name: np.concatenate([block[name] for block in found]) for name in found[0]})
    if table["failures_high"].max() < np.inf:
        table = table.astype(dict.fromkeys(_COUNTS, int))
    else:
        table["failures_over"] = list(map(_exceeded, futures.failures.T, np.isnan(futures.spent).T))
    if table["time_to_failure_high"].max() == np.inf and (unfailed := futures.first_failure < 0).any():
        table["time_to_failure_over"] = list(map(_exceeded, np.abs(futures.first_failure).T, unfailed.T))
    return table


def _columns(futures: Futures, tails: list[float], systems: slice) -> dict[str, np.ndarray]:
    """Return the figures of some systems."""
    # With a row for each system, its futures lie together. To sort them is quicker than NumPy's search for quantiles.
    reliability, waits, counts, spent = (
        values[:, systems].T.copy()
        for values in (futures.reliability, futures.first_failure, futures.failures, futures.spent)
    )
    expected = expected_counts(counts.T, spent.T)
    waits[waits < 0], counts[np.isnan(spent)] = np.inf, np.inf
    for values in (reliability, waits, counts):
        values.sort()
    places = np.quantile(np.arange(counts.shape[1]), [0.5, *tails], method="inverted_cdf").astype(int)
    chance, wait, count = (values[:, places].T for values in (reliability, waits, counts))
    return {
        "reliability": reliability.mean(axis=1),
        **dict(zip(("reliability_low", "reliability_high"), chance[1:], strict=True)),
        "mean_time_to_failure": waits.mean(axis=1),
        **dict(zip(("median_time_to_failure", "time_to_failure_low", "time_to_failure_high"), wait, strict=True)),
        "mean_time_is_stable": means_are_stable(waits),
        "expected_failures": np.where(count[-1] < np.inf, expected, np.inf),
        **dict(zip(_COUNTS, count, strict=True)),
        # One failure more in each future keeps a rare failure from looking like a long tail.
        "mean_failures_is_stable": means_are_stable(counts + 1),
    }


def _cut_short(capped: np.ndarray) -> list[BayesrelWarning]:
    message = (
        f"In {100 * capped.mean():.2g}% of the futures a system passed {MOST_ACTIONS:,} failures and PMs, where the "
        "simulation stops, so the true mean of the failures is not known. Go by the median, or shorten the horizon."
    )
    return [BayesrelWarning(message, "futures-cut-short")] if capped.any() else []
