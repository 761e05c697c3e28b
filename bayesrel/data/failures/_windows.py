"""Putting events in order, and into unbroken spells of observation."""

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning
from bayesrel.data._table import Table
from bayesrel.data.failures._events import END, FAILURE, START, Events, no_events


def changes(*columns: np.ndarray) -> np.ndarray:
    """Mark the first row, and each in which any column differs from the row before."""
    changed = np.ones(len(columns[0]), dtype=bool)
    changed[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return changed


def window_openings(events: Events) -> np.ndarray:
    """Mark the first row of each window."""
    return changes(events.system) | (events.code == START)


def in_order(events: Events, table: Table) -> Events:
    """Sort by system and time, and check that starts and ends alternate.

    At one time the order is failures, PM, end; a start comes first unless it resumes from that end.
    """
    events = events.in_time_order()
    moment = np.cumsum(changes(events.system, events.time)) - 1
    ends_now = np.bincount(moment, weights=events.code == END)[moment] > 0
    first_moment = moment[changes(events.system)][events.system] == moment
    rank = np.select(
        [(events.code == START) & ends_now & ~first_moment, events.code == START, events.code == END],
        [4, 0, 3],
        default=np.where(events.code == FAILURE, 1, 2),
    )
    events = events.take(np.argsort(5 * moment + rank, kind="stable"))
    _check_windows(events, table)
    return events


def maybe_gaps(events: Events, table: Table) -> list[DataWarning]:
    """Warn if failure times go both up and down, as they may then be the times between failures."""
    failures = events.take(events.code == FAILURE)
    failures = failures.take(np.argsort(failures.system, kind="stable"))
    steps = np.diff(failures.time) * (np.diff(failures.system) == 0)
    if not ((steps < 0).any() and (steps > 0).any()):
        return []
    place = table.place(failures.row[(steps < 0).argmax() + 1])
    message = f"Sorted the failures by time ({place}, is out of order). If these are gaps, name the column gap."
    return [DataWarning(message, "unsorted-times")]


def _check_windows(events: Events, table: Table) -> None:
    continues = ~changes(events.system)
    after_end = continues & (np.roll(events.code, 1) == END)
    starts = events.code == START
    if (late := after_end & ~starts).any():
        at = int(late.argmax())
        raise table.error(
            events.row[at],
            f"this row, at time {events.time[at]:g}, comes after its system's end at {events.time[at - 1]:g}. "
            "Correct the time, move the end, or add a start row where observation resumed.",
        )
    if (unclosed := continues & starts & ~after_end).any():
        at = int(unclosed.argmax())
        raise table.error(
            events.row[at],
            f"this start, at time {events.time[at]:g}, follows a row at {events.time[at - 1]:g} with no end "
            "between them. Correct the time, or add an end row where observation stopped.",
        )
    if (counted_twice := continues & (events.earlier_failures >= 0)).any():
        raise table.error(
            events.row[counted_twice.argmax()],
            "earlier_failures is only for the start row that opens a system's record. Leave it empty here.",
        )
    if (impossible := (events.time == 0) & (events.earlier_failures > 0)).any():
        raise table.error(
            events.row[impossible.argmax()],
            "a system of age zero has no earlier failures. Give its age when observation began.",
        )


def without_unwatched_pm(events: Events) -> tuple[Events, Events]:
    """Set apart each PM that comes before a window opens, with nothing but PM since its system was last watched."""
    if not ((events.code > FAILURE).any() and (events.code == START).any()):
        return events, no_events()
    # At one time, a PM belongs to the window that opens or closes then.
    rank = np.select([events.code == START, events.code == END], [0, 2], default=1)
    order = np.lexsort((rank, events.time, events.system))
    system, code = events.system[order], events.code[order]
    others = pd.Series(np.where(code > FAILURE, np.nan, code)).groupby(system)
    unwatched = np.zeros(len(events), dtype=bool)
    unwatched[order] = (code > FAILURE) & (others.bfill() == START) & (others.ffill().fillna(END) == END)
    return events.take(~unwatched), events.take(order[unwatched[order]])
