"""The log density of a joint prior and its gradient, compiled."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel.priors._laws import Factor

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
def _factor_density(factor: np.void, point: np.void) -> tuple[float, float]:
    value, pace = point["value"], point["slope"]
    if not factor["lowest"] <= value <= factor["highest"]:
        return -np.inf, 0.0
    density, slope = factor["constant"], 0.0
    if factor["rate"] != 0:
        density -= factor["rate"] * value
        slope -= factor["rate"] * pace
    if factor["precision"] != 0:
        pull = factor["precision"] * (value - factor["mean"])
        density -= pull * (value - factor["mean"]) / 2
        slope -= pull * pace
    if factor["low_power"] != 0:
        log_low, log_slope = point["log_low"], point["log_low_slope"]
        if factor["low"] != point["low"]:
            log_low, log_slope = math.log(value - factor["low"]), pace / (value - factor["low"])
        pull = factor["log_precision"] * (log_low - factor["log_mean"])
        density += factor["low_power"] * log_low - pull * (log_low - factor["log_mean"]) / 2
        slope += (factor["low_power"] - pull) * log_slope
    if factor["high_power"] != 0:
        log_high, log_slope = point["log_high"], point["log_high_slope"]
        if factor["high"] != point["high"]:
            log_high, log_slope = math.log(factor["high"] - value), -pace / (factor["high"] - value)
        density += factor["high_power"] * log_high
        slope += factor["high_power"] * log_slope
    return (density, slope) if density < np.inf else (-np.inf, 0.0)


@step
def log_prior(table: PriorTable, points: np.ndarray, shares: np.ndarray, slopes: np.ndarray) -> float:
    """Return the log density, add its gradient to `slopes`, and set each component's share of its group."""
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
    for factor in factors:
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
    """The log density of one law at each of `values`."""
    points = np.full(len(values), np.nan, dtype=POINT)
    points["value"] = values
    return _log_product(np.array([(0, 0, *factor) for factor in factors], dtype=FACTOR), points)
