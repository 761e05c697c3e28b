"""The failures to expect of each system by each of many times, under each value of the parameters."""

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel.decisions.kernels._life import Life, PackedState, advance, begin, meet, new_life
from bayesrel.processes.repair.kernels._layout import NO_ACTION, REPAIR, take_system

MOST_FOLLOWED = 1000  # actions in one path; after those it goes on at the rate of their second half


@step
def _add_path(
    setup: PackedState,
    life: Life,
    theta: np.ndarray,
    system: int,
    times: np.ndarray,
    noise: np.ndarray,
    start: int,
    weight: float,
    curve: np.ndarray,
) -> None:
    """Add to a curve the intensity that one path spends by each of the times. It reads the noise from `start` on."""
    begin(setup, life, system, noise[1, start - 1])
    amount, taken, time, spent, time_at_half, spent_at_half = noise[0, start], 0, 0.0, 0.0, 0.0, 0.0
    size = noise.shape[1]
    for point in range(len(times)):
        end = times[point]
        while taken < MOST_FOLLOWED and time < end:
            length, action, ahead, _ = advance(setup, life, theta, end - time, amount, noise[1, (start + taken) % size])
            time, spent = end if action == NO_ACTION else time + length, spent + min(amount, ahead)
            taken += action != NO_ACTION
            amount = noise[0, (start + taken) % size] if action == REPAIR else amount - ahead
            if 2 * taken <= MOST_FOLLOWED:
                time_at_half, spent_at_half = time, spent
        beyond = (spent - spent_at_half) * (end - time) / max(time - time_at_half, 1e-300)
        curve[point] += weight * (spent + beyond)


@kernel
def failure_curves(
    setup: PackedState,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    times: np.ndarray,
    paths: int,
    noise: np.ndarray,
    curves: np.ndarray,
) -> None:
    """Add to `curves`, as (row of theta, system, time), the mean intensity that is spent by each system's `times`.

    `noise` has a row of exponential amounts and one of coins. Every system reads the same, so that they compare well.
    """
    life, size = new_life(setup), noise.shape[1]
    for row in range(len(theta)):
        at = theta[row].copy()
        for system in range(len(setup.windows)):
            take_system(setup.record, theta[row], setup.windows[system]["system"], at)
            meet(setup, life, system, at, log_multipliers[row, system])
            for path in range(paths):
                start = (row * paths + path) * 7919 % size
                _add_path(setup, life, at, system, times[system], noise, start, 1 / paths, curves[row, system])
