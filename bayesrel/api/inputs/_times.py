"""Horizons, dates and other times, from what users type."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from bayesrel._errors import InputError
from bayesrel._options import Outlook, Pricing, Reading, Review, TableReading
from bayesrel._spelling import option
from bayesrel.api.inputs._records import reading_options
from bayesrel.data._calendar import DAY, Zone
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import History
from bayesrel.readers._dates import moment_of
from bayesrel.readers._lengths import length_of
from bayesrel.readers._parts import read_parts

_FARTHEST_DATE = 100  # years


def duration(name: str, given: Any, record: Any, how: TableReading | None = None) -> Any:
    """Return an option's length of time in the record's unit, or None if it is not given."""
    if given is None:
        return None
    return length_of(option(name), given, record, getattr(how, "time_unit", None)).value


def with_durations(pricing: Pricing, record: Any, how: Reading) -> Pricing:
    """Return prices with any downtime in the record's unit."""
    failure = pricing.failure_duration
    failure = failure if isinstance(failure, dict) else duration("failure_duration", failure, record, how)
    return replace(
        pricing, failure_duration=failure, pm_duration=duration("pm_duration", pricing.pm_duration, record, how)
    )


def outlook(given: Outlook, record: Any, how: Reading) -> dict[str, Any]:
    """Return what is asked of the time ahead: `horizon`, `is_on_calendar`, `every` and `parts`."""
    history, options = record if isinstance(record, History) else None, reading_options(how)
    found: dict[str, Any] = {"horizon": None, "is_on_calendar": False, "every": given.every}
    found["parts"] = () if given.parts is None else read_parts(given.parts, history, options.format, options.time_unit)
    diary = known.ahead if (known := diary_of(history)) else None
    if given.until is not None:
        if given.horizon is not None:
            raise InputError(f"{option('until')} and {option('horizon')} both say how far to look. Give one.")
        if history is None or diary is None or diary.today is None:
            raise InputError(
                f"{option('until')} needs a log with dates, or {option('usage')}. Give {option('horizon')}."
            )
        if (days := (moment_of("until", given.until, options.date_order, history.zone) - diary.today) / DAY) <= 0:
            raise InputError(
                f"{option('until')} is {given.until}, but the record runs to {history.as_of}. Give a later day."
            )
        return found | {"horizon": days * diary.usual, "is_on_calendar": True}
    if given.horizon is None:
        return found
    horizon, is_on_calendar, (amount, unit) = length_of(option("horizon"), given.horizon, record, options.time_unit)
    months = amount * {"months": 1, "years": 12}.get(str(unit), 0)
    if diary and diary.today is not None and months % 1 == 0 < months <= 12 * _FARTHEST_DATE:
        # Three months from the first of a month end on the first of another, whatever their lengths.
        today = pd.Timestamp(diary.today, unit="s")
        horizon = (today + pd.DateOffset(months=int(months)) - today).days * diary.usual
    return found | {"horizon": horizon, "is_on_calendar": is_on_calendar}


def review(given: Review, record: Any, how: Reading) -> dict[str, Any]:
    """Return what is asked of the past: the moment `since`; and `changes`, each a moment with any names."""
    order, changes = reading_options(how).date_order, []
    zone = record.zone if isinstance(record, History) else Zone()
    listed = given.changes if isinstance(given.changes, list | tuple) else [given.changes] * (given.changes is not None)
    for change in listed:
        # The colons of a time of day part no names.
        said = re.fullmatch(r"(.*?(?:[ T]\d\d?:\d\d(?::\d\d)?)?)(?::(.*))?", str(change), re.DOTALL)
        assert said is not None
        names = tuple(filter(None, map(str.strip, (said[2] or "").split(","))))
        changes.append((moment_of("changes", said[1], order, zone), names))
    since = None if given.since is None else moment_of("since", given.since, order, zone)
    return {"since": since, "changes": tuple(changes)}
