"""The best settings of a policy."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from bayesrel.decisions.inspection._case import POLICIES
from bayesrel.decisions.inspection._cycles import Sample
from bayesrel.decisions.inspection._simulator import EXPOSURES, Continuous, Settings, WearSimulator, entries_at

Point = tuple[float, ...]

_MOST_CUTS = 8
_FEW = 12
_ROUGH, _FINE = (20_000, 6e5), (300_000, 7e6)  # cycles, and the most work that they may take


@dataclass(frozen=True)
class DecisionVariable:
    """A decision parameter, or one end of a table of them, on a scale from 0 to 1."""

    key: str
    low: float
    high: float
    whole: bool = False
    by_log: bool = False

    def value(self, position: float) -> float:
        low, high = self.low, self.high
        value = low * (high / low) ** position if self.by_log else low + (high - low) * position
        return round(value) if self.whole else float(value)

    def position(self, value: float) -> float:
        if self.by_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    @property
    def reach(self) -> float:
        """How far from the best position the cost is still close to a parabola."""
        return 0.15 / math.log(self.high / self.low) if self.by_log else 0.06

    def is_coarse(self, position: float) -> bool:
        """Tell whether the value here is a whole number too small to treat as smooth."""
        return self.whole and self.value(position) < _FEW

    def moved(self, position: float, stride: float) -> float:
        """Move a position by a stride. A whole number moves by at least one."""
        later = float(np.clip(position + stride, 0, 1))
        if self.whole and self.value(later) == self.value(position):
            return self.position(np.clip(self.value(position) + np.sign(stride), self.low, self.high))
        return later


class Tuner:
    """One policy's free parameters. Those in `held` keep their values."""

    def __init__(self, process: WearSimulator, policy: str, held: Settings) -> None:
        self.process, self.policy, self.held = process, policy, held
        # Then replacing at the first inspection may well be best, in a narrow basin of its own.
        self._has_two_basins = process.is_curved or process.is_noisy
        self._short_strides = (0.01, 0.005, 0.0025) if self._has_two_basins else ()
        self.variables = [variable for variable in self._variables() if variable.key.partition("[")[0] not in held]

    def _variables(self) -> Iterator[DecisionVariable]:
        process, case, keys = self.process, self.process.case, POLICIES[self.policy]
        life, level = process.typical_life, process.highest_reading
        if isinstance(process, Continuous):
            for end in [""] if self.policy == "static" else ["[0]", "[1]"]:
                yield DecisionVariable(f"inspect_every{end}", life / 300, 6 * life, by_log=True)
                yield DecisionVariable(f"replace_above{end}", 0.0, level)
            if "cuts" in keys:
                yield DecisionVariable("cuts", 1, _MOST_CUTS, whole=True)
            return
        longest = math.ceil(4 * life) + 4
        for key in ("inspect_every", "replace_at"):
            if key in keys:
                yield DecisionVariable(key, 1, longest, whole=True, by_log=True)
        if "replace_above" in keys:
            yield DecisionVariable("replace_above", 0.0, level)
        if "alarm_above" in keys:
            mean, sd = case.stress["mean"], case.stress["sd"]
            # Without drift, a chart alone would wait for ever on a rarer alarm.
            rarest = 2.5 if self.policy == "chart-only" and not case.stress.get("drift_after_failure") else 5.0
            yield DecisionVariable("alarm_above", mean - 5 * sd, mean + rarest * sd)
        if case.shocks.get("age_sensitivity") and "service" in case.costs:
            yield DecisionVariable("service_every", 1, longest, whole=True, by_log=True)

    def settings(self, point: Point) -> dict[str, object]:
        values = {
            variable.key: variable.value(position) for variable, position in zip(self.variables, point, strict=True)
        }
        found: dict[str, object] = {key: value for key, value in values.items() if "[" not in key}
        if isinstance(self.process, Continuous) and self.policy != "static":
            found |= self._table(self.process, values)
        elif "service_every" in POLICIES[self.policy]:
            rarest = next((variable.high for variable in self.variables if variable.key == "service_every"), None)
            found["service_every"] = None if found.get("service_every") == rarest else found["service_every"]
        return found | dict(self.held)

    def _table(self, process: Continuous, ends: dict[str, float]) -> dict[str, object]:
        """Return a table through the two ends, whose waits between them follow the default table or the lives."""
        exposures = np.array((0.0, 1.0) if self.policy == "state-switched" else EXPOSURES)
        exposures = np.array(self.held.get("exposures", exposures))
        # A default table that jumps from one basin to the other is no shape to bend. The lives are always smooth.
        waits = (
            process.life_at(exposures) if self._has_two_basins else entries_at(process.default_table, exposures)[:, 0]
        )
        table: dict[str, object] = {"exposures": tuple(exposures.tolist())}
        if "inspect_every[0]" in ends:
            factors = np.array([ends["inspect_every[0]"], ends["inspect_every[1]"]]) / waits[[0, -1]]
            table["inspect_every"] = tuple((waits * np.exp(np.interp(exposures, [0, 1], np.log(factors)))).tolist())
        if "replace_above[0]" in ends:
            table["replace_above"] = tuple(
                np.interp(exposures, [0, 1], [ends[f"replace_above[{end}]"] for end in "01"]).tolist()
            )
        return table

    def loss(self, sample: Sample) -> Callable[[Point], float]:
        return cache(lambda point: sample.outcome(self.policy, self.settings(point)).cost_rate)

    def best(self, samples: tuple[Sample, Sample]) -> Point:
        """Search for the best point: by differential evolution on a small sample, then locally on a large one."""
        from scipy.optimize import differential_evolution

        if not self.variables:
            return ()
        rough = self.loss(samples[0])
        found = differential_evolution(
            lambda point: min(rough(tuple(point)), 1e100),
            [(0, 1)] * len(self.variables),
            strategy="randtobest1bin",
            popsize=10,
            maxiter=30,
            tol=2e-3,
            polish=False,
            rng=0,
        )
        # Replacing at the first inspection is a wide, flat basin, which can hide that of frequent inspections.
        points = [tuple(found.x)]
        for wait, limit in [(1 / 6, 0.65), (0.7, 0.05)] if self._has_two_basins else [(1 / 6, 0.65)]:
            start = self._start(points[0], wait, limit)
            points.append(self._stepped(rough, start, range(len(start)), (0.1, 0.05, 0.025, *self._short_strides)))
        points.sort(key=rough)
        points = [points[0], *(point for point in points[1:] if np.abs(np.subtract(point, points[0])).max() > 0.15)]
        rivals = [point for point in points[1:2] if rough(point) < 1.02 * rough(points[0])]
        return min((self.refined(point, samples[1]) for point in (points[0], *rivals)), key=self.loss(samples[1]))

    def _start(self, point: Point, wait: float, limit: float) -> Point:
        """Return the point with inspections at a share `wait` of the life, and a share `limit` of the level."""
        process = self.process
        values = {"inspect_every": wait * process.typical_life, "replace_above": limit * process.failure_level}
        values |= {f"{key}[{end}]": value for key, value in values.items() for end in (0, 1)}
        if isinstance(process, Continuous) and self._has_two_basins:
            values |= {f"inspect_every[{end}]": wait * process.life_at(end) for end in (0, 1)}
        return tuple(
            float(np.clip(variable.position(values[variable.key]), 0, 1)) if variable.key in values else at
            for variable, at in zip(self.variables, point, strict=True)
        )

    def refined(self, point: Point, sample: Sample) -> Point:
        """Improve a point by local steps.

        Each whole number's neighbours get their own best of the rest, as they trade off.
        """
        loss, everything = self.loss(sample), range(len(self.variables))
        point = self._stepped(loss, point, everything, (0.08, 0.04, 0.02, *self._short_strides))
        for at in (at for at in everything if self.variables[at].is_coarse(point[at])):
            for side in (-1e-9, 1e-9):
                start = (*point[:at], self.variables[at].moved(point[at], side), *point[at + 1 :])
                if loss(start) < 1.05 * loss(point):
                    point = min(point, self._stepped(loss, start, set(everything) - {at}, (0.06, 0.02)), key=loss)
        return self._smoothed(loss, point)

    def _smoothed(self, loss: Callable[[Point], float], point: Point) -> Point:
        """Move a point to the bottom of a fitted bowl, since local steps stop in the first dip that noise makes."""
        from scipy.optimize import minimize

        free = [at for at, variable in enumerate(self.variables) if not variable.is_coarse(point[at])]
        if not free:
            return point
        reach = np.array([self.variables[at].reach for at in free])
        low, high = np.maximum(np.take(point, free) - reach, 0), np.minimum(np.take(point, free) + reach, 1)
        pairs = np.triu_indices(len(free) + 1)

        def terms(shares: np.ndarray) -> np.ndarray:
            return np.asarray(np.outer([1, *shares], [1, *shares])[pairs])

        def placed(shares: np.ndarray) -> Point:
            moved = np.array(point)
            moved[free] = low + shares * (high - low)
            return tuple(moved.tolist())

        design = np.random.default_rng(0).random((4 * len(pairs[0]), len(free)))
        costs = np.array([loss(placed(shares)) for shares in design])
        if not np.isfinite(costs).all() or not costs.min() > 0:
            return point
        weights = np.linalg.lstsq([terms(shares) for shares in design], 100 * np.log(costs))[0]
        bottom = placed(
            minimize(lambda shares: terms(shares) @ weights, design[costs.argmin()], bounds=[(0, 1)] * len(free)).x
        )
        return bottom if loss(bottom) < 1.003 * loss(point) else point

    def _stepped(self, loss: Callable[[Point], float], point: Point, free: Collection[int], strides: Point) -> Point:
        for stride in strides:
            before = None
            while point != before:
                before = point
                for at, side in ((at, side) for at in free for side in (stride, -stride)):
                    trial = (*point[:at], self.variables[at].moved(point[at], side), *point[at + 1 :])
                    point = trial if loss(trial) < loss(point) * (1 - 1e-6) else point
        return point

    def on_edge(self, point: Point) -> list[str]:
        """Return settings that are at the end of the search, and not at a natural limit such as one step."""
        highest = ("inspect_every", "replace_at", *(["alarm_above"] if self.policy == "chart-only" else []))
        return [
            variable.key
            for variable, position in zip(self.variables, point, strict=True)
            if (variable.key.startswith(highest) and position > 0.97)
            or (variable.by_log and not variable.whole and position < 0.05)
        ]


def samples_of(
    process: WearSimulator, rng: np.random.Generator, effort: float = 1.0, rough_effort: float = 1.0
) -> tuple[Sample, Sample]:
    rough = Sample(process, rough_effort * _ROUGH[0], rough_effort * _ROUGH[1], rng)
    return rough, Sample(process, effort * _FINE[0], effort * _FINE[1], rng)
