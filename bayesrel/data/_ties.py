"""Failures recorded at the same moment, which would make some likelihoods infinite."""

from dataclasses import replace

import numpy as np

from bayesrel._errors import DataWarning
from bayesrel._text import counted
from bayesrel.data._events import FAILURE, START, Events
from bayesrel.data._table import Table
from bayesrel.data._windows import changes, window_openings


def merge_ties(events: Events, table: Table) -> tuple[Events, list[DataWarning]]:
    repeated = ~changes(events.system, events.time, events.code) & (events.code == FAILURE)
    if not repeated.any():
        return events, []
    message = (
        f"Merged {counted(int(repeated.sum()), 'failure')} into another at the same time "
        f"(first at {table.place(events.row[repeated.argmax()])})."
    )
    return events.take(~repeated), [DataWarning(message)]


def repeated_pm(events: Events, table: Table) -> list[DataWarning]:
    repeated = ~changes(events.system, events.time, events.code) & (events.code > FAILURE)
    if not repeated.any():
        return []
    place = table.place(events.row[repeated.argmax()])
    return [
        DataWarning(f"The same PM is listed twice at one time, and acts twice ({place}). If it is a copy, drop it.")
    ]


def spread_ties(events: Events, resolution: float, table: Table) -> tuple[Events, list[DataWarning]]:
    """Spread tied failures over the resolution, and move any off the opening of its window."""
    opens = window_openings(events)
    origin = np.where(events.code == START, events.time, 0.0)[opens][np.cumsum(opens) - 1]
    closes = np.roll(opens, -1)
    firsts = np.flatnonzero(changes(events.system, events.time, events.code))
    sizes = np.diff(firsts, append=len(opens))
    failed = events.code[firsts] == FAILURE
    at_origin = failed & (events.time == origin)[firsts]
    tied = failed & (sizes > 1)
    time = events.time.copy()
    for group in np.flatnonzero(at_origin | tied):
        first, size = firsts[group], sizes[group]
        last, moment, order = first + size - 1, events.time[first], np.arange(size)
        if at_origin[group]:
            time[first : last + 1] = moment + resolution / 2 * (order + 1) / size
        elif closes[last] or events.time[last + 1] == moment:
            # Nothing may pass the end, or a PM, at the same time.
            before = origin[first] if opens[first] else time[first - 1]
            time[first : last + 1] = moment - min(resolution, moment - before) * order[::-1] / size
        else:
            time[first : last + 1] = moment + resolution * ((order + 0.5) / size - 0.5)
    for group in np.flatnonzero(at_origin):
        row = firsts[group] + sizes[group]
        while not closes[row - 1] and time[row] < time[row - 1]:
            time[row] = time[row - 1]
            row += 1
    notes = []
    if tied.any():
        notes.append(
            f"Spread {counted(int(sizes[tied].sum()), 'failure')} with tied times over the record's resolution "
            f"of {resolution:g} (first at {table.place(events.row[firsts[tied][0]])}). "
            "To count each tie once, use --ties merge."
        )
    if at_origin.any():
        notes.append(
            f"Moved {counted(int(sizes[at_origin].sum()), 'failure')} at the very start of observation by up to "
            f"{resolution / 2:g} (first at {table.place(events.row[firsts[at_origin][0]])})."
        )
    return replace(events, time=time), [DataWarning(note) for note in notes]
