"""The time between two actions: what it adds to the likelihood, and to the age."""

import math

import numpy as np

from bayesrel._jit._compile import deferred, inlined
from bayesrel._jit._machine_code import call_formula
from bayesrel._jit._special import digamma, log_add
from bayesrel.processes.repair.kernels._branches import (
    AGE,
    CONDITION,
    LOG_HAZARD,
    LOG_INTENSITY,
    LOG_PACE,
    SPENT,
    Branches,
    age_of,
    normalise,
)
from bayesrel.processes.repair.kernels._layout import (
    BY_LOG_MULTIPLIER,
    CANCELLED,
    ON_INTENSITY,
    ON_TREND,
    REPAIR,
    PackedModel,
)

_JUST_ABOVE_ZERO = 1e-12


@inlined
def _baseline_span(
    rules: PackedModel, theta: np.ndarray, branches: Branches, branch: int, gain: float, remember: bool
) -> None:
    duals, seen, width = branches.duals, branches.each[branch], branches.duals.shape[1]
    for column in range(width):
        duals[AGE, column] = age_of(branches, branch, column)
    age, address = duals[AGE, 0], rules.hazard_with_slopes if width > 1 else rules.hazard
    before, after = branches.slopes[branch if width > 1 else 0], branches.slopes[-1]
    if age == 0:
        # At age zero the hazard matters only to the gradient of an effect that removes all age.
        moves = False
        for column in range(1, width):
            moves |= duals[AGE, column] != 0
        seen["hazard"] = (
            call_formula(rules.hazard, (gain * _JUST_ABOVE_ZERO, 0.0, theta, 0, after))[1] if moves else 0.0
        )
        seen["cumulative"] = 0.0
    elif age != seen["seen_age"]:
        at_start = address if width > 1 else rules.hazard_without_log
        seen["cumulative"], seen["hazard"], _, _ = call_formula(at_start, (age, 0.0, theta, 0, before))
    seen["seen_age"] = age
    cumulative, hazard, log_hazard, log_by_age = call_formula(address, (age + gain, 0.0, theta, 0, after))
    duals[SPENT, 0], duals[LOG_INTENSITY, 0] = (cumulative - seen["cumulative"], log_hazard + duals[LOG_PACE, 0])
    for column in range(1, width):
        later = duals[AGE, column] + gain * duals[LOG_PACE, column]
        duals[SPENT, column] = hazard * later - seen["hazard"] * duals[AGE, column]
        duals[LOG_INTENSITY, column] = log_by_age * later + duals[LOG_PACE, column]
    for slot in range(len(rules.baseline_units) if width > 1 else 0):
        duals[SPENT, 1 + slot] += after[2 * slot] - (before[2 * slot] if age != 0 else 0.0)
        duals[LOG_INTENSITY, 1 + slot] += after[2 * slot + 1]
        if remember:
            before[2 * slot] = after[2 * slot]
    if duals[SPENT, 0] < CANCELLED * cumulative:
        bend = log_by_age * gain
        average = seen["hazard"] * math.expm1(bend) / bend if bend != 0 else hazard
        duals[SPENT, 0] = gain * average
        for column in range(1, width):
            duals[SPENT, column] = duals[SPENT, 0] * duals[LOG_INTENSITY, column]
    if remember:
        seen["seen_age"], seen["cumulative"], seen["hazard"] = age + gain, cumulative, hazard


@deferred
def _reduce_intensity(branches: Branches, length: float) -> None:
    """Take the earlier repairs' reductions off the hazard."""
    duals = branches.duals
    hazard, intensity = math.exp(duals[LOG_INTENSITY, 0]), 0.0
    for column in range(duals.shape[1]):
        reduction = 0.0
        for row in range(len(branches.reductions)):
            reduction += branches.reductions[row, column]
        duals[LOG_HAZARD, column] = duals[LOG_INTENSITY, column]
        duals[SPENT, column] -= reduction * length
        if column == 0:
            intensity = max(hazard - reduction, 0.0)
            duals[SPENT, 0], duals[LOG_INTENSITY, 0] = max(duals[SPENT, 0], 0.0), math.log(intensity)
        else:
            duals[LOG_INTENSITY, column] = (hazard * duals[LOG_HAZARD, column] - reduction) / intensity


@deferred
def _renew_along_trend(branches: Branches, theta: np.ndarray, slot: int) -> None:
    """Read the baseline's increment as the age of a Weibull life of mean 1."""
    duals, shape = branches.duals, theta[slot]
    increment, log_mean = duals[SPENT, 0], math.lgamma(1 + 1 / shape)
    log_age = math.log(increment) + log_mean
    spent = math.exp(shape * log_age)
    for column in range(1, duals.shape[1]):
        relative = duals[SPENT, column] / increment
        duals[SPENT, column] = spent * shape * relative
        duals[LOG_INTENSITY, column] += (shape - 1) * relative
    if duals.shape[1] > 1:
        by_shape = log_age - digamma(1 + 1 / shape) / shape
        duals[SPENT, 1 + slot] += spent * by_shape
        duals[LOG_INTENSITY, 1 + slot] += 1 / shape + by_shape
    duals[SPENT, 0] = spent
    duals[LOG_INTENSITY, 0] += math.log(shape) + log_mean + (shape - 1) * log_age


@inlined
def span(rules: PackedModel, theta: np.ndarray, branches: Branches, branch: int, length: float, remember: bool) -> None:
    """Set the duals SPENT and LOG_INTENSITY for one branch, `length` from now, before the system's log multiplier.

    `remember` says that the branch is about to age by that much.
    """
    _baseline_span(rules, theta, branches, branch, branches.status[0]["pace"] * length, remember)
    if rules.acts_on == ON_INTENSITY:
        _reduce_intensity(branches, length)
    elif rules.acts_on == ON_TREND:
        _renew_along_trend(branches, theta, rules.effects[REPAIR]["first"])


@inlined
def grow(rules: PackedModel, branches: Branches, length: float) -> None:
    """Add a new piece of age to every branch."""
    status, pieces = branches.status[0], branches.pieces
    gain = branches.status[0]["pace"] * length
    newest = status["newest"] + 1 if status["newest"] < rules.memory else min(rules.memory, 1)
    status["newest"] = newest
    status["clock"] += length
    for branch in range(status["live"]):
        for column in range(pieces.shape[2]):
            piece = gain * branches.duals[LOG_PACE, column] if column else gain
            if newest == 0:
                pieces[branch, 0, column] += piece
            else:
                pieces[branch, 0, column] += pieces[branch, newest, column]
                pieces[branch, newest, column] = piece


@inlined
def observe(
    rules: PackedModel, theta: np.ndarray, branches: Branches, length: float, failed: bool, with_residual: bool
) -> tuple[float, float]:
    """Take in one interval. Return its log density given the past, and the intensity accumulated over it."""
    status, duals, weights = branches.status[0], branches.duals, branches.weights
    multiplier, log_survival = status["multiplier"], -np.inf
    if length == 0:
        grow(rules, branches, length)
        return 0.0, 0.0
    for branch in range(status["live"]):
        span(rules, theta, branches, branch, length, True)
        for column in range(duals.shape[1]):
            weights[branch, column] -= multiplier * duals[SPENT, column]
        if with_residual and weights[branch, 0] > -np.inf:
            log_survival = log_add(log_survival, weights[branch, 0])
        if failed:
            for column in range(duals.shape[1]):
                weights[branch, column] += duals[LOG_INTENSITY, column]
            weights[branch, 0] += status["log_multiplier"]
        if duals.shape[1] > 1:
            surprise = failed - multiplier * duals[SPENT, 0]
            weights[branch, BY_LOG_MULTIPLIER] += surprise
            for column in range(1 + rules.slots, rules.slots + rules.conditions.shape[1]):
                weights[branch, column] += surprise * duals[CONDITION, column]
    grow(rules, branches, length)
    return normalise(branches), max(-log_survival, 0.0)
