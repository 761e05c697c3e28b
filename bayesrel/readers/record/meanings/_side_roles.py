"""Columns of counts, entry ages and costs, which are known by their header only if they fit the role."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._table import FAULT
from bayesrel.readers._dates import given_dates, holds_dates
from bayesrel.readers._durations import read_durations
from bayesrel.readers._systems import numbers_the_rows
from bayesrel.readers._times import Times, date_order_of
from bayesrel.readers.record.meanings._roles import free_columns, is_fixed_by_system
from bayesrel.readers.tables._files import MOST_ROWS, too_large
from bayesrel.readers.tables._source_table import SourceTable

ENTRY_WORDS = ("entry", "entry_age", "age_at_entry", "entry_time")
_COSTS = "costs?|(total|actual|repair)_costs?|cout|kosten|coste?o?"
_MAYBE_COUNTS = (
    r"quantity|qty\.?|n|failures|(failure|fault|event)_count|"
    r"(n|no\.?|num|number)_(of_)?(failures|faults|events)|occurrences"
)
_MODES = ("failure_mode", "mode", "(failure_)?cause", "component", "sub_?system")  # the likeliest first
_LARGEST_USUAL_COUNT = 20


def with_side_roles(table: SourceTable, kept: Collection[str], is_failure: np.ndarray) -> SourceTable:
    """Give the lesser columns their roles. `is_failure` tells the rows on which a count would matter."""
    for role, pattern in (("count", "counts?"), ("entry", "|".join(ENTRY_WORDS)), ("cost", _COSTS)):
        if role in table.named or table.column_for(role) or not (columns := free_columns(table, kept, pattern)):
            continue
        column, why = columns[0], ""
        if not table.text(column).any():
            continue
        if role == "count":
            why = _no_count(table, column, is_failure)
        elif role == "entry":
            why = _no_entry(table, column)
        table = noting_misfit(table, column, role, why) if why else table.using(column, role)
    return table if "count" in table.named or table.column_for("count") else _with_maybe_counts(table, kept, is_failure)


def noting_misfit(table: SourceTable, column: str, role: str, why: str) -> SourceTable:
    """Warn that a column was not given the role that its header suggests."""
    message = (
        f"Did not take {column} in {table.source} as the {role}, since {why}. If it is that, give "
        f"{option('columns', {role: column})}; if not, {option('columns', {role: ''})} says so."
    )
    return table.noting("role-does-not-fit", message)


def with_mode_role(table: SourceTable, kept: Collection[str]) -> SourceTable:
    if "mode" in table.named or table.column_for("mode"):
        return table
    columns = [column for words in _MODES for column in free_columns(table, kept, words) if table.text(column).any()]
    return table.using(columns[0], "mode") if columns else table


def numbers_in(table: SourceTable, column: str) -> tuple[np.ndarray, np.ndarray]:
    """Return a column's numbers and which cells hold something else, without ever refusing it."""
    try:
        return table.parsed(column)
    except InputError:
        return np.full(len(table), np.nan), np.ones(len(table), dtype=bool)


def dates_in(table: SourceTable, column: str, order: str | None, clock: str | None = None) -> np.ndarray:
    """Return a column's moments, NaN where it is empty. Without an `order`, its header may give one."""
    return given_dates(table, column, date_order_of(table, column, order), clock)


def counts_along(table: SourceTable, column: str) -> bool:
    """Tell whether a column numbers the table's rows, or each system's."""
    values, system = pd.Series(numbers_in(table, column)[0]).dropna(), table.distinct("system")[0]
    by_system = values.groupby(system[values.index])
    runs = any((by_system.cumcount(ascending=rising) + 1 == values).all() for rising in (True, False))
    return len(values) > 2 and values.max() > 2 and (runs or numbers_the_rows(table, column))


def _no_count(table: SourceTable, column: str, is_failure: np.ndarray) -> str:
    """Return why the column is no count of failures, if it is not."""
    failures = table.take(is_failure)
    values, unreadable = numbers_in(failures, column)
    given = values[~np.isnan(values)]
    if 2 * (unreadable.sum() + ((given < 0) | (given % 1 > 0)).sum()) > len(given) + unreadable.sum():
        return "it does not hold whole numbers"
    if len(given) < 2:
        return ""
    if counts_along(failures, column) or counts_along(table, column):
        return "it numbers the rows"
    system, others = table.distinct("system")[0], numbers_in(table, column)[0][~is_failure]
    totals = np.bincount(system, is_failure)[system[~is_failure]]
    if len(others) > 1 and totals.max() > 1 and (others == totals).all():
        return "it is a running total"
    system = failures.distinct("system")[0]
    if given.max() > 2 and (values == np.bincount(system)[system]).all():
        return "it is each system's number of failures"
    return "its numbers are too large" if np.median(given) > _LARGEST_USUAL_COUNT else ""


def _no_entry(table: SourceTable, column: str) -> str:
    """Return why the column is no age at entry, if it is not."""
    if len(table) > 2 and numbers_the_rows(table, column):
        return "it numbers the rows"
    if any(map(FAULT.fullmatch, table.distinct(column)[1][:1000])):
        return ""
    if table.distinct("system")[1].size < len(table) and not is_fixed_by_system(table, column):
        return "it changes within a system"
    if holds_dates(table, column):
        return "" if "date" in table or holds_dates(table, "time") else "it has dates, and the record has ages"
    try:
        entries = read_durations(table, column).values
        ages = read_durations(table, "time").values if "time" in table and not holds_dates(table, "time") else np.inf
    except InputError:
        return "" if np.isfinite(numbers_in(table, column)[0]).sum() > len(table) / 2 else "it does not hold ages"
    same_unit = table.unit(column) in (None, table.unit("time"))
    return "most events come before it" if same_unit and (ages < entries).sum() > len(table) / 2 else ""


def _with_maybe_counts(table: SourceTable, kept: Collection[str], is_failure: np.ndarray) -> SourceTable:
    for column in free_columns(table, kept, _MAYBE_COUNTS):
        values = numbers_in(table, column)[0][is_failure]
        if (values > 1).any() and not _no_count(table, column, is_failure):
            message = (
                f"Took each row of {table.source} as one failure, whatever its {column}. If that is a number of "
                f"failures, give {option('columns', {'count': column})}; if not, {option('columns', {'count': ''})} "
                "says so."
            )
            table = table.noting("maybe-count", message)
    return table


def read_counts(table: SourceTable, is_failure: np.ndarray) -> np.ndarray:
    """Return how many events each row stands for. An empty cell is one."""
    counts = np.ones(len(table), dtype=np.int64)
    if column := table.column_for("count"):
        failures = table.take(is_failure)
        values = np.nan_to_num(failures.numbers(column), nan=1.0)
        remedy = "Give a whole number of failures."
        failures.refuse((values < 0) | (values % 1 > 0), lambda row: f"{column} is {values[row]:g}", remedy)
        if values.sum() > MOST_ROWS:
            raise too_large(table.source, f"{MOST_ROWS:,} failures")
        counts[is_failure] = values
    return counts


def entries(table: SourceTable, column: str, times: Times, order: str | None) -> dict[str, np.ndarray]:
    """Read when watching began: as `entry`, a time like the record's; or as `entry_age`, an age beside dates."""
    if holds_dates(table, column):
        if not times.dated:
            raise InputError(
                f"{table.source} has dates under {table.header(column)}, but the record has ages. Give ages."
            )
        return {"entry": dates_in(table, column, order)}
    ages, unit = read_durations(table, column)
    table.refuse(ages < 0, f"the {table.header(column)} is negative", "Give the age at which watching began.")
    ages = times.converted(ages, unit, f"{table.header(column)} in {table.source}")
    return {"entry_age" if times.dated else "entry": ages}
