"""The parts behind a tag, the units in service, and the as-of date of readings of wear."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br
from benchmarks.wear_records import simulated
from tests.helpers import quiet
from tests.readers.test_wear_readings import table


def read(frame, **options):
    with quiet():
        return br.read_wear(frame, **options)


def one_tag(values):
    return pd.DataFrame({"system": "A", "time": range(len(values)), "value": values})


@pytest.mark.parametrize(("new", "direction"), [(0, 1), (12, -1)])
def test_wear_that_falls_back_to_new_is_a_new_part(new, direction):
    with pytest.warns(br.DataWarning, match="The wear of A falls back to new, on row 5"):
        readings = br.read_wear(one_tag(new + direction * np.array([0, 1, 2, 3, 4, 0.5, 1.5, 2.5])))
    assert (readings.endings.to_dict(), list(readings.in_service)) == ({"A (part 1)": "replaced"}, ["A"])
    # At the usual speed, its first reading took half a step to wear.
    assert readings.frame.query("system == 'A'")["time"].tolist() == [0.5, 1.5, 2.5]


@pytest.mark.parametrize("values", [[0, 1, 2, 3, 0, 5, 6, 7], [0, 1, 2, 30, 4, 5, 6, 7], [0, 1, 2, 3, 4, 3.5, 6, 7]])
def test_one_wild_reading_is_no_new_part(values):
    assert not len(read(one_tag(values)).endings)


def test_a_dip_at_the_start_shows_that_a_later_fall_may_be_noise():
    values = [0, 0.2, 0.43, 2.24, 3.07, 3.14, 0, -0.16, 0.35, 1.29, -0.25, 0.38]
    assert not len(
        read(pd.DataFrame({"system": list("AAAAAABBBBBB"), "time": [*range(6)] * 2, "value": values})).endings
    )


@settings(max_examples=25, derandomize=True)
@given(st.integers(0, 2**32), st.integers(2, 5), st.integers(8, 20), st.floats(0.05, 20), st.floats(0.3, 20))
def test_noise_alone_is_not_taken_for_a_new_part(seed, units, count, noise, shape):
    truth = {"wear_shape": shape, "wear_rate": shape, "noise_sd": noise}
    frame = simulated(truth, np.tile(np.arange(float(count)), (units, 1)), np.random.default_rng(seed))
    assert not len(read(frame).endings)


@settings(max_examples=25, derandomize=True)
@given(st.integers(0, 2**32), st.lists(st.integers(6, 12), min_size=2, max_size=4), st.floats(0, 0.15))
def test_every_renewal_is_found_through_a_fair_gauge(seed, lives, noise):
    rng = np.random.default_rng(seed)
    wear = np.concatenate([np.append(0, rng.gamma(20, 1 / 20, life).cumsum()) for life in lives])
    readings = read(one_tag(wear + noise * rng.standard_normal(len(wear))))
    assert readings.frame.groupby("system", sort=False).size().tolist() == [life + 1 for life in lives]


@pytest.mark.parametrize(("value", "ages"), [("", [1, 2]), ("0", [0, 1, 2]), ("3", [1, 2])])
def test_a_replacement_starts_a_part_whichever_reading_stands_beside_it(value, ages):
    rows = ["A,0,0,", "A,1,1,", "A,2,2,", f"A,3,{value},replaced", "A,4,1,", "A,5,2,"]
    readings = br.read_wear(table("system,time,value,event", *rows))
    assert readings.frame.query("system == 'A'")["time"].tolist() == ages
    assert readings.endings.to_dict() == {"A (part 1)": "replaced"}


def test_a_fate_that_is_written_on_every_row_is_refused():
    with pytest.raises(br.InputError, match="every reading of this unit is marked as a replacement"):
        br.read_wear(table("system,time,value,event", *(f"A,{at},{at},replaced" for at in range(3))))


def test_dated_readings_run_to_the_latest_date_that_is_not_in_the_future():
    rows = [f"{tag},2024-01-{day:02},{day}," for tag in "ABC" for day in (1, 11)]
    rows += ["A,2024-01-31,31,", "A,2099-02-10,41,", "C,2024-01-12,,scrapped"]
    readings = read(table("system,date,value,event", *rows))
    assert (readings.as_of, list(readings.in_service)) == ("2024-01-31", ["A", "B"])
    assert readings.unread_for.to_dict() == {"A": 0, "B": 20, "C": 0}
    assert any(note.code == "reading-old" and "of B is old" in str(note) for note in readings.warnings)


def test_a_meter_beside_dates_goes_on_at_its_units_own_pace():
    rows = ["A,0,2024-01-01,0", "A,50,2024-01-11,1", "B,0,2024-01-01,0", "B,600,2024-01-31,4"]
    assert read(table("system,hours,date,value", *rows)).unread_for.to_dict() == pytest.approx({"A": 100, "B": 0})


def test_readings_that_follow_an_unused_column_are_not_taken_as_one_unit():
    rows = [f"{'AB'[at % 2]},{at},{at * (1 + 2 * (at % 2))}" for at in range(12)]
    with pytest.raises(br.InputError, match="follow the column pipe"):
        br.read_wear(table("pipe,time,value", *rows))
