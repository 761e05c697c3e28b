"""The law of each family that passes through two quantiles, before any cut."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from bayesrel.priors.laws._domain import Range
from bayesrel.priors.laws._laws import Distribution
from bayesrel.priors.laws._smooth import Points

THROUGH_TWO = ("beta", "gamma", "normal", "lognormal", "uniform", "loguniform", "triangular", "inverse-gamma")


def root_near(function: Callable[[float], float], guess: float) -> float:
    """Return the root of a monotone function, searching outwards from a guess."""
    from scipy.optimize import brentq

    for reach in (0.25, 1, 4, 16, 64):
        if function(guess - reach) * function(guess + reach) <= 0:
            return float(brentq(function, guess - reach, guess + reach, xtol=1e-14, maxiter=300))
    raise ArithmeticError("no root")


def _gamma_values(low: float, high: float, below: float, through: float) -> tuple[float, float]:
    shape = 1.0
    if below > 0:
        width = math.log(high / low)

        def excess(log_shape: float) -> float:
            points = special.gammaincinv(math.exp(log_shape), [below, through])
            return float(np.log(points[1] / max(points[0], 1e-290)) - width)

        spread = (special.ndtri(through) - special.ndtri(below)) / width
        shape = math.exp(root_near(excess, math.log(spread**2 + spread)))
    return shape, float(special.gammaincinv(shape, through)) / high


def _beta(low: float, high: float, below: float, through: float, edges: Range) -> Distribution:
    width = edges[1] - edges[0]
    # Work from the nearer edge, where floating point is finest.
    mirrored = through == 1 or (below > 0 and low - edges[0] > edges[1] - high)
    near, far = (low - edges[0]) / width, (high - edges[0]) / width
    if mirrored:
        near, far, below, through = ((edges[1] - high) / width, (edges[1] - low) / width, 1 - through, 1 - below)
    if below == 0:
        values = (1.0, 1.0 if through == 1 else math.log1p(-through) / math.log1p(-far))
    else:

        def beta_for(alpha: float) -> float:
            return float(special.btdtrib(alpha, through, far))

        def excess(log_alpha: float) -> float:
            return float(special.betainc(math.exp(log_alpha), beta_for(math.exp(log_alpha)), near) - below)

        alpha = math.exp(root_near(excess, math.log(_gamma_values(near, far, below, through)[0] * (1 - near))))
        values = (alpha, beta_for(alpha))
    return Distribution("beta", values[::-1] if mirrored else values, span=edges)


def _normal_values(low: float, high: float, below: float, through: float) -> tuple[float, float]:
    if below == 0 or through == 1:
        return low if below == 0 else high, (high - low) / special.ndtri((1 + through - below) / 2)
    first, last = special.ndtri([below, through])
    sd = (high - low) / (last - first)
    return (low + high) / 2 - sd * (first + last) / 2, sd


def _ends(low: float, high: float, below: float, through: float) -> tuple[float, float]:
    """Return the ends of the uniform law through two points."""
    width = (high - low) / (through - below)
    return low - below * width, high + (1 - through) * width


def uncut_through(family: str, pair: Points, edges: Range) -> Distribution:
    """Return the family's law through two points. A level of 0 or 1 marks an edge, and a Beta spans `edges`."""
    (below, low), (through, high) = pair
    values: tuple[float, ...]
    match family:
        case "beta":
            return _beta(low, high, below, through, edges)
        case "gamma":
            values = _gamma_values(low, high, below, through)
        case "inverse-gamma":
            values = _gamma_values(1 / high, 1 / low, 1 - through, 1 - below)
        case "normal":
            values = _normal_values(low, high, below, through)
        case "lognormal":
            values = _normal_values(math.log(low), math.log(high), below, through)
        case "uniform":
            values = _ends(low, high, below, through)
        case "loguniform":
            values = tuple(map(math.exp, _ends(math.log(low), math.log(high), below, through)))
        case _:  # triangular, with its peak in the middle
            first, last = _ends(low, high, *Distribution(family, (0.0, 0.5, 1.0)).quantile([below, through]))
            values = first, (first + last) / 2, last
    return Distribution(family, values)
