"""What a forecast or a plan rests on: parameter values, and the systems as they stand."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, InputError, PriorWarning
from bayesrel._text import listing
from bayesrel.data._history import History
from bayesrel.decisions.kernels._futures import Setup
from bayesrel.decisions.kernels._planner import SINCE_ACTION, SINCE_PM, Rule
from bayesrel.decisions.kernels._state import first_lives
from bayesrel.inference._fit import Fit
from bayesrel.inference._sampled import Sampling, generator
from bayesrel.priors._beliefs import Beliefs
from bayesrel.processes.repair._likelihood import UNUSED_PM, Likelihood
from bayesrel.processes.repair._model import RepairModel, effect_of, pm_kind
from bayesrel.processes.repair._posterior import Posterior
from bayesrel.processes.repair._simulation import design_from, drawn_theta
from bayesrel.processes.repair._specification import Description
from bayesrel.processes.repair._traced import TracedEffect
from bayesrel.processes.repair.kernels._layout import NO_ACTION, ON_TREND, SIZE, WINDOW, Rules
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

Basis: TypeAlias = "Fit | History | Source | None"

_PRIOR_DRAWS = 4000
_MOST_SHIFTS = 4_000_000
_NEW = np.zeros(1, dtype=WINDOW)
_NEW["earlier_failures"] = _NEW["initial_age"] = -1


@dataclass(frozen=True, eq=False)
class Outlook:
    """Rows of theta, in random order. Arrays by system have one more entry than the record, for a new system."""

    likelihood: Likelihood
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
    def shifts(self) -> np.ndarray:
        """At each row of theta. A new system has the covariates of any one of the others."""
        likelihood, theta, rng = self.likelihood, self.theta, self.rng("shifts")
        covariates = likelihood.covariate_shifts(theta)
        new = covariates[np.arange(len(theta)), np.arange(len(theta)) % covariates.shape[1]]
        if likelihood.model.fleet:
            new = new + theta[:, likelihood.fleet.spread] * rng.standard_normal(len(theta))
        return np.column_stack([likelihood.shifts(theta, rng), new] if self.history else [new])

    @cached_property
    def windows(self) -> np.ndarray:
        record = self.likelihood.record
        return np.concatenate([record.windows[record.first_window[1:] - 1][: len(self.systems)], _NEW])

    @cached_property
    def ages(self) -> np.ndarray:
        """Where each system's record ends."""
        return np.append(self.likelihood.history._stretches.time[self.windows["end"][:-1] - 1], 0.0)

    @cached_property
    def clocks(self) -> np.ndarray:
        stretches, clocks = self.likelihood.history._stretches, np.zeros((len(self.windows), 3))
        last = self.windows["end"][:-1] - 1
        clocks[:-1, SINCE_ACTION] = np.where(stretches.action[last] == NO_ACTION, stretches.length[last], 0.0)
        pm_times = np.where(stretches.action == self.pm_action, stretches.time, stretches.window_age[stretches.window])
        clocks[:-1, SINCE_PM] = (
            self.ages[:-1] - np.maximum.reduceat(pm_times, stretches.first[:-1])[stretches.window[last]]
        )
        return clocks

    @cached_property
    def planner_theta(self) -> np.ndarray:
        """The medians, with the size that goes with them: its own median could lie off the ridge."""
        ranks = pd.DataFrame(np.delete(self.theta, SIZE, axis=1)).rank(pct=True).to_numpy()
        nearest = np.argsort(((ranks - 0.5) ** 2).sum(axis=1), kind="stable")[: max(len(ranks) // 20, 1)]
        likelihood, usual = self.likelihood, self.likelihood.baseline.first.name
        medians = {name: np.median(self.theta[:, slot]) for name, slot in likelihood.slots.items()}
        size = np.median(
            likelihood.value(usual, self.theta[nearest if medians.keys() & self._varying else slice(None)])
        )
        return likelihood.theta_of(medians | {usual: size}, usual)[0] if self.is_uncertain else self.theta[0]

    @property
    def _varying(self) -> set[str]:
        return {name for name, slot in self.likelihood.slots.items() if np.ptp(self.theta[:, slot]) > 0}

    def first_lives(
        self, theta: np.ndarray, shifts: np.ndarray, amount: float, ages: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As the kernel of that name."""
        ages = np.empty((len(theta), 0)) if ages is None else np.array(ages, dtype=float, order="C")
        return first_lives(self.likelihood.rules, _NEW, np.array(theta), np.array(shifts), amount, ages)

    @cached_property
    def typical_life(self) -> float:
        lives = self.first_lives(self.theta[:400], self.shifts[:400, -1], math.log(2))[0]
        return float(np.median(lives[lives < np.inf])) if (lives < np.inf).any() else self.likelihood.typical_gap

    @property
    def rules(self) -> Rules:
        return self.likelihood.rules._replace(unit=self.typical_life)

    @cached_property
    def _planner_shifts(self) -> np.ndarray:
        return np.asarray(np.median(self.shifts, axis=0))

    def setup(self, rule: Rule, *, as_new: bool = False) -> Setup:
        windows, clocks = self.windows, self.clocks
        if as_new:
            windows, clocks = np.repeat(_NEW, len(windows)), np.zeros_like(clocks)
        return Setup(
            self.rules, self.likelihood.record, windows, clocks, self.planner_theta, self._planner_shifts, rule
        )


def outlook_of(
    basis: Basis, described: Description, sampling: Sampling, *, plans_pm: bool, kind: str | None = None
) -> Outlook:
    """From a fit; from a record, which is fitted unless every parameter is held; or from priors and held values alone.

    With a fit, the description may give only what the fit cannot know: the effect of a PM that its record lacks.
    """
    model, beliefs = described.model, described.beliefs
    basis = basis if basis is None or isinstance(basis, Fit) else as_history(basis, model.columns)
    if isinstance(basis, Fit) or (basis is not None and (own := _as_recorded(basis, described)[0]).names):
        return _of_fit(*fitted(basis, described, sampling, plans_pm=plans_pm, kind=kind), sampling.seed, plans_pm, kind)
    history = basis
    record = design_from(None, horizon=1.0).history if history is None else history
    posterior, action = _with_pm(record, model, beliefs, plans_pm, kind, is_design=history is None)
    found = [] if history is None else [*history.warnings, *own.likelihood.warnings]
    if history is None and (unstated := [name for name in posterior.names if name not in beliefs.quantities]):
        raise InputError(
            f"With no record, nothing is known of {listing(unstated)}. Give a record, or --fix {unstated[0]}=VALUE, "
            f"or --prior {unstated[0]}=SPEC."
        )
    varies = bool(posterior.names) or model.fleet or len(posterior.likelihood.covariates) > 0
    theta = drawn_theta(posterior, _rows(record) if varies else 1, generator(sampling.seed, "prior"))
    return Outlook(posterior.likelihood, theta, action, None, sampling.seed, tuple(found))


def fitted(
    basis: Fit | History, described: Description, sampling: Sampling, *, plans_pm: bool, kind: str | None
) -> tuple[Fit, Description]:
    """The fit, and what the description adds to it."""
    if isinstance(basis, Fit):
        _require_new(basis, described)
        return basis, described
    # Checked first, so that a missing option does not cost a fit.
    _with_pm(basis, described.model, described.beliefs, plans_pm, kind, is_design=False)
    posterior, added = _as_recorded(basis, described)
    return Fit._of(posterior, sampling), added


def _as_recorded(history: History, described: Description) -> tuple[Posterior, Description]:
    """The posterior, and apart from it whatever is said of a PM that the record lacks."""
    model, beliefs, bare = described.model, described.beliefs, replace(described.model, pm=())
    if history.pm_kinds:
        return Posterior(Likelihood(history, model), beliefs), Description(bare)
    unseen = about_pm(beliefs)
    return Posterior(Likelihood(history, bare), beliefs.without(unseen)), Description(model, beliefs.about(unseen))


def _require_new(fit: Fit, described: Description) -> None:
    has_pm = bool(fit.history.pm_kinds)
    settled = [place for name, place in described.beliefs.quantities.items() if has_pm or not name.endswith("_pm")]
    for place in [*settled, *["--pm"] * (has_pm and bool(described.model.pm))]:
        raise InputError(f"{place}: the fit has already settled this. Drop it, or fit the record again with it.")


def _rows(history: History) -> int:
    return int(np.clip(_MOST_SHIFTS // len(history.systems), 200, _PRIOR_DRAWS))


def about_pm(beliefs: Beliefs) -> list[str]:
    return [name for name in beliefs.quantities if name.endswith("_pm")]


def _of_fit(fit: Fit, described: Description, seed: int, plans_pm: bool, kind: str | None) -> Outlook:
    history, added = fit.history, described.beliefs
    model = replace(fit.model, pm=described.model.pm or fit.model.pm)
    posterior, action = _with_pm(history, model, added, plans_pm, kind, is_design=False)
    likelihood, rng = posterior.likelihood, generator(seed, "draws")
    known = fit._kept_theta[rng.permutation(len(fit._kept))[: _rows(history)]]
    guessed = drawn_theta(posterior, len(known), rng) if about_pm(added) else np.zeros((len(known), likelihood.length))
    guessed[:, SIZE] = known[:, SIZE]
    for name, slot in fit._posterior.likelihood.slots.items():
        guessed[:, likelihood.slots[name]] = known[:, slot]
    unseen = [name for name in about_pm(added) if name in posterior.names]
    found = [PriorWarning(f"The record has no PM, so {name} is its prior alone.") for name in unseen]
    return Outlook(
        likelihood,
        guessed,
        action,
        fit,
        seed,
        (*(w for w in fit.warnings if not (plans_pm and str(w) == UNUSED_PM)), *found),
    )


def _with_pm(
    history: History, model: RepairModel, beliefs: Beliefs, plans_pm: bool, kind: str | None, is_design: bool
) -> tuple[Posterior, int | None]:
    """The model with the kind of PM to plan, even if the record has none; and that PM's action."""
    kinds = history.pm_kinds
    if not plans_pm:
        if not kinds and (unused := about_pm(beliefs)):
            raise InputError(f"{beliefs.quantities[unused[0]]}: no PM is planned. Drop it, or give --pm-every.")
        return Posterior(Likelihood(history, model, is_design), beliefs), None
    if effect_of(model.repair).acts_on == ON_TREND:
        raise InputError("PM cannot be planned under trp, whose trend only failures renew. Use --model ara1.")
    if kind is None and len(kinds) > 1:
        raise InputError(f"The record has several kinds of PM: {listing(kinds)}. Say which to plan, with --pm-kind.")
    if kind is not None and pm_kind(kind) not in kinds:
        have = f"Its kinds are {listing(kinds)}." if kinds else "Drop --pm-kind."
        raise InputError(f"--pm-kind: the record has no {pm_kind(kind)}. {have}")
    action = 1 if kind is None else 1 + kinds.index(pm_kind(kind))
    posterior = Posterior(Likelihood(replace(history, pm_kinds=kinds or ("pm",)), model, is_design), beliefs)
    names = [f"{parameter.name}_pm" for parameter in posterior.likelihood.effects[action].parameters]
    for name in [] if kinds else [name for name in names if name not in beliefs.quantities]:
        raise InputError(
            f"There is no PM on record, so its effect is not known. Give --fix {name}=VALUE, "
            f"--prior {name}=between(LOW,HIGH), or --pm perfect."
        )
    return posterior, action


def described_with(
    described: Description, beliefs: Beliefs, pm: str | Mapping[str, str] | None, basis: Basis, has_model: bool
) -> Description:
    """From the arguments that the public functions share."""
    if isinstance(basis, Fit) and has_model:
        raise InputError("A fit brings its own model. Drop --model and its options, or give the record in its place.")
    effects: Any = pm
    return Description(replace(described.model, pm=effects) if effects else described.model, described.under(beliefs))
