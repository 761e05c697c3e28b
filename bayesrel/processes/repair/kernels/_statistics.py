"""Statistics of a record and of its residuals, compiled so that replicates are cheap."""

import math

import numpy as np

from bayesrel._jit._compile import allocating, kernel, step
from bayesrel.processes.repair.kernels._layout import REPAIR, PackedHistory


@kernel
def laplace_statistic(record: PackedHistory) -> float:
    """Return Laplace's U, on the union of each system's windows.

    A failure that ends a record is left out. Zero if none is left.
    """
    excess, variance, windows = 0.0, 0.0, record.windows
    watched, first_moment, second_moment, ages, count = 0.0, 0.0, 0.0, 0.0, 0
    for at in range(len(windows)):
        window = windows[at]
        is_last = at + 1 == len(windows) or windows[at + 1]["system"] != window["system"]
        age = window["age"]
        for interval in range(window["first"], window["end"]):
            age += record.lengths[interval]
            if record.actions[interval] == REPAIR and not (is_last and interval + 1 == window["end"]):
                ages, count = ages + age, count + 1
        length, middle = age - window["age"], (age + window["age"]) / 2
        watched, first_moment = watched + length, first_moment + length * middle
        second_moment += length * (middle * middle + length * length / 12)
        if is_last:
            if count and watched > 0:
                excess += ages - count * first_moment / watched
                variance += count * (second_moment / watched - (first_moment / watched) ** 2)
            watched, first_moment, second_moment, ages, count = 0.0, 0.0, 0.0, 0.0, 0
    return excess / math.sqrt(variance) if variance > 0 else 0.0


@allocating
def _in_order(values: np.ndarray) -> np.ndarray:
    """Return a stable argsort, by merging. Numba's own takes five times as long to compile."""
    count, width = len(values), 1
    order, merged = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    for at in range(count):
        order[at] = at
    while width < count:
        for first in range(0, count, 2 * width):
            left, right, middle, end = first, first + width, first + width, min(first + 2 * width, count)
            for at in range(first, end):
                is_right = right < end and (left == middle or values[order[right]] < values[order[left]])
                merged[at] = order[right if is_right else left]
                left, right = left + (not is_right), right + is_right
        order, merged, width = merged, order, 2 * width
    return order


@step
def _distances(level: float, low: float, high: float, log_rest: float) -> tuple[float, float, float]:
    """Measure how far a constant `level` is from u, for u from low to high.

    Return the largest gap, and the integrals of its square, plain and over u (1 - u). `log_rest` is the log of (1 -
    low) / (1 - high).
    """
    weighted = low - high
    if level > 0:
        weighted += level**2 * math.log(high / max(low, 1e-300)) if high > 0 else 0.0
    if level < 1:
        weighted += (1 - level) ** 2 * log_rest
    return max(abs(level - low), abs(level - high)), ((high - level) ** 3 - (low - level) ** 3) / 3, weighted


@kernel
def uniform_statistics(residuals: np.ndarray, actions: np.ndarray) -> tuple[float, float, float]:
    """Return the Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling distances of the residuals.

    They are from the exponential law, by Kaplan-Meier where PM or an end cut the residuals short.
    """
    order, count = _in_order(residuals), len(residuals)
    survival, before, largest, squared, weighted = 1.0, 0.0, 0.0, 0.0, 0.0
    for rank in range(count + 1):
        if rank == count and survival > 0:
            break
        residual = min(residuals[order[rank]], 1e300) if rank < count else np.inf
        found = _distances(1 - survival, -math.expm1(-before), -math.expm1(-residual), residual - before)
        largest, squared, weighted = max(largest, found[0]), squared + found[1], weighted + found[2]
        if rank < count and actions[order[rank]] == REPAIR:
            survival *= 1 - 1 / (count - rank)
            largest = max(largest, abs(survival - math.exp(-residual)))
        before = residual
    return math.sqrt(count) * largest, count * squared, count * weighted


@kernel
def martingale_statistics(residuals: np.ndarray, record: PackedHistory) -> tuple[float, float, float]:
    """Return the three distances for N - Λ. Windows are laid side by side, each on its own clock of Λ."""
    clocks, failed = np.empty(len(residuals)), record.actions == REPAIR
    closes = np.zeros(len(residuals), dtype=np.bool_)
    for window in record.windows:
        clock = 0.0
        for interval in range(window["first"], window["end"]):
            clock += residuals[interval]
            clocks[interval] = clock
        closes[window["end"] - 1] = True
    total, count, running = residuals.sum(), failed.sum(), len(record.windows)
    clock, share, seen, largest, squared, weighted = 0.0, 0.0, 0, 0.0, 0.0, 0.0
    order = _in_order(clocks)
    for rank in range(len(order)):
        interval = int(order[rank])
        reached = min(share + running * (clocks[interval] - clock) / total, 1.0)
        # The weight is infinite at the very end, where a record that stops at a failure is still one short.
        log_rest = math.log((1 + 0.5 / count - share) / (1 + 0.5 / count - reached))
        found = _distances(seen / total, share, reached, log_rest)
        largest, squared, weighted = max(largest, found[0]), squared + found[1], weighted + found[2]
        clock, share, seen, running = clocks[interval], reached, seen + failed[interval], running - closes[interval]
    return math.sqrt(total) * max(largest, abs(seen / total - 1)), total * squared, total * weighted
