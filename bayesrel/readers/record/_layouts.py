"""Which layout a table has, and so which role each of its columns has."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._words import header_word
from bayesrel.readers._systems import with_best_system
from bayesrel.readers._times import TIME_WORDS, with_one_time_column
from bayesrel.readers.record._codes import meaning_of
from bayesrel.readers.record._counts import FAILURES, with_count_roles
from bayesrel.readers.record._lives import (
    FOUND_FAILED,
    RUNNING,
    has_bounds,
    outcome_of,
    with_life_roles,
    with_outcome_column,
)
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
from bayesrel.readers.record._side_roles import counts_along, with_mode_role, with_side_roles
from bayesrel.readers.record._spells import has_outcomes_of_spells, spell_columns, with_spell_roles
from bayesrel.readers.record._wide import looks_wide
from bayesrel.readers.tables._not_data import without_subtotals, without_summaries
from bayesrel.readers.tables._source_table import SourceTable


@dataclass(frozen=True)
class Log:
    """A table of events, with its layout and what its codes mean. `event`, if given, is that of every row."""

    table: SourceTable
    layout: str = "standard"
    meanings: Mapping[str, str] = field(default_factory=dict)
    event: str | None = None


def laid_out(table: SourceTable, layout: str | None, options: Options, event: str | None, is_added: bool) -> Log:
    kept, mapped = options.kept, options.meanings
    if free_columns(table, kept, "expert") and (
        "system" not in table or free_columns(table, kept, "quantity") or not TIME_WORDS.keys() & table.roles.keys()
    ):
        raise InputError(
            f"{table.source} has an expert column, so it is a panel and no record. Give it with {option('experts')}."
        )
    table = with_mode_role(without_subtotals(with_best_system(without_summaries(table), kept)), kept)
    if not len(table):
        return Log(table, event=event)
    if layout == "counts" or (layout is None and _looks_like_counts(table, options)):
        return Log(with_count_roles(table, kept), "counts")
    if layout == "lives" or (layout is None and has_bounds(table, kept)):
        return _of_lives(table, options)
    if layout is None:
        table, layout = _likeliest_layout(table, options)
    if layout == "wide":
        return Log(table, "wide", event=event)
    if layout == "spells":
        table = with_spell_roles(table, kept)
        meanings = flag_meanings(table.header("event"), True) | mapped
        return Log(with_side_roles(table, kept, _rows_of(table, meanings, "failure")), "spells", meanings, event)
    if (of_surpyval := with_surpyval_roles(table, free_columns(table, kept))) is not None:
        is_c = header_word(of_surpyval.header("event")) == "c"
        if options.layout is None and _looks_like_lives(
            of_surpyval, options, flag_meanings("censored" * is_c) | mapped
        ):
            return _of_lives(table, options)
        return Log(of_surpyval, "SurPyval", {} if is_c else mapped, event)
    log = _with_events(with_guessed_system(table, kept, is_added), options, event)
    meanings = flag_meanings(log.table.header("event"), True) | dict(log.meanings)
    if options.layout is None and event is None:
        if _looks_like_lives(with_outcome_column(log.table, kept), options, meanings):
            return _of_lives(log.table, options)
        log = replace(log, table=_noting_single_rows(log.table, options, meanings))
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
            f"{option('columns', {'time': start, 'restored': stop})}. If a column counts its failures, give "
            f"{option('layout', 'counts')}."
        )
    return table, "spells" if are_spells else "wide" if looks_wide(table) else "events"


def _looks_like_counts(table: SourceTable, options: Options) -> bool:
    if "event" in table or "count" in table.named:
        return False
    if table.column_for("failures") or table.column_for("exposure"):
        return True
    for column in [] if looks_wide(table) else free_columns(table, options.kept, FAILURES):
        values, unreadable = table.parsed(column)
        has_exposure = bool(free_columns(table, options.kept, "exposure"))
        varies = (np.nan_to_num(values, nan=1) != 1).any() and not counts_along(table, column)
        if has_exposure or (varies and 2 * unreadable.sum() < len(table)):
            return True
    return False


def _looks_like_lives(table: SourceTable, options: Options, meanings: Mapping[str, str]) -> bool:
    """With no systems, and nothing that only a repaired system has, several ends mean several units.

    With a row for each system, it takes something that no log of events has.
    """
    if options.has_other_tables or ("system" in table and len(table.distinct("system")[1]) < len(table)):
        return False
    which, codes = table.distinct("event")
    words = {meaning_of(code, meanings) for code in codes}
    if any(word.startswith(("pm", "start", "installed", "change")) for word in words):
        return False
    outcomes = np.array([outcome_of(code, meanings) for code in codes], dtype=object)[which]
    ends, counts = outcomes == RUNNING, [table.column_for("count")]
    if "count" not in table.named and not counts[0]:
        counts = [*free_columns(table, options.kept, "counts?")]
    many_end = any((table.parsed(column)[0][ends] > 1).any() for column in counts if column)
    mode, by = table.column_for("mode"), options.by and table.column_headed(options.by)
    mode_ends = mode and "event" not in table and RUNNING in [outcome_of(word, {}) for word in table.distinct(mode)[1]]
    # Each class may be one system, with one end.
    several_ends = (np.bincount(table.distinct(by or "system")[0], ends) > 1).any() and options.by != "system"
    own_words = any(
        outcome_of(code, meanings) in (RUNNING, FOUND_FAILED) for code in codes if not meaning_of(code, meanings)
    )
    return bool((several_ends and "system" not in table) or many_end or mode_ends or own_words)


def _noting_single_rows(table: SourceTable, options: Options, meanings: Mapping[str, str]) -> SourceTable:
    """One row for each system, some failed and some not, may be a log or a table of lives."""
    if options.has_other_tables or "system" not in table or not 3 < len(table) == len(table.distinct("system")[1]):
        return table
    message = (
        f"Each system of {table.source} has one row. Those that failed are taken as repaired; if they are gone, give "
        f"{option('layout', 'lives')}."
    )
    both = _rows_of(table, meanings, "failure").any() and _rows_of(table, meanings, "end").any()
    return table.noting("rival-layout", message) if both else table


def _of_lives(table: SourceTable, options: Options) -> Log:
    table, meanings = with_life_roles(table, options.kept, options.meanings)
    return Log(table, "lives", meanings)
