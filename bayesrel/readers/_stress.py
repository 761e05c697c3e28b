"""Reading logs of calm and stressed spells."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import counted
from bayesrel.data._calendar import SECONDS_IN, known_unit, unit_factor
from bayesrel.data._stress import StressLog
from bayesrel.data._words import header_word
from bayesrel.readers._dates import holds_clock_times, holds_dates
from bayesrel.readers._durations import read_durations
from bayesrel.readers._systems import SYSTEM_WORDS, checked_systems, numbers_the_rows, with_best_system
from bayesrel.readers._times import TIME_WORDS, Times, read_times, time_column, with_one_time_column
from bayesrel.readers._wear import with_suffix_as_unit
from bayesrel.readers.record.meanings._codes import NO, YES, event_key
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import COLUMNS
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format, Source, read_table
from bayesrel.readers.tables._source_table import SourceTable, read_rows

_UNITS = (*SECONDS_IN, "h", "hrs", "min", "d", "s")
_EDGES = ("", "_time", "_date", "_age", *(f"_{unit}" for unit in _UNITS))
_COLUMNS = {
    "system": (*SYSTEM_WORDS, "site", "log"),
    "state": ("stress", "stressed", "stress_state", "status", "regime", "condition", "mode", "load", "event", "etat"),
    "duration": ("length", "spell_length", "stay", "duree", *(f"duration_{unit}" for unit in _UNITS)),
    "start": (*(f"{word}{edge}" for word in ("start", "begin") for edge in _EDGES), "from", "debut"),
    "end": (*(f"{word}{edge}" for word in ("end", "stop") for edge in _EDGES), "to", "until", "finish", "fin"),
    "time": (*TIME_WORDS["time"], *SECONDS_IN, "hour", "day", *(f"time_{unit}" for unit in _UNITS)),
    "date": TIME_WORDS["date"],
    "ended": ("finished", "complete", "completed"),
    "censored": ("unfinished", "ongoing"),
}
_CALM, _STRESSED, _END = range(3)
_WORDS = {
    _CALM: "calm normal low nominal unstressed not-stressed no-stress low-stress light mild quiet off ok calme",
    _STRESSED: "stressed stress high high-stress severe heavy harsh rough storm peak overload overloaded on stresse",
    _END: "end censored fin",
}
_STATES = {word: state for state, words in _WORDS.items() for word in words.split()}
_STATES |= dict.fromkeys(NO, _CALM) | dict.fromkeys(YES, _STRESSED)
_ANSWERS = {"": np.nan} | dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)
_OUTCOMES = _ANSWERS | dict.fromkeys(("ended", *_COLUMNS["ended"]), 1.0)
_OUTCOMES |= dict.fromkeys(("censored", *_COLUMNS["censored"]), 0.0)
_MANY_SHORT = 0.2  # of the spells, seen at only one look


def stress_log(source: Source, options: Options) -> StressLog:
    table = _table(source, options.table_format)
    table = _with_outcomes(with_one_time_column(with_best_system(table)))
    for column in ("duration", "start", "time"):
        table = with_suffix_as_unit(table, column)
    read = partial(_log, time_unit=options.time_unit, date_order=options.date_order)
    return read_rows([table], options.drop_bad_rows, read)


def _table(source: Source, how: Format) -> SourceTable:
    return read_table(source, Vocabulary(_COLUMNS, ("state",), contested=("system", "state")), how)


def holds_spells(source: Source, how: Format) -> bool:
    """Tell whether a table holds calm and stressed spells.

    It goes only by those two words, since a log of failures may well have a state of 0 and 1, or a high load.
    """
    try:
        table = _table(source, how)
    except InputError:
        return False
    words = set(map(event_key, table.distinct("state")[1]))
    is_of_failures = any(header_word(column) in ("event", *COLUMNS["event"]) for column in table.unused)
    return {"calm", "stressed"} <= words and not is_of_failures


def _log(table: SourceTable, time_unit: str | None, date_order: str | None) -> StressLog:
    table.require_rows("Give a row for each spell.")
    system, systems = checked_systems(table)
    rows = pd.DataFrame({"system": system, "state": _states(table), "said_ended": _said_ended(table)})
    table = _with_times_or_durations(table, rows)
    has_start = any(column in table for column in ("start", "time", "date"))
    if "end" in table and has_start:
        table, rows, unit = _spans(table.using("duration", None), rows, time_unit, date_order)
    elif "duration" in table:
        table = table.using("end", None)
        rows["start"] = _edges(table, None, date_order)[0].values if has_start else 0.0
        rows["duration"], unit = _durations(table, time_unit)
        rows = rows.sort_values(["system", "start"], kind="stable").assign(joins_next=True)
    elif has_start:
        table, rows, unit = _changes(table, rows, time_unit, date_order)
    else:
        raise InputError(
            f"{table.source} does not say how long its spells last. It needs a column duration, or time, or start and "
            f"end. Add one, or give {option('columns', {'duration': 'HEADER'})}."
        )
    if table.lost:
        table = table.noting("spells-joined", "The spells on each side of a dropped row may have been joined.")
    others = [column for column in table.unused if column not in _COLUMNS and not numbers_the_rows(table, column)]
    if "system" not in table and others:
        remedy = option("columns", {"system": others[0]})
        table = table.noting("no-system-column", f"All rows are taken as one log. If they are not, give {remedy}.")
    spells = _merged(rows)
    frame = spells.assign(system=systems[spells["system"]]).set_axis([table.place(row) for row in spells.index])
    return StressLog(frame, unit, table.notes, table.ledger("stress"))


def _states(table: SourceTable) -> np.ndarray:
    which, written = table.distinct("state")
    states = np.array([_STATES.get(event_key(word), -1) for word in written])[which]
    table.refuse(
        states < 0,
        lambda row: f"unknown state {written[which[row]]!r}" if written[which[row]] else "the state is missing",
        "Write calm or stressed; or 0 or 1, normal or high.",
    )
    return np.asarray(states)


def _with_outcomes(table: SourceTable) -> SourceTable:
    """Find a column such as `status` that says, beside the state, which spells ended."""
    for column in [] if "ended" in table or "censored" in table or "ended" in table.named else table.unused:
        if (
            header_word(column) in ("event", "status", "observed")
            and set(map(event_key, table.distinct(column)[1])) <= _OUTCOMES.keys()
        ):
            return table.renamed(column, "ended")
    return table


def _said_ended(table: SourceTable) -> np.ndarray:
    """Return 1 or 0 where a column says whether the spell ended, and otherwise NaN."""
    column = "ended" if "ended" in table else "censored"
    which, written = table.distinct(column)
    meanings = _OUTCOMES if column == "ended" else {word: 1 - yes for word, yes in _ANSWERS.items()}
    said = np.array([meanings.get(event_key(word), -1) for word in written])[which]
    table.refuse(said < 0, lambda row: f"{column} is {written[which[row]]!r}", "Write yes or no.")
    return np.asarray(said)


def _with_times_or_durations(table: SourceTable, rows: pd.DataFrame) -> SourceTable:
    """Tell what a lone column such as `hours` holds: times run one way, and durations go up and down."""
    others = any(column in table for column in ("duration", "start", "end", "date"))
    if "time" not in table or "time" in table.named or others or holds_dates(table, "time"):
        return table
    header, logs = table.header("time"), rows.assign(time=read_durations(table, "time").values).groupby("system")
    steps, as_durations = logs["time"].diff(), option("columns", {"duration": header})
    wanders = (steps > 0).any() and (steps < 0).any()
    if known_unit(header_word(header)) and wanders:
        message = (
            f"Took {header} as durations. If they are times of change, give {option('columns', {'time': header})}."
        )
        return table.renamed("time", "duration").noting("times-or-durations", message)
    if known_unit(header_word(header)):
        message = f"Took {header} as times of change. If they are durations, give {as_durations}."
        return table.noting("times-or-durations", message)
    if wanders and (logs["state"].diff() == 0).mean() < 0.25:
        raise InputError(
            f"The times in {table.source} are out of order. Sort them; or, if they are durations, give {as_durations}."
        )
    return table


def _durations(table: SourceTable, time_unit: str | None) -> tuple[np.ndarray, str | None]:
    values, stated = read_durations(table, "duration")
    factor = 1.0 if stated is None or time_unit is None else unit_factor(stated, time_unit)
    if factor is None:
        raise InputError(f"{option('time_unit')} is {time_unit}, but the durations are in {stated}. Drop the option.")
    return table.require_amounts(values, "duration", "how long the spell lasted") * factor, time_unit or stated


def _edges(table: SourceTable, time_unit: str | None, date_order: str | None) -> tuple[Times, np.ndarray]:
    """Return the starts, and the ends or NaN. They are read as one column, to share an order of day and month."""
    column = "start" if "start" in table else time_column(table)
    if column == "start" and "date" in table.roles and holds_clock_times(table, column):
        raise InputError(f"{table.source} has dates apart from its times of day. Write each like 2021-03-19 14:30.")
    given = (table.text("end") != "") & ("end" in table.roles)
    if column != "start" and not given.any():
        return read_times(table, time_unit, date_order), np.full(len(table), np.nan)
    role = "date" if column == "date" or "date" in header_word(table.header(column)) else "time"
    both = pd.concat([table.cells[column], table.cells["end"][given]]) if given.any() else table.cells[column]
    headers, units = {role: table.header(column)}, {role: table.unit(column) or ""}
    stacked = replace(table, cells=both.to_frame(role), roles={role: role}, headers=headers, units=units)
    times, ends = read_times(stacked, time_unit, date_order), np.full(len(table), np.nan)
    ends[given] = times.values[len(table) :]
    return replace(times, values=times.values[: len(table)]), ends


def _changes(
    table: SourceTable, rows: pd.DataFrame, time_unit: str | None, date_order: str | None
) -> tuple[SourceTable, pd.DataFrame, str | None]:
    """Read spells from a table in which each row's state lasts until the next row."""
    times = _edges(table, time_unit, date_order)[0]
    rows = rows.assign(start=times.values, joins_next=True).sort_values(["system", "start", "state"])
    logs = rows.groupby("system")
    changed = logs["state"].diff().fillna(0) != 0
    tied = changed & (logs["start"].diff() == 0) & (rows["state"] != _END)
    table.refuse_rows(rows.index[tied].to_numpy(), "another row has the other state at this time", "Give finer times.")
    rows["duration"] = -logs["start"].diff(-1).fillna(0) / times.scale
    is_looked_at = changed.mean() < 0.8 and changed.sum() > 4
    if is_looked_at and (changed & changed.shift(-1, fill_value=False)).sum() > _MANY_SHORT * changed.sum():
        table = table.noting(
            "coarse-log",
            "The rows look like checks of the state, and many spells span only one. Spells between two checks are "
            "then missed, and both rates come out too low. Log each change, or check more often.",
        )
    return replace(table, notes=(*table.notes, *times.notes)), rows, times.unit


def _spans(
    table: SourceTable, rows: pd.DataFrame, time_unit: str | None, date_order: str | None
) -> tuple[SourceTable, pd.DataFrame, str | None]:
    times, ends = _edges(table, time_unit, date_order)
    table = replace(table, notes=(*table.notes, *times.notes))
    table.refuse(ends < times.values, "the spell ends before it starts", "Correct its start or its end.")
    rows = rows.assign(start=times.values, end=ends).sort_values(["system", "start", "end"])
    following = rows.groupby("system")["start"].shift(-1)
    gaps = (following - rows["end"]).dropna()
    slack = 0.0 if times.dated else 1e-9 * rows["start"].abs().max()
    table.refuse_rows(gaps.index[gaps < -slack].to_numpy(), "the spell overlaps the next", "Correct one of them.")
    if len(gaps) and (times.dated or times.resolution == 1) and (gaps == times.resolution).all():
        # Each spell starts one day, or other step, after the last ends, so each includes its end.
        rows["end"] += times.resolution
    rows["end"] = rows["end"].fillna(following).fillna(rows["start"])
    apart = following - rows["end"] > slack
    if apart.any():
        table = table.noting(
            "gaps-in-log",
            f"{table.source} has {counted(int(apart.sum()), 'gap')} between spells, after "
            f"{table.lines(rows.index[apart].to_numpy())}. That time is left out, and the spell before each is taken "
            "as unfinished.",
        )
    return table, rows.assign(duration=(rows["end"] - rows["start"]) / times.scale, joins_next=~apart), times.unit


def _merged(rows: pd.DataFrame) -> pd.DataFrame:
    """Merge each run of like rows, under the index of its first. A spell has ended if the other state follows."""
    following = rows.groupby("system")["state"].shift(-1).where(rows["joins_next"] & (rows["said_ended"] != 0))
    goes_on = following == rows["state"]
    rows = rows.assign(
        stressed=rows["state"] == _STRESSED,
        ended=(following == 1 - rows["state"]) | (rows["said_ended"] == 1),
        spell=(~goes_on.shift(fill_value=False)).cumsum(),
        row=rows.index,
    )
    how = {"row": "first", "system": "first", "stressed": "first", "duration": "sum", "ended": "last"}
    return rows[rows["state"] != _END].groupby("spell").agg(how).set_index("row")
