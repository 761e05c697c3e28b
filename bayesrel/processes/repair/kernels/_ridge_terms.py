"""The ridge, and the baseline's scale in other terms, as functions of a PyMC model's own parameters."""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import kernel
from bayesrel._jit._machine_code import call_formula
from bayesrel.processes._arguments import PackedArguments, gather, scatter
from bayesrel.processes.repair.kernels._coordinates import PackedRepairPosterior, ridge
from bayesrel.processes.repair.kernels._layout import LOG_SCALE

CENTRE, LOG_WIDTH = 0, 1


@kernel
def ridge_figure(
    packed: tuple[PackedRepairPosterior, PackedArguments],
    which: np.ndarray,
    arguments: np.ndarray,
    result: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Give the ridge's CENTRE or LOG_WIDTH. Where there is none it is zero, which gives a plain log transform."""
    space, layout = packed
    theta, slopes = np.empty(len(layout.source)), np.zeros((2, len(layout.source)))
    result[0], gradient[:] = 0.0, 0.0
    if gather(layout, arguments, theta):
        scratch = np.empty((2, 2 * len(space.rules.baseline_units)))
        centre, width, _ = ridge(space, theta, scratch, slopes[CENTRE], slopes[LOG_WIDTH])
        if abs(centre) < np.inf and 0 < width < np.inf:
            result[0], slopes[:, LOG_SCALE] = centre if which[0] == CENTRE else math.log(width), 0.0
            scatter(layout, slopes[int(which[0])], gradient)


class PackedConversion(NamedTuple):
    """A conversion between scale quantities, as the addresses of two `TracedBaseline.transform`."""

    arguments: PackedArguments
    given: int
    wanted: int


@kernel
def converted_scale(
    packed: PackedConversion, _: np.ndarray, arguments: np.ndarray, result: np.ndarray, gradient: np.ndarray
) -> None:
    """Give one of the scale's quantities, from the one among the arguments. It has no gradient."""
    natural = np.empty(len(packed.arguments.source))
    gather(packed.arguments, arguments, natural)
    given = call_formula(packed.given, (math.log(natural[LOG_SCALE]), 0.0, natural, 0, natural))
    wanted = call_formula(packed.wanted, (0.0, 0.0, natural, 0, natural))
    result[0] = math.exp((given[0] * math.log(natural[LOG_SCALE]) + given[1] - wanted[1]) / wanted[0])
