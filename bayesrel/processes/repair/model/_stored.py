"""A model as a saved fit holds it. Of a user's own piece it keeps a name and a few results, and never code."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel.processes.repair.model._model import RepairModel, own_piece, own_pieces
from bayesrel.processes.repair.model._pieces import Baseline, Effect, Piece, probe_of


def _role(piece: Piece) -> str:
    return "baseline" if isinstance(piece, Baseline) else "effect"


def stored_model(model: RepairModel) -> dict[str, Any]:
    written = [
        {
            "role": _role(piece),
            "name": piece.name,
            "class": type(piece).__name__,
            "parameters": [parameter.name for parameter in piece.parameters],
            "probe": probe_of(piece),
        }
        for piece in own_pieces(model)
    ]
    return {"model": model.to_dict(), "own_pieces": written}


def restored_model(settings: Mapping[str, Any], pieces: Sequence[Any]) -> RepairModel:
    given = {(_role(piece), piece.name): piece for piece in map(_as_piece, pieces)}
    used = {(saved["role"], saved["name"]): _matching(saved, given) for saved in settings.get("own_pieces", ())}
    model = dict(settings["model"])
    model["baseline"] = used.get(("baseline", model["baseline"]), model["baseline"])
    model["repair"] = used.get(("effect", model["repair"]), model["repair"])
    other = model.get("other_repairs", "minimal")
    model["other_repairs"] = used.get(("effect", other), other)
    model["pm"] = {kind: used.get(("effect", name), name) for kind, name in dict(model["pm"]).items()}
    return RepairModel(**model)


def _as_piece(given: Any) -> Baseline | Effect:
    if not isinstance(piece := own_piece(given), Baseline | Effect):
        raise InputError(f"pieces= holds {given!r}. Give your own Baseline and Effect classes, or their instances.")
    return piece


def _matching(saved: Mapping[str, Any], given: Mapping[tuple[str, str], Piece]) -> Piece:
    role, name = saved["role"], saved["name"]
    if (piece := given.get((role, name))) is None:
        raise InputError(
            f"This fit needs the {role} {name}, which is not built in, and a saved fit holds no code. "
            f"Define or import it in Python, and open the fit with br.load(path, pieces=[{saved['class']}])."
        )
    same_names = [parameter.name for parameter in piece.parameters] == saved["parameters"]
    if not (same_names and np.allclose(probe_of(piece), saved["probe"], rtol=1e-9, atol=0, equal_nan=True)):
        raise InputError(
            f"The {role} {name} has changed since this fit was saved, so the draws are not of it. "
            "Give it as it was, or fit the record again."
        )
    return piece
