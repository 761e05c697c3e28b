"""Rows of cells as a file has them, and the one or two among them that are the header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bayesrel.data._calendar import known_unit
from bayesrel.data._words import plain_word
from bayesrel.readers.tables._headers import Vocabulary

MEASURES = ("km", "mi", "miles", "cycles", "starts", "m", "cm", "mm", "um", "\u03bcm", "in", "%", "g", "mg", "ppm")
DATE_PATTERN = re.compile(r"(?i)([dtj]{1,2}|m{1,3}|[yja]{2,4})([-./ ]([dtj]{1,2}|m{1,3}|[yja]{2,4})){2}( h.*)?")
_NO_UNIT = ("", "-", "\u2013", "\u2014", "text", "id", "code", "name", "date", "n/a", "unit", "units", "#")
_CURRENCIES = ("$", "€", "£", "eur", "usd", "gbp", "aud", "chf")
_SAMPLE = 200


@dataclass(frozen=True)
class Grid:
    """The rows from the likeliest header on, with the line that each begins on.

    Attributes
    ----------
    above
        The rows before those, from the first line.
    inherited
        For each column, the lines on which its cell only continues a merged one.
    """

    rows: list[list[Any]]
    lines: np.ndarray
    above: list[list[Any]]
    source: str
    row_word: str
    separator: str
    inherited: dict[int, list[int]] = field(default_factory=dict)


class Header(NamedTuple):
    cells: list[str]
    units: list[str]
    rows_above: int  # of the grid's, that are part of it
    rows: int
    is_doubtful: bool = False


def is_comment(row: Sequence[Any]) -> bool:
    """Tell whether a row is a comment. A lone `#` is rather the header of a column of row numbers."""
    first = str(row[0]).strip() if row else ""
    return first.startswith("#") and (first != "#" or not any(str(cell).strip() for cell in row[1:]))


def header_rank(row: Sequence[Any], vocabulary: Vocabulary) -> float:
    likeness = vocabulary.likeness([str(cell) for cell in row])
    # A comment may well list the columns' names, but it is the header only if nothing else is.
    return min(likeness, 1) * 0.9 if is_comment(row) else likeness


def first_broad_row(rows: Sequence[Sequence[Any]]) -> int:
    """Return the first row that is not a title, a comment or a rule, for a table with no known header."""
    widths = [0 if is_comment(row) else sum(bool(str(cell).strip(" -=_+")) for cell in row) for row in rows]
    return next(at for at, width in enumerate(widths) if width >= min(max(widths), 2))


def header_of(grid: Grid, vocabulary: Vocabulary) -> Header:
    cells, rows_above, rows, is_doubtful = _texts(grid.rows[0]), 0, 1, False
    likeness = vocabulary.likeness(cells)
    over = _texts(grid.above[-1]) if grid.above else []
    if sum(map(bool, over)) > 1 and _is_wordy(over) and not is_comment(over):
        joined = _joined(over, cells, vocabulary)
        continued = any(grid.lines[0] in lines for lines in grid.inherited.values())
        if continued or vocabulary.likeness(joined) > likeness:
            cells, rows_above = joined, 1
    under = _texts(grid.rows[1]) if len(grid.rows) > 2 else []
    if not rows_above and any(under) and _is_wordy(under) and not _are_units(under):
        joined = _joined(cells, under, vocabulary)
        continued = any(grid.lines[1] in lines for lines in grid.inherited.values())
        is_known = continued or vocabulary.likeness(joined) > likeness or vocabulary.likeness(under) > 1
        if _stands_apart(under, grid.rows[2:_SAMPLE]) and (is_known or _explains(under, cells, grid.rows[2])):
            cells, rows, is_doubtful = joined, 2, not is_known
    units = _texts(grid.rows[rows]) if len(grid.rows) > rows + 1 else []
    # A header cell that is merged down repeats itself in the row of units.
    units = ["" if unit == cell else unit for unit, cell in zip(units + [""] * len(cells), cells, strict=False)]
    if _are_units(units):
        return Header(cells, [_unit(cell) for cell in units], rows_above, rows + 1, is_doubtful)
    return Header(cells, [""] * len(cells), rows_above, rows, is_doubtful)


def _texts(row: Sequence[Any]) -> list[str]:
    return [f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell).strip() for cell in row]


def _is_wordy(cells: Sequence[str]) -> bool:
    return not any(re.search(r"\d", cell) for cell in cells)


def _stands_apart(row: Sequence[str], later: Sequence[Sequence[Any]]) -> bool:
    """Tell whether a row shares no cell with the rows below, of which some hold figures."""
    later = [_texts(each) for each in later]
    recurs = any(cell and cell == other for each in later for cell, other in zip(row, each, strict=False))
    return not recurs and not all(map(_is_wordy, later))


def _explains(row: Sequence[str], header: Sequence[str], first: Sequence[Any]) -> bool:
    """Tell whether a row is a second line of words about the columns, rather than data that lack their figures."""
    figures = [at for at, cell in enumerate(_texts(first)[: len(row)]) if cell[:1].isdigit()]
    return len(header) > 1 and bool(figures) and all(row[at] for at in figures) and any(" " in cell for cell in row)


def _joined(top: Sequence[str], bottom: Sequence[str], vocabulary: Vocabulary) -> list[str]:
    """Join two rows into one header. A cell on top may stand over several columns."""
    width, cells, spanning = max(len(top), len(bottom)), [], ""
    for upper, lower in zip(*([*row, *[""] * width][:width] for row in (top, bottom)), strict=True):
        spanning = upper or (spanning if lower else "")
        both = " ".join(dict.fromkeys(filter(None, (spanning, lower))))
        if lower and _unit(lower) and _are_units([lower]) and upper:
            cells.append(f"{upper} ({_unit(lower)})")
        else:
            known = [
                cell for cell in (both, lower, upper) if cell and vocabulary.names([cell])[0] in vocabulary.columns
            ]
            # `Date` under both `Failure` and `Repair` is the date only once.
            known = [cell for cell in known if cell == both or [*bottom, *top].count(cell) == 1 + (upper == lower)]
            cells.append(known[0] if known else both)
    return cells


def _unit(cell: str) -> str:
    bare = cell.strip("()[] ").removeprefix("in ")
    return "" if plain_word(bare) in _NO_UNIT else bare


def _are_units(cells: Sequence[str]) -> bool:
    units = {cell: unit for cell in cells if (unit := _unit(cell))}
    sure = [
        bool(known_unit(unit) or DATE_PATTERN.fullmatch(unit))
        or plain_word(unit) in (*MEASURES, *_CURRENCIES)
        or (cell[0] in "([" and not unit[0].isdigit())
        for cell, unit in units.items()
    ]
    # Among units that are known, a short word such as `bar` is one too.
    possible = all(is_sure or len(unit) <= 4 for is_sure, unit in zip(sure, units.values(), strict=True))
    return possible and 2 * sum(sure) > len(sure) and not any(cell[:1].isdigit() for cell in cells)
