"""A system's state just after its latest action, and what that says of the gap to come.

The time since that action is carried beside the state, not in it: `ara1` and `trp` reckon from action to action.
"""

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel.processes.repair.kernels._action import UNSEEN
from bayesrel.processes.repair.kernels._ahead import accumulated, outlast
from bayesrel.processes.repair.kernels._branches import LOG_PACE, Branches, new_branches, normalise
from bayesrel.processes.repair.kernels._conditions import pass_changes, set_condition
from bayesrel.processes.repair.kernels._layout import NO_ACTION, NO_CONDITION, PackedHistory, PackedModel, take_system
from bayesrel.processes.repair.kernels._opening import open_window
from bayesrel.processes.repair.kernels._simulate import NEVER, live_through, time_to_accumulate
from bayesrel.processes.repair.kernels._walk import finish, take_in


@step
def recall(
    rules: PackedModel,
    record: PackedHistory,
    theta: np.ndarray,
    window: np.void,
    log_multiplier: float,
    quiet: float,
    branches: Branches,
) -> None:
    """Take in a window up to its latest action, and weigh the branches by a `quiet` spell since.

    From then on the system has its own covariates, whatever they were before.
    """
    for may_thin in (rules.branching, False):
        open_window(rules, theta, window, log_multiplier, branches)
        sound = True
        for interval in range(window["first"], window["end"]):
            if record.actions[interval] != NO_ACTION and rules.is_plain:
                live_through(rules, theta, branches, record.lengths[interval], record.actions[interval], UNSEEN)
            elif record.actions[interval] != NO_ACTION:
                take_in(rules, record, theta, branches, interval, True, False)
                sound &= finish(rules, record, theta, branches, interval, may_thin)
        if sound:
            break
    if quiet > 0:
        pass_changes(rules, theta, branches, quiet)
        for branch in range(branches.status[0]["live"]):
            branches.weights[branch, 0] -= accumulated(rules, theta, branches, branch, quiet)[0]
        normalise(branches)
    set_condition(rules, theta, branches, NO_CONDITION)


@step
def copy_state(source: Branches, first: int, count: int, target: Branches) -> None:
    """Copy `count` branches, from `first` on, with all that they share."""
    target.status[0] = source.status[0]
    target.status[0]["live"], target.duals[LOG_PACE, 0] = count, source.duals[LOG_PACE, 0]
    for action in range(len(source.counts)):
        target.counts[action] = source.counts[action]
    for row in range(len(source.reductions)):
        target.reductions[row, 0] = source.reductions[row, 0]
    for branch in range(count):
        target.each[branch], target.weights[branch, 0] = source.each[first + branch], source.weights[first + branch, 0]
        for row in range(source.pieces.shape[1]):
            target.pieces[branch, row, 0] = source.pieces[first + branch, row, 0]
    if count == 1:
        target.each[0]["share"], target.weights[0, 0] = 1.0, 0.0


@kernel
def first_lives(
    rules: PackedModel, new: np.ndarray, theta: np.ndarray, log_multipliers: np.ndarray, amount: float, ages: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how long a new system takes to accumulate `amount` of intensity, at each row of theta.

    Also return what it has accumulated, and its intensity, at that row of `ages`.
    """
    lives, found = np.empty(len(theta)), np.empty((2, len(theta), ages.shape[1]))
    branches = new_branches(rules, 1, False)
    for row in range(len(theta)):
        open_window(rules, theta[row], new[0], log_multipliers[row], branches)
        lives[row] = time_to_accumulate(rules, theta[row], branches, 0, amount, NEVER * rules.unit)
        for column in range(ages.shape[1]):
            found[0, row, column], found[1, row, column] = accumulated(
                rules, theta[row], branches, 0, ages[row, column]
            )
    return lives, found


@kernel
def gap_survivals(
    rules: PackedModel,
    record: PackedHistory,
    windows: np.ndarray,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    lengths: np.ndarray,
) -> np.ndarray:
    """Return the survival of the gap after each window's latest action, averaged over the rows."""
    survivals, branches = np.zeros((len(windows), len(lengths))), new_branches(rules, record.longest, False)
    for row in range(len(theta)):
        at = theta[row].copy()
        for system in range(len(windows)):
            take_system(record, theta[row], windows[system]["system"], at)
            recall(rules, record, at, windows[system], log_multipliers[row, system], 0.0, branches)
            for column in range(len(lengths)):
                survival = outlast(rules, at, branches, lengths[column])[0]
                survivals[system, column] += survival / len(theta)
                if survival < 1e-9:
                    break
    return survivals
