"""The deviance information criterion."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bayesrel._results import Result
from bayesrel.inference._fit import Fit, require_fit, with_priors
from bayesrel.inference._fit_sample import ImportedSample, OwnSample
from bayesrel.inference._modes import ModeFits
from bayesrel.inference.samplers._draw_error import draw_error
from bayesrel.processes.repair.kernels._layout import LOG_SCALE
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood

_GRID, _COARSE_GRID, _DEAR = 300, 60, 2000  # points; and intervals an evaluation
_NUDGE = 1e-4
_REACH = 12.0  # in ridge coordinates, beyond the draws


@dataclass(frozen=True, repr=False)
class Dic(Result):
    """The two deviance information criteria, and their parts. Lower is better.

    Attributes
    ----------
    dic, dic_v
        The mean deviance plus `p_d`, and plus `p_v`.
    dic_se, dic_v_se
        Their Monte Carlo errors.
    p_d
        The mean deviance minus the deviance at the plug-in estimate.
    p_v
        Half the variance of the deviance.
    penalty_name, penalty
        The one to go by: ``"p_d"``, unless that has collapsed to under a quarter of `p_v`.
    """

    dic: float
    dic_se: float
    dic_v: float
    dic_v_se: float
    mean_deviance: float
    p_d: float
    p_v: float
    penalty: float
    penalty_name: str

    def by(self, penalty_name: str) -> tuple[float, float]:
        """Return the criterion under one penalty, and its error."""
        return (self.dic, self.dic_se) if penalty_name == "p_d" else (self.dic_v, self.dic_v_se)


def common_penalty(criteria: Iterable[Dic]) -> str:
    """Name the penalty by which several fits can be ranked: `p_d`, unless that of any has collapsed."""
    return max(criterion.penalty_name for criterion in criteria)


def _criterion(mean: float, p_d: float, p_v: float, errors: Sequence[float], has_collapsed: bool) -> Dic:
    name, penalty = ("p_v", p_v) if has_collapsed else ("p_d", p_d)
    return Dic(mean + p_d, errors[0], mean + p_v, errors[1], mean, p_d, p_v, penalty, name)


def dic(fit: Fit | ModeFits) -> Dic:
    """Return the deviance information criterion (DIC) of a fit. Among fits of one record, lower is better.

    It is ``mean(D) + p_d``, with ``D = -2 log L`` and ``p_d = mean(D) - D(plug-in)``. Beside it stands
    ``dic_v = mean(D) + var(D) / 2``, which needs no plug-in.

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
    sample, deviance = fit.sample, -2 * fit.sample.log_likelihood
    mean, p_v = float(deviance.mean()), float(deviance.var(ddof=1)) / 2
    if (centre := sample.likelihood.plug_in(sample.theta)) is None:
        centre = _imported_plug_in(sample) if isinstance(sample, ImportedSample) else _plug_in(with_priors(fit))
    p_d = mean + 2 * sample.likelihood(centre)
    # Each criterion is nearly a mean of these, one for each draw.
    influences = 2 * deviance - _pull_on_plug_in(fit, centre), deviance + (deviance - mean) ** 2 / 2
    errors = [draw_error(influence, fit.diagnostics) for influence in influences]
    return _criterion(mean, p_d, p_v, errors, has_collapsed=not p_d >= p_v / 4)


def summed(each: Sequence[Dic]) -> Dic:
    """Add the criteria of independent parts of a record."""
    mean, p_d, p_v = np.sum([(part.mean_deviance, part.p_d, part.p_v) for part in each], axis=0).tolist()
    errors = np.linalg.norm([(part.dic_se, part.dic_v_se) for part in each], axis=0).tolist()
    return _criterion(mean, p_d, p_v, errors, common_penalty(each) == "p_v")


def _pull_on_plug_in(fit: Fit, centre: np.ndarray) -> np.ndarray:
    """Return how far each draw would move the plug-in's deviance, through the means of the parameters with a slot."""
    sample, pull = fit.sample, np.zeros(len(fit.sample.theta))
    if not isinstance(sample, OwnSample) or not np.isfinite(centre).all():
        return pull
    posterior, values = sample.posterior, {name: sample.likelihood.value(name, centre[None]) for name in sample.names}
    point = posterior.coordinates_of(values, np.zeros((1, len(sample.names))))
    count = len(sample.names) - (posterior.ridge_quantity is not None)
    nudged = posterior.evaluate(np.vstack([point, point + _NUDGE * np.eye(count, len(sample.names))]), prior=0)
    for at, name in enumerate(sample.names[:count], start=1):
        moved = np.diff(sample.likelihood.value(name, nudged.theta[[0, at]]))[0]
        with np.errstate(all="ignore"):
            slope = -2 * (nudged.log_likelihood[at] - nudged.log_likelihood[0]) / moved
        pull += slope * sample.values[name] if np.isfinite(slope) else 0.0
    return pull


def _imported_plug_in(sample: ImportedSample) -> np.ndarray:
    """Return the point at which the deviance of a fit from PyMC is taken.

    With no prior to integrate over, the scale is put where the intensity accumulates to its posterior mean.
    """
    named, likelihood, means = sample.named, sample.likelihood, sample.arguments.mean(axis=0)
    if not isinstance(likelihood, RepairLikelihood):
        return np.asarray(named.theta(means[None])[0])
    quantity = likelihood.scale_quantity_among(named.sizes)
    scales = slice(named.starts[quantity], named.starts[quantity] + named.sizes[quantity])
    means[scales] = np.exp(np.log(sample.arguments[:, scales]).mean(axis=0))
    theta = named.theta(means[None])[0]
    if likelihood.baseline.proportional and np.ptp(sample.arguments[:, scales], axis=0).any():
        usual = np.mean([likelihood.accumulated(row) for row in sample.kept_theta])
        slots = np.unique(likelihood.by_slot(np.arange(len(theta)), LOG_SCALE))
        theta[slots] += np.log(usual / likelihood.accumulated(theta))
    return np.asarray(theta)


def _plug_in(sample: OwnSample) -> np.ndarray:
    """Return theta with each parameter at its mean, and the scale at its mean given those."""
    posterior, ridge = sample.posterior, sample.posterior.ridge_quantity
    means = {name: sample.values[name].mean(keepdims=True) for name in posterior.names if name != ridge}
    centre = posterior.coordinates_of(means, np.zeros((1, len(posterior.names))))
    if ridge is None:
        return posterior.evaluate(centre, prior=0, likelihood=0).theta[0]
    size = _GRID if posterior.work < _DEAR or posterior.prior.is_mixture else _COARSE_GRID
    # The draws' own quantiles make sure that the grid sees a narrow expert's peak.
    sizes = {ridge: np.quantile(sample.values[ridge], np.linspace(0, 1, _GRID))}
    seen = posterior.coordinates_of(sizes, np.repeat(centre, _GRID, axis=0))[:, -1]
    grid = seen[np.isfinite(seen)] if posterior.prior.is_mixture else np.empty(0)
    low, high = sample.points[:, -1].min() - _REACH, sample.points[:, -1].max() + _REACH
    for _ in range(2):
        grid = np.union1d(grid, np.linspace(low, high, size))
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
