"""Each free parameter as one coordinate on the whole line, in units of its prior's spread."""

import math

import numpy as np

from bayesrel._jit._compile import step
from bayesrel._jit._special import logistic, softplus

AXIS = np.dtype([("slot", "i8"), ("low", "f8"), ("high", "f8"), ("centre", "f8"), ("spread", "f8")])

# Entries of the array that an evaluation fills.
LOG_PRIOR, LOG_JACOBIAN, LOG_LIKELIHOOD, LOG_QUANTITY, RIDGE_CENTRE, RIDGE_WIDTH, LOG_BORROWED = range(7)
OUTPUTS = 7


@step
def place(axis: np.void, coordinate: float, point: np.void) -> tuple[float, float]:
    """Set the point for one coordinate. Return the log Jacobian, and its slope along the line."""
    position, low, high = axis["centre"] + axis["spread"] * coordinate, axis["low"], axis["high"]
    point["low"], point["high"] = low, high
    if low > -np.inf and high < np.inf:
        log_width, share, rest = math.log(high - low), logistic(position), logistic(-position)
        point["value"] = low + (high - low) * share if position < 0 else high - (high - low) * rest
        point["slope"] = (high - low) * share * rest
        point["log_low"], point["log_low_slope"] = log_width - softplus(-position), rest
        point["log_high"], point["log_high_slope"] = log_width - softplus(position), -share
        return point["log_low"] + point["log_high"] - log_width, rest - share
    if low > -np.inf:
        point["slope"] = math.exp(position)
        point["value"], point["log_low"], point["log_low_slope"] = low + point["slope"], position, 1.0
        return position, 1.0
    if high < np.inf:
        point["slope"] = math.exp(-position)
        point["value"], point["log_high"], point["log_high_slope"] = high - point["slope"], -position, -1.0
        return -position, -1.0
    point["value"], point["slope"] = position, 1.0
    return 0.0, 0.0
