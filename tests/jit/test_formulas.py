"""Recorded formulas give what NumPy and SciPy give, and their derivatives what differences give."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from bayesrel._jit._calculus import derivative
from bayesrel._jit._formulas import FUNCTIONS, FormulaError, formula, log, symbol
from bayesrel._jit._machine_code import address_of_formulas, results_at

X, Y = symbol(0, True), symbol(1)
CASES = {
    "arithmetic": lambda x, y: (
        (2 - x) * y / (3 + x) - y**3 + x**-2 + 2**y + x**y - np.float64(2) * x / np.square(x + 1)
    ),
    "logs": lambda x, y: np.log(x * np.exp(y) / np.sqrt(x + 1)) + np.log1p(x) * np.expm1(y) + np.logaddexp(x, y),
    "choices": lambda x, y: np.where(x > 2.5, np.minimum(x, y), np.maximum(x * y, -1.1)) + abs(y - 0.1) + (x == 77),
    "gamma": lambda x, y: special.gammaln(x) * special.gamma(1 + 1 / x) + special.gammaincinv(x, 0.1) * y,
    "gamma survival": lambda x, y: np.log(special.gammaincc(x, np.exp(y))),
    "normal": lambda x, y: special.log_ndtr(20 * y / x) + special.ndtr(y) + special.expit(x * y),
    "exprel": lambda x, y: np.log(special.exprel(x * y**3)),
}


def computed(term, x, y):
    return results_at(address_of_formulas((formula(term),)), np.array([[x, y]]))[0, 0]


@pytest.mark.parametrize("function", CASES.values(), ids=CASES)
@settings(deadline=None, derandomize=True, max_examples=40)
@given(st.integers(3, 90), st.integers(-40, 40))
def test_values_and_derivatives(function, tenths, twentieths):
    x, y, step = tenths / 10 + 0.013, twentieths / 20 + 0.007, 1e-6
    term = function(X, Y)
    assert computed(term, x, y) == pytest.approx(function(x, y), rel=1e-10, abs=1e-13)
    by_x, by_y = function(x + step, y) - function(x - step, y), function(x, y + step) - function(x, y - step)
    found = [computed(derivative(term, by), x, y) for by in (X, Y)]
    assert found == pytest.approx([by_x / 2 / step, by_y / 2 / step], rel=1e-5, abs=1e-6)


def test_the_log_of_a_power_does_not_overflow():
    assert computed(log(3 * (X / 2) ** Y), 1e10, 500) == pytest.approx(math.log(3) + 500 * math.log(5e9))


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (math.exp, "np.exp"),
        (lambda x: max(x, 1), "np.maximum"),
        (np.sin, list(FUNCTIONS)[-1]),
        (lambda x: x + "a", "one number"),
    ],
)
def test_what_cannot_be_recorded_names_the_remedy(function, remedy):
    with pytest.raises(FormulaError, match=remedy):
        function(X)
