"""What a repair or a PM does to the branches."""

import math

import numpy as np

from bayesrel._compiled import inlined, step
from bayesrel.models.kernels._branches import LOG_HAZARD, LOG_PACE, Branches, age_of, make_new, mean_slope, move
from bayesrel.models.kernels._layout import (
    BY_FIRST_EFFECT,
    FIRST_EFFECT,
    ON_INTENSITY,
    REPAIR,
    WHOLE_PAST,
    Rules,
    call_response,
)
from bayesrel.models.kernels._special import log_add

UNSEEN = -1.0  # in place of a coin: follow both outcomes of a repair that may be perfect

THIN_EVERY = 24
_DORMANT, _REVIVED = -50.0, -25.0  # log shares
_NEIGHBOURS = 0.75  # ages within this ratio behave alike


@inlined
def _scale(dual: np.ndarray, factor: float, slope: float, column: int) -> None:
    value = dual[0]
    for index in range(len(dual)):
        dual[index] *= factor
    if len(dual) > 1:
        dual[column] += slope * value


@inlined
def _reduce_age(rules: Rules, branches: Branches, memory: int, keep: float, slope: float, column: int) -> None:
    whole = memory == WHOLE_PAST
    for branch in range(branches.status[0]["live"]):
        row = rules.memory if whole else branches.status[0]["newest"]
        for _ in range(rules.memory + 1 if whole else memory):
            _scale(branches.pieces[branch, row], keep, slope, column)
            row = row - 1 if whole or row > 1 else rules.memory


@inlined
def _mark_reduction(rules: Rules, branches: Branches, keep: float, slope: float) -> None:
    """Fade the earlier reductions of intensity, and add this repair's in place of the oldest."""
    reductions, duals = branches.reductions, branches.duals
    for row in range(len(reductions)):
        _scale(reductions[row], keep, slope, BY_FIRST_EFFECT)
    newest = int(branches.counts[REPAIR]) % rules.memory + 1 if rules.memory else 0
    if newest:
        reductions[newest] = 0.0
    hazard = math.exp(duals[LOG_HAZARD, 0])
    for column in range(duals.shape[1]):
        reductions[newest, column] += (1 - keep) * hazard * (duals[LOG_HAZARD, column] if column else 1.0)
    if duals.shape[1] > 1:
        reductions[newest, BY_FIRST_EFFECT] -= slope * hazard


@inlined
def _branch_off(branches: Branches, chance: float, slope: float, column: int, stretch: int) -> None:
    """Add a branch on which this action renewed the system."""
    status, weights = branches.status[0], branches.weights
    new, with_gradient = status["live"], weights.shape[1] > 1
    for index in range(1, weights.shape[1]):
        weights[new, index] = mean_slope(branches, index)
    if with_gradient:
        weights[new, column] += slope / chance
    make_new(branches, new, stretch, chance)
    if chance == 1:
        weights[new, 0] = 0.0
        move(branches, new, 0)
        status["live"] = 1
        return
    weights[new, 0], log_rest = math.log(chance), math.log1p(-chance)
    for branch in range(new):
        weights[branch, 0] += log_rest
        branches.each[branch]["share"] *= 1 - chance
        if with_gradient:
            weights[branch, column] -= slope / (1 - chance)
    status["live"] = new + 1


@inlined
def act(rules: Rules, theta: np.ndarray, branches: Branches, action: int, stretch: int, coin: float) -> None:
    """Apply the action that ends `stretch`. A `coin` in [0, 1) settles a repair that may be perfect."""
    effect, column = rules.effects[action], BY_FIRST_EFFECT + action
    branches.counts[action] += 1
    response = call_response(effect["response"], (theta[FIRST_EFFECT + action], branches.counts[action]))
    keep, keep_slope, pace_step, pace_slope, chance, chance_slope = response
    if action == REPAIR and rules.acts_on == ON_INTENSITY:
        _mark_reduction(rules, branches, keep, keep_slope)
    elif keep != 1 or keep_slope != 0:
        _reduce_age(rules, branches, effect["memory"], keep, keep_slope, column)
    if pace_step != 0 or pace_slope != 0:
        branches.duals[LOG_PACE, 0] += pace_step
        branches.status[0]["pace"] = math.exp(branches.duals[LOG_PACE, 0])
        if branches.duals.shape[1] > 1:
            branches.duals[LOG_PACE, column] += pace_slope
    if effect["renews"]:
        branches.duals[LOG_PACE], branches.status[0]["pace"] = 0.0, 1.0
        branches.reductions[:] = 0.0
        branches.counts[:] = 0.0
    if coin != UNSEEN:
        chance = 1.0 if coin < chance else 0.0
    if chance > 0:
        _branch_off(branches, chance, chance_slope, column, stretch)


@step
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
    """Whether a merged branch has come to matter, so that only the full sum is right."""
    revived = False
    for branch in range(branches.status[0]["live"]):
        revived |= branches.each[branch]["thinned"] != 0 and branches.weights[branch, 0] > _REVIVED
    return revived
