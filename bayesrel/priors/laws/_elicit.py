"""From what an expert says, be it bounds, quantiles, a most likely value or moments, to a distribution."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Self

import numpy as np

from bayesrel._errors import InputError, finite_number, positive_number
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.priors.laws._domain import Domain, Range
from bayesrel.priors.laws._laws import CutLaw, Distribution, require_moderate
from bayesrel.priors.laws._matching import (
    NO_SUCH_LAW,
    WITH_A_MODE,
    closest_to,
    misfit,
    squared_misfit,
    through_two,
    with_mode,
)
from bayesrel.priors.laws._smooth import SMOOTH, Points, SmoothLaw, level_name
from bayesrel.priors.laws._two_points import THROUGH_TWO

LARGEST_MISFIT = 0.03

_ELICITED = (*THROUGH_TWO, SMOOTH)
_BY_MOMENTS = ("beta", "gamma", "normal", "lognormal", "uniform", "inverse-gamma")
_POSITIVE = ("gamma", "lognormal", "loguniform", "inverse-gamma")
_BETTER = 1e-9  # by less than this, a later family does not displace an earlier one


def _check_family(family: str | None, span: Range | None, known: Sequence[str] = _ELICITED, use: str = "") -> None:
    if family is not None and family not in known:
        raise InputError(f"unknown family {family!r}{use}. {choices(str(family), known)}")
    if span is not None and family not in (None, "beta"):
        raise InputError(f"a range is for the beta family, not {family}. Drop one of the two.")


def _scaled(span: Range | None, factor: float) -> Range | None:
    return span and (span[0] * factor, span[1] * factor)


def _family_and_range(opinion: "Answer", domain: Domain, family: str | None = None) -> tuple[str, Range]:
    low, high = opinion.extremes
    if not domain.low <= min(low, *opinion.span or [low]) <= max(high, *opinion.span or [high]) <= domain.high:
        raise InputError(f"{opinion} goes outside the quantity's range. Give values {domain}.")
    family = "beta" if opinion.span else family or opinion.family or domain.family_for(low, high)
    edges = domain.around(low)
    if family == "beta":
        edges = opinion.span or (edges if math.isfinite(edges[1] - edges[0]) else (0.0, 1.0))
    elif family in _POSITIVE:
        edges = (0.0, edges[1])
    if not edges[0] <= low <= high <= edges[1]:
        remedy = "State a wider range, or choose" if family == "beta" else "Choose"
        raise InputError(
            f"{opinion} does not fit a {family} law on [{edges[0]:g}, {edges[1]:g}]. {remedy} another family."
        )
    return family, edges


@dataclass(frozen=True)
class Quantiles:
    """An opinion given as two or more points of its distribution function."""

    points: Points
    family: str | None = None
    span: Range | None = None

    def __post_init__(self) -> None:
        for level, value in self.points:
            finite_number(f"the {level_name(level)} point", value)
        for (level, value), (next_level, next_value) in pairwise(self.points):
            if level == next_level:
                raise InputError(f"the {level_name(level)} point is both {value:g} and {next_value:g}. Keep one.")
            if not value < next_value and self._off_edge is None:
                raise InputError(
                    f"the answers are out of order: the {level_name(level)} point ({value:g}) must be below the "
                    f"{level_name(next_level)} point ({next_value:g}). Ask the expert which was meant."
                )
        _check_family(self.family, self.span)

    @property
    def _off_edge(self) -> Points | None:
        """The points with the middle one moved inside, if it is on the edge of a share, as in 0, 0 and 0.2.

        No law has half of its weight on one point. The form moves it by as much.
        """
        if len(self.points) != 3:
            return None
        (_, low), (level, middle), (_, high) = self.points
        if not (0 == low == middle < high <= 1 or 0 <= low < middle == high == 1):
            return None
        return self.points[0], (level, middle + (high - low) / 20 * (1 if middle == low else -1)), self.points[2]

    def __str__(self) -> str:
        return listing(f"{level_name(level)}: {value:g}" for level, value in self.points)

    @property
    def extremes(self) -> Range:
        return self.points[0][1], self.points[-1][1]

    def scaled(self, factor: float) -> Self:
        points = tuple((level, value * factor) for level, value in self.points)
        return replace(self, points=points, span=_scaled(self.span, factor))

    def misfit(self, law: CutLaw) -> float:
        """Return the most by which a law misses a point. One on the edge of its range has no tail beyond it to miss."""
        return misfit(law, inner) if (inner := _inside(self.points, law.support)) else 0.0

    def distribution(self, domain: Domain) -> CutLaw:
        return _law_through(replace(self, points=self._off_edge or self.points), domain)


def _inside(points: Points, edges: Range) -> Points:
    return tuple(point for point in points if point[1] not in edges)


def _pair_to_match(points: Points, edges: Range) -> Points:
    """Choose two points to match, where at most two lie inside the range. A point on an edge has no tail beyond it."""
    levelled = tuple((0.0 if at == edges[0] else 1.0 if at == edges[1] else level, at) for level, at in points)
    if len(inner := _inside(points, edges)) == 2:
        return inner
    # With a point on each edge and one between, the law is highest at the edge that the middle one leans to.
    leans_high = len(levelled) == 3 and (levelled[1][1] - edges[0]) / (edges[1] - edges[0]) > levelled[1][0]
    return levelled[1:] if leans_high else levelled[:2]


def _of_family(opinion: Quantiles, family: str, edges: Range) -> CutLaw:
    inner = _inside(opinion.points, edges)
    with np.errstate(all="ignore"):
        if family == SMOOTH:
            if len(inner) < 2 or not 0 < inner[0][0] < inner[-1][0] < 1:
                raise ArithmeticError("too few points")
            return SmoothLaw(inner, edges).cut(*edges)
        if len(inner) > 2:
            return closest_to(family, inner, edges, may_give_up=opinion.family is not None)
        return through_two(family, _pair_to_match(opinion.points, edges), edges)


def _admissible(opinion: Quantiles, domain: Domain, usual: str) -> list[str]:
    """Return the families that may stand for three or more quantiles.

    None rules out a value that the quantity can take.
    """
    if opinion.span or domain.around(opinion.extremes[0]) != (0, math.inf):
        return [usual]
    return list(dict.fromkeys([usual, "gamma", "lognormal", "normal"]))


@lru_cache(4096)
def _law_through(opinion: Quantiles, domain: Domain) -> CutLaw:
    family, edges = _family_and_range(opinion, domain)
    whole = opinion.span or domain.around(opinion.extremes[0])
    if opinion.family is None and len(inner := _inside(opinion.points, whole)) > 2:
        best, least = None, math.inf
        for candidate in _admissible(opinion, domain, family):
            with suppress(*NO_SUCH_LAW):
                law = _of_family(opinion, *_family_and_range(opinion, domain, candidate))
                if (missed := squared_misfit(law, inner)) < least - _BETTER:
                    best, least = law, missed
        if best is not None and misfit(best, inner) <= LARGEST_MISFIT:
            return best
        family, edges = SMOOTH, whole
    try:
        return _of_family(opinion, family, edges)
    except NO_SUCH_LAW:
        (below, low), (through, high) = opinion.points[0], opinion.points[-1]
        others = "gamma or lognormal" if edges[1] == math.inf and low > 0 else "beta or gamma"
        advice = "Widen the bounds" if family in others.split() else f"Choose another family, such as {others}"
        are_bounds = len(opinion.points) == 2 and math.isclose(below, 1 - through)
        what = f"puts {through - below:.0%} of its weight evenly from {low:g} to {high:g}"
        what = what if are_bounds else f"has the points {opinion}"
        raise InputError(f"no {family} law on [{edges[0]:g}, {edges[1]:g}] {what}. {advice}.") from None


@dataclass(frozen=True)
class Bounds:
    """An opinion that a quantity lies between two values. `between` makes one."""

    low: float
    high: float
    family: str | None = None
    coverage: float = 0.9
    span: Range | None = None
    median: float | None = None
    most_likely: float | None = None

    def __post_init__(self) -> None:
        if not finite_number("low", self.low) < finite_number("high", self.high):
            widen = f"Widen them, or hold the value with {option('fixed')}."
            remedy = "Swap the two bounds." if self.low > self.high else widen
            raise InputError(f"low ({self.low:g}) must be below high ({self.high:g}). {remedy}")
        may_hold_all = self.family in ("uniform", "loguniform", "triangular")
        if not (0 < finite_number("coverage", self.coverage) < 1 or (self.coverage == 1 and may_hold_all)):
            raise InputError(f"coverage is {self.coverage:g}. Give a probability below 1, such as 0.9.")
        if self.span is not None:
            object.__setattr__(self, "span", tuple(self.span))
        if self.most_likely is not None:
            self._check_most_likely(finite_number("most_likely", self.most_likely))
        self.as_quantiles()

    def _check_most_likely(self, value: float) -> None:
        if self.median is not None:
            raise InputError("a most likely value is not a median, and a law cannot follow both. Keep one.")
        if not self.low <= value <= self.high:
            raise InputError(
                f"the answers are out of order: the most likely value ({value:g}) must lie from low ({self.low:g}) to "
                f"high ({self.high:g}). Ask the expert which was meant."
            )
        _check_family(self.family, self.span, WITH_A_MODE, " for a most likely value")

    def __str__(self) -> str:
        middles = {"median": self.median, "most likely": self.most_likely}
        return f"{self.low:g} to {self.high:g}" + "".join(
            f", {name} {value:g}" for name, value in middles.items() if value is not None
        )

    @property
    def extremes(self) -> Range:
        return self.low, self.high

    def as_quantiles(self) -> Quantiles:
        """Return the bounds as quantiles with equal tails, which the law for a most likely value need not have."""
        tail = round((1 - self.coverage) / 2, 15)
        middle = () if self.median is None else ((0.5, self.median),)
        return Quantiles(((tail, self.low), *middle, (round(1 - tail, 15), self.high)), self.family, self.span)

    def scaled(self, factor: float) -> Self:
        values = {name: getattr(self, name) for name in ("low", "high", "median", "most_likely")}
        changed = {name: value * factor for name, value in values.items() if value is not None}
        return replace(self, span=_scaled(self.span, factor), **changed)

    def distribution(self, domain: Domain) -> CutLaw:
        family, edges = _family_and_range(self, domain)
        if self.most_likely is None:
            return self.as_quantiles().distribution(domain)
        try:
            with np.errstate(all="ignore"):
                return with_mode(family, self.most_likely, self.extremes, self.coverage, edges)
        except NO_SUCH_LAW:
            raise InputError(
                f"no {family} law on [{edges[0]:g}, {edges[1]:g}] peaks at {self.most_likely:g} and holds "
                f"{self.coverage:.0%} of its weight from {self.low:g} to {self.high:g}. Ask for a median instead."
            ) from None


@dataclass(frozen=True)
class Moments:
    """An opinion given as a mean and a standard deviation, those of the law before any cut."""

    mean: float
    sd: float
    family: str | None = None
    span: Range | None = None

    def __post_init__(self) -> None:
        require_moderate("mean", finite_number("mean", self.mean))
        require_moderate("sd", positive_number("sd", self.sd))
        _check_family(self.family, self.span, _BY_MOMENTS, " for a mean and an sd")

    def __str__(self) -> str:
        return f"mean {self.mean:g}, sd {self.sd:g}"

    @property
    def extremes(self) -> Range:
        return self.mean, self.mean

    def scaled(self, factor: float) -> Self:
        return replace(self, mean=self.mean * factor, sd=self.sd * factor, span=_scaled(self.span, factor))

    def distribution(self, domain: Domain) -> Distribution:
        mean, sd = self.mean, self.sd
        family, (low, high) = _family_and_range(self, domain)
        room = (mean - low) * (high - mean) / sd**2 - 1
        if mean in (low, high) or (family == "beta" and room <= 0):
            raise InputError(f"no {family} law on [{low:g}, {high:g}] has {self}. Lower the sd, or move the mean.")
        match family:
            case "beta":
                share = (mean - low) / (high - low)
                return Distribution(family, (share * room, (1 - share) * room), span=(low, high))
            case "gamma":
                values = ((mean / sd) ** 2, mean / sd**2)
            case "lognormal":
                log_variance = math.log1p((sd / mean) ** 2)
                values = (math.log(mean) - log_variance / 2, math.sqrt(log_variance))
            case "inverse-gamma":
                shape = 2 + (mean / sd) ** 2
                values = (shape, mean * (shape - 1))
            case "uniform":
                values = (mean - sd * math.sqrt(3), mean + sd * math.sqrt(3))
            case _:
                values = (mean, sd)
        return Distribution(family, values).cut(low, high)


Answer = Bounds | Quantiles | Moments


def quantiles_in(opinion: object) -> Quantiles | None:
    """Return the points that an opinion states, if that is all that it does."""
    if isinstance(opinion, Bounds) and opinion.most_likely is None:
        return opinion.as_quantiles()
    return opinion if isinstance(opinion, Quantiles) else None


def answer_from(
    numbers: dict[str, float], quantiles: Sequence[tuple[float, float]], family: str | None, span: Range | None
) -> Answer:
    """Make an answer from whichever of low, high, coverage, median, most_likely, mean, sd and quantiles were given."""
    stated = numbers.keys() - {"coverage"}
    if not quantiles and {"low", "high"} <= stated <= {"low", "high", "median", "most_likely"}:
        return Bounds(**numbers, family=family, span=span)
    if not quantiles and numbers.keys() == {"mean", "sd"}:
        return Moments(numbers["mean"], numbers["sd"], family, span)
    any_bounds = Bounds(0, 2, coverage=numbers.get("coverage", 0.9), median=1).as_quantiles()
    levels = {name: level for name, (level, _) in zip(("low", "median", "high"), any_bounds.points, strict=True)}
    points = sorted({*quantiles, *((levels[name], numbers[name]) for name in stated & levels.keys())})
    if stated <= levels.keys() and len(points) > 1:
        return Quantiles(tuple(points), family, span)
    given = [name for name in numbers if name in stated] + [f"the {level_name(level)} point" for level, _ in quantiles]
    raise InputError(_why_unusable(given))


def _why_unusable(given: Sequence[str]) -> str:
    """Say what an answer lacks, or which of its numbers do not go together."""
    forms = "Give low and high, perhaps with median or most_likely; or two or more quantiles; or else mean and sd."
    if not given:
        return f"the answer has no values. {forms}"
    if {*given} == {"mean", "sd"}:
        return "coverage goes with low and high, and not with mean and sd. Leave it out."
    for pair, extras in ((("low", "high"), ("median", "most_likely")), (("mean", "sd"), ())):
        if {*given} <= {*pair, *extras}:
            missing = [name for name in pair if name not in given]
            verb, them = ("is", "it") if len(missing) == 1 else ("are", "them")
            return f"{' and '.join(missing)} {verb} missing, and {' with '.join(given)} is not enough. Give {them} too."
    if len(given) == 1:
        return f"{given[0]} is the only value, and one is not enough. Give a second quantile."
    return f"one answer cannot be made of {listing(given)}. {forms}"


def guessed_domain(opinion: Answer) -> Domain:
    """Guess the range of an opinion on no named quantity: positive, as a rate is, unless it says otherwise."""
    low, high = opinion.extremes
    if low < 0 or opinion.span or opinion.family == "normal":
        return Domain(-math.inf)
    return Domain(0.0, 1.0) if high == 1 and opinion.family in (None, "beta") else Domain(is_rate=True)


def between(
    low: float,
    high: float,
    *,
    median: float | None = None,
    most_likely: float | None = None,
    family: str | None = None,
    coverage: float = 0.9,
    span: Range | None = None,
) -> Bounds:
    """Return a prior from two bounds: its 5% point is `low` and its 95% point is `high`.

    Parameters
    ----------
    low, high
        The bounds. One that lies on the edge of the quantity's range has no tail beyond it.
    median
        The 50% point. The law is then the one that minimises ``Σ (F(x) - p)²`` over the three points.
    most_likely
        In place of a median, the mode. The law holds `coverage` between the bounds, in tails that may differ.
    family
        ``beta``, ``gamma``, ``normal``, ``lognormal``, ``uniform``, ``loguniform``, ``triangular``, ``inverse-gamma``
        or ``smooth``. By default, Beta for ``rho``, ``p_perfect`` and a rate whose `high` is below 1; otherwise gamma.
        With a median it is whichever fits best, or ``smooth`` if that misses a point by over 0.03.
    coverage
        The probability between the bounds.
    span
        The range over which to stretch a Beta.

    Examples
    --------
    >>> print(between(1.5, 3.5, median=2))
    1.5 to 3.5, median 2
    """
    return Bounds(low, high, family, coverage, span, median, most_likely)
