"""Each event counts once, when it happened: statuses, copies, close entries, dates, durations and meters."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import history
from tests.records import assert_refused, codes, frame, read, remarks

WATCHED = {"observed_from": "2020-01-01", "observed_to": "2020-12-31"}
ORDERS = frame(
    "Order,Asset,Date,Type / 4101,P-1,2020-02-01,failure / 4107,P-2,2020-03-15,failure / 4120,P-1,2020-06-01,pm / "
    "4133,P-1,2020-09-10,failure"
)
EXTRA = frame("Order,Asset,Date,Type / 4150,P-2,2020-10-01,failure")


def assert_same_as_orders(log, **options):
    found = read(log, **WATCHED, **options)
    assert found == read(ORDERS, **WATCHED)
    assert codes(found) == []
    return found


@pytest.mark.parametrize("status", ["Cancelled", "CAN", "void", "Rejected", "duplicate", "WAPPR", "WMATL", "Scheduled"])
def test_orders_that_were_not_done_are_left_out(status):
    log = pd.concat([ORDERS.assign(Status="Closed"), EXTRA.assign(Status=status)])
    assert f"Status is {status}" in remarks(assert_same_as_orders(log))
    assert read(log, where=f"Status=Closed,{status}", **WATCHED).failures == 4


def test_an_open_order_counts_for_a_failure_and_not_for_a_pm():
    assert_same_as_orders(
        pd.concat([ORDERS.assign(Status=["Open", *["Closed"] * 3]), EXTRA.assign(Type="pm", Status="Open")])
    )


@pytest.mark.parametrize(
    ("flag", "counts", "does_not"), [("Archive", 0, 1), ("Active", "Y", "N"), ("Deleted", "", "x")]
)
def test_a_flag_calls_off_orders(flag, counts, does_not):
    assert_same_as_orders(pd.concat([ORDERS.assign(**{flag: counts}), EXTRA.assign(**{flag: does_not})]))


def test_an_unclear_flag_is_refused():
    assert_refused(ORDERS.assign(Flag=[0, 1, 0, 0]), "the flag Flag.*where=", **WATCHED)


@given(st.lists(st.integers(0, 3), max_size=6))
def test_an_order_exported_again_counts_once(again):
    assert_same_as_orders(pd.concat([ORDERS, ORDERS.iloc[again]], ignore_index=True))


def test_lines_of_one_order_count_once_and_their_costs_add_up():
    log = pd.concat([ORDERS.assign(Cost=100), ORDERS.iloc[[0]].assign(Cost=30)], ignore_index=True)
    assert assert_same_as_orders(log).to_frame().query("event == 'failure'")["Cost"].astype(float).sum() == 330


def test_names_in_two_spellings_are_one_system():
    assert_same_as_orders(ORDERS.assign(Asset=["P-1", "P-2", "p-1", "P-1 "]))


@pytest.mark.parametrize("both", ["P-1;P-2", "P-1 / P-2"])
def test_one_job_on_two_systems_is_a_row_for_each(both):
    apart = pd.concat([ORDERS, EXTRA, EXTRA.assign(Asset="P-1")])
    assert read(pd.concat([ORDERS, EXTRA.assign(Asset=both)]), **WATCHED) == read(apart, **WATCHED)


def test_entries_minutes_apart_are_one_failure_where_gaps_are_weeks():
    log = frame("system,date / A,2020-02-01 08:00 / A,2020-02-01 08:12 / A,2020-04-01 10:00 / A,2020-07-01 09:30")
    found = read(log, **WATCHED)
    assert (found.failures, codes(found)) == (3, [])
    assert "Merged 1 failure" in remarks(found)
    assert read(log, merge_within=0, **WATCHED).failures == 4
    assert read(log.assign(mode=["seal", "motor", "seal", "seal"]), **WATCHED).failures == 4


def test_entries_minutes_apart_stay_apart_where_gaps_are_hours():
    log = frame("system,date / A,2020-02-01 08:00 / A,2020-02-01 08:12 / A,2020-02-01 15:00 / A,2020-02-02 01:30")
    assert read(log, observed_from="2020-02-01").failures == 4


def test_a_failure_is_dated_by_its_report_and_a_pm_by_its_work():
    finished = ["2020-02-04", "2020-03-20", "2020-06-01", "2020-09-12"]
    reported = ["2020-02-01", "2020-03-15", "2020-05-01", "2020-09-10"]
    assert_same_as_orders(ORDERS.drop(columns="Date").assign(REPORTDATE=reported, ACTFINISH=finished))


@pytest.mark.parametrize(("written", "hours"), [("PT0.5H", 0.5), ("P1DT2H", 26), ("PT90M", 1.5), ("1250:30", 1250.5)])
def test_durations(written, hours):
    assert read(pd.DataFrame({"gap": [written] * 2}), time_unit="hours").exposure == pytest.approx(2 * hours)


def test_a_downtime_that_no_system_can_have_is_refused_by_row():
    log = ORDERS.assign(**{"Down (h)": [2, 1e12, 1, 3]})
    assert_refused(log, "row 1: Down .* longer than any can be", columns={"downtime": "Down (h)"}, **WATCHED)


@pytest.mark.parametrize(("header", "unit"), [("Miles", "miles"), ("Kilocycles", "kilocycles"), ("time (km)", "km")])
def test_a_header_sets_the_unit(header, unit):
    assert read(pd.DataFrame({header: [10, 25, 31]})).time_unit == unit


def test_a_meter_at_zero_among_higher_readings_was_not_recorded():
    log = frame("system,date,meter / A,2020-01-01,1000 / A,2020-01-11,0 / A,2020-01-21,1400 / A,2020-03-01,2000")
    assert np.allclose(read(log, columns={"time": "meter"}).to_frame()["time"], [1000, 1200, 1400, 2000])


def test_a_meter_that_contradicts_its_dates_is_refused():
    days = pd.date_range("2020-01-01", periods=6, freq="30D")
    log = pd.DataFrame({"date": days, "meter": [300, 600, 900, 1200, 1500, 180_000]})
    assert_refused(log, "row 5: the reading rose", columns={"time": "meter"})


def test_a_header_such_as_pump_names_the_systems():
    assert read(frame("Pump,Time / P1,100 / P2,150")).systems == ("P1", "P2")
    log = frame("Pump,Time,Job / P1,100,failure / P1,150,pm / P1,200,end / P2,120,failure / P2,180,end")
    assert read(log) == history("P1 100 failure; P1 150 pm; P1 200 end; P2 120 failure; P2 180 end")
