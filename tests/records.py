"""Writing records as files, and reading them with their warnings."""

import warnings

import openpyxl
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.data._ledger import ledger_lines, remark_lines


def csv_file(folder, text, name="log.csv", encoding="utf-8"):
    """A slash between spaces ends a line."""
    (path := folder / name).write_bytes(text.replace(" / ", "\n").encode(encoding) + b"\n")
    return path


def workbook(path, sheets, merged=()):
    """`merged` has ranges of the first sheet, as (top, left, bottom, right) from zero."""
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, sheets, merged)
    return path


def _xlsx(path, sheets, merged):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for top, left, bottom, right in merged:
        book.worksheets[0].merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def _xls(path, sheets, merged):
    import xlwt

    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                if cell == "#REF!":
                    sheet.row(at).set_cell_error(column, cell)
                elif cell is not None:
                    sheet.write(at, column, cell, *[as_date] * hasattr(cell, "year"))
    for top, left, bottom, right in merged:
        book.get_sheet(0).merge(top, bottom, left, right)
    book.save(str(path))


def _ods(path, sheets, merged):
    from odf import opendocument, table, text

    book, spans = opendocument.OpenDocumentSpreadsheet(), {(top, left): (top, left, *far) for top, left, *far in merged}
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for at, row in enumerate(rows):
            sheet.addElement(line := table.TableRow())
            for column, cell in enumerate(row):
                covered = any(t <= at <= b and x <= column <= r for t, x, b, r in spans.values())
                if covered and (at, column) not in spans:
                    line.addElement(table.CoveredTableCell())
                    continue
                kind = {"valuetype": "string"} if cell is not None else {}
                if isinstance(cell, int | float):
                    kind = {"valuetype": "float", "value": cell}
                elif hasattr(cell, "year"):
                    kind = {"valuetype": "date", "datevalue": cell.isoformat()}
                if covered:
                    top, left, bottom, right = spans[at, column]
                    kind |= {"numberrowsspanned": bottom - top + 1, "numbercolumnsspanned": right - left + 1}
                line.addElement(written := table.TableCell(**kind))
                if cell is not None:
                    written.addElement(text.P(text=str(cell)))
        spans = {}
    book.save(str(path))


def read(source, **options):
    """The history, whatever its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.DataWarning)
        return br.read_history(source, **options)


def codes(history):
    return [warning.code for warning in history.warnings]


def said(history, code):
    return " ".join(str(warning) for warning in history.warnings if warning.code == code)


def assert_refused(source, pattern, **options):
    with pytest.raises(br.InputError, match=pattern):
        read(source, **options)


def remarks(history):
    """What the ledger says of how the record was read, and of the rows left out."""
    return " ".join([*remark_lines(history.ledger), *ledger_lines(history.ledger)])


def frame(text):
    """From lines parted by a slash between spaces, and cells parted by commas."""
    header, *rows = (line.split(",") for line in text.split(" / "))
    return pd.DataFrame(rows, columns=header)
