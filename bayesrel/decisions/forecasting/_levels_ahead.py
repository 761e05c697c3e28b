"""What may happen to the level of a whole fleet over a horizon: its drift, its seasons, and a surprise."""

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data.failures._cutting import event_moments
from bayesrel.data.failures._events import FAILURE
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._seasons import MONTH, Seasons
from bayesrel.decisions.ensemble._state import ForecastState, States
from bayesrel.processes.repair.kernels._spells import LEAST_DRIFT

_SURPRISE_CHANCE, _FAILURES_THAT_HALVE = 0.35, 30.0
_GOLDEN = (5**0.5 - 1) / 2
_STAGES, _FEWEST_ROWS = 40, 1000


def with_surprise(states: States, failures: int, futures: int, first_future: int = 0) -> States:
    """Allow that the future's level may leave the record's, for a cause that no model knows of.

    The factor is log-normal about 1, and its variance falls as the record grows. Members that share their states
    differ in their `first_future`, and so in the rows that they take.
    """
    mildest_first = next(iter(states.values())).mildest_first()
    count = min(max(len(mildest_first), _FEWEST_ROWS), futures)
    # Steps of two unrelated lengths round a circle spread any run of futures evenly over the factors and the rows
    # together. Paired by chance, a few harsh rows with large factors would decide the upper end of a forecast.
    places = (first_future + np.arange(1, count + 1)) * _GOLDEN % 1 / _SURPRISE_CHANCE
    ranks = ((first_future + np.arange(len(mildest_first))) * 2**0.5 % 1).argsort().argsort()
    surprised, factors, rows = places < 1, np.ones(count), np.resize(mildest_first[ranks], count)
    factors[surprised] = np.exp(special.ndtri(places[surprised]) / (1 + failures / _FAILURES_THAT_HALVE) ** 0.5)
    return {mode: state.with_intensity_times(factors, rows, first_future) for mode, state in states.items()}


def with_fleet_drift(state: ForecastState, failures: float) -> ForecastState:
    """Give systems that share a level its mean over a horizon in which so many failures are expected.

    Systems are simulated one by one, so only a level of their own can drift as they go.
    """
    if not state.likelihood.rules.shares_level:
        return state
    drift = np.maximum(state.theta[:, state.likelihood.rules.drift], LEAST_DRIFT)
    rng, levels = state.rng("fleet drift"), np.ones((_STAGES, len(drift)))
    for stage in range(1, _STAGES):
        steps = rng.poisson(np.minimum(failures / _STAGES * levels[stage - 1], 1e6))
        levels[stage] = levels[stage - 1] * np.exp(-drift / (1 - drift) * rng.gamma(steps) - steps * np.log1p(-drift))
    return state.with_intensity_times(np.maximum(levels.mean(axis=0), 1e-300))


def _moments(ensemble: Ensemble, times: np.ndarray) -> np.ndarray:
    history = ensemble.history
    assert history is not None and history.calendar is not None  # noqa: PT018
    return np.asarray(history.today + times * SECONDS_IN[history.calendar.unit])


def in_season(states: States, ensemble: Ensemble, horizon: float, futures: int) -> States:
    """Give the level its mean over the seasons of a horizon, and the luck of so many months."""
    if (seasons := ensemble.seasons) is None:
        return states
    edges, first = _moments(ensemble, np.linspace(0, horizon, _STAGES + 1)), next(iter(states.values()))
    rng = first.rng("seasons")
    draws = rng.integers(len(seasons.scatter), size=min(max(len(first.theta), _FEWEST_ROWS), futures))
    shapes = max(np.ptp(edges) / MONTH, 1.0) / seasons.scatter[draws]
    # Whole years have no season, and so many points could otherwise all fall in the same one.
    left = np.ptp(edges) % (12 * MONTH)
    of_rest = seasons.factors(edges[0] + left * (np.arange(_STAGES) + 0.5) / _STAGES).mean(axis=1)[draws]
    factors = (1 + (of_rest - 1) * left / np.ptp(edges)) * rng.gamma(shapes) / shapes + 1e-300
    return {
        mode: state.with_intensity_times(factors / _season_in_level(state, seasons)) for mode, state in states.items()
    }


def _season_in_level(state: ForecastState, seasons: Seasons) -> float:
    """Return the factor by which a drifting level has followed the seasons of its latest failures."""
    likelihood = state.likelihood
    events = likelihood.history.events
    if not likelihood.model.drift or not (failed := events.code == FAILURE).any():
        return 1.0
    moments = pd.Series(event_moments(likelihood.history)[failed])
    since = moments.groupby(events.system[failed] * (not likelihood.rules.shares_level)).rank(ascending=False) - 1
    drift = float(np.median(state.theta[:, likelihood.rules.drift]))
    weights = (1 - drift) ** since.to_numpy()
    # The level is one over a weighted mean of the gaps, and each gap is shorter by its season's factor.
    months = np.round(moments.to_numpy() / MONTH - 0.5).astype(int) % 12
    return float(1 / np.average(1 / seasons.by_month.to_numpy()[months], weights=weights))


def scattered(growth: np.ndarray, ensemble: Ensemble, times: np.ndarray) -> np.ndarray:
    """Share out each future's failures again over the parts between `times`, by their seasons and their luck."""
    if (seasons := ensemble.seasons) is None or not (counted := np.isfinite(growth).all(axis=1)).any():
        return growth
    edges, rng = _moments(ensemble, times), ensemble.every_state[0].rng("scatter")
    draws, lengths = rng.integers(len(seasons.scatter), size=counted.sum()), np.diff(edges)
    within = edges[:-1, None] + lengths[:, None] * (np.arange(12) + 0.5) / 12
    factors = seasons.factors(within.ravel()).reshape(-1, *within.shape).mean(axis=2)
    shapes = lengths / min(MONTH, lengths.sum()) / seasons.scatter[draws, None]
    weights = growth[counted].mean(axis=0) * factors[draws] * rng.gamma(shapes) / shapes + 1e-300
    found = growth.copy()
    found[counted] = rng.multinomial(
        growth[counted].sum(axis=1).astype(np.int64), weights / weights.sum(axis=1, keepdims=True)
    )
    return found
