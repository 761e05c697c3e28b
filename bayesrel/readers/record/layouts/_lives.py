"""Tables with a row for each unit, or for several like units, that fail at most once."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._words import header_word
from bayesrel.data.failures._events import RETIRED
from bayesrel.data.failures._spans import LifeTable, spans_from
from bayesrel.readers._dates import holds_dates
from bayesrel.readers._systems import checked_systems, numbers_the_rows
from bayesrel.readers._times import TIME_WORDS, time_column, with_one_time_column
from bayesrel.readers.record._notes import Notes
from bayesrel.readers.record.layouts._dated_lives import dated_lives
from bayesrel.readers.record.layouts._inspected_lives import (
    at_risk_column,
    bounds_from_numbers_at_risk,
    last_inspection,
)
from bayesrel.readers.record.layouts._other_tools import with_surpyval_roles
from bayesrel.readers.record.layouts._span_tables import (
    ages_in,
    chosen_rows,
    refuse_options_of_logs,
    table_beside,
    whole_numbers,
    with_roles,
)
from bayesrel.readers.record.meanings._codes import DROP, bare_code_error, event_key, is_bare, meaning_of
from bayesrel.readers.record.meanings._event_column import outcome_meanings, with_guessed_event
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import free_columns, guessed_role, with_guessed_time
from bayesrel.readers.record.meanings._side_roles import ENTRY_WORDS, numbers_in
from bayesrel.readers.tables._source_table import SourceTable

FAILED, RUNNING, FOUND_FAILED, BETWEEN = "failure", "end", "left", "interval"
_OUTCOMES = {
    RUNNING: (
        "right",
        "right-censored",
        "running",
        "still-running",
        "survived",
        "unfailed",
        "working",
        "s",
        "c",
        "alive",
        "in-service",
        "active",
        "ok",
    ),
    RETIRED: ("removed", "withdrawn"),
    FOUND_FAILED: ("left", "left-censored", "found-failed"),
    BETWEEN: ("interval", "interval-censored"),
    FAILED: ("f", "exact"),
}
_BOUNDS = {"lower": "(lower|left)(_bound|_age|_time)?|xl", "upper": "(upper|right)(_bound|_age|_time)?|xr"}
UNITS = r"n|quantity|qty\.?|freq(uency)?|number|(number|no\.?|num)_(of_|in_)?(units|items|state|parts)|units|weights?"
_MAY_TELL_OUTCOMES = r"(\w+_)?(fate|outcome|result|status|state|condition|type|ending|reason)"
_SURPYVAL = {"0": FAILED, "1": RUNNING, "-1": FOUND_FAILED, "2": BETWEEN}
_NO_BOUND = r"(?i)[-+]?inf(inity)?|-?∞|nan?|n/a|none|null|\*|-|\.|-1([.,]0+)?"


def outcome_of(code: str, meanings: Mapping[str, str]) -> str:
    """Return what a code says of a unit; or the word for an event that no life has; or nothing if it is unknown."""
    key = event_key(code)
    of_lives = next((outcome for outcome, words in _OUTCOMES.items() if key in words), "")
    found = meanings.get(key) or of_lives or meaning_of(code, meanings)
    return RUNNING if found == "no failure" else found


def with_outcome_column(table: SourceTable, kept: Collection[str]) -> SourceTable:
    """Find the column of how lives ended: under any header, it has only words for failed and for another end."""
    if "event" in table or "event" in table.named:
        return table

    def outcomes(rows: SourceTable, column: str) -> set[str]:
        return {outcome_of(code, {}) for code in rows.distinct(column)[1][:100]}

    likely = [column for column in free_columns(table, kept) if outcomes(table.take(slice(20)), column) <= {*_OUTCOMES}]
    return guessed_role(table, "event", [c for c in likely if {FAILED} < outcomes(table, c) <= {*_OUTCOMES}])


def has_bounds(table: SourceTable, kept: Collection[str]) -> bool:
    """Tell whether ages are given by a lower and an upper bound, and in no other way."""
    table = with_roles(table, kept, _BOUNDS)
    if not all(map(table.column_for, _BOUNDS)):
        return False
    # Beside a time, left and right are rather the sides of a machine.
    are_sides = header_word(table.header(str(table.column_for("lower")))) == "left"
    return not TIME_WORDS.keys() & table.roles.keys() if are_sides else "time" not in table or "system" not in table


def with_life_roles(
    table: SourceTable, kept: Collection[str], mapped: Mapping[str, str]
) -> tuple[SourceTable, dict[str, str]]:
    """Return the table with a role for each column, and what its codes mean."""
    if at_risk := at_risk_column(table, kept):
        return bounds_from_numbers_at_risk(table, at_risk, kept), {}
    table = with_roles(table, kept, _BOUNDS) if has_bounds(table, kept) else table
    if (of_surpyval := with_surpyval_roles(table, kept)) is not None:
        table = of_surpyval
    elif header_word(table.header(table.column_for("lower") or "")) == "xl":
        table = with_roles(table, kept, {"count": "n", "entry": "tl"})
    table = with_outcome_column(with_guessed_event(table, kept, mapped), kept)
    if not all(map(table.column_for, _BOUNDS)):
        table = with_one_time_column(with_guessed_time(table, kept))
        table = table.using(column, "lower") if (column := last_inspection(table, kept)) else table
    table = _with_units(with_roles(table, kept, {"count": "counts?", "entry": "|".join(ENTRY_WORDS)}), kept)
    if (end := table.column_for("end")) and np.isfinite(numbers_in(table, end)[0]).any():
        raise InputError(f"{table.source}: lives cannot be truncated on the right. Drop {table.header(end)}.")
    _refuse_hidden_outcomes(table, kept)
    is_surpyval = header_word(table.header("event")) == "c"
    return table, _SURPYVAL | dict(mapped) if is_surpyval else outcome_meanings(table, mapped)


def _refuse_hidden_outcomes(table: SourceTable, kept: Collection[str]) -> None:
    """Refuse to take every unit as failed, where an unused column may say otherwise."""
    if "event" in table or "event" in table.named or any(map(table.column_for, ("upper", "mode", "date"))):
        return
    for column in free_columns(table, kept, _MAY_TELL_OUTCOMES):
        if 1 < len(words := table.distinct(column)[1]) < len(table):
            raise InputError(
                f"{table.source}: {table.header(column)} ({listing(words)}) may tell which units failed. If so, give "
                f"{option('columns', {'event': table.header(column)})}, and say what each word means with "
                f"{option('events')}. If every unit failed, give {option('columns', {'event': ''})}."
            )


def unit_columns(table: SourceTable, kept: Collection[str]) -> list[str]:
    """Return the columns that may count like units. A weight with a unit, or a row's number, counts nothing."""
    if "count" in table.named or table.column_for("count"):
        return [*filter(None, [table.column_for("count")])]
    columns = free_columns(table, kept, "counts?") + free_columns(table, kept, UNITS)
    return [column for column in columns if not table.unit(column) and not numbers_the_rows(table, column)]


def _with_units(table: SourceTable, kept: Collection[str]) -> SourceTable:
    if table.column_for("count") or not (columns := unit_columns(table, kept)):
        return table
    header, without = table.header(columns[0]), option("columns", {"count": ""})
    if (numbers_in(table, columns[0])[0] % 1 > 0).any():
        raise InputError(
            f"{table.source}: {header} may count like units, but has fractions. Round them; or, if it is none, give "
            f"{without}."
        )
    message = f"Took {header} in {table.source} as the number of like units. If it is not, give {without}."
    table = table.using(columns[0], "count")
    # A weight may also be what a unit weighs.
    return table.noting("weight-as-count", message) if "weight" in header.lower() else table.remarking(message)


def read_lives(table: SourceTable, meanings: Mapping[str, str], options: Options) -> tuple[LifeTable, SourceTable]:
    """Read a table of lives. Also returns the table, with its account of the rows left out."""
    table, outcomes = _outcomes(chosen_rows(table, options, "lives"), meanings)
    counts = np.ones(len(table))
    if column := table.column_for("count"):
        counts = np.nan_to_num(whole_numbers(table, column, "units"), nan=1.0)
        table = table.counting_dropped(counts == 0, "no units").take(counts > 0)
        outcomes, counts = outcomes[counts > 0], counts[counts > 0]
    table.require_rows("Give a row for each unit.")
    names, notes, calendar, retired = _names(table), Notes(), None, outcomes == RETIRED
    outcomes[retired] = RUNNING
    unit: str | None
    if _is_dated(table):
        dated = dated_lives(table, names, outcomes != RUNNING, retired, options, notes)
        lower, upper, entry, retired, calendar = dated.exit, dated.exit, dated.entry, dated.ended_early, dated.calendar
        unit, resolution, outcomes = calendar.unit, dated.resolution, np.where(dated.failed, outcomes, RUNNING)
    else:
        refuse_options_of_logs(table, options, "lives", ("observed_to", "in_service"))
        (lower, upper, entry), unit, resolution = _ages(table, outcomes, options)
    lower, time, failed = _bounds(table, outcomes, lower, upper)
    table.refuse(
        (entry > time) | ((entry == time) & (lower < time)),
        lambda row: f"the entry, {entry[row]:g}, is not before the unit's exit at {time[row]:g}",
        "Give the age at which watching began.",
    )
    table.refuse(
        failed & (time == 0),
        "a life cannot end at age zero",
        "Give the age by which the unit was found failed, with the event left; or drop a unit that never ran.",
    )
    lives = LifeTable(
        systems=tuple(names),
        pm_kinds=(),
        events=spans_from(np.arange(len(table)), entry, np.maximum(lower, entry), time, failed, counts),
        table=table_beside(table, names),
        warnings=tuple(notes.warnings),
        time_unit=unit,
        calendar=calendar,
        resolution=resolution,
        mode_column=table.column_for("mode"),
        retired=tuple(names[retired]),
    )
    return lives, table.remarking(
        *(f"Took as still running, though {why}: {table.lines(rows)}." for why, rows in notes.left_out.items())
    )


def _is_dated(table: SourceTable) -> bool:
    if table.column_for("upper"):
        return False
    return time_column(table) == "date" or holds_dates(table, time_column(table))


def _outcomes(table: SourceTable, meanings: Mapping[str, str]) -> tuple[SourceTable, np.ndarray]:
    """Return the table, and each row's outcome. That is empty where only the row's bounds can tell."""
    mode, has_upper = table.column_for("mode"), bool(table.column_for("upper"))
    which, codes = table.distinct("event")
    outcomes = np.array([outcome_of(code, meanings) for code in codes], dtype=object)[which]
    untold = (codes == "")[which]
    if mode:
        which_mode, modes = table.distinct(mode)
        ends = np.array([len(name) > 1 and outcome_of(name, {}) == RUNNING for name in modes], dtype=bool)[which_mode]
        table.refuse(
            ends & (outcomes == FAILED), f"the event is a failure, but {mode} says that the unit ran on", "Correct one."
        )
        outcomes[untold & ends] = RUNNING
        if "event" not in table and not has_upper and not _is_dated(table):
            remedy = "Name the mode, or write suspended for a unit that is still running."
            table.refuse((modes == "")[which_mode], f"{mode} is empty, so the unit may or may not have failed", remedy)
    if _is_dated(table):
        outcomes[untold & (table.text(time_column(table)) == "")] = RUNNING
    if "event" not in table and not has_upper:
        outcomes[outcomes == ""] = FAILED
    if (bare := (outcomes == "") & np.array([*map(is_bare, codes)], dtype=bool)[which]).any():
        raise bare_code_error(table, int(bare.argmax()))
    table.refuse(
        ~np.isin(outcomes, (*_OUTCOMES, DROP)) & ~(untold & has_upper),
        lambda row: f"{codes[which[row]]!r} is no outcome of a life" if codes[which[row]] else "the event is missing",
        f"Write failure, suspended, left or interval; or give {option('events', {'CODE': 'failure'})}, or end. "
        f"If systems were repaired, give {option('layout', 'events')}.",
    )
    dropped = outcomes == DROP
    return table.without_unwanted(dropped, f"event {listing(pd.unique(codes[which[dropped]]))}"), outcomes[~dropped]


def _ages(table: SourceTable, outcomes: np.ndarray, options: Options) -> tuple[np.ndarray, str | None, float]:
    """Return each row's lower and upper age, NaN where it has none, and its entry; their unit; and their resolution."""
    lower, upper, entry = map(table.column_for, ("lower", "upper", "entry"))
    for bound in filter(None, (lower, upper)):
        is_open = pd.Series(table.text(bound)).str.fullmatch(_NO_BOUND).to_numpy(bool)
        table = table.assign({bound: table.cells[bound].mask(is_open)}) if is_open.any() else table
    if lower and upper:
        columns = [lower, upper, *(["time"] if table.column_for("time") == "time" else [])]
    else:
        columns = [lower or time_column(table), time_column(table)]
    ages, unit, resolution = ages_in(table, [*columns, *filter(None, [entry])], options.time_unit)
    if len(columns) == 3:
        ages[:2] = np.where(np.isnan(ages[:2]).all(axis=0), ages[2], ages[:2])
    elif lower and not upper:
        # A last inspection bounds only a failure.
        ages[0] = np.where((outcomes == RUNNING) | np.isnan(ages[0]), ages[1], ages[0])
    return np.array([*ages[:2], np.nan_to_num(ages[-1]) if entry else np.zeros(len(table))]), unit, resolution


def _bounds(
    table: SourceTable, outcomes: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the ages at which each row's units were last seen running and the row ends, and if they failed."""
    table.refuse(np.isnan(lower) & np.isnan(upper), "the age is missing", "Fill it in or drop the row.")
    table.refuse(
        lower > upper, lambda row: f"lower, {lower[row]:g}, is above upper, {upper[row]:g}", "Correct one of the two."
    )
    apart, running = lower < upper, outcomes == RUNNING
    table.refuse(
        (running & apart) | ((outcomes == FOUND_FAILED) & apart & (lower > 0)),
        "the event goes with one age, but the bounds differ",
        "Write interval for a failure between them, or give one age.",
    )
    if not table.column_for("lower"):
        table.refuse(outcomes == BETWEEN, "an interval needs two ages", "Give the columns lower and upper.")
    running |= np.isnan(upper) & np.isin(outcomes, ("", BETWEEN))
    time = np.fmax(lower, upper)
    unseen = (outcomes == FOUND_FAILED) | (np.isnan(lower) & np.isin(outcomes, ("", BETWEEN)))
    return np.where(unseen, 0.0, np.where(apart, lower, time)), time, ~running


def _names(table: SourceTable) -> np.ndarray:
    if "system" not in table:
        lines, again = table.cells.index, table.cells.index.duplicated()
        places = [
            f"{table.row_word} {line}{', running' if more else ''}" for line, more in zip(lines, again, strict=True)
        ]
        return np.array(places, dtype=object)
    checked_systems(table)
    names, without = table.text("system"), option("columns", {"system": ""})
    if (again := pd.Series(names).duplicated().to_numpy()).any():
        raise table.error(
            int(again.argmax()),
            f"{names[again.argmax()]} has an earlier row, but a unit has only one life. If it was repaired, give "
            f"{option('layout', 'events')}; if the column names no unit, give {without}.",
        )
    return names
