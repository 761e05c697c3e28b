"""Finding a system that has gone its own way: its failures bunch early or late, and the others' do not."""

import numpy as np
from scipy import special

from bayesrel.data.failures._cutting import until, watched_ages
from bayesrel.data.failures._history import History

_FEWEST_SYSTEMS, _FEWEST_FAILURES = 3, 6
_LEAST_SHARE = 0.1  # of the fleet's failures; with less, one system decides nothing
_BY_CHANCE = 0.05


def odd_system(history: History) -> str | None:
    """Return the system, if any, whose share of the fleet's failures changes with age by more than chance allows."""
    if not history.is_log or len(history.systems) < _FEWEST_SYSTEMS:
        return None
    failures, (opens, closes) = history.failures_among(history.events), watched_ages(history)
    order = np.argsort(failures.time, kind="stable")
    ages, systems = failures.time[order], failures.system[order]
    watched = np.searchsorted(np.sort(opens), ages) - np.searchsorted(np.sort(closes), ages)
    has_peers = watched >= max(_FEWEST_SYSTEMS, watched.max(initial=0) / 2)
    p_values = {
        history.systems[at]: _p_of_bunching(systems[has_peers & (opens[at] < ages) & (ages <= closes[at])] == at)
        for at in np.flatnonzero(np.bincount(systems) >= max(_FEWEST_FAILURES, _LEAST_SHARE * len(ages)))
    }
    oddest = min(p_values, key=p_values.__getitem__, default=None)
    return oddest if oddest is not None and p_values[oddest] * len(p_values) < _BY_CHANCE else None


def without_system(history: History, name: str) -> History:
    return until(history, np.where(np.array(history.systems) == name, -np.inf, np.inf))


def _p_of_bunching(is_own: np.ndarray) -> float:
    """Bound the chance that one system's failures, among all in order of age, bunch so much at one end.

    Each is tried as the edge of the bunch, by the likelihood ratio of two shares to one.
    """
    edges, total = np.flatnonzero(is_own), len(is_own)
    if not (own := len(edges)):
        return 1.0
    own_before, before = np.r_[np.arange(own), np.arange(own) + 1], np.r_[edges, edges + 1]

    def log_likelihood(its: np.ndarray | int, of: np.ndarray | int) -> np.ndarray:
        return np.asarray(special.xlogy(its, its) + special.xlogy(of - its, of - its) - special.xlogy(of, of))

    gain = log_likelihood(own_before, before) + log_likelihood(own - own_before, total - before)
    return float(len(before) * special.chdtrc(1, max(2 * (gain.max() - log_likelihood(own, total)), 0)))
