"""From the joined rows of a record to its history."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import counted, listing
from bayesrel.data._calendar import DAY, SECONDS_IN, Calendar, as_dates
from bayesrel.data._events import (
    CHANGE,
    END,
    FAILURE,
    FILTERED,
    INSTALLED,
    START,
    Events,
    event_codes,
    joined_events,
    no_events,
)
from bayesrel.data._history import History, with_exposure
from bayesrel.data._ledger import Ledger
from bayesrel.data._resolution import as_typed
from bayesrel.data._table import Table
from bayesrel.data._ties import merge_bursts, untied
from bayesrel.data._windows import in_order, maybe_gaps, without_unwatched_pm
from bayesrel.data._words import plain_word
from bayesrel.readers._durations import duration_of
from bayesrel.readers._systems import names_alike
from bayesrel.readers._times import Times
from bayesrel.readers.record import _origins as origins
from bayesrel.readers.record._doubts import far_filtered_end, kept_copies, without_far_dates
from bayesrel.readers.record._downtime import without_downtime
from bayesrel.readers.record._joining import Joined
from bayesrel.readers.record._meters import meter_offsets
from bayesrel.readers.record._options import Options
from bayesrel.readers.record._rows import Rows
from bayesrel.readers.record._spells import joined_spells
from bayesrel.readers.record._wide import require_rising

_SURPRISING_QUIET = 10  # failures that the log's own rate would have brought before its first row


def watched_events(
    record: Joined, logs: Sequence[Rows], times: Times, options: Options, notes: list[DataWarning]
) -> tuple[Joined, Events, tuple[str, ...], Events]:
    """The record less any systems outside it; its events, with their starts and ends; and as `_logged_events`."""
    notes += record.notes
    opens, closes = times.read("observed_from", options.observed_from), times.read("observed_to", options.observed_to)
    origins.require_limits_in_order(opens, closes)
    record = _on_one_meter(record, times, options.meter_restarts, notes)
    record = _within_limits(record, times, opens, closes, notes)
    events, pm_kinds, read = _logged_events(record, logs, times, notes)
    table, count = record.table, len(record.systems)

    events = _with_beginnings(events, record, times, opens)
    if times.dated:
        events, doubts = without_far_dates(events, table)
        notes += doubts
    if record.logged < len(table):
        events, closes = _with_register_ends(events, record, times, opens, closes, notes)
    if times.dated and times.resolution < DAY:
        events, closes = origins.through_the_day(events, closes)
    notes += far_filtered_end(events, table) if closes is None and len(events) else []
    events = origins.with_limits(events, table, _first_rows(record), opens, closes)
    events = origins.with_exposure_of_filtered(events, count, times.dated)
    if (bare := ~origins.has(events, events.code >= INSTALLED, count)).any():
        raise table.error(_first_rows(record)[bare.argmax()], "this system has no usable date. Give it one.")
    return record, events, pm_kinds, read


def history_of(record: Joined, logs: Sequence[Rows], times: Times, options: Options) -> History:
    """Its ledger has only the count of merged failures."""
    notes = list[DataWarning]()
    record, events, pm_kinds, read = watched_events(record, logs, times, options, notes)
    table, count = record.table, len(record.systems)
    downtime, marks = np.zeros(count), _value_rows(record, logs, read)
    if "restored" in record.values:
        marks = _on_stopped_clock(marks, events, record, times.dated)
        events, downtime, doubts = without_downtime(events, record.column("restored"), table, count, times.dated)
        notes += doubts
    failures = np.count_nonzero(events.code == FAILURE)
    if options.merge_within is not None:
        events, merges = merge_bursts(events, _burst_length(options.merge_within, times), table)
        notes += merges
    merged = failures - np.count_nonzero(events.code == FAILURE)
    events, births, assumed = origins.from_origins(events, table, record.systems, times.dated)
    events, unwatched_pm = without_unwatched_pm(replace(events, time=events.time / times.scale))
    events, resolution = in_order(events, table), times.resolution / times.scale
    mode_column = _mode_column(table, logs)
    spread, tied, doubts = untied(events, table, resolution, options.ties or "spread")
    history = History(
        systems=tuple(record.systems),
        pm_kinds=pm_kinds,
        events=spread,
        table=table,
        warnings=(
            *notes,
            *kept_copies(events, table),
            *names_alike(list(record.systems), of_several_tables=len(logs) > 1),
            *assumed,
            *doubts,
        ),
        time_unit=times.unit,
        calendar=Calendar(str(times.unit), births, downtime) if times.dated else None,
        ledger=Ledger(merged=int(merged + tied)),
        resolution=resolution,
        value_rows=replace(marks, time=(marks.time - births[marks.system]) / times.scale),
        unwatched_pm=unwatched_pm,
        mode_column=mode_column,
        logged=events if mode_column and not np.array_equal(events.time, spread.time) else None,
    )
    return with_exposure(history)


def _mode_column(table: Table, logs: Sequence[Rows]) -> str | None:
    named = [plain_word(column) for log in logs if (column := log.table.column_for("mode"))]
    return next((column for column in table.cells if named and plain_word(column) == named[0]), None)


def _value_rows(record: Joined, logs: Sequence[Rows], read: Events) -> Events:
    """Of the rows as they were read, those from which other columns take a value. A spell's is from its start."""
    if len(record.table.cells.columns) < 2:
        return no_events()
    in_spells = np.repeat([log.layout == "spells" for log in logs], [len(log.table) for log in logs])
    marks = read.take((read.system >= 0) & np.where(in_spells, read.code == START, read.code != FILTERED))
    return replace(marks, earlier_failures=np.full(len(marks), -1))


def _on_stopped_clock(marks: Events, events: Events, record: Joined, dated: bool) -> Events:
    both = joined_events([events, replace(marks, code=np.full(len(marks), CHANGE))])
    stopped = without_downtime(both, record.column("restored"), record.table, len(record.systems), dated)[0]
    return replace(marks, time=stopped.time[len(events) :])


def _first_rows(record: Joined) -> np.ndarray:
    """A row for each system, to name in a message."""
    rows, first = np.flatnonzero(record.system >= 0)[::-1], np.zeros(len(record.systems), dtype=np.int64)
    first[record.system[rows]] = rows
    return first


def _on_one_meter(record: Joined, times: Times, restarts: bool, notes: list[DataWarning]) -> Joined:
    if "read_on" not in record.values:
        if restarts:
            raise InputError(
                f"{option('meter_restarts', True)} needs both a meter's readings and their dates. "
                f"Name the readings with {option('columns', {'time': 'HEADER'})}."
            )
        return record
    logged, system = np.flatnonzero(record.system[: record.logged] >= 0), record.system
    offsets, ages = np.zeros(len(system)), record.column("time")
    offsets[logged], said = meter_offsets(
        system[logged], ages[logged], record.column("read_on")[logged], record.table.take(logged), restarts
    )
    if not said:
        return record
    notes += said
    # The register has the reading of the latest meter.
    latest = np.zeros(len(record.systems) + 1)
    np.maximum.at(latest, system[logged], offsets[logged])
    offsets[record.logged :] = latest[system[record.logged :]]
    shifted = {
        name: _as_typed(record.column(name) + offsets) for name in ("time", "restored", "end") if name in record.values
    }
    return replace(record, values=record.values.assign(**shifted))


def _as_typed(values: np.ndarray) -> np.ndarray:
    if (given := np.isfinite(values)).any():
        values[given] = as_typed(values[given])[0]
    return values


def _within_limits(
    record: Joined, times: Times, opens: float | None, closes: float | None, notes: list[DataWarning]
) -> Joined:
    """Without the register's systems that were in service only before or after the time of observation."""
    if record.logged == len(record.table):
        return record
    count, logged = len(record.systems), record.system[: record.logged]
    acting = logged[(logged >= 0) & (record.values["event"][: record.logged] != "filtered").to_numpy()]
    if closes is None and times.dated:
        closes = float(np.nanmax(record.column("time")))
    began = np.fmax(record.column("installed"), record.column("entry")) if times.dated else record.column("entry")
    outside = (began > (np.inf if closes is None else closes)) | (
        record.column("end") < (-np.inf if opens is None else opens)
    )
    gone = (np.bincount(record.system[outside & (record.system >= 0)], minlength=count) > 0) & ~np.isin(
        np.arange(count), acting
    )
    if gone.all():
        raise InputError(
            f"No system of the register was in service between {option('observed_from')} and {option('observed_to')}. "
            "Correct them."
        )
    if gone.any():
        message = (
            f"Left out {counted(int(gone.sum()), 'system')} not in service while the log was kept: "
            f"{listing(record.systems[gone])}."
        )
        notes.append(DataWarning(message, "systems-outside-record"))
    return record.without_systems(gone)


def _logged_events(
    record: Joined, logs: Sequence[Rows], times: Times, notes: list[DataWarning]
) -> tuple[Events, tuple[str, ...], Events]:
    """The events, the kinds of PM, and every row as it was read."""
    values, system = record.values[: record.logged], record.system[: record.logged]
    codes, pm_kinds = event_codes(np.where(system >= 0, values["event"].to_numpy(object), "filtered"))
    counts, time = values["count"].to_numpy(np.int64), values["time"].to_numpy(float)
    if "entry" in record.values and (are_gaps := values["is_gap"].to_numpy(bool)).any():
        entry = origins.one_for_each(record.table, record.system, record.column("entry"), len(record.systems))[0]
        time = _as_typed(time + are_gaps * np.nan_to_num(entry)[system])
    earlier = values["earlier_failures"].to_numpy(np.int64)
    read = Events(system.astype(np.int64), time, codes, earlier, np.arange(len(time)))
    every = replace(read, code=np.where((counts == 0) | (codes == CHANGE), FILTERED, codes))
    parts, first = [], 0
    for log in logs:
        own, first = every.take(np.arange(first, first + len(log.table))), first + len(log.table)
        own = own.take(own.system >= 0)
        if log.layout == "spells" and len(own):
            own = joined_spells(own, record.table, times.dated)
        elif log.layout == "wide":
            require_rising(own, record.table)
        elif not times.dated and "read_on" not in log.values:
            notes += maybe_gaps(own, record.table)
        parts.append(own)
    events = origins.with_ends_of_flags(joined_events(parts), len(record.systems))
    repeats = np.where(events.code == FAILURE, counts[events.row], 1)
    return events.take(np.repeat(np.arange(len(events)), repeats)), pm_kinds, read


def _with_beginnings(events: Events, record: Joined, times: Times, opens: float | None) -> Events:
    table, count = record.table, len(record.systems)
    if "installed" in record.values:
        events = origins.with_marks_from(events, INSTALLED, record.system, record.column("installed"))
    if "entry" in record.values:
        entry, row = origins.one_for_each(table, record.system, record.column("entry"), count)
        events = origins.with_entries(events, table, entry, row, times.dated)
    if "entry_age" in record.values:
        ages, row = origins.one_for_each(table, record.system, record.column("entry_age"), count)
        events = origins.with_entry_ages(events, table, ages, row, opens)
    listed = np.flatnonzero(record.system[record.logged :] >= 0) + record.logged
    earlier = np.full(count, -1)
    earlier[record.system[listed]] = np.nan_to_num(record.column("earlier_failures")[listed], nan=-1)
    first_start = (events.code == START) & (
        events.time == events.extreme(np.fmin, count, events.code == START)[events.system]
    )
    untold = first_start & (events.earlier_failures < 0)
    return replace(events, earlier_failures=np.where(untold, earlier[events.system], events.earlier_failures))


def _with_register_ends(
    events: Events, record: Joined, times: Times, opens: float | None, closes: float | None, notes: list[DataWarning]
) -> tuple[Events, float | None]:
    """Also gives the end of observation, which in a dated record is the last logged date unless it is given."""
    table, count = record.table, len(record.systems)
    row, logged = np.zeros(count, dtype=np.int64), events.take(events.row < record.logged)
    listed = np.flatnonzero(record.system[record.logged :] >= 0) + record.logged
    row[record.system[listed]] = listed
    end, quiet = record.column("end")[row], ~origins.has(logged, logged.code != FILTERED, count)
    if times.dated and opens is None:
        unbegun = quiet & ~origins.has(events, np.isin(events.code, (INSTALLED, START)), count)
        remedy = f"Give it an installed date, or give {option('observed_from')}."
        table.refuse_rows(row[unbegun], "this system never failed, and nothing says since when it ran", remedy)
        notes += _quiet_before_the_log(events, count)
    is_open = np.isnan(end) & ~origins.is_closed(events, count)
    if closes is None and is_open.any() and times.dated:
        closes = float(events.time[events.row < record.logged].max(initial=events.time.min()))
        message = (
            "Took the systems that are not retired to be watched until the last logged date, "
            f"{as_dates(np.array([closes]))[0]}. If the export is later than that, give {option('observed_to')}."
        )
        notes.append(DataWarning(message, "end-assumed"))
        closes = float(np.fmax(closes, events.time[events.code >= END].max(initial=closes)))
    elif closes is None:
        remedy = (
            f"Give each present age in the register, name that column with {option('columns', {'end': 'HEADER'})}, or "
            f"give {option('observed_to')}."
        )
        table.refuse_rows(row[is_open & quiet], "this system never failed, and nothing says how long it ran", remedy)
        if is_open.any():
            message = (
                f"Nothing says how long {listing(record.systems[is_open])} ran after the last logged row. {remedy}"
            )
            notes.append(DataWarning(message, "end-unknown"))
    if closes is not None and times.dated:
        end = np.where(end > closes, np.nan, end)
    slack = DAY if times.dated else 1e-9 * np.abs(end)
    after = (events.code > END) & (events.time >= (end + slack)[events.system] + 1e-300)
    table.refuse_rows(
        events.row[after], "this row is after its system's end in the register", "Correct one of the two."
    )
    logged_end = np.where(origins.is_closed(events, count), events.extreme(np.fmax, count, events.code == END), np.nan)
    if (sooner := end - logged_end > slack).any():
        message = (
            f"The log ends {listing(record.systems[sooner])} before the register does, and the time between does not "
            "count. If it was watched, take those ends out of the log."
        )
        notes.append(DataWarning(message, "register-end-unused"))
    ending = np.flatnonzero(np.isfinite(end) & ~(logged_end <= end))
    return events.with_marks(END, ending, end[ending], row[ending]), closes


def _quiet_before_the_log(events: Events, count: int) -> list[DataWarning]:
    """A register goes back to each installation, but a log often only to the day on which the software came."""
    actions, failures = (
        events.time[(events.code >= FAILURE) | (events.code == FILTERED)],
        np.count_nonzero(events.code == FAILURE),
    )
    if not failures:
        return []
    began = events.extreme(np.fmin, count, events.code == START)
    began = np.where(np.isnan(began), events.extreme(np.fmin, count), began)
    before = np.nansum(np.maximum(actions.min() - began, 0))
    since = np.nansum(np.maximum(actions.max() - np.maximum(began, actions.min()), 0))
    if (
        actions.min() - np.nanmin(began) < SECONDS_IN["years"]
        or failures < 3
        or failures * before < _SURPRISING_QUIET * since
    ):
        return []
    first, earliest = as_dates(np.array([actions.min(), np.nanmin(began)]))
    message = (
        f"The log begins on {first}, but the time since {earliest} counts as free of failures. If nobody kept a log "
        f"then, give {option('observed_from')} the date on which it began."
    )
    return [DataWarning(message, "quiet-before-log")]


def _burst_length(given: float | str, times: Times) -> float:
    length, unit = duration_of(given)
    if not 0 <= length < np.inf:
        raise InputError(
            f"{option('merge_within')} is {given!r}. Give a duration in the time unit, or one such as 30min."
        )
    if unit and not (times.dated or times.unit):
        raise InputError(
            f"{option('merge_within')} is in {unit}, but the ages have no unit. Give a plain number, or "
            f"{option('time_unit')}."
        )
    if unit is None:
        return length * times.scale
    return float(times.converted(np.array(length), unit, option("merge_within")))
