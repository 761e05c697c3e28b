"""Telling a log that was begun long after its systems were new."""

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.data._calendar import as_date
from bayesrel.data.failures._events import FAILURE, FILTERED, INSTALLED, START, Events
from bayesrel.readers.record.clocks._origins import has

_EMPTY_SHARE, _SEVERAL = 0.75, 3
_BY_CHANCE = 1e-3
_SHAPES = np.geomspace(0.2, 20, 80)


def refuse_late_log(events: Events, systems: int, dated: bool, source: str) -> None:
    """Refuse a record whose systems count as watched from new, but which shows nothing for most of their lives."""
    births = events.extreme(np.fmin, systems, events.code == INSTALLED) if dated else np.zeros(systems)
    from_new = np.isfinite(births) & ~has(events, events.code == START, systems)
    is_action = ((events.code >= FAILURE) | (events.code == FILTERED)) & from_new[events.system]
    failures = events.take((events.code == FAILURE) & from_new[events.system])
    if len(failures) < _SEVERAL:
        return
    lengths, empty = events.extreme(np.fmax, systems) - births, events.extreme(np.fmin, systems, is_action) - births
    mostly_empty = _are_mostly_empty(failures, births, empty, lengths)
    if not dated and mostly_empty:
        raise InputError(
            f"{source} shows nothing before the age {number(np.nanmin(empty), 5)}, and then several failures for each "
            "system, as when they were bought used. Give each one's age when watching began in a column entry, or one "
            f"age for all with {option('observed_from')}; if they were watched from new, {option('observed_from', 0)}."
        )
    began = events.time[is_action].min()
    before = np.clip(began - births, 0, lengths)
    if dated and (mostly_empty or _begins_abruptly(failures, births, before[from_new], lengths[from_new])):
        first, earliest = as_date(began), as_date(births[from_new].min())
        raise InputError(
            f"{source} begins on {first}, long after the first installation on {earliest}, and the time between would "
            f"count as free of failures. Give the date on which the log began, as in {option('observed_from', first)}, "
            f"or each system's in a column entry; if it was kept all along, {option('observed_from', earliest)}."
        )


def _are_mostly_empty(failures: Events, births: np.ndarray, empty: np.ndarray, lengths: np.ndarray) -> bool:
    failing, counts = np.unique(failures.system, return_counts=True)
    share = empty / np.where(lengths > 0, lengths, np.inf)
    # A failure that ends its record had to lie in the last part of it.
    free = failures.system[failures.time - births[failures.system] < lengths[failures.system]]
    by_chance = np.prod(1 - share[free])
    return bool((share[failing] >= _EMPTY_SHARE).all() and counts.mean() >= _SEVERAL and by_chance < _BY_CHANCE)


def _begins_abruptly(failures: Events, births: np.ndarray, before: np.ndarray, lengths: np.ndarray) -> bool:
    """Tell whether wear cannot explain the time before the log's first row, in which each would have failed often.

    It compares the best power law from new with the best one from that row on.
    """
    watched = (lengths - before).sum()
    if not watched > 0 or len(failures) * before.max() / watched < _SEVERAL:
        return False
    ages = np.maximum(failures.time - births[failures.system], 1.0) / lengths.max()

    def best_log_likelihood(opens: np.ndarray) -> float:
        hazard = [((lengths / lengths.max()) ** shape - (opens / lengths.max()) ** shape).sum() for shape in _SHAPES]
        return float(np.max(len(ages) * np.log(_SHAPES / hazard) + (_SHAPES - 1) * np.log(ages).sum()))

    return bool(best_log_likelihood(before) - best_log_likelihood(0 * before) > -np.log(_BY_CHANCE))
