"""Finding the best PM plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, InputError, those_that_apply
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel._threads import side_by_side
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._policies import (
    BY_THE_CLOCK,
    POLICIES,
    RENEWAL_APPROXIMATION,
    RUN_TO_FAILURE,
    policy_named,
    require_by_the_clock,
    rule_for,
)
from bayesrel.decisions.ensemble._today import due_table
from bayesrel.decisions.kernels._planner import SINCE_ACTION, Rule
from bayesrel.decisions.maintenance._costs import Losses
from bayesrel.decisions.maintenance._discount import Discount
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._plan import NO_POLICY, Plan, cost_band
from bayesrel.decisions.maintenance._practice import (
    FleetOdds,
    Gain,
    PresentPractice,
    budget_of,
    gain_of,
    present_period,
)
from bayesrel.decisions.maintenance._prices import Prices
from bayesrel.decisions.maintenance._renewal_approximation import renewal_approximation
from bayesrel.decisions.maintenance._settings import best_time, has_round_setting, rule_at, times_until_due
from bayesrel.decisions.maintenance._span import planning_span, usual_service
from bayesrel.inference.samplers._diagnostics import mean_is_stable

_LEAST_SAVING = 1e-3
_ROUNDING = 0.01  # what a round setting may cost
_PLAINLY = 0.9  # a probability of paying that no noise in the mean can overturn
_TOLERATED_CUT_SHORT = 0.01


def plan_of(ensemble: Ensemble, prices: Prices, policy: str | None = None, service_life: float | None = None) -> Plan:
    """Find the best setting of a policy, or of each that applies. The ensemble must have a PM to plan."""
    likely, horizon = planning_span(ensemble, service_life)
    plan = _plan(ensemble, Costs(likely, prices, horizon), _policies_for(likely, policy), is_named=policy is not None)
    if not (ensemble.pm_is_guessed and plan.costs.pm_can_help):
        return plan
    renewing = ensemble.with_perfect_pm.only(likely.members)
    span = horizon if horizon < math.inf else None
    return replace(plan, if_renewing=plan_by_the_clock(renewing, plan.costs.prices, span, plan.policy))


def plan_by_the_clock(ensemble: Ensemble, prices: Prices, service_life: float | None, policy: str) -> Plan:
    """Make a quick plan with one policy: this one if it goes by the clock, or else the simplest that applies."""
    likely, horizon = planning_span(ensemble, service_life)
    policy = policy if policy in BY_THE_CLOCK else _policies_for(likely, None)[0]
    return _plan(ensemble, Costs(likely, prices, horizon), [policy], is_named=False)


def _plan(ensemble: Ensemble, costs: Costs, wanted: Sequence[str], is_named: bool) -> Plan:
    """Cost each policy at its best, and choose. A policy that `is_named` keeps its setting even if not advised."""
    prices, effort = costs.prices, costs.final_effort
    long_run = costs.losses(RUN_TO_FAILURE, effort, fresh=True)
    unattended_span, unattended = _run_to_failure(costs)
    rules, shown, times, skipped = dict[str, Rule](), {NO_POLICY: unattended}, dict[str, float | None](), {}

    def at_its_best(name: str) -> InputError | tuple[Rule | None, float | None, Losses]:
        try:
            rule, time = _best_rule(costs, name)
        except InputError as error:
            return error
        return rule, time, costs.losses(rule, effort, fresh=True) if rule else long_run

    for name, found in zip(wanted, side_by_side("Searching for the best plan", at_its_best, wanted), strict=True):
        if isinstance(found, InputError):
            skipped[name] = str(found)
            continue
        rule, times[name], losses = found
        # The approximation is asked for by name, to see what it would cost.
        if rule and (_pays(costs, losses, long_run) or name == RENEWAL_APPROXIMATION):
            rules[name], shown[name] = rule, losses
    if not times:
        raise InputError(next(iter(skipped.values())))
    settings = {name: _setting(costs, name, rule) for name, rule in rules.items()}
    rows = {
        name: _row(costs, settings.get(name, math.nan), shown.get(name, unattended), unattended)
        for name in (*times, NO_POLICY)
    }
    odds = FleetOdds(costs, unattended_span)
    for name in rules.keys() & BY_THE_CLOCK:
        rows[name] |= odds.for_fleet(_gain(rows[name]), rules[name], RUN_TO_FAILURE)._asdict()
    table = _ranked(pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy"), shown, costs, is_named)
    best, policy = table.iloc[0], table.index[0]
    is_advised = policy != NO_POLICY and _gain(best).is_worth_it
    present, todays_rule, followed, rule = None, None, policy, rules.get(policy)
    if period := present_period(ensemble):
        today = costs.losses(todays_rule := rule_for(costs.state, "periodic", period), effort, fresh=True)
        gain = odds.for_fleet(gain_of(shown[policy], today, prices), rules.get(policy, RUN_TO_FAILURE), todays_rule)
        present = PresentPractice(period, today.mean, *gain)
        if not (present.is_worth_changing or is_named):
            followed, rule = "periodic", todays_rule
    due, spent = _due(costs, rule), _as_spent(costs, rule, todays_rule)
    return Plan(
        policy=policy,
        setting=settings.get(policy),
        cost_rate=float(best["cost_rate"]),
        run_to_failure_cost_rate=unattended.mean,
        probability_better=float(best["probability_better"]),
        advised=is_advised,
        present_practice=present,
        budget=budget_of(costs, *spent, rule.setting if rule and followed in BY_THE_CLOCK else None, due),
        policies=table,
        due=due,
        skipped=skipped,
        seed=ensemble.seed,
        warnings=(*ensemble.warnings, *prices.warnings, *_cautions(costs, table, shown)),
        ensemble=ensemble,
        costs=costs,
        unattended_span=unattended_span,
        _times=times,
    )


def _run_to_failure(costs: Costs) -> tuple[float, Losses]:
    """Return the span over which running to failure is costed, and its losses.

    With no PM some systems never settle, and then only the cost over their remaining service has a meaning.
    """
    span = usual_service(costs.ensemble) if costs.may_be_endless else costs.horizon
    over_span = costs if span == costs.horizon else Costs(costs.ensemble, costs.prices, span)
    return span, over_span.losses(RUN_TO_FAILURE, costs.final_effort, fresh=True)


def _as_spent(costs: Costs, course: Rule | None, today: Rule | None) -> tuple[Losses, Losses]:
    """Return the losses of the course to follow and of today's, with no discount: a budget is of what is paid."""
    if costs.prices.discount:
        costs = Costs(costs.ensemble, replace(costs.prices, discounting=Discount()), costs.horizon)

    def losses(rule: Rule | None) -> Losses:
        return costs.losses(rule, costs.final_effort, fresh=True) if rule else _run_to_failure(costs)[1]

    return losses(course), losses(today)


def _gain(row: Mapping[str, float] | pd.Series) -> Gain:
    return Gain(row["saving"], row["probability_better"])


def _policies_for(ensemble: Ensemble, policy: str | None) -> Sequence[str]:
    policy = policy and policy_named(policy, (*POLICIES, RENEWAL_APPROXIMATION))
    if not ensemble.has_one_age:
        require_by_the_clock(policy)
    if policy is not None or ensemble.is_of_lives:
        return [policy or "interval"]
    if ensemble.is_pool and ensemble.follows_modes:
        # Under an interval each mode's failure puts off the others' PM, and that takes long to simulate.
        return ["periodic"]
    return tuple(POLICIES) if ensemble.has_one_age else BY_THE_CLOCK


def _best_rule(costs: Costs, policy: str) -> tuple[Rule | None, float | None]:
    """Return a policy's best rule, and its setting as a time; or None where PM cannot pay."""
    state, prices = costs.state, costs.prices
    if not costs.pm_can_help:
        return None, None
    if policy == "adaptive":
        if prices.pm >= prices.failure:
            return None, None
        return rule_for(state, policy, prices.pm / (prices.failure - prices.pm)), None
    time = renewal_approximation(costs) if policy == RENEWAL_APPROXIMATION else best_time(costs, policy)
    return None if time is None else rule_at(costs, policy, time), time


def _pays(costs: Costs, losses: Losses, unattended: Losses) -> bool:
    """Tell whether PM costs less than running to failure, by more than the noise of simulation."""
    chance = (losses.each < unattended.each).mean()
    if costs.may_be_endless and chance < 0.5:
        # Any chance of wear then makes the mean cost without PM infinite, even where wear is unlikely.
        return False
    noise = 0.0 if chance > _PLAINLY and len(losses.each) > 1 else 2 * math.hypot(losses.se, unattended.se)
    return losses.mean < unattended.mean * (1 - _LEAST_SAVING) - noise


def _setting(costs: Costs, policy: str, rule: Rule) -> float:
    if policy != "adaptive":
        return rule.setting
    # The delay after the latest action of a lone system; for a fleet, or with no record, that of a new one.
    system = entries[0] if len(entries := costs.ensemble.advised) == 2 else -1
    return float(times_until_due(costs.state, rule, costs.prices)[system] + costs.state.clocks[system, SINCE_ACTION])


def _row(costs: Costs, setting: float, losses: Losses, unattended: Losses) -> dict[str, float]:
    gain = Gain(0.0, math.nan) if losses is unattended else gain_of(losses, unattended, costs.prices)
    return {
        "setting": setting,
        **cost_band(losses, costs.prices),
        "median": float(np.quantile(losses.each, 0.5, method="inverted_cdf")),
        "se": costs.whole_error(losses),
        **gain._asdict(),
        "mean_is_stable": len(losses.each) < 100 or mean_is_stable(losses.each),
    }


def _ranked(table: pd.DataFrame, shown: Mapping[str, Losses], costs: Costs, is_named: bool) -> pd.DataFrame:
    """Put first the cheapest rule that is worth advising and that a fitter can follow; or else running to failure.

    Among policies that simulation cannot tell apart, the simplest wins. No meter shows a virtual age.
    """
    paying = [name for name in shown if name != NO_POLICY]
    order = sorted(paying, key=lambda name: (costs.may_run_away(name), table.at[name, "cost_rate"]))
    fit = [name for name in order if is_named or (name in BY_THE_CLOCK and _gain(table.loc[name]).is_worth_it)]
    if not fit:
        return table.loc[[NO_POLICY, *order, *table.index.drop([*order, NO_POLICY])]]
    margin = _ROUNDING if has_round_setting(costs, "interval") else _LEAST_SAVING
    bar = table.at[fit[0], "cost_rate"] * (1 + margin) + 2 * shown[fit[0]].se
    tied = [n for n in paying if n in fit and table.at[n, "cost_rate"] <= bar and not costs.may_run_away(n)]
    order = list(dict.fromkeys([*tied[:1], fit[0], *order]))
    return table.loc[[*order, NO_POLICY, *table.index.drop([*order, NO_POLICY])]]


def _due(costs: Costs, rule: Rule | None) -> pd.DataFrame:
    ensemble, prices = costs.ensemble, costs.prices
    each, history = list(next(iter(ensemble.states.values())).values()), ensemble.history
    systems, waits = np.empty(0, dtype=int), np.empty(0)
    if rule and history:
        # A clock runs from the latest action of any mode.
        systems = ensemble.advised[:-1]
        waits = np.max([times_until_due(state, rule, prices)[systems] for state in each], axis=0)
    return due_table(history, systems, waits)


def _cautions(costs: Costs, table: pd.DataFrame, shown: Mapping[str, Losses]) -> list[BayesrelWarning]:
    """Warn of doubts about the two rows that the advice rests on: the best policy, and running to failure."""
    best, rows = table.index[0], table.loc[table.index.isin([table.index[0], NO_POLICY])]
    unstable = rows.index[~rows["mean_is_stable"].astype(bool) & (rows["cost_rate"] < math.inf)]
    doubts = those_that_apply(
        BayesrelWarning,
        (
            "pm-may-never-come",
            costs.may_run_away(best),
            f"These repairs leave old age in place, so under {best} a worn system may fail too often ever to get a "
            f"PM. Its figures are for a few thousand actions. {option('policy', 'periodic')} has no such risk.",
        ),
        (
            "mean-unstable",
            len(unstable),
            f"A long tail makes the mean cost of {listing(unstable)} unstable: go by the median and the band.",
        ),
    )
    return [*doubts, *_cut_short(costs, {best: shown[best]} if costs.ensemble.is_pool else shown)]


def _cut_short(costs: Costs, shown: Mapping[str, Losses]) -> list[BayesrelWarning]:
    """Warn of the policies whose simulated runs hit their limit of actions."""
    names = [n for n, losses in shown.items() if losses.cut_short > _TOLERATED_CUT_SHORT and not costs.may_run_away(n)]
    if not names:
        return []
    reason = (
        "actions may take so little age away that the simulation ended before the system settled. Give a "
        f"{option('service_life')}"
        if costs.horizon == math.inf
        else f"a system may come to fail so often that the simulation stops. Shorten the {option('service_life')}"
    )
    return [ConvergenceWarning(f"The cost of {listing(names)} may be too low: {reason}.", "runs-cut-short")]
