"""PriorSet as plain data, for a saved fit."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from bayesrel.data.failures._stored import restored_history, stored_history
from bayesrel.priors._borrowed import Borrowed
from bayesrel.priors._parameter import SavedLaws
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._expert_groups import Pooling
from bayesrel.priors.experts._panel import Panel, Statement
from bayesrel.priors.experts._units import AS_RECORD
from bayesrel.priors.laws._elicit import Bounds, Moments, Quantiles
from bayesrel.priors.laws._laws import Distribution
from bayesrel.priors.laws._smooth import SmoothLaw

_FORMS: dict[str, Any] = {
    "bounds": Bounds,
    "quantiles": Quantiles,
    "moments": Moments,
    "distribution": Distribution,
    "smooth": SmoothLaw,
}
_BORROWED = "borrowed."


def stored_priors(prior_set: PriorSet) -> dict[str, Any]:
    borrowed = prior_set.borrowed
    return {
        "priors": {name: _stored(opinion) for name, opinion in prior_set.priors.items()},
        "fixed": dict(prior_set.fixed),
        "panel": [vars(said) | {"opinion": _stored(said.opinion)} for said in prior_set.panel.statements],
        "pooling": prior_set.pooling.name,
        "correlation": prior_set.pooling.correlation,
        "doubt": prior_set.doubt,
        "time_unit": prior_set.panel.time_unit,
        "borrowed": borrowed and {"history": stored_history(borrowed.history)[0], "weight": borrowed.weight},
    }


def borrowed_arrays(prior_set: PriorSet) -> dict[str, np.ndarray]:
    """Return the columns of a borrowed record, under names that those of the own record never have."""
    arrays = stored_history(prior_set.borrowed.history)[1] if prior_set.borrowed else {}
    return {_BORROWED + name: column for name, column in arrays.items()}


def restored_priors(stored: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> PriorSet:
    # Saved opinions are in the record's unit already, even where an older fit did not know its name.
    statements = tuple(
        Statement(**said | {"opinion": _restored(said["opinion"]), "unit": AS_RECORD if said.get("unit") else ""})
        for said in stored["panel"]
    )
    priors = {name: _restored(opinion) for name, opinion in stored["priors"].items()}
    panel, pooling = Panel(statements, stored.get("time_unit")), Pooling(stored["pooling"], stored.get("correlation"))
    if borrowed := stored.get("borrowed"):
        borrowed_columns = {
            name.removeprefix(_BORROWED): column for name, column in arrays.items() if name.startswith(_BORROWED)
        }
        borrowed = Borrowed(restored_history(borrowed["history"], borrowed_columns), borrowed["weight"])
    return PriorSet(priors, stored["fixed"], panel, pooling, borrowed=borrowed, doubt=stored.get("doubt", 0.0))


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


def _stored(opinion: Any) -> dict[str, Any]:
    return {"form": next(name for name, form in _FORMS.items() if isinstance(opinion, form)), **asdict(opinion)}


def _restored(stored: dict[str, Any]) -> Any:
    fields: dict[str, Any] = {name: _as_tuples(value) for name, value in stored.items()}
    return _FORMS[fields.pop("form")](**fields)


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
