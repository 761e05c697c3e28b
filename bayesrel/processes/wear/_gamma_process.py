"""Exact results for a gamma process at a constant speed."""

import numpy as np


def cumulative_shape_range(room: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Return the shapes between which a standard gamma process all but surely passes `room`."""
    return np.maximum(room - 8 * np.sqrt(room), 0), room + 8 * np.sqrt(room) + 12
