"""Which column tells the time, and what it says."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._calendar import SECONDS_IN, Zone, known_unit, unit_factor
from bayesrel.data._resolution import as_typed
from bayesrel.data._words import header_word
from bayesrel.data.failures._windows import changes
from bayesrel.readers._date_text import order_in_pattern
from bayesrel.readers._dates import (
    date_resolution,
    holds_clock_times,
    holds_dates,
    holds_serial_days,
    moment_of,
    read_dates,
)
from bayesrel.readers._durations import read_durations
from bayesrel.readers.tables._source_table import SourceTable

TIME_WORDS: Mapping[str, tuple[str, ...]] = {
    "time": (
        "age",
        "temps",
        "operating_time",
        "operating_hours",
        "failure_time",
        "event_time",
        "cumulative_time",
        "life",
        "lifetime",
    ),
    "gap": ("time_between_failures", "tbf", "interarrival", "intervalle", "temps_entre_pannes"),
    "date": ("datetime", "date_time", "timestamp", "event_date", "failure_date", "horodatage", "date_de_panne"),
}
CLOCK_HEADERS = ("time", "temps", "heure", "hour", "time_of_day", "uhrzeit", "zeit", "hora", "ora", "tijd")
_RECENT_SERIAL_DAYS, _NARROW = (32_874, 51_136), 1.3  # 1990 to 2040; the largest over the smallest


@dataclass(frozen=True)
class Times:
    """A table's times as written, or its dates in seconds. Over `scale`, they are in `unit`.

    `written_in` is the unit of the values themselves, if the table states one.
    """

    values: np.ndarray
    unit: str | None
    resolution: float
    scale: float = 1.0
    written_in: str | None = None
    dated: bool = False
    date_order: str | None = None
    notes: tuple[DataWarning, ...] = ()
    remarks: tuple[str, ...] = ()
    zone: Zone = field(default_factory=Zone)

    def read(self, name: str, given: object) -> float | None:
        """Return an option that is a date, or else an age in `unit`."""
        if given is None:
            return None
        if self.dated:
            return moment_of(name, given, self.date_order, self.zone)
        try:
            if 0 <= (age := float(str(given))) < np.inf:
                return age * self.scale
        except ValueError:
            pass
        raise InputError(f"{option(name)} is {given!r}, but the table has ages. Give an age, zero or more.")

    def converted(self, durations: np.ndarray, unit: str | None, what: str) -> np.ndarray:
        """Return durations on the scale of `values`. Without a unit, they are taken to be counted as the ages are."""
        source_unit = "seconds" if self.dated else self.written_in or self.unit
        if unit is None or source_unit is None:
            return durations * (self.scale if self.dated else 1.0)
        if (factor := unit_factor(unit, source_unit)) is None:
            kind = "dates" if self.dated else f"ages in {source_unit}"
            raise InputError(f"{what} is in {unit}, but the record has {kind}. Put both in one unit.")
        return durations * factor


def with_one_time_column(table: SourceTable) -> SourceTable:
    """Leave one of `time`, `gap` and `date` its role. Beside a date, `time` may be the time of day."""
    if "date" in table and not table.column_for("time_of_day") and "time_of_day" not in table.named:
        clocks = [c for c in table.cells if header_word(c) in CLOCK_HEADERS and holds_clock_times(table, c)]
        table = table.using(clocks[0], "time_of_day") if clocks else table
    present = [name for name in TIME_WORDS if table.roles.get(name) == name]
    preferred = [name for name in present if name in table.named] or present
    filled = [name for name in preferred if len(preferred) == 1 or table.text(name).any()] or preferred
    for name in set(present) - set(filled[:1]):
        table = table.using(name, None)
    return table


def time_column(table: SourceTable) -> str:
    return next(name for name in TIME_WORDS if table.roles.get(name) == name)


def date_order_of(table: SourceTable, column: str, given: str | None) -> str | None:
    return given or order_in_pattern(table.unit(column) or "")


def read_times(table: SourceTable, time_unit: str | None, date_order: str | None) -> Times:
    """Return every row's time. Gaps are summed within each system."""
    column, remarks = time_column(table), list[str]()
    header = table.header(column)
    is_serial = column == "date" and holds_serial_days(table, column)
    if is_serial or (column != "gap" and holds_dates(table, column)):
        return _dated(table, column, time_unit, date_order, is_serial)
    if column == "gap" and table.lost:
        raise InputError(f"Dropping rows of {table.source} would shift all later ages. Give a time column, not gaps.")
    values, stated = read_durations(table, column)
    meaning = "the time since the row before" if column == "gap" else "the system's operating age"
    values, resolution = as_typed(table.require_amounts(values, column, meaning))
    if column == "date":
        if values.min() > 1900:
            remedy = f"Write it like 2021-03-19, or give {option('columns', {'time': header})}."
            raise table.error(0, f"{values[0]:.0f} is not a date. {remedy}")
        remarks.append(f"Took the plain numbers under {header} as ages.")
    elif column == "time":
        _refuse_dates_as_ages(table, values, stated or time_unit)
    else:
        values = as_typed(pd.Series(values).groupby(table.distinct("system")[0]).cumsum().to_numpy())[0]
    scale = 1.0 if stated is None or time_unit is None else unit_factor(time_unit, stated)
    if scale is None:
        raise InputError(
            f"{option('time_unit')} is {time_unit}, but the column {header} is in {stated}. Drop the option."
        )
    return Times(values, time_unit or stated, resolution, scale, stated, remarks=tuple(remarks))


def unit_for_dates(time_unit: str | None) -> str:
    if not (unit := known_unit(str(time_unit or "days"))):
        known = choices(str(time_unit), SECONDS_IN)
        raise InputError(f"{option('time_unit')} is {time_unit!r}, and the table has dates. {known}")
    return unit


def _dated(table: SourceTable, column: str, time_unit: str | None, order: str | None, is_serial: bool) -> Times:
    unit = unit_for_dates(time_unit)
    dates = read_dates(table, column, date_order_of(table, column, order), table.column_for("time_of_day"))
    header, notes, remarks = table.header(column), [], []
    if is_serial:
        as_ages = option("columns", {"time": header})
        remarks.append(f"Took the numbers under {header} as a spreadsheet's dates. If they are ages, give {as_ages}.")
    if dates.are_months.any() and not dates.are_months.all():
        message = f"Took the first of the month where {table.source} gives no day: {table.lines(dates.are_months)}."
        notes.append(DataWarning(message, "month-without-day"))
    times = Times(dates.moments, unit, date_resolution(dates), SECONDS_IN[unit], dated=True, zone=table.zone)
    return replace(times, date_order=dates.order, notes=tuple(notes), remarks=tuple(remarks))


def _refuse_dates_as_ages(table: SourceTable, ages: np.ndarray, unit: str | None) -> None:
    """Refuse ages that look like a spreadsheet's dates, or like times of day, unless a unit or the user vouches."""
    header, (low, high) = table.header("time"), _RECENT_SERIAL_DAYS
    is_named = "time" in table.named
    if not (unit or is_named) and low < ages.min() and ages.max() < min(high, _NARROW * ages.min()):
        raise InputError(
            f"The ages under {header} in {table.source} all lie between {ages.min():.0f} and {ages.max():.0f}, so they "
            f"may be a spreadsheet's dates. If they are, give {option('columns', {'date': header})}; if not, name "
            f"their unit with {option('time_unit')}."
        )
    are_clocks = ages.max() <= 24 and ":" in table.take(slice(1)).text("time")[0] and holds_clock_times(table, "time")
    if are_clocks and not is_named and not table.unit("time"):
        raise InputError(
            f"All of {header} in {table.source} could be times of day. If they are, name the dates with "
            f"{option('columns', {'date': 'HEADER'})}; if they are ages, give {option('columns', {'time': header})}."
        )


def falls(system: np.ndarray, ages: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the dated rows in order of system and date, and whether each one's age is below the last's."""
    dated = np.flatnonzero(np.isfinite(moments))
    if not len(order := dated[np.lexsort((ages[dated], moments[dated], system[dated]))]):
        return order, np.zeros(0, dtype=bool)
    # On the day of a change, the old meter's readings come before the new one's.
    opens_day = changes(system[order], moments[order])
    day = np.cumsum(opens_day) - 1
    before = np.where(changes(system[order]), -np.inf, np.roll(ages[order], 1))[opens_day][day]
    order = order[np.lexsort((ages[order] < before, day))]
    return order, (np.diff(ages[order], prepend=0) < 0) & ~changes(system[order])
