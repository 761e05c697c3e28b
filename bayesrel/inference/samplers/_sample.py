"""Sampling until the draws can be trusted, or the budget is spent."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from bayesrel._progress import progress
from bayesrel._text import counted
from bayesrel.inference.samplers._diagnostics import CHAINS, HIGHEST_R_HAT, LEAST_ESS, Diagnostics, mixing
from bayesrel.inference.samplers._importance import CHEAP_AMONG_MANY, WeightedSample, explore, explore_roughly
from bayesrel.inference.samplers._jumps import disagrees, jump
from bayesrel.inference.samplers._mixture import resample
from bayesrel.processes._posterior import Evaluation, Posterior

_DRAWS, _ROUGH_DRAWS = 1000, 300
# Costly likelihoods begin with shorter chains. They must pass the same checks.
_COSTLY_WORK, _COSTLY_DRAWS = 700, 600
# Tuning steps, draws as a multiple of the first attempt's, and the acceptance rate to aim for.
_BUDGET = ((200, 1, 0.8), (400, 1, 0.95), (800, 3, 0.97), (1000, 6, 0.99))
# On a large record each evaluation is dear, so the direct sampler is the default, and stops once it has converged.
_LARGE_WORK, _LARGE_EFFECTIVE, _FEW_PARAMETERS = 40_000, 1350, 8
_STARTS, _MOST_ENLARGEMENTS = 64, 3
_SEARCHING = "Searching for modes"
_HEAVIEST_TO_DILUTE = 0.02  # one point's weight


class Care(Enum):
    """How hard the direct sampler tries. One fit of many is THRIFTY, and stops once it has converged.

    A ROUGH one takes a small sample as it comes, which is enough for a model that has hardly any weight.
    """

    FULL, THRIFTY, ROUGH = range(3)


@dataclass(frozen=True)
class Draws:
    """Points as (chain, draw, coordinate), with what is known of their quality."""

    points: np.ndarray
    evaluation: Evaluation
    values: dict[str, np.ndarray]  # of the reported quantities, chain after chain
    mixing: Mapping[str, tuple[float, float]]
    diagnostics: Diagnostics
    importance: WeightedSample | None  # a saved fit keeps none
    statistics: Mapping[str, np.ndarray] = field(default_factory=dict)
    care: Care = Care.FULL


def _too_few(effective: float) -> str:
    return f"only {effective:.0f} effective draws, of {LEAST_ESS} needed"


def _judge(
    posterior: Posterior, points: np.ndarray, importance: WeightedSample, divergences: int, jumps: int, renewed: bool
) -> Draws:
    """Diagnose some chains. They are `renewed` if jumps have made them forget where they were."""
    flat = points.reshape(-1, points.shape[-1])
    evaluation = posterior.evaluate(flat)
    values = posterior.values(evaluation.theta)
    found = mixing({name: each.reshape(points.shape[:2]) for name, each in values.items()})
    least, highest = np.min([ess for ess, _ in found.values()]), np.max([r_hat for _, r_hat in found.values()])
    failed = {
        _too_few(least): not least >= LEAST_ESS,
        f"R-hat is {highest:.3f}, above {HIGHEST_R_HAT}": not highest <= HIGHEST_R_HAT,
        counted(divergences, "divergence"): divergences > 0 and not renewed,
        "an importance sample finds probability where the chains did not go": (
            not renewed and least >= LEAST_ESS and importance.sound and disagrees(flat, least, importance)
        ),
        "the draws may not be shared rightly among the experts": (
            posterior.prior.is_mixture and not renewed and not importance.sound
        ),
    }
    problems = tuple(problem for problem, present in failed.items() if present)
    figures = float(least), float(highest), divergences, len(flat), jumps, importance.pareto_k
    return Draws(points, evaluation, values, found, Diagnostics(not problems, "nuts", *figures, problems), importance)


def _root(importance: WeightedSample) -> np.ndarray:
    """Return the Cholesky factor of the coordinates' covariance, if the sample can be trusted for it."""
    size = importance.points.shape[1]
    if not importance.sound:
        return np.eye(size)
    covariance = np.atleast_2d(np.cov(importance.points.T, aweights=importance.weights))
    return np.linalg.cholesky(covariance + 1e-9 * np.diag(np.diag(covariance)))


def sample_nuts(posterior: Posterior, rng: np.random.Generator, draws: int | None = None) -> Draws:
    """Run NUTS, more carefully each time that it falls short. `draws`, if given, fixes the length of each chain."""
    from bayesrel.inference.samplers._nuts import Attempt, run_nuts

    with progress(_SEARCHING):
        importance = explore(posterior, rng)
    budget, stuck = _BUDGET if draws is None else _BUDGET[:2], False
    cheap = posterior.gradient_work < _COSTLY_WORK
    length = draws or (_DRAWS if cheap else _COSTLY_DRAWS)
    for tune, multiple, target_accept in budget:
        starts = importance.points[resample(np.sqrt(importance.weights), _STARTS, rng)]
        attempt = Attempt(tune, multiple * length, target_accept)
        points, statistics = run_nuts(posterior, starts, _root(importance), attempt, int(rng.integers(2**31)))
        divergences = int(statistics["diverging"].sum())
        flat = points.reshape(-1, points.shape[-1])
        if stuck or not importance.sound:
            importance = explore(posterior, rng, known=flat)
        result = _judge(posterior, points, importance, divergences, 0, False)
        # Where they cost little, jumps are made anyway: they about treble the effective draws.
        if importance.sound and (cheap or posterior.prior.is_mixture or not result.diagnostics.converged):
            with progress("Moving draws between modes"):
                moved, jumps, renewed = jump(flat, importance, rng)
            result = _judge(posterior, moved.reshape(points.shape), importance, divergences, jumps, renewed)
            stuck = not renewed
        if result.diagnostics.converged:
            break
    return replace(result, statistics=statistics)


def _enlarged(importance: WeightedSample, needed: float, rng: np.random.Generator, thrifty: bool) -> WeightedSample:
    """Draw until a sample is worth so many points. A `thrifty` search that proves unsound is made again in full."""
    may_search_again = thrifty
    for _ in range(_MOST_ENLARGEMENTS + thrifty):
        if importance.sound and (shortfall := needed / importance.effective - 1) > 0:
            importance = importance.extended(int(len(importance.points) * (shortfall + 0.03)), rng)
        elif may_search_again and not importance.sound:
            importance, may_search_again = explore(importance.proposal.posterior, rng), False
        elif thrifty and not importance.sound and importance.weights.max() < _HEAVIEST_TO_DILUTE:
            # A tail that is only a little heavy is harmless in a larger sample, which is far quicker than NUTS.
            importance = importance.extended(len(importance.points), rng)
    return importance


def sample_direct(
    posterior: Posterior, rng: np.random.Generator, draws: int | None = None, care: Care = Care.FULL
) -> Draws:
    """Resample an importance sample, for as many effective draws as the chains would have in all.

    If its weights cannot be trusted, NUTS takes over.
    """
    wanted, thrifty = _ROUGH_DRAWS if care is Care.ROUGH else CHAINS * (draws or _DRAWS), care is not Care.FULL
    # Resampling halves the worth of a sample, so twice as much is needed.
    is_dear = posterior.gradient_work >= _LARGE_WORK or (thrifty and posterior.work > CHEAP_AMONG_MANY)
    needed = _LARGE_EFFECTIVE if draws is None and is_dear else 2 * wanted
    with progress(_SEARCHING):
        importance = explore_roughly(posterior, rng) if care is Care.ROUGH else explore(posterior, rng, thrifty=thrifty)
        if care is not Care.ROUGH:
            importance = _enlarged(importance, needed, rng, thrifty)
    if not importance.sound and care is not Care.ROUGH:
        return sample_nuts(posterior, rng, draws)
    effective = 1 / (1 / importance.effective + 1 / (2 * wanted))
    chosen = resample(importance.weights, 2 * wanted, rng)
    evaluation = importance.found.take(chosen)
    problems = () if effective >= LEAST_ESS and importance.sound else (_too_few(effective),)
    diagnostics = Diagnostics(
        not problems, "direct", effective, np.nan, 0, 2 * wanted, 0, importance.pareto_k, problems
    )
    values, found = posterior.values(evaluation.theta), dict.fromkeys(posterior.reported, (effective, np.nan))
    return Draws(importance.points[chosen][None], evaluation, values, found, diagnostics, importance, care=care)


def usual_sampler(posterior: Posterior) -> str:
    return "direct" if posterior.gradient_work >= _LARGE_WORK and len(posterior.names) <= _FEW_PARAMETERS else "nuts"


SAMPLERS = {"nuts": sample_nuts, "direct": sample_direct}
