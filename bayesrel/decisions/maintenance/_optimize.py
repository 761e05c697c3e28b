"""Finding the best PM plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, InputError, checked_seed, emit, positive_number
from bayesrel._progress import progress
from bayesrel._spelling import option
from bayesrel.data._calendar import as_dates
from bayesrel.data._history import History
from bayesrel.decisions._auto import Pool, fit_pool, is_auto, pool_warnings, record_for_pool, require_by_the_clock
from bayesrel.decisions._basis import Basis, spec_with, states_of
from bayesrel.decisions._policies import (
    BY_THE_CLOCK,
    POLICIES,
    RENEWAL_APPROXIMATION,
    RUN_TO_FAILURE,
    pm_can_help,
    policy_named,
    require_of_modes,
    rule_for,
    why_unsteady,
)
from bayesrel.decisions._state import ForecastState, ModeStates, advised, by_mode
from bayesrel.decisions.kernels._planner import SINCE_ACTION, Rule
from bayesrel.decisions.maintenance._cautions import cautions
from bayesrel.decisions.maintenance._costs import Costs, Losses
from bayesrel.decisions.maintenance._mode_costs import ModeCosts, prices_of_modes
from bayesrel.decisions.maintenance._plan import NO_POLICY, Plan, cost_band
from bayesrel.decisions.maintenance._pooled_costs import PooledCosts
from bayesrel.decisions.maintenance._prices import Amount, Price, Prices, prices_from
from bayesrel.decisions.maintenance._renewal_approximation import renewal_approximation
from bayesrel.decisions.maintenance._settings import best_time, rule_at, times_until_due
from bayesrel.inference._diagnostics import mean_is_stable
from bayesrel.inference._fit import Fit
from bayesrel.inference._modes import ModeFits
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes.repair._covariates import FutureValues
from bayesrel.processes.repair._specification import ModelSource, ModelSpec, describe, describe_modes
from bayesrel.processes.repair._suiting import suited
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

_LEAST_SAVING = 1e-3


def optimize(
    basis: Basis = None,
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    failure_cost: Price = None,
    pm_cost: Amount | None = None,
    discount_rate: float | str | None = None,
    models: str | None = None,
    failure_duration: Price = None,
    pm_duration: float | None = None,
    policy: str | None = None,
    horizon: float | None = None,
    pm: str | None = None,
    pm_kind: str | None = None,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    borrow: "History | Source | None" = None,
    borrow_weight: float | None = None,
    modes: bool = False,
    future: Mapping[str, object] | None = None,
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Plan:
    """Find the PM setting with the least posterior mean cost rate, ``(failure_cost N + pm_cost M) / time``.

    Parameters
    ----------
    basis, model, priors, pm, pm_kind, fixed, experts, pooling, correlation, borrow, borrow_weight
        As for `fit`, and `forecast`.
    modes, future, sampler, draws, seed
        As for `forecast`.
    failure_cost, pm_cost
        What each costs. With failure modes, the first may be a dict by mode, in which ``"*"`` stands for the rest.
        One that is uncertain may be an opinion, such as ``"between(5,20)"``. By default, the record's means.
    discount_rate
        Such as ``"8%/year"``; a bare number is continuous, and for each unit of time. The cost rate is then the
        constant one with the same present value.
    models
        ``"auto"``, to minimise the mean cost over that pool of models; see `forecast`.
    failure_duration, pm_duration
        In place of the costs, how long each keeps the system down. The plan then maximises availability.
    policy
        ``periodic``, ``interval``, ``age-limit`` or ``adaptive``; by default all four are ranked.
        ``renewal-approximation`` sets an interval as if gaps were independent. Failure modes allow only the first two.
        For a table of lives it is ``interval``, which is age replacement.
    horizon
        Plan over this time from the present, and not for the long run.

    Examples
    --------
    >>> import bayesrel as br
    >>> held = {"shape": 2, "scale": 1000}
    >>> plan = br.optimize(None, "minimal", pm="perfect", fixed=held, policy="periodic", failure_cost=4, pm_cost=1)
    >>> round(plan.setting), round(plan.cost_rate, 6)
    (500, 0.004)
    """
    spec = spec_with(
        (describe_modes if modes else describe)(model),
        prior_set_from(priors, fixed, experts, pooling, correlation, borrow, borrow_weight),
        pm,
        basis,
        model is not None,
    )
    if models is not None and not is_auto(models):
        raise InputError(
            f"{option('models')} is {models!r}, but a plan takes only auto. For one model, give {option('model')}."
        )
    if basis is not None and not isinstance(basis, Fit | ModeFits):
        basis = as_history(basis, spec.model.columns)
    costs = failure_cost, pm_cost, failure_duration, pm_duration, discount_rate
    prices, sampling = (
        prices_from(*costs, kind=pm_kind, **recorded_for(basis, spec)),
        Sampling(sampler, draws, checked_seed(seed)),
    )
    if models is None:
        plan = plan_from(basis, spec, prices, policy, horizon, pm_kind, sampling, future=future)
    else:
        plan = pooled_plan(record_for_pool(basis, spec), spec, prices, policy, horizon, pm_kind, sampling, future)
    given = set(map(str, basis.warnings)) if isinstance(basis, Fit | ModeFits) else set()
    emit(warning for warning in plan.warnings if str(warning) not in given)
    return plan


def recorded_for(basis: Basis, spec: ModelSpec) -> dict[str, Any]:
    """What `prices_from` needs to know of the record, once that has been read."""
    history = basis.history if isinstance(basis, Fit | ModeFits) else basis
    if isinstance(history, History) and spec.model.mode is not None and spec.modes is None:
        history = suited(history, spec.model)[0]
    by_mode = isinstance(basis, ModeFits) or spec.modes is not None
    return {"history": history if isinstance(history, History) else None, "by_mode": by_mode}


def plan_from_pool(
    pool: Pool,
    prices: Prices,
    policy: str | None,
    horizon: float | None,
    pm_kind: str | None,
    sampling: Sampling,
    future: FutureValues | None = None,
) -> Plan:
    end, states = _end(horizon), pool.states(sampling, future, plans_pm=True, kind=pm_kind)
    lead = _costs(next(iter(states.values())), prices, end)
    wanted = _policies_for(lead.state, policy, BY_THE_CLOCK)
    return _plan(PooledCosts(states, pool.shares, lead.prices, end), wanted, sampling.seed, pool_warnings(pool, states))


def pooled_plan(
    history: History,
    spec: ModelSpec,
    prices: Prices,
    policy: str | None,
    horizon: float | None,
    pm_kind: str | None,
    sampling: Sampling,
    future: FutureValues | None = None,
) -> Plan:
    """Under `auto`."""
    require_by_the_clock(policy := policy and policy_named(policy, (*POLICIES, RENEWAL_APPROXIMATION)))
    pool = fit_pool(history, spec, sampling, plans_pm=True, kind=pm_kind)
    return plan_from_pool(pool, prices, policy, horizon, pm_kind, sampling, future)


def _end(horizon: float | None) -> float:
    return math.inf if horizon is None else positive_number(option("horizon"), horizon)


def plan_from(
    basis: Basis,
    spec: ModelSpec,
    prices: Prices,
    policy: str | None,
    horizon: float | None,
    pm_kind: str | None,
    sampling: Sampling,
    or_over: float | None = None,
    future: FutureValues | None = None,
) -> Plan:
    """`or_over` is a horizon to fall back on, if there is no long run."""
    policy = policy and policy_named(policy, (*POLICIES, RENEWAL_APPROXIMATION))
    end = _end(horizon)
    states = states_of(basis, spec, sampling, future, plans_pm=True, kind=pm_kind)
    costs = _costs(states, prices, or_over if or_over and any(map(why_unsteady, by_mode(states).values())) else end)
    return _plan(costs, _policies_for(states, policy), sampling.seed, states.warnings)


def _plan(costs: Costs, wanted: Sequence[str], seed: int, warnings: Sequence[BayesrelWarning]) -> Plan:
    state, prices, effort = costs.state, costs.prices, costs.final_effort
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
                rows[name] = _row(costs, _setting(state, name, rule, prices), losses, unattended)
            else:
                rows[name] = _row(costs, math.nan, unattended, unattended)
            advance()
    if not rows:
        raise InputError(next(iter(skipped.values())))
    rows[NO_POLICY] = _row(costs, math.nan, unattended, unattended)
    table = _ranked(pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy"), shown, costs)
    best = table.iloc[0]
    due = _due(costs.states, rules.get(best.name), prices)
    return Plan(
        policy=best.name,
        setting=None if math.isnan(best["setting"]) else float(best["setting"]),
        cost_rate=float(best["cost_rate"]),
        run_to_failure_cost_rate=unattended.mean,
        probability_better=float(best["probability_better"]),
        policies=table,
        due=due,
        skipped=skipped,
        seed=seed,
        warnings=(*warnings, *prices.warnings, *cautions(costs, table, shown)),
        costs=costs,
        _times=times,
    )


def _costs(states: ForecastState | ModeStates, prices: Prices, horizon: float) -> Costs:
    history = states.history
    if history and history.layout == "lives" and horizon < math.inf:
        raise InputError(f"Age replacement is planned for the long run, over many lives. Drop {option('horizon')}.")
    if isinstance(states, ModeStates):
        return ModeCosts(states, prices, horizon)
    if history is None:
        prices.discounting.require_plausible(states.typical_life, "a typical life")
    modes = [history.mode] if history and history.mode else []
    failure = min(prices_of_modes(prices, modes).values(), default=prices.failure)
    return Costs(states, replace(prices, failure=failure), horizon)


def _policies_for(
    states: ForecastState | ModeStates, policy: str | None, usual: Sequence[str] = tuple(POLICIES)
) -> Sequence[str]:
    if isinstance(states, ModeStates):
        require_of_modes(policy)
    if policy is not None or (states.history and states.history.layout == "lives"):
        return [policy or "interval"]
    return BY_THE_CLOCK if isinstance(states, ModeStates) else usual


def _best_rule(costs: Costs, policy: str) -> tuple[Rule | None, float | None]:
    """None where PM cannot pay. Also the setting as a time."""
    state, prices = costs.state, costs.prices
    if not pm_can_help(state):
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


def _setting(state: ForecastState, policy: str, rule: Rule, prices: Prices) -> float:
    if policy != "adaptive":
        return rule.setting
    # The delay after the latest action of a lone system; for a fleet, or with no record, that of a new one.
    system = entries[0] if len(entries := advised(state)) == 2 else -1
    return float(times_until_due(state, rule, prices)[system] + state.clocks[system, SINCE_ACTION])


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


def _due(states: ForecastState | ModeStates, rule: Rule | None, prices: Prices) -> pd.DataFrame:
    each, history = list(by_mode(states).values()), states.history
    systems, waits = np.empty(0, dtype=int), np.empty(0)
    if rule and history:
        # A clock runs from the latest action of any mode.
        systems = advised(states)[:-1]
        waits = np.max([times_until_due(state, rule, prices)[systems] for state in each], axis=0)
    columns = {
        "due_in": np.maximum(waits, 0),
        "due_at": each[0].ages[systems] + np.maximum(waits, 0),
        "overdue": waits < 0,
    }
    if history and history.calendar:
        columns["due_date"] = np.array(as_dates(history.calendar.moments(systems, columns["due_at"])), dtype=object)
    return pd.DataFrame(columns, index=pd.Index([each[0].systems[at] for at in systems], name="system"))
