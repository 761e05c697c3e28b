"""Warnings about what a posterior rests on."""

from collections.abc import Iterable, Mapping

import numpy as np

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, PriorWarning
from bayesrel._spelling import option
from bayesrel._text import listing, number
from bayesrel.inference._diagnostics import Diagnostics
from bayesrel.inference._importance import explore
from bayesrel.inference._mixture import resample
from bayesrel.priors._prior_set import ModelParameter
from bayesrel.processes._posterior import Posterior

_BARELY_MOVED = 0.1  # the largest gap between prior and posterior distribution functions
_CONFLICT = 0.025


def not_converged(diagnostics: Diagnostics) -> list[BayesrelWarning]:
    if diagnostics.converged:
        return []
    message = (
        f"The sampler did not converge in {diagnostics.draws:,} draws: {'; '.join(diagnostics.problems)}. "
        f"Treat the figures as rough. Ask for more {option('draws')}, or narrow the priors."
    )
    return [ConvergenceWarning(message, "not-converged")]


def handed_over(diagnostics: Diagnostics, asked_for: str) -> list[BayesrelWarning]:
    message = "The direct sampler's weights could not be trusted for this posterior, so NUTS took over."
    return [] if diagnostics.sampler == asked_for else [BayesrelWarning(message, "sampler-changed")]


def assumed_age(posterior: Posterior) -> list[BayesrelWarning]:
    if not any(parameter.shared_name == "initial_age" for parameter in posterior.free):
        return []
    message = (
        "A record says little about initial_age, so the answer leans on its prior. "
        f"Check it against what you know, and set it with {option('priors', {'initial_age': 'between(LOW,HIGH)'})} or "
        "a panel."
    )
    return [PriorWarning(message, "initial-age-from-prior")]


def mostly_prior(posterior: Posterior, draws: Mapping[str, np.ndarray]) -> list[str]:
    """The parameters whose posterior is hardly distinguishable from their prior."""
    names = []
    for name, marginal in posterior.prior.marginals.items():
        if marginal.proper:
            levels = np.sort(marginal.cdf(draws[name].ravel()))
            if np.abs(levels - np.linspace(0, 1, len(levels))).max() < _BARELY_MOVED:
                names.append(name)
    return names


def resting_on_prior(posterior: Posterior, draws: Mapping[str, np.ndarray]) -> list[BayesrelWarning]:
    if not (names := mostly_prior(posterior, draws)):
        return []
    message = (
        f"The posterior of {listing(names)} is mostly its prior: the record adds little. "
        "Check that the prior says what you believe."
    )
    return [PriorWarning(message, "mostly-prior")]


def conflicts(posterior: Posterior, rng: np.random.Generator) -> list[BayesrelWarning]:
    """Warn of each quantity that the record, under default priors, puts beyond every expert's opinion."""
    likelihood, statements = posterior.likelihood, posterior.prior_set.panel.statements
    if not statements:
        return []
    unadvised = posterior.under(posterior.prior_set.without({said.quantity for said in statements}))
    sample = explore(unadvised, rng)
    after = sample.found.theta[resample(sample.weights, 2000, rng)]
    before = unadvised.evaluate(unadvised.prior_coordinates(2000, rng), prior=0, likelihood=0).theta

    def overlap(parameter: ModelParameter, theta: np.ndarray) -> float:
        """The largest chance, over the experts, that record and expert fall on their less usual sides."""
        values = likelihood.value(parameter.name, theta)
        opinions = [s.opinion for s in statements if s.quantity in (parameter.name, parameter.shared_name)]
        above = [float(np.nanmean(parameter.law(opinion).cdf(values))) for opinion in opinions]
        return max((min(chance, 1 - chance) for chance in above), default=1.0)

    found: list[BayesrelWarning] = []
    for parameter in posterior.free:
        # The default prior alone may be at odds with an expert, and that is not the record's doing.
        if overlap(parameter, after) < min(_CONFLICT, overlap(parameter, before) / 2):
            low, high = np.quantile(likelihood.value(parameter.name, after), [0.05, 0.95])
            message = (
                f"The record conflicts with every expert on {parameter.name}: without them it points to "
                f"{number(low)} to {number(high)}. Check the time unit, and ask the experts again."
            )
            found.append(PriorWarning(message, "experts-conflict"))
    return found


def pooled_warnings(by_name: Mapping[str, Iterable[BayesrelWarning]]) -> list[BayesrelWarning]:
    """Each warning of several fits once, with the fits that it applies to unless that is all."""
    raised: dict[tuple[type[BayesrelWarning], str, str], list[str]] = {}
    for name, warnings in by_name.items():
        for warning in warnings:
            raised.setdefault((type(warning), str(warning), warning.code), []).append(name)
    return [
        kind(text if len(names) == len(by_name) else f"{'; '.join(names)}: {text}", code)
        for (kind, text, code), names in raised.items()
    ]
