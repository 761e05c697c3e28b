"""Fitting several models to one record under shared priors, so that one that fails loses no other."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from bayesrel._errors import BayesrelWarning, DataWarning, InputError, PriorWarning
from bayesrel._progress import progress
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.assessment._compare import NUMERICAL_FAULTS, Comparison, rank, require_comparable, require_survivor
from bayesrel.data.failures._history import History, without_counts
from bayesrel.data.failures._modes import modes_to_split
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._conflicts import UnstatedUnitError
from bayesrel.inference._fit import sampled_fit
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._names import listed_as
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._panel import is_among
from bayesrel.priors.experts._units import in_time_unit
from bayesrel.processes._likelihood import Likelihood
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair._each_mode import about_mode
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._sister import with_borrowed_pm
from bayesrel.processes.repair.model._mode_priors import priors_of_mode
from bayesrel.processes.repair.model._quantities import time_power_of
from bayesrel.processes.repair.model._specification import Candidates, ModelSpec, scale_quantities_of


def fit_candidates(
    history: History, candidates: Candidates, prior_set: PriorSet, each_expert: bool, sampling: Sampling
) -> Comparison:
    """Fit and rank some models. Each takes those of `prior_set` that concern its own parameters."""
    failed, notes = dict[str, str](), list[BayesrelWarning]()
    history = with_borrowed_pm(history, prior_set.borrowed)
    laid = _lay_over(history, candidates, failed)
    if len({likelihood.openings.counts_earlier_failures for _, likelihood in laid.values()}) > 1:
        message = "earlier_failures is left out, as only some of these models can count it."
        notes.append(DataWarning(message, "earlier-failures-unused"))
        laid = _lay_over(without_counts(history), candidates, failed)
    first = next(iter(laid.values()))[1]
    prior_set = priors_of_mode(prior_set, first.history, first.model)
    require_takers(prior_set, [likelihood for _, likelihood in laid.values()])
    # A fault in the panel's units is no fault of any one model.
    in_time_unit(prior_set.panel, history.time_unit, time_power_of)
    sizes_given = set(map(listed_as, prior_set.quantities))
    sizes_given &= scale_quantities_of(spec.model for spec, _ in laid.values())
    posteriors = {}
    for name, (spec, likelihood) in laid.items():
        if (twin := next(other for other in laid if laid[other][0] == spec)) != name:
            failed[name] = f"it is the same model as {twin}."
            continue
        if lost := sizes_given - set(likelihood.quantities):
            message = f"{name} has no {min(lost)}, so its scale takes another prior, which sways the Bayes factors."
            notes.append(PriorWarning(f"{message} To treat all alike, put the prior on mttf.", "unlike-priors"))
        for label, variant in _variants(name, prior_set, each_expert, len(candidates) > 1).items():
            try:
                posteriors[label] = likelihood.posterior(spec.under(variant.about(likelihood.quantities)))
            except InputError as error:
                failed[label] = str(error)
    return fitted_and_ranked(posteriors, failed, notes, sampling)


def fitted_and_ranked(
    posteriors: Mapping[str, Posterior], failed: dict[str, str], notes: Sequence[BayesrelWarning], sampling: Sampling
) -> Comparison:
    """Fit the candidates and rank them. `failed` has the models that have already dropped out, with the reason."""
    require_survivor(posteriors, failed)
    require_comparable(posteriors)
    fits = {}
    with progress("Fitting the models", len(posteriors)) as advance:
        for name, posterior in posteriors.items():
            try:
                fits[name] = sampled_fit(posterior, sampling)
            except UnstatedUnitError:
                raise
            except (InputError, *NUMERICAL_FAULTS) as error:
                failed[name] = str(error)
            advance()
    require_survivor(fits, failed)
    result = rank(fits, failed)
    doubts = {
        name: [w for w in fit.warnings if isinstance(w, DataWarning | PriorWarning)] for name, fit in fits.items()
    }
    return replace(result, warnings=(*notes, *pooled_warnings(doubts), *result.warnings))


def fit_candidates_by_mode(
    history: History, candidates: Candidates, prior_set: PriorSet, each_expert: bool, sampling: Sampling
) -> dict[str, Comparison]:
    """Fit and rank some models for each failure mode. The evidence is a product over modes, so each can choose."""

    def of_mode(describe: Callable[[], ModelSpec], mode: str) -> ModelSpec:
        return describe().of_mode(mode)

    found = {}
    for mode in modes_to_split(history):
        of_this_mode = {name: partial(of_mode, describe, mode) for name, describe in candidates.items()}
        with about_mode(mode):
            found[mode] = fit_candidates(history, of_this_mode, prior_set, each_expert, sampling)
    if not found:
        raise InputError(f"The record has no failures, so it names no mode. Drop {option('modes', True)}.")
    return found


def _lay_over(
    history: History, candidates: Candidates, failed: dict[str, str]
) -> dict[str, tuple[ModelSpec, RepairLikelihood]]:
    """Lay each model over the record. One that does not suit it is added to `failed`."""
    laid = {}
    for name, describe in candidates.items():
        try:
            spec = describe().of_one(f"Give {option('modes', True)}, or {option('mode', 'NAME')}.")
            laid[name] = spec, RepairLikelihood(history, spec.model)
        except InputError as error:
            failed[name] = str(error)
    require_survivor(laid, failed)
    return laid


def require_takers(prior_set: PriorSet, likelihoods: Sequence[Likelihood]) -> None:
    """Refuse a prior, a held value or an opinion on a quantity that none of the models has."""
    known = list(dict.fromkeys(name for likelihood in likelihoods for name in likelihood.quantities))
    for name, place in prior_set.quantities.items():
        if not is_among(name, known):
            raise InputError(f"{place}: none of the models has {name}. {choices(name, known)}")


def _variants(name: str, prior_set: PriorSet, each_expert: bool, several: bool) -> dict[str, PriorSet]:
    if not each_expert:
        return {name: prior_set}
    variants = {f"expert {expert}": prior_set.of_expert(expert) for expert in prior_set.panel.experts}
    variants["no experts"] = prior_set.without({said.quantity for said in prior_set.panel.statements})
    return {f"{name}, {label}" if several else label: variant for label, variant in variants.items()}
