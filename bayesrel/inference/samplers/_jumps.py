"""Holding chains to an importance sample, and moving their draws between modes.

NUTS does not cross the gap between two modes, so its chains can agree and still be wrong. An independence
Metropolis step leaves the posterior as it is and does cross; enough of them forget where the chains were.
"""

import numpy as np

from bayesrel.inference.samplers._importance import WeightedSample

_LEVELS = np.array([0.005, 0.025, 0.1, 0.3, 0.5, 0.7, 0.9, 0.975, 0.995])
_STANDARD_ERRORS = 4.0
_MOST_JUMPS = 40
_LEFT_BEHIND = 0.004


def disagrees(points: np.ndarray, effective: float, sample: WeightedSample) -> bool:
    """Tell whether draws put some quantile of some coordinate where the importance sample does not."""
    below = sample.points[:, None, :] <= np.quantile(points, _LEVELS, axis=0)
    found = np.einsum("n,nlc->lc", sample.weights, below)
    levels = _LEVELS[:, None]
    variance = levels * (1 - levels) / effective + np.einsum("n,nlc->lc", sample.weights**2, (below - found) ** 2)
    return bool((np.abs(found - levels) > _STANDARD_ERRORS * np.sqrt(variance)).any())


def _chance_of_staying(log_weights: np.ndarray, sample: WeightedSample) -> np.ndarray:
    """Return the probability that one proposal is refused, for states of these weights."""
    offered = np.sort(sample.log_weights)
    lighter = np.searchsorted(offered, log_weights)
    sums = np.concatenate([[-np.inf], np.logaddexp.accumulate(offered)])
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(lighter - np.exp(sums[lighter] - log_weights)) / len(offered)


def jump(points: np.ndarray, sample: WeightedSample, rng: np.random.Generator) -> tuple[np.ndarray, int, bool]:
    """Move each draw by Metropolis steps. Also return how many, and whether that was enough to forget the start."""
    points, log_weights = points.copy(), sample.proposal.weigh(points).log_weights
    stay_drawn, stay_posterior = (_chance_of_staying(w, sample) for w in (log_weights, sample.log_weights))
    for steps in range(1, _MOST_JUMPS + 1):
        offer = sample.proposal.draw(len(points), rng)
        accepted = offer.log_weights > log_weights - rng.standard_exponential(len(points))
        points[accepted], log_weights[accepted] = offer.points[accepted], offer.log_weights[accepted]
        if max((stay_drawn**steps).mean(), sample.weights @ stay_posterior**steps) < _LEFT_BEHIND:
            return points, steps, True
    return points, _MOST_JUMPS, False
