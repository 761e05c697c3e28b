"""What the rows of one log say: each one's event, time, count, and the like."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._table import BadRowsError
from bayesrel.data._words import plain_word
from bayesrel.data.failures._classes import with_distinct_systems
from bayesrel.data.failures._events import START, event_codes
from bayesrel.readers._systems import refuse_placeholder_systems
from bayesrel.readers._times import Times, read_times, time_column
from bayesrel.readers.record.clocks._downtime import back_in_service, outage_lengths
from bayesrel.readers.record.clocks._meters import dates_of_readings, with_unrecorded_readings
from bayesrel.readers.record.layouts._layouts import Log
from bayesrel.readers.record.layouts._other_tools import rows_from_surpyval
from bayesrel.readers.record.layouts._spells import rows_from_spells
from bayesrel.readers.record.layouts._wide import rows_from_wide
from bayesrel.readers.record.meanings._codes import event_words, read_earlier_failures, with_standard_events
from bayesrel.readers.record.meanings._copies import with_one_row_an_order, with_one_system_a_row
from bayesrel.readers.record.meanings._filter import chooses_systems, whole_systems_failing
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._order_dates import NOT_DONE
from bayesrel.readers.record.meanings._order_status import called_off
from bayesrel.readers.record.meanings._roles import dated_rows, free_columns, is_fixed_by_system
from bayesrel.readers.record.meanings._side_roles import dates_in, entries, read_counts
from bayesrel.readers.tables._marks import with_doubts_on_marks
from bayesrel.readers.tables._source_table import SourceTable

_FAILED_CONDITION = "\0 failed condition"  # a column that no file has
# Words such as "removed" would serve in a register, but in a log they may tell of a part.
_RETIRED = r"\w*(retire|decommission|scrapped|disposed|disposal_date|sold)\w*"
_STATUS_OF_SYSTEM = r"(asset|equipment|unit|machine|system)_?(status|state)"


@dataclass(frozen=True)
class Rows:
    """A log with a row for each event.

    Attributes
    ----------
    values
        Beside the table's rows: `time`, `count`, `earlier_failures` and `is_gap`; and, where the table has them,
        `installed`, `entry`, `entry_age`, `restored`, `outage`, `read_on`, `is_retired` and `retired_on`. Times
        are on the scale of `times`.
    """

    table: SourceTable
    layout: str
    times: Times
    values: pd.DataFrame


def event_rows(log: Log, options: Options, register: SourceTable | None) -> SourceTable:
    """Return the log with a row for each event, and with standard words.

    Rows that fail a filter stay, as `filtered`.
    """
    table, meanings = log.table, log.meanings
    if log.layout == "wide":
        table, meanings = rows_from_wide(table, options), {"filtered": "filtered"}
    table, reasons = _with_failed_conditions(table, options, register, event_words(table, meanings, log.event))
    if log.layout == "SurPyval":
        table = rows_from_surpyval(table, options.meanings)
    if log.event or "event" not in table:
        table, meanings = table.assign({"event": "failure"}), {"failure": log.event or "failure"}
    # A row that is no event may still hold the last reading of an old meter.
    whole, filtered = table, table.cells[_FAILED_CONDITION].to_numpy() >= 0
    table = with_standard_events(table, meanings, filtered, options.meter_restarts)
    failed = np.where(table.cells["event"] == "filtered", table.cells[_FAILED_CONDITION], -1)
    table = replace(table, cells=table.cells.drop(columns=_FAILED_CONDITION))
    for at, why in enumerate(reasons):
        table = table.counting_dropped(failed == at, why)
    if options.register is None:
        table = noting_lost_systems(table, whole)
    if not len(table):
        return table
    if log.layout not in ("wide", "spells"):
        table = with_one_row_an_order(_without_continuations(table)) if log.layout == "standard" else table
        table = with_one_system_a_row(table, () if register is None else register.distinct("system")[1].tolist())
    if options.by and not options.has_other_tables:
        distinct, notes = with_distinct_systems(table, options.by)
        table = replace(table, cells=distinct.cells, notes=(*table.notes, *notes))
    if log.layout == "spells":
        table = rows_from_spells(table)
    return table


def _with_failed_conditions(
    table: SourceTable, options: Options, register: SourceTable | None, events: np.ndarray
) -> tuple[SourceTable, list[str]]:
    """Mark each row with the first reason for leaving it out: a filter, its status, or a PM's missing date of work."""
    failed, reasons = np.full(len(table), -1), [f"not {condition}" for condition in options.conditions]
    for at, condition in reversed(list(enumerate(options.conditions))):
        failed[fails := condition.fails(table)] = at
        if register is not None and chooses_systems(condition, [table], register):
            continue
        if emptied := whole_systems_failing(condition, table, fails):
            message = (
                f"{option('where', str(condition))} leaves {listing(emptied)} with no events, but their time in "
                "service still counts. To fit some systems alone, filter on a column of the register, or use "
                f"{option('by')}."
            )
            table = table.noting("filter-empties-systems", message)
    is_undone = table.cells[NOT_DONE].to_numpy(bool) if NOT_DONE in table else np.zeros(len(table), dtype=bool)
    table = replace(table, cells=table.cells.drop(columns=NOT_DONE, errors="ignore"))
    table, found = called_off(table, options, np.where(events == "", "unknown", events))
    for rows, why in [*found, (is_undone, "PM with no date of work")]:
        failed[rows & (failed < 0)] = len(reasons)
        reasons.append(why)
    return table.assign({_FAILED_CONDITION: failed}), reasons


def noting_lost_systems(table: SourceTable, whole: SourceTable) -> SourceTable:
    """Warn of the systems of which `whole` has rows, and the table has none left."""
    if len(table) == len(whole):
        return table
    if not (lost := sorted(set(whole.distinct("system")[1]) - {"", *table.distinct("system")[1]})):
        return table
    message = (
        f"Every row of {listing(lost)} was dropped, so its time in service does not count. "
        "If that is a system that ran without failing, give it an end row."
    )
    return table.noting("system-dropped", message)


def _without_continuations(table: SourceTable) -> SourceTable:
    """Leave out an entry's further lines, which share one merged cell for their time and differ in no event."""
    column = time_column(table)
    if not table.inherited.get(column):
        return table
    continues = table.cells.index.isin(table.inherited[column])
    entries = pd.DataFrame({"entry": np.cumsum(~continues), **{name: table.text(name) for name in ("system", "event")}})
    repeats = continues & entries.duplicated().to_numpy()
    if column == "gap":
        same_system = continues & entries[["entry", "system"]].duplicated().to_numpy()
        table = table.assign({"gap": np.where(same_system, 0.0, table.cells["gap"])})
    return table.without(repeats, f"more lines of an entry, under one merged {column}", could_be_data=False)


def read_logs(tables: Sequence[SourceTable], layouts: Sequence[str], options: Options) -> list[Rows]:
    """Read the rows of each log.

    One whose dates leave the order of day and month open follows another that shows it.
    """
    found: dict[int, Rows] = {}
    errors: dict[int, InputError] = {}
    for at, (table, layout) in enumerate(zip(tables, layouts, strict=True)):
        try:
            found[at] = _read(table, layout, options, options.date_order)
        except BadRowsError:
            raise
        except InputError as error:
            errors[at] = error
    orders = {rows.times.date_order for rows in found.values()} - {None, "ymd"}
    for at, first_error in errors.items():
        if len(orders) != 1:
            raise first_error
        rows = _read(tables[at], layouts[at], options, order := min(map(str, orders)))
        found[at] = replace(rows, table=noting_borrowed_order(rows.table, order))
    return [found[at] for at in range(len(tables))]


def noting_borrowed_order(table: SourceTable, order: str) -> SourceTable:
    return table.remarking(f"Read the dates in the order {order}, as another table has them.")


def _read(table: SourceTable, layout: str, options: Options, order: str | None) -> Rows:
    """Read a log. Faults in rows that are filtered out are excused, unless other rows depend on those."""
    rows_depend = layout == "spells" or time_column(table) == "gap"
    while True:
        try:
            return _rows_of(table, layout, options, order)
        except BadRowsError as error:
            is_filtered = (table.cells["event"] == "filtered").to_numpy()
            excused = table.cells.index.isin(error.places[table.source]) & is_filtered
            if rows_depend or not excused.any() or excused.all():
                raise
            table = table.take(~excused)


def _rows_of(table: SourceTable, layout: str, options: Options, order: str | None) -> Rows:
    refuse_placeholder_systems(table)
    numeric = [column for column, role in table.roles.items() if role not in ("system", "event", "cost")]
    table = with_doubts_on_marks(table, numeric)
    table, times = with_unrecorded_readings(table, read_times(table, options.time_unit, order), options)
    table, retirements = _retirements(table, options.kept, times.date_order) if times.dated else (table, {})
    values = _values(table, times) | retirements
    table = replace(table, notes=(*table.notes, *times.notes)).remarking(*times.remarks)
    table, restored = back_in_service(table, times, options)
    table, read_on = dates_of_readings(table, times, options)
    more = {"restored": restored, "outage": outage_lengths(table, times, restored), "read_on": read_on}
    values |= {name: given for name, given in more.items() if given is not None}
    return Rows(table, layout, times, pd.DataFrame(values))


def _values(table: SourceTable, times: Times) -> dict[str, np.ndarray]:
    codes = event_codes(table.cells["event"].to_numpy(object))[0]
    values = {
        "time": times.values,
        "count": read_counts(table, codes == 0),
        "earlier_failures": read_earlier_failures(table, codes == START),
        "is_gap": np.full(len(table), time_column(table) == "gap"),
    }
    if "installed" in table:
        if not times.dated:
            remedy = f"Give dates for the events too, or {option('columns', {'installed': ''})}."
            raise InputError(f"{table.source} has dates of installation beside ages. {remedy}")
        values["installed"] = dates_in(table, "installed", times.date_order)
    if column := table.column_for("entry"):
        values |= entries(table, column, times, times.date_order)
    if column := table.column_for("end"):
        raise InputError(
            f"{option('columns', {'end': table.header(column)})} is for a register, or for {option('layout', 'wide')}. "
            f"Here, give each system an end row, or use {option('observed_to')}."
        )
    return values


def _retirements(
    table: SourceTable, kept: Collection[str], date_order: str | None
) -> tuple[SourceTable, dict[str, np.ndarray]]:
    """Read `is_retired`, and any `retired_on`, from a date or a status that is repeated on each of a system's rows."""
    for column in free_columns(table, kept, _RETIRED):
        if is_fixed_by_system(table, column) and (rows := dated_rows(table, column)).any():
            dates, dated = np.full(len(table), np.nan), table.take(rows)
            dates[rows] = dates_in(dated, column, date_order)
            return table.using(column, "retired"), {"retired_on": dates, "is_retired": rows * 1.0}
    for column in free_columns(table, kept, _STATUS_OF_SYSTEM):
        which, words = table.distinct(column)
        says_so = np.array([bool(re.fullmatch(_RETIRED, plain_word(word))) for word in words])
        if says_so.any() and is_fixed_by_system(table, column):
            return table.using(column, "retired"), {"is_retired": says_so[which] * 1.0}
    return table, {}
