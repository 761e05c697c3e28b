"""A record of events, cut at an age of each system, or at a date."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data.failures._classes import part_of
from bayesrel.data.failures._events import END, FAILURE, START, Events
from bayesrel.data.failures._history import History, event_lists
from bayesrel.data.failures._windows import changes

_BY_CHANCE = 0.05  # the share of systems whose last failure may just happen to fall at the end


def watched_ages(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Return the age at which each system's record opens, and that at which it closes."""
    intervals, count = history.intervals, len(history.systems)
    opens = intervals.window_age[np.searchsorted(intervals.window_system, np.arange(count))]
    return opens, history.events.extreme(np.fmax, count)


def _seconds_down(history: History) -> np.ndarray:
    """Return how long each event of a dated record stopped its system's age."""
    assert history.calendar is not None
    events, outages = history.events, history.outages
    hours = np.nan_to_num(outages.lengths[events.row]) if outages else np.zeros(len(events))
    return np.asarray(
        hours * (events.code >= FAILURE) * (history.calendar.downtime > 0)[events.system] * SECONDS_IN["hours"]
    )


def event_moments(history: History) -> np.ndarray:
    """Return the moment of each event of a dated record, whose ages leave out the time spent down."""
    assert history.calendar is not None
    events = history.events
    down_since = pd.Series(_seconds_down(history))[::-1].groupby(events.system[::-1]).cumsum().to_numpy()[::-1]
    return np.asarray(history.calendar.moments(events.system, events.time) - down_since)


def ages_on(history: History, moment: float) -> np.ndarray:
    """Return the age of each system of a dated record at a moment."""
    calendar, down = history.calendar, _seconds_down(history)
    assert calendar is not None
    down_since = np.bincount(history.events.system, np.clip(event_moments(history) + down - moment, 0, down))
    return np.asarray((moment - calendar.origins - calendar.downtime + down_since) / SECONDS_IN[calendar.unit])


def as_it_stood(history: History, ages: np.ndarray, today: float | None) -> History:
    """Return the history as it would have been read `today`, when its systems had these ages."""
    past, had_left = until(history, ages), ~history.in_service & (watched_ages(history)[1] <= ages)
    retired = tuple(history.systems[at] for at in np.flatnonzero(had_left))
    return replace(past, retired=retired, meters={}, calendar=past.calendar and replace(past.calendar, as_of=today))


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
    cut_off = events.system[firsts]
    lists["events"] = lists["events"].with_marks(END, cut_off, ages[cut_off], rows).in_time_order()
    return part_of(replace(history, logged=None), lists)


def stops_at_failures(history: History) -> bool:
    """Tell whether an undated fleet's records were ended by their own failures, so that the ends are no one moment."""
    intervals = history.intervals
    last = np.flatnonzero(np.diff(intervals.system, append=-1))
    stopped = int((intervals.action[last] == FAILURE).sum())
    return history.calendar is None and stopped > max(1, _BY_CHANCE * len(last))
