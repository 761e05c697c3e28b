"""PM plans in plain words."""

import math
from typing import TYPE_CHECKING

from bayesrel._spelling import option
from bayesrel._text import listing, number, percent
from bayesrel.data._calendar import SECONDS_IN, known_unit
from bayesrel.data._history import planned_kinds
from bayesrel.decisions.ensemble._policies import RENEWAL_APPROXIMATION, limits_intensity
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._value_of_information import WHICH_MODEL
from bayesrel.reporting._page import Finding
from bayesrel.reporting.findings._forecasts import service_findings

if TYPE_CHECKING:
    from bayesrel.decisions.maintenance._plan import Plan

_WORTH_ASKING = 0.02
_TOPICS = {
    WHICH_MODEL: "whether and how it ages",
    "mttf": "how long a new one lasts",
    "shape": "how fast it wears",
    "rho": "how much a repair does",
    "p_perfect": "how often a repair renews it",
    "rho_pm": "how much a PM does",
    "p_perfect_pm": "how often a PM renews it",
}
_AFTER_ACTION = "Do a PM when {} has passed since the last failure or PM."
_RULES = {
    "periodic": "Do a PM every {}, whatever fails between.",
    "interval": _AFTER_ACTION,
    RENEWAL_APPROXIMATION: _AFTER_ACTION,
    "age-limit": "Do a PM when the virtual age reaches {}.",
    "adaptive": "Plan each PM anew after every action. The delay is now {}.",
}


def plan_findings(plan: "Plan") -> list[str]:
    costs, best = plan.costs, plan.policies.iloc[0]
    band = costs.ensemble.is_uncertain or costs.prices.are_uncertain
    if costs.prices.are_durations:
        figure = f"The availability is {1 - plan.cost_rate:.5f}"
        figure += f" (90% band {1 - best['high']:.5f} to {1 - best['low']:.5f})" if band else ""
        unattended = f"{1 - plan.run_to_failure_cost_rate:.5f}"
    else:
        figure = (
            f"{'Discounted, it' if costs.prices.discount else 'It'} costs {number(plan.cost_rate, 4)} a unit of time"
        )
        figure += f" (90% band {number(best['low'])} to {number(best['high'])})" if band else ""
        unattended = number(plan.run_to_failure_cost_rate, 4)
    closing = [*scope_findings(plan), *doubt_findings(plan), *service_findings(costs.state.history)]
    if plan.setting is None:
        return [Finding("What to do?", f"Run to failure: {_why_not(costs)}."), *_unattended(plan, figure), *closing]
    against = f"against {unattended} when run to failure: a saving of {best['saving']:.0%}"
    if costs.horizon == math.inf and not costs.repair_bounds_age and best["saving"] > 0.999:
        against = "while without PM a system that wears out does so without end"
    found: list[str] = [Finding("What to do?", _rule(plan)), Finding("What does it gain?", f"{figure}, {against}.")]
    if band:
        found.append(
            Finding(
                "Is it sure to pay?",
                f"It beats running to failure with a probability of {percent(plan.probability_better)}.",
            )
        )
    if len(plan.due):
        name, row = plan.due["due_in"].idxmin(), plan.due.loc[plan.due["due_in"].idxmin()]
        when = f"{name} is next, in {number(row['due_in'])}, at the age {number(row['due_at'], 5)}"
        when += f", on {row['due_date']}" if row.get("due_date") else ""
        when += ", beyond the horizon" if row["due_in"] > costs.horizon else ""
        when = when if row["due_in"] < math.inf else "Not before the next failure"
        overdue = plan.due.index[plan.due["overdue"]]
        found.append(
            Finding("When is PM due?", f"{f'PM is overdue for {listing(overdue)}' if len(overdue) else when}.")
        )
    if costs.prices.pm >= costs.prices.failure:
        found.append("A PM is no cheaper than a failure here, and pays only because it does more than a repair.")
    return [*found, *closing]


def scope_findings(plan: "Plan") -> list[str]:
    """Say what the plan is for and how it is costed, where that is not plain."""
    state, discount, found = plan.costs.state, plan.costs.prices.discount, []
    if (history := state.history) and history.layout != "lives" and not history.in_service.any():
        found.append("The plan is for a new system.")
    if history and state.pm_action and len(planned_kinds(history)) > 1:
        found.append(f"The plan is for {history.pm_kinds[state.pm_action - 1]}, with no other kind of PM.")
    if discount and (unit := state.time_unit and known_unit(state.time_unit)):
        yearly = math.expm1(min(discount * SECONDS_IN["years"] / SECONDS_IN[unit], 700))
        found.append(f"Costs are discounted by {number(100 * yearly)}% a year.")
    elif discount:
        found.append(f"Discounting halves a cost that is {number(math.log(2) / discount)} units of time away.")
    return found


def doubt_findings(plan: "Plan") -> list[str]:
    """What the costs' and the parameters' uncertainty does to the plan."""
    prices, (low, high), found = plan.costs.prices, plan.cost_ratio_range, list[str]()
    if prices.from_record:
        costs = {"failure": f"{number(prices.failure)} a failure", "pm": f"{number(prices.pm)} a PM"}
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
    if plan.worth_knowing is not None:
        share, topic = plan.value_of_information / plan.cost_rate, plan.worth_knowing
        if about := _TOPICS.get(topic.partition("[")[0]):
            topic = about if topic == WHICH_MODEL else f"{about} ({topic})"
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


def _unattended(plan: "Plan", figure: str) -> list[str]:
    if plan.cost_rate < math.inf:
        return [f"{figure}."]
    return [
        f"There is a chance of {percent(plan.costs.chance_of_wear)} that it wears out, and the "
        f"long-run cost would then have no bound. To weigh that risk, give a {option('horizon')}."
    ]


def _rule(plan: "Plan") -> str:
    state, setting = plan.costs.state, number(plan.setting or 0)
    rule = _RULES[plan.policy].format(setting if plan.setting != math.inf else "endless: wait for a failure")
    if state.history and state.history.layout == "lives" and plan.policy != "periodic" and plan.policy != "adaptive":
        return f"Replace each unit at the age {setting}, or when it fails."
    if plan.policy != "age-limit":
        return rule
    if limits_intensity(state):
        rule = f"Do a PM when the failure intensity, given the record so far, reaches {setting}."
    values = [
        f"{name} = {number(state.planner_theta[slot])}"
        for name, slot in state.likelihood.slots.items()
        if any(slot in slots for slots in state.likelihood.effect_slots)
    ]
    return rule + (f" It is reckoned with {', '.join(values)}." if values and state.is_uncertain else "")


def _why_not(costs: Costs) -> str:
    chance, effect = costs.chance_of_wear, costs.state.pm_effect
    if chance == 0:
        return "the equipment does not wear out, so PM cannot help"
    if effect is not None and effect.does_nothing:
        return "a minimal PM changes nothing"
    if chance < 0.5:
        return f"the equipment probably does not wear out (the chance that it does is {percent(chance)})"
    if costs.prices.pm >= costs.prices.failure:
        return "a PM is no cheaper than a failure, and does not make up for that"
    return "no setting saves more than the PMs cost"
