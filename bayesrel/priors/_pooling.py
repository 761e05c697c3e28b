"""Ways to make one law out of several experts' laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.priors._density import log_density
from bayesrel.priors._laws import Distribution, Factor

POOLINGS = ("latent", "average", "logarithmic")

_GRID = 4001
_NEGLIGIBLE = 40.0


def average_pool(laws: Sequence[Distribution], weights: Sequence[float]) -> Distribution:
    """The law whose parameters are the weighted means of the experts'."""
    if len({(law.family, law.span) for law in laws}) > 1:
        raise InputError(
            f"{option('pooling', 'average')} needs one family on one range, but has {listing(map(str, laws))}. "
            f"Set the family column, or use {option('pooling', 'latent')}."
        )
    values = np.average([law.values for law in laws], axis=0, weights=weights)
    limits = min(law.limits[0] for law in laws), max(law.limits[1] for law in laws)
    return replace(laws[0], values=tuple(map(float, values)), limits=limits)


def unconstrained(value: ArrayLike, low: float, high: float) -> np.ndarray:
    """Map an interval onto the whole line: by logit, by log, or as it is."""
    value = np.asarray(value, dtype=float)
    if low == -math.inf and high == math.inf:
        return value
    with np.errstate(divide="ignore", invalid="ignore"):
        above = np.log(value - low) if low > -math.inf else 0.0
        below = np.log(high - value) if high < math.inf else 0.0
    return np.asarray(above - below)


def constrained(position: np.ndarray, low: float, high: float) -> np.ndarray:
    if high == math.inf:
        return position if low == -math.inf else low + np.exp(position)
    return high - np.exp(-position) if low == -math.inf else low + (high - low) * special.expit(position)


@dataclass(frozen=True)
class LogarithmicPool:
    """The normalised weighted geometric mean of laws, which may be of different families."""

    laws: tuple[Distribution, ...]
    weights: tuple[float, ...]
    proper: bool = True

    def __post_init__(self) -> None:
        if not self.support[0] < self.support[1]:
            raise InputError(
                f"{option('pooling', 'logarithmic')} keeps only what every expert allows, and "
                f"{listing(map(str, self.laws))} "
                f"have nothing in common. Use {option('pooling', 'latent')}."
            )

    @property
    def support(self) -> tuple[float, float]:
        return max(law.support[0] for law in self.laws), min(law.support[1] for law in self.laws)

    def _product(self) -> list[Factor]:
        return [law.factors()[0].power(weight) for law, weight in zip(self.laws, self.weights, strict=True)]

    @cached_property
    def _tabulated(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Positions on the line, the distribution function at them, and the log of the area."""
        low, high = self.support
        ends = np.concatenate([law.quantile([1e-13, 1 - 1e-13]) for law in self.laws])
        reach = unconstrained(np.clip(ends, low, high), low, high)
        if low > -math.inf or high < math.inf:
            reach = np.clip(reach, -700, 700)
        first, last = reach.min(), reach.max()
        for _ in range(4):
            positions = np.linspace(first, last, _GRID)
            values = constrained(positions, low, high)
            with np.errstate(divide="ignore", invalid="ignore"):
                stretch = sum(np.log(abs(values - edge)) for edge in (low, high) if math.isfinite(edge))
                stretch -= math.log(high - low) if math.isfinite(high - low) else 0.0
                heights = np.nan_to_num(log_density(self._product(), values) + stretch, nan=-np.inf, neginf=-np.inf)
            alive = np.flatnonzero(heights > heights.max() - _NEGLIGIBLE)
            first, last = positions[max(alive[0] - 1, 0)], positions[min(alive[-1] + 1, _GRID - 1)]
        density = np.exp(heights - heights.max())
        area = np.concatenate([[0], np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(positions))])
        return positions, area / area[-1], float(heights.max() + np.log(area[-1]))

    def factors(self) -> tuple[Factor, ...]:
        return (*self._product(), Factor(*self.support, constant=-self._tabulated[2]))

    def cdf(self, value: ArrayLike) -> np.ndarray:
        positions, levels, _ = self._tabulated
        return np.asarray(np.interp(unconstrained(np.clip(value, *self.support), *self.support), positions, levels))

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        positions, levels, _ = self._tabulated
        return constrained(np.asarray(np.interp(np.asarray(probability), levels, positions)), *self.support)

    def __str__(self) -> str:
        return f"logarithmic pool of {listing(map(str, self.laws))}"
