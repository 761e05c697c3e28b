"""Simulated cycles of a policy, and the cost rate that they give."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel._threads import in_parts
from bayesrel.decisions.inspection._simulator import Settings, Trial, WearSimulator
from bayesrel.decisions.inspection.kernels._totals import CORRECTIVE, INSPECTION, MOST_STEPS, PREVENTIVE, TIME
from bayesrel.inference.samplers._diagnostics import Diagnostics
from bayesrel.inference.samplers._draw_error import draw_error

_PARTS = 8
_WORK_AT_ONCE = 3e6
_BATCHES = 8  # in each history


@dataclass(frozen=True)
class Outcome:
    """Totals as (history, batch, total). Each history has its own draw if the wear is `uncertain`."""

    totals: np.ndarray
    prices: np.ndarray
    uncertain: bool

    @property
    def _by_draw(self) -> np.ndarray:
        return np.asarray(self.totals.sum(axis=1) if self.uncertain else self.totals.sum(axis=(0, 1))[None])

    @property
    def rates(self) -> np.ndarray:
        """The total cost over the total time, at each draw."""
        return np.asarray(self._by_draw @ self.prices / self._by_draw[:, TIME])

    @property
    def cost_rate(self) -> float:
        """The total cost over the total time; infinite if a cycle never ended."""
        return float(np.nan_to_num(self.rates.mean(), nan=np.inf, posinf=np.inf))

    @property
    def se(self) -> float:
        batches = self.totals if self.uncertain else self.totals.reshape(1, -1, self.totals.shape[2])
        excess = batches @ self.prices - self.rates[:, None] * batches[..., TIME]
        variances = excess.var(axis=1, ddof=1) * batches.shape[1] / self._by_draw[:, TIME] ** 2
        return math.sqrt(variances.sum()) / len(variances)

    @property
    def cycles(self) -> int:
        return int(self.totals[..., [CORRECTIVE, PREVENTIVE]].sum())

    @property
    def per_cycle(self) -> np.ndarray:
        return np.asarray(self.totals.sum(axis=(0, 1)) / self.cycles)

    @property
    def breakdown(self) -> np.ndarray:
        """Each total's part of the cost rate."""
        return np.asarray((self._by_draw * self.prices / self._by_draw[:, [TIME]]).mean(axis=0))

    def figures(self, diagnostics: Diagnostics | None) -> dict[str, Any]:
        """Return a policy's row in a ranking or a sweep. `se` adds the error of any draws to `cycle_se`."""
        return {
            "cost_rate": self.cost_rate,
            "se": math.hypot(self.se, draw_error(self.rates, diagnostics)),
            "cycle_se": self.se,
            "cycle_length": float(self.per_cycle[TIME]),
            "corrective_share": float(self.per_cycle[CORRECTIVE]),
        }


def _layout(process: WearSimulator, cycles: float, parts: int) -> tuple[list[np.ndarray], int]:
    """Return the rows of each part, and the cycles in each row's history: enough that its own ratio has little bias."""
    draws = int(np.clip(cycles // 200, min(parts, len(process.rows)), len(process.rows)))
    rows = process.rows[:draws] if len(process.rows) > 1 else np.repeat(process.rows, parts, axis=0)
    return np.array_split(rows, min(parts, len(rows))), _BATCHES * math.ceil(cycles / len(rows) / _BATCHES)


def _gathered(
    process: WearSimulator, rows: list[np.ndarray], work: float, totals_of: Callable[[int], np.ndarray]
) -> Outcome:
    found = dict[int, np.ndarray]()

    def fill(part: slice) -> None:
        found.update({index: totals_of(index) for index in range(len(rows))[part]})

    in_parts(fill, len(rows), int(work / len(rows) / 10))
    totals = np.concatenate([found[index] for index in range(len(rows))])
    return Outcome(totals.reshape(-1, _BATCHES, totals.shape[1]), process.prices, len(process.rows) > 1)


class Sample:
    """Units drawn once, on which every setting is tried: common random numbers."""

    def __init__(self, process: WearSimulator, cycles: float, work: float, rng: np.random.Generator) -> None:
        self.process, cycles = process, float(np.clip(work / process.work, cycles / 50, cycles))
        self._rows, each = _layout(process, cycles, _PARTS // 4)
        self._trials: list[Trial] = [process.draw(rows, each, rng) for rows in self._rows]
        self._work = cycles * process.work

    def outcome(self, policy: str, settings: Settings) -> Outcome:
        rows = self._rows
        return _gathered(
            self.process, rows, self._work, lambda at: self._trials[at](policy, settings, _BATCHES * len(rows[at]))
        )


def evaluated(
    process: WearSimulator,
    policy: str,
    settings: Settings,
    cycles: int | None,
    rng: np.random.Generator,
    effort: float = 1.0,
) -> Outcome:
    """Cost a policy on fresh units: by default a million times `effort`, or fewer if they are long."""
    pilot = Outcome(process.draw(process.rows[:1], 16, rng)(policy, settings, 1)[None], process.prices, False)
    outcome = pilot
    if pilot.cost_rate < math.inf:
        steps = pilot.per_cycle[TIME] * (not process.case.is_continuous) + 5 * pilot.per_cycle[INSPECTION]
        work = max(process.work, steps)
        count = cycles or np.clip(effort * 6e7 / work, 2000, effort * 1e6)
        rows, each = _layout(process, count, max(_PARTS, math.ceil(count * process.work / _WORK_AT_ONCE)))
        streams = rng.spawn(len(rows))
        outcome = _gathered(
            process,
            rows,
            count * work,
            lambda at: process.draw(rows[at], each, streams[at])(policy, settings, _BATCHES * len(rows[at])),
        )
    if outcome.cost_rate == math.inf:
        remedy = (
            "Lower alarm_above, give a drift_after_failure, or add inspections"
            if policy == "chart-only"
            else "Check inspect_every"
        )
        raise process.case.error(
            f"under this policy a cycle never ends, or not within {MOST_STEPS:,} steps or inspections. {remedy}."
        )
    return outcome
