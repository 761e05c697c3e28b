"""A fit's draws as assessments and decisions take them. This is the package's own interface, not the user's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesrel.inference._sample import Draws
from bayesrel.inference._sampling import generator
from bayesrel.processes._posterior import Posterior
from bayesrel.processes._process import Process

_MOST_WORK = 8_000_000  # intervals evaluated for one figure that needs a pass over each draw


@dataclass(frozen=True, eq=False)
class FitSample:
    """Arrays have a row for each draw, chain after chain."""

    posterior: Posterior
    draws: Draws
    seed: int

    @property
    def likelihood(self) -> Process:
        return self.posterior.likelihood

    @property
    def chains(self) -> int:
        return len(self.draws.points)

    @property
    def points(self) -> np.ndarray:
        """The samplers' own coordinates."""
        return self.draws.points.reshape(-1, self.draws.points.shape[-1])

    @property
    def theta(self) -> np.ndarray:
        return self.draws.evaluation.theta

    @property
    def values(self) -> dict[str, np.ndarray]:
        """Each quantity that is reported."""
        return self.draws.values

    def rng(self, purpose: str) -> np.random.Generator:
        return generator(self.seed, purpose)

    @cached_property
    def kept(self) -> np.ndarray:
        """The rows to use for work on every observation: all, unless the record is large; as many from each chain."""
        chains, length = self.chains, len(self.theta) // self.chains
        affordable = _MOST_WORK // self.likelihood.pointwise_work // chains
        kept = int(np.clip(affordable, min(200 // chains, length), length))
        return (np.arange(chains)[:, None] * length + np.arange(kept) * (length // kept)).ravel()

    @cached_property
    def kept_theta(self) -> np.ndarray:
        return self.theta[self.kept]

    @cached_property
    def kept_log_multipliers(self) -> np.ndarray:
        return self.likelihood.log_multipliers(self.kept_theta, self.rng("shifts"))

    def pointwise(self, by_system: bool) -> np.ndarray:
        """The log-likelihood at the kept draws, as (chain, draw, system or observation)."""
        likelihood, theta = self.likelihood, self.kept_theta
        terms = likelihood.by_system(theta) if by_system else likelihood.pointwise(theta, self.kept_log_multipliers)
        return terms.reshape(self.chains, -1, terms.shape[1])
