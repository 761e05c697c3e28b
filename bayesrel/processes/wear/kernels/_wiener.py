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
    straightened,
)

_LOG_TWO_PI = math.log(2 * math.pi)
_HIGHEST_RISE = 30.0  # above a peak that was missed, as it can be at absurd values
# A unit's own log multiplier can have a long lower tail, so the nodes spread out from its peak.
_STEPS = 0.2 * np.arange(-19, 16)
_POSITIONS, _WEIGHTS = np.sinh(_STEPS), 0.2 * np.cosh(_STEPS)


@step
def _parabola(table: np.ndarray, first: int, end: int, theta: np.ndarray) -> tuple[float, float, float]:
    """Return the terms of a unit's log-likelihood, ``top - curvature (x - best)² / 2``, with its speed times ``x``.

    It is found by recursive least squares about the unit's own best speed, so that no large terms cancel.
    """
    diffusion = coefficient(table, theta, SD, 0.5) ** 2
    variance = change = elapsed = top = best = curvature = 0.0
    for at in range(first, end, WIDTH):
        exposure, (wear, slope) = exposure_of(table, at, theta), straightened(table, at, theta, table[at + TOTAL])
        variance, noise = variance + diffusion * exposure, (theta[NOISE] * slope) ** 2
        whole, change, elapsed = variance + noise, change + wear, elapsed + exposure
        miss, before = change - best * elapsed, curvature
        curvature += elapsed * elapsed / whole
        best += miss * elapsed / whole / curvature
        top -= (miss * miss / whole * (before / curvature) + math.log(whole / slope**2) + _LOG_TWO_PI) / 2
        # What the filter does not put down to wear, it expects the next reading to undo.
        carried = noise / whole
        change, elapsed, variance = change * carried, elapsed * carried, variance * carried
    speed = coefficient(table, theta, SPEED, 1.0)
    return top, best / speed, curvature * speed * speed


@step
def _log_height(effect: float, best: float, curvature: float, spread: float) -> float:
    return -(curvature * (math.exp(effect) - best) ** 2 + (effect / spread) ** 2) / 2


@step
def _peak(best: float, curvature: float, spread: float) -> tuple[float, float]:
    """Return the mode and width of the log multiplier, by Newton's method within bounds that close in."""
    precision = 1 / (spread * spread)
    log_multiplier = math.log(best) if best > 0 else -1 - math.log1p(curvature * (1 - best) / precision)
    low, high = min(log_multiplier, 0.0), max(log_multiplier, 0.0)
    mode = log_multiplier if best > 0 and precision < curvature * best * best else 0.0
    for _ in range(100):
        factor = math.exp(mode)
        pull = curvature * factor * (best - factor)
        rise, bend = pull - precision * mode, curvature * factor * factor + precision - pull
        low, high = (mode, high) if rise > 0 else (low, mode)
        change = rise / bend if bend > 0 and low <= mode + rise / bend <= high else (low + high) / 2 - mode
        mode += change
        if not abs(change) > 1e-10:
            break
    return mode, 1 / math.sqrt(curvature * math.exp(2 * mode) + precision)


def log_likelihood(table: np.ndarray, rows: int, theta: np.ndarray) -> float:
    """Return the log-likelihood. With a spread, each unit's own multiplier on the speed is integrated out."""
    total, first, spread = 0.0, 0, theta[SPREAD]
    while first < rows * WIDTH:
        end = end_of_unit(table, rows, first)
        height, best, curvature = _parabola(table, first, end, theta)
        if spread > 0:
            mode, width = _peak(best, curvature, spread)
            top, area = _log_height(mode, best, curvature, spread), 0.0
            for node in range(len(_POSITIONS)):
                here = _log_height(mode + width * _POSITIONS[node], best, curvature, spread)
                area += _WEIGHTS[node] * math.exp(min(here - top, _HIGHEST_RISE))
            height += top + math.log(area * width / spread) - _LOG_TWO_PI / 2
        else:
            height -= curvature * (1 - best) ** 2 / 2
        total, first = total + height, end
    return total


@kernel
def own_peaks(cells: np.ndarray, theta: np.ndarray, peaks: np.ndarray) -> None:
    """Fill the mode and width of one unit's log multiplier, at each row of theta. `cells` are its flattened rows."""
    for row in range(len(theta)):
        _, best, curvature = _parabola(cells, 0, len(cells), theta[row])
        peaks[row, 0], peaks[row, 1] = _peak(best, curvature, theta[row, SPREAD])


@kernel
def filter_unit(cells: np.ndarray, theta: np.ndarray, changes: np.ndarray, details: np.ndarray) -> None:
    """Fill the DETAILS of each of one unit's readings, at each row of theta and of `changes`."""
    for row in range(len(theta)):
        variance = miss = 0.0
        for reading in range(changes.shape[1]):
            exposure, found = exposure_of(cells, reading * WIDTH, theta[row]), details[row, reading]
            wear, slope = straightened(cells, reading * WIDTH, theta[row], changes[row, reading])
            variance, noise = variance + theta[row, SD] ** 2 * exposure, (theta[row, NOISE] * slope) ** 2
            whole, miss = variance + noise, miss + wear - theta[row, SPEED] * exposure
            found[TERM], found[SCORE] = (
                -(miss * miss / whole + math.log(whole / slope**2) + _LOG_TWO_PI) / 2,
                miss / math.sqrt(whole),
            )
            miss, variance = miss * noise / whole, variance * noise / whole
            found[CORRECTION], found[DOUBT] = -miss / slope, math.sqrt(variance) / slope
