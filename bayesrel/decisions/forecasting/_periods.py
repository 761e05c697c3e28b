"""The months, quarters or years of a horizon."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._calendar import DAY
from bayesrel.data.failures._diary import DAYS_A_YEAR, Diary, diary_of
from bayesrel.data.failures._history import History

_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MOST_PERIODS, _MOST_BY_DEFAULT = 120, 25


class Periods(NamedTuple):
    """When each period `ends`, in the record's unit from now; and their `bounds` as dates, or else as such times."""

    ends: np.ndarray
    bounds: list[str] | list[float]


def usual_period(history: History, horizon: float, is_on_calendar: bool) -> str | None:
    """Return the shortest kind of period that a planner can take in over this horizon; None if there is no calendar."""
    if (diary := diary_of(history)) is None or (history.meters and not is_on_calendar):
        return None
    months = 12 * horizon / diary.year
    return next((name for name, length in _MONTHS_IN.items() if 1.5 < months / length < _MOST_BY_DEFAULT), None)


def periods_of(history: History | None, horizon: float, every: str, is_on_calendar: bool) -> Periods:
    """Divide a horizon by the calendar. The first and last periods may be short."""
    name = str(every).strip().lower().removesuffix("s").removesuffix("ly")
    if name not in _MONTHS_IN:
        raise InputError(f"{option('every')} is {every!r}. {choices(str(every), _MONTHS_IN)}")
    if history is None or (diary := diary_of(history)) is None:
        raise InputError(
            f"{option('every')} needs a record on the calendar. Give dates; or say how much a system runs, as in "
            f"{option('usage', '16/day')}; or, if times are days or longer, give {option('time_unit')}."
        )
    if history.meters and not is_on_calendar:
        raise InputError(
            f"{option('every')} needs a horizon on the calendar, as each system runs at its own pace. Give "
            f"{option('until')}, or {option('horizon', '1 year')}."
        )
    days, months, diary = horizon / diary.usual, _MONTHS_IN[name], diary.ahead
    if days / DAYS_A_YEAR * 12 / months > _MOST_PERIODS + 0.5:
        raise InputError(
            f"That makes over {_MOST_PERIODS} {name}s. Shorten the horizon, or give a longer {option('every')}."
        )
    starts = _starts(diary, days, months)
    # Less than a day at the end is no period of its own.
    edges = np.r_[0.0, starts[(starts > 0) & (starts < days - 1 + 1e-6)], days]
    return Periods(
        edges[1:] * diary.usual, (edges * diary.usual if diary.today is None else diary.dates(edges)).tolist()
    )


def _starts(diary: Diary, days: float, months: int) -> np.ndarray:
    """Return the days from today to the start of each period, from this year's first to beyond so many days."""
    steps = months * np.arange(days / DAYS_A_YEAR * 12 / months + 13).astype(int)
    if diary.today is None:
        return np.asarray(steps * DAYS_A_YEAR / 12)
    january = np.datetime64(int(diary.today), "s").astype("datetime64[Y]").astype("datetime64[M]")
    starts = (january + steps.astype("timedelta64[M]")).astype("datetime64[s]")
    return np.asarray((starts.astype(float) - diary.today) / DAY)


def period_table(periods: Periods, failures: np.ndarray, expected: float, tails: list[float]) -> pd.DataFrame:
    """Sum up failures that are given as (future, period). Their means are scaled to the total, which is less noisy."""
    # A few futures that run away leave the total finite, and must leave its parts so too.
    counted = failures[np.isfinite(failures).all(axis=1)] if expected < np.inf else failures
    means, (low, high) = counted.mean(axis=0), np.quantile(failures, tails, axis=0, method="inverted_cdf")
    means = means * expected / means.sum() if 0 < means.sum() < np.inf else means
    table = pd.DataFrame({"start": periods.bounds[:-1], "end": periods.bounds[1:], "expected_failures": means})
    kind = int if high.max() < np.inf else float
    return table.assign(failures_low=low.astype(kind), failures_high=high.astype(kind))
