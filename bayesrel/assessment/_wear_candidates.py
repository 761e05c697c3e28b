"""Fitting several models of wear to the same readings: to rank them, or to take the best."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from bayesrel._errors import InputError
from bayesrel._progress import progress
from bayesrel._spelling import option
from bayesrel.assessment._candidates import fitted_and_ranked, require_takers
from bayesrel.assessment._compare import Comparison, evidence, require_survivor
from bayesrel.data._wear import WearReadings
from bayesrel.inference._sampling import Sampling
from bayesrel.inference._wear import WearFit, sampled_wear
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.wear._laws import LAWS
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import CURVES, WearModel

_LEAST_FOR_FLEET = 3  # units
_BENT_BY_A_CURVE = {
    name for law in LAWS.values() for name, degree in zip(law.names, law.degrees, strict=True) if degree
}


def wear_candidates(
    readings: WearReadings, processes: Sequence[str], curves: Sequence[str], noise: bool | None, **shared: Any
) -> dict[str, WearModel]:
    """Every combination. With `noise` left open, each is tried with it and without."""
    models = [
        WearModel.of(readings, process=process, curve=curve, noise=is_noisy, **shared)
        for is_noisy, curve, process in product((False, True) if noise is None else (noise,), curves, processes)
    ]
    if len(set(models)) < 2:
        raise InputError(f"There is only one model to compare. List more, as in {option('curve', 'linear,power')}.")
    return {model.name: model for model in models}


def compare_wear(
    readings: WearReadings, models: Mapping[str, WearModel], prior_set: PriorSet, sampling: Sampling
) -> Comparison:
    """Each model takes those of `prior_set` that concern its own parameters."""
    likelihoods, posteriors, failed = {}, dict[str, Posterior](), dict[str, str]()
    for name, model in models.items():
        try:
            likelihoods[name] = WearLikelihood(readings, model)
        except InputError as error:
            failed[name] = str(error)
    require_survivor(likelihoods, failed)
    require_takers(prior_set, list(likelihoods.values()))
    for name, likelihood in likelihoods.items():
        try:
            posteriors[name] = likelihood.posterior(prior_set.about(likelihood.quantities))
        except InputError as error:
            failed[name] = str(error)
    return fitted_and_ranked(posteriors, failed, (), sampling)


def best_wear_fit(readings: WearReadings, failure_level: object, prior_set: PriorSet, sampling: Sampling) -> WearFit:
    """The fit with the most evidence, among the curves and with or without a fleet effect.

    The process is the quickest that the readings and the priors allow. A model must take all of the priors.
    """
    # With no level to go by, the readings themselves say which way wear runs.
    falling = readings.frame.groupby("system")["value"].diff().sum() < 0 if failure_level is None else None
    plain, failed = WearModel.of(readings, failure_level=failure_level, falling=falling), list[InputError]()
    fleets = (False, True) if readings.frame["system"].nunique() >= _LEAST_FOR_FLEET else (False,)
    # A power curve would give an opinion of the steady speed another meaning.
    spoken_of = set(prior_set.quantities)
    curves = ("linear",) if spoken_of & _BENT_BY_A_CURVE and "wear_power" not in spoken_of else CURVES
    for process, noise in (("gamma", False), ("wiener", True), ("gamma", True)):
        posteriors = []
        for curve, fleet in product(curves, fleets):
            try:
                model = replace(plain, process=process, noise=noise, curve=curve, fleet=fleet)
                posteriors.append(WearLikelihood(readings, model).posterior(prior_set))
            except InputError as error:
                failed.append(error)
        if posteriors:
            return _with_most_evidence(posteriors, sampling)
    raise failed[-1]


def _with_most_evidence(posteriors: Sequence[Posterior], sampling: Sampling) -> WearFit:
    """Under an improper prior there is no evidence to go by, so the simplest is taken."""
    with progress("Fitting models of wear", len(posteriors)) as advance:
        fits = [sampled_wear(posteriors[0], sampling)]
        for posterior in () if posteriors[0].prior.improper else posteriors[1:]:
            advance()
            with suppress(InputError):
                fits += [fit for fit in [sampled_wear(posterior, sampling)] if fit.diagnostics.converged]
    return fits[0] if len(fits) == 1 else max(fits, key=lambda fit: evidence(fit).log_evidence)
