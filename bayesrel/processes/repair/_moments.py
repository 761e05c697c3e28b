"""Which posterior moments a repair model's lives and rates have. `priors/_tails.py` defines an order.

Two things make a life's tail heavy. A record of `n` failures tells against a huge life only as `life ** (-n * shape)`.
And as the shape nears zero, or `log_sd` grows, a later point of the life's law runs away from an earlier one faster
than the likelihood or a usual prior falls. So `mttf` has no mean under a prior on `scale`, however long the record.
"""

import math
import re

import numpy as np

from bayesrel.data.failures._events import FAILURE
from bayesrel.priors._names import age_in
from bayesrel.priors.laws._factor import Law
from bayesrel.priors.laws._tails import order_of_inverse, order_of_inverse_complement, order_of_size
from bayesrel.processes.repair.likelihood._borrowing import BorrowingPosterior
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.model._baselines import BASELINES

_B_LIFE = re.compile(r"b([\d.]+)")
_SHARE_FAILED_BY_SCALE = {"weibull": 1 - 1 / math.e, "lognormal": 0.5, "gamma": 1.0}
_JUST_ABOVE_ZERO = 1e-9


def repair_order(posterior: RepairPosterior, name: str) -> float | None:
    """Return the order of a quantity that sets the baseline's size, or follows from it; and None for any other."""
    baseline = posterior.likelihood.baseline
    if BASELINES.get(baseline.name) != baseline.piece:
        return None
    if name == "time_between_perfect":
        return min(_life_order(posterior, "mttf"), _renewals_order(posterior))
    if name == "alpha":
        return _alpha_order(posterior)
    if name == "rate":
        return math.inf  # any exposure tells against a huge rate exponentially
    if name in ("scale", "mttf") or _B_LIFE.fullmatch(name):
        return _life_order(posterior, name)
    return None


def _laws(posterior: RepairPosterior, name: str) -> tuple[Law, ...]:
    """Return the laws in a parameter's prior. A held parameter has none, and so no tail."""
    return () if name in posterior.held else posterior.prior.marginals[name].laws


def _range(posterior: RepairPosterior, name: str) -> tuple[float, float]:
    if name in posterior.held:
        return posterior.held[name], posterior.held[name]
    return posterior.prior.marginals[name].support


def _failures(posterior: RepairPosterior) -> float:
    """Count the failures that tell against a huge life. A fleet effect can put them down to the systems instead."""
    history = posterior.likelihood.history
    failures = float(history.failures)
    if isinstance(posterior, BorrowingPosterior):
        failures += posterior.weight * posterior.sister.history.failures
    return min(failures, math.sqrt(len(history.systems))) if "fleet_sd" in posterior.names else failures


def _life_order(posterior: RepairPosterior, name: str) -> float:
    family, carrier = posterior.likelihood.baseline.name, posterior.scale_quantity
    laws, failures = _laws(posterior, carrier), _failures(posterior)
    is_life = carrier not in ("alpha", "rate") and not age_in(carrier)
    if posterior.other_sizes:
        return 0.0  # each size has its own tails, so no mean is promised
    # The order, under the prior, of the life or of one over the hazard.
    prior = (order_of_size if is_life else order_of_inverse_complement if age_in(carrier) else order_of_inverse)(laws)
    if family == "exponential":
        return prior + failures
    if family == "log-linear":
        # A hazard that dies away may never bring a failure. One that grows brings it within a log of the rate.
        least_growth = _range(posterior, "growth")[0]
        return math.inf if least_growth > 0 else prior + failures if least_growth == 0 else 0.0
    if family == "bathtub":
        return prior
    if family == "lognormal":
        if _range(posterior, "log_sd")[1] < math.inf:
            return math.inf if failures or not is_life else prior
        return prior if is_life and not _runs_away(family, name, carrier) else 0.0
    if (least_shape := _range(posterior, "shape")[0]) > 0:
        return prior + failures * least_shape if is_life else (prior + failures) * least_shape
    if not is_life or _runs_away(family, name, carrier):
        return 0.0
    order = prior + failures * _JUST_ABOVE_ZERO
    if (family, name, carrier) == ("gamma", "scale", "mttf"):
        return min(order, order_of_inverse(_laws(posterior, "shape")) + failures)
    return order


def _runs_away(family: str, name: str, carrier: str) -> bool:
    """Tell whether a life grows beyond all powers, as the law spreads, while the one with the prior stays put."""

    def share_failed(life: str) -> float:
        if b_life := _B_LIFE.fullmatch(life):
            return float(b_life[1]) / 100
        return _SHARE_FAILED_BY_SCALE[family] if life == "scale" else 1.0

    return share_failed(name) > share_failed(carrier)


def _renewals_order(posterior: RepairPosterior) -> float:
    """Return the order of `p_perfect ** (-1 / shape)`. No record rules out that repairs are all minimal."""
    if _range(posterior, "p_perfect")[0] == 1:
        return math.inf
    least_shape = _range(posterior, "shape")[0]
    return order_of_inverse(_laws(posterior, "p_perfect")) * least_shape if least_shape > 0 else 0.0


def _alpha_order(posterior: RepairPosterior) -> float:
    """Return the order up to which alpha has moments.

    It is about `oldest ** -shape`, so only an age below 1 limits it.
    """
    likelihood, order = posterior.likelihood, math.inf
    if _range(posterior, "shape")[1] < math.inf:
        return order
    if "fleet_sd" in posterior.names:
        order = math.sqrt(len(likelihood.history.systems))
    intervals = likelihood.history.intervals
    ages = intervals.time if all(effect.does_nothing for effect in likelihood.effects) else intervals.length
    if (oldest := ages.max()) < 1:
        failed = ages[(intervals.action == FAILURE) & (ages > 0)]
        order = min(order, float(np.log(oldest / failed).sum()) / -math.log(oldest))
    return max(order, order_of_size(_laws(posterior, "alpha"))) if posterior.scale_quantity == "alpha" else order
