"""The member of one family that best matches what an expert said. Each search raises if it finds none."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from bayesrel.priors.laws._domain import Range
from bayesrel.priors.laws._families import Bounded
from bayesrel.priors.laws._laws import CutLaw, Distribution
from bayesrel.priors.laws._smooth import Points
from bayesrel.priors.laws._two_points import root_near, uncut_through

NO_SUCH_LAW = (ArithmeticError, ValueError)
WITH_A_MODE = ("beta", "gamma", "normal", "lognormal", "triangular", "inverse-gamma")

_TOLERANCE = 1e-6
_CLOSE = 0.01  # a fit that misses by less has given up on no quantile, so no other start will beat it


def misfit(law: CutLaw, points: Points) -> float:
    """Return the largest gap between a quantile's level and the law's distribution function there."""
    levels, values = np.array(points).T
    return float(np.abs(law.cdf(values) - levels).max())


def squared_misfit(law: CutLaw, points: Points) -> float:
    levels, values = np.array(points).T
    return float(((law.cdf(values) - levels) ** 2).sum())


def _moved(law: Distribution, change: np.ndarray, edges: Range) -> Distribution:
    return replace(law, values=law.uncut.moved(change), limits=edges)


def through_two(family: str, pair: Points, edges: Range) -> Distribution:
    """Return the law that passes through two points once it is cut to `edges`. A level of 0 or 1 marks an edge."""
    law, (levels, values) = uncut_through(family, pair, edges), np.array(pair).T

    def misses(change: np.ndarray) -> np.ndarray:
        missed = _moved(law, change, edges).cdf(values) - levels
        return np.array([change[0], missed.sum()]) if levels[0] == 0 or levels[1] == 1 else missed

    has_tails = family not in ("beta", "uniform", "loguniform", "triangular")
    if has_tails and np.abs(misses(np.zeros(2))).max() >= _TOLERANCE / 100:
        from scipy.optimize import least_squares

        found = least_squares(misses, np.zeros(2), bounds=(-8, 8), xtol=1e-14, ftol=1e-14, gtol=1e-14)
        law = _moved(law, found.x, edges)
    if not misfit(law := law.cut(*edges), pair) <= _TOLERANCE:
        raise ArithmeticError("no law has these quantiles")
    return law


def closest_to(family: str, points: Points, edges: Range, *, may_give_up: bool = True) -> Distribution:
    """Return the family's law with the least `squared_misfit`.

    That has a further low point for each quantile that a law might give up on. Where only a close fit is of use, the
    search for those is not needed.
    """
    found = []
    for pair in [(points[0], points[-1]), *pairwise(points if may_give_up else ())]:
        with suppress(*NO_SUCH_LAW):
            found.append(_descended(uncut_through(family, pair, edges), points, edges))
            if misfit(found[-1], points) < _CLOSE:
                break
    return min(found, key=lambda law: squared_misfit(law, points))


def _descended(start: Distribution, points: Points, edges: Range) -> Distribution:
    from scipy.optimize import leastsq

    (levels, values), member = np.array(points).T, start.uncut
    # Most laws lie within the edges, and need no cut. The search is then twice as quick.
    is_whole = not isinstance(member, Bounded) and edges == member.support
    wanted = np.append(values, edges)

    # Shifted by one, since MINPACK sizes its steps by the point itself.
    def misses(shifted: np.ndarray) -> np.ndarray:
        try:
            near = type(member)(member.moved(shifted - 1), member.span)
            if is_whole:
                return np.asarray(near.cdf(values) - levels)
            found = near.cdf(np.minimum(np.maximum(wanted, near.support[0]), near.support[1]))
        except NO_SUCH_LAW:
            return np.ones(len(points))
        within = found[-1] - found[-2]
        return np.asarray((found[:-2] - found[-2]) / within - levels) if within > 1e-6 else np.ones(len(points))

    best = leastsq(misses, np.ones(len(start.values)), factor=0.5, ftol=1e-9, full_output=True)[0]
    return _moved(start, best - 1, edges).cut(*edges)


def with_mode(family: str, mode: float, bounds: Range, coverage: float, edges: Range) -> Distribution:
    """Return the family's law that peaks at `mode`, and holds `coverage` within `bounds`."""
    of_spread = partial(_peaking_at, family, mode, bounds, edges)

    def excess(log_spread: float) -> float:
        return float(np.diff(replace(of_spread(math.exp(log_spread)), limits=edges).cdf(bounds))[0] - coverage)

    law = of_spread(1.0 if coverage == 1 else math.exp(root_near(excess, 0.0))).cut(*edges)
    if not abs(np.diff(law.cdf(bounds))[0] - coverage) <= _TOLERANCE:
        raise ArithmeticError("no law has this mode")
    return law


def _peaking_at(family: str, mode: float, bounds: Range, edges: Range, spread: float) -> Distribution:
    """Return a law with this mode. The `spread` is about 1 for the one that is wanted."""
    low, high = bounds
    sd = (high - low) / 4
    values: tuple[float, ...]
    match family:
        case "beta":
            width = edges[1] - edges[0]
            share = (mode - edges[0]) / width
            sharpness = (share * (1 - share) * width / sd + 1) * width / sd / spread**2
            return Distribution(family, (1 + sharpness * share, 1 + sharpness * (1 - share)), span=edges)
        case "gamma":
            rate = (mode + sd) / (sd * spread) ** 2
            values = 1 + rate * mode, rate
        case "inverse-gamma":
            shape = ((mode + sd) / (sd * spread)) ** 2
            values = shape, mode * (shape + 1)
        case "lognormal":
            log_sd = spread * sd / (mode + sd)
            values = math.log(mode) + log_sd**2, log_sd
        case "triangular":
            values = mode - spread * (mode - low), mode, mode + spread * (high - mode)
        case _:
            values = mode, spread * sd
    return Distribution(family, values)
