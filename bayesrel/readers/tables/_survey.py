"""What a workbook holds that its values do not show: error cells, merged cells, and cells far from all others.

Calamine, which reads the values, gives an error as an empty cell, and keeps every sheet as a full rectangle.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias
from xml.etree import ElementTree

import numpy as np

from bayesrel.data._table import NEVER_CALCULATED

Cell: TypeAlias = tuple[int, int]  # row and column, from zero

MOST_EMPTY_CELLS = 4_000_000
_MOST_STRAYS, _FAR_ROWS, _FAR_COLUMNS = 50, 1000, 100
_XLSX_CELL = re.compile(rb'<((?:\w+:)?c) (?:[^>]*? )?r="([A-Z]+)(\d+)"[^>]*?(?:/>|>.*?</\1>)', re.DOTALL)
_XLSX_FAULT = re.compile(rb"""t=["']e["']|(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)(?!\s*<(?:\w+:)?v>[^<])""")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Survey:
    """Of one sheet. `farthest` is set if it would take too much memory, and `strays` lists cells that were removed."""

    faults: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    strays: list[Cell] = field(default_factory=list)
    farthest: Cell | None = None
    shows_faults: bool = True


def cell_name(cell: Cell) -> str:
    """As a spreadsheet has it.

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
    """The workbook without any stray cells, and a survey of each sheet by name. An .xlsb file gives none."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return content, _ods_surveys(archive)
    if "xl/workbook.xml" not in archive.namelist():
        return content, {}
    surveys, trimmed = {}, dict[str, bytes]()
    for name, path in _xlsx_sheets(archive):
        surveys[name], xml = _xlsx_survey(archive.read(path))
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


def _xlsx_survey(xml: bytes) -> tuple[Survey, bytes]:
    survey = Survey()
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
    if _XLSX_FAULT.search(xml):
        survey.faults = dict(_xlsx_faults(xml))
    return survey, xml


def _beyond_gap(positions: list[int], gap: int) -> np.ndarray:
    """Which of them are among the few that come after a long empty stretch."""
    last = np.sort(positions)[-_MOST_STRAYS - 1 :]
    jumps = np.flatnonzero(np.diff(last) > gap)
    return np.array(positions) > (last[jumps[0]] if len(jumps) else last[-1])


def _xlsx_faults(xml: bytes) -> Iterator[tuple[Cell, str]]:
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(element) != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            column = _column(cell.attrib["r"].rstrip("0123456789")) if "r" in cell.attrib else column + 1
            parts = {_local(part): part.text or "" for part in cell}
            if cell.get("t") == "e":
                yield (row, column), parts.get("v") or "#ERROR!"
            # A formula that gave an empty text has been calculated.
            elif "f" in parts and not parts.get("v") and not (cell.get("t") == "str" and "v" in parts):
                yield (row, column), f"={parts['f']}{NEVER_CALCULATED}"
        element.clear()


def _ods_surveys(archive: zipfile.ZipFile) -> dict[str, Survey]:
    surveys, survey, row, count, ends = {}, Survey(), 0, 0, list[Cell]()
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if filled := _survey_ods_row(element, row, survey):
                count += len(filled)
                ends.append((row + repeats - 1, filled[-1]))
            row += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            survey.farthest, surveys[element.get(f"{_TABLE}name", "")] = _farthest(ends, count), survey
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
        elif formula and not kinds and not len(cell):
            survey.faults[row, column] = f"={formula.partition('=')[2]}{NEVER_CALCULATED}"
        height, width = (int(cell.get(f"{_TABLE}number-{side}-spanned", 1)) for side in ("rows", "columns"))
        if height * width > 1:
            survey.merged.append(((row, column), (row + height - 1, column + width - 1)))
        column += repeats
        filled += [column - 1] * bool(kinds or formula)
    return filled


def xls_surveys(content: bytes) -> dict[str, Survey]:
    """None at all of a file that only Calamine can open."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())
    except Exception:  # a damaged file raises many kinds, and Calamine will say what is wrong
        return {}
    surveys = {}
    for sheet in book.sheets():
        kinds = {row: sheet.row_types(row) for row in range(sheet.nrows) if sheet.row_len(row)}
        faults = {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#ERROR!")
            for row, own in kinds.items()
            for column, kind in enumerate(own)
            if kind == xlrd.XL_CELL_ERROR
        }
        ends = [(row, len(own) - 1) for row, own in kinds.items()]
        surveys[sheet.name] = Survey(faults, farthest=_farthest(ends, sum(map(len, kinds.values()))))
    return surveys
