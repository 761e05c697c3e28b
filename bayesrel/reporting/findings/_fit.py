"""What a fit means, in plain words."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from bayesrel._spelling import command, option
from bayesrel._text import counted, in_unit, listing, number, percent, ranges, region_text
from bayesrel.assessment._expert_weights import contested
from bayesrel.assessment._hearing import hearing_of_fit
from bayesrel.assessment._p_values import PValues
from bayesrel.assessment._sensitivity import WEARS_OUT, Certainty, Sensitivity, action_names, certainty, conclusions
from bayesrel.inference._cautions import is_mostly_prior
from bayesrel.inference._fit import Fit, first_life_draws, has_priors, repairs_of, with_priors
from bayesrel.inference._hpd import hpd_regions
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair.kernels._layout import ON_TREND
from bayesrel.processes.repair.model._traced import TracedEffect
from bayesrel.reporting._page import Finding
from bayesrel.reporting.findings._checks import misfits, verdict
from bayesrel.reporting.findings._experts import hearing_findings, weight_findings

_FEW_FAILURES = 10
_NOTABLE_SPREAD = 0.1


def findings(fit: Fit, checks: PValues, leaning: Sensitivity | None) -> list[str]:
    """Say whether it wears out, whether repairs help, whether the model fits, and how sure that is."""
    likelihood, chances = repairs_of(fit), {name: float(holds.mean()) for name, holds in conclusions(fit).items()}
    names = {slot: name for name, slot in likelihood.slots.items()}
    effects = [
        _effect(fit, effect, action, [names[slot] for slot in slots], chances)
        for effect, slots, action in zip(likelihood.effects, likelihood.effect_slots, action_names(fit), strict=True)
        if (not likelihood.baseline.is_constant or slots) and fit.history.is_log
    ]
    return [
        _wear(fit, chances[WEARS_OUT]),
        *effects,
        *_life(fit),
        *_differences(fit),
        *on_experts(fit),
        *separate_modes(fit),
        *misfit(checks, f"Try others with {command('compare')}."),
        _certainty(fit, leaning),
    ]


def estimate(values: np.ndarray, as_share: bool = False, unit: str | None = None) -> str:
    """Word the median of some draws, with their HPD region."""
    written = "{:.0%}".format if as_share else number
    return f"{in_unit(written(float(np.median(values))), unit)} ({region_text(hpd_regions(values), written)})"


def _estimate_of(fit: Fit, name: str, as_share: bool = False) -> str:
    """Word a parameter's estimate. One that each system has for itself is that of a system taken at random."""
    likelihood = repairs_of(fit)
    differs = likelihood.slots[name] in likelihood.own_slots
    return estimate(likelihood.value(name, fit.sample.theta), as_share) + (" over the systems" if differs else "")


def resting_on_priors(leaning: Sensitivity | None) -> list[str]:
    return (
        ["The priors are those of the PyMC model, and are not checked here."] if leaning is None else leaning.findings
    )


def outside_knowledge(prior_set: PriorSet) -> str:
    """Name whatever the user gave beside the record."""
    sources = {
        "the experts": prior_set.panel.statements,
        "your priors": prior_set.priors or prior_set.fixed,
        "the borrowed record": prior_set.borrowed,
    }
    return " and ".join(name for name, given in sources.items() if given)


def on_experts(fit: Fit) -> list[str]:
    if not has_priors(fit):
        return []
    failures = getattr(fit.sample.likelihood.data, "failures", None)
    return [*weight_findings(contested(fit)), *hearing_findings(hearing_of_fit(fit), failures)]


def separate_modes(fit: Fit) -> list[str]:
    """Say which free parameters have separate peaks. What follows from them would only say the same again."""
    split = {name: parts for name in fit.sample.names if len(parts := fit.hpd_regions[name]) > 1}
    if not split:
        return []
    groups = with_priors(fit).posterior.prior.groups if has_priors(fit) else ()
    where = "; ".join(f"{name} is {ranges(parts)}" for name, parts in split.items())
    disputed = any(len(group.components) > 1 and split.keys() & group.names for group in groups)
    why = "which expert is right" if disputed else "the parts apart"
    return [
        Finding(
            "Is there one answer?",
            f"No: {where}. Values between are unlikely, and a mean or median may be one of them. "
            f"The record cannot yet tell {why}.",
        )
    ]


def _wear(fit: Fit, chance: float) -> str:
    question = "Does it wear out?"
    baseline = repairs_of(fit).baseline
    if baseline.is_constant:
        return Finding(
            question, "This model assumes not: its hazard is the same at every age. A Weibull baseline can tell."
        )
    if baseline.piece.rises_above is None:
        rises = f"The probability that the hazard rises at some age within a system's life is {percent(chance)}."
        return Finding(question, f"{verdict(chance)}. ") + f"{rises} {baseline.piece.remark}".strip()
    name, flat = baseline.piece.rises_above
    if name in fit.fixed:
        return Finding(question, f"{verdict(chance)}, by assumption: {name} is held at {fit.fixed[name]:g}.")
    value = f"{name.capitalize()} is {_estimate_of(fit, name)}"
    low, high = with_priors(fit).posterior.prior.marginals[name].support if has_priors(fit) else (-np.inf, np.inf)
    if low >= flat or high <= flat:
        return Finding(question, f"{verdict(chance)}, by assumption: the prior allows nothing else. {value}.")
    may_be_late = chance < 0.2 and fit.history.is_log and repairs_of(fit).openings.start == "new"
    late = f" If the record began after the equipment was new, wear can look like this: try {option('start')}."
    return (
        Finding(
            question,
            f"{verdict(chance)}. The probability that the hazard rises with age is {percent(chance)}. "
            f"{value}; above {flat:g} means wear.{late if may_be_late else ''} {baseline.piece.remark}",
        )
    ).strip()


def _effect(fit: Fit, effect: TracedEffect, action: str, names: list[str], chances: Mapping[str, float]) -> str:
    question, meaning = "Do repairs help?" if action == "repair" else f"Does {action} help?", effect.piece.meaning
    if not names:
        return Finding(
            question, f"The model assumes that a {action} leaves the system {meaning or f'as {effect.name} has it'}."
        )
    if not (free := [name for name in names if name not in fit.fixed]):
        return Finding(
            question, f"Not estimated: {listing(f'{name} is held at {fit.fixed[name]:g}' for name in names)}."
        )
    described = f"Under {effect.name}, {'; '.join(f'{name} is {_estimate_of(fit, name)}' for name in free)}"
    if meaning and free[0] == names[0]:
        described = meaning.format(
            action=action, value=_estimate_of(fit, free[0], as_share=effect.parameters[0].high == 1)
        )
    if not effect.takes_a_share:
        return Finding(question, f"{described}.")
    likelihood = repairs_of(fit)
    kept = effect.kept_and_chance(fit.sample.theta, likelihood.slots[names[0]], likelihood.typical_gap)[0]
    if kept.max() > 1:
        described += f". The probability that it adds age instead is {percent(float((kept > 1).mean()))}"
    if has_priors(fit) and all(is_mostly_prior(with_priors(fit), name) for name in free):
        return Finding(question, f"The record adds little to the prior on this. {described}.")
    caveat = "" if chances[WEARS_OUT] >= 0.8 else " Making a system younger helps only if it wears out."
    return Finding(question, f"{verdict(chances[f'{action} helps'])}. {described}.{caveat}")


def _life(fit: Fit) -> list[str]:
    likelihood = repairs_of(fit)
    # Under trp the baseline is a trend, not the law of the first life.
    are_lives, unit = fit.history.fails_once, fit.history.time_unit
    if not (are_lives or "mttf" in fit.sample.values) or likelihood.rules.acts_on == ON_TREND:
        return []
    references = {c.column: c.reference if c.level else number(float(c.reference), 4) for c in likelihood.covariates}
    where = f" with {', '.join(f'{column} {value}' for column, value in references.items())}" if references else ""
    system = f"{'typical ' if fit.model.fleet else ''}new system{where}"
    if are_lives:
        b10, oldest = first_life_draws(fit, 10, ())["b10"], fit.history.intervals.time.max()
        beyond = (
            f" That is beyond the oldest unit, at {number(oldest)}, so it rests on the law's tail."
            if np.median(b10) > oldest
            else ""
        )
        age = estimate(b10, unit=unit) if np.isfinite(b10).all() else f"{number(float(np.median(b10)))}, if ever"
        return [Finding("How long does it last?", f"One in ten new units{where} fails by the age {age}.{beyond}")]
    return [
        Finding(
            "How long does it last?",
            f"The mean time to failure of a {system} is {estimate(fit.sample.values['mttf'], unit=unit)}.",
        )
    ]


def _yes_or_unclear(chance: float) -> str:
    return "Yes" if certainty(chance) is Certainty.YES else "Unclear"


def fleet_spread(fleet_sd: np.ndarray) -> tuple[str, str]:
    """Say whether systems differ; and word the ratio of the multipliers at the 90th and the 10th percentile."""
    # The prior alone makes some spread likely, so only near certainty counts.
    differ = _yes_or_unclear(float((fleet_sd > _NOTABLE_SPREAD).mean()))
    return differ, estimate(np.exp(2 * special.ndtri(0.9) * fleet_sd))


def _differences(fit: Fit) -> list[str]:
    found: list[str] = []
    for covariate in repairs_of(fit).covariates:
        if (values := fit.sample.values.get(covariate.parameter.name)) is not None:
            change = f"{covariate.level} in place of {covariate.reference}" if covariate.level else "Each unit more"
            answer = _yes_or_unclear(max(float((values > 0).mean()), float((values < 0).mean())))
            found.append(
                Finding(
                    f"Does {covariate.column} matter?",
                    f"{answer}. {change} multiplies the intensity by {estimate(np.exp(values))}.",
                )
            )
    if "fleet_sd" in fit.sample.values:
        differ, ratio = fleet_spread(fit.sample.values["fleet_sd"])
        found.append(
            Finding(
                "Do systems differ?",
                f"{differ}. At equal virtual age, one at the 90th percentile fails {ratio} times "
                "as often as one at the 10th.",
            )
        )
    return found


def misfit(checks: PValues, remedy: str = "") -> list[str]:
    """Say how the model fails the predictive checks, if it does."""
    signs = misfits(checks)
    return [Finding("Does the model fit?", f"Perhaps not: {'; '.join(signs)}. {remedy}".strip())] if signs else []


def findings_of_any_fit(fit: Fit, checks: PValues, leaning: Sensitivity | None, notes: Sequence[str] = ()) -> list[str]:
    """Say what can be said whatever the process: of the experts, the peaks, any misfit, and the priors."""
    sureness = Finding("How sure are we?", " ".join([*resting_on_priors(leaning), *notes]))
    return [*on_experts(fit), *separate_modes(fit), *misfit(checks), sureness]


def _certainty(fit: Fit, leaning: Sensitivity | None) -> str:
    failures, parts = fit.history.failures, []
    if not fit.diagnostics.converged:
        parts.append("Not at all: the sampler did not converge, so every figure here is rough.")
    if failures == 0:
        parts.append("With no failures, the record only rules out short lives; the rest comes from the priors.")
    else:
        parts.append(f"The record has {'only ' if failures < _FEW_FAILURES else ''}{counted(failures, 'failure')}.")
    if has_priors(fit) and (borrowed := with_priors(fit).posterior.prior_set.borrowed):
        parts.append(f"The prior borrows from another record ({borrowed.history}), at the weight {borrowed.weight:g}.")
    parts += [*resting_on_priors(leaning), "Go by the intervals, which assume that the model is right."]
    return Finding("How sure are we?", " ".join(parts))
