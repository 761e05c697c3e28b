"""Model files: a model with its priors, in TOML."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from bayesrel._errors import InputError
from bayesrel._spelling import command, option
from bayesrel._text import choices
from bayesrel.data._history import History
from bayesrel.data._words import plain_word
from bayesrel.priors._names import listed_as
from bayesrel.priors._prior_set import PriorSet, prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes.repair._baselines import BASELINES
from bayesrel.processes.repair._model import RepairModel, baseline_of
from bayesrel.processes.repair._pieces import Effect, Piece
from bayesrel.processes.repair._traced import traced_baseline
from bayesrel.readers.tables._files import read_toml
from bayesrel.readers.tables._open import Source

ModelSource: TypeAlias = "RepairModel | Effect | type[Effect] | str | os.PathLike[str] | None"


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
        own = PriorSet(
            {f"{name}[{mode}]": prior for name, prior in table.prior_set.priors.items()},
            {f"{name}[{mode}]": value for name, value in table.prior_set.fixed.items()},
        )
        model = dataclasses.replace(self.model, **settings)
        return ModelSpec(model, ModelSpec(model, own).under(self.prior_set))

    def of_one(self, instead: str) -> "ModelSpec":
        """For what takes a single model."""
        if self.modes is not None:
            raise InputError(f"The model has a part for each failure mode, and this takes only one. {instead}")
        return self

    def with_priors(self, given: PriorSet) -> "ModelSpec":
        return dataclasses.replace(self, prior_set=self.under(given))

    def under(self, given: PriorSet) -> PriorSet:
        """The beliefs once those given beside a file have replaced the file's own on the same parameters."""
        replaced = set(map(listed_as, given.quantities))
        sizes = scale_quantities_of([self.model])
        own = self.prior_set.without(replaced | (sizes if replaced & sizes else set()))
        return dataclasses.replace(given, priors={**own.priors, **given.priors}, fixed={**own.fixed, **given.fixed})


def scale_quantities_of(models: Iterable[RepairModel]) -> set[str]:
    """Each name through which a built-in baseline, or that of one of these models, may take the prior of its size."""
    baselines = [*map(traced_baseline, BASELINES.values()), *map(baseline_of, models)]
    return {name for baseline in baselines for name in baseline.scale_names}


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


def describe_modes(source: "ModelSource | ModelSpec | Mapping[str, ModelSource]") -> ModelSpec:
    """From one model for every mode, or from models by mode, in which `*` stands for the rest."""
    if not isinstance(source, Mapping):
        spec = describe(source)
        if spec.model.mode is not None:
            raise InputError(f"Give {option('mode')} for one mode, or {option('modes', True)} for all, but not both.")
        return dataclasses.replace(spec, modes=spec.modes or {})
    own = {str(mode): describe(model).of_one("Give that file by itself.") for mode, model in source.items()}
    usual = own.pop("*", describe(None))
    return dataclasses.replace(usual, modes={mode: ModeTable(vars(s.model), s.prior_set) for mode, s in own.items()})


def model_and_priors(
    source: "ModelSource | ModelSpec",
    priors: Mapping[str, object] | None = None,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    borrow: "History | Source | None" = None,
    borrow_weight: float | None = None,
) -> tuple[RepairModel, PriorSet]:
    description = describe(source).of_one(f"Use {command('fit_modes')}, or name one with {option('mode')}.")
    return description.model, description.under(
        prior_set_from(priors, fixed, experts, pooling, correlation, borrow, borrow_weight)
    )


def _read_model_file(path: str | os.PathLike[str]) -> ModelSpec:
    settings = read_toml(path)
    try:
        if not settings:
            raise InputError('the file is empty. Give at least the repair effect, as in repair = "ara1".')
        tables = settings.pop("modes", None)
        if tables is not None and not (isinstance(tables, dict) and all(isinstance(t, dict) for t in tables.values())):
            raise InputError("modes must hold a table for each failure mode, as in [modes.seal].")
        usual = _table_from(settings)
        modes = tables and {name: _table_from(table) for name, table in tables.items()}
        spec = ModelSpec(RepairModel(**usual.settings), usual.prior_set, modes)
        for name in modes or ():
            spec.of_mode(name)
        return spec if spec.model.mode is None else spec.of_mode(spec.model.mode)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _table_from(settings: dict[str, Any]) -> ModeTable:
    known = [*(entry.name for entry in dataclasses.fields(RepairModel)), "priors", "fixed"]
    for key in settings:
        if key not in known:
            raise InputError(f"unknown key {key!r}. {choices(key, [*known, 'modes'])}")
    prior_set = prior_set_from(settings.pop("priors", None), settings.pop("fixed", None))
    return ModeTable(settings, prior_set)
