"""Columns whose value may change within a system, such as a load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesrel.data.failures._events import FAILURE, Events, joined_events, rows_in_force
from bayesrel.data.failures._history import History
from bayesrel.data.failures._spans import LifeTable, SpanTable
from bayesrel.data.failures._windows import changes


@dataclass(frozen=True)
class Conditions:
    """Spells over which some columns stay the same. The last few are one for each system, as its record leaves it.

    Attributes
    ----------
    window, since_opening
        For each spell within the record: its window, and when in it the spell begins. Empty if nothing changes.
    weight
        Each spell's share of its system's watched time, times the system's units.
    rows
        By column, the row of the table that gives each spell's value.
    """

    window: np.ndarray
    since_opening: np.ndarray
    weight: np.ndarray
    rows: Mapping[str, np.ndarray]


def conditions_of(history: History, columns: Sequence[str]) -> Conditions:
    """Return the values that some columns have over time.

    An empty cell changes nothing; the first also holds earlier.
    """
    table, systems = history.table, np.arange(len(history.systems))
    assert table is not None
    marks = {column: _giving(history, column) for column in columns}
    latest = {column: rows.row[np.searchsorted(rows.system, systems, "right") - 1] for column, rows in marks.items()}
    differs = {
        c: changes(table.distinct(c)[0][column_marks.row]) & ~changes(column_marks.system)
        for c, column_marks in marks.items()
    }
    if not any(each.any() for each in differs.values()):
        units = history.events.count if isinstance(history, LifeTable) else np.ones(len(systems))
        return Conditions(np.empty(0, dtype=np.int64), np.empty(0), units, latest)
    intervals = history.intervals
    if isinstance(history, SpanTable):
        window, time = intervals.window, intervals.window_age
        # Spans with only an exposure all begin at zero, so their order is the table's.
        moments = window.astype(float)
    else:
        window, time = _beginnings(
            history, joined_events([column_marks.take(differs[c]) for c, column_marks in marks.items()])
        )
        moments = time
    system, closes = intervals.window_system[window], intervals.window_end
    lengths = np.where(np.roll(changes(window), -1), closes[window], np.roll(time, -1)) - time
    shares = lengths / np.maximum(np.bincount(system, lengths), 1e-300)[system]
    rows = {
        column: np.r_[rows_in_force(column_marks, system, moments), latest[column]]
        for column, column_marks in marks.items()
    }
    return Conditions(window, time - intervals.window_age[window], np.r_[shares, np.zeros(len(systems))], rows)


def _giving(history: History, column: str) -> Events:
    """Return the marks at which a column has a value, in order."""
    table, events = history.table, history.events
    assert table is not None
    table.refuse_faults(column)
    filled, count = table.text(column) != "", len(history.systems)
    if isinstance(history, SpanTable):
        events = Events(events.system, np.arange(len(events), dtype=float), events.code, events.code, events.row)
    marks = history.value_rows.take(filled[history.value_rows.row])
    unmarked = np.bincount(marks.system, minlength=count) == 0
    marks = joined_events([_after_ties(history, marks), events.take(filled[events.row] & unmarked[events.system])])
    if len(lacking := np.flatnonzero(np.bincount(marks.system, minlength=count) == 0)):
        row = events.row[(events.system == lacking[0]).argmax()]
        raise table.error(row, f"system {history.systems[lacking[0]]} has no {column}. Give it on one of its rows.")
    return marks.in_time_order()


def _after_ties(history: History, marks: Events) -> Events:
    """Move each mark past the failures that were tied with it, which have been spread about their time."""
    failures = history.events.take(history.events.code == FAILURE)
    if not len(failures) or not len(marks):
        return marks
    numbered = replace(failures, row=np.arange(len(failures)))
    latest = rows_in_force(numbered, marks.system, marks.time + 0.499 * history.resolution)
    moved_by = failures.time[latest] - marks.time
    is_tied = (latest >= 0) & (moved_by > 0) & (moved_by < history.resolution / 2)
    return replace(marks, time=np.where(is_tied, failures.time[latest], marks.time))


def _beginnings(history: History, marks: Events) -> tuple[np.ndarray, np.ndarray]:
    """Return the window and the age of each opening, and of each mark within a window; in order."""
    intervals = history.intervals
    opens, closes, each = intervals.window_age, intervals.window_end, np.unique(intervals.window)
    window = rows_in_force(Events(intervals.window_system, opens, each, each, each), marks.system, marks.time)
    within = (opens[window] < marks.time) & (marks.time <= closes[window])
    found = np.unique(np.column_stack([np.r_[each, window[within]], np.r_[opens, marks.time[within]]]), axis=0)
    return found[:, 0].astype(np.int64), found[:, 1]
