"""Several logs and a register as one table, on one scale of time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._table import JoinedTable, Table
from bayesrel.data._words import plain_word
from bayesrel.readers._systems import spelt_one_way
from bayesrel.readers._times import Times
from bayesrel.readers.record._register import Register, matched
from bayesrel.readers.record._rows import Rows
from bayesrel.readers.record.meanings._roles import other_columns_of
from bayesrel.readers.tables._source_table import SourceTable

_TIMES = ["time", "entry", "restored"]


@dataclass(frozen=True)
class Joined:
    """The logs' rows, and then the register's.

    Attributes
    ----------
    table
        The systems' names, and the columns that are no part of an event.
    values
        As in `Rows` and `Register`, with each logged row's `event`.
    system
        For each row, its place in `systems`; or -1 if it is left out.
    logged
        How many rows are the logs'.
    """

    table: Table
    values: pd.DataFrame
    system: np.ndarray
    systems: np.ndarray
    logged: int
    remarks: Sequence[str] = ()

    def column(self, name: str) -> np.ndarray:
        return self.values[name].to_numpy(float) if name in self.values else np.full(len(self.values), np.nan)

    @cached_property
    def first_rows(self) -> np.ndarray:
        """A row for each system, to name in a message."""
        rows, first = np.flatnonzero(self.system >= 0)[::-1], np.zeros(len(self.systems), dtype=np.int64)
        first[self.system[rows]] = rows
        return first

    @cached_property
    def register_rows(self) -> np.ndarray:
        """Each system's row of the register, or -1 if there is none."""
        listed, rows = np.flatnonzero(self.system[self.logged :] >= 0) + self.logged, np.full(len(self.systems), -1)
        rows[self.system[listed]] = listed
        return rows

    def registered(self, name: str) -> np.ndarray:
        """Return each system's value in the register, NaN where it has none."""
        return np.where(self.register_rows < 0, np.nan, self.column(name)[self.register_rows])

    def latest(self, name: str) -> np.ndarray:
        """Return each system's greatest value on any of its rows, NaN where it has none."""
        return pd.Series(self.column(name)).groupby(self.system).max().reindex(range(len(self.systems))).to_numpy()

    def entries(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Return each system's one `entry` or `entry_age`, NaN if it has none, and the row that gives it."""
        values, system = self.column(name), self.system
        given = np.flatnonzero(np.isfinite(values) & (system >= 0))[::-1]
        found, row = np.full(len(self.systems), np.nan), np.zeros(len(self.systems), dtype=np.int64)
        found[system[given]], row[system[given]] = values[given], given
        if len(differs := given[values[given] != found[system[given]]]):
            problem = "the entry differs from an earlier one of this system. Give one value a system."
            raise self.table.error(differs[-1], problem)
        return found, row

    def renumbered(self, places: np.ndarray) -> "Joined":
        """Give each system its new place, or -1 to leave it out. `places` ends with a -1 for rows already left out."""
        return replace(self, system=places[self.system], systems=self.systems[places[:-1] >= 0])


def on_one_scale(logs: Sequence[Rows]) -> tuple[list[Rows], Times]:
    """Put the times of all logs in the unit of the first that states one."""
    for other in logs[1:]:
        if other.times.dated != logs[0].times.dated:
            dated, aged = (other, logs[0]) if other.times.dated else (logs[0], other)
            raise InputError(
                f"{dated.table.source} has dates, but {aged.table.source} has ages. Give both alike; "
                f"{option('columns', {'time': 'HEADER'})} or {option('columns', {'date': 'HEADER'})} chooses a column."
            )
    times = next((log.times for log in logs if log.times.written_in), logs[0].times)
    scaled, resolutions = [], []
    for log in logs:
        factor = 1.0 if times.dated else float(times.converted(np.ones(1), log.times.written_in, log.table.source)[0])
        scaled_times = {name: log.values[name] * factor for name in _TIMES if name in log.values and factor != 1}
        scaled.append(replace(log, values=log.values.assign(**scaled_times)))
        resolutions.append(log.times.resolution * factor)
    order = next((log.times.date_order for log in logs if log.times.date_order), None)
    return scaled, replace(times, resolution=min(resolutions), date_order=order)


def system_names(logs: Sequence[Rows], only: Iterable[str] = ()) -> list[np.ndarray]:
    """Return each log's systems.

    One with no such column is about the one system that the others name, or `only` does.
    """
    if len(logs) == 1 and "system" in logs[0].table:
        return [logs[0].table.text("system")]
    named = {name for log in logs if "system" in log.table for name in log.table.distinct("system")[1]} or set(only)
    for log in logs:
        if "system" not in log.table and len(named) > 1:
            raise InputError(
                f"{log.table.source} has no system column, but the record has several systems. Add one, or name it "
                f"with {option('columns', {'system': 'HEADER'})}."
            )
    sole = min(named, default="1")
    return [
        log.table.text("system") if "system" in log.table else np.full(len(log.table), sole, dtype=object)
        for log in logs
    ]


def joined(logs: Sequence[Rows], register: Register | None) -> Joined:
    names = np.concatenate(system_names(logs, register.table.distinct("system")[1] if register else ()))
    names, remarks = spelt_one_way(names, of_one_table=False) if len(logs) > 1 else (names, [])
    system, systems = pd.factorize(names)
    values = [log.values.assign(event=log.table.cells["event"].to_numpy(object)) for log in logs]
    parts = [log.table for log in logs] + ([register.table] if register else [])
    table = _one_table(parts, len(logs))
    table = replace(table, cells=table.cells.assign(system=None)[["system", *table.cells]])
    if register is None:
        return Joined(
            table.assign({"system": names}), pd.concat(values, ignore_index=True), system, systems, len(names), remarks
        )
    whole = pd.concat([*values, register.values], ignore_index=True)
    listed, respelt = matched(systems, register.table)
    unlisted = np.append(
        (listed < 0)[system] & (whole["event"][: len(names)] != "filtered"), np.zeros(len(register.table), bool)
    )
    others = f" Not listed: {listing(systems[listed < 0])}." if (listed < 0).sum() > 1 else ""
    table.refuse(
        unlisted,
        lambda row: f"{names[row]} is not in {register.table.source}",
        f"List it there, or correct the name.{others}",
    )
    # Systems keep the order of the log, and those that never failed follow.
    order = pd.unique(np.concatenate([listed[listed >= 0], np.arange(len(register.table))]))
    order = order[register.is_chosen[order]]
    places = np.full(len(register.table) + 1, -1)
    places[order] = np.arange(len(order))
    entry = np.concatenate([listed[system], np.arange(len(register.table))])
    if respelt:
        remarks.append(f"Matched names that are written otherwise in {register.table.source}: {listing(respelt)}.")
    table = _with_register_columns(table, register.table, entry, {c for log in logs for c in log.table.roles})
    return Joined(table, whole, places[entry], register.table.text("system")[order], len(names), remarks)


def _one_table(parts: Sequence[SourceTable], logs: int) -> Table:
    first = parts[0]
    if len(parts) == 1:
        cells = first.cells[other_columns_of(first)]
        return Table(cells, first.source, first.row_word, first.separator, first.decimal, first.headers)
    spelling: dict[str, str] = {}
    frames = [
        part.cells[columns]
        .astype(object)
        .set_axis([spelling.setdefault(plain_word(column), column) for column in columns], axis=1)
        for at, part in enumerate(parts)
        for columns in [list({plain_word(column): column for column in other_columns_of(part) if at < logs}.values())]
    ]
    # Between semicolons, a mark that could go either way is asked about.
    separator = first.separator if len({part.separator for part in parts}) == 1 else ";"
    cells = pd.concat(frames, ignore_index=True).reindex(range(sum(map(len, parts))))
    return JoinedTable(cells, first.source, "row", separator, first.decimal, first.headers, parts)


def _with_register_columns(table: Table, register: SourceTable, entry: np.ndarray, used: set[str]) -> Table:
    """Give every row its system's name and covariates. Of two columns under one header, the register's keeps it."""
    cells = table.cells.assign(system=pd.Series(register.text("system")[entry], dtype=object))
    for column in other_columns_of(register):
        rival = next((name for name in cells if plain_word(name) == plain_word(column)), None)
        if rival is not None and rival not in used:
            cells = cells.rename(columns={rival: f"{rival} (log)"})
        registered = register.cells[column].to_numpy(object)
        cells = cells.assign(
            **{f"{column} (register)" if rival in used else column: pd.Series(registered[entry], dtype=object)}
        )
    return replace(table, cells=cells)
