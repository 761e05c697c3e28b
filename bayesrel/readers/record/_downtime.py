"""Time spent down, which is not age."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._calendar import DAY, known_unit
from bayesrel.data._events import FAILURE, Events
from bayesrel.data._resolution import as_typed
from bayesrel.data._windows import changes
from bayesrel.data._words import header_word
from bayesrel.readers._dates import given_dates, holds_dates, holds_serial_days
from bayesrel.readers._durations import read_durations
from bayesrel.readers._times import Times, date_order_of, time_column
from bayesrel.readers.record._roles import METERS
from bayesrel.readers.tables._source_table import SourceTable

_STOPS_WHEN_DOWN = rf"{METERS}|operating_\w+|up_?time|ttf|time_to_failure|hours_run"


def back_in_service(table: SourceTable, times: Times, codes: np.ndarray) -> tuple[np.ndarray | None, list[DataWarning]]:
    """For each failure and PM, the time at which its system ran again; NaN where none is given."""
    restored, downtime, acts = table.column_for("restored"), table.column_for("downtime"), codes >= FAILURE
    if restored and downtime:
        raise InputError(f"{option('columns')}: restored and downtime both say how long a system was down. Keep one.")
    if not (column := restored or downtime):
        return None, []
    if not times.dated and re.fullmatch(_STOPS_WHEN_DOWN, header_word(ages := table.header(time_column(table)))):
        message = (
            f"Did not take {table.header(column)} out of {ages} in {table.source}, which already stops while a system "
            "is down. If it does not, head it time."
        )
        return None, [DataWarning(message, "downtime-not-needed")]
    table.take(acts).refuse_faults(column)
    actions, header, began, notes = table.take(acts), table.header(column), times.values[acts], []
    what = f"{header} in {table.source}"
    if restored and times.dated:
        if actions.text(column).any() and not (
            holds_dates(actions, column, expected=True) or holds_serial_days(actions, column)
        ):
            raise InputError(
                f"{what} has no dates. If it tells how long, give {option('columns', {'downtime': header})}."
            )
        back = given_dates(
            actions, column, date_order_of(table, column, times.date_order), table.column_for("time_restored")
        )
        # A bare date does not say at what time of that day.
        back = np.where((back % DAY == 0) & (back // DAY == began // DAY), began, back)
    else:
        lengths, unit = read_durations(actions, column)
        unit = unit or next(
            filter(None, map(known_unit, re.findall(r"[A-Z]?[a-z]{2,}|[A-Z]{2,}|\b[Hh]\b", header))), None
        )
        back = times.converted(lengths, unit, what) + (0 if restored else began)
        if unit is None and times.dated:
            message = (
                f"Took {what} to be in {times.unit}. If it is not, put its unit in the header, as in {header} (h)."
            )
            notes.append(DataWarning(message, "downtime-unit-assumed"))
    actions.refuse(back < began, f"{header} has the system back in service before it stopped", "Correct the row.")
    if (untold := np.isnan(back) & (codes[acts] == FAILURE)).any():
        message = (
            f"Took {counted(int(untold.sum()), 'failure')} with no {what} to have cost no time: "
            f"{actions.lines(untold)}."
        )
        notes.append(DataWarning(message, "downtime-missing"))
    found = np.full(len(table), np.nan)
    found[acts] = back
    return found, notes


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
