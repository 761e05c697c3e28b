"""A posterior that has been sampled, and what it can tell whatever its model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesrel._compat import inference_data
from bayesrel._display import Shown
from bayesrel._errors import BayesrelWarning, InputError, whole_number
from bayesrel._text import choices, ranges
from bayesrel._writing import FilePath
from bayesrel.inference import _cautions
from bayesrel.inference._diagnostics import Diagnostics
from bayesrel.inference._hpd import Region, hpd, hpd_regions
from bayesrel.inference._propriety import require_proper
from bayesrel.inference._sample import SAMPLERS, Draws, sample_direct, usual_sampler
from bayesrel.priors._beliefs import Beliefs
from bayesrel.processes._posterior import Evaluation, Target
from bayesrel.processes.repair._prior_predictive import prior_frame

LOCATION = ["mean", "sd", "median", "hpd_low", "hpd_high"]
_EXPERT_DRAWS = 400
_MOST_DRAWS = 250_000
_MOST_WORK = 8_000_000  # stretches evaluated for one figure that needs a pass over each draw


@dataclass(frozen=True)
class Sampling:
    sampler: str | None
    draws: int | None
    seed: int

    def __post_init__(self) -> None:
        if self.sampler is not None and str(self.sampler) not in SAMPLERS:
            raise InputError(f"--sampler is {self.sampler!r}. {choices(str(self.sampler), SAMPLERS)}")
        if self.draws is not None and whole_number("--draws", self.draws, 10) > _MOST_DRAWS:
            raise InputError(f"--draws is {self.draws:,}. Ask for at most {_MOST_DRAWS:,}.")


class Stored(NamedTuple):
    """A fit's model and data, as its file holds them: what JSON can say, and columns of equal length."""

    kind: str
    described: dict[str, Any]
    arrays: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Sampled(Shown):
    """Draws from a posterior, with the priors that gave them."""

    seed: int
    warnings: tuple[BayesrelWarning, ...]
    _posterior: Target
    _draws: Draws
    _command: str | None = None  # the command line that made it

    @classmethod
    def _of(cls, posterior: Target, sampling: Sampling) -> Self:
        posterior.require_free()
        require_proper(posterior)
        sampler = sampling.sampler or usual_sampler(posterior)
        draws = SAMPLERS[sampler](posterior, generator(sampling.seed, "sampling"), sampling.draws)
        result = cls(sampling.seed, (), posterior, draws)
        found = (
            *result._reading_warnings,
            *posterior.likelihood.warnings,
            *_cautions.handed_over(result.diagnostics, sampler),
            *_cautions.assumed_age(posterior),
            *_cautions.not_converged(result.diagnostics),
            *_cautions.resting_on_prior(posterior, result._values),
            *_cautions.conflicts(posterior, result._rng("conflicts")),
            *result._own_cautions(),
        )
        return replace(result, warnings=found)

    def _own_cautions(self) -> list[BayesrelWarning]:
        return []

    @property
    def _reading_warnings(self) -> tuple[BayesrelWarning, ...]:
        return ()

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
        rows = {name: (*location(values), *self._draws.mixing[name]) for name, values in self._values.items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=[*LOCATION, "ess", "r_hat"])

    @cached_property
    def hpd_regions(self) -> dict[str, Region]:
        """Each parameter's 95% region of highest posterior density, as ``(low, high)`` parts in order.

        It has several parts where the posterior has separate modes, as opposed experts can make. The one interval
        of `summary` then also spans the unlikely values between them.
        """
        return {name: hpd_regions(values) for name, values in self._values.items()}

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
    def expert_fits(self) -> Mapping[str, Self]:
        """The fit under each expert alone. Quantities that an expert left out take their default priors."""
        beliefs = self._posterior.beliefs
        if len(beliefs.panel.experts) == 1:
            return {beliefs.panel.experts[0]: self}
        fits = {}
        for expert in beliefs.panel.experts:
            alone = self._posterior.under(beliefs.of_expert(expert))
            draws = sample_direct(alone, self._rng(f"expert {expert}"), _EXPERT_DRAWS)
            fits[expert] = type(self)(self.seed, tuple(_cautions.not_converged(draws.diagnostics)), alone, draws)
        return fits

    @cached_property
    def idata(self) -> Any:
        """The posterior, pointwise log-likelihood, replicates and data, as the installed ArviZ takes them."""
        return inference_data(self._groups())

    def save(self, path: FilePath) -> None:
        """Write the fit, with its data, model, priors and seed, as one netCDF file. `load` and ArviZ open it."""
        from bayesrel.storage._file import write_fit

        write_fit(self, path)

    def _groups(self) -> dict[str, Any]:
        from bayesrel.inference._idata import posterior_groups

        return posterior_groups(self) | self._data_groups()

    def _data_groups(self) -> dict[str, Any]:
        return {}

    def _stored(self) -> Stored:
        raise InputError("This kind of fit cannot be saved. Keep its idata or its draws.")

    @classmethod
    def _posterior_from(cls, stored: Stored, beliefs: Beliefs) -> Target:
        raise NotImplementedError

    @property
    def _points(self) -> np.ndarray:
        return self._draws.points.reshape(-1, self._draws.points.shape[-1])

    @property
    def _evaluation(self) -> Evaluation:
        return self._draws.evaluation

    @property
    def _values(self) -> dict[str, np.ndarray]:
        return self._draws.values

    def _rng(self, purpose: str) -> np.random.Generator:
        return generator(self.seed, purpose)

    @cached_property
    def _kept(self) -> np.ndarray:
        """The draws to use for work on every stretch: all, unless the record is large; as many from each chain."""
        return self._thinned(self._posterior.likelihood.work)

    def _thinned(self, work: int) -> np.ndarray:
        chains, length = self._draws.points.shape[:2]
        kept = int(np.clip(_MOST_WORK // work // chains, min(200 // chains, length), length))
        return (np.arange(chains)[:, None] * length + np.arange(kept) * (length // kept)).ravel()

    @cached_property
    def _kept_theta(self) -> np.ndarray:
        return self._evaluation.theta[self._kept]

    @property
    def _time_unit(self) -> str | None:
        return None

    @property
    def _title(self) -> str:
        return f"Fit of {self._posterior.likelihood.model}"

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        split = [
            f"The 95% HPD region of {name} is {ranges(parts)}. Values between are unlikely."
            for name, parts in self.hpd_regions.items()
            if len(parts) > 1
        ]
        return self._title, self.summary(), [*split, *(f"Warning: {w}" for w in self.warnings)]


def require_fit(given: object) -> None:
    if not isinstance(given, Sampled):
        raise InputError(f"This needs the result of fit, not a {type(given).__name__}.")


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream of its own for each purpose, so that results do not depend on the order they are asked for in."""
    return np.random.default_rng([seed, *purpose.encode()])


def location(values: np.ndarray) -> tuple[float, ...]:
    largest = np.abs(values).max() or 1.0
    with np.errstate(all="ignore"):
        return values.mean(), (values / largest).std(ddof=1) * largest, np.median(values), *hpd(values)
