"""Drawing the futures that a forecast sums up."""

from collections.abc import Sequence

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._threads import in_parts
from bayesrel.decisions.ensemble._routines import Routine
from bayesrel.decisions.ensemble._state import ForecastState, States
from bayesrel.decisions.forecasting._figures import ModeFigures, mode_figures
from bayesrel.decisions.forecasting._request import Stretch
from bayesrel.decisions.kernels._futures import MOST_ACTIONS, Futures, forecast_futures
from bayesrel.decisions.kernels._life import PackedState
from bayesrel.decisions.kernels._planner import NO_PM, ROUTINE_SIZE, ROUTINES, SPACING, Rule

_MOST_FUTURES, _FEWEST_FUTURES, PILOT = 40_000, 400, 20
_MOST_CELLS, _MOST_STEPS = 4_000_000, 20_000_000
_ENOUGH_FOR_A_FLEET = 8000
_STEPS_IN_A_FUTURE = 5  # about
_MOST_BATCHES, _CELLS_IN_A_BATCH = 20, 2000  # each batch has its own random stream, whatever the number of cores


def affordable(pilot: Futures, setup: PackedState, horizon: float, systems: np.ndarray, effort: float = 1.0) -> int:
    """Return how many futures to simulate, from a pilot's. `effort` is the cost of a step; a single mode's is 1."""
    routine_rates = (1 / setup.clocks[systems, ROUTINES + SPACING :: ROUTINE_SIZE]).sum(axis=1)
    if np.isnan(pilot.spent).mean() > 0.5 or routine_rates.max() * horizon >= MOST_ACTIONS:
        raise InputError(
            f"Over this horizon a system would have more than {MOST_ACTIONS:,} failures and PMs. "
            f"Check that {option('horizon')} and any {option('setting')} are in the record's time unit, or shorten the "
            "horizon."
        )
    # PMs are stepped through twice within the horizon, and then on until the first failure.
    pm_rate = routine_rates.mean() + (0.0 if setup.rule.kind == NO_PM else 1 / setup.rule.setting)
    pms = np.minimum(pm_rate * (2 * horizon + np.abs(pilot.first_failure)), MOST_ACTIONS).mean() if pm_rate else 0
    steps = effort * (pilot.failures.mean() + pms + 3)
    affordable = min(_MOST_CELLS / effort, _MOST_STEPS / steps) / len(systems)
    # In a large fleet the chance of single systems averages out, and more futures only repeat the same draws.
    affordable = min(affordable, max(_ENOUGH_FOR_A_FLEET, _MOST_CELLS / 4 / len(systems)))
    return int(np.clip(affordable, _FEWEST_FUTURES, _MOST_FUTURES))


def fill_futures(
    futures: Futures, state: ForecastState, setup: PackedState, stretch: Stretch, systems: np.ndarray
) -> None:
    """Simulate one process of failures on some systems. Each row of theta gets a run of the futures."""
    setup = setup._replace(
        windows=setup.windows[systems],
        clocks=setup.clocks[systems],
        planner_log_multipliers=setup.planner_log_multipliers[systems],
    )
    rng, count = state.rng(f"futures {state.likelihood.model}"), len(futures.pms)
    rows = np.arange(min(count, max(len(state.theta), _MOST_BATCHES))) % len(state.theta)
    starts = np.r_[0, np.bincount(np.arange(count) % len(rows)).cumsum()]
    # Evenly spread amounts and coins take most of the noise out of the next failure's law.
    levels = (np.arange(count) + 0.5) / count
    amounts = _shuffled(-np.log(levels), len(systems), rng)
    coins = np.zeros(amounts.shape) if setup.rules.is_plain else _shuffled(levels, len(systems), rng)
    batches = int(np.clip(amounts.size // _CELLS_IN_A_BATCH, 1, min(_MOST_BATCHES, len(rows))))
    edges, streams = np.linspace(0, len(rows), batches + 1).astype(int), rng.spawn(batches)

    def fill(part: slice) -> None:
        for batch in range(batches)[part]:
            first, last = edges[batch : batch + 2]
            forecast_futures(
                setup,
                state.theta[rows[first:last]],
                state.log_multipliers[rows[first:last]].take(systems, axis=1),
                starts[first : last + 1],
                stretch.horizons[systems],
                stretch.ends,
                coins,
                amounts,
                streams[batch],
                futures,
            )

    in_parts(fill, batches, _STEPS_IN_A_FUTURE * amounts.size // batches)


def _shuffled(values: np.ndarray, times: int, rng: np.random.Generator) -> np.ndarray:
    """Return so many rows, each with the values in an order of its own."""
    rows = np.tile(values, (times, 1))
    return rng.permuted(rows, axis=1, out=rows)


def fill_with_modes_apart(
    futures: Futures, states: States, rule: Rule, routines: Sequence[Routine], stretch: Stretch, systems: np.ndarray
) -> ModeFigures:
    """Simulate by itself each failure mode, none of which bears on another, and add them up."""
    count, fleet = len(futures.pms), futures.fleet
    futures.reliability[:], futures.first_failure[:] = 1.0, np.inf
    first_modes, (counts, spent) = np.full(futures.spent.shape, len(states)), np.empty((2, count, len(states)))
    # The commonest come first, so that a rare mode need not be followed far past the horizon.
    for at, state in sorted(enumerate(states.values()), key=lambda pair: pair[1].typical_life):
        so_far, of_mode = np.abs(futures.first_failure), Futures.blank(count, len(systems), len(stretch.ends))
        np.minimum(so_far, stretch.farthest, out=of_mode.first_failure)
        setup = state.setup(rule._replace(action=state.pm_action or rule.action), routines)
        fill_futures(of_mode, state, setup, stretch, systems)
        is_first = np.abs(of_mode.first_failure) < so_far
        futures.first_failure[is_first], first_modes[is_first] = of_mode.first_failure[is_first], at
        futures.reliability[:] *= of_mode.reliability
        futures.failures[:] += of_mode.failures
        futures.spent[:] += of_mode.spent
        futures.growth[:] += of_mode.growth
        futures.pms[:] = of_mode.pms
        counts[:, at], spent[:, at] = of_mode.failures[:, fleet].sum(axis=1), of_mode.spent[:, fleet].sum(axis=1)
    return mode_figures(futures, counts, spent, first_modes)
