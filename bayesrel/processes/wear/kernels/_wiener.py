"""The likelihood of Wiener wear, by a Kalman filter. With no noise, that is the product of normal increments."""

import math

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel.processes.wear.kernels._layout import (
    CORRECTION,
    DOUBT,
    NOISE,
    SCORE,
    SD,
    SPEED,
    SPREAD,
    TERM,
    TOTAL,
    WIDTH,
    coefficient,
    end_of_unit,
    exposure_of,
)

_LOG_TWO_PI = math.log(2 * math.pi)
# A unit's own log multiplier can have a long lower tail, so the nodes spread out from its peak.
_STEPS = 0.2 * np.arange(-19, 16)
_POSITIONS, _WEIGHTS = np.sinh(_STEPS), 0.2 * np.cosh(_STEPS)


@step
def _parabola(table: np.ndarray, first: int, end: int, theta: np.ndarray) -> tuple[float, float, float]:
    """With its speed times ``1 + x``, a unit's log-likelihood is ``height + slope x - curvature x² / 2``."""
    speed, diffusion = coefficient(table, theta, SPEED, 1.0), coefficient(table, theta, SD, 0.5) ** 2
    noise, variance, miss, by_speed = theta[NOISE] ** 2, 0.0, 0.0, 0.0
    height = slope = curvature = 0.0
    for at in range(first, end, WIDTH):
        exposure = exposure_of(table, at, theta)
        variance += diffusion * exposure
        whole = variance + noise
        # What the filter does not put down to wear, it expects the next reading to undo.
        miss, by_speed = miss + table[at + TOTAL] - speed * exposure, by_speed + speed * exposure
        height -= (miss * miss / whole + math.log(whole) + _LOG_TWO_PI) / 2
        slope, curvature = slope + miss * by_speed / whole, curvature + by_speed * by_speed / whole
        carried = noise / whole
        miss, by_speed, variance = miss * carried, by_speed * carried, variance * carried
    return height, slope, curvature


@step
def _log_height(effect: float, slope: float, curvature: float, spread: float) -> float:
    excess = math.expm1(effect)
    return excess * (slope - curvature * excess / 2) - (effect / spread) ** 2 / 2


@step
def _peak(slope: float, curvature: float, spread: float) -> tuple[float, float]:
    """The mode and width of the log multiplier, by Newton's method within bounds that close in."""
    precision = 1 / (spread * spread)
    best = math.log1p(slope / curvature) if slope > -curvature else slope / precision
    low, high = min(best, 0.0), max(best, 0.0)
    mode = best if slope > -curvature and precision < curvature else 0.0
    bend = precision
    for _ in range(100):
        factor = math.exp(mode)
        pull = factor * (slope - curvature * math.expm1(mode))
        rise, bend = pull - precision * mode, curvature * factor * factor + precision - pull
        low, high = (mode, high) if rise > 0 else (low, mode)
        change = rise / bend if bend > 0 and low <= mode + rise / bend <= high else (low + high) / 2 - mode
        mode += change
        if not abs(change) > 1e-10:
            break
    return mode, 1 / math.sqrt(curvature * math.exp(2 * mode) + precision)


def log_likelihood(table: np.ndarray, rows: int, theta: np.ndarray) -> float:
    """With a spread, each unit's own multiplier on the speed is integrated out."""
    total, first, spread = 0.0, 0, theta[SPREAD]
    while first < rows * WIDTH:
        end = end_of_unit(table, rows, first)
        height, slope, curvature = _parabola(table, first, end, theta)
        if spread > 0:
            mode, width = _peak(slope, curvature, spread)
            top, area = _log_height(mode, slope, curvature, spread), 0.0
            for node in range(len(_POSITIONS)):
                here = _log_height(mode + width * _POSITIONS[node], slope, curvature, spread)
                area += _WEIGHTS[node] * math.exp(here - top)
            height += top + math.log(area * width / spread) - _LOG_TWO_PI / 2
        total, first = total + height, end
    return total


@kernel
def own_peaks(cells: np.ndarray, theta: np.ndarray, peaks: np.ndarray) -> None:
    """At each row of theta, the mode and width of the log multiplier of the one unit whose flattened rows are given."""
    for row in range(len(theta)):
        _, slope, curvature = _parabola(cells, 0, len(cells), theta[row])
        peaks[row, 0], peaks[row, 1] = _peak(slope, curvature, theta[row, SPREAD])


@kernel
def filter_unit(cells: np.ndarray, theta: np.ndarray, changes: np.ndarray, details: np.ndarray) -> None:
    """At each row of theta and of `changes`, fill the DETAILS of each of one unit's readings."""
    for row in range(len(theta)):
        noise, variance, miss = theta[row, NOISE] ** 2, 0.0, 0.0
        for reading in range(changes.shape[1]):
            exposure, found = exposure_of(cells, reading * WIDTH, theta[row]), details[row, reading]
            variance += theta[row, SD] ** 2 * exposure
            whole, miss = variance + noise, miss + changes[row, reading] - theta[row, SPEED] * exposure
            found[TERM], found[SCORE] = (
                -(miss * miss / whole + math.log(whole) + _LOG_TWO_PI) / 2,
                miss / math.sqrt(whole),
            )
            miss, variance = miss * noise / whole, variance * noise / whole
            found[CORRECTION], found[DOUBT] = -miss, math.sqrt(variance)
