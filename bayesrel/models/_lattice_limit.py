"""Where the lattice behind the law of renewals at a known age has too few cells."""

import math

import numpy as np

from bayesrel._compiled import kernel
from bayesrel._errors import BayesrelWarning, ConvergenceWarning
from bayesrel.models._likelihood import Likelihood
from bayesrel.models.kernels._ages import typical_life
from bayesrel.models.kernels._layout import FIRST_EFFECT, FORM, IN_FORM, IN_SHIFT, IN_SIZE, IN_UNIT, SIZE

# Lives as regular as those of a Weibull law of this shape have not settled by the lattice's end.
_REGULAR_SHAPE = 10.0
_REACH = 100.0  # in lives, times that shape
_TOLERATED_SHARE = 0.05


def beyond_lattice(likelihood: Likelihood, theta: np.ndarray) -> list[BayesrelWarning]:
    """Warn if the likelihood is rough at more than a few rows of theta."""
    openings = likelihood.openings
    if openings.start != "known-age" or not openings.has_many_nodes:
        return []
    inputs = np.zeros((len(theta), IN_UNIT + 1))
    inputs[:, IN_SIZE], inputs[:, IN_FORM], inputs[:, IN_UNIT] = theta[:, SIZE], theta[:, FORM], likelihood.typical_gap
    if likelihood.effects[0].branching:
        inputs[:, IN_SHIFT] = np.log(np.maximum(theta[:, FIRST_EFFECT], 1e-300))
    lives, shapes = _lives_and_shapes(likelihood.rules.hazard, inputs)
    rough = (shapes > _REGULAR_SHAPE) & (openings.windows["age"].max() / lives * shapes > _REACH)
    message = (
        "Lives are so regular, and so many passed before the record opens, that the law of the age then is only "
        "roughly computed. Compare with --start stationary."
    )
    return [ConvergenceWarning(message)] if rough.mean() > _TOLERATED_SHARE else []


@kernel
def _lives_and_shapes(hazard: int, inputs: np.ndarray) -> np.ndarray:
    found = np.empty((2, len(inputs)))
    for row in range(len(inputs)):
        log_life, found[1, row] = typical_life(hazard, inputs[row], 1.0, 0.0)
        found[0, row] = math.exp(log_life)
    return found
