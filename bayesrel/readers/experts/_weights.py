"""The experts' weights, from a rule, a table or their scores."""

import os
from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd

from bayesrel._errors import InputError, emit
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.priors.experts._scoring import ExpertScores, scored
from bayesrel.priors.experts._weights import WEIGHT_RULES, Rule
from bayesrel.readers.experts._answer_files import names_under
from bayesrel.readers.experts._scored_answers import SCORING_COLUMNS, read_scored_answers
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format, Source, read_table

Weights: TypeAlias = "Source | ExpertScores | Mapping[str, Mapping[str, float]] | Mapping[str, float] | None"


def rule_from(weights: Weights, how: Format) -> tuple[Rule, ExpertScores | None]:
    """Return the rule for the weights, and any scores behind it."""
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
