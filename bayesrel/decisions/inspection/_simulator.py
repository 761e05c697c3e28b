"""A case's wear as something to simulate, in discrete or in continuous time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from bayesrel._errors import DataWarning
from bayesrel.decisions.inspection._case import Case, step_count
from bayesrel.decisions.inspection._fits import Fits
from bayesrel.decisions.inspection._parameters import parameter_rows
from bayesrel.decisions.inspection._static import best_static
from bayesrel.decisions.inspection.kernels._steps import (
    NEVER,
    NONE,
    SINCE_INSPECTION,
    SINCE_REPLACEMENT,
    Schedule,
    Steps,
    draw_paths,
    failure_steps,
    run_schedule,
)
from bayesrel.decisions.inspection.kernels._switching import Bands, draw_units, failure_times, run_bands
from bayesrel.decisions.inspection.kernels._totals import (
    EXPONENT,
    EXTRA,
    LEAVE_CALM,
    LEAVE_STRESSED,
    LEVEL,
    MOST_STEPS,
    NEW_SIZE,
    NOISE,
    POWER,
    PRICED,
    RATE,
    SHAPE,
    SHOCKS,
)
from bayesrel.processes.wear._scales import ParisScale, PlainScale

Settings = Mapping[str, Any]
# Units that have been drawn: from a policy's name, its settings and a number of batches, to their totals.
Trial = Callable[[str, Settings, int], np.ndarray]

EXPOSURES = (0.0, 0.25, 0.5, 0.75, 1.0)
_COUNTED = {"stress-advanced": SINCE_INSPECTION, "stress-tightened": SINCE_REPLACEMENT}


class WearSimulator(ABC):
    """A simulator of units that wear.

    `rows` holds the parameters: one row, or draws from posteriors. `typical` is their median.
    """

    def __init__(self, case: Case, rows: np.ndarray) -> None:
        self.case, self.rows, self.typical = case, rows, np.median(rows, axis=0)
        self.failure_level = float(self.typical[LEVEL])
        # A working unit hardly ever reads more, even with the gauge's error or at an uncertain level.
        self.highest_reading = float(np.quantile(rows[:, LEVEL] + 3 * rows[:, NOISE], 0.99))
        self.is_curved, self.is_noisy = bool((rows[:, POWER] != 1).any()), bool(rows[:, NOISE].any())
        self.prices = np.array([0.0, *(case.costs.get(name, 0.0) for name in PRICED)])

    @abstractmethod
    def draw(self, rows: np.ndarray, each: int, rng: np.random.Generator) -> Trial:
        """Simulate `each` new units at every row of parameters."""

    @abstractmethod
    def lives(self, rows: np.ndarray, each: int, rng: np.random.Generator, **state: Any) -> np.ndarray:
        """Simulate the time to failure of `each` units at every row, with no inspection."""

    @property
    @abstractmethod
    def work(self) -> float:
        """Roughly how many steps one life takes to simulate."""

    @property
    @abstractmethod
    def typical_life(self) -> float:
        """Roughly a typical unit's mean life."""

    def with_rows(self, rows: np.ndarray) -> Self:
        return type(self)(self.case, rows)

    def time_to_wear(self, wear: float) -> float:
        """Return the mean age at which a typical unit has worn so far, if no shock comes first."""
        row = self.typical[None].copy()
        row[:, LEVEL], row[:, SHOCKS] = wear, 0.0
        return float(self.lives(row, 4000, np.random.default_rng(0)).mean())


class Stepwise(WearSimulator):
    """Wear in discrete time, with a stress that is read at each step."""

    def __init__(self, case: Case, rows: np.ndarray) -> None:
        super().__init__(case, rows)
        stress = case.stress
        self.model = Steps(
            permanent=stress.get("effect") == "permanent",
            threshold=self._standard(stress.get("threshold")),
            drift=stress.get("drift_after_failure", 0.0) / stress.get("sd", 1.0),
        )

    def _standard(self, reading: float | None) -> float:
        return math.inf if reading is None else (reading - self.case.stress["mean"]) / self.case.stress["sd"]

    def _paths(
        self, rows: np.ndarray, each: int, rng: np.random.Generator, wear: float = 0.0, age: int = 0, stressed: int = 0
    ) -> Any:
        paths = draw_paths(self.model, rows, each, float(wear), int(age), int(stressed), rng)
        if not len(paths.wear):
            raise self.case.error(
                f"a unit lasts over {MOST_STEPS:,} steps, so a cycle would all but never end. "
                "Check [wear], or take longer steps."
            )
        return paths

    def draw(self, rows: np.ndarray, each: int, rng: np.random.Generator) -> Trial:
        paths = self._paths(rows, each, rng)
        fails_at = cache(lambda service: failure_steps(self.model, paths, rows, service, 0))
        measured = paths
        if self.is_noisy:
            spreads = np.repeat(rows[:, NOISE], np.diff(paths.first[::each]))
            measured = paths._replace(wear=paths.wear + spreads * rng.standard_normal(len(spreads)))

        def totals(policy: str, settings: Settings, batches: int) -> np.ndarray:
            wait, service = settings.get("inspect_every"), settings.get("service_every") or NEVER
            plan = Schedule(
                inspect_every=NEVER if wait is None else step_count(f"{self.case.source}: policy.inspect_every", wait),
                replace_above=float(settings.get("replace_above", math.inf)),
                alarm_above=self._standard(settings.get("alarm_above")),
                service_every=service,
                replace_at=settings.get("replace_at", NEVER),
                counted=_COUNTED.get(policy, NONE),
            )
            return run_schedule(self.model, measured, fails_at(service), plan, batches)

        return totals

    def lives(self, rows: np.ndarray, each: int, rng: np.random.Generator, **state: Any) -> np.ndarray:
        age = int(state.get("age", 0))
        paths = self._paths(rows, each, rng, state.get("wear", 0.0), age, state.get("stressed") or 0)
        return failure_steps(self.model, paths, rows, state.get("service_every") or NEVER, age)

    @cached_property
    def typical_life(self) -> float:
        """A unit's mean life, with all the service that a policy could give."""
        return float(self.lives(self.typical[None], 50, np.random.default_rng(0), service_every=1).mean())

    @property
    def work(self) -> float:
        return self.typical_life + 3


class Continuous(WearSimulator):
    """Wear in continuous time, with a stress that switches on and off."""

    def __init__(self, case: Case, rows: np.ndarray) -> None:
        super().__init__(case, rows)
        self.stressed_share = float(_stressed_share(self.typical))
        self.changes_a_life = 2 * self.typical[LEAVE_STRESSED] * self.stressed_share * self.typical_life
        if self.changes_a_life > MOST_STEPS / 100:
            raise case.error(
                "the stress changes so often in one life that only its mean matters. "
                "Drop [stress], and give the mean shape."
            )

    @cached_property
    def typical_life(self) -> float:
        return float(self.life_at(self.stressed_share))

    @cached_property
    def _scale(self) -> PlainScale:
        """The scale on which a typical unit's wear from new is a gamma process."""
        row = self.typical
        return ParisScale(row[EXPONENT], row[NEW_SIZE], typical=0.0) if row[EXPONENT] else PlainScale()

    @cached_property
    def _room(self) -> float:
        """The value of a standard gamma process at which a typical unit fails."""
        return float(self._scale.straightened(np.array(0.0), self.typical[LEVEL]) * self.typical[RATE])

    def life_at(self, exposure: Any) -> Any:
        """Return roughly a typical unit's life, if that share of it is stressed."""
        row = self.typical
        return ((self._room + 0.5) / (row[SHAPE] + exposure * row[EXTRA])) ** (1 / row[POWER])

    @property
    def work(self) -> float:
        return 40 + 5 * self.changes_a_life

    @cached_property
    def default_table(self) -> dict[str, tuple[float, ...]]:
        """Return, at each exposure, the best static setting if the stress were always at that mean."""
        row = self.typical
        room, noise = self._room, float(row[NOISE] * row[RATE] * self._scale.slope(row[LEVEL]))
        solved = cache(lambda speed: best_static(speed, room, self.prices, row[POWER], noise))
        waits, limits, _ = zip(*(solved(row[SHAPE] + share * row[EXTRA]) for share in EXPOSURES), strict=True)
        return {
            "exposures": EXPOSURES,
            "inspect_every": waits,
            "replace_above": tuple(float(self._scale.change_from(np.array(0.0), x / row[RATE])) for x in limits),
        }

    def draw(self, rows: np.ndarray, each: int, rng: np.random.Generator) -> Trial:
        units, seed = draw_units(rows, each, 0.0, rng), rng.integers(2**63)

        def totals(policy: str, settings: Settings, batches: int) -> np.ndarray:
            return run_bands(units, rows, _bands(policy, settings), batches, np.random.default_rng(seed))

        return totals

    def lives(self, rows: np.ndarray, each: int, rng: np.random.Generator, **state: Any) -> np.ndarray:
        chance = np.repeat(_stressed_share(rows), each) if state.get("stressed") is None else state["stressed"]
        states = (rng.random(len(rows) * each) < chance).astype(np.int64)
        units = draw_units(rows, each, float(state.get("wear", 0.0)), rng)
        return failure_times(units, rows, states, float(state.get("age", 0.0)))


def _stressed_share(rows: np.ndarray) -> np.ndarray:
    return np.asarray(rows[..., LEAVE_CALM] / (rows[..., LEAVE_CALM] + rows[..., LEAVE_STRESSED]))


def entries_at(settings: Settings, exposures: Any) -> np.ndarray:
    """Return a rule table's (wait, limit) at some exposures. A single value holds at all."""
    columns = [np.atleast_1d(settings[key]) for key in ("inspect_every", "replace_above")]
    known = [settings.get("exposures") if len(column) > 1 else None for column in columns]
    return np.column_stack(
        [np.interp(exposures, at or np.linspace(0, 1, len(c)), c) for at, c in zip(known, columns, strict=True)]
    )


def _bands(policy: str, settings: Settings) -> Bands:
    edges = np.array(settings.get("exposures", (0.0, 1.0)), dtype=float)
    low, high = entries_at(settings, edges[:-1]), entries_at(settings, edges[1:])
    if policy == "exposure-banded":
        edges = np.linspace(0, 1, settings["cuts"] + 2)
        low = high = entries_at(settings, (edges[1:] + edges[:-1]) / 2)
    return Bands(edges, low, high, entries_at(settings, [0.0, 1.0]), policy in ("static", "state-switched"))


def simulator_of(case: Case, fits: Fits, rng: np.random.Generator) -> tuple[WearSimulator, list[DataWarning]]:
    """Make the simulator of a case. Its `case` has the fits' medians where the one given has nothing."""
    case, rows, notes = parameter_rows(case, fits, rng)
    return (Continuous if case.is_continuous else Stepwise)(case, rows), notes
