"""Reading cycles of working and repair."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._calendar import known_unit, unit_factor
from bayesrel.data._cycles import Cycles
from bayesrel.readers._durations import read_durations
from bayesrel.readers.record.cycles._work_orders import has_dates, open_orders, read_orders, tells_outages
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import VOCABULARY
from bayesrel.readers.tables._files import too_large
from bayesrel.readers.tables._headers import LacksColumnError, Vocabulary
from bayesrel.readers.tables._open import Source, read_table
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
_FOR_ORDERS = ("events", "where", "add", "register", "observed_from", "observed_to", "date_order", "drop_duplicates")
_ROLES_OF_ORDERS = {"date", "restored", "downtime"}


def cycles_with(source: Source, options: Options, period: str | None = None) -> Cycles:
    """Read cycles: from a table with an uptime or an availability, or else from work orders."""
    if options.named.keys() & _ROLES_OF_ORDERS and not options.named.keys() & {"uptime", "availability"}:
        return _of_orders(source, options, period, None)
    try:
        table = read_table(source, Vocabulary(CYCLE_COLUMNS, ("uptime", "availability")), options.table_format)
    except InputError as error:
        return _of_orders(source, options, period, error)
    for name in [name for name in _FOR_ORDERS if _is_given(getattr(options, name))] + (["period"] if period else []):
        raise InputError(f"{option(name)} is for dated work orders, and {table.source} is a table of cycles. Drop it.")
    cycles, time_unit = read_rows([table], options.drop_bad_rows, _cycles), options.time_unit
    if time_unit and cycles.time_unit and unit_factor(time_unit, cycles.time_unit) != 1:
        raise InputError(f"{option('time_unit')} is {time_unit}, but {table.source} is in {cycles.time_unit}. Drop it.")
    return replace(cycles, time_unit=cycles.time_unit or time_unit)


def _is_given(value: object) -> bool:
    return bool(value) if isinstance(value, bool | dict | list) else value is not None


def _of_orders(source: Source, options: Options, period: str | None, as_cycles: InputError | None) -> Cycles:
    """Read cycles from work orders.

    `as_cycles` is why it is no table of cycles, which stands unless it turns out to be one of work orders.
    """
    names_roles = bool(options.named.keys() & {*VOCABULARY.columns, *VOCABULARY.side_roles})
    if as_cycles is not None and options.named.keys() & {"uptime", "availability"}:
        raise as_cycles
    try:
        sources = open_orders(source, options)
    except InputError:
        if as_cycles is None or isinstance(as_cycles, LacksColumnError) or names_roles:
            raise
        raise as_cycles from None
    if not tells_outages(table := sources.logs[0]):
        remedy = (
            f"For work orders, name the time of restoring with {option('columns', {'restored': 'HEADER'})}, or the "
            f"time down with {option('columns', {'downtime': 'HEADER'})}."
        )
        if as_cycles is None or names_roles:
            raise InputError(f"Nothing in {table.source} tells how long a system was down. {remedy}")
        raise InputError(f"{as_cycles} {remedy}") if isinstance(as_cycles, LacksColumnError) else as_cycles
    if as_cycles is not None and len(table) and not has_dates(table):
        raise as_cycles
    cycles = read_orders(sources, options, period)
    return replace(cycles, periods=_in_order(cycles.periods, table.source))


def _in_order(periods: Sequence[str], source: str) -> tuple[str, ...]:
    names = list(dict.fromkeys(periods))
    if len(names) > _MOST_PERIODS:
        raise too_large(source, f"{_MOST_PERIODS:,} periods")
    if all(re.fullmatch(r"\d{4}(\W?[A-Za-z]?\d\d?){1,2}", name) for name in names):
        names.sort(key=lambda name: [*map(int, re.findall(r"\d+", name))])
    elif pd.to_numeric(pd.Series(names), errors="coerce").notna().all():
        names.sort(key=float)
    return tuple(names)


def _cycles(table: SourceTable) -> Cycles:
    table.require_rows("Give a row for each cycle.")
    if "availability" not in table and "repair_time" not in table:
        remedy = f"Add one, or give {option('columns', {'repair_time': 'HEADER'})}."
        raise InputError(f"{table.source} has no repair_time column. {remedy}")
    durations = {name: read_durations(table, name) for name in ("uptime", "repair_time") if name in table}
    units = {duration.unit for duration in durations.values()} - {None}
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
    names = _in_order(list(periods), table.source)
    if "period" not in table and (others := [column for column in table.cells if column not in CYCLE_COLUMNS]):
        table = table.noting(
            "no-period-column",
            f"{table.source} has no period column, so all cycles form one period. If one of its other columns "
            f"({listing(others)}) gives the period, use {option('columns', {'period': 'HEADER'})}.",
        )
    columns = {"period": periods, "uptime": up, "repair_time": repair, "availability": shares}
    frame = pd.DataFrame(columns, index=[table.place(row) for row in range(len(table))])
    return Cycles(frame, names, min(map(str, units), default=None), table.notes, table.ledger("cycles"))
