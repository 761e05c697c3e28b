import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel as br
from tests.helpers import history, quiet

PUMP = "system,time,event\npump,18.5,failure\npump,30,failure\npump,82,pm\npump,1290.25,end\n"


def read(tmp_path, content, **options):
    path = tmp_path / "record.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return br.read_history(path, **options)


def times(record):
    return record.to_frame()["time"].tolist()


def test_counts_systems_without_failures_and_both_ways_of_ending():
    record = history("A 10 failure; A 25 failure; B 40 end; C 5 pm; C 8 failure; C 30 end")
    assert (record.systems, record.failures, record.pm_count, record.exposure) == (("A", "B", "C"), 3, 1, 95)
    assert record.intervals.window_stops_at_failure.tolist() == [True, False, False]


def test_lists_frames_and_files_agree(tmp_path):
    listed = br.History.from_times({"pump": [18.5, 30]}, pm={"pump": [82]}, end=1290.25)
    assert listed == read(tmp_path, PUMP) == br.read_history(listed.to_frame())


def test_lists_of_lists_are_numbered_systems():
    record = br.History.from_times([[3, 5], []], pm=[[], [4]], end=[None, 9])
    assert record == history("1 3 failure; 1 5 failure; 2 4 pm; 2 9 end")


def test_gaps_accumulate_within_each_system():
    record = br.read_history(pd.DataFrame({"system": list("abab"), "gap": [1, 10, 2, 20]}))
    assert times(record) == [1, 3, 10, 30]


def test_reading_leaves_the_frame_alone():
    frame = pd.DataFrame({"Time": [5.0, 2.0]})
    record = br.read_history(frame)
    assert frame.equals(pd.DataFrame({"Time": [5.0, 2.0]}))
    frame.iloc[0, 0] = 99
    assert times(record) == [2, 5]


@pytest.mark.parametrize(
    "resaved",
    [
        b"\xef\xbb\xbf" + PUMP.encode(),
        PUMP.encode("utf-16"),
        PUMP.replace("\n", "\r\n"),
        PUMP.replace("\n", "\r"),
        PUMP.replace(",", ";").replace(".", ","),
        PUMP.replace(",", "\t"),
        PUMP.replace(",", " , ").replace("failure", "FAILURE").replace("time", "Time (h)"),
        "Failures, by time\n\n" + PUMP + ",,\n\n",
        PUMP.replace("1290.25", '"1,290.25"'),
        PUMP.replace("\n", ",,\n"),
        PUMP.replace("system,time,event", "Système,Temps,Événement").encode("cp1252"),
    ],
)
def test_files_as_people_save_them(tmp_path, resaved):
    assert read(tmp_path, resaved) == read(tmp_path, PUMP)


def test_names_stay_as_written(tmp_path):
    assert read(tmp_path, "system,time\n007,1\n7,2\nNA,3\n").systems == ("007", "7", "NA")


def test_a_mark_in_doubt_is_asked_about(tmp_path):
    content = "time;event\n1,250;failure\n2,500;end\n"
    with pytest.raises(br.InputError, match=r"line 2.*decimal="):
        read(tmp_path, content)
    assert times(read(tmp_path, content, decimal=",")) == [1.25, 2.5]
    assert times(read(tmp_path, content, decimal=".")) == [1250, 2500]


def test_an_unknown_column_that_may_hold_the_events_is_named(tmp_path):
    with pytest.raises(br.InputError, match="type tells kinds of work"):
        read(tmp_path, "system,time,type\nA,5,x\nA,7,y\nA,9,x\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,event\n5,failure\n\n9,broke\n", r"line 4: unknown event 'broke'.*Write one of failure"),
        ("time,event\n5,1\n", r"line 2: unknown event '1'.*bare code"),
        ("time,event\n5,\n", r"line 2: the event is missing"),
        ("time,event\n-5,failure\n", r"line 2: the time is negative"),
        ("time,event\n,failure\n", r"line 2: the time is missing"),
        ("time\n3\nsoon\n", r"line 3: time is 'soon'"),
        ("time\n3\ninf\n", r"line 3: time is 'inf'"),
        ("time\n3\n1_0\n", r"line 3: time is '1_0'"),
        ("time,event\n9,failure\n5,end\n", r"line 2: .* after its system's end at 5"),
        ("system,time,event\nA,5,end\nA,5,end\n", r"line 3: .* after its system's end"),
        ("time,event\n5,failure\n9,start\n", r"line 3: .*no end between"),
        ("system,time\nA,1\n,2\n", r"line 3: the system is missing"),
        ("time,event\n5,failure,oops\n", r"line 2: 3 cells under 2 headers"),
        ('time,event\n5,"failure\n6,failure\n', r"line 2: a quote is never closed"),
        ("time,event,earlier_failures\n5,failure,2\n", r"line 2: earlier_failures belongs on a start row"),
        ("time,time\n1,2\n", r"more than one column for time"),
        ("a,b\n1,2\n", r"no column named time, gap or date"),
        ("time\n", r"no rows of data"),
        ("", r"is empty"),
        ("time,event\n0,end\n", r"covers no time"),
        (b"PK\x03\x04\x00\x01", r"not a text file"),
    ],
)
def test_bad_files_are_refused_by_line(tmp_path, content, message):
    with pytest.raises(br.InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": [5, 9], "end": 7}, r"failure 2: .* after its system's end"),
        ({"times": [[5], [6]], "end": [7]}, "end covers 1 of 2 systems"),
        ({"times": {"A": [5]}, "end": {"B": 7}}, "no system named B"),
        ({"times": []}, "has no events"),
        ({"times": 5}, "must be a list"),
        ({"times": [5, float("nan")]}, "failure 2: the time is missing"),
    ],
)
def test_bad_lists_are_refused(arguments, message):
    with pytest.raises(br.InputError, match=message):
        br.History.from_times(**arguments)


def test_ties_spread_over_the_last_digit_and_keep_their_count():
    with pytest.warns(br.DataWarning, match="Spread 2 failures.*resolution of 0.1"):
        record = br.History.from_times([1.5, 4, 4], end=9)
    assert times(record) == pytest.approx([1.5, 3.975, 4.025, 9])


def test_ties_merge_on_request():
    with pytest.warns(br.DataWarning, match="Merged 2 failures"):
        assert times(br.History.from_times([4, 4, 4, 6], ties="merge")) == [4, 6]


def test_a_failure_at_age_zero_moves_half_the_resolution():
    with pytest.warns(br.DataWarning, match="Moved 1 failure"):
        assert times(br.History.from_times([0, 3])) == [0.5, 3]


@given(st.lists(st.integers(0, 4), min_size=1, max_size=9), st.lists(st.integers(0, 4), max_size=3), st.booleans())
def test_spread_failures_never_share_a_moment_or_move_far(failures, pm, ends):
    with quiet():
        record = br.History.from_times(failures, pm=pm, end=4 if ends else None)
    intervals = record.intervals
    assert (intervals.length[intervals.action == 0] > 0).all()
    assert (intervals.length >= 0).all()
    assert np.abs(intervals.time[intervals.action == 0] - sorted(failures)).max() < 1


@given(st.permutations(range(5)))
def test_row_order_does_not_matter(order):
    rows = ["A 3 failure", "A 7 pm", "A 7 failure", "A 9 failure", "A 9 end"]
    with quiet():
        shuffled = history(";".join(rows[index] for index in order))
    assert shuffled == history(";".join(rows))


@pytest.mark.parametrize(
    ("name", "systems", "failures"),
    [("pump", 1, 6), ("photocopier", 1, 41), ("power_plant_units", 17, 9), ("software", 1, 136), ("uptimes", 1, 41)],
)
def test_published_records_have_their_published_counts(name, systems, failures):
    with quiet():
        record = br.datasets.load(name)
    assert (len(record.systems), record.failures) == (systems, failures)


def test_every_bundled_file_has_a_credit():
    for path in br.datasets.path("pump").parent.glob("*.csv"):
        assert br.datasets.credit(path.stem).endswith(".")
    with pytest.raises(br.InputError, match="Did you mean pump"):
        br.datasets.load("pumps")


def test_times_that_may_be_gaps_and_a_repeated_pm_are_pointed_out():
    with pytest.warns(br.DataWarning, match=r"failure 2, is out of order.*name the column gap"):
        br.History.from_times([120, 35, 210])
    with pytest.warns(br.DataWarning, match="listed twice at one time"):
        br.History.from_times([9], pm=[4, 4])


def test_ends_in_a_series_go_by_name():
    record = br.History.from_times({"a": [1], "b": [2]}, end=pd.Series({"b": 100, "a": 10}))
    assert times(record) == [1, 10, 2, 100]
