"""Which systems and failure modes are the worst, and whether anything has lately changed."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data.failures._costs import event_costs, recorded_costs
from bayesrel.data.failures._cutting import event_moments, stops_at_failures
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History
from bayesrel.data.failures._mode_names import mode_labels
from bayesrel.data.failures._modes import of_mode
from bayesrel.decisions.forecasting._forecast import Forecast
from bayesrel.processes.repair.likelihood._levels import failure_places

_MUCH_WORSE, _WORTH_NAMING = 2.0, 2.0  # a ratio of rates, and a number of failures
_MAJOR = 10
_EARLIEST, _LATEST = 0.25, 0.97  # shares of the exposure: an older change is no news


class Ranking(NamedTuple):
    """Systems and modes, the worst first, with their ``expected_failures``, ``expected_cost`` and ``past_cost``."""

    systems: pd.DataFrame
    modes: pd.DataFrame


class Shift(NamedTuple):
    """The likeliest change in the fleet's rate of failures: how long `ago`, and the later rate over the earlier."""

    ago: float
    ratio: float


def ranking_of(forecast: Forecast) -> Ranking:
    """Rank by the cost to come if a failure has a price, given or on record; and otherwise by the failures."""
    history, tariff, recorded = forecast.ensemble.history, forecast.tariff, recorded_costs(forecast.ensemble.history)
    assert history is not None
    columns = ["expected_failures", "expected_cost", *{"expected_downtime"} & forecast.fleet.keys()]
    systems, modes = (table.reindex(columns=columns).astype(float) for table in (forecast.systems, forecast.modes))
    if recorded:
        past = [recorded.failures.get(mode, np.zeros(1)).sum() for mode in modes.index]
    else:
        counts = (of_mode(history, mode, False, may_be_absent=True).failures for mode in modes.index)
        past = [tariff.failures[mode].mean * next(counts) if tariff else np.nan for mode in modes.index]
    price = tariff.of_a_failure if tariff else np.nan
    paid = np.nan_to_num(found[0]) if (found := event_costs(history)) else price * history.failures_by_event
    spent = pd.Series(np.bincount(history.events.system, paid, len(history.systems)), history.systems)
    tables = systems.assign(past_cost=spent), modes.assign(past_cost=past)
    return Ranking(*(table.sort_values(columns[1::-1], ascending=False, kind="stable") for table in tables))


def major_repairs(history: History) -> tuple[float, pd.DataFrame]:
    """Return the cost from which a repair is major, at ten times the median; and those on record, the dearest first."""
    events, costs = history.events, found[0] if (found := event_costs(history)) else np.zeros(len(history.events))
    is_paid = (events.code == FAILURE) & (costs > 0)
    bar = _MAJOR * float(np.median(costs[is_paid])) if is_paid.any() else np.inf
    major = np.flatnonzero(is_paid & (costs >= bar))
    table = pd.DataFrame(index=pd.Index([history.systems[at] for at in events.system[major]], name="system"))
    table = (
        table.assign(date=history.zone.dates(event_moments(history)[major]))
        if history.calendar
        else table.assign(age=events.time[major])
    )
    if history.table and history.mode_column:
        table["mode"] = mode_labels(history.table, history.mode_column)[events.row[major]]
    return bar, table.assign(cost=costs[major]).sort_values("cost", ascending=False, kind="stable")


def worsened_systems(forecast: Forecast) -> pd.Series:
    """Return, for each system whose outlook is far worse than both its past and its fleet's, that ratio to its past."""
    history, expected = forecast.ensemble.history, forecast.systems["expected_failures"]
    if history is None or not history.is_log or len(expected) < 2:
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
