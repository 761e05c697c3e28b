"""What a repair model, laid over a history, comes to at given values of theta."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel._jit._machine_code import results_at
from bayesrel._threads import in_parts
from bayesrel.priors._names import age_in
from bayesrel.processes.repair.kernels._details import interval_results
from bayesrel.processes.repair.kernels._drift import mean_levels
from bayesrel.processes.repair.kernels._fleet import draw_log_multipliers, log_likelihood
from bayesrel.processes.repair.kernels._layout import (
    IN_BASELINE,
    IN_EFFECT,
    IN_LOG_MULTIPLIER,
    IN_UNIT,
    LOG_SCALE,
    PackedHistory,
)
from bayesrel.processes.repair.kernels._walk import RESIDUAL, TERM
from bayesrel.processes.repair.likelihood._layout import RepairLayout
from bayesrel.processes.repair.likelihood._levels import drawn_levels, highest_to_last

_FIRST_LIFE = (0.1, 4.6)  # H when 10% and 99% of new systems have failed
_NONE = np.empty(0)


class RepairEvaluator(RepairLayout):
    """A layout with its log-likelihood, its derived quantities and its draws of multipliers and levels.

    Posteriors and replicates are built on this, and `RepairLikelihood` adds them to it.
    """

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
        if not self.model.fleet:
            return log_multipliers
        effects = self.by_slot(theta, self.fleet.spread) * rng.standard_normal(len(log_multipliers))
        return np.asarray(log_multipliers + effects)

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


def scale_position(quantity: str, values: ArrayLike) -> np.ndarray:
    """Return a scale quantity on the whole line: its log, or for a reliability the log of its cumulative hazard."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(0.0 - np.log(values) if age_in(quantity) else values))
