"""The part of an analysis that depends on the question: the forecast, the plan and the ranking."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bayesrel._errors import InputError, positive_number
from bayesrel._options import Pricing
from bayesrel._spelling import option
from bayesrel._threads import side_by_side
from bayesrel.data._history import History, planned_kinds
from bayesrel.decisions.analysis._analysis import Analysis, Question, RecordAlone, Skipped, answers_from
from bayesrel.decisions.analysis._ranking import ranking_of
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._parts import PlannedPm
from bayesrel.decisions.ensemble._routines import routines_of
from bayesrel.decisions.ensemble._today import record_span
from bayesrel.decisions.forecasting._forecast import NO_PM, Forecast, Request, forecast_of
from bayesrel.decisions.maintenance._optimize import plan_like, plan_of
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.decisions.maintenance._prices import Prices, prices_from

_OF_ADVICE = ("forecast", "plan", "forecast_with_plan")


class Adviser:
    """Answers one question about a record. A mistake in it is an error; a step that the record rules out is not."""

    def __init__(self, history: History, question: Question, is_by_mode: bool) -> None:
        question.require_no_level()
        self.history, self.question, self.skipped = history, question, Skipped()
        self.request = Request(
            question.horizon_for(record_span(history), history.calendar.unit if history.calendar else None)
        )
        self.pm_kind = _kind_to_plan(history)
        self.prices = self._prices(is_by_mode)
        self.planned = PlannedPm(self.pm_kind) if self.prices else None
        if question.service_life is not None:
            positive_number(option("service_life"), question.service_life)

    def _prices(self, is_by_mode: bool) -> Prices | None:
        try:
            return prices_from(Pricing(**vars(self.question.costs)), self.history, self.pm_kind, is_by_mode)
        except InputError:
            if self.question.costs.given:
                raise
        self.skipped["plan"] = (
            f"it needs the cost of a failure and of a PM. Give {option('failure_cost')} and {option('pm_cost')}."
        )
        return None

    def advised(self, learnt: Analysis) -> Analysis:
        """Return an analysis with this question's advice, in place of any that it has."""
        ensemble, attempt = learnt.ensemble, self.skipped.attempt
        assert ensemble is not None
        parts: list[Callable[[], Any]] = [
            lambda: attempt("forecast", lambda: self._forecast(ensemble, learnt.forecast)),
            lambda: attempt("plan", lambda: self._plan(ensemble)) if self.prices else None,
        ]
        ahead, plan = side_by_side("Looking ahead", lambda part: part(), parts)
        fleet, alone = ahead.fleet if ahead else {}, learnt.record_alone
        present = {f"present_{name}": value for name, value in fleet.items() if name.startswith("mtbf")}
        answers = {"probability_worsening": learnt.answers["probability_worsening"], **present, **fleet}
        skipped = {part: why for part, why in learnt.skipped.items() if part not in _OF_ADVICE}
        return replace(
            learnt,
            answers=answers_from(answers, plan.advised if plan else None),
            forecast=ahead,
            forecast_with_plan=self._forecast_with(plan) if plan and ahead else None,
            ranking=ranking_of(ahead, plan.costs.prices if plan else None) if ahead else None,
            plan=plan,
            horizon=self.request.horizon,
            record_alone=attempt("record_alone", lambda: self._unaided(alone, plan)) if alone else None,
            question=self.question,
            skipped={**skipped, **self.skipped},
        )

    def _forecast(self, ensemble: Ensemble, earlier: Forecast | None) -> Forecast:
        return earlier if earlier and earlier.horizon == self.request.horizon else forecast_of(ensemble, self.request)

    def _plan(self, ensemble: Ensemble) -> Plan:
        assert self.prices is not None
        return plan_of(ensemble.looking_ahead(self.planned), self.prices, None, self.question.service_life)

    def _forecast_with(self, plan: Plan) -> Forecast | None:
        """Forecast under the plan, if it changes what is done. A forecast of lives plans no replacements."""
        if self.history.layout == "lives" or plan.keeps_present_practice or not (plan.advised or plan.present_practice):
            return None
        request = replace(
            self.request, policy=plan.policy if plan.advised else NO_PM, setting=plan.setting, pm_kind=self.pm_kind
        )
        return self.skipped.attempt("forecast_with_plan", lambda: forecast_of(plan.ensemble, request))

    def _unaided(self, alone: RecordAlone, aided: Plan | None) -> RecordAlone:
        """Make the answers again from the record alone."""
        assert alone.ensemble is not None
        ensemble = alone.ensemble.looking_ahead(self.planned)
        plan = plan_like(aided, ensemble, self.question.service_life) if aided else None
        return alone._replace(forecast=self._forecast(alone.ensemble, alone.forecast), plan=plan)


def _kind_to_plan(history: History) -> str | None:
    """Return the commonest kind of PM, preferring those that still go on; None if the record has none."""
    kinds = [routine.kind for routine in routines_of(history)] or planned_kinds(history)
    # Work that only may be maintenance is the last to plan.
    kinds = [kind for kind in kinds if kind != "pm-other"] or kinds
    return max(kinds, key=lambda kind: (history.events.code == 1 + history.pm_kinds.index(kind)).sum(), default=None)
