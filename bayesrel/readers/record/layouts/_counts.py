"""Tables with a number of failures for each span of time."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data._words import header_word
from bayesrel.data.failures._classes import with_distinct_systems
from bayesrel.data.failures._mode_names import mode_labels
from bayesrel.data.failures._spans import CountTable, spans_from, summed_over_modes
from bayesrel.data.failures._windows import changes
from bayesrel.readers._dates import date_resolution, holds_dates, moment_of, read_dates
from bayesrel.readers._systems import refuse_placeholder_systems
from bayesrel.readers._times import TIME_WORDS, date_order_of, time_column, unit_for_dates, with_one_time_column
from bayesrel.readers.record.clocks._as_of import is_beyond_chance
from bayesrel.readers.record.layouts._span_tables import ages_in, chosen_rows, table_beside, whole_numbers, with_roles
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import FAILURES, free_columns, with_guessed_system, with_guessed_time
from bayesrel.readers.record.meanings._side_roles import ENTRY_WORDS, dates_in
from bayesrel.readers.tables._source_table import SourceTable

_ROLES = {
    "failures": FAILURES,
    "exposure": "exposure(_time)?",
    "start": "t_?start|start|from|begin|start_(time|age|date)",
    "stop": "t_?stop|stop|to|end|(stop|end)_(time|age|date)",
}
_PERIODS = "month|year|week|day|quarter|period"
_PERIOD_HEADERS = rf"({_PERIODS})(_(no\.?|number|ending|end|beginning|starting|start|commencing|of))?"
_WEEK = SECONDS_IN["weeks"]
_CALENDAR_YEARS = (1900, 2100)
_BUSY = 3  # failures a row; with more, a period with none is too rare to explain a missing row
_QUIET_PERIODS = "No row says 0, so took the periods with no row to be free of failures."
_AS_IF_NEW = "Ages count from the start of each system's first span, as nothing dates its installation."


class _Edges(NamedTuple):
    """The beginning and end of each row's span. A beginning that is NaN is the end of the span before.

    Where each row names a whole period, `origin` has the age zero of its system on the table's one calendar.
    """

    begin: np.ndarray
    end: np.ndarray
    unit: str | None
    resolution: float
    remarks: Sequence[str] = ()
    origin: np.ndarray | None = None


def with_count_roles(table: SourceTable, kept: Collection[str]) -> SourceTable:
    table = with_roles(with_guessed_system(table, kept), kept, _ROLES)
    if (column := table.column_for("count")) and not table.column_for("failures"):
        table = table.using(column, "failures")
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
        unused = ["start", "stop"]
        period = next(iter(free_columns(table, kept, _PERIOD_HEADERS)), table.column_for("stop"))
        if period and not any(name in table for name in TIME_WORDS):
            table = table.renamed(period, "time")
        table = with_one_time_column(with_guessed_time(table, kept))
    for column in filter(None, map(table.column_for, unused)):
        message = f"Did not use {table.header(column)} in {table.source}: other columns already give each span."
        table = table.using(column, None).remarking(message)
    return with_roles(table, kept, {} if has_edges else {"entry": "|".join(ENTRY_WORDS)})


def read_counts_table(table: SourceTable, options: Options) -> tuple[CountTable, SourceTable]:
    """Read a table of counts. Also return the table, with its account of the rows left out."""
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
    spans_read = pd.DataFrame({"system": system, "begin": begin, "end": edges.end, "count": counts})
    if edges.origin is not None and counts.all() and not table.lost:
        spans_read = _with_quiet_periods(spans_read, edges.origin, "installed" in table)
        table = table.remarking(_QUIET_PERIODS) if len(spans_read) > len(table) else table
    system, begin, end, counts = (spans_read[column].to_numpy() for column in spans_read)
    logged = spans_from(system, begin, end, end, np.zeros(len(end), dtype=bool), counts)
    logged = replace(logged, row=spans_read.index.to_numpy()[logged.row])
    logged = logged.take(np.argsort(system, kind="stable") if by_exposure else np.lexsort((end, begin, system)))
    mode = table.column_for("mode")
    spans = summed_over_modes(logged, mode_labels(table, mode)[logged.row]) if mode else logged
    if not by_exposure:
        overlaps = ~changes(spans.system) & (spans.begin < np.roll(spans.time, 1))
        remedy = "Give each span once; if the rows are of several systems, add a column that names them."
        table.refuse_rows(spans.row[overlaps], "this span overlaps another of its system", remedy)
    found = CountTable(
        systems=tuple(systems),
        pm_kinds=(),
        events=spans,
        table=table_beside(table, names),
        time_unit=edges.unit,
        resolution=edges.resolution,
        mode_column=mode,
        logged=logged if len(logged) > len(spans) else None,
    )
    return found, table.remarking(*edges.remarks)


def _thinned(table: SourceTable, whole: SourceTable) -> bool:
    """Tell whether a filter has taken only some of a system's rows."""
    left, before = (pd.Series(each.text("system")).value_counts() for each in (table, whole))
    return len(table) < len(whole) and bool((left < before.reindex(left.index)).any())


def _names(table: SourceTable, options: Options, by_exposure: bool) -> np.ndarray:
    """Return each row's system.

    Without names, rows with an exposure are systems of their own, and other rows are spans of one.
    """
    if "system" in table:
        refuse_placeholder_systems(table)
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
    period = re.sub(r"_(no\.?|number)$", "", period)
    if period == "year" and _CALENDAR_YEARS[0] < end.min() and end.max() < _CALENDAR_YEARS[1]:
        return _Edges(end - earliest, end - earliest + 1, unit or "years", 1.0, [_AS_IF_NEW], earliest)
    if period in _PERIODS.split("|") and not entry:
        # Periods may be numbered from zero.
        end = end + (end.min() == 0)
        return _Edges(np.maximum(end - 1, 0), end, unit or f"{period}s", resolution, (), np.full(len(end), np.nan))
    return _Edges(np.where(end == earliest, begin, np.nan), end, unit, resolution)


def _dated(table: SourceTable, names: np.ndarray, start: str | None, stop: str, options: Options) -> _Edges:
    """Read spans from dates. A month alone is that whole month, and a span ends as the day on its row begins."""
    unit = unit_for_dates(options.time_unit)
    dates = read_dates(table, stop, date_order_of(table, stop, options.date_order))
    begin, end, header = np.full(len(table), np.nan), dates.moments, header_word(table.header(stop))
    step = 0.0 if start else _usual_step(end, names)
    is_monthly = (pd.to_datetime(end, unit="s").day == 1).all() and header == "month"
    if dates.are_months.all() or is_monthly:
        begin, months = end, end.astype("datetime64[s]").astype("datetime64[M]")
        end = (months + np.timedelta64(1, "M")).astype("datetime64[s]").astype(float)
    elif 0 < step <= _WEEK and re.fullmatch(r"week\w*|day|w/?c", header):
        # A date under `week` names the week that it begins, so a week with no row is no part of the next.
        begin, end = (end - step, end) if "end" in header else (end, end + step)
    names_periods = not start and not np.isnan(begin).any()
    if start:
        begin = read_dates(table, start, date_order_of(table, start, dates.order or options.date_order)).moments
    installed = np.full(len(table), np.nan)
    if "installed" in table:
        installed = dates_in(table, "installed", dates.order)
        installed = pd.Series(installed).groupby(names).transform("min").to_numpy()
    is_first = end == pd.Series(end).groupby(names).transform("min").to_numpy()
    given = options.observed_from
    opened = np.nan if given is None else moment_of("observed_from", given, dates.order, table.zone)
    begin = np.where(np.isnan(begin) & is_first, np.fmax(opened, installed), begin)
    if step:
        begin = np.where(np.isnan(begin) & is_first, end - step, begin)
    if np.isnan(begin[is_first]).any():
        raise InputError(
            f"Each date in {table.source} ends a span, and nothing says when the first began. Give "
            f"{option('observed_from', 'DATE')}, or the columns start and stop; or write whole months, as 2021-03."
        )
    origin = np.where(np.isnan(installed), pd.Series(begin).groupby(names).transform("min"), installed)
    table.refuse(end <= origin, "this span ends before its system's record begins", "Correct the date.")
    ages = (np.array([np.maximum(begin, origin), end]) - origin) / SECONDS_IN[unit]
    remarks = [_AS_IF_NEW] if np.isnan(installed).any() else []
    on_calendar = origin / SECONDS_IN[unit] if names_periods else None
    return _Edges(ages[0], ages[1], unit, date_resolution(dates) / SECONDS_IN[unit], remarks, on_calendar)


def _usual_step(moments: np.ndarray, names: np.ndarray) -> float:
    """Return the spacing of dates that come at regular steps, as those of weekly counts do; or else zero."""
    dates = pd.DataFrame({"system": names, "moment": moments}).drop_duplicates().sort_values("moment")
    steps = dates.groupby("system")["moment"].diff().dropna()
    # Months and quarters differ by a few days.
    return float(steps.median()) if len(steps) > 1 and (steps <= 1.11 * steps.min()).mean() > 0.5 else 0.0


def _with_quiet_periods(spans: pd.DataFrame, origin: np.ndarray, is_installed: bool) -> pd.DataFrame:
    """Add a span with no failures wherever a system has no row, since a pivot table leaves those out.

    Each added span has the index of a row beside it.

    Parameters
    ----------
    spans
        The columns `system`, `begin`, `end` and `count`, with the times as ages.
    origin
        The age zero of each row's system, on the table's calendar; NaN if it has none.
    is_installed
        Whether that is the system's installation. If not, its ages count from the first span that it has here.
    """
    if spans["count"].median() > _BUSY:
        return spans
    opens, closes = (spans["begin"] + origin).min() - origin, (spans["end"] + origin).max() - origin
    rows = spans.assign(opens=np.maximum(opens, 0) if is_installed else opens, closes=closes).sort_values("begin")
    each = rows.groupby("system")
    active = each["end"].transform("max") - each["begin"].transform("min")
    later_rows = each["begin"].transform("nunique") - 1
    before = rows.assign(begin=each["end"].shift().fillna(rows["opens"]), end=rows["begin"])
    after = each.tail(1).pipe(lambda last: last.assign(begin=last["end"], end=last["closes"]))
    quiet = pd.concat([before, after]).assign(count=0)[spans.columns]
    length = (quiet["end"] - quiet["begin"]).to_numpy()
    ratio = np.maximum(length, 0) / active.loc[quiet.index].to_numpy()
    was_away = is_beyond_chance(later_rows.loc[quiet.index].to_numpy(), ratio)
    # A gap must be longer than the rounding of a sum of times.
    is_quiet = (length > 1e-6 * (spans["end"] - spans["begin"]).max()) & ~was_away
    whole = pd.concat([spans, quiet[is_quiet]])
    first = np.minimum(whole.groupby("system")["begin"].transform("min").to_numpy(), 0)
    return whole.assign(begin=whole["begin"].to_numpy() - first, end=whole["end"].to_numpy() - first)
