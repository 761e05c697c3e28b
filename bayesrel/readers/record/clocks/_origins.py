"""Where each system's record begins and ends, and so the age at each event."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import counted, listing
from bayesrel.data._calendar import DAY
from bayesrel.data._table import Table
from bayesrel.data.failures._events import END, FAILURE, FILTERED, INSTALLED, NO_FAILURE, START, Events
from bayesrel.readers.record._notes import Notes


class Aged(NamedTuple):
    """Events by age; and for each system, the time of its age zero, and whether that is only where its record opens."""

    events: Events
    origins: np.ndarray
    has_unknown_age: np.ndarray


def has(events: Events, chosen: np.ndarray, systems: int) -> np.ndarray:
    """Tell, for each system, whether any of its events is among the chosen."""
    return np.bincount(events.system[chosen], minlength=systems) > 0


def with_marks_from(events: Events, code: int, system: np.ndarray, times: np.ndarray) -> Events:
    """Add a mark for each different time that a row gives its system, unless an event says the same."""
    row = np.flatnonzero(np.isfinite(times) & (system >= 0))
    of_code = events.take(events.code == code)
    marks = pd.DataFrame({"system": np.r_[of_code.system, system[row]], "time": np.r_[of_code.time, times[row]]})
    row = row[~marks.duplicated().to_numpy()[len(of_code) :]]
    return events.with_marks(code, system[row], times[row], row)


def with_entries(events: Events, table: Table, entry: np.ndarray, row: np.ndarray, dated: bool) -> Events:
    """Add a start for each system that has an entry, unless it was then new."""
    early = (events.time < entry[events.system]) & np.isin(events.code, (END, FAILURE))
    table.refuse_rows(events.row[early], "this row is before its system's entry", "Correct one of the two.")
    said = has(events, np.isin(events.code, (START, INSTALLED)) & (events.time == entry[events.system]), len(entry))
    systems = np.flatnonzero(np.isfinite(entry) & ~said & (dated | (entry > 0)))
    return events.with_marks(START, systems, entry[systems], row[systems])


def with_entry_ages(events: Events, table: Table, ages: np.ndarray, row: np.ndarray, opens: float | None) -> Events:
    """Use an age at entry to date the start from the installation, or the installation from the start."""
    installed = events.extreme(np.fmin, len(ages), events.code == INSTALLED)
    began = events.extreme(np.fmin, len(ages), events.code == START)
    began = began if opens is None else np.where(np.isnan(began), opens, began)
    systems = np.flatnonzero(np.isfinite(ages) & np.isnan(installed))
    if np.isnan(began[systems]).any():
        raise table.error(
            row[systems[np.isnan(began[systems]).argmax()]],
            f"an age at entry needs the date on which watching began. Give it with {option('observed_from')}.",
        )
    events = with_entries(events, table, installed + ages, row, True)
    return events.with_marks(INSTALLED, systems, (began - ages)[systems], row[systems])


def with_ends_of_flags(events: Events, systems: int) -> Events:
    """End a system's record at its last row, if that says only that nothing failed."""
    if not (idle := events.code == NO_FAILURE).any():
        return events
    last = idle & (events.time == events.extreme(np.fmax, systems, events.code != FILTERED)[events.system])
    ends = np.flatnonzero(last)[np.unique(events.system[last], return_index=True)[1]]
    code = np.where(idle, FILTERED, events.code)
    code[ends] = END
    return replace(events, code=code)


def is_closed(events: Events, systems: int) -> np.ndarray:
    """Tell, for each system, whether its last event is an end."""
    latest = events.extreme(np.fmax, systems, events.code != FILTERED)
    return has(events, (events.code == END) & (events.time == latest[events.system]), systems)


def through_the_day(events: Events, closes: float) -> tuple[Events, float]:
    """Let an end with only a date last through that day, if other rows have times of day."""
    timed = events.time[events.time % DAY > 0]
    whole_day = (events.code == END) & (events.time % DAY == 0) & np.isin(events.time, np.unique(timed // DAY * DAY))
    return replace(events, time=events.time + DAY * whole_day), closes + DAY * (closes % DAY == 0)


def with_starts(events: Events, table: Table, rows: np.ndarray, opens: float) -> Events:
    """Give a start to each system that has none and was not installed later. `rows` has one for each system."""
    early = events.time < opens
    problem = f"this row is before {option('observed_from')}"
    table.refuse_rows(events.row[early & np.isin(events.code, (END, FAILURE))], problem, "Correct one of the two.")
    begun = (events.code == START) | ((events.code == INSTALLED) & ~early)
    systems = np.flatnonzero(~has(events, begun, len(rows)))
    return events.with_marks(START, systems, opens, rows[systems])


def with_ends(events: Events, rows: np.ndarray, chosen: np.ndarray, closes: float) -> Events:
    """Give an end to each chosen system. `rows` has one for each system."""
    return events.with_marks(END, np.flatnonzero(chosen), closes, rows[chosen])


def with_exposure_of_filtered(events: Events, systems: int, dated: bool) -> Events:
    """Keep a system watched over its filtered rows, of which the first and last may become its start and end."""
    if not (filtered := events.code == FILTERED).any():
        return events
    gone, events = events.take(filtered), events.take(~filtered)
    row = np.zeros(systems, dtype=np.int64)
    row[gone.system] = gone.row
    first, last = gone.extreme(np.fmin, systems), gone.extreme(np.fmax, systems)
    begun = has(events, np.isin(events.code, (START, INSTALLED)), systems)
    opened = np.flatnonzero(dated & np.isfinite(first) & ~begun & ~(events.extreme(np.fmin, systems) <= first))
    events = events.with_marks(START, opened, first[opened], row[opened])
    ended = np.flatnonzero(
        np.isfinite(last) & ~is_closed(events, systems) & ~(events.extreme(np.fmax, systems) >= last)
    )
    return events.with_marks(END, ended, last[ended], row[ended])


def from_origins(events: Events, table: Table, systems: np.ndarray, dated: bool, notes: Notes) -> Aged:
    """Reckon each system's times from its installation; with dates and none, from the opening of its record."""
    installed, count = events.code == INSTALLED, len(systems)
    if (twice := installed & (np.bincount(events.system, weights=installed) > 1)[events.system]).any():
        raise table.error(
            events.row[np.flatnonzero(twice)[-1]],
            "this system is installed twice. If it was replaced, write replaced, or rename the new one.",
        )
    origins = events.extreme(np.fmin, count) if dated else np.zeros(count)
    origins[events.system[installed]] = events.time[installed]
    ages = events.time - origins[events.system]
    table.refuse_rows(events.row[ages < 0], "this row is before its system was installed", "Correct one of the two.")

    unknown = dated & ~has(events, installed, count)
    started = has(events, (events.code == START) & (ages == 0), count)
    # A failure that is the first thing seen of a system tells when watching began, and nothing of how long it lasted.
    candidates = np.flatnonzero((unknown & ~started)[events.system] & (ages == 0) & (events.code == FAILURE))
    opening = candidates[np.unique(events.system[candidates], return_index=True)[1]]
    code = events.code.copy()
    code[opening] = START
    # A system with nothing but its installation keeps a window of no length.
    alone = installed & (np.bincount(events.system) == 1)[events.system]
    code[alone] = START
    if unknown.any():
        notes.remarks.append(f"Of unknown age, as nothing dates the installation: {listing(systems[unknown])}.")
    if len(opening):
        notes.remarks.append(
            f"Not counted, since it opens its system's record: {counted(len(opening), 'failure')} (first at "
            f"{table.place(events.row[opening].min())}). An earlier {option('observed_from')} counts it."
        )
    if alone.any():
        message = (
            f"{listing(systems[events.system[alone]])}: installed, but with no later row, so no time counts. "
            f"Add end rows, or {option('observed_to')}."
        )
        notes.warn("installed-only", message)
    return Aged(replace(events, time=ages, code=code).take(code != INSTALLED), origins, unknown)
