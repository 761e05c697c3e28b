"""The page of an analysis: the answers first, and then its parts."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrel._results import page_of
from bayesrel._text import percent
from bayesrel.data._wear import WearReadings
from bayesrel.data.failures._history import History
from bayesrel.decisions.analysis._wear_work_list import wear_work_list
from bayesrel.inference._fit import Fit, is_repair_fit, is_wear_fit, lives_in_service
from bayesrel.reporting._page import Page, Section, data_facts, record_line
from bayesrel.reporting._sheet import Sheet
from bayesrel.reporting.findings._answers import Answers
from bayesrel.reporting.findings._checks import dic_findings
from bayesrel.reporting.findings._decision import decision_of
from bayesrel.reporting.findings._other_answers import answers_from_findings
from bayesrel.reporting.findings._wear import wear_answers
from bayesrel.reporting.pages import _planner
from bayesrel.reporting.pages._checks import dic_section
from bayesrel.reporting.pages._decisions import STOCK, WORK_LIST, pool_table
from bayesrel.reporting.pages._experts import OPINIONS, PRIOR_CHECKS, hearing_facts, hearing_sections
from bayesrel.reporting.pages._fit import fit_page
from bayesrel.reporting.pages._posterior import HEADINGS
from bayesrel.reporting.pages._present import PRESENT

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._analysis import Analysis

_LEADING_PLOTS: tuple[str, ...] = ("mean_cumulative", "probability", "counts", "forecast", "cost_curve")
_LEADING_PLOTS += ("wear_paths", "remaining_life", "availability")
_OF_SINCE = ("date", "came", "median_failures", "failures_low", "failures_high", "on_new_systems")
_LATER_PLOTS = ("backtest", "expert_scores", "priors", "expert_weights")


def _pages(analysis: "Analysis") -> dict[str, Page]:
    """Return the pages of the parts that were done, those that bear most on a decision first."""
    names = ("plan", "replacement", "forecast", "availability", "backtest", "trend")
    pages = {name: page_of(part) for name in names if (part := getattr(analysis, name)) is not None}
    if is_repair_fit(analysis.fit):
        return pages | {"fit": _page_of_one_model(analysis.fit)}
    return pages | ({"fit": page_of(analysis.fit)} if analysis.fit else {})


@lru_cache(maxsize=1)  # for an analysis that is asked again
def _page_of_one_model(fit: Fit) -> Page:
    """Make a fit's page without its present MTBF, which would stand beside the ensemble's."""
    return fit_page(fit, with_present=False)


def answers_in_words(analysis: "Analysis", pages: dict[str, Page]) -> dict[str, list[str]]:
    if isinstance(analysis.data, History):
        return Answers(analysis).by_question()
    if is_wear_fit(analysis.fit):
        return wear_answers(analysis)
    return answers_from_findings(analysis, next(iter(pages.values())).findings)


def analysis_page(analysis: "Analysis") -> Page:
    pages, data = _pages(analysis), analysis.data
    words = answers_in_words(analysis, pages)
    opening = Section(record_line(data) if isinstance(data, History) else f"Record: {data}", role="heading")
    answers = [Section(question, lines=lines, role="answer") for question, lines in words.items()]
    details = [
        replace(section, role="detail") for name, page in pages.items() for section in _details(analysis, name, page)
    ]
    if speaks_for_ensemble := analysis.ensemble is not None and bool(
        analysis.prior_set.quantities or analysis.prior_set.borrowed
    ):
        details = [
            *hearing_sections(analysis.hearing),
            *(s for s in details if s.title not in (OPINIONS, PRIOR_CHECKS)),
        ]
    sheets = _sheets(analysis)
    handed_over = [section for sheet in sheets.values() for section in _planner.section_of(sheet)]
    details = [*handed_over, *(each for each in details if each.title not in {s.title for s in handed_over})]
    plots: dict[str, object] = {}
    for page in (pages[name] for name in ("fit", *pages) if name in pages):
        plots = dict(page.plots) | plots
    if isinstance(data, History) and not data.failures:
        plots.pop("mean_cumulative", None)
    parts = {
        name: pages[name].facts if name in pages else None
        for name in ("trend", "fit", "backtest", "forecast", "plan", "replacement")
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
        "comparison": lambda: analysis.comparison and page_of(analysis.comparison).facts,
        **{name: page.facts for name, page in pages.items()},
    }
    if analysis.ensemble:
        facts |= _facts_of_failures(analysis, facts["fit"])
    if speaks_for_ensemble:
        facts |= hearing_facts(analysis.hearing, analysis.prior_set.doubt)
    leading, later = (
        [(name, plots[name]) for name in names if name in plots] for names in (_LEADING_PLOTS, _LATER_PLOTS)
    )
    tables = _tables(analysis, pages, words, sheets)
    sections, decision = [opening, *answers, *details], decision_of(analysis)
    return Page(sections, facts, analysis.warnings, [*leading, *later], len(leading), tables, decision=decision)


def demo_page(analysis: "Analysis") -> Page:
    """Show on one screen how opinions and a record become advice. The report and the facts are the analysis's."""
    page, fit, comparison = page_of(analysis), analysis.fit, analysis.comparison
    assert comparison is not None
    opinions = analysis.hearing.opinions.round({"before": 2, "after": 2})
    heard = pd.DataFrame(
        {
            "expert": opinions["expert"],
            "said": (opinions["said"] + " " + opinions["unit"]).str.strip(),
            "as a prior": opinions["law"],
            "weight before": opinions["before"],
            "after": opinions["after"],
        }
    )
    posterior = fit.summary().loc[list(fit.sample.names), ["median", "hpd_low", "hpd_high"]].rename(columns=HEADINGS)
    advice = analysis.findings["What should we do?"]
    brief = [
        Section(
            f"Two experts, weighed by the record: {analysis.data}",
            heard,
            ["What is left of each weight is the chance that both are wrong."],
        ),
        Section(f"The posterior under {fit.model}", posterior),
        replace(dic_section(comparison), lines=dic_findings(comparison)),
        Section("The advice, from all the models", lines=advice[:2]),
    ]
    return replace(page, brief=brief)


def _details(analysis: "Analysis", name: str, page: Page) -> list[Section]:
    """Return the sections of one part's page that add to the answers, and cannot be taken for other answers."""
    sections = [part for part in page.sections if part.role != "findings" and (part.role != "heading" or name == "fit")]
    if name == "trend":
        return list(page.sections[:1])
    if name == "forecast" and len(analysis.parts):
        return [part for part in sections if part.title != STOCK]
    if name == "forecast" and analysis.forecast_with_plan:
        planned = [part for part in page_of(analysis.forecast_with_plan).sections if part.title == STOCK]
        return [
            replace(planned[0], title=f"{STOCK}, under the plan") if part.title == STOCK else part for part in sections
        ]
    if name == "fit" and analysis.ensemble:
        sections = [part for part in sections if part.title != PRESENT]
    if name == "fit" and analysis.ensemble and analysis.ensemble.is_pool:
        chance = percent(next(iter(analysis.ensemble.weights.values())))
        note = f"What follows is of this model alone, whose probability is {chance}. The answers above weigh them all."
        return [Section(f"One model of the pool. {sections[0].title}", lines=[note]), *sections[1:]]
    return sections


def _facts_of_failures(analysis: "Analysis", of_fit: dict[str, Any] | None) -> dict[str, Any]:
    assert analysis.ensemble is not None
    answers = ("present", "present_mtbf", "findings")
    since, work = analysis.since, analysis.work_list
    return {
        "work_list": None if work is None else work.reset_index().to_dict("records"),
        "periods": analysis.forecast.periods.to_dict("records") if analysis.forecast else [],
        "parts": analysis.parts.to_dict("index"),
        "since": since
        and {name: getattr(since, name) for name in _OF_SINCE}
        | {name: getattr(since, name).to_dict("index") for name in ("systems", "modes")},
        "changes": analysis.changes.to_dict("records"),
        "unmatched_words": getattr(analysis.data, "unmatched_words", ()),
        "fit": of_fit and {name: value for name, value in of_fit.items() if name not in answers},
        "probability_of_wear": analysis.ensemble.chance_of_wear(),
        "probabilities": analysis.ensemble.probabilities,
        "forecast_with_plan": analysis.forecast_with_plan and page_of(analysis.forecast_with_plan).facts,
        "ranking": analysis.ranking
        and {
            name: table.reset_index(names="name").to_dict("records")
            for name, table in analysis.ranking._asdict().items()
        },
        **({"modes": page_of(analysis.modes).facts} if analysis.modes else {}),
    }


def _sheets(analysis: "Analysis") -> dict[str, Sheet]:
    """Return the tables that a planner hands over."""
    history, ahead, work = analysis.data, analysis.forecast, analysis.work_list
    if isinstance(history, WearReadings) and analysis.horizon and analysis.reliability is not None:
        units = wear_work_list(analysis.fit, analysis.reliability)
        return {WORK_LIST: _planner.wear_work_list_sheet(units, history, analysis.horizon)}
    if not isinstance(history, History):
        return {}
    found = {
        WORK_LIST: _planner.work_list_sheet(work, ahead) if ahead and work is not None else None,
        "Budget": _planner.budget_sheet(ahead),
        "Budget with the plan": _planner.budget_sheet(analysis.forecast_with_plan, "Budget under the plan"),
        "Planned replacements": _planner.planned_replacements_sheet(analysis.plan, ahead),
        "Parts": _planner.parts_sheet(analysis.parts, history),
        "Replacement": _planner.replacement_sheet(analysis.replacement),
        "Since": _planner.since_sheet(analysis.since),
        "Modifications": _planner.changes_sheet(analysis.changes),
        "Major repairs": _planner.major_repairs_sheet(history),
    }
    return {name: sheet for name, sheet in found.items() if sheet}


def _tables(
    analysis: "Analysis", pages: dict[str, Page], words: dict[str, list[str]], sheets: dict[str, Sheet]
) -> dict[str, Any]:
    """Return the planner's tables, the answers, and then the tables of the parts."""
    said = [(question, line) for question, lines in words.items() for line in lines]
    said += [("Warning", str(warning)) for warning in analysis.warnings]
    tables: dict[str, Any] = {
        **sheets,
        "Answers": pd.DataFrame(said, columns=["question", "answer"]).set_index("question"),
    }
    for page in pages.values():
        frames = {title: table for title, table in page.tables.items() if isinstance(table, pd.DataFrame)}
        tables |= {title: table for title, table in frames.items() if not len(tables.get(title, ()))}
    if is_wear_fit(fit := analysis.fit) and analysis.reliability is not None:
        tables["Remaining life"] = lives_in_service(fit).join(analysis.reliability)
    if analysis.forecast_with_plan:
        systems = analysis.forecast_with_plan.systems
        # Times to failure are left out, as those beyond the horizon were not sought.
        tables["Forecast with the plan"] = systems.drop(columns=[*systems.filter(regex="time_to_failure|mean_time")])
    if analysis.ranking:
        tables |= {"Worst systems": analysis.ranking.systems, "Worst modes": analysis.ranking.modes}
    if analysis.ensemble and analysis.ensemble.probabilities:
        tables["Models"] = pool_table(analysis.ensemble)
    if analysis.ensemble:
        tables["Experts"] = analysis.hearing.opinions.drop(columns="fitted")
    tables["Trend tests"] = analysis.trend and analysis.trend.tests.rename_axis("test")
    parameters = fit.summary().rename_axis("parameter") if isinstance(fit, Fit) else None
    if parameters is not None and analysis.ensemble and analysis.ensemble.probabilities:
        parameters["model"] = next(iter(analysis.ensemble.members))
    return tables | {"Parameters": parameters}
