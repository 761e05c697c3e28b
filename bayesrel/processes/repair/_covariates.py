"""Covariates: columns of a history that describe its systems."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._history import History, other_columns
from bayesrel.data._table import Table
from bayesrel.data._words import plain_word
from bayesrel.priors._elicit import Domain
from bayesrel.priors._laws import Distribution
from bayesrel.priors._prior_set import ModelParameter

_MOST_LEVELS = 30
_LEVEL_SD = 2.0

References = Mapping[str, str | float]  # by column, the level or value at which the baseline holds


@dataclass(frozen=True)
class Covariate:
    """One coefficient, and each system's value of what it multiplies."""

    column: str
    values: np.ndarray
    level: str | None  # for a category: the level that it sets against the reference
    reference: str | float  # the level or value at which the baseline holds

    @property
    def parameter(self) -> ModelParameter:
        name = f"coefficient[{self.column}{'' if self.level is None else ':' + self.level}]"
        sd = 1 / float(self.values.std()) if self.level is None else _LEVEL_SD
        return ModelParameter(name, Domain(-np.inf), Distribution("normal", (0.0, sd)))


def read_covariates(
    history: History, columns: Sequence[str], factors: Sequence[str], references: References
) -> list[Covariate]:
    """`factors` are categories even if they are written as numbers. Columns not in `references` get their own."""
    found = []
    for wanted in {plain_word(name): name for name in (*columns, *factors)}.values():
        table, column = _by_system(history, wanted)
        words = table.text(column)
        written_as_numbers = pd.Series(words).str.fullmatch(r"[-+\u2212]?[\d.,\s']*\d\.?([eE][-+]?\d+)?").to_numpy(bool)
        if wanted in factors or not written_as_numbers.any():
            found += _levels(column, words, str(references.get(column, min(words))))
            continue
        if not written_as_numbers.all():
            row = int(written_as_numbers.argmin())
            raise table.error(
                row, f"{column} is {words[row]!r} among numbers. Correct it, or use {option('factors', column)}."
            )
        values = table.numbers(column)
        _require_variety(column, values)
        centre = float(references.get(column, _centre(values)))
        found.append(Covariate(column, values - centre, None, centre))
    return found


def _centre(values: np.ndarray) -> float:
    """Far from the systems' own values, the baseline and its priors would describe nothing real."""
    return 0.0 if values.min() <= 0 <= values.max() else float(values.mean())


def _levels(column: str, words: np.ndarray, reference: str) -> list[Covariate]:
    _require_variety(column, words)
    others = sorted(set(words) - {reference})
    if len(others) >= _MOST_LEVELS:
        raise InputError(
            f"{column} has {len(others) + 1} categories, over {_MOST_LEVELS}. Group them, or use {option('fleet')}."
        )
    return [Covariate(column, (words == level).astype(float), level, reference) for level in others]


def _require_variety(column: str, values: np.ndarray) -> None:
    if len(set(values)) < 2:
        raise InputError(f"{column} is the same for every system, so its effect cannot be seen. Drop the covariate.")


def _by_system(history: History, wanted: str) -> tuple[Table, str]:
    """The row that gives each system's value in a column, and the column's name as written."""
    table, others = history.table, other_columns(history)
    column = next((name for name in others if plain_word(name) == plain_word(wanted)), None)
    if table is None or column is None:
        have = f"Its other columns are {listing(others)}." if others else "Add one, with a value for each system."
        raise InputError(f"{option('covariates')}: the record has no column {wanted!r}. {have}")
    if column in table.changing:
        raise InputError(f"{table.changing[column]}: {column} changes within its system. Give one value a system.")
    table.refuse_faults(column)
    words, events = table.text(column), history.events
    filled = words[events.row] != ""
    rows, systems = events.row[filled], events.system[filled]
    present, first = np.unique(systems, return_index=True)
    if len(present) < len(history.systems):
        lacking = int(np.setdiff1d(np.arange(len(history.systems)), present)[0])
        row = events.row[(events.system == lacking).argmax()]
        raise table.error(row, f"system {history.systems[lacking]} has no {column}. Give it on one of its rows.")
    if (changed := words[rows] != words[rows[first]][systems]).any():
        row = rows[changed.argmax()]
        raise table.error(row, f"{column} changes within its system, to {words[row]!r}. Give one value a system.")
    return replace(table, cells=table.cells.iloc[rows[first]]), column
