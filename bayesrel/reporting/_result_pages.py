"""The page for each type of result."""

from functools import singledispatch

from bayesrel._display import Result, parts_of
from bayesrel._errors import InputError
from bayesrel.assessment._compare import Comparison
from bayesrel.assessment._gof import GoodnessOfFit
from bayesrel.assessment._opinions import ExpertPool
from bayesrel.assessment._trend import Trend
from bayesrel.decisions._availability import Availability
from bayesrel.decisions._backtest import Backtest
from bayesrel.decisions._forecast import Forecast
from bayesrel.decisions.analysis._result import Analysis
from bayesrel.decisions.inspection._life import WearLife
from bayesrel.decisions.inspection._policy import WearPolicy
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.inference._fit import Fit
from bayesrel.inference._mle import MaximumLikelihood
from bayesrel.inference._modes import ModeFits
from bayesrel.inference.batches._batch import Batch
from bayesrel.priors._scoring import ExpertScores
from bayesrel.processes.repair._prior_predictive import PriorPredictive
from bayesrel.readers.record._inspect import Inspection
from bayesrel.reporting._analysis_page import analysis_page
from bayesrel.reporting._any_fit_page import page_of_fit
from bayesrel.reporting._availability_page import availability_page
from bayesrel.reporting._batch_page import batch_page
from bayesrel.reporting._check_pages import comparison_page, gof_page, mle_page, trend_page
from bayesrel.reporting._decision_pages import backtest_page, forecast_page, plan_page
from bayesrel.reporting._expert_pages import pool_page, scores_page
from bayesrel.reporting._inspection_pages import wear_life_page, wear_policy_page
from bayesrel.reporting._ledger_page import inspection_page
from bayesrel.reporting._mode_pages import mode_fits_page
from bayesrel.reporting._page import Page, Section
from bayesrel.reporting._prior_pages import predictive_page


@singledispatch
def page_of(result: object) -> Page:
    if not isinstance(result, Result):
        raise InputError("A report takes the results of fit, compare, forecast, optimize and the like.")
    return Page([Section(*parts_of(result))], {})


page_of.register(Analysis, analysis_page)
page_of.register(Backtest, backtest_page)
page_of.register(Availability, availability_page)
page_of.register(Batch, batch_page)
page_of.register(Comparison, comparison_page)
page_of.register(ExpertPool, pool_page)
page_of.register(ExpertScores, scores_page)
page_of.register(Fit, page_of_fit)
page_of.register(Forecast, forecast_page)
page_of.register(GoodnessOfFit, gof_page)
page_of.register(Inspection, inspection_page)
page_of.register(MaximumLikelihood, mle_page)
page_of.register(ModeFits, mode_fits_page)
page_of.register(Plan, plan_page)
page_of.register(PriorPredictive, predictive_page)
page_of.register(Trend, trend_page)
page_of.register(WearLife, wear_life_page)
page_of.register(WearPolicy, wear_policy_page)
