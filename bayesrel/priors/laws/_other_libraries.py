"""SciPy's and PreliZ's distributions, as laws of our own families."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel.priors.laws._domain import Range
from bayesrel.priors.laws._laws import Distribution

_LEVELS = np.concatenate([[1e-4, 1e-3], np.linspace(0.01, 0.99, 21), [0.999, 0.9999]])
_SAME = 1e-7  # the largest gap between the distribution functions of one law
_NOT_UNDERSTOOD = (AttributeError, KeyError, TypeError)


def law_from_library(given: Any) -> Distribution | None:
    """Return the law of another library's frozen distribution, or None if it is of none of our families."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(given).__mro__}
    for library, by_name in (("scipy", _from_scipy), ("preliz", _from_preliz)):
        if library in libraries:
            with suppress(*_NOT_UNDERSTOOD):
                return by_name(given)
            with suppress(*_NOT_UNDERSTOOD, ValueError), np.errstate(all="ignore"):
                return _by_density(given)
    return None


def _from_scipy(frozen: Any) -> Distribution:
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    *shapes, loc, scale = (float(given[name]) for name in names)
    support = float(frozen.support()[0]), float(frozen.support()[1])
    if loc != 0 and frozen.dist.name in ("gamma", "expon", "lognorm", "invgamma", "loguniform"):
        raise InputError(f"this SciPy {frozen.dist.name} is shifted by loc={loc:g}. Use loc=0, and scale=.")
    match frozen.dist.name:
        case "beta":
            return Distribution("beta", tuple(shapes), span=support)
        case "gamma" | "expon":
            return Distribution("gamma", (shapes[0] if shapes else 1.0, 1 / scale))
        case "norm" | "halfnorm" | "truncnorm":
            return Distribution("normal", (loc, scale), limits=support)
        case "lognorm":
            return Distribution("lognormal", (math.log(scale), shapes[0]))
        case "uniform":
            return Distribution("uniform", support)
    raise KeyError(frozen.dist.name)


def _from_preliz(frozen: Any) -> Distribution:
    def values(*names: str) -> tuple[float, float]:
        first, second = (float(getattr(frozen, name)) for name in names)
        return first, second

    match type(frozen).__name__:
        case "Beta":
            return Distribution("beta", values("alpha", "beta"))
        case "BetaScaled":
            return Distribution("beta", values("alpha", "beta"), span=values("lower", "upper"))
        case "Gamma":
            return Distribution("gamma", values("alpha", "beta"))
        case "Normal":
            return Distribution("normal", values("mu", "sigma"))
        case "TruncatedNormal":
            return Distribution("normal", values("mu", "sigma"), limits=values("lower", "upper"))
        case "LogNormal":
            return Distribution("lognormal", values("mu", "sigma"))
        case "Uniform":
            return Distribution("uniform", values("lower", "upper"))
    raise KeyError(type(frozen).__name__)


def _by_density(frozen: Any) -> Distribution | None:
    """Read a law off its density, and verify it. Truncated and transformed laws keep their parameters private."""
    low, high = map(float, frozen.support() if callable(frozen.support) else frozen.support)
    points = np.asarray((frozen.icdf if hasattr(frozen, "icdf") else frozen.ppf)(_LEVELS), dtype=float)
    if points.shape != _LEVELS.shape:
        return None
    # PreliZ keeps its supports a hair's breadth inside 0 and 1.
    support = tuple(float(round(edge)) if min(abs(edge), abs(edge - 1)) < 1e-15 else edge for edge in (low, high))
    for candidate in _candidates(points, np.asarray(frozen.logpdf(points), dtype=float), (support[0], support[1])):
        with suppress(ArithmeticError, ValueError):
            if np.abs((law := candidate().cut(*support)).cdf(points) - _LEVELS).max() < _SAME:
                return law
    return None


def _candidates(points: np.ndarray, log_density: np.ndarray, support: Range) -> Iterator[Callable[[], Distribution]]:
    """Yield the member of each family whose log density, which is linear in two functions, runs closest to this one."""

    def slopes(*functions: np.ndarray) -> np.ndarray:
        columns = np.column_stack(functions)
        if not np.isfinite(columns).all() or not np.isfinite(log_density).all():
            raise ArithmeticError("the law goes outside this family's range")
        columns = columns - columns.mean(axis=0)
        sizes = np.abs(columns).max(axis=0)
        return np.asarray(np.linalg.lstsq(columns / sizes, log_density - log_density.mean())[0] / sizes)

    def normal(values: np.ndarray, jacobian: float) -> tuple[float, float]:
        centre = values.mean()
        linear, quadratic = slopes(values - centre, (values - centre) ** 2)
        sd = math.sqrt(-1 / (2 * quadratic))
        return round((centre + (linear + jacobian) * sd**2) / sd, 11) * sd, sd

    def beta(span: Range) -> Distribution:
        return _rounded("beta", slopes(np.log(points - span[0]), np.log(span[1] - points)) + 1, span)

    yield lambda: Distribution("uniform", support)
    yield lambda: Distribution("loguniform", support)
    yield lambda: _rounded("normal", normal(points, 0.0))
    yield lambda: _rounded("lognormal", normal(np.log(points), 1.0))
    yield lambda: _rounded("gamma", slopes(np.log(points), -points) + np.array([1, 0]))
    yield lambda: _rounded("inverse-gamma", slopes(-np.log(points), -1 / points) - np.array([1, 0]))
    yield lambda: _triangle(points, np.exp(log_density), support)
    yield lambda: beta(support)
    yield lambda: beta((0.0, 1.0))


def _triangle(points: np.ndarray, density: np.ndarray, support: Range) -> Distribution:
    """Find a triangular law from the straight lines at its two ends. A cut may have left only one of its sides."""
    (rise, low), (fall, high) = (
        (slope := np.diff(density[ends])[0] / np.diff(points[ends])[0], points[ends][0] - density[ends][0] / slope)
        for ends in (slice(2), slice(-2, None))
    )
    if rise > 0 > fall:
        values = low, (rise * low - fall * high) / (rise - fall), high
    else:
        values = (low, support[1], support[1]) if rise > 0 else (support[0], support[0], high)
    digits = 9 - math.floor(math.log10(values[2] - values[0]))
    return Distribution("triangular", tuple(round(float(value), digits) + 0.0 for value in values))


def _rounded(family: str, values: Any, span: Range = (0.0, 1.0)) -> Distribution:
    return Distribution(family, tuple(float(f"{value:.10g}") + 0.0 for value in values), span)
