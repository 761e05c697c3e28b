"""Calendar dates as people write them."""

import datetime
import re

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel.data._headers import plain_word
from bayesrel.data._table import Table

DATE_ORDERS = ("dmy", "mdy", "ymd")
DAY = 86_400.0

_MONTHS = (
    "january janvier", "february fevrier", "march mars", "april avril", "may mai", "june juin", "july juillet",
    "august aout", "september septembre", "october octobre", "november novembre", "december decembre",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun|lun|mardi|mer|jeu|ven|sam|dim)[a-z]*")
_CLOCK_START = re.compile(r"[T,\s]\s*(?:at\s+|à\s+)?(?=\d\d?\s?[:h])")
_CLOCK = re.compile(
    r"(\d\d?)\s?[:h]\s?(\d\d)?(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?"
)
_THREE_NUMBERS = re.compile(r"(\d{1,4})\s*([-/. ])\s*(\d\d?)\s*\2\s*(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SAMPLE = 50


def holds_dates(table: Table, column: str) -> bool:
    """Whether most of a column's first cells are dates. 20210305 is one only under a header that says so."""
    cells = [cell for cell in Table(table.cells.iloc[:_SAMPLE]).text(column) if cell]
    days = [_CLOCK_START.split(cell, maxsplit=1)[0] for cell in cells]
    named = column == "date" or "date" in plain_word(table.headers.get(column, column))
    dated = [day for day in days if np.isfinite(_readings(day)).any() and (named or not day.isdigit())]
    return 2 * len(dated) > len(cells)


def holds_clock_times(table: Table, column: str) -> bool:
    cells = [cell for cell in Table(table.cells.iloc[:_SAMPLE]).text(column) if cell]
    return 2 * sum(np.isfinite(_seconds(cell)) for cell in cells) > len(cells)


def read_moments(
    table: Table, column: str, order: str | None, clock: str | None = None
) -> tuple[np.ndarray, str | None]:
    """Each row's date, in seconds since 1970; and the order of day and month, if the column shows or needs one."""
    if order is not None and order not in DATE_ORDERS:
        raise InputError(f"--date-order is {order!r}. Choose from: {', '.join(DATE_ORDERS)}.")
    cells = table.text(column)
    table.refuse(cells == "", "the date is missing", "Fill it in or drop the row.")
    which, written = pd.factorize(cells)
    parts = [tuple(_CLOCK_START.split(cell, 1)) for cell in written]
    halves = [part[0] for part in parts], [part[1] if len(part) > 1 else "" for part in parts]
    (day_of, days), (time_of, times) = (pd.factorize(np.array(half, dtype=object)) for half in halves)
    day_of, time_of = day_of[which], time_of[which]
    if clock:
        time_of, times = pd.factorize(table.text(clock))
    readings, seconds = np.array([_readings(day, order) for day in days])[day_of], np.array([*map(_seconds, times)])
    remedy = "Write it like 2021-03-19, or 2021-03-19 14:30."
    unreadable = np.isnan(readings).all(axis=1) | np.isnan(seconds[time_of])
    table.refuse(
        unreadable, lambda row: f"{cells[row]!r} is not a date{f' in the order {order}' * bool(order)}", remedy
    )
    chosen = _order(table, cells, readings)
    doubtful = np.nanmax(readings, axis=1) != np.nanmin(readings, axis=1)
    if table.row_word != "line":
        _refuse_half_converted(table, cells, doubtful | np.isnan(readings).any(axis=1), readings[:, chosen])
    shown = order or (DATE_ORDERS[chosen] if np.isnan(readings).any() else None)
    return readings[:, chosen] * DAY + seconds[time_of], shown


def _order(table: Table, cells: np.ndarray, readings: np.ndarray) -> int:
    """The one order under which every date exists."""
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
        row, options = int(differs.argmax()), " or ".join(f"--date-order {DATE_ORDERS[at]}" for at in possible)
        raise table.error(row, f"no date shows which part of {cells[row]!r} is the day. Give {options}.")
    return int(possible[0])


def _refuse_half_converted(table: Table, cells: np.ndarray, as_text: np.ndarray, days: np.ndarray) -> None:
    """A spreadsheet set to the other order swaps day and month where it can, and leaves the rest as text."""
    converted, left = (pd.to_datetime(days[rows], unit="D").day for rows in (~as_text, as_text))
    if len(converted) > 1 and len(left) > 1 and converted.max() <= 12 < left.min():
        raise table.error(
            int(as_text.argmax()),
            f"{cells[as_text.argmax()]!r} is text, while all days up to the 12th are real dates: the spreadsheet may "
            "have swapped their day and month. Import the original again, with the dates as text.",
        )


def _readings(text: str, order: str | None = None) -> list[float]:
    """A date in days since 1970, under each of DATE_ORDERS; NaN where it has no meaning or the order is ruled out."""
    if compact := _COMPACT.fullmatch(text):
        return [_day(*compact.groups())] * 3
    if found := _THREE_NUMBERS.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) == 4:
            return [_day(first, second, third)] * 3
        # A short year comes first only between dashes, unless the user says so.
        year_first = _day(first, second, third) if len(third) <= 2 and (mark == "-" or order == "ymd") else np.nan
        readings = [_day(third, second, first), _day(third, first, second), year_first]
        return readings if order is None else [readings[DATE_ORDERS.index(order)]] * 3
    words = _WEEKDAY.sub("", plain_word(text))
    names = re.findall("[a-z]{3,}", words)
    numbers = re.findall(r"\d+", words)
    months = [at for at, month in enumerate(_MONTHS, 1) if any(n.startswith(tuple(names)) for n in month.split())]
    if len(names) != 1 or len(months) != 1 or len(numbers) != 2:
        return [np.nan] * 3
    day, year = numbers[::-1] if len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4) else numbers
    return [_day(year, str(months[0]), day)] * 3


def _day(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or not (len(year) == 2 or 1800 <= int(year) < 2200):
        return np.nan
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan


def _seconds(text: str) -> float:
    """A time of day, in UTC if it has an offset."""
    if not (found := _CLOCK.fullmatch(text.lower() or "0:00")):
        return np.nan
    hour, minute, second, half, sign, ahead, ahead_minutes = found.groups("0")
    hours, seconds = int(hour), float(second.replace(",", "."))
    if hours > (24 if half == "0" else 12) or int(minute) > 59 or seconds >= 61:
        return np.nan
    hours = hours if half == "0" else hours % 12 + 12 * (half == "p")
    offset = (-1 if sign == "-" else 1) * (3600 * int(ahead) + 60 * int(ahead_minutes))
    return 3600 * hours + 60 * int(minute) + seconds - offset


def moment_of(option: str, given: object, order: str | None) -> float:
    """A date that an option gives."""
    day, time, *_ = *_CLOCK_START.split(str(given).strip(), maxsplit=1), ""
    readings = {reading for reading in _readings(day, order) if np.isfinite(reading)}
    if len(readings) != 1 or np.isnan(_seconds(time)):
        raise InputError(f"{option} is {given!r}. Write a date like 2021-03-19.")
    return readings.pop() * DAY + _seconds(time)


def as_dates(moments: np.ndarray) -> list[str]:
    """Days in ISO form, and nothing where a moment is beyond any calendar."""
    known = np.abs(moments) < 2e11
    days = np.floor(np.where(known, moments, 0) / DAY + 1e-9).astype("int64").astype("datetime64[D]")
    return [str(day) if is_known else "" for day, is_known in zip(days, known, strict=True)]
