"""Which systems advice is for, the moment from which it runs, and how far it looks by default."""

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import command, option
from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data._cutting import watched_ages
from bayesrel.data._events import END
from bayesrel.data._history import History

_ROUND_LENGTHS = {"hours": (1, 4), "days": (1,), "weeks": (1, 2), "months": (1, 3, 6), "years": (1, 2, 5, 10, 25)}


def running_systems(history: History) -> np.ndarray:
    """Return the positions of the systems in service. A row of lives whose units have failed is not among them."""
    return np.flatnonzero(history.in_service & (history.events.code == END if history.layout == "lives" else True))


def require_running(history: History) -> None:
    """Refuse a record that has no system left to forecast."""
    if len(running_systems(history)):
        return
    if history.layout == "lives":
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
    if calendar is None or calendar.as_of is None:
        return ends
    seconds = calendar.as_of - calendar.moments(np.arange(len(ends)), ends)
    # Less than a second is only rounding.
    return ends + np.where(seconds >= 1, seconds / SECONDS_IN[calendar.unit], 0.0)


def record_span(history: History) -> float:
    """Return the time from the opening of the record to the present. Without dates, that is the longest system's."""
    opens = 0.0 if history.layout == "lives" else watched_ages(history)[0]
    return float((present_ages(history) - opens).max())


def default_horizon(span: float, calendar_unit: str | None = None) -> float:
    """Return about a quarter of a record's span: a round calendar length if it has dates, or else to two digits.

    >>> default_horizon(1500), default_horizon(1500, "days"), default_horizon(50, "months")
    (380.0, 365.0, 12.0)
    """
    if calendar_unit is None:
        return float(f"{span / 4:.2g}")
    seconds = np.array([count * SECONDS_IN[unit] for unit, counts in _ROUND_LENGTHS.items() for count in counts])
    lengths = seconds / SECONDS_IN[calendar_unit]
    nearest = float(lengths[np.abs(np.log(lengths / (span / 4))).argmin()])
    return float(int(nearest + 1e-9)) if nearest > 4 else float(f"{nearest:.3g}")
