"""The rows of a history, checked one by one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._text import listing
from bayesrel.data._headers import plain_word
from bayesrel.data._table import Table

# Event codes. The kinds of PM count up from 1. No history keeps an INSTALLED row.
INSTALLED, START, END, FAILURE = -3, -2, -1, 0

SYSTEM_WORDS = (
    *(
        f"{word}{suffix}"
        for word in ("system", "asset", "unit", "equipment", "machine")
        for suffix in ("", "_id", "_name")
    ),
    *("tag", "serial", "serial_number", "systeme", "equipement", "materiel", "appareil", "unite", "repere"),
)
COLUMNS = {
    "system": SYSTEM_WORDS,
    "time": ("age", "temps", "operating_time", "operating_hours", "failure_time", "event_time", "cumulative_time"),
    "date": ("datetime", "date_time", "timestamp", "event_date", "failure_date", "horodatage", "date_de_panne"),
    "gap": ("time_between_failures", "tbf", "interarrival", "intervalle", "temps_entre_pannes"),
    "event": ("event_type", "evenement", "type_d'evenement", "intervention", "type_d'intervention"),
    "installed": ("install_date", "installation_date", "date_installed", "mise_en_service", "date_de_mise_en_service"),
    "earlier_failures": ("pannes_anterieures",),
}

DROP, EVERY_OTHER = "drop", "*"
_MOST_NAMED = 12
_CODES = {"installed": INSTALLED, "start": START, "end": END, "failure": FAILURE}
_FAULTS = ("failure", "fail", "failed", "fault", "breakdown", "defaillance", "panne", "avarie")
_REPAIRS = ("repair", "cm", "corrective", "corrective-maintenance", "reparation", "correctif", "maintenance-corrective")
_WORDS = {
    "failure": (*_FAULTS, *_REPAIRS),
    "pm": (
        "preventive",
        "preventative",
        "preventive-maintenance",
        "preventif",
        "maintenance-preventive",
        "mp",
        "entretien",
    ),
    "pm-overhaul": ("overhaul", "revision"),
    "end": ("end", "censored", "censor", "suspension", "suspended", "end-of-observation", "censure", "censuree", "fin"),
    "start": ("start", "debut"),
    "installed": (
        "installed",
        "install",
        "installation",
        "commissioned",
        "commissioning",
        "installe",
        "mise-en-service",
    ),
}
_EVENTS = {word: event for event, words in _WORDS.items() for word in words}


@dataclass(frozen=True)
class Events:
    """Parallel arrays, an entry an event. `row` is its position in the table, for messages."""

    system: np.ndarray
    time: np.ndarray
    code: np.ndarray
    earlier_failures: np.ndarray
    row: np.ndarray

    def take(self, chosen: np.ndarray) -> Self:
        return replace(self, **{name: values[chosen] for name, values in vars(self).items()})


def event_key(word: object) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", plain_word(str(word)).replace("_", "-").replace("\u2212", "-"))


def event_word(written: object) -> str | None:
    """The standard word for an event, if it is known."""
    word = event_key(written)
    return word if word == "pm" or (word.startswith("pm-") and word[3:]) else _EVENTS.get(word)


def checked_mapping(events: Mapping[object, str] | None) -> dict[str, str]:
    if events is not None and not isinstance(events, Mapping):
        raise InputError("events must be a dict of events by code, as in {1: 'failure', 0: 'end'}.")
    mapping = {}
    for code, meaning in (events or {}).items():
        if not (event := DROP if event_key(meaning) == DROP else event_word(meaning)):
            raise InputError(
                f"--event {code}={meaning}: write CODE=EVENT, with failure, pm, pm-NAME, start, end, installed or drop."
            )
        mapping[event_key(code)] = event
    return mapping


def with_standard_events(table: Table, mapping: Mapping[str, str]) -> Table:
    """The table with the standard word for each event, and without the rows that are mapped to `drop`."""
    if "event" not in table:
        if mapping:
            raise InputError(f"--event: {table.source} has no event column. Give --column event=HEADER.")
        return table
    which, written = pd.factorize(table.text("event"))
    keys = [event_key(word) for word in written]
    words = [
        mapping.get(key) or event_word(key) or (key == DROP) * DROP or mapping.get(EVERY_OTHER if key else "") or ""
        for key in keys
    ]
    unmapped = set(keys) - mapping.keys()
    if (faults := unmapped & set(_FAULTS)) and (repairs := unmapped & {"repair", "reparation"}):
        raise InputError(
            f"{table.source} has both {min(faults)} and {min(repairs)} rows, which may count each failure twice. "
            f"Give --event {min(repairs)}=drop, or --event {min(repairs)}=failure."
        )
    known = {key for key in keys if mapping.get(key) or event_word(key)}
    labels = [
        f"{word!r}" + _if_shifted(table, which == at, known)
        if len(written) < 100 and keys[at] not in known
        else repr(word)
        for at, word in enumerate(written)
    ]
    _refuse_unknown(table, which, {at: (written[at], labels[at]) for at, word in enumerate(words) if not word})
    for key in mapping.keys() - {*keys, EVERY_OTHER}:
        table = table.noting(f"--event: no row of {table.source} has the event {key!r}.")
    table = replace(table, cells=table.cells.assign(event=np.array(words, dtype=object)[which]))
    dropped = [at for at, word in enumerate(words) if word == DROP]
    for group in [*([at] for at in dropped[:_MOST_NAMED]), dropped[_MOST_NAMED:]]:
        rows = np.isin(which, group)
        table, which = table.without(rows, f"event {listing(labels[at] for at in group)}"), which[~rows]
    return table


def _if_shifted(table: Table, rows: np.ndarray, known: set[str]) -> str:
    """A stray separator moves a row's event into the next column."""
    found = any(
        event_key(cell) in known and not event_key(cell).isdigit() for cell in table.cells.iloc[int(rows.argmax())]
    )
    return ", in a row whose cells look shifted" * (found and int(rows.sum()) < _MOST_NAMED)


def _refuse_unknown(table: Table, which: np.ndarray, unknown: dict[int, tuple[str, str]]) -> None:
    remedy = "Write failure, pm, pm-NAME, start, end or installed; or give --event CODE=EVENT, or --event CODE=drop."
    for at, (word, _) in unknown.items():
        if event_key(word).lstrip("-").isdigit() or event_key(word) in ("true", "false"):
            raise table.error(
                int((which == at).argmax()),
                f"unknown event {word!r}. Tools disagree on what a bare code means, so say what each is, as in "
                "--event 1=failure --event 0=end.",
            )
    named = list(unknown.items())[:_MOST_NAMED]
    others = [f"{label} ({table.row_word} {table.cells.index[(which == at).argmax()]})" for at, (_, label) in named[1:]]
    for at, (word, label) in named:
        rows = which == at if len(unknown) <= _MOST_NAMED else np.isin(which, list(unknown))
        problem = f"unknown event {label}" if word else "the event is missing"
        table.refuse(rows, problem, remedy + f" Also unknown: {listing(others)}." * bool(others))


def read_codes(table: Table) -> tuple[np.ndarray, tuple[str, ...]]:
    """From standard words: each row's event code, and the names of the kinds of PM."""
    if "event" not in table:
        return np.full(len(table), FAILURE), ()
    which, words = pd.factorize(table.cells["event"])
    kinds = sorted(set(words) - _CODES.keys())
    codes = _CODES | {kind: code for code, kind in enumerate(kinds, start=1)}
    return np.array([codes[word] for word in words])[which], tuple(kinds)


def read_earlier_failures(table: Table, codes: np.ndarray) -> np.ndarray:
    """The count on each `start` row, -1 where there is none."""
    if "earlier_failures" not in table:
        return np.full(len(table), -1)
    counts = table.numbers("earlier_failures")
    given = ~np.isnan(counts)
    if (misplaced := given & (codes != START)).any():
        raise table.error(int(misplaced.argmax()), "earlier_failures belongs on a start row. Leave it empty here.")
    if (invalid := given & ((counts < 0) | (counts > 1e9) | (counts != np.round(counts)))).any():
        raise table.error(int(invalid.argmax()), "earlier_failures is not a count. Give 0, 1, 2 and so on.")
    return np.where(given, counts, -1).astype(np.int64)
