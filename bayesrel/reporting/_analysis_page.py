"""The page of an analysis: the answers first, and then its parts."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrel._writing import FilePath, require_writable
from bayesrel.data._history import History
from bayesrel.inference._wear import WearFit, lives_in_service
from bayesrel.reporting._any_fit_page import page_of_fit
from bayesrel.reporting._availability_page import availability_page
from bayesrel.reporting._check_pages import comparison_page, trend_page
from bayesrel.reporting._decision_pages import backtest_page, forecast_page, plan_page
from bayesrel.reporting._page import Page, Section, data_facts, record_line
from bayesrel.reporting._workbook import write_workbook
from bayesrel.reporting.findings._answers import Answers
from bayesrel.reporting.findings._other_answers import answers_from_findings
from bayesrel.reporting.findings._wear import wear_answers

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._result import Analysis

_LEADING_PLOTS: tuple[str, ...] = ("mean_cumulative", "probability", "counts", "forecast", "cost_curve")
_LEADING_PLOTS += ("wear_paths", "remaining_life", "availability")
_LATER_PLOTS = ("backtest", "expert_scores", "priors", "expert_weights")


def _pages(analysis: "Analysis") -> dict[str, Page]:
    """Of the parts that were done, those that bear most on a decision first."""
    makers: dict[str, Callable[[Any], Page]] = {
        "plan": plan_page,
        "forecast": forecast_page,
        "modes": forecast_page,
        "availability": availability_page,
        "backtest": backtest_page,
        "trend": trend_page,
        "comparison": comparison_page,
        "fit": page_of_fit,
    }
    return {name: make(part) for name, make in makers.items() if (part := getattr(analysis, name)) is not None}


def answers_in_words(analysis: "Analysis", pages: dict[str, Page] | None = None) -> dict[str, list[str]]:
    if isinstance(analysis.data, History):
        return Answers(analysis).by_question()
    if isinstance(analysis.fit, WearFit):
        return wear_answers(analysis)
    return answers_from_findings(analysis, next(iter((pages or _pages(analysis)).values())).facts["findings"])


def analysis_page(analysis: "Analysis") -> Page:
    pages, data = _pages(analysis), analysis.data
    words = answers_in_words(analysis, pages)
    opening = Section(record_line(data) if isinstance(data, History) else f"Record: {data}", role="heading")
    answers = [Section(question, lines=lines, role="answer") for question, lines in words.items()]
    details = [
        section
        for name, page in pages.items()
        for section in (
            page.sections[1:2] if name == "modes" else page.sections[:1] if name == "trend" else page.sections
        )
        if section.role != "findings" and (section.role != "heading" or name == "fit")
    ]
    details = [replace(section, role="detail") for section in details]
    plots: dict[str, object] = {}
    for page in (pages[name] for name in ("fit", *pages) if name in pages and name != "modes"):
        plots = dict(page.plots) | plots
    if isinstance(data, History) and not data.failures:
        plots.pop("mean_cumulative", None)
    parts = {
        name: pages[name].facts if name in pages else None
        for name in ("trend", "comparison", "fit", "backtest", "forecast", "plan")
    }
    main = pages.get("fit") or pages.get("availability") or pages.get("forecast")
    facts = {
        "answers": analysis.answers,
        "findings": [f"{question} {' '.join(lines)}" for question, lines in words.items()],
        "skipped": analysis.skipped,
        "horizon": analysis.horizon,
        **({} if analysis.reliability is None else {"reliability": analysis.reliability.to_dict()}),
        "data": data_facts(data) if isinstance(data, History) else main and main.facts["data"],
        "diagnostics": main.facts.get("diagnostics", {}) if main else {},
        "seed": analysis.seed,
        **parts,
        **{name: page.facts for name, page in pages.items()},
    }
    leading, later = (
        [(name, plots[name]) for name in names if name in plots] for names in (_LEADING_PLOTS, _LATER_PLOTS)
    )
    return Page([opening, *answers, *details], facts, analysis.warnings, [*leading, *later], len(leading))


def write_tables(analysis: "Analysis", path: FilePath) -> None:
    require_writable(path)
    said = [(question, line) for question, lines in analysis.findings.items() for line in lines]
    said += [("Warning", str(warning)) for warning in analysis.warnings]
    fit, plan, ahead = analysis.fit, analysis.plan, analysis.forecast
    is_log = isinstance(analysis.data, History) and analysis.data.layout == "events"
    tables = {
        "Answers": pd.DataFrame(said, columns=["question", "answer"]).set_index("question"),
        "PM due": plan and plan.due,
        "PM policies": plan and plan.policies,
        "Forecast": ahead and ahead.systems,
        "Forecast over time": ahead and ahead.curve.set_index("time"),
        "Modes": analysis.modes and analysis.modes.modes,
        "Present MTBF": fit.present() if fit and is_log else None,
        "Remaining life": lives_in_service(fit).join(analysis.reliability)
        if isinstance(fit, WearFit) and analysis.reliability is not None
        else None,
        "Availability": analysis.availability and analysis.availability.summary(),
        "Backtest": analysis.backtest and analysis.backtest.forecasts.set_index("model"),
        "Trend tests": analysis.trend and analysis.trend.tests.rename_axis("test"),
        "Models": analysis.comparison and analysis.comparison.table,
        "Parameters": fit and fit.summary().rename_axis("parameter"),
    }
    write_workbook(path, {title: table for title, table in tables.items() if table is not None and len(table)})
