"""The survival of a gap between failures, given a law of the virtual age at its start.

`inputs` has a row for each case, laid out as for the law of a window's first age.
"""

import math

import numpy as np

from bayesrel._jit._compile import kernel
from bayesrel.processes.repair.kernels._ages import intensity_at
from bayesrel.processes.repair.kernels._layout import MOST_NODES, call_opening

_NEGLIGIBLE = 1e-14


@kernel
def age_laws(law: int, hazard: int, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ages and their weights, each as (case, node)."""
    nodes, count = np.zeros((len(inputs), 2 * MOST_NODES)), 0
    for case in range(len(inputs)):
        count = call_opening(law, (hazard, inputs[case], count, nodes[case]))
    ages, weights = np.empty((len(inputs), count)), np.empty((len(inputs), count))
    for case in range(len(inputs)):
        for node in range(count):
            ages[case, node], weights[case, node] = nodes[case, 2 * node], math.exp(nodes[case, 2 * node + 1])
    return ages, weights


@kernel
def fill_survivals(
    hazard: int, inputs: np.ndarray, ages: np.ndarray, weights: np.ndarray, lengths: np.ndarray, survivals: np.ndarray
) -> None:
    """Add up `survivals`, as (case, length), for lengths that rise."""
    for case in range(len(inputs)):
        case_inputs = inputs[case]
        for node in range(ages.shape[1]):
            age, alive = ages[case, node], weights[case, node]
            before = intensity_at(hazard, case_inputs, age)[0] if age > 0 else 0.0
            for column in range(len(lengths)):
                if not alive > _NEGLIGIBLE:
                    break
                later = intensity_at(hazard, case_inputs, age + lengths[column])[0]
                alive = weights[case, node] * math.exp(min(before - later, 0.0))
                survivals[case, column] += alive
