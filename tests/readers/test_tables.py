"""From bytes to a table: encodings, workbooks' hidden habits, decimal marks, and rows that are no data."""

import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.data.failures._history import span_of
from bayesrel.readers.tables._delimited import delimited_grid
from bayesrel.readers.tables._files import decoded
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.reporting.outputs._csv import as_csv
from tests.helpers import history
from tests.records import assert_refused, codes, csv_file, read, said, workbook

LOG = [["system", "time", "event"], ["A", 5, "failure"], ["A", 9, "failure"], ["A", 20, "end"]]
CLEAN = history("A 5 failure; A 9 failure; A 20 end")
NAMES = ["Génératrice à gaz", "Kühlgebläse", "manutenção", "50 °C", "€ 120", "Ø 20", "N° 3", "P-1"]


@given(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_unicode_is_never_taken_for_windows_1252(names, encoding):
    text = "system;time\n" + "".join(f"{name};{100 + at}\n" for at, name in enumerate(names))
    assert decoded(text.encode(encoding), "log.csv") == text
    assert decoded(text.encode(encoding), "log.csv", "cp1251") == text


@pytest.mark.parametrize("name", NAMES)
def test_windows_1252_needs_no_option(tmp_path, name):
    found = read(csv_file(tmp_path, f"system,time,event / {name},5,failure / {name},9,end", encoding="cp1252"))
    assert (found.systems, codes(found)) == ((name,), [])


@pytest.mark.parametrize(
    ("name", "encoding"), [("\u041d\u0430\u0441\u043e\u0441", "cp1251"), ("水泵", "gbk"), ("A", "utf-16-le")]
)
def test_other_encodings_must_be_named(tmp_path, name, encoding):
    (path := tmp_path / "log.csv").write_bytes(f"system,time\n{name},5\n{name},9\n".encode(encoding))
    assert_refused(path, "encoding=")
    assert read(path, encoding=encoding).systems == (name,)


@given(st.text("'=+-@A1", min_size=1, max_size=4))
def test_our_guard_against_formulas_is_read_back_as_no_part_of_a_name(name):
    text = as_csv(pd.DataFrame({"time": [5], f"{name}x": [name]}))
    rows = delimited_grid(text, Vocabulary({"time": ()}, ("time",)), "log.csv").rows
    assert rows == [["time", f"{name}x"], ["5", name]]


def written(path, cells, number_format="General"):
    """Write a log of one column with a library that calculates nothing."""
    if path.suffix == ".xls":
        book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str=number_format)
        book.dates_1904, sheet = "1904" in path.stem, book.add_sheet("Log")
        for row, cell in enumerate(["time", *cells]):
            sheet.write(row, 0, cell, style)
        book.save(str(path))
    else:
        with xlsxwriter.Workbook(path, {"date_1904": "1904" in path.stem}) as book:
            book.add_worksheet().write_column(0, 0, ["time", *cells], book.add_format({"num_format": number_format}))
    return path


def edited(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (parts | {part: new.join(parts[part].rsplit(old, 1))}).items():
            archive.writestr(name, content)
    return path


def test_a_formula_stored_as_zero_is_believed_only_once_a_spreadsheet_has_saved_it(tmp_path):
    assert_refused(written(tmp_path / "log.xlsx", [5, 9, "=A3+3"]), "row 4: .*never calculated")
    path = written(tmp_path / "log.xlsx", ["=5-5", 9, 12])
    assert_refused(path, r"row 2: time is '=5-5 \(a formula that was never calculated.*recalculate")
    edited(path, "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")
    assert "formula" not in str(br.inspect(path).problem)
    edited(path, "xl/worksheets/sheet1.xml", b"<f>5-5</f><v>0</v>", b"<f>5/10</f><v>0.5</v>")
    assert read(path).to_frame()["time"].tolist() == [0.5, 9, 12]


@pytest.mark.parametrize("name", ["log.xlsx", "log.xls", "1904.xlsx", "1904.xls"])
@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm"])
def test_long_durations_in_any_format(tmp_path, name, number_format):
    hours = [3, 24, 30.5, 250, 1250.25, 2000, 30_000]
    found = read(written(tmp_path / name, [each / 24 for each in hours], number_format), time_unit="hours")
    assert found.to_frame()["time"].tolist() == pytest.approx(hours)


def test_durations_that_cannot_be_known_are_refused_by_row(tmp_path):
    path = tmp_path / "log.xlsx"
    assert_refused(written(path, [100, 250.5], "h:mm"), r"row 2: .*formatted as a date.*\[h\]:mm")
    assert_refused(written(path, [0.5, 60.5], "h:mm"), "row 3: .*formatted as a date")
    assert_refused(written(path, [0.5, 2, 1e12], "[h]:mm"), "row 4: .*millions of years")


def hiding_row_3(path):
    if path.suffix == ".xls":
        sheet = (book := xlwt.Workbook()).add_sheet("Log")
        for row, cells in enumerate(LOG):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
        sheet.row(2).hidden = sheet.row(9).hidden = True
        book.save(str(path))
    elif path.suffix == ".xlsx":
        book = openpyxl.load_workbook(workbook(path, {"Log": LOG}))
        book["Log"].row_dimensions[3].hidden = book["Log"].row_dimensions[10].hidden = True
        book.save(path)
    else:
        for tag in (b"<table:table-row >", b'<table:table-row table:visibility="filter">'):
            edited(path if path.exists() else workbook(path, {"Log": LOG}), "content.xml", b"<table:table-row>", tag)
    return path


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_hidden_rows_are_read_and_named(tmp_path, suffix):
    found = read(hiding_row_3(tmp_path / f"log{suffix}"))
    assert found == CLEAN
    assert "hidden or filtered row 3 of" in said(found, "hidden-rows")
    assert codes(read(workbook(tmp_path / f"plain{suffix}", {"Log": LOG}))) == []


def test_a_sheet_that_could_be_part_of_the_record_is_refused_until_the_user_chooses(tmp_path):
    others = {
        "Read me": [["Ask the day shift"]],
        "Experts": [["expert", "quantity", "low", "high"], ["A", "shape", 1, 3]],
    }
    assert br.read_history(workbook(tmp_path / "a.xlsx", {"Log": LOG} | others)) == CLEAN
    path = workbook(tmp_path / "b.xlsx", {"Log": LOG, "Later": [["Which", "When"], ["A", 14]]} | others)
    assert_refused(path, r'also has the sheet Later, .*add=.*register=.*sheet="Log"')
    chosen = br.read_history(path, sheet="Log")
    assert (chosen, chosen.ledger.skipped_sheets[0].sheet) == (CLEAN, "Later")
    path = workbook(tmp_path / "c.xlsx", {"Log": LOG, "Later": [["system", "time"], ["A", 14]]})
    assert read(path, add=f"{path}:Later=pm").pm_count == 1


@pytest.mark.parametrize(
    ("rows", "exposure"),
    [
        ("system|time / A|420 / A|980 / A|1.250", 1250),
        ("system|time / A|2.115 / B|1.100 / A|1.250 / B|700 / A|980", 2115 + 1100),
        ("system|time / A|1.250 / A|3 / A|20", 20),
        ("system|time|load / A|980|2,5 / A|1.250|2,5", 1250),
        ("system|time|load / A|980|2.5 / A|1.250|2.5", 980),
        ("system|time / A|1.250 / A|12.125 / A|1012.125", 1012.125),
    ],
)
@pytest.mark.parametrize("separator", "\t|")
def test_the_order_of_rows_or_another_number_settles_a_point(tmp_path, rows, exposure, separator):
    assert read(csv_file(tmp_path, rows.replace("|", separator))).exposure == exposure


@pytest.mark.parametrize(
    "rows",
    [
        "system|time / A|980 / A|1.250",
        "system|time / A|1.250 / A|2.115",
        "system|time / A|1.250 / A|2.115 / A|420 / A|980",
        "gap / 420 / 980 / 1.250",
        "time|event / 980|F / 1.250|S / 700|S / 1.100|F",
    ],
)
def test_a_point_that_may_group_thousands_is_refused(tmp_path, rows):
    path = csv_file(tmp_path, rows.replace("|", "\t"))
    assert_refused(path, 'decimal="." or decimal=","')
    layout = None if "event" in rows else "events"
    assert read(path, decimal=",", layout=layout).exposure > read(path, decimal=".", layout=layout).exposure


@pytest.mark.parametrize(
    "foot",
    [
        "Total,120,",
        "Average,30,",
        "All,120,",
        ",120,",
        ",30,",
        ",120, / ,30,",
        "Total,120, / ,30,",
        ",, / Fleet,120,",
        ",120, / Exported by the planning office,,",
    ],
)
def test_totals_means_and_notes_go_in_the_ledger_with_no_warning(tmp_path, foot):
    rows = "system,time,event / A,10,failure / A,30,end / B,20,failure / B,60,end"
    found = br.read_history(csv_file(tmp_path, f"# pumps / {rows} / {foot}"))
    assert found == history("A 10 failure; A 30 end; B 20 failure; B 60 end")
    assert {each.why for each in found.ledger.tables[0].dropped} == {"above the header", "totals, means or notes"}


@pytest.mark.parametrize(
    ("rows", "pattern"),
    [
        ("gap / 12 / 31 / 7 / 55 / 20 / 125", "line 7: this is the sum"),
        ("gap / 12 / 31 / 7 / 55 / 21 / 25.2", "line 7: this is the mean"),
        ("time / 10 / 30 / 40 / 70 / 100 / 50", "line 7: this is the mean"),
        ("system,time / A,10 / A,30 / B,20 / Fleet,60", "line 5: this is the sum"),
        ("A,10 / system,time / A,30 / B,20", "line 1: .*above the header"),
    ],
)
def test_a_row_that_may_or_may_not_be_data_is_refused(tmp_path, rows, pattern):
    assert_refused(csv_file(tmp_path, rows), pattern)


@pytest.mark.parametrize(
    ("rows", "failures"),
    [
        ("No,TBF / 1,10 / 2,30 / 3,25 / ,65", 3),
        ("time,comment / 10,x / 30,y / 55, / 95,Total", 3),
        ("gap / 12 / 31 / 7 / 55 / 20 / 25", 6),
        ("gap / 10 / 20 / 30 / 60", 4),
        ("system,time / Stand 1,10 / Stand 1,30 / Stand 2,25", 3),
    ],
)
def test_data_are_told_from_totals(tmp_path, rows, failures):
    assert read(csv_file(tmp_path, rows)).failures == failures


@pytest.mark.parametrize(("from_1904", "opens"), [(False, "2015-01-06"), (True, "2019-01-07")])
def test_serial_dates_count_from_the_workbooks_own_day_zero(tmp_path, from_1904, opens):
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx", {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([("Date", "Event"), (42010, "installed"), (42110, "failure")]):
            sheet.write_row(at, 0, row)
    assert span_of(read(path))[0] == opens
