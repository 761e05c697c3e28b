"""Models with a few parameters and a likelihood of one function, such as those of availability and of wear."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from bayesrel._jit._addresses import address_of
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Exceedances, Likelihood, share_exceeding
from bayesrel.processes._posterior import Posterior
from bayesrel.processes._tabular_density import PLAIN, PackedTabularPosterior, plain_rows
from bayesrel.processes._tabular_terms import PackedTabularTerms

_FAR = 1e4


class TabularLikelihood(Likelihood):
    """A process whose log-likelihood is one compiled function of a table, with the signature PLAIN.

    Attributes
    ----------
    layout
        The entries of theta, in order. One that is no parameter stays zero.
    derived
        Further quantities to report: for each, the parameters that it follows from, and how.
    """

    function: ClassVar[Callable[..., float]]
    layout: ClassVar[Sequence[str]]
    derived: ClassVar[Mapping[str, tuple[Sequence[str], Callable[..., Any]]]]

    def __init__(self, table: np.ndarray, parameters: Sequence[ModelParameter], layout: Sequence[str] = ()) -> None:
        """Keep a table and its parameters. A `layout` takes the place of the class's own."""
        self.table, self.parameters, layout = table, parameters, layout or self.layout
        self.slots, self.length = {name: slot for slot, name in enumerate(layout)}, len(layout)

    def posterior(self, prior_set: PriorSet) -> "TabularPosterior":
        return TabularPosterior(self, prior_set)

    @property
    def quantities(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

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
        return plain_rows(self.address, np.array(table, order="C"), np.array(theta, order="C"))

    def of_tables(self, tables: Iterable[np.ndarray], systems: Iterable[int], theta: np.ndarray) -> np.ndarray:
        """Return a column for each table, at the values of its own system."""
        terms = [
            self.of_rows(table, self.own_theta(theta, system)) for table, system in zip(tables, systems, strict=True)
        ]
        return np.column_stack(terms)

    def own_theta(self, theta: np.ndarray, system: int) -> np.ndarray:
        """Return rows of the usual length, with one system's values."""
        system_theta = theta[:, : self.length].copy()
        for slot in self.own_slots:
            system_theta[:, slot] = self.by_slot(theta, slot)[:, system]
        return system_theta

    def packed_terms(
        self, arguments: PackedArguments, table: np.ndarray, cells: Any, first_row: np.ndarray, system: np.ndarray
    ) -> PackedTabularTerms:
        cells, first_row, system = (np.array(each, dtype=np.int64, order="C") for each in (cells, first_row, system))
        by_system = len(self.systems), self.own_slots
        return PackedTabularTerms(self.address, table, cells, first_row, system, *by_system, arguments)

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
        table = np.array(likelihood.table, dtype=float, order="C")
        self.space = PackedTabularPosterior(
            likelihood.address, table, *self._held_and_axes(), self.prior.table(self.names)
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
    deviance, trend, residuals = share_exceeding(found)
    return Exceedances(deviance, trend if centred.any() else np.nan, residuals, found)
