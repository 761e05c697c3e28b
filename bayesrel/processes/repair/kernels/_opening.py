"""The branches with which a window opens."""

import math

import numpy as np

from bayesrel._jit._compile import deferred, step
from bayesrel.processes.repair.kernels._action import THIN_EVERY
from bayesrel.processes.repair.kernels._branches import CONDITION, LOG_PACE, Branches, make_new, normalise
from bayesrel.processes.repair.kernels._conditions import set_condition
from bayesrel.processes.repair.kernels._layout import (
    BY_INITIAL_AGE,
    BY_LOG_MULTIPLIER,
    IN_BASELINE,
    IN_EFFECT,
    IN_LOG_MULTIPLIER,
    NO_CONDITION,
    REPAIR,
    PackedModel,
    call_opening,
)

_INPUTS, _NODES, _SLOPES = range(3)
_NUDGE = 1e-7


@step
def open_window(
    rules: PackedModel, theta: np.ndarray, window: np.void, log_multiplier: float, branches: Branches
) -> float:
    """Set the branches to the law of the window's first age. Return the log probability of its count."""
    status = branches.status[0]
    status["live"], status["newest"], status["thin_at"] = 1, min(rules.memory, 1), 2 * THIN_EVERY
    status["log_multiplier"], status["multiplier"], status["pace"] = log_multiplier, math.exp(log_multiplier), 1.0
    status["thinned"], status["clock"], status["condition"], status["end_condition"] = 0, 0.0, NO_CONDITION, 0
    branches.duals[CONDITION, 0] = 0.0
    if window["end_condition"]:
        status["end_condition"] = window["end_condition"]
        set_condition(rules, theta, branches, window["first_condition"])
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


@deferred
def _follow_law(rules: PackedModel, theta: np.ndarray, window: np.void, branches: Branches) -> None:
    status, nodes = branches.status[0], branches.nodes
    inputs, with_gradient = nodes[_INPUTS], branches.weights.shape[1] > 1
    repair, baseline = rules.effects[REPAIR], len(rules.baseline_units)
    effect = theta[repair["first"]] if repair["parameters"] else 0.0
    wanted = window["age"], float(window["earlier_failures"]), rules.unit, status["log_multiplier"], effect
    # The systems of a fleet often share one law.
    known = status["opening"] == window["opening"]
    for index in range(IN_BASELINE + baseline):
        value = wanted[index] if index < IN_BASELINE else theta[index - IN_BASELINE]
        known &= inputs[index] == value
        inputs[index] = value
    if not known:
        status["opening"] = window["opening"]
        status["opening_size"] = call_opening(window["opening"], (rules.hazard, inputs, 0, nodes[_NODES]))
    for given in range(IN_LOG_MULTIPLIER, IN_BASELINE + baseline if with_gradient and not known else 0):
        unit = 1.0 * rules.has_multipliers if given == IN_LOG_MULTIPLIER else min(abs(effect), 1e3 * (1 - effect))
        _differentiate(
            rules,
            branches,
            given,
            _NUDGE * (unit if given < IN_BASELINE else rules.baseline_units[given - IN_BASELINE]),
        )
    status["live"] = status["opening_size"]
    for branch in range(status["live"]):
        make_new(branches, branch, -1 - branch, 0.0)
        first_age, weight = branches.pieces[branch, status["newest"]], branches.weights[branch]
        weight[:] = 0.0
        first_age[0], weight[0] = nodes[_NODES, 2 * branch], nodes[_NODES, 2 * branch + 1]
        for given in range(IN_LOG_MULTIPLIER, IN_BASELINE + baseline if with_gradient else 0):
            slot = repair["first"] if given == IN_EFFECT else given - IN_BASELINE
            column, slopes = (
                BY_LOG_MULTIPLIER if given == IN_LOG_MULTIPLIER else 1 + slot,
                nodes[_SLOPES + given - IN_LOG_MULTIPLIER],
            )
            first_age[column] += slopes[2 * branch]
            weight[column] += slopes[2 * branch + 1]
        for column in range(1 + rules.slots, rules.slots + rules.conditions.shape[1] if with_gradient else 0):
            first_age[column] = first_age[BY_LOG_MULTIPLIER] * branches.duals[CONDITION, column]
            weight[column] = weight[BY_LOG_MULTIPLIER] * branches.duals[CONDITION, column]


@step
def _differentiate(rules: PackedModel, branches: Branches, given: int, nudge: float) -> None:
    """Take the slopes of a law's nodes by differences, as they come out of numerical solvers."""
    status, inputs = branches.status[0], branches.nodes[_INPUTS]
    slopes, centre, size = branches.nodes[_SLOPES + given - IN_LOG_MULTIPLIER], inputs[given], status["opening_size"]
    if not centre + nudge > centre:
        slopes[:] = 0.0
        return
    inputs[given] = centre + nudge
    call_opening(status["opening"], (rules.hazard, inputs, size, slopes))
    inputs[given] = centre
    for entry in range(2 * size):
        slope = (slopes[entry] - branches.nodes[_NODES, entry]) / nudge
        slopes[entry] = slope if math.isfinite(slope) else 0.0
