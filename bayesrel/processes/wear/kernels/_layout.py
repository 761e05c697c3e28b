"""What the likelihoods of wear share: the slots of theta, the columns of their table, and the clock of wear."""

import math

import numpy as np

from bayesrel._jit._compile import inlined, step

# The first two slots are the process's pair: a shape and a rate, or a speed and a spread. What a model lacks is zero.
SHAPE, RATE = SPEED, SD = range(2)
STRESS_EFFECT, SPREAD, POWER, NOISE, EXPONENT, INITIAL_SIZE = range(2, 8)
# Under a power curve, a sampler may give the pair here, as averages up to the OLDEST age on record.
AVERAGES = 8

# A row stands for COUNT increments of one unit, which are alike in all but size; with a gauge, in size too.
UNIT, LENGTH, LOG_END, LOG_END_OVER_START, STRESS, COUNT, TOTAL, TOTAL_LOG, RESOLUTION, LOG_OLDEST = range(10)
# Under Paris's law: the reading at which the increment starts, and the record's typical one. Sizes add INITIAL_SIZE.
START, TYPICAL = range(10, 12)
WIDTH = 12

# What a filter tells of each reading: its log density and standard score given those before it, and then how far the
# true wear lies above it, with the standard deviation of that.
TERM, SCORE, CORRECTION, DOUBT = range(4)
DETAILS = 4


@step
def exposure_of(table: np.ndarray, at: int, theta: np.ndarray) -> float:
    """Return how far the clock of wear runs in one increment: its length, bent by the curve and stretched by stress."""
    length = table[at + LENGTH]
    if theta[POWER] > 0:
        length = -math.exp(theta[POWER] * table[at + LOG_END]) * math.expm1(
            -theta[POWER] * table[at + LOG_END_OVER_START]
        )
    return length * (1 + table[at + STRESS] * math.expm1(theta[STRESS_EFFECT])) if table[at + STRESS] else length


@inlined
def straightened(table: np.ndarray, at: int, theta: np.ndarray, change: float) -> tuple[float, float]:
    """Return a change in the reading as wear on the scale of Paris's law, and that scale's slope at its end.

    Under any other curve, those are the change itself and 1.
    """
    exponent = theta[EXPONENT]
    if exponent == 0:
        return change, 1.0
    size = table[at + START] + theta[INITIAL_SIZE]
    slope, growth = (size / (table[at + TYPICAL] + theta[INITIAL_SIZE])) ** -exponent, math.log1p(change / size)
    bend = math.expm1((1 - exponent) * growth)
    wear = size * slope * (growth if exponent == 1 else bend / (1 - exponent))
    return wear, slope * (1 + bend) * size / (size + change)


@step
def coefficient(table: np.ndarray, theta: np.ndarray, slot: int, degree: float) -> float:
    """Return one of the pair, which acts through the clock raised to this degree."""
    if theta[AVERAGES + slot] == 0:
        return theta[slot]
    return theta[AVERAGES + slot] * math.exp(degree * (1 - theta[POWER]) * table[LOG_OLDEST])


@step
def end_of_unit(table: np.ndarray, rows: int, first: int) -> int:
    """Return the cell after the last of the unit whose rows begin at the cell `first`."""
    end = first + WIDTH
    while end < rows * WIDTH and table[end + UNIT] == table[first + UNIT]:
        end += WIDTH
    return end


def normal_quadrature(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return positions and log weights for the area under a curve that is near the standard normal's, over √(2π)."""
    positions, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return positions, np.log(weights / math.sqrt(2 * math.pi)) + positions**2 / 2
