"""What every modelled process provides. Whatever works on a fit is written against this alone."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._own import NONE_OWN

_TRIFLE = 1e-9


class Labelled(NamedTuple):
    """Values whose last axis has a name."""

    dimension: str
    values: np.ndarray


@dataclass(frozen=True)
class Predictive:
    """The data, their replicates and their pointwise log-likelihood, under the names that ArviZ is to show."""

    labels: Mapping[str, np.ndarray]  # for each dimension
    observed: Mapping[str, Labelled]
    constants: Mapping[str, Labelled]
    replicates: Mapping[str, Labelled]
    log_likelihood: Mapping[str, Labelled]

    @classmethod
    def of_rows(cls, along: str, rows: pd.DataFrame, outcome: str, replicates: np.ndarray, terms: np.ndarray) -> Self:
        """Describe a table with an observation in each row, of which the column `outcome` is random."""
        return cls(
            labels={along: np.arange(len(rows))},
            observed=columns_along(along, rows[[outcome]]),
            constants=columns_along(along, rows.drop(columns=outcome)),
            replicates={outcome: Labelled(along, replicates)},
            log_likelihood={outcome: Labelled(along, terms)},
        )


class Exceedances(NamedTuple):
    """The share of replicates that reach the data's own value, for three statistics. NaN where it has no meaning.

    `discrepancies` has the statistics themselves, as (draw, record or replicate, statistic).
    """

    deviance: float
    trend: float
    residuals: float
    discrepancies: np.ndarray | None = None

    @classmethod
    def of(cls, discrepancies: np.ndarray, *, has_trend: bool, has_residuals: bool = True) -> Self:
        """Find how often each statistic of the replicate reaches that of the record."""
        observed, replicated = discrepancies[:, 0], discrepancies[:, 1]
        with np.errstate(invalid="ignore"):
            deviance, trend, residuals = (replicated >= observed - 1e-10 * np.abs(observed)).mean(axis=0).tolist()
        return cls(deviance, trend if has_trend else np.nan, residuals if has_residuals else np.nan, discrepancies)


def with_ties_broken(observed: np.ndarray, replicates: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Raise counts, or censored times, by a random trifle, so that an observation's rank among its equals is uniform.

    ArviZ's checks of calibration take that rank for granted.
    """
    return [
        values + _TRIFLE * np.maximum(values, values == 0) * rng.random(values.shape)
        for values in (observed, replicates)
    ]


class Stored(NamedTuple):
    """A model and its data, as a file holds them: what JSON can say, and columns.

    Those whose names share what is before any dot are of equal length.
    """

    settings: dict[str, Any]
    arrays: dict[str, np.ndarray]

    @classmethod
    def of_frame(cls, settings: dict[str, Any], frame: pd.DataFrame) -> Self:
        """Store a record's frame. Its index, which names each row's place in the source, becomes a column."""
        columns = frame.reset_index(names="place")
        return cls(settings, {str(name): column.to_numpy() for name, column in columns.items()})

    def frame(self) -> pd.DataFrame:
        """Return the frame that `of_frame` stored."""
        return pd.DataFrame(self.arrays).set_index("place").rename_axis(None)


class Argument(NamedTuple):
    """The place in theta of a parameter that is given by name. With several slots, `systems` says whose each is."""

    parameters: Sequence[ModelParameter]
    slots: Sequence[int]
    systems: Sequence[int] = ()


@dataclass(frozen=True)
class Outcomes:
    """The data as one array of a fixed shape, which a random variable can take as its value.

    Attributes
    ----------
    labels
        For each axis of `observed`, by name. The first has an entry for each term of the log-likelihood.
    kernel, packed
        `kernel(packed, flat value, arguments, terms, gradient)` fills the terms, and the gradient of their sum.
    draw
        From one theta and a generator, a new value.
    """

    observed: np.ndarray
    labels: Mapping[str, Sequence[Any]]
    kernel: Callable[..., None]
    packed: Any
    draw: Callable[[np.ndarray, np.random.Generator], np.ndarray]


class Likelihood(ABC):
    """A model laid over its data: parameters, default priors, log-likelihood and replicates.

    All parameters together are a vector `theta`. Methods that take several have a row for each.

    Attributes
    ----------
    kind
        Its name in saved fits.
    observation
        What one term of the pointwise log-likelihood stands for.
    model, data
        Both print as a few words. The data have a `time_unit`, and the `warnings` from reading them.
    parameters
        With their ranges and default priors.
    slots, length
        Where each parameter stands in theta, and how long that is.
    own_slots
        Those in which each system has its own value, laid out as `_own` says.
    warnings
        What was assumed in laying the model over the data.
    """

    kind: ClassVar[str]
    observation: ClassVar[str]
    model: Any
    data: Any
    parameters: Sequence[ModelParameter]
    slots: Mapping[str, int]
    length: int
    warnings: Sequence[BayesrelWarning]
    own_slots: np.ndarray = NONE_OWN

    @property
    @abstractmethod
    def quantities(self) -> list[str]:
        """Every name that a prior may be put on."""

    def time_power(self, quantity: str) -> float | None:
        """Return a quantity's unit, as `TimePower` has it."""
        return next(
            parameter.time_power for parameter in self.parameters if quantity in (parameter.name, parameter.shared_name)
        )

    @property
    @abstractmethod
    def systems(self) -> Sequence[str]:
        """The names of the systems or units."""

    @property
    def system_units(self) -> np.ndarray:
        """How many like units each system stands for."""
        return np.ones(len(self.systems), dtype=np.int64)

    @property
    def has_system_effects(self) -> bool:
        """Whether a system's observations share an effect of its own, so that only whole systems are independent."""
        return False

    @property
    @abstractmethod
    def work(self) -> int:
        """The cost of one log-likelihood, in intervals of a simple repair model."""

    @property
    def pointwise_work(self) -> int:
        """The work that the pointwise terms take."""
        return self.work

    @abstractmethod
    def posterior(self, prior_set: PriorSet) -> Any:
        """Return the `Posterior` under these priors."""

    @abstractmethod
    def value(self, name: str, theta: np.ndarray) -> np.ndarray:
        """Return a parameter, or a quantity that follows from the parameters, at each row of theta."""

    @abstractmethod
    def __call__(self, theta: np.ndarray) -> float:
        """Return the log-likelihood at one theta."""

    def log_multipliers(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw what sets each system apart, given its data, at each row of theta."""
        return np.zeros((len(theta), len(self.systems)))

    def plug_in(self, theta: np.ndarray) -> np.ndarray | None:
        """Return one theta at the centre of these draws, for the DIC, if the process knows better than their means."""
        return None

    def covariate_log_multipliers(self, theta: np.ndarray) -> np.ndarray:
        """Return the part of the log multipliers that covariates explain."""
        return np.zeros((len(theta), len(self.systems)))

    @abstractmethod
    def pointwise(self, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        """Return each observation's log density given those before it."""

    @abstractmethod
    def by_system(self, theta: np.ndarray) -> np.ndarray:
        """Return each system's log-likelihood, averaged over any effect of its own."""

    @abstractmethod
    def predictive(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Predictive: ...

    @abstractmethod
    def exceedances(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Exceedances: ...

    def arguments(self, names: Collection[str]) -> tuple[Self, dict[str, Argument]]:
        """Return the process that takes parameters by these names, and all that it needs."""
        return self, {each.name: Argument([each], [self.slots[each.name]]) for each in self.parameters}

    def with_own(self, slots: Collection[int]) -> Self:
        """Return the same process, with a value for each system in these slots."""
        other = copy.copy(self)
        other.own_slots = np.array(sorted(slots), dtype=np.int64)
        return other

    def by_slot(self, theta: np.ndarray, slot: int) -> np.ndarray:
        """Return each system's value in one slot. A last axis of systems takes the place of theta's."""
        if slot not in self.own_slots:
            return np.broadcast_to(theta[..., [slot]], (*theta.shape[:-1], len(self.systems)))
        return theta[..., self.length + self.own_slots.tolist().index(slot) :: len(self.own_slots)]

    def of_systems(self, theta: np.ndarray, systems: np.ndarray | int) -> np.ndarray:
        """Return rows of theta, each with one system's values in the usual slots."""
        system_theta = theta.copy()
        for slot in self.own_slots:
            system_theta[:, slot] = self.by_slot(theta, slot)[np.arange(len(theta)), systems]
        return system_theta

    def from_natural(self, natural: np.ndarray, names: Collection[str]) -> np.ndarray:
        """Return rows of theta, from rows laid out like it that hold the parameters of these names."""
        return natural

    @abstractmethod
    def outcomes(self, arguments: PackedArguments, names: Collection[str]) -> Outcomes: ...

    @abstractmethod
    def other_data(self, other: Self) -> str | None:
        """Return how the other's data differ from these, with the remedy; or None if their evidence can be compared."""

    @abstractmethod
    def stored(self) -> Stored: ...

    @classmethod
    @abstractmethod
    def restored(cls, stored: Stored, pieces: Sequence[Any] = ()) -> Self:
        """Rebuild the likelihood of a saved fit.

        `pieces` are the user's own parts of the model, which no file holds.
        """


def columns_along(dimension: str, table: pd.DataFrame) -> dict[str, Labelled]:
    return {str(name): Labelled(dimension, column.to_numpy()) for name, column in table.items()}


def padded(system: np.ndarray, systems: int) -> tuple[np.ndarray, tuple[int, int]]:
    """Return the flat places, in a table with a row a system, of observations in system order; and its shape."""
    place = np.arange(len(system)) - np.searchsorted(system, system)
    width = int(place.max()) + 1
    return system * width + place, (systems, width)
