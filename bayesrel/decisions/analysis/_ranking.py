"""Which systems and failure modes are the worst, and whether anything has lately changed."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data._costs import event_costs, recorded_costs
from bayesrel.data._cutting import stops_at_failures
from bayesrel.data._events import FAILURE
from bayesrel.data._history import History
from bayesrel.data._modes import of_mode
from bayesrel.decisions.forecasting._forecast import Forecast
from bayesrel.decisions.maintenance._prices import Prices
from bayesrel.processes.repair.likelihood._levels import failure_places

_MUCH_WORSE, _WORTH_NAMING = 2.0, 2.0  # a ratio of rates, and a number of failures
_EARLIEST, _LATEST = 0.25, 0.97  # shares of the exposure: an older change is no news


class Ranking(NamedTuple):
    """Systems and modes, the worst first, with their ``expected_failures``, ``expected_cost`` and ``past_cost``."""

    systems: pd.DataFrame
    modes: pd.DataFrame


class Shift(NamedTuple):
    """The likeliest change in the fleet's rate of failures: how long `ago`, and the later rate over the earlier."""

    ago: float
    ratio: float


def ranking_of(forecast: Forecast, prices: Prices | None) -> Ranking:
    """Rank by the cost to come if a failure has a price, given or on record; and otherwise by the failures."""
    history, recorded = forecast.ensemble.history, recorded_costs(forecast.ensemble.history)
    assert history is not None
    by_mode, price = dict[str, float](), np.nan
    if prices and not prices.are_durations:
        by_mode, price = dict(prices.by_mode), prices.failure
    elif recorded and len(recorded.of_any_failure):
        by_mode = {mode: costs.mean() for mode, costs in recorded.failures.items()}
        price = recorded.of_any_failure.mean()
    modes = forecast.modes[["expected_failures"]].astype(float)
    mode_prices = pd.Series([by_mode.get(mode, price) for mode in modes.index], modes.index, dtype=float)
    if recorded:
        past = [recorded.failures.get(mode, np.zeros(1)).sum() for mode in modes.index]
    else:
        past = mode_prices * [of_mode(history, mode, False, may_be_absent=True).failures for mode in modes.index]
    modes = modes.assign(expected_cost=modes["expected_failures"] * mode_prices, past_cost=past)
    if 0 < modes["expected_failures"].sum() < np.inf:
        price = modes["expected_cost"].sum(skipna=False) / modes["expected_failures"].sum()
    events, systems = history.events, forecast.systems[["expected_failures"]]
    paid = np.nan_to_num(found[0]) if (found := event_costs(history)) else price * _failures_by_event(history)
    spent = pd.Series(np.bincount(events.system, paid, len(history.systems)), history.systems)
    systems = systems.assign(expected_cost=systems["expected_failures"] * price, past_cost=spent)
    worst_first = ["expected_cost", "expected_failures"]
    return Ranking(*(table.sort_values(worst_first, ascending=False, kind="stable") for table in (systems, modes)))


def _failures_by_event(history: History) -> np.ndarray:
    counts = getattr(history.events, "count", 1)
    return np.asarray(counts * ((history.events.code == FAILURE) | (history.layout == "counts")))


def worsened_systems(forecast: Forecast) -> pd.Series:
    """Return, for each system whose outlook is far worse than both its past and its fleet's, that ratio to its past."""
    history, expected = forecast.ensemble.history, forecast.systems["expected_failures"]
    if history is None or history.layout != "events" or len(expected) < 2:
        return pd.Series(dtype=float)
    intervals = history.intervals
    failures, exposure = (
        np.bincount(intervals.system, each) for each in (intervals.action == FAILURE, intervals.length)
    )
    at_past_rate = (
        pd.Series((failures + 1) / np.maximum(exposure, 1e-300), history.systems)[expected.index] * forecast.horizon
    )
    stands_out = (expected > _MUCH_WORSE * np.maximum(at_past_rate, expected.median())) & (expected > _WORTH_NAMING)
    return (expected / at_past_rate)[stands_out].sort_values(ascending=False)


def latest_shift(history: History) -> Shift | None:
    """Find the failure at which two constant rates fit a log best. It dates a change that the ensemble has found."""
    if stops_at_failures(history):
        return None
    ago, share = failure_places(history)
    before = np.arange(len(ago)) + 0.5
    if not (usable := (share > _EARLIEST) & (share < _LATEST)).any():
        return None
    share, before, after = share[usable], before[usable], len(ago) - before[usable]
    best = (special.xlogy(before, before / share) + special.xlogy(after, after / (1 - share))).argmax()
    return Shift(float(ago[usable][best]), float((after / (1 - share) / (before / share))[best]))
