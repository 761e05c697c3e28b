"""Columns of calendar dates."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import DAY, SECONDS_IN, Zone, as_dates
from bayesrel.data._table import Table
from bayesrel.data._words import plain_word
from bayesrel.readers._date_text import CLOCK_START, DATE_ORDERS, clock_reading, day_readings, first_of_month

DECADES = 20 * SECONDS_IN["years"]
SERIAL_DAYS = (25_000, 60_000)  # a spreadsheet's numbers for the days of 1968 to 2064

_SERIAL_1970 = 25_569
_SAMPLE = 50
_SAYS_DATE = re.compile(r"date|datum|fecha|month|mois|monat|^(data|mes|mese|maand)$")
# What databases and spreadsheets put where they have no date.
_PLACEHOLDER = re.compile(r"(?<!\d)(9999|2999|1753|0001|0000)(?!\d)|^(0{8}|99991231)$")
_PLACEHOLDER_DAYS = (
    pd.to_datetime(["1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01", "2099-12-31", "2199-12-31"])
    .to_numpy("datetime64[D]")
    .astype(float)
)


class Dates(NamedTuple):
    moments: np.ndarray  # in seconds since 1970, by the clock of the table's zone
    order: str | None  # of day and month, if the column shows or needs one
    are_months: np.ndarray


def _sample(table: Table, column: str) -> Table:
    """Return the first rows in which a column is filled."""
    if (table.take(slice(_SAMPLE)).text(column) != "").all():
        return table.take(slice(_SAMPLE))
    return table.take(np.flatnonzero(table.text(column) != "")[:_SAMPLE])


def holds_dates(table: Table, column: str, *, expected: bool = False) -> bool:
    """Tell whether most of a column's first cells are dates. 20210305 and 03.2021 are only where dates are expected."""
    sample = _sample(table, column)
    expected = expected or column == "date" or bool(_SAYS_DATE.search(plain_word(table.header(column))))
    days = [CLOCK_START.split(cell, maxsplit=1)[0] for cell in _cells(sample, column)]
    dated = [
        day
        for day in days
        if (expected or not re.fullmatch(r"[\d.,]+", day) or day.count(".") > 1)
        and (_is_day_or_month(day) or (len(day) == 10 and is_placeholder(day)))
    ]
    # Under the role of dates, only plain numbers speak against them. Other cells are bad rows.
    rivals = [day for day in days if column != "date" or re.fullmatch(r"[\d.,]+", day) or day in dated]
    return 2 * len(dated) > len(rivals)


def is_date(text: str) -> bool:
    """Tell whether a text is a day or a month, and no plain number."""
    day = CLOCK_START.split(text.strip(), maxsplit=1)[0]
    return not day.isdigit() and _is_day_or_month(day)


def _is_day_or_month(day: str) -> bool:
    return len(day) < 60 and bool(np.isfinite([*day_readings(day), first_of_month(day)]).any())


def holds_clock_times(table: Table, column: str) -> bool:
    cells = _sample(table, column).text(column)
    return 2 * sum(np.isfinite(clock_reading(cell)[0]) and not cell.endswith(" h") for cell in cells) > len(cells)


def holds_serial_days(table: Table, column: str) -> bool:
    """Tell whether most of its first cells are numbers that a spreadsheet would show as dates of our time."""
    try:
        values = _sample(table, column).parsed(column)[0]
    except InputError:
        return False
    return bool(2 * ((SERIAL_DAYS[0] < values) & (values < SERIAL_DAYS[1])).sum() > len(values))


def is_placeholder(text: str) -> bool:
    return bool(_PLACEHOLDER.search(text)) or bool(
        np.isin(day_readings(CLOCK_START.split(text)[0]), _PLACEHOLDER_DAYS).any()
    )


def _cells(table: Table, column: str) -> np.ndarray:
    """Return dates as text.

    A spreadsheet takes the month 03.2020 for the number 3.202, so that is written out again.
    """
    first = table.cells[column].iloc[:_SAMPLE] if column in table else ()
    if len(first) and all(isinstance(cell, float) for cell in first):
        values = pd.to_numeric(table.cells[column], errors="coerce").to_numpy(float)
        for digits, form in ((4, r"(1[012]|[1-9])\.(19[5-9]|20\d)\d"), (2, r"(19|20)\d\d\.(0[1-9]|1[012])")):
            if all(re.fullmatch(form, f"{value:.{digits}f}") and value == round(value, digits) for value in first):
                return np.array(["" if np.isnan(value) else f"{value:.{digits}f}" for value in values], dtype=object)
    return table.text(column)


def read_dates(table: Table, column: str, order: str | None, clock: str | None = None) -> Dates:
    """Return every row's date. `clock` is a column of times of day."""
    if order is not None and order not in DATE_ORDERS:
        raise InputError(f"{option('date_order')} is {order!r}. Choose from: {', '.join(DATE_ORDERS)}.")
    offsets, are_months = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    if table.cells[column].dtype.kind == "M":
        local, offsets = local_moments(table.cells[column])
        table.refuse(np.isnan(local), "the date is missing", "Fill it in or drop the row.")
    elif holds_serial_days(table, column):
        days = table.require_amounts(table.numbers(column), "date", "a date")
        local = np.round((days + table.serial_offset - _SERIAL_1970) * DAY)
    else:
        (local, order, are_months), offsets = _from_text(table, _cells(table, column), order)
    if clock:
        which, times = table.distinct(clock)
        seconds, of_clock = np.array([*map(clock_reading, times)])[which].T
        table.refuse(np.isnan(seconds), lambda row: f"{times[which[row]]!r} is no time of day", "Write it like 14:30.")
        local, offsets = local // DAY * DAY + seconds, np.where(np.isnan(of_clock), offsets, of_clock)
    # A spreadsheet shows a small number as a date in 1900.
    unreal = np.isin(local // DAY, _PLACEHOLDER_DAYS) | (np.abs(local // DAY + _SERIAL_1970) < 60) | (local > 8e9)
    _refuse_placeholders(table, table.text(column) if unreal.any() else local, unreal)
    moments = table.zone.moments(local, offsets)
    # A spreadsheet holds a time of day as a fraction of the day, which can come back a millisecond off.
    is_whole = np.abs(moments - np.round(moments)).max(initial=0) < 0.002
    return Dates(np.round(moments) if is_whole else moments, order, are_months)


def local_moments(stamps: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return pandas' timestamps in seconds by their own clock, and their offsets from UTC; NaN if they have no zone."""

    def seconds(naive: pd.Series) -> np.ndarray:
        return np.asarray((naive.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s"))

    stamps = pd.to_datetime(stamps)
    if stamps.dt.tz is None:
        return seconds(stamps), np.full(len(stamps), np.nan)
    local = seconds(stamps.dt.tz_localize(None))
    return local, np.round(local - seconds(stamps.dt.tz_convert(None)))


def given_dates(table: Table, column: str, order: str | None, clock: str | None = None) -> np.ndarray:
    """Return the moments in a column that may have empty cells, which give NaN."""
    moments, given = np.full(len(table), np.nan), table.text(column) != ""
    if given.any():
        moments[given] = read_dates(table.take(given), column, order, clock).moments
    return moments


def _refuse_placeholders(table: Table, cells: np.ndarray, rows: np.ndarray) -> None:
    table.refuse(
        rows, lambda row: f"{cells[row]!r} is a placeholder, not a real date", "Put the true date in its place."
    )


def day_and_clock_readings(cells: np.ndarray, order: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's day under each order, its time of day, and its offset from UTC; NaN for what it lacks."""
    which, written = pd.factorize(cells)
    parts = [CLOCK_START.split(cell, 1) for cell in written] if len(written) < 1000 else _split_quickly(written)
    halves = [part[0] for part in parts], [part[1] if len(part) > 1 else "" for part in parts]
    (day_of, days), (time_of, times) = (pd.factorize(np.array(half, dtype=object)) for half in halves)
    seconds, offsets = np.array([*map(clock_reading, times)])[time_of[which]].T
    return np.array([day_readings(day, order) for day in days])[day_of[which]], seconds, offsets


def _from_text(table: Table, cells: np.ndarray, order: str | None) -> tuple[Dates, np.ndarray]:
    """Return dates by the clocks that they were written in, and their offsets from UTC."""
    table.refuse(cells == "", "the date is missing", "Fill it in or drop the row.")
    readings, seconds, offsets = day_and_clock_readings(cells, order)
    are_months = np.isnan(readings).all(axis=1)
    readings[are_months] = _for_each_day(first_of_month, cells[are_months])[:, None]
    unreadable = np.isnan(readings).all(axis=1)
    placeholders = unreadable.copy()
    placeholders[unreadable] = _for_each_day(is_placeholder, cells[unreadable])
    _refuse_placeholders(table, cells, placeholders)
    table.refuse(
        unreadable | np.isnan(seconds),
        lambda row: f"{cells[row]!r} is not a date{f' in the order {order}' if order else ''}",
        "Write it like 2021-03-19, or 2021-03-19 14:30.",
    )
    chosen = _order(table, cells, readings)
    if table.row_word != "line":
        doubtful = np.nanmax(readings, axis=1) != np.nanmin(readings, axis=1)
        _refuse_half_converted(table, cells, doubtful | np.isnan(readings).any(axis=1), readings[:, chosen])
    shown = order or (DATE_ORDERS[chosen] if np.isnan(readings).any() else None)
    return Dates(readings[:, chosen] * DAY + seconds, shown, are_months), offsets


def _for_each_day(read: Callable[[str], float], cells: np.ndarray) -> np.ndarray:
    """Apply a function to each cell, without its time of day. Cells that are alike are read once."""
    which, written = pd.factorize(cells)
    return np.asarray(np.array([read(CLOCK_START.split(cell, 1)[0]) for cell in written])[which])


def _split_quickly(cells: np.ndarray) -> list[tuple[str, ...]]:
    """Split cells into dates and times of day. Most dates have ten characters, which is quick to test."""
    return [
        (cell[:10], cell[11:])
        if cell[13:14] == ":" and cell[10] in " T" and cell[9].isdigit()
        else tuple(CLOCK_START.split(cell, 1))
        for cell in cells
    ]


def _order(table: Table, cells: np.ndarray, readings: np.ndarray) -> int:
    """Return the one order under which every date exists."""
    possible = np.flatnonzero(np.isfinite(readings).all(axis=0))
    if not len(possible):
        usual = int(np.isfinite(readings).sum(axis=0).argmax())
        row = int(np.isnan(readings[:, usual]).argmax())
        raise table.error(
            row,
            f"{cells[row]!r} is not in the order {DATE_ORDERS[usual]}, as other dates are. "
            "Write all dates alike, best as 2021-03-19.",
        )
    if (differs := (readings[:, possible] != readings[:, possible[:1]]).any(axis=1)).any():
        row, options = int(differs.argmax()), " or ".join(option("date_order", DATE_ORDERS[at]) for at in possible)
        raise table.error(row, f"no date shows which part of {cells[row]!r} is the day. Give {options}.")
    return int(possible[0])


def _refuse_half_converted(table: Table, cells: np.ndarray, as_text: np.ndarray, days: np.ndarray) -> None:
    """Refuse dates that a spreadsheet has half converted, swapping day and month where it could."""
    converted, left = (pd.to_datetime(days[rows], unit="D").day for rows in (~as_text, as_text))
    if len(converted) > 1 and len(left) > 1 and converted.max() <= 12 < left.min():
        raise table.error(
            int(as_text.argmax()),
            f"{cells[as_text.argmax()]!r} is text, while all days up to the 12th are real dates: the spreadsheet may "
            "have swapped their day and month. Import the original again, with the dates as text.",
        )


def far_from_the_rest(moments: np.ndarray) -> np.ndarray:
    """Mark the few dates that lie decades from all the others, and much further than those are apart."""
    distinct = np.unique(moments[np.isfinite(moments)])
    clusters = np.split(distinct, np.flatnonzero(np.diff(distinct) > DECADES) + 1)
    main = max(clusters, key=len)
    if len(main) < 3 or 2 * len(main) <= len(distinct):
        return np.zeros(len(moments), dtype=bool)
    reach = max(DECADES, 2 * (main[-1] - main[0]))
    return np.asarray((moments < main[0] - reach) | (moments > main[-1] + reach))


def refuse_far_dates(table: Table, rows: np.ndarray, moments: np.ndarray) -> None:
    days = dict(zip(rows.tolist(), as_dates(moments), strict=True))
    table.refuse_rows(
        rows, lambda row: f"{days[row]} is decades from all other dates", "Put the true date in its place."
    )


def date_resolution(dates: Dates) -> float:
    """Return the dates' resolution in seconds: a day, unless the record has only months, or has times of day."""
    if dates.are_months.all():
        return SECONDS_IN["months"]
    return next((step for step in (DAY, 3600.0, 60.0, 1.0) if not (dates.moments % step).any()), 1e-3)


def moment_of(name: str, given: object, order: str | None, zone: Zone) -> float:
    """Return a date that an option gives, by the clock of a record's zone."""
    day, time, *_ = *CLOCK_START.split(str(given).strip(), maxsplit=1), ""
    readings = {reading for reading in (*day_readings(day, order), first_of_month(day)) if np.isfinite(reading)}
    seconds, offset = clock_reading(time)
    if len(readings) != 1 or np.isnan(seconds):
        raise InputError(f"{option(name)} is {given!r}. Write a date like 2021-03-19.")
    return float(zone.moments(readings.pop() * DAY + seconds, offset))
