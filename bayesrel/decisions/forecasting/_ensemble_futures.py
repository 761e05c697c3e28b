"""The futures of a whole ensemble, with each member's share of them."""

from collections.abc import Sequence

import numpy as np

from bayesrel._progress import progress
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._policies import require_by_the_clock
from bayesrel.decisions.ensemble._routines import Routine
from bayesrel.decisions.ensemble._state import WHOLE, States
from bayesrel.decisions.forecasting._figures import Figures, Futures, figures_of, joined_futures
from bayesrel.decisions.forecasting._futures import PILOT, affordable, futures, futures_of_modes_apart
from bayesrel.decisions.forecasting._levels_ahead import in_season, scattered, with_fleet_drift, with_surprise
from bayesrel.decisions.forecasting._mode_futures import mode_futures
from bayesrel.decisions.forecasting._request import Request, Stretch
from bayesrel.decisions.forecasting._survivors import survivor_figures
from bayesrel.decisions.kernels._futures import COUNT, INTENSITY, PM_COUNT
from bayesrel.decisions.kernels._planner import INTERVAL
from bayesrel.processes.repair.kernels._layout import NO_ACTION

_MOST_MULTIPLIERS = 2_000_000
_NEGLIGIBLE = 1e-4  # a weight


def figures_ahead(
    ensemble: Ensemble, request: Request, stretch: Stretch, most: float = np.inf
) -> tuple[Figures, np.ndarray]:
    """Simulate what is to come, and sum it up. Also return each future's number of the PMs that the request plans."""
    history = ensemble.history
    with progress("Simulating futures"):
        if history and history.fails_once:
            rows = max(_MOST_MULTIPLIERS // len(history.systems), PILOT)
            weighted = [(w, [*_hedged(ensemble, name, rows).values()]) for name, w in ensemble.forecast_weights.items()]
            shares = np.array([*ensemble.mode_shares.values()] or [1.0])
            figures = survivor_figures(weighted, shares, history, stretch.times, request.tails, request.renew)
            return figures, np.zeros(len(figures.growth))
        drawn = futures_of(ensemble, request, request.routines_for(history), most, stretch)
        drawn.growth[:, 0] = scattered(drawn.growth[:, 0], ensemble, stretch.times)
        pms = drawn.found[:, : max(len(ensemble.advised) - 1, 1), PM_COUNT].sum(axis=1)
        return figures_of(drawn, stretch.times, request.tails), pms


def futures_of(
    ensemble: Ensemble,
    request: Request,
    routines: Sequence[Routine],
    most: float = np.inf,
    stretch: Stretch | None = None,
) -> Futures:
    """Simulate as many futures of each member as its weight gives it, and at most so many in all."""
    if request.plans_pm and not ensemble.has_one_age:
        require_by_the_clock(request.policy)
    systems, horizon, shares = ensemble.advised, request.horizon, np.array([*ensemble.mode_shares.values()])
    weights = {name: weight for name, weight in ensemble.forecast_weights.items() if weight > _NEGLIGIBLE}
    ahead = stretch or request.stretch(ensemble.history)

    def simulated(states: States, count: int, chosen: np.ndarray) -> Futures:
        rule = request.rule_for(next(iter(states.values())))
        if WHOLE not in states:
            are_apart = rule.kind != INTERVAL and all(state.other_action == NO_ACTION for state in states.values())
            return (futures_of_modes_apart if are_apart else mode_futures)(states, rule, routines, ahead, count, chosen)
        found, growth = futures(states[WHOLE], states[WHOLE].setup(rule, routines), ahead, count, chosen)
        return Futures(found, growth, shares * np.nan_to_num(found[:, :-1, INTENSITY]).sum(axis=1).mean(), shares)

    failures, efforts = {}, 0.0
    for name, weight in weights.items():
        states = ensemble.states[name]
        state, pilot = next(iter(states.values())), simulated(states, PILOT, systems[-PILOT:])
        setup, effort = state.setup(request.rule_for(state), routines), 1 if WHOLE in states else 2 * len(states)
        efforts += weight / affordable(pilot.found, setup, horizon, systems, effort)
        by_mode = [1.0] if WHOLE in states else pilot.mode_failures / max(pilot.mode_failures.sum(), 1e-300)
        failures[name] = pilot.found[..., COUNT].mean() * (len(systems) - 1) * np.maximum(by_mode, 0.0)
    drawn = list[Futures]()
    for name, weight in weights.items():
        if count := round(min(most, 1 / efforts) * weight):
            states = _hedged(ensemble, name, count, first_row=sum(len(each.found) for each in drawn))
            states = dict(zip(states, map(with_fleet_drift, states.values(), failures[name]), strict=True))
            drawn.append(simulated(in_season(states, ensemble, horizon, count), count, systems))
    return joined_futures(drawn)


def _hedged(ensemble: Ensemble, member: str, futures: int, first_row: int = 0) -> States:
    """Return a member's states. The pool's allow for a surprise, unless there has been no failure to depart from."""
    states, history = ensemble.states[member], ensemble.history
    is_hedged = ensemble.is_pool and history and history.failures
    return with_surprise(states, history.failures, futures, first_row) if history and is_hedged else states
