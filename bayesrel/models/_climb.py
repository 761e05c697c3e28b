"""Finding the peaks of a density."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from bayesrel.models._posterior import Density

Box = Sequence[tuple[float, float]]

_RESTARTS = 4
_SAME_PEAK = 0.05


@dataclass(frozen=True)
class Peak:
    point: np.ndarray
    height: float


def climb(density: Density, start: np.ndarray, box: Box | None = None, tolerance: float = 1e-9) -> Peak:
    """The local maximum reached from `start`."""
    best = Peak(start, density(start)[0])
    if not len(start) or not np.isfinite(best.height):
        return best
    for _ in range(_RESTARTS):
        # A finite wall, not far below the start, lets the line search back out of where the density is zero.
        wall, hit = 1e3 + 2 * abs(best.height), []

        def loss(point: np.ndarray, wall: float = wall, hit: list[bool] = hit) -> tuple[float, np.ndarray]:
            value, gradient = density(point)
            if -value < wall and np.isfinite(gradient).all():
                return -value, -gradient
            hit.append(True)
            return wall, np.zeros(len(point))

        options = {"ftol": tolerance / wall, "gtol": tolerance**0.5 / 10, "maxiter": 300}
        found = minimize(loss, best.point, jac=True, method="L-BFGS-B", bounds=box, options=options)
        gain = -found.fun - best.height
        if gain > 0:
            best = Peak(found.x, float(-found.fun))
        if gain < tolerance or (found.success and not hit):
            break
    return best


def peaks(density: Density, starts: np.ndarray, box: Box | None = None, tolerance: float = 1e-9) -> list[Peak]:
    """The distinct maxima reached from `starts`, highest first."""
    distinct: list[Peak] = []
    for peak in sorted((climb(density, start, box, tolerance) for start in starts), key=lambda p: -p.height):
        if np.isfinite(peak.height) and all(np.abs(peak.point - p.point).max(initial=0) > _SAME_PEAK for p in distinct):
            distinct.append(peak)
    return distinct


def spread_starts(points: np.ndarray, heights: np.ndarray, count: int) -> np.ndarray:
    """The highest points that are not near one another, so that each may lead to a different peak."""
    order = np.argsort(-heights, kind="stable")
    remaining, starts = points[order[np.isfinite(heights[order])]], []
    while len(remaining) and len(starts) < count:
        starts.append(remaining[0])
        remaining = remaining[np.abs(remaining - remaining[0]).max(axis=1, initial=0) > 1]
    return np.array(starts).reshape(len(starts), points.shape[1])


def covariance_at(density: Density, point: np.ndarray) -> np.ndarray:
    """The inverse curvature at a peak, held to the prior's own scale in directions that are flat."""
    nudges = 1e-4 * np.eye(len(point))
    curvature = np.array([density(point - nudge)[1] - density(point + nudge)[1] for nudge in nudges]) / 2e-4
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature + curvature.T, posinf=0, neginf=0) / 2)
    return np.asarray(vectors / np.clip(values, 0.1, max(values.min(), 0.1) * 1e12) @ vectors.T)
