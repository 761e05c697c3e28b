"""A smooth law that passes through any quantiles.

On the log of a positive quantity, or the logit of a share, it is a normal law from each quantile to the next. Where two
of those meet, the corner is rounded, so that the density has a derivative. The outer ones go on as the tails.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from bayesrel._text import listing, number
from bayesrel.priors.laws._domain import Range, constrained, unconstrained
from bayesrel.priors.laws._factor import LOG_ROOT_TWO_PI
from bayesrel.priors.laws._families import Family, Terms
from bayesrel.priors.laws._laws import WHOLE_LINE, CutLaw

Points = tuple[tuple[float, float], ...]  # (level, value), in order

SMOOTH = "smooth"


def level_name(level: float) -> str:
    return f"{100 * level:.6g}%"


def _ramp(at: np.ndarray) -> np.ndarray:
    """Return max(at, 0), with its corner rounded from -1 to 1."""
    near = np.clip(at, -1, 1)
    return np.where(at > 1, at, 3 / 16 + near / 2 + 3 * near**2 / 8 - near**4 / 16)


def _ramp_slope(at: np.ndarray) -> np.ndarray:
    near = np.clip(at, -1, 1)
    return 1 / 2 + 3 * near / 4 - near**3 / 4


class _ScoreCurve(Family):
    """The distribution function is Φ(z), where the normal score z is a broken line with rounded corners."""

    def __init__(self, points: Points, span: Range) -> None:
        levels, values = np.array(points).T
        self.span, self.knots, scores = span, unconstrained(values, *span), special.ndtri(levels)
        gaps, self.first_score = np.diff(self.knots), scores[0]
        self.corners, self.reaches = self.knots[1:-1], np.minimum(gaps[1:], gaps[:-1])
        self.slopes = np.zeros(len(gaps))
        # Rounding takes from a neighbour's rise. With corners sharp enough, every rise stays near its chord's.
        while (self.slopes < np.diff(scores) / gaps / 2).any():
            self.reaches = self.reaches / 2
            self.turns = np.linalg.solve(self._basis(self.knots[1:]), scores[1:] - scores[0])
            self.slopes = np.cumsum(self.turns)

    def _basis(self, position: np.ndarray) -> np.ndarray:
        ramps = self.reaches * _ramp((position[..., None] - self.corners) / self.reaches)
        return np.concatenate([position[..., None] - self.knots[0], ramps], axis=-1)

    def _score(self, position: np.ndarray) -> np.ndarray:
        return np.asarray(self.first_score + self._basis(position) @ self.turns)

    def _slope(self, position: np.ndarray) -> np.ndarray:
        rounded = _ramp_slope((position[..., None] - self.corners) / self.reaches)
        return np.asarray(self.turns[0] + rounded @ self.turns[1:])

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """Positions and their scores, so close that two of Newton's steps make an interpolation exact."""
        grid = np.union1d(self.knots, self.corners + self.reaches * np.linspace(-1, 1, 257)[:, None])
        return grid, self._score(grid)

    @property
    def support(self) -> Range:
        return self.span

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return np.asarray(special.ndtr(self._score(np.clip(unconstrained(value, *self.span), -1e150, 1e150))))

    def quantile(self, level: np.ndarray) -> np.ndarray:
        score, (grid, scores) = special.ndtri(level), self._table
        inner = np.clip(score, scores[0], scores[-1])
        position = np.asarray(np.interp(inner, scores, grid))
        for _ in range(2):
            position = position - (self._score(position) - inner) / self._slope(position)
        beyond = (score - inner) / np.where(score < inner, self.slopes[0], self.slopes[-1])
        return constrained(position + beyond, *self.span)

    def terms(self) -> Terms:
        low, high = self.span
        # Straight pieces take turns with rounded ones.
        rounded = np.column_stack([self.corners - self.reaches, self.corners + self.reaches]).ravel()
        joins = [-math.inf, *constrained(rounded, low, high).tolist(), math.inf]
        origins = np.sort(np.concatenate([(self.knots[1:] + self.knots[:-1]) / 2, self.corners]))
        pieces = []
        for place, ((start, end), origin) in enumerate(zip(pairwise(joins), origins, strict=True)):
            turn, reach = (self.turns[1 + place // 2], self.reaches[place // 2]) if place % 2 else (0.0, 1.0)
            curve = {"origin": origin, "score": float(self._score(origin)), "linear": float(self._slope(origin))}
            curve |= {"quadratic": 3 * turn / (8 * reach), "quartic": -turn / (16 * reach**3), "score_power": 1.0}
            pieces.append({"start": start, "end": end, "low": low, "high": high, **curve})
        stretch = {"constant": -LOG_ROOT_TWO_PI + (math.log(high - low) if math.isfinite(high - low) else 0.0)}
        stretch |= {"low": low, "low_power": -1.0} if low > -math.inf else {}
        stretch |= {"high": high, "high_power": -1.0} if high < math.inf else {}
        return [*pieces, stretch]


@dataclass(frozen=True)
class SmoothLaw(CutLaw):
    """The law through `points` on the range `span`. Through two, it is normal on the log or logit scale."""

    points: Points
    span: Range
    limits: Range = WHOLE_LINE

    family = SMOOTH

    @cached_property
    def uncut(self) -> Family:
        return _ScoreCurve(self.points, self.span)

    @property
    def parameters(self) -> dict[str, float]:
        return {level_name(level): value for level, value in self.points}

    def describe_uncut(self) -> str:
        return f"{SMOOTH}({listing(f'{name}: {number(value, 4)}' for name, value in self.parameters.items())})"
