"""Plans and forecasts in plain words, and what is doubtful about them."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrel._errors import BayesrelWarning, ConvergenceWarning
from bayesrel._text import counted, listing, number, percent
from bayesrel.decisions._policies import RENEWAL_APPROXIMATION, chance_of_wear, limits_intensity
from bayesrel.decisions._state import Outlook
from bayesrel.decisions.kernels._futures import MOST_ACTIONS
from bayesrel.decisions.maintenance._costs import Costs, Losses

if TYPE_CHECKING:
    from bayesrel.decisions._forecast import Request
    from bayesrel.decisions.maintenance._optimize import Plan

_TOLERATED_CUT_SHORT = 0.01
_AFTER_ACTION = "Do a PM when {} has passed since the last failure or PM."
_RULES = {
    "periodic": "Do a PM every {}, whatever fails between.",
    "interval": _AFTER_ACTION,
    RENEWAL_APPROXIMATION: _AFTER_ACTION,
    "age-limit": "Do a PM when the virtual age reaches {}.",
    "adaptive": "Plan each PM anew after every action. The delay is now {}.",
}


def advice(plan: "Plan") -> list[str]:
    costs, best = plan._costs, plan.policies.iloc[0]
    band = costs.outlook.is_uncertain
    if costs.prices.are_durations:
        figure = f"The availability is {1 - plan.cost_rate:.5f}"
        figure += f" (90% band {1 - best['high']:.5f} to {1 - best['low']:.5f})" * band
        unattended = f"{1 - plan.run_to_failure_cost_rate:.5f}"
    else:
        figure = f"It costs {number(plan.cost_rate, 4)} a unit of time"
        figure += f" (90% band {number(best['low'])} to {number(best['high'])})" * band
        unattended = number(plan.run_to_failure_cost_rate, 4)
    if plan.setting is None:
        return [f"What to do? Run to failure: {_why_not(costs)}.", *_unattended(plan, figure)]
    against = f"against {unattended} when run to failure: a saving of {best['saving']:.0%}"
    if costs.horizon == math.inf and not costs.repair_bounds_age and best["saving"] > 0.999:
        against = "while without PM a system that wears out does so without end"
    found = [f"What to do? {_rule(plan)}", f"What does it gain? {figure}, {against}."]
    if band:
        found.append(
            f"Is it sure to pay? It beats running to failure with a probability of {percent(plan.probability_better)}."
        )
    if len(plan.due):
        name, row = plan.due["due_in"].idxmin(), plan.due.loc[plan.due["due_in"].idxmin()]
        when = f"{name} is next, in {number(row['due_in'])}, at the age {number(row['due_at'], 5)}"
        when += ", beyond the horizon" * bool(row["due_in"] > costs.horizon)
        when = when if row["due_in"] < math.inf else "Not before the next failure"
        overdue = plan.due.index[plan.due["overdue"]]
        found.append(f"When is PM due? {f'PM is overdue for {listing(overdue)}' if len(overdue) else when}.")
    return found


def _unattended(plan: "Plan", figure: str) -> list[str]:
    if plan.cost_rate < math.inf:
        return [f"{figure}."]
    return [
        f"There is a chance of {percent(chance_of_wear(plan._costs.outlook))} that it wears out, and the "
        "long-run cost would then have no bound. To weigh that risk, give a --horizon."
    ]


def _rule(plan: "Plan") -> str:
    outlook, setting = plan._costs.outlook, number(plan.setting or 0)
    rule = _RULES[plan.policy].format(setting if plan.setting != math.inf else "endless: wait for a failure")
    if plan.policy != "age-limit":
        return rule
    if limits_intensity(outlook):
        rule = f"Do a PM when the failure intensity, given the record so far, reaches {setting}."
    values = [
        f"{name} = {number(outlook.planner_theta[slot])}"
        for name, slot in outlook.likelihood.slots.items()
        if any(slot in slots for slots in outlook.likelihood.effect_slots)
    ]
    return rule + (f" It is reckoned with {', '.join(values)}." if values and outlook.is_uncertain else "")


def _why_not(costs: Costs) -> str:
    chance, effect = chance_of_wear(costs.outlook), costs.outlook.pm_effect
    if chance == 0:
        return "the equipment does not wear out, so PM cannot help"
    if effect is not None and effect.does_nothing:
        return "a minimal PM changes nothing"
    if chance < 0.5:
        return f"the equipment probably does not wear out (the chance that it does is {percent(chance)})"
    if costs.prices.pm >= costs.prices.failure:
        return "a PM is no cheaper than a failure, and does not make up for that"
    return "no setting saves more than the PMs cost"


def cautions(costs: Costs, paying: Sequence[str], table: pd.DataFrame) -> list[BayesrelWarning]:
    prices = costs.prices
    restarting = [name for name in paying if costs.may_run_away(name)]
    unstable = table.index[~table["mean_is_stable"].astype(bool) & (table["cost_rate"] < math.inf)]
    notes = {
        "A PM is no cheaper than a failure here. It pays only as it does more than a repair: check the two figures.": (
            paying and prices.pm >= prices.failure
        ),
        f"These repairs leave old age in place, so under {listing(restarting)} a worn system may fail too often ever "
        "to get a PM. Those figures are for a few thousand actions, and rank last.": (restarting),
        f"A long tail makes the mean cost of {listing(unstable)} unstable: go by the median and the band.": len(
            unstable
        ),
        "The renewal approximation is poor when repairs take little age away. The cost shown is the true one at its "
        "setting: compare it with --policy interval.": RENEWAL_APPROXIMATION in table.index,
    }
    return [BayesrelWarning(note) for note, applies in notes.items() if applies]


def cut_short(costs: Costs, shown: Mapping[str, Losses]) -> list[BayesrelWarning]:
    """Warn of the policies whose simulated runs hit their limit of actions."""
    names = [n for n, losses in shown.items() if losses.cut_short > _TOLERATED_CUT_SHORT and not costs.may_run_away(n)]
    if not names:
        return []
    reason = (
        "actions may take so little age away that the simulation ended before the system settled. Give a --horizon"
        if costs.horizon == math.inf
        else f"a system may pass {MOST_ACTIONS:,} failures and PMs, where the simulation stops. Shorten the --horizon"
    )
    return [ConvergenceWarning(f"The cost of {listing(names)} may be too low: {reason}.")]


def forecast_findings(
    request: "Request",
    plan: str | None,
    systems: pd.DataFrame,
    new: pd.Series,
    fleet: Mapping[str, Any],
    chances: Mapping[str, float],
    outlook: Outlook,
) -> list[str]:
    level, count = f"{100 * request.level:g}%", len(systems)
    who = (
        f"the {counted(count, 'system')} together"
        if count > 1
        else f"system {systems.index[0]}"
        if count
        else "a new system"
    )
    interval = f"{level} interval {fleet['failures_low']:,} to {fleet['failures_high']:,}"
    expected = number(fleet["expected_failures"])
    amount = f"{expected} failures on average ({interval})."
    if not fleet["mean_is_stable"]:
        amount = f"a median of {fleet['median_failures']:,} failures ({interval}). A long tail makes the mean unstable."
    found = [
        f"How many failures? Over the next {request.horizon:g}, with {plan or 'no PM'}, {who} can expect {amount}",
        f"How many spares? A stock of {fleet['spares']['95%']:,} lasts with a probability of at least 95%.",
    ]
    row = systems.loc[systems["reliability"].idxmin()] if count else new
    name = f"System {row.name}{', the likeliest to fail,' if count > 1 else ''}" if count else "A new system"
    wait = [number(row[c]) for c in ("median_time_to_failure", "time_to_failure_low", "time_to_failure_high")]
    found.append(
        f"When will it fail? {name} gets through without a failure with a probability of "
        f"{percent(row['reliability'])}. The median time to its next failure is {wait[0]} "
        f"({level} interval {wait[1]} to {wait[2]})."
    )
    stable = systems["mean_time_is_stable"] if count else pd.Series({"a new system": new["mean_time_is_stable"]})
    if not stable.all():
        unstable = listing(stable.index[~stable.astype(bool)])
        found.append(f"The mean time to failure of {unstable} is unstable or infinite: go by the median.")
    if chances:
        found.append(f"This averages over models: {', '.join(f'{n} {p:.0%}' for n, p in chances.items())}.")
    if row["median_time_to_failure"] == math.inf:
        found.append("An infinite time means that it will probably never fail again.")
    if plan is None and (outlook.likelihood.model.pm or (outlook.history and outlook.history.pm_count)):
        found.append("This forecast plans no PM. To include some, give --pm-every.")
    return found
