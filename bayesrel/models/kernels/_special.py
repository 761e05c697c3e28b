"""Special functions that Numba lacks."""

import math

from bayesrel._compiled import step

_IMAGINARY = 1e-20
_MOST_TERMS = 2000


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
def gamma_hazard(shape: float, value: float) -> tuple[float, float, float]:
    """For the standard gamma law: H, its slope by the shape, and the log of `value` times the hazard."""
    log_front = shape * math.log(value) - value - math.lgamma(shape)
    front_slope = math.log(value) - digamma(shape)
    # A tiny imaginary part carries the derivative by the shape through the sums, exactly.
    tilted = complex(shape, _IMAGINARY)
    if value < shape + 1:
        term = total = 1 / tilted
        for index in range(1, _MOST_TERMS):
            term *= value / (tilted + index)
            total += term
            if term.real < 1e-17 * total.real:
                break
        below = min(math.exp(log_front) * total.real, 1 - 1e-16)
        cumulative = -math.log1p(-below)
        slope = below / (1 - below) * (front_slope + total.imag / _IMAGINARY / total.real)
        return cumulative, slope, log_front + cumulative
    # Legendre's continued fraction, by Lentz's method.
    denominator = value + 1 - tilted
    upper, lower = complex(1e150), 1 / denominator
    total = lower
    for index in range(1, _MOST_TERMS):
        numerator = -index * (index - tilted)
        denominator += 2
        lower, upper = 1 / (numerator * lower + denominator), denominator + numerator / upper
        total *= lower * upper
        if not abs((lower * upper).real - 1) + abs((lower * upper).imag) / _IMAGINARY > 1e-15:
            break
    log_fraction = math.log(total.real)
    return -log_front - log_fraction, -front_slope - total.imag / _IMAGINARY / total.real, -log_fraction
