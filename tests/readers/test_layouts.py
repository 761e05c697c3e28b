"""Any record, written in any layout and with any mess, reads back as itself."""

import csv
import datetime
import tempfile
from itertools import zip_longest
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import bayesrel as br
from tests.helpers import history
from tests.records import assert_refused, codes, csv_file, read, said, workbook

BORN = datetime.date(2019, 1, 13)


@st.composite
def fleets(draw):
    """By name: the age at entry, the ages at failure, and the end."""
    found = {}
    for at in range(draw(st.integers(2, 4))):
        entry = draw(st.sampled_from([0, 0, 15, 40]))
        ages = sorted(draw(st.lists(st.integers(entry + 1, 900), min_size=2 * (at == 0), max_size=5)))
        found[f"P-{at + 1}"] = (entry, ages, max(ages, default=entry) + draw(st.integers(1, 90)))
    return found


def events(fleet):
    rows = [["system", "time", "event"]]
    for name, (entry, ages, end) in fleet.items():
        rows += [[name, entry, "start"]] * bool(entry) + [[name, age, "failure"] for age in ages] + [[name, end, "end"]]
    return rows


def counted(fleet):
    rows = [["system", "time", "event", "count", "entry"]]
    for name, (entry, ages, end) in fleet.items():
        rows += [[name, age, "failure", ages.count(age), entry] for age in sorted(set(ages))]
        rows += [[name, end, "end", 0, entry]]
    return rows


def flagged(fleet):
    rows = [["system", "time", "failed", "age at entry"]]
    for name, (entry, ages, end) in fleet.items():
        rows += [[name, age, 1, entry] for age in ages] + [[name, end, 0, entry]]
    return rows


def spells(fleet):
    rows = [["id", "tstart", "tstop", "status"]]
    for name, (entry, ages, end) in fleet.items():
        rows += [[name, a, b, int(b < end)] for a, b in zip([entry, *ages], [*ages, end], strict=True)]
    return rows


def wide(fleet):
    most = max(len(ages) for _, ages, _ in fleet.values())
    rows = [[name, entry, *ages, *[None] * (most - len(ages)), end] for name, (entry, ages, end) in fleet.items()]
    return [["System", "Entry", *(f"Failure {at + 1}" for at in range(most)), "End"], *rows]


def transposed(fleet):
    return [list(column) for column in zip_longest(*wide(fleet))]


def dated(fleet):
    rows = [[name, 0, "installed"] for name in fleet] + events(fleet)[1:]
    return [["Asset", "Date", "Event"], *([name, BORN + datetime.timedelta(age), what] for name, age, what in rows)]


MESSES = {
    "none": lambda rows: rows,
    "a title": lambda rows: [["Pump failures"], [], *rows],
    "comments": lambda rows: [["# exported by hand, twice"], *rows],
    "a note below": lambda rows: [*rows, [], ["Note: checked against the logbook"]],
    "a total": lambda rows: [*rows, ["Total", 12345]],
    "empty rows": lambda rows: [row for each in rows for row in (each, [])],
    "the header again": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "a margin": lambda rows: [[None, *row] for row in rows],
    "stray spaces": lambda rows: [[f" {cell} " if isinstance(cell, str) else cell for cell in row] for row in rows],
}


def written(folder, rows, kind):
    if kind in (".xlsx", ".xls", ".ods"):
        return workbook(folder / f"log{kind}", {"Log": rows})
    with open(folder / "log.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=kind).writerows(rows)
    return folder / "log.csv"


@pytest.mark.parametrize("layout", [events, counted, flagged, spells, wide, transposed, dated])
@settings(max_examples=40, deadline=None, derandomize=True)
@given(fleets(), st.sampled_from(list(MESSES)), st.sampled_from([",", ";", "\t", ".xlsx", ".xls", ".ods"]))
def test_a_record_reads_back(layout, fleet, mess, kind):
    # Records that are all empty for most of their length are refused, as those of used machines.
    assume(any(ages and ages[0] < 0.7 * end for _, ages, end in fleet.values()))
    rows = events(fleet)
    expected = read(pd.DataFrame(rows[1:], columns=rows[0]))
    with tempfile.TemporaryDirectory() as folder:
        found = read(written(Path(folder), MESSES[mess](layout(fleet)), kind))
    assert found.systems == expected.systems
    pd.testing.assert_frame_equal(found.to_frame().replace({"retired": "end"}), expected.to_frame())
    assert mess != "none" or set(codes(found)) - {"left-service"} == set(codes(expected))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(fleets(), st.integers(0, 3))
@example({"P-1": (0, [1, 1], 2), "P-2": (0, [2, 3, 201], 202)}, 0)
@pytest.mark.slow
def test_a_record_reads_back_from_a_log_with_outages_and_a_register(fleet, days_down):
    def day(age):
        return BORN + datetime.timedelta(age)

    # Failures within one outage count once.
    fleet = {name: (entry, sorted(set(ages)), end) for name, (entry, ages, end) in fleet.items()}
    log, assets = [], []
    for name, (entry, outages, end) in fleet.items():
        for earlier, age in enumerate(outages):
            began = age + days_down * earlier
            log += [[name, day(began), day(began + days_down), status] for status in ("closed", "Void")]
        assets.append([name, BORN, entry, day(end + days_down * len(outages))])
    log = pd.DataFrame(log, columns=["Asset", "Date", "Back", "Status"])
    assets = pd.DataFrame(assets, columns=["Tag", "Installed", "Entry", "Retired"])
    options = {"register": assets, "where": "status != void", "columns": {"restored": "Back"}}
    found = read(log, **options)
    if "rows-after-as-of" in codes(found):
        # A lone row after a silence is set aside as a slip, until the user says how long the record was kept.
        found = read(log, observed_to=str(assets["Retired"].max()), **options)
    rows = events(fleet)
    expected = read(pd.DataFrame(rows[1:], columns=rows[0])).to_frame()
    frame = found.to_frame().replace({"retired": "end"})
    assert frame[list(expected)].sort_values(["system", "time"], ignore_index=True).equals(expected)


def test_spells_that_touch_are_one_window_and_a_hole_is_a_gap(tmp_path):
    text = "id,start,stop,event / 1,0,90,0 / 1,90,260,TRUE / 2,330,480,1 / 2,50,210,1"
    found = br.read_history(csv_file(tmp_path, text))
    assert found == history("1 260 failure; 2 50 start; 2 210 failure; 2 210 end; 2 330 start; 2 480 failure")
    assert found.ledger.layout == "spells"
    assert found.ledger.columns == {"id": "system", "start": "start", "stop": "stop", "event": "event"}


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("id,start,stop,event / A,0,50,1 / A,40,90,1", "line 3: this spell overlaps"),
        ("id,start,stop,event / A,60,50,1", "line 2: this spell stops before"),
        ("id,start,stop,event / A,0,50,2 / A,50,90,1", "bare code"),
        ("system,start,stop / A,10,12 / A,50,53", 'layout="spells".*"restored": "stop"'),
        ("system,F1,F2,F3 / A,50,20,70", "line 2: a failure is earlier.*Gap 1"),
        ("system,F1,F2 / A,5,20 / A,30,40", "line 3: this system has a row already"),
        ("North,South / 5,7 / 20,31", 'layout="wide"'),
        ("Expert,Quantity,Date,Low,High / A,rho,2021-01-01,0.1,0.5", "is a panel"),
        ("system,time,event,count / A,5,failure,2 / A,7,failure,1.5 / A,9,failure,1", "line 3: count is 1.5"),
        ("system,time,entry / A,5,10 / A,20,10 / A,30,10", "line 2: this row is before its system's entry"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, text, pattern):
    assert_refused(csv_file(tmp_path, text), pattern)


@pytest.mark.parametrize(
    "text",
    [
        "Pump,Failure times / North,5,20,45 / South,7,31",
        "North,South / 5,7 / 20,31 / 45,",
        "No,North,South / 1,5,7 / 2,20,31 / 3,45,-",
        "Pump,F3,F1,F2,Hours run / North,45,5,20,50 / South,,7,31,50",
        "Pump,1,2,3 / North,5,20,45 / South,7,31,",
        "Pump,TBF 1,TBF 2,TBF 3 / North,5,15,25 / South,7,24,",
    ],
)
def test_wide_sheets_without_telling_headers(tmp_path, text):
    found = read(csv_file(tmp_path, text), layout="wide", observed_to=50)
    assert found == br.History.from_times({"North": [5, 20, 45], "South": [7, 31]}, end=50)


def test_a_wide_sheet_keeps_its_covariates_its_pm_and_its_quiet_systems(tmp_path):
    text = "Pump,Load,1st failure (h),2nd failure (h),PM 1 / A,3,5,20,12 / B,4,,,"
    found = br.read_history(csv_file(tmp_path, text), observed_to=50)
    assert found == history("A 5 failure; A 12 pm; A 20 failure; A 50 end; B 50 end")
    assert (found.time_unit, found.to_frame()["Load"].tolist()) == ("h", list("33334"))


def test_numbered_systems_across_the_top(tmp_path):
    found = br.read_history(csv_file(tmp_path, "Failure,101,102 / 1,10,15 / 2,20,35"), layout="wide")
    assert found == br.History.from_times({"101": [10, 20], "102": [15, 35]})


def test_censored_is_the_other_way_about(tmp_path):
    found = br.read_history(csv_file(tmp_path, "system,time,censored / A,5,0 / A,9,1 / B,7,1"))
    assert found == history("A 5 failure; A 9 end; B 7 end")


def test_gaps_run_from_the_entry(tmp_path):
    found = br.read_history(csv_file(tmp_path, "system,gap,entry / A,5,100 / A,20,100"))
    assert found == history("A 100 start; A 105 failure; A 125 failure")


@pytest.mark.parametrize(
    ("column", "cells", "why"),
    [("entry", "1 2 3 4", "numbers the rows"), ("count", "1 2 3 4", "numbers the rows"), ("count", "a b c d", "whole")],
)
def test_a_column_that_does_not_fit_its_role_stays_unused(column, cells, why):
    frame = pd.DataFrame({"system": "A", "time": [5, 9, 20, 30], "event": "failure", column: cells.split()})
    found = read(frame)
    assert (found.failures, found.exposure, found.ledger.columns[column]) == (4, 30, "unused")
    assert why in said(found, "role-does-not-fit")
    assert br.read_history(frame, columns={column: None}) == found


def test_a_covariate_called_count_keeps_that_use():
    frame = pd.DataFrame({"system": list("AABB"), "time": [5, 9, 4, 30], "event": "failure", "count": [2, 2, 3, 3]})
    model, held = br.RepairModel("minimal", covariates=["count"]), {"shape": 1, "scale": 9, "coefficient[count]": 0.1}
    for source in (frame, read(frame, columns={"count": None})):
        used = br.mle(source, model, fixed=held).history
        assert (used.failures, used.ledger.columns["count"]) == (4, "covariate")
    with pytest.raises(br.InputError, match="was read as the record's count"):
        br.mle(read(frame), model, fixed=held)
    assert read(frame).failures == 10


def test_a_quantity_counts_only_on_request():
    frame = pd.DataFrame({"system": "A", "time": [5, 9], "event": "failure", "Qty": [1, 4]})
    assert '{"count": "Qty"}' in said(read(frame), "maybe-count")
    assert (read(frame).failures, read(frame, columns={"count": "Qty"}).failures) == (2, 5)
