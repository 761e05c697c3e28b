"""PM before a window opens, which is known history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesrel._errors import BayesrelWarning, DataWarning, InputError
from bayesrel._spelling import option
from bayesrel.data.failures._events import FAILURE, joined_events, rows_in_force
from bayesrel.data.failures._history import History
from bayesrel.processes.repair.model._traced import TracedEffect


@dataclass(frozen=True)
class EarlierPm:
    """The age at which a PM last renewed each window's system, or zero.

    `imperfect` tells of the first unwatched PM since then that has any other effect.
    """

    history: History
    renewed_at: np.ndarray
    imperfect: str | None

    def doubts(self, start: str, has_law: bool) -> list[BayesrelWarning]:
        """Warn of earlier PM that goes unused. `has_law` says that the first age follows from the true age."""
        if start != "known-age":
            message = f"{option('start', start)} does not use the PM before the record opens."
            return [DataWarning(message, "earlier-pm-unused")] if len(self.history.unwatched_pm) else []
        if self.imperfect is None:
            return []
        if has_law:
            raise InputError(
                f"{self.imperfect}, and what it left of the age depends on failures that nobody saw. If it renews the "
                f"system, give {option('pm', 'perfect')}; if not, {option('start', 'unknown-age')}."
            )
        return [DataWarning(f"{self.imperfect}. Its effect is left to initial_age.", "earlier-pm-unused")]


def earlier_pm(history: History, effects: Sequence[TracedEffect]) -> EarlierPm:
    """Find the PM that came before each window opened, be it unwatched or in an earlier window."""
    intervals, events, unwatched = history.intervals, history.events, history.unwatched_pm
    system, opens, renewed_at = intervals.window_system, intervals.window_age, np.zeros(len(intervals.window_age))
    renews = np.array([False, *(effect.renews for effect in effects[1:])])
    if renews.any() and opens.any():
        pm = joined_events([events.take(events.code > FAILURE), unwatched])
        renewals = pm.take(renews[pm.code])
        latest = rows_in_force(replace(renewals, row=np.arange(len(renewals))), system, opens)
        times = np.append(renewals.time, np.inf)[latest]
        renewed_at = np.where(times <= opens, times, 0.0)
    for at in range(len(unwatched)):
        first = np.searchsorted(system, unwatched.system[at])
        window = first + np.argmax(opens[first:] > unwatched.time[at])
        effect = effects[unwatched.code[at]]
        if not (effect.renews or effect.does_nothing) and unwatched.time[at] > renewed_at[window]:
            place = history.table.place(unwatched.row[at]) if history.table else "The record"
            return EarlierPm(history, renewed_at, f"{place}: this PM, with the effect {effect.name}, was not watched")
    return EarlierPm(history, renewed_at, None)
