"""Fitting the stress and the shocks of a case."""

from collections.abc import Mapping

from bayesrel._errors import checked_seed, emit
from bayesrel.data._stress import ShockRecord, StressLog
from bayesrel.inference._fit import Fit, sampled_fit
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes.stress._exposure import ShockModel
from bayesrel.processes.stress._shocks import ShockLikelihood
from bayesrel.processes.stress._spells import StressLikelihood, StressModel
from bayesrel.readers._shocks import read_shocks
from bayesrel.readers._stress import read_stress
from bayesrel.readers.tables._open import Source


def fit_stress(
    log: "StressLog | Source",
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Fit:
    """Fit ``leave_calm_rate`` and ``leave_stressed_rate``, and so the long-run ``stressed_share``, to a log of spells.

    Parameters
    ----------
    log
        What `read_stress` reads, or its result.
    priors, fixed, experts, pooling, correlation, sampler, draws, seed
        As for `fit`.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.fit_stress(br.datasets.path("stress_log"), sampler="direct", seed=1)
    >>> round(float(fit.summary().loc["stressed_share", "median"]), 1)
    0.3
    """
    log = log if isinstance(log, StressLog) else read_stress(log)
    prior_set = prior_set_from(priors, fixed, experts, pooling, correlation)
    posterior = StressLikelihood(log, StressModel()).posterior(prior_set)
    result = sampled_fit(posterior, Sampling(sampler, draws, checked_seed(seed)))
    emit(warning for warning in result.warnings if warning not in log.warnings)
    return result


def fit_shocks(
    record: "ShockRecord | Source",
    priors: Mapping[str, object] | None = None,
    *,
    service_every: float | None = None,
    step_length: float | None = None,
    stress: bool | None = None,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Fit:
    """Fit the hazard of a shock, ``wear_sensitivity * wear + age_sensitivity * service_age``, per unit of time.

    Parameters
    ----------
    record
        What `read_shocks` reads, or its result.
    service_every
        Each unit was serviced at every multiple of this age, as well as on any ``service`` rows.
    step_length
        Time goes in steps, as in a case: each has the hazard of its end, and a shock comes within the step that ends
        at its time. By default, the longest step that divides all the times. Zero is continuous time.
    stress
        Whether a unit of time under stress multiplies the chance of survival by ``stressed_survival``. By default,
        if the record has any stress.
    priors, fixed, experts, pooling, correlation, sampler, draws, seed
        As for `fit`.

    Examples
    --------
    >>> import bayesrel as br
    >>> list(br.fit_shocks(br.datasets.path("seal_shocks"), sampler="direct", seed=1).draws)
    ['wear_sensitivity', 'age_sensitivity', 'stressed_survival']
    """
    record = record if isinstance(record, ShockRecord) else read_shocks(record)
    likelihood = ShockLikelihood(record, ShockModel.of(record, step_length, service_every, stress))
    posterior = likelihood.posterior(prior_set_from(priors, fixed, experts, pooling, correlation))
    result = sampled_fit(posterior, Sampling(sampler, draws, checked_seed(seed)))
    emit(warning for warning in result.warnings if warning not in record.warnings)
    return result
