"""Leave-one-out cross-validation, by ArviZ's Pareto-smoothed importance sampling."""

from dataclasses import dataclass

import numpy as np

from bayesrel._compat import array_stats
from bayesrel.inference._fit import Fit
from bayesrel.inference._importance import HIGHEST_PARETO_K


@dataclass(frozen=True)
class Loo:
    pointwise: np.ndarray
    unreliable: int  # points whose Pareto k is too high

    @property
    def elpd(self) -> float:
        return float(self.pointwise.sum())


def standard_error(pointwise: np.ndarray) -> float:
    return float(np.sqrt(len(pointwise) * pointwise.var()))


def loo(fit: Fit, by_system: bool) -> Loo:
    terms = fit.sample.pointwise(by_system)
    # An interval of no length is the same at every draw, and has no tail to smooth.
    varies = np.ptp(terms, axis=(0, 1)) > 1e-9
    efficiency = min(fit.diagnostics.min_ess / (terms.shape[0] * terms.shape[1]), 1.0)
    pointwise = terms[0, 0].copy()
    with np.errstate(all="ignore"):
        pointwise[varies], pareto_k, _ = array_stats().loo(terms[..., varies].transpose(2, 0, 1), r_eff=efficiency)
    return Loo(pointwise, int((pareto_k > HIGHEST_PARETO_K).sum()))
