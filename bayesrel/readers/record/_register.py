"""The register of assets: a row for each system, whether it failed or not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._table import BadRowsError
from bayesrel.data._words import plain_word
from bayesrel.readers._dates import holds_dates, is_placeholder
from bayesrel.readers._durations import read_durations
from bayesrel.readers._systems import SYSTEM_HINTS, SYSTEM_WORDS, checked_systems, name_key
from bayesrel.readers._times import Times
from bayesrel.readers.record._rows import noting_borrowed_order
from bayesrel.readers.record.clocks._as_of import end_of_today
from bayesrel.readers.record.meanings._codes import read_earlier_failures
from bayesrel.readers.record.meanings._filter import Condition
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import (
    COLUMNS,
    INSTALLATION,
    METERS,
    NAMES,
    PRESENT_AGE,
    free_columns,
    holds_dates_or_serials,
    holds_days,
)
from bayesrel.readers.record.meanings._side_roles import ENTRY_WORDS, dates_in, entries
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._marks import with_doubts_on_marks
from bayesrel.readers.tables._not_data import without_summaries
from bayesrel.readers.tables._source_table import SourceTable

_RETIREMENT = (
    r"\w*(retire|decommission|scrap|dispos|removed|removal|withdraw|sold|out_of_service|ausser_?betrieb|reforme)\w*"
)
_GONE = rf"{_RETIREMENT}|inactive|inak|not_in_service"
_RUNNING = "active|operating|operational|running|in_(service|use|operation)"

VOCABULARY = Vocabulary(
    {
        "system": SYSTEM_WORDS,
        "installed": COLUMNS["installed"],
        "entry": ENTRY_WORDS,
        "retired": (),
        "end": (),
        "earlier_failures": COLUMNS["earlier_failures"],
    },
    ("installed", "entry", "retired", "end"),
    hints=f"{INSTALLATION}|{_RETIREMENT}",
    weak_hints=f"{SYSTEM_HINTS}|{NAMES}|{PRESENT_AGE}",
    contested=("system",),
)


@dataclass(frozen=True)
class Register:
    """An asset register.

    `values` has, beside the table's rows, any of `installed`, `entry`, `entry_age`, `end` and `earlier_failures`.

    Its `is_retired` and `is_running` are 1 where the register says so.
    """

    table: SourceTable
    values: pd.DataFrame
    is_chosen: np.ndarray  # by the filters on its own columns


def with_register_roles(table: SourceTable, logged: Sequence[str], dated: bool, options: Options) -> SourceTable:
    """Give a register's columns their roles. `logged` are the systems that the logs name."""
    table = _with_matching_names(without_summaries(table), logged)
    table.require_rows("Give a row for each system.")
    free = free_columns(table, options.kept)
    dates = [column for column in free if holds_dates_or_serials(table, column)]
    retirements = [c for c in free_columns(table, options.kept, _RETIREMENT) if c in dates or not table.text(c).any()]
    guesses = {"retired": retirements}
    if dated:
        installations = free_columns(table, options.kept, INSTALLATION)
        guesses["installed"] = [c for c in installations if c in dates and c not in retirements]
    else:
        guesses["end"] = free_columns(table, options.kept, PRESENT_AGE)
    for role, found in guesses.items():
        if role in table or role in table.named or not found:
            continue
        if len(found) > 1:
            remedy = " or ".join(option("columns", {role: column}) for column in found)
            raise InputError(f"{table.source}: any of {listing(found)} could be the {role} column. Give {remedy}.")
        table = table.renamed(found[0], role)
    for role in ("installed", "retired", "end") if dated else ("installed", "end"):
        if role in table and table.text(role).any() and _has_dates(table, role, dated) != dated:
            table = _set_aside(table, role, dated)
    for column in (
        [] if dated or {"entry", "installed"} & table.roles.keys() else free_columns(table, options.kept, METERS)
    ):
        message = (
            f"Did not use {column} in {table.source}. If watching began at that reading, give "
            f"{option('columns', {'entry': column})}; if the system was new then, "
            f"{option('columns', {'installed': column})}."
        )
        table = table.noting("register-column-unused", message)
    for column in [c for c in table.unused if c in dates and dated and holds_dates(table, c)]:
        role = "installed" if not {"installed", "entry"} & {*table.cells, *table.named} else "retired"
        if role == "installed" or (not {"retired", "end"} & {*table.cells, *table.named} and "" in table.text(column)):
            message = f"Did not use the dates under {column} in {table.source}. If they tell when each was {role}, give"
            table = table.noting("register-dates-unused", f"{message} {option('columns', {role: column})}.")
    return table


def _has_dates(table: SourceTable, role: str, dated: bool) -> bool:
    if role == "end":
        return holds_dates(table, role)
    return holds_days(table, role) if dated else holds_dates(table, role, expected=True)


def _set_aside(table: SourceTable, role: str, dated: bool) -> SourceTable:
    """Take its role from a column of dates beside ages, or the reverse. Refuse one that cannot be spared."""
    header = table.header(role)
    problem = (
        f"{header} in {table.source} has {'no dates' if dated else 'dates'}, but the record has "
        f"{'dates' if dated else 'ages'}"
    )
    if role in table.named or (dated and role != "end"):
        raise InputError(f"{problem}. Write both alike, or give {option('columns', {role: ''})}.")
    table = table.renamed(role, f"{header} (as written)" if header == role else header, is_role=False)
    # Ages count from installation anyway.
    return table if role == "installed" else table.noting("register-column-unused", f"Did not use it: {problem}.")


def _with_matching_names(table: SourceTable, logged: Sequence[str]) -> SourceTable:
    """Take as the register's column of systems the one that has the log's names."""
    if "system" in table.named and "system" in table:
        return table
    wanted = set(map(name_key, logged[:1000]))
    candidates = (["system"] if "system" in table else []) + table.unused
    matches = []
    for column in candidates:
        names = table.distinct(column)[1]
        matches.append(len(wanted & set(map(name_key, names))) * (2 * len(names) > len(table)))
        if matches[-1] == len(wanted):
            break
    if any(matches) and (best := candidates[int(np.argmax(matches))]) != "system":
        if "system" in table:
            table = table.renamed("system", f"{table.header('system')} (as written)", is_role=False)
        return table.renamed(best, "system")
    if "system" not in table:
        raise InputError(
            f"{table.source} has no column with the log's systems, such as {listing(logged[:3])}. "
            f"Add one, or name it with {option('columns', {'system': 'HEADER'})}."
        )
    return table


def read_register(table: SourceTable, times: Times, conditions: Sequence[Condition], order: str | None) -> Register:
    """Read an asset register.

    `conditions` are those on columns that no log has. `order` is the order of dates that the user gave.
    """
    checked_systems(table)
    table = table.without(table.cells.duplicated().to_numpy(), "copies of earlier rows", could_be_data=False)
    names = table.text("system")
    table.refuse(pd.Series(names).duplicated().to_numpy(), lambda row: f"{names[row]} is listed twice", "Keep one row.")
    is_chosen = np.ones(len(table), dtype=bool)
    for condition in conditions:
        fails = condition.fails(table) & is_chosen
        table, is_chosen = table.counting_dropped(fails, f"not {condition}"), is_chosen & ~fails
    if not is_chosen.any():
        raise InputError(f"{option('where')} leaves no system of {table.source}. Check its values.")
    chosen = with_doubts_on_marks(table.take(is_chosen), ("entry", "end"))
    try:
        chosen, values = _values(chosen, times, order)
    except BadRowsError:
        raise
    except InputError:
        if order or times.date_order in (None, "ymd"):
            raise
        chosen, values = _values(noting_borrowed_order(chosen, str(times.date_order)), times, times.date_order)
    frame = pd.DataFrame(values, index=np.flatnonzero(is_chosen)).reindex(range(len(table)))
    return Register(replace(table, notes=chosen.notes, remarks=chosen.remarks), frame, is_chosen)


def _values(table: SourceTable, times: Times, order: str | None) -> tuple[SourceTable, dict[str, np.ndarray]]:
    values, ends = dict[str, np.ndarray](), np.full(len(table), np.nan)
    for role in [role for role in ("installed", "retired", "end") if role in table]:
        # Beside a log of ages, a date can still say that a system has gone.
        are_dates = times.dated or (role == "retired" and holds_dates(table, role, expected=True))
        if role != "installed" and are_dates:
            table = _without_open_ends(table, role)
        if are_dates:
            given = dates_in(table, role, order)
        else:
            given = times.converted(*read_durations(table, role), f"{table.header(role)} in {table.source}")
            table.refuse(given < 0, f"{table.header(role)} is negative", "Give the meter's reading.")
        if role == "installed":
            values[role] = given
        elif are_dates == times.dated:
            ends = np.fmin(ends, given)
        if role == "retired":
            values["is_retired"] = given <= (end_of_today() if are_dates else np.inf)
    if "entry" in table:
        values |= entries(table, "entry", times, order)
    if "earlier_failures" in table:
        values["earlier_failures"] = read_earlier_failures(table, table.text("entry") != "")
    retired = values.get("is_retired", False) | _has_status(table, _GONE)
    running = ~retired & ("is_retired" in values or _has_status(table, _RUNNING))
    return table, values | {"end": ends, "is_retired": retired * 1.0, "is_running": running * 1.0}


def _without_open_ends(table: SourceTable, role: str) -> SourceTable:
    """Empty the dates such as 9999-12-31, which databases write for an end that has not come."""
    which, words = table.distinct(role)
    if not (is_open := np.array([bool(word) and is_placeholder(word) for word in words], dtype=bool)[which]).any():
        return table
    message = (
        f"Took {words[which[is_open.argmax()]]}, under {table.header(role)} in {table.source}, to mean still in "
        f"service: {table.lines(is_open)}."
    )
    return table.assign({role: np.where(is_open, "", table.cells[role].to_numpy(object))}).remarking(message)


def _has_status(table: SourceTable, pattern: str) -> np.ndarray:
    """Tell which rows have such a word under a header that says status."""
    found = np.zeros(len(table), dtype=bool)
    for column in free_columns(table, (), ".*(stat|etat|estado).*"):
        which, words = table.distinct(column)
        found |= np.array([bool(re.fullmatch(pattern, plain_word(word))) for word in words], dtype=bool)[which]
    return found


def matched(logged: np.ndarray, register: SourceTable) -> tuple[np.ndarray, list[str]]:
    """Return each logged name's row in the register, or -1; and the names that are written otherwise there."""
    names = register.text("system")
    rows = pd.Index(names).get_indexer(logged)
    if not len(loose := np.flatnonzero(rows < 0)):
        return rows, []
    keys = pd.Series(np.arange(len(names)), index=[*map(name_key, names)])
    rows[loose] = (
        keys[~keys.index.duplicated(keep=False)].reindex([*map(name_key, logged[loose])]).fillna(-1).to_numpy(int)
    )
    return rows, [f"{logged[at]!r} as {names[rows[at]]!r}" for at in loose if rows[at] >= 0]
