"""The analysis of a log of failures, or of a table of lives or counts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from bayesrel._errors import InputError
from bayesrel._options import Pricing
from bayesrel._spelling import command, option
from bayesrel.assessment._compare import Comparison, compared
from bayesrel.assessment._sensitivity import Certainty, certainty
from bayesrel.assessment._trend import trend_of
from bayesrel.data._history import History, planned_kinds
from bayesrel.decisions.analysis._analysis import Analysis, Question, RecordAlone, answers_from
from bayesrel.decisions.ensemble._assembly import ensemble_of
from bayesrel.decisions.ensemble._auto import AUTO, MINIMAL, auto_ensemble, partial_repair
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._parts import PlannedPm, about_pm
from bayesrel.decisions.ensemble._routines import routines_of
from bayesrel.decisions.ensemble._today import record_span
from bayesrel.decisions.forecasting._backtest import Backtest, backtest_of
from bayesrel.decisions.forecasting._forecast import Forecast, Request, forecast_of
from bayesrel.decisions.maintenance._optimize import plan_of
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.decisions.maintenance._prices import Prices, prices_from
from bayesrel.inference._fit import Fit, repairs_of, sampled_fit
from bayesrel.inference._modes import ModeFits
from bayesrel.inference._present import present_draws
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.model._model import RepairModel
from bayesrel.processes.repair.model._specification import ModelSpec

Part = TypeVar("Part")

_LEAST_FOR_BACKTEST, _MOST_FOR_BACKTEST = 10, 5000  # failures
_PLANNED_HORIZONS = 4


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
        self.pm_kind, self.is_by_mode = _kind_to_plan(history), spec.modes is not None or isinstance(basis, ModeFits)
        self.prices = self._prices(question)
        self.plans_pm = self.prices is not None
        is_unknown = not (planned_kinds(history) or spec.model.pm or about_pm(spec.prior_set))
        self.assumes_perfect_pm = self.plans_pm and is_unknown and history.layout != "lives"
        self.spec = replace(spec, model=replace(spec.model, pm="perfect")) if self.assumes_perfect_pm else spec  # type: ignore[arg-type]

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
        history, sampling, kind = self.history, self.sampling, self.pm_kind
        pool = ensemble_of(self.basis, self.spec, sampling, PlannedPm(kind) if self.plans_pm else None, self.models)
        splits = len(history.modes) > 1 and not self.spec.model.mode and not history.mode and not self.is_by_mode
        by_mode = self.attempt("modes", self._modes) if splits else None
        follows_modes = by_mode is not None and self.models == AUTO and self._modes_must_stay_apart(by_mode)
        ahead = by_mode if follows_modes else self.attempt("forecast", lambda: forecast_of(pool, self.request))
        by_mode = ahead if self.is_by_mode else by_mode
        answers = {
            "probability_worsening": self.attempt("trend", lambda: self._chance_of_worsening(pool)),
            **_present_mtbf(pool),
            **(ahead.fleet if ahead else {}),
        }
        lead = pool.fits.get(next(iter(pool.members)))
        return Analysis(
            history,
            sampling.seed,
            answers_from(answers),
            trend=self.attempt("trend", lambda: trend_of(pool.history or history)),
            comparison=self.attempt("comparison", lambda: _compared(pool)),
            fit=lead,
            backtest=self.attempt("backtest", self._backtest),
            forecast=ahead,
            modes=by_mode,
            plan=self.attempt("plan", lambda: self._plan(pool, follows_modes)) if self.prices else None,
            horizon=self.request.horizon,
            record_alone=self.attempt("record_alone", self._record_alone) if self._is_aided else None,
            assumes_perfect_pm=self.assumes_perfect_pm,
            skipped=self.skipped,
        )

    @property
    def _is_aided(self) -> bool:
        prior_set = self.spec.prior_set
        return self.basis is self.history and bool(
            prior_set.borrowed or prior_set.quantities.keys() - set(about_pm(prior_set))
        )

    @property
    def _model_on_record(self) -> RepairModel:
        """The model, without an effect of PM if the record has none to show it."""
        return self.spec.model if planned_kinds(self.history) else replace(self.spec.model, pm=())

    def _chance_of_worsening(self, pool: Ensemble) -> float:
        """The record's own trend: no repair or PM takes any age away, and no expert is heard."""
        fit = pool.fits.get(MINIMAL if self.history.layout != "lives" else "weibull")
        if not isinstance(fit, Fit) or self._is_aided or fit.history.pm_kinds:
            model = replace(pool.every_state[0].likelihood.model if not isinstance(fit, Fit) else fit.model, pm=())
            model = replace(model, mode=self.spec.model.mode or self.history.mode, baseline="weibull")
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
            replace(self.sampling, draws=400),
        )

    def _modes(self) -> Forecast:
        """Forecast each failure mode. Experts' priors describe the whole system, so the defaults are used."""
        model = self._model_on_record
        if self.history.layout == "events":
            model = replace(model, repair=partial_repair(self.history, model))
        return forecast_of(
            ensemble_of(self.history, ModelSpec(model, modes={}), replace(self.sampling, draws=400)), self.request
        )

    def _modes_must_stay_apart(self, by_mode: Forecast) -> bool:
        """One law of life cannot follow a mode that wears out beside one that does not: it would hide the wear."""
        wears = certainty(by_mode.modes["probability_of_wear"].max()) is Certainty.YES
        return wears and self.history.layout == "lives" and not self._is_aided

    def _plan(self, pool: Ensemble, follows_modes: bool) -> Plan:
        assert self.prices is not None
        if follows_modes:
            pool = ensemble_of(self.history, self.spec.of_every_mode(), self.sampling, pool.planned)
        if self.history.layout == "lives":
            return plan_of(pool, self.prices, "interval")
        # Without PM the minimal model's cost has no bound in the long run, so only a horizon gives a saving in figures.
        return plan_of(pool, self.prices, "periodic", _PLANNED_HORIZONS * self.request.horizon)

    def _record_alone(self) -> RecordAlone:
        spec = ModelSpec(self._model_on_record, modes=None if self.spec.modes is None else {})
        if self.models == AUTO:
            pool = auto_ensemble(self.history, spec, self.sampling, None, like=self.spec.prior_set.quantities)
        else:
            pool = ensemble_of(self.history, spec, self.sampling)
        lead = pool.fits.get(next(iter(pool.members)))
        return RecordAlone(
            self.spec.prior_set, lead if isinstance(lead, Fit) else None, forecast_of(pool, self.request)
        )


def _kind_to_plan(history: History) -> str | None:
    """Return the commonest kind of PM, preferring those that still go on; None if the record has none."""
    kinds = [routine.kind for routine in routines_of(history)] or planned_kinds(history)
    # Work that only may be maintenance is the last to plan.
    kinds = [kind for kind in kinds if kind != "pm-other"] or kinds
    return max(kinds, key=lambda kind: (history.events.code == 1 + history.pm_kinds.index(kind)).sum(), default=None)


def _compared(pool: Ensemble) -> Comparison:
    if pool.modes:
        raise InputError(f"{command('compare')} ranks the models of each failure mode.")
    if len(pool.fits) < 2:
        raise InputError("there is only one fit.")
    return compared(pool.fits)


def _present_mtbf(pool: Ensemble) -> dict[str, float]:
    """Return the pool's median and 90% interval, for a system with the mean intensity of those in service."""
    rates = []
    for name, member in pool.fits.items():
        fits = list(member.fits.values()) if isinstance(member, ModeFits) else [member]
        if member.history.layout == "events" and member.history.in_service.any():
            draws = [present_draws(repairs_of(f), f.sample.kept_theta, f.sample.kept_log_multipliers) for f in fits]
            rates.append(sum(np.resize(each.mean(axis=1), round(6000 * pool.weights[name])) for each in draws))
    levels = (
        np.quantile(np.concatenate(rates), [0.5, 0.95, 0.05], method="inverted_cdf") if rates else np.full(3, np.nan)
    )
    with np.errstate(divide="ignore"):
        return dict(zip(("present_mtbf", "present_mtbf_low", "present_mtbf_high"), 1 / levels, strict=True))
