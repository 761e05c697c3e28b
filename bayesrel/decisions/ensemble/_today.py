"""Which systems advice is for, the moment from which it runs, and how far it looks by default."""

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import command, option
from bayesrel.data._calendar import DAY, SECONDS_IN
from bayesrel.data.failures._cutting import watched_ages
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import History

_ROUND_LENGTHS = {"hours": (1, 4), "days": (1,), "weeks": (1, 2), "months": (1, 3, 6), "years": (1, 2, 5, 10, 25)}


def require_running(history: History) -> None:
    """Refuse a record that has no system left to forecast."""
    if len(history.running):
        return
    if history.fails_once:
        raise InputError(
            f"Every unit has failed{' or left service' if history.retired else ''}, so none is left to forecast. "
            f"For a new one, {command('fit')} gives B-lives and the reliability at any age."
        )
    raise InputError(
        f"No system is in service{f' on {history.as_of}' if history.as_of else ''}, so none is left to forecast. "
        f"If some still run, correct the rows that end them, or {option('observed_to')}."
    )


def present_ages(history: History) -> np.ndarray:
    """Return the age that each system would have on the as-of date; without dates, its age where its record ends."""
    ends, calendar = watched_ages(history)[1], history.calendar
    if history.meters and not history.fails_once:
        usage, read_on = np.array([history.meters[name] for name in history.systems]).T
        return np.asarray(ends + history.in_service * usage * (history.today - read_on) / DAY)
    if calendar is None or calendar.as_of is None:
        return ends
    seconds = calendar.as_of - calendar.moments(np.arange(len(ends)), ends)
    # Less than a second is only rounding.
    return ends + np.where(seconds >= 1, seconds / SECONDS_IN[calendar.unit], 0.0)


def due_table(history: History | None, systems: np.ndarray, waits: np.ndarray) -> pd.DataFrame:
    """Tabulate when a job is due on these systems, from the time until then, which is below zero if it is overdue."""
    due_in, ages = np.maximum(waits, 0), present_ages(history)[systems] if history else np.empty(0)
    columns = {
        "due_in": due_in,
        "due_at": ages + due_in,
        "overdue": waits < 0,
        "overdue_by": np.maximum(-waits, 0) + 0.0,
    }
    if diary := diary_of(history):
        columns["due_in_days"] = due_in / diary.usage[systems]
        columns |= {} if diary.today is None else {"due_date": diary.dates(columns["due_in_days"])}
    return pd.DataFrame(columns, pd.Index([history.systems[at] for at in systems] if history else [], name="system"))


def record_span(history: History) -> float:
    """Return the time from the opening of the record to the present. Without dates, that is the longest system's."""
    opens = 0.0 if history.fails_once else watched_ages(history)[0]
    return float((present_ages(history) - opens).max())


def default_horizon(history: History) -> tuple[float, bool]:
    """Return how far to look unless told, and whether that is a span of the calendar."""
    span = record_span(history)
    if history.meters and (diary := diary_of(history)):
        return round_quarter(span / diary.usual, "days") * diary.usual, True
    return round_quarter(span, history.calendar.unit if history.calendar else None), False


def round_quarter(span: float, calendar_unit: str | None = None) -> float:
    """Return about a quarter of a record's span: a round calendar length if it has dates, or else to two digits.

    >>> round_quarter(1500), round_quarter(1500, "days"), round_quarter(50, "months")
    (380.0, 365.0, 12.0)
    """
    if calendar_unit is None:
        return float(f"{span / 4:.2g}")
    seconds = np.array([count * SECONDS_IN[unit] for unit, counts in _ROUND_LENGTHS.items() for count in counts])
    lengths = seconds / SECONDS_IN[calendar_unit]
    nearest = float(lengths[np.abs(np.log(lengths / (span / 4))).argmin()])
    return float(int(nearest + 1e-9)) if nearest > 4 else float(f"{nearest:.3g}")
