"""Tables with a row for each unit, or for several like units, that fail at most once."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._spans import LifeTable, spans_from
from bayesrel.data._words import header_word
from bayesrel.readers._dates import given_dates, holds_dates
from bayesrel.readers._systems import checked_systems, numbers_the_rows
from bayesrel.readers._times import date_order_of, read_times, time_column, with_one_time_column
from bayesrel.readers.record._codes import DROP, event_key, meaning_of
from bayesrel.readers.record._doubts import hidden_roles
from bayesrel.readers.record._options import Options
from bayesrel.readers.record._other_tools import with_surpyval_roles
from bayesrel.readers.record._roles import (
    flag_meanings,
    free_columns,
    guessed_role,
    with_guessed_event,
    with_guessed_time,
)
from bayesrel.readers.record._side_roles import ENTRY_WORDS, entries
from bayesrel.readers.record._span_tables import ages_in, chosen_rows, table_beside, whole_numbers, with_roles
from bayesrel.readers.tables._source_table import SourceTable

FAILED, RUNNING, FOUND_FAILED, BETWEEN = "failure", "end", "left", "interval"
_OUTCOMES = {
    RUNNING: ("right", "right-censored", "running", "still-running", "survived", "unfailed", "working", "s"),
    FOUND_FAILED: ("left", "left-censored", "found-failed"),
    BETWEEN: ("interval", "interval-censored"),
    FAILED: ("f", "exact"),
}
_BOUNDS = {"lower": "lower(_bound|_age|_time)?|xl", "upper": "upper(_bound|_age|_time)?|xr"}
_UNITS = r"n|quantity|qty\.?|freq(uency)?|number|(number_of|no\.?_of)_units|units"
_SURPYVAL = {"0": FAILED, "1": RUNNING, "-1": FOUND_FAILED, "2": BETWEEN}
_NO_BOUND = r"(?i)\+?inf(inity)?|∞|nan?|none"


def outcome_of(code: str, meanings: Mapping[str, str]) -> str:
    """What a code says of a unit; or the standard word for an event that no life has; or nothing if it is unknown."""
    key = event_key(code)
    own = next((outcome for outcome, words in _OUTCOMES.items() if key in words), "")
    found = meanings.get(key) or own or meaning_of(code, meanings)
    return RUNNING if found == "no failure" else found


def with_outcome_column(table: SourceTable, kept: Collection[str]) -> SourceTable:
    """Under any header, a column tells how lives ended if it has only such words, for failed and for another end."""
    if "event" in table or "event" in table.named:
        return table

    def outcomes(rows: SourceTable, column: str) -> set[str]:
        return {outcome_of(code, {}) for code in rows.distinct(column)[1][:100]}

    likely = [column for column in free_columns(table, kept) if outcomes(table.take(slice(20)), column) <= {*_OUTCOMES}]
    return guessed_role(table, "event", [c for c in likely if {FAILED} < outcomes(table, c) <= {*_OUTCOMES}])


def has_bounds(table: SourceTable, kept: Collection[str]) -> bool:
    """Whether ages are given by a lower and an upper bound, and in no other way."""
    table = with_roles(table, kept, _BOUNDS)
    return all(map(table.column_for, _BOUNDS)) and ("time" not in table or "system" not in table)


def with_life_roles(
    table: SourceTable, kept: Collection[str], mapped: Mapping[str, str]
) -> tuple[SourceTable, dict[str, str]]:
    """The table with a role for each column, and what its codes mean."""
    table = with_roles(table, kept, _BOUNDS)
    if (of_surpyval := with_surpyval_roles(table, free_columns(table, kept))) is not None:
        table = of_surpyval
    elif header_word(table.header(table.column_for("lower") or "")) == "xl":
        table = with_roles(table, kept, {"count": "n", "entry": "tl"})
    table = with_outcome_column(with_guessed_event(table, kept, mapped), kept)
    if not all(map(table.column_for, _BOUNDS)):
        table = with_one_time_column(with_guessed_time(table, kept, False))
    table = with_roles(table, kept, {"count": "counts?", "entry": "|".join(ENTRY_WORDS)})
    for column in [] if table.column_for("count") or "count" in table.named else free_columns(table, kept, _UNITS):
        message = (
            f"Took {table.header(column)} in {table.source} as the number of like units. If it is not, give "
            f"{option('columns', {'count': ''})}."
        )
        if not table.column_for("count") and not numbers_the_rows(table, column):
            table = table.using(column, "count").noting("column-guessed", message)
    if end := table.column_for("end"):
        raise InputError(f"{table.source}: lives cannot be truncated on the right. Drop {table.header(end)}.")
    is_surpyval = header_word(table.header("event")) == "c"
    return table, (_SURPYVAL if is_surpyval else flag_meanings(table.header("event"), True)) | dict(mapped)


def read_lives(table: SourceTable, meanings: Mapping[str, str], options: Options) -> tuple[LifeTable, SourceTable]:
    """Also the table, with its account of the rows left out."""
    table, outcomes = _outcomes(chosen_rows(table, options, "lives"), meanings)
    counts = np.ones(len(table))
    if column := table.column_for("count"):
        counts = np.nan_to_num(whole_numbers(table, column, "units"), nan=1.0)
        table = table.counting_dropped(counts == 0, "no units").take(counts > 0)
        outcomes, counts = outcomes[counts > 0], counts[counts > 0]
    table.require_rows("Give a row for each unit.")
    (lower, upper, entry), unit, resolution = _ages(table, options)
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
    names, is_told = _names(table), "event" in table or not failed.all() or bool(table.column_for("upper"))
    lives = LifeTable(
        systems=tuple(names),
        pm_kinds=(),
        events=spans_from(np.arange(len(table)), entry, np.maximum(lower, entry), time, failed, counts),
        table=table_beside(table, names),
        warnings=tuple(note for note in hidden_roles(table, options, is_told) if note.code == "no-event-column"),
        time_unit=unit,
        resolution=resolution,
        mode_column=table.column_for("mode"),
    )
    return lives, table


def _outcomes(table: SourceTable, meanings: Mapping[str, str]) -> tuple[SourceTable, np.ndarray]:
    """Empty where only a row's bounds can tell."""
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
        if "event" not in table and not has_upper:
            remedy = "Name the mode, or write suspended for a unit that is still running."
            table.refuse((modes == "")[which_mode], f"{mode} is empty, so the unit may or may not have failed", remedy)
    if "event" not in table and not has_upper:
        outcomes[outcomes == ""] = FAILED
    table.refuse(
        ~np.isin(outcomes, (*_OUTCOMES, DROP)) & ~(untold & has_upper),
        lambda row: f"{codes[which[row]]!r} is no outcome of a life" if codes[which[row]] else "the event is missing",
        f"Write failure, suspended, left or interval; or give {option('events', {'CODE': 'failure'})}, or end, or "
        f"drop. If systems were repaired, give {option('layout', 'events')}.",
    )
    dropped = outcomes == DROP
    return table.without(dropped, f"event {listing(pd.unique(codes[which[dropped]]))}"), outcomes[~dropped]


def _ages(table: SourceTable, options: Options) -> tuple[np.ndarray, str | None, float]:
    """Each row's lower and upper age, NaN where it has none, and its entry."""
    lower, upper, entry = map(table.column_for, ("lower", "upper", "entry"))
    if lower and upper:
        endless = pd.Series(table.text(upper)).str.fullmatch(_NO_BOUND).to_numpy(bool)
        table = table.assign({upper: table.cells[upper].mask(endless)}) if endless.any() else table
        columns = [lower, upper, *["time"] * (table.roles.get("time") == "time")]
    elif (column := time_column(table)) == "date" or holds_dates(table, column):
        return _from_dates(table, options)
    else:
        columns = [column, column]
    ages, unit, resolution = ages_in(table, [*columns, *filter(None, [entry])], options.time_unit)
    if len(columns) == 3:
        ages[:2] = np.where(np.isnan(ages[:2]).all(axis=0), ages[2], ages[:2])
    return np.array([*ages[:2], np.nan_to_num(ages[-1]) if entry else np.zeros(len(table))]), unit, resolution


def _from_dates(table: SourceTable, options: Options) -> tuple[np.ndarray, str | None, float]:
    if "installed" not in table:
        raise InputError(
            f"{table.source} has dates, but none on which each unit was new. Give ages, or name those dates with "
            f"{option('columns', {'installed': 'HEADER'})}."
        )
    times = read_times(table, options.time_unit, options.date_order)
    installed = given_dates(table, "installed", date_order_of(table, "installed", times.date_order))
    table.refuse(np.isnan(installed), "the date of installation is missing", "Fill it in.")
    table.refuse(times.values < installed, "this row is before its unit was installed", "Correct one of the two.")
    entry = np.zeros(len(table))
    if column := table.column_for("entry"):
        given = entries(table, column, times, times.date_order)
        entry = np.fmax(given["entry"] - installed if "entry" in given else given["entry_age"], 0.0)
    ages = times.values - installed
    return np.array([ages, ages, entry]) / times.scale, times.unit, times.resolution / times.scale


def _bounds(
    table: SourceTable, outcomes: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The age at which each row's units were last seen running, the age at which the row ends, and if they failed."""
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
    if not table.column_for("upper"):
        table.refuse(outcomes == BETWEEN, "an interval needs two ages", "Give the columns lower and upper.")
    running |= np.isnan(upper) & np.isin(outcomes, ("", BETWEEN))
    time = np.fmax(lower, upper)
    unseen = (outcomes == FOUND_FAILED) | (np.isnan(lower) & np.isin(outcomes, ("", BETWEEN)))
    return np.where(unseen, 0.0, np.where(apart, lower, time)), time, ~running


def _names(table: SourceTable) -> np.ndarray:
    if "system" not in table:
        return np.array([f"{table.row_word} {line}" for line in table.cells.index], dtype=object)
    checked_systems(table)
    names, without = table.text("system"), option("columns", {"system": ""})
    if (again := pd.Series(names).duplicated().to_numpy()).any():
        raise table.error(
            int(again.argmax()),
            f"{names[again.argmax()]} has an earlier row, but a unit has only one life. If it was repaired, give "
            f"{option('layout', 'events')}; if the column names no unit, give {without}.",
        )
    return names
