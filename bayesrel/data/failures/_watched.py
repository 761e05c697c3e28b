"""The time for which each system was watched: the union of its windows."""

from dataclasses import dataclass

import numpy as np

from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History


@dataclass(frozen=True)
class Watched:
    """The windows in which systems were watched, on which failures are uniform under a constant rate.

    Attributes
    ----------
    length, mean_age, age_variance
        For each system: its watched time, and the moments of an age drawn evenly from it.
    failure_system, failure_time
        For each failure but one that ends a record: its system, and that system's watched time so far.
    stops_at_failure
        For each system, whether a failure ends its record.
    """

    opens: np.ndarray
    closes: np.ndarray
    length: np.ndarray
    mean_age: np.ndarray
    age_variance: np.ndarray
    failure_system: np.ndarray
    failure_time: np.ndarray
    failure_age: np.ndarray
    stops_at_failure: np.ndarray

    def ages_at(self, system: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Return the true ages at which systems have been watched for so long."""
        elapsed = (np.cumsum(self.length) - self.length)[system] + time
        before = np.cumsum(self.closes - self.opens) - (self.closes - self.opens)
        window = np.searchsorted(before, elapsed, side="right") - 1
        return np.asarray(self.opens[window] + elapsed - before[window])

    @property
    def unwatched(self) -> list[tuple[float, float]]:
        """The spans of age, up to the oldest, at which no system was watched."""
        order = np.flatnonzero(self.closes > self.opens)
        order = order[np.argsort(self.opens[order])]
        opens, reached = self.opens[order], np.append(0.0, np.maximum.accumulate(self.closes[order])[:-1])
        return list(zip(reached[opens > reached].tolist(), opens[opens > reached].tolist(), strict=True))


def watched(history: History) -> Watched:
    intervals, count = history.intervals, len(history.systems)
    system, last = intervals.window_system, intervals.last
    opens, closes = intervals.window_age, intervals.time[last]
    spans, middles = closes - opens, (opens + closes) / 2
    length = np.bincount(system, spans, count)
    shares = spans / np.where(length > 0, length, 1)[system]
    mean = np.bincount(system, shares * middles, count)
    variance = np.bincount(system, shares * (spans**2 / 12 + (middles - mean[system]) ** 2), count)
    elapsed = np.cumsum(spans) - spans
    earlier = elapsed - elapsed[np.searchsorted(system, system)]
    free = intervals.action == FAILURE
    free[last[intervals.window_stops_at_failure]] = False
    window, ages = intervals.window[free], intervals.time[free]
    stops = np.bincount(system, intervals.window_stops_at_failure, count) > 0
    return Watched(
        opens, closes, length, mean, variance, system[window], ages - opens[window] + earlier[window], ages, stops
    )
