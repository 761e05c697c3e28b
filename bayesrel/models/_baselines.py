"""Baselines: the life of a new system."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bayesrel.models.kernels._gamma_law import gamma_hazard
from bayesrel.models.kernels._special import digamma
from bayesrel.priors._elicit import Domain
from bayesrel.priors._laws import Distribution

Hazard = tuple[float, float, float, float, float, float, float, float]
Line = tuple[float, float, float, float]

_LOG_B10_HAZARD = math.log(-math.log(0.9))


@dataclass(frozen=True)
class Form:
    """The parameter that sets how the hazard changes with age."""

    name: str
    domain: Domain
    default: Callable[[float], Distribution]  # from the record's typical gap
    flat: float  # the value at which the hazard is constant; above it, the hazard rises
    time_power: int = 0  # its unit, as a power of the time unit
    always_fails_above: float = -math.inf  # below this value, a system may never fail


@dataclass(frozen=True)
class Baseline:
    """A lifetime law with two parameters: a size on the whole line, and perhaps a form.

    Attributes
    ----------
    hazard
        From (age, size, form): H and its slopes by size and form; h; log h and its slopes by size, form and age.
    sizes
        The quantities through which the size may take its prior, the usual one first. From the form, each gives
        (a, its slope, b, its slope), where size = a log(quantity) + b.
    reported
        Those that every summary shows.
    proportional
        Whether e^size multiplies the hazard.
    """

    name: str
    hazard: Callable[[float, float, float], Hazard]
    form: Form | None
    sizes: Mapping[str, Callable[[float], Line]]
    reported: tuple[str, ...]
    proportional: bool = True

    @property
    def usual_size(self) -> str:
        return next(iter(self.sizes))


def _as_it_is(form: float) -> Line:
    return 1.0, 0.0, 0.0, 0.0


def _inverse(form: float) -> Line:
    return -1.0, 0.0, 0.0, 0.0


SHAPE = Form("shape", Domain(), lambda gap: Distribution("lognormal", (math.log(1.5), 0.7)), flat=1.0)


def _weibull(age: float, size: float, shape: float) -> Hazard:
    """H = alpha age^shape, with size = log alpha."""
    log_age = math.log(age)
    log_cumulative = size + shape * log_age
    cumulative = math.exp(log_cumulative)
    hazard, log_hazard = shape * cumulative / age, math.log(shape) + log_cumulative - log_age
    return (
        cumulative,
        cumulative,
        cumulative * log_age,
        hazard,
        log_hazard,
        1.0,
        1 / shape + log_age,
        (shape - 1) / age,
    )


def _weibull_scale(shape: float) -> Line:
    return -shape, -1.0, 0.0, 0.0


def _weibull_mttf(shape: float) -> Line:
    log_ratio = math.lgamma(1 + 1 / shape)
    return -shape, -1.0, shape * log_ratio, log_ratio - digamma(1 + 1 / shape) / shape


def _weibull_b10(shape: float) -> Line:
    return -shape, -1.0, _LOG_B10_HAZARD, 0.0


def _exponential(age: float, size: float, form: float) -> Hazard:
    """H = rate age, with size = log rate."""
    rate = math.exp(size)
    return rate * age, rate * age, 0.0, rate, size, 1.0, 0.0, 0.0


def _exponential_b10(form: float) -> Line:
    return -1.0, 0.0, _LOG_B10_HAZARD, 0.0


_GROWTH = Form(
    "growth",
    Domain(-math.inf),
    lambda gap: Distribution("normal", (0.0, 2 / gap)),
    flat=0.0,
    time_power=-1,
    always_fails_above=0.0,
)


def _log_linear(age: float, size: float, growth: float) -> Hazard:
    """h = rate exp(growth age), with size = log rate."""
    bend, log_hazard = growth * age, size + growth * age
    hazard = math.exp(log_hazard)
    # Measured from whichever end of the life has the higher hazard, so that nothing overflows early.
    top, drop = hazard if bend > 0 else math.exp(size), -abs(bend)
    mean = math.expm1(drop) / drop if drop < 0 else 1.0
    moment = (math.exp(drop) - mean) / drop if drop < -1e-4 else 1 / 2 + drop / 3 + drop * drop / 8
    cumulative, by_growth = top * age * mean, top * age * age * (mean - moment if bend > 0 else moment)
    return cumulative, cumulative, by_growth, hazard, log_hazard, 1.0, age, growth


def _gamma(age: float, size: float, shape: float) -> Hazard:
    """The hazard of the gamma law, with size = -log(mean)."""
    standard = age * shape * math.exp(size)
    cumulative, by_shape, log_slope, bend = gamma_hazard(shape, standard)
    slope = math.exp(log_slope)
    log_by_shape = math.log(standard) - digamma(shape) + by_shape + bend / shape
    log_hazard = log_slope - math.log(age)
    return cumulative, slope, by_shape + slope / shape, slope / age, log_hazard, bend, log_by_shape, (bend - 1) / age


def _gamma_scale(shape: float) -> Line:
    return -1.0, 0.0, -math.log(shape), -1 / shape


def _gamma_b10(shape: float) -> Line:
    if shape < 0.05:
        # The point is then so near zero that the distribution function is a pure power, and it may underflow.
        log_point = (math.log(0.1) + math.lgamma(1 + shape)) / shape
        return -1.0, 0.0, log_point - math.log(shape), (digamma(1 + shape) - log_point - 1) / shape
    log_point = math.log(shape)
    for _ in range(100):
        cumulative, by_shape, log_slope, _bend = gamma_hazard(shape, math.exp(log_point))
        change = (_LOG_B10_HAZARD - math.log(cumulative)) * cumulative / math.exp(log_slope)
        log_point += change
        if abs(change) < 1e-13 * (1 + abs(log_point)):
            return -1.0, 0.0, log_point - math.log(shape), -by_shape / math.exp(log_slope) - 1 / shape
    return -1.0, 0.0, math.nan, math.nan


BASELINES = {
    baseline.name: baseline
    for baseline in (
        Baseline(
            "weibull",
            _weibull,
            SHAPE,
            {"scale": _weibull_scale, "alpha": _as_it_is, "mttf": _weibull_mttf, "b10": _weibull_b10},
            reported=("scale", "alpha", "mttf"),
        ),
        Baseline(
            "exponential",
            _exponential,
            None,
            {"rate": _as_it_is, "mttf": _inverse, "b10": _exponential_b10},
            reported=("rate", "mttf"),
        ),
        Baseline("log-linear", _log_linear, _GROWTH, {"rate": _as_it_is}, reported=("rate",)),
        Baseline(
            "gamma",
            _gamma,
            SHAPE,
            {"scale": _gamma_scale, "mttf": _inverse, "b10": _gamma_b10},
            reported=("scale", "mttf"),
            proportional=False,
        ),
    )
}
