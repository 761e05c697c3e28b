"""Tables from files and DataFrames: every reader of records, panels, cycles and wear starts here."""

import gc
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import MOST_LISTED, listing
from bayesrel.data._ledger import DroppedRows, SkippedSheet
from bayesrel.readers.tables._delimited import delimited_grid
from bayesrel.readers.tables._files import MOST_COLUMNS, MOST_ROWS, decoded, read_bytes, too_large
from bayesrel.readers.tables._grid import Grid, Header, header_of
from bayesrel.readers.tables._headers import FIGURE, Vocabulary, named_columns
from bayesrel.readers.tables._marks import with_decimal_mark
from bayesrel.readers.tables._not_data import (
    without_idle_formulas,
    without_repeated_headers,
    without_subtotals,
    without_summaries,
)
from bayesrel.readers.tables._source_table import SourceTable
from bayesrel.readers.tables._survey import Survey, cell_name
from bayesrel.readers.tables._workbook import Workbook, is_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_RULE = re.compile(r"[-=_+]{3,}")
_ROWS_COMPARED = 200


@dataclass(frozen=True)
class Format:
    """What a user may say of any table's file. `is_ragged` lets rows run on beyond the header."""

    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, Any] | None = None
    drop_bad_rows: bool = False
    is_ragged: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} is {self.decimal!r}. Give '.' or ','.")


def read_table(source: Source, vocabulary: Vocabulary, how: Format) -> SourceTable:
    """Read one table, and find its columns by their headers alone."""
    vocabulary, opened = replace(vocabulary, named=named_columns(how.columns)), open_source(source, how.encoding)
    sheet = None
    if isinstance(opened, Workbook):
        sheet = opened.fitting(vocabulary) if how.sheet is None else opened.named(str(how.sheet))
    table = table_from(opened, vocabulary, replace(how, sheet=sheet or how.sheet))
    if not any(name in table for name in vocabulary.needed):
        raise vocabulary.lacking(list(table.headers.values()), table.source)
    if isinstance(opened, Workbook):
        table = replace(table, skipped_sheets=skipped_sheets(opened, [str(sheet)]))
    # An expert may well be called Max.
    return table if "expert" in vocabulary.columns else without_subtotals(without_summaries(table))


@dataclass(frozen=True)
class TextFile:
    source: str
    text: str


Opened: TypeAlias = "Workbook | TextFile | pd.DataFrame"


def open_source(source: "Source | Opened", encoding: str | None) -> Opened:
    if isinstance(source, pd.DataFrame | Workbook | TextFile):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot read a {type(source).__name__} as a table. Give a path or a DataFrame.")
    return opened_content(read_bytes(source), os.fspath(source), encoding)


def opened_content(content: bytes, name: str, encoding: str | None) -> "Workbook | TextFile":
    return Workbook(content, name) if is_workbook(content) else TextFile(name, decoded(content, name, encoding))


def skipped_sheets(book: Workbook, read: Collection[str]) -> tuple[SkippedSheet, ...]:
    def why(sheet: str) -> str:
        if sheet not in book.visible:
            return "hidden"
        if book.survey(sheet).farthest:
            return "not read"
        return "empty" if book.is_empty(sheet) else "a panel of experts" if book.is_panel(sheet) else "not read"

    return tuple(SkippedSheet(book.source, sheet, why(sheet)) for sheet in book.sheets if sheet not in read)


def table_from(opened: Opened, vocabulary: Vocabulary, how: Format, frame_name: str = "the table") -> SourceTable:
    """Take the table from an opened source. For a workbook, `how` has the name of the sheet."""
    if isinstance(opened, pd.DataFrame):
        return _from_frame(opened, vocabulary, how, frame_name)
    with _without_collection():
        if isinstance(opened, Workbook):
            sheet = str(how.sheet)
            return _with_survey(_from_grid(opened.grid(sheet, vocabulary), vocabulary, how), opened.survey(sheet))
        if how.sheet is not None:
            raise InputError(f"{opened.source} is not a workbook, so it has no sheet {how.sheet!r}. Name none.")
        return _from_grid(delimited_grid(opened.text, vocabulary, opened.source), vocabulary, how)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which a million new lists would set searching them again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _headed(cells: pd.DataFrame, written: list[str], vocabulary: Vocabulary, source: str, how: Format) -> SourceTable:
    written = [header.replace("\0", "") for header in written]
    names, given = vocabulary.checked_names(written, source), vocabulary.pointed_out(written)
    roles = {name: name for name in names if name in vocabulary.columns} | {names[at]: given[at] for at in given}
    return SourceTable(
        cells.set_axis(names, axis=1),
        source,
        decimal=how.decimal,
        headers=dict(zip(names, written, strict=True)),
        roles=roles,
        named={*given.values(), *(role for role, wanted in vocabulary.named.items() if not wanted)},
        rows_read=len(cells),
    )


def _from_frame(frame: pd.DataFrame, vocabulary: Vocabulary, how: Format, source: str) -> SourceTable:
    if len(frame) > MOST_ROWS or frame.shape[1] > MOST_COLUMNS:
        raise too_large(source, f"{MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    cells = (frame if frame.index.is_unique else frame.reset_index(drop=True)).dropna(how="all")
    written = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    return _headed(cells, written, vocabulary, source, how)


def _from_grid(grid: Grid, vocabulary: Vocabulary, how: Format) -> SourceTable:
    header = header_of(grid, vocabulary)
    rows, lines, written = grid.rows[header.rows :], grid.lines[header.rows :], header.cells
    widths = np.fromiter(map(len, rows), dtype=int, count=len(rows))
    while written and not written[-1]:
        written.pop()
    if how.is_ragged:
        written += [""] * (int(widths.max(initial=0)) - len(written))
    if len(written) > MOST_COLUMNS:
        raise too_large(grid.source, f"{MOST_COLUMNS:,} columns")
    overfull, has_cells_beside = np.zeros(len(rows), dtype=bool), False
    for row in np.flatnonzero(widths != len(written)):
        if "".join(map(str, rows[row][len(written) :])).strip():
            # A workbook's cells cannot slip under the wrong header, so notes beside its table do no harm.
            overfull[row] = grid.row_word == "line"
            has_cells_beside = grid.row_word == "row"
        rows[row] = (rows[row] + [""] * len(written))[: len(written)]
    cells = np.array(rows, dtype=object).reshape(len(rows), len(written))
    kept = _filled(cells) | overfull
    frame = pd.DataFrame(cells[kept], index=lines[kept], dtype=object)
    table = _headed(frame, written, vocabulary, grid.source, how)
    names = list(table.cells)
    margins = [name for at, name in enumerate(names) if not written[at] and not _filled(cells[:, [at]]).any()]
    headers = {name: cell for name, cell in table.headers.items() if name not in margins}
    table = replace(
        table,
        cells=table.cells.drop(columns=margins) if margins else table.cells,
        row_word=grid.row_word,
        separator=grid.separator,
        headers=headers | ({"cells beside the table": ""} if has_cells_beside else {}),
        units=dict(zip(names, header.units, strict=False)),
        inherited={names[at]: lines for at, lines in grid.inherited.items() if at < len(names)},
    )
    table = _with_rows_above(table, grid, header)
    overfull, widths = overfull[kept], widths[kept]
    if not how.drop_bad_rows:
        remedy = f"Put quotes around any cell that holds {grid.separator!r}."
        table.refuse(overfull, lambda row: f"{widths[row]} cells under {len(written)} headers", remedy)
    table = without_idle_formulas(without_repeated_headers(table.without(overfull, "more cells than headers")))
    return with_decimal_mark(table)


def _filled(cells: np.ndarray) -> np.ndarray:
    """Return which rows have anything but spaces and ruled lines."""
    filled = np.zeros(len(cells), dtype=bool)
    for column in cells.T:
        rows = np.flatnonzero(~filled)
        words = map(str.strip, map(str, column[rows]))
        filled[rows] = [bool(word) and not (word[0] in "-=_+" and _RULE.fullmatch(word)) for word in words]
    return filled


def _with_rows_above(table: SourceTable, grid: Grid, header: Header) -> SourceTable:
    """Enter titles and comments in the ledger, and refuse rows of data above the header."""
    above = grid.above[: len(grid.above) - header.rows_above]
    filled = {line: row for line, row in enumerate(above, start=1) if "".join(map(str, row)).strip(" -=_+")}
    if header.is_doubtful:
        message = (
            f"Took {grid.row_word} {grid.lines[1]} of {grid.source} as part of the header. If it is data, mend it."
        )
        table = table.noting("second-header-row", message)
    if not filled:
        return table
    # A header with figures is rather a row of data itself, in some other kind of table.
    is_sure = len(table) and not any(map(FIGURE.fullmatch, header.cells))
    if is_sure and (lines := _lines_like_data(filled, grid.rows[header.rows :][:_ROWS_COMPARED])):
        raise InputError(
            f"{grid.source}, {grid.row_word} {lines[0]}: this looks like a row of data, but it is above the header, in "
            f"{grid.row_word} {grid.lines[0]}. Move the header to the top, or delete the row."
        )
    return replace(table, drops=(DroppedRows("above the header", len(filled), tuple(map(str, filled))[:MOST_LISTED]),))


def _lines_like_data(above: Mapping[int, list[Any]], data: list[list[Any]]) -> list[int]:
    """Return the lines above the header that have figures where the data have, and otherwise the data's own words."""

    def shape(row: list[Any]) -> tuple[str, ...]:
        words = [str(cell).strip() for cell in row[: len(data[0])]]
        return tuple("0" if FIGURE.fullmatch(word) else word for word in words)

    def is_like(shown: tuple[str, ...], other: tuple[str, ...]) -> bool:
        pairs = list(zip_longest(shown, other, fillvalue=""))
        shares_a_word = any(ours == theirs and ours not in ("", "0") for ours, theirs in pairs)
        return "0" in shown and shares_a_word and all((ours == "0") == (theirs == "0") for ours, theirs in pairs)

    shapes = set(map(shape, data))
    # A title may be one figure, such as a year. Several rows of nothing but figures are data.
    bare = [line for line, row in above.items() if shape(row) in shapes and set(shape(row)) <= {"", "0"}]
    worded = [line for line, row in above.items() if any(is_like(shape(row), other) for other in shapes)]
    return worded or (bare if len(bare) > 2 else [])


def _with_survey(table: SourceTable, survey: Survey) -> SourceTable:
    table, rows = replace(table, serial_offset=survey.serial_offset), table.cells.index.to_numpy() - 1
    if survey.strays:
        names = listing(map(cell_name, survey.strays))
        table = table.noting("stray-cells", f"Left out what lies far from the table in {table.source}: {names}.")
    hidden = np.zeros(rows.max(initial=0) + 1, dtype=bool)
    for span in survey.hidden_rows:
        hidden[span.start : span.stop] = True
    if hidden[rows].any():
        message = (
            f"Read the hidden or filtered {table.lines(hidden[rows])} of {table.source}, like all the others. "
            "To leave rows out, delete them."
        )
        table = table.noting("hidden-rows", message)
    return table
