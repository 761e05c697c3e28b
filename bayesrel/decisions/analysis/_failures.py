"""The analysis of a log of failures, or of a table of lives or counts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from bayesrel._errors import InputError, positive_number
from bayesrel._options import Pricing
from bayesrel._spelling import command, option
from bayesrel.assessment._compare import Comparison, compared
from bayesrel.assessment._trend import trend_of
from bayesrel.data._history import History, planned_kinds
from bayesrel.decisions.analysis._analysis import Analysis, Question, RecordAlone, answers_from
from bayesrel.decisions.analysis._ranking import ranking_of
from bayesrel.decisions.ensemble._assembly import ensemble_of
from bayesrel.decisions.ensemble._auto import auto_ensemble
from bayesrel.decisions.ensemble._ensemble import Ensemble, mode_shares_of
from bayesrel.decisions.ensemble._parts import PlannedPm, about_pm
from bayesrel.decisions.ensemble._pool import AUTO, DIFFERING, MINIMAL
from bayesrel.decisions.ensemble._routines import routines_of
from bayesrel.decisions.ensemble._today import record_span
from bayesrel.decisions.forecasting._backtest import Backtest, backtest_of
from bayesrel.decisions.forecasting._forecast import NO_PM, Forecast, Request, forecast_of
from bayesrel.decisions.maintenance._optimize import plan_like, plan_of
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.decisions.maintenance._prices import Prices, prices_from
from bayesrel.inference._fit import Fit, repairs_of, sampled_fit
from bayesrel.inference._modes import ModeFits
from bayesrel.inference.samplers._sample import Care
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.model._specification import ModelSpec

Part = TypeVar("Part")

_LEAST_FOR_BACKTEST, _MOST_FOR_BACKTEST = 10, 5000  # failures
_MOST_COMPARED = 3


def analysis_of_failures(
    basis: Any, spec: ModelSpec, models: str | None, question: Question, sampling: Sampling
) -> Analysis:
    """Analyse a record of failures or its fit. `models` is `AUTO`, or None for the model of `spec` or of the fit."""
    question.require_no_level()
    return _Analyst(basis, spec, models, question, sampling).analysis()


class _Analyst:
    """A mistake in the options is an error; a step that the record rules out is not."""

    def __init__(self, basis: Any, spec: ModelSpec, models: str | None, question: Question, sampling: Sampling) -> None:
        self.basis, self.models, history = basis, models, basis if isinstance(basis, History) else basis.history
        self.history, self.sampling, self.skipped = history, sampling, dict[str, str]()
        self.request = Request(
            question.horizon_for(record_span(history), history.calendar.unit if history.calendar else None)
        )
        self.spec, self.service_life, self.pm_kind = spec, question.service_life, _kind_to_plan(history)
        self.shares = {} if spec.model.mode else mode_shares_of(history)
        self.is_by_mode = spec.modes is not None or isinstance(basis, ModeFits) or bool(self.shares)
        self.prices = self._prices(question)
        if self.service_life is not None:
            positive_number(option("service_life"), self.service_life)

    def _prices(self, question: Question) -> Prices | None:
        try:
            return prices_from(Pricing(**vars(question.costs)), self.history, self.pm_kind, self.is_by_mode)
        except InputError:
            if question.costs.given:
                raise
        self.skipped["plan"] = (
            f"it needs the cost of a failure and of a PM. Give {option('failure_cost')} and {option('pm_cost')}."
        )
        return None

    def attempt(self, part: str, work: Callable[[], Part]) -> Part | None:
        try:
            return work()
        except InputError as error:
            self.skipped[part] = str(error)
            return None

    def analysis(self) -> Analysis:
        history, sampling, planned = self.history, self.sampling, PlannedPm(self.pm_kind) if self.prices else None
        ensemble = ensemble_of(self.basis, self.spec, sampling, planned, self.models)
        if not ensemble.modes:
            ensemble = replace(ensemble, mode_shares=self.shares)
        ahead = self.attempt("forecast", lambda: forecast_of(ensemble, self.request))
        plan = self.attempt("plan", lambda: self._plan(ensemble)) if self.prices else None
        fleet = ahead.fleet if ahead else {}
        answers = {
            "probability_worsening": self.attempt("trend", lambda: self._chance_of_worsening(ensemble)),
            **{f"present_{name}": value for name, value in fleet.items() if name.startswith("mtbf")},
            **fleet,
        }
        return Analysis(
            history,
            sampling.seed,
            answers_from(answers, plan.advised if plan else None),
            trend=self.attempt("trend", lambda: trend_of(ensemble.history or history)),
            comparison=self.attempt("comparison", lambda: _compared(ensemble)),
            fit=ensemble.fits.get(next(iter(ensemble.members))),
            backtest=self.attempt("backtest", self._backtest),
            forecast=ahead,
            forecast_with_plan=self._forecast_with(plan) if plan and ahead else None,
            ranking=ranking_of(ahead, plan.costs.prices if plan else None) if ahead else None,
            plan=plan,
            horizon=self.request.horizon,
            record_alone=self.attempt("record_alone", lambda: self._record_alone(plan)) if self._is_aided else None,
            ensemble=ahead.ensemble if ahead else ensemble,
            skipped=self.skipped,
        )

    @property
    def _is_aided(self) -> bool:
        prior_set = self.spec.prior_set
        return self.basis is self.history and bool(
            prior_set.borrowed or prior_set.quantities.keys() - set(about_pm(prior_set))
        )

    def _chance_of_worsening(self, pool: Ensemble) -> float:
        """Weigh the record's own trend, as if no repair or PM took any age away, and with no expert heard."""
        names = ["weibull"] if self.history.layout == "lives" else [MINIMAL, f"{MINIMAL}, {DIFFERING}"]
        fit = pool.fits.get(max(names, key=lambda name: pool.weights.get(name, -1.0)))
        if not isinstance(fit, Fit) or self._is_aided or fit.history.pm_kinds:
            model = replace(pool.every_state[0].likelihood.model if not isinstance(fit, Fit) else fit.model, pm=())
            model = replace(model, mode=self.spec.model.mode or self.history.mode, baseline="weibull", drift=None)
            if self.history.layout != "lives":
                kinds = planned_kinds(self.history)
                model = replace(model, repair="minimal", pm="minimal" if kinds else (), other_repairs="minimal")
            fit = sampled_fit(RepairLikelihood(self.history, model).posterior(PriorSet()), self.sampling)
        return float(repairs_of(fit).wears(fit.sample.theta).mean())

    def _backtest(self) -> Backtest:
        failures = self.history.failures
        if self.history.layout == "events" and not _LEAST_FOR_BACKTEST <= failures <= _MOST_FOR_BACKTEST:
            raise InputError(
                f"it takes at least {_LEAST_FOR_BACKTEST} failures."
                if failures < _LEAST_FOR_BACKTEST
                else "on a record so large it takes minutes, so run it by itself."
            )
        if self.basis is not self.history:
            raise InputError("it fits the record again and again, so give the record in place of a fit.")
        return backtest_of(
            self.history,
            {self.models or str(self.spec.model): self.spec},
            None,
            self.request.level,
            replace(self.sampling, care=Care.ROUGH if self.models else Care.THRIFTY),
        )

    def _plan(self, ensemble: Ensemble) -> Plan:
        assert self.prices is not None
        return plan_of(ensemble, self.prices, None, self.service_life)

    def _forecast_with(self, plan: Plan) -> Forecast | None:
        """Forecast under the plan, if it changes what is done. A forecast of lives plans no replacements."""
        if self.history.layout == "lives" or plan.keeps_present_practice or not (plan.advised or plan.present_practice):
            return None
        request = replace(
            self.request, policy=plan.policy if plan.advised else NO_PM, setting=plan.setting, pm_kind=self.pm_kind
        )
        return self.attempt("forecast_with_plan", lambda: forecast_of(plan.ensemble, request))

    def _record_alone(self, aided: Plan | None) -> RecordAlone:
        """Make the answers again with nothing but the record and the default priors."""
        spec = ModelSpec(self.spec.model, modes=None if self.spec.modes is None else {})
        planned = PlannedPm(self.pm_kind) if self.prices else None
        if self.models == AUTO:
            like = self.spec.prior_set.quantities
            alone = auto_ensemble(self.history, spec, self.sampling, planned, like, tries_modes=False)
        else:
            alone = replace(ensemble_of(self.history, spec, self.sampling, planned), mode_shares=self.shares)
        ahead = forecast_of(alone, self.request)
        plan = plan_like(aided, alone, self.service_life) if aided else None
        return RecordAlone(self.spec.prior_set, None, ahead, ahead.ensemble, plan)


def _kind_to_plan(history: History) -> str | None:
    """Return the commonest kind of PM, preferring those that still go on; None if the record has none."""
    kinds = [routine.kind for routine in routines_of(history)] or planned_kinds(history)
    # Work that only may be maintenance is the last to plan.
    kinds = [kind for kind in kinds if kind != "pm-other"] or kinds
    return max(kinds, key=lambda kind: (history.events.code == 1 + history.pm_kinds.index(kind)).sum(), default=None)


def _compared(pool: Ensemble) -> Comparison:
    """Compare the likeliest models that are whole. Their probabilities are those that they have in the pool."""
    fits = {name: fit for name, fit in pool.fits.items() if isinstance(fit, Fit)}
    if len(fits) < 2:
        raise InputError(
            f"{command('compare')} ranks the models of each mode." if pool.follows_modes else "there is only one fit."
        )
    weights = pd.Series(pool.weights)[list(fits)].nlargest(_MOST_COMPARED)
    comparison = compared({name: fits[name] for name in weights.index})
    return replace(
        comparison, table=comparison.table.assign(probability=weights).sort_values("probability", ascending=False)
    )
