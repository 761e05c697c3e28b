"""The layouts of other tools, told by their headers; and columns known only by what they hold."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._text import listing
from bayesrel.data._dates import holds_dates
from bayesrel.data._events import COLUMNS, event_word
from bayesrel.data._files import MOST_ROWS, too_large
from bayesrel.data._headers import header_word
from bayesrel.data._table import Table

# Headers that mean a standard column only where nothing better does.
_METERS = "hours|heures|days|jours|weeks|months|mois|years|km|miles|mileage|cycles"
_DATES = r"\w*date\w*"
_NAMES = "id|name|nom|item|no|numero"
_KINDS = "type|status|statut|etat|state|action|code|nature|kind|category|censored|censor|censure|censoring|failed|c"
HINTS = f"x|{_METERS}|{_DATES}"


def standardised(table: Table, codes_are_mapped: bool) -> tuple[Table, str]:
    """The table under standard names, and the name of its layout."""
    words = {header_word(column): column for column in table.cells if column not in COLUMNS}
    if "x" in words and not {"time", "gap", "date"} & set(table.cells):
        return _from_surpyval(table, words, codes_are_mapped), "SurPyval"
    if not {"time", "gap", "date"} & set(table.cells):
        dates = [column for column in _matching(words, _DATES) if holds_dates(table, column)]
        table = _guessed(table, "date" if dates else "time", dates + _matching(words, _METERS))
        if not {"time", "date"} & set(table.cells):
            raise InputError(f"{table.source} has no column of times or dates. Give --column time=HEADER.")
    if "system" not in table:
        # A column that numbers the rows is no name.
        names = [c for c in _matching(words, _NAMES) if len(set(table.text(c))) < len(table)]
        table = _guessed(table, "system", names)
    if "event" in table:
        return table, "standard"
    is_vam = "type" in words and header_word(table.headers.get("time", "")) == "time"
    is_vam &= header_word(table.headers.get("system", "system")) == "system"
    if is_vam and not codes_are_mapped and "-1" in (written := set(map(_code, set(table.text(words["type"]))))):
        kinds = {code for code in written if code.isdigit()} - {"0"}
        events = {code: f"pm-{code}" if len(kinds) > 1 else "pm" for code in kinds} | {"-1": "failure", "0": "end"}
        return _translated(
            table, words["type"], events, "VAM has -1 for a failure, 0 for the end, and 1, 2 for PM"
        ), "VAM"
    kinds_of_row = [
        column
        for column in _matching(words, _KINDS)
        if codes_are_mapped
        or any(event_word(w) or _code(w) in ("0", "1", "-1", "true") for w in set(table.text(column)))
    ]
    return _guessed(table, "event", kinds_of_row), "standard"


def _matching(words: dict[str, str], pattern: str) -> list[str]:
    return [column for word, column in words.items() if re.fullmatch(pattern, word)]


def _renamed(table: Table, names: dict[str, str]) -> Table:
    headers = {names.get(column, column): written for column, written in table.headers.items()}
    return replace(table, cells=table.cells.rename(columns=names), headers=headers)


def _guessed(table: Table, name: str, candidates: list[str]) -> Table:
    if len(candidates) > 1:
        raise InputError(
            f"{table.source}: any of {listing(candidates)} could be the {name}. Give --column {name}=HEADER."
        )
    if not candidates:
        return table
    note = f"Took {candidates[0]} as the {name} in {table.source}. If that is wrong, give --column {name}=HEADER."
    return _renamed(table, {candidates[0]: name}).noting(note)


def _code(word: str) -> str:
    return re.sub(r"[.,]0+$", "", word.replace("\u2212", "-").removeprefix("+").casefold())


def _translated(table: Table, column: str, events: dict[str, str], meaning: str) -> Table:
    which, written = pd.factorize(table.text(column))
    words = np.array([events.get(_code(word), "") for word in written], dtype=object)[which]
    table.refuse(words == "", lambda row: f"{column} is {written[which[row]]!r}", f"{meaning}.")
    return _renamed(replace(table, cells=table.cells.assign(**{column: words})), {column: "event"})


def _from_surpyval(table: Table, words: dict[str, str], codes_are_mapped: bool) -> Table:
    table = _renamed(table, {words[word]: name for word, name in (("x", "time"), ("i", "system")) if word in words})
    if "c" in words and codes_are_mapped:
        table = _renamed(table, {words["c"]: "event"})
    elif "c" in words:
        meaning = "SurPyval's 0 is a failure and its 1 the end; left and interval censoring cannot be fitted"
        table = _translated(table, words["c"], {"0": "failure", "1": "end"}, meaning)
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
