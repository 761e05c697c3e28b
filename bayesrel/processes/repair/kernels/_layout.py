"""How a record and a model are laid out as arrays, and how kernels call a model's pieces."""

from typing import NamedTuple

import numpy as np
from numba import float64, int64, types

from bayesrel._jit._addresses import caller
from bayesrel._jit._compile import inlined
from bayesrel.processes._own import take_own

# `theta` holds the baseline's log scale and its other parameters, those of each action (repair, then the kinds of PM),
# then the drift, the initial ages, the coefficients and the fleet's spread.
LOG_SCALE = 0

# A dual row holds a value; its derivatives by `theta` up to the last action's; by the coefficients, if conditions
# change; and then by these two.
BY_LOG_MULTIPLIER, BY_INITIAL_AGE = -2, -1
DUAL_EXTRA = 3

# Actions, as in a history. The kinds of PM count up from 1.
NO_ACTION, REPAIR = -1, 0

# What a repair acts on.
ON_AGE, ON_INTENSITY, ON_TREND = 0, 1, 2
# What a record's intervals are: the times between events, or the rows of a table of lives or of counts.
EVENTS, LIVES, COUNTS = 0, 1, 2
# Columns of `PackedHistory.spans`: the units or failures counted, and how long before its end a failure may have come.
COUNTED, DOUBT = 0, 1
NO_CONDITION = -1
# A change at the very time of an event holds from just after it, whatever rounding has done to the sum of the gaps.
JUST_BEFORE = 1 - 1e-10

WHOLE_PAST = -1
MOST_NODES = 160
CANCELLED = 1e-8  # below this share of H, a difference of two values of H has too few digits left

EFFECT = np.dtype(
    [
        ("response", "i8"),  # the address of `TracedEffect.response`
        ("first", "i8"),  # the slot in theta of its first parameter
        ("parameters", "i8"),
        ("memory", "i8"),
        ("renews", "?"),
        ("scales", "?"),
        ("by_age", "?"),
        ("paced", "?"),
    ],
    align=True,
)
WINDOW = np.dtype(
    [
        ("system", "i8"),
        ("first", "i8"),
        ("end", "i8"),
        ("age", "f8"),
        ("earlier_failures", "i8"),  # -1 if the likelihood has no count
        ("opening", "i8"),  # the address of the law of its first age, or 0
        ("initial_age", "i8"),  # the slot in theta of its first age, or -1
        ("first_condition", "i8"),  # its rows of `PackedModel.conditions`
        ("end_condition", "i8"),
        ("moment", "f8"),  # when it opens, on the clock of a drifting level
    ]
)

# (hazard, inputs, how many nodes or 0 to choose, output) -> the number of (age, log weight) pairs written
OPENING = int64(int64, types.CPointer(float64), int64, types.CPointer(float64))
# The inputs of an opening. The baseline's parameters come last, as there may be any number.
IN_AGE, IN_COUNT, IN_UNIT, IN_LOG_MULTIPLIER, IN_EFFECT, IN_BASELINE = range(6)

call_opening = caller(OPENING)


class PackedModel(NamedTuple):
    """A model, as far as one system goes."""

    hazard: int  # the address of `TracedBaseline.hazard`
    hazard_with_slopes: int
    hazard_without_log: int
    inverse: int  # the address of `TracedBaseline.inverse`, or 0
    baseline_units: np.ndarray  # for each of the baseline's parameters, the size of a change that matters
    slots: int  # how many parameters the baseline and the effects have
    effects: np.ndarray
    acts_on: int
    memory: int  # how many pieces of age must be kept apart
    branching: bool  # whether repairs may be perfect unseen
    has_multipliers: bool  # whether systems differ by a multiplier on the intensity
    unit: float  # a typical time between failures
    # A row for each spell of unchanged covariates: when in its window it begins, and how far each covariate then is
    # from its system's own in `PackedFleet`. With no changes it has only the first column.
    conditions: np.ndarray
    first_coefficient: int
    drift: int  # its slot in theta, or -1 if the level does not drift
    shares_level: bool  # whether several systems have one drifting level
    is_flat: bool  # whether the intensity is constant between two actions
    is_plain: bool  # whether `_plain` gives its likelihood


class PackedHistory(NamedTuple):
    """A history. System `s` has the windows from `first_window[s]` up to `first_window[s + 1]`."""

    lengths: np.ndarray
    actions: np.ndarray
    windows: np.ndarray
    first_window: np.ndarray
    longest: int  # the most intervals in one window
    own_slots: np.ndarray  # those of theta in which each system has its own value
    layout: int
    spans: np.ndarray  # a row for each interval of a table of lives or counts


@inlined
def failures_in(record: PackedHistory, interval: int) -> float:
    failed = record.layout == COUNTS or record.actions[interval] == REPAIR
    return failed * (1.0 if record.layout == EVENTS else record.spans[interval, COUNTED])


def failures_by_interval(record: PackedHistory) -> np.ndarray:
    failed = (record.actions == REPAIR) | (record.layout == COUNTS)
    return np.asarray(failed * (1.0 if record.layout == EVENTS else record.spans[:, COUNTED]))


@inlined
def take_system(record: PackedHistory, theta: np.ndarray, system: int, system_theta: np.ndarray) -> None:
    """Make `system_theta`, a copy of theta, hold this system's values."""
    take_own(record.own_slots, len(record.first_window) - 1, theta, system, system_theta)


class PackedFleet(NamedTuple):
    """What makes systems differ. Each one's log multiplier is the log of the multiplier on its intensity."""

    covariates: np.ndarray
    first_coefficient: int
    spread: int  # its slot in theta, or -1 without a fleet effect
    linear: bool  # whether a system's log-likelihood is n log multiplier - exposure e^log multiplier + a constant
    nodes: np.ndarray  # Gauss-Hermite positions, and log weights for an integrand that includes its normal
