"""Paths of failure modes that bear on one another, by their repairs or by putting off a PM."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesrel.decisions.ensemble._routines import Routine
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.decisions.kernels._modes import drift_on, live_on, present_states, times_to_failure
from bayesrel.decisions.kernels._planner import INTERVAL, NO_PM, SINCE_ACTION, SINCE_PM, Rule
from bayesrel.processes.repair.kernels._layout import NO_ACTION, REPAIR
from bayesrel.processes.repair.kernels._simulate import NEVER

NO_MODE = -1
_JUST_SHORT = 1 - 1e-9


class Step(NamedTuple):
    """One step of many paths.

    For each path: the time taken, the mode that failed, if a PM came instead, and if that was the rule's. By mode: the
    intensity spent, and the action that it saw.
    """

    length: np.ndarray
    mode: np.ndarray
    is_pm: np.ndarray
    is_by_rule: np.ndarray
    spent: np.ndarray
    actions: np.ndarray


class ModePaths:
    """Simulated paths, each with a row of theta and a system. One mode's failure acts on the others too."""

    def __init__(
        self,
        states: Sequence[ForecastState],
        rule: Rule,
        rows: np.ndarray,
        systems: np.ndarray,
        rng: np.random.Generator,
        routines: Sequence[Routine] = (),
        *,
        as_new: bool = False,
    ) -> None:
        setups = [state.setup(rule, as_new=as_new) for state in states]
        self.states, self.rule, self.rows, self.rules = states, rule, rows, [setup.rules for setup in setups]
        self.now = [
            present_states(setup, state.theta, state.log_multipliers, rows, systems, rng.random(len(rows)))
            for setup, state in zip(setups, states, strict=True)
        ]
        clock = SINCE_ACTION if rule.kind == INTERVAL else SINCE_PM
        self.waited = np.min([setup.clocks[systems, clock] for setup in setups], axis=0)
        # As (routine, path); and each mode's action for the rule's PM, and then for each routine's.
        self.waits = np.reshape([routine.first[systems] for routine in routines], (-1, len(systems)))
        self.spacings = np.reshape([routine.spacing[systems] for routine in routines], self.waits.shape)
        self.pm_actions = np.array(
            [[state.pm_action or NO_ACTION, *(state.action_of(each.kind) for each in routines)] for state in states]
        )
        self.never = NEVER * min(state.typical_life for state in states)

    def step(self, paths: np.ndarray, limits: np.ndarray, amounts: np.ndarray, coins: np.ndarray) -> Step:
        """Take some paths to their next failure, PM or limit. The last two arguments have a row for each mode."""
        setting = np.inf if self.rule.kind == NO_PM else self.rule.setting
        delays = np.vstack([np.maximum(setting - self.waited[paths], 0.0), self.waits[:, paths]])
        delay, which_pm = delays.min(axis=0), delays.argmin(axis=0)
        limits, rows, now = np.minimum(limits, self.never), self.rows[paths], [each[paths] for each in self.now]
        planned = delay < limits * _JUST_SHORT
        length, mode = np.where(planned, delay, limits), np.full(len(paths), NO_MODE)
        for at, state in enumerate(self.states):
            times = times_to_failure(
                self.rules[at], state.theta, rows, now[at], amounts[at], length * (amounts[at] < np.inf)
            )
            mode, length = np.where(times <= length, at, mode), np.minimum(times, length)
        is_pm, spent, actions = planned & (mode == NO_MODE), np.empty(amounts.shape), np.empty(amounts.shape, np.int64)
        pms, has_failed = np.where(is_pm, self.pm_actions[:, which_pm], NO_ACTION), mode != NO_MODE
        for at, state in enumerate(self.states):
            actions[at] = np.where(mode == at, REPAIR, np.where(has_failed, state.other_action, pms[at]))
            spent[at] = live_on(self.rules[at], state.theta, rows, now[at], length, actions[at], coins[at])
            self.now[at][paths] = now[at]
        is_done = is_pm & (which_pm == np.arange(len(delays))[:, None])
        restarts = is_done[0] | ((is_pm | has_failed) & (self.rule.kind == INTERVAL))
        self.waits[:, paths] = np.where(is_done[1:], self.spacings[:, paths], delays[1:] - length)
        self.waited[paths] = np.where(restarts, 0.0, self.waited[paths] + length)
        return Step(length, mode, is_pm, is_done[0], spent, actions)

    def drift(self, paths: np.ndarray, failed_modes: np.ndarray, rng: np.random.Generator) -> None:
        """Move each drifting level whose mode has just failed on one of these paths."""
        for at, state in enumerate(self.states):
            if state.likelihood.model.drift:
                failed = paths[failed_modes == at]
                drift_on(self.rules[at], state.theta, self.rows, self.now[at], failed, rng.random(len(failed)))
