"""Tables from files and DataFrames: every reader of records, panels, cycles and wear starts here."""

import gc
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._text import counted, listing
from bayesrel.data._delimited import delimited_rows
from bayesrel.data._files import MOST_COLUMNS, decoded, read_bytes, too_large
from bayesrel.data._headers import Vocabulary
from bayesrel.data._numbers import AmbiguousNumberError, parse_numbers
from bayesrel.data._workbook import is_workbook, workbook_rows

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Read = TypeVar("Read")


class BadRowsError(InputError):
    """Rows that cannot be read, but that the rest of the table does not depend on."""

    places: pd.Index
    problem: str


@dataclass(frozen=True)
class Format:
    """What a user may say of any table's file."""

    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] | None = None
    drop_bad_rows: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Give '.' or ','.")


@dataclass(frozen=True)
class Table:
    """Cells under their standard column names. The index holds each row's line in the file."""

    cells: pd.DataFrame
    source: str = "the table"
    row_word: str = "row"
    separator: str = ","
    decimal: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)  # as written, by standard name
    named: Collection[str] = ()  # the columns that the user has pointed out
    dropped: int = 0
    notes: tuple[DataWarning, ...] = ()

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.cells)

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {self.cells.index[row]}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def refuse(self, bad: np.ndarray, problem: Callable[[int], str] | str, remedy: str) -> None:
        """Raise if any row is `bad`, naming the first."""
        if not bad.any():
            return
        first = int(bad.argmax())
        words = problem if isinstance(problem, str) else problem(first)
        more = f" The same goes for {counted(int(bad.sum()) - 1, 'more row')}." if bad.sum() > 1 else ""
        error = BadRowsError(f"{self.place(first)}: {words}. {remedy}{more}")
        error.places, error.problem = self.cells.index[bad], words
        raise error

    def without(self, rows: np.ndarray, why: str) -> Self:
        """Drop rows, and say so."""
        if not rows.any():
            return self
        count, places = int(rows.sum()), listing(map(str, self.cells.index[rows]))
        note = f"Dropped {counted(count, 'row')} of {self.source} ({why}): {self.row_word}{'s' * (count > 1)} {places}."
        return replace(self, cells=self.cells[~rows], dropped=self.dropped + count).noting(note)

    def renamed(self, names: Mapping[str, str]) -> Self:
        headers = {names.get(column, column): written for column, written in self.headers.items()}
        return replace(self, cells=self.cells.rename(columns=names), headers=headers)

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, DataWarning(note)))

    def require_rows(self, advice: str) -> None:
        if not len(self):
            left = f" left, after dropping {self.dropped:,}" if self.dropped else ""
            raise InputError(f"{self.source} has no rows of data{left}. {advice}")

    def text(self, column: str) -> np.ndarray:
        """A column's cells as trimmed text, empty where the cell or the whole column is missing."""
        if column not in self:
            return np.full(len(self), "", dtype=object)
        try:
            codes, values = pd.factorize(self.cells[column])
        except TypeError:
            codes, values = pd.factorize(self.cells[column].map(str))
        values = values.tolist()
        words = [f"{v:.0f}" if isinstance(v, float) and v.is_integer() else str(v) for v in values]
        trimmed = [word.strip() if word.isascii() else unicodedata.normalize("NFC", word.strip()) for word in words]
        return np.array([*trimmed, ""], dtype=object)[codes]

    def labels(self, column: str) -> np.ndarray:
        """As `text`, but 1.0 is 1: for names that two tables must agree on."""
        return np.array([re.sub(r"^(\d+)[.,]0$", r"\1", word) for word in self.text(column)], dtype=object)

    def numbers(self, column: str) -> np.ndarray:
        """A column's cells as numbers, NaN where they are empty."""
        if column in self and self.cells[column].dtype.kind in "iuf":
            values = self.cells[column].to_numpy(dtype=float, na_value=np.nan, copy=True)
            unreadable = np.isinf(values)
        else:
            values, unreadable = self._parsed(column)
        remedy = "Write a plain number, such as 1250.5."
        self.refuse(unreadable, lambda row: f"{column} is {self.text(column)[row]!r}", remedy)
        return values

    def _parsed(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        is_text = self.row_word == "line" and column in self and set(map(type, self.cells[column].to_numpy())) == {str}
        cells, values = (
            self.cells[column].to_numpy(object) if is_text else self.text(column),
            np.full(len(self), np.nan),
        )
        written = cells != ""
        if not is_text and column in self:
            # A workbook's own numbers have no decimal mark to be in doubt about.
            given = self.cells[column].to_numpy()
            real = np.array([type(cell) in (float, int) for cell in given], dtype=bool) & written
            values[real], written = given[real], written & ~real
        try:
            values[written] = parse_numbers(cells[written], self.decimal, self.separator)
        except AmbiguousNumberError as doubt:
            row = int(np.flatnonzero(written)[doubt.row])
            raise self.error(
                row,
                f"in {column} {cells[row]!r}, the mark could be a decimal mark or could group "
                "thousands. Say which is the decimal mark, with --decimal . or --decimal ,",
            ) from None
        unreadable = ~np.isfinite(values) & (cells != "")
        unreadable[unreadable] = [not cell.isspace() for cell in cells[unreadable]]
        return values, unreadable

    def shares(self, column: str) -> np.ndarray:
        """Numbers, of which some may be written as percentages."""
        words = self.text(column)
        if not (percent := np.array([word.endswith("%") for word in words], dtype=bool)).any():
            return self.numbers(column)
        cells = np.where(
            percent, [word.rstrip("% \u00a0\u202f") for word in words], self.cells[column].to_numpy(object)
        )
        return replace(self, cells=self.cells.assign(**{column: cells})).numbers(column) / np.where(percent, 100, 1)

    def amounts(self, column: str, meaning: str) -> np.ndarray:
        """Numbers that every row has, and that are zero or more."""
        values = self.numbers(column)
        self.refuse(np.isnan(values), f"the {column} is missing", "Fill it in or drop the row.")
        self.refuse(
            values < 0, lambda row: f"the {column} is negative ({values[row]:g})", f"Give {meaning}, zero or more."
        )
        return values


def read_table(source: Source, vocabulary: Vocabulary, how: Format) -> Table:
    vocabulary = replace(vocabulary, named=how.columns or {})
    if isinstance(source, pd.DataFrame):
        levels = [name for name in source.index.names if name is not None and name not in source.columns]
        source = source.reset_index(levels) if levels else source
        written = [str(name) for name in source.columns]
        names = vocabulary.checked_names(written, "the table")
        cells = source.iloc[:, : len(names)].set_axis(names, axis=1)
        cells = (cells if cells.index.is_unique else cells.reset_index(drop=True)).dropna(how="all")
        return Table(
            cells, decimal=how.decimal, headers=dict(zip(names, written, strict=False)), named=tuple(vocabulary.named)
        )
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot read a {type(source).__name__} as a table. Give a path or a DataFrame.")
    collecting = gc.isenabled()
    # A million new lists would set the collector searching them again and again.
    gc.disable()
    try:
        return _read_file(os.fspath(source), vocabulary, how)
    finally:
        if collecting:
            gc.enable()


def _read_file(name: str, vocabulary: Vocabulary, how: Format) -> Table:
    content = read_bytes(name)
    if is_workbook(content):
        rows, lines, sheet = workbook_rows(content, vocabulary, name, how.sheet)
        name, row_word, separator = f"{name}, sheet {sheet}", "row", ";"
    elif how.sheet is not None:
        raise InputError(f"--sheet: {name} is not a workbook. Drop the option.")
    else:
        text, content = decoded(content, name, how.encoding), b""
        (rows, lines, separator), row_word = delimited_rows(text, vocabulary, name), "line"
    widths = np.fromiter(map(len, rows), dtype=int, count=len(rows))
    written = [str(cell) for cell in rows[0]]
    if len("".join(written[MOST_COLUMNS:]).strip()):
        raise too_large(name, f"{MOST_COLUMNS:,} columns")
    names = vocabulary.checked_names(written, name)
    overfull = np.zeros(len(rows), dtype=bool)
    for row in np.flatnonzero(widths != len(names)):
        # A workbook's cells cannot slip under the wrong header, so notes beside its table do no harm.
        overfull[row] = row_word == "line" and bool("".join(rows[row][len(names) :]).strip())
        rows[row] = (rows[row] + [""] * len(names))[: len(names)]
    cells = np.array(rows, dtype=object)[1:]
    kept = _filled(cells) | overfull[1:]
    frame = pd.DataFrame(cells[kept], index=lines[1:][kept], columns=names, dtype=object)
    table = Table(
        frame, name, row_word, separator, how.decimal, dict(zip(names, written, strict=False)), tuple(vocabulary.named)
    )
    if (
        row_word == "row"
        and len(names) == 1
        and (holes := np.flatnonzero(~kept[: len(kept) - kept[::-1].argmax()])).size
    ):
        # A workbook's error values, such as #N/A, arrive as empty cells.
        table = table.noting(f"Skipped the empty or faulty rows {listing(map(str, lines[1:][holes]))} of {name}.")
    margins = [name for at, name in enumerate(names) if not written[at].strip() and not _filled(cells[:, [at]]).any()]
    table = replace(table, cells=frame.drop(columns=margins)) if margins else table
    overfull, widths = overfull[1:][kept], widths[1:][kept]
    if how.drop_bad_rows:
        return table.without(overfull, "more cells than headers")
    remedy = f"Put quotes around any cell that holds {separator!r}."
    table.refuse(overfull, lambda row: f"{widths[row]} cells under {len(names)} headers", remedy)
    return table


def _filled(cells: np.ndarray) -> np.ndarray:
    filled = np.zeros(len(cells), dtype=bool)
    for column in cells.T:
        rows = np.flatnonzero(~filled)
        filled[rows] = list(map(bool, map(str.strip, map(str, column[rows]))))
    return filled


def read_rows(table: Table, how: Format, read: Callable[[Table], Read]) -> Read:
    """Apply a reader. If asked to, drop the rows that it refuses, and try again."""
    while True:
        try:
            return read(table)
        except BadRowsError as error:
            if not how.drop_bad_rows:
                raise InputError(f"{error} To leave such rows out, give --drop-bad-rows.") from None
            # A reader may have added or dropped rows of its own, so rows are matched by their place.
            bad = table.cells.index.isin(error.places)
            table = table.without(bad, error.problem if bad.sum() == 1 else f"in the first, {error.problem}")
