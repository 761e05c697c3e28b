"""A model of wear under its priors."""

from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._posterior import Evaluation
from bayesrel.processes._tabular import TabularPosterior


class WearPosterior(TabularPosterior):
    """The posterior of wear. Under a power curve, an average stands for each of the pair that has no stated prior."""

    likelihood: Any

    def __init__(self, likelihood: Any, prior_set: PriorSet) -> None:
        spoken_of = prior_set.quantities
        for name, average in likelihood.averages.items():
            if name in spoken_of and average.name in spoken_of:
                raise InputError(f"{spoken_of[average.name]}: {name} is set too, and each fixes the other. Keep one.")
        chosen = [
            each if each.name in spoken_of else likelihood.averages.get(each.name, each)
            for each in likelihood.parameters
        ]
        super().__init__(likelihood, prior_set, chosen)

    @property
    def reported(self) -> list[str]:
        likelihood, moves = self.likelihood, set(self.names)
        for name, average in likelihood.averages.items():
            if average.name in moves or (average.name in self.held and "wear_power" in moves):
                moves.add(name)
        if likelihood.model.process == "gamma" and moves & set(likelihood.law.names):
            moves.add("wear_speed")
        in_order = (*(each.name for each in likelihood.parameters), "wear_speed", *self.names)
        return [name for name in dict.fromkeys(in_order) if name in moves]

    def evaluate(self, coordinates: np.ndarray, **options: Any) -> Evaluation:
        found = super().evaluate(coordinates, **options)
        self.likelihood.without_averages(found.theta)
        return found
