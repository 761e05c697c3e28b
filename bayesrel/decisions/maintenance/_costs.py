"""What a PM rule costs at each draw: in closed form where there is one, else with common random numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._threads import in_parts
from bayesrel.decisions._policies import forgetting, why_unsteady
from bayesrel.decisions._state import ForecastState, ModeStates
from bayesrel.decisions.kernels._futures import CUT_SHORT, FAILURES, PMS, TIME, run_totals
from bayesrel.decisions.kernels._planner import AGE_LIMIT, INTENSITY_LIMIT, INTERVAL, NO_PM, PERIODIC, Rule
from bayesrel.inference._draw_error import draw_error
from bayesrel.processes.repair.kernels._simulate import NEVER

_POOL_SIZE, _MOST_POOLS = 2**16, 32
_BLOCK, _UNCERTAIN_BLOCK = 4096, 256
NO_LIFE_LEFT = 40.0  # accumulated intensity
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class Prices:
    """Of a failure and of a PM: costs, or else durations."""

    failure: float
    pm: float
    are_durations: bool
    by_mode: Mapping[str, float] = field(default_factory=dict)  # `failure` is then for the others, or NaN

    def loss(self, totals: np.ndarray) -> np.ndarray:
        """The cost rate, or the share of all time that is spent down."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = (self.failure * totals[..., FAILURES] + self.pm * totals[..., PMS]) / totals[..., TIME]
            return np.asarray(1 / (1 + 1 / rate) if self.are_durations else rate)


@dataclass(frozen=True)
class Losses:
    """The loss in each case, with the simulation's standard error of their mean.

    `cut_short` is the share of that mean which comes from runs that hit their limit of actions.
    """

    each: np.ndarray
    se: float
    cut_short: float = 0.0

    @property
    def mean(self) -> float:
        return float(self.each.mean())


Cases: TypeAlias = tuple[np.ndarray, np.ndarray]  # each case's row of theta, and its system


def cases_of(states: Sequence[ForecastState], horizon: float) -> Cases:
    state, known = states[0], len(states[0].systems)
    unlike = any(own.likelihood.rules.has_multipliers or len(own.likelihood.own_slots) for own in states)
    differ, units = known and (horizon < math.inf or unlike), state.likelihood.system_units
    count = len(state.theta) if state.is_uncertain else min(int(units.sum()), 4000) if differ else 1
    systems = state.rng("systems").permutation(known) if differ else np.array([known])
    if differ and units.max() > 1:
        systems = state.rng("systems").permutation(
            np.searchsorted(np.cumsum(units), (np.arange(count) + 0.5) * units.sum() / count)
        )
    return np.arange(count) % len(state.theta), systems[np.arange(count) % len(systems)]


class Costs:
    """A *case* is a row of theta with one of the systems. `horizon` is infinite for the long run."""

    mode_states: ModeStates | None = None

    def __init__(self, state: ForecastState, prices: Prices, horizon: float, cases: Cases | None = None) -> None:
        self.state, self.prices, self.horizon, self.cases = state, prices, horizon, cases or cases_of([state], horizon)
        self.forgetting, self._noises = forgetting(state, self.case_values[0]), dict[tuple[bool, int], np.ndarray]()
        repair, pm = state.likelihood.effects[0], state.pm_effect
        assert pm is not None
        self.repair_bounds_age = bool(self.forgetting[:, 0].all())
        self._renewed_by_pm, self._repair = horizon == math.inf and pm.renews, repair
        self.block = _UNCERTAIN_BLOCK if state.is_uncertain else _BLOCK
        if horizon == math.inf and (reason := why_unsteady(state)):
            raise InputError(f"{reason}. Give a finite {option('horizon')}.")

    @property
    def states(self) -> ForecastState | ModeStates:
        return self.mode_states or self.state

    @cached_property
    def case_values(self) -> tuple[np.ndarray, np.ndarray]:
        """Each case's theta and log multiplier."""
        rows, systems = self.cases
        likelihood, theta = self.state.likelihood, self.state.theta[rows]
        # Systems that have their own parameters always differ, so none of these is a new one.
        theta = likelihood.of_systems(theta, systems)[:, : likelihood.length].copy()
        return theta, self.state.log_multipliers[rows, systems]

    def _noise(self, fresh: bool, pool: int) -> np.ndarray:
        """Amounts and coins, evenly spread within each block, so that a run of whole blocks has little noise."""
        if (fresh, pool) not in self._noises:
            rng, shape = self.state.rng(f"noise {fresh} {pool}"), (2, _POOL_SIZE // self.block, self.block)
            levels = rng.permuted((np.arange(self.block) + rng.random(shape)) / self.block, axis=2).reshape(2, -1)
            levels[0] = -np.log(np.maximum(levels[0], 1e-300))
            self._noises[fresh, pool] = levels
        return self._noises[fresh, pool]

    def may_run_away(self, policy: str) -> bool:
        """Whether failures can put PM off for good, by restarting its clock while the age grows without bound."""
        return self.horizon == math.inf and not self.repair_bounds_age and policy in ("interval", "adaptive")

    def has_closed_form(self, rule: Rule) -> bool:
        if rule.kind == NO_PM:
            return self.horizon == math.inf and (self._repair.renews or not self.repair_bounds_age)
        kinds = {"perfect": (INTERVAL, AGE_LIMIT), "minimal": (PERIODIC, AGE_LIMIT)}.get(self._repair.name, ())
        return self._renewed_by_pm and rule.kind in kinds

    def losses(self, rule: Rule, effort: float, *, fresh: bool = False) -> Losses:
        """An `effort` of 1 takes 1,000 uncertain cases, or several runs of a lone one. `fresh` noise has not guided a
        search, so it gives an unbiased figure.
        """
        available = len(self.cases[0])
        cases = min(available, math.ceil(1000 * effort)) if self.state.is_uncertain else available
        theta, log_multipliers = (values[:cases] for values in self.case_values)
        if self.has_closed_form(rule):
            return Losses(self.prices.loss(self.closed_form(rule, theta, log_multipliers)), 0.0)
        groups = np.array_split(np.arange(cases), min(cases, _MOST_POOLS // 2))
        totals = self.simulated(rule, effort, fresh, groups)
        replicates = totals.shape[1]
        with np.errstate(invalid="ignore"):
            each = self.prices.loss(totals.sum(axis=1))
            by_pool = np.array([self.prices.loss(totals[group]).sum(axis=0) for group in groups])
            spread = by_pool.var(axis=1, ddof=1).sum() if replicates > 1 else np.nan
            cut_short = float(np.mean(each * (totals[..., CUT_SHORT].sum(axis=1) > 0)) / each.mean())
        return Losses(each, math.sqrt(spread / replicates) / cases, cut_short)

    def whole_error(self, losses: Losses) -> float:
        """The standard error with that of the draws. Rules share their draws, so compare them by `losses.se`."""
        state, each = self.state, losses.each
        if not state.is_uncertain or not np.isfinite(each).all():
            return losses.se
        systems = self.cases[1][: len(each)]
        if 10 * len(np.unique(systems)) <= len(each):
            # Systems take equal turns, so the differences between them are no noise.
            each = each - pd.Series(each).groupby(systems).transform("mean").to_numpy()
        return math.hypot(losses.se, draw_error(each, state.fit.diagnostics if state.fit else None))

    def simulated(self, rule: Rule, effort: float, fresh: bool, groups: list[np.ndarray]) -> np.ndarray:
        """Totals as (case, replicate, total).

        Runs that read one pool of noise err together, so each replicate of each group of cases has a pool of its own.
        """
        state, length, cases = self.state, self.block, sum(map(len, groups))
        # Futures over a horizon are short, so evenly spread noise does less for them.
        runs = 0 if state.is_uncertain else effort * (8 if self.horizon == math.inf else 32)
        replicates = max(1 + fresh, min(round(runs / cases), _MOST_POOLS // len(groups)))
        runs_each = max(1, round(runs / cases / replicates))
        if rule.kind >= INTENSITY_LIMIT:
            # Each decision is then a search, over all branches.
            length //= (4 if state.likelihood.rules.branching else 1) * (1 + state.is_uncertain)
        if self.horizon < math.inf:
            spacing = min(state.typical_life, rule.setting if INTERVAL <= rule.kind <= AGE_LIMIT else math.inf)
            length = math.ceil(length / (2 + self.horizon / spacing))
        setup = state.setup(rule, as_new=self.horizon == math.inf)
        totals = np.zeros((cases, replicates, CUT_SHORT + 1))

        def fill(part: slice) -> None:
            for pool in range(len(groups) * replicates)[part]:
                group, replicate = groups[pool // replicates], pool % replicates
                systems = self.cases[1][group]
                offsets = self.block * np.arange(len(group) * runs_each).reshape(len(group), runs_each)
                found = np.zeros((*offsets.shape, CUT_SHORT + 1))
                run_totals(
                    setup,
                    self.case_values[0][group],
                    self.case_values[1][group],
                    systems,
                    self.forgetting[group],
                    float(self.horizon),
                    length,
                    self._noise(fresh, pool),
                    offsets,
                    found,
                )
                totals[group, replicate] = found.sum(axis=1)

        in_parts(fill, len(groups) * replicates, 4 * self.block * runs_each * len(groups[0]))
        return totals

    def closed_form(self, rule: Rule, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        state, totals = self.state, np.ones((len(theta), 3))
        if self._repair.renews:
            # One cycle: a life that PM may cut short. The cube crowds the nodes where a Weibull law bends most.
            end = state.first_lives(theta, log_multipliers, NO_LIFE_LEFT)[0]
            immortal = (end == np.inf) & (rule.kind == NO_PM)
            end = np.minimum(end, NEVER * state.typical_life if rule.kind == NO_PM else rule.setting)
            shares = np.append((_NODES + 1) / 2, 1.0)
            survival = np.exp(-state.first_lives(theta, log_multipliers, 1.0, end[:, None] * shares**3)[1][0])
            totals[:, FAILURES], totals[:, PMS] = 1 - survival[:, -1], survival[:, -1] * (rule.kind != NO_PM)
            totals[:, TIME] = end * (survival[:, :-1] @ (1.5 * _WEIGHTS * shares[:-1] ** 2))
            totals[immortal, FAILURES] = 0.0
        elif rule.kind == NO_PM:
            # The age grows for ever, so the failure rate is the hazard's limit.
            ages = np.tile(state.typical_life * np.array([1e10, 1e20]), (len(theta), 1))
            far, farther = state.first_lives(theta, log_multipliers, 1.0, ages)[1][1].T
            settles = np.isclose(far, farther, rtol=1e-6, atol=0)
            totals[:, FAILURES], totals[:, PMS] = np.where(settles, farther, np.where(farther < far, 0.0, np.inf)), 0.0
        else:
            ages = np.full((len(theta), 1), rule.setting)
            totals[:, FAILURES], totals[:, TIME] = (
                state.first_lives(theta, log_multipliers, 1.0, ages)[1][0, :, 0],
                rule.setting,
            )
        return totals
