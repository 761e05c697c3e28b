"""Choosing one clock for dates that are written with offsets from UTC."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesrel.data._calendar import DAY, Zone
from bayesrel.data._words import header_word
from bayesrel.readers._dates import day_and_clock_readings, holds_clock_times, holds_dates, local_moments
from bayesrel.readers._times import CLOCK_HEADERS
from bayesrel.readers.tables._source_table import SourceTable

_TIME = r"(?i)[:h]\d\d(?:[.,]\d+)?\s*(?:[ap]\.?m\.?\s*)?"
_OFFSET = re.compile(rf"{_TIME}(?:z|utc|gmt|[-+]\d\d)")
_NOT_UTC = re.compile(rf"{_TIME}(?:utc|gmt)?[-+](?!00:?00)\d\d")
_ROWS_EXAMINED = 200


def in_one_zone(tables: Sequence[SourceTable], order: str | None) -> list[SourceTable]:
    """Give all tables of a record one zone: that of the offset which leaves the most dates on their own day."""
    if not any(_columns_with(table, _NOT_UTC) for table in tables):
        return list(tables)
    dates = np.hstack([_dates(table, column, order) for table in tables for column in _columns_with(table, _OFFSET)])
    # Cells that cannot be read are refused later, if they are used.
    local, offsets = dates[:, np.isfinite(dates).all(axis=0)]

    def changes_day(offset: float) -> np.ndarray:
        return np.asarray((local - offsets + offset) // DAY != local // DAY)

    best = float(min(np.unique(offsets), key=lambda offset: changes_day(offset).sum(), default=0.0))
    moved = changes_day(best)
    moments, shifts = np.round(local - offsets + best)[moved], (offsets - best)[moved]
    zone = Zone(best, dict(zip(moments.tolist(), shifts.tolist(), strict=True)))
    return [replace(table, zone=zone) for table in tables]


def _columns_with(table: SourceTable, pattern: re.Pattern[str]) -> list[str]:
    """Return the columns in which a pattern is found, on rows that are spread over the table."""
    sample = table.cells.iloc[:: 1 + len(table) // _ROWS_EXAMINED]
    return [column for column in sample if pattern.search(";".join(map(str, sample[column].tolist())))]


def _dates(table: SourceTable, column: str, order: str | None) -> np.ndarray:
    """Return two rows: a column's moments by their own clocks, and their offsets. NaN is for what a cell lacks."""
    if table.cells[column].dtype.kind == "M":
        return np.array(local_moments(table.cells[column]))
    may_be_clock = table.roles.get(column) == "time_of_day" or header_word(table.header(column)) in CLOCK_HEADERS
    if may_be_clock and holds_clock_times(table, column):
        rows = zip(table.text("date"), table.text(column), strict=True)
        cells = np.array([f"{day.removesuffix(' 00:00:00')} {time}" for day, time in rows], dtype=object)
    elif holds_dates(table, column):
        cells = table.text(column)
    else:
        return np.empty((2, 0))
    days, seconds, offsets = day_and_clock_readings(cells, order)
    usual_order = np.isfinite(days).sum(axis=0).argmax()
    return np.array([days[:, usual_order] * DAY + seconds, offsets])
