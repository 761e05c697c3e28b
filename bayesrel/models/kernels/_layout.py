"""How a record and a model are laid out as arrays, and how kernels call a model's pieces."""

from typing import NamedTuple

import numpy as np
from numba import float64, int64, types

from bayesrel._compiled import caller

# `theta` holds the baseline's size and form, one value for each action (repair, then the kinds of PM),
# then the fleet's spread, the coefficients and the initial ages.
SIZE, FORM, FIRST_EFFECT = 0, 1, 2

# A dual row holds a value, its derivatives by `theta` up to the last action, and then by these two.
BY_SIZE, BY_FORM, BY_FIRST_EFFECT = 1, 2, 3
BY_SHIFT, BY_INITIAL_AGE = -2, -1
DUAL_EXTRA = 5

# Actions, as in a history. The kinds of PM count up from 1.
NO_ACTION, REPAIR = -1, 0

# What a repair acts on.
ON_AGE, ON_INTENSITY, ON_TREND = 0, 1, 2
WHOLE_PAST = -1
MOST_NODES = 160

EFFECT = np.dtype([("response", "i8"), ("memory", "i8"), ("renews", "i8")])
WINDOW = np.dtype(
    [
        ("system", "i8"),
        ("first", "i8"),
        ("end", "i8"),
        ("age", "f8"),
        ("earlier_failures", "i8"),  # -1 if the likelihood has no count
        ("opening", "i8"),  # the address of the law of its first age, or 0
        ("initial_age", "i8"),  # the slot in theta of its first age, or -1
    ]
)

# (age, size, form) -> H, dH/dsize, dH/dform, h, log h, and the slopes of log h by size, form and age
HAZARD = types.UniTuple(float64, 8)(float64, float64, float64)
# (form) -> a, da/dform, b, db/dform, where size = a log(quantity) + b
SIZE_LINE = types.UniTuple(float64, 4)(float64)
# (value, count) -> the share of age kept, the step in log pace, the chance of renewal; each with its slope
RESPONSE = types.UniTuple(float64, 6)(float64, float64)
# (hazard, inputs, how many nodes or 0 to choose, output) -> the number of (age, log weight) pairs written
OPENING = int64(int64, types.CPointer(float64), int64, types.CPointer(float64))
# The inputs of an opening.
IN_SIZE, IN_FORM, IN_EFFECT, IN_SHIFT, IN_AGE, IN_COUNT, IN_UNIT = range(7)

call_hazard = caller(HAZARD)
call_size_line = caller(SIZE_LINE)
call_response = caller(RESPONSE)
call_opening = caller(OPENING)


class Rules(NamedTuple):
    """A model, as far as one system goes."""

    hazard: int
    effects: np.ndarray
    acts_on: int
    memory: int  # how many pieces of age must be kept apart
    branching: bool  # whether repairs may be perfect unseen
    shifted: bool  # whether systems differ by a multiplier on the intensity
    unit: float  # a typical time between failures
    form_unit: float  # the size of a change in form that matters, or 0 if there is no form


class Record(NamedTuple):
    """A history. System `s` has the windows from `first_window[s]` up to `first_window[s + 1]`."""

    lengths: np.ndarray
    actions: np.ndarray
    windows: np.ndarray
    first_window: np.ndarray
    longest: int  # the most stretches in one window


class Fleet(NamedTuple):
    """What makes systems differ. Each one's *shift* is the log of the multiplier on its intensity."""

    covariates: np.ndarray
    first_coefficient: int
    spread: int  # its slot in theta, or -1 without a fleet effect
    linear: bool  # whether a system's log-likelihood is n shift - exposure e^shift + a constant
    nodes: np.ndarray  # Gauss-Hermite positions, and log weights for an integrand that includes its normal
