"""A record's unit of time on the planner's calendar."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesrel.data._calendar import DAY, SECONDS_IN, as_dates, known_unit
from bayesrel.data.failures._history import History

DAYS_A_YEAR = SECONDS_IN["years"] / DAY


@dataclass(frozen=True)
class Diary:
    """Turns waits, in the record's unit, into days and dates.

    Attributes
    ----------
    usage
        How much of that unit each system runs in a day.
    usual
        The mean of that over the systems in service.
    today
        The moment from which waits count; None if the record has no dates.
    """

    usage: np.ndarray
    usual: float
    today: float | None

    @property
    def year(self) -> float:
        """A year of usual use."""
        return self.usual * DAYS_A_YEAR

    @property
    def ahead(self) -> Self:
        """The diary of a forecast. After a record that runs to the last second of its day, that begins the next."""
        return replace(self, today=self.today + 1) if self.today is not None and self.today % DAY == DAY - 1 else self

    def dates(self, days: np.ndarray) -> np.ndarray:
        """Return the days, in ISO form, that lie so many days from today."""
        assert self.today is not None
        return np.array(as_dates(self.today + days * DAY), dtype=object)


def diary_of(history: History | None) -> Diary | None:
    """Return a record's diary; or None if its ages may be a meter's, as hours without dates may, and of unknown use."""
    if history is None:
        return None
    if history.meters:
        usage = np.array([history.meters[name].usage for name in history.systems])
    elif (unit := known_unit(history.time_unit or "")) and (history.calendar or SECONDS_IN[unit] >= DAY):
        usage = np.full(len(history.systems), DAY / SECONDS_IN[unit])
    else:
        return None
    today = None if history.today is None else history.zone.as_written(history.today)
    return Diary(usage, float(usage[history.in_service | ~history.in_service.any()].mean()), today)
