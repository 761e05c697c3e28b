"""What a system's failures will have cost by each of many times, under each case that an ensemble allows."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._policies import RUN_TO_FAILURE
from bayesrel.decisions.ensemble._routines import Routine
from bayesrel.decisions.ensemble._state import WHOLE, ForecastState
from bayesrel.decisions.forecasting._tariff import Tariff
from bayesrel.decisions.kernels._curves import MOST_FOLLOWED, failure_curves
from bayesrel.processes.repair.kernels._layout import REPAIR

SHARES = np.r_[0.0, np.geomspace(1e-3, 0.2, 30)[:-1], np.linspace(0.2, 1, 25)]  # of a span: the times of a curve
_MOST_STEPS, _MOST_CASES, _FEWEST_CASES, _MOST_PATHS = 4_000_000, 3000, 60, 4000
_NEGLIGIBLE, _NOISE = 0.005, 2**16
_ENDLESS = 1e30  # failures


class CostCurves:
    """The cases are rows of theta from each member in turn, and `weights` has the probability of each."""

    def __init__(self, ensemble: Ensemble, tariff: Tariff, span: float, effort: float) -> None:
        likely = ensemble.only([name for name, weight in ensemble.weights.items() if weight >= _NEGLIGIBLE])
        self.tariff, self._members = tariff, list(likely.states.values())
        chances = np.array([*likely.weights.values()])
        steps = chances @ [sum(_steps(state, span) for state in states.values()) for states in self._members]
        affordable = effort * _MOST_STEPS / steps / len(ensemble.advised)
        cases = np.clip(affordable, _FEWEST_CASES, _MOST_CASES)
        drawn = [len(next(iter(states.values())).theta) for states in self._members]
        self._rows = np.minimum(np.ceil(cases * chances), drawn).astype(int)
        self._paths = int(np.clip(affordable / self._rows.sum(), 1, _MOST_PATHS))
        self.weights = np.repeat(chances / self._rows, self._rows)
        rng = ensemble.every_state[0].rng("replacement")
        self._noise = np.array([rng.standard_exponential(_NOISE), rng.random(_NOISE)])

    def of_systems(self, systems: np.ndarray, times: np.ndarray, routines: Sequence[Routine]) -> np.ndarray:
        """Return costs as (case, system, time), for `times` that are given as (system, time)."""
        return np.asarray(self._costs(systems, times, routines) * self.tariff.system_factors[systems, None])

    def of_successor(self, times: np.ndarray, routines: Sequence[Routine], ratio: float) -> np.ndarray:
        """Return costs as (case, time) for a new system, whose intensity is `ratio` times the fleet's mean."""
        return np.asarray(self._costs(np.array([-1]), times[None], routines, ratio)[:, 0])

    def _costs(
        self, systems: np.ndarray, times: np.ndarray, routines: Sequence[Routine], ratio: float | None = None
    ) -> np.ndarray:
        found = []
        for states, rows in zip(self._members, self._rows, strict=True):
            found.append(total := np.zeros((rows, *times.shape)))
            for mode, state in states.items():
                price = self.tariff.of_a_failure if mode == WHOLE else self.tariff.failures[mode].mean
                logs = (
                    state.log_multipliers[:rows, systems] if ratio is None else _of_fleet(state, rows) + np.log(ratio)
                )
                total += price * self._failures(state, logs, systems, times, routines)
        return np.concatenate(found)

    def _failures(
        self,
        state: ForecastState,
        logs: np.ndarray,
        systems: np.ndarray,
        times: np.ndarray,
        routines: Sequence[Routine],
    ) -> np.ndarray:
        is_flat = state.likelihood.rules.is_flat
        setup = state.setup(RUN_TO_FAILURE, () if is_flat else routines)
        setup = setup._replace(windows=setup.windows[systems], clocks=setup.clocks[systems])
        at = np.ones((len(systems), 1)) if is_flat else np.ascontiguousarray(times)
        # Where failures change nothing, none need be drawn.
        noise = self._noise if _repairs_matter(state) else np.array([np.full(_NOISE, np.inf), self._noise[1]])
        paths = self._paths if _repairs_matter(state) or setup.rules.branching else 1
        curves = np.zeros((len(logs), *at.shape))
        failure_curves(setup, state.theta[: len(logs)].copy(), np.ascontiguousarray(logs), at, paths, noise, curves)
        return np.asarray(np.fmin(curves * times if is_flat else curves, _ENDLESS))


def _repairs_matter(state: ForecastState) -> bool:
    return not (state.likelihood.rules.is_flat or state.likelihood.effects[REPAIR].does_nothing)


def _steps(state: ForecastState, span: float) -> float:
    if state.likelihood.rules.is_flat:
        return len(SHARES) / 10
    return len(SHARES) + min(span / state.likelihood.typical_gap, MOST_FOLLOWED) * _repairs_matter(state)


def _of_fleet(state: ForecastState, rows: int) -> np.ndarray:
    """Return the log of the systems' mean multiplier, as a column."""
    logs = state.log_multipliers[:rows, : max(len(state.systems), 1)]
    return np.asarray(special.logsumexp(logs, axis=1, keepdims=True) - np.log(logs.shape[1]))
