"""Fitting several models of wear to the same readings: to rank them, or to take the best."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from bayesrel.inference._fit import Fit, sampled_fit
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.wear._laws import BENT_BY_A_POWER, LAWS
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import WearModel
from bayesrel.processes.wear._speeding import speeds_up

_BEYOND_DOUBT = 5.0  # a lead in log evidence that draws which have not converged could not fake
_PAIRS = {name for law in LAWS.values() for name in law.names}


def wear_candidates(
    readings: WearReadings, processes: Sequence[str], curves: Sequence[str], noise: bool | None, **shared: Any
) -> dict[str, WearModel]:
    """Return every combination. With `noise` left open, each is tried with it and without.

    Readings that fall have no Paris curve, so it is left out of a list of several.
    """
    if len(curves) > 1 and WearModel.of(readings, curve="linear", **shared).falling:
        curves = [curve for curve in curves if curve.strip().lower() != "paris"]
    models = [
        WearModel.of(readings, process=process, curve=curve, noise=is_noisy, **shared)
        for is_noisy, curve, process in product((False, True) if noise is None else (noise,), curves, processes)
    ]
    if len(set(models)) < 2:
        raise InputError(f"There is only one model to compare. List more, as in {option('curve', 'linear,power')}.")
    return {model.name: model for model in models}


def compared_wear(
    readings: WearReadings, models: Mapping[str, WearModel], prior_set: PriorSet, sampling: Sampling
) -> Comparison:
    """Fit and rank some models of wear. Each takes those of `prior_set` that concern its own parameters."""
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


def best_wear_fit(readings: WearReadings, failure_level: object, prior_set: PriorSet, sampling: Sampling) -> Fit:
    """Return the fit with the most evidence.

    The curves are weighed with each unit at its own speed, and the best is then weighed against one speed for all.
    The process is the quickest that the readings and the priors allow. A model must take all of the priors.
    """
    # With no level to go by, the readings themselves say which way wear runs.
    falling = readings.frame.groupby("system")["value"].diff().sum() < 0 if failure_level is None else None
    plain = WearModel.of(
        readings, failure_level=failure_level, curve="linear", falling=falling, fleet=readings.has_fleet
    )
    curves, failed = _curves(readings, plain, prior_set), list[InputError]()

    def posteriors_of(models: Iterable[WearModel]) -> Iterator[Posterior]:
        for model in models:
            try:
                yield WearLikelihood(readings, model).posterior(prior_set)
            except InputError as error:
                failed.append(error)

    for process, noise in (("gamma", False), ("wiener", True), ("gamma", True)):
        models = (replace(plain, process=process, noise=noise, curve=curve) for curve in curves)
        if posteriors := list(posteriors_of(models)):
            break
    else:
        raise failed[-1]
    # Under an improper prior there is no evidence to go by, so the simplest is taken.
    if posteriors[0].prior.improper:
        simplest = replace(posteriors[0].likelihood.model, fleet=False)
        return sampled_fit(next(posteriors_of([simplest]), posteriors[0]), sampling)
    with progress("Fitting models of wear", len(posteriors) + plain.fleet) as advance:
        best = sampled_fit(posteriors[0], sampling)
        highest = evidence(best).log_evidence
        for posterior in posteriors[1:]:
            advance()
            best, highest = _better(best, highest, posterior, sampling)
        for posterior in posteriors_of([replace(best.model, fleet=False)] if plain.fleet else []):
            advance()
            best, highest = _better(best, highest, posterior, sampling)
    return best


def _better(best: Fit, log_evidence: float, posterior: Posterior, sampling: Sampling) -> tuple[Fit, float]:
    """Return a fit of the posterior if it has more evidence than the best so far, or else that; with its evidence."""
    with suppress(InputError):
        rival = sampled_fit(posterior, sampling)
        of_rival = evidence(rival).log_evidence
        if of_rival - log_evidence > (0 if rival.diagnostics.converged else _BEYOND_DOUBT):
            return rival, of_rival
    return best, log_evidence


def _curves(readings: WearReadings, model: WearModel, prior_set: PriorSet) -> list[str]:
    """Return the curves that suit the readings, and that would not give an opinion of steady wear another meaning."""
    spoken_of, curves = set(prior_set.quantities), ["linear"]
    if "wear_power" in spoken_of or spoken_of.isdisjoint(BENT_BY_A_POWER):
        curves.append("power")
    # The Paris curve states its speed at the mean reading, which is near enough where a line is plainly wrong.
    if not model.falling and (
        "paris_exponent" in spoken_of or spoken_of.isdisjoint(_PAIRS) or speeds_up(readings, False)
    ):
        curves.append("paris")
    return curves
