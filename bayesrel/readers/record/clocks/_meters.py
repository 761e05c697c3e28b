"""Ages that are readings of a meter, checked against the dates beside them."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._words import header_word
from bayesrel.data.failures._events import UNKNOWN_AGE
from bayesrel.readers._dates import holds_dates
from bayesrel.readers._times import TIME_WORDS, Times, falls, time_column
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import METERS, date_columns, is_fixed_by_system
from bayesrel.readers.record.meanings._side_roles import dates_in
from bayesrel.readers.tables._source_table import SourceTable

_LONGEST_JOB = 100  # hours


def with_unrecorded_readings(table: SourceTable, times: Times, options: Options) -> tuple[SourceTable, Times]:
    """Fill in from the dates each meter reading of 0 that follows a higher one: nobody recorded it."""
    if times.dated or time_column(table) != "time" or options.meter_restarts:
        return table, times
    may_be_zero = table.cells["event"].isin(("installed", "start", "filtered", UNKNOWN_AGE)).to_numpy()
    is_zero = (times.values == 0) & ~may_be_zero
    if not is_zero.any() or is_zero.all():
        return table, times
    system, header = table.distinct("system")[0], table.header("time")
    if (moments := _moments(table, options)) is None:
        after_higher = pd.Series(times.values).groupby(system).cummax().to_numpy() > 0
        is_meter = bool(re.fullmatch(METERS, header_word(header)))
        table.refuse(
            is_zero & after_higher & is_meter, f"{header} is 0, and so was not recorded", "Put in an estimate."
        )
        return table, times
    ages = times.values.copy()
    for row in np.flatnonzero(is_zero):
        read = np.flatnonzero((system == system[row]) & ~is_zero & np.isfinite(moments))
        read = read[np.argsort(moments[read])]
        if len(read) and ages[read].max() > 0 and not (moments[row] <= moments[read[0]] and ages[read[0]] == 0):
            ages[row] = np.interp(moments[row], moments[read], ages[read], left=np.nan, right=np.nan)
    problem = f"{header} is 0, and so was not recorded, and no readings on both sides tell what it was"
    table.refuse(np.isnan(ages), problem, "Put in an estimate.")
    if not (filled := ages != times.values).any():
        return table, times
    ages[filled] = np.round(ages[filled] / times.resolution) * times.resolution
    remark = f"Estimated from the dates where {header} is 0, and so was not recorded: {table.lines(filled)}."
    return table.remarking(remark), replace(times, values=ages)


def dates_of_readings(table: SourceTable, times: Times, options: Options) -> tuple[SourceTable, np.ndarray | None]:
    """Return the table, with a remark on dates passed over; and each row's date, if its age is a meter's reading."""
    if times.dated or (moments := _moments(table, options)) is None:
        return table, None
    role = time_column(table)
    ages, dates = table.header(role), table.header(str(_date_column(table, options)))
    if options.meter_restarts and role == "time":
        table.refuse(np.isnan(moments), "the date is missing", "A reading needs one, to tell which meter it is from.")
        return table, moments
    moments[(table.cells["event"] == "filtered").to_numpy()] = np.nan
    order, fell = falls(table.distinct("system")[0], times.values, moments)
    choice = f"To choose, give {option('columns', {'date': dates})} or {option('columns', {role: ages})}."
    if role in table.named:
        choice = f"If {dates} does not date the readings, give {option('columns', {'date': ''})}."
    if fell.any():
        if role in table.named and (role == "gap" or header_word(ages) in (role, *TIME_WORDS[role])):
            return table, None
        restart = f" If a meter was changed, give {option('meter_restarts', True)}." if role == "time" else ""
        raise table.error(
            order[fell.argmax()], f"{ages} and {dates} put this row in different places.{restart} {choice}"
        )
    if role not in table.named:
        if _may_be_time_worked(table, times, moments):
            raise InputError(f"{table.source}: beside the dates under {dates}, {ages} may be the time worked. {choice}")
        table = table.remarking(f"Took the ages from {ages}, and not from {dates}. {choice}")
    return table, moments if role == "time" else None


def _may_be_time_worked(table: SourceTable, times: Times, moments: np.ndarray) -> bool:
    """Tell whether ages that rise with the dates could do so by chance, and are far too small for a meter of hours."""
    if header_word(table.header("time")) not in ("time", "temps", "hours", "heures") or time_column(table) != "time":
        return False
    by_chance = sum(math.lgamma(rows + 1) for rows in np.bincount(table.distinct("system")[0])) < math.log(1000)
    is_small = times.values.max() < _LONGEST_JOB and times.written_in in (None, "hours", "h")
    return bool(by_chance and is_small and np.isfinite(moments).any() and (table.cells["event"] != "end").all())


def _moments(table: SourceTable, options: Options) -> np.ndarray | None:
    """Return the dates beside a table's ages, if it has any that can be read."""
    if options.named.get("date") == () or not (column := _date_column(table, options)):
        return None
    try:
        return dates_in(table, column, options.date_order, table.column_for("time_of_day"))
    except InputError:
        if options.meter_restarts:
            raise
        return None


def _date_column(table: SourceTable, options: Options) -> str | None:
    if "date" in table:
        return "date" if holds_dates(table, "date") else None
    return next((column for column in date_columns(table, options.kept) if not is_fixed_by_system(table, column)), None)
