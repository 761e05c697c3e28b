"""Pages for forecasts, backtests and PM plans."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel._text import in_unit, listing, number, percent
from bayesrel.decisions.analysis._work_list import forecast_beside, work_list_of
from bayesrel.decisions.ensemble._auto import MODES_APART
from bayesrel.inference._fit import is_rough
from bayesrel.inference._modes import ModeFits
from bayesrel.reporting._page import (
    Page,
    Section,
    data_facts,
    first_rows,
    in_plain_words,
    model_line,
    models_line,
    record_line,
    worst_diagnostics,
)
from bayesrel.reporting._sheet import Sheet
from bayesrel.reporting.findings._checks import verdict
from bayesrel.reporting.findings._forecasts import (
    backtest_findings,
    failures_range,
    failures_text,
    forecast_findings,
    service_findings,
    wait_range,
    wait_text,
)
from bayesrel.reporting.findings._plans import plan_findings
from bayesrel.reporting.findings._replacements import replacement_findings
from bayesrel.reporting.pages._planner import (
    budget_sheet,
    parts_sheet,
    replacement_sheet,
    row_names,
    section_of,
    work_list_sheet,
)

if TYPE_CHECKING:
    from bayesrel.decisions.ensemble._ensemble import Ensemble
    from bayesrel.decisions.forecasting._backtest import Backtest
    from bayesrel.decisions.forecasting._forecast import Forecast
    from bayesrel.decisions.maintenance._plan import Plan
    from bayesrel.decisions.replacement._replacement import Replacement

STOCK, WORK_LIST = "Stock", "Work list"


def _basis(ensemble: "Ensemble") -> tuple[Section, dict[str, Any]]:
    """Return a heading and the facts that tell what a forecast or a plan rests on."""
    history, seed, state = ensemble.history, ensemble.seed, ensemble.every_state[0]
    fits = [each.fit for each in ensemble.every_state if each.fit]
    source = "the posterior" if fits else "the priors" if state.is_uncertain else "the held values"
    lines = [record_line(history) if history else "No record: a new system.", f"From {source}. Seed {seed}."]
    models = {mode: each.likelihood.model for mode, each in ensemble.states[_likeliest(ensemble)].items()}
    facts: dict[str, Any] = {"seed": seed} | ({"data": data_facts(history)} if history else {})
    fits = [fit for fit in fits if not is_rough(fit)]
    facts |= {"diagnostics": worst_diagnostics([fit.diagnostics for fit in fits])} if fits else {}
    facts |= {"future": state.likelihood.future} if state.likelihood.future else {}
    if "" in models:
        facts = {"model": models[""].to_dict()} | facts
        facts |= {"modes": {mode: {} for mode in ensemble.modes}} if ensemble.modes else {}
    else:
        facts["modes"] = {mode: {"model": model.to_dict()} for mode, model in models.items()}
    title = f"an average of {'; '.join(ensemble.members)}" if ensemble.probabilities else models_line(models, history)
    title = "the auto pool" if ensemble.is_pool else title
    return Section(f"Model: {title}", lines=lines, role="heading"), facts


def _likeliest(ensemble: "Ensemble") -> str:
    """Name the likeliest member; of a pool, among those that are whole, if any is."""
    return max(ensemble.members, key=lambda name: ("" in ensemble.members[name].parts, ensemble.weights[name]))


def pool_table(ensemble: "Ensemble") -> pd.DataFrame:
    """Tabulate each model's probability given the record, and its share of a forecast."""
    table = pd.DataFrame({"probability": ensemble.weights, "share of the forecast": ensemble.forecast_weights})
    table = table.groupby(lambda name: MODES_APART if name.startswith(MODES_APART) else name, sort=False).sum()
    return table.sort_values("probability", ascending=False).rename_axis("model")


def _pool_sections(ensemble: "Ensemble") -> list[Section]:
    if not ensemble.is_pool or len(ensemble.members) < 2:
        return []
    key = "A plan goes by the probabilities. A forecast keeps a share for every model, as the future may differ."
    models = Section("The models, weighed by the record", pool_table(ensemble).map(percent), [key])
    return [models, _models_of_modes(ensemble)] if ensemble.follows_modes else [models]


def _models_of_modes(ensemble: "Ensemble") -> Section:
    """Tabulate each failure mode's likeliest model among the members that keep the modes apart."""
    apart = {name: fits.fits for name, fits in ensemble.fits.items() if isinstance(fits, ModeFits)}
    # These stand to each other as the probabilities do, and unlike those they never underflow to zero.
    weights, rows = pd.Series(ensemble.forecast_weights)[list(apart)], {}
    for mode in next(iter(apart.values()), ()):
        chances = weights.groupby([str(fits[mode].model) for fits in apart.values()]).transform("sum") / weights.sum()
        fit = apart[chances.idxmax()][mode]
        medians = {name: number(float(np.median(draws))) for name, draws in fit.sample.values.items()}
        rows[mode] = {"likeliest": model_line(fit.model, fit.history), "probability": percent(chances.max()), **medians}
    table = pd.DataFrame.from_dict(rows, orient="index").fillna("")
    table = table.drop(columns=["alpha", "scale", "rate"], errors="ignore")
    return Section(f"Under {MODES_APART}: each mode's own model, with its medians", table.rename_axis("mode"))


def _modes_section(modes: pd.DataFrame) -> Section:
    modes = modes.replace(np.inf, np.nan)
    shown = pd.DataFrame({"failures to come": modes["expected_failures"]})
    if "expected_cost" in modes:
        shown = shown.assign(**{"their cost": modes["expected_cost"]}).sort_values("their cost", ascending=False)
    shown["P(next failure)"] = modes["probability_next"].round(3)
    if modes["probability_of_wear"].notna().all():
        shown["P(wears out)"] = modes["probability_of_wear"].round(2)
        shown["can PM help?"] = modes["probability_of_wear"].map(verdict)
    return Section("Failure modes, the worst first", shown)


def range_cells(table: pd.DataFrame, low: str, high: str, digits: int = 3) -> list[str]:
    return [f"{number(float(a), digits)} to {number(float(b), digits)}" for a, b in table[[low, high]].to_numpy()]


def forecast_page(result: "Forecast") -> Page:
    findings = forecast_findings(result)
    opening, facts = _basis(result.ensemble)
    table, cut = first_rows(result.systems, "reliability", "least reliable")
    table, level = pd.concat([table, result.new_system.to_frame("a new one").T]), f"{100 * result.level:g}%"
    rows, no_mean = table.to_dict("records"), "unstable" if result.request.looks_past_horizon else "-"
    shown = pd.DataFrame(
        {
            "reliability": table["reliability"].astype(float).round(4),
            "next failure: median": [wait_text(row, row["median_time_to_failure"]) for row in rows],
            "mean": table["mean_time_to_failure"].where(table["mean_time_is_stable"].astype(bool), no_mean),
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
        "periods": result.periods.to_dict("records"),
        "parts": result.parts.to_dict("index"),
        "probabilities": result.probabilities,
        "findings": findings,
    }
    title = f"Forecast over {in_unit(f'{result.horizon:g}', result.ensemble.time_unit)}, with {result.plan or 'no PM'}"
    sections = [
        opening,
        Section(title, shown, cut),
        *section_of(budget := budget_sheet(result)),
        *section_of(parts := parts_sheet(result.parts, result.ensemble.history)),
        *([] if parts or result.has_mixed_modes else [Section(STOCK, spares)]),
        *_pool_sections(result.ensemble),
        in_plain_words(findings),
    ]
    if len(modes := result.modes):
        facts["modes"] = {name: row | facts["modes"][name] for name, row in modes.to_dict("index").items()}
        sections.insert(1, _modes_section(modes))
    tables: dict[str, Any] = {WORK_LIST: lambda: _work_list(result), "Budget": budget, "Parts": parts}
    tables |= {"Forecast": result.systems, "Forecast over time": result.curve.set_index("time"), "Modes": result.modes}
    return Page(sections, facts, result.warnings, [("forecast", result)], tables=tables)


def _work_list(forecast: "Forecast", **advice: Any) -> Sheet | None:
    return work_list_sheet(work_list_of(forecast, **advice), forecast) if len(forecast.systems) else None


def _work_list_beside(result: "Plan | Replacement", name: str) -> Sheet | None:
    return _work_list(forecast_beside(result), **{name: result}) if len(result.ensemble.advised) > 1 else None


def _due_section(due: pd.DataFrame, ensemble: "Ensemble") -> Section:
    assert ensemble.history is not None
    unit = f" ({ensemble.time_unit})" if ensemble.time_unit else ""
    soonest, cut = first_rows(due.assign(order=np.arange(len(due))), "order", "soonest")
    shown = soonest.filter(["due_in", "due_at", "due_date"]).assign(
        overdue=[f"by {number(by)}" if by else "" for by in soonest["overdue_by"]]
    )
    shown.index = pd.Index(row_names(ensemble.history, shown.index), name="system")
    return Section(
        "Next PM, unless a failure comes first",
        shown.rename(columns={"due_in": f"in{unit}", "due_at": f"at age{unit}", "due_date": "on"}),
        cut,
    )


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
    unit = f"; times are in {ensemble.time_unit}" if ensemble.time_unit else ""
    sections = [opening, Section(f"PM policies {span}, for each system{unit}", shown, notes)]
    by_urgency = due.iloc[np.lexsort((-due["overdue_by"], due.get("due_in_days", due["due_in"])))]
    if len(due):
        sections.append(_due_section(by_urgency, ensemble))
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
    tables: dict[str, Any] = {
        WORK_LIST: lambda: _work_list_beside(plan, "plan"),
        "PM due": by_urgency,
        "PM policies": table,
    }
    return Page([*sections, in_plain_words(findings)], facts, plan.warnings, plots, tables=tables)


def _headlines(plan: "Plan") -> dict[str, Any]:
    figures = {
        name: getattr(plan, name) for name in ("policy", "setting", "cost_rate", "probability_better", "advised")
    }
    return figures | {"saving": plan.policies["saving"].iloc[0]}


def replacement_page(found: "Replacement") -> Page:
    findings = [*replacement_findings(found), *service_findings(found.ensemble.history)]
    opening, facts = _basis(found.ensemble)
    systems = {
        name: row | {"options": found.options.loc[name].to_dict("index")}
        for name, row in found.systems.to_dict("index").items()
    }
    facts |= {"economic_life": found.economic_life, "cost_rate": found.cost_rate, "service_life": found.greatest_age}
    facts |= {"systems": systems, "probabilities": found.ensemble.probabilities, "findings": findings}
    sections = [
        opening,
        *section_of(sheet := replacement_sheet(found)),
        *_pool_sections(found.ensemble),
        in_plain_words(findings),
    ]
    tables: dict[str, Any] = {WORK_LIST: lambda: _work_list_beside(found, "replacement"), "Replacement": sheet}
    return Page(sections, facts, found.warnings, tables=tables)


def backtest_page(result: "Backtest") -> Page:
    findings = backtest_findings(result)
    forecasts, models = result.forecasts, result.models
    cells = [cell.replace("to inf", "or more") for cell in range_cells(forecasts, "low", "high", 7)]
    ranges = forecasts.assign(range=cells).pivot(index="cut", columns="model", values="range")
    by_cut = forecasts.groupby("cut")[["before", "came"]].first().join(ranges[models.index]).sort_index(ascending=False)
    span = in_unit(number(result.horizon, 4), result.history.time_unit)
    key = "The score is the range's width on log(1 + count), plus a penalty for any miss. Lower is better."
    sections = [
        Section("Backtest", lines=[record_line(result.history), f"Seed {result.seed}."], role="heading"),
        Section(
            f"Failures over {span} from each cut, and each model's {100 * result.level:g}% range",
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
