"""Summing up a quantity's draws, with no mean or sd where the posterior has none.

Draws always have an average, but that of a long enough tail only reflects the seed. `priors/laws/_tails.py`
defines an order.
"""

import math

import numpy as np

from bayesrel.inference._fit_sample import FitSample, OwnSample
from bayesrel.inference._hpd import hpd
from bayesrel.inference._propriety import height_at
from bayesrel.inference.samplers._diagnostics import pareto_k
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.laws._tails import order_of_inverse, order_of_size
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair._moments import repair_order
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.wear._posterior import WearPosterior

LOCATION = ["mean", "sd", "median", "hpd_low", "hpd_high"]

_SHARES = ("availability", "stressed_share", "reliability", "reliability_at")
_SLOPE_ERROR = 0.1
_SHORT_TAIL = 10.0  # the largest draw over the median one
_PARETO_MARGIN = 0.8


def location(values: np.ndarray, order: float) -> tuple[float, ...]:
    """Return the figures that LOCATION names. A mean or sd that does not exist at this order is NaN."""
    largest = np.abs(values).max() or 1.0
    with np.errstate(all="ignore"):
        mean = values.mean() if order > 1 else math.nan
        sd = (values / largest).std(ddof=1) * largest if order > 2 else math.nan
        return mean, sd, np.median(values), *hpd(values)


def order_of(sample: FitSample, name: str, values: np.ndarray) -> float:
    """Return a quantity's order: from the tails of prior and likelihood if those are known, else from its draws."""
    if name.partition("[")[0] in _SHARES:
        return math.inf
    if isinstance(sample, OwnSample) and (order := _known_order(sample.posterior, name)) is not None:
        return order
    sizes = np.abs(values)
    if not np.isfinite(sizes).all():
        return 0.0
    if sizes.max() <= _SHORT_TAIL * np.median(sizes):
        return math.inf
    with np.errstate(divide="ignore"):
        shape = pareto_k(np.log(sizes))
    return _PARETO_MARGIN / shape if shape > 0 else math.inf


def _known_order(posterior: Posterior, name: str) -> float | None:
    if isinstance(posterior, RepairPosterior) and (order := repair_order(posterior, name)) is not None:
        return order
    for parameter in posterior.free:
        if parameter.name == name:
            order = order_of_size(posterior.prior.marginals[name].laws)
            return order if order > 2 else _order_with_record(posterior, parameter, order)
    return _wear_speed_order(posterior) if name == "wear_speed" and isinstance(posterior, WearPosterior) else None


def _wear_speed_order(posterior: WearPosterior) -> float | None:
    """Return the order up to which the speed, wear_shape over wear_rate, has moments.

    The record holds the rate off 0.
    """
    marginals = posterior.prior.marginals
    if "wear_rate" not in marginals:
        return _known_order(posterior, "wear_shape")
    shape = marginals["wear_shape"].support[0] if "wear_shape" in marginals else posterior.held.get("wear_shape", 0.0)
    return float(
        order_of_inverse(marginals["wear_rate"].laws) + shape * posterior.likelihood.increments["length"].sum()
    )


def _order_with_record(posterior: Posterior, parameter: ModelParameter, prior_order: float) -> float | None:
    """Add the power with which the likelihood falls, which is its slope on log scales far out in the tail."""
    if (values := posterior.tails(parameter).get("grows")) is None:
        return None
    near, far = (height_at(posterior, parameter.name, value) for value in values)
    if far == -math.inf:
        return math.inf
    return prior_order + max((near - far) / math.log(values[1] / values[0]) - _SLOPE_ERROR, 0.0)
