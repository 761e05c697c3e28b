"""Models with a few parameters and a likelihood of one function, such as those of availability and of wear."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesrel._jit._addresses import address_of
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Exceedances, Likelihood
from bayesrel.processes._posterior import Posterior
from bayesrel.processes._tabular_density import PLAIN, PackedTabularPosterior, plain_rows
from bayesrel.processes._tabular_terms import PackedTabularTerms

MOST_CELLS = 2_000_000  # draws times observations, in one predictive check

_FAR = 1e4
_RATE_LOG_SD = 3.0


class TabularLikelihood(Likelihood):
    """A process whose log-likelihood is one compiled function of a table, with the signature PLAIN.

    Attributes
    ----------
    table
        The shortest table that has the whole likelihood.
    _rows, _system
        The table with a row for each observation, and the system of each row.
    derived
        Further quantities to report: for each, the parameters that it follows from, and how.
    """

    function: ClassVar[Callable[..., float]]
    _rows: np.ndarray
    _system: np.ndarray

    def __init__(self, table: np.ndarray, parameters: Sequence[ModelParameter], layout: Sequence[str] = ()) -> None:
        """Keep a table and its parameters, which are the entries of theta.

        A `layout` names the entries instead. One that is no parameter stays zero.
        """
        self.table, self.parameters = np.array(table, dtype=float, order="C"), parameters
        layout = layout or [parameter.name for parameter in parameters]
        self.slots, self.length = {name: slot for slot, name in enumerate(layout)}, len(layout)
        self.derived: Mapping[str, tuple[Sequence[str], Callable[..., Any]]] = {}

    def posterior(self, prior_set: PriorSet) -> "TabularPosterior":
        return TabularPosterior(self, prior_set)

    @property
    def quantities(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def work(self) -> int:
        return len(self.table)

    @property
    def address(self) -> int:
        return address_of(type(self).function, PLAIN)

    def value(self, name: str, theta: np.ndarray) -> np.ndarray:
        if name in self.slots:
            return theta[:, self.slots[name]]
        sources, formula = self.derived[name]
        return np.asarray(formula(*(self.value(source, theta) for source in sources)))

    def derived_from(self, given: Collection[str]) -> list[str]:
        """Return the further quantities that follow from parameters of these names."""
        return [name for name, (sources, _) in self.derived.items() if set(sources) <= set(given)]

    def derive(self, name: str, known: Mapping[str, Any]) -> Any:
        """Return one derived quantity, from numbers or PyMC variables."""
        sources, formula = self.derived[name]
        return formula(*(known[source] for source in sources))

    def of_rows(self, table: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """Return the log-likelihood of some table with these columns, at each row of theta."""
        assert theta.shape[1] >= self.length, "a kernel checks no bounds, and would read past a short row"
        return plain_rows(self.address, np.array(table, order="C"), np.array(theta, order="C"))

    @cached_property
    def _rows_by_system(self) -> Mapping[int, np.ndarray]:
        """The places among `_rows` of each system that has any, in the order of the systems."""
        return dict(sorted(pd.Series(self._system).groupby(self._system).indices.items()))

    def pointwise(self, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
        rows = zip(self._rows[:, None], self._system, strict=True)
        return np.column_stack([self.of_rows(row, self.own_theta(theta, system)) for row, system in rows])

    def by_system(self, theta: np.ndarray) -> np.ndarray:
        systems = self._rows_by_system.items()
        terms = [self.of_rows(self._rows[rows], self.own_theta(theta, system)) for system, rows in systems]
        return np.column_stack(terms)

    def own_theta(self, theta: np.ndarray, system: int) -> np.ndarray:
        """Return rows of the usual length, with one system's values."""
        system_theta = theta[:, : self.length].copy()
        for slot in self.own_slots:
            system_theta[:, slot] = self.by_slot(theta, slot)[:, system]
        return system_theta

    def packed_terms(
        self, arguments: PackedArguments, cells: Sequence[Any], first_row: np.ndarray | None = None
    ) -> PackedTabularTerms:
        """Pack `_rows` for `tabular_terms`. By default each row is a term."""
        first_row = np.arange(len(self._rows) + 1) if first_row is None else first_row
        places, system = np.array(cells, dtype=np.int64), self._system[first_row[:-1]]
        by_system = len(self.systems), self.own_slots
        return PackedTabularTerms(self.address, self._rows, places, first_row, system, *by_system, arguments)

    def __call__(self, theta: np.ndarray) -> float:
        if len(self.own_slots):
            return float(self.by_system(theta[None]).sum())
        return float(self.of_rows(self.table, theta[None])[0])


class TabularPosterior(Posterior):
    likelihood: TabularLikelihood

    def __init__(
        self, likelihood: TabularLikelihood, prior_set: PriorSet, parameters: Sequence[ModelParameter] = ()
    ) -> None:
        super().__init__(likelihood, self._in_time_unit(likelihood, prior_set), parameters or likelihood.parameters)
        self.space = PackedTabularPosterior(
            likelihood.address, likelihood.table, *self._held_and_axes(), self.prior.table(self.names)
        )

    @property
    def reported(self) -> list[str]:
        derived = self.likelihood.derived
        return [*self.names, *(name for name, (sources, _) in derived.items() if set(sources) & set(self.names))]

    @property
    def gradient_work(self) -> int:
        return self.likelihood.work * (2 * len(self.names) + 1)

    def tails(self, parameter: ModelParameter) -> Mapping[str, tuple[float, float]]:
        usual = abs(float(parameter.default.quantile(0.5))) if parameter.default else 1.0
        return {"nears zero": (usual / _FAR, usual / _FAR / 10), "grows": (usual * _FAR, usual * _FAR * 10)}


def rate_parameter(name: str, typical_duration: float) -> ModelParameter:
    """Return the rate at which a duration ends, with a wide default prior about the typical one."""
    default = Distribution("lognormal", (-math.log(typical_duration), _RATE_LOG_SD))
    return ModelParameter(name, Domain(is_rate=True), default, time_power=-1)


def evenly(rows: int, wanted: int) -> slice:
    """Return about so many of the rows, evenly spaced, but within 200 to 2,000."""
    return slice(None, None, max(rows // int(np.clip(wanted, 200, 2000)), 1))


def exceedances_of(
    replicated: tuple[np.ndarray, np.ndarray], observed: tuple[np.ndarray, np.ndarray], times: np.ndarray
) -> Exceedances:
    """Compare replicates with the data.

    Each is a deviance for each draw, and each observation's level in its own law.
    """
    centred, count = times - times.mean(), len(times)

    def statistics(deviance: np.ndarray, levels: np.ndarray) -> np.ndarray:
        distance = np.abs(np.sort(levels, axis=1) - (np.arange(count) + 0.5) / count).max(axis=1)
        return np.array([deviance, levels @ centred, distance])

    found = np.array([statistics(*observed), statistics(*replicated)]).transpose(2, 0, 1)
    return Exceedances.of(found, has_trend=centred.any())
