"""Finding the best PM plan."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesrel._errors import InputError, positive_number
from bayesrel._progress import progress
from bayesrel._spelling import option
from bayesrel.data._calendar import as_dates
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
from bayesrel.decisions.kernels._planner import SINCE_ACTION, Rule
from bayesrel.decisions.maintenance._cautions import cautions
from bayesrel.decisions.maintenance._costs import Losses
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._plan import NO_POLICY, Plan, cost_band
from bayesrel.decisions.maintenance._prices import Prices
from bayesrel.decisions.maintenance._renewal_approximation import renewal_approximation
from bayesrel.decisions.maintenance._settings import best_time, rule_at, times_until_due
from bayesrel.inference.samplers._diagnostics import mean_is_stable

_LEAST_SAVING = 1e-3


def plan_of(ensemble: Ensemble, prices: Prices, policy: str | None = None, horizon: float | None = None) -> Plan:
    """Find the best setting of a policy, or of each that applies. The ensemble must have a PM to plan."""
    wanted = _policies_for(ensemble, policy)
    costs = Costs(ensemble, prices, math.inf if horizon is None else positive_number(option("horizon"), horizon))
    prices, effort = costs.prices, costs.final_effort
    unattended = costs.losses(RUN_TO_FAILURE, effort, fresh=True)
    rows, rules, times, skipped = {}, dict[str, Rule](), {}, {}
    shown = {NO_POLICY: unattended}
    with progress("Searching for the best setting (a first run also compiles)", len(wanted)) as advance:
        for name in wanted:
            try:
                rule, times[name] = _best_rule(costs, name)
            except InputError as error:
                if len(wanted) == 1:
                    raise
                skipped[name] = str(error)
                continue
            losses = costs.losses(rule, effort, fresh=True) if rule else unattended
            # The approximation is asked for by name, to see what it would cost.
            if rule and (_pays(costs, losses, unattended) or name == RENEWAL_APPROXIMATION):
                rules[name], shown[name] = rule, losses
                rows[name] = _row(costs, _setting(costs, name, rule), losses, unattended)
            else:
                rows[name] = _row(costs, math.nan, unattended, unattended)
            advance()
    if not rows:
        raise InputError(next(iter(skipped.values())))
    rows[NO_POLICY] = _row(costs, math.nan, unattended, unattended)
    table = _ranked(pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy"), shown, costs)
    best = table.iloc[0]
    due = _due(costs, rules.get(best.name))
    return Plan(
        policy=best.name,
        setting=None if math.isnan(best["setting"]) else float(best["setting"]),
        cost_rate=float(best["cost_rate"]),
        run_to_failure_cost_rate=unattended.mean,
        probability_better=float(best["probability_better"]),
        policies=table,
        due=due,
        skipped=skipped,
        seed=ensemble.seed,
        warnings=(*ensemble.warnings, *prices.warnings, *cautions(costs, table, shown)),
        costs=costs,
        _times=times,
    )


def _policies_for(ensemble: Ensemble, policy: str | None) -> Sequence[str]:
    policy = policy and policy_named(policy, (*POLICIES, RENEWAL_APPROXIMATION))
    if not ensemble.has_one_age:
        require_by_the_clock(policy)
    if policy is not None or (ensemble.history and ensemble.history.layout == "lives"):
        return [policy or "interval"]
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
    if costs.may_be_endless and not costs.probably_pays(losses, unattended):
        # Any chance of wear then makes the mean cost without PM infinite, even where wear is unlikely.
        return False
    return losses.mean < unattended.mean * (1 - _LEAST_SAVING) - 2 * math.hypot(losses.se, unattended.se)


def _setting(costs: Costs, policy: str, rule: Rule) -> float:
    if policy != "adaptive":
        return rule.setting
    # The delay after the latest action of a lone system; for a fleet, or with no record, that of a new one.
    system = entries[0] if len(entries := costs.ensemble.advised) == 2 else -1
    return float(times_until_due(costs.state, rule, costs.prices)[system] + costs.state.clocks[system, SINCE_ACTION])


def _row(costs: Costs, setting: float, losses: Losses, unattended: Losses) -> dict[str, float]:
    saving = 0.0 if losses is unattended else 1 - losses.mean / unattended.mean if unattended.mean else -math.inf
    return {
        "setting": setting,
        **cost_band(losses, costs.prices),
        "median": float(np.quantile(losses.each, 0.5, method="inverted_cdf")),
        "se": costs.whole_error(losses),
        "saving": saving,
        "probability_better": math.nan
        if losses is unattended
        else float((losses.under(costs.prices) < unattended.under(costs.prices)).mean()),
        "mean_is_stable": len(losses.each) < 100 or mean_is_stable(losses.each),
    }


def _ranked(table: pd.DataFrame, shown: Mapping[str, Losses], costs: Costs) -> pd.DataFrame:
    """Among policies that simulation cannot tell from the best, the simplest comes first."""
    paying = [name for name in shown if name != NO_POLICY]
    order = sorted(paying, key=lambda name: (costs.may_run_away(name), table.at[name, "cost_rate"]))
    if order:
        bar = table.at[order[0], "cost_rate"] * (1 + _LEAST_SAVING) + 2 * shown[order[0]].se
        tied = [name for name in paying if table.at[name, "cost_rate"] <= bar and not costs.may_run_away(name)]
        order = list(dict.fromkeys([*tied[:1], *order]))
    return table.loc[[*order, NO_POLICY, *table.index.drop([*order, NO_POLICY])]]


def _due(costs: Costs, rule: Rule | None) -> pd.DataFrame:
    ensemble, prices = costs.ensemble, costs.prices
    each, history = list(next(iter(ensemble.states.values())).values()), ensemble.history
    systems, waits = np.empty(0, dtype=int), np.empty(0)
    if rule and history:
        # A clock runs from the latest action of any mode.
        systems = ensemble.advised[:-1]
        waits = np.max([times_until_due(state, rule, prices)[systems] for state in each], axis=0)
    columns = {
        "due_in": np.maximum(waits, 0),
        "due_at": each[0].ages[systems] + np.maximum(waits, 0),
        "overdue": waits < 0,
    }
    if history and history.calendar:
        columns["due_date"] = np.array(as_dates(history.calendar.moments(systems, columns["due_at"])), dtype=object)
    return pd.DataFrame(columns, index=pd.Index([each[0].systems[at] for at in systems], name="system"))
