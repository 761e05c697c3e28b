"""The families of prior distributions."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import number

FAMILIES = {
    "beta": ("alpha", "beta"),
    "gamma": ("shape", "rate"),
    "normal": ("mean", "sd"),
    "lognormal": ("log_mean", "log_sd"),
    "uniform": ("low", "high"),
    "jeffreys": (),
}
_POSITIVE = {"alpha", "beta", "shape", "rate", "sd", "log_sd"}
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def require_moderate(name: str, value: float) -> None:
    """Squares and ratios of these must not overflow."""
    if value and not 1e-75 < abs(value) < 1e75:
        raise InputError(
            f"{name} is {value:g}, too extreme to compute with. Change the time unit, or use {option('fixed')}."
        )


class Factor(NamedTuple):
    """A log density on [lowest, highest], in a form that covers every family:

    constant + low_power log(x - low) + high_power log(high - x) - rate x
    - precision (x - mean)² / 2 - log_precision (log(x - low) - log_mean)² / 2
    """

    lowest: float
    highest: float
    constant: float = 0.0
    low: float = 0.0
    low_power: float = 0.0
    high: float = 0.0
    high_power: float = 0.0
    rate: float = 0.0
    mean: float = 0.0
    precision: float = 0.0
    log_mean: float = 0.0
    log_precision: float = 0.0

    def power(self, exponent: float) -> "Factor":
        scaled = ("constant", "low_power", "high_power", "rate", "precision", "log_precision")
        return self._replace(**{name: exponent * getattr(self, name) for name in scaled})


class Law(Protocol):
    """What a model needs of one quantity's prior."""

    @property
    def support(self) -> tuple[float, float]: ...
    @property
    def proper(self) -> bool: ...
    def factors(self) -> tuple[Factor, ...]: ...
    def cdf(self, value: ArrayLike) -> np.ndarray: ...
    def quantile(self, probability: ArrayLike) -> np.ndarray: ...


@dataclass(frozen=True)
class Distribution:
    """A member of one family, cut to `limits` and normalised there. A Beta is stretched over `span`."""

    family: str
    values: tuple[float, ...] = ()
    span: tuple[float, float] = (0.0, 1.0)
    limits: tuple[float, float] = (-math.inf, math.inf)

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            if not math.isfinite(value) or (name in _POSITIVE and value <= 0):
                need = "above zero" if name in _POSITIVE else "finite"
                raise InputError(f"{name} of the {self.family} law is {value:g}. It must be {need}.")
            if name in _POSITIVE:
                require_moderate(name, value)
        low, high = self._whole_support
        if not low < high or (self.family == "beta" and not math.isfinite(high - low)):
            raise InputError(f"The {self.family} law runs from {low:g} to {high:g}. Put low below high.")

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(FAMILIES[self.family], self.values, strict=True))

    @property
    def proper(self) -> bool:
        return self.family != "jeffreys"

    @property
    def _whole_support(self) -> tuple[float, float]:
        if self.family == "uniform":
            return self.values[0], self.values[1]
        return {"beta": self.span, "normal": (-math.inf, math.inf)}.get(self.family, (0.0, math.inf))

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._whole_support
        return max(low, self.limits[0]), min(high, self.limits[1])

    def cut(self, low: float, high: float) -> Self:
        law = replace(self, limits=(max(low, self.limits[0]), min(high, self.limits[1])))
        if not law.support[0] < law.support[1] or (law.proper and law.mass[1] < 1e-9):
            raise InputError(f"{self} has next to no weight between {low:g} and {high:g}. Move it into that range.")
        return law

    @cached_property
    def mass(self) -> tuple[float, float]:
        """The uncut law's probability below the support, and within it."""
        below, through = self._whole_cdf(np.array(self.support))
        return float(below), float(through - below)

    def _whole_cdf(self, value: np.ndarray) -> np.ndarray:
        first, second = self.values
        low, high = self._whole_support
        value = np.clip(value, low, high)
        match self.family:
            case "beta":
                return special.betainc(first, second, (value - low) / (high - low))
            case "gamma":
                return special.gammainc(first, second * value)
            case "normal":
                return special.ndtr((value - first) / second)
            case "lognormal":
                with np.errstate(divide="ignore"):
                    return special.ndtr((np.log(value) - first) / second)
        return (value - low) / (high - low)

    def cdf(self, value: ArrayLike) -> np.ndarray:
        below, within = self.mass
        return np.clip((self._whole_cdf(np.asarray(value, dtype=float)) - below) / within, 0, 1)

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        below, within = self.mass
        level = below + within * np.asarray(probability, dtype=float)
        first, second = self.values
        low, high = self._whole_support
        match self.family:
            case "beta":
                value = low + (high - low) * special.betaincinv(first, second, level)
            case "gamma":
                value = special.gammaincinv(first, level) / second
            case "normal":
                value = first + second * special.ndtri(level)
            case "lognormal":
                with np.errstate(over="ignore"):
                    value = np.exp(first + second * special.ndtri(level))
            case _:
                value = low + (high - low) * level
        return np.clip(value, *self.support)

    def factors(self) -> tuple[Factor, ...]:
        if not self.proper:
            return (Factor(*self.support, low_power=-1.0),)
        first, second = self.values
        low, high = self._whole_support
        match self.family:
            case "beta":
                area = special.betaln(first, second) + (first + second - 1) * math.log(high - low)
                terms = {"low": low, "low_power": first - 1, "high": high, "high_power": second - 1}
            case "gamma":
                area = math.lgamma(first) - first * math.log(second)
                terms = {"low_power": first - 1, "rate": second}
            case "normal":
                area = _LOG_ROOT_TWO_PI + math.log(second)
                terms = {"mean": first, "precision": second**-2}
            case "lognormal":
                area = _LOG_ROOT_TWO_PI + math.log(second)
                terms = {"low_power": -1.0, "log_mean": first, "log_precision": second**-2}
            case _:
                area, terms = math.log(high - low), {}
        return (Factor(*self.support, constant=-area - math.log(self.mass[1]), **terms),)

    def __str__(self) -> str:
        stretched = self.family == "beta" and self.span != (0, 1)
        shown = ", ".join(number(value, 4) for value in self.values + (self.span if stretched else ()))
        text = f"{self.family}({shown})" if shown else self.family
        low, high = self.support
        return text if (low, high) == self._whole_support else f"{text} cut to [{low:g}, {high:g}]"
