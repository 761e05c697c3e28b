"""What a PM rule costs over all failure modes. One PM serves them all."""

import math
from collections.abc import Collection, Sequence
from functools import partial
from typing import Self

import numpy as np
from scipy import special

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.data._words import plain_word
from bayesrel.decisions.ensemble._mode_paths import NO_MODE, ModePaths
from bayesrel.decisions.ensemble._policies import RUN_TO_FAILURE, chance_of_wear, pm_can_help
from bayesrel.decisions.ensemble._state import States
from bayesrel.decisions.kernels._futures import CUT_SHORT, FAILURES, MOST_ACTIONS, PMS, TIME
from bayesrel.decisions.kernels._planner import INTERVAL, NO_PM, PERIODIC, Rule
from bayesrel.decisions.maintenance._costs import NO_LIFE_LEFT, WORTHLESS, Cases, ModelCosts
from bayesrel.decisions.maintenance._prices import Prices
from bayesrel.processes.repair._each_mode import about_mode
from bayesrel.processes.repair.kernels._layout import NO_ACTION, REPAIR
from bayesrel.processes.repair.kernels._simulate import NEVER

_MANY_MODES = 4
_STEPS, _MOST_STEPS = 64, 256  # the most are for an effort of 1
# As for one mode: a long run starts once a new system's e^-6 is forgotten, and lasts for 30 such spans.
_BURN_IN, _LONG_ENOUGH = 6.0, 30.0
_MOST_DISCOUNTED_STEPS = 500  # so many that the start no longer counts, if the discount is slight
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


def _priced_option(prices: Prices) -> str:
    return option("failure_duration" if prices.are_durations else "failure_cost")


def require_known_modes(prices: Prices, modes: Collection[str]) -> None:
    """Refuse a price for a failure mode that is not among these."""
    known = set(map(plain_word, modes))
    for name in [name for name in prices.by_mode if plain_word(name) not in known]:
        remedy = choices(name, modes) if modes else f"Give one figure, or {option('modes', True)}."
        raise InputError(f"{_priced_option(prices)}: the model has no mode {name}. {remedy}")


def prices_of_modes(prices: Prices, modes: Collection[str]) -> dict[str, float]:
    """Return the price of a failure of each mode."""
    require_known_modes(prices, modes)
    argument, given = _priced_option(prices), {plain_word(name): price for name, price in prices.by_mode.items()}
    found = {mode: given.get(plain_word(mode), prices.failure) for mode in modes}
    if missing := [mode for mode, price in found.items() if math.isnan(price)]:
        raise InputError(f"{argument} has no figure for {listing(missing)}. Give one each, or one for all the rest.")
    return found


class ModeCosts(ModelCosts):
    """What PM rules cost under a model for each failure mode.

    Totals count each failure as its share of the dearest mode's. `state` is that of the mode that PM is most for.
    """

    def __init__(self, states: States, prices: Prices, horizon: float, cases: Cases, seed: int) -> None:
        each, self.modes, self.parts = list(states.values()), list(states), []
        for name, state in states.items():
            with about_mode(name):
                part = ModelCosts(state, prices, horizon, cases, seed)
            # Over many modes the noise of each case averages out.
            self.parts.append(part.with_short_runs() if len(states) > _MANY_MODES and horizon < math.inf else part)
        lead = max(each, key=lambda state: (pm_can_help(state), chance_of_wear(state) > 0.5, -state.typical_life))
        super().__init__(lead, prices, horizon, cases, seed)
        self._shares = np.array([prices.by_mode[mode] for mode in states]) / prices.failure
        self._ageing = [part for part in self.parts if not part.state.likelihood.baseline.is_constant]
        self._unbounded = [
            part
            for part in self._ageing
            if not part.forgetting[:, [REPAIR, max(part.state.other_action, REPAIR)]].all(axis=0).any()
        ]
        self.repair_bounds_age = not self._unbounded

    def with_short_runs(self) -> Self:
        quicker = super().with_short_runs()
        quicker.parts = [part.with_short_runs() for part in self.parts]
        quicker._ageing = [new for new, old in zip(quicker.parts, self.parts, strict=True) if old in self._ageing]  # noqa: SLF001
        return quicker

    def unknowns(self, effort: float) -> dict[str, np.ndarray]:
        found = {mode: part.unknowns(effort) for mode, part in zip(self.modes, self.parts, strict=True)}
        return {f"{name}[{mode}]": draws for mode, values in found.items() for name, draws in values.items()}

    @property
    def _always_renewed(self) -> bool:
        """Whether every failure and PM makes every mode as new, as in a table of lives."""
        actions = [(part.state, (REPAIR, part.state.other_action, part.state.pm_action)) for part in self._ageing]
        return all(at is not None and at >= 0 and s.likelihood.effects[at].renews for s, each in actions for at in each)

    def has_closed_form(self, rule: Rule) -> bool:
        if self.horizon < math.inf:
            return False
        if self._always_renewed and rule.kind != PERIODIC:
            return True
        return self._run_apart(rule) and all(part.has_closed_form(rule) for part in self._ageing)

    def _run_apart(self, rule: Rule) -> bool:
        """Tell whether no mode's failure bears on another's: neither by its repair, nor by putting off the PM."""
        return rule.kind != INTERVAL and all(part.state.other_action == NO_ACTION for part in self.parts)

    def closed_form(self, rule: Rule, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        values = [tuple(values[: len(theta)] for values in part.case_values) for part in self.parts]
        if self._always_renewed and rule.kind != PERIODIC:
            return self._one_cycle(rule, values)
        totals = np.zeros((len(theta), 3))
        period = rule.setting * special.exprel(self.prices.discount * rule.setting)
        totals[:, TIME], totals[:, PMS] = 1.0, 0.0 if rule.kind == NO_PM else 1 / period
        for part, share, case_values in zip(self.parts, self._shares, values, strict=True):
            alone = part.closed_form(rule if part in self._ageing else RUN_TO_FAILURE, *case_values)
            totals[:, FAILURES] += share * alone[:, FAILURES] / alone[:, TIME]
        return totals

    def _one_cycle(self, rule: Rule, values: Sequence[tuple[np.ndarray, ...]]) -> np.ndarray:
        """Total one life that any mode ends, or that PM cuts short.

        The cube crowds the nodes where a hazard is steepest.
        """
        lives = [
            partial(part.state.first_lives, case_values[0], case_values[1])
            for part, case_values in zip(self.parts, values, strict=True)
        ]
        end = np.min([life(NO_LIFE_LEFT)[0] for life in lives], axis=0)
        discount = self.prices.discount
        end = np.minimum(end, WORTHLESS / discount if discount else math.inf)
        end = np.minimum(end, NEVER * self.state.typical_life if rule.kind == NO_PM else rule.setting)
        shares = np.append((_NODES + 1) / 2, 1.0)
        spent, intensities = np.stack([life(1.0, end[:, None] * shares**3)[1] for life in lives], axis=1)
        # To be discounted is to lose weight at a steady rate, as if by another mode that costs nothing.
        survival = np.exp(-spent.sum(axis=0) - discount * end[:, None] * shares**3)
        areas = end[:, None] * survival[:, :-1] * 1.5 * _WEIGHTS * shares[:-1] ** 2
        by_mode, totals = np.nan_to_num(intensities[..., :-1] * areas).sum(axis=-1), np.empty((len(end), 3))
        failed = np.maximum(1 - survival[:, -1] - discount * areas.sum(axis=1), 0.0)
        totals[:, FAILURES] = failed * (self._shares @ by_mode) / np.maximum(by_mode.sum(axis=0), 1e-300)
        totals[:, PMS], totals[:, TIME] = survival[:, -1] * (rule.kind != NO_PM), areas.sum(axis=1)
        return totals

    def simulated(self, rule: Rule, effort: float, fresh: bool, groups: list[np.ndarray]) -> np.ndarray:
        if self._run_apart(rule):
            return self._each_alone(rule, effort, fresh, groups)
        modes = tuple(zip((part.state for part in self.parts), self._shares, strict=True))
        key = rule, effort, fresh, self.horizon, self.prices.discount, len(self.cases[0]), groups[-1][-1], modes
        if key not in self.state.simulations:
            self.state.simulations[key] = self._together(rule, effort, fresh, groups)
        return self.state.simulations[key]

    def _each_alone(self, rule: Rule, effort: float, fresh: bool, groups: list[np.ndarray]) -> np.ndarray:
        """Return totals for one unit of time."""
        cases, rates = sum(map(len, groups)), []
        for part in self.parts:
            mode_rule = rule if part in self._ageing or self.horizon < math.inf else RUN_TO_FAILURE
            if part.has_closed_form(mode_rule):
                exact = part.closed_form(mode_rule, *(values[:cases] for values in part.case_values))
                totals = np.pad(exact, ((0, 0), (0, 1)))[:, None]
            else:
                totals = part.simulated(mode_rule, effort, fresh, groups)
            rates.append(totals / totals[..., [TIME]])
        each = np.array(np.broadcast_arrays(*rates))
        totals = each.max(axis=0)
        totals[..., FAILURES] = np.tensordot(self._shares, each[..., FAILURES], 1)
        return np.asarray(totals)

    def _together(self, rule: Rule, effort: float, fresh: bool, groups: list[np.ndarray]) -> np.ndarray:
        cases, endless = sum(map(len, groups)), self.horizon == math.inf
        runs = effort * (1024 if endless else 8192) if not self.state.is_uncertain else cases * (1 if endless else 16)
        replicates = max(1 + fresh, min(round(runs / cases), 16))
        each = max(1, round(runs / cases / replicates))
        case, rng = np.repeat(np.arange(cases), replicates * each), self.state.rng(f"noise of modes {fresh}")
        states = [part.state for part in self.parts]
        paths = ModePaths(states, rule, self.cases[0][case], self.cases[1][case], rng, as_new=endless)
        if self.prices.discount:
            totals = self._discounted_run(paths, rng, _MOST_DISCOUNTED_STEPS * effort if endless else MOST_ACTIONS)
        elif endless:
            most = round(_MOST_STEPS * max(effort, 0.5))
            unsettled = self._run(paths, case, rng.spawn(1)[0], (1, most), _BURN_IN)[:, CUT_SHORT]
            totals = self._run(paths, case, rng, (_STEPS * (1 + self.state.is_uncertain), most), _LONG_ENOUGH)
            totals[:, CUT_SHORT] = unsettled
            for part in self._unbounded if rule.kind == NO_PM else ():
                wears_away = np.isinf(part.closed_form(rule, *part.case_values)[case, FAILURES])
                totals[wears_away, FAILURES] = np.inf
        else:
            totals = self._run(paths, case, rng, (MOST_ACTIONS, MOST_ACTIONS), 0.0)
        return np.asarray(totals.reshape(cases, replicates, each, -1).sum(axis=2))

    def _discounted_run(self, paths: ModePaths, rng: np.random.Generator, most_steps: float) -> np.ndarray:
        """Return each path's discounted totals: up to the horizon, or until the rest is worth nothing."""
        discount, size = self.prices.discount, len(paths.rows)
        totals, time, live = np.zeros((size, CUT_SHORT + 1)), np.zeros(size), np.arange(size)
        end = min(self.horizon, WORTHLESS / 4 / discount)
        for _ in range(math.ceil(most_steps)):
            amounts, coins = (draw((len(self.parts), size))[:, live] for draw in (rng.standard_exponential, rng.random))
            step = paths.step(live, end - time[live], amounts, coins)
            span = np.exp(-discount * time[live]) * step.length * special.exprel(-discount * step.length)
            time[live] += step.length
            worth, shares = np.exp(-discount * time[live]), np.where(step.mode == NO_MODE, 0, self._shares[step.mode])
            totals[live, :CUT_SHORT] += np.column_stack([worth * shares, worth * step.is_pm, span])
            if not len(live := live[step.is_pm | (step.mode != NO_MODE)]):
                break
        is_unsettled = self.horizon < math.inf or (paths.rule.kind == NO_PM and bool(self._unbounded))
        totals[live, CUT_SHORT] = is_unsettled
        return totals

    def _run(
        self, paths: ModePaths, case: np.ndarray, rng: np.random.Generator, steps: tuple[int, int], forget: float
    ) -> np.ndarray:
        """Return totals for each path: up to the horizon; or until it has forgotten enough, within a range of steps."""
        totals, live, endless = np.zeros((len(case), CUT_SHORT + 1)), np.arange(len(case)), self.horizon == math.inf
        fading = [part for part in self._ageing if paths.rule.kind != NO_PM or part not in self._unbounded]
        forgotten = np.zeros((len(fading), len(case)))
        for taken in range(1, steps[1] + 1):
            # At first every path draws at every step, so that all settings meet the same luck.
            size, drawn = (len(case), live) if taken <= _STEPS * 2 else (len(live), np.arange(len(live)))
            amounts, coins = (
                draw((len(self.parts), size)).take(drawn, 1) for draw in (rng.standard_exponential, rng.random)
            )
            step = paths.step(live, self.horizon - totals[live, TIME], amounts, coins)
            totals[live, :CUT_SHORT] += np.column_stack([self._shares @ step.spent, step.is_pm, step.length])
            for part, so_far in zip(fading, forgotten, strict=True):
                actions = step.actions[self.parts.index(part)]
                so_far[live] += part.forgetting[case[live], actions] * (actions != NO_ACTION)
            live = live[step.is_pm | (step.mode != NO_MODE)]
            if endless and taken >= steps[0]:
                live = live[(forgotten[:, live] <= forget).any(axis=0)]
            if not len(live):
                break
        totals[live, CUT_SHORT] = (forgotten[:, live] <= forget / 3).any(axis=0) if endless else 1.0
        return totals
