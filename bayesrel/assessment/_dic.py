"""The deviance information criterion."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from bayesrel._results import Result
from bayesrel.inference._fit import Fit, require_fit, with_priors
from bayesrel.inference._fit_sample import ImportedSample
from bayesrel.inference._modes import ModeFits
from bayesrel.processes.repair.kernels._layout import LOG_SCALE
from bayesrel.processes.repair.likelihood._by_name import scale_quantity_among
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood

_GRID = 300
_REACH = 12.0  # in ridge coordinates, beyond the draws


@dataclass(frozen=True, repr=False)
class Dic(Result):
    """The DIC and its parts. Lower is better.

    Attributes
    ----------
    dic
        The mean deviance plus the penalty.
    p_d
        The mean deviance minus the deviance at the plug-in estimate.
    p_v
        Half the variance of the deviance.
    penalty
        The one that was added: `p_d`, unless it is below a tenth of `p_v`.
    penalty_name
        ``"p_d"`` or ``"p_v"``.
    """

    dic: float
    mean_deviance: float
    p_d: float
    p_v: float
    penalty: float
    penalty_name: str


def dic(fit: Fit | ModeFits) -> Dic:
    """The deviance information criterion (DIC) of a fit. Among fits of one record, lower is better.

    It is ``mean(D) + p_d``, with ``D = -2 log L`` and ``p_d = mean(D) - D(plug-in)``.

    Plain posterior means fall off the ridge that ties the baseline's scale to the other parameters. So the
    plug-in takes the means of the others, and then the mean of ``alpha`` (or ``rate``) given those. Over failure
    modes, each part is the sum of theirs.

    Examples
    --------
    >>> import bayesrel as br
    >>> round(br.dic(br.fit(br.datasets.load("software"), "minimal", seed=1)).p_d)
    2
    """
    if isinstance(fit, ModeFits):
        return summed([dic(mode_fit) for mode_fit in fit.fits.values()])
    require_fit(fit)
    deviance = -2 * fit.sample.log_likelihood
    mean, p_v = float(deviance.mean()), float(deviance.var(ddof=1)) / 2
    if (centre := fit.sample.likelihood.plug_in(fit.sample.theta)) is None:
        centre = _imported_plug_in(fit.sample) if isinstance(fit.sample, ImportedSample) else _plug_in(fit)
    p_d = mean + 2 * fit.sample.likelihood(centre)
    name, penalty = ("p_d", p_d) if p_d >= p_v / 10 else ("p_v", p_v)
    return Dic(mean + penalty, mean, p_d, p_v, penalty, name)


def summed(each: Sequence[Dic]) -> Dic:
    totals = np.sum([astuple(criterion)[:-1] for criterion in each], axis=0).tolist()
    return Dic(*totals, max(criterion.penalty_name for criterion in each))  # type: ignore[call-arg]


def _imported_plug_in(sample: ImportedSample) -> np.ndarray:
    """Return the point at which the deviance of a fit from PyMC is taken.

    With no prior to integrate over, the scale is put where the intensity accumulates to its posterior mean.
    """
    named, likelihood, means = sample.named, sample.likelihood, sample.arguments.mean(axis=0)
    if not isinstance(likelihood, RepairLikelihood):
        return np.asarray(named.theta(means[None])[0])
    quantity = scale_quantity_among(likelihood, named.sizes)
    scales = slice(named.starts[quantity], named.starts[quantity] + named.sizes[quantity])
    means[scales] = np.exp(np.log(sample.arguments[:, scales]).mean(axis=0))
    theta = named.theta(means[None])[0]
    if likelihood.baseline.proportional and np.ptp(sample.arguments[:, scales], axis=0).any():
        usual = np.mean([likelihood.accumulated(row) for row in sample.kept_theta])
        theta[np.unique(likelihood.by_slot(np.arange(len(theta)), LOG_SCALE))] += np.log(
            usual / likelihood.accumulated(theta)
        )
    return np.asarray(theta)


def _plug_in(fit: Fit) -> np.ndarray:
    posterior = with_priors(fit).posterior
    means = {
        name: fit.sample.values[name].mean(keepdims=True)
        for name in posterior.names
        if name != posterior.ridge_quantity
    }
    centre = posterior.coordinates_of(means, np.zeros((1, len(posterior.names))))
    if posterior.ridge_quantity is None:
        return posterior.evaluate(centre, prior=0, likelihood=0).theta[0]
    # The draws' own quantiles make sure that the grid sees a narrow expert's peak.
    sizes = {
        posterior.ridge_quantity: np.quantile(fit.sample.values[posterior.ridge_quantity], np.linspace(0, 1, _GRID))
    }
    seen = posterior.coordinates_of(sizes, np.repeat(centre, _GRID, axis=0))[:, -1]
    grid = seen[np.isfinite(seen)] if posterior.prior.is_mixture else np.empty(0)
    low, high = with_priors(fit).points[:, -1].min() - _REACH, with_priors(fit).points[:, -1].max() + _REACH
    for _ in range(2):
        grid = np.union1d(grid, np.linspace(low, high, _GRID))
        points = np.repeat(centre, len(grid), axis=0)
        points[:, -1] = grid
        found = posterior.evaluate(points)
        if not np.isfinite(found.total).any():
            # The means lie between experts who do not overlap, where the prior is zero.
            return np.full(posterior.likelihood.length, np.nan)
        heights = np.array(
            [found.total, np.where(found.total > -np.inf, found.total + found.theta[:, LOG_SCALE], -np.inf)]
        )
        tops = heights.max(axis=1)
        alive = np.flatnonzero((heights > tops[:, None] - 25).any(axis=0))
        low, high = grid[max(alive[0] - 1, 0)], grid[min(alive[-1] + 1, len(grid) - 1)]
    log_area, log_moment = tops + np.log(np.trapezoid(np.exp(heights - tops[:, None]), grid))
    theta = found.theta[0].copy()
    theta[LOG_SCALE] = log_moment - log_area
    return theta
