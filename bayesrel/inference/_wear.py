"""The life that each wearing unit has left."""

import numpy as np
import pandas as pd

from bayesrel._errors import InputError, finite_number
from bayesrel._spelling import option
from bayesrel.inference._fit_sample import FitSample, NotOfThisFitError
from bayesrel.inference.samplers._diagnostics import mean_is_stable
from bayesrel.processes._tabular import evenly
from bayesrel.processes.wear._future import WearFuture
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import FailureLevel

_MOST_LIVES = 40_000
_LEVELS = {"median": 0.5, "low": 0.05, "high": 0.95}


def remaining_lives(sample: FitSample, level: FailureLevel | None, stress: float | None) -> pd.DataFrame:
    """Return the table of `Fit.remaining_life`."""
    likelihood = wear_of(sample)
    if level is None:
        raise InputError(f"A remaining life needs the wear at which a unit fails. Give {option('failure_level')}.")
    likelihood.model.require_reachable(level, likelihood.data)
    future, units = _future_of_all(sample, stress), likelihood.systems
    past, quantiles, means = future.lives(level, _LEVELS, sample.rng("levels"))
    in_service = units.isin(likelihood.data.in_service)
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
    if "unread_for" in likelihood.data.frame:
        columns["unread_for"] = future.unread_for
    return pd.DataFrame(columns, index=units.rename("system"))


def future_of(sample: FitSample) -> WearFuture:
    """Return what is to come of the units in service."""
    likelihood = wear_of(sample)
    return _future_of_all(sample, None).of_units(likelihood.systems.get_indexer(likelihood.data.in_service))


def _future_of_all(sample: FitSample, stress: float | None) -> WearFuture:
    likelihood = wear_of(sample)
    if stress is not None and not (
        likelihood.model.stress and 0 <= finite_number(option("future_stress"), stress) <= 1
    ):
        raise InputError(f"{option('future_stress')} is a share from 0 to 1, for a fit with a stress effect.")
    rows = evenly(len(sample.kept), _MOST_LIVES // len(likelihood.systems))
    return WearFuture.of(
        likelihood, sample.kept_theta[rows], sample.kept_log_multipliers[rows], stress, sample.rng("wear")
    )


def wear_of(sample: FitSample) -> WearLikelihood:
    """Return the likelihood, for what only readings of wear can tell."""
    if not isinstance(likelihood := sample.likelihood, WearLikelihood):
        raise NotOfThisFitError(f"This needs a fit of wear, and was given one of {likelihood.kind}.")
    return likelihood
