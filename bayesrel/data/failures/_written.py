"""The rows that a log needs, beyond its events, to be written as a table that reads back the same."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesrel.data._table import Table
from bayesrel.data.failures._events import CHANGE, END, FAILURE, Events, joined_events, rows_in_force
from bayesrel.data.failures._windows import changes


def with_changes(events: Events, marks: Events, table: Table, columns: Sequence[str]) -> Events:
    """Add a `change` wherever some columns take new values between events. `marks` say from when each row's hold."""
    marks = marks.in_time_order()
    # A start or an end that the reader added has borrowed some row. It must not bring back that row's values.
    row_time = np.full(len(table), np.nan)
    row_time[marks.row] = marks.time
    borrowed = (events.code < FAILURE) & (row_time[events.row] != events.time)
    in_force = rows_in_force(marks, events.system, events.time)
    events = replace(events, row=np.where(borrowed & (in_force >= 0), in_force, events.row))
    is_new = changes(*(table.distinct(column)[0][marks.row] for column in columns))
    unsaid = marks.take(is_new & ~changes(marks.system) & ~np.isin(marks.row, events.row))
    return joined_events([events, replace(unsaid, code=np.full(len(unsaid), CHANGE))])


def with_ends_of_retired(events: Events, in_service: np.ndarray) -> Events:
    """Return the events in order, with an end for each retired system, since only an end can say that it was."""
    events = events.in_time_order()
    is_last = np.roll(changes(events.system), -1)
    unended = events.take(is_last & ~in_service[events.system] & (events.code != END))
    return events.with_marks(END, unended.system, unended.time, unended.row).in_time_order()
