"""The layouts of other tools, told by their headers; and columns known only by what they hold."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._text import listing
from bayesrel.data._dates import holds_dates
from bayesrel.data._events import COLUMNS, event_key, event_word
from bayesrel.data._files import MOST_ROWS, too_large
from bayesrel.data._headers import header_word, plain_word
from bayesrel.data._table import Table
from bayesrel.data._times import TIME_COLUMNS

# Headers that mean a standard column only where nothing better does.
_METERS = "hours|heures|days|jours|weeks|months|mois|years|km|miles|mileage|cycles"
_DATES = r"\w*date\w*"
_NAMES = "id|name|nom|item|no|numero"
_KINDS = "type|status|statut|etat|state|action|code|nature|kind|category|censored|censor|censure|censoring|failed|c"
HINTS = f"x|{_METERS}|{_DATES}"


def standardised(table: Table, mapped: Mapping[str, str], by: str | None) -> tuple[Table, str, Mapping[str, str]]:
    """The table under standard names, the name of its layout, and what its event codes mean."""
    others = [column for column in table.cells if column not in COLUMNS and plain_word(column) != plain_word(by or "")]
    words, has_time = {header_word(column): column for column in others}, any(name in table for name in TIME_COLUMNS)
    if header_word(table.headers.get("time", "")) == "x" or ("x" in words and not has_time):
        return (
            _from_surpyval(table, words, mapped),
            "SurPyval",
            {} if header_word(table.headers.get("event", "c")) == "c" else mapped,
        )
    if not has_time:
        dates = [column for column in _matching(others, _DATES) if holds_dates(table, column)]
        table = _guessed(table, "date" if dates else "time", dates + _matching(others, _METERS))
        if "time" not in table and "date" not in table:
            raise InputError(f"{table.source} has no column of times or dates. Give --column time=HEADER.")
    if "system" not in table:
        # A column that numbers the rows is no name.
        table = _guessed(
            table, "system", [c for c in _matching(others, _NAMES) if len(set(table.text(c))) < len(table)]
        )
    if "event" in table:
        return table, "standard", mapped
    is_vam = "type" in words and all(
        header_word(table.headers.get(n, d)) == n for n, d in (("time", ""), ("system", "system"))
    )
    if is_vam and "-1" in (written := set(map(event_key, set(table.text(words["type"]))))):
        kinds = {code for code in written if code.isdigit()} - {"0"}
        events = {code: f"pm-{code}" if len(kinds) > 1 else "pm" for code in kinds} | {"-1": "failure", "0": "end"}
        return (
            table.renamed({words["type"]: "event"}),
            "VAM",
            {c: e for c, e in events.items() if c in written} | dict(mapped),
        )

    def is_event(word: str) -> bool:
        return bool(event_word(word)) or event_key(word) in (mapped or ("0", "1", "-1", "true"))

    kinds_of_row = [column for column in _matching(others, _KINDS) if any(map(is_event, set(table.text(column))))]
    return _guessed(table, "event", kinds_of_row), "standard", mapped


def _matching(columns: list[str], pattern: str) -> list[str]:
    return [column for column in columns if re.fullmatch(pattern, header_word(column))]


def _guessed(table: Table, name: str, candidates: list[str]) -> Table:
    if len(candidates) > 1:
        raise InputError(
            f"{table.source}: any of {listing(candidates)} could be the {name}. Give --column {name}=HEADER."
        )
    if not candidates:
        return table
    note = f"Took {candidates[0]} as the {name} in {table.source}. If that is wrong, give --column {name}=HEADER."
    return table.renamed({candidates[0]: name}).noting(note)


def _from_surpyval(table: Table, words: dict[str, str], mapped: Mapping[str, str]) -> Table:
    names = {"x": "time", "i": "system", "c": "event"}
    table = table.renamed({words[word]: name for word, name in names.items() if word in words and name not in table})
    if header_word(table.headers.get("event", "")) == "c":
        meanings, (which, written) = {"0": "failure", "1": "end", **mapped}, pd.factorize(table.text("event"))
        events = np.array([meanings.get(event_key(word), "") for word in written], dtype=object)[which]
        remedy = "SurPyval's 0 is a failure and its 1 the end; left and interval censoring cannot be fitted."
        table.refuse(events == "", lambda row: f"c is {written[which[row]]!r}", remedy)
        table = replace(table, cells=table.cells.assign(event=events))
    times = table.amounts("time", "the system's operating age")
    cells = table.cells.assign(time=times, event=table.text("event") if "event" in table else "failure")
    systems, ends = pd.factorize(table.text("system"))[0], (cells["event"] == "end").to_numpy()
    counts = np.nan_to_num(table.numbers(words.get("n", "n")), nan=1.0)
    remedy = "Give a count of failures, 1 or more; and 1 on an end row."
    table.refuse((counts < 1) | (counts % 1 > 0) | (ends & (counts > 1)), "n is not a possible count", remedy)
    if counts.sum() > MOST_ROWS:
        raise too_large(table.source, f"{MOST_ROWS:,} rows")
    parts, first = [cells.iloc[np.repeat(np.arange(len(cells)), counts.astype(int))]], np.unique(systems, True)[1]
    for word, event in (("tl", "start"), ("tr", "end")):
        if word in words:
            limits = _truncation(table, words[word], systems, first)
            given = (limits > 0) & ((event == "start") | (np.bincount(systems, weights=ends) == 0))
            parts.append(cells.iloc[first[given]].assign(time=limits[given], event=event))
    used = [words[word] for word in ("n", "tl", "tr") if word in words]
    return replace(table, cells=pd.concat(parts).drop(columns=used))


def _truncation(table: Table, column: str, systems: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Each system's limit, or zero where it has none."""
    endless = pd.Series(table.text(column)).str.fullmatch(r"(?i)[-+]?inf(inity)?|nan|none").to_numpy(bool)
    cells = np.where(endless, "", table.cells[column].to_numpy(object))
    finite = replace(table, cells=pd.DataFrame({column: cells}, table.cells.index, dtype=object))
    values = pd.Series(finite.numbers(column)).groupby(systems)
    if (differs := (values.nunique() > 1).to_numpy()).any():
        raise table.error(first[differs.argmax()], f"{column} changes within this system. Give one value a system.")
    return np.nan_to_num(values.max().to_numpy())
