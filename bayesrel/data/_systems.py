"""Which system each row belongs to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrel._text import listing
from bayesrel.data._calendar import known_unit
from bayesrel.data._events import SYSTEM_WORDS
from bayesrel.data._headers import header_word, plain_word
from bayesrel.data._table import Table

_MEASURES = ("km", "mi", "miles", "cycles", "m", "cm", "mm", "um", "\u03bcm", "in", "%", "g", "mg", "ppm")
_TOTALS = ("total", "totals", "totaux", "sum", "somme", "grand_total", "total_general")


def with_likely_systems(table: Table, by: str | None = None) -> Table:
    """`Unit` may be the unit of measurement; and beside a better name, `System` may be a part of the machine."""
    if "system" not in table or "system" in table.named:
        return table
    header = table.headers["system"]
    if header_word(header) in ("unit", "unite"):
        written = set(table.text("system")) - {""}
        if len(written) == 1 and (known_unit(word := written.pop()) or plain_word(word) in _MEASURES):
            return table.renamed({"system": header})
    for column in table.cells.columns.drop("system"):
        is_name = header_word(column) in (*SYSTEM_WORDS, "id") and plain_word(column) != plain_word(by or "")
        if is_name and table.cells["system"].nunique() < len(table.cells[["system", column]].drop_duplicates()) < len(
            table
        ):
            table = table.noting(
                f"Took {header} as the system in {table.source}, though {column} tells some of its rows apart. "
                f"If that is the system, give --column system={column}."
            )
    return table


def read_systems(table: Table) -> tuple[np.ndarray, tuple[str, ...]]:
    if "system" not in table:
        return np.zeros(len(table), dtype=np.int64), ("1",)
    names = table.text("system")
    table.refuse(names == "", "the system is missing", "Name it on every row.")
    codes, systems = pd.factorize(names)
    if plain_word(systems[-1]) in _TOTALS and (codes == codes.max()).sum() == 1:
        table.refuse(
            codes == codes.max(), f"{systems[-1]!r} looks like a row of totals", "Delete it, or rename the system."
        )
    return codes.astype(np.int64), tuple(systems)


def names_alike(systems: Sequence[str]) -> list[str]:
    by_word = dict[str, list[str]]()
    for name in systems:
        by_word.setdefault(" ".join(name.casefold().split()), []).append(name)
    alike = [name for names in by_word.values() if len(names) > 1 for name in names]
    note = f"These differ only in case or spacing, but were taken as separate systems: {listing(map(repr, alike))}."
    return [f"{note} If they are one, write them alike."] * bool(alike)
