"""From readings to increments, and their likelihood."""

import math
import operator
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import DataWarning, InputError, positive_number, restored_warnings, stored_warnings
from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._wear import WearReadings
from bayesrel.priors._domain import Domain
from bayesrel.priors._laws import Distribution
from bayesrel.priors._parameter import ModelParameter
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._process import Exceedances, Labelled, Outcomes, Predictive, Stored, columns_along, padded
from bayesrel.processes._tabular import TabularLikelihood, evenly, exceedances_of
from bayesrel.processes._tabular_terms import ITSELF, LOG, tabular_terms
from bayesrel.processes.repair._likelihood import FLEET_SD
from bayesrel.processes.wear._increments import (
    LAYOUT,
    RATE,
    SHAPE,
    SPREAD,
    STRESS_EFFECT,
    TOTAL,
    TOTAL_LOG,
    log_likelihood,
    own_effects,
)

_LARGEST_FALL = 3.0  # steps of the gauge
_DEFAULT_LOG_SD = 3.0
_MOST_CELLS = 2_000_000
_STRESS_EFFECT = ModelParameter("stress_effect", Domain(-math.inf), Distribution("normal", (0.0, 2.0)))


@dataclass(frozen=True)
class WearModel:
    failure_level: float | None = None
    resolution: float | None = None
    stress: bool = False
    fleet: bool = False

    def __post_init__(self) -> None:
        for argument, value in ((option("failure_level"), self.failure_level), (option("resolution"), self.resolution)):
            if value is not None:
                positive_number(argument, value)

    @classmethod
    def of(
        cls,
        readings: WearReadings,
        failure_level: float | None,
        resolution: float | None,
        stress: bool | None,
        fleet: bool,
    ) -> Self:
        """By default there is a stress effect if the readings have that column."""
        stress = bool(readings.frame["stress"].notna().any() if stress is None else stress)
        return cls(failure_level, resolution, stress, bool(fleet))

    def __str__(self) -> str:
        parts = {
            "stress effect": self.stress,
            "fleet effect": self.fleet,
            f"gauge of {self.resolution}": self.resolution,
        }
        return ", ".join(["gamma process", *(part for part, present in parts.items() if present)])


def increments_of(readings: WearReadings, model: WearModel) -> pd.DataFrame:
    """A row for each reading but a unit's first. Wear cannot fall, so it is the highest reading so far."""
    frame, units = readings.frame, readings.frame.groupby("system", sort=False)
    highest = units["value"].cummax()
    sizes = highest.groupby(frame["system"].to_numpy()).diff()
    if model.resolution is None and (still := sizes == 0).any():
        raise InputError(
            f"{still.idxmax()}: this reading stands still or falls, which wear cannot. If that is gauge noise, give "
            f"{option('resolution')}, the smallest change that the gauge can tell. If the values fall as it wears, "
            "give the loss."
        )
    if model.resolution and (fallen := highest - frame["value"] > _LARGEST_FALL * model.resolution * (1 + 1e-9)).any():
        raise InputError(
            f"{fallen.idxmax()}: this reading falls by over {_LARGEST_FALL:g} times {option('resolution')}. Correct "
            "it, or give "
            "a coarser resolution. If the unit was replaced, give the new one its own name."
        )
    columns = {"system": frame["system"], "time": frame["time"], "length": units["time"].diff(), "size": sizes}
    increments = pd.DataFrame(columns | {"stress": frame["stress"] if model.stress else 0.0}).dropna(subset="length")
    if not increments["size"].any():
        raise InputError("No unit has worn at all, so there is no scale to fit. Take more readings.")
    return increments


def table_of(increments: pd.DataFrame, model: WearModel, *, merged: bool = True) -> np.ndarray:
    """The kernel's table. Increments that are alike share a row, unless it is not to be `merged`."""
    rows = increments.assign(unit=pd.factorize(increments["system"])[0], count=1.0, row=np.arange(len(increments)))
    rows["log"] = 0.0 if model.resolution else np.log(rows["size"])
    # Rounded, since differences of equal steps are equal only to the last digit.
    keys = [(rows[name] / (rows[name].max() or 1.0)).round(11) for name in ("length", "stress", "size")]
    keys = [rows["unit"] * model.fleet, *keys[: 3 if model.resolution else 2]] if merged else [rows["row"]]
    how = dict.fromkeys(("unit", "length", "stress"), "first") | dict.fromkeys(("count", "size", "log"), "sum")
    table = rows.groupby([key.to_numpy() for key in keys]).agg(how).assign(resolution=model.resolution or 0.0)
    return np.array(table, dtype=float, order="C")


class WearLikelihood(TabularLikelihood):
    """A system's log multiplier here is on `wear_rate`."""

    kind, observation = "wear", "increment"
    function, layout = log_likelihood, LAYOUT
    derived: ClassVar = {"wear_speed": (LAYOUT[:2], operator.truediv)}
    model: WearModel
    data: WearReadings

    def __init__(self, readings: WearReadings, model: WearModel) -> None:
        self.data, self.model, self.increments = readings, model, increments_of(readings, model)
        self.warnings = _checked(self.increments, model)
        means = {"wear_shape": self.increments["length"].mean(), "wear_rate": self.increments["size"].mean()}
        parameters = [
            ModelParameter(
                name,
                Domain(),
                Distribution("lognormal", (-math.log(mean), _DEFAULT_LOG_SD)),
                time_power=-(name == "wear_shape"),
            )
            for name, mean in means.items()
        ]
        parameters += [_STRESS_EFFECT] * model.stress + [FLEET_SD] * model.fleet
        super().__init__(table_of(self.increments, model), parameters)

    @cached_property
    def systems(self) -> pd.Index:
        return pd.Index(self.data.frame["system"].unique())

    @property
    def has_system_effects(self) -> bool:
        return self.model.fleet

    @property
    def work(self) -> int:
        return len(self.table) * (2 if self.model.resolution is None else 200 if self.model.fleet else 15)

    @property
    def pointwise_work(self) -> int:
        return max(len(self.data.frame) * 10, self.work)

    @cached_property
    def _system(self) -> np.ndarray:
        """Of each increment."""
        return np.asarray(self.systems.get_indexer(self.increments["system"]))

    def _new_log_multipliers(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.by_slot(theta, SPREAD) * rng.standard_normal((len(theta), len(self.systems))))

    def log_multipliers(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        effects = self._new_log_multipliers(theta, rng)
        for name, rows in self.increments.groupby("system") if self.model.fleet else ():
            system = self.systems.get_loc(name)
            if (own := self.own_theta(theta, system))[:, SPREAD].all():
                effects[:, system] = own_effects(table_of(rows, self.model).ravel(), own, rng.random(len(theta)))
        return effects

    def pointwise(self, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        return self.of_tables(table_of(self.increments, self.model, merged=False)[:, None], self._system, theta)

    def by_system(self, theta: np.ndarray) -> np.ndarray:
        units = self.increments.groupby("system", sort=False)
        return self.of_tables((table_of(own, self.model) for _, own in units), pd.unique(self._system), theta)

    def laws(self, theta: np.ndarray, log_multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gamma shape and rate of each increment, at each row."""
        shape, rate, effect = (self.by_slot(theta, slot)[:, self._system] for slot in (SHAPE, RATE, STRESS_EFFECT))
        speeding = 1 + self.increments["stress"].to_numpy() * np.expm1(effect)
        return shape * self.increments["length"].to_numpy() * speeding, rate * np.exp(log_multipliers[:, self._system])

    def outcomes(self, arguments: PackedArguments, names: Collection[str]) -> Outcomes:
        """The increments; with a fleet effect, in a row for each unit that has any, padded with zeros."""
        rows = np.arange(len(self.increments))
        places, shape, first_row = rows, tuple[int, ...]([len(rows)]), np.append(rows, len(rows))
        labels: dict[str, Any] = {"increment": rows}
        if self.model.fleet:
            unit, units = pd.factorize(self.increments["system"])
            (places, shape), first_row = padded(unit, len(units)), np.searchsorted(unit, np.arange(len(units) + 1))
            labels = {"system": list(units), "increment": np.arange(shape[1])}

        def value(sizes: np.ndarray) -> np.ndarray:
            found = np.zeros(shape)
            found.flat[places] = sizes
            return found

        def draw(theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
            return value(self.replicates(*self.laws(theta[None], self._new_log_multipliers(theta[None], rng)), rng)[0])

        columns = [(TOTAL, ITSELF)] if self.model.resolution else [(TOTAL, ITSELF), (TOTAL_LOG, LOG)]
        cells = [(row, column, place, how) for row, place in enumerate(places) for column, how in columns]
        table = table_of(self.increments, self.model, merged=False)
        packed = self.packed_terms(arguments, table, cells, first_row, self._system[first_row[:-1]])
        return Outcomes(value(self.increments["size"].to_numpy()), labels, tabular_terms, packed, draw)

    def replicates(self, shapes: np.ndarray, rates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Increments as the gauge would have shown them."""
        sizes, gauge = rng.standard_gamma(shapes) / rates, self.model.resolution
        if gauge is None:
            return np.asarray(sizes)
        shown = np.floor(sizes.cumsum(axis=1) / gauge + rng.random((len(sizes), 1)))
        return np.asarray(gauge * np.diff(shown, prepend=0))

    def predictive(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Predictive:
        increments = self.increments
        return Predictive(
            labels={"increment": np.arange(len(increments)), "unit": increments["system"].unique().astype(object)},
            observed=columns_along("increment", increments[["size"]]),
            constants=columns_along("increment", increments.drop(columns="size")),
            replicates={"size": Labelled("increment", self.replicates(*self.laws(theta, log_multipliers), rng))},
            log_likelihood={"wear": Labelled("unit", self.by_system(theta))}
            if self.model.fleet
            else {"size": Labelled("increment", self.pointwise(theta, log_multipliers))},
        )

    def exceedances(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Exceedances:
        """Given each unit's rate: the deviance, the residuals' trend with age, and their distance from uniform."""
        rows = evenly(len(theta), _MOST_CELLS // len(self.increments))
        shapes, rates = self.laws(theta[rows], log_multipliers[rows])

        def parts(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            standard = rates * np.maximum(sizes, (self.model.resolution or 0) / 4 + 1e-300)
            return (standard - (shapes - 1) * np.log(standard)).sum(axis=1), special.gammainc(shapes, standard)

        replicated, observed = parts(self.replicates(shapes, rates, rng)), parts(self.increments["size"].to_numpy())
        return exceedances_of(replicated, observed, self.increments["time"].to_numpy())

    def other_data(self, other: Self) -> str | None:
        own, theirs = (each.increments[["length", "size"]].to_numpy() for each in (self, other))
        if not np.array_equal(own, theirs):
            return f"({self.data}; {other.data}). Fit them to the same readings."
        if self.model.resolution != other.model.resolution:
            return f"as far as the gauge goes. Fit them with the same {option('resolution')}."
        return None

    def stored(self) -> Stored:
        settings = {
            "model": asdict(self.model),
            "units": (self.data.time_unit, self.data.wear_unit),
            "reading_warnings": stored_warnings(self.data.warnings),
        }
        columns = self.data.frame.reset_index(names="place")
        return Stored(settings, {str(name): column.to_numpy() for name, column in columns.items()})

    @classmethod
    def restored(cls, stored: Stored, pieces: Sequence[Any] = ()) -> Self:
        frame, settings = pd.DataFrame(stored.arrays).set_index("place").rename_axis(None), stored.settings
        time_unit, wear_unit = settings["units"]
        readings = WearReadings(frame, time_unit, wear_unit, restored_warnings(settings["reading_warnings"]))
        return cls(readings, WearModel(**settings["model"]))


def _checked(increments: pd.DataFrame, model: WearModel) -> list[DataWarning]:
    if model.stress and increments["stress"].isna().any():
        raise InputError("A stress effect needs a stress column: the share of each interval that was spent stressed.")
    if model.fleet and increments["system"].nunique() < 2:
        raise InputError(
            f"{option('fleet')} describes how units differ, and only one has two readings. Drop {option('fleet')}."
        )
    found = []
    if model.stress and increments["stress"].nunique() == 1:
        message = (
            "The stress is the same in every interval, so the readings cannot show its effect. See "
            f"{option('stress', False)}."
        )
        found.append(DataWarning(message, "constant-stress"))
    if still := int((increments["size"] == 0).sum()):
        message = f"Took {counted(still, 'reading')} that stood still or fell as wear too small for the gauge to tell."
        found.append(DataWarning(message, "wear-below-resolution"))
    return found
