"""Fitting readings of wear, and the life that each unit has left."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel._errors import InputError, checked_seed, emit, finite_number
from bayesrel._spelling import option
from bayesrel.data._wear import WearReadings
from bayesrel.inference._diagnostics import mean_is_stable
from bayesrel.inference._fit import Fit, sampled_fit, with_priors
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes._posterior import Posterior
from bayesrel.processes._process import Process
from bayesrel.processes._tabular import evenly
from bayesrel.processes.wear._future import WearFuture
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import FailureLevel, WearModel, level_from
from bayesrel.readers._wear import read_wear
from bayesrel.readers.tables._open import Source

if TYPE_CHECKING:
    import pymc as pm

_MOST_LIVES = 40_000
_LEVELS = {"median": 0.5, "low": 0.05, "high": 0.95}


@dataclass(frozen=True, eq=False, repr=False)
class WearFit(Fit):
    """A `Fit` of wear, which can also tell how long each unit has left. `fit_wear` makes one.

    Its `model` has the arguments of `fit_wear` that describe it, such as ``process`` and ``failure_level``.
    """

    @property
    def readings(self) -> WearReadings:
        """The readings that were fitted."""
        return wear_of(self).data

    def build_model(self) -> "pm.Model":
        """The PyMC model that was sampled, to extend as `bayesrel.build_model` describes."""
        from bayesrel.distributions._build import ridge_model

        return ridge_model(with_priors(self).posterior)

    def remaining_life(self, failure_level: object = None, *, stress: float | None = None) -> pd.DataFrame:
        """Return the time until each unit's wear first reaches the failure level.

        It runs from the as-of date of dated readings, and otherwise from the unit's last reading.

        Parameters
        ----------
        failure_level
            A number or a prior, in place of the fit's own.
        stress
            The share of the time to come that is stressed. By default, as for that unit so far.

        Returns
        -------
        DataFrame
            A row for each unit. ``time`` and ``wear`` are of its last reading, with any noise filtered out,
            and with dates ``unread_for`` is the time since. It has ``failed`` if ``probability_failed``, of being past
            the level already, is at least a half. ``low`` to ``high`` holds 90% of the life left, over the posterior;
            ``mean_low`` to ``mean_high`` is the 90% band of its mean. A unit that is not ``in_service`` counts as
            failed, with no life left.
        """
        if failure_level is None and stress is None:
            return self._own_lives.copy()
        return self._lives(self.model.failure_level if failure_level is None else level_from(failure_level), stress)

    @cached_property
    def _own_lives(self) -> pd.DataFrame:
        """A page's words, table and plots each ask for these."""
        return self._lives(self.model.failure_level, None)

    def _lives(self, level: FailureLevel | None, stress: float | None) -> pd.DataFrame:
        if level is None:
            raise InputError(f"A remaining life needs the wear at which a unit fails. Give {option('failure_level')}.")
        self.model.require_reachable(level, self.readings)
        future, units = _future_of_all(self, stress), wear_of(self).systems
        past, quantiles, means = future.lives(level, _LEVELS, self.sample.rng("levels"))
        in_service = units.isin(self.readings.in_service)
        past, means = np.where(in_service, past, 1.0), np.where(in_service, means, 0.0)
        quantiles = {name: np.where(in_service, times, 0.0) for name, times in quantiles.items()}
        low, high = np.quantile(means, [0.05, 0.95], axis=0)
        columns = {"time": future.age, "wear": future.mean_reading, "failed": past >= 0.5, **quantiles}
        columns |= {"mean": means.mean(axis=0), "mean_low": low, "mean_high": high}
        columns |= {
            "mean_is_stable": np.array([*map(mean_is_stable, means.T)], bool) | (past > 0.999),
            "probability_failed": past,
            "in_service": in_service,
        }
        if "unread_for" in self.readings.frame:
            columns["unread_for"] = future.unread_for
        return pd.DataFrame(columns, index=units.rename("system"))


def future_of(fit: WearFit, stress: float | None = None) -> WearFuture:
    """Return what is to come of the units in service."""
    return _future_of_all(fit, stress).of_units(wear_of(fit).systems.get_indexer(fit.readings.in_service))


def lives_in_service(fit: WearFit) -> pd.DataFrame:
    """Return the rows of `remaining_life` for the units in service, which alone get advice or a rank."""
    return fit.remaining_life().query("in_service").drop(columns="in_service")


def _future_of_all(fit: WearFit, stress: float | None) -> WearFuture:
    if stress is not None and not (fit.model.stress and 0 <= finite_number(option("future_stress"), stress) <= 1):
        raise InputError(f"{option('future_stress')} is a share from 0 to 1, for a fit with a stress effect.")
    sample, likelihood = fit.sample, wear_of(fit)
    rows = evenly(len(sample.kept), _MOST_LIVES // len(likelihood.systems))
    return WearFuture.of(
        likelihood, sample.kept_theta[rows], sample.kept_log_multipliers[rows], stress, sample.rng("wear")
    )


def fit_class(likelihood: Process) -> type[Fit]:
    return WearFit if isinstance(likelihood, WearLikelihood) else Fit


def wear_of(fit: Fit) -> WearLikelihood:
    likelihood = fit.sample.likelihood
    assert isinstance(likelihood, WearLikelihood)
    return likelihood


def sampled_wear(posterior: Posterior, sampling: Sampling) -> WearFit:
    return WearFit(**vars(sampled_fit(posterior, sampling)))


def fit_wear(
    readings: "WearReadings | Source",
    priors: Mapping[str, object] | None = None,
    *,
    failure_level: object = None,
    process: str = "gamma",
    curve: str | None = None,
    noise: bool = False,
    falling: bool | None = None,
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
    """Fit a process of wear to readings, for each unit's remaining life.

    Parameters
    ----------
    readings
        What `read_wear` reads, or its result.
    failure_level
        The reading at which a unit fails, for the remaining life: a number, or a prior such as ``"between(9,11)"``.
    process
        Under ``"gamma"``, the wear over a time ``h`` has the shape ``wear_shape h`` and the rate ``wear_rate``. Under
        ``"wiener"`` it is normal, with the mean ``wear_speed h`` and the variance ``wear_sd² h``, and can go back.
    curve
        ``"linear"``; or ``"power"``, under which ``h`` is the change in the unit's age raised to ``wear_power``; or
        ``"paris"``, under which the speed goes as the reading raised to ``paris_exponent``, as a crack's does.
        By default it is linear. If the readings plainly speed up it is Paris, or a power for ones that fall, and
        `fleet` is then on for several units.
    noise
        Each reading after a unit's first has a normal error, with the spread ``noise_sd``.
    falling
        The reading falls as the unit wears. By default, if the failure level lies below every first reading.
    resolution
        For gamma wear without noise: the step to which the gauge rounds.
    stress
        Whether time under stress counts ``exp(stress_effect)`` times. By default, if such a column varies.
    fleet
        Give each unit its own log-normal multiplier on ``wear_rate`` or ``wear_speed``, with the spread ``fleet_sd``.
    priors, fixed, experts, pooling, correlation, sampler, draws, seed
        As for `fit`.

    References
    ----------
    van Noortwijk (2009), Reliability Engineering and System Safety 94, 2-21. Whitmore (1995), Lifetime Data Analysis 1,
    307-319.

    Examples
    --------
    >>> readings = pd.DataFrame({"time": range(8), "value": [0, 1.1, 1.9, 3.2, 4.0, 4.8, 6.1, 7.0]})
    >>> life = fit_wear(readings, failure_level=10, sampler="direct", seed=1).remaining_life()
    >>> round(float(life["median"].iloc[0]))
    3
    """
    readings = readings if isinstance(readings, WearReadings) else read_wear(readings)
    prior_set = prior_set_from(priors, fixed, experts, pooling, correlation)
    model = WearModel.of(
        readings,
        failure_level=failure_level,
        process=process,
        curve=curve,
        noise=noise,
        falling=falling,
        resolution=resolution,
        stress=stress,
        fleet=fleet,
        spoken_of=prior_set.quantities,
    )
    posterior = WearLikelihood(readings, model).posterior(prior_set)
    result = sampled_wear(posterior, Sampling(sampler, draws, checked_seed(seed)))
    emit(warning for warning in result.warnings if warning not in readings.warnings)
    return result
