"""A case's wear as something to simulate, in discrete or in continuous time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np

from bayesrel._errors import DataWarning, InputError
from bayesrel.decisions.inspection._case import Case, step_count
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
from bayesrel.decisions.inspection.kernels._switching import Bands, Switching, draw_units, failure_times, run_bands
from bayesrel.decisions.inspection.kernels._totals import EXTRA, MOST_STEPS, PRICED, RATE, SHAPE
from bayesrel.inference._wear import WearFit
from bayesrel.processes.wear import _increments

Settings = Mapping[str, Any]
# Units that have been drawn: from a policy's name, its settings and a number of batches, to their totals.
Trial = Callable[[str, Settings, int], np.ndarray]

EXPOSURES = (0.0, 0.25, 0.5, 0.75, 1.0)
_COUNTED = {"stress-advanced": SINCE_INSPECTION, "stress-tightened": SINCE_REPLACEMENT}
_POSTERIOR_ROWS = 400


class WearSimulator(ABC):
    """`rows` holds wear parameters: one row, or draws from a posterior."""

    def __init__(self, case: Case, rows: np.ndarray) -> None:
        self.case, self.rows, self.failure_level = case, rows, case.needed("wear", "failure_level")
        self.prices = np.array([0.0, *(case.costs.get(name, 0.0) for name in PRICED)])

    @abstractmethod
    def draw(self, rows: np.ndarray, each: int, rng: np.random.Generator) -> Trial:
        """`each` new units at every row."""

    @abstractmethod
    def lives(self, rows: np.ndarray, each: int, rng: np.random.Generator, **state: Any) -> np.ndarray:
        """The time to failure of `each` units at every row, with no inspection."""

    @property
    @abstractmethod
    def work(self) -> float:
        """Roughly how many steps one life takes to simulate."""

    @cached_property
    def typical_life(self) -> float:
        rows = np.median(self.rows, axis=0, keepdims=True)
        return float(self.lives(rows, 200, np.random.default_rng(0)).mean())


class Stepwise(WearSimulator):
    def __init__(self, case: Case, rows: np.ndarray) -> None:
        super().__init__(case, rows)
        stress, shocks = case.stress, case.shocks
        survival = shocks.get("stressed_survival", 1.0)
        self.model = Steps(
            failure_level=self.failure_level,
            permanent=stress.get("effect") == "permanent",
            threshold=self._standard(stress.get("threshold")),
            drift=stress.get("drift_after_failure", 0.0) / stress.get("sd", 1.0),
            wear_sensitivity=shocks.get("wear_sensitivity", 0.0),
            age_sensitivity=shocks.get("age_sensitivity", 0.0),
            stress_hazard=-math.log(survival) if survival else math.inf,
        )

    def _standard(self, reading: float | None) -> float:
        return math.inf if reading is None else (reading - self.case.stress["mean"]) / self.case.stress["sd"]

    def _paths(
        self, rows: np.ndarray, each: int, rng: np.random.Generator, wear: float = 0.0, stressed: int = 0
    ) -> Any:
        paths = draw_paths(self.model, rows, each, float(wear), int(stressed), rng)
        if not len(paths.wear):
            raise self.case.error(
                f"a unit lasts over {MOST_STEPS:,} steps, so a cycle would all but never end. "
                "Check [wear], or take longer steps."
            )
        return paths

    def draw(self, rows: np.ndarray, each: int, rng: np.random.Generator) -> Trial:
        paths = self._paths(rows, each, rng)
        fails_at = cache(lambda service: failure_steps(self.model, paths, service, 0))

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
            return run_schedule(self.model, paths, fails_at(service), plan, batches)

        return totals

    def lives(self, rows: np.ndarray, each: int, rng: np.random.Generator, **state: Any) -> np.ndarray:
        paths = self._paths(rows, each, rng, state.get("wear", 0.0), state.get("stressed") or 0)
        return failure_steps(self.model, paths, state.get("service_every") or NEVER, state.get("age", 0))

    @cached_property
    def typical_life(self) -> float:
        """With all the service that a policy could give."""
        rows = np.median(self.rows, axis=0, keepdims=True)
        return float(self.lives(rows, 50, np.random.default_rng(0), service_every=1).mean())

    @property
    def work(self) -> float:
        return self.typical_life + 3


class Continuous(WearSimulator):
    def __init__(self, case: Case, rows: np.ndarray) -> None:
        super().__init__(case, rows)
        rates = case.stress.get("leave_calm_rate", 0.0), case.stress.get("leave_stressed_rate", 1.0)
        self.model = Switching(self.failure_level, rates, rates[0] / sum(rates))
        self.changes_a_life = 2 * rates[1] * self.model.stressed_share * self.typical_life
        if self.changes_a_life > MOST_STEPS / 100:
            raise case.error(
                "the stress changes so often in one life that only its mean matters. "
                "Drop [stress], and give the mean shape."
            )

    @cached_property
    def typical_life(self) -> float:
        row = np.median(self.rows, axis=0)
        return float((self.failure_level * row[RATE] + 0.5) / (row[SHAPE] + self.model.stressed_share * row[EXTRA]))

    @property
    def work(self) -> float:
        return 40 + 5 * self.changes_a_life

    @cached_property
    def default_table(self) -> dict[str, tuple[float, ...]]:
        """At each exposure, the best static setting for a constant speed."""
        row = np.median(self.rows, axis=0)
        solved = cache(lambda speed: best_static(speed, self.failure_level * row[RATE], self.prices))
        waits, limits, _ = zip(*(solved(row[SHAPE] + share * row[EXTRA]) for share in EXPOSURES), strict=True)
        return {
            "exposures": EXPOSURES,
            "inspect_every": waits,
            "replace_above": tuple(float(x / row[RATE]) for x in limits),
        }

    def draw(self, rows: np.ndarray, each: int, rng: np.random.Generator) -> Trial:
        units, seed = draw_units(self.model, rows, each, 0.0, rng), rng.integers(2**63)

        def totals(policy: str, settings: Settings, batches: int) -> np.ndarray:
            return run_bands(self.model, units, rows, _bands(policy, settings), batches, np.random.default_rng(seed))

        return totals

    def lives(self, rows: np.ndarray, each: int, rng: np.random.Generator, **state: Any) -> np.ndarray:
        chance = self.model.stressed_share if state.get("stressed") is None else state["stressed"]
        states = (rng.random(len(rows) * each) < chance).astype(np.int64)
        return failure_times(
            self.model, draw_units(self.model, rows, each, float(state.get("wear", 0.0)), rng), rows, states
        )


def entries_at(settings: Settings, exposures: Any) -> np.ndarray:
    """A rule table's (wait, limit) at some exposures. A single value holds at all."""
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


def simulator_of(case: Case, fit: WearFit | None, rng: np.random.Generator) -> tuple[WearSimulator, list[DataWarning]]:
    kind = Continuous if case.is_continuous else Stepwise
    if fit is None:
        return kind(case, _own_row(case)), []
    if not isinstance(fit, WearFit):
        raise InputError(f"The wear must come from fit_wear, not from a {type(fit).__name__}.")
    theta = fit.sample.theta[rng.permutation(len(fit.sample.theta))[:_POSTERIOR_ROWS], : fit.sample.likelihood.length]
    replaced = [f"wear.{key}" for key in ("shape", "rate", "fleet_sd") if key in case.wear]
    rows = theta.copy()
    rows[:, SHAPE] *= case.wear.get("step_length", 1.0)
    if fit.model.stress:
        if not case.stress or case.stress.get("effect") == "permanent":
            raise case.error(
                "the fit has a stress effect that lasts while the stress does. Give a [stress] table to match."
            )
        replaced += [f"stress.{key}" for key in ("stress_effect", "effect", "extra_shape") if key in case.stress]
        rows[:, EXTRA] = rows[:, SHAPE] * np.expm1(theta[:, _increments.STRESS_EFFECT])
    else:
        rows[:, EXTRA] = _extra_shape(case, rows[:, SHAPE])
    notes = [f"The fit takes the place of {', '.join(replaced)} in {case.source}."] * bool(replaced)
    if rows[:, EXTRA].any() and not fit.model.stress:
        notes.append(
            "The fit has no stress effect, so its wear is taken as that when calm, and the case's stress adds to it."
        )
    if level := fit.model.failure_level:
        if case.wear.get("failure_level", level) != level:
            notes.append(f"The failure level is the case's, {case.wear['failure_level']:g}, not the fit's, {level:g}.")
        case = case.changed("wear", failure_level=case.wear.get("failure_level", level))
    return kind(case, rows), [DataWarning(note, "fit-and-case-differ") for note in notes]


def _own_row(case: Case) -> np.ndarray:
    shape, rate = (case.needed("wear", key, ", and no fit is given") for key in ("shape", "rate"))
    shape *= case.wear.get("step_length", 1.0)
    return np.array([[shape, rate, _extra_shape(case, shape), case.wear.get("fleet_sd", 0.0)]])


def _extra_shape(case: Case, shape: Any) -> Any:
    if case.is_continuous:
        return shape * math.expm1(case.needed("stress", "stress_effect")) if case.stress else 0.0
    effect = case.stress.get("effect") or (
        "none" if "extra_shape" not in case.stress else case.needed("stress", "effect")
    )
    return 0.0 if effect == "none" else case.needed("stress", "extra_shape", f", which a {effect} effect needs")
