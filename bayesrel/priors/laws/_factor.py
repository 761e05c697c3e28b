"""What a model needs of a prior, and the one form in which every log density is written."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class Factor(NamedTuple):
    """A term of a log density that lives on [lowest, highest]. From `start` up to `end` it is

    constant + low_power log(x - low) + high_power log(high - x) - rate x - inverse_rate / x
    - precision (x - mean)² / 2 - log_precision (log(x - low) - log_mean)² / 2 + score_power (log z' - z² / 2)

    and elsewhere it is zero. The normal score z is `score + linear u + quadratic u² + quartic u⁴`, where u is
    `unconstrained(x, low, high) - origin`.
    """

    lowest: float
    highest: float
    start: float = -math.inf
    end: float = math.inf
    constant: float = 0.0
    low: float = 0.0
    low_power: float = 0.0
    high: float = 0.0
    high_power: float = 0.0
    rate: float = 0.0
    inverse_rate: float = 0.0
    mean: float = 0.0
    precision: float = 0.0
    log_mean: float = 0.0
    log_precision: float = 0.0
    score_power: float = 0.0
    origin: float = 0.0
    score: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0
    quartic: float = 0.0

    def power(self, exponent: float) -> "Factor":
        """Return the term of the density raised to a power."""
        return self._replace(**{name: exponent * getattr(self, name) for name in _MULTIPLIERS})


_MULTIPLIERS = (
    *("constant", "low_power", "high_power", "rate", "inverse_rate"),
    *("precision", "log_precision", "score_power"),
)


class Law(Protocol):
    """What a model needs of one quantity's prior."""

    @property
    def support(self) -> tuple[float, float]: ...
    @property
    def proper(self) -> bool: ...
    def factors(self) -> tuple[Factor, ...]: ...
    def cdf(self, value: ArrayLike) -> np.ndarray: ...
    def quantile(self, probability: ArrayLike) -> np.ndarray: ...
