"""What a forecast or a plan rests on: parameter values, and the systems as they stand."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, InputError, PriorWarning
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._history import History
from bayesrel.decisions.kernels._futures import PackedState
from bayesrel.decisions.kernels._planner import SINCE_ACTION, SINCE_PM, Rule
from bayesrel.decisions.kernels._state import first_lives
from bayesrel.inference._fit import Fit, repairs_of, sampled_fit
from bayesrel.inference._sampling import Sampling, generator
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._own import NEW_SYSTEM
from bayesrel.processes.repair._likelihood import RepairLikelihood
from bayesrel.processes.repair._model import RepairModel, effect_of, pm_kind
from bayesrel.processes.repair._posterior import RepairPosterior
from bayesrel.processes.repair._simulation import design_from, drawn_theta
from bayesrel.processes.repair._specification import ModelSpec
from bayesrel.processes.repair._traced import TracedEffect
from bayesrel.processes.repair.kernels._layout import LOG_SCALE, NO_ACTION, ON_TREND, WINDOW, PackedModel
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

Basis: TypeAlias = "Fit | History | Source | None"

_PRIOR_DRAWS = 4000
_MOST_MULTIPLIERS = 4_000_000
_NEW = np.zeros(1, dtype=WINDOW)
_NEW["earlier_failures"] = _NEW["initial_age"] = -1
_NEW["system"] = NEW_SYSTEM


@dataclass(frozen=True, eq=False)
class ForecastState:
    """Rows of theta, in random order. Arrays by system have one more entry than the record, for a new system."""

    likelihood: RepairLikelihood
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

    def rng(self, purpose: str) -> np.random.Generator:
        return generator(self.seed, purpose)

    @cached_property
    def log_multipliers(self) -> np.ndarray:
        """At each row of theta. A new system has the covariates of any one of the others."""
        likelihood, theta, rng = self.likelihood, self.theta, self.rng("shifts")
        covariates = likelihood.covariate_log_multipliers(theta)
        new = covariates[np.arange(len(theta)), np.arange(len(theta)) % covariates.shape[1]]
        if likelihood.model.fleet:
            new = new + theta[:, likelihood.fleet.spread] * rng.standard_normal(len(theta))
        return np.column_stack([likelihood.log_multipliers(theta, rng), new] if self.history else [new])

    @cached_property
    def windows(self) -> np.ndarray:
        record = self.likelihood.record
        return np.concatenate([record.windows[record.first_window[1:] - 1][: len(self.systems)], _NEW])

    @cached_property
    def ages(self) -> np.ndarray:
        """Where each system's record ends."""
        return np.append(self.likelihood.history.intervals.time[self.windows["end"][:-1] - 1], 0.0)

    @cached_property
    def clocks(self) -> np.ndarray:
        intervals, clocks = self.likelihood.history.intervals, np.zeros((len(self.windows), 3))
        last = self.windows["end"][:-1] - 1
        clocks[:-1, SINCE_ACTION] = np.where(intervals.action[last] == NO_ACTION, intervals.length[last], 0.0)
        pm_times = np.where(intervals.action == self.pm_action, intervals.time, intervals.window_age[intervals.window])
        clocks[:-1, SINCE_PM] = (
            self.ages[:-1] - np.maximum.reduceat(pm_times, intervals.first[:-1])[intervals.window[last]]
        )
        return clocks

    @cached_property
    def planner_theta(self) -> np.ndarray:
        """One value of each parameter for a planner to reckon with, or one for each system that has its own."""
        likelihood, usual = self.likelihood, self.theta[:, : self.likelihood.length]

        def own(system: int) -> np.ndarray:
            rows = usual.copy()
            for slot in likelihood.own_slots:
                rows[:, slot] = likelihood.by_slot(self.theta, slot)[:, system]
            return np.asarray(self._typical(rows)[likelihood.own_slots])

        return np.concatenate(
            [self._typical(usual), *map(own, range(len(self.systems) * bool(len(likelihood.own_slots))))]
        )

    def _typical(self, theta: np.ndarray) -> np.ndarray:
        """The medians, with the scale that goes with them: its own median could lie off the ridge."""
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
        """As the kernel of that name."""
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

    def setup(self, rule: Rule, *, as_new: bool = False) -> PackedState:
        windows, clocks = self.windows, self.clocks
        if as_new:
            windows, clocks = np.repeat(_NEW, len(windows)), np.zeros_like(clocks)
            windows["system"] = self.windows["system"]
        return PackedState(
            self.rules, self.likelihood.record, windows, clocks, self.planner_theta, self._planner_log_multipliers, rule
        )


def forecast_state(
    basis: Basis, spec: ModelSpec, sampling: Sampling, *, plans_pm: bool, kind: str | None = None
) -> ForecastState:
    """From a fit; from a record, which is fitted unless every parameter is held; or from priors and held values alone.

    With a fit, the description may give only what the fit cannot know: the effect of a PM that its record lacks.
    """
    model, prior_set = spec.model, spec.prior_set
    basis = basis if basis is None or isinstance(basis, Fit) else as_history(basis, model.columns)
    if isinstance(basis, Fit) or (basis is not None and (own := _as_recorded(basis, spec)[0]).names):
        return _of_fit(*fitted(basis, spec, sampling, plans_pm=plans_pm, kind=kind), sampling.seed, plans_pm, kind)
    history = basis
    record = design_from(None, horizon=1.0).history if history is None else history
    posterior, action = _with_pm(record, model, prior_set, plans_pm, kind, is_design=history is None)
    found = [] if history is None else [*history.warnings, *own.likelihood.warnings]
    if history is None and (unstated := [name for name in posterior.names if name not in prior_set.quantities]):
        raise InputError(
            f"With no record, nothing is known of {listing(unstated)}. Give a record, or "
            f"{option('fixed', {unstated[0]: ...})}, "
            f"or {option('priors', {unstated[0]: ...})}."
        )
    varies = bool(posterior.names) or model.fleet or len(posterior.likelihood.covariates) > 0
    theta = drawn_theta(posterior, _rows(record) if varies else 1, generator(sampling.seed, "prior"))
    return ForecastState(posterior.likelihood, theta, action, None, sampling.seed, tuple(found))


def fitted(
    basis: Fit | History, spec: ModelSpec, sampling: Sampling, *, plans_pm: bool, kind: str | None
) -> tuple[Fit, ModelSpec]:
    """The fit, and what the description adds to it."""
    if isinstance(basis, Fit):
        _require_new(basis, spec)
        return basis, spec
    # Checked first, so that a missing option does not cost a fit.
    _with_pm(basis, spec.model, spec.prior_set, plans_pm, kind, is_design=False)
    posterior, added = _as_recorded(basis, spec)
    return sampled_fit(posterior, sampling), added


def _as_recorded(history: History, spec: ModelSpec) -> tuple[RepairPosterior, ModelSpec]:
    """The posterior, and apart from it whatever is said of a PM that the record lacks."""
    model, prior_set, bare = spec.model, spec.prior_set, replace(spec.model, pm=())
    if history.pm_kinds:
        return RepairPosterior(RepairLikelihood(history, model), prior_set), ModelSpec(bare)
    unseen = about_pm(prior_set)
    return RepairPosterior(RepairLikelihood(history, bare), prior_set.without(unseen)), ModelSpec(
        model, prior_set.about(unseen)
    )


def _require_new(fit: Fit, spec: ModelSpec) -> None:
    has_pm = bool(fit.history.pm_kinds)
    settled = [place for name, place in spec.prior_set.quantities.items() if has_pm or not name.endswith("_pm")]
    for place in [*settled, *[option("pm")] * (has_pm and bool(spec.model.pm))]:
        raise InputError(f"{place}: the fit has already settled this. Drop it, or fit the record again with it.")


def _rows(history: History) -> int:
    return int(np.clip(_MOST_MULTIPLIERS // len(history.systems), 200, _PRIOR_DRAWS))


def about_pm(prior_set: PriorSet) -> list[str]:
    return [name for name in prior_set.quantities if name.endswith("_pm")]


def _of_fit(fit: Fit, spec: ModelSpec, seed: int, plans_pm: bool, kind: str | None) -> ForecastState:
    history, added = fit.history, spec.prior_set
    model = replace(fit.model, pm=spec.model.pm or fit.model.pm)
    posterior, action = _with_pm(history, model, added, plans_pm, kind, is_design=False)
    fitted_as, rng = repairs_of(fit), generator(seed, "draws")
    likelihood = posterior.likelihood.varying_like(fitted_as)
    known = fit.sample.kept_theta[rng.permutation(len(fit.sample.kept))[: _rows(history)]]
    guessed = np.hstack([np.zeros((len(known), likelihood.length)), known[:, fitted_as.length :]])
    if about_pm(added):
        drawn = drawn_theta(posterior, len(known), rng)
        for name, slot in posterior.likelihood.slots.items():
            guessed[:, likelihood.slots[name]] = drawn[:, slot]
    guessed[:, LOG_SCALE] = known[:, LOG_SCALE]
    for name, slot in fitted_as.slots.items():
        guessed[:, likelihood.slots[name]] = known[:, slot]
    # A new system takes each known one's parameters in turn, as it does their covariates.
    guessed = likelihood.of_systems(guessed, np.arange(len(guessed)) % len(history.systems))
    unseen = [name for name in about_pm(added) if name in posterior.names]
    found = [PriorWarning(f"The record has no PM, so {name} is its prior alone.", "pm-from-prior") for name in unseen]
    return ForecastState(
        likelihood,
        guessed,
        action,
        fit,
        seed,
        (*(w for w in fit.warnings if not (plans_pm and w.code == "pm-unused")), *found),
    )


def _with_pm(
    history: History, model: RepairModel, prior_set: PriorSet, plans_pm: bool, kind: str | None, is_design: bool
) -> tuple[RepairPosterior, int | None]:
    """The model with the kind of PM to plan, even if the record has none; and that PM's action."""
    kinds = history.pm_kinds
    if not plans_pm:
        if not kinds and (unused := about_pm(prior_set)):
            raise InputError(
                f"{prior_set.quantities[unused[0]]}: no PM is planned. Drop it, or give {option('pm_plan')}."
            )
        return RepairPosterior(RepairLikelihood(history, model, is_design), prior_set), None
    if effect_of(model.repair).acts_on == ON_TREND:
        raise InputError(
            f"PM cannot be planned under trp, whose trend only failures renew. Use {option('model', 'ara1')}."
        )
    if kind is None and len(kinds) > 1:
        raise InputError(
            f"The record has several kinds of PM: {listing(kinds)}. Say which to plan, with {option('pm_kind')}."
        )
    if kind is not None and pm_kind(kind) not in kinds:
        have = f"Its kinds are {listing(kinds)}." if kinds else f"Drop {option('pm_kind')}."
        raise InputError(f"{option('pm_kind')}: the record has no {pm_kind(kind)}. {have}")
    action = 1 if kind is None else 1 + kinds.index(pm_kind(kind))
    posterior = RepairPosterior(
        RepairLikelihood(replace(history, pm_kinds=kinds or ("pm",)), model, is_design), prior_set
    )
    names = [f"{parameter.name}_pm" for parameter in posterior.likelihood.effects[action].parameters]
    for name in [] if kinds else [name for name in names if name not in prior_set.quantities]:
        raise InputError(
            f"There is no PM on record, so its effect is not known. Give {option('fixed', {name: ...})}, "
            f"{option('priors', {name: 'between(LOW,HIGH)'})}, or {option('pm', 'perfect')}."
        )
    return posterior, action


def spec_with(
    spec: ModelSpec, prior_set: PriorSet, pm: str | Mapping[str, str] | None, basis: Basis, has_model: bool
) -> ModelSpec:
    """From the arguments that the public functions share."""
    if isinstance(basis, Fit) and has_model:
        raise InputError(
            f"A fit brings its own model. Drop {option('model')} and its options, or give the record in its place."
        )
    effects: Any = pm
    return ModelSpec(replace(spec.model, pm=effects) if effects else spec.model, spec.under(prior_set))
