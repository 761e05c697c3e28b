"""A drifting level, as far as a record and a model go: its clock, what it cannot be joined with, and its draws."""

from collections.abc import Sequence

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data.failures._cutting import stops_at_failures, watched_ages
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History
from bayesrel.processes.repair.kernels._spells import LEAST_DRIFT
from bayesrel.processes.repair.model._starts import Openings
from bayesrel.processes.repair.model._traced import TracedEffect

_LATELY, _LEEWAY = 0.1, 1.5  # a share of the exposure, and a ratio of rates


def opening_moments(history: History) -> np.ndarray:
    """Return when each window opens on a common clock: the calendar, or else one on which all records end together."""
    systems, ages, calendar = history.intervals.window_system, history.intervals.window_age, history.calendar
    if calendar is None:
        return np.asarray(ages - watched_ages(history)[1][systems])
    return np.asarray((calendar.origins - calendar.origins.max())[systems] / SECONDS_IN[calendar.unit] + ages)


def failure_places(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Return how long ago each failure came, the earliest first, and the share of the fleet's exposure before it."""
    intervals, opens = history.intervals, opening_moments(history)
    moments = intervals.time + (opens - intervals.window_age)[intervals.window]
    failed, closes = np.sort(moments[intervals.action == FAILURE]), moments[intervals.last]
    edges = np.concatenate([opens, closes])
    order = np.argsort(edges, kind="stable")
    watched = np.cumsum(np.repeat([1, -1], len(opens))[order])[:-1]
    exposures = np.append(0, np.cumsum(watched * np.diff(edges[order])))
    return closes.max() - failed, np.interp(failed, edges[order], exposures) / exposures[-1]


def highest_to_last(history: History) -> float:
    """Return the highest level, over the record's mean, that a fleet is taken to go on at.

    One day on which many systems fail together lifts the level hundreds of times, and does not last.
    """
    lately = (failure_places(history)[1] > 1 - _LATELY).mean() / _LATELY
    return float(_LEEWAY * max(lately, 1.0))


def require_common_clock(history: History) -> None:
    """Refuse to align records at ends that are failures, as those would all coincide, and look like a surge."""
    if stops_at_failures(history):
        raise InputError(
            f"{option('drift', 'fleet')} needs the systems on one clock, and here their records stop at their own last "
            f"failures. Give dates, or a row end for each system at its age today; or use {option('drift', 'system')}."
        )


def require_known_ages(effects: Sequence[TracedEffect], openings: Openings) -> None:
    """Refuse a model under which the past leaves the virtual age in doubt, as the level's filter is then not exact."""
    if unseen := next((effect.name for effect in effects if effect.branching), None):
        raise InputError(
            f"{option('drift')} needs the virtual age to follow from the record, and {unseen} renews unseen. Use "
            "ara-inf in its place."
        )
    if openings.has_many_nodes or openings.counts_earlier_failures:
        raise InputError(
            f"{option('drift')} knows nothing of the level before the record opens, on which this start depends. Use "
            f"{option('start', 'unknown-age')}."
        )


def drawn_levels(means: np.ndarray, drifts: np.ndarray, rng: np.random.Generator, is_shared: bool) -> np.ndarray:
    """Draw levels about their means, which have a row for each drift. A shared level is one draw for the whole row."""
    shapes = 1 / np.maximum(drifts, LEAST_DRIFT)[:, None] - 1
    return np.asarray(means * rng.standard_gamma(shapes, (len(means), 1) if is_shared else means.shape) / shapes)
