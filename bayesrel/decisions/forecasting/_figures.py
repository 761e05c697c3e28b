"""What simulated futures come to."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel.decisions.kernels._futures import COUNT, FIRST_FAILURE, INTENSITY, MOST_ACTIONS, RELIABILITY
from bayesrel.inference.samplers._diagnostics import mean_is_stable

_SERVICE_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
_NO_MODES = np.empty(0)


class Futures(NamedTuple):
    """Findings as (future, system, finding), and failures as (future, whether the system is new, part of the horizon).

    For each failure mode, the known systems' expected failures, and the chance that their next is of that mode.
    """

    found: np.ndarray
    growth: np.ndarray
    mode_failures: np.ndarray = _NO_MODES
    mode_chances: np.ndarray = _NO_MODES


def joined_futures(each: Sequence[Futures]) -> Futures:
    """Put the futures of several models together. What is said of the modes is averaged over them."""
    counts = [len(futures.found) for futures in each]
    found, growth, mode_failures, mode_chances = zip(*each, strict=True)
    means = (counts @ np.array(values) / sum(counts) for values in (mode_failures, mode_chances))
    return Futures(np.concatenate(found), np.concatenate(growth), *means)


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


def figures_of(futures: Futures, times: np.ndarray, tails: list[float]) -> Figures:
    """Sum up futures. `times` divide the horizon into their parts, from zero to its end."""
    found, has_record, horizon = futures.found, futures.found.shape[1] > 1, times[-1]
    table, members = _table(found, tails), slice(-1) if has_record else slice(None)
    fleet, curve = fleet_figures(
        growth := futures.growth[:, 0 if has_record else 1],
        times,
        tails,
        expected=float(table["expected_failures"].iloc[members].sum()),
        reliability=float(found[:, members, RELIABILITY].prod(axis=1).mean()),
        is_stable=bool(table["mean_failures_is_stable"].iloc[members].all()),
    )
    capped = np.isnan(found[:, members, INTENSITY]).any(axis=1)
    spent = np.nan_to_num(found[:, members, INTENSITY], nan=np.inf, posinf=np.inf)
    low, high = np.quantile(spent.sum(axis=1), tails, method="inverted_cdf")
    # Where failures come regularly, the intensity that a future spends varies more than its count does.
    rates = fleet["expected_failures"], min(high, fleet["failures_high"] + 0.5), max(low, fleet["failures_low"] - 0.5)
    with np.errstate(divide="ignore"):
        fleet |= zip(
            ("mtbf", "mtbf_low", "mtbf_high"), (horizon * spent.shape[1] / np.array(rates)).tolist(), strict=True
        )
    if capped.any():
        fleet["failures_over"] = int(_exceeded(found[:, members, COUNT].sum(axis=1), capped))
    # The modes' means have been rid of their noise one by one, so they add up only nearly.
    by_mode = futures.mode_failures
    if fleet["expected_failures"] < np.inf:
        by_mode = by_mode * fleet["expected_failures"] / max(by_mode.sum(), 1e-300)
    return Figures(table, fleet, curve, growth, by_mode, futures.mode_chances, _cut_short(capped))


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


def _row_quantiles(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Return the quantiles of each row, as (level, row). To sort is several times quicker than NumPy's own search."""
    places = np.quantile(np.arange(values.shape[1]), levels, method="inverted_cdf").astype(int)
    return np.sort(values)[:, places].T


def _table(found: np.ndarray, tails: list[float]) -> pd.DataFrame:
    # With a row for each system, its futures lie together, and are quick to sort.
    reliability, times, reached, spent = (
        found[..., at].T.copy() for at in (RELIABILITY, FIRST_FAILURE, COUNT, INTENSITY)
    )
    capped, unfailed, quantiles = np.isnan(spent), times < 0, [0.5, *tails]
    waits, counts = np.where(unfailed, np.inf, times), np.where(capped, np.inf, reached)
    wait, count = _row_quantiles(waits, quantiles), _row_quantiles(counts, quantiles)
    count_names = ("median_failures", "failures_low", "failures_high")
    columns = {
        "reliability": reliability.mean(axis=1),
        **dict(zip(("reliability_low", "reliability_high"), _row_quantiles(reliability, tails), strict=True)),
        "mean_time_to_failure": waits.mean(axis=1),
        **dict(zip(("median_time_to_failure", "time_to_failure_low", "time_to_failure_high"), wait, strict=True)),
        "mean_time_is_stable": [mean_is_stable(values) for values in waits],
        "expected_failures": np.where(count[-1] < np.inf, expected_counts(reached.T, spent.T), np.inf),
        **dict(zip(count_names, count.astype(int) if count.max() < np.inf else count, strict=True)),
        # One failure more in each future keeps a rare failure from looking like a long tail.
        "mean_failures_is_stable": [mean_is_stable(values + 1) for values in reached] & ~capped.any(axis=1),
    }
    if count.max() == np.inf:
        columns["failures_over"] = list(map(_exceeded, reached, capped))
    if unfailed.any() and wait.max() == np.inf:
        columns["time_to_failure_over"] = list(map(_exceeded, np.abs(times), unfailed))
    return pd.DataFrame(columns)


def _cut_short(capped: np.ndarray) -> list[BayesrelWarning]:
    message = (
        f"In {100 * capped.mean():.2g}% of the futures a system passed {MOST_ACTIONS:,} failures and PMs, where the "
        "simulation stops, so the true mean of the failures is not known. Go by the median, or shorten the horizon."
    )
    return [BayesrelWarning(message, "futures-cut-short")] if capped.any() else []
