"""The part of an analysis that depends on the question: the forecast, the plan and the ranking."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from bayesrel._errors import InputError, positive_number
from bayesrel._options import Pricing
from bayesrel._spelling import option
from bayesrel._threads import side_by_side
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.decisions.analysis._analysis import Analysis, Question, RecordAlone, Skipped, answers_from
from bayesrel.decisions.analysis._ranking import ranking_of
from bayesrel.decisions.analysis._since import Since
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._parts import PlannedPm
from bayesrel.decisions.ensemble._routines import main_kind
from bayesrel.decisions.ensemble._today import default_horizon, present_ages
from bayesrel.decisions.forecasting._forecast import Forecast, forecast_of, priced
from bayesrel.decisions.forecasting._periods import usual_period
from bayesrel.decisions.forecasting._request import NO_PM, Request
from bayesrel.decisions.forecasting._spares import with_parts
from bayesrel.decisions.maintenance._optimize import plan_by_the_clock, plan_of
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.decisions.maintenance._prices import Prices, prices_from
from bayesrel.decisions.replacement._replacement import Replacement, Terms, overhaul_kind, replacement_of

_LESSER_EFFORT = 0.25  # for what was once advised, of which only the decisions are told
_OF_ADVICE = ("forecast", "plan", "forecast_with_plan", "replacement", "parts")


class Adviser:
    """Answers one question about a record. A mistake in it is an error; a step that the record rules out is not."""

    def __init__(self, history: History, question: Question, is_by_mode: bool) -> None:
        question.require_no_level()
        self.history, self.question, self.skipped = history, question, Skipped()
        horizon, is_on_calendar = default_horizon(history)
        if question.horizon is not None:
            horizon, is_on_calendar = positive_number(option("horizon"), question.horizon), question.is_on_calendar
        every = usual_period(history, horizon, is_on_calendar) if question.every is None else question.every
        self.request = Request(horizon, is_on_calendar=is_on_calendar, every=every)
        self.request.periods(history)
        self.pm_kind, life = main_kind(history), question.service_life
        self.prices = self._prices(is_by_mode)
        self.has_plan = self.prices is not None and self.prices.pm > 0
        self.missing_costs = ""
        if not self.has_plan:
            self.missing_costs = "the cost of a PM" if self.prices else "the cost of a failure and of a PM"
            to_give = option("pm_cost") if self.prices else f"{option('failure_cost')} and {option('pm_cost')}"
            self.skipped["plan"] = f"it needs {self.missing_costs}. Give {to_give}."
        # Here a service life counts from today, so no system need outlive the oldest by more.
        greatest_age = (
            life if life is None else positive_number(option("service_life"), life) + present_ages(history).max()
        )
        self.terms = (
            Terms.of(question.renewal, self.prices, greatest_age, history)
            if self.prices and question.renewal.given
            else None
        )
        self.planned = PlannedPm(self.pm_kind) if self.has_plan or question.renewal.overhaul_cost else None

    def _prices(self, is_by_mode: bool) -> Prices | None:
        costs = self.question.costs
        try:
            return prices_from(Pricing(**vars(costs)), self.history, self.pm_kind, is_by_mode, needs_pm=False)
        except InputError:
            if costs.given or self.question.renewal.given:
                raise
        return None

    def advised(self, learnt: Analysis) -> Analysis:
        """Return an analysis with this question's advice, in place of any that it has."""
        ensemble, attempt = learnt.ensemble, self.skipped.attempt
        assert ensemble is not None
        # The horizon moves no decision, so those that were made at these prices stand.
        stands = self.question.is_priced_like(learnt.question)

        def plan_and_its_forecast() -> tuple[Plan | None, Forecast | None]:
            plan = learnt.plan if stands and learnt.plan else attempt("plan", lambda: self._plan(ensemble))
            return plan, self._forecast_with(plan, learnt.forecast_with_plan) if plan else None

        steps: list[Callable[[], Any]] = [
            plan_and_its_forecast,
            lambda: attempt("forecast", lambda: self._forecast(ensemble, learnt.forecast)),
            lambda: (stands and learnt.replacement) or attempt("replacement", lambda: self._replacement(ensemble)),
        ]
        (plan, with_plan), ahead, replacement = side_by_side("Looking ahead", lambda step: step(), steps)
        parts = attempt("parts", lambda: self._parts(ahead, plan)) if ahead and self.question.parts else None
        fleet, alone = ahead.fleet if ahead else {}, learnt.record_alone
        present = {f"present_{name}": value for name, value in fleet.items() if name.startswith("mtbf")}
        answers = {"probability_worsening": learnt.answers["probability_worsening"], **present, **fleet}
        skipped = {part: why for part, why in learnt.skipped.items() if part not in _OF_ADVICE}
        return replace(
            learnt,
            answers=answers_from(answers, plan.advised if plan else None),
            forecast=ahead,
            forecast_with_plan=ahead and with_plan,
            ranking=ranking_of(ahead) if ahead else None,
            plan=plan,
            replacement=replacement,
            parts=pd.DataFrame() if parts is None else parts,
            since=learnt.since if stands or learnt.since is None else self.as_advised_then(learnt.since),
            horizon=self.request.horizon,
            record_alone=attempt("record_alone", lambda: self._from_record_alone(alone, plan)) if alone else None,
            question=self.question,
            missing_costs=self.missing_costs,
            skipped={**skipped, **self.skipped},
        )

    def as_advised_then(self, since: Since) -> Since:
        """Add the advice that an earlier ensemble gives, at today's costs. It goes without any that it cannot give."""
        ensemble, attempt, prices, plan = since.ensemble, Skipped().attempt, self.prices, None
        replacement = attempt("replacement", lambda: self._replacement(ensemble, _LESSER_EFFORT))
        if prices and self.has_plan:
            planned = PlannedPm(self.pm_kind if ensemble.history and planned_kinds(ensemble.history) else None)
            ahead, life = ensemble.looking_ahead(planned), self.question.service_life
            plan = attempt("plan", lambda: plan_by_the_clock(ahead, prices, life, "periodic"))
        return replace(since, plan=plan, replacement=replacement)

    def _forecast(self, ensemble: Ensemble, earlier: Forecast | None, request: Request | None = None) -> Forecast:
        """Make a forecast; or, if an earlier one was asked the same, only price that again."""
        request = request or self.request
        if earlier and earlier.request == request:
            return priced(earlier, self.prices)
        return forecast_of(ensemble, request, self.prices)

    def _replacement(self, ensemble: Ensemble, effort: float = 1.0) -> Replacement | None:
        if self.terms is None:
            return None
        planned = PlannedPm(overhaul_kind(ensemble.history)) if self.terms.overhaul_cost else None
        return replacement_of(ensemble.looking_ahead(planned), self.terms, effort)

    def _parts(self, ahead: Forecast, plan: Plan | None) -> pd.DataFrame:
        """Work out the stock for the course that is advised."""
        if self.history.fails_once:
            replaced_in = plan.due["due_in"].to_numpy() if plan and len(plan.due) else None
            return with_parts(ahead, self.question.parts, replaced_in).parts
        if plan and (request := self._request_under(plan)):
            ahead = replace(ahead, request=request, ensemble=plan.ensemble.looking_ahead(request.planned))
        return with_parts(ahead, self.question.parts).parts

    def _plan(self, ensemble: Ensemble) -> Plan | None:
        if self.prices is None or not self.has_plan:
            return None
        return plan_of(ensemble.looking_ahead(self.planned), self.prices, None, self.question.service_life)

    def _request_under(self, plan: Plan) -> Request | None:
        """Return what to forecast under the plan, if it changes what is done. That of lives plans no replacements."""
        if self.history.fails_once or plan.keeps_present_practice or not (plan.advised or plan.present_practice):
            return None
        return replace(
            self.request,
            policy=plan.policy if plan.advised else NO_PM,
            setting=plan.setting,
            pm_kind=self.pm_kind,
            looks_past_horizon=False,
        )

    def _forecast_with(self, plan: Plan, earlier: Forecast | None) -> Forecast | None:
        if (request := self._request_under(plan)) is None:
            return None
        return self.skipped.attempt("forecast_with_plan", lambda: self._forecast(plan.ensemble, earlier, request))

    def _from_record_alone(self, alone: RecordAlone, aided: Plan | None) -> RecordAlone:
        """Make the answers again from the record alone."""
        assert alone.ensemble is not None
        ensemble, life = alone.ensemble.looking_ahead(self.planned), self.question.service_life
        plan = plan_by_the_clock(ensemble, aided.costs.prices, life, aided.policy) if aided else None
        return alone._replace(forecast=self._forecast(alone.ensemble, alone.forecast), plan=plan)
