"""Lengths of time that users type, such as `10 weeks`, in a record's own unit."""

import math
import re
from typing import Any, NamedTuple

from bayesrel._errors import DataWarning, InputError, emit, positive_number
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.data._calendar import DAY, SECONDS_IN, known_unit, unit_factor
from bayesrel.data._words import header_word
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import History
from bayesrel.readers._durations import duration_of
from bayesrel.readers.record.meanings._roles import METERS


class Length(NamedTuple):
    """A time in the record's unit, at the usual usage if it `is_on_calendar`; and how it was said."""

    value: float
    is_on_calendar: bool = False
    said: tuple[float, str | None] = (math.nan, None)


def length_of(name: str, given: Any, record: Any, time_unit: str | None = None, *, is_wait: bool = False) -> Length:
    """Read a length of time. `name` begins any error, and `time_unit` stands in for a record's.

    If it `is_wait`, as a lead time is, its hours are those of the clock and never those of a meter.
    """
    if isinstance(given, bool) or not (isinstance(given, str) or hasattr(given, "total_seconds")):
        return Length(positive_number(name, given))
    amount, unit = duration_of(re.sub(r"(?i)^\s*(an?|one)\s+", "1 ", str(given)))
    if math.isnan(amount):
        raise InputError(f"{name} is {given!r}. Give a number in the record's unit, or a time such as '10 weeks'.")
    amount, time_unit = positive_number(name, amount), getattr(record, "time_unit", None) or time_unit
    if unit is None:
        return Length(amount)
    history = record if isinstance(record, History) else None
    factor, diary = unit_factor(unit, time_unit) if time_unit else None, diary_of(history)
    is_of_calendar = unit in SECONDS_IN and (is_wait or SECONDS_IN[unit] >= DAY or factor is None)
    if diary and is_of_calendar:
        return Length(amount * SECONDS_IN[unit] / DAY * diary.usual, True, (amount, unit))
    how_much = f"Say how much a system runs, as in {option('usage', '16/day')}"
    if factor is None:
        has = f"the record's times are in {time_unit}" if time_unit else "the unit of the record's times is not known"
        remedy = how_much if time_unit and history and is_of_calendar else f"Name it with {option('time_unit')}"
        raise InputError(f"{name} is {given!r}, but {has}. {remedy}; or give a number in that unit.")
    if history and is_of_calendar and known_unit(str(time_unit)) != unit:
        if _has_a_meter(history):
            raise InputError(f"{name} is {given!r}, but the record counts {time_unit} of running. {how_much}.")
        message = (
            f"Took {given} as {number(amount * factor, 4)} {time_unit}, running day and night. If not: {how_much}."
        )
        emit([DataWarning(message, "runs-day-and-night")])
    return Length(amount * factor, False, (amount, unit))


def _has_a_meter(history: History) -> bool:
    headers = [header for header, role in history.ledger.columns.items() if role in ("time", "gap")]
    return any(re.fullmatch(rf"{METERS}|operating_\w+|hours_run", header_word(header)) for header in headers)
