"""Sampling until the draws can be trusted, or the budget is spent."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayesrel._progress import progress
from bayesrel.inference._diagnostics import HIGHEST_R_HAT, LEAST_ESS, Diagnostics, mixing
from bayesrel.inference._importance import WeightedSample, explore
from bayesrel.inference._jumps import disagrees, jump
from bayesrel.inference._mixture import resample
from bayesrel.models._posterior import Posterior

_DRAWS = 1000
# Tuning steps, draws as a multiple of the first attempt's, and the acceptance rate to aim for.
_BUDGET = ((200, 1, 0.8), (400, 1, 0.95), (800, 3, 0.97), (1000, 6, 0.99))
_STARTS = 64
_DIRECT_DRAWS = 4000


@dataclass(frozen=True)
class Draws:
    """Points as (chain, draw, coordinate), with what is known of their quality."""

    points: np.ndarray
    mixing: Mapping[str, tuple[float, float]]
    diagnostics: Diagnostics
    importance: WeightedSample
    statistics: Mapping[str, np.ndarray] = field(default_factory=dict)


def _mixing_of(posterior: Posterior, points: np.ndarray) -> dict[str, tuple[float, float]]:
    theta = posterior.evaluate(points.reshape(-1, points.shape[-1]), prior=0, likelihood=0).theta
    return mixing(
        {name: values.reshape(points.shape[:2]) for name, values in posterior.values(theta).items()}
    )


def _judge(
    posterior: Posterior,
    points: np.ndarray,
    importance: WeightedSample,
    divergences: int,
    jumps: int,
    renewed: bool,
) -> Draws:
    found = _mixing_of(posterior, points)
    least, highest = (
        np.min([ess for ess, _ in found.values()]),
        np.max([r_hat for _, r_hat in found.values()]),
    )
    flat = points.reshape(-1, points.shape[-1])
    failed = {
        f"only {least:.0f} effective draws, of {LEAST_ESS} needed": not least >= LEAST_ESS,
        f"R-hat is {highest:.3f}, above {HIGHEST_R_HAT}": not highest <= HIGHEST_R_HAT,
        f"{divergences} divergences": divergences > 0 and not renewed,
        "an importance sample finds probability where the chains did not go": (
            not renewed and least >= LEAST_ESS and importance.sound and disagrees(flat, least, importance)
        ),
        "the draws may not be shared rightly among the experts": (
            posterior.prior.is_mixture and not renewed and not importance.sound
        ),
    }
    problems = tuple(problem for problem, present in failed.items() if present)
    figures = float(least), float(highest), divergences, len(flat), jumps, importance.pareto_k
    return Draws(points, found, Diagnostics(not problems, *figures, problems), importance)


def sample_nuts(posterior: Posterior, rng: np.random.Generator, draws: int | None = None) -> Draws:
    """Run NUTS, more carefully each time that it falls short. `draws`, if given, fixes the length of each chain."""
    from bayesrel.inference._nuts import Attempt, run_nuts

    with progress("Searching for modes (a first run also compiles)"):
        importance = explore(posterior, rng)
    budget = _BUDGET if draws is None else _BUDGET[:2]
    for tune, multiple, target_accept in budget:
        starts = importance.points[resample(np.sqrt(importance.weights), _STARTS, rng)]
        attempt = Attempt(tune, multiple * (draws or _DRAWS), target_accept)
        points, statistics = run_nuts(posterior, starts, attempt, int(rng.integers(2**31)))
        divergences = int(statistics["diverging"].sum())
        flat = points.reshape(-1, points.shape[-1])
        if not importance.sound:
            importance = explore(posterior, rng, known=flat)
        result = _judge(posterior, points, importance, divergences, 0, False)
        if importance.sound and (posterior.prior.is_mixture or not result.diagnostics.converged):
            with progress("Moving draws between modes"):
                moved, jumps, renewed = jump(flat, importance, rng)
            result = _judge(posterior, moved.reshape(points.shape), importance, divergences, jumps, renewed)
        if result.diagnostics.converged:
            break
    return replace(result, statistics=statistics)


def sample_by_importance(posterior: Posterior, rng: np.random.Generator) -> Draws:
    """Resample an importance sample, which is much quicker than NUTS. Falls back on NUTS if it is unsound."""
    importance = explore(posterior, rng)
    if importance.sound and (shortfall := 2 * LEAST_ESS / importance.effective) > 1:
        importance = importance.extended(int(len(importance.points) * (shortfall - 1)), rng)
    effective = 1 / (1 / importance.effective + 1 / _DIRECT_DRAWS)
    if not importance.sound or effective < LEAST_ESS:
        return sample_nuts(posterior, rng)
    points = importance.points[resample(importance.weights, _DIRECT_DRAWS, rng)][None]
    diagnostics = Diagnostics(True, effective, np.nan, 0, _DIRECT_DRAWS, 0, importance.pareto_k, ())
    return Draws(points, dict.fromkeys(posterior.reported, (effective, np.nan)), diagnostics, importance)
