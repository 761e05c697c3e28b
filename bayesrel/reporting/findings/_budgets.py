"""Money, downtime and parts to come, in a planner's words."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel._text import listing, number, percent
from bayesrel.data.failures._costs import recorded_costs
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import History
from bayesrel.decisions.analysis._ranking import major_repairs
from bayesrel.reporting.findings._advice import duration, roughly

if TYPE_CHECKING:
    from bayesrel.decisions.forecasting._forecast import Forecast

_NOTABLE_SEASON = 1.3  # the busiest period's rate over the quietest's


def span_in_words(length: float, history: History) -> str:
    """Word a time: by the calendar if it is about a month, or is of a meter whose usage is known."""
    if (diary := diary_of(history)) and np.isclose(length, diary.year / 12):
        return "a month"
    return (
        duration(length / diary.usual, "days", 4)
        if diary and history.meters
        else duration(length, history.time_unit, 6)
    )


def horizon_in_words(forecast: "Forecast") -> str:
    """Say how far a forecast looks: `before` a date, or `within` a time."""
    history, diary = forecast.ensemble.history, diary_of(forecast.ensemble.history)
    if history and diary and diary.today is not None and (history.calendar or forecast.request.is_on_calendar):
        return f"before {diary.ahead.dates(np.array([forecast.horizon / diary.usual]))[0]}"
    return f"within {duration(forecast.horizon, forecast.ensemble.time_unit, 6)}"


def downtime_unit(history: History) -> str:
    return (history.outages and history.outages.unit) or history.time_unit or "time units"


def cost_findings(forecast: "Forecast") -> list[str]:
    """Say what the failures and the PM will cost, and what budget is enough."""
    fleet, tariff, history, found = forecast.fleet, forecast.tariff, forecast.ensemble.history, []
    if tariff and forecast.jobs:
        ahead = forecast.systems[["expected_cost", "expected_failures"]].sum()
        mean = ahead.iloc[0] / ahead.iloc[1] if ahead.iloc[1] else tariff.of_a_failure
        # The dearest systems may have the most failures to come, so this is not the record's own mean.
        on_record = f"the costs on record, about {roughly(mean)} for each failure to come"
        prices = on_record if tariff.is_on_record else f"{roughly(mean, 3)} a failure"
        with_pm = ", with the PM" if forecast.jobs.pms.keys() & tariff.pm.keys() else ""
        bounds = f"{roughly(fleet['cost_low'])} to {roughly(fleet['cost_high'])}"
        found.append(
            f"At {prices}, that comes to about {roughly(forecast.usual_cost)} ({bounds}){with_pm}. A budget of "
            f"{roughly(fleet['cost_80'])} is enough 8 times in 10."
        )
    if history and "expected_downtime" in fleet:
        bounds = f"{roughly(fleet['downtime_low'])} to {roughly(fleet['downtime_high'])}"
        down = duration(fleet["expected_downtime"], downtime_unit(history), 2)
        found.append(f"At the downtimes on record, expect about {down} of downtime ({bounds}).")
    return found


def major_repair_findings(forecast: "Forecast") -> list[str]:
    """Set apart the few repairs that make much of the cost."""
    history = forecast.ensemble.history
    if history is None or (recorded := recorded_costs(history)) is None:
        return []
    bar, major = major_repairs(history)
    if not len(major):
        return []
    spent = recorded.of_any_failure.sum()
    ahead = len(major) / history.failures * forecast.fleet["expected_failures"]
    return [
        f"Major repairs, of {roughly(bar)} or more, were {len(major):,} of the {history.failures:,} failures and "
        f"{percent(major['cost'].sum() / spent)} of their cost. Expect about {roughly(ahead)} more in that time."
    ]


def season_findings(forecast: "Forecast") -> list[str]:
    if (seasons := forecast.ensemble.seasons) is None or (
        index := seasons.by_month
    ).max() < _NOTABLE_SEASON * index.min():
        return []
    times = number(index.max() / index.min(), 2)
    return [
        f"The forecast allows for seasons: {index.idxmax()} has about {times} times the failures of {index.idxmin()}."
    ]


def part_findings(parts: pd.DataFrame) -> list[str]:
    """Say what to order."""
    if not len(parts):
        return []
    parts = parts.sort_values("stockout_chance", ascending=False, kind="stable")
    orders = listing(f"{name} ({count:,})" for name, count in parts["order_now"].items() if count)
    risk = f"{parts.index[0]}, with a chance of {percent(parts['stockout_chance'].iloc[0])}"
    said = f"Order now: {orders}." if orders else "No part needs ordering now."
    return [f"{said} The likeliest to run out within its lead time is {risk}."]


def unmatched_findings(history: History) -> list[str]:
    if not history.unmatched_words:
        return []
    return [f"The commonest words in the failures that fit no mode: {', '.join(history.unmatched_words)}."]
