"""Tables from files and DataFrames: the one place that deals with encodings, separators and headers."""

import codecs
import csv
import io
import os
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._text import listing
from bayesrel.data._numbers import AmbiguousNumberError, parse_numbers

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

_SEPARATORS = ",;\t|"
_NO_SEPARATOR = "\x1f"
_HEADER_WITHIN_LINES = 50
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def plain_word(text: str) -> str:
    """A header or keyword without case, accents or stray spaces."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\s_]+", "_", bare.strip().casefold())


@dataclass(frozen=True)
class Table:
    """Cells under their standard column names. The index holds each row's line in the file."""

    cells: pd.DataFrame
    source: str = "the table"
    row_word: str = "row"
    separator: str = ","
    decimal: str | None = None

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.cells)

    def place(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {self.cells.index[row]}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def text(self, column: str) -> np.ndarray:
        """A column's cells as trimmed text, empty where the cell or the whole column is missing."""
        if column not in self:
            return np.full(len(self), "", dtype=object)
        codes, values = pd.factorize(self.cells[column])
        words = [f"{v:.0f}" if isinstance(v, float) and v.is_integer() else str(v) for v in values]
        trimmed = [unicodedata.normalize("NFC", word.strip()) for word in words]
        return np.array([*trimmed, ""], dtype=object)[codes]

    def numbers(self, column: str) -> np.ndarray:
        """A column's cells as numbers, NaN where they are empty."""
        if column in self and self.cells[column].dtype.kind in "iuf":
            values = self.cells[column].to_numpy(dtype=float, na_value=np.nan, copy=True)
            unreadable = np.isinf(values)
        else:
            cells = self.text(column)
            try:
                values = parse_numbers(cells, self.decimal, self.separator)
            except AmbiguousNumberError as doubt:
                raise self.error(
                    doubt.row,
                    f"in {column} {cells[doubt.row]!r}, the mark could be a decimal mark or could group "
                    "thousands. Say which is the decimal mark, with --decimal . or --decimal ,",
                ) from None
            unreadable = ~np.isfinite(values) & (cells != "")
        if unreadable.any():
            row = int(unreadable.argmax())
            raise self.error(row, f"{column} is {self.text(column)[row]!r}. Write a plain number, such as 1250.5.")
        return values


def read_table(
    source: Source, names: Mapping[str, Collection[str]], needed: Sequence[str], decimal: str | None = None
) -> Table:
    """Read a table whose header holds one of `needed`. `names` gives each column's other names."""
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal is {decimal!r}. Give '.' or ','.")
    standard = {word: name for name, others in names.items() for word in (name, *others)}
    if isinstance(source, pd.DataFrame):
        header = _column_names([str(name) for name in source.columns], standard)
        _check_header(header, needed, "the table")
        return Table(source.set_axis(header, axis=1).dropna(how="all"), decimal=decimal)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot read a {type(source).__name__} as a table. Give a path or a DataFrame.")
    name = os.fspath(source)
    lines = io.StringIO(read_text(source), newline=None).readlines()
    above, separator = _find_header(lines, standard, needed, name)
    rows, line_numbers = _split(lines, above, separator, name)
    header = _column_names(rows[0], standard)
    _check_header(header, needed, name)
    for row, line in zip(rows, line_numbers, strict=True):
        if len(row) > len(header) and "".join(row[len(header) :]).strip():
            raise InputError(
                f"{name}, line {line}: {len(row)} cells under {len(header)} headers. "
                f"Put quotes around any cell that holds {separator!r}."
            )
        if len(row) != len(header):
            row[:] = (row + [""] * len(header))[: len(header)]
    cells = pd.DataFrame(rows[1:], index=line_numbers[1:], columns=header, dtype=object)
    return Table(cells, name, "line", separator, decimal)


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(path)}: {error.strerror}. Check the path.") from None
    marked = next((name for mark, name in _MARKED_ENCODINGS if content.startswith(mark)), "utf-8-sig")
    if marked == "utf-8-sig" and b"\0" in content[:4]:
        marked = "utf-16-be" if content.startswith(b"\0") else "utf-16-le"
    try:
        text = content.decode(marked)
    except UnicodeDecodeError:
        text = _decode_legacy(content, os.fspath(path))
    if "\0" in text or content.startswith(b"PK\x03\x04"):
        raise InputError(f"{os.fspath(path)} is not a text file. Save it as CSV, in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _decode_legacy(content: bytes, source: str) -> str:
    """Text that is not valid UTF-8."""
    damaged = content.decode("utf-8", errors="replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", damaged)) > 2 * damaged.count("\ufffd"):
        line = damaged[: damaged.index("\ufffd")].count("\n") + 1
        raise InputError(f"{source}, line {line}: a stray byte is not UTF-8, as the rest is. Retype that cell.")
    # Western text has its accents far apart. Other scripts have runs of high bytes, and must be guessed.
    if not re.search(rb"[\x80-\xff]{3}|([\x80-\xff][\x40-\xff]){4}", content):
        return content.decode("cp1252", errors="replace")
    from charset_normalizer import from_bytes

    encoding = guess.encoding if (guess := from_bytes(content).best()) else "cp1252"
    if b"\0" not in content:
        emit(
            [DataWarning(f"{source} is not UTF-8, and was read as {encoding}. If names look wrong, save it as UTF-8.")]
        )
    return content.decode(encoding, errors="replace")


def _column_names(header: Sequence[str], standard: Mapping[str, str]) -> list[str]:
    """Standard names where they apply. A column with the standard name itself keeps it from the others."""
    header = list(header)
    while header and not header[-1].strip():
        header.pop()
    words = [plain_word(re.sub(r"[(\[].*[)\]]\s*$", "", cell)) for cell in header]
    names = []
    for position, (cell, word) in enumerate(zip(header, words, strict=True), start=1):
        name = standard.get(word)
        taken = name != word and name in words
        names.append(name if name and not taken else cell.strip() or f"column {position}")
    return names


def _check_header(header: Sequence[str], needed: Sequence[str], source: str) -> None:
    if not set(header) & set(needed):
        raise InputError(
            f"{source} has no column named {' or '.join(needed)}; its header reads: {listing(header)[:200]}. "
            "Name the columns in the first row."
        )
    if repeated := sorted({name for name in header if header.count(name) > 1}):
        raise InputError(f"{source} has more than one column for {listing(repeated)}. Rename all but one.")


def _find_header(
    lines: Sequence[str], standard: Mapping[str, str], needed: Sequence[str], source: str
) -> tuple[int, str]:
    """The number of lines above the header, and the separator."""
    filled = [(above, line) for above, line in enumerate(lines[:_HEADER_WITHIN_LINES]) if line.strip()]
    if not filled:
        raise InputError(f"{source} is empty. It needs a header row, then the data.")
    best, most_known = None, 0
    for above, line in filled:
        for separator in [mark for mark in _SEPARATORS if mark in line] or [_NO_SEPARATOR]:
            cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
            names = set(_column_names(cells, standard))
            known = len(names & set(standard.values()))
            if names & set(needed) and known > most_known:
                best, most_known = (above, separator), known
    return best or (filled[0][0], max(_SEPARATORS, key=filled[0][1].count))


def _split(lines: Sequence[str], above: int, separator: str, source: str) -> tuple[list[list[str]], list[int]]:
    reader = csv.reader(lines[above:], delimiter=separator, skipinitialspace=True)
    rows, line_numbers, line = [], [], above + 1
    try:
        for row in reader:
            joined = "".join(row)
            if "\n" in joined and "".join(lines[line - 1 : above + reader.line_num]).count('"') % 2:
                raise csv.Error("a quote is never closed")
            if joined.strip():
                rows.append(row)
                line_numbers.append(line)
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}. Check the quotes on that line.") from None
    if not rows:
        raise InputError(f"{source} is empty. It needs a header row, then the data.")
    return rows, line_numbers
