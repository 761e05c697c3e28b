"""Which system each row belongs to."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._calendar import known_unit
from bayesrel.data._table import Table
from bayesrel.data._words import header_word, plain_word
from bayesrel.readers.tables._grid import MEASURES
from bayesrel.readers.tables._source_table import SourceTable

SYSTEM_WORDS = (
    *(
        f"{word}{suffix}"
        for word in ("system", "asset", "unit", "equipment", "machine")
        for suffix in ("", "_id", "_name")
    ),
    *("tag", "serial", "serial_number", "systeme", "equipement", "materiel", "appareil", "unite", "repere"),
)
# From the word that least surely names one machine to the one that most surely does.
_BY_STRENGTH = (
    "unit|unite|functional_loc(?:ation)?|floc",
    "serial|s/n",
    "system|systeme|equipment|equip|equ|equipement|machine|materiel|appareil|vehicle|anlage|maschine|equipo|maquina|"
    "equipamento|macchina|apparaat",
    "asset",
    "tag|repere",
)
_NUMBERED = r"\.?_?(?:id|name|no|nr|num|number|nummer|code|tag|#)\.?"
_MACHINES = f"id|(pump|motor|engine|compressor|turbine|generator|fan|truck|valve|boiler|crane)({_NUMBERED})?"
_PLACEHOLDERS = {"-", "--", "?", "??", "n/a", "tbc", "tbd", "tba", "unknown", "(blank)", "not known", "unassigned"}
SYSTEM_HINTS = f"(?:{'|'.join(_BY_STRENGTH)})(?:{_NUMBERED})?"


def _strength(header: str) -> float:
    """Return how surely a header names systems; below zero if it does not."""
    for strength, words in enumerate(_BY_STRENGTH):
        if found := re.fullmatch(f"(?:{words})({_NUMBERED})?", header_word(header)):
            return strength + 0.5 * bool(found[1])
    return -1


def numbers_the_rows(table: Table, column: str) -> bool:
    words = table.take(slice(1000)).text(column)
    return len(words) > 1 and all(map(str.isdecimal, words)) and bool((np.diff([*map(float, words)]) == 1).all())


def _names_machines(table: Table, column: str) -> bool:
    """Tell whether a column headed `Pump` or `ID` names machines. An ID that never recurs may be that of an order."""
    has_repeats = len(table.distinct(column)[1]) < len(table)
    return has_repeats or (header_word(column) != "id" and not numbers_the_rows(table, column))


def with_best_system(table: SourceTable, kept: Collection[str] = ()) -> SourceTable:
    """Choose the column that names the systems, and spell each name one way. `kept` columns have another use."""
    table = _with_best_column(table, kept)
    names, remarks = spelt_one_way(table.text("system"))
    if not remarks:
        return table
    return table.assign({"system": pd.Series(names, table.cells.index, dtype=object)}).remarking(*remarks)


def _with_best_column(table: SourceTable, kept: Collection[str]) -> SourceTable:
    """Take the best of the columns that could name the systems, and name any rival."""
    if "system" in table.named:
        return table
    if "system" in table and header_word(table.header("system")) in ("unit", "unite"):
        written = set(table.distinct("system")[1]) - {""}
        # Systems may be called H or D, but a table then seldom has a better column for them.
        is_rivalled = len(written) == 1 or any(_strength(column) >= 1 for column in table.unused)
        if written and is_rivalled and all(known_unit(word) or plain_word(word) in MEASURES for word in written):
            table = table.renamed("system", table.header("system"), is_role=False)
            kept = [*kept, "unit", "unite"]
    taken = set(map(plain_word, kept))
    rivals = [
        c
        for c in table.unused
        if (_strength(c) >= 0 or re.fullmatch(_MACHINES, header_word(c))) and plain_word(c) not in taken
    ]
    if not rivals or not len(table):
        return table
    names = {column: table.distinct(column) for column in rivals + (["system"] if "system" in table else [])}
    able = [c for c in rivals if _strength(c) >= 0 and "" not in names[c][1] and not numbers_the_rows(table, c)]
    if "system" not in table:
        able = able or [c for c in rivals if "" not in names[c][1] and _names_machines(table, c)]
        if not able:
            return table
        best = max(able, key=_strength)
        return _with_best_column(table.renamed(best, "system"), kept)
    header, count = table.header("system"), len(names["system"][1])
    better = [
        column
        for column in able
        if _strength(column) >= _strength(header) + 0.5 + 0.5 * (_strength(header) >= 1)
        and count < len(names[column][1])
        # Serial numbers that never recur may be those of the parts.
        and (len(names[column][1]) < len(table) or _strength(column) >= 2)
    ]
    if better and header_word(header) != "system":
        best = max(better, key=_strength)
        message = (
            f"Took {best} as the system in {table.source}, and not {header}. "
            f"If that is wrong, give {option('columns', {'system': header})}."
        )
        return table.renamed("system", header, is_role=False).renamed(best, "system").remarking(message)
    for column in rivals:
        which, column_names = names[column]
        pairs = len(np.unique(names["system"][0] * len(column_names) + which))
        is_coarser = (
            pairs == count > len(column_names) > 1
            and header_word(column) in SYSTEM_WORDS
            and header_word(header) != "system"
        )
        if (count < pairs and (pairs < len(table) or _strength(column) >= 2)) or is_coarser:
            though = f"and not {column}" if is_coarser else f"though {column} tells some of its rows apart"
            remedy = f"If that is the system, give {option('columns', {'system': column})}."
            table = table.noting("rival-system", f"Took {header} as the system in {table.source}, {though}. {remedy}")
    return table


def checked_systems(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's system, and the systems' names."""
    if "system" not in table:
        return np.zeros(len(table), dtype=np.int64), np.array(["1"], dtype=object)
    which, names = table.distinct("system")
    if any(name.startswith(("#", "=", "Err")) for name in names):
        table.refuse_faults("system")
    table.refuse((names == "")[which], "the system is missing", "Name it on every row.")
    known = set(names)
    commented = np.array(
        [name[0] == "#" and not name[1:].isdigit() and name.lstrip("# ") in known for name in names], bool
    )
    table.refuse(commented[which], "this row is commented out", "Delete the row, or its #.")
    return which.astype(np.int64), names


def refuse_placeholder_systems(table: Table) -> None:
    """Refuse a name such as N/A where rows are gathered by system, as it would count as one more."""
    which, names = checked_systems(table)
    is_placeholder = np.array([name.casefold() in _PLACEHOLDERS for name in names], bool)
    if not is_placeholder.all():
        table.refuse(
            is_placeholder[which], lambda row: f"{names[which[row]]!r} names no system", "Name it on every row."
        )


def name_key(name: str) -> str:
    """Return a name without what people vary in writing it: case, spacing, a dash before a number, padding zeros."""
    packed = re.sub(r"(?<=[a-z])[-_](?=\d)", "", "".join(name.casefold().split()))
    return re.sub(r"^0+(?=\d+$)", "", re.sub(r"^(\d+)[.,]0$", r"\1", packed))


def spelt_one_way(names: np.ndarray, *, of_one_table: bool = True) -> tuple[np.ndarray, list[str]]:
    """Give the names that have one key their commonest spelling. Also returns a remark on it."""
    which, written = pd.factorize(names)
    keys = [*map(name_key, written)]
    numbers = [key for key in keys if key.isdecimal()]
    if of_one_table and len(numbers) == len(set(numbers)) + 1:
        # An export pads all its numbers or none, so a lone pair such as 007 and 7 is two systems.
        keys = [name if key.isdecimal() else key for name, key in zip(written, keys, strict=True)]
    if len(set(keys)) == len(keys):
        return names, []
    spelling: dict[str, str] = {}
    for at in np.argsort(-np.bincount(which), kind="stable"):
        spelling.setdefault(keys[at], written[at])
    chosen = np.array([spelling[key] for key in keys], dtype=object)
    respelt = [f"{old!r} as {new!r}" for old, new in zip(written, chosen, strict=True) if old != new]
    return chosen[which], [f"Took names that are written in two ways as one system: {listing(respelt)}."]
