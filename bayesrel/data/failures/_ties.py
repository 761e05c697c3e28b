"""Failures recorded at the same moment, which would make some likelihoods infinite; or nearly so."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._table import Table
from bayesrel.data.failures._events import FAILURE, START, Events
from bayesrel.data.failures._windows import changes, in_order, window_openings

_ROUNDING = 1e-9


class Untied(NamedTuple):
    events: Events
    merged: int
    warnings: list[DataWarning]


def untied(events: Events, table: Table, resolution: float, ties: str) -> Untied:
    """Return the events in order and checked, with no two failures of a system at one time."""
    if ties not in ("spread", "merge"):
        raise InputError(f"{option('ties')} is {ties!r}. Choose spread or merge.")
    ordered = in_order(events, table)
    kept, merges = _merged_ties(ordered, table) if ties == "merge" else (ordered, [])
    spread, moves = _spread_ties(kept, resolution, table)
    return Untied(spread, len(ordered) - len(kept), [*merges, *moves, *_repeated_pm(spread, table)])


def followers(events: Events, within: float) -> np.ndarray:
    """Return the positions of the failures that come no more than `within` after their system's last one."""
    failures = np.flatnonzero(events.code == FAILURE)
    failures = failures[np.lexsort((events.time[failures], events.system[failures]))]
    close = (np.diff(events.system[failures]) == 0) & (np.diff(events.time[failures]) <= within * (1 + _ROUNDING))
    return failures[1:][close]


def _merged_ties(events: Events, table: Table) -> tuple[Events, list[DataWarning]]:
    """Keep only the first failure of each tie."""
    if not len(merged := followers(events, 0.0)):
        return events, []
    place = table.place(events.row[merged[0]])
    message = f"Merged {counted(len(merged), 'failure')} into another at the same time (first at {place})."
    return events.take(np.delete(np.arange(len(events)), merged)), [DataWarning(message, "failures-merged")]


def _repeated_pm(events: Events, table: Table) -> list[DataWarning]:
    repeated = ~changes(events.system, events.time, events.code) & (events.code > FAILURE)
    if not repeated.any():
        return []
    place = table.place(events.row[repeated.argmax()])
    message = f"The same PM is listed twice at one time, and acts twice ({place}). If it is a copy, drop it."
    return [DataWarning(message, "repeated-pm")]


def _spread_ties(events: Events, resolution: float, table: Table) -> tuple[Events, list[DataWarning]]:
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
            # Neighbours can be nearer than the resolution, once downtime is taken out.
            room = min(
                moment - (origin[first] if opens[first] else events.time[first - 1]), events.time[last + 1] - moment
            )
            width = room if room < resolution * (1 - 1e-6) else resolution
            time[first : last + 1] = moment + width * ((order + 0.5) / size - 0.5)
    for group in np.flatnonzero(at_origin):
        row = firsts[group] + sizes[group]
        while not closes[row - 1] and time[row] < time[row - 1]:
            time[row] = time[row - 1]
            row += 1
    notes = []
    if tied.any():
        message = (
            f"Spread {counted(int(sizes[tied].sum()), 'failure')} with tied times over the record's resolution "
            f"of {resolution:g} (first at {table.place(events.row[firsts[tied][0]])}). "
            f"To count each tie once, use {option('ties', 'merge')}."
        )
        notes.append(DataWarning(message, "ties-spread"))
    if at_origin.any():
        message = (
            f"Moved {counted(int(sizes[at_origin].sum()), 'failure')} at the very start of observation by up to "
            f"{resolution / 2:g} (first at {table.place(events.row[firsts[at_origin][0]])})."
        )
        notes.append(DataWarning(message, "failure-at-start"))
    return replace(events, time=time), notes
