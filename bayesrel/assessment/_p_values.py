"""Posterior predictive checks."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from bayesrel._display import Shown
from bayesrel._progress import progress
from bayesrel.assessment._statistics import laplace_statistic, uniform_statistics
from bayesrel.inference._fit import Fit
from bayesrel.models._simulation import plan_like
from bayesrel.models.kernels._details import stretch_results
from bayesrel.models.kernels._layout import Record, Rules
from bayesrel.models.kernels._simulate import simulate_record

_MOST_REPLICATES = 4000
_EXTREME = 0.025


@dataclass(frozen=True, repr=False)
class PValues(Shown):
    """Bayesian p-values. Each is NaN where the record has too few failures for it.

    Attributes
    ----------
    deviance
        Near 0, the record is less likely than the model's own records.
    trend
        By Laplace's statistic. Near 0, failures come later than the model expects; near 1, earlier.
    residuals
        By the Kolmogorov-Smirnov distance. Near 0, the gaps do not follow the model's law.
    """

    deviance: float
    trend: float
    residuals: float

    @property
    def _misfits(self) -> list[str]:
        signs = {
            "the record is less likely than the model's own records": self.deviance < _EXTREME,
            "failures come later in the record than the model expects": self.trend < _EXTREME,
            "failures come earlier in the record than the model expects": self.trend > 1 - _EXTREME,
            "the gaps do not follow the model's law": self.residuals < 2 * _EXTREME,
        }
        return [sign for sign, present in signs.items() if present]

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        notes = [f"Misfit: {sign}." for sign in self._misfits]
        return "Bayesian p-values", pd.DataFrame([asdict(self)], index=[""]), notes


def p_values(fit: Fit) -> PValues:
    """Bayesian p-values: ``P(T(replicate, θ) ≥ T(record, θ))`` for three statistics ``T``.

    A replicate has the record's systems, windows and PM times. It stops at the same number of failures
    if the system's last row is a failure, else at the same time.

    Examples
    --------
    >>> import bayesrel as br
    >>> constant = br.fit(br.datasets.load("software"), br.RepairModel(baseline="exponential"), seed=1)
    >>> br.p_values(constant).trend > 0.99
    True
    """
    likelihood, rng, plan = fit._posterior.likelihood, fit._rng("p-values"), plan_like(fit.history)
    rules, record, rows = likelihood.rules, likelihood.record, fit._thinned()
    rows = rows[:: -(-len(rows) // _MOST_REPLICATES)]
    pairs = []
    with progress("Simulating replicates", len(rows)) as advance:
        for theta, shifts in zip(fit._evaluation.theta[rows], fit._shifts[rows], strict=True):
            replicate = simulate_record(rules, record, plan, theta, shifts, rng)[0]
            pairs.append([_statistics(rules, which, theta, shifts) for which in (replicate, record)])
            advance()
    replicated, observed = np.array(pairs).transpose(1, 0, 2)
    deviance, trend, residuals = (replicated >= observed - 1e-10 * np.abs(observed)).mean(axis=0).tolist()
    failures = fit.history.failures
    return PValues(deviance, trend if failures > plan.waits.sum() else np.nan, residuals if failures else np.nan)


def _statistics(rules: Rules, record: Record, theta: np.ndarray, shifts: np.ndarray) -> tuple[float, float, float]:
    terms, residuals = stretch_results(rules, record, theta, shifts)
    return -2 * terms.sum(), laplace_statistic(record), uniform_statistics(residuals, record.actions)[0]
