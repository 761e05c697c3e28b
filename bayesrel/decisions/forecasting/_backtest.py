"""How forecasts from earlier in a record would have done."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import BayesrelWarning, InputError, positive_number, probability
from bayesrel._results import Result
from bayesrel._spelling import command, option
from bayesrel._threads import side_by_side
from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data.failures._cutting import as_it_stood, stops_at_failures, watched_ages
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History, planned_kinds, require_events
from bayesrel.decisions.ensemble._assembly import ensemble_of
from bayesrel.decisions.ensemble._auto import auto_ensemble
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._parts import PlannedPm, about_pm
from bayesrel.decisions.ensemble._pool import AUTO
from bayesrel.decisions.ensemble._today import present_ages, record_span
from bayesrel.decisions.forecasting._ensemble_futures import futures_of
from bayesrel.decisions.forecasting._figures import whole_count
from bayesrel.decisions.forecasting._request import Request
from bayesrel.inference.samplers._sample import Care
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.processes.repair.model._compatibility import suited
from bayesrel.processes.repair.model._specification import ModelSpec

CROW_AMSAA = "crow-amsaa"
_CUTS, _LEAST_FAILURES = 4, 3
_MOST_AT_ENDS = 0.25  # the share of all failures that may end a record
_FUTURES, _ROUGH_FUTURES = 4000, 2000


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Forecasts from earlier in a record, against what came. `backtest` makes one.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each ``model`` at each ``cut``, which is the time before the as-of date; without dates, before the
        end of each system's record. It has the failures ``before`` the cut; the forecast's ``low``, ``median`` and
        ``high``; how many ``came``; whether the interval ``held``; and its ``score``.
    models : DataFrame
        For each model, the share of its intervals that ``held``, and its mean ``score``. Lower is better.
    """

    forecasts: pd.DataFrame
    horizon: float
    level: float
    seed: int
    warnings: tuple[BayesrelWarning, ...]
    history: History

    @property
    def models(self) -> pd.DataFrame:
        return self.forecasts.groupby("model", sort=False)[["held", "score"]].mean()

    @property
    def trials(self) -> int:
        """The number of cuts."""
        return int(self.forecasts["cut"].nunique())


def backtest_of(
    history: History, specs: Mapping[str, ModelSpec], horizon: float | None, level: float, sampling: Sampling
) -> Backtest:
    """Forecast from earlier cuts of a record, under each spec. The one named `auto` is that of the pool."""
    require_events(history, "A backtest", f"{command('fit')} checks a model against the whole table.")
    if not specs:
        raise InputError(f"{option('models')} is empty. List the models to try.")
    history, level = suited(history, next(iter(specs.values())).model)[0], probability(option("level"), level)
    if stops_at_failures(history) and len(history.systems) > _MOST_AT_ENDS * history.failures:
        raise InputError(
            "The systems' records stop at their own last failures, so what follows a cut is no fair test. Give dates, "
            "or a row end for each system at its age today."
        )
    span = record_span(history)
    horizon = span / (2 * _CUTS) if horizon is None else positive_number(option("horizon"), horizon)
    cuts = [horizon * count for count in range(_CUTS, 0, -1) if horizon * count <= span / 2 * (1 + 1e-9)]
    doubts = dict[str, BayesrelWarning]()

    def tried(cut: float) -> list[dict[str, object]]:
        if not (trial := _trial(history, cut, horizon)):
            return []
        past, scored, came = trial
        counts = _counts(past, specs, horizon, sampling, scored, doubts)
        counts[CROW_AMSAA] = _crow_amsaa(past, horizon, scored)
        return [_row(name, cut, past.failures, simulated, came, level) for name, simulated in counts.items()]

    rows = [row for rows in side_by_side("Forecasting from earlier in the record", tried, cuts) for row in rows]
    if not rows:
        raise InputError(
            f"The record is too short, or has too many gaps, for a backtest. That needs {_LEAST_FAILURES} failures "
            "before a cut in its second half, and a system that is watched without a break for the horizon after it. "
            f"Give {command('backtest')} a shorter {option('horizon')}."
        )
    return Backtest(pd.DataFrame(rows), horizon, level, sampling.seed, tuple(doubts.values()), history)


def _trial(history: History, cut: float, horizon: float) -> tuple[History, np.ndarray, int] | None:
    """Return the record as it stood; its systems that were then watched over the whole horizon; and their failures."""
    ages = present_ages(history) - cut
    intervals, is_known = history.intervals, ages > watched_ages(history)[0]
    begins, ends = ages[intervals.window_system], intervals.window_end
    covers = (intervals.window_age < begins) & (ends >= (begins + horizon) * (1 - 1e-12))
    is_scored, ahead = np.bincount(intervals.window_system, covers) > 0, intervals.time - ages[intervals.system]
    failed = intervals.action == FAILURE
    if not is_scored.any() or (failed & (ahead <= 0)).sum() < _LEAST_FAILURES:
        return None
    # A failure that ends its own record would be sure to fall in the last forecast.
    reach = horizon * (1 - 1e-9 if stops_at_failures(history) else 1 + 1e-12)
    came = failed & is_scored[intervals.system] & (ahead > 0) & (ahead <= reach)
    calendar = history.calendar
    then = calendar.as_of - cut * SECONDS_IN[calendar.unit] if calendar and calendar.as_of is not None else None
    return as_it_stood(history, ages, then), np.flatnonzero(is_scored[is_known]), int(came.sum())


def earlier_ensemble(
    past: History, spec: ModelSpec, is_pool: bool, sampling: Sampling, planned: PlannedPm | None = None
) -> Ensemble:
    """Fit an earlier part of a record, which may not yet show the PM that the priors speak of."""
    if not (planned_kinds(past) or planned):
        spec = ModelSpec(replace(spec.model, pm=()), spec.prior_set.without(about_pm(spec.prior_set)), spec.modes)
    if is_pool:
        return auto_ensemble(past, spec, sampling, planned, tries_modes=False)
    return ensemble_of(past, spec, sampling, planned)


def _counts(
    past: History,
    specs: Mapping[str, ModelSpec],
    horizon: float,
    sampling: Sampling,
    scored: np.ndarray,
    doubts: dict[str, BayesrelWarning],
) -> dict[str, np.ndarray]:
    """Simulate each model's numbers of failures, and add its warnings to `doubts`."""
    request, found = Request(horizon, looks_past_horizon=False), dict[str, np.ndarray]()
    routines, columns = request.routines_for(past), np.searchsorted(past.running, scored)

    for name, spec in specs.items():
        ensemble = earlier_ensemble(past, spec, name == AUTO, sampling)
        doubts |= {warning.code: warning for warning in ensemble.warnings if warning.code == "not-converged"}
        most = _ROUGH_FUTURES if sampling.care is Care.ROUGH else _FUTURES * (1 + ensemble.is_pool)
        futures, _ = futures_of(ensemble, request, routines, most)
        found[name] = futures.counted[:, columns].sum(axis=1)
    return found


def _crow_amsaa(past: History, horizon: float, scored: np.ndarray) -> np.ndarray:
    """Return evenly spaced quantiles of the Poisson count that the Crow-AMSAA method foretells."""

    from scipy.optimize import minimize_scalar

    intervals = past.intervals
    unit, failed = intervals.time.max(), np.maximum(intervals.time[intervals.action == FAILURE], 1e-300)
    opens, closes = intervals.window_age / unit, intervals.window_end / unit

    def exposure(shape: float) -> float:
        return float((closes**shape - opens**shape).sum())

    def misfit(shape: float) -> float:
        return float(len(failed) * np.log(exposure(shape) / shape) - shape * np.log(failed / unit).sum())

    shape, ends = minimize_scalar(misfit, bounds=(0.02, 30), method="bounded").x, watched_ages(past)[1][scored]
    mean = len(failed) * (((ends + horizon) / unit) ** shape - (ends / unit) ** shape).sum() / exposure(shape)
    levels = (np.arange(1000) + 0.5) / 1000
    return np.asarray(
        np.ceil(special.pdtrik(levels, mean)) if mean < 1e6 else mean + np.sqrt(mean) * special.ndtri(levels)
    )


def _row(model: str, cut: float, before: int, counts: np.ndarray, came: int, level: float) -> dict[str, object]:
    levels = [(1 - level) / 2, 0.5, (1 + level) / 2]
    low, median, high = map(whole_count, np.quantile(counts, levels, method="inverted_cdf"))
    forecast = {"model": model, "cut": cut, "before": before, "low": low, "median": median, "high": high}
    return forecast | {"came": came, "held": bool(low <= came <= high), "score": interval_score(low, high, came, level)}


def interval_score(low: float, high: float, came: float, level: float) -> float:
    low, high, came = np.log1p([low, high, came])
    return float(high - low + 2 / (1 - level) * max(low - came, came - high, 0))
