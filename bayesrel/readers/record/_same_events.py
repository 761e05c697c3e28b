"""Entries that are one event: failures minutes apart or within one outage, and a PM that is listed twice."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._calendar import DAY, SECONDS_IN, known_unit
from bayesrel.data._table import Table
from bayesrel.data.failures._events import FAILURE, Events
from bayesrel.data.failures._ties import followers
from bayesrel.data.failures._windows import changes
from bayesrel.readers._durations import duration_of
from bayesrel.readers._times import Times
from bayesrel.readers.record._notes import Notes

_HOUR, _WEEK = SECONDS_IN["hours"], SECONDS_IN["weeks"]


def same_failures(
    events: Events, modes: np.ndarray, while_down: np.ndarray, times: Times, merge_within: float | str | None
) -> np.ndarray:
    """Tell which failures are further entries of the one before, of the same system and mode.

    Parameters
    ----------
    modes, while_down
        For each event: a number for its failure mode, and whether it came within an earlier outage.
    """
    by_mode = replace(events, system=events.system * (modes.max(initial=0) + 1) + modes)
    within = _usual_span(events, times) if merge_within is None else _given_span(merge_within, times)
    is_same = np.zeros(len(events), dtype=bool)
    if within:
        is_same[followers(by_mode, within)] = True
    if merge_within is None:
        # A count stands for so many failures, and a bare date does not say that they came together.
        is_same &= np.bincount(events.row)[events.row] == 1
        is_same &= (events.time % DAY > 0) | (not times.dated)
    if merge_within is None or within:
        tied = followers(by_mode, 0.0)
        is_same[tied] |= while_down[tied]
    return is_same


def _usual_span(events: Events, times: Times) -> float:
    """Return an hour on the record's scale, if its times can show minutes and its gaps are a week or more; else 0."""
    unit = "seconds" if times.dated else known_unit(times.written_in or times.unit or "")
    if unit is None or times.resolution * SECONDS_IN[unit] >= (DAY if times.dated else _HOUR):
        return 0.0
    hour, failures = _HOUR / SECONDS_IN[unit], events.take(events.code == FAILURE)
    failures = failures.take(np.lexsort((failures.time, failures.system)))
    gaps = np.diff(failures.time)[np.diff(failures.system) == 0]
    if not len(gaps := gaps[gaps > hour]):
        systems = int(events.system.max()) + 1
        gaps = events.extreme(np.fmax, systems) - (events.extreme(np.fmin, systems) if times.dated else 0.0)
    return hour if np.median(gaps) * SECONDS_IN[unit] >= _WEEK else 0.0


def _given_span(given: float | str, times: Times) -> float:
    length, unit = duration_of(given)
    if not 0 <= length < np.inf:
        raise InputError(
            f"{option('merge_within')} is {given!r}. Give a duration in the time unit, or one such as 30min."
        )
    if unit and not (times.dated or times.unit):
        raise InputError(
            f"{option('merge_within')} is in {unit}, but the ages have no unit. Give a plain number, or "
            f"{option('time_unit')}."
        )
    if unit is None:
        return length * times.scale
    return float(times.converted(np.array(length), unit, option("merge_within")))


def repeated_pm(events: Events) -> np.ndarray:
    """Tell which PMs repeat one of the same system, kind and time: several orders, done in one visit."""
    order, repeats = np.lexsort((events.code, events.time, events.system)), np.zeros(len(events), dtype=bool)
    repeats[order] = ~changes(events.system[order], events.time[order], events.code[order])
    return repeats & (events.code > FAILURE)


def first_entries(events: Events, modes: np.ndarray, is_further: np.ndarray) -> np.ndarray:
    """Return, for each event, the row of the entry that stands for it."""
    order = np.lexsort((is_further, events.time, modes * (events.code == FAILURE), events.code, events.system))
    rows = np.empty(len(events), dtype=np.int64)
    rows[order] = events.row[order][np.maximum.accumulate(np.where(is_further[order], 0, np.arange(len(events))))]
    return rows


def remark_on_merging(events: Events, is_further: np.ndarray, table: Table, notes: Notes) -> None:
    for noun, rows, why in (
        ("failure", events.row[is_further & (events.code == FAILURE)], "just before, or into one outage"),
        ("PM", events.row[is_further & (events.code > FAILURE)], "of the same kind and time"),
    ):
        if len(rows):
            remark = f"Merged {counted(len(rows), noun)} into another {why} (first at {table.place(rows.min())})."
            notes.remarks.append(remark + (f" {option('merge_within', 0)} keeps them all." if noun != "PM" else ""))


def kept_copies(events: Events, table: Table) -> list[DataWarning]:
    """Warn of tied rows that other columns show to be one work order, entered twice. `events` are in order."""
    repeats = ~changes(events.system, events.time, events.code) & (events.code >= FAILURE)
    if not repeats.any() or not set(table.cells) - {"system"} or not table.cells.index.is_unique:
        return []
    tied = events.take(repeats | np.roll(repeats, -1))
    tied = tied.take(np.sort(np.unique(tied.row, return_index=True)[1]))
    rows = table.take(tied.row)
    cells = pd.DataFrame({column: rows.text(column) for column in table.cells})
    cells[0], cells[1] = tied.time, tied.code
    if not (copies := cells.duplicated().to_numpy()).any():
        return []
    message = (
        f"Kept {counted(int(copies.sum()), 'exact repeat')} of a row (first at {rows.place(int(copies.argmax()))})."
    )
    return [DataWarning(f"{message} To drop repeats, give {option('drop_duplicates', True)}.", "repeated-rows")]
