"""The package's priors, and mixtures of them, as PyMC distributions."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bayesrel._compat import load
from bayesrel._errors import InputError
from bayesrel.distributions._ops import DrawOp, pm, pt
from bayesrel.priors.laws._factor import Factor, Law
from bayesrel.priors.laws._laws import Distribution


def _log_factor(factor: Factor, value: Any) -> Any:
    """Return the log of a `Factor`, as a PyTensor expression."""
    if (factor.start, factor.end) == (-math.inf, math.inf):
        return _log_term(factor, value)
    applies = (value >= factor.start) & (value < factor.end)
    # Elsewhere the term need not be a number, so it is taken at a value where it is.
    first, last = max(factor.start, factor.lowest), min(factor.end, factor.highest)
    if not first < last:
        return pt.zeros_like(value)
    return pt.switch(applies, _log_term(factor, pt.switch(applies, value, _within(first, last))), 0.0)


def _within(low: float, high: float) -> float:
    if math.isfinite(high - low):
        return (low + high) / 2
    return low + 1 + abs(low) if low > -math.inf else high - 1 - abs(high)


def _log_term(factor: Factor, value: Any) -> Any:
    density = factor.constant - factor.rate * value
    if factor.inverse_rate:
        density -= factor.inverse_rate / value
    if factor.precision:
        density -= factor.precision * (value - factor.mean) ** 2 / 2
    if factor.low_power or factor.log_precision:
        logged = pt.log(value - factor.low)
        density += factor.low_power * logged - factor.log_precision * (logged - factor.log_mean) ** 2 / 2
    if factor.high_power:
        density += factor.high_power * pt.log(factor.high - value)
    if factor.score_power:
        above = [pt.log(value - factor.low)] if factor.low > -math.inf else []
        below = [-pt.log(factor.high - value)] if factor.high < math.inf else []
        at = sum([*above, *below] or [value]) - factor.origin
        score = factor.score + factor.linear * at + factor.quadratic * at**2 + factor.quartic * at**4
        rise = factor.linear + 2 * factor.quadratic * at + 4 * factor.quartic * at**3
        density += factor.score_power * (pt.log(rise) - score**2 / 2)
    return density


def _middle(law: Law) -> float:
    return float(law.quantile(0.5)) if law.proper else law.support[0] + 1


def log_densities(laws: Sequence[Law], value: Any) -> Any:
    """Return a value's log density under each law, along a last axis."""
    found = []
    for law in laws:
        inside = (value > law.support[0]) & (value < law.support[1])
        # Outside, even the branch that is not taken must be a number, or the gradient is none.
        safe = pt.switch(inside, value, _middle(law))
        found.append(pt.switch(inside, sum(_log_factor(factor, safe) for factor in law.factors()), -np.inf))
    return pt.stack(found, axis=-1)


def _draws(laws: Sequence[Law], log_weights: np.ndarray, coins: np.ndarray, levels: np.ndarray) -> np.ndarray:
    if not all(law.proper for law in laws):
        raise InputError("An improper prior has no draws. Give a proper one.")
    chosen = (coins[..., None] > np.exp(log_weights).cumsum(axis=-1)[..., :-1]).sum(axis=-1)
    quantiles = np.stack([law.quantile(levels) for law in laws], axis=-1)
    return np.take_along_axis(quantiles, chosen[..., None], axis=-1)[..., 0]


def mixture_of(laws: Sequence[Law], label: str) -> dict[str, Any]:
    """Return the arguments that make `pm.CustomDist` a mixture of these laws.

    Its one parameter is their log weights.
    """
    draws, middles = DrawOp(partial(_draws, laws)), np.array([*map(_middle, laws)])

    def batch(log_weights: Any, size: Any) -> Any:
        is_implied = pm.distributions.shape_utils.rv_size_is_none(size)
        return tuple(log_weights.shape)[:-1] if is_implied else size

    def dist(log_weights: Any, size: Any) -> Any:
        return draws(log_weights, *(pm.Uniform.dist(size=batch(log_weights, size)) for _ in range(2)))

    return {
        "dist": dist,
        "logp": lambda value, log_weights: log_total(log_weights + log_densities(laws, value)),
        "support_point": lambda rv, size, log_weights: pt.full(
            batch(log_weights, size), pt.as_tensor(middles)[log_weights.argmax(axis=-1)]
        ),
        "signature": "(k)->()",
        "class_name": label,
    }


def log_total(logs: Any) -> Any:
    """Return the log of a sum over the last axis, which does not count on any rewrite to keep it from underflowing."""
    top = pt.switch(pt.isinf(top := logs.max(axis=-1, keepdims=True)), 0.0, top)
    top = load("pytensor.gradient").disconnected_grad(top)
    return top[..., 0] + pt.log(pt.exp(logs - top).sum(axis=-1))


def transform_for(laws: Sequence[Law]) -> Any:
    low, high = min(law.support[0] for law in laws), max(law.support[1] for law in laws)
    transforms = pm.distributions.transforms
    if high == math.inf and low in (0, -math.inf):
        return transforms.log if low == 0 else None
    return transforms.Interval(*(bound if math.isfinite(bound) else None for bound in (low, high)))


def law_variable(name: str | None, law: Law, **options: Any) -> Any:
    """Make a free variable with this prior, or with no name its distribution: PyMC's own, where it has that law."""
    if isinstance(law, Distribution) and law.proper and law.support == Distribution(law.family, law.values).support:
        families = {
            "beta": pm.Beta,
            "gamma": pm.Gamma,
            "normal": pm.Normal,
            "lognormal": pm.LogNormal,
            "uniform": pm.Uniform,
            "inverse-gamma": pm.InverseGamma,
        }
        if law.span == (0, 1) and law.family in families:
            family = families[law.family]
            return family.dist(*law.values, **options) if name is None else family(name, *law.values, **options)
    options |= mixture_of([law], "Prior")
    if name is None:
        return pm.CustomDist.dist(np.zeros(1), **options)
    return pm.CustomDist(name, np.zeros(1), default_transform=transform_for([law]), **options)
