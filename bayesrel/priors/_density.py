"""The log density of a joint prior and its gradient, compiled."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import deferred, kernel, step
from bayesrel.priors.laws._factor import Factor

_LARGEST = float(np.finfo(float).max)

FACTOR = np.dtype([("parameter", "i8"), ("component", "i8"), *((name, "f8") for name in Factor._fields)])
COMPONENT = np.dtype([("group_end", "i8"), ("log_weight", "f8")])

# A parameter's value, with slopes along the line that it is sampled on. Its distances from its bounds
# are kept as logarithms, since the value itself rounds onto a bound long before a Beta's tail runs out.
POINT = np.dtype(
    [
        (name, "f8")
        for name in ("value", "slope", "low", "log_low", "log_low_slope", "high", "log_high", "log_high_slope")
    ]
)


class PriorTable(NamedTuple):
    """A product over groups, of a sum over each group's components, of a product of factors."""

    factors: np.ndarray
    components: np.ndarray


@step
def _log_distances(factor: np.void, point: np.void) -> tuple[float, float, float, float]:
    """Return the log distances above the factor's `low` and below its `high`, with their slopes, where needed."""
    value, pace, scored = point["value"], point["slope"], factor["score_power"] != 0
    log_low, low_slope, log_high, high_slope = 0.0, 0.0, 0.0, 0.0
    if factor["low_power"] != 0 or (scored and factor["low"] > -np.inf):
        log_low, low_slope = point["log_low"], point["log_low_slope"]
        if factor["low"] != point["low"]:
            log_low, low_slope = math.log(value - factor["low"]), pace / (value - factor["low"])
    if factor["high_power"] != 0 or (scored and factor["high"] < np.inf):
        log_high, high_slope = point["log_high"], point["log_high_slope"]
        if factor["high"] != point["high"]:
            log_high, high_slope = math.log(factor["high"] - value), -pace / (factor["high"] - value)
    return log_low, low_slope, log_high, high_slope


@deferred
def _score_density(factor: np.void, position: float) -> tuple[float, float]:
    """Return the term `log z' - z² / 2`, and its slope by the position."""
    at = position - factor["origin"]
    quadratic, quartic = factor["quadratic"] * at, factor["quartic"] * at * at * at
    score = factor["score"] + at * (factor["linear"] + quadratic + quartic)
    rise, bend = (
        factor["linear"] + 2 * quadratic + 4 * quartic,
        2 * factor["quadratic"] + 12 * factor["quartic"] * at * at,
    )
    return math.log(rise) - score * score / 2, bend / rise - score * rise


@step
def _factor_density(factor: np.void, point: np.void) -> tuple[float, float]:
    value, pace = point["value"], point["slope"]
    if not factor["lowest"] <= value <= factor["highest"]:
        return -np.inf, 0.0
    if value < factor["start"] or factor["end"] <= min(value, _LARGEST):
        return 0.0, 0.0
    log_low, low_slope, log_high, high_slope = _log_distances(factor, point)
    density = factor["constant"] + factor["low_power"] * log_low + factor["high_power"] * log_high
    slope = factor["low_power"] * low_slope + factor["high_power"] * high_slope
    if factor["rate"] != 0:
        density -= factor["rate"] * value
        slope -= factor["rate"] * pace
    if factor["inverse_rate"] != 0:
        density -= factor["inverse_rate"] / value
        slope += factor["inverse_rate"] / value * (pace / value)
    if factor["precision"] != 0:
        pull = factor["precision"] * (value - factor["mean"])
        density -= pull * (value - factor["mean"]) / 2
        slope -= pull * pace
    if factor["log_precision"] != 0:
        pull = factor["log_precision"] * (log_low - factor["log_mean"])
        density -= pull * (log_low - factor["log_mean"]) / 2
        slope -= pull * low_slope
    if factor["score_power"] != 0:
        is_bounded = factor["low"] > -np.inf or factor["high"] < np.inf
        term, by_position = _score_density(factor, log_low - log_high if is_bounded else value)
        density += factor["score_power"] * term
        slope += factor["score_power"] * by_position * (low_slope - high_slope if is_bounded else pace)
    return (density, slope) if density < np.inf else (-np.inf, 0.0)


@step
def log_prior(table: PriorTable, points: np.ndarray, shares: np.ndarray, slopes: np.ndarray) -> float:
    """Return the log density, and set each component's share of its group. Add its gradient to any `slopes`."""
    factors, components = table
    for component in range(len(components)):
        shares[component] = components[component]["log_weight"]
    for factor in factors:
        shares[factor["component"]] += _factor_density(factor, points[factor["parameter"]])[0]
    total, first = 0.0, 0
    while first < len(components):
        end = components[first]["group_end"]
        peak, area = -np.inf, 0.0
        for component in range(first, end):
            peak = max(peak, shares[component])
        if peak == -np.inf:
            return -np.inf
        for component in range(first, end):
            shares[component] = math.exp(shares[component] - peak)
            area += shares[component]
        for component in range(first, end):
            shares[component] /= area
        total += peak + math.log(area)
        first = end
    for factor in factors[: len(factors) if len(slopes) else 0]:
        share, parameter = shares[factor["component"]], factor["parameter"]
        if share > 0:
            slopes[parameter] += share * _factor_density(factor, points[parameter])[1]
    return total


@kernel
def _log_product(factors: np.ndarray, points: np.ndarray) -> np.ndarray:
    densities = np.zeros(len(points))
    for index in range(len(points)):
        for factor in factors:
            densities[index] += _factor_density(factor, points[index])[0]
    return densities


def log_density(factors: Sequence[Factor], values: np.ndarray) -> np.ndarray:
    """Return the log density of one law at each of `values`."""
    points = np.full(len(values), np.nan, dtype=POINT)
    points["value"] = values
    return _log_product(np.array([(0, 0, *factor) for factor in factors], dtype=FACTOR), points)
