"""Which layout a table has, and so which role each of its columns has."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._words import header_word
from bayesrel.readers._systems import with_best_system
from bayesrel.readers._times import TIME_WORDS, with_one_time_column
from bayesrel.readers.record._codes import event_word, meaning_of
from bayesrel.readers.record._options import Options
from bayesrel.readers.record._other_tools import vam_meanings, with_surpyval_roles
from bayesrel.readers.record._roles import (
    flag_meanings,
    free_columns,
    with_clocks_of_outages,
    with_guessed_event,
    with_guessed_system,
    with_guessed_time,
)
from bayesrel.readers.record._side_roles import counts_along, with_side_roles
from bayesrel.readers.record._spells import has_outcomes_of_spells, spell_columns, with_spell_roles
from bayesrel.readers.record._wide import looks_wide
from bayesrel.readers.tables._not_data import without_subtotals, without_summaries
from bayesrel.readers.tables._source_table import SourceTable

_NOT_MODELLED = {
    "lives": (
        "a table of lives, with a row for each unit that fails at most once. Such tables cannot be fitted yet. If its "
        "rows are events of systems that were repaired, add a column that names the system"
    ),
    "counts": (
        "a table of counts, with a number of failures for each span of time. Such tables cannot be fitted yet. If each "
        "row's failures came at its very time, give {as_events}"
    ),
}
_STILL_RUNNING = ("running", "survived", "unfailed", "working", "right")


@dataclass(frozen=True)
class Log:
    """A table of events, with its layout and what its codes mean. `event`, if given, is that of every row."""

    table: SourceTable
    layout: str = "standard"
    meanings: Mapping[str, str] = field(default_factory=dict)
    event: str | None = None


def laid_out(table: SourceTable, layout: str | None, options: Options, event: str | None, is_added: bool) -> Log:
    kept, mapped = options.kept, options.meanings
    if layout in _NOT_MODELLED:
        raise _not_modelled(table, str(layout))
    if free_columns(table, kept, "expert") and (
        "system" not in table or free_columns(table, kept, "quantity") or not TIME_WORDS.keys() & table.roles.keys()
    ):
        raise InputError(
            f"{table.source} has an expert column, so it is a panel and no record. Give it with {option('experts')}."
        )
    table = without_subtotals(with_best_system(without_summaries(table), kept))
    if not len(table):
        return Log(table, event=event)
    if layout is None:
        _refuse_counts(table, options)
        table, layout = _likeliest_layout(table, options)
    if layout == "wide":
        return Log(table, "wide", event=event)
    if layout == "spells":
        table = with_spell_roles(table, kept)
        meanings = flag_meanings(table.header("event"), True) | mapped
        return Log(with_side_roles(table, kept, _rows_of(table, meanings, "failure")), "spells", meanings, event)
    if (of_surpyval := with_surpyval_roles(table, free_columns(table, kept))) is not None:
        is_c = header_word(of_surpyval.header("event")) == "c"
        if options.layout is None:
            _refuse_lives(of_surpyval, options, flag_meanings("censored" * is_c) | mapped)
        return Log(of_surpyval, "SurPyval", {} if is_c else mapped, event)
    log = _with_events(with_guessed_system(table, kept, is_added), options, event)
    if options.layout is None and event is None:
        _refuse_lives(log.table, options, flag_meanings(log.table.header("event"), True) | dict(log.meanings))
    table = with_one_time_column(with_guessed_time(log.table, kept, options.meter_restarts))
    table = with_clocks_of_outages(table)
    is_failure = np.full(len(table), event in (None, "failure")) & _rows_of(table, log.meanings, "failure", event)
    return Log(with_side_roles(table, kept, is_failure), log.layout, log.meanings, event)


def _with_events(table: SourceTable, options: Options, event: str | None) -> Log:
    if event and "event" in table:
        header, codes = table.header("event"), table.distinct("event")[1]
        if others := [
            code for code in codes if meaning_of(code, options.meanings).split("-")[0] not in ("", event.split("-")[0])
        ]:
            message = f"Took every row of {table.source} as {event}, though {header} says {listing(others)} on some."
            table = table.noting("event-overruled", message)
        table = table.renamed("event", f"{header} (as written)", is_role=False)
    if event:
        return Log(table)
    for column in [] if "event" in table else free_columns(table, options.kept, "type"):
        if meanings := vam_meanings(table, column):
            return Log(table.renamed(column, "event"), "VAM", meanings | options.meanings)
    table = with_guessed_event(table, options.kept, options.meanings)
    return Log(table, "standard", flag_meanings(table.header("event")) | options.meanings)


def _rows_of(table: SourceTable, meanings: Mapping[str, str], word: str, event: str | None = None) -> np.ndarray:
    if event or "event" not in table:
        return np.full(len(table), (event or "failure") == word)
    which, codes = table.distinct("event")
    return np.array([meaning_of(code, meanings) == word for code in codes], dtype=bool)[which]


def _likeliest_layout(table: SourceTable, options: Options) -> tuple[SourceTable, str]:
    has_time, columns = any(name in table for name in TIME_WORDS), spell_columns(table, options.kept)
    if table.column_for("start") and table.column_for("stop"):
        return table, "spells"
    are_spells = len(columns) == 3 and has_outcomes_of_spells(table, columns["event"])
    if has_time:
        if (rival := "spells" if are_spells else "wide" if looks_wide(table) else None) is not None:
            message = (
                f"Took each row of {table.source} as one event. It could also be read with {option('layout', rival)}."
            )
            table = table.noting("rival-layout", message)
        return table, "events"
    if not are_spells and {"start", "stop"} <= columns.keys() and not looks_wide(table):
        start, stop = table.header(columns["start"]), table.header(columns["stop"])
        raise InputError(
            f"{table.source}: a row from {start} to {stop} could be a span of watching, or an outage. For the first, "
            f"give {option('layout', 'spells')}; for the second, "
            f"{option('columns', {'time': start, 'restored': stop})}."
        )
    return table, "spells" if are_spells else "wide" if looks_wide(table) else "events"


def _not_modelled(table: SourceTable, layout: str, column: str = "HEADER") -> InputError:
    as_events = f"{option('columns', {'count': column})}"
    return InputError(f"{table.source} is {_NOT_MODELLED[layout].format(as_events=as_events)}.")


def _refuse_counts(table: SourceTable, options: Options) -> None:
    if "event" in table or "count" in table.named or looks_wide(table):
        return
    for column in free_columns(table, options.kept, "failures"):
        values, unreadable = table.parsed(column)
        if not unreadable.any() and (np.nan_to_num(values, nan=1) != 1).any() and not counts_along(table, column):
            raise _not_modelled(table, "counts", column)


def _refuse_lives(table: SourceTable, options: Options, meanings: Mapping[str, str]) -> None:
    """With no systems, and nothing that only a repaired system has, several ends mean several units."""
    if (
        free_columns(table, options.kept, "lower")
        and free_columns(table, options.kept, "upper")
        and "time" not in table
    ):
        raise _not_modelled(table, "lives")
    if "system" in table or options.by or options.has_other_tables:
        return
    words = {meaning_of(code, meanings) for code in table.distinct("event")[1]}
    if any(word.startswith(("pm", "start", "installed")) for word in words):
        return
    ends = _rows_of(table, meanings, "end") | _rows_of(table, meanings, "no failure")
    counts = (
        [table.column_for("count")]
        if "count" in table.named or table.column_for("count")
        else free_columns(table, options.kept, "count")
    )
    many_end = any((table.parsed(column)[0][ends] > 1).any() for column in counts if column)
    modes = [
        word
        for column in free_columns(table, options.kept, "(failure_)?mode|cause")
        for word in table.distinct(column)[1]
    ]
    mode_ends = "event" not in table and any(
        event_word(word) == "end" or word.lower() in _STILL_RUNNING for word in modes
    )
    if ends.sum() > 1 or many_end or mode_ends:
        raise _not_modelled(table, "lives")
