"""The futures of a whole ensemble, with each member's share of them."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from bayesrel._progress import progress
from bayesrel._threads import side_by_side
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._policies import require_by_the_clock
from bayesrel.decisions.ensemble._routines import Routine
from bayesrel.decisions.ensemble._state import WHOLE, States
from bayesrel.decisions.forecasting._figures import Figures, ModeFigures, figures_of
from bayesrel.decisions.forecasting._futures import PILOT, affordable, fill_futures, fill_with_modes_apart
from bayesrel.decisions.forecasting._levels_ahead import in_season, scattered, with_fleet_drift, with_surprise
from bayesrel.decisions.forecasting._mode_futures import fill_with_modes_together
from bayesrel.decisions.forecasting._request import Request, Stretch
from bayesrel.decisions.forecasting._survivors import survivor_figures
from bayesrel.decisions.kernels._futures import Futures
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
        futures, modes = futures_of(ensemble, request, request.routines_for(history), most, stretch)
        futures = futures._replace(growth=scattered(futures.growth, ensemble, stretch.times))
        return figures_of(futures, modes, stretch.times, request.tails), futures.pms


def futures_of(
    ensemble: Ensemble,
    request: Request,
    routines: Sequence[Routine],
    most: float = np.inf,
    stretch: Stretch | None = None,
) -> tuple[Futures, ModeFigures]:
    """Simulate as many futures of each member as its weight gives it, and at most so many in all."""
    if request.plans_pm and not ensemble.has_one_age:
        require_by_the_clock(request.policy)
    systems, horizon, shares = ensemble.advised, request.horizon, np.array([*ensemble.mode_shares.values()])
    weights = {name: weight for name, weight in ensemble.forecast_weights.items() if weight > _NEGLIGIBLE}
    ahead = stretch or request.stretch(ensemble.history)

    def fill(futures: Futures, states: States, chosen: np.ndarray) -> ModeFigures:
        rule = request.rule_for(next(iter(states.values())))
        if WHOLE in states:
            futures.first_failure[:] = ahead.farthest
            fill_futures(futures, states[WHOLE], states[WHOLE].setup(rule, routines), ahead, chosen)
            spent = np.nansum(futures.spent[:, :-1]) / len(futures.spent) if len(shares) else 0.0
            modes = ModeFigures(shares * spent, shares)
        elif rule.kind != INTERVAL and all(state.other_action == NO_ACTION for state in states.values()):
            modes = fill_with_modes_apart(futures, states, rule, routines, ahead, chosen)
        else:
            modes = fill_with_modes_together(futures, states, rule, routines, ahead, chosen)
        if not request.looks_past_horizon:
            np.copyto(futures.first_failure, -ahead.horizons[chosen], where=futures.first_failure == np.inf)
        return modes

    failures, efforts = {}, 0.0
    for name, weight in weights.items():
        states, chosen = ensemble.states[name], systems[-PILOT:]
        state, pilot = next(iter(states.values())), Futures.blank(PILOT, len(chosen), len(ahead.ends))
        by_mode = fill(pilot, states, chosen).failures
        setup, effort = state.setup(request.rule_for(state), routines), 1 if WHOLE in states else 2 * len(states)
        efforts += weight / affordable(pilot, setup, horizon, systems, effort)
        by_mode = np.ones(1) if WHOLE in states else by_mode / max(by_mode.sum(), 1e-300)
        failures[name] = pilot.failures.mean() * (len(systems) - 1) * np.maximum(by_mode, 0.0)
    counts = {name: count for name, weight in weights.items() if (count := round(min(most, 1 / efforts) * weight))}
    starts = dict(zip(counts, accumulate(counts.values(), initial=0), strict=False))
    futures = Futures.blank(sum(counts.values()), len(systems), len(ahead.ends))

    def fill_member(name: str) -> ModeFigures:
        start, count = starts[name], counts[name]
        states = _hedged(ensemble, name, count, first_future=start)
        states = dict(zip(states, map(with_fleet_drift, states.values(), failures[name]), strict=True))
        return fill(futures.between(start, start + count), in_season(states, ensemble, horizon, count), systems)

    by_member = side_by_side("Simulating futures", fill_member, [*counts])
    return futures, ModeFigures(*np.tensordot([*counts.values()], by_member, 1) / len(futures.pms))


def _hedged(ensemble: Ensemble, member: str, futures: int, first_future: int = 0) -> States:
    """Return a member's states. The pool's allow for a surprise, unless there has been no failure to depart from."""
    states, history = ensemble.states[member], ensemble.history
    is_hedged = ensemble.is_pool and history and history.failures
    return with_surprise(states, history.failures, futures, first_future) if history and is_hedged else states
