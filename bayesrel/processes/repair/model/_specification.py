"""A repair model with the priors that came with it, for all failures or for each mode."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._words import plain_word
from bayesrel.priors._names import listed_as
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair.model._baselines import BASELINES
from bayesrel.processes.repair.model._model import RepairModel, baseline_of
from bayesrel.processes.repair.model._traced import traced_baseline


@dataclass(frozen=True)
class ModeTable:
    """What one failure mode has of its own: settings of a `RepairModel`, and priors."""

    settings: Mapping[str, Any]
    prior_set: PriorSet = field(default_factory=PriorSet)


@dataclass(frozen=True)
class ModelSpec:
    """A model with the priors and held values that came with it.

    With `modes`, even an empty one, it stands for a model of each failure mode.
    """

    model: RepairModel
    prior_set: PriorSet = field(default_factory=PriorSet)
    modes: Mapping[str, ModeTable] | None = None

    def of_mode(self, mode: str) -> "ModelSpec":
        tables = {plain_word(name): table for name, table in (self.modes or {}).items()}
        table = tables.get(plain_word(mode), ModeTable({}))
        settings = {**table.settings, "mode": mode}
        if "baseline" in settings and baseline_of(RepairModel(baseline=settings["baseline"])).is_constant:
            # What other modes' repairs and PM do to their age is nothing to this one.
            settings = {"repair": None, "pm": None, "other_repairs": "minimal"} | settings
        of_table = PriorSet(
            {f"{name}[{mode}]": prior for name, prior in table.prior_set.priors.items()},
            {f"{name}[{mode}]": value for name, value in table.prior_set.fixed.items()},
        )
        model = dataclasses.replace(self.model, **settings)
        return ModelSpec(model, ModelSpec(model, of_table).under(self.prior_set))

    def of_every_mode(self) -> "ModelSpec":
        """Return the description that stands for a model of each failure mode."""
        if self.model.mode is not None:
            raise InputError(f"Give {option('mode')} for one mode, or {option('modes', True)} for all, but not both.")
        return dataclasses.replace(self, modes=self.modes or {})

    def of_one(self, instead: str) -> "ModelSpec":
        """Return this description, and refuse it if it is by failure mode."""
        if self.modes is not None:
            raise InputError(f"The model has a part for each failure mode, and this takes only one. {instead}")
        return self

    def with_priors(self, given: PriorSet) -> "ModelSpec":
        return dataclasses.replace(self, prior_set=self.under(given))

    def under(self, given: PriorSet) -> PriorSet:
        """Return the beliefs once those given beside a file have replaced the file's own on the same parameters."""
        replaced = set(map(listed_as, given.quantities))
        sizes = scale_quantities_of([self.model])
        of_file = self.prior_set.without(replaced | (sizes if replaced & sizes else set()))
        return dataclasses.replace(
            given, priors={**of_file.priors, **given.priors}, fixed={**of_file.fixed, **given.fixed}
        )


# Each model is made only when it is needed, since one that has no meaning must not cost the others.
Candidates: TypeAlias = Mapping[str, Callable[[], ModelSpec]]


def scale_quantities_of(models: Iterable[RepairModel]) -> set[str]:
    """Return each name through which a built-in baseline, or one of these models', takes the prior of its size."""
    baselines = [*map(traced_baseline, BASELINES.values()), *map(baseline_of, models)]
    return {name for baseline in baselines for name in baseline.scale_names}
