"""How much each expert counts before the record is seen."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import finite_number
from bayesrel._spelling import option
from bayesrel.data._words import plain_word
from bayesrel.priors._names import listed_as, sized_by
from bayesrel.priors.experts._panel import Statement

Rule: TypeAlias = "str | Mapping[str, Any] | None"  # a name, or weights by expert, or those by quantity

WEIGHT_RULES = ("equal", "given", "rank")


def weighted(statements: Sequence[Statement], rule: Rule) -> tuple[Statement, ...]:
    """Return the statements with weights that sum to one over each quantity and period."""
    by_quantity: dict[tuple[str, str], dict[str, Statement]] = {}
    ratings = {(said.expert, said.panel, said.period): said.weight for said in statements if said.weight >= 0}
    for said in statements:
        if said.expert in (peers := by_quantity.setdefault((said.quantity, said.period), {})):
            raise said.error(f"expert {said.expert} speaks twice on {said.quantity}. Keep one of the rows.")
        # In a shared panel, an expert's weight need be written only once.
        shared = ratings.get((said.expert, said.panel, said.period), np.nan) if said.panel else np.nan
        peers[said.expert] = replace(said, weight=shared) if np.isnan(said.weight) else said
    among_sizes = _among_sizes([said for peers in by_quantity.values() for said in peers.values()], rule)
    return tuple(
        replace(said, weight=float(share), size_weight=among_sizes.get(said.place, 1.0))
        for peers in by_quantity.values()
        for said, share in zip(peers.values(), _shares(list(peers.values()), rule), strict=True)
    )


def _among_sizes(statements: Sequence[Statement], rule: Rule) -> dict[str, float]:
    """Weigh together the experts who set one baseline's size through different quantities. The keys are places."""
    sizes, found = dict[tuple[str, str], list[Statement]](), dict[str, float]()
    for said in statements:
        if (baseline := sized_by(said.quantity)) is not None:
            sizes.setdefault((baseline, said.period), []).append(said)
    for peers in sizes.values():
        if len({said.quantity for said in peers}) > 1 and len({said.expert for said in peers}) == len(peers):
            found |= {said.place: float(share) for said, share in zip(peers, _shares(peers, rule), strict=True)}
    return found


def _shares(peers: Sequence[Statement], rule: Rule) -> np.ndarray:
    ratings = np.array([said.weight for said in peers])
    if rule == "equal" or len(peers) == 1 or (rule is None and np.isnan(ratings).all()):
        ratings = np.ones(len(peers))
    elif isinstance(rule, Mapping):
        ratings = np.array([_weight_among(said, rule) for said in peers])
    elif np.isnan(ratings).any():
        said = peers[int(np.isnan(ratings).argmax())]
        raise said.error(
            f"expert {said.expert} has no weight on {said.quantity}. Give one, or use {option('weights', 'equal')}."
        )
    elif rule == "rank":
        ratings = pd.Series(ratings).rank().to_numpy()
    if not ratings.sum() > 0:
        raise peers[0].error(f"every weight on {peers[0].quantity} is zero. Give some expert a weight.")
    return np.asarray(ratings / ratings.sum())


def _weight_among(said: Statement, weights: Mapping[str, Any]) -> float:
    if any(isinstance(weight, Mapping) for weight in weights.values()):
        # An earlier fit names the age of a reliability in the record's unit.
        alike = (by_expert for name, by_expert in weights.items() if listed_as(name) == listed_as(said.quantity))
        weights = by_expert if isinstance(by_expert := weights.get(said.quantity, next(alike, None)), Mapping) else {}
        lack = f"the earlier weights have none for expert {said.expert} on {said.quantity}. Take them from a fit"
    else:
        lack = f"the scores have no weight for expert {said.expert}. Take them from a table"
    alike = (weight for name, weight in weights.items() if plain_word(str(name)) == plain_word(said.expert))
    if (given := weights.get(said.expert, next(alike, None))) is None:
        raise said.error(f"{lack} with the same experts, or use {option('weights', 'equal')}.")
    if (weight := finite_number(f"The weight of {said.expert} on {said.quantity}", given)) < 0:
        raise said.error(f"the earlier weight of expert {said.expert} is {weight:g}. Give zero or more.")
    return weight
