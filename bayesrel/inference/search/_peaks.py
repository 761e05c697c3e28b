"""Finding the peaks of a density."""

from dataclasses import dataclass

import numpy as np

from bayesrel.inference.search._maximize import maximize
from bayesrel.processes._density import PackedPosterior
from bayesrel.processes._posterior import Density, Posterior

_SAME_PEAK = 0.05
_DEEPEST = 1e12


@dataclass(frozen=True)
class Peak:
    point: np.ndarray
    height: float
    converged: bool


def peaks(
    space: PackedPosterior,
    starts: np.ndarray,
    box: np.ndarray | None = None,
    prior: float = 1.0,
    tolerance: float = 1e-10,
) -> list[Peak]:
    """Return the distinct maxima reached from `starts`, highest first. With `prior` 0, those of the likelihood."""
    box = np.outer([-np.inf, np.inf], np.ones(starts.shape[1])) if box is None else box
    points = np.ascontiguousarray(np.clip(starts, *box))
    return _distinct([Peak(point, *maximize(space, point, box, prior, tolerance)) for point in points])


def posterior_peaks(posterior: Posterior, starts: np.ndarray, tolerance: float = 1e-10) -> list[Peak]:
    """Find the peaks of a whole posterior, even if no one kernel gives its density."""
    if posterior.is_compiled_whole or not starts.size:
        return peaks(posterior.space, starts, tolerance=tolerance)
    from scipy.optimize import minimize

    density = posterior.density()

    def depth(point: np.ndarray) -> tuple[float, np.ndarray]:
        height, gradient = density(point)
        return (-height, -gradient) if np.isfinite([height, *gradient]).all() else (_DEEPEST, np.zeros(len(point)))

    found = (minimize(depth, start, jac=True, method="L-BFGS-B") for start in starts)
    return _distinct([Peak(each.x, -each.fun, each.success) for each in found if each.fun < _DEEPEST])


def _distinct(reached: list[Peak]) -> list[Peak]:
    distinct: list[Peak] = []
    for peak in sorted(reached, key=lambda peak: -peak.height):
        if np.isfinite(peak.height) and all(np.abs(peak.point - p.point).max(initial=0) > _SAME_PEAK for p in distinct):
            distinct.append(peak)
    return distinct


def spread_starts(points: np.ndarray, heights: np.ndarray, count: int) -> np.ndarray:
    """Return the highest points that are not near one another, so that each may lead to a different peak."""
    order = np.argsort(-heights, kind="stable")
    remaining, starts = points[order[np.isfinite(heights[order])]], list[np.ndarray]()
    while len(remaining) and len(starts) < count:
        starts.append(remaining[0])
        remaining = remaining[np.abs(remaining - remaining[0]).max(axis=1, initial=0) > 1]
    return np.array(starts).reshape(len(starts), points.shape[1])


def covariance_at(density: Density, point: np.ndarray) -> np.ndarray:
    """Return the inverse curvature at a peak, held to the prior's own scale in directions that are flat."""
    nudges = 1e-4 * np.eye(len(point))
    curvature = np.array([density(point - nudge)[1] - density(point + nudge)[1] for nudge in nudges]) / 2e-4
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature + curvature.T, posinf=0, neginf=0) / 2)
    return np.asarray(vectors / np.clip(values, 0.1, max(values.min(), 0.1) * 1e12) @ vectors.T)
