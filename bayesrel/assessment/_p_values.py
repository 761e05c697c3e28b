"""Posterior predictive checks."""

from dataclasses import asdict, dataclass
from functools import singledispatch
from typing import ClassVar

import numpy as np
import pandas as pd

from bayesrel._display import Shown
from bayesrel._errors import InputError
from bayesrel._jit._compile import kernel, merged
from bayesrel._progress import progress
from bayesrel._threads import in_parts
from bayesrel.inference._fit import Fit
from bayesrel.inference._sampled import Sampled, require_fit
from bayesrel.processes.repair._simulation import plan_like
from bayesrel.processes.repair.kernels._details import stretch_results
from bayesrel.processes.repair.kernels._layout import Record, Rules
from bayesrel.processes.repair.kernels._simulate import Plan, simulate_record
from bayesrel.processes.repair.kernels._statistics import laplace_statistic, uniform_statistics
from bayesrel.processes.repair.kernels._walk import RESIDUAL, TERM

_MOST_REPLICATES = 2000
_BATCHES = 20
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

    _SIGNS: ClassVar = (
        "the record is less likely than the model's own records",
        "failures come later in the record than the model expects",
        "failures come earlier in the record than the model expects",
        "the gaps do not follow the model's law",
    )

    @property
    def _misfits(self) -> list[str]:
        shown = (
            self.deviance < _EXTREME,
            self.trend < _EXTREME,
            self.trend > 1 - _EXTREME,
            self.residuals < 2 * _EXTREME,
        )
        return [sign for sign, present in zip(self._SIGNS, shown, strict=True) if present]

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        notes = [f"Misfit: {sign}." for sign in self._misfits]
        return "Bayesian p-values", pd.DataFrame([asdict(self)], index=[""]), notes


def p_values(fit: Sampled) -> PValues:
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
    require_fit(fit)
    return replicated_checks(fit)


@singledispatch
def replicated_checks(fit: Sampled) -> PValues:
    """Each kind of fit registers its own replicates."""
    raise InputError(f"A {type(fit).__name__} has no predictive checks.")


@replicated_checks.register
def _of_repairs(fit: Fit) -> PValues:
    likelihood, plan = fit._posterior.likelihood, plan_like(fit.history)
    stride = -(-len(fit._kept) // _MOST_REPLICATES)
    theta, shifts = fit._kept_theta[::stride].copy(), fit._kept_shifts[::stride].copy()
    # Batches with streams of their own give the same result on any number of cores.
    batches = np.array_split(np.arange(len(theta)), min(_BATCHES, len(theta)))
    streams, exceeded = fit._rng("p-values").spawn(len(batches)), np.zeros((len(batches), 3))
    with progress("Simulating replicates", len(batches)) as advance:

        def fill(part: slice) -> None:
            for rows, stream, counts in zip(batches[part], streams[part], exceeded[part], strict=True):
                _count_exceeding(likelihood.rules, likelihood.record, plan, theta[rows], shifts[rows], stream, counts)
                advance()

        in_parts(fill, len(batches), 4 * likelihood.work * len(batches[0]))
    deviance, trend, residuals = (exceeded.sum(axis=0) / len(theta)).tolist()
    failures = fit.history.failures
    return PValues(deviance, trend if failures > plan.waits.sum() else np.nan, residuals if failures else np.nan)


@merged
def _statistics(rules: Rules, record: Record, theta: np.ndarray, shifts: np.ndarray) -> tuple[float, float, float]:
    results = stretch_results(rules, record, theta, shifts)[0]
    distance = uniform_statistics(results[RESIDUAL].copy(), record.actions)[0]
    return -2 * results[TERM].sum(), laplace_statistic(record), distance


@kernel
def _count_exceeding(
    rules: Rules,
    record: Record,
    plan: Plan,
    theta: np.ndarray,
    shifts: np.ndarray,
    rng: np.random.Generator,
    counts: np.ndarray,
) -> None:
    for row in range(len(theta)):
        replicate = simulate_record(rules, record, plan, theta[row], shifts[row], rng)[0]
        replicated = _statistics(rules, replicate, theta[row : row + 1], shifts[row : row + 1])
        observed = _statistics(rules, record, theta[row : row + 1], shifts[row : row + 1])
        for index in range(len(counts)):
            counts[index] += replicated[index] >= observed[index] - 1e-10 * abs(observed[index])
