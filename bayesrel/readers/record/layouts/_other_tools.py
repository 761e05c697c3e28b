"""The layouts of VAM and SurPyval, told by their headers."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel.data._words import header_word
from bayesrel.readers._dates import holds_dates
from bayesrel.readers._times import TIME_WORDS
from bayesrel.readers.record.meanings._codes import event_key
from bayesrel.readers.record.meanings._roles import free_columns
from bayesrel.readers.tables._files import MOST_ROWS, too_large
from bayesrel.readers.tables._source_table import SourceTable

_SURPYVAL_NAMES = {"x": "time", "i": "system", "c": "event"}
_SURPYVAL_ROLES = {"n": "count", "tl": "entry", "tr": "end"}


def vam_meanings(table: SourceTable, column: str) -> dict[str, str] | None:
    """Return what the codes in a column mean, if the table is VAM's."""
    headed_so = all(header_word(table.header(name)) == name for name in ("time", "system")) and "time" in table
    if header_word(column) != "type" or not headed_so:
        return None
    if "-1" not in (codes := set(map(event_key, table.distinct(column)[1]))):
        return None
    kinds = {code for code in codes if code.isdigit()} - {"0"}
    return {code: f"pm-{code}" if len(kinds) > 1 else "pm" for code in kinds} | {"-1": "failure", "0": "end"}


def with_surpyval_roles(table: SourceTable, kept: Collection[str]) -> SourceTable | None:
    """Give SurPyval's columns their roles. Return None if the table is not SurPyval's."""
    free = free_columns(table, kept)
    words = {header_word(column): column for column in free}
    if header_word(table.header("time")) != "x" and ("x" not in words or any(name in table for name in TIME_WORDS)):
        return None
    # One letter may as well be a coordinate, so beside dates it takes a second of SurPyval's.
    if "time" not in table and not words.keys() & {"i", "c"} and any(holds_dates(table, column) for column in free):
        return None
    for word, column in words.items():
        if word in _SURPYVAL_NAMES and _SURPYVAL_NAMES[word] not in table:
            table = table.renamed(column, _SURPYVAL_NAMES[word])
        elif word in _SURPYVAL_ROLES and _SURPYVAL_ROLES[word] not in table.named:
            table = table.using(column, _SURPYVAL_ROLES[word])
    return table


def rows_from_surpyval(table: SourceTable, mapped: Mapping[str, str]) -> SourceTable:
    """Return a row for each failure, and for each limit of truncation."""
    if header_word(table.header("event")) == "c":
        meanings, (which, written) = {"0": "failure", "1": "end", **mapped}, table.distinct("event")
        events = np.array([meanings.get(event_key(word), "") for word in written], dtype=object)[which]
        remedy = "SurPyval's 0 is a failure and its 1 the end; for left and interval censoring, give "
        remedy += f"{option('layout', 'lives')}."
        table.refuse(events == "", lambda row: f"c is {written[which[row]]!r}", remedy)
        table = table.assign({"event": events})
    times = table.require_amounts(table.numbers("time"), "time", "the system's operating age")
    cells = table.cells.assign(time=times, event=table.text("event") if "event" in table else "failure")
    systems, ends = table.distinct("system")[0], (cells["event"] == "end").to_numpy()
    used = {role: column for role in _SURPYVAL_ROLES.values() if (column := table.column_for(role))}
    counts = np.nan_to_num(table.numbers(used["count"]), nan=1.0) if "count" in used else np.ones(len(table))
    remedy = "Give a count of failures, 1 or more; and 1 on an end row."
    table.refuse((counts < 1) | (counts % 1 > 0) | (ends & (counts > 1)), "n is not a possible count", remedy)
    if counts.sum() > MOST_ROWS:
        raise too_large(table.source, f"{MOST_ROWS:,} rows")
    parts, first = [cells.iloc[np.repeat(np.arange(len(cells)), counts.astype(int))]], np.unique(systems, True)[1]
    for role, event in (("entry", "start"), ("end", "end")):
        if role in used:
            limits = _truncation(table, used[role], systems, first)
            given = (limits > 0) & ((event == "start") | (np.bincount(systems, weights=ends) == 0))
            parts.append(cells.iloc[first[given]].assign(time=limits[given], event=event))
    return replace(table, cells=pd.concat(parts).drop(columns=list(used.values())))


def _truncation(table: SourceTable, column: str, systems: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Return each system's limit of truncation, or zero where it has none."""
    endless = pd.Series(table.text(column)).str.fullmatch(r"(?i)[-+]?inf(inity)?|nan|none").to_numpy(bool)
    cells = np.where(endless, "", table.cells[column].to_numpy(object))
    finite = replace(table, cells=pd.DataFrame({column: cells}, table.cells.index, dtype=object))
    values = pd.Series(finite.numbers(column)).groupby(systems)
    if (differs := (values.nunique() > 1).to_numpy()).any():
        raise table.error(first[differs.argmax()], f"{column} changes within this system. Give one value a system.")
    return np.nan_to_num(values.max().to_numpy())
