"""Tests for a trend in the rate of failures, which need no model."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import BayesrelWarning, DataWarning, InputError, positive_number, probability, those_that_apply
from bayesrel._results import Result
from bayesrel._spelling import command, option
from bayesrel._text import listing, number
from bayesrel.assessment._mean_cumulative import mean_cumulative, mean_cumulative_at, mean_cumulative_cost
from bayesrel.data.failures._bursts import bursts_in
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History, require_events
from bayesrel.data.failures._watched import Watched, watched

_SIMULATE_BELOW = 10
_SIMULATIONS = 100_000
SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Trend(Result):
    """Trend tests and the mean cumulative function. `trend` makes one.

    Attributes
    ----------
    tests : DataFrame
        For ``laplace``, ``log_test``, ``lewis_robinson`` and ``f_test``: the ``statistic``, the two-sided
        ``p_value``, the one-sided ``p_worsening``, and the ``method`` behind them.
    periods : dict
        The F test's ``split``, and the failures and exposure on each side of it.
    mean_cumulative : DataFrame
        The ``mean`` number of failures a system by each ``time``, with a band from ``low`` to ``high``.
    mean_cumulative_at : DataFrame
        Its ``value``, ``low`` and ``high`` at each age that was asked for; NaN outside the record.
    unwatched : tuple
        The spans of age ``(from, to)`` at which no system was watched, over which the function cannot rise.
    """

    tests: pd.DataFrame
    periods: Mapping[str, float]
    mean_cumulative: pd.DataFrame
    warnings: tuple[BayesrelWarning, ...]
    mean_cumulative_at: pd.DataFrame
    unwatched: tuple[tuple[float, float], ...]
    history: History

    @property
    def mean_cumulative_cost(self) -> pd.DataFrame:
        """The ``mean`` cost of a system's failures and PMs by each ``time``; empty if no costs are on record."""
        return mean_cumulative_cost(self.history)


def trend_of(
    history: History, at: float | Iterable[float | str] = (), split: float | None = None, level: float = 0.95
) -> Trend:
    """Test for a trend, and work out the mean cumulative function."""
    level = probability(option("level"), level)
    require_events(history, "A test of trend", f"{command('fit')} tells whether the hazard rises with age.")
    spans = watched(history)
    if not len(spans.failure_time):
        raise InputError(
            "A trend test needs a failure before the end of the record. "
            f"With so little, use {command('fit')} with {option('experts')} or {option('priors')}."
        )
    asked = {
        str(age): _age_from(age)
        for age in (at if isinstance(at, Iterable) and not isinstance(at, str) else [] if at is None else [at])
    }
    tests, periods = _tests(history, spans, split)
    notes = [*_doubts(history, spans), *_decided_by_bursts(history, tests)]
    curve = mean_cumulative(history, level, list(asked.values()))
    at_ages = mean_cumulative_at(curve, spans, list(asked.values()), level)
    at_ages.index = pd.Index(asked, name="age", dtype=object)
    return Trend(tests, periods, curve, tuple(notes), at_ages, tuple(spans.unwatched), history)


def _age_from(given: object) -> float:
    with suppress(ValueError):
        if 0 <= (age := float(str(given))) < np.inf:
            return age
    raise InputError(f"{option('at')} is {given!r}. Give an age, zero or more.")


def _tests(history: History, spans: Watched, split: float | None) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the table of tests, and the F test's two periods."""
    times, lengths = spans.failure_time, spans.length[spans.failure_system]
    seen = np.concatenate(_statistics(spans, times[None], spans.failure_age[None]))
    worsening, improving, method = special.ndtr(-seen), special.ndtr(seen), "normal"
    if history.failures < _SIMULATE_BELOW:
        uniform = _uniform_times(spans)
        null = np.array(_statistics(spans, uniform, spans.ages_at(spans.failure_system, uniform)))
        exceeding = (null >= seen[:, None]).sum(axis=1)
        worsening = np.where(np.isnan(seen), np.nan, (exceeding + 0.5) / (_SIMULATIONS + 1))
        improving, method = 1 - worsening, "simulated"
    log_test, degrees = float(2 * np.log(lengths / times).sum()), 2 * len(times)
    periods, ratio, tails = _between_periods(history, split)
    rows = {
        "laplace": (seen[0], worsening[0], improving[0], method),
        "log_test": (log_test, special.chdtr(degrees, log_test), special.chdtrc(degrees, log_test), "chi-square"),
        "lewis_robinson": (seen[1], worsening[1], improving[1], method),
        "f_test": (ratio, *tails, "F"),
    }
    table = {name: (value, 2 * min(worse, better), worse, how) for name, (value, worse, better, how) in rows.items()}
    tests = pd.DataFrame.from_dict(table, orient="index", columns=["statistic", "p_value", "p_worsening", "method"])
    return tests, periods


def _doubts(history: History, spans: Watched) -> list[DataWarning]:
    gaps = listing(f"{number(low, 5)} to {number(high, 5)}" for low, high in spans.unwatched if low > 0)
    has_pm = f"Trend tests ignore PM, which can hide wear. {command('fit')} allows for it."
    unwatched = f"No system was watched at the ages {gaps}, so the mean cumulative function lacks whatever failed then."
    return those_that_apply(
        DataWarning, ("trend-ignores-pm", history.pm_count, has_pm), ("nobody-at-risk", gaps, unwatched)
    )


def _decided_by_bursts(history: History, tests: pd.DataFrame) -> list[DataWarning]:
    if (bursts := bursts_in(history)) is None or not len((spans := watched(bursts.merged)).failure_time):
        return []
    without = _tests(bursts.merged, spans, None)[0]
    (direction, p_value), (other, other_p_value) = clearest(tests), clearest(without)
    if direction == other or max(p_value, other_p_value) < 2 * min(p_value, other_p_value):
        return []
    effect = f"the smallest p-value is {number(p_value, 2)} with them, and {number(other_p_value, 2)} without"
    return [bursts.warning(effect)]


def _uniform_times(spans: Watched) -> np.ndarray:
    """Draw rows of watched times at failure under a constant rate, with the record's counts.

    They are always the same.
    """
    system = spans.failure_system
    shares = np.random.default_rng(0).random((_SIMULATIONS, len(system)))
    return (np.sort(system + shares) - system) * spans.length[system]


def _statistics(spans: Watched, times: np.ndarray, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Laplace's and Lewis-Robinson's statistics, for each row of watched times and the true ages at them."""
    system, closing = spans.failure_system, np.flatnonzero(spans.stops_at_failure)
    laplace = (ages - spans.mean_age[system]).sum(axis=1) / np.sqrt(spans.age_variance[system].sum())
    order = np.argsort(np.concatenate([system, closing]), kind="stable")
    system = np.concatenate([system, closing])[order]
    times = np.hstack([times, np.broadcast_to(spans.length[closing], (len(times), len(closing)))])[:, order]
    _, firsts, counts = np.unique(system, return_index=True, return_counts=True)
    gaps = np.diff(times, prepend=0)
    gaps[:, firsts] = times[:, firsts]
    # Each gap against its own system's mean, so that systems with different rates do not look irregular.
    relative = gaps / np.repeat(np.add.reduceat(gaps, firsts, axis=1) / counts, counts, axis=1)
    with np.errstate(all="ignore"):
        variation = np.sqrt(((relative - 1) ** 2).sum(axis=1) / (counts - 1).sum())
        return laplace, np.where(variation > 1e-9, laplace / variation, np.nan)


def _between_periods(history: History, split: float | None) -> tuple[dict[str, float], float, tuple[float, float]]:
    """Return the two periods, the ratio of their mean gaps, and its upper and lower tails."""
    intervals = history.intervals
    ages = np.sort(intervals.time[intervals.action == FAILURE])
    at = float(ages[(len(ages) - 1) // 2]) if split is None else positive_number(option("split"), split)
    earlier, before = int((ages <= at).sum()), float(_exposure_before(history, at).sum())
    later, after = len(ages) - earlier, history.exposure - before
    periods = {
        "split": at,
        "failures_before": earlier,
        "exposure_before": before,
        "failures_after": later,
        "exposure_after": after,
    }
    if earlier and later:
        share = _share_expected_before(history, at)
        ratio = share / earlier / ((1 - share) / later)
        tails = special.fdtrc(2 * earlier, 2 * later, ratio), special.fdtr(2 * earlier, 2 * later, ratio)
        return periods, ratio, tails
    if split is not None:
        raise InputError(
            f"{option('split')} {at:g} leaves a period with no failures. Choose an age from {ages[0]:g} up to "
            f"{ages[-1]:g}."
        )
    return periods, np.nan, (np.nan, np.nan)


def _share_expected_before(history: History, split: float) -> float:
    """Return the share of the failures that would come by an age, if each system kept to its own constant rate.

    Pooled exposures would mistake a difference between systems of unlike ages for a trend.
    """
    intervals = history.intervals
    before, whole, failures = (
        np.bincount(intervals.system, amounts)
        for amounts in (_exposure_before(history, split), intervals.length, intervals.action == FAILURE)
    )
    return float(np.average(before[whole > 0] / whole[whole > 0], weights=failures[whole > 0]))


def _exposure_before(history: History, age: float) -> np.ndarray:
    intervals = history.intervals
    return np.asarray(np.clip(age - intervals.time + intervals.length, 0, intervals.length))


def clearest(tests: pd.DataFrame) -> tuple[str | None, float]:
    """Return how failures are coming, if any test shows it clearly; and the smallest p-value."""
    shown = tests.drop("f_test").sort_values("p_value").iloc[0]
    direction = "faster" if shown["p_worsening"] < 0.5 else "more slowly"
    # The smallest of three closely related p-values must clear half the threshold.
    return direction if shown["p_value"] < SIGNIFICANT / 2 else None, float(shown["p_value"])
