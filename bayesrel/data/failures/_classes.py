"""One record as many: a history for each class of equipment."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._ledger import Ledger
from bayesrel.data._table import Table
from bayesrel.data._words import plain_word
from bayesrel.data.failures._events import FAILURE, Events
from bayesrel.data.failures._history import History, event_lists

_OF_EVENTS = ("time", "date", "gap", "event", "installed", "earlier_failures")


def class_column(table: Table | None, by: str) -> str:
    """Return the table's name for the column of classes. `system` makes each system a class."""
    columns = (
        {}
        if table is None
        else {str(column): table.header(column) for column in table.cells if column not in _OF_EVENTS}
    )
    for column, header in columns.items():
        if plain_word(str(by)) in (plain_word(column), plain_word(header)):
            return column
    known = listing(columns) or "none; add one"
    raise InputError(f"{option('by')}: the record has no column {by!r}. Choose from: {known}.")


def _classes(table: Table, column: str) -> np.ndarray:
    """Return each row's class. It need be written only once for each system."""
    written, systems = pd.Series(table.text(column)).replace("", None), table.text("system")
    by_system = written.groupby(systems)
    classes = written.fillna(by_system.transform("first").where(by_system.transform("nunique") == 1))
    table.refuse_faults(column)
    table.refuse(classes.isna().to_numpy(), f"the {column} is missing", "Give it on one row of each system.")
    return np.asarray(classes.to_numpy(object))


def with_distinct_systems(table: Table, by: str) -> tuple[Table, list[DataWarning]]:
    """Tell apart systems of different classes, which are often numbered alike, or are one to a class and unnamed."""
    column = class_column(table, by)
    classes, systems = _classes(table, column), table.text("system")
    table = table.assign({column: classes})
    if "system" not in table:
        return table.assign({"system": classes}), []
    shared = (pd.Series(classes).groupby(systems).transform("nunique") > 1).to_numpy() & (systems != "")
    if not shared.any():
        return table, []
    message = (
        f"System {listing(dict.fromkeys(systems[shared]))} has rows in more than one {column}, and is taken as a "
        "separate system in each. Each needs its own end row."
    )
    names = np.where(shared, classes + ": " + systems, systems)
    return table.assign({"system": names}), [DataWarning(message, "system-in-several-classes")]


def split(history: History, by: str) -> dict[str, History]:
    """Return the history of each class that the column `by` names."""
    column, table, events = class_column(history.table, by), history.table, history.events
    assert table is not None
    classes = _classes(table, column)[events.row]
    if (changed := (classes != np.roll(classes, 1)) & (np.diff(events.system, prepend=-1) == 0)).any():
        raise table.error(events.row[changed.argmax()], f"{column} changes within its system. Give one class a system.")
    of_system = np.empty(len(history.systems), dtype=object)
    of_system[events.system] = classes
    lists = event_lists(history)
    members = {key: pd.Series(events.system).groupby(of_system[events.system]).indices for key, events in lists.items()}
    return {
        name: part_of(history, {key: events.take(members[key].get(name, slice(0))) for key, events in lists.items()})
        for name in pd.unique(classes)
    }


def part_of(history: History, lists: Mapping[str, Events]) -> History:
    """Return the history of these events, with only the systems, kinds of PM and rows of the table that they use."""
    assert history.table is not None
    systems, codes = np.unique(lists["events"].system), np.r_[lists["events"].code, lists["unwatched_pm"].code]
    kinds = np.unique(codes[codes > FAILURE])
    rows = np.unique(np.concatenate([events.row for events in lists.values()]))
    renumbered: dict[str, Any] = {
        key: replace(
            events,
            system=np.searchsorted(systems, events.system),
            code=np.where(events.code > FAILURE, 1 + np.searchsorted(kinds, events.code), events.code),
            row=np.searchsorted(rows, events.row),
        )
        for key, events in lists.items()
    }
    names = tuple(history.systems[at] for at in systems)
    retired, unknown_age = set(history.retired), set(history.unknown_age)
    return replace(
        history,
        systems=names,
        retired=tuple(name for name in names if name in retired),
        unknown_age=tuple(name for name in names if name in unknown_age),
        pm_kinds=tuple(history.pm_kinds[kind - 1] for kind in kinds),
        table=history.table.take(rows),
        warnings=(),
        calendar=history.calendar and history.calendar.take(systems),
        ledger=Ledger(),
        outages=history.outages and history.outages._replace(lengths=history.outages.lengths[rows]),
        **renumbered,
    )
