"""The failure record, and the small questions that are asked of it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._spelling import option
from bayesrel._text import counted, number
from bayesrel.data._calendar import Calendar, Meter, Zone, as_date
from bayesrel.data._ledger import UNUSED, Ledger, with_role
from bayesrel.data._record import Record
from bayesrel.data._resolution import as_typed
from bayesrel.data._table import Table
from bayesrel.data._words import plain_word
from bayesrel.data.failures._events import (
    CHANGE,
    CODES,
    FAILURE,
    OTHER_REPAIR,
    RETIRED,
    UNKNOWN_AGE,
    Events,
    event_codes,
    joined_events,
    no_events,
)
from bayesrel.data.failures._intervals import Intervals, intervals_of
from bayesrel.data.failures._lists import table_from_lists
from bayesrel.data.failures._mode_names import mode_labels
from bayesrel.data.failures._ties import untied
from bayesrel.data.failures._windows import changes, maybe_gaps, without_unwatched_pm
from bayesrel.data.failures._written import with_changes, with_ends_of_retired

Times: TypeAlias = Iterable[float]


class Outages(NamedTuple):
    """How long each row of a record's table kept its system down; NaN where that is not known."""

    lengths: np.ndarray
    unit: str | None


@dataclass(frozen=True, eq=False, repr=False)
class History(Record):
    """Failures and maintenance of one or more systems, checked and in order.

    Make one with `read` or `History.from_times`.

    Attributes
    ----------
    systems : tuple of str
        The systems' names, in the order of the table.
    pm_kinds : tuple of str
        The kinds of preventive maintenance that occur, such as ``pm`` or ``pm-overhaul``.
    warnings : tuple of DataWarning
        What was adjusted or assumed in reading it.
    mode : str or None
        The failure mode, if this is the record of one alone, as the `history` of a fit to one is.
    time_unit : str or None
        The unit of its times, if the file or the reader named one.
    ledger : Ledger
        What became of every sheet, column and row that it was read from.
    retired : tuple of str
        The systems that have left service. They are evidence, and get no forecast or plan.
    unknown_age : tuple of str
        The systems that were of an unknown age when their record opened. Their times count from then.
    """

    kind: ClassVar[str] = "failures"
    systems: tuple[str, ...]
    pm_kinds: tuple[str, ...]
    events: Events
    table: Table | None = None  # the systems' names, and the columns that are no part of an event
    warnings: tuple[DataWarning, ...] = field(default=())
    time_unit: str | None = None
    calendar: Calendar | None = None
    zone: Zone = field(default_factory=Zone)
    ledger: Ledger = field(default_factory=Ledger)
    resolution: float = 0.0
    value_rows: Events = field(default_factory=no_events)  # from just after each, its row's other columns hold
    unwatched_pm: Events = field(default_factory=no_events)
    mode_column: str | None = None
    logged: Events | None = None  # the events before failures of different modes were taken together, if any were
    mode: str | None = None
    other_modes: tuple[str, ...] = ()
    keeps_other_repairs: bool = False
    retired: tuple[str, ...] = ()
    unknown_age: tuple[str, ...] = ()
    keeps_close_failures: bool = False  # the user has said how close together failures must be to count once
    meters: Mapping[str, Meter] = field(default_factory=dict)  # by system, if ages are readings and usage is known
    outages: Outages | None = None
    unmatched_words: tuple[str, ...] = ()  # the commonest in descriptions that no mode's words fit; never saved

    # Tables of lives and of counts answer these for themselves.
    layout: ClassVar[str] = "events"
    is_log: ClassVar[bool] = True  # it tells when each system failed, and was repaired or maintained
    fails_once: ClassVar[bool] = False  # a failure ends its unit
    unit_noun: ClassVar[str] = "system"
    plot_name: ClassVar[str] = "timeline"
    why_no_repairs: ClassVar[str] = ""  # why it cannot tell what a repair does

    @classmethod
    def from_times(
        cls,
        times: Times | Iterable[Times] | Mapping[str, Times],
        *,
        end: float | Iterable[float | None] | Mapping[str, float] | None = None,
        pm: Times | Iterable[Times] | Mapping[str, Times] | None = None,
        ties: str = "spread",
    ) -> "History":
        """Make a history from failure times.

        Parameters
        ----------
        times
            Ages at failure: a list for one system; a list of lists, or a dict by name, for several.
        end
            Age when observation stopped, for all systems or for each. By default, the last event.
        pm
            Ages at preventive maintenance, laid out like `times`.
        ties
            As for `read`.

        Examples
        --------
        >>> History.from_times({"left": [18, 30, 82], "right": []}, end=100)
        <History: 2 systems, 3 failures, exposure 200>
        """
        table = table_from_lists(times, end, pm)
        ages, resolution = as_typed(table.require_amounts(table.numbers("time"), "time", "the system's operating age"))
        history = history_from(table.assign({"time": ages}), resolution, ties)
        emit(history.warnings)
        return history

    @property
    def units(self) -> int:
        """The number of systems; in a table of lives, of the units that its rows stand for."""
        return len(self.systems)

    @cached_property
    def in_service(self) -> np.ndarray:
        """Whether each system is still in service."""
        return np.asarray(~pd.Index(self.systems).isin(self.retired))

    @property
    def running(self) -> np.ndarray:
        """The positions of the systems that advice is for, which are those in service."""
        return np.flatnonzero(self.in_service)

    @property
    def units_in_service(self) -> int:
        """The number of systems in service; in a table of lives, of the units that are still running."""
        return int(self.in_service.sum())

    @property
    def as_of(self) -> str | None:
        """The date up to which a dated record tells, in ISO form; None for a record of ages alone."""
        return None if self.today is None else as_date(self.zone.as_written(self.today))

    @cached_property
    def today(self) -> float | None:
        """The moment up to which a dated record tells. For readings of a meter, that of the latest."""
        if self.calendar:
            return self.calendar.as_of
        return max((meter.read_on for meter in self.meters.values()), default=None)

    @property
    def modes(self) -> tuple[str, ...]:
        """The failure modes that occur, in the order of the table."""
        if self.mode is not None or self.table is None or self.mode_column is None:
            return () if self.mode is None else (self.mode,)
        failures = self.failures_among(self.logged or self.events)
        return tuple(filter(None, pd.unique(mode_labels(self.table, self.mode_column)[np.sort(failures.row)])))

    def failures_among(self, events: Events) -> Events:
        return events.take(events.code == FAILURE)

    @property
    def failures(self) -> int:
        """The number of failures observed."""
        return int(self.failures_by_event.sum())

    @property
    def has_only_totals(self) -> bool:
        """Whether each system has just one count of failures, so that none can show a trend."""
        return False

    @property
    def failures_by_event(self) -> np.ndarray:
        """How many failures each of its events stands for."""
        return np.asarray(self.events.code == FAILURE, dtype=np.int64)

    @property
    def pm_count(self) -> int:
        """The number of preventive actions observed."""
        return int((self.events.code > FAILURE + (OTHER_REPAIR in self.pm_kinds)).sum())

    @property
    def exposure(self) -> float:
        """The total time observed, over all systems."""
        return float(self.intervals.length.sum())

    def to_frame(self) -> pd.DataFrame:
        """Return the record as a table that `read` reads back, with any other columns that it came with."""
        events = joined_events([self.events, self.unwatched_pm])
        if self.table is not None and len(self.value_rows):
            events = with_changes(events, self.value_rows, self.table, other_columns(self))
        events = with_ends_of_retired(events, self.in_service)
        frame = event_frame(self, events.system, events.time, events.code)
        frame["event"] = frame["event"].replace(OTHER_REPAIR, "failure")
        is_first, is_last = changes(events.system), np.roll(changes(events.system), -1)
        frame.loc[is_last & frame["system"].isin(self.retired), "event"] = RETIRED
        frame.loc[is_first & frame["system"].isin(self.unknown_age), "event"] = UNKNOWN_AGE
        if (events.earlier_failures >= 0).any():
            frame["earlier_failures"] = pd.Series(events.earlier_failures, dtype="Int64").replace(-1, pd.NA)
        if self.table is not None:
            for column in other_columns(self):
                frame[column] = self.table.cells[column].to_numpy()[events.row]
        return frame

    @cached_property
    def intervals(self) -> Intervals:
        return intervals_of(self.events)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, History):
            return NotImplemented
        same = (
            np.array_equal(values, getattr(theirs, column))
            for ours, theirs in ((self.events, other.events), (self.unwatched_pm, other.unwatched_pm))
            for column, values in vars(ours).items()
            if column != "row"
        )
        return (self.layout, self.systems, self.pm_kinds) == (other.layout, other.systems, other.pm_kinds) and all(same)

    def __hash__(self) -> int:
        return hash((self.systems, self.events.time.tobytes()))

    def __str__(self) -> str:
        pm = f", {self.pm_count:,} PM" if self.pm_count else ""
        return (
            f"{counted(self.units, self.unit_noun)}, "
            f"{counted(self.failures, 'failure')}{f' of mode {self.mode}' if self.mode else ''}{pm}, "
            f"exposure {number(self.exposure, 5)}{f' {self.time_unit}' if self.time_unit else ''}"
        )

    def __repr__(self) -> str:
        return f"<History: {self}>"


def span_of(history: History) -> tuple[float, float] | tuple[str, str]:
    """Return the first and last dates, or else ages, under observation."""
    intervals = history.intervals
    if history.calendar is None:
        return float(intervals.window_age.min()), float(intervals.time.max())
    first = history.calendar.first_moments(intervals.window_system, intervals.window_age).min()
    last = history.calendar.moments(intervals.system, intervals.time).max()
    dates = history.zone.dates(np.array([first, min(last, history.today or last)]))
    return dates[0], dates[1]


def event_lists(history: History) -> dict[str, Events]:
    """Return each of a history's lists of events, by the name of its field."""
    return {name: value for name, value in vars(history).items() if isinstance(value, Events)}


def planned_kinds(history: History) -> tuple[str, ...]:
    """Return a history's kinds of PM, without the repairs of other modes."""
    return tuple(kind for kind in history.pm_kinds if kind != OTHER_REPAIR)


def without_counts(history: History) -> History:
    """Return a history without its counts of earlier failures."""
    return replace(history, events=replace(history.events, earlier_failures=np.full(len(history.events.time), -1)))


def other_columns(history: History) -> list[str]:
    """Return the columns of a history's table that are neither part of an event nor its system."""
    return [] if history.table is None else [column for column in history.table.cells if column != "system"]


def event_frame(history: History, system: np.ndarray, time: np.ndarray, code: np.ndarray) -> pd.DataFrame:
    """Return events as a table of `system`, `time` and `event`, in a history's own names."""
    words = np.array([*CODES, *history.pm_kinds], dtype=object)
    names = np.array(history.systems, dtype=object)
    return pd.DataFrame({"system": names[system], "time": time, "event": words[code - CHANGE]})


def interval_frame(history: History) -> pd.DataFrame:
    """Return the event that ends each interval."""
    return event_frame(history, history.intervals.system, history.intervals.time, history.intervals.action)


def history_from(table: Table, resolution: float, ties: str = "spread") -> History:
    """Make a history from a table of our own: `system`, `time` as numbers, and `event` in standard words."""
    system, systems = table.distinct("system")
    codes, pm_kinds = event_codes(table.text("event"))
    counts = np.nan_to_num(table.numbers("earlier_failures"), nan=-1).astype(np.int64)
    listed = Events(system.astype(np.int64), table.numbers("time"), codes, counts, np.arange(len(table)))
    watched, unwatched_pm = without_unwatched_pm(listed.take(codes != CHANGE))
    events, merged, notes = untied(watched, table, resolution, ties)
    others = replace(table, cells=table.cells.drop(columns=["time", "event", "earlier_failures"], errors="ignore"))
    warnings = (*maybe_gaps(listed, table), *notes)
    return with_exposure(
        History(
            tuple(systems),
            pm_kinds,
            events,
            others,
            warnings,
            ledger=Ledger(merged=merged),
            resolution=resolution,
            value_rows=listed if (codes == CHANGE).any() else no_events(),
            unwatched_pm=unwatched_pm,
        )
    )


def with_exposure(history: History) -> History:
    """Return the history, or refuse it if it covers no time."""
    if not 0 < history.exposure < np.inf:
        source = "The record" if history.table is None else history.table.source
        raise InputError(f"{source} covers no time. Add an end row at the age when observation stopped.")
    return history


def require_events(history: History, what: str, instead: str) -> None:
    """Refuse a table of lives or counts."""
    if not history.is_log:
        raise InputError(
            f"{what} needs the times at which systems failed and were repaired, and this is a table of "
            f"{history.layout}. {instead}"
        )


def with_covariate_roles(history: History, columns: Collection[str]) -> History:
    """Enter a model's covariates in the ledger. One that the reader has used as a count or an entry is refused."""
    roles = {plain_word(header): role for header, role in history.ledger.columns.items()}
    for column in [column for column in columns if roles.get(plain_word(column)) in ("count", "entry")]:
        role = roles[plain_word(column)]
        raise InputError(
            f"{column} was read as the record's {role}, so it cannot be a covariate. Give the file in place of the "
            f"record, or read it with {option('columns', {role: ''})}."
        )
    is_new = UNUSED in [roles.get(plain_word(column)) for column in columns]
    return replace(history, ledger=with_role(history.ledger, columns, "covariate")) if is_new else history
