"""The long-run law of the virtual age under ARA-infinity, for any baseline.

Let g(w) be the probability that one gap carries the age past e^w, and d = -log(1 - rho). A gap passes e^w
when it ends above it and the one before ended below e^(w + d), so in the long run

    g(w) = ∫ from w to w + d of λ(s) g(s) ds,    with λ(s) = e^s h(e^s).

Every term is positive, so marching down from the oldest ages is stable however small rho is. The age at a
random moment has the density g; the log age at a failure has the density λ g.
"""

import math

import numpy as np

from bayesrel._compiled import kernel, step
from bayesrel.models.kernels._ages import intensity_at, scale_to_one, typical_life
from bayesrel.models.kernels._layout import IN_EFFECT

_NODES = 64
_GAUSS = (
    (0.0694318442029737, 0.1739274225687269),
    (0.3300094782075719, 0.3260725774312731),
    (0.6699905217924281, 0.3260725774312731),
    (0.9305681557970263, 0.1739274225687269),
)
# Rows of the grid. SMOOTH is log g + H, which a cubic follows well.
_LOG_AGE, _SPACING, _SPENT, _RATE, _SMOOTH, _AREA = range(6)


@step
def _cell(hazard: int, inputs: np.ndarray, grid: np.ndarray, node: int, length: float, points: np.ndarray) -> None:
    """Gauss points from `node` upwards: each one's log share of ∫ λ g, and the slope of that by the node's SMOOTH."""
    positions, first = grid[_LOG_AGE], max(node - 3, 0)
    for point in range(len(_GAUSS)):
        position = positions[node] + length * _GAUSS[point][0]
        spent, rate = intensity_at(hazard, inputs, math.exp(position))
        points[0, point] = math.log(length * _GAUSS[point][1] * rate) - spent
        for known in range(first, node + 1):
            basis = 1.0
            for other in range(first, node + 1):
                if other != known:
                    basis *= (position - positions[other]) / (positions[known] - positions[other])
            points[0, point] += basis * grid[_SMOOTH, known]
            points[1, point] = basis


@step
def _solve_node(hazard: int, inputs: np.ndarray, grid: np.ndarray, node: int, lag: float, points: np.ndarray) -> None:
    positions, top, beyond = grid[_LOG_AGE], grid[_LOG_AGE, node] + lag, 0.0
    for cell in range(node - 1, 0, -1):
        if positions[cell - 1] <= top:
            beyond += grid[_AREA, cell]
        elif positions[cell] < top:
            _cell(hazard, inputs, grid, cell, top - positions[cell], points)
            for point in range(len(_GAUSS)):
                beyond += math.exp(points[0, point])
    grid[_SMOOTH, node] = grid[_SMOOTH, node - 1]
    _cell(hazard, inputs, grid, node, min(lag, positions[node - 1] - positions[node]), points)
    change = 0.0
    for _ in range(40):
        own, slope = 0.0, 0.0
        for point in range(len(_GAUSS)):
            share = math.exp(points[0, point] + points[1, point] * change)
            own, slope = own + share, slope + points[1, point] * share
        excess = math.log(own + beyond) - (grid[_SMOOTH, node] + change - grid[_SPENT, node])
        correction = excess / (1 - slope / (own + beyond))
        change += correction
        if not abs(correction) > 1e-7:
            grid[_AREA, node] = own + slope * correction
            break
    grid[_SMOOTH, node] += change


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
    grid, points = np.zeros((_AREA + 1, _NODES)), np.empty((2, len(_GAUSS)))
    for node in range(_NODES):
        share = node / (_NODES - 1)
        stretch = tail * math.exp(6 * (share - 1))
        grid[_LOG_AGE, node], grid[_SPACING, node] = (
            centre + (top - even * share - stretch) / slope,
            even + 6 * stretch,
        )
        grid[_SPENT, node], grid[_RATE, node] = intensity_at(hazard, inputs, math.exp(grid[_LOG_AGE, node]))
    grid[_SMOOTH, 0] = grid[_SPENT, 0]
    for node in range(1, _NODES):
        _solve_node(hazard, inputs, grid, node, lag, points)
    return grid


def steady_ara(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    """The record opens at a moment that has nothing to do with the failures."""
    grid = _march(hazard, inputs)
    for node in range(_NODES):
        log_age, log_passing = grid[_LOG_AGE, node], grid[_SMOOTH, node] - grid[_SPENT, node]
        nodes[2 * node], nodes[2 * node + 1] = (
            math.exp(log_age),
            log_passing + log_age + math.log(grid[_SPACING, node]),
        )
    return scale_to_one(nodes, _NODES)


def steady_ara_repaired(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    """The record opens just after a repair."""
    grid = _march(hazard, inputs)
    for node in range(_NODES):
        log_passing = grid[_SMOOTH, node] - grid[_SPENT, node]
        nodes[2 * node] = (1 - inputs[IN_EFFECT]) * math.exp(grid[_LOG_AGE, node])
        nodes[2 * node + 1] = log_passing + math.log(grid[_RATE, node] * grid[_SPACING, node])
    return scale_to_one(nodes, _NODES)
