"""The decision in a few lines, with which a report leads."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from bayesrel._text import counted, listing, percent
from bayesrel.data.failures._history import History
from bayesrel.reporting._page import Finding
from bayesrel.reporting.findings._advice import Advice, costs_that_agree, roughly
from bayesrel.reporting.findings._budgets import horizon_in_words
from bayesrel.reporting.findings._forecasts import failures_range

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._analysis import Analysis

_FEW_FAILURES, _MOST_NAMED = 10, 3


def sentences(text: str) -> list[str]:
    return re.split(r"(?<=[.?])\s+(?=[A-Z])", text)


def decision_of(analysis: "Analysis", answers: Mapping[str, Sequence[str]]) -> list[Finding]:
    """Say what has changed, what to do, what that saves, what lies ahead, and how sure it is."""
    if not isinstance(history := analysis.data, History):
        return []
    lines = {
        "What changed": sentences(changed[0])[0] if (changed := answers.get("What has changed?")) else "",
        "What to do": _to_do(analysis),
        "What it saves": _saving(analysis),
        "What lies ahead": _ahead(analysis),
        "How sure": _sureness(analysis, history),
    }
    return [Finding(question, answer) for question, answer in lines.items() if answer]


def _to_do(analysis: "Analysis") -> str:
    said = []
    for action in ("replace", "overhaul") if (found := analysis.replacement) else ():
        assert found is not None
        if len(names := found.systems.index[found.systems["best"] == action]):
            which = listing(names) if len(names) <= _MOST_NAMED else counted(len(names), "system")
            said.append(f"{action.capitalize()} {which} now.")
    if plan := analysis.plan:
        course = sentences(Advice(plan).course())
        said += course[: 1 + course[0].startswith("Nothing is due")]
    elif "cost" in analysis.skipped.get("plan", ""):
        said.append("Advice on preventive maintenance (PM) needs the cost of a failure and of a PM.")
    if len(analysis.parts) and (orders := int((analysis.parts["order_now"] > 0).sum())):
        said.append(f"Order {counted(orders, 'kind')} of part.")
    return " ".join(filter(None, said))


def _saving(analysis: "Analysis") -> str:
    if (plan := analysis.plan) is None or (budget := plan.budget) is None or not 0 < budget.saving < math.inf:
        return ""
    period = "a year" if budget.is_a_year else f"for each {Advice(plan).time(budget.period)}"
    share = percent(budget.saving / budget.cost_today)
    return f"About {costs_that_agree(budget)[2]} {period}, or {share}, over the service that remains."


def _ahead(analysis: "Analysis") -> str:
    if (forecast := analysis.forecast) is None or (fleet := forecast.fleet)["expected_failures"] == math.inf:
        return ""
    mean = fleet["expected_failures"]
    count = roughly(mean, 3 if mean >= 100 else 2) if fleet["mean_is_stable"] else f"{fleet['median_failures']:,.0f}"
    cost = f" That costs about {roughly(fleet['expected_cost'])}." if "expected_cost" in fleet else ""
    return (
        f"As things are, about {count} failure{'' if count == '1' else 's'} {horizon_in_words(forecast)}, with 9 "
        f"chances in 10 of {failures_range(fleet)}.{cost}"
    )


def _sureness(analysis: "Analysis", history: History) -> str:
    if not history.failures:
        return "There has been no failure, so this is little more than what was assumed."
    said = [f"It rests on {'only ' * (history.failures < _FEW_FAILURES)}{counted(history.failures, 'failure')}"]
    said[0] += ", and on opinions." if analysis.record_alone else "."
    if analysis.plan and analysis.plan.advised and not analysis.plan.keeps_present_practice:
        said.append(Advice(analysis.plan).chance())
    elif tested := analysis.backtest:
        held = round(tested.models["held"].iloc[0] * tested.trials)
        said.append(f"Tried on this record's past, {held} of {counted(tested.trials, 'such range')} held.")
    return " ".join(said)
