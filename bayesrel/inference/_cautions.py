"""Warnings about what a posterior rests on."""

from collections.abc import Iterable, Mapping

import numpy as np

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, PriorWarning
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.inference._diagnostics import Diagnostics
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair._starts import FEW_INITIAL_AGES

_BARELY_MOVED = 0.1  # the largest gap between prior and posterior distribution functions
_LEVELS = np.linspace(0, 1, 401)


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
    if not (count := sum(parameter.shared_name == "initial_age" for parameter in posterior.free)):
        return []
    message = (
        "A record says little about initial_age, so the answer leans on its prior. "
        f"Check it against what you know, and set it with {option('priors', {'initial_age': 'between(LOW,HIGH)'})} or "
        "a panel."
    )
    if count > FEW_INITIAL_AGES:
        message += f" With {count} of them, a fit is slow: {option('repair', 'ara1')} needs none at a known age."
    return [PriorWarning(message, "initial-age-from-prior")]


def mostly_prior(posterior: Posterior, draws: Mapping[str, np.ndarray]) -> list[str]:
    """The parameters whose posterior is hardly distinguishable from their prior."""
    names = []
    for name, marginal in posterior.prior.marginals.items():
        if marginal.proper:
            points = np.quantile(draws[name], _LEVELS, method="nearest")
            if np.abs(marginal.cdf(points) - _LEVELS).max() < _BARELY_MOVED:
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
