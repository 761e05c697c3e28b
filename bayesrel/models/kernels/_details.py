"""What each stretch says, at each of many parameter values."""

import math

import numpy as np

from bayesrel._compiled import kernel, step
from bayesrel.models.kernels._action import THIN_EVERY, UNSEEN, act, has_revived, thin
from bayesrel.models.kernels._branches import Branches, new_branches
from bayesrel.models.kernels._layout import NO_ACTION, REPAIR, Record, Rules
from bayesrel.models.kernels._opening import open_window
from bayesrel.models.kernels._simulate import choose_branch, time_to_accumulate
from bayesrel.models.kernels._stretch import observe
from bayesrel.models.kernels._walk import walk_system


@kernel
def stretch_results(rules: Rules, record: Record, theta: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Each stretch's log density given the past, and its residual, as the rows TERM and RESIDUAL."""
    results = np.empty((2, len(record.lengths) + 1))[:, :-1]
    branches = new_branches(rules, record.longest, False)
    for system in range(len(shifts)):
        walk_system(rules, record, theta, system, shifts[system], branches, True, results, theta, 0.0)
    return results


@step
def take_in(rules: Rules, record: Record, theta: np.ndarray, branches: Branches, stretch: int) -> None:
    observe(rules, theta, branches, record.lengths[stretch], record.actions[stretch] == REPAIR, False)


@step
def finish(rules: Rules, record: Record, theta: np.ndarray, branches: Branches, stretch: int, may_thin: bool) -> bool:
    """Apply the action that ends a stretch. False if thinning has lost something, and the window must be redone."""
    sound = not (may_thin and has_revived(branches))
    if record.actions[stretch] != NO_ACTION:
        act(rules, theta, branches, record.actions[stretch], stretch, UNSEEN)
    if may_thin and branches.status[0]["live"] >= branches.status[0]["thin_at"]:
        thin(branches)
    return sound


@kernel
def replicate_gaps(
    rules: Rules,
    record: Record,
    theta: np.ndarray,
    shifts: np.ndarray,
    limits: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A draw of each stretch's length given the observed past, cut at `limits`."""
    gaps = np.zeros(len(limits))
    branches = new_branches(rules, record.longest, False)
    for system in range(len(shifts)):
        for index in range(record.first_window[system], record.first_window[system + 1]):
            window = record.windows[index]
            for may_thin in (rules.branching, False):
                open_window(rules, theta, window, shifts[system], branches)
                sound = True
                for stretch in range(window["first"], window["end"]):
                    if limits[stretch] > 0:
                        branch, amount = choose_branch(branches, rng.random()), rng.standard_exponential()
                        gap = time_to_accumulate(rules, theta, branches, branch, amount, limits[stretch])
                        gaps[stretch] = min(gap, limits[stretch])
                    take_in(rules, record, theta, branches, stretch)
                    sound &= finish(rules, record, theta, branches, stretch, may_thin)
                if sound:
                    break
    return gaps


@kernel
def renewal_chances(rules: Rules, record: Record, theta: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The probability that each action renewed the system, given the whole record."""
    chances = np.zeros(len(record.lengths))
    branches = new_branches(rules, record.longest, False)
    for system in range(len(shifts)):
        for index in range(record.first_window[system], record.first_window[system + 1]):
            window, shift = record.windows[index], shifts[system]
            may_thin = window["end"] - window["first"] > 2 * THIN_EVERY
            if not _smooth(rules, record, theta, window, shift, branches, chances, may_thin):
                _smooth(rules, record, theta, window, shift, branches, chances, False)
    return chances


@kernel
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
        take_in(rules, record, theta, branches, stretch)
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
