"""Work orders that were cancelled or are not yet done, as their status or a flag tells."""

import re

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import counted, listing
from bayesrel.data._words import header_word, plain_word
from bayesrel.readers.record.meanings._codes import BOUNDARIES, DROP, NO, YES
from bayesrel.readers.record.meanings._filter import Condition, value_key
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import COMMENTS, dated_rows, free_columns, is_fixed_by_system
from bayesrel.readers.tables._source_table import SourceTable

_CANCELLED = (
    r"cancel+(ed|ation)?|cancelad[oa]|void(ed)?|duplicate[ds]?|duplicad[oa]|doublon|deleted|"
    r"(raised|entered|created)_in_error|annul(e|ee|lato)|anulad[oa]|storniert|storno|geannuleerd|vervallen"
)
# Under another header than a status, these may tell of a mission, a part or a claim.
_REFUSED = (
    r"rejected|withdrawn|invalid|abandoned|aborted|declined|not_(required|done|needed|completed)|false_alarm|"
    r"rejetee?|rechazad[oa]|abgelehnt"
)
_CODES = {"can", "canc", "cncl", "cxl", "rej", "dup", "dupl", "dlfl", "dlt", "ncmp"}
_NOT_DONE = (
    r"wappr|appr|wsch|wmatl|wpcond|scheduled|planned|draft|forecast|"
    r"(a?waiting|pending)_(for_|on_)?(approval|materials?|parts|schedule|scheduling)|planifiee?|geplant|programad[oa]"
)
# A failure with such an order has happened, but a PM has not.
_OPEN = r"open|new|pending|requested|approved|assigned|released|created|on_hold|deferred|overdue|due|not_started|crtd"
_MISSED = r"skipped|missed|incomplete|postponed|rescheduled|not_(performed|carried_out|executed)|no_access"
_DONE = r"closed?|comp|completed?|done|finished|teco|clsd"
_STATUS = r"\w*(status|state|statut|stato|etat|estado)\w*"
_OUT_FLAGS = rf"(is_)?({_CANCELLED}|{_REFUSED}|deletion_flag|excluded?|ignored?)\??"
_CANCELLED_ON = r"(date_)?(cancel+(ed|ation)?|void(ed)?|deleted)(_(date|on|at))?"
_IN_FLAGS = r"(is_)?(valid|completed?|done)\??"
# These also tell of closed orders, or of the machines.
_LOOSE_FLAGS = {r"(is_)?(archived?|inactive)\??": True, r"(is_)?active\??": False}
_UNCLEAR_FLAGS = r"((status|record|order)_)?flag"
_MOST_STATUSES = 200


def called_off(
    table: SourceTable, options: Options, events: np.ndarray
) -> tuple[SourceTable, list[tuple[np.ndarray, str]]]:
    """Find the orders to leave out, as masks of rows with their reasons. Note on the table those that are in doubt.

    Parameters
    ----------
    events
        The standard word for each row's event. They are all empty where rows are units or spans, and no orders.
    """
    found, is_work = [], ~np.isin(events, (*BOUNDARIES, "change", "no failure", DROP))
    filters = {table.column_headed(condition.header): condition for condition in options.conditions}
    for column in [column for column in free_columns(table, options.kept) if column in table.headers]:
        if re.fullmatch(_CANCELLED_ON, header_word(table.header(column))) and (rows := dated_rows(table, column)).any():
            if column not in filters and (rows & is_work).any():
                found.append((rows & is_work, f"{table.header(column)} is filled in"))
            continue
        if len(table.take(slice(5 * _MOST_STATUSES)).distinct(column)[1]) > _MOST_STATUSES:
            continue
        if column in filters and not filters[column].excludes:
            continue
        surely, maybe = _rows_called_off(table, column, events, is_filtered=column in filters)
        if column in filters:
            # The user's filter overrides ours, but may have missed a word.
            surely, maybe = surely & False, surely & ~filters[column].fails(table)
        for rows in (surely & is_work, maybe & ~surely & is_work):
            words = {value_key(word): word for word in table.take(rows).distinct(column)[1]}
            why = f"{table.header(column)} is {listing(word or 'empty' for word in words.values())}"
            if (rows & surely).any():
                found.append((rows, why))
            elif rows.any():
                condition = Condition(table.header(column), tuple(words.values()), excludes=True)
                message = (
                    f"Counted {counted(int(rows.sum()), 'row')} of {table.source} where {why}: {table.lines(rows)}. "
                    f"To leave such rows out, give {option('where', str(condition))}."
                )
                table = table.noting("cancelled-rows", message)
    return table, found


def _rows_called_off(
    table: SourceTable, column: str, events: np.ndarray, *, is_filtered: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that a column surely calls off, and those that it may."""
    header, (which, written) = header_word(table.header(column)), table.distinct(column)
    words = [plain_word(word)[:40] for word in written]

    def rows_with(pattern: str) -> np.ndarray:
        return np.array([bool(re.fullmatch(pattern, word)) for word in words], dtype=bool)[which]

    if set(map(value_key, written)) <= {*YES, *NO, "x", ""}:
        flagged = _rows_flagged(table, column, events) if not is_filtered else np.zeros(len(table), dtype=bool)
        return flagged, flagged
    is_prose = bool(re.fullmatch(COMMENTS, header)) and "status" not in header
    if events.any() and (re.fullmatch(_STATUS, header) or (rows_with(_DONE).any() and not is_prose)):
        has_code = np.array([bool(_CODES & set(word.split("_"))) for word in words], dtype=bool)[which]
        surely = has_code | rows_with(rf"(.*[^a-z])?({_CANCELLED}|{_REFUSED})([^a-z].*)?")
        # Beside `unplanned`, the word `planned` is a kind of work.
        if not rows_with("unplanned|unscheduled|forced").any():
            surely |= rows_with(rf"(\d+\W*_?)?({_NOT_DONE})")
        surely |= rows_with(rf"(\d+\W*_?)?({_OPEN}|{_MISSED})") & np.char.startswith(events.astype(str), "pm")
        return surely, surely
    said = rows_with(rf"(\d+\W*_?)?({_CANCELLED})(_?[-:(,/].*|\.|_by_\w+)?")
    return rows_with(rf"({_CANCELLED})\.?"), said


def _rows_flagged(table: SourceTable, column: str, events: np.ndarray) -> np.ndarray:
    """Return the rows that a column of yes and no calls off. Refuse one whose meaning is unclear."""
    header, (which, written) = header_word(table.header(column)), table.distinct(column)
    says_yes, says_no = (np.isin([*map(value_key, written)], words)[which] for words in ((*YES, "x"), NO))
    if re.fullmatch(_OUT_FLAGS, header) and (events.any() or not re.search(_REFUSED, header)):
        return says_yes
    if says_yes.all() or not says_yes.any() or not events.any():
        return np.zeros(len(table), dtype=bool)
    if re.fullmatch(_IN_FLAGS, header):
        return says_no
    loose = [says_yes if is_out else says_no for words, is_out in _LOOSE_FLAGS.items() if re.fullmatch(words, header)]
    if loose and 2 * loose[0].sum() < len(table) and not is_fixed_by_system(table, column):
        return loose[0]
    if loose or re.fullmatch(_UNCLEAR_FLAGS, header):
        name, values = table.header(column), tuple(written)
        each = " or ".join(option("where", str(Condition(name, (value,)))) for value in values)
        raise InputError(
            f"{table.source}: the flag {name} may mark rows that do not count. Say which do, with {each}; or, if all "
            f"do, {option('where', str(Condition(name, values)))}."
        )
    return np.zeros(len(table), dtype=bool)
