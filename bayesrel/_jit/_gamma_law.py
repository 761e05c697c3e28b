"""The hazard of the standard gamma law, at any shape and value.

Each method serves where it needs few terms and nothing cancels. A sum that does not settle gives NaN.
"""

import math

import numpy as np

from bayesrel._jit._compile import step
from bayesrel._jit._special import digamma

# H; its slope by the shape; the log of the value times the hazard; and the slope of that by the log of the value.
GammaHazard = tuple[float, float, float, float]

_TINY_SHAPE, _LARGE_SHAPE = 1e-3, 1e3
_MOST_TERMS = 1000  # below the large shape, no sum needs 400
_IMAGINARY = 1e-20  # an imaginary part this small carries the derivative by the shape through a sum, exactly
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_LOG_NEGLIGIBLE = 45.0
_ZETA_2, _ZETA_3, _ZETA_4 = math.pi**2 / 6, 1.2020569031595942, math.pi**4 / 90


@step
def gamma_hazard(shape: float, value: float) -> GammaHazard:
    if shape >= _LARGE_SHAPE:
        return _by_quadrature(shape, value)
    if value >= shape + 1:
        return _by_continued_fraction(shape, value)
    return _by_series(shape, value) if shape >= _TINY_SHAPE else _by_alternating_series(shape, value)


@step
def _log_front(shape: float, value: float) -> float:
    """Return the log of the value times the density."""
    return shape * math.log(value) - value - math.lgamma(shape)


@step
def _from_lower_tail(shape: float, value: float, log_front: float, log_below: float, by_shape: float) -> GammaHazard:
    """Return the gamma hazard from the log of the distribution function, and the slope of that by the shape."""
    below, above = math.exp(log_below), -math.expm1(log_below)
    cumulative = -math.log1p(-below) if below < 0.5 else -math.log(above)
    log_slope = log_front + cumulative
    return cumulative, below / above * by_shape, log_slope, shape - value + math.exp(log_slope)


@step
def _by_series(shape: float, value: float) -> GammaHazard:
    tilted, log_front = complex(shape, _IMAGINARY), _log_front(shape, value)
    term = total = 1 / tilted
    for index in range(1, _MOST_TERMS):
        term *= value / (tilted + index)
        total += term
        if term.real < 1e-17 * total.real:
            by_shape = math.log(value) - digamma(shape) + total.imag / _IMAGINARY / total.real
            return _from_lower_tail(shape, value, log_front, log_front + math.log(total.real), by_shape)
    return np.nan, np.nan, np.nan, np.nan


@step
def _by_alternating_series(shape: float, value: float) -> GammaHazard:
    """Return the gamma hazard at a tiny shape.

    At a tiny shape the distribution function is all but 1, so its log is built from terms that are all small.
    """
    term, total, total_by_shape = 1.0, 0.0, 0.0
    for index in range(1, 21):  # the value is below 1.001, so the terms fall like 1 / index!
        term *= -value / index
        total += term / (shape + index)
        total_by_shape += term * index / (shape + index) ** 2
    log_factorial = shape * (shape * (_ZETA_2 / 2 - shape * (_ZETA_3 / 3 - shape * _ZETA_4 / 4)) - np.euler_gamma)
    log_below = shape * math.log(value) - log_factorial + math.log1p(shape * total)
    by_shape = math.log(value) - digamma(1 + shape) + total_by_shape / (1 + shape * total)
    return _from_lower_tail(shape, value, _log_front(shape, value), log_below, by_shape)


@step
def _by_continued_fraction(shape: float, value: float) -> GammaHazard:
    """Return the gamma hazard by Legendre's continued fraction. Its first level is kept apart, as it would cancel."""
    tilted = complex(shape, _IMAGINARY)
    rest = upper = denominator = value + 3 - tilted
    lower = 0j
    for index in range(2, _MOST_TERMS):
        numerator = -index * (index - tilted)
        denominator += 2
        lower, upper = 1 / (numerator * lower + denominator), denominator + numerator / upper
        change = lower * upper
        rest *= change
        if abs(change.real - 1) + abs(change.imag) / _IMAGINARY < 1e-15:
            bend = 1 + (tilted - 1) / rest
            slope = value - tilted + bend
            log_slope = math.log(slope.real)
            by_shape = slope.imag / _IMAGINARY / slope.real - math.log(value) + digamma(shape)
            return log_slope - _log_front(shape, value), by_shape, log_slope, bend.real
    return np.nan, np.nan, np.nan, np.nan


@step
def _exp_beyond_line(power: float) -> float:
    """Return e^power - 1 - power."""
    if abs(power) > 0.1:
        return math.expm1(power) - power
    total = 1.0
    for order in range(11, 2, -1):
        total = 1 + total * power / order
    return total * power * power / 2


@step
def _by_quadrature(shape: float, value: float) -> GammaHazard:
    """Integrate the smaller tail over u = log(t / value). The sums would need about 9 √shape terms."""
    distance, side = abs(value - shape), 1.0 if value >= shape else -1.0
    # The integrand is close to exp(-distance |u| - value u² / 2), which says how far it reaches.
    reach = _LOG_NEGLIGIBLE / (
        distance / 2 + math.hypot(distance / 2, math.sqrt(value) * math.sqrt(_LOG_NEGLIGIBLE / 2))
    )
    area, moment, bend = 0.0, 0.0, 0.0
    for node in range(len(_NODES)):
        position = side * reach * (1 + _NODES[node]) / 2
        curve = _exp_beyond_line(position)
        mass = _WEIGHTS[node] / 2 * math.exp(-distance * abs(position) - value * curve)
        area, moment, bend = area + mass, moment + mass * position, bend + mass * value * (position + curve)
    # Stirling's series, with the large terms cancelled by hand.
    log_ratio = math.log1p((value - shape) / shape) if distance < shape / 2 else math.log(value) - math.log(shape)
    log_front = math.log(shape / (2 * math.pi)) / 2 - shape * _exp_beyond_line(log_ratio)
    log_front -= (1 - 1 / (30 * shape * shape)) / (12 * shape)
    log_area = math.log(area * reach)
    by_shape = log_ratio + (1 + (1 - 0.1 / (shape * shape)) / (6 * shape)) / (2 * shape) + moment / area
    if side < 0:
        return _from_lower_tail(shape, value, log_front, log_front + log_area, by_shape)
    return -log_front - log_area, -by_shape, -log_area, bend / area
