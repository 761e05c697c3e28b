"""From dates to ages."""

from dataclasses import dataclass, replace

import numpy as np

from bayesrel._errors import InputError
from bayesrel._text import choices, counted, listing
from bayesrel.data._dates import DAY, read_moments
from bayesrel.data._events import END, FAILURE, INSTALLED, START, Events
from bayesrel.data._headers import plain_word
from bayesrel.data._table import Table

SECONDS_IN = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": 365.25 / 12 * DAY,
    "years": 365.25 * DAY,
}
_OTHER_WORDS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "heures": "hours", "jours": "days"}
_OTHER_WORDS |= {
    "hr": "hours",
    "hrs": "hours",
    "j": "days",
    "semaines": "weeks",
    "mois": "months",
    "ans": "years",
    "annees": "years",
}


@dataclass(frozen=True, eq=False)
class Calendar:
    """For each system, the date of its age zero, in seconds since 1970."""

    unit: str
    origins: np.ndarray

    def moments(self, systems: np.ndarray, ages: np.ndarray) -> np.ndarray:
        return np.asarray(self.origins[systems] + ages * SECONDS_IN[self.unit])


def known_unit(written: str) -> str | None:
    word = plain_word(written)
    unit = _OTHER_WORDS.get(word, word.removesuffix("s") + "s")
    return unit if unit in SECONDS_IN else None


def calendar_unit(given: str | None) -> str:
    if not (unit := known_unit(str(given or "days"))):
        raise InputError(f"--time-unit is {given!r}, and the table has dates. {choices(str(given), SECONDS_IN)}")
    return unit


def date_resolution(moments: np.ndarray) -> float:
    """In seconds: a day, unless the record has times of day."""
    return next((step for step in (DAY, 3600.0, 60.0, 1.0) if not (moments % step).any()), 1e-3)


def with_installations(events: Events, table: Table, order: str | None) -> Events:
    """An installed row for each system that has a date in the column of that name."""
    given = np.flatnonzero(table.text("installed") != "")
    if not len(given):
        return events
    moments = read_moments(replace(table, cells=table.cells.iloc[given]), "installed", order)[0]
    distinct = np.unique(np.column_stack([events.system[given], moments]), axis=0, return_index=True)[1]
    return _joined(events, events.take(given[distinct]), INSTALLED, moments[distinct])


def with_limits(events: Events, table: Table, opens: float | None, closes: float | None) -> Events:
    """Give a start row to each system that has none and was not installed later, and an end row to each without one."""
    if opens is not None:
        early = (events.time < opens) & (events.code >= END)
        _refuse(table, events, early, "this row is before --observed-from", "Correct one of the two.")
        begun = (events.code == START) | ((events.code == INSTALLED) & (events.time >= opens))
        events = _added(events, begun, START, opens)
    if closes is not None:
        _refuse(table, events, events.time > closes, "this row is after --observed-to", "Correct one of the two.")
        latest = np.full(events.system.max() + 1, -np.inf)
        np.maximum.at(latest, events.system, events.time)
        events = _added(events, (events.code == END) & (events.time == latest[events.system]), END, closes)
    return events


def _refuse(table: Table, events: Events, bad: np.ndarray, problem: str, remedy: str) -> None:
    table.refuse(np.isin(np.arange(len(table)), events.row[bad]), problem, remedy)


def _added(events: Events, exempt: np.ndarray, code: int, time: float) -> Events:
    systems, first = np.unique(events.system, return_index=True)
    return _joined(events, events.take(first[~np.isin(systems, events.system[exempt])]), code, time)


def _joined(events: Events, rows: Events, code: int, time: np.ndarray | float) -> Events:
    count = len(rows.time)
    more = replace(rows, time=np.full(count, time), code=np.full(count, code), earlier_failures=np.full(count, -1))
    return Events(*map(np.concatenate, zip(vars(events).values(), vars(more).values(), strict=True)))


def from_origins(
    events: Events, table: Table, systems: tuple[str, ...], dated: bool
) -> tuple[Events, np.ndarray, list[str]]:
    """Reckon each system's times from its installed row; with dates and no such row, from its first row."""
    installed = events.code == INSTALLED
    if (twice := installed & (np.bincount(events.system, weights=installed) > 1)[events.system]).any():
        raise table.error(
            events.row[np.flatnonzero(twice)[-1]],
            "this system is installed twice. If it was replaced, write pm-replacement, or rename the new one.",
        )
    first = np.full(len(systems), np.inf)
    np.minimum.at(first, events.system, events.time)
    origins = first.copy() if dated else np.zeros(len(systems))
    origins[events.system[installed]] = events.time[installed]
    ages = events.time - origins[events.system]
    _refuse(table, events, ages < 0, "this row is before its system was installed", "Correct one of the two.")

    unknown = dated & (np.bincount(events.system, weights=installed) == 0)
    started = np.bincount(events.system, weights=(events.code == START) & (ages == 0)) > 0
    # A failure that is the first thing seen of a system tells when watching began, and nothing of how long it lasted.
    candidates = np.flatnonzero((unknown & ~started)[events.system] & (ages == 0) & (events.code == FAILURE))
    opening = candidates[np.unique(events.system[candidates], return_index=True)[1]]
    code = events.code.copy()
    code[opening] = START
    # A system with nothing but its installation keeps a window of no length.
    alone = installed & (np.bincount(events.system) == 1)[events.system]
    code[alone] = START
    notes = _assumptions(table, np.array(systems, dtype=object)[unknown], len(opening))
    if alone.any():
        names = listing(systems[system] for system in events.system[alone])
        notes.append(f"{names}: installed, but with no later row, so no time counts. Add end rows, or --observed-to.")
    return replace(events, time=ages, code=code).take(code != INSTALLED), origins, notes


def _assumptions(table: Table, unknown: np.ndarray, opening: int) -> list[str]:
    if not len(unknown):
        return []
    note = (
        f"{table.source} has no installed row for {listing(unknown)}, so the age is unknown. Ages are counted from "
        "each system's first row, as if it were new then. If not, give --start unknown-age or --start stationary."
    )
    if opening:
        note += (
            f" That first row is a failure for {counted(opening, 'system')}: it opens the record, and is not counted "
            "as a failure. To count it, give --observed-from DATE."
        )
    return [note]
