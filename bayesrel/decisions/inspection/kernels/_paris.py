"""Between a unit's wear from new and the scale on which it is a gamma process.

The two differ only under the Paris curve. Both are zero for a new unit, and start at the same speed.
"""

import math

import numpy as np

from bayesrel._jit._compile import inlined
from bayesrel.decisions.inspection.kernels._totals import EXPONENT, NEW_SIZE

_MOST_LOG_GROWTH = 30.0  # stands for a size that has run away, and keeps the sums finite


@inlined
def straightened(row: np.ndarray, wear: float) -> float:
    """Return the value of the gamma process at which a unit has this much wear."""
    if row[EXPONENT] == 0 or wear <= 0:
        return wear
    bend, growth = 1 - row[EXPONENT], math.log1p(wear / row[NEW_SIZE])
    return row[NEW_SIZE] * (growth if bend == 0 else math.expm1(bend * growth) / bend)


@inlined
def wear_at(row: np.ndarray, straight: float) -> float:
    """Return the wear at this value of the gamma process."""
    if row[EXPONENT] == 0:
        return straight
    bend, growth = 1 - row[EXPONENT], straight / row[NEW_SIZE]
    if bend != 0:
        growth = math.log1p(bend * growth) / bend if bend * growth > -1 else _MOST_LOG_GROWTH
    return row[NEW_SIZE] * math.expm1(min(growth, _MOST_LOG_GROWTH))
