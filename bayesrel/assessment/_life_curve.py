"""The share of units that fail by each age, from a table of lives alone."""

import numpy as np

from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._spans import Spans, units_below

_MOST_ROUNDS, _SETTLED = 5000, 1e-7


def failed_by_age(spans: Spans) -> tuple[np.ndarray, np.ndarray]:
    """Return each age at which units were found failed, and the share failed by then of those at the first entry.

    This is Kaplan and Meier's estimate; or Turnbull's, if some failures are known only by their bounds.
    """
    failed = spans.code == FAILURE
    ages, which = np.unique(spans.time[failed], return_inverse=True)
    if (spans.lower < spans.time).any():
        return ages, np.cumsum(_turnbull(spans, ages))[:-1]
    # A unit that fails as it enters was at risk then.
    entries = np.where(failed & (spans.begin == spans.time), np.nextafter(spans.begin, 0), spans.begin)
    at_risk = units_below(entries, spans.count, ages) - units_below(spans.time, spans.count, ages)
    return ages, 1 - np.cumprod(1 - np.bincount(which, spans.count[failed]) / at_risk)


def _turnbull(spans: Spans, ages: np.ndarray) -> np.ndarray:
    """Return the probability at each age, and beyond the last, by self-consistency."""
    size, failed = len(ages) + 1, spans.code == FAILURE
    end = np.where(failed, np.searchsorted(ages, spans.time) + 1, size)
    first = np.minimum(np.searchsorted(ages, spans.lower, "right"), end - 1)
    entered = np.minimum(np.searchsorted(ages, spans.begin, "right"), first)
    masses = np.full(size, 1 / size)
    for _ in range(_MOST_ROUNDS):
        below = np.append(0.0, np.cumsum(masses))
        seen = spans.count / np.maximum(below[end] - below[first], 1e-300)
        # For each unit that entered late, some like it failed earlier and were never listed.
        unlisted = spans.count / np.maximum(1 - below[entered], 1e-300)
        steps = np.bincount(first, seen, size + 1) - np.bincount(end, seen, size + 1)
        steps -= np.bincount(entered, unlisted, size + 1)
        before, masses = masses, masses * np.maximum(np.cumsum(steps)[:-1] + unlisted.sum(), 0.0)
        masses /= masses.sum()
        if np.abs(masses - before).max() < _SETTLED:
            break
    return masses
