"""The global maximum of a likelihood, and its profiles."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
import scipy
from scipy import special

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, InputError
from bayesrel._jit._ahead import FOR_A_FIT, expect
from bayesrel._spelling import command, option
from bayesrel.inference.search._peaks import Peak, peaks, spread_starts
from bayesrel.processes.repair.kernels._coordinates import PackedRepairPosterior
from bayesrel.processes.repair.kernels._layout import PackedHistory
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

Profile = Callable[[float, Sequence[np.ndarray], bool], list[Peak]]

_AT_BOUND = 38.0  # a log or logit this far out rounds onto its bound
_NEAR_BOUND = 6.0
_HUNDREDFOLD = math.log(100)
_FAR = 60.0  # prior spreads, for a parameter of either sign
_SAME_HEIGHT, _OTHER_RIDGE = 1e-6, 1e-3
_MOST_STRIDES = 60
_CANDIDATES, _REFIT_CANDIDATES = 600, 40
_PLENTY = 100  # failures to a parameter, with which the likelihood of lives or counts has one peak


def point_to_fit() -> str:
    return (
        f"Use {command('fit')}, whose priors keep the answer finite; add {option('experts')} or {option('priors')} for "
        "what you know."
    )


class Search:
    """A likelihood in the posterior's coordinates. Of the priors, only the ranges count, and not the scale's.

    Each coordinate has a box. An edge of it is a bound of the parameter, where a maximum may lie,
    or else stands for infinity, and then a maximum there is no maximum.
    """

    def __init__(self, posterior: RepairPosterior) -> None:
        expect(*FOR_A_FIT)
        self.posterior = posterior
        self.space = _without_scale_prior(posterior.exact_space)
        # The gradients of a late start's quadrature are too coarse for the last digits.
        self.tolerance = 1e-6 if posterior.likelihood.openings.has_many_nodes else 1e-10
        history = posterior.likelihood.history
        self._is_smooth = not history.is_log and history.failures >= _PLENTY * len(posterior.names)
        self._is_smooth &= posterior.likelihood.baseline.proportional
        edges = [self._edges(index) for index in range(len(self.space.axes))]
        edges += [(np.array([-np.inf, np.inf]), (False, False))] * self.space.scale.free
        self.box = np.array([limits for limits, _ in edges], dtype=float).reshape(-1, 2).T.copy()
        self.is_bound = np.array([bounds for _, bounds in edges], dtype=bool).reshape(-1, 2).T

    def _edges(self, index: int) -> tuple[np.ndarray, tuple[bool, bool]]:
        axis, parameter, likelihood = self.space.axes[index], self.posterior.free[index], self.posterior.likelihood
        if axis["low"] == -np.inf and axis["high"] == np.inf:
            return np.array([-_FAR, _FAR]), (False, False)
        reaches_low = axis["low"] > -np.inf and (parameter.includes_bounds or axis["low"] > parameter.domain.low)
        if axis["slot"] in likelihood.effect_slots[0] and axis["low"] == 0 and likelihood.openings.is_steady:
            reaches_low = False  # with no effect there is no steady state
        bounds = bool(reaches_low), bool(axis["high"] < np.inf)
        reach = np.where(
            bounds, _AT_BOUND + abs(axis["centre"]) * all(bounds), _HUNDREDFOLD * (1 + parameter.includes_bounds)
        )
        return np.array([-1, 1]) * reach / axis["spread"], bounds

    @cached_property
    def _candidates(self) -> np.ndarray:
        """Points spread well beyond the default priors, each with the scale on its ridge."""
        count = _REFIT_CANDIDATES if self._is_smooth else _CANDIDATES
        points = 2 * np.random.default_rng(0).standard_normal((count, self.box.shape[1]))
        if self.space.scale.free:
            points[:, -1] = 0.0
        return np.asarray(np.clip(points, *self.box))

    def _maximize(
        self, space: PackedRepairPosterior, starts: np.ndarray, box: np.ndarray, tolerance: float = 0.0
    ) -> list[Peak]:
        return peaks(space, starts, box, prior=0.0, tolerance=max(tolerance, self.tolerance))

    def _promising(self, space: PackedRepairPosterior, candidates: np.ndarray, count: int) -> np.ndarray:
        return spread_starts(candidates, self.posterior.evaluate(candidates, prior=0, space=space).total, count)

    def _within(
        self, space: PackedRepairPosterior, box: np.ndarray, starts: Sequence[np.ndarray], thorough: bool
    ) -> list[Peak]:
        """Climb with something held: from the first start alone, or from all and from a screened point too."""
        size, thorough = box.shape[1], thorough and not self._is_smooth
        points = [start[:size] for start in (starts if thorough else starts[:1])]
        if thorough:
            points += list(self._promising(space, np.clip(self._candidates[:_REFIT_CANDIDATES, :size], *box), 1))
        return self._maximize(space, np.array(points).reshape(len(points), size), box)

    def _holding(
        self, index: int, coordinate: float, starts: Sequence[np.ndarray], thorough: bool = True
    ) -> list[Peak]:
        box = self.box.copy()
        box[:, index] = coordinate
        return self._within(self.space, box, starts, thorough)

    @cached_property
    def peaks(self) -> list[Peak]:
        """The local maxima that were found, inside and on each edge, the global one first."""
        starts = self._promising(self.space, self._candidates, 2 if self._is_smooth else 10)
        steep = self._candidates[self._candidates[:, :1].max(axis=1, initial=0) > 3.5]
        # A spike at a high shape is too narrow to be met by chance, but can be climbed from its foot.
        found = self._maximize(self.space, np.vstack([starts, self._promising(self.space, steep, 4)]), self.box)
        if not found and self.box.size:
            raise InputError(f"The record is impossible under this model at every value tried. {point_to_fit()}")
        for index in range(len(self.space.axes)):
            for side in (1, 0):
                for peak in self._holding(index, self.box[side, index], [peak.point for peak in found[:2]])[:1]:
                    for other in (*self._from_inside(peak, index, side), peak):
                        # An edge wins a draw, as the climb towards it never quite arrives.
                        margin = -_SAME_HEIGHT if other is peak else _SAME_HEIGHT
                        found.insert(0 if other.height > found[0].height + margin else len(found), other)
        return found

    @property
    def warnings(self) -> list[BayesrelWarning]:
        message = (
            "The search ran out of steps while the likelihood was still rising, so the estimates may fall short of the "
            f"maximum. {point_to_fit()}"
        )
        return [] if self.peaks[0].converged else [ConvergenceWarning(message, "search-unfinished")]

    def _from_inside(self, on_edge: Peak, index: int, side: int) -> list[Peak]:
        """Return a maximum just inside a bound, which the flat end of the coordinate would hide."""
        start = on_edge.point.copy()
        start[index] = (1 if side else -1) * min(_NEAR_BOUND / self.space.axes[index]["spread"], abs(start[index]))
        found = self._maximize(self.space, start[None], self.box)
        return [peak for peak in found if peak.height > on_edge.height + _SAME_HEIGHT]

    def edges_reached(self, point: np.ndarray) -> list[tuple[int, int]]:
        """Return the (coordinate, side) of each edge that a point lies on."""
        return [(index, side) for side, index in np.argwhere(point == self.box[:, : len(point)]).tolist()]

    def theta_at(self, point: np.ndarray, space: PackedRepairPosterior | None = None) -> np.ndarray:
        theta = self.posterior.evaluate(point[None], prior=0, likelihood=0, space=space or self.space).theta[0]
        for index, side in self.edges_reached(point):
            if self.is_bound[side, index]:
                theta[self.space.axes[index]["slot"]] = self.space.axes[index][("low", "high")[side]]
        return theta

    def refit(self, record: PackedHistory) -> np.ndarray | None:
        """Return theta at the maximum for a record simulated from the estimate, by a shorter search.

        None if that fails.
        """
        space = _without_scale_prior(self.posterior.space_for(record))
        near = np.clip(self.peaks[0].point, -3, 3)
        starts = np.vstack([near, self._promising(space, self._candidates[:_REFIT_CANDIDATES], 2)])
        found = self._maximize(space, starts, self.box, tolerance=1e-6)
        return self.theta_at(found[0].point, space) if found and found[0].converged else None

    def runs_away(self, point: np.ndarray) -> list[tuple[int, int]]:
        """Return the edges that a point lies on and that stand for infinity."""
        return [(index, side) for index, side in self.edges_reached(point) if not self.is_bound[side, index]]

    def interval(self, name: str, level: float) -> tuple[float, float]:
        """Return the outermost values at which the profile log-likelihood is within the chi-square limit.

        An end that the search could not settle is NaN.
        """
        likelihood, floor = self.posterior.likelihood, self.peaks[0].height - special.chdtri(1, 1 - level) / 2
        inside = [peak for peak in self.peaks if peak.height > floor]
        if name in likelihood.baseline.scale_quantities:
            logs = [likelihood.log_quantity(name, self.theta_at(peak.point)[None])[0] for peak in inside]
            low, high = self._crossings(partial(self._holding_scale, name), inside, logs, (-700, 700), floor)
            return 0.0 if low <= -700 else math.exp(low), math.inf if high >= 700 else math.exp(high)
        index = self.posterior.names.index(name)
        places, limits = [peak.point[index] for peak in inside], (self.box[0, index], self.box[1, index])
        low, high = self._crossings(partial(self._holding, index), inside, places, limits, floor)
        return self._value(index, 0, low), self._value(index, 1, high)

    def _crossings(
        self, profile: Profile, inside: list[Peak], places: list[float], limits: tuple[float, float], floor: float
    ) -> list[float]:
        """Return where the profile falls through `floor`, on each side of the peaks above it."""
        # Coordinates on an edge are drawn in, since they cannot feel a slope out there.
        others, ends = [np.clip(peak.point, -4, 4) for peak in inside[:3]], []
        for index, limit in zip((int(np.argmin(places)), int(np.argmax(places))), limits, strict=True):
            starts = [inside[index].point, *others]
            end = _walk_out(profile, starts, float(places[index]), limit, floor, self.peaks[0].height)
            # A fall that only the box has caused is no end of the interval.
            ends.append(limit if self.runs_away(starts[0]) else end)
        return ends

    def _value(self, index: int, side: int, coordinate: float) -> float:
        if math.isnan(coordinate):
            return math.nan
        axis, point = self.space.axes[index], self.peaks[0].point.copy()
        point[index] = coordinate
        return float(
            axis[("low", "high")[side]] if coordinate == self.box[side, index] else self.theta_at(point)[axis["slot"]]
        )

    def _holding_scale(self, name: str, log_value: float, starts: Sequence[np.ndarray], thorough: bool) -> list[Peak]:
        transform = self.posterior.likelihood.baseline.transform(name, with_slopes=True)
        held = self.space.scale._replace(transform=transform, is_reliability=False, free=False, centre=float(log_value))
        space = self.space._replace(scale=held)
        return self._within(space, self.box[:, : len(space.axes)].copy(), starts, thorough)


def _without_scale_prior(space: PackedRepairPosterior) -> PackedRepairPosterior:
    return space._replace(scale=space.scale._replace(precision=0.0, low=-math.inf, high=math.inf))


def _walk_out(profile: Profile, starts: list[np.ndarray], here: float, limit: float, floor: float, top: float) -> float:
    """Follow one ridge outwards. Where it falls through the floor, search afresh for another that has not.

    `starts[0]` is left at the last point above the floor. NaN if the strides, or the last climb's steps, run out.
    """
    heights, converged = {here: top - floor}, True

    def excess(at: float, thorough: bool = False) -> float:
        nonlocal converged
        if thorough or at not in heights:
            found = profile(at, starts, thorough)
            converged = not found or found[0].converged
            heights[at] = max(found[0].height - floor, -1e3) if found else -1e3
            starts[0] = found[0].point if heights[at] > 0 else starts[0]
        return heights[at]

    def straightened(at: float) -> float:
        """Return what has the sign of the excess, but is nearly a straight line where that is a parabola."""
        return math.sqrt(top - floor) - math.sqrt(max(top - floor - excess(at), 0.0))

    stride = math.copysign(0.25, limit)
    for _ in range(_MOST_STRIDES):
        there = float(np.clip(here + stride, min(here, limit), max(here, limit)))
        if here == limit:
            return here
        if excess(there) > 0 or excess(there, thorough=True) > 0:
            here, stride = there, 2 * stride
            continue
        here, stride = scipy.optimize.brentq(straightened, here, there, xtol=1e-6), math.copysign(0.05, limit)
        if excess(here, thorough=True) < _OTHER_RIDGE:
            return here if converged else math.nan
        heights = {here: heights[here]}
    return math.nan
