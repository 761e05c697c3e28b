"""One way to evaluate either kind of space."""

from typing import Any

import numpy as np
from numba.extending import overload

from bayesrel._compiled import kernel
from bayesrel.models.kernels._coordinates import Space, evaluate_repairs
from bayesrel.models.kernels._plain import PlainSpace, evaluate_plain

AnySpace = Space | PlainSpace
EVALUATORS: dict[type, Any] = {Space: evaluate_repairs, PlainSpace: evaluate_plain}


def evaluate(space: Any, point: Any, powers: Any, theta: Any, outputs: Any, shares: Any, gradient: Any) -> Any:
    """The log density with the prior and the likelihood raised to `powers`. It exists only inside kernels."""
    raise NotImplementedError


@overload(evaluate, inline="always")
def _by_kind(space: Any, point: Any, powers: Any, theta: Any, outputs: Any, shares: Any, gradient: Any) -> Any:
    chosen = EVALUATORS[space.instance_class]

    def call(space: Any, point: Any, powers: Any, theta: Any, outputs: Any, shares: Any, gradient: Any) -> Any:
        return chosen(space, point, powers[0], powers[1], theta, outputs, shares, gradient)

    return call


@kernel
def evaluate_rows(
    space: AnySpace,
    coordinates: np.ndarray,
    powers: tuple[float, float],
    totals: np.ndarray,
    theta: np.ndarray,
    outputs: np.ndarray,
    shares: np.ndarray,
) -> None:
    for row in range(len(coordinates)):
        totals[row] = evaluate(space, coordinates[row], powers, theta[row], outputs[row], shares[row], totals[:0])
