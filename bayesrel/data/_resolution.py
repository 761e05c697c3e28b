"""The numbers that were typed, recovered from what floating point made of them."""

import numpy as np

_MOST_DIGITS = 12
_TYPED_DIGITS = 7  # nobody's arithmetic leaves noise this early, not even float32's
_DOUBLE_NOISE = 1e-9  # of the largest value; a meter less its offset loses several of a double's 16 digits
_LOST_BITS = 4  # how many of its lowest bit a value may be off
_NEAR_GRID = 0.02  # of a step
_SAME_VALUE = 1e-12
# Whole minutes, hours, days or months, written in a larger unit.
_PARTS_OF_A_UNIT = (7, 12, 24, 60, 168, 365, 365.25, 1440, 3600, 8760, 86_400)
_SAMPLE = 100


def as_typed(values: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the values without floating-point noise, and their resolution: the last digit that they use, at most 1.

    >>> as_typed(np.array([62.7, 12062.7 - 12000, np.float32(18.3)]))
    (array([62.7, 62.7, 18.3]), 0.1)
    """
    largest = float(np.abs(values).max()) or 1.0
    finest = _MOST_DIGITS - int(np.ceil(np.log10(largest)))
    noise = _possible_noise(values, largest)
    for steps in (*10.0 ** np.arange(np.clip(finest, 1, 300)), *_PARTS_OF_A_UNIT):
        on_grid = (_lie_on_grid(values[part], noise[part], steps) for part in (slice(_SAMPLE), slice(None)))
        if (steps * largest >= 0.5 or not values.any()) and all(on_grid):
            return np.round(values * steps) / steps + 0.0, float(1 / steps)
    return _with_equal_neighbours(values), 10.0**-finest


def _lie_on_grid(values: np.ndarray, noise: np.ndarray, steps: float) -> bool:
    return bool((np.abs(values - np.round(values * steps) / steps) <= np.minimum(noise, _NEAR_GRID / steps)).all())


def _possible_noise(values: np.ndarray, largest: float) -> np.ndarray:
    """Return how far each value may lie from the number that was meant."""
    if _has_at_most(_TYPED_DIGITS, values).all():
        return 1e-14 * np.abs(values)
    # A float32 that was written to a file has at most nine digits, which only approximate its bits.
    with np.errstate(over="ignore"):
        held = np.where(_has_at_most(9, values), values.astype(np.float32), values)
    return np.asarray(np.maximum(_DOUBLE_NOISE * largest, _LOST_BITS * _lowest_bit(held)))


def _has_at_most(digits: int, values: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        scaled = values * 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values))))
        return np.asarray((values == 0) | np.isclose(scaled, np.round(scaled), rtol=1e-14, atol=0))


def _lowest_bit(values: np.ndarray) -> np.ndarray:
    """Return the value of the last binary digit that is set.

    Rounding as a float32, or at a larger size, leaves it high.
    """
    fraction, exponent = np.frexp(np.nan_to_num(np.abs(values), posinf=0.0))
    bits = (fraction * 2.0**53).astype(np.int64)
    return np.asarray(np.ldexp((bits & -bits).astype(float), exponent - 53))


def _with_equal_neighbours(values: np.ndarray) -> np.ndarray:
    """Make equal the values that agree in all but their last digits, as computed ones that are tied do."""
    distinct, which = np.unique(values, return_inverse=True)
    apart = np.diff(distinct, prepend=-np.inf) > _SAME_VALUE * np.abs(distinct)
    return np.asarray(distinct[apart][np.cumsum(apart) - 1][which])


def as_typed_where_given(values: np.ndarray) -> np.ndarray:
    """Round sums of typed numbers as `as_typed` does, and keep any NaN."""
    if (given := np.isfinite(values)).any():
        values[given] = as_typed(values[given])[0]
    return values
