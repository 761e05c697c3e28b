"""Model files: a repair model with its priors, in TOML."""

import dataclasses
import os
from typing import Any

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel.priors._prior_set import prior_set_from
from bayesrel.processes.repair.model._model import RepairModel
from bayesrel.processes.repair.model._specification import ModelSpec, ModeTable
from bayesrel.readers.tables._files import read_toml


def read_model_file(path: str | os.PathLike[str]) -> ModelSpec:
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
