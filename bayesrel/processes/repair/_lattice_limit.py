"""Where the lattice behind the law of renewals at a known age has too few cells."""

import math

import numpy as np

from bayesrel._errors import BayesrelWarning, ConvergenceWarning
from bayesrel._jit._compile import kernel
from bayesrel._spelling import option
from bayesrel.processes.repair.kernels._ages import typical_life
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator

# Lives as regular as those of a Weibull law of this shape have not settled by the lattice's end.
_REGULAR_SHAPE = 10.0
_REACH = 100.0  # in lives, times that shape
_TOLERATED_SHARE = 0.05


def beyond_lattice(likelihood: RepairEvaluator, theta: np.ndarray) -> list[BayesrelWarning]:
    """Warn if the likelihood is rough at more than a few rows of theta."""
    openings = likelihood.openings
    if openings.start != "known-age" or not openings.has_many_nodes:
        return []
    chances = likelihood.kept_and_chance(0, theta)[1]
    inputs = likelihood.opening_inputs(theta, np.log(np.maximum(chances, 1e-300)), likelihood.typical_gap)
    lives, shapes = _lives_and_shapes(likelihood.rules.hazard, inputs)
    rough = (shapes > _REGULAR_SHAPE) & (openings.windows["age"].max() / lives * shapes > _REACH)
    message = (
        "Lives are so regular, and so many passed before the record opens, that the law of the age then is only "
        f"roughly computed. Compare with {option('start', 'stationary')}."
    )
    return [ConvergenceWarning(message, "opening-age-rough")] if rough.mean() > _TOLERATED_SHARE else []


@kernel
def _lives_and_shapes(hazard: int, inputs: np.ndarray) -> np.ndarray:
    found = np.empty((2, len(inputs)))
    for row in range(len(inputs)):
        log_life, found[1, row] = typical_life(hazard, inputs[row], 1.0, 0.0)
        found[0, row] = math.exp(log_life)
    return found
