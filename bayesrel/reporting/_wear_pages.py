"""Pages for fits of wear."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import listing, number, percent
from bayesrel.assessment._p_values import PValues, p_values
from bayesrel.reporting._decision_pages import first_rows
from bayesrel.reporting._fit_data import data_page
from bayesrel.reporting._page import Page, Section, in_plain_words
from bayesrel.reporting._posterior_page import leaning_of, posterior_page
from bayesrel.reporting.findings._checks import misfits, verdict
from bayesrel.reporting.findings._fit import estimate, resting_on_priors, separate_modes

if TYPE_CHECKING:
    from bayesrel.inference._wear import WearFit


def wear_fit_page(fit: "WearFit", future_stress: float | None = None) -> Page:
    checks, leaning, data = p_values(fit), leaning_of(fit), data_page(fit)
    shared, wanted = posterior_page(fit, checks, leaning), fit.model.failure_level or future_stress is not None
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
        names = {"time": "last read", "low": "90% from", "high": "to"}
        sections.insert(-1, Section("Remaining life, from the last reading", shown.rename(columns=names), cut))
        plots += [("remaining_life", lives.assign(unit=fit.sample.likelihood.data.time_unit))] * (
            not lives["failed"].all()
        )
    return Page([*sections, in_plain_words(sentences)], facts, shared.warnings, [*plots, *shared.plots])


def _wear_findings(fit: "WearFit", lives: pd.DataFrame | None, checks: PValues) -> list[str]:
    values, found = fit.sample.values, separate_modes(fit)
    if "wear_speed" in values:
        calm = " when calm" if fit.model.stress else ""
        found.append(f"How fast does it wear? By {estimate(values['wear_speed'])} a unit of time{calm}.")
    if "stress_effect" in values:
        chance = float((values["stress_effect"] > 0).mean())
        found.append(
            f"Does stress speed it up? {verdict(chance)}: the probability is {percent(chance)}. It multiplies the "
            f"speed by {estimate(np.exp(values['stress_effect']))}."
        )
    if "fleet_sd" in values:
        found.append(f"Do units differ? The log of their speeds has the spread {estimate(values['fleet_sd'])}.")
    if lives is None:
        found.append(f"How long is left? That needs the wear at which a unit fails: give {option('failure_level')}.")
    else:
        working, failed = lives[~lives["failed"]], lives.index[lives["failed"]]
        parts = ["How long is left?", *[f"Already at the failure level: {listing(failed)}."] * bool(len(failed))]
        for name, row in working.nsmallest(1, "median").iterrows():
            interval = f"90% interval {number(row['low'])} to {number(row['high'])}"
            parts.append(f"Unit {name} is next, with a median of {number(row['median'])} ({interval}).")
        found.append(" ".join(parts))
    return found + [f"Does the model fit? Perhaps not: {'; '.join(misfits(checks))}."] * bool(misfits(checks))
