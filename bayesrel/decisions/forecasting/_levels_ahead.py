"""What may happen to the level of a whole fleet over a horizon: its drift, and a surprise."""

import numpy as np
from scipy import special

from bayesrel.decisions.ensemble._state import ForecastState, States
from bayesrel.processes.repair.kernels._spells import LEAST_DRIFT

_SURPRISE_CHANCE, _FAILURES_THAT_HALVE = 0.35, 30.0
_GOLDEN = (5**0.5 - 1) / 2
_STAGES, _FEWEST_ROWS = 40, 1000


def with_surprise(states: States, failures: int, futures: int, first_row: int = 0) -> States:
    """Allow that the future's level may leave the record's, for a cause that no model knows of.

    The factor is log-normal about 1, and its variance falls as the record grows. Members that share their states
    begin at different rows of them.
    """
    rows = min(max(len(next(iter(states.values())).theta), _FEWEST_ROWS), futures)
    spread = (1 + failures / _FAILURES_THAT_HALVE) ** -0.5
    # Any run of these is evenly spread, and a forecast may use only the first rows.
    places = ((first_row + np.arange(1, rows + 1)) * _GOLDEN) % 1 / _SURPRISE_CHANCE
    surprised, factors = places < 1, np.ones(rows)
    factors[surprised] = np.exp(spread * special.ndtri(places[surprised]))
    return {mode: state.with_intensity_times(factors, first_row) for mode, state in states.items()}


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
