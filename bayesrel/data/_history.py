"""The failure record."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._text import counted, number
from bayesrel.data._calendar import Calendar, as_dates
from bayesrel.data._events import END, FAILURE, START, Events, event_codes
from bayesrel.data._ledger import UNUSED, Ledger, with_role
from bayesrel.data._lists import table_from_lists
from bayesrel.data._resolution import as_typed
from bayesrel.data._table import Table
from bayesrel.data._ties import untied
from bayesrel.data._windows import maybe_gaps, window_openings
from bayesrel.data._words import plain_word

Times: TypeAlias = Iterable[float]


@dataclass(frozen=True)
class Intervals:
    """The record as likelihoods see it: windows of unbroken observation, cut at each action.

    Window `w` holds the intervals from `first[w]` up to `first[w + 1]`.
    """

    length: np.ndarray
    action: np.ndarray  # the event code that ends each interval
    time: np.ndarray  # the system's age at that event
    system: np.ndarray
    window: np.ndarray
    first: np.ndarray
    window_system: np.ndarray
    window_age: np.ndarray
    window_earlier_failures: np.ndarray
    window_stops_at_failure: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Failures and maintenance of one or more systems, checked and in order.

    Make one with `read_history` or `History.from_times`.

    Attributes
    ----------
    systems : tuple of str
        The systems' names, in the order of the table.
    pm_kinds : tuple of str
        The kinds of preventive maintenance that occur, such as ``pm`` or ``pm-overhaul``.
    warnings : tuple of DataWarning
        What was adjusted or assumed in reading it.
    time_unit : str or None
        The unit of its times, if the file or the reader named one.
    ledger : Ledger
        What became of every sheet, column and row that it was read from.
    """

    systems: tuple[str, ...]
    pm_kinds: tuple[str, ...]
    events: Events
    table: Table | None = None  # the systems' names, and the columns that are no part of an event
    warnings: tuple[DataWarning, ...] = field(default=())
    time_unit: str | None = None
    calendar: Calendar | None = None
    ledger: Ledger = field(default_factory=Ledger)
    resolution: float = 0.0
    read_again: "Callable[[Collection[str]], History] | None" = None  # with these columns left without a role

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
            As for `read_history`.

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
    def failures(self) -> int:
        """The number of failures observed."""
        return int((self.events.code == FAILURE).sum())

    @property
    def pm_count(self) -> int:
        """The number of preventive actions observed."""
        return int((self.events.code > FAILURE).sum())

    @property
    def exposure(self) -> float:
        """The total time observed, over all systems."""
        return float(self.intervals.length.sum())

    def to_frame(self) -> pd.DataFrame:
        """The record as a table that `read_history` reads back, with any other columns that it came with."""
        events = self.events
        frame = event_frame(self, events.system, events.time, events.code)
        if (events.earlier_failures >= 0).any():
            frame["earlier_failures"] = pd.Series(events.earlier_failures, dtype="Int64").replace(-1, pd.NA)
        if self.table is not None:
            for column in other_columns(self):
                frame[column] = self.table.cells[column].to_numpy()[events.row]
        return frame

    @cached_property
    def intervals(self) -> Intervals:
        events = self.events
        opens = window_openings(events)
        window = np.cumsum(opens) - 1
        starts = events.code == START
        before = np.where(starts, events.time, np.where(opens, 0.0, np.roll(events.time, 1)))
        length = events.time - before
        # A start row, or an end at the moment of the last action, adds no interval; but no window is left empty.
        kept = ~starts & ~((events.code == END) & (length == 0))
        kept |= opens & (np.bincount(window, weights=kept) == 0)[window]
        return Intervals(
            length=length[kept],
            action=np.maximum(events.code[kept], END),
            time=events.time[kept],
            system=events.system[kept],
            window=window[kept],
            first=np.searchsorted(window[kept], np.arange(window[-1] + 2)),
            window_system=events.system[opens],
            window_age=np.where(starts, events.time, 0.0)[opens],
            window_earlier_failures=events.earlier_failures[opens],
            window_stops_at_failure=events.code[np.roll(opens, -1)] == FAILURE,
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, History):
            return NotImplemented
        columns = ("system", "time", "code", "earlier_failures")
        same = (np.array_equal(getattr(self.events, c), getattr(other.events, c)) for c in columns)
        return (self.systems, self.pm_kinds) == (other.systems, other.pm_kinds) and all(same)

    def __hash__(self) -> int:
        return hash((self.systems, self.events.time.tobytes()))

    def __str__(self) -> str:
        pm = f", {self.pm_count:,} PM" if self.pm_count else ""
        return (
            f"{counted(len(self.systems), 'system')}, {counted(self.failures, 'failure')}{pm}, "
            f"exposure {number(self.exposure, 5)}{f' {self.time_unit}' if self.time_unit else ''}"
        )

    def __repr__(self) -> str:
        return f"<History: {self}>"


def span_of(history: History) -> tuple[float, float] | tuple[str, str]:
    """The first and last dates, or else ages, under observation."""
    intervals = history.intervals
    if history.calendar is None:
        return float(intervals.window_age.min()), float(intervals.time.max())
    first = history.calendar.first_moments(intervals.window_system, intervals.window_age).min()
    dates = as_dates(np.array([first, history.calendar.moments(intervals.system, intervals.time).max()]))
    return dates[0], dates[1]


def without_counts(history: History) -> History:
    return replace(history, events=replace(history.events, earlier_failures=np.full(len(history.events.time), -1)))


def other_columns(history: History) -> list[str]:
    return [] if history.table is None else [column for column in history.table.cells if column != "system"]


def event_frame(history: History, system: np.ndarray, time: np.ndarray, code: np.ndarray) -> pd.DataFrame:
    words = np.array(["start", "end", "failure", *history.pm_kinds], dtype=object)
    names = np.array(history.systems, dtype=object)
    return pd.DataFrame({"system": names[system], "time": time, "event": words[code - START]})


def interval_frame(history: History) -> pd.DataFrame:
    """The event that ends each interval."""
    return event_frame(history, history.intervals.system, history.intervals.time, history.intervals.action)


def history_from(table: Table, resolution: float, ties: str = "spread") -> History:
    """From a table that the package made itself: `system`, `time` as numbers, and `event` in standard words."""
    system, systems = table.distinct("system")
    codes, pm_kinds = event_codes(table.text("event"))
    counts = np.nan_to_num(table.numbers("earlier_failures"), nan=-1).astype(np.int64)
    listed = Events(system.astype(np.int64), table.numbers("time"), codes, counts, np.arange(len(table)))
    events, merged, notes = untied(listed, table, resolution, ties)
    others = replace(table, cells=table.cells.drop(columns=["time", "event", "earlier_failures"], errors="ignore"))
    warnings = (*maybe_gaps(listed, table), *notes)
    return with_exposure(
        History(tuple(systems), pm_kinds, events, others, warnings, ledger=Ledger(merged=merged), resolution=resolution)
    )


def with_exposure(history: History) -> History:
    """The history, unless it covers no time."""
    if not 0 < history.exposure < np.inf:
        source = "The record" if history.table is None else history.table.source
        raise InputError(f"{source} covers no time. Add an end row at the age when observation stopped.")
    return history


def with_covariates(history: History, columns: Collection[str]) -> History:
    """The history for a model with these covariates. One that the reader took as a count or an entry is given back."""
    roles = {plain_word(header): role for header, role in history.ledger.columns.items()}
    wanted = {roles.get(plain_word(column)) for column in columns}
    if history.read_again and wanted & {"count", "entry"}:
        return history.read_again(columns)
    return replace(history, ledger=with_role(history.ledger, columns, "covariate")) if UNUSED in wanted else history
