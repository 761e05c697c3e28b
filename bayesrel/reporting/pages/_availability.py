"""The page of availability, period by period."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.assessment._p_values import PValues
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.reporting._page import Page, Section, in_plain_words
from bayesrel.reporting.findings._availability import availability_findings
from bayesrel.reporting.pages._decisions import range_cells
from bayesrel.reporting.pages._posterior import HEADINGS, leaning_of, posterior_page, with_hpd_parts

if TYPE_CHECKING:
    from bayesrel.decisions.availability._availability import Availability

_LATEST_IN_TABLES, _LATEST_WITH_EXPERTS = 12, 3  # how many periods a shortened page has


def availability_page(result: "Availability") -> Page:
    findings = availability_findings(result)
    periods, doubts = {}, dict[str, list[Any]]()
    courses = dict(list(result.time_course.groupby("period"))) if len(result.time_course) else {}
    counts, laws = result.summary()["cycles"], result.repair_laws_by_period
    for period, fit in result.periods.items():
        row = result.checks.loc[period]
        checks = PValues(row["p_deviance"], row["p_trend"], row["p_residuals"], "availability")
        period_page = posterior_page(fit, checks, leaning_of(fit))
        periods[period] = {
            "cycles": counts[period],
            **period_page.facts,
            "time_course": courses[period].drop(columns="period").to_dict("records") if period in courses else [],
            "repair_laws": None if laws is None else laws.loc[period].to_dict("index"),
        }
        doubts[f"period {period}"] = [warning for warning in period_page.warnings if warning not in fit.warnings]
    facts = {
        "data": {
            "periods": len(periods),
            "cycles": counts.sum(),
            "time_unit": result.cycles.time_unit,
            **result.cycles.ledger.to_dict(),
        },
        "repair_law": result.repair_law,
        "periods": periods,
        "changes": result.changes.to_dict("records"),
        "repair_laws": None if result.repair_laws is None else result.repair_laws.to_dict("index"),
        "interval_availability": result.interval_availability,
        "overhaul": None if result.overhaul is None else result.overhaul.to_dict("index"),
        "diagnostics": _overall_diagnostics(periods),
        "findings": findings,
        "seed": result.seed,
    }
    warnings: list[BayesrelWarning] = [*result.warnings, *pooled_warnings(doubts)]
    names = list(periods)
    # A screen has tables of the latest periods alone. The findings still speak of all.
    brief = _sections(result, facts, names[-_LATEST_IN_TABLES:], names[-_LATEST_WITH_EXPERTS:])
    sections, tables = _sections(result, facts, names, names), {"Availability": result.summary()}
    return Page(sections, facts, warnings, [("availability", result)], tables=tables, brief=brief)


def _overall_diagnostics(periods: Mapping[str, Any]) -> dict[str, Any]:
    each = pd.DataFrame([facts["diagnostics"] for facts in periods.values()])
    overall = {"converged": each["converged"].all(), "min_ess": each["min_ess"].min()}
    return overall | {"max_r_hat": each["max_r_hat"].max(), "divergences": each["divergences"].sum()}


def _sections(result: "Availability", facts: Mapping[str, Any], shown: list[str], heard: list[str]) -> list[Section]:
    """Make the sections. The periods that are `shown` go in every table, but only those `heard` in the experts'."""
    from bayesrel.decisions.availability._availability import shares_up

    def noting_cut(sections: list[Section], kept: Collection[str]) -> list[Section]:
        if not sections or len(kept) == len(result.periods):
            return sections
        note = (
            f"These tables have the latest {len(kept)} of {len(result.periods):,} periods; a report, or "
            f"{option('json')}, has all."
        )
        return [replace(sections[0], lines=[*sections[0].lines, note]), *sections[1:]]

    overall = facts["diagnostics"]
    state = "Converged" if overall["converged"] else "NOT converged"
    line = f"{state}: at least {overall['min_ess']:,.0f} effective draws. Seed {result.seed}."
    unit = [f"Rates are per {result.cycles.time_unit.removesuffix('s')}."] if result.cycles.time_unit else []
    means, key = with_hpd_parts(result.summary().loc[shown], shares_up(result))
    sections = noting_cut(
        [Section("Posterior means, by period", means.rename(columns=HEADINGS), [" ".join([*unit, line]), *key])], shown
    )
    sections += [_checks_section(result, shown), *_law_sections(result, shown)]
    sections += noting_cut(_expert_sections({period: facts["periods"][period] for period in heard}), heard)
    if len(changes := result.changes[result.changes["to_period"].isin(shown)]):
        changes = changes.set_axis(["from", "to", "mean of", "ratio", "p-value"], axis=1).set_index("from")
        sections.append(Section("F tests of a change between periods", changes))
    if result.overhaul is not None:
        sections.append(_overhaul_section(result.overhaul.tail(len(shown) + 1)))
    if result.interval_availability is not None:
        sections.append(_interval_section(result.interval_availability))
    return [*sections, in_plain_words(facts["findings"])]


def _checks_section(result: "Availability", shown: list[str]) -> Section:
    table = result.checks.loc[shown].round(3).set_axis(["DIC", "p: deviance", "trend", "residuals"], axis=1)
    key = "A Bayesian p-value near 0, or near 1 for the trend, shows misfit."
    return Section("Checks, by period", table.assign(DIC=result.checks["dic"].map("{:.1f}".format)), [key])


def _law_sections(result: "Availability", shown: list[str]) -> list[Section]:
    overall, by_period = result.repair_laws, result.repair_laws_by_period
    if overall is None or by_period is None:
        return []
    tables = [(period, by_period.loc[period]) for period in shown] + (
        [("in all", overall)] if len(result.periods) > 1 else []
    )
    rows = [
        {
            "period": period,
            "P(lognormal)": f"{table.at['lognormal', 'probability']:.3f}",
            "log evidence: exponential": f"{table.at['exponential', 'log_evidence']:.2f}",
            "lognormal": f"{table.at['lognormal', 'log_evidence']:.2f}",
            "DIC: exponential": f"{table.at['exponential', 'dic']:.1f}",
            "lognormal ": f"{table.at['lognormal', 'dic']:.1f}",
        }
        for period, table in tables
    ]
    key = "A higher evidence is better, and a lower DIC."
    return [Section("The laws of repair times, compared", pd.DataFrame(rows).set_index("period"), [key])]


def _expert_sections(periods: Mapping[str, Any]) -> list[Section]:
    weights = [
        (period, quantity, expert, round(weight["prior"], 3), round(weight["posterior"], 3))
        for period, facts in periods.items()
        for quantity, experts in facts["experts"].items()
        for expert, weight in experts.items()
    ]
    if not weights:
        return []
    table = pd.DataFrame(weights, columns=["period", "quantity", "expert", "before", "after"]).set_index("period")
    sections = [Section("Experts' weights, before and after each period", table)]
    alone = [
        {"period": period, "expert": expert}
        | {name: row["median"] for name, row in fit["parameters"].items()}
        | {"DIC": f"{fit['dic']['dic']:.1f}", "p-value": round(fit["p_values"]["deviance"], 2)}
        for period, facts in periods.items()
        for expert, fit in facts["expert_fits"].items()
        if len(facts["expert_fits"]) > 1
    ]
    title = "Each expert alone: posterior medians, DIC and deviance p-value"
    return [*sections, Section(title, pd.DataFrame(alone).set_index("period"))] if alone else sections


def _overhaul_section(plan: pd.DataFrame) -> Section:
    shown = {}
    for name, digits in (("overhaul_at", 4), ("time_left", 4), ("availability", 5)):
        shown[name.replace("_", " ")] = [number(value, digits) for value in plan[name]]
        shown["90% band" + " " * len(shown)] = range_cells(plan, f"{name}_low", f"{name}_high", digits)
    table = pd.DataFrame(shown, plan.index.rename("start of period")).replace("inf", "never", regex=True)
    return Section("Overhaul plan", table)


def _interval_section(ahead: Mapping[str, Any]) -> Section:
    row = {name: number(ahead[name], 5) for name in ("mean", "median")}
    row |= {"sd": number(ahead["sd"]), "90% interval": f"{number(ahead['low'], 5)} to {number(ahead['high'], 5)}"}
    if ahead["target"] is not None:
        row[f"P(at least {ahead['target']:.10g})"] = f"{ahead['probability']:.3f}"
    span = f"over {number(ahead['horizon'], 6)}, from an up state"
    title = f"Share of time up {span if np.isfinite(ahead['horizon']) else 'in the long run'}"
    return Section(title, pd.DataFrame([row], pd.Index([ahead["period"]], name="at the rates of period")))
