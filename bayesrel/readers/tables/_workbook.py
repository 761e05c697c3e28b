"""Rows from Excel and OpenDocument workbooks."""

import io
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.data._words import header_word, plain_word
from bayesrel.readers.tables._clock_cells import restore_long_durations
from bayesrel.readers.tables._files import MOST_BYTES, MOST_ROWS, too_large
from bayesrel.readers.tables._grid import Grid, first_broad_row, header_rank
from bayesrel.readers.tables._headers import HEADER_WITHIN_ROWS, Vocabulary
from bayesrel.readers.tables._survey import Survey, cell_name, surveyed_zip, xls_surveys

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED = 2 * MOST_BYTES
_FIRST_ROWS = 2 * HEADER_WITHIN_ROWS


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    """An open workbook, whose sheets are loaded as they are needed."""

    def __init__(self, content: bytes, source: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.source, self._loaded = source, dict[str, Any]()
        with self._explained():
            if content.startswith(_ZIP):
                archive = zipfile.ZipFile(io.BytesIO(content))
                if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED:
                    raise too_large(source, f"{_MOST_UNPACKED // 10**6:,} MB, once unpacked")
                self._is_ods = "content.xml" in archive.namelist()
                content, self._surveys = surveyed_zip(content)
            else:
                self._is_ods, self._surveys = False, xls_surveys(content)
            # Calamine loads all the sheets of an .xls or .ods file as it opens it.
            for name in self._surveys if b"xl/workbook" not in content else ():
                self._require_compact(name)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [sheet.name for sheet in listed]
        self.visible = [sheet.name for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except InputError:
            raise
        except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, RuntimeError, KeyError, ValueError) as error:
            raise InputError(
                f"{self.source} is not a text file, nor a workbook that can be opened ({error}). Save it again as "
                ".xlsx or as CSV, without a password."
            ) from None

    def survey(self, sheet: str) -> Survey:
        return self._surveys.get(sheet) or Survey()

    def _require_compact(self, sheet: str) -> None:
        if farthest := self.survey(sheet).farthest:
            raise InputError(
                f"{self.source}, sheet {sheet}, has cells as far out as {cell_name(farthest)}, though it is nearly "
                "empty. Delete the rows and columns beyond the table."
            )

    def _sheet(self, name: str) -> Any:
        if name not in self._loaded:
            self._require_compact(name)
            with self._explained():
                self._loaded[name] = self._book.get_sheet_by_name(name, load_merged_cells=not self._is_ods)
        return self._loaded[name]

    def first_rows(self, sheet: str) -> list[list[Any]]:
        """Return enough of a sheet's rows to find its header, and to see what its columns hold."""
        return [] if self._sheet(sheet).start is None else self._values(sheet, nrows=_FIRST_ROWS)

    def _values(self, sheet: str, **how: Any) -> list[list[Any]]:
        """Return a sheet's cells, with each error as its text, such as `#REF!`."""
        from python_calamine import CellError

        try:
            rows = self._sheet(sheet).to_python(preserve_errors=True, **how)
        except OverflowError:
            raise InputError(
                f"{self.source}, sheet {sheet}, row {self._overflowing_row(sheet)}: a cell that is formatted as a "
                "duration holds millions of years. Correct it."
            ) from None
        return [
            [cell.value if type(cell) is CellError else cell for cell in row] if CellError in map(type, row) else row
            for row in rows
        ]

    def _overflowing_row(self, sheet: str) -> int:
        row = 1
        with suppress(OverflowError):
            for _ in self._sheet(sheet).iter_rows():
                row += 1
        return row

    def is_empty(self, sheet: str) -> bool:
        return not any(cell != "" for row in self.first_rows(sheet) for cell in row)

    def is_panel(self, sheet: str) -> bool:
        rows = self.first_rows(sheet)[:HEADER_WITHIN_ROWS]
        return bool(rows) and any(header_word(str(cell)) == "expert" for cell in rows[first_broad_row(rows)])

    def named(self, wanted: str, argument: str = "sheet") -> str:
        for name in self.sheets:
            if plain_word(name) == plain_word(wanted):
                return str(name)
        raise InputError(f"{option(argument)}: {self.source} has no sheet {wanted!r}. {choices(wanted, self.sheets)}")

    def fitting(self, vocabulary: Vocabulary, taken: Collection[str] = (), remedy: str = "") -> str:
        """Return the one visible sheet that has such a table, among those that are not `taken`."""
        if not (filled := [name for name in self.visible if name not in taken and not self.is_empty(name)]):
            raise InputError(
                f"{self.source} {'has no other sheet' if taken else 'is empty'}. It needs a header row, then the data."
            )
        if "expert" not in vocabulary.columns:
            filled = [name for name in filled if not self.is_panel(name)] or filled
        headers = {name: [[*map(str, row)] for row in self.first_rows(name)[:HEADER_WITHIN_ROWS]] for name in filled}
        for weakly in (False, True):
            likeness = {name: max(vocabulary.likeness(row, weakly=weakly) for row in headers[name]) for name in filled}
            if best := max(likeness.values()):
                # A sheet of notes may well hold one such word.
                fitting = [name for name in filled if likeness[name] >= min(best, 2)]
                if len(fitting) == 1:
                    return str(fitting[0])
                remedy = remedy or f"Choose one with {option('sheet')}."
                raise InputError(f"{self.source} has such a table on several sheets: {listing(fitting)}. {remedy}")
        return str(filled[0])

    def grid(self, sheet: str, vocabulary: Vocabulary) -> Grid:
        source, loaded, survey = f"{self.source}, sheet {sheet}", self._sheet(sheet), self.survey(sheet)
        if self.is_empty(sheet):
            raise InputError(f"{source} is empty. It needs a header row, then the data.")
        top, first_rows = loaded.start[0], self.first_rows(sheet)[:HEADER_WITHIN_ROWS]
        if loaded.end[0] - top - _header_row(first_rows, vocabulary) > MOST_ROWS:
            raise too_large(source, f"{MOST_ROWS:,} rows")
        rows = self._values(sheet, skip_empty_area=False)
        for (row, column), fault in survey.faults.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = fault
        inherited = _fill_merged(rows, survey.merged if self._is_ods else loaded.merged_cell_ranges)
        above = top + _header_row(rows[top : top + HEADER_WITHIN_ROWS], vocabulary)
        restore_long_durations(rows[above:], from_1904=bool(survey.serial_offset))
        return Grid(rows[above:], np.arange(above, len(rows)) + 1, rows[:above], source, "row", ";", inherited)


def _header_row(rows: list[list[Any]], vocabulary: Vocabulary) -> int:
    ranks = [header_rank(row, vocabulary) for row in rows]
    return int(np.argmax(ranks)) if any(ranks) else first_broad_row(rows)


def _fill_merged(rows: list[list[Any]], ranges: Collection[Any]) -> dict[int, list[int]]:
    """Copy a cell that is merged downwards into each of its rows that has anything else. Return those rows' lines."""
    covered = [
        (row, top, left)
        for (top, left), (bottom, _) in ranges
        for row in range(top + 1, min(bottom + 1, len(rows)))
        if left < min(len(rows[top]), len(rows[row]))
    ]
    # Some programs leave old values under a merged cell.
    for row, _, left in covered:
        rows[row][left] = ""
    inherited: dict[int, list[int]] = {}
    for row, top, left in [each for each in covered if any(cell != "" for cell in rows[each[0]])]:
        rows[row][left] = rows[top][left]
        inherited.setdefault(left, []).append(row + 1)
    return inherited
