"""What the reader makes of a file, shown before anything is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._results import Result
from bayesrel._writing import FilePath
from bayesrel.data._ledger import Ledger
from bayesrel.data._words import header_word
from bayesrel.data.failures._history import History, other_columns
from bayesrel.readers.record._record import RecordTables, read_record, record_from
from bayesrel.readers.record._sources import open_sources
from bayesrel.readers.record.layouts._layouts import Log
from bayesrel.readers.record.meanings._codes import DROP, NO, YES, event_key, is_bare, looks_shifted, meaning_of
from bayesrel.readers.record.meanings._event_column import likely_event_column
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._reading_file import write_reading_file
from bayesrel.readers.record.meanings._roles import COLUMNS, SIDE_ROLES
from bayesrel.readers.tables._open import Source

# As SAP PM and Maximo are usually set up. Every plant may have its own.
_USUAL_MEANINGS = {
    "failure": ("pm01", "m1", "m2", "em", "bd", "brk", "emergency", "unplanned", "unscheduled"),
    "pm": ("pm02", "pm03", "planned", "scheduled", "service", "pdm"),
    "installed": ("new",),
    DROP: ("paint", "painting", "admin", "training", "meeting", "cancelled", "canceled", "void", "duplicate"),
}
OTHER_WORK = "pm-other"  # it may be maintenance, and the fit finds out what it does
NO_GUESS = "EVENT"
_MOST_CODES = 30


@dataclass(frozen=True)
class UnknownCode:
    """A code in a column of events. `guess` is only a start: nothing is read by it unless it is given."""

    code: str
    column: str
    count: int
    first_place: str
    example: str
    guess: str


@dataclass(frozen=True, repr=False)
class Inspection(Result):
    """What the reader makes of a record. `inspect` makes one.

    Attributes
    ----------
    ledger : Ledger
        What became of every sheet, column and row.
    history : History or None
        The record as understood, if it can be read as it stands.
    unknown_codes : tuple
        Each ``code`` that has no meaning yet, with its ``column``, ``count``, ``first_place``, an ``example`` of its
        rows, and a ``guess``.
    problem : str or None
        Why the record cannot be read.
    warnings : tuple of DataWarning
        What was adjusted or assumed.
    suggested : dict
        The further ``columns`` and ``events`` that would give every code its guessed meaning.
    """

    ledger: Ledger
    history: History | None = None
    unknown_codes: tuple[UnknownCode, ...] = ()
    problem: str | None = None
    warnings: tuple[BayesrelWarning, ...] = ()
    suggested: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    _source: Any = None
    _options: Options = field(default_factory=Options)

    def to_frame(self) -> pd.DataFrame:
        """Return the clean table, which reads back as the same history with no options."""
        if self.history is None:
            raise InputError(str(self.problem))
        frame, unit = self.history.to_frame(), self.history.time_unit
        # Other columns must not find a role when the table is read again.
        taken = {*SIDE_ROLES, *COLUMNS, *(word for words in COLUMNS.values() for word in words)} - {"cost"}
        names = {column: f"original {column}" for column in other_columns(self.history) if header_word(column) in taken}
        names |= {self.history.mode_column: "mode"} if self.history.mode_column else {}
        ages = {"time", "lower", "upper", "entry", "start", "stop", "exposure"} - set(other_columns(self.history))
        return frame.rename(columns=names | {name: f"{name} ({unit})" for name in ages if unit})

    def save_reading(self, path: FilePath) -> None:
        """Write the options that were given as a TOML file, for the `reading` argument."""
        write_reading_file(self._options, self._source, path)


def inspection_of(source: Source, options: Options) -> Inspection:
    sources = open_sources(source, options)
    record = RecordTables(sources, [Log(table) for table in sources.logs], options)
    found = Inspection(record.ledger(), _source=source, _options=options)
    try:
        record = record_from(sources, options)
        found = _with_unknown_codes(replace(found, ledger=record.ledger()), record)
        history = read_record(record)
    except InputError as error:
        notes = (note for table in record.tables for note in table.notes)
        return replace(found, problem=str(error), warnings=tuple(notes))
    if not found.suggested.get("columns"):
        found = replace(found, unknown_codes=(), suggested={})
    return replace(found, ledger=history.ledger, history=history, warnings=history.warnings)


def _with_unknown_codes(found: Inspection, record: RecordTables) -> Inspection:
    codes: dict[str, UnknownCode] = {}
    suggested: dict[str, dict[str, str]] = {}
    for log in [log for log in record.logs if log.layout in ("standard", "spells", "VAM") and not log.event]:
        column = "event" if "event" in log.table else likely_event_column(log.table, record.options)
        if column and column != "event":
            suggested["columns"] = {"event": log.table.header(column)}
        for each in _unknown_codes(log, column, record.options) if column else ():
            earlier = codes.get(event_key(each.code))
            codes[event_key(each.code)] = replace(earlier, count=earlier.count + each.count) if earlier else each
    listed = sorted(codes.values(), key=lambda each: -each.count)
    if listed:
        suggested["events"] = {each.code: each.guess for each in listed[:_MOST_CODES]} | (
            {"*": OTHER_WORK} if listed[_MOST_CODES:] else {}
        )
    return replace(found, unknown_codes=tuple(listed), suggested=suggested)


def _unknown_codes(log: Log, column: str, options: Options) -> list[UnknownCode]:
    table, header = log.table, log.table.header(column)
    for condition in options.conditions:
        table = table.take(~condition.fails(table))
    which, written = table.distinct(column)
    counts, first = np.bincount(which, minlength=len(written)), np.unique(which, return_index=True)[1]
    meanings = [meaning_of(code, log.meanings) for code in written]
    keys = set(map(event_key, written))
    unknown = sorted((at for at, meaning in enumerate(meanings) if not meaning), key=lambda at: -counts[at])
    guesses = [meaning or _guess(code, keys, header) for code, meaning in zip(written, meanings, strict=True)]
    if "failure" not in guesses and (commonest := [at for at in unknown if guesses[at] == OTHER_WORK]):
        guesses[commonest[0]] = "failure"
    found = []
    for rank, at in enumerate(unknown):
        example = ""
        if rank < _MOST_CODES:
            row = table.take(first[[at]])
            example = max((str(row.text(name)[0]) for name in table.unused if name != column), key=len, default="")
            if looks_shifted(table, which == at, keys - {event_key(written[at])}):
                example, guesses[at] = "its cells look shifted", DROP
        found.append(UnknownCode(written[at], header, int(counts[at]), table.place(first[at]), example, guesses[at]))
    return found


def _guess(code: str, codes: set[str], header: str) -> str:
    """Guess a code's event from the codes beside it. It is `drop` only for what is surely no maintenance."""
    key = event_key(code)
    if is_bare(key):
        # R takes 2 for a failure and 1 for a survivor, and other tools the reverse.
        is_flag = {each for each in codes if is_bare(each)} <= {*YES, *NO} and "cens" not in header.lower()
        return ("failure" if key in YES else "end") if is_flag else NO_GUESS
    if key in ("f", "c", "s", "p"):
        return {"f": "failure", "p": "pm", "s": "end", "c": "end" if "f" in codes else "failure"}[key]
    usual = (event for event, words in _USUAL_MEANINGS.items() if key in words)
    return next(usual, OTHER_WORK if key else NO_GUESS)
