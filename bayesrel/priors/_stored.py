"""PriorSet as plain data, for a saved fit."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bayesrel.priors._elicit import Bounds, Moments
from bayesrel.priors._laws import Distribution
from bayesrel.priors._panel import Panel, Statement
from bayesrel.priors._prior_set import PriorSet, SavedLaws
from bayesrel.priors._spec import Opinion

_FORMS: dict[str, type[Opinion]] = {"bounds": Bounds, "moments": Moments, "distribution": Distribution}


def stored_priors(prior_set: PriorSet) -> dict[str, Any]:
    return {
        "priors": {name: _stored(opinion) for name, opinion in prior_set.priors.items()},
        "fixed": dict(prior_set.fixed),
        "panel": [vars(said) | {"opinion": _stored(said.opinion)} for said in prior_set.panel.statements],
        "pooling": prior_set.pooling,
    }


def restored_priors(stored: dict[str, Any]) -> PriorSet:
    statements = tuple(Statement(**said | {"opinion": _restored(said["opinion"])}) for said in stored["panel"])
    priors = {name: _restored(opinion) for name, opinion in stored["priors"].items()}
    return PriorSet(priors, stored["fixed"], Panel(statements), stored["pooling"])


def stored_laws(laws: Mapping[str, SavedLaws]) -> dict[str, Any]:
    return {
        name: {
            "default": default and _stored(default),
            "opinions": [{"opinion": _stored(opinion), "law": _stored(law)} for opinion, law in of_opinions],
        }
        for name, (default, of_opinions) in laws.items()
    }


def restored_laws(stored: dict[str, Any]) -> dict[str, SavedLaws]:
    return {
        name: SavedLaws(
            laws["default"] and _restored(laws["default"]),
            tuple((_restored(pair["opinion"]), _restored(pair["law"])) for pair in laws["opinions"]),
        )
        for name, laws in stored.items()
    }


def _stored(opinion: Opinion) -> dict[str, Any]:
    return {"form": next(name for name, form in _FORMS.items() if isinstance(opinion, form)), **asdict(opinion)}


def _restored(stored: dict[str, Any]) -> Any:
    fields: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in stored.items()}
    return _FORMS[fields.pop("form")](**fields)
