"""The interval that would be best if gaps were independent, with the long-run law that they have without PM."""

import math

import numpy as np

from bayesrel._errors import InputError
from bayesrel._jit._addresses import address_of
from bayesrel._spelling import option
from bayesrel._threads import in_parts
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.decisions.kernels._futures import FAILURES, PMS, TIME
from bayesrel.decisions.kernels._long_run_gaps import age_laws, fill_survivals
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._settings import gap_lengths, one_gap_optimum
from bayesrel.processes.repair.kernels._layout import IN_EFFECT, OPENING
from bayesrel.processes.repair.kernels._steady_ages import steady_ara_repaired

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_SHARES = (_NODES + 1) / 2
_LOG_AMOUNTS = np.arange(-24, 3.7, 0.4)  # an even grid over the log of a standard exponential


class LongRunGaps:
    """The law of a gap between failures, in each case, once a system without PM has settled."""

    def __init__(self, state: ForecastState, theta: np.ndarray, log_multipliers: np.ndarray) -> None:
        self._hazard, repair = state.rules.hazard, state.likelihood.effects[0]
        self._inputs = inputs = state.likelihood.opening_inputs(theta, log_multipliers, state.typical_life)
        if repair.name == "brown-proschan":
            self._ages, self._weights = _brown_proschan_ages(state, theta, log_multipliers)
        elif repair.name == "ara-inf":
            self._ages, self._weights = _ara_ages(state, theta, inputs)
        elif not isinstance(state.likelihood.model.repair, str):
            raise InputError(
                f"The long-run law of the gaps under {repair.name} is not known. Use {option('policy', 'interval')}."
            )
        else:
            self._ages, self._weights = np.zeros((len(theta), 1)), np.ones((len(theta), 1))

    def survivals(self, lengths: np.ndarray) -> np.ndarray:
        """Return the gap's survival as (case, length), for lengths that rise."""
        found = np.zeros((len(self._inputs), len(lengths)))

        def fill(part: slice) -> None:
            fill_survivals(
                self._hazard, self._inputs[part], self._ages[part], self._weights[part], lengths, found[part]
            )

        in_parts(fill, len(found), self._ages.shape[1] * len(lengths))
        if not (np.isfinite(found).all() and np.allclose(self._weights.sum(axis=1), 1)):
            raise InputError(
                "The long-run law of the gaps cannot be computed at some of these values. Use "
                f"{option('policy', 'interval')}."
            )
        return found


def _ara_ages(state: ForecastState, theta: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ages, weights = age_laws(address_of(steady_ara_repaired, OPENING), state.rules.hazard, inputs)
    floor = state.likelihood.baseline.piece.always_fails_above
    # A system that soon stops failing for good never settles. Its first gap stands for all.
    may_stop = state.likelihood.value(floor[0], theta) < floor[1] if floor else False
    stops = may_stop & ~np.isfinite(ages + weights).all(axis=1)
    as_new = stops | (inputs[:, IN_EFFECT] == 1)
    ages[as_new], weights[as_new] = 0.0, np.arange(ages.shape[1]) == 0
    return ages, weights


def _brown_proschan_ages(
    state: ForecastState, theta: np.ndarray, log_multipliers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return long-run ages and their weights: 0 after a perfect repair, and else `p_perfect H(age)` is exponential."""
    chances, amounts = state.likelihood.kept_and_chance(0, theta)[1], np.exp(_LOG_AMOUNTS)
    ages = np.column_stack(
        [state.first_lives(theta, log_multipliers + np.log(chances), amount)[0] for amount in amounts]
    )
    masses = amounts * np.exp(-amounts)
    # Where H is bounded, some of those ages are never reached.
    weights = np.column_stack([chances, np.outer(1 - chances, masses / masses.sum()) * (ages < np.inf)])
    ages = np.column_stack([np.zeros(len(theta)), np.where(ages < np.inf, ages, 0.0)])
    return ages, weights / weights.sum(axis=1, keepdims=True)


def renewal_approximation(costs: Costs, cases: slice = slice(None)) -> float | None:
    """Return the interval with the least mean loss over one gap. None if no interval pays."""
    from scipy.optimize import minimize_scalar

    if costs.horizon < math.inf or not costs.repair_bounds_age:
        raise InputError(
            "The renewal approximation needs the long-run law of the gaps: repairs that reduce the whole age, and no "
            f"{option('horizon')}. Use {option('policy', 'interval')}."
        )
    theta, log_multipliers = (values[cases] for values in costs.parts[0].case_values)
    gaps, lengths = LongRunGaps(costs.state, theta, log_multipliers), gap_lengths(costs.state)[::4].copy()
    rough = float(one_gap_optimum(gaps.survivals(lengths), lengths, costs.prices))
    if rough == math.inf:
        return None

    def loss(doublings: float) -> float:
        delay, totals = rough * 2.0**doublings, np.empty((len(theta), 3))
        # The square crowds the nodes near zero, where the survival is least smooth.
        survivals = gaps.survivals(delay * np.append(_SHARES**2, 1.0))
        totals[:, FAILURES], totals[:, PMS] = 1 - survivals[:, -1], survivals[:, -1]
        totals[:, TIME] = delay * survivals[:, :-1] @ (_WEIGHTS * _SHARES)
        return float(costs.prices.loss(totals).mean())

    return float(rough * 2.0 ** minimize_scalar(loss, bounds=(-0.5, 0.5), options={"xatol": 1e-5}).x)
