"""The likelihood of gamma increments, as a function with the signature PLAIN."""

import math

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel._jit._gamma_law import gamma_hazard
from bayesrel._jit._special import log_add
from bayesrel.processes.repair.kernels._fleet import effect_peak

LAYOUT = ("wear_shape", "wear_rate", "stress_effect", "fleet_sd")
SHAPE, RATE, STRESS_EFFECT, SPREAD = range(4)
# A row stands for COUNT increments of one unit that are alike in length and stress; with a gauge, in size too.
UNIT, LENGTH, STRESS, COUNT, TOTAL, TOTAL_LOG, RESOLUTION = range(7)
WIDTH = 7

_POSITIONS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
_LOG_WEIGHTS = np.log(_WEIGHTS / math.sqrt(2 * math.pi)) + _POSITIONS**2 / 2


@step
def _shortfall(shape: float, level: float, above: bool) -> float:
    """For a standard gamma variable: its mean excess over a level, or else its mean shortfall."""
    if level <= 0:
        return shape - level if above else 0.0
    if level < 1e-3 and not above:
        # The two terms below would cancel.
        series = 1 - shape * level / (shape + 2) * (1 - (shape + 1) * level / (2 * shape + 6))
        return series * math.exp((shape + 1) * math.log(level) - math.lgamma(shape + 2))
    cumulative, _, log_slope, _ = gamma_hazard(shape, level)
    side = math.exp(-cumulative) if above else math.expm1(-cumulative)
    return (shape - level) * side + math.exp(log_slope - cumulative)


@step
def _log_gauged(shape: float, size: float, width: float) -> float:
    """The log density that a gauge with steps of this width shows `size`, for a standard gamma increment.

    Each of two readings is rounded, so the true increment lies within a triangle about the one that is shown.
    """
    if size < 5 * width or width * width > 0.0025 * shape:
        above = size > max(shape, 1.0)
        middle = _shortfall(shape, size, above)
        chance = _shortfall(shape, size + width, above) - 2 * middle + _shortfall(shape, size - width, above)
        if chance > 1e-290 + 1e-12 * middle:
            return math.log(chance / width**2)
    size = max(size, width / 3)
    return (shape - 1) * math.log(size) - size - math.lgamma(shape)


@step
def _shape_of(table: np.ndarray, at: int, theta: np.ndarray) -> float:
    return theta[SHAPE] * table[at + LENGTH] * (1 + table[at + STRESS] * math.expm1(theta[STRESS_EFFECT]))


@step
def _rows_at(table: np.ndarray, first: int, end: int, theta: np.ndarray, rate: float) -> float:
    total, log_rate = 0.0, math.log(rate)
    for at in range(first, end, WIDTH):
        shape, count = _shape_of(table, at, theta), table[at + COUNT]
        if table[at + RESOLUTION] > 0:
            total += count * (
                log_rate + _log_gauged(shape, rate * table[at + TOTAL] / count, rate * table[at + RESOLUTION])
            )
        else:
            total += count * (shape * log_rate - math.lgamma(shape)) + (shape - 1) * table[at + TOTAL_LOG]
            total -= rate * table[at + TOTAL]
    return total


@step
def _own_peak(table: np.ndarray, first: int, end: int, theta: np.ndarray) -> tuple[float, float, float, float]:
    """The mode and width of the log multiplier on one unit's rate; and the two sums that it acts through."""
    shapes, wear, blur = 0.0, 0.0, 0.0
    for at in range(first, end, WIDTH):
        gauge = theta[RATE] * table[at + RESOLUTION]
        shapes += table[at + COUNT] * _shape_of(table, at, theta)
        wear, blur = wear + theta[RATE] * table[at + TOTAL], blur + table[at + COUNT] * gauge * gauge / 6
        wear += gauge / 20 * table[at + COUNT] * (table[at + TOTAL] == 0)
    # Rounding leaves less to go by.
    kept = shapes / (shapes + blur)
    mode, width = effect_peak(kept * shapes, kept * wear, theta[SPREAD])
    return mode, width, shapes, wear


def log_likelihood(table: np.ndarray, rows: int, theta: np.ndarray) -> float:
    """With a spread, each unit's own multiplier is integrated out, by quadrature about its peak."""
    if theta[SPREAD] <= 0:
        return _rows_at(table, 0, rows * WIDTH, theta, theta[RATE])
    total, first = 0.0, 0
    for end in range(WIDTH, (rows + 1) * WIDTH, WIDTH):
        if end < rows * WIDTH and table[end + UNIT] == table[first + UNIT]:
            continue
        mode, width, shapes, wear = _own_peak(table, first, end, theta)
        exact, area = table[first + RESOLUTION] == 0, -np.inf
        plain = _rows_at(table, first, end, theta, theta[RATE]) if exact else 0.0
        for node in range(len(_POSITIONS)):
            effect = mode + width * _POSITIONS[node]
            here = plain + shapes * effect - wear * math.expm1(effect)
            if not exact:
                here = _rows_at(table, first, end, theta, theta[RATE] * math.exp(effect))
            area = log_add(area, here - (effect / theta[SPREAD]) ** 2 / 2 + _LOG_WEIGHTS[node])
        total, first = total + area + math.log(width / theta[SPREAD]), end
    return total


@kernel
def own_effects(cells: np.ndarray, theta: np.ndarray, coins: np.ndarray) -> np.ndarray:
    """At each row of theta, a draw of one unit's log multiplier on the rate, given the flattened rows `cells`."""
    effects, areas = np.zeros(len(theta)), np.empty(48)
    for row in range(len(theta)):
        at = theta[row]
        mode, width, _, _ = _own_peak(cells, 0, len(cells), at)
        spacing, area = 12 * width / len(areas), -np.inf
        for cell in range(len(areas)):
            effect = mode - 6 * width + (cell + 0.5) * spacing
            area = log_add(
                area, _rows_at(cells, 0, len(cells), at, at[RATE] * math.exp(effect)) - (effect / at[SPREAD]) ** 2 / 2
            )
            areas[cell] = area
        below = 0.0
        for cell in range(len(areas)):
            through = math.exp(areas[cell] - area)
            if below <= coins[row] < through:
                effects[row] = mode - 6 * width + (cell + (coins[row] - below) / (through - below)) * spacing
            below = through
    return effects
