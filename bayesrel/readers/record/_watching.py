"""From the joined rows of a record to its events, with the start and the end of each system's watching."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._calendar import DAY, as_date
from bayesrel.data._resolution import as_typed_where_given
from bayesrel.data.failures._events import (
    CHANGE,
    END,
    FAILURE,
    FILTERED,
    INSTALLED,
    RETIRED,
    START,
    Events,
    event_codes,
    joined_events,
)
from bayesrel.data.failures._windows import maybe_gaps
from bayesrel.readers._times import Times
from bayesrel.readers.record._joining import Joined
from bayesrel.readers.record._meter_changes import on_one_meter
from bayesrel.readers.record._notes import Notes
from bayesrel.readers.record._rows import Rows
from bayesrel.readers.record.clocks import _origins as origins
from bayesrel.readers.record.clocks import _service as service
from bayesrel.readers.record.clocks._as_of import (
    end_of_today,
    latest_date,
    require_past,
    rows_after,
    without_early_strays,
    without_far_dates,
)
from bayesrel.readers.record.clocks._late_logs import refuse_late_log
from bayesrel.readers.record.layouts._spells import joined_spells
from bayesrel.readers.record.layouts._wide import require_rising
from bayesrel.readers.record.meanings._options import Options


@dataclass(frozen=True)
class Watched:
    """A record's events, on the scale of its `Times`.

    Attributes
    ----------
    record
        The joined rows, less any systems that lie outside the time of observation.
    rows
        Every logged row, as it was read.
    as_of
        For a dated record, the moment up to which it tells.
    retired
        For each system, whether it has left service.
    """

    record: Joined
    events: Events
    pm_kinds: tuple[str, ...]
    rows: Events
    retired: np.ndarray
    as_of: float | None = None

    @property
    def systems(self) -> np.ndarray:
        return self.record.systems

    def without_systems(self, gone: np.ndarray) -> "Watched":
        places = np.append(np.where(gone, -1, np.cumsum(~gone) - 1), -1)
        events, rows = (replace(each, system=places[each.system]) for each in (self.events, self.rows))
        kept = events.take(events.system >= 0)
        return replace(self, record=self.record.renumbered(places), events=kept, rows=rows, retired=self.retired[~gone])


def watched_events(record: Joined, logs: Sequence[Rows], times: Times, options: Options, notes: Notes) -> Watched:
    """Lay out a record's events, and give each system the start and the end that no row gives it."""
    notes.remarks += record.remarks
    opens, closes = times.read("observed_from", options.observed_from), times.read("observed_to", options.observed_to)
    if opens is not None and closes is not None and closes < opens:
        raise InputError(f"{option('observed_to')} is before {option('observed_from')}. Correct one of the two.")
    watched = _logged_events(on_one_meter(record, times, options.meter_restarts, notes), logs, times, notes)
    watched = replace(watched, events=_with_beginnings(watched.events, watched.record, times, opens))
    if times.dated:
        watched = _by_dates(watched, times, opens, closes, options, notes)
    else:
        watched = _by_ages(watched, opens, closes, options, notes)
    count, table = len(watched.systems), watched.record.table
    if opens is None:
        refuse_late_log(watched.events, count, times.dated, table.source)
    events = origins.with_exposure_of_filtered(watched.events, count, times.dated)
    if (bare := ~origins.has(events, events.code >= INSTALLED, count)).any():
        raise table.error(watched.record.first_rows[bare.argmax()], "this system has no usable date. Give it one.")
    return _with_kinds_that_occur(replace(watched, events=events))


def _logged_events(record: Joined, logs: Sequence[Rows], times: Times, notes: Notes) -> Watched:
    """Turn the logs' rows into events, with one for each failure that a row counts."""
    values, system = record.values[: record.logged], record.system[: record.logged]
    codes, pm_kinds = event_codes(np.where(system >= 0, values["event"].to_numpy(object), "filtered"))
    counts, time = values["count"].to_numpy(np.int64), values["time"].to_numpy(float)
    if "entry" in record.values and (are_gaps := values["is_gap"].to_numpy(bool)).any():
        entry = record.entries("entry")[0]
        time = as_typed_where_given(time + are_gaps * np.nan_to_num(entry)[system])
    earlier = values["earlier_failures"].to_numpy(np.int64)
    read = Events(system.astype(np.int64), time, codes, earlier, np.arange(len(time)))
    every = replace(read, code=np.where((counts == 0) | (codes == CHANGE), FILTERED, codes))
    parts, first = [], 0
    for log in logs:
        part, first = every.take(np.arange(first, first + len(log.table))), first + len(log.table)
        part = part.take(part.system >= 0)
        if log.layout == "spells" and len(part):
            part = joined_spells(part, record.table, times.dated)
        elif log.layout == "wide":
            require_rising(part, record.table)
        elif not times.dated and "read_on" not in log.values:
            notes.warnings += maybe_gaps(part, record.table)
        parts.append(part)
    events = origins.with_ends_of_flags(joined_events(parts), len(record.systems))
    repeats = np.where(events.code == FAILURE, counts[events.row], 1)
    events = events.take(np.repeat(np.arange(len(events)), repeats))
    return Watched(record, events, pm_kinds, read, np.zeros(len(record.systems), dtype=bool))


def _with_kinds_that_occur(watched: Watched) -> Watched:
    """Drop any kind of PM whose rows were all left out."""
    events = watched.events
    occurring = np.unique(events.code[events.code > FAILURE])
    code = np.where(events.code > FAILURE, 1 + np.searchsorted(occurring, events.code), events.code)
    kinds = tuple(watched.pm_kinds[kind - 1] for kind in occurring)
    return replace(watched, events=replace(events, code=code), pm_kinds=kinds)


def _with_beginnings(events: Events, record: Joined, times: Times, opens: float | None) -> Events:
    """Add the installations and starts that columns give, and the register's count of earlier failures."""
    table, count = record.table, len(record.systems)
    if "installed" in record.values:
        events = origins.with_marks_from(events, INSTALLED, record.system, record.column("installed"))
    if "entry" in record.values:
        entry, row = record.entries("entry")
        events = origins.with_entries(events, table, entry, row, times.dated)
    if "entry_age" in record.values:
        ages, row = record.entries("entry_age")
        events = origins.with_entry_ages(events, table, ages, row, opens)
    earlier = np.nan_to_num(record.registered("earlier_failures"), nan=-1).astype(np.int64)
    first_start = (events.code == START) & (
        events.time == events.extreme(np.fmin, count, events.code == START)[events.system]
    )
    untold = first_start & (events.earlier_failures < 0)
    return replace(events, earlier_failures=np.where(untold, earlier[events.system], events.earlier_failures))


def _by_dates(
    watched: Watched, times: Times, opens: float | None, closes: float | None, options: Options, notes: Notes
) -> Watched:
    """Cut a dated record at its as-of date, and let every system in service run until then."""
    require_past(closes)
    record, table, count, is_given = watched.record, watched.record.table, len(watched.systems), closes is not None
    events = without_far_dates(watched.events, table)
    events = without_early_strays(events, table, notes) if opens is None else events
    if closes is None:
        closes = latest_date(events.take(events.row < record.logged), record.registered("end"), table.source)
    as_of = closes
    if times.resolution < DAY:
        events, through = origins.through_the_day(events, closes)
        through = through if is_given else (closes // DAY + 1) * DAY
        if is_given or (events.time[events.code == END] == through).any():
            # The as-of date stays the day that was named.
            closes, as_of = through, max(closes, through - 1)
    is_late = rows_after(events, closes, is_given, table, notes)
    seen_later = origins.has(events, is_late & (events.time <= end_of_today()) & (events.code >= END), count)
    vouched = service.vouched_for(record.systems, options.in_service)
    still_running = vouched | (seen_later & is_given) | (record.registered("is_running") == 1)
    watched = replace(watched, events=events.take(~is_late), as_of=as_of)
    unborn = origins.has(events, is_late & (events.code == INSTALLED), count)
    unborn |= origins.has(events, is_late, count) & ~origins.has(events, ~is_late, count)
    outside = _outside(watched, unborn, opens, notes)
    watched, still_running = watched.without_systems(outside), still_running[~outside]

    record, count = watched.record, len(watched.systems)
    ends = np.fmin(record.registered("end"), record.latest("retired_on"))
    # A retirement after the last logged date is still past, unless the user asks how things stood earlier.
    retired = (record.latest("is_retired") == 1) & ~(ends > (closes if is_given else end_of_today()))
    undated = retired & np.isnan(ends)
    events = _with_register_ends(watched.events, record, np.where(ends > closes, np.nan, ends), DAY, notes)
    never_ran = undated & ~origins.has(events, events.row < record.logged, count)
    problem = "this system is out of service, but nothing says since when"
    table.refuse_rows(record.register_rows[never_ran], problem, "Give its date in a column retired.")
    retired |= _said_to_be_retired(events, record)
    service.refuse_retired_in_service(record.systems, vouched[~outside], retired)

    restored = record.column("restored")[events.row]
    last_seen = np.where(events.code >= FAILURE, np.fmax(events.time, restored), events.time)
    gone = service.departures(events, last_seen, closes, still_running | retired)
    service.name_departures(record.systems, gone, events.extreme(np.fmax, count), notes)
    runs_on = ~origins.is_closed(events, count) & ~gone & ~undated
    if not is_given:
        if (runs_on & (events.extreme(np.fmax, count) < closes)).any():
            message = (
                "Took the systems with no end of their own to be watched until the record's last date, "
                f"{as_date(as_of)}. If the export is later than that, give {option('observed_to')}."
            )
            notes.warn("end-assumed", message)
        elif runs_on.any():
            notes.remarks.append(f"Watching ends on {as_date(as_of)}, unless {option('observed_to')} gives a date.")
        # The record stops because of its last failure, and not at a date chosen beforehand.
        runs_on &= events.extreme(np.fmax, count, events.code == FAILURE) != closes
    events = origins.with_ends(events, record.first_rows, runs_on, closes)
    if opens is None:
        events = service.with_common_opening(events, record.systems, record.first_rows, notes)
    else:
        events = origins.with_starts(events, table, record.first_rows, opens)
    return replace(watched, events=events, retired=retired | gone)


def _by_ages(watched: Watched, opens: float | None, closes: float | None, options: Options, notes: Notes) -> Watched:
    """Give each system of a record of ages its limits. One with no end stops at its last row."""
    unborn = watched.record.registered("entry") > (np.inf if closes is None else closes)
    watched = watched.without_systems(_outside(watched, unborn, opens, notes))
    record, events, count = watched.record, watched.events, len(watched.systems)
    table, ends = record.table, record.registered("end")
    retired = (record.registered("is_retired") == 1) | _said_to_be_retired(events, record)
    still_running = service.vouched_for(record.systems, options.in_service)
    if "read_on" in record.values:
        events, gone = _by_dates_of_readings(events, record, still_running | retired | np.isfinite(ends), notes)
        retired |= gone
    is_open = np.isnan(ends) & ~origins.is_closed(events, count)
    if closes is None and record.logged < len(table):
        remedy = (
            f"Give each present age in the register, name that column with {option('columns', {'end': 'HEADER'})}, or "
            f"give {option('observed_to')}."
        )
        quiet = ~origins.has(events, (events.row < record.logged) & (events.code != FILTERED), count)
        problem = "this system never failed, and nothing says how long it ran"
        table.refuse_rows(record.register_rows[is_open & quiet], problem, remedy)
        if is_open.any():
            unended = listing(record.systems[is_open])
            notes.warn("end-unknown", f"Nothing says how long {unended} ran after the last logged row. {remedy}")
    elif closes is None:
        service.warn_of_open_ends(events, record.systems, notes)
    events = _with_register_ends(events, record, ends, 1e-9 * np.abs(ends), notes)
    if opens is not None:
        events = origins.with_starts(events, table, record.first_rows, opens)
    if closes is not None:
        late = (events.time > closes) & (events.code != FILTERED)
        table.refuse_rows(events.row[late], f"this row is after {option('observed_to')}", "Correct one of the two.")
        events = origins.with_ends(events, record.first_rows, ~origins.is_closed(events, count), closes)
    elif len(events):
        service.warn_of_far_filtered_end(events, table, notes)
    return replace(watched, events=events, retired=retired)


def _by_dates_of_readings(
    events: Events, record: Joined, still_running: np.ndarray, notes: Notes
) -> tuple[Events, np.ndarray]:
    """Use the dates beside a meter's readings: leave out rows in the future, and tell which systems have left."""
    dated = replace(events, time=record.column("read_on")[events.row])
    is_future = rows_after(dated, end_of_today(), False, record.table, notes)
    dated = dated.take(np.isfinite(dated.time) & ~is_future)
    if not len(dated):
        return events.take(~is_future), np.zeros(len(still_running), dtype=bool)
    gone = service.departures(dated, dated.time, dated.time.max(), still_running)
    service.name_departures(record.systems, gone, dated.extreme(np.fmax, len(still_running)), notes)
    return events.take(~is_future), gone


def _said_to_be_retired(events: Events, record: Joined) -> np.ndarray:
    """Tell for each system whether its last row says that it left service."""
    count = len(record.systems)
    says_so = (events.code == END) & (record.values["event"].to_numpy(object)[events.row] == RETIRED)
    return np.asarray(
        events.extreme(np.fmax, count, says_so) >= events.extreme(np.fmax, count, events.code != FILTERED)
    )


def _outside(watched: Watched, unborn: np.ndarray, opens: float | None, notes: Notes) -> np.ndarray:
    """Tell which systems were in service only before or after the time of observation, and name them."""
    record, events = watched.record, watched.events
    acting = origins.has(events, (events.row < record.logged) & (events.code >= END), len(unborn))
    outside = (unborn | (record.registered("end") < (-np.inf if opens is None else opens))) & ~acting
    if outside.all():
        raise InputError(
            f"No system was in service between {option('observed_from')} and {option('observed_to')}. Correct them."
        )
    if outside.any():
        notes.remarks.append(f"Not in service while the log was kept: {listing(record.systems[outside])}.")
    return np.asarray(outside)


def _with_register_ends(
    events: Events, record: Joined, ends: np.ndarray, slack: float | np.ndarray, notes: Notes
) -> Events:
    """Add the end that the register gives each system, unless the log has ended it sooner."""
    count = len(record.systems)
    after = (events.code > END) & (events.time >= (ends + slack)[events.system] + 1e-300)
    problem = "this row is after its system's end" + (" in the register" if record.logged < len(record.table) else "")
    record.table.refuse_rows(events.row[after], problem, "Correct one of the two.")
    logged_end = np.where(origins.is_closed(events, count), events.extreme(np.fmax, count, events.code == END), np.nan)
    if (sooner := ends - logged_end > slack).any():
        message = (
            f"The log ends {listing(record.systems[sooner])} before the register does, and the time between does not "
            "count. If it was watched, take those ends out of the log."
        )
        notes.warn("register-end-unused", message)
    ending = np.flatnonzero(np.isfinite(ends) & ~(logged_end <= ends))
    return events.with_marks(
        END, ending, ends[ending], np.where(record.register_rows < 0, record.first_rows, record.register_rows)[ending]
    )
