"""What the words and codes in a column of events mean."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import command, option
from bayesrel._text import MOST_LISTED, listing
from bayesrel.data._table import Table
from bayesrel.data._words import plain_word
from bayesrel.data.failures._events import REPLACED, RETIRED, UNKNOWN_AGE
from bayesrel.readers.tables._source_table import SourceTable

DROP, EVERY_OTHER = "drop", "*"
BOUNDARIES = ("installed", "start", "end", RETIRED, UNKNOWN_AGE)
EVENT_WORDS = "failure, pm, pm-NAME, replaced, start, end, installed, retired"
YES, NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")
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
    RETIRED: ("retired", "scrapped", "sold", "decommissioned", "disposed", "written-off", "reforme"),
    REPLACED: ("replaced", "renewed", "remplace"),
    "start": ("start", "debut"),
    UNKNOWN_AGE: (UNKNOWN_AGE,),
    "change": ("change",),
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


def event_key(word: object) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", plain_word(str(word)).replace("_", "-").replace("\u2212", "-"))


def event_word(written: object) -> str | None:
    """Return the standard word for an event, if it is known."""
    word = event_key(written)
    return word if word == "pm" or (word.startswith("pm-") and word[3:]) else _EVENTS.get(word)


def checked_mapping(events: Mapping[object, str] | None) -> dict[str, str]:
    if events is not None and not isinstance(events, Mapping):
        raise InputError("events must be a dict of events by code, as in {1: 'failure', 0: 'end'}.")
    mapping = {}
    for code, meaning in (events or {}).items():
        if not (event := DROP if event_key(meaning) == DROP else event_word(meaning)):
            raise InputError(f"{option('events', {code: meaning})}: the event must be {EVENT_WORDS} or drop.")
        mapping[event_key(code)] = event
    return mapping


def is_bare(code: str) -> bool:
    return event_key(code).lstrip("-").isdigit() or event_key(code) in ("true", "false")


def meaning_of(code: str, mapping: Mapping[str, str]) -> str:
    """Return the standard word, or nothing if the code is unknown."""
    key = event_key(code)
    otherwise = DROP if key == DROP else mapping.get(EVERY_OTHER, "") if key else ""
    return mapping.get(key) or event_word(key) or otherwise


def event_words(table: Table, mapping: Mapping[str, str], event: str | None = None) -> np.ndarray:
    """Return each row's standard word, or nothing where its code is unknown. `event`, if given, is every row's."""
    if event or "event" not in table:
        return np.full(len(table), event or "failure", dtype=object)
    which, codes = table.distinct("event")
    return np.array([meaning_of(code, mapping) for code in codes], dtype=object)[which]


def bare_code_error(table: Table, row: int) -> InputError:
    """Make the error for a code such as 1 or 2, which offers no meaning for it."""
    codes = sorted(code for code in table.distinct("event")[1] if is_bare(code))[:MOST_LISTED]
    return table.error(
        row,
        f"unknown event {table.text('event')[row]!r}. Tools disagree on what a bare code under "
        f"{table.header('event')} means, so say which is a failure and which an end, with "
        f"{option('events', dict.fromkeys(codes, 'EVENT'))}.",
    )


def with_standard_events(
    table: SourceTable, mapping: Mapping[str, str], filtered: np.ndarray, keeps_dropped: bool
) -> SourceTable:
    """Return the table with the standard word for each event.

    Rows that are mapped to `drop` go, or stay as `filtered`.
    """
    which, written = table.distinct("event")
    words = np.array([meaning_of(code, mapping) for code in written], dtype=object)
    filtered = filtered & ~np.isin(words, (*BOUNDARIES, "change", DROP))[which]
    occurring = np.unique(which[~filtered])
    _refuse_faults_beside_repairs(table, {event_key(code) for code in written[occurring]} - mapping.keys())
    known = {event_key(code) for code in written if mapping.get(event_key(code)) or event_word(code)}

    def label(at: int) -> str:
        shifted = (
            len(written) < 100 and event_key(written[at]) not in known and looks_shifted(table, which == at, known)
        )
        return repr(written[at]) + (", in a row whose cells look shifted" if shifted else "")

    _refuse_unknown(
        table, np.where(filtered, -1, which), {at: (written[at], label(at)) for at in occurring if not words[at]}
    )
    dropped = [at for at, word in enumerate(words) if word == DROP]
    groups = [*([at] for at in dropped[:MOST_LISTED]), dropped[MOST_LISTED:]]
    reasons = [f"event {listing(map(label, group))}" for group in groups]
    table = table.assign({"event": np.where(filtered | (words == DROP)[which], "filtered", words[which])})
    for group, reason in zip(groups, reasons, strict=True):
        if (rows := np.isin(which, group)).any():
            without = table.without_unwanted(rows, reason)
            table, which = (replace(without, cells=table.cells), which) if keeps_dropped else (without, which[~rows])
    return table


def _refuse_faults_beside_repairs(table: Table, codes: set[str]) -> None:
    if (faults := codes & set(_FAULTS)) and (repairs := codes & {"repair", "reparation"}):
        drop, keep = (option("events", {min(repairs): event}) for event in (DROP, "failure"))
        raise InputError(
            f"{table.source} has both {min(faults)} and {min(repairs)} rows, which may count each failure twice. "
            f"Give {drop}, or {keep}."
        )


def looks_shifted(table: Table, rows: np.ndarray, codes: set[str]) -> bool:
    """Tell whether a stray separator has moved some rows' event into the next column."""
    found = any(event_key(cell) in codes and not is_bare(cell) for cell in table.cells.iloc[int(rows.argmax())])
    return found and int(rows.sum()) < MOST_LISTED


def _refuse_unknown(table: Table, which: np.ndarray, unknown: dict[int, tuple[str, str]]) -> None:
    for at, (code, _) in unknown.items():
        if is_bare(code):
            raise bare_code_error(table, int((which == at).argmax()))
    remedy = (
        f"Write one of {EVENT_WORDS}; or give {option('events', {'CODE': 'EVENT'})}. "
        f"{command('inspect')} lists the codes."
    )
    named = list(unknown.items())[:MOST_LISTED]
    others = [f"{label} ({table.row_word} {table.cells.index[(which == at).argmax()]})" for at, (_, label) in named[1:]]
    for at, (code, label) in named:
        rows = which == at if len(unknown) <= MOST_LISTED else np.isin(which, list(unknown))
        problem = f"unknown event {label}" if code else "the event is missing"
        table.refuse(rows, problem, remedy + (f" Also unknown: {listing(others)}." if others else ""))


def read_earlier_failures(table: Table, are_starts: np.ndarray) -> np.ndarray:
    """Return the count on each `start` row, -1 where there is none."""
    if "earlier_failures" not in table:
        return np.full(len(table), -1)
    counts = table.numbers("earlier_failures")
    given = ~np.isnan(counts)
    if (misplaced := given & ~are_starts).any():
        raise table.error(int(misplaced.argmax()), "earlier_failures belongs on a start row. Leave it empty here.")
    if (invalid := given & ((counts < 0) | (counts > 1e9) | (counts != np.round(counts)))).any():
        raise table.error(int(invalid.argmax()), "earlier_failures is not a count. Give 0, 1, 2 and so on.")
    return np.where(given, counts, -1).astype(np.int64)
