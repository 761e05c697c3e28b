"""Rows from Excel and OpenDocument workbooks."""

import io
import zipfile
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel._text import choices, listing
from bayesrel.data._files import MOST_BYTES, too_large
from bayesrel.data._headers import HEADER_WITHIN_ROWS, Vocabulary, plain_word

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED = 2 * MOST_BYTES


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_rows(
    content: bytes, vocabulary: Vocabulary, source: str, wanted: str | None
) -> tuple[list[list[Any]], np.ndarray, str]:
    """The rows from the header on, their numbers, and the sheet's name. By default, the one sheet that fits."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        unpacked = zipfile.ZipFile(io.BytesIO(content)).infolist() if content.startswith(_ZIP) else []
        if sum(entry.file_size for entry in unpacked) > _MOST_UNPACKED:
            raise too_large(source, f"{_MOST_UNPACKED // 10**6:,} MB, once unpacked")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [sheet.name for sheet in listed if plain_word(sheet.name) == plain_word(str(wanted))]
            if not names:
                known = choices(str(wanted), [sheet.name for sheet in listed])
                raise InputError(f"--sheet: {source} has no sheet {wanted!r}. {known}")
        sheets = {name: _cells(book.get_sheet_by_name(name)) for name in names}
    except (CalamineError, zipfile.BadZipFile, NotImplementedError) as error:
        raise InputError(
            f"{source} is not a text file, nor a workbook that can be opened ({error}). Save it again as .xlsx or "
            "as CSV, without a password."
        ) from None
    filled = {name: rows for name, rows in sheets.items() if any(cell != "" for row in rows for cell in row)}
    if not filled:
        raise InputError(f"{source} is empty. It needs a header row, then the data.")
    likeness = {
        name: [vocabulary.likeness(list(map(str, row))) for row in rows[:HEADER_WITHIN_ROWS]]
        for name, rows in filled.items()
    }
    best = max(map(max, likeness.values()))
    # A sheet of notes may well hold one such word.
    fitting = [name for name in filled if max(likeness[name]) >= min(best, 2)]
    if len(fitting) > 1 and best:
        raise InputError(f"{source} has such a table on several sheets: {listing(fitting)}. Choose one with --sheet.")
    name, rows = fitting[0], filled[fitting[0]]
    above = int(np.argmax(likeness[name])) if best else next(at for at, row in enumerate(rows) if any(row))
    return rows[above:], np.arange(above, len(rows)) + 1, name


def _cells(sheet: Any) -> list[list[Any]]:
    """A cell that is merged down a column holds for each of its rows."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1] if left == right < len(rows[0] if rows else ()) else ():
            row[left] = rows[top][left]
    return rows
