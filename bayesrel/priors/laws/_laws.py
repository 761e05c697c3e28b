"""Priors of one quantity, cut to its range."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayesrel._errors import InputError
from bayesrel._results import from_later_layer
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.priors.laws._domain import Range
from bayesrel.priors.laws._factor import Factor
from bayesrel.priors.laws._families import FAMILIES, Family

WHOLE_LINE = (-math.inf, math.inf)
_POSITIVE = {"alpha", "beta", "shape", "rate", "scale", "sd", "log_sd"}


def require_moderate(name: str, value: float) -> None:
    """Refuse a value so extreme that its square, or a ratio with it, could overflow."""
    if value and not 1e-75 < abs(value) < 1e75:
        raise InputError(
            f"{name} is {value:g}, too extreme to compute with. Change the time unit, or use {option('fixed')}."
        )


class CutLaw(ABC):
    """A law that is cut to `limits`, and normalised there."""

    family: str
    limits: Range

    @property
    @abstractmethod
    def uncut(self) -> Family: ...

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]: ...

    @abstractmethod
    def describe_uncut(self) -> str: ...

    @property
    def proper(self) -> bool:
        return True

    @property
    def support(self) -> Range:
        low, high = self.uncut.support
        return max(low, self.limits[0]), min(high, self.limits[1])

    def cut(self, low: float, high: float) -> Self:
        law = replace(self, limits=(max(low, self.limits[0]), min(high, self.limits[1])))  # type: ignore[type-var]
        if not law.support[0] < law.support[1] or (law.proper and law.mass[1] < 1e-9):
            raise InputError(f"{self} has next to no weight between {low:g} and {high:g}. Move it into that range.")
        return law

    @cached_property
    def mass(self) -> tuple[float, float]:
        """The uncut law's probability below the support, and within it."""
        if self.support == self.uncut.support:
            return 0.0, 1.0
        below, through = self._uncut_cdf(self.support)
        return float(below), float(through - below)

    def _uncut_cdf(self, value: ArrayLike) -> np.ndarray:
        low, high = self.uncut.support
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return self.uncut.cdf(np.minimum(np.maximum(np.asarray(value, dtype=float), low), high))

    def cdf(self, value: ArrayLike) -> np.ndarray:
        below, within = self.mass
        return np.minimum(np.maximum((self._uncut_cdf(value) - below) / within, 0), 1)

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        below, within = self.mass
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.clip(self.uncut.quantile(below + within * np.asarray(probability, dtype=float)), *self.support)

    def to_pymc(self, name: str, **options: Any) -> Any:
        """Add a free variable with this prior to the PyMC model in hand. `options` are as for any, such as ``dims``."""
        return from_later_layer("distributions._laws", "law_variable")(name, self, **options)

    def factors(self) -> tuple[Factor, ...]:
        factors = tuple(Factor(*self.support, **terms) for terms in self.uncut.terms())
        is_whole = not self.proper or self.mass[1] == 1
        return factors if is_whole else (*factors, Factor(*self.support, constant=-math.log(self.mass[1])))

    def __str__(self) -> str:
        low, high = self.support
        return self.describe_uncut() + (f" cut to [{low:g}, {high:g}]" if self.support != self.uncut.support else "")


@dataclass(frozen=True)
class Distribution(CutLaw):
    """A member of one family. A Beta is stretched over `span`."""

    family: str
    values: tuple[float, ...] = ()
    span: Range = (0.0, 1.0)
    limits: Range = WHOLE_LINE

    def __post_init__(self) -> None:
        positive = _POSITIVE | {"low"} if self.family == "loguniform" else _POSITIVE
        for name, value in self.parameters.items():
            if (self.family, name, value) == ("gamma", "rate", 0):
                continue
            if not math.isfinite(value) or (name in positive and value <= 0):
                need = "above zero" if name in positive else "finite"
                raise InputError(f"{name} of the {self.family} law is {value:g}. It must be {need}.")
            if name in positive:
                require_moderate(name, value)
        low, high = self.uncut.support
        if not low < high or (self.family == "beta" and not math.isfinite(high - low)):
            raise InputError(f"The {self.family} law runs from {low:g} to {high:g}. Put low below high.")
        if not low <= self.parameters.get("mode", low) <= high:
            raise InputError(f"The mode of {self} lies outside it. Write triangular(low, mode, high).")

    @cached_property
    def uncut(self) -> Family:
        return FAMILIES[self.family](self.values, self.span)

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(FAMILIES[self.family].names, self.values, strict=True))

    @property
    def proper(self) -> bool:
        return self.family != "jeffreys" and (self.family != "gamma" or self.values[1] > 0)

    def cut(self, low: float, high: float) -> Self:
        law = super().cut(low, high)
        if law.family == "gamma" and not law.proper and law.support[1] < math.inf:
            # On a bounded range, a power of x is proper.
            return type(self)("beta", (law.values[0], 1.0), (0.0, law.support[1]), law.limits)
        return law

    def scaled(self, factor: float) -> Self:
        """Return the law of the quantity times a positive number."""
        span = (self.span[0] * factor, self.span[1] * factor) if self.family == "beta" else self.span
        limits = self.limits[0] * factor, self.limits[1] * factor
        return replace(self, values=self.uncut.scaled(factor), span=span, limits=limits)

    def describe_uncut(self) -> str:
        stretched = self.family == "beta" and self.span != (0, 1)
        shown = ", ".join(number(value, 4) for value in self.values + (self.span if stretched else ()))
        return f"{self.family}({shown})" if shown else self.family
