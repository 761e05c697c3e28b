"""Dated work orders with a time of restoring, read as cycles of working and repair."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices, counted, listing, number
from bayesrel.data._cycles import DURATIONS, Cycles
from bayesrel.data._table import Table
from bayesrel.data._words import header_word
from bayesrel.data.failures._events import FAILURE, Events
from bayesrel.readers._times import Times
from bayesrel.readers.record._joining import Joined
from bayesrel.readers.record._notes import Notes
from bayesrel.readers.record._record import RecordTables, joined_rows, record_from, unmatched_options
from bayesrel.readers.record._rows import Rows
from bayesrel.readers.record._sources import Sources, open_sources, refuse_unread_sheets
from bayesrel.readers.record._watching import watched_events
from bayesrel.readers.record.cycles._order_cycles import MONTHS_IN, cycle_frame
from bayesrel.readers.record.cycles._outages import Timeline, timeline_of
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._order_dates import clock_beside
from bayesrel.readers.record.meanings._roles import free_columns, holds_dates_or_serials
from bayesrel.readers.tables._open import Source
from bayesrel.readers.tables._source_table import SourceTable, read_rows

# From the header that most surely tells how long a system was down, to the one that least surely does.
_ENDS_OF_OUTAGES = (
    ("restored", r"restor|back|return|resum|restart|remise|repaired|fixed|(^|_)up(_|$)|(malf|outage|down|fail).*end"),
    ("downtime", r"down_?time|(repair|outage|breakdown|down)_(time|dur|hours|hrs|min|days)|(hours|days)_down|^ttr"),
    ("restored", r"(^|_)(end|fin|stop(?!ped))|complet"),
    ("downtime", r"duration|duree|dauer|time_to_repair|reparation"),
    ("restored", r"clos|resolv|repair(?!.*(start|beg))"),
)
_PLANS = "plan|sched|target|due|estim|expect|requir|warrant|cost"
_PERIODS = "period|periode|year|annee"
_TIME_OF_DAY = re.compile(r"[1-9]\d?:\d\d|:\d?[1-9]")  # other than midnight
_FAR_LONGER = 200  # times the median repair: rather a slip in a date


def open_orders(source: Source, options: Options) -> Sources:
    """Open the tables, with two roles that a record of failures leaves unused: an outage's end, and its period."""
    sources = open_sources(source, replace(options, columns={r: h for r, h in options.named.items() if r != "period"}))
    return replace(sources, logs=[_with_end_of_outage(table) for table in sources.logs])


def tells_outages(table: SourceTable) -> bool:
    return bool(table.column_for("restored") or table.column_for("downtime"))


def _with_end_of_outage(table: SourceTable) -> SourceTable:
    if tells_outages(table):
        return table
    words = {column: header_word(table.header(column)) for column in free_columns(table, ())}
    dated = [column for column in table.cells if column == "date" or holds_dates_or_serials(table, column)]
    able = {
        # A lone column of dates tells when the orders began.
        "restored": [column for column in words if column in dated and len(dated) > 1],
        "downtime": [column for column in words if column not in dated and table.text(column).any()],
    }
    tiers = [
        (role, columns)
        for role, pattern in _ENDS_OF_OUTAGES
        if role not in table.named
        and (columns := [c for c in able[role] if re.search(pattern, words[c]) and not re.search(_PLANS, words[c])])
    ]
    if not tiers:
        # It may be empty, or hold something else, of which the reader of its cells has more to say.
        headed = [column for column, word in words.items() if word in able and word not in table.named]
        return table.using(headed[0], words[headed[0]]) if headed else table
    role, columns = tiers[0]
    has_clock = clock_beside(table, columns[0]) or any(map(_TIME_OF_DAY.search, table.distinct(columns[0])[1]))
    if role == "restored" and not has_clock:
        # Most outages last less than a day, which a bare date cannot show.
        role, columns = next((tier for tier in tiers if tier[0] == "downtime"), tiers[0])
    if len(columns) > 1:
        remedy = " or ".join(option("columns", {role: table.header(column)}) for column in columns)
        raise InputError(f"{table.source}: any of {listing(columns)} could end the outages. Give {remedy}.")
    meaning = "when each system ran again" if role == "restored" else "how long each system was down"
    message = (
        f"Took {columns[0]} in {table.source} to tell {meaning}. If that is wrong, give "
        f"{option('columns', {'restored': 'HEADER'})} or {option('columns', {'downtime': 'HEADER'})}."
    )
    table = table.using(columns[0], role)
    return table if words[columns[0]].startswith(role) else table.remarking(message)


def has_dates(table: SourceTable) -> bool:
    return "date" in table or any(holds_dates_or_serials(table, column) for column in table.cells)


def _with_period(table: SourceTable, named: Sequence[str] | None) -> SourceTable:
    found = free_columns(table, (), _PERIODS) if named is None else [*filter(None, map(table.column_headed, named))]
    if not found:
        return table
    # A column may serve twice, as when each system is to be a period of its own.
    copy = table.assign({"\0 period": table.cells[found[0]]}).using("\0 period", "period")
    return copy if found[0] in table.roles else table.using(found[0], "period")


def read_orders(sources: Sources, options: Options, calendar: str | None) -> Cycles:
    """Read cycles from work orders. `calendar` is the length of a period, if periods are not to come from a column."""
    named = options.named.get("period")
    if calendar is not None and calendar not in MONTHS_IN:
        remedy = f"For a column of periods, give {option('columns', {'period': 'HEADER'})}."
        raise InputError(f"{option('period')} is {calendar!r}. {choices(str(calendar), MONTHS_IN)} {remedy}")
    if calendar and named:
        raise InputError(
            f"{option('period')} and {option('columns', {'period': named[0]})} both give periods. Keep one."
        )
    logs = sources.logs if calendar else [_with_period(table, named) for table in sources.logs]
    if named and not logs[0].column_for("period"):
        raise InputError(f"{option('columns', {'period': named[0]})}: {logs[0].source} has no such column.")
    record = record_from(replace(sources, logs=logs), replace(options, layout="events"))
    notes = unmatched_options(record)
    cycles = read_rows(record.tables, options.drop_bad_rows, partial(_cycles, record, calendar))
    refuse_unread_sheets(sources, set(cycles.frame["system"]))
    return replace(cycles, warnings=(*notes, *cycles.warnings))


def _cycles(record: RecordTables, calendar: str | None, *tables: SourceTable) -> Cycles:
    whole, logs, times, read = joined_rows(record, tables)
    source, notes = read[0].source, Notes()
    if not times.dated:
        remedy = f"Name its dates with {option('columns', {'date': 'HEADER'})}, or give a table of uptime, repair_time."
        raise InputError(f"{source} has ages, and work orders need dates to become cycles. {remedy}")
    watched = watched_events(whole, logs, times, record.options, notes)
    whole, events = watched.record, watched.events
    timeline = timeline_of(events, whole.column("restored"), whole.table)
    _require_durations(timeline, source)
    labels = None if calendar else _period_labels(logs)
    frame = cycle_frame(timeline, calendar, labels, whole.table).dropna(subset=DURATIONS, how="all")
    frame = frame.assign(**{name: frame[name] / times.scale for name in DURATIONS}, availability=np.nan)
    frame = frame.assign(system=whole.systems[frame["system"]])
    frame = frame.set_axis([whole.table.place(row) for row in frame.pop("row")])

    notes.left_out["planned work, not a failure"] = np.unique(events.row[events.code > FAILURE])
    _note_doubts_on_orders(timeline, whole.table, times, notes)
    notes.remarks += _remarks_on_scope(timeline, events, whole, times, bool(calendar) or labels is not None)
    # Here an order without an end does not count as one that took no time.
    earlier = [note for table in read for note in table.notes if note.code != "downtime-missing"]
    merged = sum(outage.joined for outage in timeline.outages)
    ledger = record.ledger(notes.entered_in(read, whole.table), merged)
    return Cycles(frame, tuple(frame["period"].unique()), times.unit, (*earlier, *notes.warnings), ledger)


def _period_labels(logs: Sequence[Rows]) -> np.ndarray | None:
    if not any(log.table.column_for("period") for log in logs):
        return None
    columns = [log.table.column_for("period") or "\0 none" for log in logs]
    for log, column in zip(logs, columns, strict=True):
        log.table.refuse_faults(column)
    return np.concatenate([log.table.labels(column) for log, column in zip(logs, columns, strict=True)])


def _require_durations(timeline: Timeline, source: str) -> None:
    if not timeline.outages:
        remedy = f"Say which orders are failures with {option('events', {'CODE': 'failure'})}."
        raise InputError(f"{source} has no failure, so nothing tells how long a repair takes. {remedy}")
    if not any(outage.restored > outage.failed for outage in timeline.outages):
        remedy = (
            f"Give the times of day too, or name each order's length with {option('columns', {'downtime': 'HEADER'})}."
        )
        raise InputError(f"No failure in {source} is restored later than it began, so no repair has a length. {remedy}")
    if not timeline.runs:
        remedy = f"Give {option('observed_from')} and {option('observed_to')}."
        raise InputError(f"{source} shows no system running between two of its orders. {remedy}")


def _note_doubts_on_orders(timeline: Timeline, table: Table, times: Times, notes: Notes) -> None:
    outages = timeline.outages
    if joined := sum(outage.joined for outage in outages):
        widest = max(outages, key=lambda outage: outage.joined)
        message = (
            f"Merged {counted(joined, 'order')} into outages that had already begun. The order at "
            f"{table.place(widest.row)}, takes in the most, {widest.joined:,}, and its outage then lasts "
            f"{number((widest.restored - widest.failed) / times.scale)} {times.unit}. If that is wrong, correct "
            "its dates."
        )
        notes.remarks.append(message)
    if unended := [outage for outage in outages if np.isnan(outage.restored)]:
        message = (
            f"Nothing says when {counted(len(unended), 'outage')} ended (first at {table.place(unended[0].row)}). Each "
            "one's repair, and the uptime after it, are left out. If those repairs are long ones, the availability "
            "comes out too high."
        )
        notes.warn("orders-open", message)
    if instant := [outage for outage in outages if outage.restored == outage.failed]:
        message = (
            f"{counted(len(instant), 'repair')} took no time (first at {table.place(instant[0].row)}). If the dates "
            "are too coarse to show it, the availability comes out too high: give the times of day, or the downtime."
        )
        notes.warn("repairs-of-no-length", message)
    lengths = {outage.row: outage.restored - outage.failed for outage in outages if outage.restored > outage.failed}
    row = max(lengths, key=lengths.__getitem__)
    if lengths[row] > max(_FAR_LONGER * np.median([*lengths.values()]), sum(lengths.values()) / 2):
        message = (
            f"The outage at {table.place(row)}, lasts {number(lengths[row] / times.scale)} {times.unit}, longer than "
            "all others together. Check its dates."
        )
        notes.warn("outage-very-long", message)


def _remarks_on_scope(timeline: Timeline, events: Events, whole: Joined, times: Times, has_periods: bool) -> list[str]:
    """Say what the answer takes in, and what it leaves out."""
    count, remarks = len(whole.systems), []
    if timeline.planned_downtime:
        remarks.append(
            f"Planned work, with {counted(int((events.code > FAILURE).sum()), 'order')} and "
            f"{number(timeline.planned_downtime / times.scale)} {times.unit} of downtime, is neither up nor down."
        )
    if count > 1 and not has_periods:
        remarks.append(
            f"The {count:,} systems share their rates, so results are for any one of them. To fit each by itself, give "
            f"{option('columns', {'period': whole.table.header('system')})}."
        )
    return remarks
