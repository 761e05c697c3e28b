"""The special functions that formulas may hold. Each gives its value, and what its derivatives need."""

import math

from bayesrel._jit._gamma_law import gamma_hazard
from bayesrel._jit._special import digamma, log_ndtr

Outputs = tuple[float, float, float, float]


def _expm1(value: float, unused: float) -> Outputs:
    return math.expm1(value), 0.0, 0.0, 0.0


def _log1p(value: float, unused: float) -> Outputs:
    return math.log1p(value), 0.0, 0.0, 0.0


def _gammaln(value: float, unused: float) -> Outputs:
    return math.lgamma(value), digamma(value) if value > 0 else math.nan, 0.0, 0.0


def _log_exprel(value: float, unused: float) -> Outputs:
    """Return the log of (e^x - 1) / x, with its first two derivatives."""
    size = abs(value)
    if size < 0.01:
        square = value * value
        return (
            value / 2 + square * (1 / 24 - square / 2880),
            0.5 + value * (1 / 12 - square / 720),
            1 / 12 - square / 240,
            0.0,
        )
    rest = -math.expm1(-size)
    falling = 1 / size - (1 - rest) / rest
    bend = 1 / (size * size) - (1 - rest) / (rest * rest)
    return max(value, 0.0) + math.log(rest / size), falling if value < 0 else 1 - falling, bend, 0.0


def _log_ndtr(value: float, unused: float) -> Outputs:
    return log_ndtr(value), 0.0, 0.0, 0.0


def _ndtri_exp(log_share: float, unused: float) -> Outputs:
    """Return the inverse of `log_ndtr`, by Newton's method in the lower tail, where that is concave."""
    is_upper = log_share > -math.log(2)
    goal = math.log(-math.expm1(log_share)) if is_upper else log_share
    score = -math.sqrt(-2 * goal)
    for _ in range(50):
        reached = log_ndtr(score)
        change = (goal - reached) * math.exp(reached + score * score / 2) * math.sqrt(2 * math.pi)
        score += change
        if not abs(change) > 1e-14 * (1 + abs(score)):
            break
    return -score if is_upper else score, 0.0, 0.0, 0.0


def _gamma_hazard(shape: float, value: float) -> Outputs:
    return gamma_hazard(shape, value)


def _log_gamma_quantile(shape: float, share: float) -> Outputs:
    """Return the log of a gamma quantile, and its derivative by the shape; NaN if Newton's method does not settle."""
    log_point = (math.log(share) + math.lgamma(1 + shape)) / shape
    if log_point < -40:
        # The point is so near zero that the distribution function is a pure power, and it may underflow.
        return log_point, (digamma(1 + shape) - log_point) / shape, 0.0, 0.0
    log_point, goal = math.log(shape), math.log(-math.log1p(-share))
    for _ in range(100):
        cumulative, by_shape, log_slope, _bend = gamma_hazard(shape, math.exp(log_point))
        change = (goal - math.log(cumulative)) * cumulative / math.exp(log_slope)
        log_point += change
        if abs(change) < 1e-13 * (1 + abs(log_point)):
            return log_point, -by_shape / math.exp(log_slope), 0.0, 0.0
    return math.nan, math.nan, 0.0, 0.0


FORMULA_FUNCTIONS = {
    function.__name__.lstrip("_"): function
    for function in (_expm1, _log1p, _gammaln, _log_exprel, _log_ndtr, _ndtri_exp, _gamma_hazard, _log_gamma_quantile)
}
