"""The log-likelihood of one system, at a given log multiplier."""

import numpy as np

from bayesrel._jit._compile import inlined, step
from bayesrel.processes.repair.kernels._action import UNSEEN, act, has_revived, thin
from bayesrel.processes.repair.kernels._branches import RESULT, Branches, mean_slope
from bayesrel.processes.repair.kernels._conditions import pass_changes
from bayesrel.processes.repair.kernels._interval import observe
from bayesrel.processes.repair.kernels._layout import (
    BY_INITIAL_AGE,
    EVENTS,
    NO_ACTION,
    REPAIR,
    PackedHistory,
    PackedModel,
)
from bayesrel.processes.repair.kernels._opening import open_window
from bayesrel.processes.repair.kernels._spans import span_term

# Rows of the array that takes each interval's own results. With no columns, none are computed.
TERM, RESIDUAL = 0, 1


@inlined
def take_in(
    rules: PackedModel,
    record: PackedHistory,
    theta: np.ndarray,
    branches: Branches,
    interval: int,
    with_failures: bool,
    detailed: bool,
) -> tuple[float, float]:
    failed = with_failures and record.actions[interval] == REPAIR
    if branches.status[0]["end_condition"]:
        pass_changes(rules, theta, branches, record.lengths[interval])
    return observe(rules, theta, branches, record.lengths[interval], failed, detailed)


@inlined
def finish(
    rules: PackedModel, record: PackedHistory, theta: np.ndarray, branches: Branches, interval: int, may_thin: bool
) -> bool:
    """Apply the action that ends an interval. False if thinning has lost something, and the window must be redone."""
    status = branches.status[0]
    sound = not (status["thinned"] and has_revived(branches))
    if record.actions[interval] != NO_ACTION:
        act(rules, theta, branches, record.actions[interval], interval, UNSEEN)
    if may_thin and status["live"] >= status["thin_at"]:
        thin(branches)
    return sound


@inlined
def _walk_window(
    rules: PackedModel,
    record: PackedHistory,
    theta: np.ndarray,
    window: np.void,
    log_multiplier: float,
    branches: Branches,
    with_failures: bool,
    intervals: np.ndarray,
    may_thin: bool,
) -> float:
    """Return the window's log-likelihood, or NaN if thinning has lost something that matters."""
    detailed = intervals.shape[1] > 0
    total = opening = open_window(rules, theta, window, log_multiplier, branches)
    for interval in range(window["first"], window["end"]):
        term, residual = take_in(rules, record, theta, branches, interval, with_failures, detailed)
        total += term
        if detailed:
            intervals[TERM, interval] = term + (opening if interval == window["first"] else 0.0)
            intervals[RESIDUAL, interval] = residual
        if not finish(rules, record, theta, branches, interval, may_thin):
            return np.nan
    return total


@step
def walk_system(
    rules: PackedModel,
    record: PackedHistory,
    theta: np.ndarray,
    system: int,
    log_multiplier: float,
    branches: Branches,
    with_failures: bool,
    intervals: np.ndarray,
    gradient: np.ndarray,
    weight: float,
) -> float:
    """Return a system's log-likelihood, and add `weight` times its gradient by theta to `gradient`.

    The dual RESULT is left holding its derivatives. Without failures, it is minus the accumulated intensity.
    """
    result, total = branches.duals[RESULT], 0.0
    result[:] = 0.0
    for index in range(record.first_window[system], record.first_window[system + 1]):
        window, value, may_thin = record.windows[index], np.nan, rules.branching
        if record.layout != EVENTS:
            value, spent = span_term(rules, record, theta, window, log_multiplier, branches, with_failures)
            total += value
            if intervals.shape[1]:
                intervals[TERM, window["first"]], intervals[RESIDUAL, window["first"]] = value, spent
            continue
        for _ in range(2):
            if np.isnan(value):
                value = _walk_window(
                    rules, record, theta, window, log_multiplier, branches, with_failures, intervals, may_thin
                )
                may_thin = False
        total += value
        for column in range(1, len(result)):
            result[column] += mean_slope(branches, column)
        if len(result) > 1 and weight != 0 and window["initial_age"] >= 0:
            gradient[window["initial_age"]] += weight * mean_slope(branches, BY_INITIAL_AGE)
    if len(result) > 1 and weight != 0:
        for slot in range(rules.slots):
            gradient[slot] += weight * result[1 + slot]
        for covariate in range(rules.conditions.shape[1] - 1):
            gradient[rules.first_coefficient + covariate] += weight * result[1 + rules.slots + covariate]
    return total if total < np.inf else -np.inf
