"""What each stretch says, at each of many parameter values."""

import math

import numpy as np

from bayesrel._jit._compile import kernel, merged
from bayesrel.processes.repair.kernels._branches import Branches, new_branches
from bayesrel.processes.repair.kernels._layout import Record, Rules
from bayesrel.processes.repair.kernels._opening import open_window
from bayesrel.processes.repair.kernels._simulate import choose_branch, time_to_accumulate
from bayesrel.processes.repair.kernels._walk import finish, take_in, walk_system


@kernel
def stretch_results(rules: Rules, record: Record, theta: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """For each row of theta and shifts: each stretch's log density given the past, and its residual."""
    results = np.empty((len(theta), 2, len(record.lengths) + 1))[:, :, :-1]
    branches = new_branches(rules, record.longest, False)
    for row in range(len(theta)):
        for system in range(shifts.shape[1]):
            at, shift = theta[row], shifts[row, system]
            walk_system(rules, record, at, system, shift, branches, True, results[row], at, 0.0)
    return results


@kernel
def replicate_gaps(
    rules: Rules, record: Record, theta: np.ndarray, shifts: np.ndarray, limits: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """For each row of theta and shifts: a draw of each stretch's length given the observed past, cut at `limits`."""
    gaps = np.zeros((len(theta), len(limits)))
    branches = new_branches(rules, record.longest, False)
    for row in range(len(theta)):
        for window in record.windows:
            for may_thin in (rules.branching, False):
                open_window(rules, theta[row], window, shifts[row, window["system"]], branches)
                sound = True
                for stretch in range(window["first"], window["end"]):
                    if limits[stretch] > 0:
                        branch, amount = choose_branch(branches, rng.random()), rng.standard_exponential()
                        gap = time_to_accumulate(rules, theta[row], branches, branch, amount, limits[stretch])
                        gaps[row, stretch] = min(gap, limits[stretch])
                    take_in(rules, record, theta[row], branches, stretch, True, False)
                    sound &= finish(rules, record, theta[row], branches, stretch, may_thin)
                if sound:
                    break
    return gaps


@kernel
def renewal_chances(rules: Rules, record: Record, theta: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The probability that each action renewed the system given the whole record, averaged over the rows."""
    chances, total = np.zeros(len(record.lengths)), np.zeros(len(record.lengths))
    branches = new_branches(rules, record.longest, False)
    for row in range(len(theta)):
        for window in record.windows:
            for may_thin in (True, False):
                if _smooth(
                    rules, record, theta[row], window, shifts[row, window["system"]], branches, chances, may_thin
                ):
                    break
        total += chances
    return total / len(theta)


@merged
def _smooth(
    rules: Rules,
    record: Record,
    theta: np.ndarray,
    window: np.void,
    shift: float,
    branches: Branches,
    chances: np.ndarray,
    may_thin: bool,
) -> bool:
    first, end = window["first"], window["end"]
    births, log_shares, offsets = [0][:0], [0.0][:0], [0]
    open_window(rules, theta, window, shift, branches)
    for stretch in range(first, end):
        take_in(rules, record, theta, branches, stretch, True, False)
        for branch in range(branches.status[0]["live"]):
            births.append(branches.each[branch]["birth"])
            log_shares.append(branches.weights[branch, 0])
        offsets.append(len(births))
        if not finish(rules, record, theta, branches, stretch, may_thin):
            return False
    # Backwards: chances[b] is the probability that the renewal after stretch b is the latest one at the
    # stretch in hand. A renewal hides the past, so its chance passes to the branches as they stood before it.
    chances[first:end] = 0.0
    for branch in range(branches.status[0]["live"]):
        if branches.each[branch]["birth"] >= 0:
            chances[branches.each[branch]["birth"]] = branches.each[branch]["share"]
    for stretch in range(end - 1, first - 1, -1):
        for entry in range(offsets[stretch - first], offsets[stretch - first + 1]):
            if births[entry] >= 0:
                chances[births[entry]] += chances[stretch] * math.exp(log_shares[entry])
    return True
