"""Tables as a workbook, in which text is never a formula or a link."""

import io
import math
import numbers

import numpy as np
import pandas as pd

from bayesrel._text import printable
from bayesrel._writing import FilePath, require_writable, write_whole
from bayesrel.reporting._page import Page

_WIDEST = 100


def write_workbook(path: FilePath, page: Page) -> None:
    """Write each of a page's tables that has rows, on a sheet of its own."""
    import xlsxwriter

    require_writable(path)
    tables = {title: table for title, table in page.tables.items() if table is not None and len(table)}
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, wrapped = book.add_format({"bold": True}), book.add_format({"text_wrap": True, "valign": "top"})
        for title, table in tables.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for column, (header, cells) in enumerate(table.reset_index(allow_duplicates=True).items()):
                sheet.write_string(0, column, printable(str(header)), bold)
                widest = max([len(str(header)), *(len(cell) for cell in cells if isinstance(cell, str)), 10])
                sheet.set_column(column, column, min(widest + 2, _WIDEST), wrapped)
                for row, cell in enumerate(cells, start=1):
                    if isinstance(cell, bool | np.bool_):
                        sheet.write_boolean(row, column, bool(cell))
                    elif isinstance(cell, numbers.Real) and math.isfinite(cell):
                        sheet.write_number(row, column, float(cell))
                    elif not pd.isna(cell):
                        sheet.write_string(row, column, printable(str(cell)))
    write_whole(path, content.getvalue())
