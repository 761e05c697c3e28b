"""The likelihood of a repair model, with its posterior, its replicates and its place in a saved fit."""

from collections.abc import Collection, Sequence
from typing import Any, Self

import numpy as np

from bayesrel.data.failures._stored import restored_history, stored_history
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Argument, Exceedances, Outcomes, Predictive, Stored
from bayesrel.processes.repair.likelihood import _replicates, _span_replicates
from bayesrel.processes.repair.likelihood._borrowing import BorrowingPosterior
from bayesrel.processes.repair.likelihood._by_name import arguments_named, scale_quantity_among, with_log_scales
from bayesrel.processes.repair.likelihood._fixed_shape import FixedShapeRecord
from bayesrel.processes.repair.likelihood._layout import RepairLayout
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.model._parameters import LOG_MULTIPLIER
from bayesrel.processes.repair.model._stored import restored_model, stored_model


class RepairLikelihood(RepairLayout):
    """The likelihood of `history` under `model`."""

    def posterior(self, prior_set: PriorSet) -> RepairPosterior:
        return (RepairPosterior if prior_set.borrowed is None else BorrowingPosterior)(self, prior_set)

    def predictive(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Predictive:
        return self._replicates.predictive(self, theta, log_multipliers, rng)

    def exceedances(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Exceedances:
        return self._replicates.exceedances(self, theta, log_multipliers, rng)

    @property
    def _replicates(self) -> Any:
        return _replicates if self.history.is_log else _span_replicates

    def arguments(self, names: Collection[str]) -> tuple[Self, dict[str, Argument]]:
        if LOG_MULTIPLIER.name in names and not self.multiplied:
            return self._remade(multiplied=True, own_slots=())().arguments(names)
        return self, arguments_named(self, names)

    def from_natural(self, natural: np.ndarray, names: Collection[str]) -> np.ndarray:
        return with_log_scales(self, natural, names)

    def outcomes(self, arguments: PackedArguments, names: Collection[str]) -> Outcomes:
        return FixedShapeRecord(self).outcomes(arguments, scale_quantity_among(self, names))

    def stored(self) -> Stored:
        history, arrays = stored_history(self.history)
        return Stored({**stored_model(self.model), "history": history, "references": self.references}, arrays)

    @classmethod
    def restored(cls, stored: Stored, pieces: Sequence[Any] = ()) -> Self:
        history = restored_history(stored.settings["history"], stored.arrays)
        return cls(history, restored_model(stored.settings, pieces), references=stored.settings["references"])
