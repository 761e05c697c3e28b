"""What is known of one system's virtual age: weighted branches, each a path that the age may have taken.

Most models have one branch. Brown-Proschan grows one at each repair, and a late start opens with one for
each node of a quadrature over the unknown age.
"""

from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import allocating, inlined
from bayesrel.processes.repair.kernels._layout import DUAL_EXTRA, IN_BASELINE, MOST_NODES, PackedModel

STATUS = np.dtype(
    [
        ("live", "i8"),
        ("newest", "i8"),  # the row of `pieces` that holds the latest piece
        ("thin_at", "i8"),
        ("thinned", "i8"),
        ("opening", "i8"),  # the law that `nodes` holds, and how many nodes it has
        ("opening_size", "i8"),
        ("pace", "f8"),
        ("log_multiplier", "f8"),
        ("multiplier", "f8"),
        ("clock", "f8"),  # the time from the window's opening to the latest action
        ("condition", "i8"),  # the row of conditions in force, and where the window's rows end
        ("end_condition", "i8"),
    ]
)
BRANCH = np.dtype(
    [
        ("share", "f8"),  # its probability, given the past
        ("birth", "i8"),  # the interval after which it was renewed, or below zero
        ("thinned", "i8"),  # whether it stands in for dropped neighbours
        ("seen_age", "f8"),  # the age of the baseline values below, kept to save computing them again
        ("cumulative", "f8"),
        ("hazard", "f8"),
    ]
)

# Rows of `Branches.duals`.
LOG_PACE, AGE, SPENT, LOG_INTENSITY, LOG_HAZARD, KEPT, CHANCE, CONDITION, RESULT = range(9)


class Branches(NamedTuple):
    status: np.ndarray
    each: np.ndarray
    pieces: np.ndarray  # by branch: row 0 is the age beyond any finite memory, the rest a ring of recent pieces
    weights: np.ndarray  # by branch: the log of its share, and the derivatives of its joint log density
    reductions: np.ndarray  # a ring like `pieces`, of what repairs have taken off the intensity
    counts: np.ndarray  # actions of each kind since the system was new
    duals: np.ndarray
    slopes: np.ndarray  # by branch: what the hazard wrote at its `seen_age`. The last row is for any formula.
    nodes: np.ndarray  # the latest opening: its inputs, its nodes and their slopes


@allocating
def new_branches(rules: PackedModel, intervals: int, with_gradient: bool) -> Branches:
    width = rules.slots + rules.conditions.shape[1] - 1 + DUAL_EXTRA if with_gradient else 1
    room = MOST_NODES + (intervals + 1 if rules.branching else 1)
    return Branches(
        np.zeros(1, dtype=STATUS),
        np.empty(room, dtype=BRANCH),
        np.empty((room, rules.memory + 1, width)),
        np.empty((room, width)),
        np.empty((rules.memory + 1, width)),
        np.empty(len(rules.effects)),
        np.empty((RESULT + 1, width)),
        np.empty((room + 1 if with_gradient else 1, 3 * rules.slots)),
        np.empty((len(rules.baseline_units) + 4, max(2 * MOST_NODES, IN_BASELINE + rules.slots))),
    )


@inlined
def make_new(branches: Branches, branch: int, birth: int, share: float) -> None:
    """Give a branch age zero. Its weight is left to the caller."""
    branches.pieces[branch] = 0.0
    state = branches.each[branch]
    state["share"], state["birth"], state["thinned"], state["seen_age"] = share, birth, 0, -1.0


@inlined
def move(branches: Branches, source: int, target: int) -> None:
    branches.each[target] = branches.each[source]
    branches.each[target]["seen_age"] = -1.0
    for column in range(branches.weights.shape[1]):
        branches.weights[target, column] = branches.weights[source, column]
        for row in range(branches.pieces.shape[1]):
            branches.pieces[target, row, column] = branches.pieces[source, row, column]


@inlined
def age_of(branches: Branches, branch: int, column: int) -> float:
    total = 0.0
    for row in range(branches.pieces.shape[1]):
        total += branches.pieces[branch, row, column]
    return total


@inlined
def mean_slope(branches: Branches, column: int) -> float:
    """Return a derivative of the log-likelihood so far, which is the mean of the branches' own."""
    total = 0.0
    for branch in range(branches.status[0]["live"]):
        if branches.each[branch]["share"] > 0:
            total += branches.each[branch]["share"] * branches.weights[branch, column]
    return total


@inlined
def normalise(branches: Branches) -> float:
    """Scale the weights to sum to one, and return the log of what they summed to."""
    live, weights = branches.status[0]["live"], branches.weights
    peak, area = -np.inf, 0.0
    for branch in range(live):
        if not weights[branch, 0] < np.inf:
            weights[branch, 0] = -np.inf
        peak = max(peak, weights[branch, 0])
    if live == 1 or peak == -np.inf:
        weights[0, 0], branches.each[0]["share"], branches.status[0]["live"] = 0.0, 1.0, 1
        return peak
    for branch in range(live):
        branches.each[branch]["share"] = np.exp(weights[branch, 0] - peak)
        area += branches.each[branch]["share"]
    total = peak + np.log(area)
    for branch in range(live):
        branches.each[branch]["share"] /= area
        weights[branch, 0] -= total
    return total
