"""Leave-one-out cross-validation, by ArviZ's Pareto-smoothed importance sampling."""

from dataclasses import dataclass

import numpy as np

from bayesrel._compat import array_stats
from bayesrel.inference._fit import Fit
from bayesrel.inference.samplers._importance import HIGHEST_PARETO_K


@dataclass(frozen=True)
class Loo:
    pointwise: np.ndarray
    units: np.ndarray  # how many like units each point stands for, of which one is left out
    unreliable: int  # points whose Pareto k is too high

    @property
    def elpd(self) -> float:
        return float(self.units @ self.pointwise)

    def standard_error(self, pointwise: np.ndarray) -> float:
        return float(np.sqrt(self.units @ (pointwise - np.average(pointwise, weights=self.units)) ** 2))


def loo(fit: Fit, by_system: bool) -> Loo:
    terms = fit.sample.pointwise(by_system)
    units = fit.sample.likelihood.system_units if by_system else np.ones(terms.shape[2])
    terms = terms / units
    # An interval of no length is the same at every draw, and has no tail to smooth.
    varies = np.ptp(terms, axis=(0, 1)) > 1e-9
    efficiency = min(fit.diagnostics.min_ess / (terms.shape[0] * terms.shape[1]), 1.0)
    pointwise = terms[0, 0].copy()
    with np.errstate(all="ignore"):
        pointwise[varies], pareto_k, _ = array_stats().loo(terms[..., varies].transpose(2, 0, 1), r_eff=efficiency)
    return Loo(pointwise, units, int((pareto_k > HIGHEST_PARETO_K).sum()))
