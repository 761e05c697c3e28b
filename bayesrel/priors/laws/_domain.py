"""The range of a quantity, and its map onto the whole line."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

Range = tuple[float, float]


@dataclass(frozen=True)
class Domain:
    """The values that a quantity can take."""

    low: float = 0.0
    high: float = math.inf
    usual_low: float | None = None  # below this only where a prior asks for it
    is_rate: bool = False

    def around(self, lowest: float) -> Range:
        """Return the range meant by an opinion that reaches down to `lowest`."""
        usual = self.low if self.usual_low is None or lowest < self.usual_low else self.usual_low
        return usual, self.high

    def family_for(self, lowest: float, highest: float) -> str:
        low, high = self.around(lowest)
        if low == -math.inf:
            return "normal"
        return "beta" if high < math.inf or (self.is_rate and highest < 1) else "gamma"

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"above {self.low:g}"
        return f"at most {self.high:g}" if self.low == -math.inf else f"between {self.low:g} and {self.high:g}"


def unconstrained(value: ArrayLike, low: float, high: float) -> np.ndarray:
    """Map an interval onto the whole line: by logit, by log, or as it is."""
    value = np.asarray(value, dtype=float)
    if low == -math.inf and high == math.inf:
        return value
    with np.errstate(divide="ignore", invalid="ignore"):
        above = np.log(value - low) if low > -math.inf else 0.0
        below = np.log(high - value) if high < math.inf else 0.0
    return np.asarray(above - below)


def constrained(position: np.ndarray, low: float, high: float) -> np.ndarray:
    if high == math.inf:
        return position if low == -math.inf else low + np.exp(position)
    return high - np.exp(-position) if low == -math.inf else low + (high - low) * special.expit(position)
