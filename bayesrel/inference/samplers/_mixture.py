"""Mixtures of multivariate t laws, as proposals for importance sampling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_DEGREES = 5
_EM_STEPS = 8
_EM_POINTS = 800


def log_sum(values: np.ndarray) -> np.ndarray:
    """Return the log of the sum of exponentials down the first axis."""
    peak = np.nan_to_num(values.max(axis=0), neginf=0.0)
    with np.errstate(divide="ignore"):
        return np.asarray(peak + np.log(np.exp(values - peak).sum(axis=0)))


def resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw indices in proportion to the weights, systematically, and in random order."""
    edges = np.cumsum(weights)
    chosen = np.searchsorted(edges / edges[-1], (rng.random() + np.arange(count)) / count)
    return rng.permutation(chosen)


@dataclass(frozen=True)
class Mixture:
    weights: np.ndarray
    centres: np.ndarray
    roots: np.ndarray  # Cholesky factors of the scale matrices

    @classmethod
    def of(cls, weights: np.ndarray, centres: np.ndarray, scales: np.ndarray) -> "Mixture":
        return cls(weights / weights.sum(), centres, np.linalg.cholesky(scales))

    @classmethod
    def blend(cls, parts: Sequence[tuple[float, "Mixture"]]) -> "Mixture":
        weights = np.concatenate([share * part.weights for share, part in parts])
        centres, roots = (np.concatenate([getattr(part, name) for _, part in parts]) for name in ("centres", "roots"))
        return cls(weights / weights.sum(), centres, roots)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        chosen = rng.choice(len(self.weights), size=count, p=self.weights)
        steps = rng.standard_normal((count, self.centres.shape[1]))
        steps /= np.sqrt(rng.chisquare(_DEGREES, (count, 1)) / _DEGREES)
        points = self.centres[chosen]
        # By component, since a matrix for each point would fill the memory where parameters are many.
        for component, root in enumerate(self.roots):
            in_component = chosen == component
            points[in_component] += steps[in_component] @ root.T
        return np.asarray(points)

    def distances_to(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each component's squared distances to the points, and the log of its weight over its volume."""
        distances, columns = np.empty((len(self.weights), len(points))), np.ascontiguousarray(points.T)
        for component, (centre, whitening) in enumerate(zip(self.centres, np.linalg.inv(self.roots), strict=True)):
            whitened = whitening @ (columns - centre[:, None])
            distances[component] = np.einsum("in,in->n", whitened, whitened)
        heights = np.log(self.weights) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return distances, heights[:, None]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        size = self.centres.shape[1]
        power = (_DEGREES + size) / 2
        constant = math.lgamma(power) - math.lgamma(_DEGREES / 2) - size / 2 * math.log(_DEGREES * math.pi)
        distances, heights = self.distances_to(points)
        return constant + log_sum(heights - power * np.log1p(distances / _DEGREES))


def fit_mixture(points: np.ndarray, weights: np.ndarray, components: int, rng: np.random.Generator) -> Mixture:
    """Fit normal components to weighted points by EM. Given t tails, they then cover the points with room to spare."""
    chosen, repeats = np.unique(resample(weights, _EM_POINTS, rng), return_counts=True)
    points, weights = points[chosen], repeats / _EM_POINTS
    size, effective = points.shape[1], 1 / (weights**2).sum()
    overall = weights @ (points - weights @ points) ** 2 + 1e-12
    components = int(np.clip(effective // (8 * size + 8), 1, components))
    belonging = _seed_clusters(points / np.sqrt(overall), weights, components, rng)
    for _ in range(_EM_STEPS):
        shares = belonging * weights
        mass = shares.sum(axis=1)
        kept = (mass * effective >= size + 2) | (mass == mass.max())
        shares, mass = shares[kept] / mass[kept, None], mass[kept]
        centres = shares @ points
        offsets = points.T - centres[:, :, None]
        scales = (offsets * shares[:, None]) @ offsets.transpose(0, 2, 1)
        # Few points make a covariance too thin, so it is drawn towards its diagonal.
        padding = np.diagonal(scales, axis1=1, axis2=2) * (size / (mass * effective))[:, None] + 1e-8 * overall
        mixture = Mixture.of(mass, centres, scales + padding[:, None] * np.eye(size))
        distances, heights = mixture.distances_to(points)
        belonging = np.exp(heights - distances / 2 - log_sum(heights - distances / 2))
    return mixture


def _seed_clusters(points: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return which of `count` seeds each point is nearest to, the seeds being drawn far from one another."""
    distances, pull = list[np.ndarray](), weights
    while len(distances) < count and pull.sum() > 0:
        distances.append(((points - points[rng.choice(len(points), p=pull / pull.sum())]) ** 2).sum(axis=1))
        pull = weights * np.min(distances, axis=0)
    return np.asarray(np.argmin(distances, axis=0) == np.arange(len(distances))[:, None], dtype=float)
