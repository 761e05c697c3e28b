"""Reading a panel from tables."""

from collections.abc import Mapping
from difflib import get_close_matches

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.data._words import plain_word
from bayesrel.data.failures._mode_names import mode_labels
from bayesrel.priors._names import quantity_name
from bayesrel.priors.experts._panel import Panel, Statement
from bayesrel.priors.experts._units import unit_from, units_among
from bayesrel.priors.experts._weights import weighted
from bayesrel.priors.laws._elicit import answer_from
from bayesrel.priors.laws._laws import Distribution
from bayesrel.priors.laws._spec import Opinion, family_name, parse_spec, span_from
from bayesrel.readers.experts._answer_files import (
    SHARED_COLUMNS,
    Sources,
    names_under,
    quantile_columns,
    read_answer_tables,
)
from bayesrel.readers.experts._weights import Weights, rule_from
from bayesrel.readers.tables._files import too_large
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format
from bayesrel.readers.tables._source_table import SourceTable

PANEL_COLUMNS: dict[str, tuple[str, ...]] = SHARED_COLUMNS | {
    "quantity": ("parameter", "grandeur", "parametre", "quantite"),
    "most_likely": ("most_likely_value", "likeliest", "most_probable"),
    "mean": ("moyenne",),
    "sd": ("standard_deviation", "ecart_type"),
    "prior": (),
    "family": ("distribution", "famille", "loi"),
    "coverage": ("couverture",),
    "range_low": (),
    "range_high": (),
    "weight": ("rating", "score", "poids"),
    "source": ("sources",),
    "panel": (),
    "period": ("periode",),
    "mode": ("failure_mode",),
}
_VALUES = ("low", "median", "high", "most_likely", "mean", "sd")
_OF_SCORING = ("truth", "scale")
_MOST_OPINIONS = 10_000


def read_opinions(source: Sources, how: Format, weights: Weights, time_unit: str | None) -> Panel:
    """Read a panel from one table, several, or a folder of them."""
    vocabulary, statements = Vocabulary(PANEL_COLUMNS, ("expert",)), list[Statement]()
    tables = read_answer_tables(source, vocabulary, how)
    for table in tables:
        table = _with_most_likely(table)
        _check_columns(table, quantiles := quantile_columns(table))
        of_table, blank = _statements(table, quantiles)
        statements += of_table
        emit([*table.notes, *_unused_numbers(table, quantiles), *blank])
    if not statements:
        names = listing(table.source for table in tables)
        raise InputError(f"{names} has no opinion on any quantity. Give a row for each, with its numbers.")
    rule, scores = rule_from(weights, Format(how.decimal, how.encoding))
    return Panel(weighted(statements, rule), time_unit, units_among(statements), scores)


def _with_most_likely(table: SourceTable) -> SourceTable:
    """Take a column of fractions under the header `mode` for most likely values, and not for failure modes."""
    values, unreadable = table.parsed("mode")
    if unreadable.any() or not (np.nan_to_num(values) % 1 > 0).any() or "most_likely" in table:
        return table
    message = f"{table.source}: took the column {table.header('mode')} as most likely values. Head it most_likely."
    return table.renamed("mode", "most_likely").noting("mode-as-most-likely", message)


def _check_columns(table: SourceTable, quantiles: Mapping[str, float]) -> None:
    points = len(quantiles) + sum(name in table for name in ("low", "median", "high"))
    if "quantity" not in table or not (points > 1 or ("mean" in table and "sd" in table) or "prior" in table):
        raise InputError(
            f"{table.source} has the columns {listing(table.cells)}. A panel needs expert, quantity, and either low "
            "and high, or quantiles such as q05, q50 and q95, or mean and sd."
        )
    table.require_rows("Give a row for each opinion.")
    if len(table) > _MOST_OPINIONS:
        raise too_large(table.source, f"{_MOST_OPINIONS:,} opinions")
    # A misspelt option would be dropped without a word.
    options = PANEL_COLUMNS.keys() - {"question", "source", "prior"}
    for column in table.unused:
        if get_close_matches(plain_word(column), options, 1, 0.8):
            advice = choices(plain_word(column), PANEL_COLUMNS)
            raise InputError(f"{table.source} has the unknown column {column!r}. {advice}")


def _unused_numbers(table: SourceTable, quantiles: Mapping[str, float]) -> list[DataWarning]:
    others = [column for column in table.unused if column not in (*quantiles, *_OF_SCORING)]
    numeric = [column for column in others if pd.Series(table.text(column)).str.fullmatch(r"[\d.,%]+").all()]
    message = f"{table.source}: {listing(numeric)} is not used. If it rates the experts, rename it to weight."
    return [DataWarning(message, "column-unused")] if numeric and "weight" not in table else []


def _unit_in_headers(table: SourceTable, columns: list[str]) -> str:
    """Return the unit in headers such as `low (years)`.

    A percentage there, as in `low (5%)`, is the quantile's level.
    """
    units = [unit for column in columns if column in table and (unit := table.unit(column))]
    units = [unit for unit in units if unit == "%" or not unit.endswith("%")]
    if len(set(map(unit_from, units))) > 1:
        raise InputError(f"{table.source} has columns in {listing(dict.fromkeys(units))}. Put them in one unit.")
    return units[0] if units else ""


def _statements(table: SourceTable, quantiles: Mapping[str, float]) -> tuple[list[Statement], list[DataWarning]]:
    """Read a panel's statements, and note any rows with no answer. Answers to scoring questions are no part of it."""
    names = ("expert", "quantity", "question", "family", "prior", "panel", "unit", "source")
    words = {name: names_under(table, name) for name in names} | {"period": table.labels("period")}
    numbers = {
        name: table.numbers(name) for name in (*_VALUES, *quantiles, "weight", "coverage", "range_low", "range_high")
    }
    modes = mode_labels(table, "mode") if "mode" in table else np.full(len(table), "")
    usual_unit = _unit_in_headers(table, [*_VALUES, *quantiles])
    statements, blank = [], np.zeros(len(table), dtype=bool)
    for row in range(len(table)):
        given = {name: float(column[row]) for name, column in numbers.items() if not np.isnan(column[row])}
        cells, weight = {name: column[row] for name, column in words.items()}, given.pop("weight", np.nan)
        if cells["question"] and not cells["quantity"]:
            continue
        try:
            if not cells["expert"] or not cells["quantity"]:
                raise InputError(f"the {'quantity' if cells['expert'] else 'expert'} is missing. Name it on every row.")
            if weight < 0:
                raise InputError(f"the weight is {weight:g}. Give zero or more.")
            if not cells["prior"] and not given.keys() & {*_VALUES, *quantiles}:
                blank[row] = True
                continue
            opinion = _opinion(given, quantiles, cells["prior"], family_name(cells["family"]) or None)
            name = quantity_name(cells["quantity"]) + (f"[{modes[row]}]" if modes[row] else "")
        except InputError as error:
            raise table.error(row, str(error)) from None
        groups, origin = (cells["panel"], cells["period"]), (cells["unit"] or usual_unit, plain_word(cells["source"]))
        statements.append(Statement(cells["expert"], name, opinion, weight, *groups, table.place(row), *origin))
    message = f"{table.source} has no answer on {table.lines(blank)}. The other experts speak for that quantity."
    return statements, [DataWarning(message, "answer-missing")] if blank.any() else []


def _opinion(given: dict[str, float], quantiles: Mapping[str, float], spec: str, family: str | None) -> Opinion:
    if not spec:
        span = span_from(given.pop("range_low", None), given.pop("range_high", None))
        points = [(level, given.pop(column)) for column, level in quantiles.items() if column in given]
        return answer_from(given, points, family, span)
    if stated := given.keys() & {*_VALUES, *quantiles}:
        raise InputError(
            f"this row gives both a prior and {listing(sorted(stated))}. Keep one; or, if the column holds no specs, "
            f"give {option('columns', {'prior': ''})}."
        )
    if isinstance(opinion := parse_spec(spec), Distribution) and not opinion.proper:
        raise InputError(f"{opinion} is improper, so it cannot be weighed against an expert. Use vague(MEAN).")
    return opinion
