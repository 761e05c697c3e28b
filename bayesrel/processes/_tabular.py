"""Models with a few parameters and a likelihood of one function, such as those of availability and of wear."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel._errors import BayesrelWarning
from bayesrel._jit._addresses import address_of
from bayesrel.priors._beliefs import Beliefs, ModelParameter
from bayesrel.processes._posterior import Target, require_known
from bayesrel.processes._tabular_density import PLAIN, PlainSpace, plain_rows

_FAR = 1e4


@dataclass(frozen=True, eq=False)
class PlainLikelihood:
    """A function with the signature PLAIN, over a table.

    Attributes
    ----------
    model
        What it is, for messages.
    layout
        The entries of theta, in order. One that is no parameter stays zero.
    derived
        Further quantities to report: for each, the parameters that it follows from, and how.
    work
        The cost of an evaluation, in stretches of a repair model.
    data
        What the table was made from.
    """

    model: Any
    function: Callable[..., float]
    table: np.ndarray
    layout: Sequence[str]
    parameters: Sequence[ModelParameter]
    derived: Mapping[str, tuple[Sequence[str], Callable[..., Any]]] = field(default_factory=dict)
    work: int = 1
    warnings: Sequence[BayesrelWarning] = ()
    data: Any = None

    @cached_property
    def slots(self) -> dict[str, int]:
        return {name: slot for slot, name in enumerate(self.layout)}

    @property
    def length(self) -> int:
        return len(self.layout)

    @property
    def quantities(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def address(self) -> int:
        return address_of(self.function, PLAIN)

    def value(self, name: str, theta: np.ndarray) -> np.ndarray:
        if name in self.slots:
            return theta[:, self.slots[name]]
        sources, formula = self.derived[name]
        return np.asarray(formula(*(self.value(source, theta) for source in sources)))

    def of_rows(self, table: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The log-likelihood of some table with these columns, at each row of theta."""
        return plain_rows(self.address, np.array(table, order="C"), np.array(theta, order="C"))

    def __call__(self, theta: np.ndarray) -> float:
        return float(self.of_rows(self.table, theta[None])[0])


class PlainPosterior(Target):
    likelihood: PlainLikelihood

    def __init__(self, likelihood: PlainLikelihood, beliefs: Beliefs) -> None:
        require_known(likelihood, beliefs)
        super().__init__(likelihood, beliefs, likelihood.parameters)
        table = np.array(likelihood.table, dtype=float, order="C")
        self.space = PlainSpace(likelihood.address, table, *self._held_and_axes(), self.prior.table(self.names))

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
