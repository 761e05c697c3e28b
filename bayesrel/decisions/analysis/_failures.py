"""The analysis of a log of failures, or of a table of lives or counts."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.assessment._compare import Comparison, rank, require_comparable
from bayesrel.assessment._sensitivity import Certainty, certainty
from bayesrel.assessment._trend import trend
from bayesrel.data._history import History, planned_kinds
from bayesrel.decisions._auto import AUTO, MINIMAL, Pool, fit_pool, partial_repair
from bayesrel.decisions._backtest import Backtest, backtest_of
from bayesrel.decisions._basis import about_pm
from bayesrel.decisions._forecast import Forecast, Request, forecast_from, forecast_from_pool
from bayesrel.decisions._routines import routines_of
from bayesrel.decisions._today import record_span
from bayesrel.decisions.analysis._result import Analysis, Unaided, Wishes, answers_from
from bayesrel.decisions.maintenance._optimize import plan_from, plan_from_pool
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.decisions.maintenance._prices import Prices, prices_from
from bayesrel.inference._fit import repairs_of, sampled_fit, with_priors
from bayesrel.inference._present import present_draws
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair._likelihood import RepairLikelihood
from bayesrel.processes.repair._model import RepairModel
from bayesrel.processes.repair._specification import ModelSpec, describe_modes

Part = TypeVar("Part")

_LEAST_FOR_BACKTEST, _MOST_FOR_BACKTEST = 10, 5000  # failures
_PLANNED_HORIZONS = 4


class FailureAnalyst:
    """A mistake in the options is an error; a step that the record rules out is not."""

    def __init__(self, history: History, spec: ModelSpec, wishes: Wishes, sampling: Sampling) -> None:
        self.history, self.sampling, self.skipped = history, sampling, dict[str, str]()
        self.request = Request(
            wishes.horizon_for(record_span(history), history.calendar.unit if history.calendar else None)
        )
        self.pm_kind = _kind_to_plan(history)
        self.prices = self._prices(wishes)
        self.plans_pm = self.prices is not None
        is_unknown = not (planned_kinds(history) or spec.model.pm or about_pm(spec.prior_set))
        self.assumes_perfect_pm = self.plans_pm and is_unknown and history.layout != "lives"
        self.spec = replace(spec, model=replace(spec.model, pm="perfect")) if self.assumes_perfect_pm else spec  # type: ignore[arg-type]

    def _prices(self, wishes: Wishes) -> Prices | None:
        given = wishes.failure_cost, wishes.pm_cost
        try:
            return prices_from(*given, None, None, wishes.discount_rate, self.history, self.pm_kind)
        except InputError:
            if wishes.has_costs:
                raise
        self.skipped["plan"] = (
            f"it needs the cost of a failure and of a PM. Give {option('failure_cost')} and {option('pm_cost')}."
        )
        return None

    def attempt(self, part: str, work: Callable[[], Part]) -> Part | None:
        try:
            return work()
        except (ArithmeticError, ValueError) as error:
            self.skipped[part] = str(error)
            return None

    def analysis(self) -> Analysis:
        history, sampling, kind = self.history, self.sampling, self.pm_kind
        pool = fit_pool(history, self.spec, sampling, plans_pm=self.plans_pm, kind=kind)
        by_mode = self.attempt("modes", self._modes) if len(history.modes) > 1 and not self.spec.model.mode else None
        follows_modes = by_mode is not None and self._modes_must_stay_apart(by_mode)
        ahead = (
            by_mode
            if follows_modes
            else self.attempt("forecast", lambda: forecast_from_pool(pool, self.request, sampling))
        )
        answers = {
            "probability_worsening": self.attempt("trend", lambda: self._chance_of_worsening(pool)),
            **_present_mtbf(pool),
            **(ahead.fleet if ahead else {}),
        }
        lead = pool.lead_fit
        return Analysis(
            history,
            sampling.seed,
            answers_from(answers),
            trend=self.attempt("trend", lambda: trend(lead.history if lead else history)),
            comparison=self.attempt("comparison", lambda: _compared(pool)),
            fit=lead,
            backtest=self.attempt("backtest", self._backtest),
            forecast=ahead,
            modes=by_mode,
            plan=self.attempt("plan", lambda: self._plan(pool, follows_modes)) if self.prices else None,
            horizon=self.request.horizon,
            unaided=self.attempt("unaided", self._unaided) if self._is_aided else None,
            assumes_perfect_pm=self.assumes_perfect_pm,
            skipped=self.skipped,
        )

    @property
    def _is_aided(self) -> bool:
        prior_set = self.spec.prior_set
        return bool(prior_set.borrowed or prior_set.quantities.keys() - set(about_pm(prior_set)))

    @property
    def _model_on_record(self) -> RepairModel:
        """Without an effect of PM, if the record has none to show it."""
        return self.spec.model if planned_kinds(self.history) else replace(self.spec.model, pm=())

    def _chance_of_worsening(self, pool: Pool) -> float:
        """The record's own trend: no repair or PM takes any age away, and no expert is heard."""
        fit = pool.fits.get(MINIMAL if self.history.layout != "lives" else "weibull")
        if fit is None or self._is_aided or fit.history.pm_kinds:
            model = replace(next(iter(pool.members.values())).spec.model if fit is None else fit.model, pm=())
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
        return backtest_of(self.history, {AUTO: self.spec}, None, self.request.level, replace(self.sampling, draws=400))

    def _modes(self) -> Forecast:
        """Under the default priors, since an opinion of the whole is none of any one mode."""
        model = self._model_on_record
        if self.history.layout == "events":
            model = replace(model, repair=partial_repair(self.history, model))
        return forecast_from({"": self.history}, describe_modes(model), self.request, replace(self.sampling, draws=400))

    def _modes_must_stay_apart(self, by_mode: Forecast) -> bool:
        """One law of life cannot follow a mode that wears out beside one that does not: it would hide the wear."""
        wears = certainty(by_mode.modes["probability_of_wear"].max()) is Certainty.YES
        return wears and self.history.layout == "lives" and not self._is_aided

    def _plan(self, pool: Pool, follows_modes: bool) -> Plan:
        assert self.prices is not None
        kind, sampling = self.pm_kind, self.sampling
        if follows_modes and self.prices.discount:
            raise InputError(f"a plan for each failure mode cannot be discounted. Drop {option('discount_rate')}.")
        if follows_modes:
            return plan_from(self.history, describe_modes(self.spec), self.prices, "interval", None, kind, sampling)
        if self.history.layout == "lives":
            return plan_from_pool(pool, self.prices, "interval", None, kind, sampling)
        # Without PM the minimal model's cost has no bound in the long run, so only a horizon gives a saving in figures.
        return plan_from_pool(pool, self.prices, "periodic", _PLANNED_HORIZONS * self.request.horizon, kind, sampling)

    def _unaided(self) -> Unaided:
        spec, spoken_of = ModelSpec(self._model_on_record), self.spec.prior_set.quantities
        pool = fit_pool(self.history, spec, self.sampling, plans_pm=False, kind=None, like=spoken_of)
        return Unaided(self.spec.prior_set, pool.lead_fit, forecast_from_pool(pool, self.request, self.sampling))


def _kind_to_plan(history: History) -> str | None:
    """Return the commonest kind of PM, preferring those that still go on; None if the record has none."""
    kinds = [routine.kind for routine in routines_of(history)] or planned_kinds(history)
    # Work that only may be maintenance is the last to plan.
    kinds = [kind for kind in kinds if kind != "pm-other"] or kinds
    return max(kinds, key=lambda kind: (history.events.code == 1 + history.pm_kinds.index(kind)).sum(), default=None)


def _compared(pool: Pool) -> Comparison:
    if len(pool.fits) < 2:
        raise InputError("there is only one fit.")
    require_comparable({name: with_priors(fit).posterior for name, fit in pool.fits.items()})
    return rank(pool.fits, {})


def _present_mtbf(pool: Pool) -> dict[str, float]:
    """Return the pool's median and 90% interval, for a system with the mean intensity of those in service."""
    fits, rates = pool.fits, []
    for name, fit in fits.items():
        if fit.history.layout == "events" and fit.history.in_service.any():
            draws = present_draws(repairs_of(fit), fit.sample.kept_theta, fit.sample.kept_log_multipliers)
            rates.append(np.resize(draws.mean(axis=1), round(6000 * pool.shares[name])))
    levels = (
        np.quantile(np.concatenate(rates), [0.5, 0.95, 0.05], method="inverted_cdf") if rates else np.full(3, np.nan)
    )
    with np.errstate(divide="ignore"):
        return dict(zip(("present_mtbf", "present_mtbf_low", "present_mtbf_high"), 1 / levels, strict=True))
