"""What the likelihoods of spells and of shocks share."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import asdict
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayesrel._errors import restored_warnings, stored_warnings
from bayesrel.data._ledger import restored_ledger
from bayesrel.priors._parameter import ModelParameter
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Outcomes, Predictive, Stored
from bayesrel.processes._tabular import TabularLikelihood
from bayesrel.processes._tabular_terms import ITSELF, tabular_terms


class RowLikelihood(TabularLikelihood):
    """A likelihood with a term for each of its `rows`. They have the kernel's columns, and are indexed by system.

    Attributes
    ----------
    outcome
        The column that is random.
    data_class, model_class
        Those of the two arguments that a subclass takes.
    """

    outcome: ClassVar[str]
    data_class: ClassVar[type]
    model_class: ClassVar[type]

    def __init__(self, rows: pd.DataFrame, summed: np.ndarray, parameters: Sequence[ModelParameter]) -> None:
        """Keep the rows, and pack `summed`, a shorter table with the same likelihood."""
        self.rows, self._rows = rows, np.array(rows, dtype=float, order="C")
        self._system, self._systems = pd.factorize(rows.index)
        super().__init__(summed, parameters)

    @abstractmethod
    def replicates(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw new outcomes, at each row of theta."""

    @property
    def systems(self) -> Sequence[str]:
        return list(self._systems)

    @property
    def pointwise_work(self) -> int:
        return 5 * len(self.rows)

    def outcomes(self, arguments: PackedArguments, names: Collection[str]) -> Outcomes:
        rows, column = np.arange(len(self.rows)), self.rows.columns.get_loc(self.outcome)
        packed = self.packed_terms(arguments, [(row, column, row, ITSELF) for row in rows])
        labels: dict[str, Any] = {self.observation: rows}
        observed = self._rows[:, column].copy()
        return Outcomes(observed, labels, tabular_terms, packed, lambda at, rng: self.replicates(at[None], rng)[0])

    def predictive(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Predictive:
        replicates, terms = self.replicates(theta, rng), self.pointwise(theta, log_multipliers)
        return Predictive.of_rows(self.observation, self.rows, self.outcome, replicates, terms)

    def stored(self) -> Stored:
        settings = {
            "model": asdict(self.model),
            "units": {name: unit for name, unit in vars(self.data).items() if name.endswith("_unit")},
            "reading_warnings": stored_warnings(self.data.warnings),
            "ledger": self.data.ledger.to_dict(),
        }
        return Stored.of_frame(settings, self.data.frame)

    @classmethod
    def restored(cls, stored: Stored, pieces: Sequence[Any] = ()) -> Self:
        frame, settings = stored.frame(), stored.settings
        warnings, ledger = restored_warnings(settings["reading_warnings"]), restored_ledger(settings["ledger"])
        subclass: Any = cls
        data = cls.data_class(frame, **settings["units"], warnings=warnings, ledger=ledger)
        likelihood: Self = subclass(data, cls.model_class(**settings["model"]))
        return likelihood
