"""What a repair or a PM does to the branches."""

import math

import numpy as np

from bayesrel._jit._compile import deferred, inlined
from bayesrel._jit._machine_code import call_formula
from bayesrel._jit._special import log_add
from bayesrel.processes.repair.kernels._branches import (
    AGE,
    CHANCE,
    KEPT,
    LOG_HAZARD,
    LOG_PACE,
    Branches,
    age_of,
    make_new,
    mean_slope,
    move,
)
from bayesrel.processes.repair.kernels._layout import (
    ON_INTENSITY,
    REPAIR,
    WHOLE_PAST,
    PackedModel,
)

UNSEEN = -1.0  # in place of a coin: follow both outcomes of a repair that may be perfect

_JUST_ABOVE_ZERO = 1e-12
THIN_EVERY = 24
_DORMANT, _REVIVED = -50.0, -25.0  # log shares
_NEIGHBOURS = 0.75  # ages within this ratio behave alike


@inlined
def _scale(dual: np.ndarray, factor: np.ndarray) -> None:
    """Multiply one dual by another."""
    for column in range(1, len(dual)):
        dual[column] = dual[column] * factor[0] + dual[0] * factor[column]
    dual[0] *= factor[0]


@inlined
def _respond(effect: np.void, theta: np.ndarray, branches: Branches, age: float, count: float) -> tuple[float, float]:
    """Set the duals KEPT and CHANCE. Return the log of the pace factor, and the slope of KEPT by the age."""
    duals, slopes, first = branches.duals, branches.slopes[-1], effect["first"]
    kept, log_pace, chance, by_age = call_formula(effect["response"], (age, count, theta, first, slopes))
    duals[KEPT, 0], duals[CHANCE, 0] = kept, chance
    for column in range(1, duals.shape[1]):
        parameter = column - 1 - first
        is_own = 0 <= parameter < effect["parameters"]
        duals[KEPT, column] = slopes[3 * parameter] if is_own else 0.0
        duals[CHANCE, column] = slopes[3 * parameter + 2] if is_own else 0.0
    return log_pace, by_age


@inlined
def _piece_row(rules: PackedModel, branches: Branches, memory: int, back: int) -> int:
    """Return the row of one of the pieces of age that an effect reaches, counting back from the latest."""
    if memory == WHOLE_PAST:
        return back
    row = branches.status[0]["newest"] - back
    return row if row > 0 else row + rules.memory


@deferred
def _respond_to_age(
    rules: PackedModel, effect: np.void, theta: np.ndarray, branches: Branches, branch: int, count: float
) -> None:
    """Set the dual KEPT for one branch, where the share that is kept depends on its age."""
    duals, memory = branches.duals, effect["memory"]
    for column in range(duals.shape[1]):
        duals[AGE, column] = 0.0
        for back in range(rules.memory + 1 if memory == WHOLE_PAST else memory):
            duals[AGE, column] += branches.pieces[branch, _piece_row(rules, branches, memory, back), column]
    by_age = _respond(effect, theta, branches, max(duals[AGE, 0], _JUST_ABOVE_ZERO * rules.unit), count)[1]
    for column in range(1, duals.shape[1]):
        duals[KEPT, column] += by_age * duals[AGE, column]


@inlined
def _reduce_age(rules: PackedModel, effect: np.void, theta: np.ndarray, branches: Branches, count: float) -> None:
    memory = effect["memory"]
    for branch in range(branches.status[0]["live"]):
        if effect["by_age"]:
            _respond_to_age(rules, effect, theta, branches, branch, count)
        for back in range(rules.memory + 1 if memory == WHOLE_PAST else memory):
            _scale(branches.pieces[branch, _piece_row(rules, branches, memory, back)], branches.duals[KEPT])


@deferred
def _mark_reduction(rules: PackedModel, branches: Branches) -> None:
    """Fade the earlier reductions of intensity, and add this repair's in place of the oldest."""
    reductions, duals = branches.reductions, branches.duals
    for row in range(len(reductions)):
        _scale(reductions[row], duals[KEPT])
    newest = int(branches.counts[REPAIR]) % rules.memory + 1 if rules.memory else 0
    if newest:
        reductions[newest] = 0.0
    hazard, removed = math.exp(duals[LOG_HAZARD, 0]), 1 - duals[KEPT, 0]
    reductions[newest, 0] += removed * hazard
    for column in range(1, duals.shape[1]):
        reductions[newest, column] += hazard * (removed * duals[LOG_HAZARD, column] - duals[KEPT, column])


@deferred
def _branch_off(branches: Branches, chance: float, interval: int) -> None:
    """Add a branch on which this action renewed the system."""
    status, weights, slopes = branches.status[0], branches.weights, branches.duals[CHANCE]
    new = status["live"]
    for column in range(1, weights.shape[1]):
        weights[new, column] = mean_slope(branches, column) + slopes[column] / chance
    make_new(branches, new, interval, chance)
    if chance >= 1:
        weights[new, 0] = 0.0
        move(branches, new, 0)
        status["live"] = 1
        return
    weights[new, 0], log_rest, odds = math.log(chance), math.log1p(-chance), 1 / (1 - chance)
    for branch in range(new):
        weights[branch, 0] += log_rest
        branches.each[branch]["share"] *= 1 - chance
        for column in range(1, weights.shape[1]):
            weights[branch, column] -= slopes[column] * odds
    status["live"] = new + 1


@inlined
def act(rules: PackedModel, theta: np.ndarray, branches: Branches, action: int, interval: int, coin: float) -> None:
    """Apply the action that ends `interval`. A `coin` in [0, 1) settles a repair that may be perfect."""
    effect, duals = rules.effects[action], branches.duals
    branches.counts[action] += 1
    log_pace = _respond(effect, theta, branches, rules.unit, branches.counts[action])[0]
    if effect["paced"]:
        duals[LOG_PACE, 0] += log_pace
        branches.status[0]["pace"] = math.exp(duals[LOG_PACE, 0])
        for parameter in range(effect["parameters"] if duals.shape[1] > 1 else 0):
            duals[LOG_PACE, 1 + effect["first"] + parameter] += branches.slopes[-1, 3 * parameter + 1]
    if action == REPAIR and rules.acts_on == ON_INTENSITY:
        _mark_reduction(rules, branches)
    elif effect["scales"]:
        _reduce_age(rules, effect, theta, branches, branches.counts[action])
    if effect["renews"]:
        duals[LOG_PACE], branches.status[0]["pace"] = 0.0, 1.0
        branches.reductions[:] = 0.0
        branches.counts[:] = 0.0
    chance = duals[CHANCE, 0]
    if coin != UNSEEN:
        chance = 1.0 if coin < chance else 0.0
    if chance > 0:
        _branch_off(branches, chance, interval)


@deferred
def thin(branches: Branches) -> None:
    """Merge negligible branches of like age into the oldest of them, which keeps long records linear.

    They are not dropped, because a long quiet spell or a burst can bring one back: see `has_revived`.
    """
    status, weights = branches.status[0], branches.weights
    kept = 0
    for branch in range(status["live"]):
        last = max(kept - 1, 0)
        dormant = kept > 0 and max(weights[branch, 0], weights[last, 0]) < _DORMANT
        older = age_of(branches, last, 0)
        if dormant and _NEIGHBOURS * older <= age_of(branches, branch, 0) <= older:
            weights[last, 0] = log_add(weights[last, 0], weights[branch, 0])
            branches.each[last]["thinned"] = 1
        else:
            move(branches, branch, kept)
            kept += 1
    status["live"], status["thin_at"], status["thinned"] = kept, kept + THIN_EVERY, 1


@inlined
def has_revived(branches: Branches) -> bool:
    """Tell whether a merged branch has come to matter, so that only the full sum is right."""
    revived = False
    for branch in range(branches.status[0]["live"]):
        revived |= branches.each[branch]["thinned"] != 0 and branches.weights[branch, 0] > _REVIVED
    return revived
