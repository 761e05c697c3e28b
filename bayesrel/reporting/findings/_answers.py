"""The answers of an analysis of failures, in a maintenance manager's words and the user's unit."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel._spelling import command, option
from bayesrel._text import counted, listing, number, percent
from bayesrel.assessment._p_values import p_values
from bayesrel.assessment._sensitivity import WEARS_OUT, Certainty, certainty, conclusions
from bayesrel.data._history import History
from bayesrel.data._spans import LifeTable
from bayesrel.decisions.ensemble._auto import CONSTANT
from bayesrel.inference._cautions import mostly_prior
from bayesrel.inference._fit import Fit, first_life_draws, repairs_of, with_priors
from bayesrel.reporting._page import question_and_answer
from bayesrel.reporting.findings._checks import misfits, verdict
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

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._analysis import Analysis
    from bayesrel.decisions.forecasting._forecast import Forecast
    from bayesrel.decisions.maintenance._plan import Plan

_FEW_FAILURES, _MOST_NAMED = 10, 3
_NOTABLE_CHANCE, _NOTABLE_RATIO = 0.1, 1.2
_REPAIR_HELPS = "repair helps"


class Answers:
    """Each method gives the sentences under one question."""

    def __init__(self, analysis: "Analysis") -> None:
        assert isinstance(analysis.data, History)
        self.analysis, self.history, self.fit = analysis, analysis.data, analysis.fit
        self.fit = self.fit if isinstance(self.fit, Fit) else None
        self.unit = self.history.time_unit or "time units"
        self.is_log = self.history.layout == "events"

    def by_question(self) -> dict[str, list[str]]:
        return {
            "Is it getting worse, and do repairs help?" if self.is_log else "Does it wear out?": self.ageing(),
            "How often does it fail, and what lies ahead?": self.ahead(),
            "What should we do?": self.advice(),
            "How far can this be trusted?": self.trust(),
        }

    def time(self, value: float, digits: int | None = None) -> str:
        figure = _roughly(value, digits or (3 if value >= 10 else 2))
        return f"{figure} {self.unit.removesuffix('s') if figure == '1' else self.unit}"

    def missing(self, part: str, what: str) -> str:
        reason = self.analysis.skipped.get(part, "it could not be made.")
        return f"There is no {what}{'.' if reason[:1].isupper() else ':'} {reason}"

    def _chance(self, conclusion: str) -> str:
        """A verdict with its probability; and that without the experts, where they make the difference."""
        assert self.fit is not None
        chance, record_alone = _chance_of(self.fit, conclusion), self.analysis.record_alone
        answer = f"{verdict(chance)} ({percent(chance)})"
        alone = _chance_of(record_alone.fit, conclusion) if record_alone and record_alone.fit else math.nan
        if abs(chance - alone) > _NOTABLE_CHANCE or (alone >= 0 and certainty(alone) is not certainty(chance)):
            return f"{answer}, but that leans on {self._aid()}: the record alone gives {percent(alone)}."
        return f"{answer}."

    def _aid(self) -> str:
        record_alone = self.analysis.record_alone
        return outside_knowledge(record_alone.left_out) if record_alone else "your priors"

    @property
    def _wearing_modes(self) -> list[str]:
        return [] if self.analysis.modes is None else wearing_modes(self.analysis.modes.modes)

    @property
    def _follows_modes(self) -> bool:
        return self.analysis.modes is not None and self.analysis.forecast is self.analysis.modes

    @property
    def _has_only_totals(self) -> bool:
        """Whether no system has more than one count, so that none can show a trend."""
        return self.history.layout == "counts" and bool(np.bincount(self.history.intervals.system).max() == 1)

    def ageing(self) -> list[str]:
        chance, found = self.analysis.answers["probability_worsening"], []
        if not self.history.failures:
            found.append("With no failures, the record cannot tell.")
        elif self.is_log and chance >= 0:
            trend = {
                Certainty.YES: "Failures are coming faster as time goes on",
                Certainty.LIKELY: "Failures are probably coming faster as time goes on",
                Certainty.UNCLEAR: "The record shows no clear trend",
                Certainty.UNLIKELY: "Failures are probably growing rarer",
                Certainty.NO: "Failures are growing rarer",
            }[certainty(chance)]
            found.append(f"{trend}: the chance that it is getting worse is {percent(chance)}.")
        elif self._has_only_totals:
            found.append(
                "The record cannot tell. Each system has only one count, so a change with age looks just like a "
                "difference between systems. Give counts by period, or the times of the failures."
            )
        if self.fit is None or not (
            (self.history.failures and not self._has_only_totals) or self.analysis.record_alone
        ):
            return found
        if self._follows_modes:
            return [
                f"Yes, by {listing(self._wearing_modes)}. One law for all the failures could hide that, so the "
                "forecast and any plan follow each mode by itself."
            ]
        if not self.is_log:
            return [*found, f"Does the risk of failing rise with age? {self._chance(WEARS_OUT)}"]
        found.append(
            f"A separate matter is whether it wears between one repair and the next. {self._chance(WEARS_OUT)}"
        )
        if _REPAIR_HELPS in conclusions(self.fit):
            found.append(f"Does a repair leave it better than just before it failed? {self._chance(_REPAIR_HELPS)}")
        return found

    def ahead(self) -> list[str]:
        forecast, found = self.analysis.forecast, [*service_findings(self.history), *self._now()]
        if forecast is None:
            return [*found, self.missing("forecast", "forecast")]
        fleet, count = forecast.fleet, int(forecast.systems.get("units", np.ones(len(forecast.systems))).sum())
        who = f" among the {count:,} {'units' if 'units' in forecast.systems else 'systems'}" if count > 1 else ""
        if count > 1 and ("units" in forecast.systems or self.history.retired):
            who += " in service"
        usual, stock = (
            fleet["expected_failures" if fleet["mean_is_stable"] else "median_failures"],
            fleet["spares"]["95%"],
        )
        with_pm = f", with {forecast.plan or 'no PM'}," if forecast.plan or self.analysis.plan else ""
        expected = (
            f"about {_roughly(usual, 3 if usual >= 100 else 2)}" if usual < math.inf else failures_text(fleet, usual)
        )
        spares = (
            f"A stock of {counted(stock, 'spare')} lasts 19 times in 20."
            if stock < math.inf
            else "That is too many to work out a stock of spares."
        )
        found.append(
            f"Over the next {self.time(forecast.horizon, 6)}{with_pm} expect {expected} failures{who}, "
            f"with 9 chances in 10 of {failures_range(fleet)}. {spares}"
        )
        found += pm_findings(forecast, self.time)
        if fleet["failures_high"] == math.inf:
            return found
        return [*found, *self._cost(forecast, usual), *self._worst(forecast)]

    def _now(self) -> list[str]:
        answers, history = self.analysis.answers, self.history
        if history.layout == "lives" and self.fit is not None:
            low, middle, high = np.quantile(first_life_draws(self.fit, 10, ())["b10"], [0.05, 0.5, 0.95])
            return [f"One new unit in ten fails by about {self.time(middle)} {_likely(low, high)}."]
        if not history.failures:
            return [f"It has run for {self.time(history.exposure)} in all without a failure."]
        average = f"The average so far is one in {self.time(history.exposure / history.failures)}."
        if not 0 < answers["present_mtbf"] < math.inf:
            return [average]
        low, high = answers["present_mtbf_low"], answers["present_mtbf_high"]
        bounds = f" {_likely(low, high)}" if low > 0 and high < 100 * answers["present_mtbf"] else ""
        who = f"a system{' in service' if history.retired else ''}" if len(history.systems) > 1 else "it"
        return [f"Right now {who} fails about once in {self.time(answers['present_mtbf'])}{bounds}. {average}"]

    def _cost(self, forecast: "Forecast", usual: float) -> list[str]:
        fleet, prices = forecast.fleet, self.analysis.plan and self.analysis.plan.costs.prices
        if prices and "failure" not in prices.from_record:
            low, high = (_roughly(prices.failure * fleet[f"failures_{end}"]) for end in ("low", "high"))
            return [
                f"At {number(prices.failure)} a failure, they will cost about {_roughly(prices.failure * usual)} "
                f"({low} to {high})."
            ]
        if "expected_cost" not in fleet:
            return []
        bounds = f"{_roughly(fleet['cost_low'])} to {_roughly(fleet['cost_high'])}"
        return [f"At the costs on record, that comes to about {_roughly(fleet['expected_cost'])} ({bounds})."]

    def _worst(self, forecast: "Forecast") -> list[str]:
        found, counts = [], forecast.systems["expected_failures"]
        if len(counts) > 1 and "units" not in forecast.systems and self.history.failures:
            worst = listing(f"{name} ({number(count, 2)})" for name, count in counts.nlargest(_MOST_NAMED).items())
            stands_out = counts.max() > _NOTABLE_RATIO * counts.median()
            found.append(
                f"The systems with the most failures to come are {worst}." if stands_out else "No system stands out."
            )
        if (split := self.analysis.modes) is not None:
            shares = split.modes["expected_failures"] / split.modes["expected_failures"].sum()
            wearing = self._wearing_modes
            worst = listing(f"{name} ({share:.0%})" for name, share in shares.head(_MOST_NAMED).items())
            helped = f"PM can help against {listing(wearing)}." if wearing else "No mode clearly wears out."
            found.append(f"The modes with the largest share of them are {worst}. {helped}")
        elif "modes" in self.analysis.skipped:
            found.append(self.missing("modes", "split by failure mode"))
        return found

    def advice(self) -> list[str]:
        if (plan := self.analysis.plan) is None:
            return [self.missing("plan", "plan for preventive maintenance (PM)")]
        assumed = (
            [f"This takes a PM to leave it as good as new. If it does less, say so with {option('pm')}."]
            if self.analysis.assumes_perfect_pm
            else []
        ) + scope_findings(plan)
        if plan.setting is None:
            by_mode = (
                f"That takes all failures together, which can hide the wear of {listing(self._wearing_modes)}. "
                f"{command('optimize')} with {option('modes', True)} plans for each mode."
            )
            return [
                "Run it until it fails: at these costs, no preventive maintenance (PM) saves more than it costs.",
                *([by_mode] if self._wearing_modes and not self._follows_modes else []),
                *assumed,
            ]
        rule = f"Do preventive maintenance (PM) every {self.time(plan.setting)}."
        rule = rule if self.history.layout != "lives" else f"Replace each unit at the age of {self.time(plan.setting)}."
        return [f"{rule} {self._due(plan)}".strip(), self._saving(plan), *assumed]

    def _due(self, plan: "Plan") -> str:
        if not len(due := plan.due):
            return ""
        is_one, overdue = len(due) == 1, due.index[due["due_in"] <= 0]
        if len(overdue) == len(due) and self.history.layout != "lives" and not self.history.pm_count:
            return f"The first is due now{', on every system' if not is_one else ''}."
        if len(overdue):
            return "It is due now." if is_one else f"It is due now for {self._named(overdue)}; the table has each one."
        name = due["due_in"].idxmin()
        when = f"in {self.time(due.at[name, 'due_in'])}"
        when += f", on {due.at[name, 'due_date']}" if due.loc[name].get("due_date") else ""
        return f"The next is due {when}." if is_one else f"{name} is due first, {when}; the table has the others."

    def _named(self, systems: pd.Index) -> str:
        """A row of lives may stand for many units."""
        if not isinstance(self.history, LifeTable):
            return listing(systems)
        return counted(int(self.history.events.count[pd.Index(self.history.systems).isin(systems)].sum()), "unit")

    def _saving(self, plan: "Plan") -> str:
        over, best = plan.costs.horizon, plan.policies.iloc[0]
        if not plan.policies["mean_is_stable"].all() or not math.isfinite(plan.run_to_failure_cost_rate):
            best, unattended = plan.policies["median"].iloc[:2]
            amounts, typical = (best, unattended), "typically "
        else:
            amounts, typical = (plan.cost_rate, plan.run_to_failure_cost_rate), ""
        scale, span = (
            (over, f"Over the next {self.time(over)}")
            if over < math.inf
            else (1.0, f"Per {self.unit.removesuffix('s')}")
        )
        discount = plan.costs.prices.discount
        scale = -math.expm1(-discount * scale) / discount if discount and over < math.inf else scale
        who = "each unit" if self.history.layout == "lives" else "each system" if len(plan.due) > 1 else "it"
        saving = f", a saving of {1 - amounts[0] / amounts[1]:.0%}" if amounts[0] < amounts[1] else ""
        return (
            f"{span}, {who} then {typical}costs {_roughly(amounts[0] * scale)}, "
            f"against {_roughly(amounts[1] * scale)} with no PM{saving}. {_chance_of_paying(plan)}"
        )

    def trust(self) -> list[str]:
        failures, found = self.history.failures, list[str]()
        amount = f"only {counted(failures, 'failure')}" if failures < _FEW_FAILURES else counted(failures, "failure")
        found += [f"The record has {amount if failures else 'no failures'}.", self._sources()]
        if self.fit is not None and not self.fit.diagnostics.converged:
            found.append("The calculation did not settle, so every figure here is rough.")
        if self.fit is not None and failures and not self._follows_modes and misfits(p_values(self.fit)):
            found.append("The record does not look quite like what the main model would make, so lean on the ranges.")
        if (tested := self.analysis.backtest) is not None:
            found.append(question_and_answer(backtest_findings(tested)[0])[1])
        elif self.is_log:
            found.append(self.missing("backtest", "test of earlier forecasts on this record"))
        found += (
            [question_and_answer(line)[1] for line in doubt_findings(self.analysis.plan)] if self.analysis.plan else []
        )
        return found

    def _sources(self) -> str:
        """Say where each answer comes from: the record, the experts or the default prior."""
        analysis, record_alone = self.analysis, self.analysis.record_alone
        if not self.history.failures and record_alone is None:
            return (
                "So the figures rest on the default prior, which supposes lives about as long as the time watched. "
                f"Do not plan on them: add what you know, with {option('experts')} or {option('priors')}."
            )
        parts = ["The trend comes from the record alone."] if self.is_log and self.history.failures > 0 else []
        if self.fit is not None and not self._has_only_totals:
            parts += self._sources_of_fit(self.fit)
        what = "The rate, the forecast and the plan" if analysis.plan else "The rate and the forecast"
        says_little = self.history.failures < _FEW_FAILURES or self._has_only_totals
        in_part = ", and in part from the default prior" if says_little else ""
        if record_alone is None or record_alone.forecast is None or analysis.forecast is None:
            parts.append(f"{what} come from the record{in_part}.")
        else:
            ours, alone = (forecast.fleet for forecast in (analysis.forecast, record_alone.forecast))
            moved = (
                not 1 / _NOTABLE_RATIO < (ours["median_failures"] + 1) / (alone["median_failures"] + 1) < _NOTABLE_RATIO
            )
            how = "lean on" if moved or not self.history.failures else "come from the record, and a little from"
            parts.append(f"{what} {how} {self._aid()}: the record alone would expect {failures_range(alone)} failures.")
        return " ".join(parts)

    def _sources_of_fit(self, fit: Fit) -> list[str]:
        posterior, likelihood = with_priors(fit).posterior, repairs_of(fit)
        unmoved = {*mostly_prior(posterior, fit.sample.values), *fit.fixed}
        repair = [name for name, slot in likelihood.slots.items() if slot in likelihood.effect_slots[0]]
        topics: dict[str, list[str]] = {}
        for topic, conclusion, names in (("wear", WEARS_OUT, ["shape"]), ("repairs", _REPAIR_HELPS, repair)):
            if not names:
                continue
            is_told, record_alone = names[0] in posterior.prior_set.quantities, self.analysis.record_alone
            gap = (
                abs(_chance_of(fit, conclusion) - _chance_of(record_alone.fit, conclusion))
                if record_alone and record_alone.fit
                else 0
            )
            source = "the record"
            if names[0] in unmoved or (is_told and gap > _NOTABLE_CHANCE):
                source = f"{self._aid() if is_told else 'the default prior'}, more than from the record"
            topics.setdefault(source, []).append(topic)
        return [
            f"What is said of {' and of '.join(subjects)} comes from {source}." for source, subjects in topics.items()
        ]


def _chance_of_paying(plan: "Plan") -> str:
    parts = [f"The chance that it pays is {percent(plan.probability_better)}"]
    if ageless := plan.costs.ensemble.weights.get(CONSTANT):
        parts.append(f", and can be at most {1 - ageless:.0%}, as we always allow that it may not age at all")
    if certainty(plan.probability_better) not in (Certainty.LIKELY, Certainty.YES):
        parts.append(". What it may save outweighs what it may waste")
    return "".join(parts) + "."


def _roughly(value: float, digits: int = 2) -> str:
    """Rounded in its whole part too, since an estimate's last digits mean nothing."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1e3 <= rounded < 1e15 and rounded.is_integer() else number(rounded, digits)


def _likely(low: float, high: float) -> str:
    return f"(9 chances in 10: {_roughly(low)} to {_roughly(high)})"


def _chance_of(fit: Fit, conclusion: str) -> float:
    return float(conclusions(fit).get(conclusion, np.full(1, np.nan)).mean())
