"""Reading cycles of working and repair."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError, emit
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._calendar import known_unit
from bayesrel.data._cycles import Cycles
from bayesrel.readers._durations import read_durations
from bayesrel.readers._times import unit_factor
from bayesrel.readers.tables._files import too_large
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format, Source, read_table
from bayesrel.readers.tables._source_table import SourceTable, read_rows

CYCLE_COLUMNS = {
    "period": ("periode", "year", "annee"),
    "uptime": (
        "up_time",
        "time_to_failure",
        "ttf",
        "tbf",
        "operating_time",
        "temps_de_fonctionnement",
        "fonctionnement",
    ),
    "repair_time": ("downtime", "down_time", "time_to_repair", "ttr", "temps_de_reparation", "reparation"),
    "availability": ("disponibilite",),
}
_MOST_PERIODS = 1000


def read_cycles(
    source: Source,
    *,
    time_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    drop_bad_rows: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Cycles:
    """Read a table of ``period, uptime, repair_time``, or ``period, availability``, for `availability`.

    The options are those of `read_history`. Periods that are numbers go in their order, others in the table's.

    Examples
    --------
    >>> read_cycles(pd.DataFrame({"period": [10, 9], "uptime": [30, 25], "repair_time": [1, 2]})).periods
    ('9', '10')
    """
    how = Format(decimal, encoding, sheet, columns, drop_bad_rows)
    table = read_table(source, Vocabulary(CYCLE_COLUMNS, ("uptime", "availability")), how)
    cycles = read_rows([table], drop_bad_rows, _cycles)
    if time_unit and cycles.time_unit and unit_factor(time_unit, cycles.time_unit) != 1:
        raise InputError(f"{option('time_unit')} is {time_unit}, but {table.source} is in {cycles.time_unit}. Drop it.")
    cycles = replace(cycles, time_unit=cycles.time_unit or time_unit)
    emit(cycles.warnings)
    return cycles


def _cycles(table: SourceTable) -> Cycles:
    table.require_rows("Give a row for each cycle.")
    if "availability" not in table and "repair_time" not in table:
        remedy = f"Add one, or give {option('columns', {'repair_time': 'HEADER'})}."
        raise InputError(f"{table.source} has no repair_time column. {remedy}")
    durations = {name: read_durations(table, name) for name in ("uptime", "repair_time") if name in table}
    units = {own.unit for own in durations.values()} - {None}
    if len({known_unit(str(unit)) or unit for unit in units}) > 1:
        raise InputError(f"{table.source} has durations in {listing(sorted(map(str, units)))}. Put both in one unit.")
    table.refuse_faults("period")
    periods = table.labels("period") if "period" in table else np.full(len(table), "1", dtype=object)
    table.refuse(periods == "", "the period is missing", "Name it on every row.")
    up, repair = (durations[n].values if n in table else np.full(len(table), np.nan) for n in ("uptime", "repair_time"))
    timed = ~np.isnan(up + repair)
    shares = np.full(len(table), np.nan) if timed.all() else np.where(timed, np.nan, table.shares("availability"))
    table.refuse(
        ~timed & np.isnan(shares), "a duration is missing", "Give uptime and repair_time, or the availability."
    )
    table.refuse((up < 0) | (repair < 0), "a duration is negative", "Give zero or more.")
    table.refuse((shares < 0) | (shares > 1), "the availability is not a share", "Give it from 0 to 1, such as 0.96.")
    names = list(dict.fromkeys(periods))
    if len(names) > _MOST_PERIODS:
        raise too_large(table.source, f"{_MOST_PERIODS:,} periods")
    if all(re.fullmatch(r"\d{4}(\W?[A-Za-z]?\d\d?){1,2}", name) for name in names):
        names.sort(key=lambda name: [*map(int, re.findall(r"\d+", name))])
    elif pd.to_numeric(pd.Series(names), errors="coerce").notna().all():
        names.sort(key=float)
    if "period" not in table and (others := [column for column in table.cells if column not in CYCLE_COLUMNS]):
        table = table.noting(
            "no-period-column",
            f"{table.source} has no period column, so all cycles form one period. If one of its other columns "
            f"({listing(others)}) gives the period, use {option('columns', {'period': 'HEADER'})}.",
        )
    columns = {"period": periods, "uptime": up, "repair_time": repair, "availability": shares}
    frame = pd.DataFrame(columns, index=[table.place(row) for row in range(len(table))])
    return Cycles(frame, tuple(names), min(map(str, units), default=None), table.notes, table.ledger("cycles"))
