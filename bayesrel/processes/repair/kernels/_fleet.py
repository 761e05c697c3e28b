"""The log-likelihood of all systems, with covariates, and with each system's own effect integrated out."""

import math

import numpy as np

from bayesrel._jit._compile import deferred, deferred_allocating, inlined, kernel
from bayesrel.processes._own import give_back
from bayesrel.processes.repair.kernels._branches import RESULT, Branches, new_branches
from bayesrel.processes.repair.kernels._drift import drifting_log_likelihood
from bayesrel.processes.repair.kernels._effects import LOG_ROOT_TWO_PI, covariate_log_multiplier, effect_peak
from bayesrel.processes.repair.kernels._layout import (
    BY_LOG_MULTIPLIER,
    PackedFleet,
    PackedHistory,
    PackedModel,
    failures_in,
    take_system,
)
from bayesrel.processes.repair.kernels._plain import exposure_in, log_likelihood_after, pass_over
from bayesrel.processes.repair.kernels._spells import drifts
from bayesrel.processes.repair.kernels._walk import TERM, walk_system

# Rows of the array that describes one system's own effect at each node.
EFFECT_AT, LOG_DENSITY, LOG_SLOPE, LOG_MASS = range(4)
_SUBDIVISIONS = 6
_MOST_ANCHORS, _NEAR_PEAK = 12, 8.0


@inlined
def _failures(record: PackedHistory, system: int) -> float:
    count = 0.0
    for index in range(record.first_window[system], record.first_window[system + 1]):
        window = record.windows[index]
        count += max(window["earlier_failures"], 0)
        for interval in range(window["first"], window["end"]):
            count += failures_in(record, interval)
    return count


@deferred
def integrate_effect(
    rules: PackedModel,
    record: PackedHistory,
    fleet: PackedFleet,
    theta: np.ndarray,
    system: int,
    branches: Branches,
    table: np.ndarray,
) -> float:
    """Return a system's log-likelihood, averaged over its own effect by quadrature about the peak. Fills `table`."""
    spread, log_multiplier, failures = (
        theta[fleet.spread],
        covariate_log_multiplier(fleet, theta, system),
        _failures(record, system),
    )
    nothing, slope = table[:2, :0], branches.duals[RESULT]
    anchor, mode, width, value, exposure = 0.0, 0.0, spread, 0.0, 0.0
    for attempt in range(_MOST_ANCHORS):
        anchor = mode
        value = walk_system(rules, record, theta, system, log_multiplier + anchor, branches, True, nothing, theta, 0.0)
        # The exposure comes from a difference, which has digits left only near the peak.
        exposure = max(failures - slope[BY_LOG_MULTIPLIER], 1e-12 * failures + 1e-300)
        mode, width = effect_peak(failures, exposure * math.exp(-anchor), spread)
        if not abs(mode - anchor) > _NEAR_PEAK and (fleet.linear or attempt >= 2):
            break
    if abs(mode - anchor) > _NEAR_PEAK:
        value = -np.inf
    highest, log_constant, log_width = -np.inf, LOG_ROOT_TWO_PI + math.log(spread), math.log(width)
    for node in range(fleet.nodes.shape[1]):
        effect = mode + width * fleet.nodes[0, node]
        if fleet.linear:
            expected = exposure * math.exp(effect - anchor)
            here = value + failures * (effect - anchor) - (expected - exposure)
            table[LOG_SLOPE, node] = failures - expected
        else:
            here = walk_system(
                rules, record, theta, system, log_multiplier + effect, branches, True, nothing, theta, 0.0
            )
            table[LOG_SLOPE, node] = slope[BY_LOG_MULTIPLIER]
        here -= (effect / spread) ** 2 / 2 + log_constant
        table[EFFECT_AT, node], table[LOG_DENSITY, node] = effect, here if here < np.inf else -np.inf
        table[LOG_MASS, node] = table[LOG_DENSITY, node] + fleet.nodes[1, node] + log_width
        highest = max(highest, table[LOG_MASS, node])
    mass = 0.0
    for node in range(fleet.nodes.shape[1]):
        mass += math.exp(table[LOG_MASS, node] - highest)
    total = highest + math.log(mass) if highest > -np.inf else -np.inf
    for node in range(fleet.nodes.shape[1]):
        table[LOG_MASS, node] -= total
    return total


@deferred
def _average_gradient(
    rules: PackedModel,
    record: PackedHistory,
    fleet: PackedFleet,
    theta: np.ndarray,
    system: int,
    branches: Branches,
    table: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Add the gradient averaged over the effect's nodes, and return its part by the log multiplier."""
    log_multiplier, nothing = covariate_log_multiplier(fleet, theta, system), table[:2, :0]
    by_log_multiplier, multiplier = 0.0, 0.0
    for node in range(table.shape[1]):
        mass, effect = math.exp(table[LOG_MASS, node]), table[EFFECT_AT, node]
        if mass > 1e-12:
            by_log_multiplier += mass * table[LOG_SLOPE, node]
            multiplier += mass * math.exp(effect)
            gradient[fleet.spread] += mass * table[LOG_SLOPE, node] * effect / theta[fleet.spread]
            if not fleet.linear:
                walk_system(
                    rules, record, theta, system, log_multiplier + effect, branches, True, nothing, gradient, mass
                )
    if fleet.linear:
        # The gradient is linear in the multiplier, so one pass at its mean gives the average.
        walk_system(
            rules, record, theta, system, log_multiplier + math.log(multiplier), branches, True, nothing, gradient, 1.0
        )
    return by_log_multiplier


@deferred_allocating
def _with_drift(
    rules: PackedModel,
    record: PackedHistory,
    fleet: PackedFleet,
    theta: np.ndarray,
    gradient: np.ndarray,
    by_system: np.ndarray,
) -> float:
    system_theta, log_multipliers = theta.copy(), np.empty(len(record.first_window) - 1)
    for system in range(len(log_multipliers)):
        take_system(record, theta, system, system_theta)
        log_multipliers[system] = covariate_log_multiplier(fleet, system_theta, system)
    intervals = np.zeros((2, len(record.lengths) + 1 if len(by_system) else 1))[:, :-1]
    gradient[:], by_system[:] = 0.0, 0.0
    total = drifting_log_likelihood(
        rules, record, fleet.covariates, theta, log_multipliers, intervals, theta[:0], gradient
    )
    for window in record.windows:
        for interval in range(window["first"], window["end"] if len(by_system) else 0):
            by_system[window["system"]] += intervals[TERM, interval]
    return total


@kernel
def log_likelihood(
    rules: PackedModel,
    record: PackedHistory,
    fleet: PackedFleet,
    theta: np.ndarray,
    with_failures: bool,
    gradient: np.ndarray,
    by_system: np.ndarray,
) -> float:
    """Return the log-likelihood. `gradient` and `by_system` are filled in, unless they are empty."""
    if rules.is_plain and not len(gradient):
        log_scale, spent, sums = pass_over(rules, record, fleet, theta)
        if not with_failures:
            return -exposure_in(sums)
        return log_likelihood_after(rules, record, fleet, theta, log_scale, spent, sums, by_system, gradient)
    if drifts(rules, theta):
        return _with_drift(rules, record, fleet, theta, gradient, by_system)
    system_theta, systems = theta.copy() if len(record.own_slots) else theta, len(record.first_window) - 1
    branches = new_branches(rules, record.longest, len(gradient) > 0 or fleet.spread >= 0)
    table = np.empty((LOG_MASS + 1, fleet.nodes.shape[1]))
    nothing, total, weight = table[:2, :0], 0.0, 1.0 if len(gradient) else 0.0
    gradient[:] = 0.0
    for system in range(systems):
        take_system(record, theta, system, system_theta)
        by_log_multiplier = 0.0
        if fleet.spread >= 0 and system_theta[fleet.spread] > 0:
            value = integrate_effect(rules, record, fleet, system_theta, system, branches, table)
            if len(gradient):
                by_log_multiplier = _average_gradient(
                    rules, record, fleet, system_theta, system, branches, table, gradient
                )
        else:
            log_multiplier = covariate_log_multiplier(fleet, system_theta, system)
            value = walk_system(
                rules, record, system_theta, system, log_multiplier, branches, with_failures, nothing, gradient, weight
            )
            if len(gradient):
                by_log_multiplier = branches.duals[RESULT, BY_LOG_MULTIPLIER]
        if len(gradient):
            for column in range(fleet.covariates.shape[1]):
                gradient[fleet.first_coefficient + column] += by_log_multiplier * fleet.covariates[system, column]
            give_back(record.own_slots, systems, gradient, system)
        if len(by_system):
            by_system[system] = value
        total += value
    return total


@kernel
def draw_log_multipliers(
    rules: PackedModel, record: PackedHistory, fleet: PackedFleet, theta: np.ndarray, coins: np.ndarray
) -> np.ndarray:
    """Draw each system's log multiplier given its record, for each row of theta, by inverting `coins`."""
    log_multipliers, table = np.empty(coins.shape), np.empty((LOG_MASS + 1, fleet.nodes.shape[1]))
    branches, cells = new_branches(rules, record.longest, True), np.empty((2, _SUBDIVISIONS * table.shape[1]))
    for row in range(len(theta)):
        at = theta[row].copy()
        for system in range(coins.shape[1]):
            take_system(record, theta[row], system, at)
            log_multipliers[row, system] = covariate_log_multiplier(fleet, at, system)
            if fleet.spread >= 0 and at[fleet.spread] > 0:
                integrate_effect(rules, record, fleet, at, system, branches, table)
                log_multipliers[row, system] += _invert(table, at[fleet.spread], coins[row, system], cells)
    return log_multipliers


@deferred
def _invert(table: np.ndarray, spread: float, coin: float, cells: np.ndarray) -> float:
    """Return a quantile of the effect, its log density being joined between nodes by cubics with the right slopes."""
    effects, densities, top = table[EFFECT_AT], table[LOG_DENSITY], -np.inf
    for density in densities:
        top = max(top, density)
    edges, areas, count = cells[0], cells[1], 0
    edges[0], areas[0] = effects[0], 0.0
    for node in range(len(effects) - 1):
        width, rise = effects[node + 1] - effects[node], densities[node + 1] - densities[node]
        first = width * (table[LOG_SLOPE, node] - effects[node] / spread**2)
        last = width * (table[LOG_SLOPE, node + 1] - effects[node + 1] / spread**2)
        for part in range(_SUBDIVISIONS):
            share = (part + 0.5) / _SUBDIVISIONS
            bulge = share * (1 - share) * ((1 - share) * (first - rise) - share * (last - rise))
            height = densities[node] + share * rise + bulge - top
            count += 1
            edges[count] = effects[node] + width * (part + 1) / _SUBDIVISIONS
            areas[count] = areas[count - 1] + (width * math.exp(height) if -20 < height < 1 and rise > -50 else 0.0)
    goal, cell = coin * areas[count], 1
    while cell < count and areas[cell] <= goal:
        cell += 1
    return edges[cell] - (edges[cell] - edges[cell - 1]) * (areas[cell] - goal) / (areas[cell] - areas[cell - 1])
