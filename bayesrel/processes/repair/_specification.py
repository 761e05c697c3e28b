"""Model files: a model with its priors, in TOML."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.priors._panel import Panel
from bayesrel.priors._prior_set import PriorSet, prior_set_from
from bayesrel.processes.repair._baselines import BASELINES
from bayesrel.processes.repair._model import RepairModel, baseline_of
from bayesrel.processes.repair._pieces import Effect, Piece
from bayesrel.processes.repair._traced import traced_baseline
from bayesrel.readers.tables._files import read_toml
from bayesrel.readers.tables._open import Source

ModelSource: TypeAlias = "RepairModel | Effect | type[Effect] | str | os.PathLike[str] | None"


@dataclass(frozen=True)
class ModelSpec:
    """A model with the priors and held values that came with it."""

    model: RepairModel
    prior_set: PriorSet = field(default_factory=PriorSet)

    def under(self, given: PriorSet) -> PriorSet:
        """The beliefs once those given beside a file have replaced the file's own on the same parameters."""
        replaced = set(given.quantities)
        sizes = scale_quantities_of([self.model])
        own = self.prior_set.without(replaced | (sizes if replaced & sizes else set()))
        return dataclasses.replace(given, priors={**own.priors, **given.priors}, fixed={**own.fixed, **given.fixed})


def scale_quantities_of(models: Iterable[RepairModel]) -> set[str]:
    """Each name through which a built-in baseline, or that of one of these models, may take the prior of its size."""
    baselines = [*map(traced_baseline, BASELINES.values()), *map(baseline_of, models)]
    return {name for baseline in baselines for name in baseline.scale_quantities}


def is_model_file(source: object) -> bool:
    return isinstance(source, os.PathLike) or (isinstance(source, str) and source.lower().endswith(".toml"))


def describe(source: "ModelSource | ModelSpec") -> ModelSpec:
    """From a model, a repair effect or its name, or the path of a model file."""
    if isinstance(source, ModelSpec):
        return source
    if isinstance(source, RepairModel):
        return ModelSpec(source)
    if isinstance(source, Piece | type):
        return ModelSpec(RepairModel(source))
    if source is not None and is_model_file(source):
        return _read_model_file(source)
    return ModelSpec(RepairModel(None if source is None else str(source)))


def model_and_priors(
    source: "ModelSource | ModelSpec",
    priors: Mapping[str, object] | None = None,
    fixed: Mapping[str, float] | None = None,
    experts: "Panel | Source | None" = None,
    pooling: str = "latent",
) -> tuple[RepairModel, PriorSet]:
    description = describe(source)
    return description.model, description.under(prior_set_from(priors, fixed, experts, pooling))


def _read_model_file(path: str | os.PathLike[str]) -> ModelSpec:
    settings = read_toml(path)
    try:
        if not settings:
            raise InputError('the file is empty. Give at least the repair effect, as in repair = "ara1".')
        known = [*(entry.name for entry in dataclasses.fields(RepairModel)), "priors", "fixed"]
        for key in settings:
            if key not in known:
                raise InputError(f"unknown key {key!r}. {choices(key, known)}")
        prior_set = prior_set_from(settings.pop("priors", None), settings.pop("fixed", None))
        return ModelSpec(RepairModel(**settings), prior_set)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
