"""PM plans in plain words."""

import math
from typing import TYPE_CHECKING

from bayesrel._spelling import option
from bayesrel._text import number, per_unit, percent
from bayesrel.data._calendar import SECONDS_IN, known_unit
from bayesrel.data.failures._history import planned_kinds
from bayesrel.decisions.maintenance._plan import WHICH_MODEL
from bayesrel.reporting._page import Finding
from bayesrel.reporting.findings._advice import Advice, roughly
from bayesrel.reporting.findings._forecasts import service_findings

if TYPE_CHECKING:
    from bayesrel.decisions.maintenance._plan import Plan

_WORTH_ASKING = 0.02
_TOPICS = {
    WHICH_MODEL: "whether and how it ages",
    "mttf": "how long a new one lasts",
    "rate": "how often it fails",
    "growth": "how fast it is changing",
    "drift": "how much its level drifts",
    "log_sd": "how much lives scatter",
    "shape": "how fast it wears",
    "rho": "how much a repair does",
    "p_perfect": "how often a repair renews it",
    "rho_pm": "how much a PM does",
    "p_perfect_pm": "how often a PM renews it",
}


def plan_findings(plan: "Plan") -> list[str]:
    advice = Advice(plan)
    found: list[str] = [Finding("What to do?", str(advice.course()))]
    found += [
        Finding(
            "What does it gain?" if plan.setting else "What does it cost?",
            " ".join(filter(None, [_cost_rates(plan), advice.money()])),
        )
    ]
    if plan.setting is not None and (plan.ensemble.is_uncertain or plan.costs.prices.are_uncertain):
        found.append(Finding("Is it sure to pay?", advice.chance()))
    if len(plan.due):
        found.append(Finding("When is PM due?", advice.due()))
    if plan.setting is not None and plan.costs.prices.pm >= plan.costs.prices.failure:
        found.append("A PM is no cheaper than a failure here, and pays only because it does more than a repair.")
    return [
        *found,
        *advice.alternatives(),
        *scope_findings(plan),
        *doubt_findings(plan),
        *service_findings(plan.ensemble.history),
    ]


def _cost_rates(plan: "Plan") -> str:
    costs, best, present = plan.costs, plan.policies.iloc[0], plan.present_practice
    has_band = costs.ensemble.is_uncertain or costs.prices.are_uncertain
    if plan.cost_rate == math.inf:
        chance = percent(plan.ensemble.chance_of_wear())
        return (
            f"There is a chance of {chance} that it wears out, and the long-run cost would then have no bound. "
            f"To weigh that risk, give a {option('service_life')}."
        )

    def figure(rate: float, digits: int = 4) -> str:
        return f"{1 - rate:.5f}" if costs.prices.are_durations else number(rate, digits)

    ends = sorted([best["low"], best["high"]], reverse=costs.prices.are_durations)
    subject = "No PM" if plan.setting is None else "The best setting" if plan.keeps_present_practice else "It"
    said = f"{subject} costs {figure(plan.cost_rate)} {per_unit(costs.state.time_unit)}"
    said += ", discounted" if costs.prices.discount else ""
    said = f"The availability is {figure(plan.cost_rate)}" if costs.prices.are_durations else said
    said += f" (90% band {figure(ends[0], 3)} to {figure(ends[1], 3)})" if has_band else ""
    if present:
        gain = f": a saving of {present.saving:.0%}" if present.saving > 0 else ""
        return f"{said}, against {figure(present.cost_rate)} with today's PM{gain}."
    if plan.setting is None:
        return f"{said}."
    if plan.run_to_failure_cost_rate == math.inf:
        return f"{said}, while without PM a system that wears out does so without end."
    gain = f": a saving of {percent(best['saving'])}" if best["saving"] > 0 else ""
    return f"{said}, against {figure(plan.run_to_failure_cost_rate)} when run to failure{gain}."


def scope_findings(plan: "Plan") -> list[str]:
    """Say what the plan is for and how it is costed, where that is not plain."""
    state, discount, found = plan.costs.state, plan.costs.prices.discount, []
    if (history := state.history) and not history.fails_once and not history.in_service.any():
        found.append("The plan is for a new system.")
    if (service := min(plan.costs.horizon, plan.unattended_span)) < math.inf:
        what = "Costs are" if plan.costs.horizon < math.inf else "With no PM it never settles, so that cost is"
        span = f"{roughly(service, 3)} {state.time_unit or 'time units'}"
        found.append(f"{what} taken over {span} more of service. For another span, give {option('service_life')}.")
    if history and state.pm_action and len(planned_kinds(history)) > 1:
        found.append(f"The plan is for {history.pm_kinds[state.pm_action - 1]}, with no other kind of PM.")
    as_paid = " Sums of money are given as they will be paid." if plan.budget else ""
    if discount and (unit := state.time_unit and known_unit(state.time_unit)):
        yearly = math.expm1(min(discount * SECONDS_IN["years"] / SECONDS_IN[unit], 700))
        found.append(f"The plan discounts costs by {number(100 * yearly)}% a year.{as_paid}")
    elif discount:
        found.append(f"Discounting halves a cost that is {number(math.log(2) / discount)} units of time away.{as_paid}")
    return found


def doubt_findings(plan: "Plan") -> list[str]:
    """Say what the costs' and the parameters' uncertainty does to the plan."""
    prices, (low, high), found = plan.costs.prices, plan.cost_ratio_range, list[str]()
    if prices.from_record:
        costs = {"failure": f"{roughly(prices.failure, 3)} a failure", "pm": f"{roughly(prices.pm, 3)} a PM"}
        taken = " and ".join(
            "each mode's own" if name == "failure" and prices.by_mode else costs[name] for name in prices.from_record
        )
        found.append(Finding("Which costs?", f"The plan takes the means on record: {taken}."))
    if low >= 0 and (low > 0 or high < math.inf):
        span = f"{number(low, 2)} to {number(high, 2)}"
        span = f"up to {number(high, 2)}" if not low else f"over {number(low, 2)}" if high == math.inf else span
        found.append(
            Finding(
                "What if the costs are off?",
                f"The advice stays within 2% of the best while a failure costs {span} times as much as a PM.",
            )
        )
    if not plan.keeps_present_practice and plan.worth_knowing is not None:
        share, topic = plan.value_of_information / plan.cost_rate, plan.worth_knowing
        if about := _TOPICS.get(topic.partition("[")[0]):
            topic = f"{about}, for {mode.removesuffix(']')}" if (mode := topic.partition("[")[2]) else about
        step = (
            f" The largest part of that is doubt about {topic}: ask an expert about it next."
            if share >= _WORTH_ASKING
            else ""
        )
        found.append(
            Finding(
                "What does not knowing cost?",
                f"Perfect knowledge of the equipment could take {percent(share)} off the plan's cost.{step}",
            )
        )
    return found
