"""What a PM rule costs at each draw: in closed form where there is one, else with common random numbers."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._threads import in_parts
from bayesrel.decisions.ensemble._policies import forgetting, periodic_pms, why_unsteady
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.decisions.kernels._futures import CUT_SHORT, FAILURES, MOST_ACTIONS, PMS, TIME, run_totals
from bayesrel.decisions.kernels._planner import AGE_LIMIT, INTENSITY_LIMIT, INTERVAL, NO_PM, PERIODIC, Rule
from bayesrel.decisions.maintenance._prices import Prices
from bayesrel.inference.samplers._draw_error import draw_error
from bayesrel.inference.samplers._sampling import generator
from bayesrel.processes.repair.kernels._simulate import NEVER

_POOL_SIZE, _MOST_POOLS, _FEWEST_BLOCKS = 2**16, 32, 16
_BLOCK, _UNCERTAIN_BLOCK, _SHORT_BLOCK = 4096, 256, 48  # actions in a run
_RUINOUS = 30  # times the record's rate of failures
WORTHLESS, _MOST_LIVES = 40.0, 300  # what is discounted by e^-40; typical lives in a discounted run
_MANY_PMS = 30.5  # periods
NO_LIFE_LEFT = 40.0  # accumulated intensity
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class Losses:
    """The loss in each case, with the simulation's standard error of their mean.

    `of_pm` is the part of a cost that goes on PM. `cut_short` is the share of the mean that comes from runs
    that hit their limit of actions.
    """

    each: np.ndarray
    of_pm: np.ndarray
    se: float
    cut_short: float = 0.0

    @property
    def mean(self) -> float:
        return float(self.each.mean())

    def averaged(self, together: int) -> "Losses":
        """Return the losses averaged over each block of `together` cases in a row."""
        whole = len(self.each) // together * together
        each, of_pm = (values[:whole].reshape(-1, together).mean(axis=1) for values in (self.each, self.of_pm))
        return Losses(each, of_pm, self.se)

    def under(self, prices: Prices) -> np.ndarray:
        """Return each case's loss under some prices, with a draw of any cost that is uncertain."""
        if not prices.are_uncertain:
            return self.each
        count = max(len(self.each), *map(len, prices.spreads))
        each, of_pm, on_failures, on_pm = (
            np.resize(values, count) for values in (self.each, self.of_pm, *prices.spreads)
        )
        return np.asarray((each - of_pm) * on_failures + of_pm * on_pm)


Cases: TypeAlias = tuple[np.ndarray, np.ndarray]  # each case's row of theta, and its system


def cases_of(states: Sequence[ForecastState], horizon: float, together: int = 1) -> Cases:
    """Pair rows of theta with the systems in service; or with a new one, if there are none or they are all alike.

    Each row of theta gets `together` cases in a row.
    """
    state = states[0]
    known = np.flatnonzero(state.history.in_service) if state.history else np.empty(0, dtype=int)
    unlike = any(each.likelihood.rules.has_multipliers or len(each.likelihood.own_slots) for each in states)
    differ, units = len(known) and (horizon < math.inf or unlike), state.likelihood.system_units[known]
    count = together * len(state.theta) if state.is_uncertain else min(int(units.sum()), 4000) if differ else 1
    if differ and units.max() > 1:
        known = known[np.searchsorted(np.cumsum(units), (np.arange(count) + 0.5) * units.sum() / count)]
    systems = state.rng("systems").permutation(known) if differ else np.array([len(state.systems)])
    return np.arange(count) // together % len(state.theta), systems[np.arange(count) % len(systems)]


@lru_cache(maxsize=2 * _MOST_POOLS)
def _noise(seed: int, fresh: bool, pool: int, blocks: int, block: int) -> np.ndarray:
    """Return amounts and coins, evenly spread within each block, so that a run of whole blocks has little noise."""
    rng = generator(seed, f"noise {fresh} {pool}")
    levels = rng.permuted((np.arange(block) + rng.random((2, blocks, block))) / block, axis=2).reshape(2, -1)
    levels[0] = -np.log(np.maximum(levels[0], 1e-300))
    return levels


class ModelCosts:
    """What PM rules cost under one model of all failures together.

    A *case* is a row of theta with one of the systems. `horizon` is infinite for the long run. Models with one
    `seed` read the same pools of noise, each from a place of its own.
    """

    def __init__(self, state: ForecastState, prices: Prices, horizon: float, cases: Cases, seed: int) -> None:
        self.seed = seed
        self.state, self.prices, self.horizon, self.cases = state, prices, horizon, cases
        self.forgetting = forgetting(state, self.case_values[0])
        repair, pm = state.likelihood.effects[0], state.pm_effect
        assert pm is not None
        self.repair_bounds_age = bool(self.forgetting[:, 0].all())
        self._renewed_by_pm, self._repair = horizon == math.inf and pm.renews, repair
        self.block = _UNCERTAIN_BLOCK if state.is_uncertain else _BLOCK
        if horizon == math.inf and (reason := why_unsteady(state)):
            raise InputError(f"{reason}. Give a {option('service_life')}.")

    def with_short_runs(self) -> Self:
        """Return costs that are quicker, and rough in each case. Their mean over many cases hardly suffers."""
        quicker = copy(self)
        if self.state.is_uncertain:
            quicker.block = _SHORT_BLOCK
        return quicker

    def case_count(self, effort: float) -> int:
        count = len(self.cases[0])
        return min(count, math.ceil(self._afforded * effort)) if self.state.is_uncertain else count

    @cached_property
    def _afforded(self) -> float:
        """The cases at an effort of 1: a thousand, or fewer if a future holds many failures."""
        history = self.state.history
        if history is None or self.horizon == math.inf:
            return 1000.0
        return max(1000 / max(self.horizon * history.failures / history.exposure / _SHORT_BLOCK, 1.0), 150.0)

    def unknowns(self, effort: float) -> dict[str, np.ndarray]:
        """Return each parameter that varies, in each case of `losses` at this effort."""
        likelihood, theta = self.state.likelihood, self.case_values[0][: self.case_count(effort)]
        size = "mttf" if "mttf" in likelihood.baseline.scale_quantities else likelihood.baseline.first.name
        values = {name: likelihood.value(name, theta) for name in (size, *likelihood.slots)}
        return {name: draws for name, draws in values.items() if draws.min() < draws.max() * (1 - 1e-12)}

    @cached_property
    def case_values(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each case's theta and log multiplier."""
        rows, systems = self.cases
        likelihood, theta = self.state.likelihood, self.state.theta[rows]
        if (systems < len(self.state.systems)).all():
            theta = likelihood.of_systems(theta, systems)
        return theta[:, : likelihood.length].copy(), self.state.log_multipliers[rows, systems]

    def has_closed_form(self, rule: Rule) -> bool:
        if self.state.likelihood.baseline.is_constant:
            return rule.kind in (NO_PM, PERIODIC) or (rule.kind == INTERVAL and self.horizon == math.inf)
        if rule.kind == NO_PM:
            is_plain = self._repair.name == "minimal" if self.prices.discount else not self.repair_bounds_age
            return self.horizon == math.inf and (self._repair.renews or is_plain)
        kinds = {"perfect": (INTERVAL, AGE_LIMIT), "minimal": (PERIODIC, AGE_LIMIT)}.get(self._repair.name, ())
        return self._renewed_by_pm and rule.kind in kinds

    def losses(self, rule: Rule, effort: float, *, fresh: bool = False) -> Losses:
        """Cost a rule in each case. An `effort` of 1 takes 1,000 uncertain cases, or several runs of a lone one.

        `fresh` noise has not guided a search, so it gives an unbiased figure.
        """
        cases = self.case_count(effort)
        theta, log_multipliers = (values[:cases] for values in self.case_values)
        if self.has_closed_form(rule):
            totals = self.closed_form(rule, theta, log_multipliers)
            return Losses(self.prices.loss(totals), self.prices.pm_loss(totals), 0.0)
        pools = math.ceil(2 * cases * self.block / _POOL_SIZE) if self.state.is_uncertain else cases
        groups = np.array_split(np.arange(cases), min(pools, _MOST_POOLS // 2))
        totals = self.simulated(rule, effort, fresh, groups)
        replicates = totals.shape[1]
        with np.errstate(invalid="ignore"):
            each = self.prices.loss(totals.sum(axis=1))
            by_pool = np.array([self.prices.loss(totals[group]).sum(axis=0) for group in groups])
            # Fresh noise comes in several replicates, so a lone one is exact.
            spread = by_pool.var(axis=1, ddof=1).sum() if replicates > 1 else 0.0 if fresh else np.nan
            cut_short = float(np.mean(each * (totals[..., CUT_SHORT].sum(axis=1) > 0)) / each.mean())
        return Losses(each, self.prices.pm_loss(totals.sum(axis=1)), math.sqrt(spread / replicates) / cases, cut_short)

    def draw_error(self, each: np.ndarray) -> float:
        """Return the error that the mean of these cases' losses has for being taken over a limited number of draws."""
        if not self.state.is_uncertain or len(each) < 2 or not np.isfinite(each).all():
            return 0.0
        systems = self.cases[1][: len(each)]
        if 10 * len(np.unique(systems)) <= len(each):
            # Systems take equal turns, so the differences between them are no noise.
            each = each - pd.Series(each).groupby(systems).transform("mean").to_numpy()
        return draw_error(each, self.state.fit.diagnostics if self.state.fit else None)

    def simulated(self, rule: Rule, effort: float, fresh: bool, groups: list[np.ndarray]) -> np.ndarray:
        """Return totals as (case, replicate, total), simulating them only once."""
        key = rule, effort, fresh, self.block, self.horizon, self.prices.discount, len(self.cases[0]), groups[-1][-1]
        if key not in self.state.simulations:
            self.state.simulations[key] = self._simulate(rule, effort, fresh, groups)
        return self.state.simulations[key]

    def _simulate(self, rule: Rule, effort: float, fresh: bool, groups: list[np.ndarray]) -> np.ndarray:
        """Simulate totals.

        Runs that read one pool of noise err together, so each replicate of a group has its own pool.
        """
        state, length, cases = self.state, self.block, sum(map(len, groups))
        horizon, discount = self.horizon, self.prices.discount
        if discount and horizon == math.inf:
            # Far enough that the rest is worth nothing. If that is too far to simulate, the discount is slight: a
            # system that settles then has its long run, and any other is followed through many lives and PMs.
            far, near = WORTHLESS / 4 / discount, _MOST_LIVES * state.typical_life
            if far > 2 * near and self.repair_bounds_age:
                discount = 0.0
            else:
                horizon = min(far, max(2 * near, _MANY_PMS * rule.setting * (INTERVAL <= rule.kind <= AGE_LIMIT)))
        # Futures over a horizon are short, so evenly spread noise does less for them.
        runs = 0 if state.is_uncertain else effort * (8 if horizon == math.inf else 32)
        replicates = max(1 + fresh, min(round(runs / cases), _MOST_POOLS // len(groups)))
        runs_each = max(1, round(runs / cases / replicates))
        if rule.kind >= INTENSITY_LIMIT:
            # Each decision is then a search, over all branches.
            length //= (4 if state.likelihood.rules.branching else 1) * (1 + state.is_uncertain)
        if horizon < math.inf:
            spacing = min(state.typical_life, rule.setting if INTERVAL <= rule.kind <= AGE_LIMIT else math.inf)
            length = math.ceil(length / (2 + horizon / spacing))
        most_actions = self._most_actions(rule)
        setup = state.setup(rule, as_new=self.horizon == math.inf)
        totals = np.zeros((cases, replicates, CUT_SHORT + 1))

        def fill(part: slice) -> None:
            for pool in range(len(groups) * replicates)[part]:
                group, replicate = groups[pool // replicates], pool % replicates
                systems = self.cases[1][group]
                offsets = np.arange(len(group) * runs_each).reshape(len(group), runs_each)
                blocks = min(_POOL_SIZE // self.block, 2 ** math.ceil(math.log2(2 * offsets.size + _FEWEST_BLOCKS)))
                found = np.zeros((*offsets.shape, CUT_SHORT + 1))
                run_totals(
                    setup,
                    self.case_values[0][group],
                    self.case_values[1][group],
                    systems,
                    self.forgetting[group],
                    float(horizon),
                    float(discount),
                    length,
                    most_actions,
                    _noise(self.seed, fresh, pool, blocks, self.block),
                    self.block * (offsets + state.seed - self.seed),
                    found,
                )
                totals[group, replicate] = found.sum(axis=1)

        in_parts(fill, len(groups) * replicates, self.block * runs_each * len(groups[0]))
        return totals

    def _most_actions(self, rule: Rule) -> int:
        """Return where a future stops. One that fails far faster than the record did is ruinous, however it ends."""
        history = self.state.history
        if history is None or not self.state.is_uncertain or self.horizon == math.inf or rule.kind > PERIODIC:
            return MOST_ACTIONS
        failures = _RUINOUS * ((history.failures + 1) / history.exposure * self.horizon + 5)
        return min(math.ceil(failures + (0 if rule.kind == NO_PM else self.horizon / rule.setting)), MOST_ACTIONS)

    def _at_constant_rate(self, rule: Rule, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        """Return totals over the horizon, with no PM or a periodic one."""
        state, discount, totals = self.state, self.prices.discount, np.zeros((len(theta), 3))
        rates = state.first_lives(theta, log_multipliers, 1.0, np.full((len(theta), 1), state.typical_life))[1][1, :, 0]
        totals[:, TIME] = self.horizon * special.exprel(-discount * self.horizon)
        totals[:, FAILURES] = rates * totals[:, TIME]
        if rule.kind == PERIODIC:
            first, count = (
                by_system[self.cases[1][: len(theta)]] for by_system in periodic_pms(state, rule.setting, self.horizon)
            )
            fading = special.exprel(-discount * rule.setting * count) / special.exprel(-discount * rule.setting)
            totals[:, PMS] = count * fading * np.exp(-discount * first)
        return totals

    def closed_form(self, rule: Rule, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        if self.horizon < math.inf:
            return self._at_constant_rate(rule, theta, log_multipliers)
        state, totals, discount = self.state, np.ones((len(theta), 3)), self.prices.discount
        shares, farthest = np.append((_NODES + 1) / 2, 1.0), WORTHLESS / discount if discount else math.inf
        areas = 1.5 * _WEIGHTS * shares[:-1] ** 2
        if rule.kind != PERIODIC if state.likelihood.baseline.is_constant else self._repair.renews:
            # One cycle: a life that PM may cut short. The cube crowds the nodes where a Weibull law bends most.
            end = state.first_lives(theta, log_multipliers, NO_LIFE_LEFT)[0]
            immortal = (end == np.inf) & (rule.kind == NO_PM) & (not discount)
            end = np.minimum(end, min(farthest, NEVER * state.typical_life if rule.kind == NO_PM else rule.setting))
            ages = end[:, None] * shares**3
            # To be discounted is to lose weight at a steady rate, as if by another way of failing that costs nothing.
            survival = np.exp(-state.first_lives(theta, log_multipliers, 1.0, ages)[1][0] - discount * ages)
            totals[:, TIME], totals[:, PMS] = end * (survival[:, :-1] @ areas), survival[:, -1] * (rule.kind != NO_PM)
            totals[:, FAILURES] = np.maximum(1 - survival[:, -1] - discount * totals[:, TIME], 0.0)
            totals[immortal, FAILURES] = 0.0
        elif discount:
            # One cycle of minimal repairs. The discounted failures are an integral of the hazard, taken by parts.
            period = farthest if rule.kind == NO_PM else min(rule.setting, farthest)
            ages = np.tile(period * shares**3, (len(theta), 1))
            weighed = state.first_lives(theta, log_multipliers, 1.0, ages)[1][0] * np.exp(-discount * ages)
            totals[:, FAILURES] = weighed[:, -1] + discount * period * (weighed[:, :-1] @ areas)
            totals[:, PMS], totals[:, TIME] = math.exp(-discount * period), -math.expm1(-discount * period) / discount
        elif rule.kind == NO_PM:
            # The age grows for ever, so the failure rate is the hazard's limit.
            ages = np.tile(state.typical_life * np.array([1e10, 1e20]), (len(theta), 1))
            far, farther = state.first_lives(theta, log_multipliers, 1.0, ages)[1][1].T
            settles = np.isclose(far, farther, rtol=1e-6, atol=0)
            totals[:, FAILURES], totals[:, PMS] = np.where(settles, farther, np.where(farther < far, 0.0, np.inf)), 0.0
        else:
            ages = np.full((len(theta), 1), rule.setting)
            totals[:, FAILURES] = state.first_lives(theta, log_multipliers, 1.0, ages)[1][0, :, 0]
            totals[:, TIME] = rule.setting
        return totals
