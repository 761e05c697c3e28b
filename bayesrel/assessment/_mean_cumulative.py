"""Nelson's mean cumulative function."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data.failures._costs import event_costs
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History
from bayesrel.data.failures._watched import Watched

if TYPE_CHECKING:
    from bayesrel.inference._fit import Fit

LEAST_SYSTEMS_FOR_ROBUST = 5
_MOST_CELLS = 20_000_000
_REPLICATES = 400


def mean_cumulative(history: History, level: float, wanted: Sequence[float] = ()) -> pd.DataFrame:
    """Return the mean number of failures a system by each age at which one failed, with a pointwise band.

    The variance is Lawless and Nadeau's, which lets systems differ. With few systems that collapses, so it is Poisson.
    Of a very large record only some ages are given, among them the last before each that is `wanted`.
    """
    intervals = history.intervals
    failed = intervals.action == FAILURE
    ages, which, counts = np.unique(intervals.time[failed], return_inverse=True, return_counts=True)
    opens, closes = intervals.window_age, intervals.window_end
    at_risk = _at_risk(history, ages)
    mean, poisson = np.cumsum(counts / at_risk), np.cumsum(counts / at_risk**2)
    shown = np.unique(np.linspace(0, len(ages) - 1, min(len(ages), _MOST_CELLS // len(opens))).round().astype(int))
    shown = np.union1d(shown, np.maximum(np.searchsorted(ages, wanted, side="right") - 1, 0))
    variance = poisson[shown]
    if len(history.systems) >= LEAST_SYSTEMS_FOR_ROBUST:
        # Each system's own share of the steps, less what it was expected to add while it was observed.
        excess = np.zeros((len(history.systems), len(shown)))
        np.add.at(excess, (intervals.system[failed], np.searchsorted(shown, which)), 1 / at_risk[which])
        excess = excess.cumsum(axis=1)
        first, last = (np.searchsorted(ages, edge, side="right")[:, None] for edge in (opens, closes))
        expected = np.concatenate([[0], poisson])
        np.subtract.at(excess, intervals.window_system, expected[np.clip(shown + 1, first, last)] - expected[first])
        variance = (excess**2).sum(axis=0)
    factor = np.exp(special.ndtri((1 + level) / 2) * np.sqrt(variance) / mean[shown])
    columns = {"time": ages[shown], "at_risk": at_risk[shown], "mean": mean[shown], "se": np.sqrt(variance)}
    return pd.DataFrame(columns | {"low": mean[shown] / factor, "high": mean[shown] * factor})


def mean_cumulative_at(curve: pd.DataFrame, spans: Watched, ages: Sequence[float], level: float) -> pd.DataFrame:
    """Read the curve and its band at some ages. They are NaN outside the record."""
    rows = []
    for age in ages:
        reached = curve[curve["time"] <= age]
        if not spans.opens.min() <= age <= spans.closes.max():
            rows.append((np.nan, np.nan, np.nan))
        elif len(reached):
            rows.append(tuple(reached.iloc[-1][["mean", "low", "high"]]))
        else:
            # Before any failure the band is that of a Poisson count of zero, among the systems watched on average.
            exposure = np.clip(age - spans.opens, 0, spans.closes - spans.opens).sum()
            high = -np.log((1 - level) / 2) * (age - spans.opens.min()) / exposure if exposure else 0.0
            rows.append((0.0, 0.0, high))
    return pd.DataFrame(rows, columns=["value", "low", "high"], dtype=float)


def mean_cumulative_cost(history: History) -> pd.DataFrame:
    """Return a system's mean cost by each age. An action whose cost is not known counts at the mean of its kind."""
    if (found := event_costs(history)) is None or np.isnan(found[0]).all():
        return pd.DataFrame(columns=["time", "mean"])
    events, is_action = history.events, history.events.code >= FAILURE
    costs = pd.Series(found[0][is_action])
    costs = costs.fillna(costs.groupby(events.code[is_action]).transform("mean")).fillna(0.0)
    ages, which = np.unique(events.time[is_action], return_inverse=True)
    steps = np.bincount(which, costs) / np.maximum(_at_risk(history, ages), 1)
    return pd.DataFrame({"time": ages, "mean": np.cumsum(steps)})


def _at_risk(history: History, ages: np.ndarray) -> np.ndarray:
    intervals = history.intervals
    opens, closes = intervals.window_age, intervals.window_end
    return np.asarray(np.searchsorted(np.sort(opens), ages) - np.searchsorted(np.sort(closes), ages))


def replicated_curves(fit: "Fit", ages: np.ndarray) -> np.ndarray:
    """Return the mean number of failures by `ages`, in records simulated over the spells that were observed."""
    from bayesrel.inference._fit import repairs_of
    from bayesrel.processes.repair.kernels._simulate import simulate_record
    from bayesrel.processes.repair.likelihood._replicates import stopping_like

    likelihood, history, rng = repairs_of(fit), fit.history, fit.sample.rng("curves")
    plan = stopping_like(history)
    plan = plan._replace(failures=np.full_like(plan.failures, -1), waits=np.zeros_like(plan.waits))
    curves, stride = [], max(len(fit.sample.kept) // _REPLICATES, 1)
    for theta, log_multipliers in zip(
        fit.sample.kept_theta[::stride], fit.sample.kept_log_multipliers[::stride], strict=True
    ):
        record = simulate_record(likelihood.rules, likelihood.record, plan, theta, log_multipliers, rng)[0]
        first, elapsed = record.windows["first"], np.cumsum(record.lengths)
        opened = history.intervals.window_age - (elapsed - record.lengths)[first]
        times = (elapsed + np.repeat(opened, record.windows["end"] - first))[record.actions == FAILURE]
        steps = np.bincount(np.searchsorted(ages, times), 1 / np.maximum(_at_risk(history, times), 1), len(ages))
        curves.append(steps[: len(ages)].cumsum())
    return np.array(curves)
