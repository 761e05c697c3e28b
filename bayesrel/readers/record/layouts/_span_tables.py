"""What the readers of lives and of counts share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import unit_factor
from bayesrel.data._resolution import as_typed
from bayesrel.data._table import Table
from bayesrel.data.failures._classes import with_distinct_systems
from bayesrel.readers._dates import holds_dates
from bayesrel.readers._durations import read_durations
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._order_status import called_off
from bayesrel.readers.record.meanings._roles import free_columns, other_columns_of
from bayesrel.readers.tables._source_table import SourceTable

_MOST_COUNTED = 1e12
_NOT_FOR_SPANS = ("add", "register", "merge_within", "meter_restarts", "ties")


def with_roles(table: SourceTable, kept: Collection[str], patterns: Mapping[str, str]) -> SourceTable:
    """Give each role that the user has left open to the first free column whose header fits."""
    for role, pattern in patterns.items():
        if role not in table.named and not table.column_for(role) and (columns := free_columns(table, kept, pattern)):
            table = table.using(columns[0], role)
    return table


def refuse_options_of_logs(table: SourceTable, options: Options, layout: str, names: Sequence[str]) -> None:
    for name in names:
        given = getattr(options, name)
        if isinstance(given, pd.DataFrame) or given not in (None, False, [], ()):
            raise InputError(
                f"{option(name)} is for a log of events, and {table.source} is a table of {layout}, whose rows say it "
                f"all. Drop it; or, if the rows are events, give {option('layout', 'events')}."
            )


def chosen_rows(table: SourceTable, options: Options, layout: str) -> SourceTable:
    """Return the rows that meet every condition and are not cancelled. Here a row takes its time in service with it."""
    others = ("observed_from",) if layout == "lives" else ("observed_to", "in_service")
    refuse_options_of_logs(table, options, layout, (*_NOT_FOR_SPANS, *others))
    table, found = called_off(table, options, np.full(len(table), "", dtype=object))
    gone = np.zeros(len(table), dtype=bool)
    for rows, why in found:
        table, gone = table.counting_dropped(rows & ~gone, why), gone | rows
    table = table.take(~gone)
    for condition in options.conditions:
        if table.roles.get(table.column_headed(condition.header) or "") in ("mode", "event", "failures"):
            raise InputError(
                f"{option('where', str(condition))} would choose rows by how they ended, and lose the time that the "
                f"others ran. To analyse one failure mode, give {option('mode', 'NAME')}."
            )
        fails = condition.fails(table)
        table = table.counting_dropped(fails, f"not {condition}").take(~fails)
    table.require_rows(f"Give a row for each {'unit' if layout == 'lives' else 'span'}.")
    if options.by and "system" in table:
        distinct, notes = with_distinct_systems(table, options.by)
        table = replace(table, cells=distinct.cells, notes=(*table.notes, *(notes if layout == "counts" else ())))
    return table


def whole_numbers(table: SourceTable, column: str, of: str) -> np.ndarray:
    """Read a column of counts, with NaN where a cell is empty."""
    values = table.numbers(column)
    table.refuse(
        (values < 0) | (values % 1 > 0) | (values > _MOST_COUNTED),
        lambda row: f"{table.header(column)} is {values[row]:g}",
        f"Give a whole number of {of}, zero or more.",
    )
    return values


def ages_in(table: SourceTable, columns: Sequence[str], time_unit: str | None) -> tuple[np.ndarray, str | None, float]:
    """Return columns of ages, NaN where empty, in one unit; that unit; and their resolution."""
    for column in columns:
        if holds_dates(table, column):
            raise InputError(f"{table.source} has dates under {table.header(column)}, among ages. Give ages there too.")
    read = [read_durations(table, column) for column in columns]
    stated = next((each.unit for each in read if each.unit), None)
    unit, ages = time_unit or stated, np.empty((len(columns), len(table)))
    for column, (values, column_unit), converted in zip(columns, read, ages, strict=True):
        header, written_in = table.header(column), column_unit or stated
        if (factor := unit_factor(written_in, str(unit)) if written_in else 1.0) is None:
            raise InputError(f"{header} in {table.source} is in {written_in}, and not in {unit}. Put all in one unit.")
        table.refuse(values < 0, f"the {header} is negative", "Give an age, zero or more.")
        converted[:] = values * factor
    resolution = 1.0
    if (given := np.isfinite(ages)).any():
        ages[given], resolution = as_typed(ages[given])
    return ages, unit, resolution


def table_beside(table: SourceTable, names: np.ndarray) -> Table:
    """Return the systems' names, and the columns that say nothing of a span."""
    others = other_columns_of(table)
    cells = table.cells[others].assign(system=names)[["system", *others]]
    return Table(cells, table.source, table.row_word, table.separator, table.decimal, table.headers)
