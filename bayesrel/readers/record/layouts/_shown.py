"""A table is a log of failures only if none of its unused columns shows that it is something else."""

import re

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import command, option
from bayesrel._text import listing
from bayesrel.data._words import header_word
from bayesrel.readers._dates import holds_clock_times, holds_dates, is_date
from bayesrel.readers._times import time_column
from bayesrel.readers.record.meanings._codes import BOUNDARIES, event_words
from bayesrel.readers.record.meanings._event_column import likely_event_column
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import COMMENTS, free_columns, is_fixed_by_system, unfiltered_columns
from bayesrel.readers.record.meanings._side_roles import numbers_in
from bayesrel.readers.tables._source_table import SourceTable

# Headers whose few repeated words describe an order or the conditions, and name no machine.
_NO_SYSTEMS = (
    rf"{COMMENTS}|\w*(tech|crew|shift|operator|mechanic|engineer|inspector|person|planner|vendor|supplier|contractor|"
    r"priorit|severit|critical|stat|etat|estado|type|kind|code|categor|class|cause|mode|action|part|currency|season|"
    r"weather|load|duty|stress|condition|source|result|work_cent|month|day|quarter|year|week|sheet)\w*|\w*_?(by|who)|"
    r"units?|uom"
)
_READINGS = r"value|reading|measurement|valeur|mesure|(\w+_)?(thickness|wear|crack|corrosion|degradation|usure)(_\w+)?"
_PERIODS = r"(month|week|quarter|year|period)(_(ending|beginning|starting|commencing|of))?"
_TRUNCATION = r"tr|right_trunc\w*|trunc\w*_right|upper_trunc\w*"
_MOST_NAMES = 1000


def refuse_other_tables(table: SourceTable, options: Options) -> None:
    """Refuse the tables of lives that have a form of their own, which would pass for a log."""
    by_month = [column for column in free_columns(table, options.kept) if is_date(table.header(column))]
    if len(by_month) > 1:
        raise InputError(
            f"{table.source} has dates as headers ({listing(map(table.header, by_month))}), as shipments with their "
            "returns by month do, and it does not say at what ages the units failed. Write a row for each cell, with "
            "the ages lower and upper and the count, and for each shipment a row of those still running, with no "
            f"upper. If a row is a system's log, give {option('layout', 'wide')}."
        )
    has_systems = "system" in table or bool(free_columns(table, options.kept, "i"))
    for column in [] if has_systems else free_columns(table, options.kept, _TRUNCATION):
        if np.isfinite(numbers_in(table, column)[0]).any():
            raise InputError(
                f"{table.source}: {table.header(column)} truncates lives on the right, so units were seen only because "
                "they failed. Such lives cannot be fitted: add the units that had not failed, and drop that column. If "
                f"it is the end of one repaired system's record, give {option('layout', 'events')}."
            )


def with_hidden_system(table: SourceTable, options: Options, meanings: dict[str, str]) -> SourceTable:
    """Take an unused column as the system if the ends show it. Refuse if a column only may name the systems."""
    if "system" in table or "system" in table.named or options.by:
        return table
    words, doubtful = event_words(table, meanings), []
    for column in unfiltered_columns(table, options):
        system, names = table.distinct(column)
        if "" in names or not 1 < len(names) < min(len(table), _MOST_NAMES):
            continue
        if any((np.bincount(system, words == word) == 1).all() for word in BOUNDARIES):
            remark = f"Took {table.header(column)} as the system, since each of its names has its own start or end."
            return table.renamed(column, "system").remarking(remark)
        if _could_name_systems(table, column):
            doubtful.append(table.header(column))
    if doubtful:
        raise InputError(
            f"{table.source} has no system column, but {listing(doubtful)} has a few repeated names. If they are "
            f"systems, give {option('columns', {'system': doubtful[0]})}; if all rows are of one system, "
            f"{option('columns', {'system': ''})}."
        )
    return table


def _could_name_systems(table: SourceTable, column: str) -> bool:
    system, names = table.distinct(column)
    if re.fullmatch(_NO_SYSTEMS, header_word(table.header(column))) or 3 * len(names) > 2 * len(table):
        return False
    if holds_dates(table, column) or holds_clock_times(table, column) or any(len(name.split()) > 3 for name in names):
        return False
    if numbers_in(table, column)[1].any():
        return True
    # Numbers may as well be a covariate. They name systems if the ages start again with each.
    ages = pd.Series(numbers_in(table, time_column(table))[0])
    return bool((ages.diff() < 0).any() and not (ages.groupby(system).diff() < 0).any())


def refuse_hidden_events(table: SourceTable, options: Options) -> None:
    """Refuse to take every row as a failure, where an unused column may say otherwise."""
    if "event" in table or "event" in table.named:
        return
    if column := likely_event_column(table, options):
        header = table.header(column)
        raise InputError(
            f"{table.source}: {header} tells kinds of work ({listing(table.distinct(column)[1])}), and not all may be "
            f"failures. Give {option('columns', {'event': header})}, and say what each code means with "
            f"{option('events')}; {command('inspect')} writes that out. If every row is a failure, give "
            f"{option('columns', {'event': ''})}."
        )
    if not options.layout:
        _refuse_hidden_counts(table, options)
    for column in [] if options.layout else free_columns(table, options.kept, _READINGS):
        if np.isfinite(numbers_in(table, column)[0]).mean() > 0.5 and not is_fixed_by_system(table, column):
            raise InputError(
                f"{table.source}: {table.header(column)} holds readings, so its rows are no failures. Use "
                f"{command('analyze')} or {command('fit_wear')}. If each row is a failure, give "
                f"{option('layout', 'events')}."
            )


def _refuse_hidden_counts(table: SourceTable, options: Options) -> None:
    """Refuse a table with one row a period, whose whole numbers may count the failures in it."""
    period, system = time_column(table), table.distinct("system")[0]
    is_by_period = re.fullmatch(_PERIODS, header_word(table.header(period)))
    if not is_by_period or pd.MultiIndex.from_arrays([system, table.distinct(period)[0]]).has_duplicates:
        return
    numbers = {table.header(column): numbers_in(table, column)[0] for column in free_columns(table, options.kept)}
    counts = [
        header
        for header, values in numbers.items()
        if len(given := values[np.isfinite(values)]) > 0 and (given % 1 == 0).all() and 1 < len(set(given)) < len(given)
    ]
    if counts:
        several = " With a column for each system, write a row for each system and period." if len(counts) > 1 else ""
        raise InputError(
            f"{table.source} has one row for each {table.header(period)}, so {listing(counts)} may count its failures. "
            f"If so, give {option('columns', {'failures': counts[0]})}.{several} If each row is one failure, give "
            f"{option('layout', 'events')}."
        )


def refuse_unordered_list(table: SourceTable, options: Options) -> None:
    """Refuse a list of times, or one for each system, that goes both up and down: such times are seldom ages."""
    if options.layout or options.by or options.has_other_tables or time_column(table) != "time":
        return
    if "date" in {*table.cells, *table.named} or any(holds_dates(table, column) for column in table.cells):
        return
    has_systems, header = "system" in {*table.cells, *table.named}, table.header("time")
    system, names = table.distinct("system")
    ages, goes_on = numbers_in(table, "time")[0], np.diff(system) == 0
    falls, rises = (np.diff(ages) < 0) & goes_on, (np.diff(ages) > 0) & goes_on
    if not falls.any() or not rises.any():
        return
    is_end = event_words(table, options.meanings) == "end"
    if has_systems:
        # Rows in no order at all, or with a few slips, are ages. Lists of gaps come system by system.
        is_listed = np.count_nonzero(~goes_on) < len(names) and 4 * min(falls.sum(), rises.sum()) >= goes_on.sum()
        is_doubtful = is_listed and len(table.distinct("event")[1]) < 2 and "time" not in table.named
    else:
        is_doubtful = len(table.distinct("event")[1]) < 2 or (is_end.any() and ages[is_end].max() < np.nanmax(ages))
    if is_doubtful:
        lives = "" if has_systems else f" If each row is a unit's life, give {option('layout', 'lives')}."
        raise table.error(
            int(falls.argmax()) + 1,
            f"{header} goes both up and down.{lives} If they are the times between failures, give "
            f"{option('columns', {'gap': header})}; if they are ages, {option('layout', 'events')}.",
        )
