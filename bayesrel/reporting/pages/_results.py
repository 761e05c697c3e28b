"""The page for each type of result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrel._errors import InputError
from bayesrel._results import Result, page_of
from bayesrel.reporting._page import Page, Presented

if TYPE_CHECKING:
    from bayesrel.data.failures._history import History

# By the result's class, or for a fit by its kind. Only the module that is needed is imported, as most need kernels.
_PAGES = {
    "Analysis": "_analysis.analysis_page",
    "Availability": "_availability.availability_page",
    "Backtest": "_decisions.backtest_page",
    "Batch": "_batch.batch_page",
    "Comparison": "_checks.comparison_page",
    "Comparison of wear": "_wear.wear_comparison_page",
    "Dic": "_checks.dic_page",
    "ExpertPool": "_experts.pool_page",
    "ExpertScores": "_experts.scores_page",
    "Fit": "_fit.plain_fit_page",
    "Fit of repair": "_fit.fit_page",
    "Fit of shocks": "_stress.shocks_page",
    "Fit of stress": "_stress.stress_page",
    "Fit of wear": "_wear.wear_fit_page",
    "Forecast": "_decisions.forecast_page",
    "GoodnessOfFit": "_checks.gof_page",
    "Inspection": "_ledger.inspection_page",
    "MaximumLikelihood": "_checks.mle_page",
    "ModeFits": "_modes.mode_fits_page",
    "ModeResults": "_modes.mode_results_page",
    "PValues": "_checks.p_values_page",
    "Plan": "_decisions.plan_page",
    "PriorPredictive": "_priors.predictive_page",
    "Replacement": "_decisions.replacement_page",
    "Sensitivity": "_checks.sensitivity_page",
    "Trend": "_checks.trend_page",
    "WearLife": "_inspection.wear_life_page",
    "WearPolicy": "_inspection.wear_policy_page",
}


def page_for(result: Any) -> Page:
    """Make a result's page."""
    if isinstance(result, Presented):
        return result.page
    name = type(result).__name__
    fit = next(iter(result.fits.values())) if name == "Comparison" else result
    kind = fit.sample.likelihood.kind if hasattr(fit, "sample") else ""
    module, _, function = (_PAGES.get(f"{name} of {kind}") or _PAGES[name]).rpartition(".")
    maker = getattr(import_module(f"{__package__}.{module}"), function)
    page: Page = maker(result, **result.shown) if name == "Fit" else maker(result)
    return replace(page, commands=[result.command]) if getattr(result, "command", None) else page


def joined_page(results: Sequence[object]) -> Page:
    """Put the pages of several results into one."""
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError("A report takes the results of fit, compare, forecast, optimize and the like.")
    return _joined([page_of(result) for result in results if isinstance(result, Result)])


def _joined(pages: Sequence[Page]) -> Page:
    warnings = {str(warning): warning for page in pages for warning in page.warnings}
    commands = [command for page in pages for command in page.commands]
    return replace(pages[0], more=pages[1:], warnings=list(warnings.values()), commands=commands)


def advice_page(fit: Result, forecast: Any, plan: Any) -> Page:
    """Join the page of a fit with those of any forecast and plan from it."""
    advice = {"forecast": forecast and page_of(forecast), "plan": plan and page_of(plan)}
    page = _joined([page_of(fit), *filter(None, advice.values())])
    return replace(page, facts={**page.facts, **{name: each.facts for name, each in advice.items() if each}})


def presented_priors(history: "History", posteriors: Mapping[str, Any]) -> Presented:
    """Tabulate the priors of each failure mode, or of the one posterior that has no name."""
    from bayesrel.processes._prior_table import prior_frame
    from bayesrel.reporting.pages._fit import prior_page
    from bayesrel.reporting.pages._modes import modes_page

    pages = {mode: prior_page(posterior) for mode, posterior in posteriors.items()}
    tables = {mode: prior_frame(posterior) for mode, posterior in posteriors.items()}
    if "" in pages:
        return Presented(pages[""], tables[""])
    return Presented(modes_page(history, pages), pd.concat(tables, names=["mode"]))
