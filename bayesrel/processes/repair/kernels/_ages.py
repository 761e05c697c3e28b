"""Laws of a window's first age that have one node, and what the other laws share.

Each law has the signature OPENING: it writes (age, log weight) pairs, and returns how many.
"""

import math

import numpy as np

from bayesrel._jit._compile import step
from bayesrel._jit._machine_code import call_formula
from bayesrel.processes.repair.kernels._layout import (
    IN_AGE,
    IN_BASELINE,
    IN_COUNT,
    IN_EFFECT,
    IN_LOG_MULTIPLIER,
    IN_UNIT,
)

# Gauss's three-point rule on [0, 1], as (position, weight).
GAUSS = ((0.1127016653792583, 5 / 18), (0.5, 8 / 18), (0.8872983346207417, 5 / 18))


@step
def intensity_at(hazard: int, inputs: np.ndarray, age: float) -> tuple[float, float]:
    """Return this system's H at an age, and its slope by the log of the age."""
    found, multiplier = (
        call_formula(hazard, (age, 0.0, inputs, IN_BASELINE, inputs)),
        math.exp(inputs[IN_LOG_MULTIPLIER]),
    )
    return multiplier * found[0], multiplier * found[1] * age


@step
def typical_life(hazard: int, inputs: np.ndarray, weight: float, kept: float) -> tuple[float, float]:
    """Return the log age `v` at which `weight (H(v) - H(kept v))` is 1, and the slope of that in logs."""
    low, high, position, slope, reach = -np.inf, np.inf, math.log(inputs[IN_UNIT]), 1.0, 4.0
    for _ in range(200):
        gained, rising = intensity_at(hazard, inputs, math.exp(position))
        if kept > 0:
            earlier = intensity_at(hazard, inputs, kept * math.exp(position))
            gained, rising = gained - earlier[0], rising - earlier[1]
        excess, slope = math.log(weight * gained), rising / gained
        low, high = (position, high) if excess < 0 else (low, position)
        change = -excess / slope
        if abs(change) < 1e-8:
            return position + change, slope
        if low < position + change < high and abs(change) < reach:
            position += change
        elif math.isfinite(high - low):
            position, reach = (low + high) / 2, (high - low) / 4
        else:
            position += reach if excess < 0 else -reach
            reach *= 2
        if abs(position) > 700 or high - low < 1e-12:
            break
    return np.nan, np.nan


@step
def scale_to_one(nodes: np.ndarray, count: int) -> int:
    """Normalise the weights of a law that is known to be whole, which cancels most of the quadrature's error."""
    peak, area = -np.inf, 0.0
    for node in range(count):
        if not nodes[2 * node + 1] < np.inf:
            nodes[2 * node + 1] = -np.inf
        peak = max(peak, nodes[2 * node + 1])
    for node in range(count):
        area += math.exp(nodes[2 * node + 1] - peak)
    for node in range(count):
        nodes[2 * node + 1] -= peak + math.log(area)
    return count


def true_age(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    """Open a window under minimal repair: at its age, with the Poisson chance of any earlier failures."""
    age, count = inputs[IN_AGE], inputs[IN_COUNT]
    nodes[0], nodes[1] = age, 0.0
    if count >= 0:
        mean = intensity_at(hazard, inputs, age)[0]
        nodes[1] = (count * math.log(mean) if count else 0.0) - mean - math.lgamma(count + 1)
    return 1


def reduced_age(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    """Open a window under ARA1, taking a repair to have just ended."""
    nodes[0], nodes[1] = (1 - inputs[IN_EFFECT]) * inputs[IN_AGE], 0.0
    return 1


def usual_age(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    """Put one node where typical gaps would leave the age, held below any known age. Only the ridge uses it."""
    steady = inputs[IN_UNIT] * (1 - inputs[IN_EFFECT]) / (inputs[IN_EFFECT] + 1e-6)
    nodes[0], nodes[1] = steady / (1 + steady / inputs[IN_AGE]) if inputs[IN_AGE] > 0 else steady, 0.0
    return 1
