"""Fitting a model, and what a fit can tell."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, InputError, checked_seed, emit
from bayesrel.data._history import History
from bayesrel.data._stored import restored_history, stored_history
from bayesrel.inference._bursts import decided_by_bursts
from bayesrel.inference._importance import explore
from bayesrel.inference._mixture import resample
from bayesrel.inference._sampled import LOCATION, Sampled, Sampling, Stored, location
from bayesrel.priors._beliefs import Beliefs
from bayesrel.priors._panel import Panel
from bayesrel.processes.repair._likelihood import Likelihood
from bayesrel.processes.repair._model import RepairModel
from bayesrel.processes.repair._posterior import Posterior
from bayesrel.processes.repair._specification import ModelSource, model_and_beliefs
from bayesrel.processes.repair.kernels._details import renewal_chances
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Sampled):
    """A posterior, with the record, model and priors that gave it. `fit` makes one.

    Attributes
    ----------
    seed : int
        Passing it to `fit` again gives the same result.
    warnings : tuple of BayesrelWarning
        All that is doubtful about the answer.
    """

    _posterior: Posterior

    @property
    def history(self) -> History:
        """The record that was fitted."""
        return self._posterior.likelihood.history

    @property
    def model(self) -> RepairModel:
        """The model that was fitted."""
        return self._posterior.likelihood.model

    def perfect_repairs(self) -> pd.DataFrame:
        """For Brown-Proschan, the probability that each action was perfect, given the whole record."""
        likelihood, stretches = self._posterior.likelihood, self.history._stretches
        uncertain = [action for action, effect in enumerate(likelihood.effects) if effect.branching]
        if not uncertain:
            raise InputError(f"Under {self.model} no repair is perfect by chance. Fit brown-proschan for that.")
        chances = renewal_chances(likelihood.rules, likelihood.record, self._kept_theta, self._kept_shifts)
        frame = self.history._stretch_frame().assign(probability=chances)
        return frame.loc[np.isin(stretches.action, uncertain)].reset_index(drop=True)

    def system_effects(self) -> pd.DataFrame:
        """With a fleet effect, each system's own multiplier on the intensity, apart from its covariates."""
        if not self.model.fleet:
            raise InputError("This model treats all systems alike. Fit one with fleet=True for their own effects.")
        rows = [location(multipliers) for multipliers in self._multipliers.T]
        return pd.DataFrame(rows, index=pd.Index(self.history.systems, name="system"), columns=LOCATION)

    def _data_groups(self) -> dict[str, Any]:
        from bayesrel.inference._idata import record_groups

        return record_groups(self)

    def _stored(self) -> Stored:
        described, arrays = stored_history(self.history)
        references = self._posterior.likelihood.references
        return Stored("repair", {"model": self.model.to_dict(), "history": described, "references": references}, arrays)

    @classmethod
    def _posterior_from(cls, stored: Stored, beliefs: Beliefs) -> Posterior:
        settings = stored.described["model"]
        model = RepairModel(**settings | {"pm": dict(settings["pm"])})
        history = restored_history(stored.described["history"], stored.arrays)
        return Posterior(Likelihood(history, model, references=stored.described["references"]), beliefs)

    @cached_property
    def _kept_shifts(self) -> np.ndarray:
        return self._posterior.likelihood.shifts(self._kept_theta, self._rng("shifts"))

    @property
    def _multipliers(self) -> np.ndarray:
        return np.asarray(np.exp(self._kept_shifts - self._posterior.likelihood.covariate_shifts(self._kept_theta)))

    def _pointwise(self, by_system: bool) -> np.ndarray:
        """The log-likelihood at the kept draws, as (chain, draw, system or stretch)."""
        likelihood, theta = self._posterior.likelihood, self._kept_theta
        terms = likelihood.by_system(theta) if by_system else likelihood.stretch_results(theta, self._kept_shifts)[0]
        return terms.reshape(len(self._draws.points), -1, terms.shape[1])

    def _own_cautions(self) -> list[BayesrelWarning]:
        def sampled(posterior: Posterior) -> np.ndarray:
            sample = explore(posterior, rng := self._rng("bursts"))
            return sample.found.theta[resample(sample.weights, 2000, rng)]

        return decided_by_bursts(self._posterior, self._kept_theta, sampled)

    @property
    def _reading_warnings(self) -> tuple[BayesrelWarning, ...]:
        return self.history.warnings

    @property
    def _time_unit(self) -> str | None:
        return self.history.time_unit

    @property
    def _title(self) -> str:
        return f"{super()._title} to {self.history}"


def fit(
    history: "History | Source",
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    experts: "Panel | Source | None" = None,
    pooling: str = "latent",
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Fit:
    """Sample the posterior, which is proportional to the likelihood times the prior.

    Parameters
    ----------
    history
        A `History`, or what `read_history` reads.
    model
        A `RepairModel`, the name of a repair effect, or the path of a model file.
    priors
        By parameter: a string such as ``"gamma(2,1)"``, a `between`, or a frozen SciPy or PreliZ
        distribution. `prior_table` shows the defaults.
    fixed
        Values at which to hold parameters.
    experts
        A `Panel`, or what `read_panel` reads.
    pooling
        ``"latent"``, ``"average"`` or ``"logarithmic"``.
    sampler
        ``"nuts"`` on the PyMC model, or ``"direct"``: importance sampling, quicker for a few parameters.
        By default NUTS, unless the record is very large.
    draws
        Draws in each of four chains. By default 600 or 1,000, and up to six times that if convergence needs it.
    seed
        The same seed gives the same result.

    Examples
    --------
    >>> import bayesrel as br
    >>> result = br.fit(br.datasets.load("software"), "minimal", seed=1)
    >>> round(float(result.summary().loc["shape", "median"]), 1)
    0.5
    """
    model, beliefs = model_and_beliefs(model, priors, fixed, experts, pooling)
    posterior = Posterior(Likelihood(as_history(history, model.columns), model), beliefs)
    result = Fit._of(posterior, Sampling(sampler, draws, checked_seed(seed)))
    emit(warning for warning in result.warnings if warning not in result.history.warnings)
    return result
