"""The date up to which a dated record tells, and the silences that show when a system came or went."""

import datetime
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._calendar import DAY, SECONDS_IN, as_date
from bayesrel.data._table import Table
from bayesrel.data.failures._events import END, FAILURE, FILTERED, INSTALLED, START, Events
from bayesrel.readers._dates import far_from_the_rest, refuse_far_dates
from bayesrel.readers.record._notes import Notes
from bayesrel.readers.record.clocks._origins import has

_SILENCE = 15  # failures that a span with no row would have brought
_BY_CHANCE = 1e-4  # that a steady rate puts every failure outside the span
_LONGER_THAN_PAUSES = 3  # real orders come in clusters, so a silence must also far outlast every earlier pause
_MOST_STRAYS, _FEWEST_FOR_FLEET = 3, 3
_LONGEST_LIFE = 60 * SECONDS_IN["years"]


def end_of_today() -> float:
    """Return the last moment that is not in the future, in seconds since 1970."""
    tomorrow = (datetime.date.today() - datetime.date(1970, 1, 1)).days + 1
    return max(tomorrow * DAY - 1, time.time())


def require_past(observed_to: float | None) -> None:
    if observed_to is not None and observed_to > end_of_today():
        raise InputError(
            f"{option('observed_to')} is {as_date(observed_to)}, which has not come yet, so that time would count as "
            "free of failures. Give the date of the export."
        )


def is_beyond_chance(occasions: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Tell whether so many rows could hardly all miss a span that is `ratio` times as long as the one they lie in."""
    return np.asarray(occasions * np.log1p(ratio) > -np.log(_BY_CHANCE))


def is_silence(events: Events, active: np.ndarray, quiet: np.ndarray) -> np.ndarray:
    """Tell for each system whether a span with no row is too long to be chance.

    Parameters
    ----------
    events
        The rows that show each system's own rate.
    active, quiet
        For each system, the time over which those rows came, and the length of the span with none.
    """
    rows = pd.DataFrame({"system": events.system, "time": events.time})[events.code != INSTALLED]
    failures = rows[events.code[events.code != INSTALLED] == FAILURE]
    rows = rows.sort_values("time")
    pauses = rows.groupby("system")["time"].diff().groupby(rows["system"]).max()
    count, occasions = (
        np.bincount(each["system"], minlength=len(active)) for each in (failures, failures.drop_duplicates())
    )
    # Where nothing marks a system's beginning, its first failure only opens the span, and tells nothing of the rate.
    occasions -= ~has(events, np.isin(events.code, (INSTALLED, START)), len(active))
    ratio = np.nan_to_num(np.maximum(quiet, 0) / np.maximum(active, DAY))
    return np.asarray(
        (count * ratio > _SILENCE)
        & is_beyond_chance(occasions, ratio)
        & (quiet > _LONGER_THAN_PAUSES * pauses.reindex(range(len(active))).to_numpy())
    )


def _is_fleet_silent(events: Events, until: float) -> bool:
    """Tell whether the time from the last of these rows to a later moment is a silence of the whole fleet."""
    as_one, last = replace(events, system=np.zeros(len(events), dtype=np.int64)), events.time.max()
    return bool(is_silence(as_one, np.array([last - events.time.min()]), np.array([until - last]))[0])


def latest_date(logged: Events, register_ends: np.ndarray, source: str) -> float:
    """Return the record's latest date that is neither in the future nor a lone row after a silence of the fleet."""
    past = logged.take(logged.time <= end_of_today())
    if not len(past):
        raise InputError(
            f"Every date in {source} is in the future, from {as_date(logged.time.min())} on. Correct the years; if "
            f"day, month and year were mixed up, give {option('date_order')}."
        )
    past = _without_strays(past)
    later = register_ends[(register_ends > past.time.max()) & (register_ends <= end_of_today())]
    # A register that is much newer than the log says nothing of how long the log was kept.
    return float(later.max() if len(later) and not _is_fleet_silent(past, later.max()) else past.time.max())


def _without_strays(events: Events) -> Events:
    """Leave out the last few days, if each has rows of only one system and follows a silence of the whole fleet."""
    day = events.time // DAY
    for first in np.unique(day)[1:][-_MOST_STRAYS:]:
        earlier, later = events.take(day < first), events.take(day >= first)
        pauses = np.diff(np.unique(later.time // DAY) * DAY, prepend=earlier.time.max())
        are_lone = len(set(zip(later.system, later.time // DAY, strict=True))) == len(pauses) and END not in later.code
        if are_lone and _is_fleet_silent(earlier, earlier.time.max() + pauses.min()):
            return earlier
    return events


def without_far_dates(events: Events, table: Table) -> Events:
    """Refuse dates that lie decades from all others, or drop them if filtered out. An installation may be that old."""
    opens, among_all = np.isin(events.code, (INSTALLED, START)), far_from_the_rest(events.time)
    if opens.all():
        return events
    far = np.zeros(len(events), dtype=bool)
    far[~opens] = far_from_the_rest(events.time[~opens])
    usual = events.time[~among_all]
    far |= among_all & (
        (events.time > usual.max() + _LONGEST_LIFE) | (events.time < usual.min() - _LONGEST_LIFE) | (events.time == 0)
    )
    bad = far & (events.code != FILTERED)
    refuse_far_dates(table, events.row[bad], events.time[bad])
    return events.take(~far)


def without_early_strays(events: Events, table: Table, notes: Notes) -> Events:
    """Leave out a fleet's first few rows if they lie alone before a silence, as a slip in the year does.

    Where nothing else says when watching began, such a row would stretch it for every system.
    """
    if len(np.unique(events.system)) < _FEWEST_FOR_FLEET or np.isin(events.code, (INSTALLED, START)).any():
        return events
    first = -_without_strays(replace(events, time=-events.time)).time.max()
    rows, rest = np.unique(events.row[events.time < first]), events.take(events.time >= first)
    if len(rows) and np.isin(events.system, rest.system).all():
        notes.left_out[f"long before {as_date(first)}"] = rows
        message = (
            f"Left out {counted(len(rows), 'row')} long before {as_date(first)}, when the rest of the record begins "
            f"(first at {table.place(rows[0])}). Correct the date; or, if it is right, give {option('observed_from')}."
        )
        notes.warn("rows-before-the-rest", message)
        return rest
    return events


def rows_after(events: Events, as_of: float, is_given: bool, table: Table, notes: Notes) -> np.ndarray:
    """Tell which events come after the as-of date or in the future, and name them. They are planned work or slips."""
    is_late, is_future = events.time > min(as_of, end_of_today()), events.time > end_of_today()
    # An end after the as-of date only says that its system was still running.
    named = is_late & (events.code != FILTERED) & ((events.code != END) | is_future)
    date = as_date(as_of)
    if len(rows := np.unique(events.row[named & is_future])):
        notes.left_out["dated in the future"] = rows
        message = f"Left out {counted(len(rows), 'row')} dated in the future (first at {table.place(rows[0])})."
        notes.warn("future-rows", f"{message} If such work was done, correct its date.")
    if len(rows := np.unique(events.row[named & ~is_future])):
        notes.left_out[f"after {date}"] = rows
        if not is_given or FAILURE in events.code[named & ~is_future]:
            why = f"{option('observed_to')} closes the record" if is_given else "the whole fleet's record falls silent"
            message = (
                f"Left out {counted(len(rows), 'row')} after {date}, when {why} (first at {table.place(rows[0])}). If "
                f"the record was kept beyond that, give {option('observed_to')} its last date."
            )
            notes.warn("rows-after-as-of", message)
    return np.asarray(is_late)


def ended_long_before(ends: np.ndarray, first: float, as_of: float) -> np.ndarray:
    """Tell which ends lie over a year before the as-of date, or over a quarter of a shorter record."""
    return np.asarray(as_of - ends > min(SECONDS_IN["years"], (as_of - first) / 4))
