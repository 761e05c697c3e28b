"""A fit's draws as assessments and decisions take them. This is the package's own interface, not the user's."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesrel._errors import InputError
from bayesrel.inference.samplers._diagnostics import Diagnostics
from bayesrel.inference.samplers._sample import Care, Draws
from bayesrel.inference.samplers._sampling import generator
from bayesrel.processes._likelihood import Exceedances, Likelihood
from bayesrel.processes._named import NamedProcess
from bayesrel.processes._posterior import Posterior

_MOST_WORK = 8_000_000  # intervals evaluated for one figure that needs a pass over each draw
_FEWEST_KEPT, _KEPT_AMONG_MANY = 200, 1000


class FitSample:
    """The draws of a fit. Arrays have a row for each draw, chain after chain.

    Attributes
    ----------
    values, mixing
        For each quantity that is reported: its draws; its effective draws and R-hat.
    names, held
        The free parameters among those; and the values of the others.
    statistics
        The sampler's own, as (chain, draw).
    """

    likelihood: Likelihood
    seed: int
    chains: int
    theta: np.ndarray
    log_likelihood: np.ndarray
    values: Mapping[str, np.ndarray]
    mixing: Mapping[str, tuple[float, float]]
    names: Sequence[str]
    held: Mapping[str, float]
    diagnostics: Diagnostics
    statistics: Mapping[str, np.ndarray]
    most_kept = _MOST_WORK

    def rng(self, purpose: str) -> np.random.Generator:
        return generator(self.seed, purpose)

    @cached_property
    def multipliers_ahead(self) -> dict[Hashable, np.ndarray]:
        """The systems' multipliers as forecasts have drawn them, which plans then take too."""
        return {}

    @property
    def most_to_simulate(self) -> int:
        """How many of the draws a forecast can afford to follow through the record."""
        return min(max(_MOST_WORK // self.likelihood.pointwise_work, _FEWEST_KEPT), len(self.theta))

    @cached_property
    def kept(self) -> np.ndarray:
        """The rows to use for work on every observation: all, unless the record is large; as many from each chain."""
        chains, length = self.chains, len(self.theta) // self.chains
        affordable = min(_MOST_WORK // self.likelihood.pointwise_work, self.most_kept) // chains
        kept = int(np.clip(affordable, min(_FEWEST_KEPT // chains, length), length))
        return (np.arange(chains)[:, None] * length + np.arange(kept) * (length // kept)).ravel()

    @cached_property
    def kept_theta(self) -> np.ndarray:
        return self.theta[self.kept]

    @cached_property
    def kept_log_multipliers(self) -> np.ndarray:
        return self.likelihood.log_multipliers(self.kept_theta, self.rng("shifts"))

    @cached_property
    def exceedances(self) -> Exceedances:
        return self.likelihood.exceedances(self.kept_theta, self.kept_log_multipliers, self.rng("p-values"))

    def pointwise(self, by_system: bool) -> np.ndarray:
        """Return the log-likelihood at the kept draws, as (chain, draw, system or observation)."""
        likelihood, theta = self.likelihood, self.kept_theta
        terms = likelihood.by_system(theta) if by_system else likelihood.pointwise(theta, self.kept_log_multipliers)
        return terms.reshape(self.chains, -1, terms.shape[1])


class OwnSample(FitSample):
    """A sample from the package's own priors and samplers."""

    def __init__(self, posterior: Posterior, draws: Draws, seed: int) -> None:
        self.posterior, self.draws, self.seed = posterior, draws, seed
        self.likelihood, self.names, self.held = posterior.likelihood, posterior.names, posterior.held
        self.chains, self.points = len(draws.points), draws.points.reshape(-1, draws.points.shape[-1])
        self.theta, self.log_likelihood = draws.evaluation.theta, draws.evaluation.log_likelihood
        self.values, self.mixing = draws.values, draws.mixing
        self.diagnostics, self.statistics = draws.diagnostics, draws.statistics
        if draws.care is not Care.FULL:
            self.most_kept = min(_KEPT_AMONG_MANY, _MOST_WORK // 8 // self.likelihood.pointwise_work)


@dataclass(eq=False)
class ImportedSample(FitSample):
    """A sample from a user's PyMC model, whose priors are unknown here. `arguments` are what it gave the process."""

    named: NamedProcess
    arguments: np.ndarray
    seed: int
    chains: int
    values: Mapping[str, np.ndarray]
    mixing: Mapping[str, tuple[float, float]]
    names: Sequence[str]
    held: Mapping[str, float]
    diagnostics: Diagnostics
    statistics: Mapping[str, np.ndarray]

    def __post_init__(self) -> None:
        self.likelihood, self.theta = self.named.likelihood, self.named.theta(self.arguments)
        self.log_likelihood = self.likelihood.by_system(self.theta).sum(axis=1)


class NotOfThisFitError(InputError, AttributeError):
    """Something that a fit of this kind cannot tell. It is an AttributeError too, so that `hasattr` works."""
