"""Futures of failure modes that bear on one another, by their repairs or by putting off a PM."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from bayesrel._threads import side_by_side
from bayesrel.decisions.ensemble._mode_paths import NO_MODE, ModePaths
from bayesrel.decisions.ensemble._routines import Routine
from bayesrel.decisions.ensemble._state import States
from bayesrel.decisions.forecasting._figures import ModeFigures, mode_figures
from bayesrel.decisions.forecasting._request import Stretch
from bayesrel.decisions.kernels._futures import MOST_ACTIONS, Futures
from bayesrel.decisions.kernels._planner import Rule

_PATHS_AT_ONCE = 10_000


def fill_with_modes_together(
    futures: Futures, states: States, rule: Rule, routines: Sequence[Routine], stretch: Stretch, systems: np.ndarray
) -> ModeFigures:
    """Simulate all the modes together. The last of the systems is a new one."""
    each, count, known = list(states.values()), len(futures.pms), len(systems) - 1
    rows, size = np.sort(np.arange(count) % len(each[0].theta)), max(_PATHS_AT_ONCE // count, 1)
    batches = [*(slice(at, min(at + size, known)) for at in range(0, known, size)), slice(known, None)]
    streams, first_modes = each[0].rng("futures of modes").spawn(len(batches)), np.empty(futures.spent.shape, int)
    for state in each:
        state.setup(rule)  # what the batches share is made once, and not by each thread

    def by_system(by_path: np.ndarray) -> np.ndarray:
        return by_path.reshape(-1, count, *by_path.shape[1:])

    def filled(at: int) -> list[np.ndarray]:
        """Fill the columns of a batch of systems, and return what they add to the fleet's totals."""
        columns, rng = batches[at], streams[at]
        chosen = systems[columns]
        start = partial(ModePaths, each, rule, np.tile(rows, len(chosen)), np.repeat(chosen, count), rng, routines)
        by_path = stretch._replace(horizons=np.repeat(stretch.horizons[chosen], count))
        # Kept from failing, a future gives its reliability without any noise.
        unfailing, run = _run(start(), by_path, rng, may_fail=False), _run(start(), by_path, rng, may_fail=True)
        futures.reliability[:, columns] = by_system(np.exp(-unfailing.spent.sum(axis=0))).T
        futures.first_failure[:, columns], first_modes[:, columns] = by_system(run.first).T, by_system(run.first_mode).T
        futures.failures[:, columns] = by_system(run.counts.sum(axis=0)).T
        futures.spent[:, columns] = by_system(np.where(run.unfinished, np.nan, run.spent.sum(axis=0))).T
        return [by_system(found).sum(axis=0, dtype=float) for found in (run.parts, run.pms, run.counts.T, run.spent.T)]

    *of_known, of_new = side_by_side("Simulating futures", filled, range(len(batches)))
    totals = (reduce(np.add, by_batch) for by_batch in zip(*of_known or [of_new], strict=True))
    futures.growth[:], futures.pms[:], counts, spent = totals
    return mode_figures(futures, counts, spent, first_modes)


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
    horizons, ends = stretch.horizons, stretch.ends
    counts, spent, parts = (
        np.zeros((modes, size)),
        np.zeros((modes, size)),
        np.zeros((size, len(ends)), dtype=np.float32),
    )
    time, end, live = np.zeros(size), horizons.copy(), np.arange(size)
    first, first_mode, pms = np.full(size, np.inf), np.full(size, NO_MODE), np.zeros(size)
    looks_past_horizon = may_fail and stretch.farthest > 0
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
        waits = within & ~failed & ~step.is_pm & (first_mode[live] == NO_MODE) & looks_past_horizon
        end[live[waits]] = paths.never
        if not len(live := live[waits | step.is_pm | (failed & within)]):
            break
    # What ran out of actions is marked as `Futures` says.
    unfailed, unfinished = live[first_mode[live] == NO_MODE], live[end[live] == horizons[live]]
    first[unfailed] = -time[unfailed]
    parts[unfinished, np.searchsorted(ends[:-1], time[unfinished] / horizons[unfinished])] = np.inf
    return _Run(counts, spent, parts, first, first_mode, pms, np.isin(np.arange(size), unfinished))
