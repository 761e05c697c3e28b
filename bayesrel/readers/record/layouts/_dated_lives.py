"""Lives that are given by a date of installation, and a date of failure or of last sighting."""

from typing import NamedTuple

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import DAY, Calendar, as_date
from bayesrel.data.failures._events import END, FAILURE, Events
from bayesrel.readers._times import read_times, time_column
from bayesrel.readers.record._notes import Notes
from bayesrel.readers.record.clocks import _service as service
from bayesrel.readers.record.clocks._as_of import end_of_today, ended_long_before, require_past, rows_after
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._side_roles import dates_in, entries
from bayesrel.readers.tables._source_table import SourceTable


class DatedLives(NamedTuple):
    """Each row's ages at entry and at exit; and whether it has failed by the as-of date, or was taken out before it."""

    entry: np.ndarray
    exit: np.ndarray
    failed: np.ndarray
    ended_early: np.ndarray
    calendar: Calendar
    resolution: float


def dated_lives(
    table: SourceTable, names: np.ndarray, failed: np.ndarray, gone: np.ndarray, options: Options, notes: Notes
) -> DatedLives:
    """Read the dates of lives. A unit with no date still runs on the as-of date. `gone` tells the retired."""
    if "installed" not in table:
        raise InputError(
            f"{table.source} has dates, but none on which each unit was new. Give ages, or name those dates with "
            f"{option('columns', {'installed': 'HEADER'})}."
        )
    is_dated = table.text(time_column(table)) != ""
    table.refuse(~is_dated & (failed | gone), "the date is missing", "Fill it in.")
    # With no failure yet, only the installations show how dates are written.
    sample = table.take(is_dated) if is_dated.any() else table.assign({time_column(table): table.cells["installed"]})
    times, exits = read_times(sample, options.time_unit, options.date_order), np.full(len(table), np.nan)
    exits[is_dated] = times.values[: is_dated.sum()]
    installed = dates_in(table, "installed", times.date_order)
    table.refuse(np.isnan(installed), "the date of installation is missing", "Fill it in.")
    table.refuse(exits < installed, "this row is before its unit was installed", "Correct one of the two.")

    require_past(given := times.read("observed_to", options.observed_to))
    dates = np.r_[exits, installed]
    as_of = given if given is not None else float(dates[dates <= end_of_today()].max(initial=installed.min()))
    closes = as_of + (DAY - 1) * (times.resolution < DAY and given is not None and given % DAY == 0)
    rows = np.arange(len(table))
    is_late = rows_after(
        Events(rows, exits, np.where(failed, FAILURE, END), rows, rows), closes, given is not None, table, notes
    )
    if given is None and not is_dated.all():
        message = (
            f"Took the units with no date to be running on the table's last date, {as_date(as_of)}. If the table is "
            f"later than that, give {option('observed_to')}."
        )
        notes.warn("end-assumed", message)
    exits, failed = np.fmax(np.where(is_late | ~is_dated, closes, exits), installed), failed & ~is_late
    early = (
        ~failed
        & ~gone
        & ended_long_before(exits, installed.min(), as_of)
        & ~service.vouched_for(names, options.in_service)
    )
    service.name_departures(names, early, exits, notes)

    entry = np.zeros(len(table))
    if column := table.column_for("entry"):
        began = entries(table, column, times, times.date_order)
        entry = np.fmax(began["entry"] - installed if "entry" in began else began["entry_age"], 0.0)
    ended = early | (gone & ~is_late) | (installed > closes)
    calendar = Calendar(str(times.unit), installed, np.zeros(len(table)), as_of)
    return DatedLives(
        entry / times.scale, (exits - installed) / times.scale, failed, ended, calendar, times.resolution / times.scale
    )
