"""A model laid over a history: its parameters, and the arrays that the kernels take."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data.failures._history import History
from bayesrel.data.failures._modes import same_failures
from bayesrel.data.failures._spans import LifeTable, SpanTable
from bayesrel.priors._names import age_in
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.experts._panel import is_among
from bayesrel.priors.laws._domain import Domain
from bayesrel.processes._likelihood import Likelihood
from bayesrel.processes.repair.kernels._layout import (
    COUNTS,
    EFFECT,
    EVENTS,
    LIVES,
    LOG_SCALE,
    ON_AGE,
    ON_TREND,
    PackedFleet,
    PackedHistory,
    PackedModel,
)
from bayesrel.processes.repair.likelihood._levels import opening_moments, require_common_clock, require_known_ages
from bayesrel.processes.repair.model._compatibility import notes_on, suited
from bayesrel.processes.repair.model._covariates import FutureValues, References, read_covariates
from bayesrel.processes.repair.model._model import RepairModel, baseline_of, check_together
from bayesrel.processes.repair.model._parameters import DRIFT, FLEET_SD, LOG_MULTIPLIER, ThetaLayout, effects_on
from bayesrel.processes.repair.model._pieces import in_model
from bayesrel.processes.repair.model._starts import open_windows

INTERVAL = "stretch"  # an interval between events, as ArviZ and comparisons name it
_LAYOUTS = {"events": EVENTS, "lives": LIVES, "counts": COUNTS}


class RepairLayout(Likelihood):
    """A model laid over a history. `RepairEvaluator` evaluates it, and `RepairLikelihood` completes that.

    Attributes
    ----------
    parameters
        All but the baseline's scale, in the order that summaries show them.
    slots
        Where each of them stands in the kernels' vector `theta`.
    effect_slots
        The slots of each action's parameters.
    is_design
        The history only lays out a simulation, so no default prior may follow from it.
    references
        Where the baseline holds, for each covariate. A saved fit gives the ones that it was made with.
    future
        Values of covariates that hold from the end of the record on, in place of each system's latest.
    multiplied
        Whether it has the parameter `log_multiplier`, as the coefficient of a covariate that is 1 throughout.
    is_borrowed
        The history adds to another, so one system is enough for a fleet effect.
    """

    kind, observation = "repair", INTERVAL
    model: RepairModel

    def __init__(
        self,
        history: History,
        model: RepairModel,
        is_design: bool = False,
        references: References | None = None,
        *,
        multiplied: bool = False,
        own_slots: Collection[int] = (),
        future: FutureValues | None = None,
        is_borrowed: bool = False,
    ) -> None:
        said = set(map(str, history.warnings))
        history, model = suited(history, model)
        # Doubts that come of choosing a mode were not raised when the record was read.
        self.warnings: list[BayesrelWarning] = [each for each in history.warnings if str(each) not in said]
        if self.warnings:
            history = replace(history, warnings=tuple(each for each in history.warnings if str(each) in said))
        self.history = self.data = history
        self.model, self.is_design, self.multiplied, self.is_borrowed = model, is_design, multiplied, is_borrowed
        self.own_slots = np.array(sorted(own_slots), dtype=np.int64)
        self.baseline = baseline_of(model)
        self.typical_gap = history.exposure / (history.failures + 1)
        self.effects = effects_on(history, model)
        check_together(self.baseline, self.effects[0], self.effects[1:])
        layout = ThetaLayout(self.effects, history, model, None if is_design else self.typical_gap)
        if model.drift:
            layout.append(DRIFT)
        self.future = future or {}
        self.along_record = read_covariates(history, model.covariates, model.factors, references or {}, self.future)
        self.covariates, self.conditions_change = self.along_record.each, self.along_record.change
        self.references = {covariate.column: covariate.reference for covariate in self.covariates}
        self.openings = open_windows(
            history, model.start, model.initial_age, self.baseline, self.effects, layout.length, is_design
        )
        self.warnings += [*self.openings.warnings, *notes_on(history, model, self.conditions_change)]
        for windows in (self.openings.windows, self.openings.guide_windows):
            edges = np.searchsorted(self.along_record.windows, np.arange(len(windows) + 1))
            windows["first_condition"], windows["end_condition"] = edges[:-1], edges[1:]
        if model.drift == "fleet" and not is_design:
            require_common_clock(history)
        if model.drift:
            require_known_ages(self.effects, self.openings)
            self.openings.windows["moment"] = opening_moments(history)
        for parameter in self.openings.parameters:
            layout.append(parameter)
        self.fleet = self._fleet(layout)
        self.parameters, self.slots, self.effect_slots = layout.parameters, layout.slots, layout.effect_slots
        self.length = layout.length
        self.rules = packed_model(self)
        self.record = packed_history(history, self.openings.windows, self.own_slots)

    def __reduce__(self) -> tuple[Any, ...]:
        # The arrays hold addresses, which mean nothing in another process.
        return self._remade(), ()

    def _remade(self, **changes: Any) -> Callable[[], Self]:
        """Return a call that lays the model out again, with some of its keywords changed."""
        keywords = {name: getattr(self, name) for name in ("multiplied", "own_slots", "future", "is_borrowed")}
        return partial(type(self), self.history, self.model, self.is_design, self.references, **keywords | changes)

    def over(self, history: History) -> Self:
        """Lay the same model over the record with more kinds of PM."""
        laid = type(self)(history, self.model, self.is_design, self.references)
        laid.warnings = list({str(each): each for each in (*self.warnings, *laid.warnings)}.values())
        return laid

    def heading_for(self, future: FutureValues) -> Self:
        """Return the same layout, with other covariates to come."""
        return self._remade(future=future)()

    def _fleet(self, layout: ThetaLayout) -> PackedFleet:
        first_coefficient, systems = layout.length, len(self.history.systems)
        for covariate in self.covariates:
            layout.append(covariate.parameter)
        values = np.array([covariate.values for covariate in self.covariates]).reshape(-1, systems).T.copy()
        if self.multiplied:
            layout.append(LOG_MULTIPLIER)
            values = np.column_stack([values, np.ones(systems)])
        if not self.model.fleet:
            return PackedFleet(values, first_coefficient, -1, True, np.zeros((2, 0)))
        if systems < 2 and not (self.is_design or self.is_borrowed):
            raise InputError(
                f"{option('fleet')} describes how systems differ, and the record has only one. Drop {option('fleet')}."
            )
        layout.append(FLEET_SD)
        linear = not self.openings.has_many_nodes and not any(effect.branching for effect in self.effects)
        positions, weights = np.polynomial.hermite_e.hermegauss(24 if linear else 14)
        nodes = np.array([positions, np.log(weights) + positions**2 / 2])
        return PackedFleet(values, first_coefficient, layout.length - 1, linear, nodes)

    @cached_property
    def guide(self) -> tuple[PackedModel, PackedHistory, PackedFleet]:
        """A cheap model with one branch, whose ridge runs where this model's does."""
        record = self.record._replace(windows=self.openings.guide_windows)
        return packed_model(self, on_average=True), record, self.fleet._replace(spread=-1)

    def scale_parameter(self, quantity: str) -> ModelParameter:
        """Return the baseline's scale as the parameter `quantity`."""
        if quantity == self.baseline.first.name:
            return in_model(self.baseline.first, None if self.is_design else self.typical_gap)
        domain = Domain(0.0, 1.0) if age_in(quantity) else Domain(is_rate=quantity == "rate")
        return ModelParameter(quantity, domain, None, time_power=self.baseline.time_power(quantity))

    def scale_quantity_among(self, names: Collection[str]) -> str:
        """Return the one of these names that sets the baseline's scale; by default, its first parameter's."""
        given = [name for name in names if is_among(name, self.baseline.scale_names)]
        if len(given) > 1:
            raise InputError(f"The baseline's scale is set more than once: by {listing(given)}. Keep one of these.")
        return given[0] if given else self.baseline.first.name

    def time_power(self, quantity: str) -> float | None:
        is_scale = is_among(quantity, self.baseline.scale_names)
        return self.baseline.time_power(quantity) if is_scale else super().time_power(quantity)

    @property
    def quantities(self) -> list[str]:
        names = [name for parameter in self.parameters for name in (parameter.shared_name, parameter.name)]
        return list(dict.fromkeys([*self.baseline.scale_names, *names]))

    @property
    def systems(self) -> tuple[str, ...]:
        return self.history.systems

    @property
    def has_system_effects(self) -> bool:
        return self.model.fleet

    @property
    def system_units(self) -> np.ndarray:
        history = self.history
        return history.events.count if isinstance(history, LifeTable) else super().system_units

    def with_own(self, slots: Collection[int]) -> Self:
        if self.rules.drift in slots:
            raise InputError("drift is one value for all systems. Give it no dimension.")
        # The log scale follows from all of the baseline's parameters.
        follows = {LOG_SCALE} if min(slots) <= len(self.baseline.others) else set()
        return self._remade(own_slots={*slots, *follows})()

    def varying_like(self, other: "RepairLayout") -> Self:
        """Return this layout with the other's log multiplier, and its parameters for each system."""
        made = self._remade(multiplied=True, own_slots=())() if other.multiplied else self
        moved = {LOG_SCALE: LOG_SCALE} | {slot: made.slots[name] for name, slot in other.slots.items()}
        return made.with_own([moved[slot] for slot in other.own_slots]) if len(other.own_slots) else made

    def other_data(self, other: Self) -> str | None:
        if not same_failures(self.history, other.history):
            return (
                f"({self.history}; {other.history}). Fit them to the same history, read with the same {option('ties')}."
            )
        if other.openings.counts_earlier_failures != self.openings.counts_earlier_failures:
            return "since only one of them counts earlier_failures. Drop that column."
        return None

    @cached_property
    def work(self) -> int:
        """Roughly how many intervals of one branch an evaluation costs."""
        sizes = self.record.windows["end"] - self.record.windows["first"]
        branches = 1 + (np.minimum(sizes / 2, 60) if self.rules.branching else 0) + 60 * self.openings.has_many_nodes
        sizes = sizes + np.bincount(self.along_record.windows, minlength=len(sizes))
        passes = 1 if not self.model.fleet else 3 if self.fleet.linear else 25
        return int((sizes * branches).sum()) * passes + (0 if self.rules.is_flat else self._crossings)

    @property
    def pointwise_work(self) -> int:
        return self.work + self._crossings

    @property
    def _crossings(self) -> int:
        """How often, at most, a failure moves the level of another system."""
        return self.history.failures * len(self.systems) if self.rules.shares_level else 0


def packed_model(likelihood: RepairLayout, *, on_average: bool = False) -> PackedModel:
    """Pack a model for the kernels.

    `on_average` gives one branch, with each unseen renewal replaced by its mean effect.
    """
    baseline, effects, gap, rows = likelihood.baseline, likelihood.effects, likelihood.typical_gap, []
    for effect, slots in zip(effects, likelihood.effect_slots, strict=True):
        is_mean = on_average and effect.branching
        flags = effect.renews, effect.scales or is_mean, effect.by_age, effect.paced
        rows.append(
            (effect.mean_response if is_mean else effect.response, slots.start, len(slots), effect.memory, *flags)
        )
    model, bends = likelihood.model, any(effect.acts_on != ON_AGE for effect in effects)
    shares_level, openings = model.drift == "fleet" and len(likelihood.systems) > 1, likelihood.openings
    is_log = likelihood.history.is_log and not len(likelihood.own_slots)
    opens_plainly = not (openings.has_many_nodes or openings.counts_earlier_failures)
    is_plain = is_log and opens_plainly and baseline.proportional and all(effect.is_plain for effect in effects)
    return PackedModel(
        hazard=baseline.hazard(),
        hazard_with_slopes=baseline.hazard(with_slopes=True),
        hazard_without_log=baseline.hazard_without_log(),
        inverse=baseline.inverse(),
        baseline_units=np.array([1.0, *(gap**parameter.time_power for parameter in baseline.others)]),
        slots=likelihood.effect_slots[-1].stop,
        effects=np.array(rows, dtype=EFFECT),
        acts_on=ON_AGE if on_average and effects[0].acts_on == ON_TREND else effects[0].acts_on,
        memory=max(0, *(effect.memory for effect in effects)),
        branching=not on_average and any(effect.branching for effect in effects),
        has_multipliers=model.fleet or bool(model.drift) or bool(likelihood.fleet.covariates.size),
        unit=gap,
        conditions=likelihood.along_record.conditions,
        first_coefficient=likelihood.fleet.first_coefficient,
        drift=likelihood.slots[DRIFT.name] if model.drift and not on_average else -1,
        shares_level=shares_level,
        is_flat=baseline.is_constant and not bends and not likelihood.conditions_change,
        is_plain=is_plain and (on_average or not shares_level),
    )


def packed_history(history: History, windows: np.ndarray, own_slots: np.ndarray) -> PackedHistory:
    intervals, spans = history.intervals, np.empty((0, 2))
    if isinstance(history, SpanTable):
        spans = np.column_stack([history.events.count, history.events.time - history.events.lower])
    return PackedHistory(
        lengths=intervals.length,
        actions=np.array(intervals.action),
        windows=windows,
        first_window=np.searchsorted(intervals.window_system, np.arange(len(history.systems) + 1)),
        longest=int(np.diff(intervals.first).max()),
        own_slots=own_slots,
        layout=_LAYOUTS[history.layout],
        spans=np.ascontiguousarray(spans),
    )
