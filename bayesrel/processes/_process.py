"""What every modelled process provides. Whatever works on a fit is written against this alone."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel.priors._prior_set import ModelParameter, PriorSet

if TYPE_CHECKING:
    from bayesrel.processes._posterior import Posterior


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


class Exceedances(NamedTuple):
    """For three statistics, the share of replicates that reach the data's own value. NaN where it has no meaning."""

    deviance: float
    trend: float
    residuals: float


class Stored(NamedTuple):
    """A model and its data, as a file holds them: what JSON can say, and columns of equal length."""

    settings: dict[str, Any]
    arrays: dict[str, np.ndarray]


class Process(ABC):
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

    @property
    @abstractmethod
    def quantities(self) -> list[str]:
        """Every name that a prior may be put on."""

    @property
    @abstractmethod
    def systems(self) -> Sequence[str]:
        """The names of the systems or units."""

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
        """The same for the pointwise terms."""
        return self.work

    @abstractmethod
    def posterior(self, prior_set: PriorSet) -> "Posterior": ...

    @abstractmethod
    def value(self, name: str, theta: np.ndarray) -> np.ndarray:
        """A parameter, or a quantity that follows from the parameters, at each row of theta."""

    @abstractmethod
    def __call__(self, theta: np.ndarray) -> float:
        """The log-likelihood at one theta."""

    def log_multipliers(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What sets each system apart, drawn given its data at each row of theta."""
        return np.zeros((len(theta), len(self.systems)))

    def covariate_log_multipliers(self, theta: np.ndarray) -> np.ndarray:
        """The part of those that covariates explain."""
        return np.zeros((len(theta), len(self.systems)))

    @abstractmethod
    def pointwise(self, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        """Each observation's log density given those before it."""

    @abstractmethod
    def by_system(self, theta: np.ndarray) -> np.ndarray:
        """Each system's log-likelihood, averaged over any effect of its own."""

    @abstractmethod
    def predictive(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Predictive: ...

    @abstractmethod
    def exceedances(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Exceedances: ...

    @abstractmethod
    def other_data(self, other: Self) -> str | None:
        """How the other's data differ from these, with the remedy; or None if their evidence can be compared."""

    @abstractmethod
    def stored(self) -> Stored: ...

    @classmethod
    @abstractmethod
    def restored(cls, stored: Stored, pieces: Sequence[Any] = ()) -> Self:
        """`pieces` are the user's own parts of the model, which no file holds."""


def columns_along(dimension: str, table: pd.DataFrame) -> dict[str, Labelled]:
    return {str(name): Labelled(dimension, column.to_numpy()) for name, column in table.items()}
