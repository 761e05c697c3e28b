"""From a table to a history."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._text import counted, listing
from bayesrel.data._calendar import SECONDS_IN, Calendar, calendar_unit, date_resolution, from_origins, with_limits
from bayesrel.data._classes import with_distinct_systems
from bayesrel.data._dates import holds_clock_times, holds_dates, moment_of, read_moments
from bayesrel.data._events import (
    COLUMNS,
    Events,
    checked_mapping,
    read_codes,
    read_earlier_failures,
    read_systems,
    with_standard_events,
)
from bayesrel.data._headers import Vocabulary, header_word, unit_in
from bayesrel.data._history import History
from bayesrel.data._layouts import HINTS, standardised
from bayesrel.data._table import Format, Source, Table, read_rows, read_table
from bayesrel.data._ties import merge_ties, repeated_pm, resolution_of, spread_ties
from bayesrel.data._windows import in_order, maybe_gaps

_VOCABULARY = Vocabulary(COLUMNS, ("time", "gap", "date"), HINTS)
_NEEDS_ROWS = "Give a row for each failure, and an end row for a system that has not failed."
_SERIAL_DAYS = (25_000, 60_000)  # a spreadsheet's numbers for the years 1968 to 2064


@dataclass(frozen=True)
class Meaning:
    """What a user may say of a history's rows."""

    events: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    date_order: str | None = None
    observed_from: object = None
    observed_to: object = None
    by: str | None = None


def read_history(
    source: Source,
    *,
    ties: str = "spread",
    columns: Mapping[str, str] | None = None,
    events: Mapping[object, str] | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    observed_from: object = None,
    observed_to: object = None,
    by: str | None = None,
    drop_duplicates: bool = False,
    drop_bad_rows: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> History:
    """Read a history from a CSV file, a workbook or a DataFrame with the columns ``system, time, event``.

    Parameters
    ----------
    source
        A path or a DataFrame. ``date`` or ``gap`` may stand for ``time``. Without ``system`` there is one
        system; without ``event`` every row is a failure. The layouts of VAM and SurPyval are told by their headers.
    ties
        ``"spread"`` spreads failures of one system at the same time over the record's last digit;
        ``"merge"`` counts them once.
    columns
        The header of each standard column that has an unusual one, as in ``{"time": "Meter"}``.
    events
        What each code means, as in ``{"PM01": "failure", "*": "drop"}``. ``"*"`` is every other unknown code.
    time_unit
        The unit to count dates in, days by default. Otherwise only a label.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, if no date in the column shows it.
    observed_from, observed_to
        The date or age at which observation began and ended, for systems with no row that says so.
    by
        For `fit_by`: a column of classes, within each of which the systems have their own names.
    drop_duplicates, drop_bad_rows
        Leave out rows that repeat another in every cell, or that cannot be read. They are counted in a warning.
    sheet, decimal, encoding
        For a file that leaves them in doubt.

    Examples
    --------
    >>> read_history(pd.DataFrame({"date": ["1/3/2021", "19/3/2021"], "event": ["installed", "failure"]}))
    <History: 1 system, 1 failure, exposure 18 days>
    """
    how = Format(decimal, encoding, sheet, columns, drop_bad_rows)
    meaning = Meaning(checked_mapping(events), time_unit, date_order, observed_from, observed_to, by)
    table = read_table(source, _VOCABULARY, how)
    if drop_duplicates:
        table = table.without(table.cells.duplicated().to_numpy(), "copies of earlier rows")
    history = read_rows(table, how, partial(_from_any_layout, ties=ties, meaning=meaning, named=columns or {}))
    emit(history.warnings)
    return history


def as_history(source: "History | Source") -> History:
    return source if isinstance(source, History) else read_history(source)


def _from_any_layout(table: Table, ties: str, meaning: Meaning, named: Mapping[str, str]) -> History:
    table.require_rows(_NEEDS_ROWS)
    for chosen in {"time", "gap", "date"} & named.keys():
        # A column that the user has named outranks the other ways to tell the time, bar a time of day.
        rivals = [c for c in {"time", "gap", "date"} - named.keys() if c in table and not holds_clock_times(table, c)]
        table = replace(table, cells=table.cells.drop(columns=rivals if chosen in table else []))
    table, layout = standardised(table, bool(meaning.events))
    table = with_standard_events(table, meaning.events)
    history = history_from(with_distinct_systems(table, meaning.by) if meaning.by else table, ties, meaning)
    return replace(history, _reading={"layout": layout, **history._reading})


def history_from(table: Table, ties: str, meaning: Meaning | None = None) -> History:
    """From a table with standard column names and event words."""
    meaning = meaning or Meaning()
    if ties not in ("spread", "merge"):
        raise InputError(f"--ties is {ties!r}. Choose spread or merge.")
    table.require_rows(_NEEDS_ROWS)
    system, systems = read_systems(table)
    codes, pm_kinds = read_codes(table)
    times = read_times(table, system, meaning.time_unit, meaning.date_order)
    events = Events(system, times.values, codes, read_earlier_failures(table, codes), np.arange(len(table)))
    unordered = [] if times.dated else maybe_gaps(events, table)
    limits = {"--observed-from": meaning.observed_from, "--observed-to": meaning.observed_to}
    events = with_limits(events, table, *(times.read(option, given) for option, given in limits.items()))
    events, origins, assumed = from_origins(events, table, systems, times.dated)
    events = in_order(replace(events, time=events.time / times.scale), table)
    rows = len(events.time)
    events, merged = merge_ties(events, table) if ties == "merge" else (events, [])
    events, moved = spread_ties(events, times.resolution / times.scale, table)
    doubts = [*_unused_columns(table), *_copies(table, moved), *_serial_days(table, times, origins), *assumed]
    history = History(
        systems=systems,
        pm_kinds=pm_kinds,
        _events=events,
        _table=table,
        warnings=(*table.notes, *map(DataWarning, doubts), *unordered, *merged, *moved, *repeated_pm(events, table)),
        time_unit=times.unit,
        _calendar=Calendar(str(times.unit), origins) if times.dated else None,
        _reading={"dropped": table.dropped, "merged": rows - len(events.time)},
    )
    if not 0 < history.exposure < np.inf:
        raise InputError(f"{table.source} covers no time. Add an end row at the age when observation stopped.")
    return history


@dataclass(frozen=True)
class Times:
    """A table's times as written, or its dates in seconds. Over `scale`, they are in `unit`."""

    values: np.ndarray
    column: str
    unit: str | None
    resolution: float
    dated: bool = False
    date_order: str | None = None

    @property
    def scale(self) -> float:
        return SECONDS_IN[str(self.unit)] if self.dated else 1.0

    def read(self, option: str, given: object) -> float | None:
        """An option that is a date or an age, as the table's own times are."""
        if given is None or self.dated:
            return None if given is None else moment_of(option, given, self.date_order)
        try:
            if 0 <= (age := float(str(given))) < np.inf:
                return age
        except ValueError:
            pass
        raise InputError(f"{option} is {given!r}, but the table has ages. Give an age, zero or more.")


def read_times(table: Table, system: np.ndarray, time_unit: str | None, date_order: str | None) -> Times:
    clock = "time" if "date" in table and "time" in table and holds_clock_times(table, "time") else None
    column = next(name for name in ("time", "gap", "date") if name in table and name != clock)
    if column != "gap" and holds_dates(table, column):
        moments, order = read_moments(table, column, date_order, clock)
        return Times(moments, column, calendar_unit(time_unit), date_resolution(moments), True, order)
    header = table.headers.get(column, "")
    unit = (
        time_unit or unit_in(header) or (word if (word := header_word(header).split("_")[-1]) in SECONDS_IN else None)
    )
    if column != "gap":
        values = table.amounts(column, "the system's operating age")
        return Times(values, column, unit, resolution_of(values))
    if table.dropped:
        raise InputError(f"Dropping rows of {table.source} would shift all later ages. Give a time column, not gaps.")
    gaps = table.amounts(column, "the time since the row before")
    return Times(pd.Series(gaps).groupby(system).cumsum().to_numpy(), column, unit, resolution_of(gaps))


def _unused_columns(table: Table) -> list[str]:
    """An unknown header may hide the systems or the events, which would change the answer."""
    others = [column for column in table.cells if column not in COLUMNS]
    assumed = {"system": "all rows belong to one system", "event": "every row is a failure"}
    return [
        f"{table.source} has no {column} column, so {meaning}. "
        f"If one of its other columns ({listing(others)}) gives the {column}, use --column {column}=HEADER."
        for column, meaning in assumed.items()
        if others and column not in table
    ]


def _copies(table: Table, ties: list[DataWarning]) -> list[str]:
    """Only other columns can show that tied rows are one work order, entered twice."""
    if not ties or set(table.cells) <= COLUMNS.keys() or not table.cells.index.is_unique:
        return []
    if not (copies := table.cells.duplicated().to_numpy()).any():
        return []
    first = table.place(int(copies.argmax()))
    return [f"Kept {counted(int(copies.sum()), 'exact repeat')} of a row (first at {first}). See --drop-duplicates."]


def _serial_days(table: Table, times: Times, origins: np.ndarray) -> list[str]:
    in_range = _SERIAL_DAYS[0] < times.values.min() <= times.values.max() < _SERIAL_DAYS[1]
    if times.dated or times.column != "date" or not in_range or origins.all():
        return []
    return [f"The dates in {table.source} are plain numbers, taken as ages. If they are days, format them as dates."]
