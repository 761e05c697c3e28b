"""Tables as a workbook, in which text is never a formula or a link."""

import datetime
import io
import math
import numbers
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._text import printable
from bayesrel._writing import FilePath, require_writable, write_whole
from bayesrel.reporting._page import Page
from bayesrel.reporting._sheet import Column, Sheet

_WIDEST, _NARROWEST = 100, 11  # characters
_LINE, _A4 = 15, 9  # points; and the code of that paper
_FORMATS = {"text": "General", "date": "yyyy-mm-dd"}
_HEADER = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8EDF2", "bottom": 1}
_FIRST_DATE, _LAST_DATE = "1900-03-01", "9999-12-31"  # what every spreadsheet holds


def write_workbook(path: FilePath, page: Page) -> None:
    """Write each of a page's tables that has rows, on a sheet of its own."""
    import xlsxwriter

    require_writable(path)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, given in page.tables.items():
            table = given() if callable(given) else given
            sheet = _as_sheet(name, table) if isinstance(table, pd.DataFrame) else table
            if sheet is not None and len(sheet.columns[0].cells):
                _write_sheet(book, name, sheet)
    write_whole(path, content.getvalue())


def _as_sheet(name: str, table: pd.DataFrame) -> Sheet:
    columns = []
    for header, cells in table.reset_index(allow_duplicates=True).items():
        # Rounding suits a column only if none of its figures is small.
        is_large = cells.dtype.kind == "f" and cells[cells != 0].abs().min() >= 10
        columns.append(Column(str(header), "amount" if is_large else "text", cells.tolist()))
    return Sheet(name, columns)


def _write_sheet(book: Any, name: str, table: Sheet) -> None:
    sheet, rows, header_lines = book.add_worksheet(name), len(table.columns[0].cells), 1
    for place, column in enumerate(table.columns):
        pattern = _FORMATS.get(column.kind) or f"#,##0.{'0' * column.decimals}".removesuffix(".")
        pattern += "%" if column.kind == "chance" else ""
        words = [cell for cell in column.cells if isinstance(cell, str)]
        side: dict[str, Any] = {"align": "left", "indent": 1} if words and column.kind == "text" else {"align": "right"}
        style = book.add_format({"num_format": pattern, "text_wrap": True, "valign": "top"} | side)
        # The filter's button takes some of a header's room.
        longest_word = max(map(len, column.header.split()), default=0)
        width = min(max(_NARROWEST, longest_word + 4, len(column.header) // 3 + 3, *map(len, words)) + 3, _WIDEST)
        header_lines = max(header_lines, math.ceil(len(column.header) / (width - 4)))
        sheet.set_column(place, place, width, style)
        sheet.write_string(0, place, printable(column.header), book.add_format(_HEADER | side))
        for row, cell in enumerate(column.cells, start=1):
            if isinstance(cell, bool | np.bool_):
                sheet.write_boolean(row, place, bool(cell))
            elif isinstance(cell, numbers.Real) and math.isfinite(cell):
                sheet.write_number(row, place, float(cell))
            elif column.kind == "date" and isinstance(cell, str) and _FIRST_DATE <= cell <= _LAST_DATE:
                sheet.write_datetime(row, place, datetime.date.fromisoformat(cell), style)
            elif not (pd.isna(cell) or isinstance(cell, numbers.Real) or cell == ""):
                sheet.write_string(row, place, printable(str(cell)))
    sheet.set_row(0, _LINE * (header_lines + 0.5))
    sheet.freeze_panes(1, 1 if len(table.columns) > 2 else 0)
    sheet.autofilter(0, 0, rows, len(table.columns) - 1)
    sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_header("&L" + printable(table.title)[:120].replace("&", "&&") + "&RPage &P of &N")
