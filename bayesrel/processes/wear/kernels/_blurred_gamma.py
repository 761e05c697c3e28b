"""A gamma variable that is seen through a standard normal error.

Given what was seen, its density is proportional to ``t^(shape - 1) exp(tilt t - t² / 2)``. The integral of that is a
parabolic cylinder function, J(shape), and ``J(shape + 2) = tilt J(shape + 1) + shape J(shape)``.
"""

import math

from bayesrel._jit._compile import step

# The log density of what was seen; and given that, the variable's mean and its next three central moments.
Blurred = tuple[float, float, float, float, float]

_BELL_SHAPE, _BELL_TILT = 4, 8.0  # from either of these up, the density is one bell in the log of the variable
_NODES_BELOW, _NODES_ABOVE, _SPACING = 19, 10, 0.62  # in widths of that bell
_HUGE_SHAPE = 1e3  # from here up, Stirling's series has its large terms cancelled by hand
_CERTAIN_SHAPE = 1e16  # beyond this, only the mean matters
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@step
def blurred_gamma(shape: float, rate: float, seen: float) -> Blurred:
    if shape > _CERTAIN_SHAPE:
        shape, rate = _CERTAIN_SHAPE, rate * (_CERTAIN_SHAPE / shape)
    tilt = seen - rate
    if shape >= _BELL_SHAPE or tilt >= _BELL_TILT:
        peak, log_area, mean, second, third, fourth = _bell(shape, tilt)
        miss = rate - shape / peak if tilt > 0 else seen - peak  # the same, but neither cancels
        log_height = _log_gamma_of_log(shape, rate * peak) - miss * miss / 2 - _LOG_ROOT_TWO_PI
        return log_height + log_area, mean, second, third, fourth
    front = shape * math.log(rate) - math.lgamma(shape) - _LOG_ROOT_TWO_PI
    log_whole, one, two, three, four = _ratios_by_series(shape, tilt) if tilt > 0 else _ratios_from_above(shape, tilt)
    second, third = one * (two - one), one * (two * three - 3 * one * two + 2 * one * one)
    fourth = one * (two * three * four - 4 * one * two * three + 6 * one * one * two - 3 * one * one * one)
    return front + log_whole - seen * seen / 2, one, second, third, fourth


@step
def _log_gamma_of_log(shape: float, value: float) -> float:
    """Return the log of the value times the standard gamma density."""
    if shape < _HUGE_SHAPE:
        return shape * math.log(value) - value - math.lgamma(shape)
    ratio = value / shape
    return shape * (math.log(ratio) - (ratio - 1)) + math.log(shape) / 2 - _LOG_ROOT_TWO_PI - 1 / (12 * shape)


@step
def _bell(shape: float, tilt: float) -> tuple[float, float, float, float, float, float]:
    """Return the peak, the log of the area over the height there, and four moments, by trapezoids in the log."""
    root = math.sqrt(tilt * tilt + 4 * shape)
    peak = (tilt + root) / 2 if tilt > 0 else 2 * shape / (root - tilt)
    spacing = _SPACING / math.sqrt(peak * peak + shape)
    growth, excess = math.expm1(spacing), math.expm1(-_NODES_BELOW * spacing)
    area = first = second = third = fourth = 0.0
    for node in range(-_NODES_BELOW, _NODES_ABOVE + 1):
        gap = peak * excess
        height = math.exp(shape * (node * spacing - excess) - gap * gap / 2)
        area, first, second = area + height, first + height * gap, second + height * gap**2
        third, fourth = third + height * gap**3, fourth + height * gap**4
        excess += (1 + excess) * growth
    mean, second, third, fourth = first / area, second / area, third / area, fourth / area
    fourth += mean * (-4 * third + mean * (6 * second - 3 * mean * mean))
    third += mean * (-3 * second + 2 * mean * mean)
    return peak, math.log(area * spacing), peak + mean, second - mean * mean, third, fourth


@step
def _ratios_from_above(shape: float, tilt: float) -> Blurred:
    """Return the log of J(shape), and the ratios of the next four to the one before.

    With no upward tilt, this is stable.
    """
    peak, log_area, five, _, _, _ = _bell(shape + 4, tilt)
    four = (shape + 3) / (five - tilt)
    three = (shape + 2) / (four - tilt)
    two = (shape + 1) / (three - tilt)
    one = shape / (two - tilt)
    log_top = (shape + 4) * math.log(peak) + peak * (tilt - peak / 2) + log_area
    return log_top - math.log(one * two) - math.log(three * four), one, two, three, four


@step
def _ratios_by_series(shape: float, tilt: float) -> Blurred:
    """Return the ratios from the power series in the tilt, whose terms are all positive."""
    start = math.lgamma(shape / 2)
    even, odd = 1.0, math.sqrt(2.0) * math.exp(math.lgamma((shape + 1) / 2) - start)
    whole = slope = 0.0
    for power in range(0, 400, 2):
        # Each is a coefficient times the tilt to the even power.
        whole, slope = (
            whole + even + odd * tilt,
            slope + (power + 1) * odd + even * tilt * (shape + power) / (power + 1),
        )
        even *= tilt * tilt * (shape + power) / ((power + 1) * (power + 2))
        odd *= tilt * tilt * (shape + power + 1) / ((power + 2) * (power + 3))
        if power > tilt * tilt and even + odd < 1e-12 * min(whole, slope):
            break
    one = slope / whole
    two = tilt + shape / one
    three = tilt + (shape + 1) / two
    return start + (shape / 2 - 1) * math.log(2.0) + math.log(whole), one, two, three, tilt + (shape + 2) / three
