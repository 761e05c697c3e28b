"""Failures so close together that they may be one event, entered twice."""

from dataclasses import dataclass, replace

import numpy as np

from bayesrel._errors import DataWarning
from bayesrel._spelling import option
from bayesrel._text import counted, number
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History
from bayesrel.data.failures._ties import followers

_SHORT = 0.01  # of the usual gap
_MANY_FAILURES, _TELLING_SHARE = 500, 0.03


@dataclass(frozen=True)
class Bursts:
    """Failures that follow another `within` a very short time, and the history in which they are `merged`."""

    count: int
    within: float
    first: str
    merged: History

    def warning(self, consequence: str) -> DataWarning:
        """Warn of the bursts. `consequence` tells the result with and without them."""
        unit = f" {self.merged.time_unit}" if self.merged.time_unit else ""
        unit = unit.removesuffix("s") if self.within == 1 else unit
        message = (
            f"{counted(self.count, 'failure')} within {self.within:g}{unit} of another (first: {self.first}) "
            f"decide{'s' if self.count == 1 else ''} the result: {consequence}. If each burst is one event, give "
            f"{option('merge_within', self.within)}."
        )
        return DataWarning(message, "bursts-decide")


def bursts_in(history: History) -> Bursts | None:
    """Find the bursts of failures; None if there are too few to matter, or the user has said which count once."""
    if history.keeps_close_failures:
        return None
    events = history.events
    # Tied failures have been spread, and lie at most half the resolution apart.
    limit = max(_SHORT * history.exposure / max(history.failures, 1), history.resolution / 2)
    close = followers(events, limit)
    if not len(close) or (history.failures > _MANY_FAILURES and len(close) < _TELLING_SHARE * history.failures):
        return None
    failures = np.flatnonzero(events.code == FAILURE)
    longest = float((events.time[close] - events.time[failures[np.searchsorted(failures, close) - 1]]).max())
    step = 10.0 ** np.floor(np.log10(max(longest, 1e-300)))
    within = float(f"{np.ceil(longest / step - 1e-10) * step:.1g}")
    close = followers(events, within)
    first = f"{history.systems[events.system[close[0]]]} at age {number(events.time[close[0]], 5)}"
    kept = np.delete(np.arange(len(events)), close)
    # The first of a tie goes back to the middle of it.
    burst, time = np.searchsorted(kept, np.arange(len(events)), side="right") - 1, events.time[kept]
    middle = np.bincount(burst, events.time) / np.bincount(burst)
    time = np.where((events.code[kept] == FAILURE) & (middle - time < history.resolution / 2), middle, time)
    return Bursts(len(close), within, first, replace(history, events=replace(events.take(kept), time=time)))
