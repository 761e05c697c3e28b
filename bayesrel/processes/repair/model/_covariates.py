"""Covariates: columns of a history that describe its systems, or the conditions that they work in."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesrel._errors import InputError, finite_number
from bayesrel._spelling import entry, option
from bayesrel._text import choices, listing
from bayesrel.data._words import plain_word
from bayesrel.data.failures._conditions import Conditions, conditions_of
from bayesrel.data.failures._history import History, other_columns
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import Distribution

_MOST_LEVELS = 30
_LEVEL_SD = 2.0

References = Mapping[str, str | float]  # by column, the level or value at which the baseline holds
FutureValues = Mapping[str, object]  # by column, the value that every system has from the end of its record on


@dataclass(frozen=True)
class Covariate:
    """One coefficient, and what it multiplies."""

    column: str
    values: np.ndarray  # each system's, from the end of its record on
    level: str | None  # for a category: the level that it sets against the reference
    reference: str | float  # the level or value at which the baseline holds
    in_spells: np.ndarray  # as `Conditions` has them, the systems' latest included
    prior_sd: float = _LEVEL_SD

    @property
    def parameter(self) -> ModelParameter:
        name = f"coefficient[{self.column}{'' if self.level is None else ':' + self.level}]"
        return ModelParameter(name, Domain(-np.inf), Distribution("normal", (0.0, self.prior_sd)))


@dataclass(frozen=True)
class Covariates:
    """A model's covariates, and how they run through the record.

    Attributes
    ----------
    conditions, windows
        As `PackedModel` has them; and the window of each of its rows.
    change
        Whether any changes within the record.
    """

    each: Sequence[Covariate] = ()
    conditions: np.ndarray = field(default_factory=lambda: np.empty((0, 1)))
    windows: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    change: bool = False


def read_covariates(
    history: History, columns: Sequence[str], factors: Sequence[str], references: References, future: FutureValues
) -> Covariates:
    """Turn columns of a record into covariates.

    `factors` are categories even if they are written as numbers. Columns not in `references` get their own.
    """
    wanted = {_column_named(history, name): name in factors for name in (*columns, *factors)}
    future = {plain_word(str(name)): value for name, value in future.items()}
    for name in future.keys() - set(map(plain_word, wanted)):
        known = choices(name, wanted) if wanted else f"Give it with {option('covariates')} too."
        raise InputError(f"{option('future')}: {name} is no covariate of the model. {known}")
    if not wanted:
        return Covariates()
    assert history.table is not None
    spells, found, systems = conditions_of(history, list(wanted)), [], len(history.systems)
    for column, is_factor in wanted.items():
        table, ahead = history.table.take(spells.rows[column]), future.get(plain_word(column))
        words = table.text(column)
        written_as_numbers = pd.Series(words).str.fullmatch(r"[-+\u2212]?[\d.,\s']*\d\.?([eE][-+]?\d+)?").to_numpy(bool)
        if is_factor or not written_as_numbers.any():
            found += _levels(column, words, str(references.get(column, min(words))), systems, ahead)
            continue
        if not written_as_numbers.all():
            row = int(written_as_numbers.argmin())
            raise table.error(
                row, f"{column} is {words[row]!r} among numbers. Correct it, or use {option('factors', column)}."
            )
        found.append(_amount(column, table.numbers(column), spells.weight, references.get(column), systems, ahead))
    return _along_record(found, spells, history)


def _along_record(found: Sequence[Covariate], spells: Conditions, history: History) -> Covariates:
    intervals, change = history.intervals, bool(len(spells.window))
    windows = spells.window if change else np.arange(len(intervals.window_age))
    system = intervals.window_system[windows]
    apart = [
        covariate.in_spells[slice(len(windows)) if change else system] - covariate.values[system] for covariate in found
    ]
    if not np.any(apart):
        return Covariates(found)
    begins = spells.since_opening if change else np.zeros(len(windows))
    return Covariates(found, np.ascontiguousarray(np.column_stack([begins, *apart])), windows, change)


def _amount(
    column: str, values: np.ndarray, weight: np.ndarray, reference: str | float | None, systems: int, ahead: object
) -> Covariate:
    seen = values[weight > 0]
    _require_variety(column, seen)
    mean = np.average(values, weights=weight)
    centre = float(reference if reference is not None else _centre(seen, float(mean)))
    latest = values[-systems:] if ahead is None else np.full(systems, _future_number(column, ahead))
    spread = math.sqrt(np.average((values - mean) ** 2, weights=weight))
    return Covariate(column, latest - centre, None, centre, values - centre, 1 / spread)


def _centre(values: np.ndarray, mean: float) -> float:
    # Far from the systems' own values, the baseline and its priors would describe nothing real.
    return 0.0 if values.min() <= 0 <= values.max() else mean


def _future_number(column: str, given: object) -> float:
    with suppress(ValueError):
        given = float(given) if isinstance(given, str) else given
    return finite_number(entry("future", column), given)


def _levels(column: str, words: np.ndarray, reference: str, systems: int, ahead: object) -> list[Covariate]:
    _require_variety(column, words)
    others = sorted(set(words) - {reference})
    if len(others) >= _MOST_LEVELS:
        raise InputError(
            f"{column} has {len(others) + 1} categories, over {_MOST_LEVELS}. Group them, or use {option('fleet')}."
        )
    if ahead is not None and str(ahead) not in (known := [reference, *others]):
        raise InputError(f"{entry('future', column)}: the record has no {str(ahead)!r}. {choices(str(ahead), known)}")
    latest = words[-systems:] if ahead is None else np.full(systems, str(ahead), dtype=object)
    return [Covariate(column, 1.0 * (latest == level), level, reference, 1.0 * (words == level)) for level in others]


def _require_variety(column: str, values: np.ndarray) -> None:
    if len(set(values)) < 2:
        raise InputError(f"{column} is the same for every system, so its effect cannot be seen. Drop the covariate.")


def _column_named(history: History, wanted: str) -> str:
    """Return a column's name as it is written in the record."""
    others = other_columns(history)
    if (column := next((name for name in others if plain_word(name) == plain_word(wanted)), None)) is None:
        have = f"Its other columns are {listing(others)}." if others else "Add one, with a value for each system."
        raise InputError(f"{option('covariates')}: the record has no column {wanted!r}. {have}")
    if column == history.mode_column and history.fails_once:
        raise InputError(
            f"{column} tells how each life ended, so it cannot explain when. Use {option('modes', True)}; or, if it "
            f"describes the units, give {option('columns', {'mode': ''})}."
        )
    return column
