"""Warnings about what a posterior rests on."""

from collections.abc import Iterable, Mapping

import numpy as np

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, PriorWarning
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.inference._fit_sample import OwnSample
from bayesrel.inference.samplers._diagnostics import Diagnostics
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair._present import present_intensities
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.model._starts import FEW_INITIAL_AGES

_BARELY_MOVED = 0.1  # the largest gap between prior and posterior distribution functions
_WEAR_IS_LIKELY = 0.8
_DECISIVE_RATIO = 1.5  # of the intensities at the lowest and the highest third of a parameter's draws
_INTENSITY_DRAWS = 1000
_INITIAL_AGE = "initial_age"
_LEVELS = np.linspace(0, 1, 401)


def not_converged(diagnostics: Diagnostics) -> list[BayesrelWarning]:
    if diagnostics.converged:
        return []
    message = (
        f"The sampler did not converge in {diagnostics.draws:,} draws: {'; '.join(diagnostics.problems)}. "
        f"Treat the figures as rough. Ask for more {option('draws')}, or narrow the priors."
    )
    return [ConvergenceWarning(message, "not-converged")]


def assumed_age(posterior: Posterior) -> list[BayesrelWarning]:
    """Warn where a system's true age is known, but its virtual age rests on a default prior.

    An age that is plainly unknown is no cause for a warning: the answer averages over it.
    """
    likelihood = posterior.likelihood
    count = sum(name.startswith(_INITIAL_AGE) for name in _under_default_priors(posterior))
    if not count or (isinstance(likelihood, RepairLikelihood) and likelihood.openings.start != "known-age"):
        return []
    message = (
        "A record says little about initial_age, so the answer leans on its prior. "
        f"Check it against what you know, and set it with {option('priors', {'initial_age': 'between(LOW,HIGH)'})} or "
        "a panel."
    )
    if count > FEW_INITIAL_AGES:
        message += f" With {count} of them, a fit is slow: {option('repair', 'ara1')} needs none at a known age."
    return [PriorWarning(message, "initial-age-from-prior")]


def _under_default_priors(posterior: Posterior) -> list[str]:
    return [group.name for group in posterior.prior.groups if group.source == "default"]


def is_mostly_prior(sample: OwnSample, name: str) -> bool:
    """Tell whether a parameter's posterior is hardly distinguishable from its prior."""
    marginal = sample.posterior.prior.marginals.get(name)
    if marginal is None or not marginal.proper:
        return False
    points = np.quantile(sample.values[name], _LEVELS, method="nearest")
    return bool(np.abs(marginal.cdf(points) - _LEVELS).max() < _BARELY_MOVED)


def resting_on_prior(sample: OwnSample) -> list[BayesrelWarning]:
    """Warn where an answer hangs on a default prior that the record has hardly moved.

    A prior that the user gave is there to be leant on, and initial ages have a warning of their own.
    """
    names = [name for name in _under_default_priors(sample.posterior) if is_mostly_prior(sample, name)]
    if not (names := [name for name in names if not name.startswith(_INITIAL_AGE) and _decides(sample, name)]):
        return []
    message = (
        f"The record says little about {listing(names)}, so the answer leans on a default prior. Give what you know, "
        f"with {option('priors', {names[0]: 'between(LOW,HIGH)'})} or a panel."
    )
    return [PriorWarning(message, "mostly-prior")]


def _decides(sample: OwnSample, name: str) -> bool:
    """Tell whether a parameter bears on an answer.

    A repair's effect does if it moves the present intensity. A PM's also does if there is wear for a plan to undo.
    A drift that the record says little of is small, or has few failures to act on.
    """
    likelihood = sample.likelihood
    if not isinstance(likelihood, RepairLikelihood) or not likelihood.history.is_log:
        return True
    if (slot := likelihood.slots.get(name)) == likelihood.rules.drift:
        return False
    if not any(slot in slots for slots in likelihood.effect_slots):
        return True
    if slot not in likelihood.effect_slots[0] and likelihood.wears(sample.theta).mean() >= _WEAR_IS_LIKELY:
        return True
    rows = slice(None, None, max(len(sample.kept) // _INTENSITY_DRAWS, 1))
    theta = sample.kept_theta[rows]
    intensity = present_intensities(likelihood, theta, sample.kept_log_multipliers[rows]).sum(axis=1)
    low, _, high = map(np.median, np.array_split(intensity[np.argsort(likelihood.value(name, theta))], 3))
    return bool(max(low, high) > _DECISIVE_RATIO * min(low, high))


def pooled_warnings(by_name: Mapping[str, Iterable[BayesrelWarning]]) -> list[BayesrelWarning]:
    """Return each warning of several fits once, with the fits that it applies to unless that is all."""
    raised: dict[tuple[type[BayesrelWarning], str, str], list[str]] = {}
    for name, warnings in by_name.items():
        for warning in warnings:
            raised.setdefault((type(warning), str(warning), warning.code), []).append(name)
    return [
        kind(text if len(names) == len(by_name) else f"{'; '.join(names)}: {text}", code)
        for (kind, text, code), names in raised.items()
    ]
