"""A table is never taken as one system's log for want of anything else."""

import pytest

from tests.helpers import table
from tests.records import assert_refused, codes, frame, read

LIVES = "time event; 10 failure; 25 suspended; 18 failure; 40 failure"


def test_inspections_with_the_number_at_risk():
    found = read(frame("time,failures,at risk / 100,2,20 / 200,3,15 / 300,1,12"))
    expected = "lower upper count; 0 100 2; 100 200 3; 200 300 1; 100 - 3; 300 - 11"
    assert found.to_frame().drop(columns="label").equals(table(expected).to_frame().drop(columns="label"))


def test_numbers_at_risk_that_rise_are_refused():
    assert_refused(frame("time,failures,at risk / 100,2,20 / 200,3,19"), "row 0: at risk does not fall")


@pytest.mark.parametrize("header", ["weight", "freq"])
def test_a_column_of_weights_counts_units(header):
    found = read(frame(f"time,event,{header} / 10,failure,2 / 18,failure,1 / 25,end,7"))
    assert (found.layout, found.units, found.exposure) == ("lives", 10, 20 + 18 + 175)


def test_a_weight_with_a_unit_counts_nothing():
    assert read(frame("time,event,weight (kg) / 10,failure,2 / 18,failure,3 / 25,suspended,7")).units == 3


@pytest.mark.parametrize(
    ("header", "flags"), [("Suspended", "0100"), ("is_censored", "0100"), ("Failed", "1011"), ("status", "FCFF")]
)
def test_a_flag_means_what_its_header_says(header, flags):
    rows = " / ".join(f"{age},{flag}" for age, flag in zip((10, 25, 18, 40), flags, strict=True))
    found = read(frame(f"time,{header} / {rows}"))
    assert found.to_frame().equals(table(LIVES).to_frame())
    assert codes(found) == []


@pytest.mark.parametrize("rows", ["time,Censor / 10,0 / 25,1 / 18,0", "time,status / 10,2 / 25,1 / 18,2"])
def test_codes_that_tools_use_both_ways_are_refused_without_harmful_advice(rows):
    with pytest.raises(ValueError, match="events=") as refusal:
        read(frame(rows))
    assert "drop" not in str(refusal.value)


@pytest.mark.parametrize("open_bound", ["", "*", "-1", "NA", "NULL", "Inf"])
def test_an_open_bound(open_bound):
    found = read(frame(f"left,right / 10,20 / 30,{open_bound}"))
    assert (found.units, found.failures) == (2, 1)


def test_a_unit_with_no_date_of_failure_still_runs():
    found = read(
        frame("unit,installed,failure date / A,2020-01-01,2020-01-31 / B,2020-01-11,"), observed_to="2020-03-01"
    )
    assert (found.layout, found.failures, found.exposure, found.units_in_service) == ("lives", 1, 30 + 50, 1)


def test_weekly_counts():
    found = read(frame("week,failures / 2021-W01,3 / 2021-W02,0 / 2021-W03,2"), time_unit="days")
    assert (found.layout, found.failures, found.exposure) == ("counts", 5, 21)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("date,shipped,2023-02,2023-03 / 2023-01,500,3,4 / 2023-02,600,,2", "dates as headers"),
        ("x,tr / 10,50 / 20,50 / 15,60", "truncates lives on the right"),
        ("time / 30 / 10 / 25 / 12", "both up and down"),
        ("time,Line / 10,north / 30,north / 12,south / 40,south / 55,south", "Line has a few repeated names"),
        ("system,time,thickness / A,10,5.0 / A,20,4.8 / B,10,5.1 / B,20,4.7", "holds readings"),
        ("system,time,Order type / A,10,PM01 / A,20,PM02 / B,10,PM01", "Order type tells kinds of work"),
    ],
)
def test_a_table_that_shows_something_else_is_refused_by_its_column(rows, cause):
    assert_refused(frame(rows), cause)


def test_lives_with_a_column_that_may_tell_their_fate_are_refused():
    lives = frame("time,fate / 10,burst / 20,sound / 30,burst")
    assert_refused(lives, "fate .* may tell which units failed", layout="lives")
    assert read(lives, layout="lives", columns={"event": None}).failures == 3
