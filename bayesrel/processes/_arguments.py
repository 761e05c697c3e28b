"""From the parameters that a PyMC model gives, joined in one vector, to a vector laid out like theta."""

from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import step


class PackedArguments(NamedTuple):
    """An entry for each place in theta."""

    source: np.ndarray  # its place among the arguments, or -1 if it stays zero
    low: np.ndarray
    high: np.ndarray
    unit: np.ndarray  # the size of a change that matters even at zero


@step
def gather(packed: PackedArguments, arguments: np.ndarray, natural: np.ndarray) -> bool:
    """Fill `natural`. False if any value is out of range."""
    allowed = True
    for place in range(len(natural)):
        natural[place] = arguments[packed.source[place]] if packed.source[place] >= 0 else 0.0
        allowed &= packed.low[place] <= natural[place] <= packed.high[place]
    return allowed


@step
def scatter(packed: PackedArguments, by_natural: np.ndarray, gradient: np.ndarray) -> None:
    """Add a gradient by `natural` to one by the arguments. What is no number is left out."""
    for place in range(len(by_natural)):
        if packed.source[place] >= 0 and abs(by_natural[place]) < np.inf:
            gradient[packed.source[place]] += by_natural[place]
