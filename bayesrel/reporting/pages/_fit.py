"""The page for a fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.assessment._p_values import p_values
from bayesrel.inference._fit import Fit, locations, repairs_of
from bayesrel.inference._hpd import hpd_regions
from bayesrel.inference._moments import LOCATION
from bayesrel.inference.samplers._diagnostics import mean_is_stable
from bayesrel.processes.repair._first_life import RELIABILITY_AT, Amounts, first_life_to_report
from bayesrel.processes.repair.likelihood._layout import RepairLayout
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.reporting._page import Page, Section, cut_note, data_facts, heading, in_plain_words
from bayesrel.reporting.findings._fit import (
    findings,
    findings_of_any_fit,
)
from bayesrel.reporting.pages._fit_data import data_page
from bayesrel.reporting.pages._posterior import (
    HEADINGS,
    leaning_of,
    posterior_page,
    prior_facts,
    priors_section,
    with_blanks,
)
from bayesrel.reporting.pages._present import present_facts, present_section

_MOST_REPAIRS_SHOWN, _MOST_SYSTEMS_SHOWN = 30, 16


def fit_page(fit: Fit, b_life: Amounts = (), at: Amounts = (), with_present: bool = True) -> Page:
    checks, leaning = p_values(fit), leaning_of(fit)
    shared, sentences = posterior_page(fit, checks, leaning), findings(fit, checks, leaning)
    facts = {**_model_facts(repairs_of(fit)), **shared.facts, "findings": sentences}
    sections = [heading(fit.model, fit.history), *shared.sections[:-1]]
    asked = first_life_to_report(repairs_of(fit), b_life, at)
    if rows := {
        name: _like_a_parameter(fit, name, quantity(fit.sample.theta))
        for name, quantity in asked.items()
        if name not in fit.sample.values
    }:
        facts |= with_first_life(facts["parameters"] | rows)
        table = with_blanks(pd.DataFrame.from_dict(rows, orient="index")[LOCATION]).rename(columns=HEADINGS)
        sections.insert(2, Section("The life of a new one", table))
    if fit.history.is_log and with_present:
        facts |= present_facts(present := fit.present(), "median")
        sections.insert(2, present_section(present, 0.95))
    if fit.model.fleet:
        effects = fit.system_effects()
        facts["system_effects"] = effects.to_dict("index")
        sections.append(_systems_section(effects))
    if repairs_of(fit).rules.branching and len(repairs := fit.perfect_repairs()):
        facts["perfect_repairs"] = repairs.to_dict("records")
        sections.append(_repairs_section(repairs))
    plots = [("timeline", fit.history), ("mean_cumulative", fit), ("intensity", fit)]
    plots += [("duane", fit.history), ("residuals", fit)] if fit.history.failures > 2 else []
    if not fit.history.is_log:
        plots = [(fit.history.plot_name, fit)]
    return Page(
        [*sections, shared.sections[-1], in_plain_words(sentences)], facts, shared.warnings, [*plots, *shared.plots]
    )


def with_first_life(rows: Mapping[str, Any]) -> dict[str, Any]:
    """Return the facts `parameters`, and apart from them any `reliability_at` by age."""
    ages = {name: name.removeprefix(RELIABILITY_AT)[1:-1] for name in rows if name.startswith(f"{RELIABILITY_AT}[")}
    parameters = {name: row for name, row in rows.items() if name not in ages}
    return {"parameters": parameters} | (
        {RELIABILITY_AT: {age: rows[name] for name, age in ages.items()}} if ages else {}
    )


def _like_a_parameter(fit: Fit, name: str, values: np.ndarray) -> dict[str, Any]:
    """Summarise a derived quantity. The worst of the parameters' figures for convergence stand for its own."""
    is_finite = bool(np.isfinite(values).all())
    row: dict[str, Any] = dict(zip(LOCATION, locations(fit, {name: values})[name], strict=True))
    return row | {
        "ess": fit.diagnostics.min_ess,
        "r_hat": fit.diagnostics.max_r_hat,
        "hpd_regions": hpd_regions(values) if is_finite and np.ptp(values) else [(row["hpd_low"], row["hpd_high"])],
        "mean_is_stable": bool(np.isfinite(row["mean"])) and mean_is_stable(values),
    }


def plain_fit_page(fit: Fit) -> Page:
    """Make the page of a fit whose process has no page of its own."""
    checks, leaning, data = p_values(fit), leaning_of(fit), data_page(fit)
    shared = posterior_page(fit, checks, leaning)
    sentences = findings_of_any_fit(fit, checks, leaning)
    sections = [*data.sections, *shared.sections, in_plain_words(sentences)]
    return Page(sections, {**data.facts, **shared.facts, "findings": sentences}, shared.warnings, shared.plots)


def prior_page(posterior: RepairPosterior) -> Page:
    """Return the model and its priors, before any sampling."""
    likelihood, facts = posterior.likelihood, _model_facts(posterior.likelihood) | prior_facts(posterior)
    return Page([heading(likelihood.model, likelihood.history), priors_section(posterior)], facts, posterior.warnings)


def _model_facts(likelihood: RepairLayout) -> dict[str, Any]:
    return {
        "data": data_facts(likelihood.history),
        "model": likelihood.model.to_dict(),
        "start": likelihood.openings.start,
        "covariate_references": {covariate.column: covariate.reference for covariate in likelihood.covariates},
    }


def _systems_section(effects: pd.DataFrame) -> Section:
    ordered = effects.sort_values("median", ascending=False)[["median", "hpd_low", "hpd_high"]].rename(columns=HEADINGS)
    title, half = "Each system's own multiplier on the intensity", _MOST_SYSTEMS_SHOWN // 2
    if len(ordered) <= _MOST_SYSTEMS_SHOWN:
        return Section(title, ordered)
    note = cut_note(f"the {half} highest and lowest", len(ordered))
    return Section(title, pd.concat([ordered.head(half), ordered.tail(half)]), [note])


def _repairs_section(repairs: pd.DataFrame) -> Section:
    shown = repairs.nlargest(_MOST_REPAIRS_SHOWN, "probability").sort_index().round({"probability": 2})
    lines = [cut_note(f"the {len(shown)} likeliest", len(repairs))] if len(shown) < len(repairs) else []
    return Section("Probability that each repair was perfect", shown.set_index("system"), lines)
