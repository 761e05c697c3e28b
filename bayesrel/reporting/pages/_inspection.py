"""Pages for the lives of wearing units, and policies of inspection."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrel._text import number
from bayesrel.reporting._page import Page, Section, in_plain_words
from bayesrel.reporting.findings._inspection import wear_policy_findings

if TYPE_CHECKING:
    from bayesrel.decisions.inspection._life import WearLife
    from bayesrel.decisions.inspection._policy import WearPolicy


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
    findings = wear_policy_findings(result)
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
    if result.sweep is not None:
        sections += _sweep_sections(result.sweep, names)
    attributes = (
        "policy",
        "settings",
        "replace_reading",
        "cost_rate",
        "cost_rate_se",
        "cycle_length",
        "corrective_share",
        "cycles",
        "seed",
    )
    facts = {name: getattr(result, name) for name in attributes} | {
        **dict(zip(("cost_rate_low", "cost_rate_high"), result.band or (None, None), strict=True)),
        "findings": findings,
        "breakdown": result.breakdown.to_dict("index"),
        "policies": result.ranking.to_dict("index"),
        "sensitivity": None if study is None else study.to_dict("records"),
        "sweep": None if result.sweep is None else _sweep_facts(result.sweep),
        **({"diagnostics": asdict(result.fits.diagnostics)} if result.fits.diagnostics else {}),
    }
    plots = ["cost_surface", *(["cost_sweep"] if result.sweep is not None else [])]
    commands = [fit.command for fit in result.fits.each.values() if fit.command]
    sections.append(in_plain_words(findings))
    return Page(sections, facts, result.warnings, [(name, result) for name in plots], commands=commands)


def _sweep_sections(sweep: pd.DataFrame, names: dict[str, str]) -> list[Section]:
    from bayesrel.decisions.inspection._sweep import cheapest
    from bayesrel.reporting.findings._inspection import settings_text

    best, key = cheapest(sweep), sweep.index.name
    shown = best.drop(columns=["settings", "cycle_se"]).rename(columns=names)
    lines = [f"At {number(value, 4)}: {settings_text(settings)}" for value, settings in best["settings"].items()]
    sections = [Section(f"The best policy along {key}", shown, lines)]
    if len(sweep) > len(best):
        costs = sweep.pivot(columns="policy", values="cost_rate")
        sections.append(Section(f"Each policy's least cost rate along {key}", costs))
    return sections


def _sweep_facts(sweep: pd.DataFrame) -> dict[str, Any]:
    points = []
    for value, rows in sweep.drop(columns="cycle_se").groupby(level=0):
        best = rows.rename(columns={"se": "cost_rate_se"}).iloc[0].to_dict()
        points.append({"value": value, **best, "policies": rows.set_index("policy").to_dict("index")})
    return {"key": sweep.index.name, "points": points}
