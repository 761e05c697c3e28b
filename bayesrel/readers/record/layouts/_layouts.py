"""Which layout a table has, and so which role each of its columns has."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._words import header_word, plain_word
from bayesrel.data.failures._events import RETIRED, UNKNOWN_AGE
from bayesrel.readers._systems import with_best_system
from bayesrel.readers._times import TIME_WORDS, with_one_time_column
from bayesrel.readers.record.layouts._counts import with_count_roles
from bayesrel.readers.record.layouts._inspected_lives import at_risk_column, last_inspection
from bayesrel.readers.record.layouts._lives import (
    FAILED,
    FOUND_FAILED,
    RUNNING,
    has_bounds,
    outcome_of,
    unit_columns,
    with_life_roles,
    with_outcome_column,
)
from bayesrel.readers.record.layouts._other_tools import vam_meanings, with_surpyval_roles
from bayesrel.readers.record.layouts._shown import (
    refuse_hidden_events,
    refuse_other_tables,
    refuse_unordered_list,
    with_hidden_system,
)
from bayesrel.readers.record.layouts._spells import has_outcomes_of_spells, spell_columns, with_spell_roles
from bayesrel.readers.record.layouts._wide import looks_wide
from bayesrel.readers.record.meanings._codes import event_key, event_word, event_words, meaning_of
from bayesrel.readers.record.meanings._event_column import (
    flag_meanings,
    flags_of_systems,
    one_is_failure,
    outcome_meanings,
    with_events_of_flag,
    with_guessed_event,
)
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._order_dates import with_dates_of_events, with_roles_beside_dates
from bayesrel.readers.record.meanings._roles import FAILURES, free_columns, with_guessed_system, with_guessed_time
from bayesrel.readers.record.meanings._side_roles import (
    counts_along,
    noting_misfit,
    numbers_in,
    with_mode_role,
    with_side_roles,
)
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
    """Tell a table's layout, unless it is given, and find its columns' roles. `event` is that of every row."""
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
    if layout is None:
        refuse_other_tables(table, options)
    shows_lives = has_bounds(table, kept) or at_risk_column(table, kept) or last_inspection(table, kept)
    if layout == "lives" or (layout is None and shows_lives):
        return _of_lives(table, options)
    if layout == "counts" or (layout is None and _looks_like_counts(table, options)):
        return Log(with_count_roles(table, kept), "counts")
    layout = layout or _likeliest_layout(table, options)
    if layout == "wide":
        return Log(table, "wide", event=event)
    if layout == "spells":
        table = with_spell_roles(table, kept)
        meanings = outcome_meanings(table, mapped)
        return Log(with_side_roles(table, kept, event_words(table, meanings) == "failure"), "spells", meanings, event)
    if (of_surpyval := with_surpyval_roles(table, kept)) is not None:
        is_c = header_word(of_surpyval.header("event")) == "c"
        meanings = flag_meanings("censored" if is_c else "") | mapped
        if options.layout is None and _looks_like_lives(of_surpyval, options, meanings):
            return _of_lives(table, options)
        return Log(of_surpyval, "SurPyval", {} if is_c else mapped, event)
    log = _with_events(with_guessed_system(table, kept, is_added), options, event)
    table, meanings = log.table, dict(log.meanings)
    if options.layout is None and event is None:
        with_outcomes = with_outcome_column(table, kept)
        if _looks_like_lives(with_outcomes, options, outcome_meanings(with_outcomes, meanings)):
            return _of_lives(table, options)
    table = with_one_time_column(with_guessed_time(table, kept, options.meter_restarts))
    table = with_roles_beside_dates(with_hidden_system(table, options, meanings), options)
    if options.layout is None and event is None and _has_units_with_no_failure(table, options):
        return _of_lives(table, options)
    events = event_words(table, meanings, event)
    table = with_dates_of_events(table, options, events)
    return Log(with_side_roles(table, kept, events == "failure"), log.layout, meanings, event)


def refuse_unless_shown(log: Log, options: Options) -> None:
    """Refuse a table that is taken as a log only for want of anything else."""
    if log.layout == "standard" and log.event is None and len(log.table):
        refuse_hidden_events(log.table, options)
        refuse_unordered_list(log.table, options)


def _with_events(table: SourceTable, options: Options, event: str | None) -> Log:
    """Find the column of events and what its codes mean; or set it aside, if `event` is that of every row."""
    if event and "event" in table:
        header, codes, agreeing = table.header("event"), table.distinct("event")[1], ("", event.split("-")[0])
        if others := [code for code in codes if meaning_of(code, options.meanings).split("-")[0] not in agreeing]:
            message = f"Took every row of {table.source} as {event}, though {header} says {listing(others)} on some."
            table = table.remarking(message)
        table = table.renamed("event", f"{header} (as written)", is_role=False)
    if event:
        return Log(table)
    for column in [] if "event" in table else free_columns(table, options.kept, "type"):
        if meanings := vam_meanings(table, column):
            return Log(table.renamed(column, "event"), "VAM", meanings | options.meanings)
    of_systems = flags_of_systems(table, options.kept)
    table = with_guessed_event(table, {*options.kept, *map(plain_word, of_systems)}, options.meanings)
    table, of_flag = with_events_of_flag(table, options)
    if of_systems and "event" not in table:
        table = noting_misfit(table, of_systems[0], "event", "it is the same on every row of each system")
    return Log(table, "standard", (of_flag or flag_meanings(table.header("event"))) | options.meanings)


def _likeliest_layout(table: SourceTable, options: Options) -> str:
    has_time, columns = any(name in table for name in TIME_WORDS), spell_columns(table, options.kept)
    if table.column_for("start") and table.column_for("stop"):
        return "spells"
    are_spells = len(columns) == 3 and has_outcomes_of_spells(table, columns["event"])
    layout = "spells" if are_spells else "wide" if looks_wide(table) else "events"
    if has_time and layout != "events":
        raise InputError(
            f"{table.source} has a column of times, but also the columns of another layout. If each row is one "
            f"event, give {option('layout', 'events')}; if not, {option('layout', layout)}."
        )
    if not has_time and layout == "events" and {"start", "stop"} <= columns.keys():
        start, stop = table.header(columns["start"]), table.header(columns["stop"])
        raise InputError(
            f"{table.source}: a row from {start} to {stop} could be a span of watching, or an outage. For the first, "
            f"give {option('layout', 'spells')}; for the second, "
            f"{option('columns', {'time': start, 'restored': stop})}. If a column counts its failures, give "
            f"{option('layout', 'counts')}."
        )
    return layout


def _looks_like_counts(table: SourceTable, options: Options) -> bool:
    if "event" in table or "count" in table.named:
        return False
    if table.column_for("failures") or table.column_for("exposure"):
        return True
    for column in [] if looks_wide(table) else free_columns(table, options.kept, FAILURES):
        values, unreadable = numbers_in(table, column)
        has_exposure = bool(free_columns(table, options.kept, "exposure"))
        varies = (np.nan_to_num(values, nan=1) != 1).any() and not counts_along(table, column)
        if has_exposure or (varies and 2 * unreadable.sum() < len(table)):
            return True
    return False


def _looks_like_lives(table: SourceTable, options: Options, meanings: Mapping[str, str]) -> bool:
    """Tell whether a table with nothing that only a repaired system has shows that its rows are units."""
    if options.has_other_tables or ("system" in table and len(table.distinct("system")[1]) < len(table)):
        return False
    which, codes = table.distinct("event")
    words = {meaning_of(code, meanings) for code in codes}
    if any(word.startswith(("pm", "start", "installed", "change", UNKNOWN_AGE)) for word in words):
        return False
    outcomes = np.array([outcome_of(code, meanings) for code in codes], dtype=object)[which]
    ends, failures = np.isin(outcomes, (RUNNING, RETIRED)), outcomes == FAILED
    counts = [numbers_in(table, column)[0] for column in unit_columns(table, options.kept)]
    if any((count[ends] > 1).any() for count in counts):
        return True
    if (mode := table.column_for("mode")) and "event" not in table:
        return RUNNING in [outcome_of(word, {}) for word in table.distinct(mode)[1]]
    keys = set(map(event_key, codes))
    # A lone C may stand for corrective work.
    of_lives = {key for key in keys - meanings.keys() if not event_word(key) and (key != "c" or "f" in keys)}
    if {outcome_of(key, {}) for key in of_lives} & {RUNNING, FOUND_FAILED, RETIRED}:
        return True
    if "system" in table:
        # In a log, a system that failed would have been watched on, as the others were.
        is_dated = "date" in table and "installed" not in table
        is_mixed = bool(ends.any() and failures.any())
        return len(table) > 3 and is_mixed and not is_dated and options.observed_to is None
    by = options.by and table.column_headed(options.by)
    # Each class may be one system, with one end.
    if options.by == "system" or not ends.any() or (by and (np.bincount(table.distinct(by)[0], ends) <= 1).all()):
        return False
    if ends.sum() > 1:
        return not _has_one_end_each(table, options, ends)
    says_so = keys & {"suspended", "suspension"} or {"failed", "censored"} <= keys
    return bool(says_so or one_is_failure(table.header("event")) is not None) and "date" not in table


def _has_one_end_each(table: SourceTable, options: Options, ends: np.ndarray) -> bool:
    """Tell whether an unused column parts the rows into systems, each of which has one end, on its last row."""
    ages = pd.Series(numbers_in(table, "time")[0])
    for column in free_columns(table, options.kept):
        system, names = table.distinct(column)
        is_last = (ages == ages.groupby(system).transform("max")).to_numpy()
        if len(names) < len(table) and (np.bincount(system, ends) == 1).all() and is_last[ends].all():
            return "system" not in table.named and set(map(event_key, table.take(ends).text("event"))) == {"end"}
    return False


def _has_units_with_no_failure(table: SourceTable, options: Options) -> bool:
    """Tell whether each row is a unit with a date of installation, and some have no date of failure."""
    is_one_each = len(table.distinct("system")[1]) == len(table) or "system" not in table
    has_dates = "installed" in table and "date" in table and not options.has_other_tables
    # A register's date of retirement is no failure.
    tells_failures = "event" in table or re.search("^date$|fail|panne|ausfall", header_word(table.header("date")))
    return has_dates and is_one_each and bool(tells_failures) and "" in table.distinct("date")[1]


def _of_lives(table: SourceTable, options: Options) -> Log:
    table, meanings = with_life_roles(table, options.kept, options.meanings)
    return Log(table, "lives", meanings)
