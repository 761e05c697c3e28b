"""What the branches say of the time after their latest action."""

import math

import numpy as np

from bayesrel._jit._compile import inlined, kernel, step
from bayesrel._jit._machine_code import call_formula
from bayesrel.processes.repair.kernels._branches import LOG_INTENSITY, SPENT, Branches, age_of, new_branches
from bayesrel.processes.repair.kernels._conditions import next_change, set_condition
from bayesrel.processes.repair.kernels._interval import span
from bayesrel.processes.repair.kernels._layout import CANCELLED, ON_AGE, PackedHistory, PackedModel
from bayesrel.processes.repair.kernels._opening import open_window
from bayesrel.processes.repair.kernels._walk import finish, take_in


@inlined
def present_point(rules: PackedModel, theta: np.ndarray, branches: Branches, branch: int) -> tuple[float, float]:
    """Return a branch's virtual age, and the baseline's H there. The branches must keep no slopes."""
    seen, age = branches.each[branch], age_of(branches, branch, 0)
    if age == 0:
        return 0.0, 0.0
    if age != seen["seen_age"]:
        seen["cumulative"], seen["hazard"], _, _ = call_formula(rules.hazard_without_log, (age, 0.0, theta, 0, theta))
        seen["seen_age"] = age
    return age, seen["cumulative"]


@step
def accumulated(
    rules: PackedModel, theta: np.ndarray, branches: Branches, branch: int, length: float
) -> tuple[float, float]:
    """Return the intensity that one branch accumulates over `length`, and the intensity at its end."""
    multiplier, pace = branches.status[0]["multiplier"], branches.status[0]["pace"]
    if rules.acts_on == ON_AGE:
        age, before = present_point(rules, theta, branches, branch)
        after, hazard, _, _ = call_formula(rules.hazard_without_log, (age + pace * length, 0.0, theta, 0, theta))
        if after - before >= CANCELLED * after:
            return multiplier * (after - before), multiplier * pace * hazard
    span(rules, theta, branches, branch, length, False)
    return multiplier * branches.duals[SPENT, 0], multiplier * math.exp(branches.duals[LOG_INTENSITY, 0])


@step
def outlast(rules: PackedModel, theta: np.ndarray, branches: Branches, length: float) -> tuple[float, float]:
    """Return, over all branches, the probability that the gap outlasts `length`, and the filtered intensity then."""
    survival, density, intensity = 0.0, 0.0, 0.0
    for branch in range(branches.status[0]["live"]):
        spent, intensity = accumulated(rules, theta, branches, branch, length)
        alive = branches.each[branch]["share"] * math.exp(-spent)
        if alive > 0:
            survival, density = survival + alive, density + alive * intensity
    return survival, density / survival if survival > 0 else intensity


@kernel
def along_window(
    rules: PackedModel,
    record: PackedHistory,
    window: np.ndarray,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    shares: np.ndarray,
) -> np.ndarray:
    """Return the intensity given the past and the mean virtual age, as (which, row of theta, interval, share)."""
    first, end = window[0]["first"], window[0]["end"]
    found, branches = np.empty((2, len(theta), end - first, len(shares))), new_branches(rules, record.longest, False)
    for row in range(len(theta)):
        open_window(rules, theta[row], window[0], log_multipliers[row], branches)
        for interval in range(first, end):
            age, condition = 0.0, branches.status[0]["condition"]
            for branch in range(branches.status[0]["live"]):
                age += branches.each[branch]["share"] * age_of(branches, branch, 0)
            for point in range(len(shares)):
                length = shares[point] * record.lengths[interval]
                while next_change(rules, branches, length) < np.inf:
                    set_condition(rules, theta[row], branches, branches.status[0]["condition"] + 1)
                found[0, row, interval - first, point] = outlast(rules, theta[row], branches, length)[1]
                found[1, row, interval - first, point] = age + branches.status[0]["pace"] * length
            set_condition(rules, theta[row], branches, condition)
            take_in(rules, record, theta[row], branches, interval, True, False)
            finish(rules, record, theta[row], branches, interval, rules.branching)
    return found
