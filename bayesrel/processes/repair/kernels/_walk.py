"""The log-likelihood of one system, at a given shift."""

import numpy as np

from bayesrel._jit._compile import merged, step
from bayesrel.processes.repair.kernels._action import UNSEEN, act, has_revived, thin
from bayesrel.processes.repair.kernels._branches import RESULT, Branches, mean_slope
from bayesrel.processes.repair.kernels._interval import observe
from bayesrel.processes.repair.kernels._layout import BY_INITIAL_AGE, NO_ACTION, REPAIR, Record, Rules
from bayesrel.processes.repair.kernels._opening import open_window

# Rows of the array that takes each stretch's own results. With no columns, none are computed.
TERM, RESIDUAL = 0, 1


@merged
def take_in(
    rules: Rules,
    record: Record,
    theta: np.ndarray,
    branches: Branches,
    stretch: int,
    with_failures: bool,
    detailed: bool,
) -> tuple[float, float]:
    failed = with_failures and record.actions[stretch] == REPAIR
    return observe(rules, theta, branches, record.lengths[stretch], failed, detailed)


@merged
def finish(rules: Rules, record: Record, theta: np.ndarray, branches: Branches, stretch: int, may_thin: bool) -> bool:
    """Apply the action that ends a stretch. False if thinning has lost something, and the window must be redone."""
    status = branches.status[0]
    sound = not (status["thinned"] and has_revived(branches))
    if record.actions[stretch] != NO_ACTION:
        act(rules, theta, branches, record.actions[stretch], stretch, UNSEEN)
    if may_thin and status["live"] >= status["thin_at"]:
        thin(branches)
    return sound


@step
def _walk_window(
    rules: Rules,
    record: Record,
    theta: np.ndarray,
    window: np.void,
    shift: float,
    branches: Branches,
    with_failures: bool,
    stretches: np.ndarray,
    may_thin: bool,
) -> float:
    """The window's log-likelihood, or NaN if thinning has lost something that matters."""
    detailed = stretches.shape[1] > 0
    total = opening = open_window(rules, theta, window, shift, branches)
    for stretch in range(window["first"], window["end"]):
        term, residual = take_in(rules, record, theta, branches, stretch, with_failures, detailed)
        total += term
        if detailed:
            stretches[TERM, stretch] = term + (opening if stretch == window["first"] else 0.0)
            stretches[RESIDUAL, stretch] = residual
        if not finish(rules, record, theta, branches, stretch, may_thin):
            return np.nan
    return total


@step
def walk_system(
    rules: Rules,
    record: Record,
    theta: np.ndarray,
    system: int,
    shift: float,
    branches: Branches,
    with_failures: bool,
    stretches: np.ndarray,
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
        for _ in range(2):
            if np.isnan(value):
                value = _walk_window(rules, record, theta, window, shift, branches, with_failures, stretches, may_thin)
                may_thin = False
        total += value
        for column in range(1, len(result)):
            result[column] += mean_slope(branches, column)
        if len(result) > 1 and weight != 0 and window["initial_age"] >= 0:
            gradient[window["initial_age"]] += weight * mean_slope(branches, BY_INITIAL_AGE)
    if len(result) > 1 and weight != 0:
        for slot in range(rules.slots):
            gradient[slot] += weight * result[1 + slot]
    return total if total < np.inf else -np.inf
