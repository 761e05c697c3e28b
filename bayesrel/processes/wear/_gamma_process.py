"""Exact results for a gamma process at a constant speed."""

import numpy as np
from scipy import special

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)


def cumulative_shape_range(room: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The shapes between which a standard gamma process all but surely passes `room`."""
    return np.maximum(room - 8 * np.sqrt(room), 0), room + 8 * np.sqrt(room) + 12


def mean_cumulative_shape(room: np.ndarray) -> np.ndarray:
    """The mean shape at which it does: the integral of P(X < room) over the shape."""
    low, high = cumulative_shape_range(room)
    cumulative_shapes = low[..., None] + (high - low)[..., None] * (_NODES + 1) / 2
    return np.asarray(low + (high - low) / 2 * (special.gammainc(cumulative_shapes, room[..., None]) @ _WEIGHTS))
