"""Priors as users give them: spec strings, bounds, and frozen SciPy or PreliZ distributions."""

import inspect
import math
import re
from collections.abc import Callable
from typing import Any

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.priors._elicit import Bounds, Domain, Moments
from bayesrel.priors._laws import FAMILIES, Distribution

Opinion = Bounds | Moments | Distribution

_CALL = re.compile(r"\s*(\w+)\s*(?:\((.*)\))?\s*", re.DOTALL)


def _span(range_low: float | None, range_high: float | None) -> tuple[float, float] | None:
    return (
        None
        if range_high is None and range_low is None
        else (range_low or 0.0, 1.0 if range_high is None else range_high)
    )


def bounds_from(
    low: float,
    high: float,
    *,
    family: str | None = None,
    coverage: float = 0.9,
    range_low: float | None = None,
    range_high: float | None = None,
) -> Bounds:
    return Bounds(low, high, family, coverage, _span(range_low, range_high))


def moments_from(
    mean: float,
    sd: float,
    *,
    family: str | None = None,
    range_low: float | None = None,
    range_high: float | None = None,
) -> Moments:
    return Moments(mean, sd, family, _span(range_low, range_high))


_FORMS: dict[str, Callable[..., Opinion]] = {
    "between": bounds_from,
    "moments": moments_from,
    "uniform": lambda low, high: Distribution("uniform", (low, high)),
    "beta": lambda alpha, beta, low=0.0, high=1.0: Distribution("beta", (alpha, beta), span=(low, high)),
    "gamma": lambda shape, rate: Distribution("gamma", (shape, rate)),
    "normal": lambda mean, sd: Distribution("normal", (mean, sd)),
    "lognormal": lambda log_mean, log_sd: Distribution("lognormal", (log_mean, log_sd)),
    "jeffreys": lambda: Distribution("jeffreys"),
}


def parse_spec(text: str) -> Opinion:
    """Parse a string such as ``between(1.5, 3.5)``. Nothing in it is evaluated.

    >>> print(parse_spec("Gamma(2, rate=0.5)"))
    gamma(2, 0.5)
    """
    call = _CALL.fullmatch(text.lower())
    if not call:
        raise InputError(f"cannot read {text!r} as a prior. Write it like between(1.5,3.5) or gamma(2,0.5).")
    name, inside = call[1], (call[2] or "").strip()
    if name not in _FORMS:
        raise InputError(f"unknown prior {name!r}. {choices(name, _FORMS)}")
    arguments, keywords = [], dict[str, Any]()
    for item in inside.split(",") if inside else []:
        keyword, _, word = (part.strip() for part in item.rpartition("="))
        try:
            value = word.strip("'\"") if keyword == "family" else float(word)
        except ValueError:
            raise InputError(f"{word!r} in {text!r} is not a number. Write plain numbers, such as 1.5.") from None
        if keyword:
            keywords[keyword] = value
        else:
            arguments.append(value)
    signature = inspect.signature(_FORMS[name])
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        usage = ", ".join(p.name if p.default is p.empty else f"[{p.name}=]" for p in signature.parameters.values())
        raise InputError(f"{text!r} has the wrong arguments. Write {name}({usage}).") from None
    return _FORMS[name](*arguments, **keywords)


def as_opinion(given: object) -> Opinion:
    if isinstance(given, Opinion):
        return given
    if isinstance(given, str):
        return parse_spec(given)
    library = type(given).__module__.partition(".")[0]
    try:
        if library == "scipy":
            return _from_scipy(given)
        if library == "preliz":
            return _from_preliz(given)
    except (AttributeError, KeyError, TypeError):
        pass
    families = ", ".join(family for family in FAMILIES if family != "jeffreys")
    raise InputError(
        f"cannot use a {type(given).__name__} as a prior. Give a string such as 'between(1.5,3.5)', "
        f"or a frozen SciPy or PreliZ distribution of these families: {families}."
    )


def law_of(opinion: Opinion, domain: Domain) -> Distribution:
    law = opinion if isinstance(opinion, Distribution) else opinion.distribution(domain)
    low, high = law.support
    if law.family in ("beta", "uniform") and (low < domain.low or high > domain.high):
        raise InputError(f"{law} goes outside the quantity's range. Keep it {domain}.")
    return law.cut(domain.low, domain.high)


def _from_scipy(frozen: Any) -> Distribution:
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    *shapes, loc, scale = (float(given[name]) for name in names)
    support = float(frozen.support()[0]), float(frozen.support()[1])
    if loc != 0 and frozen.dist.name in ("gamma", "expon", "lognorm"):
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
