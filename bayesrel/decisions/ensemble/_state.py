"""What a forecast or a plan rests on: parameter values, and the systems as they stand."""

import math
from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel.data.failures._cutting import watched_ages
from bayesrel.data.failures._history import History
from bayesrel.decisions.ensemble._routines import Routine, pm_clock_starts
from bayesrel.decisions.ensemble._today import present_ages
from bayesrel.decisions.kernels._life import PackedState
from bayesrel.decisions.kernels._planner import ROUTINES, SINCE_ACTION, SINCE_PM, Rule
from bayesrel.decisions.kernels._state import first_lives
from bayesrel.inference._fit import Fit
from bayesrel.inference.samplers._sampling import generator
from bayesrel.processes._own import NEW_SYSTEM
from bayesrel.processes.repair.kernels._layout import LIVES, LOG_SCALE, NO_ACTION, REPAIR, WINDOW, PackedModel
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator
from bayesrel.processes.repair.model._traced import TracedEffect

WHOLE = ""  # in place of a failure mode's name: all failures together
_APART = 10_007  # more than an ensemble has states, whose seeds run on from its own
_NEW = np.zeros(1, dtype=WINDOW)
_NEW["earlier_failures"] = _NEW["initial_age"] = -1
_NEW["system"] = NEW_SYSTEM


@dataclass(frozen=True, eq=False)
class ForecastState:
    """Rows of theta, in random order. Arrays by system have one more entry than the record, for a new system."""

    likelihood: RepairEvaluator
    theta: np.ndarray
    pm_action: int | None  # the kind of PM to plan
    fit: Fit | None
    seed: int
    warnings: tuple[BayesrelWarning, ...]

    @property
    def history(self) -> History | None:
        return None if self.likelihood.is_design else self.likelihood.history

    @property
    def systems(self) -> tuple[str, ...]:
        return self.history.systems if self.history else ()

    @property
    def time_unit(self) -> str | None:
        return self.likelihood.history.time_unit

    @property
    def is_uncertain(self) -> bool:
        return len(self.theta) > 1

    @property
    def pm_effect(self) -> TracedEffect | None:
        return None if self.pm_action is None else self.likelihood.effects[self.pm_action]

    @property
    def other_action(self) -> int:
        """What the failure of another mode is to this one."""
        history = self.likelihood.history
        return REPAIR if history.fails_once else REPAIR + 1 if history.keeps_other_repairs else NO_ACTION

    @cached_property
    def simulations(self) -> dict[Hashable, np.ndarray]:
        """What has been simulated from this state, and holds under any prices. A new cost then needs little more."""
        return {}

    def rng(self, purpose: str) -> np.random.Generator:
        return generator(self.seed, purpose)

    @cached_property
    def log_multipliers(self) -> np.ndarray:
        """Each system's log multiplier at each row of theta, with any drifting level as it now stands.

        A new system has the covariates of any one of the others.
        """
        # What a PM would do has no bearing on these, so states that differ only in that share them.
        drawn = self.fit.sample.multipliers_ahead if self.fit else {}
        if (key := (self.seed, len(self.theta), repr(self.likelihood.future))) not in drawn:
            drawn[key] = self._drawn_log_multipliers()
        return drawn[key]

    def _drawn_log_multipliers(self) -> np.ndarray:
        likelihood, theta, rng = self.likelihood, self.theta, self.rng("shifts")
        covariates = likelihood.covariate_log_multipliers(theta)
        new = covariates[np.arange(len(theta)), np.arange(len(theta)) % covariates.shape[1]]
        if likelihood.model.fleet:
            new = new + theta[:, likelihood.fleet.spread] * rng.standard_normal(len(theta))
        levels = likelihood.present_log_levels(theta, rng)
        if not self.history:
            return np.asarray(new[:, None] + levels[:, -1:])
        return np.asarray(np.column_stack([likelihood.log_multipliers(theta, rng), new]) + levels)

    def mildest_first(self) -> np.ndarray:
        """Return the rows of theta, roughly in the order of how often the systems will fail."""
        ages = self.ages.mean() * np.array([1, 1.25])
        with np.errstate(all="ignore"):
            hazards = np.diff(self.likelihood.baseline.cumulative(self.theta, ages))[:, 0]
            return np.argsort(hazards * np.exp(self.log_multipliers).mean(axis=1), kind="stable")

    def with_intensity_times(self, factors: np.ndarray, rows: np.ndarray | None = None, first_future: int = 0) -> Self:
        """Return the state with a row for each factor, by which its intensities are multiplied.

        Those are these `rows`, or else all in turn. Another `first_future` gives it other random streams.
        """
        rows = np.arange(len(factors)) % len(self.theta) if rows is None else rows
        changed = copy(self)
        log_multipliers = self.log_multipliers[rows] + np.log(factors)[:, None]
        vars(changed).update(
            theta=self.theta[rows],
            log_multipliers=log_multipliers,
            seed=self.seed + _APART * first_future,
            simulations={},
        )
        return changed

    @cached_property
    def windows(self) -> np.ndarray:
        record = self.likelihood.record
        windows = np.concatenate([record.windows[record.first_window[1:] - 1][: len(self.systems)], _NEW])
        if record.layout == LIVES:
            # A unit has had no action since it was new, however late it was first seen.
            windows["first"], windows["opening"] = windows["end"], 0
        return windows

    @cached_property
    def ages(self) -> np.ndarray:
        """Each system's age at the present, from which all advice runs."""
        return np.append(present_ages(self.history) if self.history else [], 0.0)

    @cached_property
    def clocks(self) -> np.ndarray:
        """The planner's clocks at the present. A system is taken to have run on quietly since its record ended."""
        clocks, history = np.zeros((len(self.windows), ROUTINES)), self.history
        if history and history.fails_once:
            clocks[:, SINCE_ACTION] = clocks[:, SINCE_PM] = self.ages
        elif history:
            intervals, last, ages = history.intervals, self.windows["end"][:-1] - 1, self.ages[:-1]
            quiet = np.where(intervals.action[last] == NO_ACTION, intervals.length[last], 0.0)
            clocks[:-1, SINCE_ACTION] = quiet + (ages - watched_ages(history)[1])
            clocks[:-1, SINCE_PM] = ages - pm_clock_starts(history, self.pm_action)
        return clocks

    def action_of(self, pm_kind: str) -> int:
        return 1 + self.likelihood.history.pm_kinds.index(pm_kind)

    @cached_property
    def planner_theta(self) -> np.ndarray:
        """One value of each parameter for a planner to reckon with, or one for each system that has its own."""
        likelihood, usual = self.likelihood, self.theta[:, : self.likelihood.length]

        def typical_of(system: int) -> np.ndarray:
            rows = usual.copy()
            for slot in likelihood.own_slots:
                rows[:, slot] = likelihood.by_slot(self.theta, slot)[:, system]
            return np.asarray(self._typical(rows)[likelihood.own_slots])

        differing = range(len(self.systems)) if len(likelihood.own_slots) else ()
        return np.concatenate([self._typical(usual), *map(typical_of, differing)])

    def _typical(self, theta: np.ndarray) -> np.ndarray:
        """Return the medians, with the scale that goes with them: its own median could lie off the ridge."""
        if not self.is_uncertain:
            return np.asarray(theta[0])
        likelihood, usual = self.likelihood, self.likelihood.baseline.first.name
        others = np.delete(theta, LOG_SCALE, axis=1)
        ranks = pd.DataFrame(others).rank(pct=True).to_numpy()
        nearest = np.argsort(((ranks - 0.5) ** 2).sum(axis=1), kind="stable")[: max(len(ranks) // 20, 1)]
        medians = {name: np.median(theta[:, slot]) for name, slot in likelihood.slots.items()}
        scale = np.median(likelihood.value(usual, theta[nearest] if np.ptp(others, axis=0).any() else theta))
        return np.asarray(likelihood.theta_of(medians | {usual: scale}, usual)[0])

    def first_lives(
        self, theta: np.ndarray, log_multipliers: np.ndarray, amount: float, ages: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a new system's first life and hazards, as the kernel of that name does."""
        ages = np.empty((len(theta), 0)) if ages is None else np.array(ages, dtype=float, order="C")
        return first_lives(self.likelihood.rules, _NEW, np.array(theta), np.array(log_multipliers), amount, ages)

    @cached_property
    def typical_life(self) -> float:
        lives = self.first_lives(self.theta[:400], self.log_multipliers[:400, -1], math.log(2))[0]
        return float(np.median(lives[lives < np.inf])) if (lives < np.inf).any() else self.likelihood.typical_gap

    @property
    def rules(self) -> PackedModel:
        return self.likelihood.rules._replace(unit=self.typical_life)

    @cached_property
    def _planner_log_multipliers(self) -> np.ndarray:
        return np.asarray(np.median(self.log_multipliers, axis=0))

    def setup(self, rule: Rule, routines: Sequence[Routine] = (), *, as_new: bool = False) -> PackedState:
        windows, clocks = self.windows, self.clocks
        for routine in routines:
            action = np.full(len(clocks), self.action_of(routine.kind))
            clocks = np.column_stack([clocks, routine.first, routine.spacing, action])
        if as_new:
            windows, clocks = np.repeat(_NEW, len(windows)), np.zeros_like(clocks)
            windows["system"] = self.windows["system"]
        return PackedState(
            self.rules, self.likelihood.record, windows, clocks, self.planner_theta, self._planner_log_multipliers, rule
        )


States: TypeAlias = Mapping[str, ForecastState]  # by failure mode, all with as many rows of theta
