"""Repair models and posteriors, from names, files and options."""

import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bayesrel._errors import InputError, checked_seed
from bayesrel._options import Modelling, Priors, Reading, Sampler, Structure
from bayesrel._spelling import command, option
from bayesrel.api.inputs._knowledge import prior_set
from bayesrel.api.inputs._records import history
from bayesrel.data._wear import WearReadings
from bayesrel.data.failures._history import History
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair._each_mode import mode_posteriors
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.model._model import RepairModel
from bayesrel.processes.repair.model._pieces import Piece
from bayesrel.processes.repair.model._specification import Candidates, ModelSpec, ModeTable
from bayesrel.processes.wear._model import WearModel
from bayesrel.readers._model_file import read_model_file

_USUAL_BASELINES = {"lives": "weibull,lognormal,gamma,exponential", "counts": "weibull,log-linear,exponential"}
_USUAL_MODELS = "minimal,perfect,ara1,ara-inf,brown-proschan"


def sampling(given: Sampler, usual: str | None = None) -> Sampling:
    return Sampling(given.sampler or usual, given.draws, checked_seed(given.seed))


def model_spec(source: Any, structure: Structure | None = None) -> ModelSpec:
    """Describe a model, with the settings that replace its own.

    `source` is a `RepairModel`, a repair effect or its name, or a model file; or a dict of those by failure mode, in
    which `*` stands for the rest.
    """
    structure = structure or Structure()
    settings = {name: value for name, value in structure.given.items() if name not in ("model", "modes") and value}
    if isinstance(source, Mapping):
        by_mode = {str(mode): model_spec(model).of_one("Give that file by itself.") for mode, model in source.items()}
        spec = by_mode.pop("*", model_spec(None))
        tables = {mode: ModeTable(vars(each.model) | settings, each.prior_set) for mode, each in by_mode.items()}
        spec = ModelSpec(replace(spec.model, **settings), spec.prior_set, tables)
    elif isinstance(source, RepairModel) or _is_model_file(source):
        spec = ModelSpec(source) if isinstance(source, RepairModel) else read_model_file(source)
        spec = replace(spec, model=replace(spec.model, **settings)) if settings else spec
    elif hasattr(source, "log_likelihood") and not isinstance(source, Piece | type):
        raise InputError(f"A process of your own goes only with {command('fit')}. Here, name a built-in model.")
    else:
        repair: Any = source if isinstance(source, Piece | type | None) else str(source)
        spec = ModelSpec(RepairModel(repair, **settings))
    if structure.modes:
        return spec.of_every_mode()
    return spec if spec.model.mode is None or spec.modes is None else spec.of_mode(spec.model.mode)


def _is_model_file(source: object) -> bool:
    return isinstance(source, os.PathLike) or (isinstance(source, str) and source.lower().endswith(".toml"))


def columns_of(structure: Structure, models: str | Sequence[Any] | None = None) -> list[str]:
    """Return the columns that these settings and models take as covariates."""
    bare = RepairModel(covariates=structure.covariates or (), factors=structure.factors or ())
    whole = [model for model in _listed(models) if isinstance(model, RepairModel) or _is_model_file(model)]
    return [*bare.columns, *(column for model in whole for column in model_spec(model).model.columns)]


def _listed(given: Any) -> list[Any]:
    if isinstance(given, str):
        return list(dict.fromkeys(word.strip() for word in given.split(",") if word.strip()))
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]


def named_models(models: str | Sequence[Any]) -> dict[str, Any]:
    """Name each model of a list: as it is typed, if the list is one text; and otherwise by its description."""
    if not (listed := _listed(models)):
        raise InputError(f"{option('models')} is empty. List the models.")
    if not isinstance(models, str):
        return {"auto" if model == "auto" else str(model_spec(model).model): model for model in listed}
    stems = [Path(model).stem if _is_model_file(model) else model for model in listed]
    return dict(zip(stems if len(set(stems)) == len(stems) else listed, listed, strict=True))


def candidates(models: str | Sequence[Any] | None, structure: Structure, record: History) -> Candidates:
    """Return every combination of the listed models, baselines and starts, under a name made of what varies."""
    baselines = _listed(structure.baseline or (None if models else _USUAL_BASELINES.get(record.layout)))
    models, starts = _USUAL_MODELS if models is None and record.is_log else models, _listed(structure.start)
    named = {} if models is None else named_models(models)
    # A misspelt name is a mistake, unlike a combination that has no meaning.
    for model in named.values():
        model_spec(model)
    for setting, values in (("baseline", baselines), ("start", starts)):
        for value in values:
            RepairModel(**{setting: value})
    found, lists = {}, [list(named), baselines, starts]
    for name, baseline, start in itertools.product(*(listed or [None] for listed in lists)):
        varying = [str(word) for word, listed in zip((name, baseline, start), lists, strict=True) if len(listed) > 1]
        settings = replace(structure, baseline=baseline, start=start)
        found[", ".join(varying) or str(name or baseline)] = partial(model_spec, named.get(name), settings)
    return found


class Posteriors(NamedTuple):
    """A record with a posterior for each failure mode; or with only one, which has no name."""

    history: History
    by_mode: dict[str, RepairPosterior]


def posteriors(source: Any, modelling: Modelling, knowledge: Priors, reading: Reading) -> Posteriors:
    """Read a record, and lay a model and its priors over it."""
    spec = model_spec(modelling.model, modelling)
    record = history(source, reading, spec.model.columns)
    spec = spec.with_priors(prior_set(knowledge, reading))
    if spec.modes is not None:
        return Posteriors(record, mode_posteriors(record, spec))
    return Posteriors(record, {"": RepairLikelihood(record, spec.model).posterior(spec.prior_set)})


def wear_model(readings: WearReadings, settings: object, beliefs: PriorSet) -> WearModel:
    """Describe a model of wear from a dict of its settings."""
    known = [each.name for each in fields(WearModel)]
    if not isinstance(settings, Mapping) or not settings.keys() <= set(known):
        raise InputError(f"A model of wear is a dict, with any of these keys: {', '.join(known)}.")
    return WearModel.of(readings, spoken_of=beliefs.quantities, **settings)
