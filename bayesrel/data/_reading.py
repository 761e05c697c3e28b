"""From a table to a history."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._text import counted, listing
from bayesrel.data._calendar import (
    Calendar,
    from_origins,
    with_installations,
    with_limits,
)
from bayesrel.data._classes import with_distinct_systems
from bayesrel.data._dates import DAY
from bayesrel.data._events import (
    COLUMNS,
    END,
    Events,
    checked_mapping,
    read_codes,
    read_earlier_failures,
    with_standard_events,
)
from bayesrel.data._headers import Vocabulary, plain_word
from bayesrel.data._history import History
from bayesrel.data._layouts import HINTS, standardised
from bayesrel.data._systems import names_alike, read_systems, with_likely_systems
from bayesrel.data._table import Format, Source, Table, read_rows, read_table
from bayesrel.data._ties import merge_ties, repeated_pm, spread_ties
from bayesrel.data._times import TIME_COLUMNS, read_times
from bayesrel.data._windows import in_order, maybe_gaps

_VOCABULARY = Vocabulary(COLUMNS, TIME_COLUMNS, HINTS)
_NEEDS_ROWS = "Give a row for each failure, and an end row for a system that has not failed."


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
        The unit to count in, days by default for dates. For ages whose header names no unit, it is only a label.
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
    >>> import pandas as pd
    >>> read_history(pd.DataFrame({"date": ["1/3/2021", "19/3/2021"], "event": ["installed", "failure"]}))
    <History: 1 system, 1 failure, exposure 18 days>
    """
    how = Format(decimal, encoding, sheet, columns, drop_bad_rows)
    meaning = Meaning(checked_mapping(events), time_unit, date_order, observed_from, observed_to, by)
    table = with_likely_systems(read_table(source, _VOCABULARY, how), by)
    if drop_duplicates:
        table = table.without(table.cells.duplicated().to_numpy(), "copies of earlier rows")
    history = read_rows(table, how, partial(_from_any_layout, ties=ties, meaning=meaning, whole=table))
    emit(history.warnings)
    return history


def as_history(source: "History | Source") -> History:
    return source if isinstance(source, History) else read_history(source)


def _from_any_layout(table: Table, ties: str, meaning: Meaning, whole: Table) -> History:
    table.require_rows(_NEEDS_ROWS)
    table, layout, events = standardised(table, meaning.events, meaning.by)
    table = with_standard_events(table, events)
    if table.dropped and (header := table.headers.get("system")):
        column = next(name for name, written in whole.headers.items() if written == header)
        if lost := sorted(set(whole.text(column)) - {"", *table.text("system")}):
            table = table.noting(
                f"Every row of {listing(lost)} was dropped, so its time in service does not count. "
                "If that is a system that ran without failing, give it an end row."
            )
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
    opens, closes = (times.read(option, given) for option, given in limits.items())
    if times.dated and times.resolution < DAY:
        # Among times of day, an end with only a date lasts through that day.
        whole_day = (
            (events.code == END)
            & (events.time % DAY == 0)
            & np.isin(events.time, events.time[events.time % DAY > 0] // DAY * DAY)
        )
        events = replace(events, time=events.time + DAY * whole_day)
        closes = closes + DAY if closes is not None and closes % DAY == 0 else closes
    if "installed" in table:
        if not times.dated:
            raise InputError(f"{table.source} has dates of installation beside ages. Drop that column, or give dates.")
        events = with_installations(events, table, times.date_order)
    events = with_limits(events, table, opens, closes)
    events, origins, assumed = from_origins(events, table, systems, times.dated)
    events = in_order(replace(events, time=events.time / times.scale), table)
    rows = len(events.time)
    events, merged = merge_ties(events, table) if ties == "merge" else (events, [])
    events, moved = spread_ties(events, times.resolution / times.scale, table)
    doubts = [
        *times.notes,
        *_unused_columns(table, meaning.by),
        *_copies(table, moved),
        *names_alike(systems),
        *assumed,
    ]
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


def _unused_columns(table: Table, by: str | None) -> list[str]:
    """An unknown header may hide the systems or the events, which would change the answer."""
    others = [column for column in table.cells if column not in COLUMNS and plain_word(column) != plain_word(by or "")]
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
