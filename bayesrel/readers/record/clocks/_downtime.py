"""Time spent down, which is not age."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._calendar import DAY, SECONDS_IN, known_unit
from bayesrel.data._resolution import as_typed
from bayesrel.data._words import header_word
from bayesrel.data.failures._events import FAILURE, Events, event_codes
from bayesrel.data.failures._windows import changes
from bayesrel.readers._dates import holds_dates
from bayesrel.readers._durations import Durations, read_durations
from bayesrel.readers._times import Times, time_column
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import METERS, free_columns, holds_days
from bayesrel.readers.record.meanings._side_roles import dates_in
from bayesrel.readers.tables._source_table import SourceTable

_STOPS_WHEN_DOWN = rf"{METERS}|operating_\w+|up_?time|ttf|time_to_failure|hours_run"
_RESTORED = r"restored\w*|back(_in_service)?|returned_to_service|(malf\w*\.?|outage|downtime)_?end"
_DOWNTIME = r"down_?time\w*|(outage|breakdown)_dur\w*\.?|(hours|days)_down"
_LONGEST_OUTAGE = 50 * SECONDS_IN["years"]


def back_in_service(table: SourceTable, times: Times, options: Options) -> tuple[SourceTable, np.ndarray | None]:
    """Return the table with any doubts noted, and when each failure or PM let its system run again; NaN if untold."""
    restored, downtime = table.column_for("restored"), table.column_for("downtime")
    if restored and downtime:
        raise InputError(f"{option('columns')}: restored and downtime both say how long a system was down. Keep one.")
    if not (column := restored or downtime):
        return table, None
    if not times.dated and re.fullmatch(_STOPS_WHEN_DOWN, header_word(ages := table.header(time_column(table)))):
        message = (
            f"Did not take {table.header(column)} out of {ages} in {table.source}, which already stops while a system "
            "is down. If it does not, head it time."
        )
        return table.noting("downtime-not-needed", message), None
    codes = event_codes(table.cells["event"].to_numpy(object))[0]
    acts, header = codes >= FAILURE, table.header(column)
    actions, began = table.take(acts), times.values[acts]
    actions.refuse_faults(column)
    back = _restored(actions, column, began, times) if restored else began + _downtime(actions, column, times, options)
    actions.refuse(back < began, f"{header} has the system back in service before it stopped", "Correct the row.")
    longest = _LONGEST_OUTAGE if times.dated else 1e6 * times.values.max()
    actions.refuse(
        back - began > longest, f"{header} has the system down for longer than any can be", "Correct the row."
    )
    if times.dated and not {"restored", "downtime"} & {*table.named}:
        _refuse_contradictions(actions, column, began, back, times)
    if (untold := np.isnan(back) & (codes[acts] == FAILURE)).any():
        message = (
            f"Took {counted(int(untold.sum()), 'failure')} with no {header} in {table.source} to have cost no time: "
            f"{actions.lines(untold)}."
        )
        table = table.noting("downtime-missing", message)
    found = np.full(len(table), np.nan)
    found[acts] = back
    return table, found


def outage_column(table: SourceTable) -> str | None:
    """Return the column of downtimes: the user's; or one that is so headed, and whose durations have a unit."""
    if named := table.column_for("downtime"):
        return named
    for column in free_columns(table, (), _DOWNTIME):
        with suppress(InputError):
            if known_unit(_lengths(table, column).unit or ""):
                return column
    return None


def outage_unit(table: SourceTable, times: Times) -> str | None:
    """Return the unit in which outages are reported: hours, unless nothing tells how long the table's unit is."""
    stated = _lengths(table, column).unit if (column := outage_column(table)) else None
    return "hours" if times.dated or known_unit(stated or times.unit or "") else None


def outage_lengths(table: SourceTable, times: Times, restored: np.ndarray | None) -> np.ndarray | None:
    """Return how long each row kept its system down, whether or not that is taken out of its age."""
    if restored is not None:
        lengths, unit = restored - times.values, "seconds" if times.dated else times.unit
    elif column := outage_column(table):
        lengths, unit = _lengths(table, column)
    else:
        return None
    unit = known_unit(unit or times.unit or "")
    return np.where(lengths >= 0, lengths, np.nan) * (SECONDS_IN[unit] / SECONDS_IN["hours"] if unit else 1.0)


def _restored(table: SourceTable, column: str, began: np.ndarray, times: Times) -> np.ndarray:
    header = table.header(column)
    what = f"{header} in {table.source}"
    if not times.dated:
        return times.converted(*read_durations(table, column), what)
    if table.text(column).any() and not holds_days(table, column):
        raise InputError(f"{what} has no dates. If it tells how long, give {option('columns', {'downtime': header})}.")
    back = dates_in(table, column, times.date_order, table.column_for("time_restored"))
    # A bare date does not say at what time of that day.
    return np.where((back % DAY == 0) & (back // DAY == began // DAY), began, back)


def _lengths(table: SourceTable, column: str) -> Durations:
    """Read a column of durations, whose unit may also be a word of its header, as in `DownHours`."""
    lengths, unit = read_durations(table, column)
    words = re.findall(r"[A-Z]?[a-z]{2,}|[A-Z]{2,}|\b[Hh]\b", table.header(column))
    return Durations(lengths, unit or next(filter(None, map(known_unit, words)), None))


def _downtime(table: SourceTable, column: str, times: Times, options: Options) -> np.ndarray:
    (lengths, unit), header = _lengths(table, column), table.header(column)
    if unit is None and times.dated and options.time_unit is None and np.isfinite(lengths).any():
        raise InputError(
            f"{header} in {table.source} has no unit, and could be in hours or in days. Put it in the header, as in "
            f"{header} (h), or give {option('time_unit')}, which then also counts the ages."
        )
    return times.converted(lengths, unit, f"{header} in {table.source}")


def _refuse_contradictions(table: SourceTable, column: str, began: np.ndarray, back: np.ndarray, times: Times) -> None:
    """Refuse rows whose downtime and time of restoring disagree by more than rounding."""
    is_restored = table.roles[column] == "restored"
    for other in free_columns(table, (), _DOWNTIME if is_restored else _RESTORED)[:1]:
        if holds_dates(table, other) == is_restored or not (is_restored or table.text(other).any()):
            return
        dates, spans = (column, other) if is_restored else (other, column)
        lengths, unit = _lengths(table, spans)
        if not (unit := known_unit(unit or "")):
            return
        restored = back if is_restored else _restored(table, dates, began, times)
        # A bare date may stand for any time of that day.
        coarse = np.where((restored % DAY == 0) | (restored == began) | (began % DAY == 0), DAY, times.resolution)
        slack = coarse + SECONDS_IN[unit] * np.where(lengths % 1 == 0, 1, 0.1) + 0.05 * (restored - began)
        table.refuse(
            np.abs(restored - began - lengths * SECONDS_IN[unit]) > slack,
            f"{table.header(spans)} is not the time until {table.header(dates)}",
            f"Correct one; or say which holds, with {option('columns', {'restored': table.header(dates)})} or "
            f"{option('columns', {'downtime': table.header(spans)})}.",
        )


class StoppedClock(NamedTuple):
    """Events on a clock that stops while their system is down; each system's downtime; and which came while down."""

    events: Events
    downtime: np.ndarray
    while_down: np.ndarray


def without_downtime(events: Events, restored: np.ndarray, systems: int, dated: bool) -> StoppedClock:
    """Take each system's outages out of its times. `restored` is by row. Outages that overlap count once."""
    order = np.lexsort((events.time, events.system))
    system, time, acts = events.system[order], events.time[order], events.code[order] >= FAILURE
    back = np.where(acts, np.fmax(restored[events.row[order]], time), time)
    down_until, continues = np.roll(pd.Series(back).groupby(system).cummax().to_numpy(), 1), ~changes(system)
    down = continues * (np.minimum(down_until, time) - np.roll(time, 1))
    stopped = np.empty(len(events))
    stopped[order] = time - pd.Series(down).groupby(system).cumsum().to_numpy()
    while_down = np.zeros(len(events), dtype=bool)
    while_down[order] = continues & (time < down_until)
    stopped = np.round(stopped, 3) if dated else as_typed(stopped)[0]
    return StoppedClock(replace(events, time=stopped), np.bincount(system, weights=down, minlength=systems), while_down)
