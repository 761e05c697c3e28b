"""Files as they come from spreadsheets, work-order systems and other tools."""

import datetime

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.data.failures._history import span_of
from bayesrel.readers.tables import _delimited, _files
from tests import records
from tests.command_line import assert_refused, facts
from tests.helpers import history, quiet
from tests.records import remarks

PUMP = history("P 18 failure; P 30 failure; P 82 pm; P 129 end")
NEW = datetime.datetime(2021, 3, 1)
ROWS = [(0, "installed"), (18, "failure"), (30, "failure"), (82, "pm"), (129, "end")]


@pytest.fixture
def read(tmp_path):
    def read(content, reader=br.read_history, **options):
        (tmp_path / "record.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        with quiet():
            return reader(tmp_path / "record.csv", **options)

    return read


def dated(form, header="Asset,Date,Event"):
    rows = [f'P,"{(NEW + datetime.timedelta(days)).strftime(form)}",{event}' for days, event in reversed(ROWS)]
    return "\n".join([header, *rows])


def workbook(path, **sheets):
    return records.workbook(path, sheets)


def warned(record):
    return " ".join(map(str, record.warnings))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d-%b-%y",
        "%A, %B %d, %Y",
        "%Y-%m-%dT06:30:00Z",
        "%m/%d/%Y 1:05 PM",
    ],
)
def test_dates_in_any_usual_form(read, form):
    record = read(dated(form))
    assert (record, record.time_unit, span_of(record)) == (PUMP, "days", ("2021-03-01", "2021-07-08"))


def test_french_dates_times_of_day_and_other_units(read):
    content = "Équipement;Date;Événement\nP;1er mars 2021;Mise en service\nP;2 août 2021 à 12h00;Panne\n"
    assert read(content.encode("cp1252"), time_unit="hours").exposure == 154 * 24 + 12
    assert (
        read("date,time,event\n2021-03-01,08:00,installed\n2021-03-15,20:00,failure\n", time_unit="weeks").exposure
        == 14.5 / 7
    )
    assert (
        read("date,event\n2021-03-01 12:00+02:00,installed\n2021-03-01 12:00Z,failure\n", time_unit="h").exposure == 2
    )


@given(
    st.lists(st.dates(datetime.date(2010, 1, 1), datetime.date(2025, 1, 1)), min_size=2, max_size=6, unique=True),
    st.booleans(),
)
def test_day_and_month_are_never_silently_swapped(dates, day_first):
    dates = sorted(dates)
    written = [date.strftime("%d/%m/%Y" if day_first else "%m/%d/%Y") for date in dates]
    frame = pd.DataFrame({"date": written, "event": ["installed"] + ["failure"] * (len(dates) - 1)})
    if any(date.day != date.month for date in dates) and all(date.day <= 12 for date in dates):
        with pytest.raises(br.InputError, match='date_order="dmy" or date_order="mdy"'):
            br.read_history(frame)
    else:
        assert br.read_history(frame).exposure == (dates[-1] - dates[0]).days
    assert br.read_history(frame, date_order="dmy" if day_first else "mdy").exposure == (dates[-1] - dates[0]).days


def test_without_an_installed_row_the_first_row_opens_the_record(read):
    content = "date\n2021-03-19\n2021-03-31\n2021-04-10\n"
    record = read(content)
    assert (record.failures, record.exposure) == (2, 22)
    assert (record.unknown_age, record.warnings) == (record.systems, ())
    limited = read(content, observed_from="2021-03-01", observed_to="2021-05-01")
    assert (limited.failures, limited.exposure) == (3, 61)


def test_a_dated_start_is_a_known_age_and_ties_spread_over_a_day(read):
    content = (
        "date,event\n2020-01-01,installed\n2020-01-11,start\n2020-01-21,failure\n2020-01-21,failure\n2020-01-31,end\n"
    )
    assert read(content).to_frame()["time"].tolist() == [10, 19.75, 20.25, 30]


def test_a_workbook_gives_its_record_and_its_panel(tmp_path):
    record = [["Pump log"], [], [None, "Asset", "Date", "Event"]]
    record += [[None, "P", NEW + datetime.timedelta(days), event] for days, event in ROWS]
    experts = [["Expert", "Quantity", "Low", "High"], ["A", "shape", 1.25, "2,5"], ["007", "shape", 1.125, 3]]
    path = workbook(tmp_path / "book.xlsx", Notes=[["Time"], ["flies"]], Log=record, Experts=experts)
    assert br.read_history(path).to_frame().equals(PUMP.to_frame())
    assert br.read_panel(path).to_frame()[["expert", "opinion"]].to_numpy().tolist() == [
        ["A", "1.25 to 2.5"],
        ["007", "1.125 to 3"],
    ]
    twice = workbook(tmp_path / "twice.xlsx", Old=record[:-1], New=record)
    with pytest.raises(br.InputError, match=r"several sheets: Old, New\. Choose one with sheet="):
        br.read_history(twice)
    assert br.read_history(twice, sheet="new") == PUMP
    with pytest.raises(br.InputError, match="sheet Log, row 3: time is 'soon'"):
        br.read_history(workbook(tmp_path / "bad.xlsx", Log=[["time"], [3], ["soon"]]))


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    rows = [["date"], [datetime.datetime(2021, 1, 3)], [datetime.datetime(2021, 5, 7)], ["19/03/2021"], ["22/05/2021"]]
    with pytest.raises(br.InputError, match="swapped their day and month"):
        br.read_history(workbook(tmp_path / "book.xlsx", Log=rows))


def test_the_layouts_of_vam_and_surpyval(read):
    assert read('"System","Time","Type"\nP,18,-1\nP,30,-1\nP,82,1\nP,129,0\n') == PUMP
    assert read("Time,Type\n5,-1\n6,1\n7,2\n").pm_kinds == ("pm-1", "pm-2")
    record = read("x,i,c,n,tl\n12,a,0,1,10\n15.0,a,0,2,10\n20,a,1,1,10\n7,b,0,1,-inf\n")
    with quiet():
        assert record == history("a 10 start; a 12 failure; a 15 failure; a 15 failure; a 20 end; b 7 failure")


@pytest.mark.parametrize("header", ["system,time,event", "System,Time,Type", "unit,age,status"])
def test_bare_codes_are_refused_until_mapped(read, header):
    content = f"{header}\nP,18,1\nP,129,0\n"
    with pytest.raises(br.InputError, match=r"line 2: .*bare code"):
        read(content, drop_bad_rows=True)
    assert read(content, events={1: "failure", 0: "end"}) == history("P 18 failure; P 129 end")


EXPORT = """Opened,Machine,Text,Order,Cost
2004-07-01,A,"WON'T OPEN, AGAIN",Z1,183
2004-03-20,A,LEAK,Z1,40
2004-03-20,A,LEAK,Z1,40
2004-09-02,A,won,t swing,Z1
2004-10-05,A,SWAP,Z2,0
2004-11-11,A,PAINT,Z9,5
"""


def test_a_raw_export_needs_only_options(tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT)
    command = "trend {at}/export.csv --column date=Opened --column event=Order --event Z1=failure --event Z2=pm"
    assert_refused(command, "line 5: unknown event 't swing', in a row whose cells look shifted", at=tmp_path)
    assert_refused(command, "Also unknown: 'Z9' (line 7)", at=tmp_path)
    found = facts(
        f"{command} --event Z9=drop --drop-bad-rows --drop-duplicates --observed-from 2004-01-01", at=tmp_path
    )
    assert found["data"] == found["data"] | {"failures": 2, "pm": 1, "dropped": 3, "span": ["2004-01-01", "2004-10-05"]}
    assert any("look shifted): line 5" in warning for warning in found["warnings"])


def test_a_named_column_outranks_the_usual_name(read):
    assert read("time,meter\n1,50\n2,70\n", columns={"time": "Meter"}).exposure == 70
    assert read(
        "Qui;Quoi;low;high\nA;rho;0,1;0,5\n", br.read_panel, columns={"expert": "Qui", "quantity": "Quoi"}
    ).experts == ("A",)
    assert read("Période\tTBF\tDowntime\nQ1\t5\t1\n".encode("utf-16"), br.read_cycles).periods == ("Q1",)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("date\n19/03/2021\n22/03/2021\n03/25/2021\n", {}, "line 4: '03/25/2021' is not in the order dmy"),
        ("date\n2021-03-19\n2021-03-20\n2021-02-30\n", {}, "line 4: '2021-02-30' is not a date"),
        ("date,event\n2021-03-19,installed\n2021-03-01,failure\n", {}, "line 3: this row is before its system was"),
        ("date,event\n2021-03-01,installed\n2021-04-01,installed\n", {}, "line 3: this system is installed twice"),
        ("date\n2021-03-19\n2021-04-19\n", {"time_unit": "km"}, "time_unit= is 'km'"),
        ("time\n19\n49\n", {"observed_to": 31}, "line 3: this row is after observed_to"),
        ("time,event\n5,failure\n6,repair\n", {}, "count each failure twice"),
        ("gap\n5\nsoon\n6\n", {"drop_bad_rows": True}, "would shift all later ages"),
        ("x,c\n5,0\n6,-1\n", {}, "line 3: c is '-1'"),
        ("time\n5\n", {"columns": {"system": "Tag"}}, "has no column 'Tag'"),
        ("time,event\n5,a\n", {"events": {"a": "broke"}}, "the event must be failure"),
        ("Hours,Hours\n10,15\n20,40\n", {}, "could be the time"),
        ("date,time\n2021-01-01,120\n2021-03-01,30\n", {}, "line 3: time and date put this row in different places"),
        ('time,note,by\n10,"big leak,x\n20,seal,x\n30,"noisy,x\n', {}, "line 2: a quote is never closed"),
        ("timestamp\n1614556800\n1614656800\n", {}, "1614556800 is not a date"),
        ("time (km)\n5\n", {"time_unit": "days"}, "is in km"),
        ("hours,days\n5,1\n", {}, "could be the time. Give columns="),
    ],
)
def test_doubtful_files_are_refused(read, content, options, message):
    with pytest.raises(br.InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "options", "failures", "exposure", "warning"),
    [
        ("date,age\n2021-01-01,30\n2021-03-01,45\n", {}, 2, 45, "from age, and not from date"),
        ("date,age\n2021-01-01,\n2021-03-01,\n", {}, 1, 59, "Watching opens on 2021-01-01"),
        ("Jour\n20210305\n20210315\n", {"columns": {"date": "Jour"}}, 1, 10, ""),
        ("date,event\n44000,installed\n44100,failure\n", {"time_unit": "hours"}, 1, 2400, "a spreadsheet's dates"),
        ("date\n21-Mar-05\n22-Jan-03\n", {"date_order": "ymd"}, 1, 304, ""),
        ("date;heure\n2021-03-01;8h00\n2021-03-01;20h\n", {}, 1, 0.5, ""),
        ("time\uff08h\uff09\n\uff11\uff0e\uff15\n", {}, 1, 1.5, ""),
        ("time (h)\n24\n48\n", {"time_unit": "days", "observed_to": 3}, 2, 3, ""),
        ("Asset,Install date,Failure date\nA,2021-01-01,2021-01-21\nA,2021-01-01,2021-01-31\n", {}, 2, 30, ""),
        ("date,event\n2021-12-01,installed\n2021-12-31 14:00,failure\n2021-12-31,end\n", {}, 1, 31, ""),
        ("date,event\n2021-12-01,installed\n2021-12-31 14:00,failure\n", {"observed_to": "2021-12-31"}, 1, 31, ""),
        ("Pump,Time,Unit\nP1,100,h\nP2,150,h\n", {}, 2, 250, ""),
        ("Asset ID,System,Time\nT1,Engine,5\nT1,Engine,7\nT2,Engine,9\n", {}, 3, 9, '{"system": "Asset ID"}'),
        ("system,time\nA,100\nA,200\nTotal,300\n", {}, 2, 200, ""),
        ("system,time\nPump 1,5\npump  1,7\n", {}, 2, 7, ""),
        (
            "system,time,event\nA,10,failure\nB,10,look\n",
            {"events": {"look": "drop"}},
            1,
            10,
            "Every row of B was dropped",
        ),
        (
            "x,i,c,n\n10,1,0,3\n20,1,1,1\n",
            {"columns": {"time": "x", "event": "c"}, "events": {0: "failure"}},
            3,
            20,
            "",
        ),
        ("Time,Type\n5,-1\n6,1\n", {"events": {1: "pm-oil"}}, 1, 6, ""),
        ("type,system,time\n1,A,10\n2,B,5\n", {"by": "type"}, 2, 15, ""),
        ("Asset,P-101,Date,2021-01-01\nHours,Event\n5,failure\n", {}, 1, 5, "Took Hours as the time"),
        ('time,note\n5,"two lines,\nof text"\n9,\n', {}, 2, 9, ""),
    ],
)
def test_awkward_files_are_read_rightly_and_the_reading_is_told(read, content, options, failures, exposure, warning):
    record = read(content, **options)
    assert (record.failures, record.exposure, warning in warned(record) + remarks(record)) == (failures, exposure, True)


def test_merged_cells_error_values_and_an_index_of_systems(tmp_path):
    path = workbook(tmp_path / "book.xlsx", Log=[["system", "time"], ["A", 5], [None, 9], ["B", 4]])
    book = openpyxl.load_workbook(path)
    book["Log"].merge_cells("A2:A3")
    book.save(path)
    record = br.read_history(path)
    assert (record.exposure, record) == (13, br.read_history(record.to_frame().set_index("system")))
    with pytest.raises(br.InputError, match="row 3: time is '#N/A'"):
        br.read_history(workbook(path, Log=[["time"], [10], ["#N/A"], [30]]))


def test_periods_go_in_calendar_order_and_shares_may_be_percentages(read):
    cycles = read("period,availability\n2021.10,96%\n2021.9,0.5\n", br.read_cycles)
    assert (cycles.periods, cycles.frame["availability"].tolist()) == (("2021.9", "2021.10"), [0.96, 0.5])


def test_files_past_the_limits_are_refused_unread(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(_files.MOST_BYTES + 1)
    assert_refused("trend {at}/huge.csv", "over the limit of 500 MB", at=tmp_path)
    monkeypatch.setattr(_delimited, "MOST_ROWS", 100)
    rows = "".join(f"{age}\n" for age in range(1, 101))
    assert read(f"Pumps\n\ntime\n{rows}\n\n").failures == 100
    with pytest.raises(br.InputError, match="limit of 100 rows"):
        read(f"time\n{rows}101")
