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
from bayesrel.priors.laws._domain import Range, constrained, unconstrained
from bayesrel.priors.laws._factor import Factor
from bayesrel.priors.laws._laws import WHOLE_LINE, CutLaw, Distribution
from bayesrel.priors.laws._smooth import Points, SmoothLaw

POOLINGS = ("latent", "average", "logarithmic", "correlated")

_GRID = 4001
_NEGLIGIBLE = 40.0


def average_pool(laws: Sequence[CutLaw], weights: Sequence[float]) -> Distribution:
    """Return the law whose parameters are the weighted means of the experts'."""
    members = [law for law in laws if isinstance(law, Distribution)]
    if len(members) < len(laws) or len({(law.family, law.span) for law in members}) > 1:
        raise InputError(
            f"{option('pooling', 'average')} needs one family on one range, but has {listing(map(str, laws))}. "
            f"Set the family column, or use {option('pooling', 'latent')}."
        )
    values = np.average([law.values for law in members], axis=0, weights=weights)
    limits = min(law.limits[0] for law in laws), max(law.limits[1] for law in laws)
    return replace(members[0], values=tuple(map(float, values)), limits=limits)


@dataclass(frozen=True)
class LogarithmicPool:
    """The normalised weighted geometric mean of laws, which may be of different families."""

    laws: tuple[CutLaw, ...]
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
        return [f.power(weight) for law, weight in zip(self.laws, self.weights, strict=True) for f in law.factors()]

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


def correlated_pool(
    bounds: Sequence[Points], sources: Sequence[str], correlation: float, edges: Range
) -> tuple[CutLaw, np.ndarray]:
    """Return Winkler's (1981) normal pool on the log or logit scale, and its weight on each expert's mean.

    `bounds` has two quantiles for each expert. Errors are correlated between experts of one source, or between all
    if none has a source.
    """
    levels, values = np.moveaxis(np.array(bounds), -1, 0)
    positions, scores = unconstrained(values, *edges), special.ndtri(levels)
    sds = np.diff(positions)[:, 0] / np.diff(scores)[:, 0]
    means = positions.mean(axis=1) - sds * scores.mean(axis=1)
    named = np.array(sources, dtype=object)
    related = ((named[:, None] == named) & ((named != "") | (not any(sources)))) | np.eye(len(named), dtype=bool)
    if 1 + ((most := int(related.sum(axis=1).max())) - 1) * correlation < 1e-9:
        raise InputError(
            f"no {most} experts can all have the correlation {correlation:g} with each other. "
            f"Give {option('correlation')} above {-1 / (most - 1):.3g}."
        )
    correlations = np.where(np.eye(len(named), dtype=bool), 1.0, related * correlation)
    pulls = np.linalg.solve(correlations, 1 / sds) / sds
    mean, sd = float(pulls @ means / pulls.sum()), float(pulls.sum() ** -0.5)
    return _normal_on_line(mean, sd, edges), pulls / pulls.sum()


def _normal_on_line(mean: float, sd: float, edges: Range) -> CutLaw:
    if edges in (WHOLE_LINE, (0, math.inf)):
        return Distribution("normal" if edges == WHOLE_LINE else "lognormal", (mean, sd))
    low, high = constrained(mean + sd * special.ndtri([0.05, 0.95]), *edges).tolist()
    if not edges[0] < low < high < edges[1]:
        raise InputError(f"the pool falls on the edge of the range. Lower {option('correlation')}.")
    return SmoothLaw(((0.05, low), (0.95, high)), edges)
