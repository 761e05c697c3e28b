"""How forecasts from earlier in a record would have done."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._display import Result
from bayesrel._errors import BayesrelWarning, InputError, checked_seed, emit, positive_number, probability
from bayesrel._progress import progress
from bayesrel._spelling import command, option
from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data._cutting import until, watched_ages
from bayesrel.data._events import FAILURE
from bayesrel.data._history import History, planned_kinds, require_events
from bayesrel.decisions._auto import AUTO, fit_pool, is_auto
from bayesrel.decisions._basis import about_pm, forecast_state
from bayesrel.decisions._figures import whole_count
from bayesrel.decisions._forecast import Request, futures_of_each
from bayesrel.decisions._state import ForecastState
from bayesrel.decisions._today import present_ages, record_span, running_systems
from bayesrel.decisions.kernels._futures import COUNT, INTENSITY
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes.repair._specification import ModelSource, ModelSpec, describe
from bayesrel.processes.repair._suiting import suited
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

CROW_AMSAA = "crow-amsaa"
_CUTS, _LEAST_FAILURES = 4, 3
_FUTURES = 4000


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

    @property
    def findings(self) -> list[str]:
        """What it comes to, in words."""
        from bayesrel.reporting.findings._forecasts import backtest_findings

        return backtest_findings(self)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        return "Backtest", self.models, [*self.findings, *(f"Warning: {w}" for w in self.warnings)]


def backtest(
    history: "History | Source",
    priors: Mapping[str, object] | None = None,
    *,
    models: "str | Sequence[ModelSource]" = AUTO,
    horizon: float | None = None,
    level: float = 0.9,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    borrow: "History | Source | None" = None,
    borrow_weight: float | None = None,
    seed: int | None = None,
) -> Backtest:
    """Cut a record at up to four times in its second half, forecast from each, and compare with what came.

    A forecast's score is the width of its interval on ``log(1 + count)``, plus ``2 / (1 - level)`` times any miss. The
    rival is Crow-AMSAA: the power law at its estimate, with a Poisson interval. Each is made as `forecast` would
    have made it then: for the systems then in service, with the PM that the record showed.

    Parameters
    ----------
    history, priors, fixed, experts, pooling, correlation, borrow, borrow_weight, seed
        As for `fit`. Experts who have seen the record flatter the result.
    models
        ``"auto"``, for that pool and each of its members; or a list of models.
    horizon
        How far each forecast looks. By default, an eighth of the record's span.
    level
        The probability within each interval.

    Returns
    -------
    Backtest

    Raises
    ------
    InputError
        If no cut has three failures before it.

    References
    ----------
    Gneiting and Raftery (2007), Journal of the American Statistical Association 102, 359-378.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.backtest(br.datasets.load("aircon_7914"), models=["minimal"], horizon=700, seed=1).trials
    1
    """
    prior_set = prior_set_from(priors, fixed, experts, pooling, correlation, borrow, borrow_weight)
    listed = [models] if isinstance(models, str) else list(models)
    specs = {
        AUTO if is_auto(own) else str(describe(own).model): describe(None if is_auto(own) else own) for own in listed
    }
    record = as_history(history, [column for spec in specs.values() for column in spec.model.columns])
    specs = {name: spec.with_priors(prior_set) for name, spec in specs.items()}
    emit((result := backtest_of(record, specs, horizon, level, Sampling("direct", None, checked_seed(seed)))).warnings)
    return result


def backtest_of(
    history: History, specs: Mapping[str, ModelSpec], horizon: float | None, level: float, sampling: Sampling
) -> Backtest:
    """The spec named `auto` is that of the pool."""
    require_events(history, "A backtest", f"{command('fit')} checks a model against the whole table.")
    if not specs:
        raise InputError(f"{option('models')} is empty. List the models to try.")
    history, level = suited(history, next(iter(specs.values())).model)[0], probability(option("level"), level)
    span = record_span(history)
    horizon = span / (2 * _CUTS) if horizon is None else positive_number(option("horizon"), horizon)
    cuts = [horizon * count for count in range(_CUTS, 0, -1) if horizon * count <= span / 2 * (1 + 1e-9)]
    rows, doubts = [], dict[str, BayesrelWarning]()
    with progress("Forecasting from earlier in the record", len(cuts)) as advance:
        for cut in cuts:
            if trial := _trial(history, cut, horizon):
                past, scored, came = trial
                counts = _counts(past, specs, horizon, sampling, scored, doubts)
                counts[CROW_AMSAA] = _crow_amsaa(past, horizon, scored)
                rows += [_row(name, cut, past.failures, own, came, level) for name, own in counts.items()]
            advance()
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
    begins, ends = ages[intervals.window_system], intervals.time[intervals.first[1:] - 1]
    covers = (intervals.window_age < begins) & (ends >= (begins + horizon) * (1 - 1e-12))
    is_scored, ahead = np.bincount(intervals.window_system, covers) > 0, intervals.time - ages[intervals.system]
    failed = intervals.action == FAILURE
    if not is_scored.any() or (failed & (ahead <= 0)).sum() < _LEAST_FAILURES:
        return None
    came = failed & is_scored[intervals.system] & (ahead > 0) & (ahead <= horizon * (1 + 1e-12))
    past, calendar = until(history, ages), history.calendar
    had_left = ~history.in_service & (watched_ages(history)[1] <= ages)
    past = replace(past, retired=tuple(history.systems[at] for at in np.flatnonzero(had_left)))
    if past.calendar and calendar and calendar.as_of is not None:
        past = replace(past, calendar=replace(past.calendar, as_of=calendar.as_of - cut * SECONDS_IN[calendar.unit]))
    return past, np.flatnonzero(is_scored[is_known]), int(came.sum())


def _counts(
    past: History,
    specs: Mapping[str, ModelSpec],
    horizon: float,
    sampling: Sampling,
    scored: np.ndarray,
    doubts: dict[str, BayesrelWarning],
) -> dict[str, np.ndarray]:
    """Each model's simulated numbers of failures. It adds to `doubts`."""
    request, found = Request(horizon), dict[str, np.ndarray]()
    routines, columns = request.routines_for(past), np.searchsorted(running_systems(past), scored)

    def simulated(states: Mapping[str, ForecastState], shares: Mapping[str, float]) -> dict[str, np.ndarray]:
        doubts.update({w.code: w for own in states.values() for w in own.warnings if w.code == "not-converged"})
        drawn = futures_of_each(states, shares, request, routines, _FUTURES * len(states))
        findings = {name: futures.found[:, columns] for name, futures in drawn.items()}
        return {
            name: np.where(np.isnan(each[..., INTENSITY]), np.inf, each[..., COUNT]).sum(axis=1)
            for name, each in findings.items()
        }

    for name, spec in specs.items():
        if not planned_kinds(past):
            spec = ModelSpec(replace(spec.model, pm=()), spec.prior_set.without(about_pm(spec.prior_set)), spec.modes)
        if name == AUTO:
            pool = fit_pool(past, spec, sampling, plans_pm=False, kind=None)
            members = simulated(pool.states(sampling, None, plans_pm=False, kind=None), pool.shares)
            found |= {AUTO: np.concatenate(list(members.values())), **members}
        else:
            own = spec.of_one(f"Backtest one mode at a time, with {option('mode', 'NAME')}.")
            found |= simulated({name: forecast_state(past, own, sampling, plans_pm=False)}, {})
    return found


def _crow_amsaa(past: History, horizon: float, scored: np.ndarray) -> np.ndarray:
    """Evenly spaced quantiles of its Poisson count."""
    from scipy import optimize, stats

    intervals = past.intervals
    unit, failed = intervals.time.max(), np.maximum(intervals.time[intervals.action == FAILURE], 1e-300)
    opens, closes = intervals.window_age / unit, intervals.time[intervals.first[1:] - 1] / unit

    def exposure(shape: float) -> float:
        return float((closes**shape - opens**shape).sum())

    def misfit(shape: float) -> float:
        return float(len(failed) * np.log(exposure(shape) / shape) - shape * np.log(failed / unit).sum())

    shape, ends = optimize.minimize_scalar(misfit, bounds=(0.02, 30), method="bounded").x, watched_ages(past)[1][scored]
    mean = len(failed) * (((ends + horizon) / unit) ** shape - (ends / unit) ** shape).sum() / exposure(shape)
    levels = (np.arange(1000) + 0.5) / 1000
    return np.asarray(stats.poisson.ppf(levels, mean) if mean < 1e6 else mean + np.sqrt(mean) * special.ndtri(levels))


def _row(model: str, cut: float, before: int, counts: np.ndarray, came: int, level: float) -> dict[str, object]:
    levels = [(1 - level) / 2, 0.5, (1 + level) / 2]
    low, median, high = map(whole_count, np.quantile(counts, levels, method="inverted_cdf"))
    forecast = {"model": model, "cut": cut, "before": before, "low": low, "median": median, "high": high}
    return forecast | {"came": came, "held": bool(low <= came <= high), "score": interval_score(low, high, came, level)}


def interval_score(low: float, high: float, came: float, level: float) -> float:
    low, high, came = np.log1p([low, high, came])
    return float(high - low + 2 / (1 - level) * max(low - came, came - high, 0))
