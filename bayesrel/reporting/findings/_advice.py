"""What a plan advises, in a manager's words. The plan's own page and that of an analysis both say it so."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayesrel._spelling import option
from bayesrel._text import counted, listing, number, percent, rough_percent
from bayesrel.assessment._sensitivity import Certainty, certainty
from bayesrel.decisions.ensemble._policies import BY_THE_CLOCK, RENEWAL_APPROXIMATION, limits_intensity
from bayesrel.decisions.maintenance._practice import WORTH_A_CHANGE

if TYPE_CHECKING:
    from bayesrel.decisions.maintenance._plan import Plan
    from bayesrel.decisions.maintenance._practice import Budget

_WORTH_A_MENTION = 0.03  # what a rule that needs the virtual age must save beyond the advised one
_CLOSE_CALL = 0.05
_HEAVY = 1.3  # times the usual bill for PM
_FAR_BEYOND = 2.0  # times the oldest age
_AFTER_ACTION = "do a PM {} after the last failure or PM"
_RULES = {
    "periodic": "do a PM every {}, whatever fails between",
    "interval": _AFTER_ACTION,
    RENEWAL_APPROXIMATION: _AFTER_ACTION,
    "age-limit": "do a PM when the virtual age reaches {}",
    "adaptive": "plan each PM anew after every action, with a delay that is now {}",
}


def roughly(value: float, digits: int = 2) -> str:
    """Round a figure in its whole part too, since an estimate's last digits mean nothing."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1e3 <= rounded < 1e15 and rounded.is_integer() else number(rounded, digits)


def costs_that_agree(budget: "Budget") -> tuple[str, str, str]:
    """Round a plan's cost and today's, to as few digits as keep their difference true; and word that saving too."""
    for digits in range(2, 6):
        cost, today = (float(f"{value:.{digits}g}") for value in (budget.cost, budget.cost_today))
        if abs(today - cost - budget.saving) <= 0.02 * abs(budget.saving):
            break
    return roughly(cost, digits), roughly(today, digits), roughly(today - cost, digits + 1)


def duration(value: float, unit: str | None, digits: int | None = None) -> str:
    figure, unit = roughly(value, digits or (3 if value >= 10 else 2)), unit or "time units"
    return f"{figure} {unit.removesuffix('s') if figure == '1' else unit}"


class Course(NamedTuple):
    """What to do, and what there is to add to that."""

    action: str
    remark: str

    def __str__(self) -> str:
        return f"{self.action} {self.remark}".strip()


class Advice:
    """A plan in words. Each method gives a sentence or two; or nothing, if there is nothing to say."""

    def __init__(self, plan: "Plan") -> None:
        self.plan, self.history, self.state = plan, plan.ensemble.history, plan.costs.state
        self.are_lives = plan.ensemble.is_of_lives

    def time(self, value: float) -> str:
        return duration(value, self.state.time_unit, 3)

    def per_period(self, budget: "Budget") -> str:
        return "a year" if budget.is_a_year else f"for each {self.time(budget.period).removeprefix('1 ')}"

    def rule(self, policy: str, setting: float) -> str:
        if self.are_lives and policy not in ("periodic", "adaptive"):
            return f"replace each unit at the age of {self.time(setting)}, or when it fails"
        if policy == "age-limit" and limits_intensity(self.state):
            return f"do a PM when the failure intensity, given the record so far, reaches {number(setting)}"
        return _RULES[policy].format(self.time(setting) if setting < math.inf else "endless")

    def course(self) -> Course:
        """Say what to do."""
        plan, present = self.plan, self.plan.present_practice
        if present and plan.keeps_present_practice:
            if plan.setting is None and present.saving < -WORTH_A_CHANGE:
                return Course(
                    f"Keep today's PM for now, about every {self.time(present.setting)}.",
                    "It is too early to tell whether it pays, but what it may prevent outweighs what it costs.",
                )
            other = self.rule(plan.policy, plan.setting) if plan.setting else "stop it"
            why = _why_not_worth_it(present.saving, present.probability_better, f"to {other}")
            return Course(f"Keep today's PM, about every {self.time(present.setting)}.", why)
        if plan.setting is None:
            if present is None:
                return Course("Run to failure.", self._why_no_pm())
            return Course(
                f"Cut back today's PM, which comes about every {self.time(present.setting)}.",
                f"{self._why_no_pm()} Stretch the period by steps, and watch: a record cannot show wear that its PM "
                "has always prevented.",
            )
        rule, best = self.rule(plan.policy, plan.setting), plan.policies.iloc[0]
        if not plan.advised and plan.policy != RENEWAL_APPROXIMATION and not self._is_far_off:
            why = _why_not_worth_it(best["saving"], plan.probability_better, f"to {rule}")
            return Course("PM is not advised.", why)
        today = f"Today it is about every {self.time(present.setting)}." if present else ""
        opening = "Nothing is due yet. In time, " + rule if self._is_far_off else rule[0].upper() + rule[1:]
        return Course(f"{opening}.", f"{today}{self._reckoning()}".strip())

    @property
    def _is_far_off(self) -> bool:
        is_a_time = self.plan.policy in BY_THE_CLOCK and self.history is not None
        return is_a_time and (self.plan.setting or 0) > _FAR_BEYOND * self.state.ages.max()

    def _reckoning(self) -> str:
        likelihood = self.state.likelihood
        values = [
            f"{name} = {number(self.state.planner_theta[slot])}"
            for name, slot in likelihood.slots.items()
            if any(slot in slots for slots in likelihood.effect_slots)
        ]
        needs_values = self.plan.policy == "age-limit" and values and self.state.is_uncertain
        return f" It is reckoned with {', '.join(values)}." if needs_values else ""

    def _why_no_pm(self) -> str:
        plan, effect, prices = self.plan, self.state.pm_effect, self.plan.costs.prices
        paying = plan.policies[plan.policies["setting"].notna() & plan.policies.index.isin(BY_THE_CLOCK)]
        if len(paying):
            best = paying.iloc[0]
            return _why_not_worth_it(
                best["saving"], best["probability_better"], f"to {self.rule(best.name, best['setting'])}"
            )
        if self.history and not self.history.failures and plan.ensemble.is_pool:
            return "With no failures, it is too early to tell whether PM pays."
        if self.history and self.history.has_only_totals and plan.ensemble.is_pool:
            return "With one count for each system, the record cannot show the wear that would make PM pay."
        if not (chance := plan.ensemble.chance_of_wear()):
            return "The equipment does not wear out, so PM cannot help."
        if effect is not None and effect.does_nothing and not self.state.likelihood.baseline.is_constant:
            return "A minimal PM changes nothing."
        if certainty(chance) in (Certainty.NO, Certainty.UNLIKELY):
            return f"The equipment probably does not wear out: the chance that it does is {percent(chance)}."
        if chance < 0.5:
            return f"It is not clear that the equipment wears out: the chance that it does is {percent(chance)}."
        if prices.pm >= prices.failure:
            return "A PM is no cheaper than a failure, and does not make up for that."
        return "No setting saves more than the PMs cost."

    def money(self) -> str:
        """Say what the course comes to for all that is in service, beside what is done today."""
        plan, budget = self.plan, self.plan.budget
        if budget is None or not math.isfinite(budget.cost_today):
            return ""
        count = int(self.state.likelihood.system_units[plan.ensemble.advised[:-1]].sum())
        who = f" for the {counted(count, 'unit' if self.are_lives else 'system')}" if count > 1 else ""
        subject = "Once it has settled, that comes" if self.are_lives and budget.pms else "That comes"
        if plan.present_practice and budget.cost == budget.cost_today:
            subject = "Today's PM and failures come"
        elif not budget.pms:
            subject = "Running to failure comes"
        cost, cost_today, saving = costs_that_agree(budget)
        said = f"{subject} to about {cost} {self.per_period(budget)}{who}"
        if budget.pms:
            pms = roughly(budget.pms)
            said += f", with {pms} {'planned replacement' if self.are_lives else 'PM'}{'' if pms == '1' else 's'}"
        if budget.saving <= 0:
            return f"{said}."
        today = "today's PM" if plan.present_practice else "no PM"
        share = percent(budget.saving / budget.cost_today)
        return f"{said}, against {cost_today} with {today}: it saves {saving}, or {share}."

    def chance(self) -> str:
        """Say how likely the plan is to cost less than what is done today."""
        if (present := self.plan.present_practice) and not self.plan.keeps_present_practice:
            said, chance = "It beats today's PM", present.probability_better
        else:
            said, chance = "PM beats running to failure", self.plan.probability_better
        return f"{said} with a probability of {rough_percent(chance)}{': a close call' if _is_even(chance) else ''}."

    def due(self) -> str:
        """Say what is due first; and what that costs, where much is overdue."""
        due, budget = self.plan.due, self.plan.budget
        if not len(due):
            return ""
        if not len(overdue := due[due["due_in"] <= 0].sort_values("overdue_by", ascending=False, kind="stable").index):
            first = due.loc[due.get("due_in_days", due["due_in"]).idxmin()]
            if first["due_in"] == math.inf:
                return "Not before the next failure."
            day = f", on {first['due_date']}" if first.get("due_date") else ""
            who = (
                "The next is due"
                if len(due) == 1
                else "The first unit is due"
                if self.are_lives
                else f"{first.name} is due first,"
            )
            return f"{who} in {self.time(first['due_in'])}{day}."
        if len(due) == 1 and not self.are_lives:
            return "It is due now."
        units = self.state.likelihood.system_units[self.plan.ensemble.advised[:-1]][np.asarray(due["due_in"] <= 0)]
        who = (
            counted(int(units.sum()), "unit")
            if self.are_lives
            else "every system"
            if len(overdue) == len(due)
            else listing(overdue)
        )
        if budget is None or budget.first_pm_bill < _HEAVY * max(budget.pms, 1) * self.plan.costs.prices.pm:
            return f"It is due now for {who}."
        period = "year" if budget.is_a_year else self.time(budget.period)
        usual = roughly(budget.pms * self.plan.costs.prices.pm)
        bill = f"the bill for PM in the first {period} is {roughly(budget.first_pm_bill)}, against a usual {usual}"
        return f"It is due now for {who}. So {bill}."

    def alternatives(self) -> list[str]:
        """Say what a PM that renews would change, and name any finer rule that is worth its trouble."""
        plan, found = self.plan, []
        if renewing := plan.if_renewing:
            then = "PM would still not be advised"
            if renewing.setting:
                saving = percent(renewing.policies["saving"].iloc[0])
                then = f"it would pay to {self.rule(renewing.policy, renewing.setting)}, for a saving of {saving}"
            found.append(
                "The record shows no PM, so this allows for any effect from none to a full renewal. If a PM leaves it "
                f"as new, {then}: say so with {option('pm', 'perfect')}."
            )
        finer = plan.policies[
            plan.policies["setting"].notna() & ~plan.policies.index.isin([*BY_THE_CLOCK, plan.policy])
        ]
        if len(finer) and (gain := 1 - finer["cost_rate"].min() / plan.cost_rate) > _WORTH_A_MENTION:
            best = finer.loc[finer["cost_rate"].idxmin()]
            rule = self.rule(best.name, best["setting"])
            found.append(f"It would save {gain:.0%} more to {rule}; but no meter shows that, so it must be worked out.")
        return found


def _why_not_worth_it(saving: float, chance: float, course: str) -> str:
    if saving < WORTH_A_CHANGE:
        # Rounded up, a saving that falls just short would seem to be enough.
        saved = f"under {percent(WORTH_A_CHANGE)}" if percent(saving) == percent(WORTH_A_CHANGE) else percent(saving)
        return f"It makes little difference {course}: that saves {saved if saving > 0 else 'nothing'}."
    said = f"whether {course}: that saves {percent(saving)} on average, but"
    if _is_even(chance):
        return f"It is a close call {said} is only about as likely to pay as not."
    return f"It is too early to tell {said} its chance of paying is only {rough_percent(chance)}."


def _is_even(chance: float) -> bool:
    """Tell whether a chance is so near a half that another seed could put it on the other side."""
    return abs(chance - 0.5) < _CLOSE_CALL
