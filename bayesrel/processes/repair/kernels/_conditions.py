"""Covariates that change between two actions. They change the multiplier on the intensity, and not the age."""

import math

import numpy as np

from bayesrel._jit._compile import deferred, inlined
from bayesrel.processes.repair.kernels._branches import CONDITION, SPENT, Branches
from bayesrel.processes.repair.kernels._interval import span
from bayesrel.processes.repair.kernels._layout import BY_LOG_MULTIPLIER, JUST_BEFORE, NO_CONDITION, PackedModel


@deferred
def set_condition(rules: PackedModel, theta: np.ndarray, branches: Branches, condition: int) -> None:
    """Put a row of conditions in force. The dual CONDITION holds what it adds to the log multiplier."""
    status, dual, added = branches.status[0], branches.duals[CONDITION], 0.0
    for covariate in range(rules.conditions.shape[1] - 1):
        value = 0.0 if condition == NO_CONDITION else rules.conditions[condition, 1 + covariate]
        added += value * theta[rules.first_coefficient + covariate]
        if len(dual) > 1:
            dual[1 + rules.slots + covariate] = value
    status["log_multiplier"] += added - dual[0]
    status["multiplier"], status["condition"], dual[0] = math.exp(status["log_multiplier"]), condition, added
    if condition == NO_CONDITION:
        status["end_condition"] = 0


@inlined
def next_change(rules: PackedModel, branches: Branches, within: float) -> float:
    """Return how long after the latest action the conditions next change; infinity if not `within` that time."""
    status = branches.status[0]
    if status["condition"] + 1 >= status["end_condition"]:
        return np.inf
    time = rules.conditions[status["condition"] + 1, 0]
    return max(time - status["clock"], 0.0) if time < (status["clock"] + within) * JUST_BEFORE else np.inf


@deferred
def pass_changes(rules: PackedModel, theta: np.ndarray, branches: Branches, length: float) -> None:
    """Put in force each change within `length` of the latest action.

    The whole interval will be charged at the last multiplier, so each change here makes up for the time before it.
    """
    status, duals, weights = branches.status[0], branches.duals, branches.weights
    while next_change(rules, branches, length) < np.inf:
        offset = next_change(rules, branches, length)
        before, row = status["multiplier"], status["condition"]
        set_condition(rules, theta, branches, row + 1)
        after = status["multiplier"]
        for branch in range(status["live"] if offset > 0 else 0):
            span(rules, theta, branches, branch, offset, False)
            for column in range(duals.shape[1]):
                weights[branch, column] -= (before - after) * duals[SPENT, column]
            if duals.shape[1] > 1:
                weights[branch, BY_LOG_MULTIPLIER] -= (before - after) * duals[SPENT, 0]
                for at in range(1, rules.conditions.shape[1]):
                    slope = before * rules.conditions[row, at] - after * rules.conditions[row + 1, at]
                    weights[branch, rules.slots + at] -= slope * duals[SPENT, 0]
