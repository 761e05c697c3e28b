"""The branches with which a window opens."""

import math

import numpy as np

from bayesrel._compiled import step
from bayesrel.models.kernels._action import THIN_EVERY
from bayesrel.models.kernels._branches import LOG_PACE, Branches, make_new, normalise
from bayesrel.models.kernels._layout import (
    BY_INITIAL_AGE,
    BY_SHIFT,
    FIRST_EFFECT,
    FORM,
    IN_AGE,
    IN_COUNT,
    IN_EFFECT,
    IN_FORM,
    IN_SHIFT,
    IN_SIZE,
    IN_UNIT,
    SIZE,
    Rules,
    call_opening,
)

_INPUTS, _NODES, _ABOVE, _BELOW = range(4)
_NUDGE = 1e-6


@step
def open_window(rules: Rules, theta: np.ndarray, window: np.void, shift: float, branches: Branches) -> float:
    """Set the branches to the law of the window's first age. Return the log probability of its count."""
    status = branches.status[0]
    status["live"], status["newest"], status["thin_at"] = 1, min(rules.memory, 1), 2 * THIN_EVERY
    status["shift"], status["multiplier"], status["pace"] = shift, math.exp(shift), 1.0
    branches.duals[LOG_PACE] = 0.0
    branches.reductions[:] = 0.0
    branches.counts[:] = 0.0
    if window["opening"]:
        _follow_law(rules, theta, window, branches)
        return normalise(branches)
    make_new(branches, 0, -1, 1.0)
    branches.weights[0] = 0.0
    if window["initial_age"] >= 0:
        age = branches.pieces[0, status["newest"]]
        age[BY_INITIAL_AGE] = 1.0
        age[0] = theta[window["initial_age"]]
    return 0.0


@step
def _follow_law(rules: Rules, theta: np.ndarray, window: np.void, branches: Branches) -> None:
    status, inputs, nodes = branches.status[0], branches.nodes[_INPUTS], branches.nodes[_NODES]
    inputs[IN_SIZE], inputs[IN_FORM], inputs[IN_EFFECT] = theta[SIZE], theta[FORM], theta[FIRST_EFFECT]
    inputs[IN_SHIFT], inputs[IN_UNIT] = status["shift"], rules.unit
    inputs[IN_AGE], inputs[IN_COUNT] = window["age"], window["earlier_failures"]
    status["live"] = call_opening(window["opening"], (rules.hazard, inputs.ctypes, 0, nodes.ctypes))
    for branch in range(status["live"]):
        make_new(branches, branch, -1 - branch, 0.0)
        branches.weights[branch] = 0.0
        branches.pieces[branch, status["newest"], 0] = nodes[2 * branch]
        branches.weights[branch, 0] = nodes[2 * branch + 1]
    if branches.weights.shape[1] > 1:
        effect = inputs[IN_EFFECT]
        _differentiate(rules, window, branches, IN_SIZE, 1 + IN_SIZE, 1.0)
        _differentiate(rules, window, branches, IN_FORM, 1 + IN_FORM, rules.form_unit)
        _differentiate(rules, window, branches, IN_EFFECT, 1 + IN_EFFECT, min(abs(effect), 1e3 * (1 - effect)))
        _differentiate(rules, window, branches, IN_SHIFT, BY_SHIFT, 1.0)


@step
def _differentiate(rules: Rules, window: np.void, branches: Branches, given: int, column: int, unit: float) -> None:
    """A law's nodes come out of numerical solvers, so their slopes are taken by central differences."""
    status, inputs = branches.status[0], branches.nodes[_INPUTS]
    above, below = branches.nodes[_ABOVE], branches.nodes[_BELOW]
    centre, nudge = inputs[given], _NUDGE * unit
    if not centre + nudge > centre:
        return
    inputs[given] = centre + nudge
    call_opening(window["opening"], (rules.hazard, inputs.ctypes, status["live"], above.ctypes))
    inputs[given] = centre - nudge
    call_opening(window["opening"], (rules.hazard, inputs.ctypes, status["live"], below.ctypes))
    inputs[given] = centre
    for branch in range(status["live"]):
        by_age = (above[2 * branch] - below[2 * branch]) / (2 * nudge)
        by_weight = (above[2 * branch + 1] - below[2 * branch + 1]) / (2 * nudge)
        if math.isfinite(by_age + by_weight):
            branches.pieces[branch, status["newest"], column] = by_age
            branches.weights[branch, column] = by_weight
