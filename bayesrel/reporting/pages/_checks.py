"""Pages for comparisons, maximum likelihood, and tests of trend and of fit."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.data.failures._costs import recorded_costs
from bayesrel.reporting._page import Page, Section, cut_note, data_facts, heading, in_plain_words, record_line
from bayesrel.reporting.findings._checks import (
    comparison_findings,
    dic_notes,
    gof_findings,
    misfits,
    sensitivity_findings,
    trend_findings,
)
from bayesrel.reporting.pages._present import present_facts, present_section

_P_VALUES = {"deviance": "p: deviance", "trend": "trend", "residuals": "residuals"}

if TYPE_CHECKING:
    from bayesrel.assessment._compare import Comparison
    from bayesrel.assessment._dic import Dic
    from bayesrel.assessment._gof import GoodnessOfFit
    from bayesrel.assessment._p_values import PValues
    from bayesrel.assessment._sensitivity import Sensitivity
    from bayesrel.assessment._trend import Trend
    from bayesrel.inference._mle import MaximumLikelihood

_ROWS_SHOWN = 12
_TEST_NAMES = {
    "laplace": "Laplace",
    "log_test": "Log test",
    "lewis_robinson": "Lewis-Robinson",
    "f_test": "F test",
    "deviance": "Poisson deviance",
    "trend": "Excess of late or early failures",
    "cumulative": "Largest running excess",
    "quick_power_law": "Quick test of the power law",
    "quick_ara1": "Quick test of ara1",
} | {
    f"{key}_{of}": f"{name}, {of}"
    for of in ("uniform", "martingale")
    for key, name in (("ks", "Kolmogorov-Smirnov"), ("cvm", "Cramér-von Mises"), ("ad", "Anderson-Darling"))
}
_EXACT_NAMES = {
    "rate": "Rate",
    "shape": "Shape",
    "scale": "Scale",
    "rate_unbiased": "Rate, unbiased",
    "shape_unbiased": "Shape, unbiased",
    "rate_low": "Rate, {level} interval from",
    "shape_low": "Shape, {level} interval from",
    "rate_high": "Rate, {level} interval to",
    "shape_high": "Shape, {level} interval to",
    "rate_at_least": "Rate, {level} lower bound",
    "rate_at_most": "Rate, {level} upper bound",
    "p_below_required": "p-value: small if the rate is below the required one",
    "p_wearing": "p-value: small if the shape is above 1",
    "p_improving": "p-value: small if the shape is below 1",
    "reliability_unbiased": "Reliability over the mission, unbiased",
    "reliability_at_least": "Reliability over the mission, {level} lower bound",
}


def _with_errors(table: pd.DataFrame, column: str, digits: int = 1) -> list[str]:
    return [f"{value:.{digits}f} ± {error:.{digits}f}" for value, error in table[[column, f"{column}_se"]].to_numpy()]


def dic_section(result: "Comparison") -> Section:
    """Rank the models by the DIC under one penalty, with their p-values."""
    table = result.table.sort_values("dic_difference")
    shown = {
        "mean D": table["mean_deviance"].map("{:.1f}".format),
        result.dic_penalty: table["penalty"].map("{:.1f}".format),
        "DIC": (table["mean_deviance"] + table["penalty"]).map("{:.1f}".format),
        "difference": _with_errors(table, "dic_difference"),
        **{heading: table[f"p_{name}"].round(2) for name, heading in _P_VALUES.items()},
    }
    return Section("By DIC, the lowest first, with Bayesian p-values", pd.DataFrame(shown))


def comparison_page(result: "Comparison") -> Page:
    findings = comparison_findings(result)
    from bayesrel.reporting.pages._fit_data import data_page

    table, fits, first = result.table, result.fits, next(iter(result.fits.values()))
    data = data_page(first)
    shown = pd.DataFrame(
        {
            "probability": table["probability"].map(lambda value: number(value, 2)),
            "Bayes factor": table["bayes_factor"].map(number),
            "log evidence": _with_errors(table, "log_evidence", 2),
            "LOO elpd": table["elpd"].map("{:.1f}".format),
            "difference": _with_errors(table, "elpd_difference"),
        }
    )
    shown = shown if table["log_evidence"].notna().all() else shown[["LOO elpd", "difference"]]
    left_out = "a system" if result.loo_unit == "system" else f"one {result.loo_unit}, given the observed past"
    key = f"Bayes factors are of the best model over each. A higher elpd is better. LOO leaves out {left_out}."
    models = {
        name: {column: value for column, value in row.items() if not column.startswith("p_")}
        | {"p_values": {column[2:]: value for column, value in row.items() if column.startswith("p_")}}
        | {"model": data_page(fits[name]).facts["model"]}
        for name, row in table.to_dict("index").items()
    }
    facts = {
        "data": data.facts["data"],
        "models": models,
        "failed": result.failed,
        "loo_unit": result.loo_unit,
        "dic_penalty": result.dic_penalty,
        "dic_winner": result.dic_winner,
        "diagnostics": {"converged": table["converged"].all()},
        "findings": findings,
        "seed": first.seed,
    }
    sections = [Section("Models", shown, [*data.sections[0].lines, key]), dic_section(result), in_plain_words(findings)]
    return Page(sections, facts, result.warnings, [("comparison", result), *data.plots], tables={"Models": table})


def mle_page(result: "MaximumLikelihood") -> Page:
    from bayesrel.reporting.pages._fit import with_first_life

    level, table = f"{100 * result.level:g}%", result.parameters
    lines = [f"Log-likelihood {result.log_likelihood:.4f}, AIC {result.aic:.2f}."]
    if result.fixed:
        lines.append(f"Held: {', '.join(f'{name} = {value:g}' for name, value in result.fixed.items())}.")
    shown = table.assign(on_bound=table["on_bound"].map({True: "on a bound", False: ""}))
    shown = shown.rename(
        columns={"low": f"{level} {'profile' if result.history.failures else 'one-sided'} low", "on_bound": ""}
    )
    sections = [
        heading(result.model, result.history),
        Section("Maximum likelihood", shown if len(table) else None, lines),
    ]
    if result.exact:
        exact = {_EXACT_NAMES[name].format(level=level): value for name, value in result.exact.items()}
        sections.append(Section("Closed forms and exact results", pd.Series(exact).to_frame("value")))
    facts = {
        "data": data_facts(result.history),
        "model": result.model.to_dict(),
        "log_likelihood": result.log_likelihood,
        "aic": result.aic,
        **with_first_life(table.to_dict("index")),
        "fixed": result.fixed,
        "level": result.level,
        "exact": result.exact,
    }
    if len(result.present):
        facts |= present_facts(result.present, "estimate")
        sections.append(present_section(result.present, result.level))
    return Page(sections, facts, result.warnings)


def _evenly_chosen(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    if len(table) <= _ROWS_SHOWN:
        return table, []
    chosen = np.linspace(0, len(table) - 1, _ROWS_SHOWN).round().astype(int)
    return table.iloc[chosen], [cut_note(f"{_ROWS_SHOWN} rows", len(table))]


def trend_page(result: "Trend") -> Page:
    findings = trend_findings(result)
    from bayesrel.assessment._mean_cumulative import LEAST_SYSTEMS_FOR_ROBUST

    history = result.history
    tests = result.tests.rename(
        index=_TEST_NAMES, columns={"p_value": "p-value", "p_worsening": "one-sided, worsening"}
    )
    split = f"The F test sets the mean gap up to the age {number(result.periods['split'], 5)} against that after it."
    band = "robust" if len(history.systems) >= LEAST_SYSTEMS_FOR_ROBUST else "poisson"
    curve, cut = _evenly_chosen(result.mean_cumulative.set_index("time"))
    caveat = ["With so few systems the band assumes Poisson counts."] if band == "poisson" else []
    caveat += [
        f"It counts from the age {number(high, 5)}, before which no system was watched."
        for low, high in result.unwatched
        if not low
    ]
    asked = [Section("At the ages asked for", result.mean_cumulative_at)] if len(result.mean_cumulative_at) else []
    sections = [
        Section("Trend tests", tests, [record_line(history), split]),
        Section("Mean number of failures a system", curve, cut + caveat),
        *asked,
        in_plain_words(findings),
    ]
    facts = {"data": data_facts(history), **result.tests.to_dict("index")}
    facts["f_test"] = {**facts["f_test"], **result.periods}
    curve_facts = {"mean_cumulative": result.mean_cumulative.to_dict("records"), "band": band}
    curve_facts |= {"mean_cumulative_at": result.mean_cumulative_at.to_dict("index"), "unwatched": result.unwatched}
    if len(costs := result.mean_cumulative_cost):
        curve_facts["mean_cumulative_cost"] = costs.to_dict("records")
        sections.insert(2, Section("Mean cost a system", *_evenly_chosen(costs.set_index("time"))))
    return Page(
        sections,
        {**facts, **curve_facts, "findings": findings},
        [*result.warnings, *(recorded.warnings if (recorded := recorded_costs(history)) else ())],
        [(plot, history) for plot in ("timeline", "mean_cumulative", "duane")],
    )


def gof_page(result: "GoodnessOfFit") -> Page:
    findings = gof_findings(result)
    model, history = result.model, result.history
    estimates = (
        ", ".join(f"{name} = {number(value, 4)}" for name, value in result.estimates.items()) or "the held values"
    )
    method = f"From {result.replicates:,} records simulated at {estimates}. Seed {result.seed}."
    largest = result.residuals.loc[result.residuals["residual"].abs().nlargest(5).index].sort_index()
    largest = largest.drop(columns="censored", errors="ignore").set_index("system")
    law = "standard exponential, so 1 in 20 is above 3" if history.is_log else "roughly standard normal"
    key = f"Under the model each is {law}. {option('json')} gives them all."
    sections = [
        heading(model, history),
        Section("Tests of fit", result.tests.rename(index=_TEST_NAMES, columns={"p_value": "p-value"}), [method]),
        Section("Largest residuals", largest, [key]),
        in_plain_words(findings),
    ]
    facts = {
        "data": data_facts(history),
        "model": model.to_dict(),
        "tests": result.tests.to_dict("index"),
        "p_overall": result.p_overall,
        "residuals": result.residuals.to_dict("records"),
        "estimates": result.estimates,
        "replicates": result.replicates,
        "findings": findings,
        "seed": result.seed,
    }
    return Page(sections, facts, result.warnings)


def dic_page(criterion: "Dic") -> Page:
    return _one_table("Deviance information criterion", pd.DataFrame([asdict(criterion)], [""]), dic_notes(criterion))


def p_values_page(checks: "PValues") -> Page:
    findings = [f"Misfit: {sign}." for sign in misfits(checks)]
    return _one_table("Bayesian p-values", pd.DataFrame([asdict(checks)], [""]), findings)


def sensitivity_page(result: "Sensitivity") -> Page:
    return _one_table("Sensitivity, by power-scaling", result.parameters, sensitivity_findings(result))


def _one_table(title: str, table: pd.DataFrame, findings: list[str]) -> Page:
    return Page([Section(title, table), *([in_plain_words(findings)] if findings else [])], {"findings": findings})
