"""The likelihood of gamma wear that is read with normal errors, by a deterministic filter.

After each reading the true wear is held as a mixture of two normal laws with one variance, which has the mean,
variance, skewness and kurtosis of the exact update. The gamma step and the next error are then added exactly.
"""

import math

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel._jit._special import log_add
from bayesrel.processes.repair.kernels._effects import effect_peak
from bayesrel.processes.wear.kernels._blurred_gamma import blurred_gamma
from bayesrel.processes.wear.kernels._layout import (
    CORRECTION,
    DOUBT,
    NOISE,
    RATE,
    SCORE,
    SHAPE,
    SPREAD,
    TERM,
    TOTAL,
    WIDTH,
    coefficient,
    end_of_unit,
    exposure_of,
    normal_quadrature,
    straightened,
)

# The two means, less the last reading; the log of the weight of each; and their variance. All in units of the noise.
Belief = tuple[float, float, float, float, float]

_EXACT = (0.0, 0.0, 0.0, -math.inf, 0.0)
_POSITIONS, _LOG_WEIGHTS = normal_quadrature(7)


@step
def _updated(belief: Belief, shape: float, rate: float, change: float) -> tuple[float, Belief]:
    """Return the log density of the change in the reading, and the belief after it."""
    low, high, log_low, log_high, variance = belief
    blur = math.sqrt(1 + variance)
    one = blurred_gamma(shape, rate * blur, (change - low) / blur)
    other = blurred_gamma(shape, rate * blur, (change - high) / blur) if log_high > -np.inf else one
    whole = log_add(log_low + one[0], log_high + other[0])
    share, rest = math.exp(log_low + one[0] - whole), math.exp(log_high + other[0] - whole)
    # Given the gamma step, the update is Kalman's, so the step's moments carry over, divided by the blur.
    centre = one[1] + (low - change) / blur
    gap = other[1] + (high - change) / blur - centre
    down, up = -rest * gap, share * gap
    second = share * (one[2] + down**2) + rest * (other[2] + up**2)
    third = share * (one[3] + down * (3 * one[2] + down**2)) + rest * (other[3] + up * (3 * other[2] + up**2))
    fourth = share * (one[4] + down * (4 * one[3] + down * (6 * one[2] + down**2)))
    fourth += rest * (other[4] + up * (4 * other[3] + up * (6 * other[2] + up**2)))
    mean, sd = (centre - down) / blur, math.sqrt(second) / blur
    if not second > 1e-30:
        return whole - math.log(blur), (mean, mean, 0.0, -np.inf, variance / blur**2)
    below, above, between = _two_points(third / (second * math.sqrt(second)), fourth / second**2 - 3)
    weights = math.log(above / (above + below)), math.log(below / (above + below))
    left = variance / blur**2 + sd * sd * (1 - between)
    return whole - math.log(blur), (mean - sd * below, mean + sd * above, weights[0], weights[1], left)


@step
def _rescaled(belief: Belief, factor: float) -> Belief:
    """Return the belief in units of the next reading's noise, which on the scale of Paris's law is not the last's."""
    low, high, log_low, log_high, variance = belief
    return low * factor, high * factor, log_low, log_high, variance * factor * factor


@step
def _two_points(skewness: float, kurtosis: float) -> tuple[float, float, float]:
    """Return how far below and above zero a standardised law's two means lie, and the variance between them.

    That variance is the positive root of ``2 v³ + kurtosis v = skewness²`` (Lindsay, 1989), found from above.
    """
    target = skewness * skewness + 1e-12
    between = min(1.0, math.sqrt(max(-kurtosis / 2, 0.0)) + (target / 2) ** (1 / 3))
    for _ in range(50):
        change = (2 * between**3 + kurtosis * between - target) / (6 * between * between + kurtosis)
        if not change > 1e-12 * between:
            break
        between -= change
    lean = abs(skewness) / between / 2
    far = lean + math.sqrt(lean * lean + between)
    return (between / far, far, between) if skewness > 0 else (far, between / far, between)


@step
def _rows_at(table: np.ndarray, first: int, end: int, theta: np.ndarray, rate: float) -> float:
    total, belief, noise, wear_shape = 0.0, _EXACT, theta[NOISE], coefficient(table, theta, SHAPE, 1.0)
    last_slope = 1.0
    for at in range(first, end, WIDTH):
        shape = wear_shape * exposure_of(table, at, theta)
        wear, slope = straightened(table, at, theta, table[at + TOTAL])
        belief = _rescaled(belief, last_slope / slope)
        term, belief = _updated(belief, shape, rate * noise * slope, wear / (noise * slope))
        total, last_slope = total + term, slope
    return total - (end - first) // WIDTH * math.log(noise)


@step
def _own_peak(table: np.ndarray, first: int, end: int, theta: np.ndarray) -> tuple[float, float]:
    """Return roughly the mode and width of the log multiplier on one unit's rate, from its wear in all."""
    shapes, wear, blur = 0.0, 0.0, 0.0
    for at in range(first, end, WIDTH):
        size, slope = straightened(table, at, theta, table[at + TOTAL])
        shapes, wear = shapes + exposure_of(table, at, theta), wear + theta[RATE] * size
        blur = (theta[RATE] * theta[NOISE] * slope) ** 2
    shapes *= coefficient(table, theta, SHAPE, 1.0)
    # Where the noise is large, the last reading is steadied by those before it, which wear has had no time to leave.
    readings = (end - first) // WIDTH
    blur /= min(math.sqrt(1 + readings * blur / shapes), (readings + 2) / 3)
    kept, wear = shapes / (shapes + blur), (wear + math.sqrt(wear * wear + blur)) / 2
    return effect_peak(kept * shapes, kept * wear, theta[SPREAD])


def log_likelihood(table: np.ndarray, rows: int, theta: np.ndarray) -> float:
    """Return the log-likelihood.

    With a spread, each unit's multiplier is integrated out, by quadrature about its peak.
    """
    total, first, spread = 0.0, 0, theta[SPREAD]
    while first < rows * WIDTH:
        end = end_of_unit(table, rows, first)
        if spread <= 0:
            total += _rows_at(table, first, end, theta, theta[RATE])
        else:
            (mode, width), area = _own_peak(table, first, end, theta), -np.inf
            for node in range(len(_POSITIONS)):
                effect = mode + width * _POSITIONS[node]
                here = _rows_at(table, first, end, theta, theta[RATE] * math.exp(effect))
                area = log_add(area, here - (effect / spread) ** 2 / 2 + _LOG_WEIGHTS[node])
            total += area + math.log(width / spread)
        first = end
    return total


@kernel
def own_peaks(cells: np.ndarray, theta: np.ndarray, peaks: np.ndarray) -> None:
    """Fill the mode and width of one unit's log multiplier, at each row of theta. `cells` are its flattened rows."""
    for row in range(len(theta)):
        peaks[row, 0], peaks[row, 1] = _own_peak(cells, 0, len(cells), theta[row])


@step
def _moments(belief: Belief) -> tuple[float, float]:
    low, high, log_low, log_high, variance = belief
    return low + math.exp(log_high) * (high - low), variance + math.exp(log_low + log_high) * (high - low) ** 2


@kernel
def filter_unit(cells: np.ndarray, theta: np.ndarray, changes: np.ndarray, details: np.ndarray) -> None:
    """Fill the DETAILS of each of one unit's readings, at each row of theta and of `changes`."""
    for row in range(len(theta)):
        belief, noise, last_slope = _EXACT, theta[row, NOISE], 1.0
        for reading in range(changes.shape[1]):
            shape = theta[row, SHAPE] * exposure_of(cells, reading * WIDTH, theta[row])
            wear, slope = straightened(cells, reading * WIDTH, theta[row], changes[row, reading])
            belief, rate, last_slope = _rescaled(belief, last_slope / slope), theta[row, RATE] * noise * slope, slope
            (mean, variance), change = _moments(belief), wear / (noise * slope)
            score = (change - mean - shape / rate) / math.sqrt(1 + variance + shape / rate**2)
            term, belief = _updated(belief, shape, rate, change)
            (mean, variance), found = _moments(belief), details[row, reading]
            found[TERM], found[SCORE] = term - math.log(noise), score
            found[CORRECTION], found[DOUBT] = noise * mean, noise * math.sqrt(variance)
