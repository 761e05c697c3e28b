"""The failure record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, emit
from bayesrel._text import counted, number
from bayesrel.data._calendar import Calendar
from bayesrel.data._dates import as_dates
from bayesrel.data._events import COLUMNS, END, FAILURE, START, Events
from bayesrel.data._table import Table
from bayesrel.data._windows import window_openings

Times: TypeAlias = Iterable[float]


@dataclass(frozen=True)
class Stretches:
    """The record as likelihoods see it: windows of unbroken observation, cut at each action.

    Window `w` holds the stretches from `first[w]` up to `first[w + 1]`.
    """

    length: np.ndarray
    action: np.ndarray  # the event code that ends each stretch
    time: np.ndarray  # the system's age at that event
    system: np.ndarray
    window: np.ndarray
    first: np.ndarray
    window_system: np.ndarray
    window_age: np.ndarray
    window_earlier_failures: np.ndarray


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
    """

    systems: tuple[str, ...]
    pm_kinds: tuple[str, ...]
    _events: Events
    _table: Table | None = None
    warnings: tuple[DataWarning, ...] = field(default=())
    time_unit: str | None = None
    _calendar: Calendar | None = None
    _reading: Mapping[str, object] = field(default_factory=dict)  # its layout, and how many rows were merged or dropped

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
        from bayesrel.data._lists import table_from_lists
        from bayesrel.data._reading import history_from

        history = history_from(table_from_lists(times, end, pm), ties)
        emit(history.warnings)
        return history

    @property
    def failures(self) -> int:
        """The number of failures observed."""
        return int((self._events.code == FAILURE).sum())

    @property
    def pm_count(self) -> int:
        """The number of preventive actions observed."""
        return int((self._events.code > FAILURE).sum())

    @property
    def exposure(self) -> float:
        """The total time observed, over all systems."""
        return float(self._stretches.length.sum())

    def to_frame(self) -> pd.DataFrame:
        """The record as a table that `read_history` reads back, with any other columns that it came with."""
        events = self._events
        frame = self._frame(events.system, events.time, events.code)
        if (events.earlier_failures >= 0).any():
            frame["earlier_failures"] = pd.Series(events.earlier_failures, dtype="Int64").replace(-1, pd.NA)
        if self._table is not None:
            for column in self._other_columns:
                frame[column] = self._table.cells[column].to_numpy()[events.row]
        return frame

    @property
    def _span(self) -> tuple[float, float] | tuple[str, str]:
        """The first and last dates, or else ages, under observation."""
        stretches = self._stretches
        if self._calendar is None:
            return float(stretches.window_age.min()), float(stretches.time.max())
        first = self._calendar.moments(stretches.window_system, stretches.window_age).min()
        dates = as_dates(np.array([first, self._calendar.moments(stretches.system, stretches.time).max()]))
        return dates[0], dates[1]

    def _without_counts(self) -> "History":
        return replace(self, _events=replace(self._events, earlier_failures=np.full(len(self._events.time), -1)))

    @property
    def _other_columns(self) -> list[str]:
        return [] if self._table is None else [column for column in self._table.cells if column not in COLUMNS]

    def _frame(self, system: np.ndarray, time: np.ndarray, code: np.ndarray) -> pd.DataFrame:
        words = np.array(["start", "end", "failure", *self.pm_kinds], dtype=object)
        names = np.array(self.systems, dtype=object)
        return pd.DataFrame({"system": names[system], "time": time, "event": words[code - START]})

    def _stretch_frame(self) -> pd.DataFrame:
        """The event that ends each stretch."""
        return self._frame(self._stretches.system, self._stretches.time, self._stretches.action)

    @cached_property
    def _stretches(self) -> Stretches:
        events = self._events
        opens = window_openings(events)
        window = np.cumsum(opens) - 1
        starts = events.code == START
        before = np.where(starts, events.time, np.where(opens, 0.0, np.roll(events.time, 1)))
        length = events.time - before
        # A start row, or an end at the moment of the last action, adds no stretch; but no window is left empty.
        kept = ~starts & ~((events.code == END) & (length == 0))
        kept |= opens & (np.bincount(window, weights=kept) == 0)[window]
        return Stretches(
            length=length[kept],
            action=np.maximum(events.code[kept], END),
            time=events.time[kept],
            system=events.system[kept],
            window=window[kept],
            first=np.searchsorted(window[kept], np.arange(window[-1] + 2)),
            window_system=events.system[opens],
            window_age=np.where(starts, events.time, 0.0)[opens],
            window_earlier_failures=events.earlier_failures[opens],
        )

    @cached_property
    def _stops_at_failure(self) -> np.ndarray:
        """For each window, whether its last row is a failure."""
        return self._events.code[np.roll(window_openings(self._events), -1)] == FAILURE

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, History):
            return NotImplemented
        columns = ("system", "time", "code", "earlier_failures")
        same = (np.array_equal(getattr(self._events, c), getattr(other._events, c)) for c in columns)
        return (self.systems, self.pm_kinds) == (other.systems, other.pm_kinds) and all(same)

    def __hash__(self) -> int:
        return hash((self.systems, self._events.time.tobytes()))

    def __str__(self) -> str:
        pm = f", {self.pm_count:,} PM" if self.pm_count else ""
        return (
            f"{counted(len(self.systems), 'system')}, {counted(self.failures, 'failure')}{pm}, "
            f"exposure {number(self.exposure, 5)}{f' {self.time_unit}' if self.time_unit else ''}"
        )

    def __repr__(self) -> str:
        return f"<History: {self}>"
