"""The exact cost of inspections at a fixed interval, for a gamma process at a constant speed."""

import numpy as np
from scipy import special

from bayesrel.decisions.inspection.kernels._totals import CORRECTIVE, DOWNTIME, INSPECTION, PREVENTIVE, TIME
from bayesrel.processes.wear._gamma_process import cumulative_shape_range

_FEW_NODES, _FEW_WEIGHTS = np.polynomial.legendre.leggauss(12)
_CELLS = 100


def static_totals(speed: float, room: float, wait: float, limit: float) -> np.ndarray:
    """The means over one cycle of inspections `wait` apart. Wear is standard: it fails at `room`, and is replaced
    from `limit` on.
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


def best_static(speed: float, room: float, prices: np.ndarray) -> tuple[float, float, float]:
    """The wait and the limit with the least cost rate, and that rate."""
    from scipy.optimize import minimize

    life = (room + 0.5) / speed

    def cost(point: np.ndarray) -> float:
        totals = static_totals(speed, room, life * np.exp(point[0]), room * point[1])
        return float(totals @ prices / totals[TIME])

    bounds = (np.log(0.01), np.log(5.0)), (1e-3, 1.0)
    grid = [np.array([wait, limit]) for wait in np.linspace(-4, 1, 11) for limit in (0.2, 0.45, 0.65, 0.8, 0.92)]
    options = {"xatol": 1e-3, "fatol": 1e-6 * cost(grid[0])}
    found = [
        minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options)
        for start in sorted(grid, key=cost)[:2]
    ]
    best = min(found, key=lambda result: result.fun)
    return float(life * np.exp(best.x[0])), float(room * best.x[1]), float(best.fun)
