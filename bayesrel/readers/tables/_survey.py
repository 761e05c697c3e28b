"""What a workbook holds that Calamine's values do not show: stale formulas, hidden rows, and cells far from all others.

Calamine keeps every sheet as a full rectangle, so far cells must be found before it loads one. openpyxl's read-only
mode is no substitute: it shows neither hidden rows nor merged cells, reads only .xlsx, and is several times slower.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import TypeAlias
from xml.etree import ElementTree

import numpy as np

from bayesrel.data._table import NEVER_CALCULATED

Cell: TypeAlias = tuple[int, int]  # row and column, from zero

MOST_EMPTY_CELLS = 4_000_000
_MOST_STRAYS, _FAR_ROWS, _FAR_COLUMNS = 50, 1000, 100
_XLSX_CELL = re.compile(rb'<((?:\w+:)?c) (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>]*?(?:/>|>.*?</\1>)', re.DOTALL)
_XLSX_NO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)(?!\s*<(?:\w+:)?v>(?!0(?:\.0)?<)[^<])")
_XLSX_HIDDEN_ROW = re.compile(rb"""row (?=[^>]*\bhidden=["'](?:1|true))[^>]*?\br=["'](\d+)""")
# Libraries store 0 as a formula's result, and set one of these to have a spreadsheet work it out.
_XLSX_AWAITS_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_XLSX_FROM_1904 = re.compile(rb"""date1904=["'](?:1|true)""")
_DAYS_TO_1904 = 1462
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Survey:
    """What one sheet holds beyond its values.

    Attributes
    ----------
    strays
        Far cells that were removed.
    farthest
        The farthest cell, if loading the sheet would take too much memory.
    serial_offset
        The days from a spreadsheet's usual day zero, in 1900, to this one's.
    """

    faults: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    strays: list[Cell] = field(default_factory=list)
    farthest: Cell | None = None
    hidden_rows: list[range] = field(default_factory=list)
    serial_offset: int = 0


def cell_name(cell: Cell) -> str:
    """Name a cell as a spreadsheet does.

    >>> cell_name((4999, 16383))
    'XFD5000'
    """
    letters, column = "", cell[1] + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{cell[0] + 1}"


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _is_sparse(last_row: int, last_column: int, cells: int) -> bool:
    return (last_row + 1) * (last_column + 1) > MOST_EMPTY_CELLS + 20 * cells


def _farthest(cells: list[Cell], count: int) -> Cell | None:
    if not cells or not _is_sparse(max(row for row, _ in cells), max(column for _, column in cells), count):
        return None
    return max(cells, key=lambda cell: (cell[0] + 1) * (cell[1] + 1))


def _local(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def surveyed_zip(content: bytes) -> tuple[bytes, dict[str, Survey]]:
    """Return the workbook without any stray cells, and a survey of each sheet by name. An .xlsb file gives none."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return content, _ods_surveys(archive)
    if "xl/workbook.xml" not in archive.namelist():
        return content, {}
    surveys, trimmed, settings = {}, dict[str, bytes](), archive.read("xl/workbook.xml")
    for name, path in _xlsx_sheets(archive):
        surveys[name], xml = _xlsx_survey(archive.read(path), settings)
        trimmed |= {path: xml} if surveys[name].strays else {}
    if not trimmed:
        return content, surveys
    with zipfile.ZipFile(rewritten := io.BytesIO(), "w") as copy:
        for path in archive.namelist():
            copy.writestr(path, trimmed.get(path) or archive.read(path))
    return rewritten.getvalue(), surveys


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iter():
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = posixpath.normpath(posixpath.join("xl", targets.get(link, ""))).lstrip("/")
        if _local(sheet) == "sheet" and path in archive.namelist():
            yield sheet.get("name", ""), path


def _xlsx_survey(xml: bytes, settings: bytes) -> tuple[Survey, bytes]:
    survey = Survey(serial_offset=_DAYS_TO_1904 if _XLSX_FROM_1904.search(settings) else 0)
    if b"hidden=" in xml:
        survey.hidden_rows = [range(int(row) - 1, int(row)) for row in _XLSX_HIDDEN_ROW.findall(xml)]
    far_columns = {_column(letters.decode()) for letters in set(re.findall(rb' r="([A-Z]{2,3})\d', xml))}
    last_row = max(map(int, re.findall(rb'row [^>]*?\br="(\d+)"', xml)), default=0)
    if _is_sparse(last_row, max(far_columns, default=25), xml.count(b"c>")):
        filled = [found for found in _XLSX_CELL.finditer(xml) if not found[0].endswith(b"/>")]
        cells = [(int(found[3]) - 1, _column(found[2].decode())) for found in filled]
        if _farthest(cells, len(cells)):
            stray = _beyond_gap([row for row, _ in cells], _FAR_ROWS) | _beyond_gap([c for _, c in cells], _FAR_COLUMNS)
            for at in np.flatnonzero(stray)[::-1]:
                xml = xml[: filled[at].start()] + xml[filled[at].end() :]
            survey.strays = [cells[at] for at in np.flatnonzero(stray)]
            survey.farthest = _farthest([cells[at] for at in np.flatnonzero(~stray)], len(cells))
    if _XLSX_NO_RESULT.search(xml):
        survey.faults = dict(_uncalculated(xml, distrusts_zero=bool(_XLSX_AWAITS_CALCULATION.search(settings))))
    return survey, xml


def _beyond_gap(positions: list[int], gap: int) -> np.ndarray:
    """Mark the positions that are among the few that come after a long empty stretch."""
    last = np.sort(positions)[-_MOST_STRAYS - 1 :]
    jumps = np.flatnonzero(np.diff(last) > gap)
    return np.array(positions) > (last[jumps[0]] if len(jumps) else last[-1])


def _uncalculated(xml: bytes, distrusts_zero: bool) -> Iterator[tuple[Cell, str]]:
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(element) != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            column = _column(cell.attrib["r"].rstrip("0123456789")) if "r" in cell.attrib else column + 1
            parts = {_local(part): part.text or "" for part in cell}
            # A formula that gave an empty text has been calculated.
            is_empty = not parts.get("v") and not (cell.get("t") == "str" and "v" in parts)
            if "f" in parts and (is_empty or (distrusts_zero and parts.get("v") in ("0", "0.0"))):
                yield (row, column), f"={parts['f']}{NEVER_CALCULATED}"
        element.clear()


def _ods_surveys(archive: zipfile.ZipFile) -> dict[str, Survey]:
    surveys, survey, row, count, ends, offset = {}, Survey(), 0, 0, list[Cell](), 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}null-date":
            day_zero = date.fromisoformat(element.get(f"{_TABLE}date-value", "1899-12-30")[:10])
            offset = (day_zero - date(1899, 12, 30)).days
        elif element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if element.get(f"{_TABLE}visibility", "visible") != "visible":
                survey.hidden_rows.append(range(row, row + repeats))
            if filled := _survey_ods_row(element, row, survey):
                count += len(filled)
                ends.append((row + repeats - 1, filled[-1]))
            row += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            survey.farthest, survey.serial_offset = _farthest(ends, count), offset
            surveys[element.get(f"{_TABLE}name", "")] = survey
            survey, row, count, ends = Survey(), 0, 0, []
    return surveys


def _survey_ods_row(element: ElementTree.Element, row: int, survey: Survey) -> list[int]:
    """Add the row's faults and merged cells, and give the last column of each of its filled cells."""
    column, filled = 0, []
    for cell in element:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        kinds = [value for key, value in cell.items() if key.endswith("}value-type")]
        formula = cell.get(f"{_TABLE}formula")
        if "error" in kinds:
            survey.faults[row, column] = "".join(cell.itertext()).strip() or "#ERROR!"
        elif formula and not len(cell) and (not kinds or cell.get(f"{_OFFICE}value") in ("0", "0.0")):
            survey.faults[row, column] = f"={formula.partition('=')[2]}{NEVER_CALCULATED}"
        height, width = (int(cell.get(f"{_TABLE}number-{side}-spanned", 1)) for side in ("rows", "columns"))
        if height * width > 1:
            survey.merged.append(((row, column), (row + height - 1, column + width - 1)))
        column += repeats
        filled += [column - 1] if kinds or formula else []
    return filled


def xls_surveys(content: bytes) -> dict[str, Survey]:
    """Survey each sheet of an .xls file; or none, if only Calamine can open it."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, ragged_rows=True, formatting_info=True, logfile=io.StringIO())
    except Exception:  # a damaged file raises many kinds, and Calamine will say what is wrong
        return {}
    surveys = {}
    for sheet in book.sheets():
        # Cells that only have a format are blank, and Calamine passes over them.
        filled = [
            (row, column)
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
        ]
        surveys[sheet.name] = Survey(
            farthest=_farthest(filled, len(filled)),
            hidden_rows=[range(row, row + 1) for row, layout in sheet.rowinfo_map.items() if layout.hidden],
            serial_offset=_DAYS_TO_1904 if book.datemode else 0,
        )
    return surveys
