"""The long-run law of the virtual age under ARA-infinity, for any baseline.

Let g(w) be the probability that one gap carries the age past e^w, and d = -log(1 - rho). A gap passes e^w
when it ends above it and the one before ended below e^(w + d), so in the long run

    g(w) = ∫ from w to w + d of λ(s) g(s) ds,    with λ(s) = e^s h(e^s).

Every term is positive, so marching down from the oldest ages is stable however small rho is. The age at a
random moment has the density g; the log age at a failure has the density λ g.
"""

import math

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel._jit._machine_code import call_formula
from bayesrel.processes.repair.kernels._ages import GAUSS, intensity_at, scale_to_one, typical_life
from bayesrel.processes.repair.kernels._layout import IN_BASELINE, IN_EFFECT, IN_LOG_MULTIPLIER

_NODES = 48
# Rows of the grid. SMOOTH is log g + H, which a cubic follows well.
_LOG_AGE, _SPACING, _SPENT, _RATE, _SMOOTH, _AREA = range(6)


@step
def _cell(hazard: int, inputs: np.ndarray, grid: np.ndarray, node: int, length: float, points: np.ndarray) -> None:
    """Fill in Gauss points from `node` up: each one's share of ∫ λ g, and the slope of its log by the node's SMOOTH."""
    positions, order, multiplier = grid[_LOG_AGE], min(node, 3), math.exp(inputs[IN_LOG_MULTIPLIER])
    # Newton's form of the cubic through this node and the three above it.
    differences, base = points[2], positions[node]
    for above in range(order + 1):
        differences[above] = grid[_SMOOTH, node - above]
    for level in range(1, order + 1):
        for above in range(order, level - 1, -1):
            rise = differences[above] - differences[above - 1]
            differences[above] = rise / (positions[node - above] - positions[node - above + level])
    for point in range(len(GAUSS)):
        position = base + length * GAUSS[point][0]
        smooth, basis, whole = differences[order], 1.0, 1.0
        for above in range(order, 0, -1):
            smooth = differences[above - 1] + (position - positions[node - above + 1]) * smooth
            basis, whole = basis * (position - positions[node - above]), whole * (base - positions[node - above])
        found = call_formula(hazard, (math.exp(position), 0.0, inputs, IN_BASELINE, inputs))
        log_share = smooth + position + found[2] - multiplier * found[0]
        points[0, point], points[1, point] = multiplier * length * GAUSS[point][1] * math.exp(log_share), basis / whole


@step
def _solve_node(hazard: int, inputs: np.ndarray, grid: np.ndarray, node: int, lag: float, points: np.ndarray) -> None:
    positions, top, beyond = grid[_LOG_AGE], grid[_LOG_AGE, node] + lag, 0.0
    for cell in range(node - 1, 0, -1):
        if positions[cell - 1] <= top:
            beyond += grid[_AREA, cell]
        elif positions[cell] < top:
            _cell(hazard, inputs, grid, cell, top - positions[cell], points)
            for point in range(len(GAUSS)):
                beyond += points[0, point]
        else:
            break
    # A straight line from the last two nodes starts the search close by.
    grid[_SMOOTH, node] = 2 * grid[_SMOOTH, node - 1] - grid[_SMOOTH, max(node - 2, 0)]
    _cell(hazard, inputs, grid, node, min(lag, positions[node - 1] - positions[node]), points)
    change = 0.0
    for _ in range(40):
        total, slope = 0.0, 0.0
        for point in range(len(GAUSS)):
            share = points[0, point] * math.exp(points[1, point] * change)
            total, slope = total + share, slope + points[1, point] * share
        excess = math.log(total + beyond) - (grid[_SMOOTH, node] + change - grid[_SPENT, node])
        correction = excess / (1 - slope / (total + beyond))
        change += correction
        if not abs(correction) > 1e-7:
            grid[_AREA, node] = total + slope * correction
            grid[_SMOOTH, node] += change
            return
    # One node that does not settle spoils the whole law.
    grid[_SMOOTH, :] = np.nan


@kernel
def _march(hazard: int, inputs: np.ndarray) -> np.ndarray:
    kept = 1 - inputs[IN_EFFECT]
    centre, slope = typical_life(hazard, inputs, 1.0, kept)
    # The grid's reach is that of the Weibull case, where H at a failure is a sum of exponentials weighted q^j.
    lag = min(-math.log(kept), 50.0)
    decay = slope * lag
    rest = -math.expm1(-decay)
    spread = math.sqrt(rest / (2 - rest))
    top = math.log1p(8 * spread + 22 * rest)
    even = top + 6 * spread
    tail = min(math.sqrt(50 * decay) + decay, 16 * max(slope, 1.0)) - 6 * spread
    grid, points = np.zeros((_AREA + 1, _NODES)), np.empty((3, 4))
    for node in range(_NODES):
        share = node / (_NODES - 1)
        interval = tail * math.exp(6 * (share - 1))
        grid[_LOG_AGE, node], grid[_SPACING, node] = (
            centre + (top - even * share - interval) / slope,
            even + 6 * interval,
        )
        grid[_SPENT, node], grid[_RATE, node] = intensity_at(hazard, inputs, math.exp(grid[_LOG_AGE, node]))
    grid[_SMOOTH, 0] = grid[_SPENT, 0]
    for node in range(1, _NODES):
        _solve_node(hazard, inputs, grid, node, lag, points)
    return grid


def steady_ara(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    """Give the steady law of the age, for a record that opens at a moment that has nothing to do with the failures."""
    grid = _march(hazard, inputs)
    for node in range(_NODES):
        log_age, log_passing = grid[_LOG_AGE, node], grid[_SMOOTH, node] - grid[_SPENT, node]
        nodes[2 * node], nodes[2 * node + 1] = (
            math.exp(log_age),
            log_passing + log_age + math.log(grid[_SPACING, node]),
        )
    return scale_to_one(nodes, _NODES)


def steady_ara_repaired(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    """Give the steady law of the age, for a record that opens just after a repair."""
    grid = _march(hazard, inputs)
    for node in range(_NODES):
        log_passing = grid[_SMOOTH, node] - grid[_SPENT, node]
        nodes[2 * node] = (1 - inputs[IN_EFFECT]) * math.exp(grid[_LOG_AGE, node])
        nodes[2 * node + 1] = log_passing + math.log(grid[_RATE, node] * grid[_SPACING, node])
    return scale_to_one(nodes, _NODES)
