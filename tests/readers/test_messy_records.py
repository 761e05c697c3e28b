"""Nothing in a file is ignored or guessed in silence, and a clean file gets no warning."""

import datetime

import openpyxl
import pandas as pd
import pytest

import bayesrel as br
from tests.helpers import history
from tests.records import assert_refused, codes, csv_file, read, remarks, said, workbook

WORKBOOKS = [".xlsx", ".xls", ".ods"]


@pytest.mark.parametrize(
    ("text", "failures", "exposure", "remark"),
    [
        ("system,time,event,State / A,5,failure,done / A,9,failure,Rejected", 1, 9, "Rejected"),
        ("system,time,event,Void / A,5,failure, / A,9,failure,X", 1, 9, "Void"),
        ("Unit,Tag No,time / N,P-1,5 / N,P-2,9 / N,P-1,12", 3, 21, '"system": "Unit"'),
        ("Asset,Date,Failed on / A,2020-01-03,2020-01-01 / A,2020-03-09,2020-03-02", 1, 61, "Failed on"),
        ("Asset,Date,Logged / A,2020-01-01,2020-01-03 / A,2020-03-02,2020-03-09", 1, 61, ""),
        ("Asset,Date,Back in service / A,2020-01-01,2020-01-03 / A,2020-03-02,2020-03-09", 1, 61, ""),
        ("Asset,Date,Commissioned / A,2020-01-03,2019-01-01 / A,2020-03-09,2019-01-01", 2, 433, "installation"),
        ("Date,Start time / 2020-01-03,08:00 / 2020-01-03,22:00 / 2020-02-03,08:00", 2, 31, ""),
        ("time,comment / 10,x / 30,y / 55, / 95,Total", 3, 55, "notes): 5"),
        ("system,time / A,10 / A,30 / B,20 / B,60 / All,120", 4, 90, "notes): 6"),
        ("No,TBF / 1,10 / 2,30 / 3,25 / ,65", 3, 65, "notes): 5"),
        ("system,time / A,10 / A,20 / A,60 / Average,30", 3, 60, "notes): 5"),
        ("# pumps / # 2020 / system,time / A,10", 1, 10, "header): 1, 2"),
    ],
)
def test_the_one_reasonable_reading_is_taken_and_told(tmp_path, text, failures, exposure, remark):
    found = read(csv_file(tmp_path, text))
    assert (found.failures, found.exposure) == (failures, exposure)
    assert remark in remarks(found)
    assert set(codes(found)) <= {"ends-at-failures"}


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("Asset,Opened,Time / A,2020-01-03,2.5 / A,2020-03-09,7", '"date": "Opened"'),
        ("Asset,Opened,Time / A,2020-01-03,7 / A,2020-03-09,2", '"date": "Opened"'),
        ("Asset,Raised,Time / A,20200105,2 / A,20200315,3.5", '"date": "Raised"'),
        ("time / 44830 / 45100 / 45290", '"date": "time"'),
        ("system\ttime / A\t980 / A\t1.250", 'decimal=","'),
        ("system,time,Work type / A,5,ZB / A,9,ZP / A,12,ZB", '"event": "Work type"'),
        ("Pump,time,Job / A,5,Seal leak / A,9,Oil change / A,12,Seal leak", '"event": "Job"'),
        ("system,time / A,40 / A,12 / A,55 / B,30 / B,70 / B,9", '"gap": "time"'),
        ("time,event / 40,failure / 12,censored / 55,failure / 30,failure", 'layout="lives"'),
    ],
)
def test_two_readings_are_refused_with_the_remedy(tmp_path, text, remedy):
    assert_refused(csv_file(tmp_path, text), remedy)


@pytest.mark.parametrize(
    ("text", "code", "remedy"),
    [
        ("Unit,Pump,time / 1,P1,10 / 1,P1,15 / 1,P2,20 / 2,P3,25", "rival-system", '"system": "Pump"'),
        ("time,event,count / 30,failure,3 / 20,failure,2 / 10,failure,1", "role-does-not-fit", "numbers the rows"),
        ("Pump,Failure 1,Failure 2 / A,10,20 / B,,", "no-exposure", "observed_to"),
        ("Pump,Failure 1,Failure 2 / A,,20", "failure-without-time", "line 2"),
    ],
)
def test_a_doubt_is_a_warning_with_its_remedy(tmp_path, text, code, remedy):
    assert remedy in said(read(csv_file(tmp_path, text)), code)


@pytest.mark.parametrize(
    "text",
    [
        "system,time,event,comment / A,5,failure,duplicate key ordered / A,9,end,",
        "time,Notes / 5,seal / 9,bearing",
        "system,time,event,Status / A,5,failure,Closed / A,9,end,Open",
        "system,time,event,Qty / A,5,failure,1 / A,9,end,",
        "system,time,event,Cost / A,5,failure,#N/A / A,9,end,",
        "system,time,event,Built / A,5,failure,2001-05-01 / A,9,end,2001-05-01",
        'system,time,event,Notes / A,5,failure,"two\nlines" / A,9,end,',
    ],
)
def test_a_clean_file_gets_no_warning(tmp_path, text):
    assert codes(read(csv_file(tmp_path, text))) == []


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("system,time / A,5 / #REF!,#REF! / A,9", "line 3: system is '#REF!'"),
        ("system,time / A,5 / A,#N/A", "line 3: time is '#N/A'"),
        ("date / 2020-01-05 / 9999-12-31", "line 3: .*placeholder"),
        ("date,event / 1900-01-01,installed / 2020-01-05,failure", "line 2: .*placeholder"),
        ("date / 2020-01-05 / 2020-04-05 / 2102-07-05 / 2021-01-05", "line 4: 2102-07-05 is decades"),
        ("date / 2020-01-05 / 2020-04-05 / 1991-07-05 / 2021-01-05", "line 4: 1991-07-05 is decades"),
        ("date,event / 1970-01-01,installed / 2020-01-05,pm / 2020-04-05,pm / 2021-01-05,pm", "line 2: .*decades"),
        ("system,time,entry / A,10,5 / B,20,#N/A / A,30,5", "line 3: entry is '#N/A'"),
        ("time / 5 h / 9 km / 12 h", "line 3: time is '9 km'"),
    ],
)
def test_a_bad_row_is_named_and_can_be_dropped(tmp_path, text, pattern):
    assert_refused(csv_file(tmp_path, text), pattern)
    assert read(
        csv_file(tmp_path, text + " / " + text.split(" / ")[-1].replace("2020", "2022")),
        drop_bad_rows=True,
        observed_to=None if "time" in text else "2023-01-01",
    ).ledger.dropped


def test_an_old_machine_is_not_taken_to_have_been_watched_since_new(tmp_path):
    text = "date,event / 1985-06-01,installed / 2020-01-05,failure / 2020-04-05,failure / 2021-01-05,failure"
    assert_refused(csv_file(tmp_path, text), 'observed_from="2020-01-05"')


@pytest.mark.parametrize("months", ["01.2020 03.2020 10.2020", "2020-01 2020-03 2020-10", "Jan-2020 Mar-2020 Oct-2020"])
def test_months_are_dates_with_that_resolution(tmp_path, months):
    first, second, third = months.split()
    text = f"Date;Event / {first};installed / {second};failure / {second};failure / {third};end"
    found = read(csv_file(tmp_path, text), time_unit="months")
    assert found.to_frame()["time"].tolist() == pytest.approx([1.75, 2.25, 9], abs=0.05)


@pytest.mark.parametrize(
    "march",
    ["19. März 2021", "19 de marzo de 2021", "19 de março de 2021", "19 marzo 2021", "19 maart 2021", "19-mrt-2021"],
)
def test_months_in_other_languages_and_windows_1252(tmp_path, march):
    path = csv_file(tmp_path, f"Asset;Date;Event / é;2021-03-01;installed / é;{march};failure", encoding="cp1252")
    assert br.read_history(path) == history("é 18 failure")


@pytest.mark.parametrize(
    "cells", [["1250:30", "1300:00"], ["1250.5 h", "1300h"], ["52 days 02:30:00", "54 days 04:00:00"]]
)
def test_durations_as_people_write_them(cells):
    for column in (cells, pd.to_timedelta([1250.5, 1300], unit="h")):
        assert br.read_history(pd.DataFrame({"time": column}), time_unit="hours") == br.History.from_times(
            [1250.5, 1300]
        )


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_a_row_of_units_and_a_header_of_two_rows(tmp_path, suffix):
    units = workbook(
        tmp_path / f"a{suffix}", {"Log": [["system", "time", "event"], [None, "[h]", None], ["A", 48, "failure"]]}
    )
    assert br.read_history(units, time_unit="days") == history("A 2 failure")
    rows = [["Asset", "Failure", None], [None, "time", "remark"], ["A", 5, "seal"], ["A", 9, "bearing"]]
    two = workbook(tmp_path / f"b{suffix}", {"Log": rows}, [(0, 0, 1, 0), (0, 1, 0, 2)])
    assert br.read_history(two) == history("A 5 failure; A 9 failure")


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_errors_in_a_workbook_are_bad_rows(tmp_path, suffix):
    path = workbook(tmp_path / f"log{suffix}", {"Log": [["system", "time"], ["A", 5], ["#REF!", "#REF!"], ["A", 9]]})
    assert_refused(path, "row 3: system is '#REF!'")
    assert read(path, drop_bad_rows=True) == history("A 5 failure; A 9 failure")


def test_a_formula_that_was_never_calculated_is_a_bad_row(tmp_path):
    path = workbook(tmp_path / "log.xlsx", {"Log": [["time"], [5], ["=A2+4"], [12]]})
    assert_refused(path, "row 3: .*never calculated")


def test_a_stray_cell_and_a_hidden_sheet(tmp_path):
    rows = [["system", "date", "event"], ["A", datetime.date(2020, 1, 1), "installed"], ["A", "2020-01-06", "failure"]]
    book = openpyxl.load_workbook(path := workbook(tmp_path / "log.xlsx", {"Log": rows, "Old": rows}))
    book["Log"]["XFD5000"], book["Old"].sheet_state = "x", "hidden"
    book.save(path)
    found = read(path)
    assert (found, codes(found)) == (history("A 5 failure"), ["stray-cells"])
    assert [(sheet.sheet, sheet.why) for sheet in found.ledger.skipped_sheets] == [("Old", "hidden")]
