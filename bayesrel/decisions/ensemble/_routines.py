"""The PM that a record shows to be still going on, which a forecast continues."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.data.failures._cutting import watched_ages
from bayesrel.data.failures._events import REPLACED, joined_events
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.data.failures._spans import CountTable
from bayesrel.decisions.ensemble._today import present_ages

_LATEST_GAPS, _ON_SCHEDULE = 7, 0.2  # a gap within this share of the median keeps to the schedule
_BURST = 4.0  # gaps this many times shorter than the mean are parts of one job, and no schedule
_LAPSED, _OVERDUE = 3.0, 1.5  # in spacings


class Routine(NamedTuple):
    """One kind of PM, with an entry for each system and a last for a new one. Those that get none have infinity."""

    kind: str
    spacing: np.ndarray
    first: np.ndarray  # the time from the present to the next one


def routines_of(history: History | None) -> list[Routine]:
    """Find each kind of PM that goes on for some system in service."""
    if history is None or not history.is_log:
        return []
    found = []
    for kind in planned_kinds(history):
        action = 1 + history.pm_kinds.index(kind)
        since = present_ages(history) - pm_clock_starts(history, action)
        spacing = _spacings(history, action, since, needs_schedule=kind == REPLACED)
        if np.isfinite(spacing[history.running]).any():
            found.append(Routine(kind, spacing, np.maximum(spacing - np.append(since, 0.0), 0.0)))
    return found


def main_kind(history: History) -> str | None:
    """Return the commonest kind of PM, preferring those that still go on; None if the record has none."""
    kinds = [routine.kind for routine in routines_of(history)] or planned_kinds(history)
    # Work that only may be maintenance is the last to plan.
    kinds = [kind for kind in kinds if kind != "pm-other"] or kinds
    return max(kinds, key=lambda kind: (history.events.code == 1 + history.pm_kinds.index(kind)).sum(), default=None)


def with_pm_now(routines: Sequence[Routine], kind: str, systems: int, wait: np.ndarray | float = 0.0) -> list[Routine]:
    """Return the routines, with the next PM of this kind at once, or after a `wait`, on so many systems."""
    routine = next(
        (each for each in routines if each.kind == kind), Routine(kind, np.full(systems, np.inf), np.empty(0))
    )
    return [*(each for each in routines if each.kind != kind), routine._replace(first=np.full(systems, wait))]


def routine_table(routines: Sequence[Routine], systems: np.ndarray) -> pd.DataFrame:
    """Tabulate, for each kind, how many of these systems get it, and their median, least and greatest spacing."""
    spacings = pd.DataFrame({routine.kind: routine.spacing[systems] for routine in routines}).replace(np.inf, np.nan)
    columns = {"spacing": spacings.median(), "spacing_low": spacings.min(), "spacing_high": spacings.max()}
    return pd.DataFrame({"systems": spacings.count(), **columns}).rename_axis("kind")


def pms_within(horizon: np.ndarray | float, first: np.ndarray, spacing: np.ndarray | float) -> np.ndarray:
    """Count the PMs that come before the horizon, from the time to the first and their spacing."""
    return np.asarray(np.ceil(np.maximum(horizon - first, 0) / spacing * (1 - 1e-9)))


def pm_clock_starts(history: History, action: int | None) -> np.ndarray:
    """Return each system's age at its last PM of this kind.

    With none in its last window, the clock runs from a PM just before that, or else from when watching began.
    """
    intervals, count, earlier = history.intervals, len(history.systems), history.unwatched_pm
    if isinstance(history, CountTable):
        return watched_ages(history)[0]
    window = np.searchsorted(intervals.window_system, np.arange(count), side="right") - 1
    watched = np.fmax.reduceat(np.where(intervals.action == action, intervals.time, np.nan), intervals.first[:-1])
    before = intervals.first[window] - 1
    previous_close = np.where((before >= 0) & (intervals.system[before] == np.arange(count)), intervals.time[before], 0)
    unwatched = earlier.extreme(np.fmax, count, earlier.code == action)
    opening = np.where(unwatched > previous_close, unwatched, intervals.window_age[window])
    return np.where(np.isnan(watched[window]), opening, watched[window])


def usual_spacing(gaps: np.ndarray, needs_schedule: bool = False) -> float:
    """Return the schedule that most of the latest gaps keep to. With none, the mean gap; or NaN if `needs_schedule`.

    >>> usual_spacing(np.array([100, 100, 100, 500])), usual_spacing(np.array([1, 1, 88, 1, 1, 88]))
    (100.0, 30.0)
    """
    latest = gaps[-_LATEST_GAPS:]
    median = np.median(latest)
    kept = latest[np.abs(latest - median) <= _ON_SCHEDULE * median]
    is_schedule = 2 * len(kept) > len(latest) and _BURST * median >= gaps.mean()
    return float(kept.mean() if is_schedule else np.nan if needs_schedule else gaps.mean())


def _spacings(history: History, action: int, since: np.ndarray, needs_schedule: bool) -> np.ndarray:
    """Return each system's spacing of one kind of PM, and a new one's. `since` is the time since each one's last.

    Set `needs_schedule` for replacements: those that came now and then answered some trouble, and are no routine.
    """
    events, count = joined_events([history.events, history.unwatched_pm]), len(history.systems)
    done = events.take(events.code == action)
    ages = {system: np.unique(times) for system, times in pd.Series(done.time).groupby(done.system)}
    pms, spacing, longest = np.zeros(count), np.full(count, np.nan), np.zeros(count)
    for system, times in ages.items():
        pms[system] = len(times)
        if len(times) > 2:
            spacing[system], longest[system] = usual_spacing(np.diff(times), needs_schedule), np.diff(times).max()
    has_spacing, in_service = ~np.isnan(spacing), history.in_service
    if needs_schedule and 2 * has_spacing.sum() <= (pms > 2).sum():
        return np.full(count + 1, np.inf)
    if has_spacing.any():
        of_fleet = float(np.median(spacing[has_spacing & (in_service | ~in_service[has_spacing].any())]))
    else:
        # With so few, the time to each system's first PM must count too.
        opens = watched_ages(history)[0]
        gaps = np.concatenate([[], *(np.diff(np.union1d(times, opens[system])) for system, times in ages.items())])
        if len(gaps) < 2:
            return np.full(count + 1, np.inf)
        of_fleet = float(gaps.mean())
    spacing[~has_spacing] = of_fleet
    is_recent = since <= np.maximum(np.where(pms > 0, _LAPSED, _OVERDUE) * spacing, _OVERDUE * longest)
    # A system with one PM or none follows the fleet, if at least half of those that have come due keep the practice.
    came_due = (pms > 0) | (since >= spacing)
    came_due &= in_service | ~in_service[came_due].any()
    is_practice = (is_recent & (pms > 0))[came_due].mean() >= 0.5
    return np.where(np.append(is_recent & ((pms > 1) | is_practice), is_practice), np.append(spacing, of_fleet), np.inf)
