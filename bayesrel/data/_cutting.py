"""A record of events, cut at an age of each system."""

from dataclasses import replace

import numpy as np

from bayesrel.data._classes import part_of
from bayesrel.data._events import END, FAILURE, START, Events
from bayesrel.data._history import History, event_lists
from bayesrel.data._windows import changes

_BY_CHANCE = 0.05  # the share of systems whose last failure may just happen to fall at the end


def watched_ages(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Return the age at which each system's record opens, and that at which it closes."""
    intervals, count = history.intervals, len(history.systems)
    opens = intervals.window_age[np.searchsorted(intervals.window_system, np.arange(count))]
    return opens, history.events.extreme(np.fmax, count)


def until(history: History, ages: np.ndarray) -> History:
    """Return the history as it stood at these ages. A system that had not yet been watched is left out."""
    events, was_watched = history.events, ages > watched_ages(history)[0]

    def is_past(events: Events) -> np.ndarray:
        cut = ages[events.system]
        return np.asarray(
            was_watched[events.system] & np.where(events.code == START, events.time < cut, events.time <= cut)
        )

    lists = {name: events.take(is_past(events)) for name, events in event_lists(history).items() if name != "logged"}
    # The first event that is cut off becomes the end, unless watching had stopped before it.
    later = np.flatnonzero(~is_past(events) & was_watched[events.system])
    firsts = later[changes(events.system[later])] if len(later) else later
    firsts = firsts[events.code[firsts] != START]
    rows = events.row[np.where(changes(events.system)[firsts], firsts, firsts - 1)]
    lists["events"] = _in_order(
        lists["events"].with_marks(END, events.system[firsts], ages[events.system[firsts]], rows)
    )
    return part_of(replace(history, logged=None), lists)


def _in_order(events: Events) -> Events:
    return events.take(np.lexsort((events.time, events.system)))


def stops_at_failures(history: History) -> bool:
    """Tell whether an undated fleet's records were ended by their own failures, so that the ends are no one moment."""
    intervals = history.intervals
    last = np.flatnonzero(np.diff(intervals.system, append=-1))
    stopped = int((intervals.action[last] == FAILURE).sum())
    return history.calendar is None and stopped > max(1, _BY_CHANCE * len(last))
