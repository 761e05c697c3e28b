"""The error that a posterior mean has for being taken over a limited number of draws."""

import math

import numpy as np

from bayesrel.inference.samplers._diagnostics import Diagnostics


def draw_error(values: np.ndarray, diagnostics: Diagnostics | None) -> float:
    """Return the standard error of the mean of `values`, which come of a fit's draws or of independent ones."""
    if len(values) < 2 or not np.isfinite(values).all():
        return 0.0
    share = 1 / len(values)
    if diagnostics:
        # Picking some of the draws adds to the error that all of them have.
        share = max(share, share - 1 / diagnostics.draws + 1 / diagnostics.min_ess)
    return math.sqrt(share * values.var(ddof=1))
