"""Settling what the point in 1.250 means, in a file whose separator does not say."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bayesrel._spelling import option
from bayesrel.readers.tables._delimited import NO_SEPARATOR
from bayesrel.readers.tables._source_table import SourceTable

_ROWS_EXAMINED = 10_000
_EITHER = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")
_MONTH = re.compile(r"\d\d?\.(19|20)\d\d|(19|20)\d\d\.\d\d?")
_SHOWS_DECIMAL = re.compile(r"[-+]?(?:\d+(?=[.,](?:\d\d?|\d{4,})$)|0|\d{4,})([.,])\d+")
_NAMES = ("system", "event", "mode", "period")
_CUMULATIVE = ("time", "value")


def with_decimal_mark(table: SourceTable) -> SourceTable:
    """Set the table's decimal mark, if a column leaves it in doubt and the order of rows or other columns show it.

    A column that stays in doubt is refused when its numbers are read.
    """
    if table.decimal or table.separator in ",;":
        return table
    first, marks, in_doubt = table.take(slice(_ROWS_EXAMINED)), set[str](), False
    for column in [column for column in table.cells if table.roles.get(column) not in _NAMES]:
        words = [word for word in first.distinct(column)[1] if word]
        numbers = [word for word in words if _NUMBER.fullmatch(word) and not _MONTH.fullmatch(word)]
        if 2 * len(numbers) <= len(words):
            continue
        shown = {found[1] for word in numbers if (found := _SHOWS_DECIMAL.fullmatch(word))}
        if any(map(_EITHER.fullmatch, numbers)):
            in_doubt = True
            if not shown and column in _CUMULATIVE:
                shown = _marks_that_keep_order(first, column)
        marks |= shown
    return replace(table, decimal=marks.pop()) if in_doubt and len(marks) == 1 else table


def _marks_that_keep_order(table: SourceTable, column: str) -> set[str]:
    """Return the one decimal mark under which each system's rows rise, or fall, throughout; or none."""
    table = table.take(np.array([bool(_NUMBER.fullmatch(word)) for word in table.text(column)]))
    system = table.distinct("system")[0]
    order = np.argsort(system, kind="stable")
    follows = np.diff(system[order]) == 0

    def is_sorted(values: np.ndarray) -> bool:
        before, after = values[order][:-1][follows], values[order][1:][follows]
        return bool((before <= after).all() or (before >= after).all())

    marks = {mark for mark in ".," if is_sorted(replace(table, decimal=mark).parsed(column)[0])}
    # Sorted as text, 1.250 comes before 980 whatever it means.
    return marks if len(marks) == 1 and not is_sorted(table.text(column)) else set()


def with_doubts_on_marks(table: SourceTable, columns: Collection[str]) -> SourceTable:
    """Warn of numbers between tabs or bars, where nothing but the numbers themselves says what a point means."""
    if table.decimal or table.separator not in ("\t", "|", NO_SEPARATOR):
        return table
    for column in [column for column in table.cells if column in columns]:
        words = table.distinct(column)[1]
        marked = [word for word in words if "." in word]
        is_mixed = table.separator == "\t" or len(marked) < len(words)
        if marked and is_mixed and all(map(_EITHER.fullmatch, marked)):
            message = (
                f"Took the point in {marked[0]}, under {table.header(column)} in {table.source}, as a decimal mark. "
                f"If it groups thousands, give {option('decimal', ',')}; if not, {option('decimal', '.')} says so."
            )
            table = table.noting("decimal-mark", message)
    return table
