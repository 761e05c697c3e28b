"""Readings of wear, as people head and keep them."""

import pandas as pd
import pytest

import bayesrel as br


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
