"""Adaptive importance sampling: it gives the evidence, finds the modes, and checks that chains missed none."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesrel._errors import InputError
from bayesrel.inference.samplers._diagnostics import pareto_k
from bayesrel.inference.samplers._mixture import Mixture, fit_mixture, log_sum
from bayesrel.inference.search._peaks import covariance_at, peaks, posterior_peaks, spread_starts
from bayesrel.processes._posterior import Evaluation, Posterior

HIGHEST_PARETO_K = 0.7
_LEAST_EFFICIENCY = 0.02
_BATCH, _FINAL = 1500, 5000
_ROUNDS = 10
_PATCHES, _FEW_PARAMETERS = 3, 8
_HEAVY, _TOLERATED_HEAVY = 8.0, 0.004
_GOOD_EFFICIENCY = 0.6
_CHEAP_WORK = 3000  # intervals an evaluation; costlier posteriors are smoother, and get fewer points
CHEAP_AMONG_MANY = 30
_ROUGH_STARTS, _ROUGH_BATCH, _ROUGH_EFFICIENCY, _ROUGH_ROUNDS = 2, 400, 0.25, 3
_LEAST_ROUGH = 20  # effective draws
_WIDE = 1.5  # in units of the prior's spread


@dataclass(frozen=True)
class Proposal:
    """A fitted mixture, with a share of draws from the prior so that no expert's region goes unvisited."""

    posterior: Posterior
    mixture: Mixture
    prior_share: float

    def draw(self, count: int, rng: np.random.Generator) -> "WeightedSample":
        from_prior = rng.random(count) < self.prior_share
        points = self.mixture.draw(count, rng)
        if from_prior.any():
            points[from_prior] = self.posterior.prior_coordinates(int(from_prior.sum()), rng, even=True)
        return self.weigh(points)

    def weigh(self, points: np.ndarray) -> "WeightedSample":
        usable = (np.abs(points) < 1e100).all(axis=1)
        points = np.where(usable[:, None], points, 0.0)
        found = self.posterior.evaluate(points)
        proposed = math.log1p(-self.prior_share) + self.mixture.log_density(points)
        with np.errstate(invalid="ignore"):
            if self.prior_share:
                prior = found.log_prior + found.log_jacobian + self.posterior.prior.log_evenness(found.shares)
                proposed = np.logaddexp(proposed, math.log(self.prior_share) + prior)
            log_weights = np.where(usable & (found.total > -np.inf), found.total - proposed, -np.inf)
        return WeightedSample(self, points, found, log_weights)


@dataclass(frozen=True)
class WeightedSample:
    proposal: Proposal
    points: np.ndarray
    found: Evaluation
    log_weights: np.ndarray

    @cached_property
    def weights(self) -> np.ndarray:
        """The weights, summing to one."""
        return _normalised(self.log_weights)

    @property
    def effective(self) -> float:
        return float(1 / (self.weights**2).sum())

    @property
    def heavy_share(self) -> float:
        """The probability that lies on points of many times the mean weight."""
        return float(self.weights[self.weights * len(self.points) > _HEAVY].sum())

    @property
    def log_evidence(self) -> float:
        return float(log_sum(self.log_weights)) - math.log(len(self.points))

    @property
    def log_evidence_se(self) -> float:
        return math.sqrt(max(1 / self.effective - 1 / len(self.points), 0.0))

    @cached_property
    def pareto_k(self) -> float:
        return pareto_k(self.log_weights)

    @property
    def sound(self) -> bool:
        """Whether the weights can be trusted. A heavy tail is harmless while no point carries much weight."""
        light = self.pareto_k <= HIGHEST_PARETO_K or self.weights.max() < 0.005
        return light and self.effective >= _LEAST_EFFICIENCY * len(self.points)

    def extended(self, count: int, rng: np.random.Generator) -> "WeightedSample":
        more = self.proposal.draw(count, rng)
        points, log_weights = np.vstack([self.points, more.points]), np.append(self.log_weights, more.log_weights)
        return WeightedSample(self.proposal, points, self.found.joined(more.found), log_weights)


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(log_weights - log_sum(log_weights)))


def _flattened(log_weights: np.ndarray, least_effective: float) -> np.ndarray:
    """Return weights raised to a power low enough to leave something to fit."""
    for power in 0.7 ** np.arange(60):
        weights = _normalised(power * log_weights)
        if 1 / (weights**2).sum() >= least_effective:
            break
    return weights


def explore(
    posterior: Posterior, rng: np.random.Generator, known: np.ndarray | None = None, thrifty: bool = False
) -> WeightedSample:
    """Search from the prior for every mode, fit a proposal to them all, and draw from it.

    `known` are draws from elsewhere that the proposal should cover too. Be `thrifty` with one fit of many.
    """
    size = len(posterior.names)
    cheap = CHEAP_AMONG_MANY if thrifty else _CHEAP_WORK
    effort = float(np.clip(cheap / posterior.work, 0.2, 1.0)) * min(max(1.0, size / 5), 4.0)
    batch, prior_share = int(_BATCH * effort), 0.0 if posterior.prior.improper else 0.04
    wide = Mixture.of(np.ones(1), np.zeros((1, size)), _WIDE**2 * np.eye(size)[None])
    components = min(3 + sum(len(group.components) for group in posterior.prior.groups), 12)
    if (scouting := posterior.scouting_space) is None:
        sample = Proposal(posterior, wide, 10 * prior_share).draw(batch, rng)
        anchors = _around_peaks(posterior, spread_starts(sample.points, sample.found.total, components))
    else:
        points = np.vstack([wide.draw(batch, rng), posterior.prior_coordinates(batch, rng, even=True)])
        points[:, -1] *= posterior.ridge_quantity is None
        starts = spread_starts(points, posterior.evaluate(points, space=scouting).total, components)
        scouted = [peak.point for peak in peaks(scouting, starts, tolerance=1e-4)]
        anchors = _around_peaks(posterior, np.reshape(scouted, (-1, size)))
        # Draws from far and wide would cost more than all the rest, so the safeguard stays nearer.
        wide, prior_share = replace(anchors, roots=3 * anchors.roots), 0.0
    if known is None:
        known = posterior.hints(rng)
    if known is not None:
        anchors = Mixture.blend([(0.3, anchors), (0.7, fit_mixture(known, np.ones(len(known)), components, rng))])
    proposal = Proposal(posterior, Mixture.blend([(0.75, anchors), (0.25, wide)]), 4 * prior_share)

    def refitted(sample: WeightedSample, power: float) -> Mixture:
        weights = _flattened(power * sample.log_weights, min(20 * size + 40, batch / 4))
        return fit_mixture(sample.points, weights, components, rng)

    def around(fitted: Mixture) -> Proposal:
        return Proposal(posterior, Mixture.blend([(0.88, fitted), (0.07, anchors), (0.05, wide)]), prior_share)

    efficiency = 0.0
    for _ in range(_ROUNDS):
        sample = proposal.draw(batch, rng)
        before, efficiency, fitted = efficiency, sample.effective / batch, refitted(sample, 1.0)
        proposal = around(fitted)
        if efficiency > _GOOD_EFFICIENCY or 0.2 < efficiency < 1.15 * before:
            break
    sample = proposal.draw(int(_FINAL * effort), rng)
    for _ in range(_PATCHES if size <= _FEW_PARAMETERS and not (thrifty and sample.sound) else 0):
        if sample.heavy_share < _TOLERATED_HEAVY:
            break
        # Squared weights pick out the corners that the proposal covers too thinly.
        fitted = Mixture.blend([(0.7, fitted), (0.3, refitted(sample, 2.0))])
        sample = around(fitted).draw(len(sample.points), rng)
    return sample


def explore_roughly(posterior: Posterior, rng: np.random.Generator) -> WeightedSample:
    """Draw a few hundred points about the highest peaks; or search as `explore` does, if those are a poor guide."""
    size = len(posterior.names)
    if posterior.scouting_space is None and not (
        posterior.prior.is_mixture or (posterior.prior_set.doubt and posterior.prior_set.borrowed)
    ):
        wide = Mixture.of(np.ones(1), np.zeros((1, size)), _WIDE**2 * np.eye(size)[None])
        points = wide.draw(_ROUGH_BATCH // 8, rng) / 2
        starts = spread_starts(points, posterior.evaluate(points).total, min(_ROUGH_STARTS, size))
        if len(starts):
            mixture = anchors = _around_peaks(posterior, starts, tolerance=1e-2)
            for _ in range(_ROUGH_ROUNDS):
                sample = Proposal(posterior, Mixture.blend([(0.9, mixture), (0.1, wide)]), 0.0).draw(_ROUGH_BATCH, rng)
                if sample.effective > _ROUGH_EFFICIENCY * _ROUGH_BATCH:
                    return sample
                fitted = fit_mixture(sample.points, _flattened(sample.log_weights, _ROUGH_BATCH / 8), 2, rng)
                mixture = Mixture.blend([(0.85, fitted), (0.15, anchors)])
            if sample.effective > _LEAST_ROUGH:
                return sample
    return explore(posterior, rng, thrifty=True)


def _around_peaks(posterior: Posterior, starts: np.ndarray, tolerance: float = 1e-4) -> Mixture:
    """Return Laplace's approximation at each peak that could matter."""
    density = posterior.density()
    found = posterior_peaks(posterior, starts, tolerance)
    if not found:
        raise InputError(
            "The record is impossible, or too unlikely to compute, at all values that the priors allow. "
            "Check that priors and held values use the record's time unit."
        )
    scales = np.array([covariance_at(density, peak.point) for peak in found])
    masses = _normalised(np.array([peak.height for peak in found]) + np.linalg.slogdet(scales)[1] / 2)
    kept = masses > 1e-7
    # A square root, since the approximation may undervalue a mode many times over.
    return Mixture.of(np.sqrt(masses[kept]), np.array([peak.point for peak in found])[kept], scales[kept])
