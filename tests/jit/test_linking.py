"""Kernels that are compiled piece by piece, and given their tuples by reference, do what their Python says."""

import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesrel import _progress
from bayesrel._jit import _deferred
from bayesrel._jit._compile import deferred, kernel, step
from bayesrel.processes.repair.kernels._statistics import _in_order
from tests.command_line import DATA, assert_refused


class Inner(NamedTuple):
    values: np.ndarray
    count: int
    is_on: bool


class Outer(NamedTuple):
    inner: Inner
    pair: tuple[float, float]
    table: np.ndarray


@step
def _add_to(inner, amount):
    for at in range(inner.count):
        inner.values[at] += amount


@kernel
def _changed(outer, fresh):
    inner = outer.inner
    if fresh:
        inner = Inner(inner.values.copy(), inner.count - 1, not inner.is_on)
    _add_to(inner, outer.pair[1] + outer.table[1, 0])
    return inner


@pytest.mark.parametrize("fresh", [False, True])
def test_a_tuple_by_reference_is_read_written_and_returned_as_a_whole_one(fresh):
    outer = Outer(Inner(np.zeros(3), 3, True), (1.0, 2.0), np.arange(6.0).reshape(2, 3).T)
    references = sys.getrefcount(outer.inner.values)
    found = _changed(outer, fresh)
    assert (found.values.tolist(), *found[1:]) == (([3, 3, 0], 2, False) if fresh else ([3, 3, 3], 3, True))
    assert (found.values is outer.inner.values) != fresh
    del found
    after = sys.getrefcount(outer.inner.values)
    assert after == references


@deferred
def _rare(inner: Inner, factor: float) -> tuple[float, float]:
    return inner.values[0] * factor, factor


@deferred
def _mislabelled(factor: float) -> None:
    return factor


def _sometimes(inner):
    return _rare(inner, 3.0)[0] if inner.is_on else -1.0


def test_a_deferred_step_is_compiled_only_when_it_is_reached():
    sometimes, compiled = kernel(_sometimes), _rare.callee_for().overloads
    assert (sometimes(Inner(np.ones(1), 1, False)), len(compiled)) == (-1, 0)
    assert (sometimes(Inner(np.ones(1), 1, True)), len(compiled)) == (3, 1)


def test_an_interruption_while_it_compiles_reaches_the_caller_and_spoils_nothing(monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    sometimes = kernel(_sometimes)
    with monkeypatch.context() as patch:
        patch.setattr(_deferred, "address_of_callee", interrupted)
        with pytest.raises(KeyboardInterrupt):
            sometimes(Inner(np.ones(1), 1, True))
    assert sometimes(Inner(np.ones(1), 1, True)) == 3


def test_a_wrong_annotation_is_an_error_and_not_a_wrong_number(caplog):
    with pytest.raises(RuntimeError):
        kernel(lambda: _mislabelled(1.0))()
    assert "its annotation says none" in caplog.text


def test_numba_compiles_other_code_as_usual_afterwards():
    _changed(Outer(Inner(np.zeros(3), 3, True), (1.0, 2.0), np.ones((2, 2))), True)
    assert numba.njit(lambda: Inner(np.ones(2).copy(), 2, True).values.sum())() == 2


_sorted = kernel(lambda values: _in_order(values))


@given(st.lists(st.integers(-3, 3) | st.just(np.inf), max_size=40))
def test_the_merge_sort_is_numpys_stable_one(values):
    assert _sorted(np.array(values, dtype=float)).tolist() == np.argsort(values, kind="stable").tolist()


def test_a_log_is_told_of_compiling_once(monkeypatch):
    told = []
    monkeypatch.setattr(_progress, "_notice", [told.append])
    kernel(lambda: 1)(), kernel(lambda: 2)()
    assert told == ["Compiling, which only a first run does."]


def test_warming_up_needs_a_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BAYESREL_CACHE_DIR", str(tmp_path / "file"))
    assert_refused("warm-up", "Set BAYESREL_CACHE_DIR")


@pytest.mark.slow
def test_after_warming_up_a_new_process_compiles_nothing():
    def stderr_of(*words):
        return subprocess.run(
            [sys.executable, "-m", "bayesrel", *words], capture_output=True, text=True, check=True
        ).stderr

    stderr_of("warm-up")
    assert "Compiling" not in stderr_of("warm-up")
    assert "Compiling" not in stderr_of(
        "fit", str(DATA["photocopier"]), "--model", "ari1", "--baseline", "gamma", "--sampler", "direct"
    )
