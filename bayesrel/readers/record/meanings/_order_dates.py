"""Which of an order's dates tells when its event came, and which columns hold their times of day."""

import re

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import DAY
from bayesrel.data._words import plain_word
from bayesrel.readers._dates import holds_clock_times, holds_dates
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import (
    INSTALLATION,
    METERS,
    REPORTED,
    date_columns,
    date_strength,
    free_columns,
)
from bayesrel.readers.record.meanings._side_roles import dates_in
from bayesrel.readers.tables._source_table import SourceTable

# From the header that most surely tells when the work was done.
_DONE = (r"act(ual)?[._]*start|work_(start|date)|date_of_work", r"act(ual)?[._]*(fin|end)|complet|finish|done|perform")
_ORDERED = r"report|open|rais|notif|log|request|creat|sched|target|plan|due"
NOT_DONE = "\0 not done"  # a column that no file has


def with_roles_beside_dates(table: SourceTable, options: Options) -> SourceTable:
    """Give their roles to the columns that complete a dated log: times of day, and dates of installation."""
    if table.roles.get("date") != "date":
        return table
    if not table.column_for("time_of_day") and "time_of_day" not in table.named:
        table = table.using(clock, "time_of_day") if (clock := clock_beside(table, "date")) else table
    # Most outages last less than a day, so their times of day matter.
    if (restored := table.column_for("restored")) and table.column_for("time_of_day"):
        table = table.using(clock, "time_restored") if (clock := clock_beside(table, restored)) else table
    if "installed" not in {*table.cells, *table.named, *table.distinct("event")[1]} and options.register is None:
        for column in [c for c in free_columns(table, options.kept, INSTALLATION) if holds_dates(table, c)][:1]:
            table = table.renamed(column, "installed").remarking(f"Took {column} as the date of installation.")
    if "date" not in table.named:
        for column in [c for c in free_columns(table, options.kept, METERS) if table.text(c).any()]:
            remedy = f"To count by the meter, give {option('columns', {'time': column})}."
            table = table.remarking(f"Took the times from {table.header('date')}, and not from {column}. {remedy}")
    return table


def clock_beside(table: SourceTable, column: str) -> str | None:
    """Return the unused column of times of day that follows a column of dates, as SAP has them."""
    columns = list(table.cells)
    for beside in columns[columns.index(column) + 1 :][:1]:
        says_time = re.search(r"time|zeit|heure|hora|\(t\)|malf", plain_word(table.header(beside)))
        if says_time and beside in table.unused and holds_clock_times(table, beside):
            return str(beside)
    return None


def with_dates_of_events(table: SourceTable, options: Options, events: np.ndarray) -> SourceTable:
    """Date each failure by when it was reported, and each PM by when it was done.

    A PM with no date of work is marked in the column `NOT_DONE`. `events` has each row's standard word.
    """
    if table.roles.get("date") != "date" or "date" in table.named:
        return table
    dates, header = date_columns(table, options.kept), table.header("date")
    is_failure, is_pm = events == "failure", np.char.startswith(events.astype(str), "pm")
    sooner = [column for column, strength in dates.items() if strength >= max(REPORTED, date_strength(header) + 1)]
    if sooner and is_failure.any() and not _mostly_later(table.take(is_failure), sooner[0], options):
        table = _dated_by(table, sooner[0], is_failure, "failures")
    done = [column for words in _DONE for column in dates if re.search(words, plain_word(column))]
    if done and is_pm.any() and re.search(_ORDERED, plain_word(header)):
        is_undone = is_pm & np.all([table.text(column) == "" for column in done], axis=0)
        for column in reversed(dict.fromkeys(done)):
            table = _dated_by(table, column, is_pm, "PM")
        # An export may fill in its dates of work only for repairs.
        table = table.assign({NOT_DONE: is_undone}) if is_undone.any() and (is_pm & ~is_undone).any() else table
    return table


def _mostly_later(table: SourceTable, column: str, options: Options) -> bool:
    """Tell whether a column's dates follow the table's own, as when failures are logged some days after they came."""
    try:
        other, usual = (dates_in(table, c, options.date_order) for c in (column, "date"))
    except InputError:
        return False  # The reader of times names the row.
    return bool(np.count_nonzero(other // DAY > usual // DAY) > np.count_nonzero(other // DAY < usual // DAY))


def _dated_by(table: SourceTable, column: str, rows: np.ndarray, what: str) -> SourceTable:
    rows = rows & (table.text(column) != "")
    if not rows.any():
        return table
    cells = {"date": np.where(rows, table.cells[column].to_numpy(object), table.cells["date"].to_numpy(object))}
    if clock := table.column_for("time_of_day"):
        cells[clock] = np.where(rows, table.text(clock_beside(table, column) or ""), table.text(clock))
    remark = f"Dated the {what} by {table.header(column)}, where it is filled in."
    return table.assign(cells).using(column, f"date of {what}").remarking(remark)
