"""A drifting level, as far as a record and a model go: its clock, what it cannot be joined with, and its draws."""

from collections.abc import Sequence

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data._cutting import watched_ages
from bayesrel.data._history import History
from bayesrel.processes.repair.kernels._drift import LEAST_DRIFT
from bayesrel.processes.repair.model._starts import Openings
from bayesrel.processes.repair.model._traced import TracedEffect


def opening_moments(history: History) -> np.ndarray:
    """Return when each window opens on a common clock: the calendar, or else one on which all records end together."""
    systems, ages, calendar = history.intervals.window_system, history.intervals.window_age, history.calendar
    if calendar is None:
        return np.asarray(ages - watched_ages(history)[1][systems])
    return np.asarray((calendar.origins - calendar.origins.max())[systems] / SECONDS_IN[calendar.unit] + ages)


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
