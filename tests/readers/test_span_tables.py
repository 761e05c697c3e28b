"""Reading tables of lives and of counts."""

import pytest

import bayesrel as br
from tests.helpers import quiet, table


def read(tmp_path, text, **options):
    (tmp_path / "table.csv").write_text(text.replace(";", "\n") + "\n")
    with quiet():
        return br.read_history(tmp_path / "table.csv", **options)


@pytest.mark.parametrize(
    ("text", "layout", "units", "failures", "exposure"),
    [
        ("Hours,Status,Qty;10,Failed,1;20,Suspended,5;30,Suspended,2", "lives", 8, 1, 170),
        ("x,c;5,0;9,1;12,1", "lives", 3, 1, 26),
        ("Unit,Hours,State;a,10,F;b,20,S;c,30,F", "lives", 3, 2, 60),
        ("time,event;10,failure;20,running", "lives", 2, 1, 30),
        ("time,failed;10,1;20,0;30,0", "lives", 3, 1, 60),
        ("time,event,entry;10,failure,4;20,censored,5;30,censored,0", "lives", 3, 1, 51),
        ("lower,upper,count;0,2,3;2,4,1;4,,10;4,inf,1", "lives", 15, 4, 50),
        ("serial,time,event;a,10,left;b,20,right", "lives", 2, 1, 25),
        ("time,mode;10,seal;20,suspended;30,shaft", "lives", 3, 2, 60),
        (
            "installed,date,event;2020-01-01,2020-01-11,failure;2020-01-05,2020-01-25,end;2020-01-01,2020-01-31,end",
            "lives",
            3,
            1,
            60,
        ),
        ("system,failures,exposure;A,2,10;B,0,5", "counts", 2, 2, 15),
        ("time,failures;62,12;100,6", "counts", 1, 18, 100),
        ("start,stop,failures;0,10,2;15,20,1", "counts", 1, 3, 15),
        ("month,failures;1,2;2,0;3,4", "counts", 1, 6, 3),
        ("month,failures;2021-01,2;2021-02,0", "counts", 1, 2, 59),
    ],
)
def test_tables_are_known_by_their_contents_and_read_back(tmp_path, text, layout, units, failures, exposure):
    found = read(tmp_path, text)
    assert (found.ledger.layout, found.units, found.failures, found.exposure) == (layout, units, failures, exposure)
    with quiet():
        again = br.read_history(found.to_frame())
    assert (again.layout, again.units, again.failures, again.exposure) == (layout, units, failures, exposure)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,event,count;5,suspended,9;9,failure,-1", "line 3.*count is -1.*whole number"),
        ("time,event,count;5,suspended,9;9,failure,1.5", "line 3.*count is 1.5"),
        ("lower,upper;1,2;5,3", "line 3.*lower, 5, is above upper, 3"),
        ("time,event,entry;5,suspended,0;7,suspended,0;9,failure,12", "line 4.*entry, 12"),
        ("time,event;5,suspended;7,suspended;0,failure", "line 4.*age zero"),
        ("time,event;5,suspended;7,suspended;9,interval", "line 4.*two ages"),
        ("time,event;5,suspended;7,suspended;9,lost", "lost"),
        ("start,stop,failures;0,5,1;5,9,-2", "line 3.*failures is -2"),
        ("start,stop,failures;0,5,2;5,9,", "line 3.*Write 0"),
        ("start,stop,failures;0,5,1;4,9,2", "line 3.*overlaps"),
        ("system,failures,exposure;A,1,5;B,2,0", "line 3.*no length"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, text, message):
    with pytest.raises(br.InputError, match=message):
        read(tmp_path, text)


def test_choosing_rows_by_how_they_ended_is_refused():
    with pytest.raises(br.InputError, match="lose the time"):
        table("time mode; 10 seal; 20 suspended; 30 shaft", where="mode=seal")


def test_options_for_logs_are_not_ignored_in_silence():
    with pytest.raises(br.InputError, match="observed_to"):
        table("time event count; 10 failure 1; 20 suspended 5", observed_to=30)


def test_a_column_that_may_tell_the_outcomes_is_not_passed_over():
    with pytest.raises(br.InputError, match="may tell which units failed"):
        table("time fate; 10 burst; 20 sound; 30 sound; 35 burst", layout="lives")


def test_units_that_each_fail_or_end_once_are_lives():
    assert table("system time event; a 10 failure; b 20 end; c 30 end; d 35 failure").layout == "lives"


def test_exposures_that_may_follow_each_other_are_doubted():
    with pytest.warns(br.DataWarning, match="from age zero"):
        br.mle(table("failures exposure; 13 120; 25 330; 9 90"))
