"""One way for kernels to evaluate the posterior density of any process.

Each process packs its posterior into a named tuple of arrays, and registers the kernel that evaluates it.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from bayesrel._jit._compile import Function, by_class, kernel
from bayesrel.processes._axes import LOG_QUANTITY, OUTPUTS

PackedPosterior: TypeAlias = Any  # it has at least `theta`, `axes` and `prior`
DENSITIES: dict[type, Any] = {}


def density_of(packed: type) -> Callable[[Function], Function]:
    """Register a kernel as the density of a class, which must be defined in the same module."""

    def register(function: Function) -> Function:
        DENSITIES[packed] = function
        return function

    return register


# The log density, with the arguments of `evaluate_repairs`. It exists only inside kernels.
evaluate = by_class(DENSITIES)


@kernel
def evaluate_rows(
    packed: PackedPosterior,
    coordinates: np.ndarray,
    powers: tuple[float, float],
    totals: np.ndarray,
    theta: np.ndarray,
    outputs: np.ndarray,
    shares: np.ndarray,
) -> None:
    for row in range(len(coordinates)):
        totals[row] = evaluate(
            packed, coordinates[row], powers[0], powers[1], theta[row], outputs[row], shares[row], totals[:0]
        )


PRIOR, VALUES = 0, 1


@kernel
def prior_or_values(
    packed: PackedPosterior, which: np.ndarray, coordinates: np.ndarray, results: np.ndarray, gradient: np.ndarray
) -> None:
    """Give a PyMC model the coordinates' log PRIOR with its gradient, or else the free parameters' VALUES."""
    theta, outputs, shares = np.empty(len(packed.theta)), np.empty(OUTPUTS), np.empty(len(packed.prior.components))
    is_prior = which[0] == PRIOR
    slopes = gradient if is_prior else gradient[:0]
    results[0] = evaluate(packed, coordinates, 1.0 * is_prior, 0.0, theta, outputs, shares, slopes)
    for at in range(0 if is_prior else len(results)):
        results[at] = theta[packed.axes[at]["slot"]] if at < len(packed.axes) else np.exp(outputs[LOG_QUANTITY])
