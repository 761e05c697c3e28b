"""How much each expert counts before the record is seen."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel._errors import InputError, emit, finite_number
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._words import plain_word
from bayesrel.priors._answer_files import names_under
from bayesrel.priors._names import listed_as
from bayesrel.priors._panel import Statement
from bayesrel.priors._scored_answers import SCORING_COLUMNS, read_scored_answers
from bayesrel.priors._scoring import ExpertScores, scored
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format, Source, read_table

Weights: TypeAlias = "Source | ExpertScores | Mapping[str, Mapping[str, float]] | Mapping[str, float] | None"
Rule: TypeAlias = "str | Mapping[str, Any] | None"  # a name, or weights by expert, or those by quantity

WEIGHT_RULES = ("equal", "given", "rank")


def rule_from(weights: Weights, how: Format) -> tuple[Rule, ExpertScores | None]:
    """Also the scores behind it, if there are any."""
    if isinstance(weights, ExpertScores):
        return weights.experts["weight"].to_dict(), weights
    if isinstance(weights, pd.Series):
        return weights.to_dict(), None
    if weights is None or isinstance(weights, Mapping) or (isinstance(weights, str) and weights in WEIGHT_RULES):
        return weights, None
    if isinstance(weights, str) and not os.path.exists(weights) and not os.path.splitext(weights)[1]:
        raise InputError(f"{option('weights')} is {weights!r}. {choices(weights, WEIGHT_RULES)} Or give a file.")
    if isinstance(weights, pd.DataFrame) or not (isinstance(weights, str | os.PathLike) and os.path.isdir(weights)):
        table = read_table(weights, Vocabulary(SCORING_COLUMNS | {"weight": ()}, ("expert",)), how)
        if "weight" in table and "question" not in table:
            names = names_under(table, "expert")
            table.refuse(pd.Series(names).duplicated().to_numpy(), "this expert has a weight already", "Keep one row.")
            return dict(zip(names, table.require_amounts(table.numbers("weight"), "weight", "one"), strict=True)), None
    scores = scored(read_scored_answers(weights, None, how))
    emit(scores.warnings)
    return rule_from(scores, how)


def weighted(statements: Sequence[Statement], rule: Rule) -> tuple[Statement, ...]:
    """With weights that sum to one over each quantity and period."""
    by_quantity: dict[tuple[str, str], dict[str, Statement]] = {}
    ratings = {(said.expert, said.panel, said.period): said.weight for said in statements if said.weight >= 0}
    for said in statements:
        if said.expert in (peers := by_quantity.setdefault((said.quantity, said.period), {})):
            raise said.error(f"expert {said.expert} speaks twice on {said.quantity}. Keep one of the rows.")
        # In a shared panel, an expert's weight need be written only once.
        shared = ratings.get((said.expert, said.panel, said.period), np.nan) if said.panel else np.nan
        peers[said.expert] = replace(said, weight=shared) if np.isnan(said.weight) else said
    return tuple(
        replace(said, weight=float(share))
        for peers in by_quantity.values()
        for said, share in zip(peers.values(), _shares(list(peers.values()), rule), strict=True)
    )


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
    if any(isinstance(own, Mapping) for own in weights.values()):
        # An earlier fit names the age of a reliability in the record's unit.
        alike = (own for name, own in weights.items() if listed_as(name) == listed_as(said.quantity))
        weights = own if isinstance(own := weights.get(said.quantity, next(alike, None)), Mapping) else {}
        lack = f"the earlier weights have none for expert {said.expert} on {said.quantity}. Take them from a fit"
    else:
        lack = f"the scores have no weight for expert {said.expert}. Take them from a table"
    alike = (weight for name, weight in weights.items() if plain_word(str(name)) == plain_word(said.expert))
    if (given := weights.get(said.expert, next(alike, None))) is None:
        raise said.error(f"{lack} with the same experts, or use {option('weights', 'equal')}.")
    if (weight := finite_number(f"The weight of {said.expert} on {said.quantity}", given)) < 0:
        raise said.error(f"the earlier weight of expert {said.expert} is {weight:g}. Give zero or more.")
    return weight
