"""The likelihood of a repair model, with its posterior, its replicates and its place in a saved fit."""

from collections.abc import Collection, Sequence
from typing import Any, Self

import numpy as np

from bayesrel._jit._machine_code import results_at
from bayesrel.data.failures._stored import restored_history, stored_history
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Argument, Exceedances, Outcomes, Predictive, Stored
from bayesrel.processes.repair.kernels._layout import LOG_SCALE
from bayesrel.processes.repair.likelihood import _replicates, _span_replicates
from bayesrel.processes.repair.likelihood._borrowing import BorrowingPosterior
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator
from bayesrel.processes.repair.likelihood._fixed_shape import FixedShapeRecord
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.model._parameters import LOG_MULTIPLIER
from bayesrel.processes.repair.model._stored import restored_model, stored_model


class RepairLikelihood(RepairEvaluator):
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
        quantity, ages = self.scale_quantity_among(names), self.openings.parameters
        needed = {quantity: Argument([self.scale_parameter(quantity)], [LOG_SCALE])} | super().arguments(names)[1]
        if "initial_age" in names and ages and "initial_age" not in needed:
            windows, slots = self.record.windows, [needed.pop(age.name).slots[0] for age in ages]
            system_of = dict(zip(windows["initial_age"].tolist(), windows["system"].tolist(), strict=True))
            needed["initial_age"] = Argument(ages, slots, [system_of[slot] for slot in slots])
        return self, needed

    def from_natural(self, natural: np.ndarray, names: Collection[str]) -> np.ndarray:
        """Return rows of theta, from rows that hold the scale as it was named."""
        theta, transform = natural.copy(), self.baseline.transform(self.scale_quantity_among(names))

        def log_scales(rows: np.ndarray) -> np.ndarray:
            factor, offset, _, _ = results_at(transform, rows, age=(logged := np.log(rows[:, LOG_SCALE])))
            return np.asarray(factor * logged + offset)

        theta[:, LOG_SCALE] = log_scales(natural[:, : self.length])
        if LOG_SCALE in self.own_slots:
            slots = range(1 + len(self.baseline.others))
            by_system = np.stack([self.by_slot(natural, slot) for slot in slots], axis=-1)
            self.by_slot(theta, LOG_SCALE)[:] = log_scales(by_system.reshape(-1, len(slots))).reshape(len(theta), -1)
        return theta

    def outcomes(self, arguments: PackedArguments, names: Collection[str]) -> Outcomes:
        return FixedShapeRecord(self).outcomes(arguments, self.scale_quantity_among(names))

    def stored(self) -> Stored:
        history, arrays = stored_history(self.history)
        return Stored({**stored_model(self.model), "history": history, "references": self.references}, arrays)

    @classmethod
    def restored(cls, stored: Stored, pieces: Sequence[Any] = ()) -> Self:
        history = restored_history(stored.settings["history"], stored.arrays)
        return cls(history, restored_model(stored.settings, pieces), references=stored.settings["references"])
