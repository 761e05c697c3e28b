"""The failure record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._text import counted, listing, number
from bayesrel.data._events import (
    COLUMNS,
    END,
    FAILURE,
    START,
    Events,
    read_codes,
    read_durations,
    read_earlier_failures,
    read_systems,
    require_rows,
)
from bayesrel.data._table import Source, Table, read_table
from bayesrel.data._ties import merge_ties, repeated_pm, resolution_of, spread_ties
from bayesrel.data._windows import in_order, maybe_gaps, window_openings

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
    """

    systems: tuple[str, ...]
    pm_kinds: tuple[str, ...]
    _events: Events
    _table: Table | None = None
    warnings: tuple[DataWarning, ...] = field(default=())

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

    def _without_counts(self) -> "History":
        return replace(self, _events=replace(self._events, earlier_failures=np.full(len(self._events.time), -1)))

    @property
    def _other_columns(self) -> list[str]:
        return [] if self._table is None else _other_columns(self._table)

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
            f"exposure {number(self.exposure, 5)}"
        )

    def __repr__(self) -> str:
        return f"<History: {self}>"


def read_history(source: Source, *, ties: str = "spread", decimal: str | None = None) -> History:
    """Read a history from a CSV file or a DataFrame with the columns ``system, time, event``.

    Parameters
    ----------
    source
        A path or a DataFrame. ``gap`` may stand for ``time``. Without ``system`` there is one
        system; without ``event`` every row is a failure.
    ties
        ``"spread"`` spreads failures of one system at the same time over the record's last digit;
        ``"merge"`` counts them once.
    decimal
        The decimal mark, for a file that leaves it in doubt.

    Examples
    --------
    >>> read_history(pd.DataFrame({"time": [18, 30, 40], "event": ["failure", "pm", "end"]}))
    <History: 1 system, 1 failure, 1 PM, exposure 40>
    """
    history = history_from(read_table(source, COLUMNS, ("time", "gap"), decimal), ties)
    emit(history.warnings)
    return history


def as_history(source: "History | Source") -> History:
    return source if isinstance(source, History) else read_history(source)


def history_from(table: Table, ties: str) -> History:
    if ties not in ("spread", "merge"):
        raise InputError(f"--ties is {ties!r}. Choose spread or merge.")
    require_rows(table)
    system, systems = read_systems(table)
    codes, pm_kinds = read_codes(table)
    time = read_durations(table)
    resolution = resolution_of(time)
    if "time" not in table:
        time = pd.Series(time).groupby(system).cumsum().to_numpy()
    events = Events(system, time, codes, read_earlier_failures(table, codes), np.arange(len(table)))
    unordered = maybe_gaps(events, table)
    events = in_order(events, table)
    events, merged = merge_ties(events, table) if ties == "merge" else (events, [])
    events, moved = spread_ties(events, resolution, table)
    history = History(
        systems,
        pm_kinds,
        events,
        table,
        (*_unused_columns(table), *unordered, *merged, *moved, *repeated_pm(events, table)),
    )
    if not 0 < history.exposure < np.inf:
        raise InputError(f"{table.source} covers no time. Add an end row at the age when observation stopped.")
    return history


def _other_columns(table: Table) -> list[str]:
    return [column for column in table.cells if column not in COLUMNS]


def _unused_columns(table: Table) -> list[DataWarning]:
    """An unknown header may hide the systems or the events, which would change the answer."""
    others = _other_columns(table)
    assumed = {"system": "all rows belong to one system", "event": "every row is a failure"}
    return [
        DataWarning(
            f"{table.source} has no {column} column, so {meaning}. "
            f"If one of its other columns ({listing(others)}) gives the {column}, rename it to {column}."
        )
        for column, meaning in assumed.items()
        if others and column not in table
    ]
