"""The global maximum of a likelihood, and its profiles."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import special
from scipy.optimize import brentq

from bayesrel._errors import InputError
from bayesrel.models._peaks import Peak, peaks, spread_starts
from bayesrel.models._posterior import Posterior
from bayesrel.models.kernels._coordinates import Space
from bayesrel.models.kernels._layout import Record

_AT_BOUND = 38.0  # a log or logit this far out rounds onto its bound
_NEAR_BOUND = 6.0
_HUNDREDFOLD = math.log(100)
_FAR = 60.0  # prior spreads, for a parameter of either sign
_SAME_HEIGHT = 1e-7
_CANDIDATES, _REFIT_CANDIDATES = 600, 40
POINT_TO_FIT = "Use bayesrel fit, whose priors keep the answer finite; add --experts or --prior for what you know."


class Search:
    """A likelihood in the posterior's coordinates. Of the priors, only their ranges count.

    Each coordinate has a box. An edge of it is a bound of the parameter, where a maximum may lie,
    or else stands for infinity, and then a maximum there is no maximum.
    """

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.space = posterior.space._replace(size=posterior.space.size._replace(precision=0.0))
        edges = [self._edges(index) for index in range(len(self.space.axes))]
        edges += [(np.array([-np.inf, np.inf]), (False, False))] * self.space.size.free
        self.box = np.array([limits for limits, _ in edges], dtype=float).reshape(-1, 2).T.copy()
        self.is_bound = np.array([bounds for _, bounds in edges], dtype=bool).reshape(-1, 2).T

    def _edges(self, index: int) -> tuple[np.ndarray, tuple[bool, bool]]:
        axis, parameter = self.space.axes[index], self.posterior.free[index]
        if axis["low"] == -np.inf and axis["high"] == np.inf:
            return np.array([-_FAR, _FAR]), (False, False)
        reaches_low = axis["low"] > -np.inf and (parameter.includes_bounds or axis["low"] > parameter.domain.low)
        bounds = bool(reaches_low), bool(axis["high"] < np.inf)
        reach = np.where(
            bounds, _AT_BOUND + abs(axis["centre"]) * all(bounds), _HUNDREDFOLD * (1 + parameter.includes_bounds)
        )
        return np.array([-1, 1]) * reach / axis["spread"], bounds

    @cached_property
    def _candidates(self) -> np.ndarray:
        """Points spread well beyond the default priors, each with the size on its ridge."""
        points = 2 * np.random.default_rng(0).standard_normal((_CANDIDATES, self.box.shape[1]))
        if self.space.size.free:
            points[:, -1] = 0.0
        return np.asarray(np.clip(points, *self.box))

    def _climb(self, space: Space, starts: np.ndarray, box: np.ndarray, tolerance: float = 1e-10) -> list[Peak]:
        return peaks(space, starts, box, prior=0.0, tolerance=tolerance)

    def _promising(self, space: Space, candidates: np.ndarray, count: int) -> np.ndarray:
        return spread_starts(candidates, self.posterior.evaluate(candidates, prior=0, space=space).total, count)

    def _holding(self, index: int, coordinate: float, starts: Sequence[np.ndarray]) -> list[Peak]:
        box = self.box.copy()
        box[:, index] = coordinate
        screened = self._promising(self.space, np.clip(self._candidates[:_REFIT_CANDIDATES], *box), 1)
        return self._climb(self.space, np.vstack([*starts, screened]), box)

    @cached_property
    def peaks(self) -> list[Peak]:
        """The local maxima that were found, inside and on each edge, the global one first."""
        starts = self._promising(self.space, self._candidates, 10)
        steep = self._candidates[self._candidates[:, :1].max(axis=1, initial=0) > 3.5]
        # A spike at a high shape is too narrow to be met by chance, but can be climbed from its foot.
        found = self._climb(self.space, np.vstack([starts, self._promising(self.space, steep, 4)]), self.box)
        if not found and self.box.size:
            raise InputError(f"The record is impossible under this model at every value tried. {POINT_TO_FIT}")
        for index in range(len(self.space.axes)):
            for side in (1, 0):
                for peak in self._holding(index, self.box[side, index], [peak.point for peak in found[:2]])[:1]:
                    for other in (*self._from_inside(peak, index, side), peak):
                        # An edge wins a draw, as the climb towards it never quite arrives.
                        margin = -_SAME_HEIGHT if other is peak else _SAME_HEIGHT
                        found.insert(0 if other.height > found[0].height + margin else len(found), other)
        return found

    def _from_inside(self, on_edge: Peak, index: int, side: int) -> list[Peak]:
        """A maximum just inside a bound, which the flat end of the coordinate would hide."""
        start = on_edge.point.copy()
        start[index] = (1 if side else -1) * min(_NEAR_BOUND / self.space.axes[index]["spread"], abs(start[index]))
        return [p for p in self._climb(self.space, start[None], self.box) if p.height > on_edge.height + _SAME_HEIGHT]

    def edges_reached(self, point: np.ndarray) -> list[tuple[int, int]]:
        """The (coordinate, side) of each edge that a point lies on."""
        return [(int(index), int(side)) for side, index in zip(*np.nonzero(point == self.box), strict=True)]

    def theta_at(self, point: np.ndarray, space: Space | None = None) -> np.ndarray:
        theta = self.posterior.evaluate(point[None], prior=0, likelihood=0, space=space or self.space).theta[0]
        for index, side in self.edges_reached(point):
            if self.is_bound[side, index] and not self.posterior.likelihood.openings.start.startswith("stationary"):
                theta[self.space.axes[index]["slot"]] = self.space.axes[index][("low", "high")[side]]
        return theta

    def refit(self, record: Record) -> np.ndarray | None:
        """Theta at the maximum for a record simulated from the estimate, by a shorter search."""
        space = self.posterior.space_for(record)
        space = space._replace(size=space.size._replace(precision=0.0))
        near = np.clip(self.peaks[0].point, -3, 3)
        starts = np.vstack([near, self._promising(space, self._candidates[:_REFIT_CANDIDATES], 2)])
        found = self._climb(space, starts, self.box, tolerance=1e-6)
        return self.theta_at(found[0].point, space) if found else None

    def interval(self, name: str, level: float) -> tuple[float, float]:
        """The outermost values at which the profile log-likelihood is within the chi-square limit of the maximum."""
        likelihood, floor = self.posterior.likelihood, self.peaks[0].height - special.chdtri(1, 1 - level) / 2
        inside = [peak for peak in self.peaks if peak.height > floor]
        if name in likelihood.baseline.sizes:
            logs = [likelihood.log_size(name, self.theta_at(peak.point)[None])[0] for peak in inside]
            ends = _crossings(lambda at, starts: self._holding_size(name, at, starts), inside, logs, (-700, 700), floor)
            return math.exp(ends[0]) if ends[0] > -700 else 0.0, math.exp(ends[1]) if ends[1] < 700 else math.inf
        index = self.posterior.names.index(name)
        places, limits = [peak.point[index] for peak in inside], (self.box[0, index], self.box[1, index])
        ends = _crossings(lambda at, starts: self._holding(index, at, starts), inside, places, limits, floor)
        low, high = (self._value(index, side, end) for side, end in enumerate(ends))
        return low, high

    def _value(self, index: int, side: int, coordinate: float) -> float:
        axis, point = self.space.axes[index], self.peaks[0].point.copy()
        point[index] = coordinate
        return float(
            axis[("low", "high")[side]] if coordinate == self.box[side, index] else self.theta_at(point)[axis["slot"]]
        )

    def _holding_size(self, name: str, log_value: float, starts: Sequence[np.ndarray]) -> list[Peak]:
        size = self.space.size._replace(
            line=self.posterior.likelihood.size_line(name), free=False, centre=float(log_value)
        )
        space, others = self.space._replace(size=size), len(self.space.axes)
        screened = self._promising(space, self._candidates[:_REFIT_CANDIDATES, :others], 1)
        return self._climb(
            space, np.vstack([*(start[:others] for start in starts), screened]), self.box[:, :others].copy()
        )


def _crossings(
    profile: Callable[[float, Sequence[np.ndarray]], list[Peak]],
    inside: Sequence[Peak],
    places: Sequence[float],
    limits: tuple[float, float],
    floor: float,
) -> list[float]:
    """Walk outwards from the outermost peaks above `floor` until the profile falls through it."""
    ends = []
    for limit, outermost in zip(limits, (int(np.argmin(places)), int(np.argmax(places))), strict=True):
        # Coordinates on an edge are drawn in, since they cannot feel a slope out there.
        starts = [inside[outermost].point, *(np.clip(peak.point, -4, 4) for peak in inside[:3])]

        def excess(at: float, starts: list[np.ndarray] = starts) -> float:
            found = profile(at, starts)
            if found and found[0].height > floor:
                starts[0] = found[0].point
            return max(found[0].height - floor, -1e3) if found else -1e3

        here, stride = float(places[outermost]), math.copysign(0.25, limit)
        while here != limit:
            there = float(np.clip(here + stride, *limits))
            if excess(there) < 0:
                here = brentq(excess, here, there, xtol=1e-7) if excess(here) > 0 else here
                break
            here, stride = there, 2 * stride
        ends.append(here)
    return ends
