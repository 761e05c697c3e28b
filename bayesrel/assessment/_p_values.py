"""Posterior predictive checks."""

from dataclasses import InitVar, dataclass
from typing import ClassVar

from bayesrel._results import Result
from bayesrel.inference._fit import Fit, is_repair_fit, require_fit

_EXTREME = 0.025


@dataclass(frozen=True, repr=False)
class PValues(Result):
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

    of: InitVar[str] = "repair"
    # The kind of process, which decides what a misfit means. It is no field, so that `asdict` has only numbers.
    kind: ClassVar[str]

    def __post_init__(self, of: str) -> None:
        object.__setattr__(self, "kind", of)


def p_values(fit: Fit) -> PValues:
    """Check whether a record looks like the replicates that its fit simulates, by three Bayesian p-values.

    Each is ``P(T(replicate, θ) ≥ T(record, θ))`` for a statistic ``T``. A value near 0, or near 1 for the trend, shows
    misfit.

    A replicate has the record's systems, windows and PM times. It stops at the same number of failures
    if the system's last row is a failure, else at the same time. In a table of lives or counts, the statistics
    set the failures seen against those expected, by band of age or by row.

    Examples
    --------
    >>> import bayesrel as br
    >>> constant = br.fit(br.datasets.load("software"), br.RepairModel(baseline="exponential"), seed=1)
    >>> br.p_values(constant).trend > 0.99
    True
    """
    require_fit(fit)
    return PValues(*fit.sample.exceedances[:3], subject_of(fit))


def subject_of(fit: Fit) -> str:
    """Return the kind of process, or the layout of a table of lives or counts."""
    return fit.history.layout if is_repair_fit(fit) and not fit.history.is_log else fit.sample.likelihood.kind


def signs_of_misfit(checks: PValues) -> list[str]:
    """List the p-values that are extreme: ``deviance``, ``worsening``, ``improving`` or ``residuals``."""
    shown = {
        "deviance": checks.deviance < _EXTREME,
        "worsening": checks.trend < _EXTREME,
        "improving": checks.trend > 1 - _EXTREME,
        "residuals": checks.residuals < 2 * _EXTREME,
    }
    return [sign for sign, present in shown.items() if present]
