"""The share of a coming span of time that a system will be up."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel._errors import InputError, finite_number, positive_number
from bayesrel._spelling import option

_PATHS = 40_000
_MOST_REPAIRS = 100  # that a path takes one by one
_MOST_CYCLES = 1e12  # beyond this, a horizon is the long run to every digit that is shown


@dataclass(frozen=True)
class Contract:
    """A span of time, and the share of it that a system is to be up. Either may be left open."""

    horizon: float | None = None
    target: float | None = None

    def __post_init__(self) -> None:
        if self.horizon is not None:
            positive_number(option("horizon"), self.horizon)
        if self.target is not None and not 0 < (target := finite_number(option("target"), self.target)) <= 1:
            meant = f"For {target:g}%, give {target / 100:.10g}" if 1 < target <= 100 else "Give one such as 0.95"
            raise InputError(f"{option('target')} is {target:g}, but it is a share of the time, up to 1. {meant}.")


def interval_summary(shares: np.ndarray, contract: Contract) -> dict[str, float | None]:
    low, median, high = np.quantile(shares, [0.05, 0.5, 0.95]).tolist()
    return {
        "horizon": contract.horizon or np.inf,
        "mean": float(shares.mean()),
        "sd": float(shares.std()),
        "median": median,
        "low": low,
        "high": high,
        "target": contract.target,
        "probability": None if contract.target is None else float((shares >= contract.target).mean()),
    }


def interval_draws(theta: np.ndarray, horizon: float, rng: np.random.Generator) -> np.ndarray:
    """Simulate the share of the horizon spent up, from an up state, equally often at each row of theta.

    Where it holds many cycles, only the longest repairs are taken one by one. They are a Poisson stream in running
    time, and the many short ones between two of them add up to a gamma variable with their sum's mean and variance.
    So the work does not grow with the horizon, and a heavy tail is kept.
    """
    rate, repair_rate, spread = np.repeat(theta, -(-_PATHS // len(theta)), axis=0).T
    # Time is counted in mean repairs from here on.
    rate, is_lognormal = rate / repair_rate, bool(spread.any())
    usual_cycle = 1 / rate + np.exp(-(spread**2) / 2)
    with np.errstate(over="ignore"):
        span = np.minimum(horizon * repair_rate, _MOST_CYCLES * usual_cycle)
    long_share = _MOST_REPAIRS / np.maximum(span / usual_cycle, _MOST_REPAIRS)
    mean, square = _short_repairs(long_share, spread if is_lognormal else None)
    gamma_scale = np.divide(square, mean, out=np.ones_like(mean), where=(mean > 0) & (square > 0))

    left, down, going = span.copy(), np.zeros(len(span)), np.arange(len(span))
    while len(going):
        running = rng.standard_exponential(len(going)) / (rate * long_share)[going]
        short = rng.gamma(running * (rate * mean / gamma_scale)[going], gamma_scale[going])
        tail = long_share[going] * (1 - rng.random(len(going)))
        long = np.exp(-spread[going] * (special.ndtri(tail) + spread[going] / 2)) if is_lognormal else -np.log(tail)
        # The horizon may end among the short repairs, which are then taken as evenly spread; or in the long one.
        until_long = running + short
        down[going] += short * np.minimum(left[going] / until_long, 1) + np.clip(left[going] - until_long, 0, long)
        left[going] -= until_long + long
        going = going[left[going] > 0]
    return np.asarray(np.clip(1 - down / span, 0, 1))


def _short_repairs(long_share: np.ndarray, spread: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the means of R and of R², for a repair time R of mean 1 whose longest values count as zero."""
    if spread is None:
        cut = -np.log(long_share)
        return special.gammainc(2, cut), 2 * special.gammainc(3, cut)
    score = -special.ndtri(long_share)
    return special.ndtr(score - spread), np.exp(spread**2 + special.log_ndtr(score - 2 * spread))
