"""Pages for fits of wear."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import listing, number, percent
from bayesrel.assessment._p_values import PValues, p_values, signs_of_misfit
from bayesrel.inference._wear import wear_of
from bayesrel.reporting._check_pages import comparison_page
from bayesrel.reporting._decision_pages import first_rows
from bayesrel.reporting._fit_data import data_page
from bayesrel.reporting._page import Page, Section, in_plain_words
from bayesrel.reporting._posterior_page import leaning_of, posterior_page
from bayesrel.reporting.findings._checks import misfits, verdict
from bayesrel.reporting.findings._fit import estimate, on_experts, resting_on_priors, separate_modes

if TYPE_CHECKING:
    from bayesrel.assessment._compare import Comparison
    from bayesrel.inference._wear import WearFit


def wear_fit_page(fit: "WearFit", future_stress: float | None = None) -> Page:
    checks, leaning, data = p_values(fit), leaning_of(fit), data_page(fit)
    shared, wanted = (
        posterior_page(fit, checks, leaning),
        fit.model.failure_level is not None or future_stress is not None,
    )
    lives = fit.remaining_life(stress=future_stress) if wanted else None
    sentences = [*_wear_findings(fit, lives, checks), " ".join(["How sure are we?", *resting_on_priors(leaning)])]
    facts = {
        **data.facts,
        **shared.facts,
        "remaining_life": {} if lives is None else lives.to_dict("index"),
        "findings": sentences,
    }
    sections = [*data.sections, *shared.sections]
    plots: list[tuple[str, object]] = [("wear_paths", fit)]
    if lives is not None:
        shown, cut = first_rows(lives, "median", "shortest")
        shown = shown[["time", "wear", "median", "low", "high"]].assign(
            mean=shown["mean"].where(shown["mean_is_stable"], "unstable")
        )
        if lives["probability_failed"].between(0.005, 0.995).any():
            shown = shown.assign(probability_failed=lives["probability_failed"].round(2))
        names = {"probability_failed": "P(past the level)", "time": "last read", "low": "90% from", "high": "to"}
        sections.insert(-1, Section("Remaining life, from the last reading", shown.rename(columns=names), cut))
        plots += [("remaining_life", lives.assign(unit=fit.sample.likelihood.data.time_unit))] * (
            not lives["failed"].all()
        )
    return Page([*sections, in_plain_words(sentences)], facts, shared.warnings, [*plots, *shared.plots])


def _wear_findings(fit: "WearFit", lives: pd.DataFrame | None, checks: PValues) -> list[str]:
    values, found = fit.sample.values, [_time_left(fit, lives), *_speed(fit)]
    if "wear_power" in values:
        chance = float((values["wear_power"] > 1).mean())
        found.append(
            f"Does it speed up with age? {verdict(chance)}: the probability is {percent(chance)}. Wear grows as the "
            f"age to the power {estimate(values['wear_power'])}."
        )
    if "noise_sd" in values:
        found.append(f"How good is the gauge? Its error has the standard deviation {estimate(values['noise_sd'])}.")
    if "stress_effect" in values:
        chance = float((values["stress_effect"] > 0).mean())
        found.append(
            f"Does stress speed it up? {verdict(chance)}: the probability is {percent(chance)}. It multiplies the "
            f"speed by {estimate(np.exp(values['stress_effect']))}."
        )
    if "fleet_sd" in values:
        found.append(f"Do units differ? The log of their speeds has the spread {estimate(values['fleet_sd'])}.")
    found += [*on_experts(fit), *separate_modes(fit)]
    if signs := misfits(checks):
        found.append(f"Does the model fit? Perhaps not: {'; '.join(signs)}. {_remedy(fit, checks)}".strip())
    return found


def _speed(fit: "WearFit") -> list[str]:
    if "wear_speed" not in fit.sample.values:
        return []
    model, readings, speeds = fit.model, fit.readings, fit.sample.values["wear_speed"]
    when = " when calm" * model.stress
    if model.curve == "power":
        oldest, power = readings.frame["time"].max(), wear_of(fit).value("wear_power", fit.sample.theta)
        speeds, when = speeds * power * oldest ** (power - 1), f"{when}, at the age of {number(oldest)}"
    amount = f"{estimate(speeds)} {readings.wear_unit or ''}".strip()
    each = f"each {readings.time_unit.removesuffix('s')}" if readings.time_unit else "in a unit of time"
    return [f"How fast does it wear? The reading {'falls' if model.falling else 'rises'} by {amount} {each}{when}."]


def _time_left(fit: "WearFit", lives: pd.DataFrame | None) -> str:
    if lives is None:
        return f"How long is left? That needs the wear at which a unit fails: give {option('failure_level')}."
    working, failed = lives[~lives["failed"]], lives.index[lives["failed"]]
    surely = "Already" if (lives.loc[failed, "probability_failed"] > 0.995).all() else "Probably already"
    parts = ["How long is left?", *[f"{surely} at the failure level: {listing(failed)}."] * bool(len(failed))]
    for name, row in working.nsmallest(1, "median").iterrows():
        median = f"{number(row['median'])} {fit.readings.time_unit or ''}".strip()
        interval = f"90% interval {number(row['low'])} to {number(row['high'])}"
        parts.append(f"Unit {name} is next, with a median of {median} ({interval}).")
    return " ".join(parts)


def _remedy(fit: "WearFit", checks: PValues) -> str:
    is_bent = fit.model.curve == "linear" and {"worsening", "improving"} & set(signs_of_misfit(checks))
    return f"Try {option('curve', 'power')}." if is_bent else ""


def wear_comparison_page(result: "Comparison") -> Page:
    """With the options that fit the best model, and its picture."""
    page, best = comparison_page(result), result.fits[result.table.index[0]]
    model = best.model
    chosen = [option("process", model.process), option("curve", model.curve), *[option("noise", True)] * model.noise]
    advice = Section("To fit the best", lines=[f"Give {' '.join(chosen)}."])
    return replace(page, sections=[*page.sections, advice], plots=[*page.plots, ("wear_paths", best)])
