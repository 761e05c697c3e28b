"""From options as typed to the package's own objects."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayesrel._errors import InputError
from bayesrel.data._table import read_text
from bayesrel.models._file import Description, describe, is_model_file
from bayesrel.models._model import EVERY_KIND, RepairModel
from bayesrel.priors._beliefs import Beliefs, beliefs_from
from bayesrel.priors._panel import WEIGHT_RULES, Weights, quantity_name, read_panel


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


def description(model: str | None, *, pm: Sequence[str] | None = None, **settings: Any) -> Description:
    """The model that --model names, with whatever the other options set."""
    settings["pm"] = pairs("--pm", pm, EVERY_KIND)
    given = {name: value for name, value in settings.items() if value}
    if not is_model_file(model):
        return Description(RepairModel(model, **given))
    from_file = describe(model)
    return Description(dataclasses.replace(from_file.model, **given), from_file.beliefs)


def beliefs(
    prior: Sequence[str] | None,
    fix: Sequence[str] | None,
    experts: Path | None = None,
    pooling: str = "latent",
    weights: str | None = None,
    decimal: str | None = None,
) -> Beliefs:
    if experts is None and (weights or pooling != "latent"):
        raise InputError(f"{'--weights' if weights else '--pooling'} needs a panel. Give one with --experts FILE.")
    panel = read_panel(experts, weights=_weights(weights), decimal=decimal) if experts else None
    return beliefs_from(pairs("--prior", prior), numbers("--fix", fix), panel, pooling)


def _weights(given: str | None) -> Weights:
    if given is None or given in WEIGHT_RULES or not (given.lower().endswith(".json") or Path(given).is_file()):
        return given
    text = read_text(given)
    try:
        experts = json.loads(text)["experts"]
        return {name: {expert: float(w["posterior"]) for expert, w in said.items()} for name, said in experts.items()}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"--weights {given} holds no updated weights. Make it with bayesrel fit --experts FILE --json, "
            "under --pooling latent."
        ) from None
