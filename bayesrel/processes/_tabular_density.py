"""The posterior density of any small model whose likelihood is one function of a table and of theta."""

import math
from typing import NamedTuple

import numpy as np
from numba import float64, int64, types

from bayesrel._jit._addresses import caller
from bayesrel._jit._compile import kernel
from bayesrel.priors._density import POINT, PriorTable, log_prior
from bayesrel.processes._axes import LOG_JACOBIAN, LOG_LIKELIHOOD, LOG_PRIOR, OUTPUTS, RIDGE_WIDTH, place
from bayesrel.processes._density import density_of

# (the table's cells row by row, the number of rows, theta) -> the log-likelihood
PLAIN = float64(types.CPointer(float64), int64, types.CPointer(float64))
call_plain = caller(PLAIN)

_NUDGE = 1e-5


class PackedTabularPosterior(NamedTuple):
    likelihood: int
    table: np.ndarray
    theta: np.ndarray  # with the held values in place
    axes: np.ndarray
    prior: PriorTable


@kernel
def plain_rows(likelihood: int, table: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Return the log-likelihood at each row of theta."""
    values = np.empty(len(theta))
    for row in range(len(theta)):
        values[row] = call_plain(likelihood, (table.ctypes, len(table), theta[row].ctypes))
    return values


@density_of(PackedTabularPosterior)
@kernel
def evaluate_plain(
    space: PackedTabularPosterior,
    coordinates: np.ndarray,
    prior_power: float,
    likelihood_power: float,
    theta: np.ndarray,
    outputs: np.ndarray,
    shares: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Evaluate a posterior as `evaluate_repairs` does. These are cheap, so slopes are taken by central differences."""
    if not len(theta):
        theta, outputs, shares = np.empty(len(space.theta)), np.empty(OUTPUTS), np.empty(len(space.prior.components))
    axes, table, jacobian = space.axes, space.table, 0.0
    points, by_position = np.zeros(len(axes), dtype=POINT), np.zeros(len(axes))
    for slot in range(len(theta)):
        theta[slot] = space.theta[slot]
    for index in range(len(axes)):
        log_stretch, by_position[index] = place(axes[index], coordinates[index], points[index])
        jacobian += log_stretch + math.log(axes[index]["spread"])
        theta[axes[index]["slot"]] = points[index]["value"]
    prior = log_prior(space.prior, points, shares, by_position[: len(gradient)]) if prior_power else 0.0
    counts = likelihood_power != 0 and prior > -np.inf
    likelihood = call_plain(space.likelihood, (table.ctypes, len(table), theta.ctypes)) if counts else 0.0
    outputs[LOG_PRIOR], outputs[LOG_JACOBIAN], outputs[LOG_LIKELIHOOD] = prior, jacobian, likelihood
    outputs[RIDGE_WIDTH] = 1.0

    for index in range(len(gradient)):
        slot, point, rise = axes[index]["slot"], points[index], 0.0
        nudge = _NUDGE * (axes[index]["spread"] if point["low"] == -point["high"] == -np.inf else 1.0)
        for side in range(-1, 2 if counts else -1, 2):
            theta[slot] = point["value"] + side * nudge * point["slope"]
            rise += side * call_plain(space.likelihood, (table.ctypes, len(table), theta.ctypes))
        theta[slot] = point["value"]
        gradient[index] = (likelihood_power * rise / (2 * nudge) + prior_power * by_position[index]) * axes[index][
            "spread"
        ]
    total = likelihood_power * likelihood + (prior_power * (prior + jacobian) if prior_power else 0.0)
    return total if total < np.inf else -np.inf
