"""Priors as users give them: spec strings, bounds, and frozen SciPy or PreliZ distributions."""

import inspect
import math
import re
from collections.abc import Callable
from typing import Any

from scipy import special

from bayesrel._errors import InputError, finite_number, positive_number
from bayesrel._text import choices
from bayesrel.priors.laws._domain import Domain, Range
from bayesrel.priors.laws._elicit import Answer, Bounds, Moments
from bayesrel.priors.laws._laws import CutLaw, Distribution
from bayesrel.priors.laws._other_libraries import law_from_library
from bayesrel.priors.laws._two_points import THROUGH_TWO

Opinion = Answer | Distribution

_CALL = re.compile(r"\s*([\w-]+)\s*(?:\((.*)\))?\s*", re.DOTALL)


def span_from(range_low: float | None, range_high: float | None) -> Range | None:
    if range_low is None and range_high is None:
        return None
    return range_low or 0.0, 1.0 if range_high is None else range_high


def _between(
    low: float,
    high: float,
    *,
    median: float | None = None,
    most_likely: float | None = None,
    family: str | None = None,
    coverage: float = 0.9,
    range_low: float | None = None,
    range_high: float | None = None,
) -> Bounds:
    return Bounds(low, high, family, coverage, span_from(range_low, range_high), median, most_likely)


def _moments(
    mean: float,
    sd: float,
    *,
    family: str | None = None,
    range_low: float | None = None,
    range_high: float | None = None,
) -> Moments:
    return Moments(mean, sd, family, span_from(range_low, range_high))


def _handbook(mean: float, error_factor: float) -> Distribution:
    if not finite_number("the error factor", error_factor) > 1:
        raise InputError(f"the error factor is {error_factor:g}. Give the 95% point over the median, such as 3 or 10.")
    log_sd = math.log(error_factor) / float(special.ndtri(0.95))
    return Distribution("lognormal", (math.log(positive_number("the mean", mean)) - log_sd**2 / 2, log_sd))


def _seen(failures: float, exposure: float) -> Distribution:
    if finite_number("the number of failures", failures) < 0:
        raise InputError(f"the number of failures is {failures:g}. Give zero or more.")
    return Distribution("gamma", (failures + 0.5, positive_number("the exposure", exposure)))


_FORMS: dict[str, Callable[..., Opinion]] = {
    "between": _between,
    "moments": _moments,
    "uniform": lambda low, high: Distribution("uniform", (low, high)),
    "beta": lambda alpha, beta, low=0.0, high=1.0: Distribution("beta", (alpha, beta), span=(low, high)),
    "gamma": lambda shape, rate: Distribution("gamma", (shape, rate)),
    "normal": lambda mean, sd: Distribution("normal", (mean, sd)),
    "lognormal": lambda log_mean, log_sd: Distribution("lognormal", (log_mean, log_sd)),
    "exponential": lambda rate: Distribution("gamma", (1.0, positive_number("the rate", rate))),
    "halfnormal": lambda sd: Distribution("normal", (0.0, sd), limits=(0.0, math.inf)),
    "triangular": lambda low, mode, high: Distribution("triangular", (low, mode, high)),
    "loguniform": lambda low, high: Distribution("loguniform", (low, high)),
    "inverse-gamma": lambda shape, scale: Distribution("inverse-gamma", (shape, scale)),
    "handbook": _handbook,
    "vague": lambda mean: Distribution("gamma", (0.5, 0.5 / positive_number("the mean", mean))),
    "seen": _seen,
    "jeffreys": lambda: Distribution("jeffreys"),
}
_RUN_TOGETHER = {name.replace("-", ""): name for name in _FORMS}


def family_name(written: str) -> str:
    """Return a family's name with its hyphen where we put one, as in `lognormal` and `inverse-gamma`."""
    return _RUN_TOGETHER.get(re.sub(r"[\s_-]", "", written.lower()), written.lower())


def parse_spec(text: str) -> Opinion:
    """Parse a string such as ``between(1.5, 3.5)``. Nothing in it is evaluated.

    >>> print(parse_spec("Gamma(2, rate=0.5)"))
    gamma(2, 0.5)
    """
    call = _CALL.fullmatch(text.lower())
    if not call:
        raise InputError(f"cannot read {text!r} as a prior. Write it like between(1.5,3.5) or gamma(2,0.5).")
    name, inside = family_name(call[1]), (call[2] or "").strip()
    if name not in _FORMS:
        raise InputError(f"unknown prior {name!r}. {choices(name, _FORMS)}")
    arguments, keywords = [], dict[str, Any]()
    for item in inside.split(",") if inside else []:
        keyword, _, word = (part.strip() for part in item.rpartition("="))
        try:
            value = family_name(word.strip("'\"")) if keyword == "family" else float(word)
        except ValueError:
            raise InputError(f"{word!r} in {text!r} is not a number. Write plain numbers, such as 1.5.") from None
        if keyword:
            keywords[keyword.replace("-", "_")] = value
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
    if law := law_from_library(given):
        return law
    raise InputError(
        f"cannot use a {type(given).__name__} as a prior. Give a string such as 'between(1.5,3.5)', or a frozen SciPy "
        f"or PreliZ distribution of these families, truncated or not: {', '.join(THROUGH_TWO)}, exponential, "
        "halfnormal."
    )


def law_of(opinion: Opinion, domain: Domain) -> CutLaw:
    law = opinion if isinstance(opinion, Distribution) else opinion.distribution(domain)
    low, high = law.support
    if law.family in ("beta", "uniform", "loguniform", "triangular") and (low < domain.low or high > domain.high):
        raise InputError(f"{law} goes outside the quantity's range. Keep it {domain}.")
    return law.cut(domain.low, domain.high)


def extremes_of(opinion: Opinion) -> Range:
    """Return the lowest and highest values that an opinion names; of a law, its quartiles."""
    if not isinstance(opinion, Distribution):
        return opinion.extremes
    low, high = opinion.quantile([0.25, 0.75])
    return float(low), float(high)
