"""Logs of calm and stressed spells, in each of their forms."""

from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrel as br
from tests.helpers import quiet

SPELLS = [[False, 10, True], [True, 3, True], [False, 7, False]]


def read(text, **options):
    header, *rows = (row.split(",") for row in text.split("; "))
    with quiet():
        return br.read_stress(pd.DataFrame(rows, columns=header), **options)


def spells(log):
    return log.frame[["stressed", "duration", "ended"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("state,duration; calm,4; Calm,6; stressed,3; calm,7", []),
        ("stressed,length; FALSE,10; TRUE,3; FALSE,7", []),
        ("state,hours; normal,10; high,3; normal,7", ["times-or-durations"]),
        ("time,state; 5,0; 15,1; 18,0; 25,0", []),
        ("time,state; 25,end; 18,0; 15,1; 5,0", []),
        ("date,status; 2024-02-01,calm; 2024-02-11,stress; 2024-02-14,calm; 2024-02-21,end", []),
        ("start,end,state; 13,20,low; 0,10,low; 10,13,high", []),
        ("start,state,duration; 13,low,7; 0,low,10; 10,high,3", []),
        ("from,to,state; 01/02/2024,11/02/2024,0; 11/02/2024,14/02/2024,1; 14/02/2024,21/02/2024,0", []),
        ("from,to,state; 2024-02-01,2024-02-10,0; 2024-02-11,2024-02-13,1; 2024-02-14,2024-02-20,0", []),
    ],
)
def test_each_form_gives_the_same_spells(text, codes):
    log = read(text)
    assert (spells(log), [warning.code for warning in log.warnings]) == (SPELLS, codes)


@settings(max_examples=8, deadline=None)
@given(st.lists(st.tuples(st.booleans(), st.integers(1, 50)), min_size=1, max_size=12))
def test_durations_changes_and_spans_agree_with_a_plain_merge(rows):
    expected = [[state, sum(length for _, length in run), True] for state, run in groupby(rows, lambda row: row[0])]
    expected[-1][2] = False
    states, edges = [int(state) for state, _ in rows], np.cumsum([0, *(length for _, length in rows)])
    for columns in (
        {"state": states, "duration": np.diff(edges)},
        {"state": [*states, "end"], "time": edges},
        {"state": states, "start": edges[:-1], "end": edges[1:]},
    ):
        with quiet():
            assert spells(br.read_stress(pd.DataFrame(columns))) == expected


def test_a_spell_has_ended_only_if_something_shows_it():
    def ended(text):
        return read(text).frame["ended"].tolist()

    assert ended("system,state,duration; A,0,5; B,1,2; A,1,4; B,0,1") == [True, False, True, False]
    assert ended("state,duration,ended; 0,5,; 1,2,yes") == [True, True]
    assert ended("state,duration,status; 0,5,censored; 1,2,ended") == [False, True]
    assert ended("state,duration,censored; 0,5,1; 1,2,0") == [False, True]
    assert (
        spells(read("time,state; 0,0; 5,1")) == spells(read("start,end,state; 0,5,0; 5,,1")) == [[0, 5, 1], [1, 0, 0]]
    )
    apart = read("start,end,state; 0,5,0; 5,6,1; 9,12,1; 12,14,0")
    assert spells(apart) == [[0, 5, 1], [1, 1, 0], [1, 3, 1], [0, 2, 0]]
    assert [warning.code for warning in apart.warnings] == ["gaps-in-log"]


def test_units_are_converted():
    log = read("state,duration_h; calm,48; stressed,12", time_unit="days")
    assert (log.frame["duration"].tolist(), log.time_unit) == ([2, 0.5], "days")
    dated = read("start,end,state; 2024-01-01 06:00,2024-01-01 18:30,calm", time_unit="hours")
    assert dated.frame["duration"].tolist() == [12.5]


@pytest.mark.parametrize(("run", "codes"), [(1, ["coarse-log"]), (6, [])])
def test_checks_that_are_too_far_apart_are_doubted(run, codes):
    states = np.repeat(np.random.default_rng(0).integers(2, size=60), run)
    with quiet():
        log = br.read_stress(pd.DataFrame({"time": range(len(states)), "state": states}))
    assert [warning.code for warning in log.warnings] == codes


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("state,duration; calm,4; windy,3", "row 1: unknown state 'windy'"),
        ("state,duration; calm,4; stressed,-3", "row 1: the duration is negative"),
        ("state,duration; calm,; stressed,3", "row 0: the duration is missing"),
        ("state,duration,ended; calm,4,maybe", "row 0: ended is 'maybe'"),
        ("state,note; calm,4", "does not say how long"),
        ("state,time; calm,40; stressed,3; calm,20", "if they are durations"),
        ("time,state; 0,calm; 4,stressed; 4,calm", "the other state at this time"),
        ("start,end,state; 0,5,calm; 4,8,stressed", "row 0: the spell overlaps"),
        ("date,start,end,state; 2024-01-01,08:00,12:00,calm", "dates apart from its times of day"),
        ("start,end,state; 5,0,calm", "row 0: the spell ends before"),
    ],
)
def test_bad_logs_are_refused(text, said):
    with pytest.raises(br.InputError, match=said):
        read(text)
