"""The likelihood of gamma increments that are read exactly, or rounded by a gauge."""

import math

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel._jit._gamma_law import gamma_hazard
from bayesrel._jit._special import log_add
from bayesrel.processes.repair.kernels._effects import effect_peak
from bayesrel.processes.wear.kernels._layout import (
    COUNT,
    EXPONENT,
    RATE,
    RESOLUTION,
    SHAPE,
    SPREAD,
    TOTAL,
    TOTAL_LOG,
    WIDTH,
    coefficient,
    end_of_unit,
    exposure_of,
    normal_quadrature,
    straightened,
)

_POSITIONS, _LOG_WEIGHTS = normal_quadrature(16)


@step
def _shortfall(shape: float, level: float, above: bool) -> float:
    """Return a standard gamma variable's mean excess over a level, or else its mean shortfall."""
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
    """Return the log density that a gauge with steps of this width shows `size`, for a standard gamma increment.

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
def _rows_at(table: np.ndarray, first: int, end: int, theta: np.ndarray, rate: float) -> float:
    total, log_rate, wear_shape = 0.0, math.log(rate), coefficient(table, theta, SHAPE, 1.0)
    for at in range(first, end, WIDTH):
        shape, count = wear_shape * exposure_of(table, at, theta), table[at + COUNT]
        (wear, slope), log_wear = straightened(table, at, theta, table[at + TOTAL]), table[at + TOTAL_LOG]
        if theta[EXPONENT] > 0:
            # The slope is the Jacobian, which makes this a density of the reading.
            total, log_wear = total + math.log(slope), math.log(wear) if wear > 0 else -np.inf
        if table[at + RESOLUTION] > 0:
            total += count * (log_rate + _log_gauged(shape, rate * wear / count, rate * slope * table[at + RESOLUTION]))
        else:
            total += count * (shape * log_rate - math.lgamma(shape)) + (shape - 1) * log_wear - rate * wear
    return total


@step
def _own_peak(table: np.ndarray, first: int, end: int, theta: np.ndarray) -> tuple[float, float, float, float]:
    """Return the mode and width of the log multiplier on one unit's rate; and the two sums that it acts through."""
    shapes, wear, blur, wear_shape = 0.0, 0.0, 0.0, coefficient(table, theta, SHAPE, 1.0)
    for at in range(first, end, WIDTH):
        size, slope = straightened(table, at, theta, table[at + TOTAL])
        gauge = theta[RATE] * slope * table[at + RESOLUTION]
        shapes += table[at + COUNT] * wear_shape * exposure_of(table, at, theta)
        wear, blur = wear + theta[RATE] * size, blur + table[at + COUNT] * gauge * gauge / 6
        wear += gauge / 20 * table[at + COUNT] * (table[at + TOTAL] == 0)
    # Rounding leaves less to go by.
    kept = shapes / (shapes + blur)
    mode, width = effect_peak(kept * shapes, kept * wear, theta[SPREAD])
    return mode, width, shapes, wear


def log_likelihood(table: np.ndarray, rows: int, theta: np.ndarray) -> float:
    """Return the log-likelihood.

    With a spread, each unit's multiplier is integrated out, by quadrature about its peak.
    """
    if theta[SPREAD] <= 0:
        return _rows_at(table, 0, rows * WIDTH, theta, theta[RATE])
    total, first = 0.0, 0
    while first < rows * WIDTH:
        end = end_of_unit(table, rows, first)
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
def own_peaks(cells: np.ndarray, theta: np.ndarray, peaks: np.ndarray) -> None:
    """Fill the mode and width of one unit's log multiplier, at each row of theta. `cells` are its flattened rows."""
    for row in range(len(theta)):
        peaks[row, 0], peaks[row, 1], _, _ = _own_peak(cells, 0, len(cells), theta[row])
