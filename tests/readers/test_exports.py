"""Exports of maintenance systems: filters, further tables, the register, downtime and meters."""

import datetime

import pandas as pd
import pytest

import bayesrel as br
from tests.helpers import history
from tests.records import assert_refused, codes, csv_file, read, remarks, said, workbook

CLEAN = "P-1 140 failure; P-1 365 pm; P-1 395 failure; P-1 905 end; P-2 260 failure; P-2 821 end; P-3 758 end"
END = {"observed_to": "2021-06-30"}
ASSETS = pd.DataFrame({"Asset": ["P-1", "P-2", "P-3"], "Installed": ["2019-01-07", "2019-04-01", "2019-06-03"]})
LOG = pd.DataFrame({"Asset": ["P-1", "P-1", "P-2"], "Date": ["2019-05-27", "2020-02-06", "2019-12-17"]})
SERVICES = pd.DataFrame({"Tag": ["P-1"], "Date": ["2020-01-07"]})

SAP = """27.07.2021          Dynamic List Display          1
-------------------------------------------------------------------------------------------------
|Order  |Order Type|Equipment|Functional Loc.|Created on|Malfunct. start|System status|ModelSpec  |
-------------------------------------------------------------------------------------------------
|4000101|PM01      |P-1      |NORTH-01       |29.05.2019|27.05.2019     |TECO CNF     |Seal leak    |
|4000102|PM01      |P-2      |NORTH-02       |18.12.2019|17.12.2019     |TECO CNF     |Bearing hot  |
|4000103|PM02      |P-1      |NORTH-01       |02.01.2020|07.01.2020     |TECO CNF     |Yearly check |
|4000104|PM01      |P-1      |NORTH-01       |06.02.2020|06.02.2020     |TECO CNF     |Seal leak    |
|4000105|PM01      |P-2      |NORTH-02       |19.03.2020|00.00.0000     |CRTD DLFL    |Wrong pump   |
-------------------------------------------------------------------------------------------------"""
MAXIMO = """WONUM,DESCRIPTION,ASSETNUM,LOCATION,WORKTYPE,STATUS,REPORTDATE,ACTFINISH
1001,"Seal leak, drive end",P-1,BR430,CM,CLOSE,5/27/19 12:00 AM,5/29/19 2:10 PM
1002,"Bearing hot
and noisy",P-2,BR431,EM,COMP,12/17/19 12:00 AM,12/18/19 9:00 AM
1003,Yearly check,P-1,BR430,PM,CLOSE,1/7/20 12:00 AM,1/7/20 4:00 PM
1004,Seal leak,P-1,BR430,CM,CLOSE,2/6/20 12:00 AM,2/6/20 6:30 PM
1005,Wrong pump,P-2,BR431,CM,CAN,3/19/20 12:00 AM,"""


def test_a_log_with_services_and_a_register_as_frames():
    found = br.read_history(LOG, add=(SERVICES, "pm"), register=ASSETS, **END)
    assert found == history(CLEAN)
    assert [table.purpose for table in found.ledger.tables] == ["events", "events, all pm", "register"]


def test_a_list_from_sap_pm(tmp_path):
    found = read(csv_file(tmp_path, SAP, "iw39.txt"), register=ASSETS, events={"PM01": "failure", "PM02": "pm"}, **END)
    assert (found, found.ledger.dropped, codes(found)) == (history(CLEAN), 1, [])
    assert "Took Malfunct. start as the date, and not Created on" in remarks(found)


def test_work_orders_from_maximo(tmp_path):
    path = csv_file(tmp_path, MAXIMO)
    assets = csv_file(tmp_path, "ASSETNUM,INSTALLDATE / P-1,1/7/19 / P-2,4/1/19 / P-3,6/3/19", "assets.csv")
    assert_refused(path, "unknown event 'EM'", register=assets, **END)
    how = {"register": assets, "events": {"EM": "failure"}, **END}
    assert read(path, **how).failures == 3
    found = read(path, where={"status": ["close", "COMP"]}, **how)
    assert found == read(path, **how)
    assert found.to_frame()["time"].round().tolist() == pytest.approx(history(CLEAN).to_frame()["time"], abs=1)


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_a_fitters_own_workbook(tmp_path, suffix):
    day = datetime.date
    faults = [
        ["Pump house: breakdowns", None, None],
        ["Tag No", "Date", "What was done"],
        ["P-1", day(2019, 5, 27), "Took the seal out"],
        [None, None, "Put a new one in"],
        [None, "6 Feb 2020", "Seal again"],
        ["P-2", day(2019, 12, 17), "Bearing"],
        [None, None, None],
        ["Total", 3, None],
    ]
    pumps = [["Pump", "Commissioned", "Make"], *([name, day.fromisoformat(on), "X"] for name, on in ASSETS.to_numpy())]
    sheets = {"Faults": faults, "Services": [["Tag", "Done on"], ["p-1", day(2020, 1, 7)]], "Pumps": pumps}
    path = workbook(
        tmp_path / f"pumps{suffix}", sheets | {"Read me": [["Ask the day shift"]]}, [(2, 0, 4, 0), (2, 1, 3, 1)]
    )
    found = read(path, add=f"{path}:services=pm", register=f"{path}:Pumps", **END)
    assert found == history(CLEAN)
    assert [sheet.sheet for sheet in found.ledger.skipped_sheets] == ["Read me"]
    assert "Services" in remarks(read(path, sheet="Faults"))
    assert_refused(path, "name suggests PM.*Faults", sheet="Services")


def test_a_filter_keeps_exposure_and_never_takes_a_boundary():
    rows = "A 10 failure x; A 30 failure y; A 50 end y; B 20 failure y; B 45 failure y; C 5 start y; C 9 failure x"
    frame = pd.DataFrame([row.split() for row in rows.split(";")], columns=["system", "time", "event", "Mode"])
    found = br.read_history(frame, where="mode= X ")
    assert found == history("A 10 failure; A 50 end; B 45 end; C 5 start; C 9 failure")
    assert found.exposure == read(frame).exposure
    assert (found.ledger.dropped, found.ledger.columns["Mode"]) == (3, "mode")
    assert "no row has 'z'" in said(read(frame, where="Mode=x,z"), "filter-value-absent")
    assert "leaves B, C with no events" in said(read(frame, where="system=A"), "filter-empties-systems")
    assert_refused(frame, "Did you mean Mode", where="Mod=x")
    assert_refused(frame, "cannot read", where="time>=__import__('os')")


def test_a_filtered_first_row_still_opens_a_dated_record():
    frame = pd.DataFrame({"date": ["2020-01-01", "2020-01-21", "2020-01-31"], "mode": ["x", "y", "x"]})
    assert read(frame, where="mode=y") == history("1 0 start; 1 20 failure; 1 30 end")


def test_a_value_may_hold_a_comma():
    frame = pd.DataFrame({"system": "A", "time": [1, 2, 3], "event": "failure", "Cause": ["a, b", "a", "b"]})
    for where in ("Cause=a, b", 'Cause="a, b"', {"Cause": "a, b"}):
        assert br.read_history(frame, where=where) == history("A 1 failure; A 3 end")


def test_the_register_gives_covariates_ends_and_a_choice_of_systems():
    assets = ASSETS.assign(Site=["north", "south", "north"], Retired=[None, "2020-04-01", "9999-12-31"])
    found = read(LOG, register=assets, **END)
    assert found == history("P-1 140 failure; P-1 395 failure; P-1 905 end; P-2 260 failure; P-2 366 end; P-3 758 end")
    assert (codes(found), found.retired) == ([], ("P-2",))
    assert "coefficient[Site:south]" in br.prior_table(found, br.RepairModel("minimal", covariates=["Site"])).index
    north = read(LOG, register=assets, where="Site=north", **END)
    assert (north.systems, north.failures, north.ledger.dropped) == (("P-1", "P-3"), 2, 2)


def test_a_register_of_meter_readings():
    log = pd.DataFrame({"Equipment": ["000017", "000017"], "time (h)": [150, 400]})
    assets = pd.DataFrame({"No": [17, 18], "Installed": "2019-01-07", "Entry": [100, 0], "Meter": [500, 300]})
    found = read(log, register=assets)
    assert found == history("17 100 start; 17 150 failure; 17 400 failure; 17 500 end; 18 300 end")
    assert codes(found) == []
    assert_refused(
        log, "row 1: this system never failed, and nothing says how long", register=assets.drop(columns="Meter")
    )


def test_an_end_in_the_log_before_the_registers_is_kept_and_told():
    log = pd.DataFrame({"system": list("AAB"), "time": [10, 30, 40], "event": ["failure", "end", "end"]})
    found = read(log, register=pd.DataFrame({"system": list("AB"), "end": [50, 40]}))
    assert found == history("A 10 failure; A 30 end; B 40 end")
    assert codes(found) == ["register-end-unused"]
    assert "ends A before" in str(found.warnings[0])


def test_without_an_end_the_register_runs_to_the_last_logged_date():
    found = read(LOG, register=ASSETS)
    assert found.exposure == 395 + 311 + 248
    assert "2020-02-06" in said(found, "end-assumed")


def test_systems_outside_the_time_of_observation_are_left_out():
    assets = pd.concat([ASSETS, pd.DataFrame({"Asset": ["P-4"], "Installed": ["2022-01-01"]})])
    found = read(LOG, register=assets, **END)
    assert (len(found.systems), codes(found)) == (3, [])
    assert "P-4" in remarks(found)


def test_a_log_that_begins_long_after_the_register_is_refused():
    log = pd.DataFrame({"Asset": "P-1", "Date": pd.date_range("2025-01-01", periods=12, freq="MS")})
    assert_refused(log, "observed_from", register=ASSETS)
    assert read(log, register=ASSETS, observed_from="2024-12-01").exposure == 3 * 365


@pytest.mark.parametrize(
    ("options", "pattern"),
    [
        ({"register": ASSETS[1:]}, "row 0: P-1 is not in the register"),
        ({"register": pd.concat([ASSETS, ASSETS[:1].assign(Installed="2019-02-02")])}, "P-1 is listed twice"),
        ({"register": ASSETS.assign(Retired="2020-01-01")}, "row 1: this row is after its system's end"),
        ({"register": ASSETS.assign(Installed=["1900-01-01", "2019-04-01", "2019-06-03"])}, "row 0: .*placeholder"),
        ({"add": pd.DataFrame({"Asset": ["P-1"], "time": [5]})}, "has dates, but added table 1 has ages"),
        ({"add": SERVICES[["Date"]]}, "added table 1 has no system column"),
        ({"add": (SERVICES, "oiling")}, "Cannot read|no event"),
        ({"add": LOG}, "read already"),
        ({"columns": {"retired": "Date"}}, "register"),
        ({"meter_restarts": True}, "needs both"),
        ({"merge_within": "soon"}, "Give a duration"),
    ],
)
def test_mistakes_are_named(options, pattern):
    assert_refused(LOG, pattern, **options)


def test_bad_rows_are_dropped_from_whichever_table_has_them():
    log, services = (
        pd.concat([LOG, LOG[:1].assign(Asset="X")]),
        pd.concat([SERVICES, SERVICES.assign(Date="2020-02-30")]),
    )
    found = read(log, add=[(services, "pm")], register=ASSETS, drop_bad_rows=True, **END)
    assert found == history(CLEAN)
    assert [sum(rows.count for rows in table.dropped) for table in found.ledger.tables] == [1, 1, 0]


def test_exports_that_overlap_and_differ_in_their_unit():
    first = pd.DataFrame({"time (h)": [24, 48], "event": "failure", "order": [7, 9]})
    second = first[1:].copy()
    assert read(first, add=second) == read(first)
    assert read(first, add=second, drop_duplicates=True) == read(first)
    assert read(first, add=pd.DataFrame({"time (days)": [3], "event": "end"})).exposure == 72


def test_names_that_one_export_pads_are_one_system():
    log, more = (pd.DataFrame({"system": [name], "time": [5]}) for name in ("17", "00017"))
    assert read(log, add=(more, "pm")) == history("17 5 failure; 17 5 pm")


def test_the_size_limits_hold_for_every_table(tmp_path, monkeypatch):
    monkeypatch.setattr("bayesrel.readers.tables._files.MOST_BYTES", 10)
    big = csv_file(tmp_path, "Asset,Date / P-1,2020-01-07")
    for role in ("add", "register"):
        assert_refused(LOG, "over the limit", **{role: big})


def test_outages_that_overlap_count_once_and_stop_at_the_end():
    rows = [["installed", 1, None], ["failure", 11, 15], ["pm", 13, 17], ["failure", 21, 40], ["end", 31, None]]
    frame = pd.DataFrame(
        [
            [what, f"2020-03-{day:02}", back and str(datetime.date(2020, 2, 29) + datetime.timedelta(back))]
            for what, day, back in rows
        ],
        columns=["event", "date", "Back"],
    )
    expected = history("1 10 failure; 1 10 pm; 1 14 failure; 1 14 end")
    assert br.read_history(frame, columns={"restored": "Back"}) == expected
    hours = frame.drop(columns="Back").assign(**{"Down (h)": [None, 96, 96, 456, None]})
    assert br.read_history(hours, columns={"downtime": "Down (h)"}) == expected
    assert_refused(hours.rename(columns={"Down (h)": "D"}), "has no unit", columns={"downtime": "D"})
    assert_refused(frame.assign(Back="2020-03-02"), "row 1: Back has the system back", columns={"restored": "Back"})


def test_a_changed_meter(tmp_path):
    text = (
        "Asset,Date,Meter / A,2020-01-05,140 / A,2020-03-01,20 / A,2020-03-01,395 / A,2020-06-01,215 / A,2020-09-01,30"
    )
    path = csv_file(tmp_path, text)
    assert_refused(path, "line 3: .*meter_restarts=True", columns={"time": "Meter"})
    assert '{"time": "Meter"}' in remarks(read(path))
    found = read(path, meter_restarts=True, register=pd.DataFrame({"Asset": ["A"], "End": [60]}))
    assert found == br.History.from_times({"A": [140, 395, 415, 610, 640]}, end=670)


def test_bursts_merge_into_their_first_failure():
    days = ["2020-01-01 00:00", "2020-01-11 00:00", "2020-01-11 00:20", "2020-01-11 00:50", "2020-01-21 00:00"]
    frame = pd.DataFrame({"date": days, "event": ["installed", *["failure"] * 4]})
    for within in ("30min", "0.5 h", 0.03):
        found = read(frame, merge_within=within)
        assert (found, found.ledger.merged) == (history("1 10 failure; 1 20 failure"), 2)
    assert read(frame, merge_within="25min").failures == 3


def test_a_dropped_row_still_gives_the_old_meter_and_a_cancelled_one_is_no_fall(tmp_path):
    text = "date,time,event / 2020-01-01,100,failure / 2020-02-01,{},look / 2020-03-01,150,failure"
    restarted = read(csv_file(tmp_path, text.format(500)), meter_restarts=True, events={"look": "drop"})
    assert restarted == br.History.from_times([100, 650])
    assert read(csv_file(tmp_path, text.format(0)), where="event!=look") == br.History.from_times([100, 150])


def test_downtime_is_not_taken_from_a_clock_that_stops():
    frame = pd.DataFrame({"Operating hours": [100, 300], "event": "failure", "DownHrs": [20, 10]})
    found = read(frame, columns={"downtime": "DownHrs"})
    assert (found.exposure, codes(found)) == (300, ["downtime-not-needed"])
    days = frame.rename(columns={"Operating hours": "time (days)"}).assign(DownHrs=48)
    assert br.read_history(days, columns={"downtime": "DownHrs"}).exposure == 298


def test_times_of_day_in_columns_of_their_own(tmp_path):
    text = (
        "Date,Start time,End date,End time,Event / 2020-01-01,00:00,,,installed / "
        "2020-01-02,08:00,2020-01-02,20:00,failure / 2020-01-03,10:00,,,end"
    )
    found = br.read_history(csv_file(tmp_path, text), columns={"restored": "End date"}, time_unit="hours")
    assert found == history("1 32 failure; 1 46 end")


def test_a_filter_on_a_column_of_both_tables():
    log = pd.DataFrame(
        {"Asset": ["A", "B"], "time": [10, 20], "event": "failure", "Site": ["N", "S"], "Status": "done"}
    )
    assets = pd.DataFrame({"Asset": list("ABC"), "Meter": [50, 60, None], "Site": list("NSS"), "Status": "active"})
    assert br.read_history(log, register=assets, where=["Site=N", "Status=done"]) == history("A 10 failure; A 50 end")
    assert "how long B ran" in said(read(log, register=assets[:2].assign(Meter=[50, None])), "end-unknown")


def test_a_filtered_row_far_beyond_the_others_is_doubted():
    frame = pd.DataFrame({"time": [10, 50, 99999], "event": "failure", "S": ["ok", "ok", "x"]})
    assert codes(read(frame, where="S!=x")) == ["filtered-row-ends-record"]
