"""The processes of wear: how each draws an increment, and when it first passes a level.

Time is on the clock of wear, which the curve and stress set. All arguments are arrays that broadcast, and `pair` is
the process's two parameters.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import special

Pair = Sequence[np.ndarray]


class WearLaw(ABC):
    """One process of wear.

    Attributes
    ----------
    names, degrees
        The two parameters, and the power of the clock that each multiplies.
    multiplied
        Which of the two a unit's own multiplier acts on.
    has_long_lives
        Whether the time to a level can have a long upper tail.
    """

    names: tuple[str, str]
    degrees: tuple[float, float]
    multiplied: int
    has_long_lives: bool

    @abstractmethod
    def usual(self, length: float, size: float) -> tuple[float, float]:
        """Return the pair at which an increment of this length has about this size, and as much spread."""

    @abstractmethod
    def increments(self, pair: Pair, exposure: np.ndarray, rng: np.random.Generator) -> np.ndarray: ...

    @abstractmethod
    def passed(self, pair: Pair, exposure: np.ndarray, room: np.ndarray) -> np.ndarray:
        """Return the probability that wear has at some time grown by `room`."""

    @abstractmethod
    def passage_range(self, pair: Pair, room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the exposures between which wear all but surely first grows by `room`."""


def cumulative_shape_range(room: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Return the shapes between which a standard gamma process all but surely passes `room`."""
    return np.maximum(room - 8 * np.sqrt(room), 0), room + 8 * np.sqrt(room) + 12


class GammaWear(WearLaw):
    names, degrees, multiplied, has_long_lives = ("wear_shape", "wear_rate"), (1.0, 0.0), 1, False

    def usual(self, length: float, size: float) -> tuple[float, float]:
        return 1 / length, 1 / size

    def increments(self, pair: Pair, exposure: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        shape, rate = np.broadcast_arrays(pair[0] * exposure, pair[1])
        return np.asarray(rng.standard_gamma(shape) / rate)

    def passed(self, pair: Pair, exposure: np.ndarray, room: np.ndarray) -> np.ndarray:
        return np.asarray(special.gammaincc(pair[0] * exposure, pair[1] * room))

    def passage_range(self, pair: Pair, room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = cumulative_shape_range(pair[1] * room)
        return low / pair[0], high / pair[0]


class WienerWear(WearLaw):
    names, degrees, multiplied, has_long_lives = ("wear_speed", "wear_sd"), (1.0, 0.5), 0, True

    def usual(self, length: float, size: float) -> tuple[float, float]:
        return size / length, size / math.sqrt(length)

    def increments(self, pair: Pair, exposure: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.normal(pair[0] * exposure, pair[1] * np.sqrt(exposure)))

    def passed(self, pair: Pair, exposure: np.ndarray, room: np.ndarray) -> np.ndarray:
        """Return the inverse Gaussian chance of having passed.

        Its second term is written so that no factor overflows.
        """
        mean, spread = pair[0] * exposure, pair[1] * np.sqrt(2 * exposure)
        with np.errstate(divide="ignore"):
            short, mirrored = (room - mean) / spread, (room + mean) / spread
        return np.asarray(special.erfc(short) + np.exp(-(short**2)) * special.erfcx(mirrored)) / 2

    def passage_range(self, pair: Pair, room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        reach = np.exp(np.arccosh(1 + 25 * pair[1] ** 2 / (room * pair[0])))
        return room / pair[0] / reach, room / pair[0] * reach


LAWS = {"gamma": GammaWear(), "wiener": WienerWear()}
# The parameters whose unit, and so whose meaning, depends on the power of a power curve.
BENT_BY_A_POWER = {name for law in LAWS.values() for name, degree in zip(law.names, law.degrees, strict=True) if degree}
