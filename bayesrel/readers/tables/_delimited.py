"""Rows from CSV, TSV and their like."""

import csv
import io
import re
from itertools import islice

import numpy as np

from bayesrel._errors import InputError
from bayesrel.data._table import FORMULA_START
from bayesrel.readers.tables._files import MOST_COLUMNS, MOST_ROWS, too_large
from bayesrel.readers.tables._grid import Grid, first_broad_row, header_rank
from bayesrel.readers.tables._headers import FIGURE, HEADER_WITHIN_ROWS, Vocabulary

NO_SEPARATOR = "\x1f"
_SEPARATORS = ",;\t|"
_GUARDED = re.compile(f"'{FORMULA_START}")


def delimited_grid(text: str, vocabulary: Vocabulary, source: str) -> Grid:
    """Split text into rows, from its header on."""
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")
    first_lines = list(islice(stream, HEADER_WITHIN_ROWS))
    above, separator = _find_header(first_lines, vocabulary, source)
    end = len(text.rstrip())
    if max(text.count(mark, 0, end) for mark in "\n\r") - above > MOST_ROWS:
        raise too_large(source, f"{MOST_ROWS:,} rows")
    if len(_cells(first_lines[above].rstrip(separator + "\n"), separator)) > MOST_COLUMNS:
        raise too_large(source, f"{MOST_COLUMNS:,} columns")
    stream.seek(0)
    reader = csv.reader(islice(stream, above, None), delimiter=separator, skipinitialspace=True)
    rows, once = list[list[str]](), dict[str, str]().setdefault
    try:
        # Most cells of an export repeat, and one copy of each halves the memory.
        rows.extend(list(map(once, row, row)) for row in reader)
    except csv.Error as error:
        line = above + len(rows) + 1 + sum("".join(row).count("\n") for row in rows)
        raise InputError(f"{source}, line {line}: {error}. Check the quotes on that line.") from None
    lines = above + 1 + np.arange(len(rows))
    if reader.line_num > len(rows) or "\n" in "".join(rows[-1]):
        breaks = np.array(["".join(row).count("\n") for row in rows])
        lines += np.cumsum(breaks) - breaks
        stream.seek(0)
        written = stream.readlines()
        for at in np.flatnonzero(breaks):
            if _has_swallowed_rows(written[lines[at] - 1 : lines[at] + breaks[at]], separator, len(rows[0])):
                raise InputError(f"{source}, line {lines[at]}: a quote is never closed. Check the quotes on that line.")
    if _GUARDED.search(text):
        # In CSV that we write, an apostrophe keeps a spreadsheet from running a name as a formula.
        rows = [[cell[1:] if _GUARDED.match(cell) else cell for cell in row] for row in rows]
    return Grid(rows, lines, [_cells(line, separator) for line in first_lines[:above]], source, "line", separator)


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:10_000].rstrip("\n")], delimiter=separator, skipinitialspace=True), [])


def _has_swallowed_rows(lines: list[str], separator: str, width: int) -> bool:
    """Tell whether the lines of one row are really several rows, which stray quotes have joined."""
    try:
        next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        if "".join(lines).count('"') % 2:
            return True
    split = [line.rstrip("\n").split(separator) for line in lines]
    # A swallowed row has its figures in the same columns as the row that swallowed it.
    opens_at = next((at for at, cell in enumerate(split[0]) if cell.count('"') % 2), 0)
    before, after = (
        [[bool(FIGURE.fullmatch(cell)) for cell in cells[part]] for cells in split]
        for part in (slice(opens_at), slice(opens_at + 1, None))
    )
    figures = before if any(before[0]) else after
    return any(figures[0]) and any(
        len(cells) == width and row_figures == figures[0]
        for cells, row_figures in zip(split[1:], figures[1:], strict=True)
    )


def _find_header(lines: list[str], vocabulary: Vocabulary, source: str) -> tuple[int, str]:
    """Return the number of lines above the header, and the separator."""
    filled = [(above, line) for above, line in enumerate(lines) if line.strip(_SEPARATORS + " \n")]
    if not filled:
        raise InputError(f"{source} is empty. It needs a header row, then the data.")
    best, best_rank = None, 0.0
    for above, line in filled:
        for separator in [mark for mark in _SEPARATORS if mark in line] or [NO_SEPARATOR]:
            if (rank := header_rank(_cells(line, separator), vocabulary)) > best_rank:
                best, best_rank = (above, separator), rank
    if best:
        return best
    separator = max(_SEPARATORS, key=lambda mark: sum(mark in line for _, line in filled))
    return filled[first_broad_row([_cells(line, separator) for _, line in filled])][0], separator
