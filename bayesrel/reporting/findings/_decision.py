"""The decision in a few lines, with which a report leads."""

import math
from typing import TYPE_CHECKING

from bayesrel._text import counted, named_or_counted, percent
from bayesrel.data.failures._history import History
from bayesrel.inference._fit import is_wear_fit
from bayesrel.reporting._page import Finding
from bayesrel.reporting.findings._advice import Advice, costs_that_agree, roughly
from bayesrel.reporting.findings._budgets import horizon_in_words
from bayesrel.reporting.findings._changes import what_came, whether_it_helped
from bayesrel.reporting.findings._forecasts import failures_range
from bayesrel.reporting.findings._replacements import soon_replaced, wait_in_words
from bayesrel.reporting.findings._wear import wear_decision

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._analysis import Analysis

_FEW_FAILURES, _MOST_NAMED = 10, 3


def decision_of(analysis: "Analysis") -> list[Finding]:
    """Say what has changed, what to do, what that saves, what lies ahead, and how sure it is."""
    if is_wear_fit(analysis.fit):
        return wear_decision(analysis)
    if not isinstance(history := analysis.data, History):
        return []
    lines = {
        "What changed": _changed(analysis),
        "What to do": _to_do(analysis),
        "What it saves": _saving(analysis),
        "What lies ahead": _ahead(analysis),
        "How sure": _sureness(analysis, history),
    }
    return [Finding(question, answer) for question, answer in lines.items() if answer]


def _changed(analysis: "Analysis") -> str:
    if analysis.since:
        return what_came(analysis.since)
    return next(map(whether_it_helped, analysis.changes.itertuples()), "")


def _to_do(analysis: "Analysis") -> str:
    said = []
    if found := analysis.replacement:
        for action in ("replace", "overhaul"):
            if len(names := found.systems.index[found.actions_now == action]):
                said.append(f"{action.capitalize()} {named_or_counted(names, 'system', _MOST_NAMED)} now.")
        if len(names := soon_replaced(found)):
            said.append(
                f"Plan to replace {named_or_counted(names, 'system', _MOST_NAMED)} within {wait_in_words(found)}."
            )
    if plan := analysis.plan:
        said.append(Advice(plan).course().action)
    elif analysis.missing_costs:
        said.append(f"Advice on preventive maintenance (PM) needs {analysis.missing_costs}.")
    if len(analysis.parts) and (orders := int((analysis.parts["order_now"] > 0).sum())):
        said.append(f"Order {counted(orders, 'kind')} of part.")
    return " ".join(filter(None, said))


def _saving(analysis: "Analysis") -> str:
    if (plan := analysis.plan) is None or (budget := plan.budget) is None or not 0 < budget.saving < math.inf:
        return ""
    period = Advice(plan).per_period(budget)
    share = percent(budget.saving / budget.cost_today)
    span = "in the long run" if plan.costs.horizon == math.inf else "over the service that remains"
    return f"About {costs_that_agree(budget)[2]} {period}, or {share}, {span}."


def _ahead(analysis: "Analysis") -> str:
    if (forecast := analysis.forecast) is None or (fleet := forecast.fleet)["expected_failures"] == math.inf:
        return ""
    mean = fleet["expected_failures"]
    count = f"{fleet['median_failures']:,.0f}" if forecast.has_long_tail else roughly(mean, 3 if mean >= 100 else 2)
    cost = f" That costs about {roughly(forecast.usual_cost)}." if "expected_cost" in fleet else ""
    return (
        f"As things are, about {count} failure{'' if count == '1' else 's'} {horizon_in_words(forecast)}, with 9 "
        f"chances in 10 of {failures_range(fleet)}.{cost}"
    )


def _sureness(analysis: "Analysis", history: History) -> str:
    if not history.failures:
        return "There has been no failure, so this is little more than what was assumed."
    said = [f"It rests on {'only ' if history.failures < _FEW_FAILURES else ''}{counted(history.failures, 'failure')}"]
    said[0] += ", and on opinions." if analysis.record_alone else "."
    if analysis.plan and analysis.plan.advised and not analysis.plan.keeps_present_practice:
        said.append(Advice(analysis.plan).chance())
    elif tested := analysis.backtest:
        held = round(tested.models["held"].iloc[0] * tested.trials)
        said.append(f"Tried on this record's past, {held} of {counted(tested.trials, 'such range')} held.")
    return " ".join(said)
