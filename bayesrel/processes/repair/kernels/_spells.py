"""One spell of a drifting level, which lasts until the next failure. `_drift` has the model."""

import math

import numpy as np

from bayesrel._jit._compile import inlined
from bayesrel.processes.repair.kernels._layout import PackedModel

LEAST_DRIFT = 1e-8  # below this the level is taken to be 1


@inlined
def drifts(rules: PackedModel, theta: np.ndarray) -> bool:
    return rules.drift >= 0 and theta[rules.drift] > LEAST_DRIFT


@inlined
def spell_term(base: float, failed: bool, average: float, drift: float) -> tuple[float, float]:
    """Return the level's part of a spell's log-likelihood, and the intensity that the spell accumulates."""
    shape = 1 / drift - 1
    log_growth = math.log1p(base / (shape * average))
    return -shape * log_growth - (math.log(average) + log_growth if failed else 0.0), shape * log_growth


@inlined
def present_level(base: float, average: float, drift: float) -> float:
    """Return the mean level, once a spell has spent this much base intensity."""
    return 1 / (average + base * drift / (1 - drift))
