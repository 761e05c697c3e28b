"""How far draws can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesrel._compat import array_stats

CHAINS = 4
LEAST_ESS = 1000
HIGHEST_R_HAT = 1.01
_LARGEST = 1e300


@dataclass(frozen=True)
class Diagnostics:
    """Whether a fit converged, and the figures behind that.

    Attributes
    ----------
    converged
        Every parameter has 1,000 effective draws and R-hat at most 1.01, divergences are absent or dealt
        with, and an independent importance sample found nothing that the draws lack.
    sampler
        The one that made the draws: ``nuts`` or ``direct``; or ``pymc``, from `from_pymc`.
    min_ess
        The fewest effective draws of any parameter, in the bulk or the tails.
    jumps
        Metropolis steps made from each draw, to cross between modes or to mend divergences.
    problems
        What fell short, in words.
    """

    converged: bool
    sampler: str
    min_ess: float
    max_r_hat: float
    divergences: int
    draws: int
    jumps: int
    pareto_k: float
    problems: tuple[str, ...]


def mixing(draws: Mapping[str, np.ndarray]) -> dict[str, tuple[float, float]]:
    """Return the effective draws and R-hat of each (chain, draw) array."""
    found = {}
    for name, values in draws.items():
        # What overflows is still the largest.
        finite = np.clip(values, -_LARGEST, _LARGEST)
        if finite.min() == finite.max():
            found[name] = (float(values.size), 1.0)
            continue
        bulk = array_stats().ess(finite, method="bulk")
        tail = array_stats().ess(finite, method="tail", prob=(0.05, 0.95))
        found[name] = (float(np.fmin(bulk, tail)), float(array_stats().rhat(finite)))
    return found


def pareto_k(log_weights: np.ndarray) -> float:
    """Return the shape of the importance weights' upper tail. Above 0.7, their averages are unreliable.

    It is Zhang and Stephens's estimate, drawn a little towards 0.5, as in ArviZ; but importing ArviZ would take
    longer than a direct fit does.
    """
    count = math.ceil(min(len(log_weights) / 5, 3 * math.sqrt(len(log_weights))))
    largest = np.exp(np.maximum(np.sort(log_weights)[-count - 1 :] - log_weights.max(), -700.0))
    excess, trials = largest[1:] - largest[0], 30 + int(math.sqrt(count))
    with np.errstate(all="ignore"):
        spread = 1 - np.sqrt(trials / (np.arange(trials) + 0.5))
        slopes = 1 / excess[-1] + spread / (3 * excess[int(count / 4 + 0.5) - 1])
        shapes = np.log1p(-slopes[:, None] * excess).mean(axis=1)
        profile = count * (np.log(-slopes / shapes) - shapes - 1)
        shape = np.log1p(-np.average(slopes, weights=np.exp(profile - profile.max())) * excess).mean()
    return float(np.nan_to_num((count * shape + 5) / (count + 10), nan=np.inf, posinf=np.inf))


def mean_is_stable(values: np.ndarray) -> bool:
    """Tell whether another run would give a like mean: not if the top 1% of draws carry a fifth of the total."""
    return bool(means_are_stable(np.sort(np.abs(values), axis=None)))


def means_are_stable(sizes: np.ndarray) -> np.ndarray:
    """Tell for each row what `mean_is_stable` does, given its absolute values in rising order."""
    with np.errstate(invalid="ignore"):
        shares = sizes / sizes[..., -1:]
    of_top = shares[..., -max(sizes.shape[-1] // 100, 1) :].sum(axis=-1)
    return np.asarray((sizes[..., -1] == 0) | (of_top < 0.2 * shares.sum(axis=-1)))
