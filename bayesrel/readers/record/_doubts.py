"""Unused columns, rows and dates that could change the answer."""

import re

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning
from bayesrel._spelling import option
from bayesrel._text import counted, listing
from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data._events import FAILURE, FILTERED, INSTALLED, START, Events
from bayesrel.data._table import Table
from bayesrel.data._windows import changes
from bayesrel.data._words import header_word, plain_word
from bayesrel.readers._dates import far_from_the_rest, holds_dates, refuse_far_dates
from bayesrel.readers.record._codes import BOUNDARIES, YES
from bayesrel.readers.record._filter import Condition, value_key
from bayesrel.readers.record._options import Options
from bayesrel.readers.record._roles import (
    INSTALLATION,
    METERS,
    clock_beside,
    date_columns,
    free_columns,
    likely_event_column,
)
from bayesrel.readers.tables._source_table import SourceTable

_CALLED_OFF = (
    r"cancel+(ed|ation)?|cancelad[oa]|rejected|void(ed)?|duplicate[ds]?|duplicad[oa]|doublon|deleted|withdrawn|invalid|"
    r"abandoned|aborted|declined|not_(required|done|needed|completed)|(raised|entered|created)_in_error|false_alarm|"
    r"annul(e|ee|lato)|anulad[oa]|rejetee?|rechazad[oa]|storniert|storno|abgelehnt|geannuleerd|vervallen"
)
_CALLED_OFF_CODES = {"can", "canc", "cncl", "cxl", "rej", "dup", "dupl", "dlfl", "dlt", "ncmp"}
_COMMENTS = r"\w*(comment|note|remark|descr|text|observ|bemerkung|remarque|detail|summary)\w*"
_MOST_STATUSES = 200
_LONGEST_LIFE = 60 * SECONDS_IN["years"]


def doubts_on_columns(table: SourceTable, options: Options, has_events: bool) -> list[DataWarning]:
    return [*called_off(table, options), *hidden_roles(table, options, has_events), *_rival_clocks(table, options)]


def called_off(table: SourceTable, options: Options) -> list[DataWarning]:
    """Orders that were cancelled, and still count."""
    notes, events = [], table.distinct("event")
    counting = table.take(~np.isin(events[1], (*BOUNDARIES, "filtered", "no failure"))[events[0]])
    wanted = {table.column_headed(each.header) for each in options.conditions if not each.excludes}
    for column in [column for column in table.unused if column in table.headers and column not in wanted]:
        header = header_word(table.header(column))
        if len(counting.take(slice(5 * _MOST_STATUSES)).distinct(column)[1]) > _MOST_STATUSES:
            continue
        which, words = counting.distinct(column)
        off = np.array([len(word) < 40 and _is_called_off(word, header) for word in words], dtype=bool)
        if off.any():
            condition = Condition(
                table.header(column),
                tuple({value_key(word): word for word in words[off][::-1]}.values())[::-1],
                excludes=True,
            )
            message = (
                f"{counted(int(off[which].sum()), 'row')} of {table.source} with {table.header(column)} "
                f"{listing(words[off])} still count{'s' * (int(off[which].sum()) == 1)}: {counting.lines(off[which])}. "
                f"To leave such rows out, give {option('where', str(condition))}."
            )
            notes.append(DataWarning(message, "cancelled-rows"))
    return notes


def _is_called_off(cell: str, header: str) -> bool:
    if re.fullmatch(rf"(is_)?({_CALLED_OFF}|deletion_flag)\??", header):
        return value_key(cell) in (*YES, "x")
    word = plain_word(cell)
    if re.search("stat|etat|estado", header):
        return bool(re.search(rf"(?<![a-z])({_CALLED_OFF})(?![a-z])", word) or _CALLED_OFF_CODES & set(word.split("_")))
    return bool(re.fullmatch(rf"(\d+\W*_?)?({_CALLED_OFF})(_?[-:(,/].*|\.|_by_\w+)?", word))


def hidden_roles(table: SourceTable, options: Options, has_events: bool) -> list[DataWarning]:
    """An unknown header may hide the systems or the events."""
    missing = {"system": "all rows belong to one system"} if "system" not in table and not options.by else {}
    missing |= {} if has_events else {"event": "every row is a failure"}
    if not (missing := {role: meaning for role, meaning in missing.items() if role not in table.named}):
        return []
    filtered = {table.column_headed(condition.header) for condition in options.conditions}
    others = [
        c
        for c in free_columns(table, options.kept)
        if c in table.headers and c not in filtered and _could_label(table, c)
    ]
    notes = []
    for role, meaning in missing.items() if others else ():
        likely = likely_event_column(table, options.kept) if role == "event" else None
        message = (
            f"{table.source} has no {role} column, so {meaning}. If one of its other columns ({listing(others)}) gives "
            f"the {role}, use {option('columns', {role: likely or 'HEADER'})}."
        )
        notes.append(DataWarning(message, f"no-{role}-column"))
    return notes


def _could_label(table: SourceTable, column: str) -> bool:
    """Not comments, dates, or a column that says nothing."""
    words = [word for word in table.take(slice(1000)).distinct(column)[1] if word]
    is_prose = 2 * sum(len(word.split()) > 3 for word in words) > len(words)
    return bool(words) and not (re.fullmatch(_COMMENTS, header_word(column)) or is_prose or holds_dates(table, column))


def _rival_clocks(table: SourceTable, options: Options) -> list[DataWarning]:
    """Beside the dates that were taken: a meter, a date of installation, or a better date for the failures."""
    if table.roles.get("date") != "date":
        return []
    rivals: dict[str, str] = {}
    if "date" not in table.named and "time" not in table.named:
        rivals |= {c: "time" for c in free_columns(table, options.kept, METERS) if table.text(c).any()}
        rivals |= {c: "date" for c, strength in date_columns(table, options.kept).items() if strength == 4}
    clock = None if table.column_for("time_of_day") or "time_of_day" in table.named else clock_beside(table, "date")
    if clock and pd.DataFrame({name: table.text(name) for name in ("system", "date", "event")}).duplicated().any():
        rivals[clock] = "time_of_day"
    if not {"installed"} & {*table.cells, *table.named, *table.distinct("event")[1]} and options.register is None:
        rivals |= {c: "installed" for c in free_columns(table, options.kept, INSTALLATION) if holds_dates(table, c)}
    return [
        DataWarning(
            f"Took the times in {table.source} from {table.header('date')}, and did not use {column}. "
            f"To use it, give {option('columns', {role: column})}.",
            "rival-time",
        )
        for column, role in rivals.items()
    ]


def far_filtered_end(events: Events, table: Table) -> list[DataWarning]:
    """A filtered row keeps its system's exposure. One far beyond all others is rather a slip."""
    last = int(events.time.argmax())
    others = np.delete(events.time, last)
    if events.code[last] != FILTERED or len(others) < 2 or events.time[last] - others.max() <= 3 * np.ptp(others):
        return []
    message = (
        f"{table.place(events.row[last])}, is filtered out, but its system counts as watched until then, long after "
        f"every other row. If it was not, give {option('observed_to')}."
    )
    return [DataWarning(message, "filtered-row-ends-record")]


def kept_copies(events: Events, table: Table) -> list[DataWarning]:
    """Only other columns can show that tied rows are one work order, entered twice. `events` are in order."""
    repeats = ~changes(events.system, events.time, events.code) & (events.code >= FAILURE)
    if not repeats.any() or not set(table.cells) - {"system"} or not table.cells.index.is_unique:
        return []
    tied = events.take(repeats | np.roll(repeats, -1))
    tied = tied.take(np.sort(np.unique(tied.row, return_index=True)[1]))
    rows = table.take(tied.row)
    cells = pd.DataFrame({column: rows.text(column) for column in table.cells})
    cells[0], cells[1] = tied.time, tied.code
    if not (copies := cells.duplicated().to_numpy()).any():
        return []
    message = (
        f"Kept {counted(int(copies.sum()), 'exact repeat')} of a row (first at {rows.place(int(copies.argmax()))})."
    )
    return [DataWarning(f"{message} To drop repeats, give {option('drop_duplicates', True)}.", "repeated-rows")]


def without_far_dates(events: Events, table: Table) -> Events:
    """Refuse dates that lie decades from all others. An old machine's installation may well do so."""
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
