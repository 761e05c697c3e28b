"""Pages for fits of wear, lives, and policies of inspection."""

from dataclasses import asdict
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
    from bayesrel.decisions.inspection._life import WearLife
    from bayesrel.decisions.inspection._policy import WearPolicy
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


def wear_life_page(life: "WearLife") -> Page:
    line = f"Mean life from now: {number(life.mean_life, 5)} ± {number(life.mean_life_se, 1)}. Seed {life.seed}."
    sections = [
        Section("Reliability without inspection", life.reliability, [line]),
        Section("Mean residual life", life.residual_life),
    ]
    tables = {name: getattr(life, name).reset_index().to_dict("records") for name in ("reliability", "residual_life")}
    return Page(
        sections,
        {"mean_life": life.mean_life, "mean_life_se": life.mean_life_se, **tables, "seed": life.seed},
        life.warnings,
    )


def wear_policy_page(result: "WearPolicy") -> Page:
    from bayesrel.reporting.findings._inspection import settings_text

    line = f"Cost rate {number(result.cost_rate, 5)} ± {number(result.cost_rate_se, 2)}, "
    line += f"from {result.cycles:,} cycles. Seed {result.seed}."
    names = {
        "per_cycle": "in a cycle",
        "cost_rate": "cost rate",
        "cycle_length": "cycle",
        "corrective_share": "failing",
    }
    sections = [Section(f"Policy: {result.policy}", result.breakdown.rename(columns=names), [line])]
    if len(result.ranking) > 1:
        lines = [f"{name}: {settings_text(settings)}" for name, settings in result.ranking["settings"].items()]
        sections.append(
            Section("Each policy at its best", result.ranking.drop(columns="settings").rename(columns=names), lines)
        )
    if (study := result.sensitivity) is not None:
        shown = study.drop(columns="settings").sort_values("excess", ascending=False).set_index("parameter")
        shown = shown.assign(excess=shown["excess"].map("{:.1%}".format)).rename(columns=names)
        note = "Each search has its own noise, so an excess is good to about one percentage point."
        sections.append(Section("The true cost, if tuned on a wrong belief", shown, [note]))
    own = (
        "policy",
        "settings",
        "cost_rate",
        "cost_rate_se",
        "cycle_length",
        "corrective_share",
        "cycles",
        "findings",
        "seed",
    )
    facts = {name: getattr(result, name) for name in own} | {
        **dict(zip(("cost_rate_low", "cost_rate_high"), result.band or (None, None), strict=True)),
        "breakdown": result.breakdown.to_dict("index"),
        "policies": result.ranking.to_dict("index"),
        "sensitivity": None if study is None else study.to_dict("records"),
        **({"diagnostics": asdict(result.fit.diagnostics)} if result.fit else {}),
    }
    return Page([*sections, in_plain_words(result.findings)], facts, result.warnings, [("cost_surface", result)])
