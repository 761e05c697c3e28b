"""Which column tells the time, and what it says."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel.data._calendar import SECONDS_IN, calendar_unit, date_resolution, known_unit
from bayesrel.data._dates import DAY, holds_clock_times, holds_dates, moment_of, read_moments
from bayesrel.data._headers import header_word, unit_in
from bayesrel.data._resolution import as_typed
from bayesrel.data._table import Table

TIME_COLUMNS = ("time", "gap", "date")
_CLOCK_HEADERS = ("time", "temps", "heure", "hour", "time_of_day")
_SERIAL_DAYS, _SERIAL_1970 = (25_000, 60_000), 25_569  # a spreadsheet's numbers for the days of 1968 to 2064


@dataclass(frozen=True)
class Times:
    """A table's times as written, or its dates in seconds. Over `scale`, they are in `unit`."""

    values: np.ndarray
    unit: str | None
    resolution: float
    scale: float = 1.0
    dated: bool = False
    date_order: str | None = None
    notes: tuple[str, ...] = ()

    def read(self, option: str, given: object) -> float | None:
        """An option that is a date, or else an age in `unit`."""
        if given is None or self.dated:
            return None if given is None else moment_of(option, given, self.date_order)
        try:
            if 0 <= (age := float(str(given))) < np.inf:
                return age * self.scale
        except ValueError:
            pass
        raise InputError(f"{option} is {given!r}, but the table has ages. Give an age, zero or more.")


def read_times(table: Table, system: np.ndarray, time_unit: str | None, date_order: str | None) -> Times:
    clocks = [
        c for c in table.cells if "date" in table and header_word(c) in _CLOCK_HEADERS and holds_clock_times(table, c)
    ]
    present = [name for name in TIME_COLUMNS if name in table and name not in clocks[:1]]
    present = [name for name in present if name in table.named] or present
    column, *rivals = [name for name in present if len(present) == 1 or table.text(name).any()] or present
    if column != "gap" and holds_dates(table, column):
        moments, order = read_moments(table, column, date_order, clocks[0] if clocks else None)
        return _dated(moments, time_unit, order)
    if column == "gap" and table.dropped:
        raise InputError(f"Dropping rows of {table.source} would shift all later ages. Give a time column, not gaps.")
    values = table.amounts(column, "the time since the row before" if column == "gap" else "the system's operating age")
    (values, resolution), header, notes = as_typed(values), table.headers.get(column, column), []
    if column == "date":
        if _SERIAL_DAYS[0] < values.min() <= values.max() < _SERIAL_DAYS[1]:
            note = f"Took the numbers under {header} as a spreadsheet's dates. "
            note += f"If they are ages, give --column time={header}."
            return _dated(np.round((values - _SERIAL_1970) * DAY), time_unit, None, note)
        if values.min() > 1900:
            raise table.error(
                0, f"{values[0]:.0f} is not a date. Write it like 2021-03-19, or give --column time={header}."
            )
        notes.append(f"{table.source} has plain numbers under {header}. They were taken as ages.")
    ages = as_typed(pd.Series(values).groupby(system).cumsum().to_numpy())[0] if column == "gap" else values
    if "date" in rivals and holds_dates(table, "date"):
        notes.append(_passed_over_dates(table, system, ages, column, date_order))
    stated = unit_in(header) or (word if (word := header_word(header).split("_")[-1]) in SECONDS_IN else None)
    return Times(ages, time_unit or stated, resolution, _scale(header, stated, time_unit), notes=tuple(notes))


def _dated(moments: np.ndarray, time_unit: str | None, order: str | None, *notes: str) -> Times:
    unit = calendar_unit(time_unit)
    # A spreadsheet holds a time of day as a fraction of the day, which can come back a millisecond off.
    if np.abs(moments - np.round(moments)).max() < 0.002:
        moments = np.round(moments)
    return Times(moments, unit, date_resolution(moments), SECONDS_IN[unit], True, order, notes)


def _scale(header: str, stated: str | None, wanted: str | None) -> float:
    if stated is None or wanted is None or header_word(stated) == header_word(wanted):
        return 1.0
    if not (source := known_unit(stated)) or not (target := known_unit(wanted)):
        raise InputError(f"--time-unit is {wanted}, but the column {header} is in {stated}. Drop the option.")
    return SECONDS_IN[target] / SECONDS_IN[source]


def _passed_over_dates(table: Table, system: np.ndarray, ages: np.ndarray, column: str, order: str | None) -> str:
    """Beside a date, a column of times may as well be how long each repair took."""
    used, dates = table.headers.get(column, column), table.headers.get("date", "date")
    choice = f"To choose, give --column date={dates} or --column {column}={used}."
    try:
        moments = read_moments(table, "date", order)[0]
    except InputError:
        moments = ages
    by_date = np.lexsort((ages, moments, system))
    if (back := (np.diff(ages[by_date]) < 0) & (np.diff(system[by_date]) == 0)).any():
        raise table.error(by_date[back.argmax() + 1], f"{used} and {dates} put this row in different places. {choice}")
    return f"Took the ages in {table.source} from {used}, and not from {dates}. {choice}"
