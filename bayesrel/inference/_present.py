"""The present MTBF: one over the intensity at the end of the record, for each system in service."""

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History
from bayesrel.inference._fit_sample import FitSample
from bayesrel.inference.search._bounds import profile_interval
from bayesrel.inference.search._peaks import covariance_at
from bayesrel.inference.search._search import Search
from bayesrel.processes._posterior import density_in
from bayesrel.processes.repair._present import present_intensities
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood

_MOST_DRAWS, _MOST_CELLS = 2000, 1_000_000
_MOST_PROFILES = 3


def present_of_sample(sample: FitSample) -> pd.DataFrame:
    """Return the table of `Fit.present`."""
    likelihood = sample.likelihood
    assert isinstance(likelihood, RepairLikelihood)
    levels = likelihood.present_log_levels(sample.kept_theta, sample.rng("levels"))[:, :-1]
    # Only as many of the draws are used as are worth their cost.
    stride = -(-len(levels) // int(np.clip(_MOST_CELLS // likelihood.pointwise_work, 200, _MOST_DRAWS)))
    theta, log_multipliers = sample.kept_theta[::stride], (sample.kept_log_multipliers + levels)[::stride]
    draws = present_intensities(likelihood, theta, log_multipliers)[:, likelihood.history.in_service]
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0, method="inverted_cdf")
    with np.errstate(divide="ignore"):
        columns = {"mtbf": 1 / median, "mtbf_low": 1 / high, "mtbf_high": 1 / low}
    return _table(likelihood.history, columns | {"intensity": median, "intensity_low": low, "intensity_high": high})


def present_at_maximum(search: Search, level: float) -> pd.DataFrame:
    """Tabulate the present MTBF at the maximum, if it has a meaning.

    Intervals are profiles; for many systems, normal.
    """
    likelihood, best = search.posterior.likelihood, search.peaks[0].point
    if not likelihood.history.is_log or likelihood.model.fleet or likelihood.model.drift:
        return pd.DataFrame()

    def mtbfs(theta: np.ndarray) -> np.ndarray:
        intensities = present_intensities(likelihood, theta, likelihood.covariate_log_multipliers(theta))
        with np.errstate(divide="ignore"):
            return np.asarray(1 / intensities[:, likelihood.history.in_service])

    estimates = mtbfs(search.theta_at(best)[None])[0]
    ends, finite = np.column_stack([estimates] * 2), np.flatnonzero((estimates > 0) & (estimates < np.inf))
    if len(estimates) <= _MOST_PROFILES:
        for system in finite:
            ends[system] = profile_interval(search, lambda theta, at=system: mtbfs(theta)[:, at], level)  # type: ignore[misc]
    elif best.size:
        nudges = 1e-5 * np.eye(len(best))
        above, below = (
            np.log(mtbfs(np.array([*map(search.theta_at, best + side)]))[:, finite]) for side in (nudges, -nudges)
        )
        slopes, covariance = (above - below) / 2e-5, covariance_at(density_in(search.space, len(best), 0.0, 1.0), best)
        spread = special.ndtri((1 + level) / 2) * np.sqrt(np.einsum("is,ij,js->s", slopes, covariance, slopes))
        ends[finite] *= np.exp(np.outer(spread, [-1, 1]))
    return _table(likelihood.history, {"mtbf": estimates, "mtbf_low": ends[:, 0], "mtbf_high": ends[:, 1]})


def _table(history: History, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    intervals = history.intervals
    exposure = np.bincount(intervals.system, intervals.length)
    failures = np.bincount(intervals.system, intervals.action == FAILURE)
    with np.errstate(divide="ignore", invalid="ignore"):
        cumulative = (exposure / failures)[history.in_service]
    names = pd.Index(history.systems, name="system")[history.in_service]
    return pd.DataFrame(columns | {"cumulative_mtbf": cumulative}, names)
