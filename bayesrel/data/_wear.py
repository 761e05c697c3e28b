"""Readings of wear."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, emit
from bayesrel._text import counted, listing
from bayesrel.data._events import COLUMNS
from bayesrel.data._headers import Vocabulary, unit_in
from bayesrel.data._resolution import as_typed
from bayesrel.data._systems import names_alike, read_systems, with_likely_systems
from bayesrel.data._table import Format, Source, Table, read_rows, read_table
from bayesrel.data._times import read_times

_COLUMNS = {
    "system": COLUMNS["system"],
    "time": (*COLUMNS["time"], "hours", "heures"),
    "date": COLUMNS["date"],
    "value": ("wear", "degradation", "reading", "measurement", "usure", "valeur", "mesure"),
    "stress": ("stressed", "stress_share", "stressed_share", "stress_fraction", "contrainte"),
}


@dataclass(frozen=True, eq=False, repr=False)
class WearReadings:
    """A row a reading, in order: `system`, `time`, `value`, and the `stress` since the reading before, or NaN.

    The index says where each row came from.
    """

    frame: pd.DataFrame
    time_unit: str | None
    wear_unit: str | None
    warnings: tuple[DataWarning, ...]

    def __str__(self) -> str:
        return f"{counted(self.frame['system'].nunique(), 'unit')}, {counted(len(self.frame), 'reading')}"

    def __repr__(self) -> str:
        return f"<WearReadings: {self}>"


def read_wear(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    drop_bad_rows: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> WearReadings:
    """Read a table of ``system, time, value`` for `fit_wear`, with the options of `read_history`.

    An optional column ``stress`` gives the share of the time since the reading before that was spent stressed.

    Examples
    --------
    >>> read_wear(pd.DataFrame({"time": [0, 100, 250], "value": [0, 0.4, 1.1]}))
    <WearReadings: 1 unit, 3 readings>
    """
    how = Format(decimal, encoding, sheet, columns, drop_bad_rows)
    table = with_likely_systems(read_table(source, Vocabulary(_COLUMNS, ("value",)), how))
    readings = read_rows(table, how, partial(_readings, time_unit=time_unit, date_order=date_order))
    emit(readings.warnings)
    return readings


def _readings(table: Table, time_unit: str | None, date_order: str | None) -> WearReadings:
    table.require_rows("Give a row for each reading.")
    if "time" not in table and "date" not in table:
        raise InputError(f"{table.source} has no column named time or date. Give --column time=HEADER.")
    system, systems = read_systems(table)
    times, values, stress = (
        read_times(table, system, time_unit, date_order),
        table.numbers("value"),
        table.shares("stress"),
    )
    table.refuse(np.isnan(values), "the value is missing", "Fill it in or drop the row.")
    table.refuse((stress < 0) | (stress > 1), "the stress is not a share", "Give the share of time, from 0 to 1.")
    order = np.lexsort((times.values, system))
    first, repeated = np.zeros((2, len(table)), dtype=bool)
    first[order] = np.diff(system[order], prepend=-1) != 0
    repeated[order] = np.diff(times.values[order], prepend=np.nan) == 0
    table.refuse(repeated & ~first, "its unit has another reading at this time", "Keep one, or their mean.")
    if "stress" in table:
        table.refuse(np.isnan(stress) & ~first, "the stress is missing", "Give it for every interval.")
    if first.all():
        raise InputError(
            f"{table.source} has no unit with two readings. If units began unworn, add a row 0, 0 for each."
        )
    ages = times.values - times.dated * times.values[order][first[order]][system]
    if (late := first & (ages > 0)).any():
        table = table.noting(
            f"The first reading of {listing(systems[own] for own in system[late])} is after time 0, and wear before it "
            "is not used. If a unit began unworn, add a row with time 0 and value 0."
        )
    if "system" not in table and (others := [column for column in table.cells if column not in _COLUMNS]):
        table = table.noting(
            f"All rows are taken as one unit. If {listing(others)} names it, use --column system=HEADER."
        )
    for note in (*times.notes, *names_alike(systems)):
        table = table.noting(note)
    columns = {
        "system": np.array(systems, dtype=object)[system],
        "time": ages / times.scale,
        "value": as_typed(values)[0],
    }
    frame = pd.DataFrame(columns | {"stress": stress}, index=[table.place(row) for row in range(len(table))])
    return WearReadings(frame.iloc[order], times.unit, unit_in(table.headers.get("value", "")), table.notes)
