"""Special functions that Numba lacks."""

import math

from bayesrel._jit._compile import step

_LAST_NORMAL_TAIL = -35.0  # erfc underflows a little below this


@step
def digamma(value: float) -> float:
    total = 0.0
    while value < 12:
        total -= 1 / value
        value += 1
    small = 1 / (value * value)
    series = small * (1 / 12 - small * (1 / 120 - small * (1 / 252 - small * (1 / 240 - small / 132))))
    return total + math.log(value) - 0.5 / value - series


@step
def softplus(value: float) -> float:
    return max(value, 0.0) + math.log1p(math.exp(-abs(value)))


@step
def logistic(value: float) -> float:
    small = math.exp(-abs(value))
    return 1 / (1 + small) if value >= 0 else small / (1 + small)


@step
def log_add(first: float, second: float) -> float:
    larger = max(first, second)
    return larger if larger == -math.inf else larger + math.log1p(math.exp(-abs(first - second)))


@step
def log_ndtr(value: float) -> float:
    if value > 0:
        return math.log1p(-math.erfc(value / math.sqrt(2)) / 2)
    if value > _LAST_NORMAL_TAIL:
        return math.log(math.erfc(-value / math.sqrt(2)) / 2)
    small = 1 / (value * value)
    series = small * (-1 + small * (3 + small * (-15 + small * (105 - 945 * small))))
    return math.log1p(series) - value * value / 2 - math.log(-value * math.sqrt(2 * math.pi))
