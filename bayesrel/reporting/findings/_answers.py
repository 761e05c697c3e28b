"""The answers of an analysis of failures, in a maintenance manager's words and the user's unit."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from bayesrel._spelling import option
from bayesrel._text import counted, listing, number, percent
from bayesrel.assessment._opinions import pooled
from bayesrel.assessment._p_values import p_values
from bayesrel.assessment._sensitivity import Certainty, certainty
from bayesrel.data.failures._history import History
from bayesrel.decisions.analysis._ranking import Ranking, latest_shift, worsened_systems
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.inference._fit import Fit
from bayesrel.priors.experts._expert_groups import Pooling
from bayesrel.reporting._page import question_and_answer
from bayesrel.reporting.findings._advice import Advice, duration, roughly
from bayesrel.reporting.findings._budgets import (
    cost_findings,
    major_repair_findings,
    part_findings,
    season_findings,
    span_in_words,
    unmatched_findings,
)
from bayesrel.reporting.findings._changes import change_findings, since_findings
from bayesrel.reporting.findings._checks import misfits, verdict
from bayesrel.reporting.findings._experts import disagreement_findings, hearing_findings, weight_findings
from bayesrel.reporting.findings._fit import outside_knowledge
from bayesrel.reporting.findings._forecasts import (
    backtest_findings,
    failures_range,
    failures_text,
    pm_findings,
    service_findings,
    wearing_modes,
)
from bayesrel.reporting.findings._plans import doubt_findings, scope_findings
from bayesrel.reporting.findings._replacements import replacement_findings

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._analysis import Analysis
    from bayesrel.decisions.forecasting._forecast import Forecast

_FEW_FAILURES, _MOST_NAMED = 10, 3
_NOTABLE_CHANCE, _NOTABLE_RATIO, _NOTABLE_SHIFT = 0.1, 1.2, 1.5
_LARGE_SHARE = 0.25
_NOTABLE_DRIFT = 0.3  # the sd of the log of a level, over the record
_WORTH_HAVING = 0.1  # the share of the age that a repair takes away
# The verdicts on worsening that a forecast goes against, by whether its MTBF is above the average so far.
_AGAINST_TREND = {True: (Certainty.LIKELY, Certainty.YES), False: (Certainty.UNLIKELY, Certainty.NO)}


class Answers:
    """An analysis in words. Each method gives the sentences under one question."""

    def __init__(self, analysis: "Analysis") -> None:
        assert isinstance(analysis.data, History)
        self.analysis, self.history, self.fit = analysis, analysis.data, analysis.fit
        self.fit = self.fit if isinstance(self.fit, Fit) else None
        assert analysis.ensemble is not None
        self.ensemble = analysis.ensemble

    def by_question(self) -> dict[str, list[str]]:
        return {
            "Is it getting worse, and do repairs help?" if self.history.is_log else "Does it wear out?": self.ageing(),
            "How often does it fail, and what lies ahead?": self.ahead(),
            "What should we do?": [*self.advice(), *self._replacements(), *self._parts()],
            **({"What has changed?": changed} if (changed := self.changes()) else {}),
            "How far can this be trusted?": self.trust(),
        }

    def time(self, value: float, digits: int | None = None) -> str:
        return duration(value, self.history.time_unit, digits)

    def missing(self, part: str, what: str) -> str:
        reason = self.analysis.skipped.get(part, "it could not be made.")
        return f"There is no {what}{'.' if reason[:1].isupper() else ':'} {reason}"

    def _chance(self, chance_in: Callable[[Ensemble], float]) -> str:
        """Give a verdict with its probability; and that without the experts, where they make the difference."""
        chance, record_alone = chance_in(self.ensemble), self.analysis.record_alone
        answer = f"{verdict(chance)} ({percent(chance)})"
        alone = chance_in(record_alone.ensemble) if record_alone and record_alone.ensemble else math.nan
        if abs(chance - alone) > _NOTABLE_CHANCE or (alone >= 0 and certainty(alone) is not certainty(chance)):
            return f"{answer}, but that leans on {self._aid()}: the record alone gives {percent(alone)}."
        return f"{answer}."

    def _aid(self) -> str:
        record_alone = self.analysis.record_alone
        return outside_knowledge(record_alone.left_out) if record_alone else "your priors"

    @property
    def _wearing_modes(self) -> list[str]:
        return [] if self.analysis.modes is None else wearing_modes(self.analysis.modes.modes)

    def ageing(self) -> list[str]:
        chance, found = self.analysis.answers["probability_worsening"], []
        if not self.history.failures:
            found.append("With no failures, the record cannot tell.")
        elif self.history.is_log and chance >= 0:
            trend = {
                Certainty.YES: "Failures are coming faster as time goes on",
                Certainty.LIKELY: "Failures are probably coming faster as time goes on",
                Certainty.UNCLEAR: "The record shows no clear trend",
                Certainty.UNLIKELY: "Failures are probably growing rarer",
                Certainty.NO: "Failures are growing rarer",
            }[certainty(chance)]
            found.append(f"{trend}: the chance that it is getting worse is {percent(chance)}.")
        elif self.history.has_only_totals:
            found.append(
                "The record cannot tell. Each system has only one count, so a change with age looks just like a "
                "difference between systems. Give counts by period, or the times of the failures."
            )
        if not ((self.history.failures and not self.history.has_only_totals) or self.analysis.record_alone):
            return found
        wear = self._chance(Ensemble.chance_of_wear)
        if not self.history.is_log:
            return [*found, f"Does the risk of failing rise with age? {wear}"]
        found.append(f"A separate matter is whether age itself is the cause of failures. {wear}")
        if self.ensemble.chance_of_wear() >= _NOTABLE_CHANCE and _repairs_help(self.ensemble) >= 0:
            found.append(f"If it is, does a repair make it younger? {self._chance(_repairs_help)}")
        return [*found, *self._shift()]

    def _shift(self) -> list[str]:
        if not any(state.likelihood.model.drift for state in self.ensemble.every_state):
            return []
        chance = self.ensemble.probability_that(_chance_of_drifting)
        if chance < 0.5 and self.history.failures < _FEW_FAILURES:  # so few could not show it
            return []
        said = f"Does its level rise and fall, for reasons other than age? {verdict(chance)} ({percent(chance)})."
        said += " So a trend need not go on." if chance >= 0.5 else ""
        shift = latest_shift(self.history) if chance >= 0.5 else None
        if shift is None or 1 / _NOTABLE_SHIFT < shift.ratio < _NOTABLE_SHIFT:
            return [said]
        change = f"rose to {number(shift.ratio, 2)} times" if shift.ratio > 1 else f"fell to {percent(shift.ratio)} of"
        return [
            f"{said} The clearest change was about {self.time(shift.ago, 2)} ago, when it {change} what it had been."
        ]

    def ahead(self) -> list[str]:
        forecast, found = self.analysis.forecast, [*self._now(), *service_findings(self.history)]
        if forecast is None:
            return [*found, self.missing("forecast", "forecast")]
        found += [self._outlook(forecast), *pm_findings(forecast, self.time)]
        if forecast.fleet["failures_high"] == math.inf or (ranking := self.analysis.ranking) is None:
            return found
        found += [*season_findings(forecast), *cost_findings(forecast), *major_repair_findings(forecast)]
        return [
            *found,
            *self._worst_systems(forecast, ranking),
            *self._worst_modes(ranking),
            *unmatched_findings(self.history),
        ]

    def _outlook(self, forecast: "Forecast", is_planned: bool = False) -> str:
        """Say how many failures to expect. Spares are for the course that is advised, and for no other."""
        fleet, count = forecast.fleet, int(forecast.systems.get("units", np.ones(len(forecast.systems))).sum())
        who = f" among the {count:,} {'units' if 'units' in forecast.systems else 'systems'}" if count > 1 else ""
        if count > 1 and ("units" in forecast.systems or self.history.retired):
            who += " in service"
        mean, stock, plan = fleet["expected_failures"], fleet["spares"]["95%"], self.analysis.plan
        expected = (
            f"about {roughly(mean, 3 if mean >= 100 else 2)}"
            if mean < math.inf
            else failures_text(fleet, fleet["median_failures"])
        )
        if mean < math.inf and forecast.has_long_tail:
            expected = f"about {fleet['median_failures']:,.0f} (a long tail lifts the mean to {roughly(mean)})"
        course = "this plan" if is_planned else forecast.plan or ("no PM" if plan else "")
        said = (
            f"Over the next {self._horizon(forecast)}{f', with {course},' if course else ''} expect {expected} "
            f"failure{'' if expected == 'about 1' else 's'}{who}, with 9 chances in 10 of {failures_range(fleet)}."
        )
        if not is_planned and (self.analysis.forecast_with_plan or (plan and plan.advised and not self.history.is_log)):
            return said
        if forecast.has_mixed_modes or (self.analysis.question and self.analysis.question.parts):
            return said
        if stock == math.inf:
            return f"{said} That is too many to work out a stock of spares."
        return f"{said} A stock of {counted(stock, 'spare')} lasts 19 times in 20."

    def _horizon(self, forecast: "Forecast") -> str:
        is_by_days = forecast.request.is_on_calendar and self.history.meters
        return span_in_words(forecast.horizon, self.history) if is_by_days else self.time(forecast.horizon, 6)

    def _now(self) -> list[str]:
        answers, history = self.analysis.answers, self.history
        if history.fails_once:
            if (forecast := self.analysis.forecast) is None or not history.failures:
                return []
            low, middle, high = forecast.new_system[
                ["time_to_failure_low", "median_time_to_failure", "time_to_failure_high"]
            ]
            return [f"A new unit lasts about {self.time(middle)} {_likely(low, high)}."] if high < math.inf else []
        if not history.failures:
            return [f"It has run for {self.time(history.exposure)} in all without a failure."]
        usual = history.exposure / history.failures
        average = f"The average so far is one in {self.time(usual)}."
        if not 0 < answers["present_mtbf"] < math.inf:
            return [average]
        low, high = answers["present_mtbf_low"], answers["present_mtbf_high"]
        bounds = f" {_likely(low, high)}" if low > 0 and high < 100 * answers["present_mtbf"] else ""
        worsening, is_above_average = answers["probability_worsening"], answers["present_mtbf"] > usual
        if history.is_log and worsening >= 0 and certainty(worsening) in _AGAINST_TREND[is_above_average]:
            average += " The forecast departs from the whole record's trend, as it goes by how things stand now."
        who = f"a system{' in service' if history.retired else ''}" if len(history.systems) > 1 else "it"
        return [
            f"In the time ahead, {who} will fail about once in {self.time(answers['present_mtbf'])}{bounds}. {average}"
        ]

    def _worst_systems(self, forecast: "Forecast", ranking: Ranking) -> list[str]:
        found, systems = [], ranking.systems
        if len(systems) > 1 and "units" not in forecast.systems and self.history.failures:
            is_priced = (
                systems["expected_cost"].notna().all() and forecast.tariff is not None and forecast.tariff.is_on_record
            )
            ahead = systems["expected_cost" if is_priced else "expected_failures"]
            worst = listing(f"{name} ({roughly(amount)})" for name, amount in ahead.nlargest(_MOST_NAMED).items())
            if ahead.max() > _NOTABLE_RATIO * ahead.median():
                found.append(f"The systems with the most {'cost' if is_priced else 'failures'} to come are {worst}.")
            shares = systems["past_cost"] / systems["past_cost"].sum()
            if is_priced and shares.max() > max(_LARGE_SHARE, _NOTABLE_SHIFT / len(shares)):
                found.append(f"{shares.idxmax()} has had {shares.max():.0%} of what those in service have cost so far.")
            found = [" ".join(found) or "No system stands out."]
        if len(worsened := worsened_systems(forecast).head(_MOST_NAMED)):
            named = listing(f"{name} ({number(ratio, 2)} times its past rate)" for name, ratio in worsened.items())
            found.append(f"Lately much worse: {named}.")
        return found

    def _worst_modes(self, ranking: Ranking) -> list[str]:
        found = []
        if len(modes := ranking.modes):
            by = "expected_cost" if modes["expected_cost"].notna().all() else "expected_failures"
            shares, wearing = (modes[by] / modes[by].sum()).head(_MOST_NAMED), self._wearing_modes
            worst = listing(f"{name} ({share:.0%})" for name, share in shares.items())
            helped = f" PM can help against {listing(wearing)}." if wearing else " No mode clearly wears out."
            what = "the cost" if by == "expected_cost" else "them"
            helped = helped if self.ensemble.follows_modes else ""
            found.append(f"The modes with the largest share of {what} are {worst}.{helped}")
        return found

    def advice(self) -> list[str]:
        if (plan := self.analysis.plan) is None:
            return [self.missing("plan", "plan for preventive maintenance (PM)")]
        advice, ahead = Advice(plan), self.analysis.forecast_with_plan
        money, saving = advice.money(), plan.policies["saving"].iloc[0]
        if not money and plan.advised and 0 < saving < 1:
            money = f"That saves {percent(saving)} of the cost of running to failure."
        found = [f"{advice.course()} {advice.due()}", f"{money} {advice.chance() if plan.advised else ''}"]
        found += [self._outlook(ahead, is_planned=True)] if ahead else []
        if plan.advised and self.history.fails_once and self.analysis.horizon and len(plan.due):
            units = plan.costs.state.likelihood.system_units[plan.ensemble.advised[:-1]]
            due = int(units[plan.due["due_in"] < self.analysis.horizon].sum())
            span = self.time(self.analysis.horizon, 6)
            found.append(f"Within {span}, that takes {counted(due, 'new unit')}, besides those for failures.")
        return [line.strip() for line in (*found, *advice.alternatives(), *scope_findings(plan)) if line.strip()]

    def _replacements(self) -> list[str]:
        if (found := self.analysis.replacement) is None:
            return (
                [self.missing("replacement", "decision to replace")] if "replacement" in self.analysis.skipped else []
            )
        lines = [question_and_answer(line)[1] for line in replacement_findings(found)]
        if self.analysis.forecast_with_plan and found.to_replacement.notna().any():
            lines.append("These decisions take PM to go on as it is done today, and not as the plan has it.")
        if (found.actions_now != "keep").any():
            lines.append("The forecast, the budget and the PM that is due are for the systems as they are.")
        return lines

    def _parts(self) -> list[str]:
        return (
            [self.missing("parts", "order for parts")]
            if "parts" in self.analysis.skipped
            else part_findings(self.analysis.parts)
        )

    def changes(self) -> list[str]:
        found = since_findings(since, self.analysis) if (since := self.analysis.since) else []
        found += [self.missing("since", "comparison with the earlier day")] if "since" in self.analysis.skipped else []
        return [*found, *change_findings(self.analysis.changes)]

    def trust(self) -> list[str]:
        failures, found = self.history.failures, list[str]()
        amount = f"only {counted(failures, 'failure')}" if failures < _FEW_FAILURES else counted(failures, "failure")
        found += [f"The record has {amount if failures else 'no failures'}.", self._sources(), *self._on_experts()]
        if any(warning.code == "not-converged" for warning in self.ensemble.warnings):
            found.append("The calculation did not settle, so every figure here is rough.")
        if self.fit is not None and failures and self._rests_on_one_fit and misfits(p_values(self.fit)):
            found.append(
                "The record does not look quite like what the likeliest model would make, so lean on the ranges."
            )
        if (tested := self.analysis.backtest) is not None:
            found.append(question_and_answer(backtest_findings(tested)[0])[1])
        elif self.history.is_log:
            found.append(self.missing("backtest", "test of earlier forecasts on this record"))
        found += (
            [question_and_answer(line)[1] for line in doubt_findings(self.analysis.plan)] if self.analysis.plan else []
        )
        return found

    def _on_experts(self) -> list[str]:
        """Say who disagrees, whom the record favours, and what their word is worth."""
        hearing, prior_set = self.analysis.hearing, self.analysis.prior_set
        found = disagreement_findings(pooled(prior_set.panel, Pooling())) if prior_set.panel.statements else []
        weights = {
            str(quantity): {row.expert: {"prior": row.before, "posterior": row.after} for row in rows.itertuples()}
            for quantity, rows in hearing.opinions.dropna(subset="after").groupby("quantity", sort=False)
            if len(hearing.opinions) > 1
        }
        if weights:
            found.append(" ".join(question_and_answer(weight_findings(weights)[0])))
        return [*found, *(question_and_answer(line)[1] for line in hearing_findings(hearing, self.history.failures))]

    @property
    def _rests_on_one_fit(self) -> bool:
        return next(iter(self.ensemble.weights.values())) > 0.5

    def _sources(self) -> str:
        """Say where each answer comes from: the record, the experts or the default prior."""
        analysis, record_alone = self.analysis, self.analysis.record_alone
        if not self.history.failures and record_alone is None:
            return (
                "So the figures rest on the default prior, which supposes lives about as long as the time watched. "
                f"Do not plan on them: add what you know, with {option('experts')} or {option('priors')}."
            )
        parts = ["The trend comes from the record alone."] if self.history.is_log and self.history.failures > 0 else []
        what = "The other answers" if parts else "The answers"
        says_little = self.history.failures < _FEW_FAILURES or self.history.has_only_totals
        in_part = ", and in part from the default prior" if says_little else ""
        if record_alone is None or record_alone.forecast is None or analysis.forecast is None:
            parts.append(f"{what} come from the record{in_part}.")
        else:
            ours, alone = (forecast.fleet for forecast in (analysis.forecast, record_alone.forecast))
            moved = (
                not 1 / _NOTABLE_RATIO < (ours["median_failures"] + 1) / (alone["median_failures"] + 1) < _NOTABLE_RATIO
            )
            said = f"the record alone would expect {failures_range(alone)} failures"
            if (plan := analysis.plan) and (unaided := record_alone.plan):
                rule = unaided.setting and f"to {Advice(unaided).rule(unaided.policy, unaided.setting)}"
                said += f", and advise {rule or 'no PM'}"
                settings = sorted(each.setting or math.inf for each in (plan, unaided))
                moved |= settings[1] > _NOTABLE_RATIO * settings[0]
            how = "lean on" if moved or not self.history.failures else "come from the record, and a little from"
            parts.append(f"{what} {how} {self._aid()}: {said}.")
        return " ".join(parts)


def _likely(low: float, high: float) -> str:
    return f"(9 chances in 10: {roughly(low)} to {roughly(high)})"


def _repairs_help(ensemble: Ensemble) -> float:
    """Return the probability that a repair takes away some of the age, given wear; NaN if no model lets it."""

    def wears_and_helps(state: ForecastState) -> float:
        kept, renewed = state.likelihood.kept_and_chance(0, state.theta)
        return float((state.likelihood.wears(state.theta) & (1 - kept * (1 - renewed) > _WORTH_HAVING)).mean())

    if not any(state.likelihood.effects[0].takes_a_share for state in ensemble.every_state):
        return math.nan
    return ensemble.probability_that(wears_and_helps) / max(ensemble.chance_of_wear(), 1e-12)


def _chance_of_drifting(state: ForecastState) -> float:
    """Return the probability that a level drifts enough to notice. Each failure moves its log by about the drift."""
    likelihood = state.likelihood
    if not likelihood.model.drift:
        return 0.0
    steps = likelihood.history.failures / (1 if likelihood.rules.shares_level else len(likelihood.systems))
    return float((likelihood.value("drift", state.theta) * math.sqrt(steps) > _NOTABLE_DRIFT).mean())
