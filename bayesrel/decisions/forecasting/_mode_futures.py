"""Futures of failure modes that bear on one another, by their repairs or by putting off a PM."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesrel._threads import side_by_side
from bayesrel.decisions.ensemble._mode_paths import NO_MODE, ModePaths
from bayesrel.decisions.ensemble._routines import Routine
from bayesrel.decisions.ensemble._state import States
from bayesrel.decisions.forecasting._figures import Futures, expected_counts
from bayesrel.decisions.forecasting._request import Stretch
from bayesrel.decisions.kernels._futures import FINDINGS, FIRST_FAILURE, MOST_ACTIONS
from bayesrel.decisions.kernels._planner import Rule

_PATHS_AT_ONCE = 10_000


def mode_futures(
    states: States, rule: Rule, routines: Sequence[Routine], stretch: Stretch, count: int, systems: np.ndarray
) -> Futures:
    """Simulate all the modes together. The last of the systems is a new one."""
    each, size = list(states.values()), max(_PATHS_AT_ONCE // count, 1)
    rows = np.sort(np.arange(count) % len(each[0].theta))
    batches = [systems[at : min(at + size, len(systems) - 1)] for at in range(0, len(systems) - 1, size)] + [
        systems[-1:]
    ]
    streams = each[0].rng("futures of modes").spawn(len(batches))
    for state in each:
        state.setup(rule)  # what the batches share is made once, and not by each thread

    def simulated(at: int) -> _Batch:
        chosen, rng = batches[at], streams[at]
        start = partial(ModePaths, each, rule, np.tile(rows, len(chosen)), np.repeat(chosen, count), rng, routines)
        by_path = stretch._replace(horizons=np.repeat(stretch.horizons[chosen], count))
        # Kept from failing, a future gives its reliability without any noise.
        reliability = np.exp(-_run(start(), by_path, rng, may_fail=False).spent.sum(axis=0))
        return _summed_up(_run(start(), by_path, rng, may_fail=True), reliability, count)

    *known, new = side_by_side("Simulating futures", simulated, range(len(batches)))
    found = np.concatenate([batch.found for batch in (*known, new)], axis=1)
    growth = np.stack([sum((batch.growth for batch in known), np.zeros_like(new.growth)), new.growth], axis=1)
    counts, intensities = np.sum([(batch.counts, batch.spent) for batch in known or [new]], axis=0)
    first_modes = np.concatenate([batch.first_modes for batch in known or [new]])
    firsts = found[:, : len(first_modes), FIRST_FAILURE]
    next_mode = first_modes[np.where(firsts < 0, np.inf, firsts).argmin(axis=1), np.arange(count)]
    chances = np.bincount(next_mode + 1, minlength=len(each) + 1)[1:] / count
    return Futures(found, growth, expected_counts(counts, intensities), chances)


class _Batch(NamedTuple):
    """The futures of some systems. `counts` and `spent` are (future, mode), and `first_modes` (system, future)."""

    found: np.ndarray
    growth: np.ndarray
    counts: np.ndarray
    spent: np.ndarray
    first_modes: np.ndarray


def _summed_up(run: "_Run", reliability: np.ndarray, count: int) -> _Batch:
    spent = np.where(run.unfinished, np.nan, run.spent.sum(axis=0))
    found = np.stack([reliability, run.first, run.counts.sum(axis=0), spent, run.pms], axis=-1)
    by_mode = (by_path.reshape(len(by_path), -1, count).sum(axis=1).T for by_path in (run.counts, run.spent))
    growth = run.parts.reshape(-1, count, run.parts.shape[1]).sum(axis=0, dtype=float)
    first_modes = run.first_mode.reshape(-1, count)
    return _Batch(found.reshape(-1, count, FINDINGS).swapaxes(0, 1), growth, next(by_mode), next(by_mode), first_modes)


class _Run(NamedTuple):
    counts: np.ndarray
    spent: np.ndarray
    parts: np.ndarray
    first: np.ndarray
    first_mode: np.ndarray
    pms: np.ndarray
    unfinished: np.ndarray


def _run(paths: ModePaths, stretch: Stretch, rng: np.random.Generator, *, may_fail: bool) -> _Run:
    """Follow paths up to the horizon; and beyond it until the first failure, if there has been none."""
    size, modes = len(paths.rows), len(paths.states)
    horizons, ends = stretch
    counts, spent, parts = (
        np.zeros((modes, size)),
        np.zeros((modes, size)),
        np.zeros((size, len(ends)), dtype=np.float32),
    )
    time, end, live = np.zeros(size), horizons.copy(), np.arange(size)
    first, first_mode, pms = np.full(size, np.inf), np.full(size, NO_MODE), np.zeros(size)
    for _ in range(MOST_ACTIONS):
        amounts = rng.standard_exponential((modes, len(live))) if may_fail else np.full((modes, len(live)), np.inf)
        step = paths.step(live, end[live] - time[live], amounts, rng.random(amounts.shape))
        paths.drift(live, step.mode, rng)
        time[live] += step.length
        within, failed = end[live] == horizons[live], step.mode != NO_MODE
        spent[:, live] += np.where(within, step.spent, 0.0)
        pms[live] += within & step.is_by_rule
        counting, is_first = live[within & failed], failed & (first_mode[live] == NO_MODE)
        counts[step.mode[within & failed], counting] += 1
        parts[counting, np.searchsorted(ends[:-1], time[counting] / horizons[counting])] += 1
        first[live[is_first]], first_mode[live[is_first]] = time[live[is_first]], step.mode[is_first]
        waits = within & ~failed & ~step.is_pm & (first_mode[live] == NO_MODE) & may_fail
        end[live[waits]] = paths.never
        if not len(live := live[waits | step.is_pm | (failed & within)]):
            break
    # What ran out of actions is marked as the kernel `forecast_futures` marks it.
    unfailed, unfinished = live[first_mode[live] == NO_MODE], live[end[live] == horizons[live]]
    first[unfailed] = -time[unfailed]
    parts[unfinished, np.searchsorted(ends[:-1], time[unfinished] / horizons[unfinished])] = np.inf
    return _Run(counts, spent, parts, first, first_mode, pms, np.isin(np.arange(size), unfinished))
