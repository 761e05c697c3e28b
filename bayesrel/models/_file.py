"""Model files: a model with its priors, in TOML."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.models._baselines import BASELINES
from bayesrel.models._model import RepairModel
from bayesrel.priors._beliefs import Beliefs, beliefs_from
from bayesrel.priors._panel import Panel
from bayesrel.readers.tables._files import read_toml
from bayesrel.readers.tables._open import Source

ModelSource: TypeAlias = "RepairModel | str | os.PathLike[str] | None"

SIZE_QUANTITIES = {name for baseline in BASELINES.values() for name in baseline.sizes}


@dataclass(frozen=True)
class Description:
    """A model with the priors and held values that came with it."""

    model: RepairModel
    beliefs: Beliefs = field(default_factory=Beliefs)

    def under(self, given: Beliefs) -> Beliefs:
        """The beliefs once those given beside a file have replaced the file's own on the same parameters."""
        replaced = set(given.quantities)
        own = self.beliefs.without(replaced | (SIZE_QUANTITIES if replaced & SIZE_QUANTITIES else set()))
        return dataclasses.replace(given, priors={**own.priors, **given.priors}, fixed={**own.fixed, **given.fixed})


def is_model_file(source: object) -> bool:
    return isinstance(source, os.PathLike) or (isinstance(source, str) and source.lower().endswith(".toml"))


def describe(source: "ModelSource | Description") -> Description:
    """From a model, the name of a repair effect, or the path of a model file."""
    if isinstance(source, Description):
        return source
    if isinstance(source, RepairModel):
        return Description(source)
    if source is not None and is_model_file(source):
        return _read_model_file(source)
    return Description(RepairModel(None if source is None else str(source)))


def model_and_beliefs(
    source: "ModelSource | Description",
    priors: Mapping[str, object] | None = None,
    fixed: Mapping[str, float] | None = None,
    experts: "Panel | Source | None" = None,
    pooling: str = "latent",
) -> tuple[RepairModel, Beliefs]:
    description = describe(source)
    return description.model, description.under(beliefs_from(priors, fixed, experts, pooling))


def _read_model_file(path: str | os.PathLike[str]) -> Description:
    settings = read_toml(path)
    try:
        if not settings:
            raise InputError('the file is empty. Give at least the repair effect, as in repair = "ara1".')
        known = [*(entry.name for entry in dataclasses.fields(RepairModel)), "priors", "fixed"]
        for key in settings:
            if key not in known:
                raise InputError(f"unknown key {key!r}. {choices(key, known)}")
        beliefs = beliefs_from(settings.pop("priors", None), settings.pop("fixed", None))
        return Description(RepairModel(**settings), beliefs)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
