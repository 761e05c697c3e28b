"""Forecasts for each system, for a new one, and for the fleet."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._display import Result
from bayesrel._errors import (
    BayesrelWarning,
    DataWarning,
    InputError,
    PriorWarning,
    checked_seed,
    emit,
    positive_number,
    probability,
)
from bayesrel._progress import progress
from bayesrel._spelling import command, option
from bayesrel._text import listing, number
from bayesrel.assessment._candidates import fit_candidates
from bayesrel.assessment._compare import evidence, require_comparable
from bayesrel.data._costs import recorded_costs
from bayesrel.data._history import History, planned_kinds
from bayesrel.decisions._auto import Pool, fit_pool, is_auto, pool_warnings, record_for_pool, require_by_the_clock
from bayesrel.decisions._basis import Basis, about_pm, spec_with, states_of
from bayesrel.decisions._cost_to_come import cost_figures
from bayesrel.decisions._figures import Figures, Futures, figures_of
from bayesrel.decisions._futures import PILOT, affordable, affordable_after, futures
from bayesrel.decisions._mode_paths import mode_futures
from bayesrel.decisions._policies import (
    RUN_TO_FAILURE,
    chance_of_wear,
    policy_named,
    require_of_modes,
    rule_for,
)
from bayesrel.decisions._routines import Routine, pms_within, routine_table, routines_of
from bayesrel.decisions._state import ForecastState, ModeStates, advised, by_mode
from bayesrel.decisions._survivors import survivor_figures
from bayesrel.decisions._today import require_running
from bayesrel.decisions.kernels._futures import COUNT, PM_COUNT
from bayesrel.decisions.kernels._planner import Rule
from bayesrel.inference._fit import Fit, with_priors
from bayesrel.inference._modes import ModeFits
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet, prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes.repair._covariates import FutureValues
from bayesrel.processes.repair._model import RepairModel, pm_kind
from bayesrel.processes.repair._sister import with_borrowed_pm
from bayesrel.processes.repair._specification import ModelSource, ModelSpec, describe, describe_modes
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

NO_PM = "none"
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
        The weight of each model, if several were averaged.
    """

    horizon: float
    level: float
    plan: str | None
    systems: pd.DataFrame
    new_system: pd.Series
    fleet: Mapping[str, Any]
    curve: pd.DataFrame
    probabilities: Mapping[str, float]
    seed: int
    warnings: tuple[BayesrelWarning, ...]
    state: ForecastState
    routines: pd.DataFrame
    modes: pd.DataFrame = field(default_factory=pd.DataFrame)
    renew: bool = False
    mode_states: ModeStates | None = None

    @property
    def findings(self) -> tuple[str, ...]:
        """What it comes to, in words."""
        from bayesrel.reporting.findings._forecasts import forecast_findings

        return tuple(forecast_findings(self))

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = self.systems if len(self.systems) else self.new_system.to_frame("new system").T
        shown = ["reliability", "median_time_to_failure", "expected_failures", "failures_low", "failures_high"]
        notes = [*self.findings, *(f"Warning: {w}" for w in self.warnings)]
        return f"Forecast over {self.horizon:g}", table[shown], notes


def forecast(
    basis: "Basis | Mapping[str, Fit]" = None,
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    horizon: float,
    models: "str | Sequence[ModelSource] | None" = None,
    policy: str | None = None,
    setting: float | None = None,
    pm: str | None = None,
    pm_kind: str | None = None,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    borrow: "History | Source | None" = None,
    borrow_weight: float | None = None,
    level: float = 0.9,
    modes: bool = False,
    future: Mapping[str, object] | None = None,
    renew: bool = False,
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Forecast:
    """Forecast failures, averaging over the parameters and over each system's present virtual age.

    The reliability is ``E[exp(-∫ λ)]`` over the horizon; times and counts come from simulated futures.

    Parameters
    ----------
    basis
        A `Fit` or `ModeFits`; a dict of fits of one record, to average by their evidence; a record; or nothing, for a
        new system.
    model, priors, fixed, experts, pooling, correlation, borrow, borrow_weight, sampler, draws, seed
        As for `fit`. Beside a fit, they may speak only of a PM that its record lacks.
    horizon
        How far to look from the as-of date; without dates, from the end of each system's record.
    models
        In place of `model`: ``"auto"``, the pool that holds best on real records; or a list of models to average by
        their evidence. Beside ``"auto"``, `model` may be a `RepairModel` that sets covariates, a start or a mode.
    policy, setting
        A PM plan: ``periodic``, ``interval`` or ``age-limit``, as for `optimize`; or ``none``. By default each kind
        of PM that the record shows goes on, at each system's usual spacing.
    pm, pm_kind
        The effect of PM, if the record has none; or which of its kinds the plan is for. The others go on.
    level
        The probability within each interval.
    modes
        Fit each failure mode of a record, as `fit_modes` does, and simulate them together.
    future
        Values that covariates are to have from now on. By default each system keeps its latest.
    renew
        For a table of lives: replace each unit that fails by a new one. By default each fails at most once.

    Examples
    --------
    >>> import bayesrel as br
    >>> held = {"shape": 2, "scale": 50}
    >>> round(br.forecast(None, "minimal", fixed=held, horizon=100, seed=1).fleet["expected_failures"], 3)
    4.0
    """
    request = Request(horizon, level, policy, setting, pm_kind, future, renew)
    sampling = Sampling(sampler, draws, checked_seed(seed))
    prior_set = prior_set_from(priors, fixed, experts, pooling, correlation, borrow, borrow_weight)
    if is_auto(models):
        require_pooled(modes)
        spec = spec_with(describe(model), prior_set, pm, None, True)
        result = pooled_forecast(record_for_pool(basis, spec), spec, request, sampling)
        emit(warning for warning in result.warnings if warning not in result.state.likelihood.history.warnings)
        return result
    if models is not None:
        require_pooled(modes)
        if model is not None or basis is None or isinstance(basis, Fit | ModeFits | Mapping):
            raise InputError(f"{option('models')} needs a record, and takes the place of {option('model')}.")
        specs = [describe(own) for own in ([models] if isinstance(models, str) else models)]
        if not specs:
            raise InputError(f"{option('models')} is empty. List the models to average.")
        candidates = {str(own.model): partial(spec_with, own, PriorSet(), pm, None, True) for own in specs}
        history = as_history(basis, [column for own in specs for column in own.model.columns])
        result = forecast_from(*averaged_fits(history, candidates, prior_set, sampling), request, sampling)
        emit(warning for warning in result.warnings if not isinstance(warning, DataWarning | PriorWarning))
        return result
    bases = dict(basis) if isinstance(basis, Mapping) else {"": basis}
    if isinstance(basis, Mapping) and not (bases and all(isinstance(fit, Fit) for fit in bases.values())):
        raise InputError('To average models, give their fits by name, as in forecast({"ARA1": one, "BP": other}).')
    spec = spec_with(
        (describe_modes if modes else describe)(model), prior_set, pm, next(iter(bases.values())), model is not None
    )
    result = forecast_from(bases, spec, request, sampling)
    given = {str(w) for fit in bases.values() if isinstance(fit, Fit | ModeFits) for w in fit.warnings}
    emit(warning for warning in result.warnings if str(warning) not in given)
    return result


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


def require_pooled(modes: bool) -> None:
    if modes:
        raise InputError(
            f"{option('models')} averages over models of one mode, or of all pooled. Drop {option('modes', True)}; or "
            f"choose each mode's model with {command('compare')}, and give them in a model file."
        )


def forecast_from(bases: Mapping[str, Basis], spec: ModelSpec, request: Request, sampling: Sampling) -> Forecast:
    models = {
        name: states_of(basis, spec, sampling, request.future, plans_pm=request.plans_pm, kind=request.pm_kind)
        for name, basis in bases.items()
    }
    warnings = {str(w): w for each in models.values() for w in each.warnings}
    return _forecast_of(models, _model_probabilities(bases), request, sampling.seed, list(warnings.values()))


def pooled_forecast(history: History, spec: ModelSpec, request: Request, sampling: Sampling) -> Forecast:
    """Under `auto`."""
    request.check(history)
    require_by_the_clock(request.policy if request.plans_pm else None)
    if not request.plans_pm and not planned_kinds(history) and (unused := about_pm(spec.prior_set)):
        raise InputError(
            f"{spec.prior_set.quantities[unused[0]]}: no PM is planned. Drop it, or give {option('pm_plan')}."
        )
    pool = fit_pool(history, spec, sampling, plans_pm=request.plans_pm, kind=request.pm_kind)
    return forecast_from_pool(pool, request, sampling)


def forecast_from_pool(pool: Pool, request: Request, sampling: Sampling) -> Forecast:
    states = pool.states(sampling, request.future, plans_pm=request.plans_pm, kind=request.pm_kind)
    return _forecast_of(states, pool.shares, request, sampling.seed, pool_warnings(pool, states), next(iter(states)))


def _forecast_of(
    models: Mapping[str, ForecastState | ModeStates],
    chances: Mapping[str, float],
    request: Request,
    seed: int,
    warnings: Sequence[BayesrelWarning],
    lead: str | None = None,
) -> Forecast:
    """`lead` is the model that stands for all, if not the likeliest."""
    likeliest = models[lead or max(models, key=lambda name: chances.get(name, 1.0))]
    joint, state = likeliest if isinstance(likeliest, ModeStates) else None, next(iter(by_mode(likeliest).values()))
    history, tails = likeliest.history, [(1 - request.level) / 2, (1 + request.level) / 2]
    request.check(history)
    routines, running = request.routines_for(history), advised(likeliest)[:-1]
    with progress("Simulating futures"):
        if history and history.layout == "lives":
            weighted = [(chances.get(name, 1.0), list(by_mode(own).values())) for name, own in models.items()]
            figures = survivor_figures(weighted, history, request.horizon, tails, request.renew)
        else:
            drawn = (
                _of_modes(joint, request, routines)
                if joint
                else _of_models(cast(Any, models), chances, request, routines)
            )
            figures = _with_costs(figures_of(drawn, request.horizon, tails), drawn, likeliest, request, routines, tails)
    names, going_on = [state.systems[at] for at in running], routine_table(routines, running)
    return Forecast(
        horizon=request.horizon,
        level=request.level,
        plan=_plan_in_words(request, going_on),
        systems=figures.table.iloc[:-1].set_axis(pd.Index(names, name="system")),
        new_system=figures.table.iloc[-1].rename(None),
        fleet=figures.fleet,
        curve=figures.curve,
        probabilities=chances,
        seed=seed,
        warnings=(*warnings, *figures.warnings),
        state=state,
        routines=going_on,
        modes=_ranked_modes(joint, figures),
        renew=request.renew,
        mode_states=joint,
    )


def _plan_in_words(request: Request, routines: pd.DataFrame) -> str | None:
    parts = [f"{request.policy} PM at {number(request.setting, 4)}"] if request.setting else []
    if len(routines):
        parts.append(f"the record's {listing(routines.index) if request.policy else 'PM'} going on")
    return " and ".join(parts) or None


def _with_costs(
    figures: Figures,
    drawn: Futures,
    states: ForecastState | ModeStates,
    request: Request,
    routines: Sequence[Routine],
    tails: list[float],
) -> Figures:
    """Add what the failures and PMs will cost, if the record has costs and the failures could be counted."""
    if (recorded := recorded_costs(states.history)) is None or figures.fleet["failures_high"] == np.inf:
        return figures
    each, notes, known = by_mode(states), list(recorded.warnings), drawn.found[:, :-1]
    state = next(iter(each.values()))
    pms = {
        kind: np.full(len(known), int(pms_within(request.horizon, first, spacing)[advised(states)[:-1]].sum()))
        for kind, spacing, first in routines
    }
    if request.plans_pm and state.pm_action:
        pms[state.likelihood.history.pm_kinds[state.pm_action - 1]] = known[..., PM_COUNT].sum(axis=1).astype(np.int64)
    if len(recorded.of_any_failure) and (unpriced := [kind for kind in pms if kind not in recorded.pm]):
        message = f"The cost to come leaves out {listing(unpriced)}, as the record has no cost for that."
        notes.append(DataWarning(message, "pm-cost-left-out"))
    expected = dict(
        zip(each, figures.mode_failures if "" not in each else [figures.fleet["expected_failures"]], strict=True)
    )
    counts = known[..., COUNT].sum(axis=1).astype(np.int64)
    fleet = figures.fleet | cost_figures(recorded, counts, expected, pms, tails, state.rng("costs"))
    return figures._replace(fleet=fleet, warnings=[*figures.warnings, *notes])


def _of_models(
    states: Mapping[str, ForecastState], chances: Mapping[str, float], request: Request, routines: Sequence[Routine]
) -> Futures:
    drawn = futures_of_each(states, chances, request, routines).values()
    return Futures(np.concatenate([own.found for own in drawn]), np.concatenate([own.growth for own in drawn]))


def futures_of_each(
    states: Mapping[str, ForecastState],
    chances: Mapping[str, float],
    request: Request,
    routines: Sequence[Routine],
    most: float = np.inf,
) -> dict[str, Futures]:
    """As many of each model's as its chance gives it."""
    setups = {name: state.setup(request.rule_for(state), routines) for name, state in states.items()}
    total = min(most, *(affordable(states[name], setups[name], request.horizon) for name in states))
    counts = {name: round(total * chances.get(name, 1.0)) for name in states}
    return {
        n: Futures(*futures(states[n], setups[n], request.horizon, count, advised(states[n])))
        for n, count in counts.items()
        if count
    }


def _of_modes(states: ModeStates, request: Request, routines: Sequence[Routine]) -> Futures:
    require_of_modes(request.policy if request.plans_pm else None)
    state = next(iter(states.each.values()))
    rule, systems, horizon = request.rule_for(state), advised(states), request.horizon
    pilot = mode_futures(states, rule, routines, horizon, PILOT, systems[-PILOT:]).found
    count = affordable_after(pilot, state.setup(rule, routines), horizon, systems, 2 * len(states.each))
    return mode_futures(states, rule, routines, horizon, count, systems)


def _ranked_modes(states: ModeStates | None, figures: Figures) -> pd.DataFrame:
    columns = ["expected_failures", "probability_next", "probability_of_wear"]
    if states is None:
        return pd.DataFrame(columns=columns)
    values = figures.mode_failures, figures.mode_chances, list(map(chance_of_wear, states.each.values()))
    table = pd.DataFrame(dict(zip(columns, values, strict=True)), pd.Index(list(states.each), name="mode"))
    table = table.sort_values("expected_failures", ascending=False)
    return table.assign(expected_failures=np.inf) if figures.fleet["expected_failures"] == np.inf else table


def averaged_fits(
    history: History, candidates: Mapping[str, Callable[[], ModelSpec]], prior_set: PriorSet, sampling: Sampling
) -> tuple[dict[str, Fit], ModelSpec]:
    """The fits to average over, and what is left to say of a PM that the record lacks."""
    unseen = [] if planned_kinds(with_borrowed_pm(history, prior_set.borrowed)) else about_pm(prior_set)
    comparison = fit_candidates(history, candidates, prior_set.without(unseen), False, sampling)
    emit(warning for warning in comparison.warnings if warning.code not in ("loo-unreliable", "pm-unused"))
    return dict(comparison.fits), ModelSpec(RepairModel(), prior_set.about(unseen).without_borrowing())


def _model_probabilities(bases: Mapping[str, Basis]) -> dict[str, float]:
    fits = {name: fit for name, fit in bases.items() if isinstance(fit, Fit)}
    if len(fits) < 2:
        return {}
    require_comparable({name: with_priors(fit).posterior for name, fit in fits.items()})
    return dict(zip(fits, special.softmax([evidence(fit).log_evidence for fit in fits.values()]).tolist(), strict=True))
