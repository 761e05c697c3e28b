"""Drawing the futures that a forecast sums up."""

from collections.abc import Sequence

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._threads import in_parts
from bayesrel.decisions.ensemble._routines import Routine
from bayesrel.decisions.ensemble._state import ForecastState, States
from bayesrel.decisions.forecasting._figures import Futures, expected_counts
from bayesrel.decisions.forecasting._request import Stretch
from bayesrel.decisions.kernels._futures import (
    COUNT,
    FINDINGS,
    FIRST_FAILURE,
    INTENSITY,
    MOST_ACTIONS,
    PM_COUNT,
    RELIABILITY,
    forecast_futures,
)
from bayesrel.decisions.kernels._life import PackedState
from bayesrel.decisions.kernels._planner import NO_PM, ROUTINE_SIZE, ROUTINES, SPACING, Rule

_MOST_FUTURES, _FEWEST_FUTURES, PILOT = 40_000, 400, 20
_MOST_CELLS, _MOST_STEPS = 4_000_000, 20_000_000
_ENOUGH_FOR_A_FLEET, _BATCHES = 8000, 20


def affordable(pilot: np.ndarray, setup: PackedState, horizon: float, systems: np.ndarray, effort: float = 1.0) -> int:
    """Return how many futures to simulate, from a pilot's. `effort` is the cost of a step; a single mode's is 1."""
    routine_rates = (1 / setup.clocks[systems, ROUTINES + SPACING :: ROUTINE_SIZE]).sum(axis=1)
    if np.isnan(pilot[..., INTENSITY]).mean() > 0.5 or routine_rates.max() * horizon >= MOST_ACTIONS:
        raise InputError(
            f"Over this horizon a system would have more than {MOST_ACTIONS:,} failures and PMs. "
            f"Check that {option('horizon')} and any {option('setting')} are in the record's time unit, or shorten the "
            "horizon."
        )
    # PMs are stepped through twice within the horizon, and then on until the first failure.
    pm_rate = routine_rates.mean() + (0.0 if setup.rule.kind == NO_PM else 1 / setup.rule.setting)
    pms = np.minimum(pm_rate * (2 * horizon + np.abs(pilot[..., FIRST_FAILURE])), MOST_ACTIONS).mean() if pm_rate else 0
    steps = effort * (pilot[..., COUNT].mean() + pms + 3)
    affordable = min(_MOST_CELLS / effort, _MOST_STEPS / steps) / len(systems)
    # In a large fleet the chance of single systems averages out, and more futures only repeat the same draws.
    affordable = min(affordable, max(_ENOUGH_FOR_A_FLEET, _MOST_CELLS / 4 / len(systems)))
    return int(np.clip(affordable, _FEWEST_FUTURES, _MOST_FUTURES))


def futures(
    state: ForecastState,
    setup: PackedState,
    stretch: Stretch,
    count: int,
    chosen: np.ndarray,
    farthest: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return findings as (future, system, finding), and failures as (future, whether the system is new, part).

    Past the horizon, a first failure is sought only up to `farthest`, which is given as (future, system).
    """
    setup = setup._replace(
        windows=setup.windows[chosen],
        clocks=setup.clocks[chosen],
        planner_log_multipliers=setup.planner_log_multipliers[chosen],
    )
    rng, systems = state.rng(f"futures {state.likelihood.model}"), len(setup.windows)
    rows = np.arange(min(count, max(len(state.theta), _BATCHES))) % len(state.theta)
    paths = -(-count // len(rows))
    found, growth = np.empty((len(rows) * paths, systems, FINDINGS)), np.zeros((len(rows), paths, 2, len(stretch.ends)))
    # Evenly spread coins and amounts take most of the noise out of the next failure's law.
    levels = np.broadcast_to((np.arange(len(found))[:, None] + 0.5) / len(found), found.shape[:2])
    found[..., RELIABILITY], found[..., FIRST_FAILURE] = (rng.permuted(v, axis=0) for v in (levels, -np.log(levels)))
    edges = np.linspace(0, len(rows), _BATCHES + 1).astype(int)
    streams, by_row = rng.spawn(_BATCHES), found.reshape(len(rows), paths, systems, FINDINGS)
    found[..., COUNT] = np.inf
    if farthest is not None:
        future = np.arange(count)
        by_row[future % len(rows), future // len(rows), :, COUNT] = farthest

    def fill(part: slice) -> None:
        for batch in range(_BATCHES)[part]:
            in_batch = slice(edges[batch], edges[batch + 1])
            theta, log_multipliers = (
                state.theta[rows[in_batch]],
                np.ascontiguousarray(state.log_multipliers[np.ix_(rows[in_batch], chosen)]),
            )
            forecast_futures(
                setup,
                theta,
                log_multipliers,
                stretch.horizons[chosen],
                stretch.ends,
                streams[batch],
                by_row[in_batch],
                growth[in_batch],
            )

    in_parts(fill, _BATCHES, found.size // _BATCHES)
    # Path by path, so that a cut at `count` leaves out no row of theta.
    return (
        by_row.swapaxes(0, 1).reshape(found.shape)[:count],
        growth.swapaxes(0, 1).reshape(len(found), 2, len(stretch.ends))[:count],
    )


def futures_of_modes_apart(
    states: States, rule: Rule, routines: Sequence[Routine], stretch: Stretch, count: int, systems: np.ndarray
) -> Futures:
    """Simulate by itself each failure mode, none of which bears on another, and add them up."""
    total, growth = np.zeros((count, len(systems), FINDINGS)), np.zeros((count, 2, len(stretch.ends)))
    total[..., RELIABILITY], total[..., FIRST_FAILURE] = 1.0, np.inf
    first_modes, by_mode = np.full(total.shape[:2], len(states)), np.empty((2, count, len(states)))
    # The commonest come first, so that a rare mode need not be followed far past the horizon.
    for at, state in sorted(enumerate(states.values()), key=lambda pair: pair[1].typical_life):
        so_far = np.abs(total[..., FIRST_FAILURE])
        found, parts = futures(
            state,
            state.setup(rule._replace(action=state.pm_action or rule.action), routines),
            stretch,
            count,
            systems,
            so_far,
        )
        is_first = np.abs(found[..., FIRST_FAILURE]) < so_far
        total[is_first, FIRST_FAILURE], first_modes[is_first] = found[is_first, FIRST_FAILURE], at
        total[..., RELIABILITY] *= found[..., RELIABILITY]
        total[..., [COUNT, INTENSITY]] += found[..., [COUNT, INTENSITY]]
        total[..., PM_COUNT], growth = found[..., PM_COUNT], growth + parts
        by_mode[..., at] = found[:, : max(len(systems) - 1, 1), [COUNT, INTENSITY]].sum(axis=1).T
    firsts = total[:, : max(len(systems) - 1, 1), FIRST_FAILURE]
    next_mode = first_modes[np.arange(count), np.where(firsts < 0, np.inf, firsts).argmin(axis=1)]
    chances = np.bincount(next_mode, minlength=len(states) + 1)[:-1] / count
    return Futures(total, growth, expected_counts(*by_mode), chances)
