"""The times between a record's events."""

from dataclasses import dataclass

import numpy as np

from bayesrel.data.failures._events import END, FAILURE, START, Events
from bayesrel.data.failures._windows import window_openings


@dataclass(frozen=True)
class Intervals:
    """The record as likelihoods see it: windows of unbroken observation, cut at each action.

    Window `w` holds the intervals from `first[w]` up to `first[w + 1]`.
    """

    length: np.ndarray
    action: np.ndarray  # the event code that ends each interval
    time: np.ndarray  # the system's age at that event
    system: np.ndarray
    window: np.ndarray
    first: np.ndarray
    window_system: np.ndarray
    window_age: np.ndarray
    window_earlier_failures: np.ndarray
    window_stops_at_failure: np.ndarray

    @property
    def last(self) -> np.ndarray:
        """Each window's last interval."""
        return self.first[1:] - 1

    @property
    def window_end(self) -> np.ndarray:
        """The age at which each window closes."""
        return np.asarray(self.time[self.last])


def intervals_of(events: Events) -> Intervals:
    """Cut a log, whose events are in order, into its intervals."""
    opens = window_openings(events)
    window = np.cumsum(opens) - 1
    starts = events.code == START
    before = np.where(starts, events.time, np.where(opens, 0.0, np.roll(events.time, 1)))
    length = events.time - before
    # A start row, or an end at the moment of the last action, adds no interval; but no window is left empty.
    kept = ~starts & ~((events.code == END) & (length == 0))
    kept |= opens & (np.bincount(window, weights=kept) == 0)[window]
    return Intervals(
        length=length[kept],
        action=np.maximum(events.code[kept], END),
        time=events.time[kept],
        system=events.system[kept],
        window=window[kept],
        first=np.searchsorted(window[kept], np.arange(window[-1] + 2)),
        window_system=events.system[opens],
        window_age=np.where(starts, events.time, 0.0)[opens],
        window_earlier_failures=events.earlier_failures[opens],
        window_stops_at_failure=events.code[np.roll(opens, -1)] == FAILURE,
    )
