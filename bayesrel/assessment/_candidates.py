"""Fitting several models to one record under shared priors, so that one that fails loses no other."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from bayesrel._errors import BayesrelWarning, DataWarning, InputError, PriorWarning
from bayesrel._progress import progress
from bayesrel._text import choices
from bayesrel.assessment._compare import Comparison, rank, require_comparable, require_survivor
from bayesrel.data._history import History
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import Fit
from bayesrel.inference._sampled import Sampling
from bayesrel.priors._beliefs import Beliefs
from bayesrel.processes.repair._likelihood import Likelihood
from bayesrel.processes.repair._posterior import Posterior
from bayesrel.processes.repair._specification import Description, size_quantities


def contest(
    history: History,
    candidates: Mapping[str, Callable[[], Description]],
    beliefs: Beliefs,
    each_expert: bool,
    sampling: Sampling,
) -> tuple[Comparison, dict[str, Fit]]:
    """Each model takes those of `beliefs` that concern its own parameters."""
    failed, notes = dict[str, str](), list[BayesrelWarning]()
    laid = _lay_over(history, candidates, failed)
    if len({likelihood.openings.counts_earlier_failures for _, likelihood in laid.values()}) > 1:
        notes.append(DataWarning("earlier_failures is left out, as only some of these models can count it."))
        laid = _lay_over(history._without_counts(), candidates, failed)
    _require_takers(beliefs, [likelihood for _, likelihood in laid.values()])
    posteriors = {}
    for name, (description, likelihood) in laid.items():
        if (twin := next(other for other in laid if laid[other][0] == description)) != name:
            failed[name] = f"it is the same model as {twin}."
            continue
        if lost := (beliefs.quantities.keys() & size_quantities(own.model for own, _ in laid.values())) - set(
            likelihood.quantities
        ):
            message = f"{name} has no {min(lost)}, so its size takes another prior, which sways the Bayes factors."
            notes.append(PriorWarning(f"{message} To treat all alike, put the prior on mttf."))
        for label, own in _variants(name, beliefs, each_expert, len(candidates) > 1).items():
            try:
                posteriors[label] = Posterior(likelihood, description.under(own.about(likelihood.quantities)))
            except InputError as error:
                failed[label] = str(error)
    require_survivor(posteriors, failed)
    require_comparable(posteriors)
    fits = {}
    with progress("Fitting the models", len(posteriors)) as advance:
        for name, posterior in posteriors.items():
            try:
                fits[name] = Fit._of(posterior, sampling)
            except (ArithmeticError, RuntimeError, ValueError) as error:
                failed[name] = str(error)
            advance()
    require_survivor(fits, failed)
    result = rank(fits, failed)
    doubts = {
        name: [w for w in fit.warnings if isinstance(w, DataWarning | PriorWarning)] for name, fit in fits.items()
    }
    return replace(result, warnings=(*notes, *pooled_warnings(doubts), *result.warnings)), fits


def _lay_over(
    history: History, candidates: Mapping[str, Callable[[], Description]], failed: dict[str, str]
) -> dict[str, tuple[Description, Likelihood]]:
    laid = {}
    for name, describe in candidates.items():
        try:
            description = describe()
            laid[name] = description, Likelihood(history, description.model)
        except InputError as error:
            failed[name] = str(error)
    require_survivor(laid, failed)
    return laid


def _require_takers(beliefs: Beliefs, likelihoods: list[Likelihood]) -> None:
    known = list(dict.fromkeys(name for likelihood in likelihoods for name in likelihood.quantities))
    for name, place in beliefs.quantities.items():
        if name not in known:
            raise InputError(f"{place}: none of the models has {name}. {choices(name, known)}")


def _variants(name: str, beliefs: Beliefs, each_expert: bool, several: bool) -> dict[str, Beliefs]:
    if not each_expert:
        return {name: beliefs}
    own = {f"expert {expert}": beliefs.of_expert(expert) for expert in beliefs.panel.experts}
    own["no experts"] = beliefs.without({said.quantity for said in beliefs.panel.statements})
    return {f"{name}, {label}" if several else label: variant for label, variant in own.items()}
