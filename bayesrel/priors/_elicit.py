"""From what an expert says, two bounds or a mean and a spread, to a distribution."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel._errors import InputError, finite_number, positive_number
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.priors._laws import FAMILIES, Distribution, require_moderate

Range = tuple[float, float]

_ELICITED = [family for family in FAMILIES if family != "jeffreys"]
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Domain:
    """The values that a quantity can take."""

    low: float = 0.0
    high: float = math.inf
    usual_low: float | None = None  # below this only where a prior asks for it
    is_rate: bool = False

    def around(self, lowest: float) -> Range:
        """The range meant by an opinion that reaches down to `lowest`."""
        usual = self.low if self.usual_low is None or lowest < self.usual_low else self.usual_low
        return usual, self.high

    def family_for(self, lowest: float, highest: float) -> str:
        low, high = self.around(lowest)
        if low == -math.inf:
            return "normal"
        return "beta" if high < math.inf or (self.is_rate and highest < 1) else "gamma"

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"above {self.low:g}"
        return f"at most {self.high:g}" if self.low == -math.inf else f"between {self.low:g} and {self.high:g}"


def _check_family(family: str | None, span: Range | None) -> None:
    if family is not None and family not in _ELICITED:
        raise InputError(f"unknown family {family!r}. {choices(str(family), _ELICITED)}")
    if span is not None and family not in (None, "beta"):
        raise InputError(f"a range is for the beta family, not {family}. Drop one of the two.")


def _family_and_range(opinion: "Bounds | Moments", domain: Domain, low: float, high: float) -> tuple[str, Range]:
    if not domain.low <= min(low, *opinion.span or [low]) <= max(high, *opinion.span or [high]) <= domain.high:
        raise InputError(f"{opinion} goes outside the quantity's range. Give values {domain}.")
    family = "beta" if opinion.span else opinion.family or domain.family_for(low, high)
    edges = domain.around(low)
    if family == "beta":
        edges = opinion.span or (edges if math.isfinite(edges[1] - edges[0]) else (0.0, 1.0))
    elif family in ("gamma", "lognormal"):
        edges = (0.0, edges[1])
    if not edges[0] <= low <= high <= edges[1]:
        remedy = "State a wider range, or choose" if family == "beta" else "Choose"
        raise InputError(
            f"{opinion} does not fit a {family} law on [{edges[0]:g}, {edges[1]:g}]. {remedy} another family."
        )
    return family, edges


@dataclass(frozen=True)
class Bounds:
    """An opinion that a quantity lies between two values. `between` makes one."""

    low: float
    high: float
    family: str | None = None
    coverage: float = 0.9
    span: Range | None = None

    def __post_init__(self) -> None:
        if not finite_number("low", self.low) < finite_number("high", self.high):
            remedy = (
                "Swap the two bounds."
                if self.low > self.high
                else f"Widen them, or hold the value with {option('fixed')}."
            )
            raise InputError(f"low ({self.low:g}) must be below high ({self.high:g}). {remedy}")
        if not (0 < finite_number("coverage", self.coverage) < 1 or (self.coverage, self.family) == (1, "uniform")):
            raise InputError(f"coverage is {self.coverage:g}. Give a probability below 1, such as 0.9.")
        _check_family(self.family, self.span)

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}"

    def distribution(self, domain: Domain) -> Distribution:
        family, edges = _family_and_range(self, domain, self.low, self.high)
        tail = (1 - self.coverage) / 2
        # A bound on an edge has no tail beyond it.
        levels = np.array([0 if self.low == edges[0] else tail, 1 if self.high == edges[1] else 1 - tail])
        try:
            with np.errstate(all="ignore"):
                law = _SOLVERS[family](self.low, self.high, levels[0], levels[1], edges).cut(*edges)
            matched = np.allclose(law.cdf([self.low, self.high]), levels, rtol=0, atol=_TOLERANCE)
        except (ArithmeticError, ValueError):
            matched = False
        if not matched:
            others = "gamma or lognormal" if edges[1] == math.inf and self.low > 0 else "beta or gamma"
            advice = "Widen the bounds" if family in others.split() else f"Choose another family, such as {others}"
            raise InputError(
                f"no {family} law on [{edges[0]:g}, {edges[1]:g}] puts {self.coverage:.0%} of its weight "
                f"evenly from {self}. {advice}."
            )
        return law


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
        _check_family(self.family, self.span)

    def __str__(self) -> str:
        return f"mean {self.mean:g}, sd {self.sd:g}"

    def distribution(self, domain: Domain) -> Distribution:
        mean, sd = self.mean, self.sd
        family, (low, high) = _family_and_range(self, domain, mean, mean)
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
            case "uniform":
                values = (mean - sd * math.sqrt(3), mean + sd * math.sqrt(3))
            case _:
                values = (mean, sd)
        return Distribution(family, values).cut(low, high)


def guessed_domain(opinion: Bounds | Moments) -> Domain:
    """For an opinion on no named quantity: positive, as a rate is, unless it says otherwise."""
    low, high = (opinion.low, opinion.high) if isinstance(opinion, Bounds) else (opinion.mean, opinion.mean)
    if low < 0 or opinion.span or opinion.family == "normal":
        return Domain(-math.inf)
    return Domain(0.0, 1.0) if high == 1 and opinion.family in (None, "beta") else Domain(is_rate=True)


def between(
    low: float, high: float, *, family: str | None = None, coverage: float = 0.9, span: Range | None = None
) -> Bounds:
    """A prior from two bounds: its 5% point is `low` and its 95% point is `high`.

    Parameters
    ----------
    low, high
        The bounds. One that lies on the edge of the quantity's range has no tail beyond it.
    family
        ``beta``, ``gamma``, ``normal``, ``lognormal`` or ``uniform``. By default, Beta for ``rho``,
        ``p_perfect`` and a rate whose `high` is below 1; otherwise gamma.
    coverage
        The probability between the bounds.
    span
        The range over which to stretch a Beta.

    Examples
    --------
    >>> print(between(1.5, 3.5))
    1.5 to 3.5
    """
    return Bounds(low, high, family, coverage, span)


def _root(function: Callable[[float], float], guess: float) -> float:
    """The root of a monotone function, searching outwards from a guess."""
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
        shape = math.exp(_root(excess, math.log(spread**2 + spread)))
    return shape, float(special.gammaincinv(shape, through)) / high


def _gamma(low: float, high: float, below: float, through: float, edges: Range) -> Distribution:
    return _refined(Distribution("gamma", _gamma_values(low, high, below, through)), low, high, below, through, edges)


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
            guess = math.log(special.gammaincinv(alpha, through) * (1 - far) / far + 0.1)
            return math.exp(_root(lambda log_beta: special.betainc(alpha, math.exp(log_beta), far) - through, guess))

        def excess(log_alpha: float) -> float:
            return float(special.betainc(math.exp(log_alpha), beta_for(math.exp(log_alpha)), near) - below)

        alpha = math.exp(_root(excess, math.log(_gamma_values(near, far, below, through)[0] * (1 - near))))
        values = (alpha, beta_for(alpha))
    return Distribution("beta", values[::-1] if mirrored else values, span=edges)


def _normal(low: float, high: float, below: float, through: float, edges: Range) -> Distribution:
    if below == 0 or through == 1:
        inside = through - below
        values = (low if below == 0 else high, (high - low) / special.ndtri((1 + inside) / 2))
    else:
        values = ((low + high) / 2, (high - low) / 2 / special.ndtri(through))
    return _refined(Distribution("normal", values), low, high, below, through, edges)


def _lognormal(low: float, high: float, below: float, through: float, edges: Range) -> Distribution:
    values = (math.log(low * high) / 2, math.log(high / low) / 2 / special.ndtri(through))
    return _refined(Distribution("lognormal", values), low, high, below, through, edges)


def _uniform(low: float, high: float, below: float, through: float, edges: Range) -> Distribution:
    width = (high - low) / (through - below)
    return Distribution("uniform", (low - below * width, high + (1 - through) * width))


def _refined(law: Distribution, low: float, high: float, below: float, through: float, edges: Range) -> Distribution:
    """Move a law that has the right quantiles uncut until it has them when cut to `edges`."""
    first, second = law.values

    def moved(change: np.ndarray) -> Distribution:
        shifted = first * math.exp(change[0]) if law.family == "gamma" else first + second * change[0]
        return Distribution(law.family, (shifted, second * math.exp(change[1])), limits=edges)

    def misses(change: np.ndarray) -> np.ndarray:
        missed = moved(change).cdf([low, high]) - [below, through]
        return np.array([change[0], missed.sum()]) if below == 0 or through == 1 else missed

    if np.abs(misses(np.zeros(2))).max() < _TOLERANCE / 100:
        return law
    from scipy.optimize import least_squares

    return moved(least_squares(misses, np.zeros(2), bounds=(-8, 8), xtol=1e-14, ftol=1e-14, gtol=1e-14).x)


_SOLVERS = {"beta": _beta, "gamma": _gamma, "normal": _normal, "lognormal": _lognormal, "uniform": _uniform}
