"""Pages for forecasts, backtests and PM plans."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import listing, number, percent
from bayesrel.inference._fit import is_rough
from bayesrel.reporting._page import (
    Page,
    Section,
    data_facts,
    in_plain_words,
    model_facts,
    models_line,
    record_line,
    worst_diagnostics,
)
from bayesrel.reporting.findings._checks import verdict
from bayesrel.reporting.findings._forecasts import (
    backtest_findings,
    failures_range,
    failures_text,
    forecast_findings,
    wait_range,
    wait_text,
)
from bayesrel.reporting.findings._plans import plan_findings

if TYPE_CHECKING:
    from bayesrel.decisions.ensemble._ensemble import Ensemble
    from bayesrel.decisions.forecasting._backtest import Backtest
    from bayesrel.decisions.forecasting._forecast import Forecast
    from bayesrel.decisions.maintenance._plan import Plan

STOCK = "Stock"
_MOST_SYSTEMS_SHOWN = 20


def _basis(ensemble: "Ensemble") -> tuple[Section, dict[str, Any]]:
    """Return a heading and the facts that tell what a forecast or a plan rests on."""
    history, seed, state = ensemble.history, ensemble.seed, ensemble.every_state[0]
    fits = [each.fit for each in ensemble.every_state if each.fit]
    source = "the posterior" if fits else "the priors" if state.is_uncertain else "the held values"
    lines = [record_line(history) if history else "No record: a new system.", f"From {source}. Seed {seed}."]
    models = {mode: each.likelihood.model for mode, each in next(iter(ensemble.states.values())).items()}
    facts: dict[str, Any] = {"seed": seed} | ({"data": data_facts(history)} if history else {})
    fits = [fit for fit in fits if not is_rough(fit)]
    facts |= {"diagnostics": worst_diagnostics([fit.diagnostics for fit in fits])} if fits else {}
    facts |= {"future": state.likelihood.future} if state.likelihood.future else {}
    if "" in models:
        facts = {"model": model_facts(models[""])} | facts
        facts |= {"modes": {mode: {} for mode in ensemble.modes}} if ensemble.modes else {}
    else:
        facts["modes"] = {mode: {"model": model_facts(model)} for mode, model in models.items()}
    title = f"an average of {'; '.join(ensemble.members)}" if ensemble.probabilities else models_line(models, history)
    title = "the auto pool" if ensemble.is_pool else title
    return Section(f"Model: {title}", lines=lines, role="heading"), facts


def pool_table(ensemble: "Ensemble") -> pd.DataFrame:
    """Tabulate each model's probability given the record, and its share of a forecast."""
    table = pd.DataFrame({"probability": ensemble.weights, "share of the forecast": ensemble.forecast_weights})
    return table.sort_values("probability", ascending=False).rename_axis("model")


def _pool_sections(ensemble: "Ensemble") -> list[Section]:
    if not ensemble.is_pool or len(ensemble.members) < 2:
        return []
    key = "A plan goes by the probabilities. A forecast keeps a share for every model, as the future may differ."
    return [Section("The models, weighed by the record", pool_table(ensemble).map(percent), [key])]


def _modes_section(modes: pd.DataFrame, prices: Mapping[str, float]) -> Section:
    modes = modes.replace(np.inf, np.nan)
    shown = pd.DataFrame({"failures to come": modes["expected_failures"]})
    if prices:
        shown = shown.assign(**{"their cost": modes["expected_cost"]}).sort_values("their cost", ascending=False)
    shown["P(next failure)"] = modes["probability_next"].round(3)
    if modes["probability_of_wear"].notna().all():
        shown["P(wears out)"] = modes["probability_of_wear"].round(2)
        shown["can PM help?"] = modes["probability_of_wear"].map(verdict)
    return Section("Failure modes, the worst first", shown)


def first_rows(table: pd.DataFrame, by: str, which: str) -> tuple[pd.DataFrame, list[str]]:
    if len(table) <= _MOST_SYSTEMS_SHOWN:
        return table, []
    note = f"These are the {_MOST_SYSTEMS_SHOWN} {which} of {len(table):,}; {option('json')} gives them all."
    return table.nsmallest(_MOST_SYSTEMS_SHOWN, by), [note]


def range_cells(table: pd.DataFrame, low: str, high: str, digits: int = 3) -> list[str]:
    return [f"{number(float(a), digits)} to {number(float(b), digits)}" for a, b in table[[low, high]].to_numpy()]


def forecast_page(result: "Forecast", prices: Mapping[str, float] | None = None) -> Page:
    """Make a forecast's page. `prices` are those of a failure of each mode."""
    findings = forecast_findings(result)
    opening, facts = _basis(result.ensemble)
    table, cut = first_rows(result.systems, "reliability", "least reliable")
    table, level = pd.concat([table, result.new_system.to_frame("a new one").T]), f"{100 * result.level:g}%"
    rows = table.to_dict("records")
    shown = pd.DataFrame(
        {
            "reliability": table["reliability"].astype(float).round(4),
            "next failure: median": [wait_text(row, row["median_time_to_failure"]) for row in rows],
            "mean": table["mean_time_to_failure"].where(table["mean_time_is_stable"].astype(bool), "unstable"),
            f"{level} interval": list(map(wait_range, rows)),
            "failures: mean": table["expected_failures"].where(
                table["mean_failures_is_stable"].astype(bool), "unstable"
            ),
            f"{level} range": list(map(failures_range, rows)),
        }
    ).rename_axis("system")
    if "units" in table:
        shown = pd.concat([table[["units", "age"]].astype({"units": int}), shown], axis=1).rename_axis("row")
    stocks = {chance: failures_text(result.fleet, stock) for chance, stock in result.fleet["spares"].items()}
    spares = pd.DataFrame([stocks], index=["spares"]).rename_axis("enough with probability")
    facts |= {"horizon": result.horizon, "level": result.level, "plan": result.plan}
    facts["routines"] = result.routines.to_dict("index")
    facts |= {
        "systems": result.systems.to_dict("index"),
        "new_system": result.new_system.to_dict(),
        "fleet": result.fleet,
    }
    facts |= {
        "curve": result.curve.to_dict("records"),
        "probabilities": result.probabilities,
        "findings": findings,
    }
    title = f"Forecast over {result.horizon:g}, with {result.plan or 'no PM'}"
    sections = [
        opening,
        Section(title, shown, cut),
        Section(STOCK, spares),
        *_pool_sections(result.ensemble),
        in_plain_words(findings),
    ]
    if len(modes := result.modes):
        modes = modes.assign(expected_cost=modes["expected_failures"] * pd.Series(prices)) if prices else modes
        facts["modes"] = {name: row | facts["modes"][name] for name, row in modes.to_dict("index").items()}
        sections.insert(1, _modes_section(modes, prices or {}))
    tables = {"Forecast": result.systems, "Forecast over time": result.curve.set_index("time"), "Modes": result.modes}
    return Page(sections, facts, result.warnings, [("forecast", result)], tables=tables)


def plan_page(plan: "Plan") -> Page:
    findings = plan_findings(plan)
    costs, table, due = plan.costs, plan.policies, plan.due
    opening, facts = _basis(ensemble := plan.ensemble)
    shown = table[["setting", "cost_rate"]].rename(
        columns={"cost_rate": "cost rate" if plan.availability is None else "share down"}
    )
    shown["± simulation"] = table["se"].map(lambda se: number(se, 1))
    shown["saving"] = table["saving"].map("{:.1%}".format)
    if ensemble.is_uncertain or costs.prices.are_uncertain:
        shown["90% band"], shown["P(better)"] = range_cells(table, "low", "high"), table["probability_better"].round(2)
    span = "in the long run" if costs.horizon == np.inf else f"over the next {number(costs.horizon, 4)}"
    notes = [f"Left out {name}: {reason}" for name, reason in plan.skipped.items()]
    if plan.present_practice:
        notes.append(f"Savings here are over no PM. Today's PM costs {number(plan.present_practice.cost_rate, 4)}.")
    if risky := [name for name in table.index[1:] if costs.may_run_away(name) and table.at[name, "saving"]]:
        notes.append(f"Under {listing(risky)} a worn system may fail too often ever to get a PM, so they rank last.")
    if table["setting"].isna().sum() > 1:
        notes.append("A policy with no setting does not pay at any.")
    sections = [opening, Section(f"PM policies {span}, for each system", shown, notes)]
    if len(due):
        soonest, cut = first_rows(due, "due_in", "soonest")
        soonest = soonest.assign(overdue=soonest["overdue"].map({True: "overdue", False: ""}))
        names = {"due_in": "in", "due_at": "at age", "due_date": "on", "overdue": ""}
        sections.append(Section("Next PM, unless a failure comes first", soonest.rename(columns=names), cut))
    for mode in ensemble.modes:
        facts["modes"][mode] |= {
            "price": costs.prices.by_mode[mode],
            "probability_of_wear": ensemble.chance_of_wear(mode),
        }
    best = table.iloc[0]
    facts |= {
        **{name: getattr(plan, name) for name in ("policy", "setting", "cost_rate", "run_to_failure_cost_rate")},
        "cost_rate_se": best["se"],
        "cost_rate_low": best["low"],
        "cost_rate_high": best["high"],
        "saving": best["saving"],
        "probability_better": plan.probability_better,
        "advised": plan.advised,
        "present_practice": plan.present_practice and plan.present_practice._asdict(),
        "budget": plan.budget and plan.budget._asdict(),
        "if_renewing": plan.if_renewing and _headlines(plan.if_renewing),
        "availability": plan.availability,
        "horizon": costs.horizon,
        "discount_rate": costs.prices.discount,
        "value_of_information": plan.value_of_information,
        "worth_knowing": plan.worth_knowing,
        "cost_ratio_range": plan.cost_ratio_range,
        "probabilities": ensemble.probabilities,
        "policies": table.to_dict("index"),
        "skipped": plan.skipped,
        "curve": plan.curve.to_dict("records"),
        "due": due.to_dict("index"),
        "findings": findings,
    }
    plots = [("cost_curve", plan)] if len(plan.curve) else []
    tables = {"PM due": due, "PM policies": table}
    return Page([*sections, in_plain_words(findings)], facts, plan.warnings, plots, tables=tables)


def _headlines(plan: "Plan") -> dict[str, Any]:
    figures = {
        name: getattr(plan, name) for name in ("policy", "setting", "cost_rate", "probability_better", "advised")
    }
    return figures | {"saving": plan.policies["saving"].iloc[0]}


def backtest_page(result: "Backtest") -> Page:
    findings = backtest_findings(result)
    forecasts, models = result.forecasts, result.models
    cells = [cell.replace("to inf", "or more") for cell in range_cells(forecasts, "low", "high", 7)]
    ranges = forecasts.assign(range=cells).pivot(index="cut", columns="model", values="range")
    by_cut = forecasts.groupby("cut")[["before", "came"]].first().join(ranges[models.index]).sort_index(ascending=False)
    key = "The score is the range's width on log(1 + count), plus a penalty for any miss. Lower is better."
    sections = [
        Section("Backtest", lines=[record_line(result.history), f"Seed {result.seed}."], role="heading"),
        Section(
            f"Failures over {number(result.horizon, 4)} from each cut, and each model's {100 * result.level:g}% range",
            by_cut.rename(columns={"before": "failures before"}).rename_axis("cut, before the end"),
        ),
        Section("Each model's backtest", models.assign(held=models["held"].map("{:.0%}".format)).round(2), [key]),
        in_plain_words(findings),
    ]
    facts = {"data": data_facts(result.history), "trials": result.trials, "models": models.to_dict("index")}
    facts |= {"forecasts": forecasts.to_dict("records"), "horizon": result.horizon, "level": result.level}
    facts |= {"findings": findings, "seed": result.seed}
    tables = {"Backtest": forecasts.set_index("model")}
    return Page(sections, facts, result.warnings, [("backtest", result)], tables=tables)
