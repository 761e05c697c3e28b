"""When each policy calls for the next PM.

A planner sees only times and actions, and reckons the age with one set of parameter values, which need not be true.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import deferred, kernel, step
from bayesrel.decisions.kernels._state import recall
from bayesrel.processes.repair.kernels._action import UNSEEN, act
from bayesrel.processes.repair.kernels._ahead import outlast
from bayesrel.processes.repair.kernels._branches import Branches, age_of, move, new_branches, normalise
from bayesrel.processes.repair.kernels._interval import observe
from bayesrel.processes.repair.kernels._layout import MOST_NODES, REPAIR, PackedHistory, PackedModel, take_system
from bayesrel.processes.repair.kernels._simulate import live_through

# Kinds of rule. Those from AGE_LIMIT on need the planner's state.
NO_PM, INTERVAL, PERIODIC, AGE_LIMIT, INTENSITY_LIMIT, ADAPTIVE = range(6)

# Entries of a clock: the times since the latest action and the latest PM, and the delay that was last planned.
# From ROUTINES on come three for each routine PM, which goes on beside the rule: the wait, the spacing and the action.
SINCE_ACTION, SINCE_PM, LAST_DELAY, ROUTINES = range(4)
WAIT, SPACING, ACTION, ROUTINE_SIZE = range(4)

_NODES, _WEIGHTS = (tuple(column.tolist()) for column in np.polynomial.legendre.leggauss(5))
_SURELY_FAILED = 1e-5
_NEGLIGIBLE, _ALIKE = 1e-4, 0.08


class Rule(NamedTuple):
    kind: int
    setting: float  # for ADAPTIVE, the PM's cost over what a failure costs beyond it
    action: int


@step
def _urgency(rules: PackedModel, theta: np.ndarray, planner: Branches, rule: Rule, delay: float) -> tuple[float, float]:
    """Return the log of what the rule holds against its setting, over that setting; and the survival."""
    survival, measure = outlast(rules, theta, planner, delay)
    if rule.kind == ADAPTIVE:
        # The cost over one gap is least where intensity · ∫ G - (1 - G) reaches the setting.
        area = 0.0
        for node in range(len(_NODES)):
            area += delay / 2 * _WEIGHTS[node] * outlast(rules, theta, planner, delay * (1 + _NODES[node]) / 2)[0]
        measure = measure * area - (1 - survival)
    return min(math.log(max(measure / rule.setting, 1e-30)), 70.0), survival


@deferred
def _first_crossing(rules: PackedModel, theta: np.ndarray, planner: Branches, rule: Rule, guess: float) -> float:
    """Return the delay at which the urgency passes zero: bracketed by strides in its log, then by false position."""
    if rule.kind == INTENSITY_LIMIT and _urgency(rules, theta, planner, rule, 1e-9 * rules.unit)[0] >= 0:
        return 0.0
    low, high, below, above = -np.inf, np.inf, 0.0, 0.0
    position, stride = math.log(guess), 0.2
    for attempt in range(60):
        urgency, survival = _urgency(rules, theta, planner, rule, math.exp(position))
        if abs(urgency) < 1e-3 or high - low < 1e-3:
            return math.exp(position)
        if urgency > 0:
            high, above = position, urgency
        elif high == np.inf and (survival < _SURELY_FAILED or stride > 30):
            return np.inf
        else:
            low, below = position, urgency
        if high - low < np.inf:
            share = min(max(below / (below - above), 0.02 if below > -20 else 0.5), 0.98)
            # False position can crawl. Thirty halvings close any bracket.
            position = low + (high - low) * (share if attempt < 30 else 0.5)
        else:
            position += stride if urgency < 0 else -stride
            stride *= 2
    return math.exp(position)


@step
def time_to_pm(rules: PackedModel, theta: np.ndarray, planner: Branches, rule: Rule, clock: np.ndarray) -> float:
    """Return the time to the next PM if nothing fails first; below zero if it is overdue."""
    if rule.kind == NO_PM:
        return np.inf
    if rule.kind == PERIODIC:
        return rule.setting - clock[SINCE_PM]
    delay = rule.setting
    if rule.kind == AGE_LIMIT:
        for branch in range(planner.status[0]["live"]):
            delay -= planner.each[branch]["share"] * age_of(planner, branch, 0)
        delay /= planner.status[0]["pace"]
    elif rule.kind != INTERVAL:
        guess = clock[LAST_DELAY] if 0 < clock[LAST_DELAY] < np.inf else rules.unit / 4
        delay = clock[LAST_DELAY] = _first_crossing(rules, theta, planner, rule, guess)
    return delay - clock[SINCE_ACTION]


@deferred
def take_note(rules: PackedModel, theta: np.ndarray, planner: Branches, length: float, action: int) -> None:
    """Let the planner see a gap and the action that ends it."""
    if planner.status[0]["live"] == 1 and not rules.branching:
        live_through(rules, theta, planner, length, action, UNSEEN)
        return
    observe(rules, theta, planner, length, action == REPAIR, False)
    act(rules, theta, planner, action, 0, UNSEEN)
    # A life has no end, so unlikely branches are dropped, and those of like age merged.
    each, kept = planner.each, 0
    for branch in range(planner.status[0]["live"]):
        share, last = each[branch]["share"], max(kept - 1, 0)
        age = age_of(planner, last, 0)
        if kept and (kept >= MOST_NODES or abs(age_of(planner, branch, 0) - age) <= _ALIKE * age):
            each[last]["share"] += share
            for row in range(planner.pieces.shape[1]):
                gap = planner.pieces[branch, row, 0] - planner.pieces[last, row, 0]
                planner.pieces[last, row, 0] += gap * share / each[last]["share"]
        elif share > _NEGLIGIBLE:
            move(planner, branch, kept)
            kept += 1
    planner.status[0]["live"] = max(kept, 1)
    for branch in range(kept):
        planner.weights[branch, 0] = math.log(each[branch]["share"])
    normalise(planner)


@kernel
def times_to_pm(
    rules: PackedModel,
    record: PackedHistory,
    windows: np.ndarray,
    clocks: np.ndarray,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    rule: Rule,
) -> np.ndarray:
    """Return the time to the next PM from the end of each window."""
    times, planner = np.empty(len(windows)), new_branches(rules, record.longest, False)
    system_theta = theta.copy()
    for system in range(len(windows)):
        take_system(record, theta, windows[system]["system"], system_theta)
        recall(rules, record, system_theta, windows[system], log_multipliers[system], 0.0, planner)
        times[system] = time_to_pm(rules, system_theta, planner, rule, clocks[system].copy())
    return times
