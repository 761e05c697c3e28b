"""One date or time of day, as people write it."""

import datetime
import re
from functools import cache
from typing import Any

import numpy as np

from bayesrel.data._words import plain_word

DATE_ORDERS = ("dmy", "mdy", "ymd")
CLOCK_START = re.compile(r"(?:[T,\s]|(?<=[A-Za-z]\d{4}):)\s*(?:(?:at|à|um|om|alle|às|a las)\s+)?(?=\d\d?\s?[:h])")

_LANGUAGES = ("en", "fr", "de", "de_AT", "es", "pt", "it", "nl")
_OTHER_MONTH_NAMES = {"maerz": 3, "mrz": 3, "setiembre": 9}  # which Babel lacks
_CLOCK = re.compile(
    r"(\d\d?)\s?[:h]\s?(\d\d)?(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?|uhr|uur)?\s*(z|utc|gmt)?"
    r"(?:([-+])(\d\d):?(\d\d)?)?"
)
_THREE_NUMBERS = re.compile(r"(\d{1,4})\s*([-/. ])\s*(\d\d?)\s*\2\s*(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_WEEK = re.compile(r"((?:19|20)\d\d)[-/ ]?[KC]?W\s?(\d\d?)", re.IGNORECASE)
_YEAR = r"(?P<year>(?:19|2[01])\d\d)"
_MONTH_FORMS = (
    re.compile(rf"(?P<month>\d\d?)\s?[-/.,]\s?{_YEAR}"),
    re.compile(rf"{_YEAR}(?:[-/]|\s?M)(?P<month>\d\d?)"),
    re.compile(rf"{_YEAR}\.?(?P<month>\d\d)"),
)
_EPOCH = datetime.date(1970, 1, 1).toordinal()


@cache
def _names() -> tuple[dict[str, int], frozenset[str]]:
    """Return the months by name, and the names of the days of the week."""
    from babel.dates import get_day_names, get_month_names

    def bare(name: str) -> str:
        return re.split("[^a-z]", plain_word(name))[0]

    forms: list[tuple[Any, str]] = [(width, language) for width in ("wide", "abbreviated") for language in _LANGUAGES]
    months = {bare(name): at for width, form in forms for at, name in get_month_names(width, locale=form).items()}
    days = frozenset(bare(name) for width, form in forms for name in get_day_names(width, locale=form).values())
    return months | _OTHER_MONTH_NAMES, days


def _month_and_numbers(text: str) -> tuple[str, list[str]] | None:
    """Split a date that spells its month, whole or by its first letters, into the month and the other numbers."""
    words = plain_word(text)
    names = [name for name in re.findall("[a-z]{3,}", words) if name not in ("del", "den", "the", "feira")]
    if not 1 <= len(names) <= 2 or not (numbers := re.findall(r"\d+", words)):
        return None
    months, days = _names()
    fitting = {month for name, month in months.items() if name.startswith(names[-1])}
    is_plain = len(names) == 1 or any(day.startswith(names[0]) for day in days)
    return (str(fitting.pop()), numbers) if is_plain and len(fitting) == 1 else None


def day_readings(text: str, order: str | None = None) -> list[float]:
    """Return a date in days since 1970 under each of DATE_ORDERS; NaN where it has no meaning or is ruled out."""
    if compact := _COMPACT.fullmatch(text):
        return [_day(*compact.groups())] * 3
    if week := _WEEK.fullmatch(text):
        return [_monday(*map(int, week.groups()))] * 3
    if found := _THREE_NUMBERS.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) == 4:
            return [_day(first, second, third)] * 3
        # A short year comes first only between dashes, unless the user says so.
        year_first = _day(first, second, third) if len(third) <= 2 and (mark == "-" or order == "ymd") else np.nan
        readings = [_day(third, second, first), _day(third, first, second), year_first]
        return readings if order is None else [readings[DATE_ORDERS.index(order)]] * 3
    month, numbers = _month_and_numbers(text) or ("", [])
    if len(numbers) != 2:
        return [np.nan] * 3
    day, year = numbers[::-1] if len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4) else numbers
    return [_day(year, month, day)] * 3


def first_of_month(text: str) -> float:
    """Return a date that is only a month and a year in days since 1970; NaN for any other text."""
    for form in _MONTH_FORMS:
        if found := form.fullmatch(text):
            return _day(found["year"], found["month"], "1")
    month, numbers = _month_and_numbers(text) or ("", [])
    # `Mar-20` is how spreadsheets show a month, but `Mar 20` and `20 Mar` are days without a year.
    is_month = len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"\D+[-'/]\d\d", text))
    return _day(numbers[0], month, "1") if is_month else np.nan


def _day(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or not (len(year) == 2 or 1800 <= int(year) < 2200):
        return np.nan
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan


def _monday(year: int, week: int) -> float:
    try:
        return datetime.date.fromisocalendar(year, week, 1).toordinal() - _EPOCH
    except ValueError:
        return np.nan


def clock_reading(text: str) -> tuple[float, float]:
    """Return a time of day and its offset from UTC, in seconds. Each is NaN if the text has none."""
    if not (found := _CLOCK.fullmatch(text.lower() or "0:00")):
        return np.nan, np.nan
    hour, minute, second, half, utc, sign, ahead, ahead_minutes = found.groups("0")
    hours, seconds = int(hour), float(second.replace(",", "."))
    if hours > (24 if half == "0" else 12) or int(minute) > 59 or seconds >= 61:
        return np.nan, np.nan
    hours = hours if half == "0" else hours % 12 + 12 * (half == "p")
    offset = (-1 if sign == "-" else 1) * (3600 * int(ahead) + 60 * int(ahead_minutes))
    return 3600 * hours + 60 * int(minute) + seconds, np.nan if utc == sign == "0" else offset


def order_in_pattern(pattern: str) -> str | None:
    """Return what a header such as `dd/mm/yyyy` or `TT.MM.JJJJ` says."""
    found = re.match(r"(dd?|tt|jj)\W+m+\W|(m+)\W+(?:dd?|tt|jj)\W", pattern.lower())
    return found and ("dmy" if found[1] else "mdy")
