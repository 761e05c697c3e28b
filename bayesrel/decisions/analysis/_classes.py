"""An analysis for each class of equipment, as work that other processes can do."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._words import plain_word
from bayesrel.data.failures._classes import split
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.decisions.analysis._advice import Adviser
from bayesrel.decisions.analysis._analysis import Analysis, Question
from bayesrel.decisions.analysis._failures import analysis_of_failures
from bayesrel.decisions.ensemble._ensemble import mode_shares_of
from bayesrel.decisions.maintenance._mode_costs import require_known_modes
from bayesrel.inference._fit import Fit
from bayesrel.inference.batches._tasks import RepairTask, Workload
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.processes.repair.model._specification import ModelSpec


@dataclass(frozen=True)
class AnalysisTask(RepairTask):
    models: str | None
    question: Question
    usual_usage: float  # of all the classes together
    headlines = (
        *("in_service", "probability_worsening", "expected_failures", "failures_low", "failures_high"),
        *("expected_cost", "policy", "setting", "saving"),
    )

    def analysis(self) -> Analysis:
        history, spec = self.suited()
        spec = spec if planned_kinds(history) else self.spec
        return analysis_of_failures(history, spec, self.models, self.question_of(history), self.sampling)

    def question_of(self, history: History) -> Question:
        """Return the question, at this class's own usage, and without the costs of modes that only others have."""
        costs, question = self.question.costs, self.question
        if question.is_on_calendar and question.horizon and (diary := diary_of(history)):
            question = replace(question, horizon=question.horizon * diary.usual / self.usual_usage)
        if not isinstance(costs.failure_cost, dict):
            return question
        known = {plain_word(mode) for mode in (*history.modes, "*")}
        kept = {mode: cost for mode, cost in costs.failure_cost.items() if plain_word(mode) in known}
        if len(history.modes) == 1 and (named := kept.keys() - {"*"}):
            # A lone mode is not split off, so its cost is that of any failure.
            kept = {"*": kept[named.pop()]}
        return replace(question, costs=replace(costs, failure_cost=kept or costs.failure_cost))

    def fit(self) -> Fit:
        if not isinstance(fit := self.analysis().fit, Fit):
            raise InputError("This class has no single fit. Take its analysis.")
        return fit

    @property
    def fingerprint(self) -> str:
        history = self.history
        asked = (
            self.models,
            self.question,
            self.spec.modes,
            history.as_of,
            history.retired,
            history.time_unit,
            [*map(history.meters.get, history.systems)],
        )
        return hashlib.sha256(f"{super().fingerprint} {asked}".encode()).hexdigest()[:24]

    def result(self) -> dict[str, Any]:
        """Return the answers, as plain data."""
        analysis = self.analysis()
        found = {**analysis.answers, "in_service": self.history.units_in_service}
        if analysis.ranking:
            found["expected_cost"] = float(analysis.ranking.systems["expected_cost"].sum(min_count=1))
        if plan := analysis.plan:
            today = plan.present_practice if plan.keeps_present_practice else None
            found["policy"] = "as today" if today else plan.policy
            found["setting"] = today.setting if today else plan.setting
            found["saving"] = plan.budget and plan.budget.saving / plan.budget.cost_today
        return found | {
            "horizon": analysis.horizon,
            "findings": analysis.findings,
            "skipped": dict(analysis.skipped),
            "diagnostics": {"converged": all(warning.code != "not-converged" for warning in analysis.warnings)},
            "warnings": [str(warning) for warning in analysis.warnings if warning not in self.history.warnings],
            "seed": analysis.seed,
        }


def classes_to_analyse(
    record: History, by: str, spec: ModelSpec, models: str | None, question: Question, sampling: Sampling
) -> Workload:
    """Make a task of each class. All look as far ahead, so that their figures can be compared and added."""
    if spec.model.mode:
        raise InputError(
            f"{option('mode')} does not go with {option('by')}, whose analyses split the modes themselves."
        )
    # A mistake in the question is no fault of any one class.
    adviser = Adviser(record, question, spec.modes is not None or bool(mode_shares_of(record)))
    if adviser.prices:
        require_known_modes(adviser.prices, dict.fromkeys([*record.modes, *mode_shares_of(record)]))
    question = replace(question, horizon=adviser.request.horizon, is_on_calendar=adviser.request.is_on_calendar)
    usage = diary.usual if (diary := diary_of(record)) else 1.0
    tasks = {
        name: AnalysisTask(sampling, each, spec, models, question, usage) for name, each in split(record, by).items()
    }
    return Workload(record, by, spec.model, tasks)
