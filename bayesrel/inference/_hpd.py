"""Regions of highest posterior density, from draws."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import special

Region = list[tuple[float, float]]

_PROBABILITY = 0.95
_MOST_DRAWS = 8000
_EFFECTIVE = 600  # safely below what every converged fit has
_CHANCE_OF_NOISE = 2e-4
# The shares of the draws over which a density is judged. A mode must be wider than any one repeated draw.
_PEAK_SHARES, _VALLEY_SHARES = (0.0125, 0.025, 0.05, 0.1, 0.2), (0.002, 0.005, 0.0125, 0.025, 0.05)
_LEAST_GAIN = 0.02  # of the length of the interval that a split would replace


def hpd(values: np.ndarray) -> tuple[float, float]:
    """Return the shortest interval that holds 95% of the draws."""
    ordered = np.sort(values, axis=None)
    return _shortest(ordered, len(ordered) - 1 - int(_PROBABILITY * len(ordered)))


def hpd_regions(values: np.ndarray) -> Region:
    """Return the shortest set of intervals that holds 95% of the draws, with at most one for each mode.

    Modes count as separate only across a valley that is too deep to be noise.
    """
    ordered, whole = np.sort(values, axis=None), hpd(values)
    if not np.isfinite(whole).all():
        return [whole]
    ordered = np.nan_to_num(ordered[:: -(-len(ordered) // _MOST_DRAWS)], posinf=1e300, neginf=-1e300)
    left_out = len(ordered) - 1 - int(_PROBABILITY * len(ordered))
    valleys = _valleys(ordered, len(ordered))
    parts = _shortest_union(ordered, valleys, left_out) if valleys else []
    # Between two modes the density may still be high enough to belong to the region.
    for valley in list(valleys):
        others = [other for other in valleys if other != valley]
        joined = _shortest_union(ordered, others, left_out)
        bridge = sum(high - low for low, high in joined if low < ordered[valley] <= high)
        if _length(joined) - _length(parts) <= _LEAST_GAIN * bridge:
            valleys, parts = others, joined
    return parts if len(parts) > 1 else [whole]


def _length(parts: Region) -> float:
    return sum(high - low for low, high in parts)


def _shortest(ordered: np.ndarray, left_out: int) -> tuple[float, float]:
    lows, highs = ordered[: left_out + 1], ordered[len(ordered) - left_out - 1 :]
    with np.errstate(invalid="ignore"):
        best = int(np.nan_to_num(highs - lows, nan=np.inf).argmin())
    return float(lows[best]), float(highs[best])


def _shortest_union(ordered: np.ndarray, valleys: Sequence[int], left_out: int) -> Region:
    """Share the draws that may be left out among the modes, so that the intervals are shortest in all."""
    # For each number left out so far: the least length, and the intervals that have it.
    lengths, regions = np.zeros(left_out + 1), [list[tuple[float, float]]()] * (left_out + 1)
    for first, end in pairwise([0, *valleys, len(ordered)]):
        candidates = [[_shortest(ordered[first:end], out)] if out < end - first else [] for out in range(left_out + 1)]
        own_lengths = np.array([_length(part) for part in candidates])
        best = [int((own_lengths[: out + 1] + lengths[out::-1]).argmin()) for out in range(left_out + 1)]
        lengths = np.array([own_lengths[here] + lengths[out - here] for out, here in enumerate(best)])
        regions = [regions[out - here] + candidates[here] for out, here in enumerate(best)]
    return regions[-1]


def _valleys(ordered: np.ndarray, draws: int) -> list[int]:
    """Return where each mode but the first begins, among some of `draws` sorted draws."""
    # A density that is surely reached before each draw, and after it.
    before, after = np.zeros(len(ordered)), np.zeros(len(ordered))
    for span, least in _density_bounds(ordered, draws, _PEAK_SHARES, _CHANCE_OF_NOISE):
        before[span:], after[:-span] = np.maximum(before[span:], least), np.maximum(after[:-span], least)
    before, after = np.maximum.accumulate(before), np.maximum.accumulate(after[::-1])[::-1]
    deepest, valley = 1.0, 0
    for span, most in _density_bounds(ordered, draws, _VALLEY_SHARES, 1 - _CHANCE_OF_NOISE):
        with np.errstate(all="ignore"):
            depth = np.nan_to_num(np.minimum(before[:-span], after[span:]) / most)
        if depth[at := int(depth.argmax())] > deepest:
            deepest, valley = depth[at], at + 1 + int(np.diff(ordered[at : at + span + 1]).argmax())
    if not valley:
        return []
    later = [valley + at for at in _valleys(ordered[valley:], draws)]
    return [*_valleys(ordered[:valley], draws), valley, *later]


def _density_bounds(
    ordered: np.ndarray, draws: int, shares: Sequence[float], level: float
) -> list[tuple[int, np.ndarray]]:
    """Return, for runs of each length, a confidence bound on the mean density over the run that begins at each draw.

    Among n independent draws, n times the probability between two that are m apart is gamma of shape m.
    """
    effective, bounds = min(_EFFECTIVE, draws / 4), []
    for span in sorted({max(round(share * draws), 1) for share in shares}):
        if span < len(ordered) and span * effective / draws >= 1:
            mass = special.gammaincinv(span * effective / draws, level) / effective
            with np.errstate(divide="ignore", over="ignore"):
                bounds.append((span, mass / (ordered[span:] - ordered[:-span])))
    return bounds
