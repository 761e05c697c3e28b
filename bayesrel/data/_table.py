"""Cells that remember which row they came from, so that an error can name it."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._calendar import Zone
from bayesrel.data._numbers import AmbiguousNumberError, parse_numbers

# Text that a spreadsheet would run. It may begin with apostrophes, so that taking one guard off restores any name.
FORMULA_START = r"'*[=+\-@\t\r]"
# Readers put these after a cell whose value cannot be trusted.
NEVER_CALCULATED = " (a formula that was never calculated)"
SHOWN_AS_DATE = " (a duration or a number, formatted as a date)"
_REMEDIES = {
    NEVER_CALCULATED: "Open the workbook in a spreadsheet, recalculate all its formulas, and save it.",
    SHOWN_AS_DATE: "Format the column as a number, or as [h]:mm if it holds durations.",
}
# A spreadsheet's error values, such as #REF!, in several languages; and a column that was too narrow to export.
FAULT = re.compile(
    rf"#[¡¿]?[A-ZÚ/0]{{3,}}[!?]|#N/?[ADVB]|#N\.A\.|#{{3,}}|Err:\d{{3}}"
    rf"|=.*{re.escape(NEVER_CALCULATED)}|#+{re.escape(SHOWN_AS_DATE)}",
    re.DOTALL,
)


class BadRowsError(InputError):
    """Rows that cannot be read, but that the rest of the table does not depend on."""

    places: Mapping[str, pd.Index]  # by source
    problem: str


@dataclass(frozen=True)
class Table:
    """Cells under their column names. The index holds each row's line in its source.

    Attributes
    ----------
    headers
        Each column's header, as it was written.
    serial_offset
        The days to add to a serial date, if its workbook does not count from 1900.
    zone
        The clock on which its dates are put.
    """

    cells: pd.DataFrame
    source: str = "the table"
    row_word: str = "row"
    separator: str = ","
    decimal: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    serial_offset: int = field(default=0, kw_only=True)
    zone: Zone = field(default_factory=Zone, kw_only=True)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.cells)

    def header(self, column: str) -> str:
        return self.headers.get(column, "").strip() or column

    def take(self, rows: np.ndarray | slice) -> Self:
        return replace(self, cells=self.cells.iloc[rows])

    def assign(self, columns: Mapping[str, object]) -> Self:
        return replace(self, cells=self.cells.assign(**columns))

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {self.cells.index[row]}"

    def places(self, rows: np.ndarray) -> dict[str, pd.Index]:
        return {self.source: self.cells.index[rows]}

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}", "bad-row", self.cells.index[row])

    def refuse(self, bad: np.ndarray, problem: Callable[[int], str] | str, remedy: str) -> None:
        """Raise if any row is `bad`, naming the first."""
        if not bad.any():
            return
        first = int(bad.argmax())
        words = problem if isinstance(problem, str) else problem(first)
        remedy = next((better for mark, better in _REMEDIES.items() if mark in words), remedy)
        more = f" The same goes for {counted(int(bad.sum()) - 1, 'more row')}." if bad.sum() > 1 else ""
        error = BadRowsError(f"{self.place(first)}: {words}. {remedy}{more}", "bad-row", self.cells.index[first])
        error.places, error.problem = self.places(bad), words
        raise error

    def refuse_rows(self, rows: np.ndarray, problem: Callable[[int], str] | str, remedy: str) -> None:
        """Refuse rows that are given by position, as `refuse` does."""
        self.refuse(np.isin(np.arange(len(self)), rows), problem, remedy)

    def refuse_faults(self, column: str) -> None:
        """Refuse a spreadsheet's error values in a column of names, where `#REF!` would pass for one."""
        which, words = self.distinct(column)
        faulty = np.array([word.startswith(("#", "=", "Err")) and bool(FAULT.fullmatch(word)) for word in words], bool)
        self.refuse(
            faulty[which], lambda row: f"{column} is {words[which[row]]!r}", "Mend the formula, or type the value."
        )

    def distinct(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the index of each row's text among a column's different texts; and those, in order of appearance."""
        if column not in self:
            return np.zeros(len(self), dtype=np.intp), np.full(min(len(self), 1), "", dtype=object)
        try:
            codes, values = pd.factorize(self.cells[column])
        except TypeError:
            codes, values = pd.factorize(self.cells[column].map(str))
        words = [f"{v:.0f}" if isinstance(v, float) and v.is_integer() else str(v) for v in values.tolist()]
        # Databases pad text with NULs, which no saved fit can hold.
        words = [word.replace("\0", "") for word in words]
        trimmed = [word.strip() if word.isascii() else unicodedata.normalize("NFC", word.strip()) for word in words]
        # Trimming can make two texts one, and a missing cell has the code -1.
        same, texts = pd.factorize(np.array([*trimmed, ""], dtype=object))
        which, present = pd.factorize(same[codes])
        return which, texts[present]

    def text(self, column: str) -> np.ndarray:
        """Return a column's cells as trimmed text, empty where the cell or the whole column is missing."""
        which, words = self.distinct(column)
        return np.asarray(words[which])

    def labels(self, column: str) -> np.ndarray:
        """Return a column as `text` does, but with 1 for 1.0: for names that two tables must agree on."""
        return np.array([re.sub(r"^(\d+)[.,]0$", r"\1", word) for word in self.text(column)], dtype=object)

    def numbers(self, column: str) -> np.ndarray:
        """Return a column's cells as numbers, NaN where they are empty."""
        values, unreadable = self.parsed(column)
        remedy = "Write a plain number, such as 1250.5."
        self.refuse(unreadable, lambda row: f"{column} is {self.text(column)[row]!r}", remedy)
        return values

    def parsed(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        """Return a column's numbers, and which of its cells hold something else."""
        if column in self and self.cells[column].dtype.kind in "iuf":
            values = self.cells[column].to_numpy(dtype=float, na_value=np.nan, copy=True)
            return values, np.isinf(values)
        is_text = self.row_word == "line" and column in self and set(map(type, self.cells[column].to_numpy())) == {str}
        cells = self.cells[column].to_numpy(object) if is_text else self.text(column)
        values, written = np.full(len(self), np.nan), cells != ""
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
                f"in {column} {cells[row]!r}, the mark could be a decimal mark or could group thousands. "
                f"Say which is the decimal mark, with {option('decimal', '.')} or {option('decimal', ',')}",
            ) from None
        unreadable = ~np.isfinite(values) & (cells != "")
        unreadable[unreadable] = [not cell.isspace() for cell in cells[unreadable]]
        return values, unreadable

    def shares(self, column: str) -> np.ndarray:
        """Return a column's numbers, of which some may be written as percentages."""
        words = self.text(column)
        if not (percent := np.array([word.endswith("%") for word in words], dtype=bool)).any():
            return self.numbers(column)
        bare = [word.rstrip("% \u00a0\u202f") for word in words]
        cells = np.where(percent, bare, self.cells[column].to_numpy(object))
        return self.assign({column: cells}).numbers(column) / np.where(percent, 100, 1)

    def require_amounts(self, values: np.ndarray, name: str, meaning: str) -> np.ndarray:
        """Return some values, after checking that every row has one, and that it is zero or more."""
        self.refuse(np.isnan(values), f"the {name} is missing", "Fill it in or drop the row.")
        self.refuse(
            values < 0, lambda row: f"the {name} is negative ({values[row]:g})", f"Give {meaning}, zero or more."
        )
        return values


@dataclass(frozen=True)
class JoinedTable(Table):
    """The rows of several tables, one after another. The index holds each row's position among them all."""

    parts: Sequence[Table] = ()

    def _located(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        firsts = np.cumsum([0, *map(len, self.parts)])
        part = np.searchsorted(firsts, positions, side="right") - 1
        return part, positions - firsts[part]

    def place(self, row: int) -> str:
        part, own_row = self._located(self.cells.index[row])
        return self.parts[int(part)].place(int(own_row))

    def places(self, rows: np.ndarray) -> dict[str, pd.Index]:
        part, own_rows = self._located(self.cells.index.to_numpy()[rows])
        return {table.source: table.cells.index[own_rows[part == at]] for at, table in enumerate(self.parts)}
