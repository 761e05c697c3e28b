"""Tables with a number of failures for each span of time."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data._classes import with_distinct_systems
from bayesrel.data._mode_names import mode_labels
from bayesrel.data._spans import CountTable, spans_from, summed_over_modes
from bayesrel.data._windows import changes
from bayesrel.data._words import header_word
from bayesrel.readers._dates import date_resolution, given_dates, holds_dates, moment_of, read_dates
from bayesrel.readers._systems import checked_systems
from bayesrel.readers._times import TIME_WORDS, date_order_of, time_column, unit_for_dates, with_one_time_column
from bayesrel.readers.record._options import Options
from bayesrel.readers.record._roles import free_columns, with_guessed_system, with_guessed_time
from bayesrel.readers.record._side_roles import ENTRY_WORDS
from bayesrel.readers.record._span_tables import ages_in, chosen_rows, table_beside, whole_numbers, with_roles
from bayesrel.readers.tables._source_table import SourceTable

FAILURES = "failures|(number|no\\.?)_of_failures"
_ROLES = {
    "failures": FAILURES,
    "exposure": "exposure(_time)?",
    "start": "t_?start|start|from|begin|start_(time|age|date)",
    "stop": "t_?stop|stop|to|end|(stop|end)_(time|age|date)",
}
_PERIODS = "month|year|week|day|quarter|period"
_CALENDAR_YEARS = (1900, 2100)


class _Edges(NamedTuple):
    """Where each row's span begins and ends. A beginning that is NaN is the end of the span before."""

    begin: np.ndarray
    end: np.ndarray
    unit: str | None
    resolution: float
    notes: Sequence[DataWarning] = ()


def with_count_roles(table: SourceTable, kept: Collection[str]) -> SourceTable:
    table = with_roles(with_guessed_system(table, kept, False), kept, _ROLES)
    if column := table.column_for("count"):
        table = table if table.column_for("failures") else table.using(column, "failures")
    table = with_roles(table, kept, {"failures": "counts?|n|faults|events"})
    if not table.column_for("failures"):
        remedy = f"Name it with {option('columns', {'failures': 'HEADER'})}."
        raise InputError(f"{table.source} has no column of failures, which a table of counts needs. {remedy}")
    has_edges = table.column_for("start") and table.column_for("stop")
    if table.column_for("exposure") and not has_edges:
        unused = ["start", "stop", *TIME_WORDS]
    elif has_edges:
        unused = ["exposure", *TIME_WORDS]
    else:
        unused, periods = ["start", "stop"], free_columns(table, kept, _PERIODS) or [table.column_for("stop") or ""]
        if periods[0] and not any(name in table for name in TIME_WORDS):
            table = table.renamed(periods[0], "time")
        table = with_one_time_column(with_guessed_time(table, kept, False))
    for column in filter(None, map(table.column_for, unused)):
        message = f"Did not use {table.header(column)} in {table.source}: other columns already give each span."
        table = table.using(column, None).noting("column-unused", message)
    return with_roles(table, kept, {} if has_edges else {"entry": "|".join(ENTRY_WORDS)})


def read_counts_table(table: SourceTable, options: Options) -> tuple[CountTable, SourceTable]:
    """Also the table, with its account of the rows left out."""
    by_exposure, whole = bool(table.column_for("exposure")), table
    follows_on = not by_exposure and not table.column_for("start")
    table, column = chosen_rows(table, options, "counts"), str(table.column_for("failures"))
    counts = whole_numbers(table, column, "failures")
    table.refuse(np.isnan(counts), "the number of failures is missing", "Write 0 if there were none.")
    names = _names(table, options, by_exposure)
    (system, systems), edges = pd.factorize(names), _edges(table, names, options)
    table.refuse(np.isnan(edges.end), "the end of this span is missing", "Fill it in.")
    if np.isnan(edges.begin).any() and (not follows_on or table.lost or _thinned(table, whole)):
        table.refuse(np.isnan(edges.begin) & (not follows_on), "the start of this span is missing", "Fill it in.")
        raise InputError(
            f"Each span of {table.source} starts at the row before, so a row that is left out would lengthen the next. "
            "Give the columns start and stop."
        )
    begin = np.where(np.isnan(edges.begin), _ends_before(system, edges.end), edges.begin)
    table.refuse(begin > edges.end, "this span stops before it starts", "Correct one of the two.")
    table.refuse((begin == edges.end) & (counts > 0), "this span has failures, but no length", "Correct its time.")
    logged = spans_from(system, begin, edges.end, edges.end, np.zeros(len(table), dtype=bool), counts)
    logged = logged.take(np.argsort(system, kind="stable") if by_exposure else np.lexsort((edges.end, begin, system)))
    mode = table.column_for("mode")
    spans = summed_over_modes(logged, mode_labels(table, mode)[logged.row]) if mode else logged
    notes = list(edges.notes)
    if not by_exposure:
        overlaps = ~changes(spans.system) & (spans.begin < np.roll(spans.time, 1))
        remedy = "Give each span once; if the rows are of several systems, add a column that names them."
        table.refuse_rows(spans.row[overlaps], "this span overlaps another of its system", remedy)
    found = CountTable(
        systems=tuple(systems),
        pm_kinds=(),
        events=spans,
        table=table_beside(table, names),
        warnings=tuple(notes),
        time_unit=edges.unit,
        resolution=edges.resolution,
        mode_column=mode,
        logged=logged if len(logged) > len(spans) else None,
    )
    return found, table


def _thinned(table: SourceTable, whole: SourceTable) -> bool:
    """Whether a filter has taken only some of a system's rows."""
    left, before = (pd.Series(each.text("system")).value_counts() for each in (table, whole))
    return len(table) < len(whole) and bool((left < before.reindex(left.index)).any())


def _names(table: SourceTable, options: Options, by_exposure: bool) -> np.ndarray:
    """Without names, rows with an exposure are systems of their own, and other rows are spans of one."""
    if "system" in table:
        checked_systems(table)
        return table.text("system")
    if by_exposure:
        return np.array([f"{table.row_word} {line}" for line in table.cells.index], dtype=object)
    return (
        with_distinct_systems(table, options.by)[0].text("system") if options.by else np.full(len(table), "1", object)
    )


def _ends_before(system: np.ndarray, ends: np.ndarray) -> np.ndarray:
    distinct, which = np.unique(np.column_stack([system, ends]), axis=0, return_inverse=True)
    return np.asarray(np.where(changes(distinct[:, 0]), 0.0, np.roll(distinct[:, 1], 1))[which.ravel()])


def _edges(table: SourceTable, names: np.ndarray, options: Options) -> _Edges:
    exposure, start, stop, entry = map(table.column_for, ("exposure", "start", "stop", "entry"))
    last = exposure or stop or time_column(table)
    if not exposure and (last == "date" or holds_dates(table, last)):
        return _dated(table, names, start, last, options)
    if options.observed_from is not None:
        raise InputError(f"{option('observed_from')} is for counts by date. With ages, give a column start or entry.")
    first = start or entry
    ages, unit, resolution = ages_in(table, [last, *filter(None, [first])], options.time_unit)
    end, begin = ages[0], ages[1] if first else np.full(len(table), np.nan)
    if start:
        return _Edges(begin, end, unit, resolution)
    if exposure:
        return _Edges(np.nan_to_num(begin), np.nan_to_num(begin) + end, unit, resolution)
    if last == "gap":
        end = pd.Series(end).groupby(names).cumsum().to_numpy()
    earliest, period = pd.Series(end).groupby(names).transform("min").to_numpy(), header_word(table.header(last))
    if period == "year" and _CALENDAR_YEARS[0] < end.min() and end.max() < _CALENDAR_YEARS[1]:
        return _Edges(end - earliest, end - earliest + 1, unit or "years", 1.0, [_as_if_new(table)])
    if period in _PERIODS.split("|") and not entry:
        return _Edges(np.maximum(end - 1, 0), end, unit or f"{period}s", resolution)
    return _Edges(np.where(end == earliest, begin, np.nan), end, unit, resolution)


def _dated(table: SourceTable, names: np.ndarray, start: str | None, stop: str, options: Options) -> _Edges:
    """A month alone is that whole month. A span ends as the day on its row begins."""
    unit, dates = (
        unit_for_dates(options.time_unit),
        read_dates(table, stop, date_order_of(table, stop, options.date_order)),
    )
    begin, end = np.full(len(table), np.nan), dates.moments
    if dates.are_months.all():
        begin, months = end, end.astype("datetime64[s]").astype("datetime64[M]")
        end = (months + np.timedelta64(1, "M")).astype("datetime64[s]").astype(float)
    if start:
        begin = read_dates(table, start, date_order_of(table, start, dates.order or options.date_order)).moments
    installed = np.full(len(table), np.nan)
    if "installed" in table:
        installed = given_dates(table, "installed", date_order_of(table, "installed", dates.order))
        installed = pd.Series(installed).groupby(names).transform("min").to_numpy()
    is_first = end == pd.Series(end).groupby(names).transform("min").to_numpy()
    opened = np.nan if options.observed_from is None else moment_of("observed_from", options.observed_from, dates.order)
    begin = np.where(np.isnan(begin) & is_first, np.fmax(opened, installed), begin)
    if np.isnan(begin[is_first]).any():
        raise InputError(
            f"Each date in {table.source} ends a span, and nothing says when the first began. Give "
            f"{option('observed_from', 'DATE')}, or the columns start and stop; or write whole months, as 2021-03."
        )
    origin = np.where(np.isnan(installed), pd.Series(begin).groupby(names).transform("min"), installed)
    table.refuse(end <= origin, "this span ends before its system's record begins", "Correct the date.")
    ages = (np.array([np.maximum(begin, origin), end]) - origin) / SECONDS_IN[unit]
    notes = [_as_if_new(table)] * bool(np.isnan(installed).any())
    return _Edges(ages[0], ages[1], unit, date_resolution(dates) / SECONDS_IN[unit], notes)


def _as_if_new(table: SourceTable) -> DataWarning:
    message = (
        f"{table.source} does not say when its systems were new, so ages count from the start of each one's first "
        "span. If they were older, give ages under start and stop, or a column installed beside dates."
    )
    return DataWarning(message, "age-unknown")
