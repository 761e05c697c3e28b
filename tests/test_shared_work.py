"""Work on several threads: its results, its progress, and how it stops."""

import threading

import pytest

import bayesrel as br
from bayesrel import _threads
from bayesrel._progress import progress, reporting_to
from bayesrel._threads import in_parts, side_by_side
from tests.helpers import quiet

COSTS = {"failure_cost": 10, "pm_cost": 1, "seed": 1}


class CancelledByUserError(Exception):
    pass


def test_an_analysis_does_not_depend_on_the_number_of_cores(monkeypatch):
    with quiet():
        shared = br.analyze(br.datasets.load("aircon_7914"), **COSTS)
        monkeypatch.setattr(_threads, "_most_threads", 1)
        assert br.analyze(br.datasets.load("aircon_7914"), **COSTS).findings == shared.findings


def test_a_listener_hears_each_stage_and_can_cancel():
    heard = []

    def listener(now):
        heard.append(now.stage)
        if now.stage == "Looking ahead":
            raise CancelledByUserError

    with quiet(), reporting_to(listener), pytest.raises(CancelledByUserError):
        br.analyze(br.datasets.load("pump"), **COSTS)
    assert heard[0] == "Analysing the record"
    assert "Fitting the models" in heard


def test_only_the_outermost_work_counts_steps():
    heard = []
    with reporting_to(heard.append), progress("Outer", 2) as advance:
        with progress("Inner", 5) as inner:
            inner()
        advance()
    assert ("Inner", 0, 2) in heard
    assert heard[-1] == ("Outer", 1, 2)


def test_an_error_stops_the_other_threads_at_their_next_step(monkeypatch):
    monkeypatch.setattr(_threads, "cores", lambda: 2)
    begun = threading.Event()

    def work(fails):
        if fails:
            begun.wait()
            raise ZeroDivisionError
        while True:
            in_parts(lambda _: begun.set(), 1, 1)

    with pytest.raises(ZeroDivisionError):
        side_by_side("Working", work, [False, True])


def test_nested_work_fills_the_cores_and_no_more_and_keeps_its_order(monkeypatch):
    monkeypatch.setattr(_threads, "cores", lambda: 3)
    at_work, most, three_at_once = set(), [], threading.Event()

    def leaf(number):
        at_work.add(number)
        most.append(len(at_work))
        if len(at_work) == 3:
            three_at_once.set()
        three_at_once.wait(10)
        at_work.remove(number)
        return number

    for _ in range(2):  # the second time shows that every core was given back
        three_at_once.clear()
        most.clear()
        found = side_by_side("Outer", lambda first: side_by_side("Inner", leaf, range(first, first + 5)), [0, 5])
        assert found == [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]
        assert max(most) == 3
