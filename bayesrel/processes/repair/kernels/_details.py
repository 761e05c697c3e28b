"""What each interval says, at each of many parameter values."""

import math

import numpy as np

from bayesrel._jit._compile import allocating, kernel
from bayesrel.processes.repair.kernels._branches import Branches, new_branches
from bayesrel.processes.repair.kernels._conditions import set_condition
from bayesrel.processes.repair.kernels._drift import drifting_log_likelihood
from bayesrel.processes.repair.kernels._layout import PackedHistory, PackedModel, take_system
from bayesrel.processes.repair.kernels._opening import open_window
from bayesrel.processes.repair.kernels._simulate import choose_branch, time_to_failure
from bayesrel.processes.repair.kernels._spells import drifts
from bayesrel.processes.repair.kernels._walk import finish, take_in, walk_system


@kernel
def interval_results(
    rules: PackedModel, record: PackedHistory, theta: np.ndarray, log_multipliers: np.ndarray
) -> np.ndarray:
    """Return each interval's log density given the past, and its residual, at each row of theta."""
    results = np.zeros((len(theta), 2, len(record.lengths) + 1))[:, :, :-1]
    branches = new_branches(rules, record.longest, False)
    for row in range(len(theta)):
        at = theta[row].copy()
        if drifts(rules, at):
            drifting_log_likelihood(
                rules, record, np.empty((0, 0)), at, log_multipliers[row].copy(), results[row], at[:0], at[:0]
            )
            continue
        for system in range(log_multipliers.shape[1]):
            log_multiplier = log_multipliers[row, system]
            take_system(record, theta[row], system, at)
            walk_system(rules, record, at, system, log_multiplier, branches, True, results[row], at, 0.0)
    return results


@kernel
def replicate_gaps(
    rules: PackedModel,
    record: PackedHistory,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    levels: np.ndarray,
    limits: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw each interval's length given the observed past, cut at `limits`, for each row of theta.

    `levels` has a draw of a drifting level for each row and interval; or it has no columns.
    """
    gaps = np.zeros((len(theta), len(limits)))
    branches = new_branches(rules, record.longest, False)
    for row in range(len(theta)):
        at = theta[row].copy()
        for window in record.windows:
            take_system(record, theta[row], window["system"], at)
            for may_thin in (rules.branching, False):
                open_window(rules, at, window, log_multipliers[row, window["system"]], branches)
                sound = True
                for interval in range(window["first"], window["end"]):
                    if limits[interval] > 0:
                        branch, amount = choose_branch(branches, rng.random()), rng.standard_exponential()
                        amount /= levels[row, interval] if levels.shape[1] else 1.0
                        condition = branches.status[0]["condition"]
                        gap = time_to_failure(rules, at, branches, branch, amount, limits[interval])
                        set_condition(rules, at, branches, condition)
                        gaps[row, interval] = min(gap, limits[interval])
                    take_in(rules, record, at, branches, interval, True, False)
                    sound &= finish(rules, record, at, branches, interval, may_thin)
                if sound:
                    break
    return gaps


@kernel
def renewal_chances(
    rules: PackedModel, record: PackedHistory, theta: np.ndarray, log_multipliers: np.ndarray
) -> np.ndarray:
    """Return the probability that each action renewed the system given the whole record, averaged over the rows."""
    chances, total = np.zeros(len(record.lengths)), np.zeros(len(record.lengths))
    branches = new_branches(rules, record.longest, False)
    for row in range(len(theta)):
        at = theta[row].copy()
        for window in record.windows:
            take_system(record, theta[row], window["system"], at)
            for may_thin in (True, False):
                if _smooth(
                    rules,
                    record,
                    at,
                    window,
                    log_multipliers[row, window["system"]],
                    branches,
                    chances,
                    may_thin,
                ):
                    break
        total += chances
    return total / len(theta)


@allocating
def _smooth(
    rules: PackedModel,
    record: PackedHistory,
    theta: np.ndarray,
    window: np.void,
    log_multiplier: float,
    branches: Branches,
    chances: np.ndarray,
    may_thin: bool,
) -> bool:
    first, end = window["first"], window["end"]
    births, log_shares, offsets = [0][:0], [0.0][:0], [0]
    open_window(rules, theta, window, log_multiplier, branches)
    for interval in range(first, end):
        take_in(rules, record, theta, branches, interval, True, False)
        for branch in range(branches.status[0]["live"]):
            births.append(branches.each[branch]["birth"])
            log_shares.append(branches.weights[branch, 0])
        offsets.append(len(births))
        if not finish(rules, record, theta, branches, interval, may_thin):
            return False
    # Backwards: chances[b] is the probability that the renewal after interval b is the latest one at the
    # interval in hand. A renewal hides the past, so its chance passes to the branches as they stood before it.
    chances[first:end] = 0.0
    for branch in range(branches.status[0]["live"]):
        if branches.each[branch]["birth"] >= 0:
            chances[branches.each[branch]["birth"]] = branches.each[branch]["share"]
    for interval in range(end - 1, first - 1, -1):
        for entry in range(offsets[interval - first], offsets[interval - first + 1]):
            if births[entry] >= 0:
                chances[births[entry]] += chances[interval] * math.exp(log_shares[entry])
    return True
