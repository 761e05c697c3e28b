"""Readings of wear, as people head and keep them."""

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.readers._any_record import kind_of_record
from bayesrel.readers.record.meanings._options import Options


def table(header, *rows):
    return pd.DataFrame([row.split(",") for row in rows], columns=header.split(","))


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("specimen,time,thickness", None),
        ("Specimen ID,Age (h),wall_thickness_mm", "mm"),
        ("unit,cycles,crack_length", None),
        ("specimen,megacycles,inches", "inches"),
        ("id,years,Pit depth (mm)", "mm"),
        ("system,time,depth", None),
    ],
)
def test_common_headers_need_no_options_and_values_may_be_negative(header, unit):
    readings = br.read_wear(table(header, "A,0,-0.02", "A,1,0.4", "B,0,0.01", "B,2,0.7"))
    assert readings.frame[["system", "time", "value"]].to_numpy().tolist() == [
        ["A", 0, -0.02],
        ["A", 1, 0.4],
        ["B", 0, 0.01],
        ["B", 2, 0.7],
    ]
    assert readings.wear_unit == unit


def test_two_columns_that_could_be_the_value_are_not_chosen_between():
    rows = ("A,0,9,1", "A,1,8,2")
    both = table("unit,time,thickness,depth", *rows)
    with pytest.raises(br.InputError, match=r"more than one column for value.*thickness.*depth"):
        br.read_wear(both)
    assert br.read_wear(both, columns={"value": "depth"}).frame["value"].max() == 2
    assert br.read_wear(table("unit,time,thickness,wear", *rows)).frame["value"].max() == 2


def test_units_under_an_unknown_header_are_not_taken_for_repeated_readings():
    readings = table("pipe,time,value", "A,0,0", "A,1,0.4", "B,0,0", "B,2,0.7")
    for drop in (False, True):
        with pytest.raises(br.InputError, match=r'row 2: .* columns={"system": "pipe"}'):
            br.read_wear(readings, drop_bad_rows=drop)


def test_a_unit_is_out_of_service_after_its_last_event_but_not_one_that_put_it_in():
    rows = ["A,0,0,installed", "A,2,1,", "B,0,0,", "B,1,1,", "B,3,,shock", "C,0,0,", "C,2,3,replaced"]
    readings = br.read_wear(table("system,time,value,event", *rows, "D,0,0,", "D,1,1,service", "D,2,2,end"))
    assert readings.endings.to_dict() == {"B": "shock", "C": "replaced"}


def test_classes_are_one_to_a_unit():
    header, rows = "system,time,value,Site", ["B,1,2,", "A,0,0,north", "A,1,1,north", "B,0,0,7"]
    readings = br.read_wear(table(header, *rows), by="site")
    assert readings.frame["class"].tolist() == ["7", "7", "north", "north"]
    assert readings.ledger.columns["Site"] == "class"
    assert br.read_wear(table(header, *rows), by="system").frame["class"].tolist() == list("BBAA")
    for last, by, said in [
        ("A,2,3,south", "site", "row 4: Site changes within its unit"),
        ("C,0,0,", "site", "row 4: the Site is missing"),
        ("C,0,0,", "plant", "no column 'plant'"),
    ]:
        with pytest.raises(br.InputError, match=said):
            br.read_wear(table(header, *rows, last), by=by)


EVENTS = "system,time,value,stress,event"
LIFE = (
    "A,0,0,,",
    "A,1,,1,service",
    "A,4,2,0.2,",
    "A,4,2,,service",
    "A,5,NA,n/a,service",
    "A,6,3,0.5,ok",
    "A,7,,1,Shock",
)


def test_events_without_a_value_are_no_readings_but_their_stress_counts():
    readings = br.read_wear(table(EVENTS, *LIFE))
    expected = [[0, 0, np.nan], [4, 2, (1 + 3 * 0.2) / 4], [6, 3, 0.5]]
    np.testing.assert_allclose(readings.frame[["time", "value", "stress"]], expected)
    (dropped,) = readings.ledger.tables[0].dropped
    assert (dropped.why, dropped.first_lines) == ("an event, and not a reading", ("1", "3", "4", "6"))


@pytest.mark.parametrize("read", [br.read_wear, br.read_shocks])
def test_a_record_does_not_go_on_after_a_shock(read):
    with pytest.raises(br.InputError, match="row 3: this row comes after the 'shock' of row 2"):
        read(table(EVENTS, "A,0,0,,installed", "A,1,1,0,", "A,2,,0,shock", "A,3,4,0,"))


def test_a_status_that_is_no_event_leaves_readings_alone():
    for status in ("1", "checked by B", "failed"):
        assert len(br.read_wear(table("time,value,status", *(f"{at},{at},{status}" for at in range(3)))).frame) == 3


def test_wear_counts_from_new_whichever_way_it_reads():
    record = br.read_shocks(
        table("unit,age_h,thickness_mm,shock", "A,0,12,0", "A,5,11,0", "A,6,,1", "B,0,9,0", "B,3,7,0")
    )
    np.testing.assert_allclose(record.frame["wear"], [0, 1, np.nan, 0, 2])
    assert (str(record), record.time_unit, record.wear_unit) == ("2 units, 1 shock", "hours", "mm")


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        (["A,3,1,shock", "B,4,2,censored"], "new-unit-assumed"),
        (["A,0,0,0", "A,3,1,1"], "shock-codes"),
        (["A,0,0,", "A,3,1,shock", "B,0,0,", "B,3,2,failed"], "failure-by-wear"),
        (["A,2024-01-01,5,", "A,2024-02-01,6,shock"], "first-date-new"),
    ],
)
def test_what_is_assumed_of_shocks_is_said(rows, code):
    with pytest.warns(br.DataWarning) as caught:
        record = br.read_shocks(table("system,time,value,status", *rows))
    assert ([each.message.code for each in caught], (record.frame["event"] == "shock").sum()) == ([code], 1)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["A,0,0,", "A,3,1,bang"], "row 1: unknown event 'bang'"),
        (["A,0,0,", "A,3,1,failure"], "row 1: this does not say how"),
        (["A,0,0,", "A,3,,"], "row 1: the value is missing"),
        (["A,0,0,shock"], "row 0: the unit fails at age 0"),
        (["A,0,0,", "A,3,1,shock", "A,3,,shock"], "row 2: its unit has failed on another row"),
        (["A,1,9,", "A,3,8,shock"], "fall, and none is at age 0"),
        (["A,0,0,", "A,3,,shock"], "has worn at all"),
    ],
)
def test_bad_records_of_shocks_are_refused(rows, said):
    with pytest.raises(br.InputError, match=said):
        br.read_shocks(table("system,time,value,event", *rows))


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ((EVENTS, *LIFE), "wear"),
        (("specimen,time,wall_thickness", "A,0,9", "A,1,8"), "wear"),
        (("system,time,wall_thickness", "A,3,9", "A,7,9"), "failures"),
    ],
)
def test_such_tables_are_known_for_what_they_are(rows, kind):
    assert kind_of_record(table(*rows), Options()) == kind
