"""Records with a row for each span of watching, as R's `Surv(start, stop, event)` has them."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._table import Table
from bayesrel.data.failures._events import END, FAILURE, START, Events
from bayesrel.data.failures._windows import changes
from bayesrel.readers._durations import stated_unit
from bayesrel.readers._times import TIME_WORDS
from bayesrel.readers.record.meanings._codes import NO, YES, event_key, event_word
from bayesrel.readers.record.meanings._roles import NAMES, free_columns
from bayesrel.readers.tables._source_table import SourceTable

_EDGES = {
    "start": ("t_?start|start|time1", "start_(time|age|date)|from|begin|entry"),
    "stop": ("t_?stop|stop|time2|end", "(stop|end)_(time|age|date)|to|exit"),
}
_OUTCOMES = "status|failed|observed|censored|failure|fail"


def spell_columns(table: SourceTable, kept: Collection[str], *, loosely: bool = False) -> dict[str, str]:
    """Return whichever of `start`, `stop` and `event` the table has.

    `loosely` admits headers that work orders also have.
    """
    found = {"event": "event"} if "event" in table else {}
    patterns = {edge: "|".join(words[: 1 + loosely]) for edge, words in _EDGES.items()} | {"event": _OUTCOMES}
    for role, pattern in patterns.items():
        if column := table.column_for(role) or next(iter(free_columns(table, kept, pattern)), None):
            found.setdefault(role, column)
    return found


def has_outcomes_of_spells(table: SourceTable, column: str) -> bool:
    """Tell whether a column holds the outcomes of spells.

    A log of outages also has a start and a stop, but no row on which nothing happened.
    """
    codes = set(map(event_key, table.distinct(column)[1][:1000]))
    return all(code in (*YES, *NO, "") or code.isdigit() for code in codes) or "end" in map(event_word, codes)


def with_spell_roles(table: SourceTable, kept: Collection[str]) -> SourceTable:
    columns = spell_columns(table, kept, loosely=True)
    if "stop" not in columns and "time" in table:
        columns["stop"] = "time"
    for role in ("start", "stop", "event"):
        if role not in columns:
            raise InputError(
                f"{table.source} has no {role} column, which spells need. Give {option('columns', {role: 'HEADER'})}."
            )
    for name in TIME_WORDS.keys() & table.roles.keys():
        table = table.using(name, None)
    table = table.using(columns["start"], "start").using(columns["stop"], "stop").renamed(columns["event"], "event")
    names = [] if "system" in table or "system" in table.named else free_columns(table, kept, f"{NAMES}|subject")
    return table.renamed(names[0], "system") if names else table


def rows_from_spells(table: SourceTable) -> SourceTable:
    """Return two rows for each spell: its start, and its stop with what happened then."""
    start, stop = (str(table.column_for(edge)) for edge in _EDGES)
    if len(units := {stated_unit(table, edge) for edge in (start, stop)} - {None}) > 1:
        raise InputError(f"{table.source} has {start} and {stop} in different units. Put both in one.")
    words = table.text("event")
    table.refuse(
        np.isin(words, ("start", "installed")), "a spell cannot stop with this event", "Write 1 for a failure, else 0."
    )
    both = table.take(np.repeat(np.arange(len(table)), 2))
    times = pd.concat([table.cells[start], table.cells[stop]]).iloc[np.arange(2 * len(table)).reshape(2, -1).T.ravel()]
    events = np.column_stack([np.full(len(table), "start", dtype=object), words]).ravel()
    cells = both.cells.drop(columns=[start, stop]).assign(time=times.array, event=events)
    return as_events(both, cells, units.pop() if units else None)


def as_events(table: SourceTable, cells: pd.DataFrame, unit: str | None, column: str = "time") -> SourceTable:
    """Return the table with cells that were laid out anew. The ledger still lists the columns that it came with."""
    headers = {f"{name} (as written)" if name == column else name: header for name, header in table.headers.items()}
    roles = {f"{name} (as written)" if name == column else name: role for name, role in table.roles.items()}
    return replace(
        table, cells=cells, headers=headers, roles=roles | {column: column}, units={**table.units, column: unit or ""}
    )


def joined_spells(events: Events, table: Table, dated: bool) -> Events:
    """Make windows from each spell's start and stop. Spells that touch are one window."""
    starts, stops = events.take(np.arange(0, len(events), 2)), events.take(np.arange(1, len(events), 2))
    table.refuse_rows(
        stops.row[stops.time < starts.time], "this spell stops before it starts", "Correct one of the two."
    )
    order = np.lexsort((stops.time, starts.time, starts.system))
    starts, stops = starts.take(order), stops.take(order)
    is_first, stop_before = changes(starts.system), np.roll(stops.time, 1)
    overlaps = ~is_first & (starts.time < stop_before)
    remedy = "Correct it, so that each spell starts where the last one stopped, or later."
    table.refuse_rows(starts.row[overlaps], "this spell overlaps another of its system", remedy)
    opens, acts = is_first | (starts.time > stop_before), stops.code >= FAILURE
    closes = np.roll(opens, -1) & ~(np.roll(is_first, -1) & acts)
    opens &= dated | (starts.time > 0)
    kept = stops.take(acts).with_marks(START, starts.system[opens], starts.time[opens], starts.row[opens])
    return kept.with_marks(END, stops.system[closes], stops.time[closes], stops.row[closes])
