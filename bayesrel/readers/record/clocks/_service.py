"""Which systems are still in service, and when those with no dates of their own came and went."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.data._calendar import as_date
from bayesrel.data._table import Table
from bayesrel.data.failures._events import END, FAILURE, FILTERED, INSTALLED, START, Events
from bayesrel.readers._systems import name_key
from bayesrel.readers.record._notes import Notes
from bayesrel.readers.record.clocks._as_of import ended_long_before, is_silence
from bayesrel.readers.record.clocks._origins import has, is_closed

EVERY_SYSTEM = "*"


def vouched_for(systems: np.ndarray, in_service: str | Sequence[str] | None) -> np.ndarray:
    """Tell which systems the user says are in service."""
    keys, vouched = np.array([*map(name_key, systems)] if in_service else [], dtype=object), set[str]()
    for item in [in_service] if isinstance(in_service, str) else list(map(str, in_service or ())):
        for name in [item] if name_key(item) in keys else item.split(","):
            if name.strip() == EVERY_SYSTEM:
                return np.ones(len(systems), dtype=bool)
            if name_key(name) not in keys:
                known = choices(name, systems) if len(systems) < 50 else "Check its spelling."
                raise InputError(f"{option('in_service')}: the record has no system {name.strip()!r}. {known}")
            vouched.add(name_key(name))
    return np.isin(keys, list(vouched)) if vouched else np.zeros(len(systems), dtype=bool)


def refuse_retired_in_service(systems: np.ndarray, vouched: np.ndarray, retired: np.ndarray) -> None:
    """Refuse to take a system as in service by name when the record says that it was retired."""
    if not vouched.all() and (both := systems[vouched & retired]).size:
        raise InputError(
            f"{option('in_service')} names {listing(both)}, which the record says was retired. Correct the record, or "
            "leave the name out."
        )


def departures(events: Events, last_seen: np.ndarray, as_of: float, still_running: np.ndarray) -> np.ndarray:
    """Tell which systems seem to have left service: they fall silent, or end long before the as-of date.

    Parameters
    ----------
    last_seen
        For each event, its moment, or the end of its outage.
    still_running
        For each system, whether something shows that it had not left.
    """
    count = len(still_running)
    first, last = events.extreme(np.fmin, count), replace(events, time=last_seen).extreme(np.fmax, count)
    # The log may begin long after an installation, so a system's rate is that since the log's first row.
    first = np.fmax(first, events.time[events.code != INSTALLED].min(initial=as_of))
    closed = is_closed(events, count)
    is_open = ~closed & np.isfinite(last)
    silent = is_open & is_silence(events, last - first, as_of - last)
    if (silent == is_open).all():
        # No plant retires all its machines as a log stops. Only those that fell silent before the others have left.
        silent &= is_silence(events, last - first, np.nanmax(last) - last)
    ends = events.extreme(np.fmax, count, events.code == END)
    early = closed & ended_long_before(ends, events.time.min(), as_of)
    return np.asarray((silent | early) & ~still_running)


def name_departures(systems: np.ndarray, has_left: np.ndarray, last_dates: np.ndarray, notes: Notes) -> None:
    """Warn of the systems that are only inferred to have left service."""
    if not (gone := np.flatnonzero(has_left)).size:
        return
    named = listing((f"{systems[at]} ({as_date(last_dates[at])})" for at in gone[:20]), len(gone))
    message = (
        f"Took {named} to have left service, since nothing is recorded of {'it' if len(gone) == 1 else 'them'} for so "
        f"long after. What is out of service counts as evidence, and gets no forecast. For any that still runs, give "
        f"{option('in_service', str(systems[gone[0]]))}."
    )
    notes.warn("left-service", message)


def with_common_opening(events: Events, systems: np.ndarray, first_rows: np.ndarray, notes: Notes) -> Events:
    """Open the record of each system with no installation and no start at the record's first date.

    One that was silent at first enters at its own first row.
    """
    count, is_logged = len(systems), events.code != INSTALLED
    unbegun = ~has(events, np.isin(events.code, (INSTALLED, START)), count)
    if not unbegun.any():
        return events
    opening = events.time[is_logged].min()
    first, last = events.extreme(np.fmin, count), events.extreme(np.fmax, count)
    is_late = unbegun & is_silence(events, last - first, first - opening)
    if is_late.any():
        late = [f"{systems[at]} ({as_date(first[at])})" for at in np.flatnonzero(is_late)]
        notes.remarks.append(f"Silent at first, and so watched only from its first row: {listing(late)}.")
    notes.remarks.append(
        f"Watching opens on {as_date(opening)}, the first date, unless {option('observed_from')} gives another."
    )
    unbegun &= ~is_late
    at_opening = np.flatnonzero(is_logged & (events.time == opening))
    if (events.code[at_opening] == FAILURE).all():
        # The record opens because of this failure, which so tells nothing of how long it took to come.
        unbegun[events.system[at_opening[0]]] = False
    opened = np.flatnonzero(unbegun)
    return events.with_marks(START, opened, opening, first_rows[opened])


def warn_of_open_ends(events: Events, systems: np.ndarray, notes: Notes) -> None:
    """Warn if every one of several records of ages stops at a failure, which is how a missing end looks."""
    count = len(systems)
    latest = events.extreme(np.fmax, count)
    at_failure = events.extreme(np.fmax, count, events.code == FAILURE) == latest
    if count > 1 and (at_failure & ~has(events, np.isin(events.code, (END, FILTERED)), count)).all():
        message = (
            "Every system's record stops at its last failure. If they ran on, failures will seem more frequent than "
            f"they are, and rising: give each an end row, or give {option('register')} or {option('observed_to')}."
        )
        notes.warn("ends-at-failures", message)


def warn_of_far_filtered_end(events: Events, table: Table, notes: Notes) -> None:
    """Warn of a filtered row far beyond all others.

    Such a row keeps its system's exposure, but this one may be a slip.
    """
    last = int(events.time.argmax())
    others = np.delete(events.time, last)
    if events.code[last] != FILTERED or len(others) < 2 or events.time[last] - others.max() <= 3 * np.ptp(others):
        return
    message = (
        f"{table.place(events.row[last])}, is filtered out, but its system counts as watched until then, long after "
        f"every other row. If it was not, give {option('observed_to')}."
    )
    notes.warn("filtered-row-ends-record", message)
