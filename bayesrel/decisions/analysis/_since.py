"""The analysis as it stood on an earlier day, beside what has come since."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import as_date
from bayesrel.data.failures._cutting import ages_on, as_it_stood, watched_ages
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History, span_of
from bayesrel.data.failures._mode_names import mode_labels
from bayesrel.decisions.ensemble._ensemble import Ensemble, mode_shares_of
from bayesrel.decisions.ensemble._parts import PlannedPm
from bayesrel.decisions.forecasting._backtest import earlier_ensemble
from bayesrel.decisions.forecasting._ensemble_futures import futures_of
from bayesrel.decisions.forecasting._figures import whole_count
from bayesrel.decisions.forecasting._request import Request
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.decisions.replacement._replacement import Replacement
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.processes.repair.model._compatibility import suited
from bayesrel.processes.repair.model._specification import ModelSpec

_FUTURES, _MOST_CELLS = 4000, 800_000
_FALSE_ALARMS = 0.1  # how many systems or modes may be said to have risen, or fallen, by chance


@dataclass(frozen=True, eq=False)
class Since:
    """The forecast from an earlier `date`, for the systems then in service, against what `came`.

    Attributes
    ----------
    systems, modes : DataFrame
        The same four figures for each, and whether it ``rose``, ``fell`` or neither, as its ``change``.
    on_new_systems : int
        The failures of systems that have entered the record since, which are not in `came`.
    plan, replacement
        The advice as it stood, at today's costs.
    """

    date: str
    came: int
    median_failures: float
    failures_low: float
    failures_high: float
    systems: pd.DataFrame
    modes: pd.DataFrame
    on_new_systems: int
    ensemble: Ensemble
    plan: Plan | None = None
    replacement: Replacement | None = None


def require_within(name: str, moment: float, history: History) -> None:
    """Refuse a date that does not cut a dated log in two."""
    if history.calendar is None or not history.is_log:
        remedy = f" To go by its dates, give {option('columns', {'date': 'HEADER'})}." if history.meters else ""
        raise InputError(f"{option(name)} needs a log of failures that goes by dates.{remedy}")
    ages, (opens, closes) = ages_on(history, moment), watched_ages(history)
    if not ((ages > opens).any() and (ages < closes).any()):
        first, last = span_of(history)
        raise InputError(
            f"{option(name)} is {as_date(moment)}, but the record runs from {first} to {last}. Give a day between."
        )


def since_of(
    history: History, moment: float, spec: ModelSpec, is_pool: bool, sampling: Sampling, planned: PlannedPm | None
) -> Since:
    """Fit the record up to a moment, and forecast each system over the time for which it has been watched since."""
    history = suited(history, spec.model)[0]
    # What happened at that very moment, as on the day of a bare date, has come since.
    ages, intervals = ages_on(history, moment - 1), history.intervals
    past = as_it_stood(history, ages, moment)
    known = pd.Index(history.systems).get_indexer(past.systems)
    later = np.clip(intervals.time - ages[intervals.system], 0, intervals.length)
    watched, running = np.bincount(intervals.system, later)[known], past.running
    if not watched[running].any():
        raise InputError("no system that was in service then has been watched since.")
    planned = planned if planned and (planned.kind in past.pm_kinds or not past.pm_kinds) else None
    ensemble = earlier_ensemble(
        past, spec, is_pool, sampling, planned and PlannedPm(planned.kind if past.pm_kinds else None)
    )
    request = Request(watched[running].max(), looks_past_horizon=False)
    stretch = request.stretch(past)._replace(
        horizons=np.maximum(np.append(watched, request.horizon), 1e-9 * request.horizon)
    )
    most = np.clip(_MOST_CELLS / len(running), 1000, _FUTURES)
    futures, _ = futures_of(ensemble.looking_ahead(None), request, request.routines_for(past), most, stretch)
    counts = futures.counted[:, :-1]
    events = history.events
    failed = events.take((events.code == FAILURE) & (events.time > ages[events.system]))
    foreseen = failed.take(np.isin(failed.system, known[running]))
    by_system = np.bincount(foreseen.system, minlength=len(ages))[known[running]]
    systems = _beside(counts, pd.Series(by_system, pd.Index([past.systems[at] for at in running], name="system")))
    low, median, high = np.quantile(counts.sum(axis=1), [0.05, 0.5, 0.95], method="inverted_cdf")
    modes = _by_mode(history, past, foreseen.row, counts.sum(axis=1), ensemble)
    figures = whole_count(median), whole_count(low), whole_count(high)
    return Since(as_date(moment), len(foreseen), *figures, systems, modes, len(failed) - len(foreseen), ensemble)


def _by_mode(history: History, past: History, rows: np.ndarray, totals: np.ndarray, ensemble: Ensemble) -> pd.DataFrame:
    """Split the forecast by the modes' shares of the earlier failures, with the doubt about those."""
    modes = [*mode_shares_of(history)]
    if not modes or history.table is None or history.mode_column is None:
        return pd.DataFrame()
    labels, rng = pd.Series(mode_labels(history.table, history.mode_column)), ensemble.every_state[0].rng("since")
    came = labels.iloc[rows].value_counts().reindex(modes, fill_value=0)
    assert past.table is not None
    before = pd.Series(
        mode_labels(past.table, history.mode_column)[past.failures_among(past.events).row]
    ).value_counts()
    shares = rng.dirichlet(before.reindex(modes, fill_value=0) + 0.5, len(totals))
    return _beside(rng.multinomial(np.minimum(totals, 1e9).astype(np.int64), shares), came.rename_axis("mode"))


def _beside(counts: np.ndarray, came: pd.Series) -> pd.DataFrame:
    """Set what came beside forecasts that are given as (future, system or mode), the least expected first."""
    low, median, high = np.quantile(counts, [0.05, 0.5, 0.95], axis=0, method="inverted_cdf")
    above, below = (counts >= came.to_numpy()).mean(axis=0), (counts <= came.to_numpy()).mean(axis=0)
    # Among many, some are bound to leave their range.
    bar = min(0.05, _FALSE_ALARMS / len(came))
    change = np.select([above < bar, below < bar], ["rose", "fell"], "")
    table = pd.DataFrame(
        {"came": came, "median_failures": median, "failures_low": low, "failures_high": high, "change": change}
    )
    return table.iloc[np.argsort(np.minimum(above, below), kind="stable")]
