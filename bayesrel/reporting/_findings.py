"""What a fit means, in plain words."""

import numpy as np

from bayesrel._text import counted, listing, number, percent
from bayesrel.assessment._p_values import PValues
from bayesrel.inference._cautions import mostly_prior
from bayesrel.inference._diagnostics import hpd
from bayesrel.inference._fit import Fit
from bayesrel.models._effects import Effect
from bayesrel.models.kernels._layout import FIRST_EFFECT, FORM, ON_INTENSITY

_SURE, _LIKELY = 0.975, 0.8
_FEW_FAILURES = 10
_WORTH_HAVING = 0.1  # the share of age, or of repairs, below which a repair hardly helps


def findings(fit: Fit, checks: PValues) -> list[str]:
    """Does it wear out, do repairs help, does the model fit, and how sure are we."""
    likelihood = fit._posterior.likelihood
    actions = ["repair", *("PM" if kind == "pm" else kind for kind in fit.history.pm_kinds)]
    names = {slot: name for name, slot in likelihood.slots.items()}
    effects = [
        _effect(fit, effect, action, names.get(FIRST_EFFECT + index))
        for index, (effect, action) in enumerate(zip(likelihood.effects, actions, strict=True))
        if likelihood.baseline.form or effect.parameter
    ]
    return [_wear(fit), *effects, *_life(fit), *_misfit(checks), _certainty(fit)]


def estimate(values: np.ndarray, as_share: bool = False) -> str:
    shown = [f"{value:.0%}" if as_share else number(value) for value in (float(np.median(values)), *hpd(values))]
    return f"{shown[0]} (95% interval {shown[1]} to {shown[2]})"


def _verdict(chance: float, yes: str, no: str) -> str:
    if _LIKELY > chance > 1 - _LIKELY:
        return "Unclear"
    answer = yes if chance > 0.5 else no
    return answer.capitalize() if max(chance, 1 - chance) >= _SURE else f"Probably {answer}".replace("y no", "y not")


def _rising(fit: Fit) -> float:
    form = fit._posterior.likelihood.baseline.form
    return float((fit._evaluation.theta[:, FORM] > form.flat).mean()) if form else 0.0


def _wear(fit: Fit) -> str:
    posterior, question = fit._posterior, "Does it wear out?"
    form = posterior.likelihood.baseline.form
    if form is None:
        return f"{question} This model assumes not: its hazard is the same at every age. A Weibull baseline can tell."
    if form.name in fit.fixed:
        return f"{question} {'Yes' if _rising(fit) else 'No'}, by assumption: {form.name} is held at {fit.fixed[form.name]:g}."
    value = f"{form.name.capitalize()} is {estimate(fit._values[form.name])}"
    low, high = posterior.prior.marginals[form.name].support
    if low >= form.flat or high <= form.flat:
        return f"{question} {'Yes' if low >= form.flat else 'No'}, by assumption: the prior allows nothing else. {value}."
    chance = _rising(fit)
    return (
        f"{question} {_verdict(chance, 'yes', 'no')}. The probability that the hazard rises with age is "
        f"{percent(chance)}. {value}; above {form.flat:g} means wear."
    )


def _effect(fit: Fit, effect: Effect, action: str, name: str | None) -> str:
    question = "Do repairs help?" if action == "repair" else f"Does {action} help?"
    if name is None:
        return f"{question} The model assumes that a {action} leaves the system {effect.meaning}."
    if name in fit.fixed:
        return f"{question} Not estimated: {name} is held at {fit.fixed[name]:g}."
    values = fit._values[name]
    described = effect.meaning.format(action=action, value=estimate(values, as_share=effect.is_share))
    if not effect.is_share:
        return f"{question} {described}."
    if name in mostly_prior(fit._posterior, fit._values):
        return f"{question} The record adds little to the prior on this. {described}."
    form = fit._posterior.likelihood.baseline.form
    wears = fit._evaluation.theta[:, FORM] > form.flat if form and effect.acts_on != ON_INTENSITY else True
    chance = float(((values > _WORTH_HAVING) & wears).mean())
    caveat = "" if _rising(fit) >= _LIKELY else " Making a system younger helps only if it wears out."
    return f"{question} {_verdict(chance, 'yes', 'no')}. {described}.{caveat}"


def _life(fit: Fit) -> list[str]:
    if "mttf" not in fit._values:
        return []
    return [f"How long does it last? A new system's mean time to failure is {estimate(fit._values['mttf'])}."]


def _misfit(checks: PValues) -> list[str]:
    if not checks._misfits:
        return []
    return [f"Does the model fit? Perhaps not: {'; '.join(checks._misfits)}. Try other models."]


def _certainty(fit: Fit) -> str:
    failures, parts = fit.history.failures, ["How sure are we?"]
    if not fit.diagnostics.converged:
        parts.append("Not at all: the sampler did not converge, so every figure here is rough.")
    if failures == 0:
        parts.append("With no failures, the record only rules out short lives; the rest comes from the priors.")
    elif failures < _FEW_FAILURES:
        parts.append(f"With only {counted(failures, 'failure')}, the answer leans on the priors.")
    else:
        parts.append(f"The answer rests on {counted(failures, 'failure')}.")
    if unmoved := mostly_prior(fit._posterior, fit._values):
        parts.append(f"What it says of {listing(unmoved)} is mostly the prior.")
    return " ".join([*parts, "Go by the intervals, which assume that the model is right."])
