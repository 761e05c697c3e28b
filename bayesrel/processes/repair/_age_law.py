"""The transient and long-run laws of Weibull ARA-infinity."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from bayesrel._errors import InputError, finite_number, positive_number, whole_number
from bayesrel._jit._compile import kernel, step

_POINTS = 1500
_LEAST_DECAY = 1e-6
_MOST_LOST = 1e-5  # of the probability


@step
def _log_transform(point: complex, decay: float, terms: float) -> complex:
    """Return the log of Π 1/(1 + q^j point) over j < terms, where q = e^-decay."""
    total, ratio = 0j, math.exp(-decay)
    while terms > 0 and abs(point) > 0.4:
        total -= np.log(1 + point)
        point, terms = point * ratio, terms - 1
    # The remaining factors are near 1, and their logs sum as a power series.
    power = 1 + 0j
    for order in range(1, 45 if terms > 0 else 0):
        power *= -point
        total += power / order * math.expm1(-decay * order * terms) / math.expm1(-decay * order)
    return total


@step
def _tilted_mean(point: float, decay: float, terms: float) -> float:
    nudge = 1e-20 * (1 + point)
    return -_log_transform(complex(point, nudge), decay, terms).imag / nudge


@kernel
def _densities(values: np.ndarray, decay: float, terms: float) -> np.ndarray:
    """Return the density of Y = Σ q^j E_j, by inverting its transform along a hyperbola through the saddle point.

    On that path the integrand hardly oscillates, so nothing cancels as it does in the textbook series.
    """
    densities, log_gap = np.empty(len(values)), 0.0
    for index in range(len(values)):
        value, width = values[index], 1.0
        for _ in range(200):
            saddle, nudge = math.expm1(log_gap), 1e-5 * math.exp(log_gap)
            mean = _tilted_mean(saddle, decay, terms)
            width = math.sqrt(nudge / (mean - _tilted_mean(saddle + nudge, decay, terms)))
            if abs(mean - value) * width < 0.05:
                break
            log_gap += min(max(math.log(mean / value) * mean * width**2 / (1 + saddle), -1.0), 3.0)
        total = 0.0
        for node in range(70):
            angle = 0.08 * (node + 0.5)
            point = saddle + width * complex((1 - math.cosh(angle)) / 2, math.sinh(angle))
            tangent = width * complex(-math.sinh(angle) / 2, math.cosh(angle))
            term = np.exp(point * value + _log_transform(point, decay, terms)) * tangent
            total += term.imag
            if abs(term) < 1e-17 * abs(total):
                break
        densities[index] = total * 0.08 / math.pi
    return densities


@dataclass(frozen=True)
class AgeLaw:
    """The law of the virtual age just after a repair, and of the gap that follows it, under Weibull ``ara-inf``.

    After ``n`` repairs the age is ``(1 - rho) scale Y^(1/shape)``, where ``Y = Σ q^j E_j`` over ``j < n``,
    ``q = (1 - rho)^shape``, and the ``E_j`` are standard exponentials.

    Parameters
    ----------
    shape, rho, scale
        The model's parameters, with `rho` above 0 and at most 1.
    repairs
        How many repairs there have been. By default, the long run.

    Examples
    --------
    >>> round(AgeLaw(shape=1.24, rho=0.03).mean_gap, 7)
    0.4271166
    """

    shape: float
    rho: float
    scale: float = 1.0
    repairs: int | None = None

    def __post_init__(self) -> None:
        positive_number("shape", self.shape)
        positive_number("scale", self.scale)
        if self.repairs is not None:
            whole_number("repairs", self.repairs, 0)
        if not 0 < finite_number("rho", self.rho) <= 1 or self._decay < _LEAST_DECAY:
            raise InputError(f"rho is {self.rho:g}. Give a value from {_LEAST_DECAY / self.shape:g} to 1.")

    @property
    def _decay(self) -> float:
        return -self.shape * math.log1p(-self.rho) if self.rho < 1 else 1e3

    def _tabulate(self, terms: float) -> tuple[np.ndarray, np.ndarray]:
        """Return an even grid in log Y, and the density of log Y on it."""
        mean, variance = (math.expm1(-k * self._decay * terms) / math.expm1(-k * self._decay) for k in (1, 2))
        spread = math.sqrt(variance) / mean
        top = mean * (1 + 10 * spread) + 40 + 4 / self.shape
        logs = np.linspace(math.log(mean) - 9 * spread - 28 * spread**2, math.log(top), _POINTS)
        density = _densities(np.exp(logs), self._decay, terms) * np.exp(logs)
        # The inversion has a fixed budget, and nothing makes its result sum to one but being right.
        if not abs(np.trapezoid(density, logs) - 1) < _MOST_LOST:
            raise InputError(
                f"The law of the age cannot be computed accurately at shape {self.shape:g} and rho {self.rho:g}. "
                "Simulate it with bayesrel.simulate."
            )
        return logs, density

    def _mean_at_failure(self, table: tuple[np.ndarray, np.ndarray]) -> float:
        logs, density = table
        return self.scale * float(np.average(np.exp(logs / self.shape), weights=density))

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        return self._tabulate(math.inf if self.repairs is None else float(max(self.repairs, 1)))

    @property
    def _kept(self) -> float:
        return 0.0 if self.repairs == 0 else 1 - self.rho

    @property
    def mean_age(self) -> float:
        """The mean virtual age just after the repair."""
        return self._kept * self._mean_at_failure(self._table)

    @property
    def mean_gap(self) -> float:
        """The mean time from the repair to the next failure."""
        following = self._table if self.repairs is None else self._tabulate(self.repairs + 1.0)
        return self._mean_at_failure(following) - self.mean_age

    def age_survival(self, age: ArrayLike) -> np.ndarray:
        """Return the probability that the virtual age just after the repair exceeds `age`."""
        age, (logs, density) = np.asarray(age, dtype=float), self._table
        if self._kept == 0:
            return np.asarray(age < 0, dtype=float)
        above = CubicSpline(-logs[::-1], density[::-1]).antiderivative()
        with np.errstate(divide="ignore"):
            position = np.clip(self.shape * np.log(np.maximum(age, 0) / (self._kept * self.scale)), logs[0], logs[-1])
        return np.asarray(np.clip(above(-position) / above(-logs[0]), 0, 1))

    def gap_survival(self, gap: ArrayLike) -> np.ndarray:
        """Return the probability that the next failure is more than `gap` away."""
        logs, density = self._table
        ages = self._kept * np.exp(logs / self.shape)
        later = ages + np.maximum(np.asarray(gap, dtype=float), 0)[..., None] / self.scale
        return np.asarray(np.average(np.exp(ages**self.shape - later**self.shape), axis=-1, weights=density))
