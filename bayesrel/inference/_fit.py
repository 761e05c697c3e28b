"""Fitting a model, and what a fit can tell."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._display import Shown
from bayesrel._errors import BayesrelWarning, InputError, checked_seed, emit, whole_number
from bayesrel._text import choices
from bayesrel.data._history import History, as_history
from bayesrel.data._table import Source
from bayesrel.inference import _cautions
from bayesrel.inference._diagnostics import Diagnostics, hpd
from bayesrel.inference._sample import SAMPLERS, Draws, sample_direct
from bayesrel.models._file import ModelSource, model_and_beliefs
from bayesrel.models._likelihood import Likelihood
from bayesrel.models._model import RepairModel
from bayesrel.models._posterior import Evaluation, Posterior
from bayesrel.models._prior_views import prior_frame
from bayesrel.models._propriety import require_proper
from bayesrel.models.kernels._details import renewal_chances
from bayesrel.priors._panel import Panel

_LOCATION = ["mean", "sd", "median", "hpd_low", "hpd_high"]
_EXPERT_DRAWS = 400
_MOST_DRAWS = 250_000
_MOST_WORK = 20_000_000  # stretches evaluated for one figure that needs a pass over each draw


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Shown):
    """A posterior, with the record, model and priors that gave it. `fit` makes one.

    Attributes
    ----------
    seed : int
        Passing it to `fit` again gives the same result.
    warnings : tuple of BayesrelWarning
        All that is doubtful about the answer.
    """

    seed: int
    warnings: tuple[BayesrelWarning, ...]
    _posterior: Posterior
    _draws: Draws

    @property
    def history(self) -> History:
        """The record that was fitted."""
        return self._posterior.likelihood.history

    @property
    def model(self) -> RepairModel:
        """The model that was fitted."""
        return self._posterior.likelihood.model

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held, with their values."""
        return dict(self._posterior.held)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, as from `prior_table`."""
        return prior_frame(self._posterior)

    @property
    def diagnostics(self) -> Diagnostics:
        """Whether the sampler converged."""
        return self._draws.diagnostics

    @property
    def draws(self) -> pd.DataFrame:
        """The posterior draws, a row each."""
        return pd.DataFrame(self._values)

    def summary(self) -> pd.DataFrame:
        """Each parameter's mean, sd, median, 95% HPD interval, effective draws and R-hat."""
        rows = {name: (*_location(values), *self._draws.mixing[name]) for name, values in self._values.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=[*_LOCATION, "ess", "r_hat"])

    @property
    def expert_weights(self) -> dict[str, dict[str, float]]:
        """Each expert's updated weight, by quantity and expert. Only ``latent`` pooling updates weights.

        It is the posterior mean of ``w_j π_j(θ) / Σ w_k π_k(θ)``, and `read_panel` takes it as `weights`.
        """
        prior, found = self._posterior.prior, dict[str, dict[str, float]]()
        for group, shares in zip(prior.groups, prior.split_by_group(self._evaluation.shares), strict=True):
            weights = {
                c.expert: float(w) for c, w in zip(group.components, shares.mean(axis=0), strict=True) if c.expert
            }
            found |= {quantity: dict(weights) for quantity in group.quantities if weights}
        return found

    @cached_property
    def expert_fits(self) -> Mapping[str, "Fit"]:
        """The fit under each expert alone. Quantities that an expert left out take their default priors."""
        likelihood, beliefs = self._posterior.likelihood, self._posterior.beliefs
        if len(beliefs.panel.experts) == 1:
            return {beliefs.panel.experts[0]: self}
        fits = {}
        for expert in beliefs.panel.experts:
            alone = Posterior(likelihood, beliefs.of_expert(expert))
            draws = sample_direct(alone, self._rng(f"expert {expert}"), _EXPERT_DRAWS)
            fits[expert] = Fit(self.seed, tuple(_cautions.not_converged(draws.diagnostics)), alone, draws)
        return fits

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
        rows = [_location(multipliers) for multipliers in self._multipliers.T]
        return pd.DataFrame(rows, index=pd.Index(self.history.systems, name="system"), columns=_LOCATION)

    @cached_property
    def idata(self) -> Any:
        """The posterior, pointwise log-likelihood, replicates and data, as the installed ArviZ takes them."""
        from bayesrel.inference._idata import inference_data_of

        return inference_data_of(self)

    @property
    def _points(self) -> np.ndarray:
        return self._draws.points.reshape(-1, self._draws.points.shape[-1])

    @cached_property
    def _evaluation(self) -> Evaluation:
        return self._posterior.evaluate(self._points)

    @cached_property
    def _values(self) -> dict[str, np.ndarray]:
        return self._posterior.values_at(self._points)

    def _rng(self, purpose: str) -> np.random.Generator:
        return generator(self.seed, purpose)

    @cached_property
    def _kept(self) -> np.ndarray:
        """The draws to use for work on every stretch: all, unless the record is large; as many from each chain."""
        chains, length = self._draws.points.shape[:2]
        kept = int(np.clip(_MOST_WORK // self._posterior.likelihood.work // chains, min(200 // chains, length), length))
        return (np.arange(chains)[:, None] * length + np.arange(kept) * (length // kept)).ravel()

    @cached_property
    def _kept_theta(self) -> np.ndarray:
        return self._evaluation.theta[self._kept]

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

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        return f"Fit of {self.model} to {self.history}", self.summary(), [f"Warning: {w}" for w in self.warnings]


def require_fit(given: object) -> None:
    if not isinstance(given, Fit):
        raise InputError(f"This needs the result of fit, not a {type(given).__name__}.")


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream of its own for each purpose, so that results do not depend on the order they are asked for in."""
    return np.random.default_rng([seed, *purpose.encode()])


def _location(values: np.ndarray) -> tuple[float, ...]:
    largest = np.abs(values).max() or 1.0
    with np.errstate(all="ignore"):
        return values.mean(), (values / largest).std(ddof=1) * largest, np.median(values), *hpd(values)


def fit(
    history: "History | Source",
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    experts: "Panel | Source | None" = None,
    pooling: str = "latent",
    sampler: str = "nuts",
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
    posterior = Posterior(Likelihood(as_history(history), model), beliefs)
    result = fit_posterior(posterior, Sampling(sampler, draws, checked_seed(seed)))
    emit(warning for warning in result.warnings if warning not in result.history.warnings)
    return result


@dataclass(frozen=True)
class Sampling:
    sampler: str
    draws: int | None
    seed: int

    def __post_init__(self) -> None:
        if str(self.sampler) not in SAMPLERS:
            raise InputError(f"--sampler is {self.sampler!r}. {choices(str(self.sampler), SAMPLERS)}")
        if self.draws is not None and whole_number("--draws", self.draws, 10) > _MOST_DRAWS:
            raise InputError(f"--draws is {self.draws:,}. Ask for at most {_MOST_DRAWS:,}.")


def fit_posterior(posterior: Posterior, sampling: Sampling) -> Fit:
    posterior.require_free()
    require_proper(posterior)
    draws = SAMPLERS[sampling.sampler](posterior, generator(sampling.seed, "sampling"), sampling.draws)
    result = Fit(sampling.seed, (), posterior, draws)
    found = (
        *result.history.warnings,
        *posterior.likelihood.warnings,
        *_cautions.handed_over(result.diagnostics, sampling.sampler),
        *_cautions.assumed_age(posterior),
        *_cautions.not_converged(result.diagnostics),
        *_cautions.resting_on_prior(posterior, result._values),
        *_cautions.conflicts(posterior, result._rng("conflicts")),
    )
    return replace(result, warnings=found)
