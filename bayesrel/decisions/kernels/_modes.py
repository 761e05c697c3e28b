"""One failure mode on many simulated paths at once. Between steps, each path's state is a row of numbers.

Modes differ in their pieces, so the steps of several are taken in turn from Python.
"""

import math

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel.decisions.kernels._life import PackedState
from bayesrel.decisions.kernels._planner import SINCE_ACTION
from bayesrel.decisions.kernels._state import recall
from bayesrel.processes.repair.kernels._ahead import accumulated
from bayesrel.processes.repair.kernels._branches import LOG_PACE, Branches, make_new, new_branches
from bayesrel.processes.repair.kernels._drift import log_step
from bayesrel.processes.repair.kernels._layout import NO_ACTION, PackedModel
from bayesrel.processes.repair.kernels._simulate import choose_branch, live_through, time_to_accumulate
from bayesrel.processes.repair.kernels._spells import drifts

# Columns of a state. Its counts of actions, reductions of intensity and pieces of age follow.
QUIET, _LOG_MULTIPLIER, _LOG_PACE, _NEWEST, _FIRST_COUNT = range(5)


@step
def _keep(branches: Branches, branch: int, state: np.ndarray) -> None:
    status, first = branches.status[0], _FIRST_COUNT + len(branches.counts)
    state[_LOG_MULTIPLIER], state[_NEWEST] = status["log_multiplier"], status["newest"]
    state[_LOG_PACE] = branches.duals[LOG_PACE, 0]
    for action in range(len(branches.counts)):
        state[_FIRST_COUNT + action] = branches.counts[action]
    for row in range(len(branches.reductions)):
        state[first + 2 * row], state[first + 2 * row + 1] = (
            branches.reductions[row, 0],
            branches.pieces[branch, row, 0],
        )


@step
def _resume(state: np.ndarray, branches: Branches) -> None:
    status, first = branches.status[0], _FIRST_COUNT + len(branches.counts)
    make_new(branches, 0, -1, 1.0)
    status["live"], status["newest"], branches.weights[0, 0] = 1, int(state[_NEWEST]), 0.0
    status["log_multiplier"], status["multiplier"] = state[_LOG_MULTIPLIER], math.exp(state[_LOG_MULTIPLIER])
    branches.duals[LOG_PACE, 0], status["pace"] = state[_LOG_PACE], math.exp(state[_LOG_PACE])
    for action in range(len(branches.counts)):
        branches.counts[action] = state[_FIRST_COUNT + action]
    for row in range(len(branches.reductions)):
        branches.reductions[row, 0], branches.pieces[0, row, 0] = state[first + 2 * row], state[first + 2 * row + 1]


@kernel
def present_states(
    setup: PackedState,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    rows: np.ndarray,
    systems: np.ndarray,
    coins: np.ndarray,
) -> np.ndarray:
    """Draw a state, given the record, for each path, which has a row of theta and a system."""
    rules, record = setup.rules, setup.record
    states = np.empty((len(rows), _FIRST_COUNT + len(rules.effects) + 2 * (rules.memory + 1)))
    branches = new_branches(rules, record.longest + 1, False)
    for path in range(len(rows)):
        row, system = rows[path], systems[path]
        quiet = states[path, QUIET] = setup.clocks[system, SINCE_ACTION]
        if path == 0 or row != rows[path - 1] or system != systems[path - 1]:
            recall(rules, record, theta[row], setup.windows[system], log_multipliers[row, system], quiet, branches)
        _keep(branches, choose_branch(branches, coins[path]), states[path])
    return states


@kernel
def times_to_failure(
    rules: PackedModel, theta: np.ndarray, rows: np.ndarray, states: np.ndarray, amounts: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """Return how long each path takes to accumulate its amount of intensity; infinity if longer than its limit."""
    times, branches = np.full(len(rows), np.inf), new_branches(rules, 1, False)
    for path in range(len(rows)):
        if limits[path] > 0:
            _resume(states[path], branches)
            at, quiet = theta[rows[path]], states[path, QUIET]
            goal = amounts[path] + (accumulated(rules, at, branches, 0, quiet)[0] if quiet > 0 else 0.0)
            times[path] = max(time_to_accumulate(rules, at, branches, 0, goal, quiet + limits[path]) - quiet, 0.0)
    return times


@kernel
def live_on(
    rules: PackedModel,
    theta: np.ndarray,
    rows: np.ndarray,
    states: np.ndarray,
    lengths: np.ndarray,
    actions: np.ndarray,
    coins: np.ndarray,
) -> np.ndarray:
    """Age each path by its length, and apply its action. Return the intensity that each has accumulated."""
    spent, branches = np.zeros(len(rows)), new_branches(rules, 1, False)
    for path in range(len(rows)):
        _resume(states[path], branches)
        at, quiet = theta[rows[path]], states[path, QUIET]
        if lengths[path] > 0:
            spent[path] = accumulated(rules, at, branches, 0, quiet + lengths[path])[0]
            spent[path] -= accumulated(rules, at, branches, 0, quiet)[0] if quiet > 0 else 0.0
        states[path, QUIET] += lengths[path]
        if actions[path] != NO_ACTION:
            live_through(rules, at, branches, states[path, QUIET], actions[path], coins[path])
            _keep(branches, 0, states[path])
            states[path, QUIET] = 0.0
    return spent


@kernel
def drift_on(
    rules: PackedModel, theta: np.ndarray, rows: np.ndarray, states: np.ndarray, failed: np.ndarray, coins: np.ndarray
) -> None:
    """Move the level of each path that has just failed, if a system's level drifts by itself."""
    for at, path in enumerate(failed):
        if drifts(rules, theta[rows[path]]) and not rules.shares_level:
            states[path, _LOG_MULTIPLIER] += log_step(theta[rows[path], rules.drift], coins[at])
