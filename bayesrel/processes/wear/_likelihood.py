"""Any model of wear, laid over its readings."""

import operator
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import InputError, restored_warnings, stored_warnings
from bayesrel._jit._addresses import address_of
from bayesrel._spelling import option
from bayesrel.data._wear import WearReadings
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Exceedances, Labelled, Outcomes, Predictive, Stored, columns_along, padded
from bayesrel.processes._tabular import MOST_CELLS, TabularLikelihood, evenly, exceedances_of
from bayesrel.processes._tabular_density import PLAIN
from bayesrel.processes._tabular_terms import ITSELF, LOG, SIGNED, tabular_terms
from bayesrel.processes.wear._increments import doubts_about, increments_of, origin_of, table_of, typical_of
from bayesrel.processes.wear._laws import LAWS, Pair
from bayesrel.processes.wear._model import WearModel, level_quantiles
from bayesrel.processes.wear._parameters import layout_of, parameters_of
from bayesrel.processes.wear._posterior import WearPosterior
from bayesrel.processes.wear._scales import ParisScale, PlainScale
from bayesrel.processes.wear.kernels import _gamma, _noisy_gamma, _wiener
from bayesrel.processes.wear.kernels._layout import (
    AVERAGES,
    DETAILS,
    EXPONENT,
    INITIAL_SIZE,
    NOISE,
    POWER,
    SCORE,
    SPREAD,
    START,
    STRESS_EFFECT,
    TERM,
    TOTAL,
    TOTAL_LOG,
)

_EFFECT_CELLS = np.linspace(-5, 5, 21)  # their edges, in widths about the peak of a unit's own log multiplier


class WearLikelihood(TabularLikelihood):
    """The likelihood of readings of wear. A unit's multiplier acts on `wear_rate`, or if Wiener on `wear_speed`."""

    kind, observation = "wear", "increment"
    model: WearModel
    data: WearReadings

    def __init__(self, readings: WearReadings, model: WearModel) -> None:
        self.data, self.model, self.increments = readings, model, increments_of(readings, model)
        self.law, self.warnings = LAWS[model.process], doubts_about(readings, self.increments, model)
        counts_growth = model.curve == "paris" and bool(readings.frame["value"].min() <= 0)
        parameters, self.averages = parameters_of(self.increments, model, counts_growth)
        super().__init__(table_of(self.increments, model, merged=True), parameters, layout_of(model))
        self._rows, self._system = table_of(self.increments, model), self.systems.get_indexer(self.increments["system"])
        self.derived = {"wear_speed": (self.law.names, operator.truediv)} if model.process == "gamma" else {}

    @property
    def _kernels(self) -> Any:
        return _wiener if self.model.process == "wiener" else _noisy_gamma if self.model.noise else _gamma

    @property
    def address(self) -> int:
        return address_of(self._kernels.log_likelihood, PLAIN)

    def posterior(self, prior_set: PriorSet) -> WearPosterior:
        return WearPosterior(self, prior_set)

    @property
    def quantities(self) -> list[str]:
        return [*super().quantities, *(average.name for average in self.averages.values())]

    def time_power(self, quantity: str) -> float | None:
        return next(
            parameter.time_power
            for parameter in (*self.parameters, *self.averages.values())
            if parameter.name == quantity
        )

    @cached_property
    def systems(self) -> pd.Index:
        return pd.Index(self.data.frame["system"].unique())

    @property
    def has_system_effects(self) -> bool:
        return self.model.fleet

    @property
    def work(self) -> int:
        model, rows = self.model, len(self.table)
        if model.process == "wiener":
            return rows + 30 * len(self.systems) * model.fleet
        if model.noise:
            return rows * (200 if model.fleet else 30)
        return rows * (2 if model.resolution is None else 200 if model.fleet else 15)

    @property
    def pointwise_work(self) -> int:
        return max(len(self.data.frame) * 10, self.work)

    def _to_average(self, slot: int, theta: np.ndarray) -> np.ndarray:
        """Return the factor that turns one of the pair into its average up to the oldest age."""
        return np.asarray(self.increments["time"].max() ** (self.law.degrees[slot] * (theta[:, POWER] - 1)))

    def without_averages(self, theta: np.ndarray) -> None:
        """Put in their own slots any of the pair that are given as averages."""
        for slot in (self.slots[name] for name in self.averages):
            if theta[:, AVERAGES + slot].any():
                with np.errstate(all="ignore"):
                    theta[:, slot] = theta[:, AVERAGES + slot] / self._to_average(slot, theta)
                theta[:, AVERAGES + slot] = 0.0

    def value(self, name: str, theta: np.ndarray) -> np.ndarray:
        if name in self.derived:
            return super().value(name, theta)
        if (slot := self.slots[name]) >= AVERAGES:
            with np.errstate(all="ignore"):
                return np.asarray(theta[:, slot - AVERAGES] * self._to_average(slot - AVERAGES, theta))
        return np.ones(len(theta)) if slot == POWER and self.model.curve != "power" else theta[:, slot]

    def derive(self, name: str, known: Mapping[str, Any]) -> Any:
        if name not in self.averages:
            return super().derive(name, known)
        degree = self.law.degrees[self.slots[name]] * (known["wear_power"] - 1)
        return known[self.averages[name].name] / float(self.increments["time"].max()) ** degree

    def plug_in(self, theta: np.ndarray) -> np.ndarray | None:
        """Return the means of the averages, since those of the pair fall off the ridge that ties them to the power."""
        if not self.averages or len(self.own_slots):
            return None
        means = theta.mean(axis=0, keepdims=True)
        for name, average in self.averages.items():
            if np.ptp(theta[:, self.slots[name]]):
                means[:, self.slots[average.name]] = self.value(average.name, theta).mean()
        self.without_averages(means)
        return np.asarray(means[0])

    def new_reading(self) -> float:
        """Return what a new unit reads: the median of the readings at age zero."""
        if len(new := self.data.frame.loc[self.data.frame["time"] == 0, "value"]):
            return float(new.median())
        if self.model.falling:
            raise InputError("The readings fall, and none says what a new unit reads. Add a row at time 0.")
        return 0.0

    def failure_wear(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw the wear, from new, at which a unit fails."""
        assert self.model.failure_level is not None
        levels = level_quantiles(self.model.failure_level, (rng.permutation(count) + 0.5) / count)
        return self.model.direction * (levels - self.new_reading())

    def _given_multiplier(self, system_theta: np.ndarray, log_multiplier: np.ndarray) -> np.ndarray:
        """Change rows of one unit's theta to have its own multiplier in place of the spread, and return them."""
        system_theta[:, self.law.multiplied] *= np.exp(log_multiplier)
        system_theta[:, SPREAD] = 0.0
        return system_theta

    def _new_log_multipliers(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.by_slot(theta, SPREAD) * rng.standard_normal((len(theta), len(self.systems))))

    def log_multipliers(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        effects = self._new_log_multipliers(theta, rng)
        for system, rows in self._rows_by_system.items() if self.model.fleet else ():
            if (system_theta := self.own_theta(theta, system))[:, SPREAD].all():
                effects[:, system] = self._drawn_effects(self._rows[rows], system_theta, rng)
        return effects

    def _drawn_effects(self, table: np.ndarray, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw one unit's log multiplier at each row of its theta, from a grid about its peak."""
        self._kernels.own_peaks(table.ravel(), theta, peaks := np.empty((len(theta), 2)))
        edges = peaks[:, :1] + peaks[:, 1:] * _EFFECT_CELLS
        middles = (edges[:, 1:] + edges[:, :-1]) / 2
        given = self._given_multiplier(np.repeat(theta, middles.shape[1], axis=0), middles.ravel())
        heights = self.of_rows(table, given).reshape(middles.shape) - (middles / theta[:, [SPREAD]]) ** 2 / 2
        cell = np.nan_to_num(heights + rng.gumbel(size=heights.shape), nan=-np.inf).argmax(axis=1)
        rows = range(len(theta))
        return np.asarray(rng.uniform(edges[rows, cell], edges[rows, cell + 1]))

    def pairs(self, theta: np.ndarray, log_multipliers: np.ndarray) -> Pair:
        """Return the process's two parameters, as (row of theta, unit)."""
        pair = [self.by_slot(theta, slot) for slot in range(2)]
        pair[self.law.multiplied] = pair[self.law.multiplied] * np.exp(log_multipliers)
        return pair

    @property
    def typical_reading(self) -> float:
        """The reading at which the pair describes the wear, under Paris's law."""
        return typical_of(self.increments) + origin_of(self.data)

    def scale(self, theta: np.ndarray) -> PlainScale:
        """Return the scale on which the increments are independent, as (row of theta, unit)."""
        if self.model.curve != "paris":
            return PlainScale()
        shift = self.by_slot(theta, INITIAL_SIZE) - origin_of(self.data)
        return ParisScale(self.by_slot(theta, EXPONENT), shift, self.typical_reading)

    def new_on_paris_curve(self, exponent: np.ndarray, initial_size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the size of a new unit, and the slope of the scale there, at draws of the two parameters."""
        new, shift = self.new_reading(), initial_size - origin_of(self.data)
        if not (new + shift > 0).all():
            raise InputError(
                "Under the Paris curve a life depends on the size that a new unit starts from, and no reading says "
                f"what that is. Add a row at time 0, or fit again with {option('curve', 'power')}."
            )
        return new + shift, ParisScale(exponent, shift, self.typical_reading).slope(np.array(new))

    @cached_property
    def _starts(self) -> np.ndarray:
        """The reading at which each increment starts, where the scale depends on it."""
        return np.asarray(self._rows[:, START] + origin_of(self.data))

    def _increment_laws(self, theta: np.ndarray, log_multipliers: np.ndarray) -> tuple[Pair, np.ndarray]:
        """Return the pair and the exposure, as (row of theta, increment)."""
        end, exposure, stress = (self.increments[name].to_numpy() for name in ("time", "length", "stress"))
        if self.model.curve == "power":
            power = self.by_slot(theta, POWER)[:, self._system]
            exposure = end**power - np.maximum(end - exposure, 0) ** power
        speeding = 1 + stress * np.expm1(self.by_slot(theta, STRESS_EFFECT)[:, self._system])
        return [each[:, self._system] for each in self.pairs(theta, log_multipliers)], exposure * speeding

    def filtered(self, theta: np.ndarray, log_multipliers: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
        """Return the filter's DETAILS, as (row of theta, increment, detail), for readings that can go back."""
        details = np.empty((len(theta), len(self._rows), DETAILS))
        sizes = np.broadcast_to(self._rows[:, TOTAL] if sizes is None else sizes, details.shape[:2])
        for system, rows in self._rows_by_system.items():
            system_theta = self._given_multiplier(self.own_theta(theta, system), log_multipliers[:, system])
            found = np.empty((len(theta), len(rows), DETAILS))
            self._kernels.filter_unit(self._rows[rows].ravel(), system_theta, sizes[:, rows].copy(), found)
            details[:, rows] = found
        return details

    def pointwise(self, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        if not self.model.only_rises:
            return self.filtered(theta, log_multipliers)[..., TERM].copy()
        terms = []
        for system, rows in self._rows_by_system.items():
            system_theta = self._given_multiplier(self.own_theta(theta, system), log_multipliers[:, system])
            terms += [self.of_rows(row, system_theta) for row in self._rows[rows, None]]
        return np.column_stack(terms)

    def outcomes(self, arguments: PackedArguments, names: Collection[str]) -> Outcomes:
        """Return the increments. Where a unit's own are not independent, they have a row together, which is padded."""
        rows, model = np.arange(len(self.increments)), self.model
        places, shape, first_row = rows, tuple[int, ...]([len(rows)]), np.append(rows, len(rows))
        labels: dict[str, Any] = {"increment": rows}
        if model.fleet or model.noise:
            unit, units = pd.factorize(self.increments["system"])
            (places, shape), first_row = padded(unit, len(units)), np.searchsorted(unit, np.arange(len(units) + 1))
            labels = {"system": list(units), "increment": np.arange(shape[1])}

        def value(sizes: np.ndarray, padding: float = np.nan) -> np.ndarray:
            found = np.full(shape, padding)
            found.flat[places] = sizes
            return found

        def draw(theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
            return value(self.replicates(theta[None], self._new_log_multipliers(theta[None], rng), rng)[0])

        columns = [(TOTAL, ITSELF if model.only_rises else SIGNED)]
        columns += [(TOTAL_LOG, LOG)] if model.only_rises and not model.resolution else []
        cells = [(row, column, place, how) for row, place in enumerate(places) for column, how in columns]
        packed = self.packed_terms(arguments, cells, first_row)
        return Outcomes(value(self.increments["size"].to_numpy(), 0.0), labels, tabular_terms, packed, draw)

    def replicates(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Simulate increments as the gauge would show them.

        Under Paris's law, each starts from the reading on record.
        """
        sizes = self.law.increments(*self._increment_laws(theta, log_multipliers), rng)
        scale = self.scale(theta).take(self._system)
        if self.model.noise:
            errors = self.by_slot(theta, NOISE)[:, self._system] * rng.standard_normal(sizes.shape)
            errors *= scale.slope(self._starts + self._rows[:, TOTAL])
            sizes += errors
            sizes[:, 1:] -= errors[:, :-1] * (np.diff(self._system) == 0)
        sizes = scale.change_from(self._starts, sizes)
        if gauge := self.model.resolution:
            return np.asarray(
                gauge * np.diff(np.floor(sizes.cumsum(axis=1) / gauge + rng.random((len(sizes), 1))), prepend=0)
            )
        return sizes

    def predictive(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Predictive:
        increments = self.increments
        return Predictive(
            labels={"increment": np.arange(len(increments)), "unit": increments["system"].unique().astype(object)},
            observed=columns_along("increment", increments[["size"]]),
            constants=columns_along("increment", increments.drop(columns="size")),
            replicates={"size": Labelled("increment", self.replicates(theta, log_multipliers, rng))},
            log_likelihood={"wear": Labelled("unit", self.by_system(theta))}
            if self.model.fleet
            else {"size": Labelled("increment", self.pointwise(theta, log_multipliers))},
        )

    def exceedances(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Exceedances:
        """Check the deviance, and the residuals' trend and distance from uniform, given each unit's multiplier."""
        rows = evenly(len(theta), MOST_CELLS // len(self.increments))
        theta, log_multipliers = theta[rows], log_multipliers[rows]

        def parts(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if not self.model.only_rises:
                details = self.filtered(theta, log_multipliers, sizes)
                return -details[..., TERM].sum(axis=1), special.ndtr(details[..., SCORE])
            (shape, rate), exposure = self._increment_laws(theta, log_multipliers)
            shown = np.maximum(sizes, (self.model.resolution or 0) / 4 + 1e-300)
            wear = self.scale(theta).take(self._system).straightened(self._starts, shown)
            shapes, standard = shape * exposure, rate * wear
            return (standard - (shapes - 1) * np.log(standard)).sum(axis=1), special.gammainc(shapes, standard)

        replicated, observed = self.replicates(theta, log_multipliers, rng), self.increments["size"].to_numpy()
        return exceedances_of(parts(replicated), parts(observed), self.increments["time"].to_numpy())

    def other_data(self, other: Self) -> str | None:
        if self.model.resolution != other.model.resolution:
            return f"as far as the gauge goes. Fit them with the same {option('resolution')}."
        ours, theirs = (each.increments[["length", "size"]].to_numpy() for each in (self, other))
        if not np.array_equal(ours, theirs):
            return f"({self.data}; {other.data}). Fit them to the same readings."
        return None

    def stored(self) -> Stored:
        settings = {
            "model": asdict(self.model),
            "units": (self.data.time_unit, self.data.wear_unit),
            "as_of": self.data.as_of,
            "reading_warnings": stored_warnings(self.data.warnings),
        }
        return Stored.of_frame(settings, self.data.frame)

    @classmethod
    def restored(cls, stored: Stored, pieces: Sequence[Any] = ()) -> Self:
        frame, settings = stored.frame(), stored.settings
        time_unit, wear_unit = settings["units"]
        warnings = restored_warnings(settings["reading_warnings"])
        readings = WearReadings(frame, time_unit, wear_unit, warnings, as_of=settings.get("as_of"))
        return cls(readings, WearModel(**settings["model"]))
