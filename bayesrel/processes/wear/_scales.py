"""The scale on which wear has independent increments: the reading itself, or a power of it under Paris's law.

Arguments are arrays that broadcast against (row of theta, unit or increment). `kernels/_layout.py` has the same
formulas for the likelihood.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

_TINY = 1e-12


class PlainScale:
    """Wear is the change in the reading."""

    def straightened(self, start: np.ndarray, change: np.ndarray) -> np.ndarray:
        """Return the wear, on this scale, that changes a reading of `start` by `change`."""
        return change

    def change_from(self, start: np.ndarray, wear: np.ndarray) -> np.ndarray:
        """Return the change that this much wear makes in a reading of `start`."""
        return wear

    def slope(self, reading: np.ndarray) -> np.ndarray:
        """Return the wear that a small change in this reading stands for, for each unit of the change."""
        return np.ones(np.shape(reading))

    def take(self, columns: np.ndarray) -> Self:
        """Return the scale of some of the units."""
        return self


@dataclass(frozen=True)
class ParisScale(PlainScale):
    """Wear is the change in ``size^(1 - exponent)``, in such units that the slope is 1 at the `typical` reading.

    A size is a reading plus `shift`.
    """

    exponent: np.ndarray
    shift: np.ndarray
    typical: float

    def _size(self, reading: np.ndarray) -> np.ndarray:
        """Return the size behind a reading, which noise must not take below zero."""
        return np.asarray(np.maximum(reading + self.shift, _TINY * (self.typical + self.shift)))

    def slope(self, reading: np.ndarray) -> np.ndarray:
        return np.asarray((self._size(reading) / (self.typical + self.shift)) ** -self.exponent)

    def straightened(self, start: np.ndarray, change: np.ndarray) -> np.ndarray:
        size = self._size(start)
        growth = np.log1p(np.maximum(change / size, _TINY - 1))
        return np.asarray(size * self.slope(start) * growth * special.exprel((1 - self.exponent) * growth))

    def change_from(self, start: np.ndarray, wear: np.ndarray) -> np.ndarray:
        """Return the change. Above an exponent of 1, finite wear runs away: the size then grows `1 / _TINY` times."""
        size = self._size(start)
        share = wear / (size * self.slope(start))
        with np.errstate(divide="ignore", invalid="ignore"):
            growth = np.log1p(np.maximum((1 - self.exponent) * share, -1)) / (1 - self.exponent)
        return np.asarray(size * np.expm1(np.minimum(np.where(self.exponent == 1, share, growth), -np.log(_TINY))))

    def take(self, columns: np.ndarray) -> Self:
        return type(self)(self.exponent[:, columns], self.shift[:, columns], self.typical)
