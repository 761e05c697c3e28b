"""From the joined rows of a record to its history."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.data._calendar import Calendar
from bayesrel.data._ledger import Ledger
from bayesrel.data._table import Table
from bayesrel.data._words import plain_word
from bayesrel.data.failures._costs import with_costs_summed
from bayesrel.data.failures._events import (
    CHANGE,
    FAILURE,
    FILTERED,
    START,
    UNKNOWN_AGE,
    Events,
    joined_events,
    no_events,
)
from bayesrel.data.failures._history import History, Outages, with_exposure
from bayesrel.data.failures._mode_names import mode_labels
from bayesrel.data.failures._ties import untied
from bayesrel.data.failures._windows import in_order, without_unwatched_pm
from bayesrel.readers._times import Times
from bayesrel.readers.record._joining import Joined
from bayesrel.readers.record._notes import Notes
from bayesrel.readers.record._rows import Rows
from bayesrel.readers.record._same_events import (
    first_entries,
    kept_copies,
    remark_on_merging,
    repeated_pm,
    same_failures,
)
from bayesrel.readers.record._watching import watched_events
from bayesrel.readers.record.clocks._downtime import outage_unit, without_downtime
from bayesrel.readers.record.clocks._origins import from_origins
from bayesrel.readers.record.clocks._usage import meters_from
from bayesrel.readers.record.meanings._options import Options


def history_of(record: Joined, logs: Sequence[Rows], times: Times, options: Options, notes: Notes) -> History:
    """Make a history of joined rows. Its ledger has only the count of merged failures."""
    watched = watched_events(record, logs, times, options, notes)
    record, events = watched.record, watched.events
    table, count, mode_column = record.table, len(record.systems), _column_for("mode", record.table, logs)
    marks, downtime, while_down = _value_rows(record, logs, watched.rows), np.zeros(count), np.zeros(len(events), bool)
    if "restored" in record.values:
        marks = _on_stopped_clock(marks, events, record, times.dated)
        events, downtime, while_down = without_downtime(events, record.column("restored"), count, times.dated)

    modes = pd.factorize(mode_labels(table, mode_column or ""))[0][events.row]
    is_further = same_failures(events, modes, while_down, times, options.merge_within) | repeated_pm(events)
    remark_on_merging(events, is_further, table, notes)
    if is_further.any() and (cost_column := _column_for("cost", table, logs)):
        firsts = first_entries(events, modes, is_further)
        table = with_costs_summed(table, cost_column, events.row[is_further], firsts[is_further])
    merged = np.count_nonzero(is_further & (events.code == FAILURE))

    events, births, unknown_age = from_origins(events.take(~is_further), table, record.systems, times.dated, notes)
    unknown_age[record.system[(record.values["event"] == UNKNOWN_AGE).to_numpy() & (record.system >= 0)]] = True
    events, unwatched_pm = without_unwatched_pm(replace(events, time=events.time / times.scale))
    events, resolution = in_order(events, table), times.resolution / times.scale
    spread, tied, doubts = untied(events, table, resolution, options.ties or "spread")
    # A failure as watching opens matters only in a new system, and a user who gives a rule for ties knows them.
    expected = {"failure-at-start"} if unknown_age.all() else set()
    expected |= {"ties-spread", "failures-merged"} if options.ties else set()
    notes.remarks += [str(doubt) for doubt in doubts if doubt.code in expected]
    notes.warnings += [*kept_copies(events, table), *(doubt for doubt in doubts if doubt.code not in expected)]
    readings = record.systems, record.system, record.column("time") / times.scale, record.column("read_on")
    history = History(
        systems=tuple(record.systems),
        pm_kinds=watched.pm_kinds,
        events=spread,
        table=table,
        warnings=tuple(notes.warnings),
        time_unit=times.unit,
        calendar=Calendar(str(times.unit), births, downtime, watched.as_of) if times.dated else None,
        ledger=Ledger(merged=int(merged + tied)),
        resolution=resolution,
        value_rows=replace(marks, time=(marks.time - births[marks.system]) / times.scale),
        unwatched_pm=unwatched_pm,
        mode_column=mode_column,
        logged=events if mode_column and not np.array_equal(events.time, spread.time) else None,
        retired=tuple(record.systems[watched.retired]),
        unknown_age=tuple(record.systems[unknown_age]),
        keeps_close_failures=options.merge_within is not None,
        meters=meters_from(*readings) if "read_on" in record.values else {},
        outages=Outages(record.column("outage"), outage_unit(logs[0].table, times))
        if "outage" in record.values
        else None,
    )
    return with_exposure(history)


def _column_for(role: str, table: Table, logs: Sequence[Rows]) -> str | None:
    """Return the joined table's column for a role that any of the logs has."""
    named = [plain_word(column) for log in logs if (column := log.table.column_for(role))]
    return next((column for column in table.cells if named and plain_word(column) == named[0]), None)


def _value_rows(record: Joined, logs: Sequence[Rows], read: Events) -> Events:
    """Return the rows from which other columns take a value. A spell's value holds from its start."""
    if len(record.table.cells.columns) < 2:
        return no_events()
    in_spells = np.repeat([log.layout == "spells" for log in logs], [len(log.table) for log in logs])
    marks = read.take((read.system >= 0) & np.where(in_spells, read.code == START, read.code != FILTERED))
    return replace(marks, earlier_failures=np.full(len(marks), -1))


def _on_stopped_clock(marks: Events, events: Events, record: Joined, dated: bool) -> Events:
    both = joined_events([events, replace(marks, code=np.full(len(marks), CHANGE))])
    stopped = without_downtime(both, record.column("restored"), len(record.systems), dated).events
    return replace(marks, time=stopped.time[len(events) :])
