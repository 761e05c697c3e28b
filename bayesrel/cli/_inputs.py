"""From options as typed to the package's own objects."""

import dataclasses
import itertools
import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

from bayesrel._errors import DataWarning, InputError, checked_seed, emit
from bayesrel.cli._groups import Experts, File, Knowledge, Pricing, Priors, Reading, Sampler, Structure, Table
from bayesrel.cli._reading import columns_for, named_columns, record_options
from bayesrel.data._history import History
from bayesrel.decisions.maintenance._optimize import recorded_for
from bayesrel.decisions.maintenance._prices import Prices, prices_from
from bayesrel.inference._fit import Fit, is_repair_fit
from bayesrel.inference._modes import ModeFits
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._names import quantity_name
from bayesrel.priors._panel import Panel
from bayesrel.priors._prior_set import PriorSet, prior_set_from
from bayesrel.priors._read_panel import read_panel
from bayesrel.priors._weights import WEIGHT_RULES, Weights
from bayesrel.processes.repair._each_mode import mode_posteriors
from bayesrel.processes.repair._likelihood import RepairLikelihood
from bayesrel.processes.repair._model import EVERY_KIND, RepairModel
from bayesrel.processes.repair._posterior import RepairPosterior
from bayesrel.processes.repair._specification import ModelSpec, describe, describe_modes, is_model_file
from bayesrel.readers.record._read import history_with
from bayesrel.readers.tables._files import read_bytes, read_text
from bayesrel.storage._load import is_saved_fit, load

Kind = TypeVar("Kind")

_USUAL_BASELINES = {"lives": "weibull,lognormal,gamma,exponential", "counts": "weibull,log-linear,exponential"}
_USUAL_MODELS = ("minimal", "perfect", "ara1", "ara-inf", "brown-proschan")


def pairs(option: str, given: Sequence[str] | None, bare: str | None = None) -> dict[str, str]:
    """Split each NAME=VALUE. `bare` is the name for a value that comes without one."""
    found: dict[str, str] = {}
    for item in given or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals and bare:
            name, value = bare, name
        if not name or not value or "(" in name.partition("[")[0]:
            raise InputError(f"{option} {item!r} lacks a name or a value. Write {option} NAME=VALUE.")
        if quantity_name(name) in map(quantity_name, found):
            raise InputError(f"{option} is given twice{'' if name == bare else f' for {name}'}. Keep one.")
        found[name] = value
    return found


def numbers(option: str, given: Sequence[str] | None, bare: str | None = None) -> dict[str, float]:
    found = {}
    for name, word in pairs(option, given, bare).items():
        try:
            found[name] = float(word)
        except ValueError:
            raise InputError(f"{option} {name}: {word!r} is not a number. Write it like 1.5.") from None
    return found


def file_options(reading: File, *, of_panel: bool = False, has_periods: bool = False) -> dict[str, Any]:
    """The arguments for a reader of panels, cycles or wear."""
    own = ("decimal", "encoding") if of_panel else vars(reading).keys() - {"column"}
    columns = columns_for(reading, of_panel=of_panel, has_periods=has_periods)
    return {"columns": columns} | {name: getattr(reading, name) for name in own}


def history(file: Path, reading: Reading, by: str | None = None, covariates: Sequence[str] = ()) -> History:
    if is_saved_fit(file):
        emit(
            [
                DataWarning(
                    f"Took only the record from {file}. Its model, priors and draws are not used here.",
                    "record-from-fit",
                )
            ]
        )
        return saved(file, Fit, reading).history
    record = history_with(file, record_options(reading, by, covariates))
    emit(record.warnings)
    return record


def saved(file: Path, kind: type[Kind], *unused: object) -> Kind:
    """A saved fit. The groups of options in `unused` would change nothing, so they must be left alone."""
    for group in unused:
        if changed := [name for name, value in vars(group).items() if value != getattr(type(group)(), name)]:
            option = f"--{changed[0].replace('_', '-')}"
            raise InputError(f"{option}: {file} is a saved fit, which has settled this. Drop it, or give the record.")
    # A plain Fit is asked for only where failures are meant.
    if isinstance(fit := load(file), ModeFits) and kind is Fit:
        return cast(Kind, fit)
    if not isinstance(fit, kind) or (kind is Fit and not is_repair_fit(fit)):
        raise InputError(
            f"{file} is a fit of another kind. Wear goes with bayesrel degradation, failures with the rest."
        )
    return fit


def basis(
    file: Path | None, reading: Reading, model: str | None, structure: Structure, priors: Priors, panel: Experts
) -> "tuple[Fit | ModeFits | History | None, ModelSpec]":
    """What a decision starts from, and what the options add to it."""
    spec, start = description(model, structure), None
    if file is not None and is_saved_fit(file):
        if model is not None:
            raise InputError(f"--model: {file} is a saved fit, which has settled this. Drop it, or give the record.")
        start = saved(file, Fit, reading, dataclasses.replace(structure, pm=None, modes=False))
    record = history(file, reading, None, spec.model.columns) if file and not start else None
    return start or record, spec.with_priors(prior_set(priors, panel, reading))


def description(model: str | None, structure: Structure) -> ModelSpec:
    """The model that --model names, with whatever the other options set."""
    settings: dict[str, Any] = vars(structure) | {"pm": pairs("--pm", structure.pm, EVERY_KIND)}
    settings["covariates"], settings["factors"] = settings.pop("covariate"), settings.pop("factor")
    given = {name: value for name, value in settings.items() if value and name != "modes"}
    if is_model_file(model):
        spec = dataclasses.replace(from_file := describe(model), model=dataclasses.replace(from_file.model, **given))
    else:
        spec = ModelSpec(RepairModel(model, **given))
    if structure.modes:
        return describe_modes(spec)
    return spec if spec.model.mode is None else spec.of_mode(spec.model.mode)


def candidates(models: str | None, structure: Structure, layout: str) -> dict[str, Callable[[], ModelSpec]]:
    """Every combination of the listed models, baselines and starts, by a name made of what varies."""
    usual = ",".join(_USUAL_MODELS) if layout == "events" else None
    baselines = structure.baseline or (None if models else _USUAL_BASELINES.get(layout))
    lists = [
        list(dict.fromkeys(word.strip() for word in listed.split(",") if word.strip())) if listed else []
        for listed in (models or usual, baselines, structure.start)
    ]
    # A misspelt name is a mistake, unlike a combination that has no meaning.
    for model in lists[0]:
        describe(model)
    for baseline in lists[1]:
        RepairModel(baseline=baseline)
    for start in lists[2]:
        RepairModel(start=start)
    stems = [Path(model).stem if is_model_file(model) else model for model in lists[0]]
    labels = dict(zip(lists[0], stems if len(set(stems)) == len(stems) else lists[0], strict=True))
    found: dict[str, Callable[[], ModelSpec]] = {}
    for chosen in itertools.product(*(listed or [""] for listed in lists)):
        model, baseline, start = chosen
        varying = [labels.get(word, word) for word, listed in zip(chosen, lists, strict=True) if len(listed) > 1]
        own = dataclasses.replace(structure, baseline=baseline, start=start)
        found[", ".join(varying) or labels.get(model, baseline)] = partial(description, model or None, own)
    return found


def table_options(table: Table) -> dict[str, Any]:
    """The arguments for a reader of experts' answers, where those are the only table."""
    return {"columns": named_columns(table), "decimal": table.decimal, "encoding": table.encoding}


def panel_from(given: Experts, how: Mapping[str, Any], time_unit: str | None) -> Panel:
    weights = _weights(given.weights)
    return read_panel(given.experts or [], weights=weights, time_unit=time_unit, sheet=given.experts_sheet, **how)


def prior_set(priors: Priors, panel: Experts, reading: File, *, has_periods: bool = False) -> PriorSet:
    if not panel.experts and (panel.weights or panel.pooling != "latent"):
        option = "--weights" if panel.weights else "--pooling"
        raise InputError(f"{option} needs a panel. Give one with --experts FILE.")
    how, experts = file_options(reading, of_panel=True, has_periods=has_periods), None
    if panel.experts:
        experts = panel_from(panel, how, reading.time_unit)
    elif how["columns"]:
        raise InputError(f"--column {min(how['columns'])} is for a panel. Give one with --experts FILE.")
    borrowing: tuple[Any, ...] = ()
    if isinstance(panel, Knowledge) and isinstance(reading, Reading):
        borrowing = panel.borrow and _borrowed_history(panel.borrow, reading), panel.borrow_weight
    given = pairs("--prior", priors.prior), numbers("--fix", priors.fix)
    return prior_set_from(*given, experts, panel.pooling, panel.correlation, *borrowing)


def _borrowed_history(file: Path, reading: Reading) -> History:
    """It is read as the user's own is, but for the options that can only be about one file."""
    if is_saved_fit(file):
        return saved(file, Fit).history
    of_one_file = ("sheet", "add", "register", "layout", "observed_from", "observed_to", "in_service")
    cleared: dict[str, Any] = dict.fromkeys(of_one_file)
    shared = dataclasses.replace(record_options(reading), **cleared)
    try:
        record = history_with(file, shared)
    except InputError as error:
        try:
            # It may have the standard headers, where the user's own record needed to be told of its columns.
            record = history_with(file, dataclasses.replace(shared, columns=None))
        except InputError:
            raise InputError(
                f"--borrow: {error} If it needs other options than your record, give a saved fit of it."
            ) from None
    emit(DataWarning(f"The borrowed record: {warning}", warning.code) for warning in record.warnings)
    return record


def posteriors(
    file: Path, reading: Reading, model: str | None, structure: Structure, priors: Priors, panel: Experts
) -> tuple[History, dict[str, RepairPosterior]]:
    """The record, and a posterior for each failure mode; or only one, which has no name."""
    spec = description(model, structure)
    record = history(file, reading, None, spec.model.columns)
    spec = spec.with_priors(prior_set(priors, panel, reading))
    if spec.modes is not None:
        return record, mode_posteriors(record, spec)
    return record, {"": RepairLikelihood(record, spec.model).posterior(spec.prior_set)}


def for_each(given: Mapping[str, Any], work: Callable[[Any], Kind]) -> tuple[dict[str, Kind], dict[str, str]]:
    """By failure mode, so that one for which the work cannot be done loses no other. Also the reasons for those."""
    found, failed = {}, {}
    for name, each in given.items():
        try:
            found[name] = work(each)
        except InputError as error:
            if not name:
                raise
            failed[name] = str(error)
    if not found:
        raise InputError(" ".join(f"Mode {name}: {reason}" for name, reason in list(failed.items())[:3]))
    return found, failed


def prices(pricing: Pricing, basis: "Fit | ModeFits | History | None", spec: ModelSpec, kind: str | None) -> Prices:
    """Of several figures for every mode, the last counts."""
    found: dict[str, Any] = vars(pricing) | {"pm_cost": amount(pricing.pm_cost)}
    for name in ("failure_cost", "failure_duration"):
        given = found[name] or []
        of_modes = [item for item in given if "=" in item.partition("(")[0]]
        others = [item for item in given if item not in of_modes]
        usual = {"*": amount(others[-1])} if others else {}
        found[name] = numbers(f"--{name.replace('_', '-')}", of_modes) | usual or None
    return prices_from(**found, kind=kind, **recorded_for(basis, spec))


def amount(written: str | None) -> float | str | None:
    """A number; or else the text, which may be an opinion."""
    try:
        return None if written is None else float(written)
    except ValueError:
        return written


def future(given: Sequence[str] | None) -> dict[str, str]:
    return pairs("--future", given)


def sampling(given: Sampler, usual: str | None = None) -> Sampling:
    return Sampling(given.sampler or usual, given.draws, checked_seed(given.seed))


def _weights(given: str | None) -> Weights:
    if given is None or given in WEIGHT_RULES:
        return given
    if is_saved_fit(given):
        return dict(load(given).expert_weights)
    if not (given.lower().endswith(".json") or (Path(given).is_file() and read_bytes(given).lstrip()[:1] == b"{")):
        return given
    text = read_text(given)
    try:
        experts = (facts := json.loads(text))["experts"]
        if "equal_pool" in facts:
            return {expert: float(scores["weight"]) for expert, scores in experts.items()}
        return {name: {expert: float(w["posterior"]) for expert, w in said.items()} for name, said in experts.items()}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"--weights {given} holds no updated weights. Make it with bayesrel fit --experts FILE --json, "
            "under --pooling latent; or with bayesrel experts score."
        ) from None
