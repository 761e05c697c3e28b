"""Rows and dates that could change the answer."""

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning
from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data._table import Table
from bayesrel.data.failures._events import FAILURE, FILTERED, INSTALLED, START, Events
from bayesrel.data.failures._windows import changes
from bayesrel.readers._dates import far_from_the_rest, refuse_far_dates

_LONGEST_LIFE = 60 * SECONDS_IN["years"]


def far_filtered_end(events: Events, table: Table) -> list[DataWarning]:
    """Warn of a filtered row far beyond all others.

    Such a row keeps its system's exposure, but this one may be a slip.
    """
    last = int(events.time.argmax())
    others = np.delete(events.time, last)
    if events.code[last] != FILTERED or len(others) < 2 or events.time[last] - others.max() <= 3 * np.ptp(others):
        return []
    message = (
        f"{table.place(events.row[last])}, is filtered out, but its system counts as watched until then, long after "
        f"every other row. If it was not, give {option('observed_to')}."
    )
    return [DataWarning(message, "filtered-row-ends-record")]


def kept_copies(events: Events, table: Table) -> list[DataWarning]:
    """Warn of tied rows that other columns show to be one work order, entered twice. `events` are in order."""
    repeats = ~changes(events.system, events.time, events.code) & (events.code >= FAILURE)
    if not repeats.any() or not set(table.cells) - {"system"} or not table.cells.index.is_unique:
        return []
    tied = events.take(repeats | np.roll(repeats, -1))
    tied = tied.take(np.sort(np.unique(tied.row, return_index=True)[1]))
    rows = table.take(tied.row)
    cells = pd.DataFrame({column: rows.text(column) for column in table.cells})
    cells[0], cells[1] = tied.time, tied.code
    if not (copies := cells.duplicated().to_numpy()).any():
        return []
    message = (
        f"Kept {counted(int(copies.sum()), 'exact repeat')} of a row (first at {rows.place(int(copies.argmax()))})."
    )
    return [DataWarning(f"{message} To drop repeats, give {option('drop_duplicates', True)}.", "repeated-rows")]


def without_far_dates(events: Events, table: Table) -> Events:
    """Refuse dates that lie decades from all others. An old machine's installation may well do so."""
    opens, among_all = np.isin(events.code, (INSTALLED, START)), far_from_the_rest(events.time)
    if opens.all():
        return events
    far = np.zeros(len(events), dtype=bool)
    far[~opens] = far_from_the_rest(events.time[~opens])
    usual = events.time[~among_all]
    far |= among_all & (
        (events.time > usual.max() + _LONGEST_LIFE) | (events.time < usual.min() - _LONGEST_LIFE) | (events.time == 0)
    )
    bad = far & (events.code != FILTERED)
    refuse_far_dates(table, events.row[bad], events.time[bad])
    return events.take(~far)
