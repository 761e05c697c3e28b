"""Likelihood bounds that need no search along one parameter."""

import math
from collections.abc import Callable

import numpy as np
import scipy
from scipy import special

from bayesrel.inference.search._search import Search
from bayesrel.processes.repair.kernels._layout import LOG_SCALE
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

_FAR = 350.0
_NO_STEP = 8  # SLSQP's status


def has_only_a_bound(posterior: RepairPosterior) -> bool:
    """Tell whether nothing failed, and only the scale is free. A constant rate among events has its closed form."""
    history = posterior.likelihood.history
    is_plain = history.is_log and not posterior.held
    return not history.failures and posterior.names == [posterior.scale_quantity] and not is_plain


def theta_at_bound(posterior: RepairPosterior, level: float) -> np.ndarray:
    """Return one row of theta, at which a record without failures has the probability `1 - level`."""
    likelihood = posterior.likelihood
    theta = posterior.evaluate(np.zeros((1, 1)), prior=0, likelihood=0).theta

    def excess(log_scale: float) -> float:
        theta[0, LOG_SCALE] = log_scale
        return float(np.fmax(likelihood(theta[0]), -1e6) - math.log1p(-level))

    centre = theta[0, LOG_SCALE]
    theta[0, LOG_SCALE] = scipy.optimize.brentq(excess, centre - _FAR, centre + _FAR, xtol=1e-13, maxiter=500)
    return theta


def profile_interval(search: Search, quantity: Callable[[np.ndarray], np.ndarray], level: float) -> list[float]:
    """Return the least and greatest values of any positive function of theta, where the likelihood is within its limit.

    An end that the search could not settle is NaN.
    """
    from scipy.optimize import minimize

    best = search.peaks[0]
    floor, estimate = best.height - special.chdtri(1, 1 - level) / 2, quantity(search.theta_at(best.point)[None])[0]
    if not best.point.size:
        return [estimate, estimate]

    def at(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = search.posterior.evaluate(np.atleast_2d(points), prior=0, space=search.space)
        return np.fmax(found.log_likelihood - floor, -1e6), np.log(np.clip(quantity(found.theta), 1e-300, 1e300))

    def slopes(point: np.ndarray, which: int) -> np.ndarray:
        values = at(point + 1e-5 * np.vstack([np.eye(len(point)), -np.eye(len(point))]))[which]
        return np.asarray(np.subtract(*values.reshape(2, -1)) / 2e-5)

    within = {"type": "ineq", "fun": lambda point: at(point)[0], "jac": lambda point: slopes(point, 0)}
    size, ends = max(float(np.linalg.norm(slopes(best.point, 1))), 1e-12), []
    for sign in (1 / size, -1 / size):
        end = minimize(
            lambda point, sign: sign * at(point)[1][0],
            best.point,
            args=(sign,),
            jac=lambda point, sign: sign * slopes(point, 1),
            method="SLSQP",
            bounds=search.box.T,
            constraints=within,
            options={"ftol": 1e-9, "maxiter": 300},
        )
        excess, value = at(end.x)
        # On the very limit, a search that can find no further step has arrived.
        has_arrived = end.success or (end.status == _NO_STEP and abs(excess[0]) < 1e-4)
        ends.append(math.exp(value[0]) if has_arrived and excess[0] > -1e-3 else math.nan)
    return ends
