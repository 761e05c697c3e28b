"""Maximising the density inside a box. It is compiled, since a bootstrap climbs thousands of times."""

import numpy as np

from bayesrel._jit._compile import allocating, kernel, step
from bayesrel.processes._density import PackedPosterior, evaluate

_MOST_STEPS = 400
_LONGEST_STEP = 3.0


@allocating
def _height(space: PackedPosterior, point: np.ndarray, prior_power: float, gradient: np.ndarray) -> float:
    height = evaluate(space, point, prior_power, 1.0, point[:0], point[:0], point[:0], gradient)
    for slope in gradient:
        if not abs(slope) < np.inf:
            return -np.inf
    return height


@kernel
def maximize(
    space: PackedPosterior, point: np.ndarray, box: np.ndarray, prior_power: float, tolerance: float
) -> tuple[float, bool]:
    """Move `point` to a local maximum by BFGS. Return the height, and whether the climb ended before its steps ran out.

    `box` has rows of low and high limits.
    """
    size = len(point)
    gradient, new_gradient, trial = np.zeros(size), np.zeros(size), np.empty(size)
    direction, change, image, inverse = np.empty(size), np.empty(size), np.empty(size), np.empty((size, size))
    height, fresh, free = _height(space, point, prior_power, gradient), True, np.zeros(size, dtype=np.bool_)
    stalls = 0
    for _ in range(_MOST_STEPS if size and height > -np.inf else 0):
        for i in range(size):
            movable = (point[i] > box[0, i] or gradient[i] > 0) and (point[i] < box[1, i] or gradient[i] < 0)
            fresh |= free[i] != (movable and box[0, i] < box[1, i])
            free[i] = movable and box[0, i] < box[1, i]
        longest = 0.0
        for i in range(size):
            direction[i] = 0.0
            for j in range(size):
                if fresh:
                    inverse[i, j] = 1.0 if i == j and free[i] else 0.0
                direction[i] += inverse[i, j] * gradient[j]
            longest = max(longest, abs(direction[i]))
        stride, new_height = min(1.0, (1.0 if fresh else _LONGEST_STEP) / longest), -np.inf
        while stride * longest > 1e-12:
            expected = 0.0
            for i in range(size):
                trial[i] = min(max(point[i] + stride * direction[i], box[0, i]), box[1, i])
                expected += (trial[i] - point[i]) * gradient[i]
            new_height = _height(space, trial, prior_power, new_gradient)
            if new_height > height + 1e-4 * max(expected, 0.0):
                break
            stride, new_height = stride / 4 if expected > tolerance / 100 else 0.0, -np.inf
        gain = new_height - height
        if gain > 0:
            curvature = 0.0
            for i in range(size):
                direction[i], change[i] = trial[i] - point[i], (gradient[i] - new_gradient[i]) * free[i]
                curvature += direction[i] * change[i]
                point[i], gradient[i] = trial[i], new_gradient[i]
            height = new_height
            _update(inverse, direction, change, curvature, image)
        # A short step proves little until the curvature is learnt, so only several in a row end the climb.
        stalls = 0 if gain > tolerance else stalls + 1
        if stalls > size + 1 or (fresh and not gain > 0):
            return height, True
        fresh = not gain > 0
    return height, size == 0


@step
def _update(inverse: np.ndarray, moved: np.ndarray, change: np.ndarray, curvature: float, image: np.ndarray) -> None:
    size, along = len(moved), 0.0
    for i in range(size):
        image[i] = 0.0
        for j in range(size):
            image[i] += inverse[i, j] * change[j]
        along += image[i] * change[i]
    for i in range(size):
        for j in range(size):
            if curvature > 0:
                mixed = image[i] * moved[j] + moved[i] * image[j]
                inverse[i, j] += ((1 + along / curvature) * moved[i] * moved[j] - mixed) / curvature
            else:
                # The slope is steepening, so stride out.
                inverse[i, j] *= 3
