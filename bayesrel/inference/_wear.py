"""Fitting a gamma process to readings of wear."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import InputError, checked_seed, emit, finite_number, positive_number
from bayesrel._spelling import option
from bayesrel.data._wear import WearReadings
from bayesrel.inference._diagnostics import mean_is_stable
from bayesrel.inference._fit import Fit, sampled_fit, with_priors
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes._process import Process
from bayesrel.processes._tabular import evenly
from bayesrel.processes.wear._gamma_process import cumulative_shape_range, mean_cumulative_shape
from bayesrel.processes.wear._increments import RATE, SHAPE, STRESS_EFFECT
from bayesrel.processes.wear._likelihood import WearLikelihood, WearModel
from bayesrel.readers._wear import read_wear
from bayesrel.readers.tables._open import Source

if TYPE_CHECKING:
    import pymc as pm

_MOST_LIVES = 40_000
_LEVELS = {"median": 0.5, "low": 0.05, "high": 0.95}


@dataclass(frozen=True, eq=False, repr=False)
class WearFit(Fit):
    """A `Fit` of wear, which can also tell how long each unit has left. `fit_wear` makes one.

    Its `model` has a ``failure_level`` and a ``resolution``, and may have a ``stress`` and a ``fleet`` effect.
    """

    @property
    def readings(self) -> WearReadings:
        """The readings that were fitted."""
        return wear_of(self).data

    def build_model(self) -> "pm.Model":
        """The PyMC model that was sampled, to extend as `bayesrel.build_model` describes."""
        from bayesrel.distributions._build import ridge_model

        return ridge_model(with_priors(self).posterior)

    def remaining_life(self, failure_level: float | None = None, *, stress: float | None = None) -> pd.DataFrame:
        """Each unit's time from its last reading until its wear reaches the failure level.

        The unit survives a time ``t`` with the probability that a gamma increment over ``t`` leaves it below the
        level. ``low`` to ``high`` holds 90% of that law, averaged over the posterior; ``mean_low`` to ``mean_high``
        is the 90% band of its mean. `stress` is the share of the time to come that is stressed: by default, as so far.
        """
        level = (
            self.model.failure_level
            if failure_level is None
            else positive_number(option("failure_level"), failure_level)
        )
        if level is None:
            raise InputError(f"A remaining life needs the wear at which a unit fails. Give {option('failure_level')}.")
        if stress is not None and not (self.model.stress and 0 <= finite_number(option("future_stress"), stress) <= 1):
            raise InputError(f"{option('future_stress')} is a share from 0 to 1, for a fit with a stress effect.")
        units = self.readings.frame.groupby("system", sort=False).agg(time=("time", "max"), wear=("value", "max"))
        stressed = wear_of(self).increments.assign(stress=lambda rows: rows["stress"] * rows["length"])
        totals = stressed.groupby("system")[["stress", "length"]].sum()
        shares = (totals["stress"] / totals["length"]).reindex(units.index)
        shares = shares.fillna(totals["stress"].sum() / totals["length"].sum()).to_numpy() if stress is None else stress
        rows = evenly(len(self.sample.kept), _MOST_LIVES // len(units))
        theta = self.sample.kept_theta[rows]
        shape, rate, effect = (wear_of(self).by_slot(theta, slot) for slot in (SHAPE, RATE, STRESS_EFFECT))
        rates = rate * np.exp(self.sample.kept_log_multipliers[rows])
        speeds = shape * (1 + shares * np.expm1(effect))
        failed = units["wear"].to_numpy() >= level
        room = rates * np.where(failed, level, level - units["wear"].to_numpy())
        means = mean_cumulative_shape(room) / speeds
        lives = {name: _life_quantile(speeds, room, share) for name, share in _LEVELS.items()} | {
            "mean": means.mean(axis=0)
        }
        lives["mean_low"], lives["mean_high"] = np.quantile(means, [0.05, 0.95], axis=0)
        lives = {name: np.where(failed, 0.0, values) for name, values in lives.items()}
        return units.assign(failed=failed, **lives, mean_is_stable=[*map(mean_is_stable, means.T)] | failed)


def fit_class(likelihood: Process) -> type[Fit]:
    return WearFit if isinstance(likelihood, WearLikelihood) else Fit


def wear_of(fit: Fit) -> WearLikelihood:
    likelihood = fit.sample.likelihood
    assert isinstance(likelihood, WearLikelihood)
    return likelihood


def _life_quantile(speeds: np.ndarray, room: np.ndarray, share: float) -> np.ndarray:
    high = np.log(np.quantile(cumulative_shape_range(room)[1] / speeds, 0.99, axis=0))
    low = high - 25
    for _ in range(18):
        middle = (low + high) / 2
        early = special.gammaincc(speeds * np.exp(middle), room).mean(axis=0) < share
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.asarray(np.exp((low + high) / 2))


def fit_wear(
    readings: "WearReadings | Source",
    priors: Mapping[str, object] | None = None,
    *,
    failure_level: float | None = None,
    resolution: float | None = None,
    stress: bool | None = None,
    fleet: bool = False,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> WearFit:
    """Fit a gamma process: the wear over a time ``h`` has the shape ``wear_shape h`` and the rate ``wear_rate``.

    Parameters
    ----------
    readings
        What `read_wear` reads, or its result.
    failure_level
        The wear at which a unit fails, for `WearFit.remaining_life`.
    resolution
        The smallest change that the gauge can tell. It is needed if any reading stands still or falls.
    stress
        Whether time under stress multiplies the shape by ``exp(stress_effect)``. By default, if there is such a column.
    fleet
        Give each unit its own log-normal multiplier on the rate, with the spread ``fleet_sd``.
    priors, fixed, experts, pooling, correlation, sampler, draws, seed
        As for `fit`.

    Examples
    --------
    >>> readings = pd.DataFrame({"time": range(8), "value": [0, 1.1, 1.9, 3.2, 4.0, 4.8, 6.1, 7.0]})
    >>> life = fit_wear(readings, failure_level=10, sampler="direct", seed=1).remaining_life()
    >>> round(float(life["median"].iloc[0]))
    3
    """
    readings = readings if isinstance(readings, WearReadings) else read_wear(readings)
    likelihood = WearLikelihood(readings, WearModel.of(readings, failure_level, resolution, stress, fleet))
    posterior = likelihood.posterior(prior_set_from(priors, fixed, experts, pooling, correlation))
    result = WearFit(**vars(sampled_fit(posterior, Sampling(sampler, draws, checked_seed(seed)))))
    emit(warning for warning in result.warnings if warning not in readings.warnings)
    return result
