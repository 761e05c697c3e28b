"""The exact cost of inspections at a fixed interval, for a gamma process under constant stress."""

import math

import numpy as np
from scipy import special

from bayesrel.decisions.inspection.kernels._totals import CORRECTIVE, DOWNTIME, INSPECTION, PREVENTIVE, TIME
from bayesrel.processes.wear._laws import cumulative_shape_range

_FEW_NODES, _FEW_WEIGHTS = np.polynomial.legendre.leggauss(12)
_CELLS = 100
_MOST_ROUNDS, _NEGLIGIBLE = 400, 1e-6


def static_totals(speed: float, room: float, wait: float, limit: float) -> np.ndarray:
    """Return the means over one cycle of inspections `wait` apart.

    Wear is standard: it fails at `room`, and is replaced from `limit` on.
    """
    cumulative_shape, totals = speed * wait, np.zeros(DOWNTIME + 1)
    rounds = np.arange(1, cumulative_shape_range(limit)[1] / cumulative_shape + 1)
    edges = np.linspace(0, limit, _CELLS + 1)
    # How often a cycle's intervals begin at each wear: once at zero, and after each inspection that it passes.
    begins = np.append(1.0, np.diff(special.gammainc(cumulative_shape * rounds[:, None], edges).sum(axis=0)))
    left = room - np.append(0.0, (edges[1:] + edges[:-1]) / 2)
    low, high = (np.minimum(edge, cumulative_shape) for edge in cumulative_shape_range(left))
    failing = special.gammaincc(low[:, None] + (high - low)[:, None] * (_FEW_NODES + 1) / 2, left[:, None])
    totals[INSPECTION], totals[TIME] = begins.sum(), wait * begins.sum()
    totals[CORRECTIVE] = begins @ special.gammaincc(cumulative_shape, left)
    totals[PREVENTIVE] = 1 - totals[CORRECTIVE]
    totals[DOWNTIME] = begins @ ((high - low) / 2 * (failing @ _FEW_WEIGHTS) + cumulative_shape - high) / speed
    return totals


def recursive_totals(speed: float, room: float, wait: float, limit: float, power: float, noise: float) -> np.ndarray:
    """Return what `static_totals` does, if the shape by an age is ``speed age**power`` and readings have `noise`.

    No two intervals are alike, so the law of the wear is carried on a grid from each inspection to the next.
    """
    cells = int(np.clip(8 * math.sqrt(room), 60, 300))
    width = room / (cells - 0.5)
    edges = width * np.arange(cells + 1)
    wear, totals = edges[:-1], np.zeros(DOWNTIME + 1)
    passing = special.ndtr((limit - wear) / math.hypot(noise, width / 3))
    left = room - wear
    soonest, latest = cumulative_shape_range(left)
    working = np.append(1.0, np.zeros(cells - 1))
    for done in range(_MOST_ROUNDS):
        start, end = speed * (done * wait) ** power, speed * ((done + 1) * wait) ** power
        shape = end - start
        at_risk = (working > _NEGLIGIBLE / cells) & (soonest < shape)
        low, high = (
            np.minimum((start + edge[at_risk]) / speed, end / speed) ** (1 / power) for edge in (soonest, latest)
        )
        ages = low[:, None] + (high - low)[:, None] * (_FEW_NODES + 1) / 2
        failed = special.gammaincc(np.maximum(speed * ages**power - start, 1e-300), left[at_risk, None])
        totals[DOWNTIME] += working[at_risk] @ ((high - low) / 2 * (failed @ _FEW_WEIGHTS) + (done + 1) * wait - high)
        # Each increment is shared between its two nearest points, which keeps its mean however small it is.
        shortfall = edges * special.gammainc(shape, edges) - shape * special.gammainc(shape + 1, edges)
        worn = np.convolve(working, np.diff(shortfall, 2, prepend=0.0) / width)[:cells]
        totals[INSPECTION] += working.sum()
        totals[CORRECTIVE] += working.sum() - worn.sum()
        working = worn * passing
        if working.sum() < _NEGLIGIBLE:
            break
    totals[TIME], totals[PREVENTIVE] = wait * totals[INSPECTION], 1 - totals[CORRECTIVE]
    return totals


def best_static(
    speed: float, room: float, prices: np.ndarray, power: float = 1.0, noise: float = 0.0
) -> tuple[float, float, float]:
    """Return the wait and the limit with the least cost rate, and that rate."""
    from scipy.optimize import minimize

    life, is_plain = ((room + 0.5) / speed) ** (1 / power), (power, noise) == (1, 0)

    def cost(point: np.ndarray) -> float:
        plan = speed, room, life * np.exp(point[0]), room * point[1]
        totals = static_totals(*plan) if is_plain else recursive_totals(*plan, power, noise)
        return float(totals @ prices / totals[TIME])

    bounds = (np.log(0.01), np.log(5.0)), (1e-3, 1.0 + 3 * noise / room)
    grid = [np.array([wait, limit]) for wait in np.linspace(-4, 1, 11) for limit in (0.2, 0.45, 0.65, 0.8, 0.92)]
    options = {"xatol": 1e-3, "fatol": 1e-6 * cost(grid[0])}
    starts = sorted(grid, key=cost)[:2]
    if not is_plain:
        # Replacing at the first inspection is then often best, in a basin too narrow for the grid.
        starts.append(min((np.array([wait, 0.02]) for wait in np.linspace(-1.2, 0, 17)), key=cost))
    found = [minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options) for start in starts]
    best = min(found, key=lambda result: result.fun)
    return float(life * np.exp(best.x[0])), float(room * best.x[1]), float(best.fun)
