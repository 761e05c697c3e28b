"""A model laid over a history: its parameters, and the arrays that the kernels take."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._jit._machine_code import results_at
from bayesrel._spelling import option
from bayesrel._threads import in_parts
from bayesrel.data.failures._history import History
from bayesrel.data.failures._modes import same_failures
from bayesrel.data.failures._spans import LifeTable
from bayesrel.priors._names import age_in
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.experts._panel import is_among
from bayesrel.priors.laws._domain import Domain
from bayesrel.processes._likelihood import Likelihood
from bayesrel.processes.repair.kernels._details import interval_results
from bayesrel.processes.repair.kernels._drift import mean_levels
from bayesrel.processes.repair.kernels._fleet import draw_log_multipliers, log_likelihood
from bayesrel.processes.repair.kernels._layout import (
    EFFECT,
    IN_BASELINE,
    IN_EFFECT,
    IN_LOG_MULTIPLIER,
    IN_UNIT,
    LOG_SCALE,
    ON_AGE,
    ON_TREND,
    PackedFleet,
    PackedHistory,
    PackedModel,
)
from bayesrel.processes.repair.kernels._walk import RESIDUAL, TERM
from bayesrel.processes.repair.likelihood._levels import (
    drawn_levels,
    highest_to_last,
    opening_moments,
    require_common_clock,
    require_known_ages,
)
from bayesrel.processes.repair.likelihood._packing import packed_history
from bayesrel.processes.repair.model._compatibility import notes_on, suited
from bayesrel.processes.repair.model._covariates import FutureValues, References, read_covariates
from bayesrel.processes.repair.model._model import RepairModel, baseline_of, check_together
from bayesrel.processes.repair.model._parameters import DRIFT, FLEET_SD, LOG_MULTIPLIER, ThetaLayout, effects_on
from bayesrel.processes.repair.model._pieces import in_model
from bayesrel.processes.repair.model._starts import open_windows

INTERVAL = "stretch"  # an interval between events, as ArviZ and comparisons name it
_FIRST_LIFE = (0.1, 4.6)  # H when 10% and 99% of new systems have failed
_NONE = np.empty(0)


class RepairLayout(Likelihood):
    """A model laid over a history, with its log-likelihood. `RepairLikelihood` completes it.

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
        layout = ThetaLayout(self.baseline)
        layout.add_baseline_and_effects(self.effects, history, model, None if is_design else self.typical_gap)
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

    def time_power(self, quantity: str) -> float | None:
        is_scale = is_among(quantity, self.baseline.scale_names)
        return self.baseline.time_power(quantity) if is_scale else super().time_power(quantity)

    @property
    def quantities(self) -> list[str]:
        """Every name that a prior may be put on."""
        names = [name for parameter in self.parameters for name in (parameter.shared_name, parameter.name)]
        return list(dict.fromkeys([*self.baseline.scale_names, *names]))

    @property
    def systems(self) -> tuple[str, ...]:
        return self.history.systems

    @property
    def has_system_effects(self) -> bool:
        return self.model.fleet

    def log_quantity(self, quantity: str, theta: np.ndarray) -> np.ndarray:
        """Return the log of one of the baseline's scale quantities, at each row of theta."""
        if age := age_in(quantity):
            return -self.baseline.cumulative(theta, np.array([age]))[:, 0]
        factor, offset, _, _ = results_at(self.baseline.transform(quantity), theta)
        return np.asarray((theta[:, LOG_SCALE] - offset) / factor)

    def value(self, name: str, theta: np.ndarray) -> np.ndarray:
        """Return a parameter, or a quantity that follows from the parameters, at each row of theta."""
        if name in self.slots:
            return theta[:, self.slots[name]]
        with np.errstate(over="ignore", divide="ignore"):
            if name != "time_between_perfect":
                return np.exp(self.log_quantity(name, theta))
            return np.exp(
                self.log_quantity("mttf", theta) - np.log(self.value("p_perfect", theta)) / self.value("shape", theta)
            )

    def wears(self, theta: np.ndarray) -> np.ndarray:
        """Tell, at each row of theta, whether the hazard rises at some age of a first life, or of the record."""
        baseline = self.baseline
        if baseline.is_constant:
            return np.zeros(len(theta), dtype=bool)
        if baseline.piece.rises_above:
            name, flat = baseline.piece.rises_above
            return self.value(name, theta) > flat
        young, old = (baseline.ages_reaching(amount, theta, self.typical_gap) for amount in _FIRST_LIFE)
        old = old if self.is_design else np.maximum(old, self.history.intervals.time.max())
        slopes = [results_at(baseline.hazard(), theta, age=age)[3] * age for age in np.geomspace(young, old, 12)]
        return np.asarray((np.array(slopes) > 1e-9).any(axis=0))

    def kept_and_chance(self, action: int, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the share of a typical age that a first such action keeps, and its chance to renew, for each row."""
        return self.effects[action].kept_and_chance(theta, self.effect_slots[action].start, self.typical_gap)

    def opening_inputs(self, theta: np.ndarray, log_multipliers: np.ndarray | float, unit: float) -> np.ndarray:
        """Return the inputs to a law of the first age, a row for each of theta."""
        inputs = np.zeros((len(theta), IN_BASELINE + len(self.rules.baseline_units)))
        inputs[:, IN_UNIT], inputs[:, IN_LOG_MULTIPLIER] = unit, log_multipliers
        inputs[:, IN_EFFECT] = theta[:, self.effect_slots[0].start] if self.effect_slots[0] else 0.0
        inputs[:, IN_BASELINE:] = theta[:, : len(self.rules.baseline_units)]
        return inputs

    def theta_of(self, values: Mapping[str, Any], quantity: str) -> np.ndarray:
        """Return rows of theta from the values of all parameters, with the scale given as `quantity`."""
        theta = np.zeros((max(np.size(value) for value in values.values()), self.length))
        for name, slot in self.slots.items():
            theta[:, slot] = values[name]
        position = scale_position(quantity, values[quantity])
        factor, offset, _, _ = results_at(self.baseline.transform(quantity, by_hazard=True), theta, age=position)
        theta[:, LOG_SCALE] = factor * position + offset
        return theta

    def __call__(self, theta: np.ndarray, gradient: np.ndarray = _NONE, by_system: np.ndarray = _NONE) -> float:
        """Return the log-likelihood at one theta. `gradient` and `by_system` are filled in, if they are given."""
        return log_likelihood(self.rules, self.record, self.fleet, theta, True, gradient, by_system)

    def accumulated(self, theta: np.ndarray) -> float:
        """Return the intensity built up over the whole record at one theta, under the guide."""
        return -log_likelihood(*self.guide, theta, False, _NONE, _NONE)

    def log_multipliers(
        self, theta: np.ndarray, rng: np.random.Generator, record: PackedHistory | None = None
    ) -> np.ndarray:
        """Draw each system's log multiplier on the intensity given its record, at each row of theta."""
        if not self.model.fleet:
            return np.ascontiguousarray(self.covariate_log_multipliers(theta))
        coins, drawn = rng.random((len(theta), len(self.systems))), np.empty((len(theta), len(self.systems)))

        def fill(part: slice) -> None:
            drawn[part] = draw_log_multipliers(self.rules, record or self.record, self.fleet, theta[part], coins[part])

        in_parts(fill, len(theta), self.work)
        return drawn

    def present_log_levels(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw each system's drifting level given the record, and last a new one's, at each row of theta."""
        if not self.model.drift:
            return np.zeros((len(theta), len(self.systems) + 1))
        theta, is_shared = np.ascontiguousarray(theta), self.model.drift == "fleet"
        means = np.ones((len(theta), len(self.systems)))
        if not self.is_design:
            means = mean_levels(self.rules, self.record, self.fleet, theta, self.log_multipliers(theta, rng), False)[0]
        if self.rules.shares_level and not self.is_design and self.history.failures:
            usual = self.history.failures / np.array([self.accumulated(row) for row in theta])
            means = np.minimum(means, highest_to_last(self.history) * usual[:, None])
        means = np.column_stack([means, means[:, 0] if is_shared else np.ones(len(theta))])
        return np.asarray(np.log(drawn_levels(means, theta[:, self.rules.drift], rng, is_shared)))

    def past_levels(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the drifting level as each interval began, given its past. With no drift there are no columns."""
        if not self.model.drift:
            return np.empty((len(theta), 0))
        means = mean_levels(self.rules, self.record, self.fleet, np.ascontiguousarray(theta), log_multipliers, True)[1]
        return drawn_levels(means, theta[:, self.rules.drift], rng, False)

    def covariate_log_multipliers(self, theta: np.ndarray) -> np.ndarray:
        first = self.fleet.first_coefficient
        covariates = self.fleet.covariates
        if not len(self.own_slots):
            return np.asarray(theta[..., first : first + covariates.shape[1]] @ covariates.T)
        terms = (self.by_slot(theta, first + at) * column for at, column in enumerate(covariates.T))
        return sum(terms, np.zeros((*theta.shape[:-1], len(covariates))))

    def new_log_multipliers(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return the log multipliers of systems like these that have no record yet, at one theta."""
        log_multipliers = self.covariate_log_multipliers(theta)
        return (
            log_multipliers + self.by_slot(theta, self.fleet.spread) * rng.standard_normal(len(log_multipliers))
            if self.model.fleet
            else log_multipliers
        )

    def interval_results(self, theta: np.ndarray, log_multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each interval's log density given the past, and its residual, at each row of theta."""
        results = np.empty((len(theta), 2, len(self.record.lengths)))

        def fill(part: slice) -> None:
            results[part] = interval_results(self.rules, self.record, theta[part], log_multipliers[part])

        in_parts(fill, len(theta), self.work)
        return results[:, TERM], results[:, RESIDUAL]

    def pointwise(self, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        return self.interval_results(theta, log_multipliers)[0]

    def by_system(self, theta: np.ndarray) -> np.ndarray:
        """Return each system's log-likelihood, averaged over its own effect, at each row of theta."""
        results = np.empty((len(theta), len(self.history.systems)))

        def fill(part: slice) -> None:
            for at, result in zip(theta[part], results[part], strict=True):
                self(at, by_system=result)

        in_parts(fill, len(theta), self.work)
        return results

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


def scale_position(quantity: str, values: ArrayLike) -> np.ndarray:
    """Return a scale quantity on the whole line: its log, or for a reliability the log of its cumulative hazard."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(0.0 - np.log(values) if age_in(quantity) else values))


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
