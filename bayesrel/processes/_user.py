"""A process that a user writes in plain NumPy, and the likelihood through which the samplers call it."""

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._jit._plain import IS_PLAIN, plain_address
from bayesrel._text import counted, listing
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Exceedances, Outcomes, Predictive, Stored
from bayesrel.processes._tabular import TabularLikelihood, evenly, exceedances_of
from bayesrel.processes.repair.model._pieces import Parameter, in_model

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, _DOUBLES, ctypes.c_int64, _DOUBLES)
_CHECKED_DRAWS, _RANKED_AMONG = 400, 19
_PYTHON_WORK = 300  # what one call of a Python function costs, in intervals of a repair model


class Process(ABC):
    """A model of your own for a table whose rows are independent, given the parameters.

    Subclass it, and give an instance to `fit`. The fit has priors, experts, `dic`, `p_values`, `compare`, `save` and
    `report`, as any other has. Open a saved one with ``load(path, pieces=[YourProcess])``.

    Attributes
    ----------
    parameters : sequence of Parameter
        With their ranges and default priors.
    columns : sequence of str
        The numeric columns that it uses, and that a saved fit keeps. The first is the outcome, which is random.

    Parameters
    ----------
    table
        A DataFrame, or a dict of arrays.

    Examples
    --------
    >>> import bayesrel as br
    >>> from scipy import stats
    >>> class Demands(br.Process):
    ...     parameters = (br.Parameter("chance", high=1),)
    ...     columns = ("failures", "demands")
    ...
    ...     def log_likelihood(self, data, chance):
    ...         return stats.binom.logpmf(data["failures"], data["demands"], chance)
    ...
    ...     def simulate(self, data, rng, chance):
    ...         return rng.binomial(data["demands"].astype(int), chance)
    >>> fit = br.fit(Demands({"failures": [1, 2], "demands": [18, 20]}), sampler="direct", draws=200, seed=1)
    >>> round(float(fit.summary().loc["chance", "mean"]), 1)
    0.1
    """

    parameters: ClassVar[Sequence[Parameter]]
    columns: ClassVar[Sequence[str]]

    def __init__(self, table: pd.DataFrame | Mapping[str, Any]) -> None:
        if missing := [column for column in self.columns if column not in table]:
            raise InputError(f"{type(self).__name__} needs the column {listing(missing)}. Add it to the table.")
        self.table = pd.DataFrame({column: table[column] for column in self.columns})
        self.table = self.table.apply(pd.to_numeric, errors="coerce").astype(float)
        if (bad := ~np.isfinite(self.table).all(axis=1)).any() or not len(bad):
            where = f"row {bad.idxmax()} lacks one" if len(bad) else "the table is empty"
            raise InputError(f"{type(self).__name__} needs a number in each of {listing(self.columns)}, and {where}.")

    @abstractmethod
    def log_likelihood(self, data: Mapping[str, np.ndarray], **parameters: Any) -> np.ndarray:
        """Return each row's log density or log probability, given the columns and each parameter by its name."""

    @abstractmethod
    def simulate(self, data: Mapping[str, np.ndarray], rng: np.random.Generator, **parameters: Any) -> np.ndarray:
        """Draw a new outcome for each row."""


@dataclass(frozen=True)
class _Described:
    """A few words for a page, in the place of a model or of a record."""

    name: str
    time_unit: ClassVar[None] = None
    warnings: ClassVar[tuple[()]] = ()

    def __str__(self) -> str:
        return self.name


class UserLikelihood(TabularLikelihood):
    """A user's `Process`, as the samplers and the checks need it."""

    kind, observation = "user", "row"

    def __init__(self, process: Process) -> None:
        self.process, self.outcome, self.warnings = process, process.columns[0], []
        self.columns = {name: column.to_numpy() for name, column in process.table.items()}
        self.model, self.data = _Described(type(process).__name__), _Described(counted(len(process.table), "row"))
        super().__init__(np.zeros((1, 1)), [in_model(parameter, 1.0) for parameter in process.parameters])
        # Compiled code cannot pass on an error, so any in the user's methods is met here first.
        self._usual = np.array([float(parameter.default_for(1.0).quantile(0.5)) for parameter in process.parameters])
        drawn = self._replicate(self._usual, np.random.default_rng(0))
        if not drawn.shape == self._terms(self._usual).shape == (len(process.table),):
            raise InputError(f"The log_likelihood and simulate of {self.model} must each give one number a row.")
        self._of_theta = lambda _table, _rows, theta: self(np.array(theta[: self.length]))
        self._callback = _CALLBACK(self._of_theta)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.process,)

    def _named(self, theta: np.ndarray) -> dict[str, float]:
        return dict(zip(self.slots, theta.tolist(), strict=True))

    def _terms(self, theta: np.ndarray, outcomes: np.ndarray | None = None) -> np.ndarray:
        columns = self.columns if outcomes is None else self.columns | {self.outcome: outcomes}
        with np.errstate(all="ignore"):
            return np.asarray(self.process.log_likelihood(columns, **self._named(theta)), dtype=float)

    def _replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(self.process.simulate(self.columns, rng, **self._named(theta)), dtype=float)

    def __call__(self, theta: np.ndarray) -> float:
        try:
            total = float(self._terms(theta).sum())
        except (ArithmeticError, ValueError):  # samplers try values far out, where Python's own functions refuse
            return -np.inf
        return -np.inf if np.isnan(total) else total

    @property
    def address(self) -> int:
        if IS_PLAIN:
            return plain_address(self._of_theta)
        return int(ctypes.cast(self._callback, ctypes.c_void_p).value or 0)

    @property
    def systems(self) -> Sequence[str]:
        return ["1"]

    @property
    def work(self) -> int:
        return _PYTHON_WORK + len(self.process.table)

    def pointwise(self, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        return np.array([self._terms(row) for row in theta])

    def by_system(self, theta: np.ndarray) -> np.ndarray:
        return np.array([[self(row)] for row in theta])

    def predictive(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Predictive:
        replicates = np.array([self._replicate(row, rng) for row in theta])
        terms = self.pointwise(theta, log_multipliers)
        return Predictive.of_rows(self.observation, self.process.table, self.outcome, replicates, terms)

    def exceedances(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Exceedances:
        """Compare the data with replicates. An outcome's level in its law is its rank among further replicates."""
        deviances, levels = list[list[float]](), list[np.ndarray]()
        for row in theta[evenly(len(theta), _CHECKED_DRAWS)]:
            pair = np.array([self._replicate(row, rng), self.columns[self.outcome]])
            others = np.array([self._replicate(row, rng) for _ in range(_RANKED_AMONG)])[:, None]
            ranks = (others < pair).sum(axis=0) + rng.random(pair.shape) * (1 + (others == pair).sum(axis=0))
            deviances.append([-2 * self._terms(row, outcomes).sum() for outcomes in pair])
            levels.append(ranks / (_RANKED_AMONG + 1))
        replicated, observed = zip(np.array(deviances).T, np.array(levels).swapaxes(0, 1), strict=True)
        return exceedances_of(replicated, observed, np.arange(len(self.process.table), dtype=float))

    def outcomes(self, arguments: PackedArguments, names: Collection[str]) -> Outcomes:
        raise InputError("A process of your own is no PyMC distribution. Write it there with pm.CustomDist.")

    def other_data(self, other: Self) -> str | None:
        is_same = np.array_equal(self.columns[self.outcome], other.columns[other.outcome])
        return None if is_same else f"({self.data}; {other.data}). Fit them to the same outcomes."

    def stored(self) -> Stored:
        settings = {"model": {"name": str(self.model)}, "at_usual_values": repr(self(self._usual))}
        return Stored(settings, {f"row.{place}": column for place, column in enumerate(self.columns.values())})

    @classmethod
    def restored(cls, stored: Stored, pieces: Sequence[Any] = ()) -> Self:
        name = stored.settings["model"]["name"]
        classes = [each for each in pieces if isinstance(each, type) and issubclass(each, Process)]
        if not (written := next((each for each in classes if each.__name__ == name), None)):
            raise InputError(f"This is a fit of your process {name}, and holds no code. Give pieces=[{name}].")
        columns = [stored.arrays[f"row.{place}"] for place in range(len(stored.arrays))]
        found = cls(written(dict(zip(written.columns, columns, strict=False))))
        if not np.isclose(found(found._usual), float(stored.settings["at_usual_values"]), rtol=1e-9):
            raise InputError(f"{name} has changed since the fit was saved. Give it as it was, or fit it again.")
        return found
