"""The prior over all of a model's free parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayesrel._errors import BayesrelWarning
from bayesrel.priors._density import COMPONENT, FACTOR, PriorTable
from bayesrel.priors.laws._factor import Factor, Law

DOUBT = "(doubt)"
_BLOCK = 25


@dataclass(frozen=True)
class Component:
    """What one source, an expert or not, holds about the parameters of a group.

    Components of one group may give the baseline's size as different quantities. One that `is_doubt` has the defaults.
    """

    laws: Mapping[str, Law]
    weight: float = 1.0
    expert: str | None = None
    is_doubt: bool = False


@dataclass(frozen=True)
class Group:
    """Parameters that share one latent index. With a single component there is nothing to choose."""

    name: str
    quantities: tuple[str, ...]
    components: tuple[Component, ...]
    source: str  # default, given or experts
    # The experts' weights in a pool with no index, by quantity.
    pool_weights: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    notes: tuple[BayesrelWarning, ...] = ()

    @property
    def stated(self) -> tuple[Component, ...]:
        """The components without any doubt."""
        return tuple(component for component in self.components if not component.is_doubt)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for component in self.components for name in component.laws))

    @property
    def labels(self) -> list[str]:
        """A name for each value of the latent index."""
        return [DOUBT if each.is_doubt else each.expert or self.source for each in self.components]


@dataclass(frozen=True)
class Marginal:
    """The prior of one parameter: a mixture of laws."""

    laws: tuple[Law, ...]
    weights: tuple[float, ...]

    @property
    def support(self) -> tuple[float, float]:
        return min(law.support[0] for law in self.laws), max(law.support[1] for law in self.laws)

    @property
    def proper(self) -> bool:
        return all(law.proper for law in self.laws)

    def cdf(self, value: ArrayLike) -> np.ndarray:
        return np.average([law.cdf(value) for law in self.laws], axis=0, weights=self.weights)

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        if len(self.laws) == 1:
            return self.laws[0].quantile(probability)
        # Each law's quantiles also serve its neighbours, so a large panel needs few of each.
        levels = np.linspace(0, 1, 2001 if len(self.laws) <= 4 else 101)[1:-1]
        values = np.sort(np.concatenate([law.quantile(levels) for law in self.laws]))
        # A coarse pass finds the blocks of values that hold the quantiles, and only those are searched in full.
        blocks = np.searchsorted(self.cdf(values[::_BLOCK]), probability)
        places = np.unique(np.reshape(blocks, (-1, 1)) * _BLOCK - np.arange(_BLOCK + 1))
        near = values[np.clip(places, 0, len(values) - 1)]
        return np.asarray(np.interp(np.asarray(probability), self.cdf(near), near))


@dataclass(frozen=True)
class JointPrior:
    """Independent groups, which between them cover each parameter once."""

    groups: tuple[Group, ...]

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        found = {}
        for group in self.groups:
            for name in group.names:
                speaking = [each for each in group.components if name in each.laws]
                heard = [each for each in speaking if each.weight > 0] or [replace(speaking[0], weight=1.0)]
                found[name] = Marginal(tuple(c.laws[name] for c in heard), tuple(c.weight for c in heard))
        return found

    @property
    def is_mixture(self) -> bool:
        return any(len(group.components) > 1 for group in self.groups)

    @property
    def improper(self) -> tuple[str, ...]:
        return tuple(name for name, marginal in self.marginals.items() if not marginal.proper)

    def draw(self, count: int, rng: np.random.Generator, *, even: bool = False) -> dict[str, np.ndarray]:
        """Draw each parameter with a proper prior. `even` hears every expert as often as the next.

        A size is NaN where the chosen component gives it as another quantity.
        """
        draws = {}
        for group in self.groups:
            chances = np.array([component.weight for component in group.components])
            chances = np.sign(chances) if even else chances
            chosen = rng.choice(len(chances), size=count, p=chances / chances.sum())
            for name in {*group.names} - {*self.improper}:
                draws[name] = np.full(count, np.nan)
            for index, component in enumerate(group.components):
                for name, law in component.laws.items():
                    if law.proper:
                        draws[name][chosen == index] = law.quantile(rng.random((chosen == index).sum()))
        return {name: draws[name] for name in self.marginals if name in draws}

    def log_evenness(self, shares: np.ndarray) -> np.ndarray:
        """Return the log ratio of the density that hears all experts evenly to this one, from their shares."""
        ratio = np.zeros(len(shares))
        for group, group_shares in zip(self.groups, self.split_by_group(shares), strict=True):
            weights = np.array([component.weight for component in group.components])
            with np.errstate(all="ignore"):
                ratio += np.log((group_shares[:, weights > 0] / weights[weights > 0]).mean(axis=1))
        return ratio

    def table(self, names: Sequence[str], other_sizes: Sequence[str] = ()) -> PriorTable:
        """Return the prior as arrays for the compiled density, with parameters numbered as in `names`.

        Each of the `other_sizes` takes two more places: its own, and one for the Jacobian that leads to it.
        """
        places = {name: at for at, name in enumerate(names)}
        places |= {name: len(names) + 2 * at for at, name in enumerate(other_sizes)}
        factors, components = [], list[tuple[int, float]]()
        for group in self.groups:
            end = len(components) + len(group.components)
            for component in group.components:
                for name, law in component.laws.items():
                    factors += [(places[name], len(components), *factor) for factor in law.factors()]
                    if name in other_sizes:
                        factors.append((places[name] + 1, len(components), *Factor(0, math.inf, low_power=1.0)))
                components.append((end, math.log(component.weight) if component.weight > 0 else -math.inf))
        return PriorTable(np.array(factors, dtype=FACTOR), np.array(components, dtype=COMPONENT))

    def split_by_group(self, shares: np.ndarray) -> list[np.ndarray]:
        """Cut an array whose last axis runs over all components into one for each group."""
        return np.split(shares, np.cumsum([len(group.components) for group in self.groups])[:-1], axis=-1)
