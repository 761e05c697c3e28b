"""Forecasts for each system, for a new one, and for the fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import (
    BayesrelWarning,
    DataWarning,
    InputError,
    positive_number,
    probability,
)
from bayesrel._progress import progress
from bayesrel._results import Result
from bayesrel._spelling import command, option
from bayesrel._text import listing, number
from bayesrel.data._costs import recorded_costs
from bayesrel.data._history import History, planned_kinds
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._parts import PlannedPm
from bayesrel.decisions.ensemble._policies import (
    RUN_TO_FAILURE,
    policy_named,
    require_by_the_clock,
    rule_for,
)
from bayesrel.decisions.ensemble._routines import Routine, pms_within, routine_table, routines_of
from bayesrel.decisions.ensemble._state import WHOLE, ForecastState, States
from bayesrel.decisions.ensemble._today import require_running
from bayesrel.decisions.forecasting._cost_to_come import cost_figures
from bayesrel.decisions.forecasting._figures import Figures, Futures, figures_of, joined_futures
from bayesrel.decisions.forecasting._futures import PILOT, affordable, futures, futures_of_modes_apart
from bayesrel.decisions.forecasting._levels_ahead import with_fleet_drift, with_surprise
from bayesrel.decisions.forecasting._mode_paths import mode_futures
from bayesrel.decisions.forecasting._survivors import survivor_figures
from bayesrel.decisions.kernels._futures import COUNT, INTENSITY, PM_COUNT
from bayesrel.decisions.kernels._planner import INTERVAL, Rule
from bayesrel.processes.repair.kernels._layout import NO_ACTION
from bayesrel.processes.repair.model._covariates import FutureValues
from bayesrel.processes.repair.model._model import pm_kind

NO_PM = "none"
_MOST_MULTIPLIERS = 2_000_000
_NEGLIGIBLE = 1e-4  # a weight
_PLANNED = ("periodic", "interval", "age-limit", NO_PM)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """What is to come over a horizon. `forecast` makes one.

    Attributes
    ----------
    systems : DataFrame
        For each system in service, from the as-of date or else the end of its record: its ``reliability``, the time to
        its next failure, and its number of failures.
        Columns that end in ``low`` and ``high`` hold `level` of the probability between them. A figure beyond the
        simulation's cap is infinite, and known only to be over ``failures_over`` or ``time_to_failure_over``.
        For lives it has the rows that are still running, with their ``units`` and ``age``. The reliability and times
        are then of one unit, and the failures of all the row's.
    new_system : Series
        The same for a new system.
    fleet : dict
        The failures of all systems together, and the stock of ``spares`` that lasts with each probability.
        ``mtbf`` is a system's time over its expected failures, from ``mtbf_low`` to ``mtbf_high``.
        With no record, the fleet is one new system. If the record has costs, also their ``expected_cost``, from
        ``cost_low`` to ``cost_high``.
    curve : DataFrame
        The fleet's failures by each time.
    modes : DataFrame
        For each failure mode, the commonest to come first: its ``expected_failures``, ``probability_next`` that the
        fleet's next failure is of that mode, and ``probability_of_wear``. Empty unless the modes were split.
    plan : str or None
        The PM that it assumes, in words.
    routines : DataFrame
        For each kind of PM that goes on as in the record: how many ``systems`` get it, and their median ``spacing``,
        from ``spacing_low`` to ``spacing_high``.
    probabilities : dict
        Each model's share of the futures, if several were averaged.
    """

    horizon: float
    level: float
    plan: str | None
    systems: pd.DataFrame
    new_system: pd.Series
    fleet: Mapping[str, Any]
    curve: pd.DataFrame
    warnings: tuple[BayesrelWarning, ...]
    ensemble: Ensemble
    routines: pd.DataFrame
    modes: pd.DataFrame = field(default_factory=pd.DataFrame)
    renew: bool = False

    @property
    def probabilities(self) -> dict[str, float]:
        return self.ensemble.forecast_weights if self.ensemble.probabilities else {}

    @property
    def seed(self) -> int:
        return self.ensemble.seed


@dataclass(frozen=True)
class Request:
    """What a forecast is asked. With no `policy`, PM goes on as the record has it."""

    horizon: float
    level: float = 0.9
    policy: str | None = None
    setting: float | None = None
    pm_kind: str | None = None
    future: FutureValues | None = None
    renew: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", float(positive_number(option("horizon"), self.horizon)))
        probability(option("level"), self.level)
        if self.policy is not None:
            object.__setattr__(self, "policy", policy_named(self.policy, _PLANNED))
        if self.plans_pm != (self.setting is not None):
            raise InputError(
                f"A PM plan needs both {option('policy')} and {option('setting')}. {command('optimize')} finds the "
                "setting."
            )
        if self.plans_pm:
            positive_number(option("setting"), self.setting)

    @property
    def plans_pm(self) -> bool:
        return self.policy not in (None, NO_PM)

    @property
    def planned(self) -> PlannedPm | None:
        return PlannedPm(self.pm_kind) if self.plans_pm else None

    def check(self, history: History | None) -> None:
        """Refuse a request that does not suit the record."""
        if history is not None:
            require_running(history)
        are_lives = history is not None and history.layout == "lives"
        if self.renew and not are_lives:
            raise InputError(
                f"{option('renew', True)} is for a table of lives. Here every failure is repaired: drop it."
            )
        kinds = planned_kinds(history) if history else ()
        if self.policy == NO_PM and self.pm_kind is not None and pm_kind(self.pm_kind) not in kinds:
            have = f"Its kinds are {listing(kinds)}." if kinds else f"Drop {option('pm_kind')}."
            raise InputError(f"{option('pm_kind')}: the record has no {pm_kind(self.pm_kind)}. {have}")
        if self.plans_pm and are_lives:
            raise InputError(
                f"A forecast of lives plans no PM, as each unit is followed until it fails. {command('optimize')} "
                "gives the best age at which to replace them, and its cost."
            )

    def rule_for(self, state: ForecastState) -> Rule:
        return rule_for(state, self.policy, self.setting) if self.policy and self.setting else RUN_TO_FAILURE

    def routines_for(self, history: History | None) -> list[Routine]:
        """Return the record's PM that goes on: all of it, or the kinds that the plan is not for."""
        if self.policy is None:
            return routines_of(history)
        return [each for each in routines_of(history) if each.kind != pm_kind(self.pm_kind)] if self.pm_kind else []


def forecast_of(ensemble: Ensemble, request: Request) -> Forecast:
    """Simulate what is to come, and sum it up."""
    ensemble, history = ensemble.looking_ahead(request.planned, request.future), ensemble.history
    request.check(history)
    routines, running = request.routines_for(history), ensemble.advised[:-1]
    tails = [(1 - request.level) / 2, (1 + request.level) / 2]
    with progress("Simulating futures"):
        if history and history.layout == "lives":
            rows = max(_MOST_MULTIPLIERS // len(history.systems), PILOT)
            weighted = [(w, [*_hedged(ensemble, name, rows).values()]) for name, w in ensemble.forecast_weights.items()]
            shares = np.array([*ensemble.mode_shares.values()] or [1.0])
            figures = survivor_figures(weighted, shares, history, request.horizon, tails, request.renew)
        else:
            drawn = futures_of(ensemble, request, routines)
            figures = _with_costs(figures_of(drawn, request.horizon, tails), drawn, ensemble, request, routines, tails)
    names, going_on = [history.systems[at] for at in running] if history else [], routine_table(routines, running)
    return Forecast(
        horizon=request.horizon,
        level=request.level,
        plan=_plan_in_words(request, going_on),
        systems=figures.table.iloc[:-1].set_axis(pd.Index(names, name="system")),
        new_system=figures.table.iloc[-1].rename(None),
        fleet=figures.fleet,
        curve=figures.curve,
        warnings=(*ensemble.warnings, *figures.warnings),
        ensemble=ensemble,
        routines=going_on,
        modes=_ranked_modes(ensemble, figures),
        renew=request.renew,
    )


def futures_of(ensemble: Ensemble, request: Request, routines: Sequence[Routine], most: float = np.inf) -> Futures:
    """Simulate as many futures of each member as its weight gives it, and at most so many in all."""
    if request.plans_pm and not ensemble.has_one_age:
        require_by_the_clock(request.policy)
    systems, horizon, shares = ensemble.advised, request.horizon, np.array([*ensemble.mode_shares.values()])
    weights = {name: weight for name, weight in ensemble.forecast_weights.items() if weight > _NEGLIGIBLE}

    def simulated(states: States, count: int, chosen: np.ndarray) -> Futures:
        rule = request.rule_for(next(iter(states.values())))
        if WHOLE not in states:
            are_apart = rule.kind != INTERVAL and all(state.other_action == NO_ACTION for state in states.values())
            return (futures_of_modes_apart if are_apart else mode_futures)(
                states, rule, routines, horizon, count, chosen
            )
        found, growth = futures(states[WHOLE], states[WHOLE].setup(rule, routines), horizon, count, chosen)
        return Futures(found, growth, shares * np.nan_to_num(found[:, :-1, INTENSITY]).sum(axis=1).mean(), shares)

    failures, efforts = {}, 0.0
    for name, weight in weights.items():
        states = ensemble.states[name]
        state, pilot = next(iter(states.values())), simulated(states, PILOT, systems[-PILOT:])
        setup, effort = state.setup(request.rule_for(state), routines), 1 if WHOLE in states else 2 * len(states)
        efforts += weight / affordable(pilot.found, setup, horizon, systems, effort)
        by_mode = [1.0] if WHOLE in states else pilot.mode_failures / max(pilot.mode_failures.sum(), 1e-300)
        failures[name] = pilot.found[..., COUNT].mean() * (len(systems) - 1) * np.maximum(by_mode, 0.0)
    drawn = list[Futures]()
    for name, weight in weights.items():
        if count := round(min(most, 1 / efforts) * weight):
            states = _hedged(ensemble, name, count, first_row=sum(len(each.found) for each in drawn))
            ahead = dict(zip(states, map(with_fleet_drift, states.values(), failures[name]), strict=True))
            drawn.append(simulated(ahead, count, systems))
    return joined_futures(drawn)


def _hedged(ensemble: Ensemble, member: str, futures: int, first_row: int = 0) -> States:
    """Return a member's states. The pool's allow for a surprise, unless there has been no failure to depart from."""
    states, history = ensemble.states[member], ensemble.history
    is_hedged = ensemble.is_pool and history and history.failures
    return with_surprise(states, history.failures, futures, first_row) if history and is_hedged else states


def _plan_in_words(request: Request, routines: pd.DataFrame) -> str | None:
    parts = [f"{request.policy} PM at {number(request.setting, 4)}"] if request.setting else []
    if len(routines):
        parts.append(f"the record's {listing(routines.index) if request.policy else 'PM'} going on")
    return " and ".join(parts) or None


def _with_costs(
    figures: Figures,
    drawn: Futures,
    ensemble: Ensemble,
    request: Request,
    routines: Sequence[Routine],
    tails: list[float],
) -> Figures:
    """Add what the failures and PMs will cost, if the record has costs and the failures could be counted."""
    if (recorded := recorded_costs(ensemble.history)) is None or figures.fleet["failures_high"] == np.inf:
        return figures
    state, notes, known = ensemble.every_state[0], list(recorded.warnings), drawn.found[:, :-1]
    pms = {
        kind: np.full(len(known), int(pms_within(request.horizon, first, spacing)[ensemble.advised[:-1]].sum()))
        for kind, spacing, first in routines
    }
    if request.plans_pm and state.pm_action:
        pms[state.likelihood.history.pm_kinds[state.pm_action - 1]] = known[..., PM_COUNT].sum(axis=1).astype(np.int64)
    if len(recorded.of_any_failure) and (unpriced := [kind for kind in pms if kind not in recorded.pm]):
        message = f"The cost to come leaves out {listing(unpriced)}, as the record has no cost for that."
        notes.append(DataWarning(message, "pm-cost-left-out"))
    expected = dict(zip(ensemble.modes, figures.mode_failures, strict=True)) or {
        WHOLE: figures.fleet["expected_failures"]
    }
    counts = known[..., COUNT].sum(axis=1).astype(np.int64)
    fleet = figures.fleet | cost_figures(recorded, counts, expected, pms, tails, state.rng("costs"))
    return figures._replace(fleet=fleet, warnings=[*figures.warnings, *notes])


def _ranked_modes(ensemble: Ensemble, figures: Figures) -> pd.DataFrame:
    columns = ["expected_failures", "probability_next", "probability_of_wear"]
    if not ensemble.modes:
        return pd.DataFrame(columns=columns)
    values = figures.mode_failures, figures.mode_chances, list(map(ensemble.chance_of_wear, ensemble.modes))
    table = pd.DataFrame(dict(zip(columns, values, strict=True)), pd.Index(ensemble.modes, name="mode"))
    table = table.sort_values("expected_failures", ascending=False)
    return table.assign(expected_failures=np.inf) if figures.fleet["expected_failures"] == np.inf else table
