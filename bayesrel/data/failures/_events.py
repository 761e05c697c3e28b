"""The events of a record, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

# Event codes. The kinds of PM count up from 1. A history's `events` have none below START.
CHANGE, FILTERED, NO_FAILURE, INSTALLED, START, END, FAILURE = -6, -5, -4, -3, -2, -1, 0
OTHER_REPAIR = "other"  # in the record of one failure mode, the repairs of the others are a kind of PM
CODES = {
    "change": CHANGE,
    "filtered": FILTERED,
    "no failure": NO_FAILURE,
    "installed": INSTALLED,
    "start": START,
    "end": END,
    "failure": FAILURE,
}
# An end and a start that also say something of their system.
RETIRED, UNKNOWN_AGE = "retired", "unknown-age"
REPLACED = "pm-replaced"  # a new system under the same name


@dataclass(frozen=True)
class Events:
    """Parallel arrays, an entry an event. `row` is its position in the table, for messages."""

    system: np.ndarray
    time: np.ndarray
    code: np.ndarray
    earlier_failures: np.ndarray
    row: np.ndarray

    def __len__(self) -> int:
        return len(self.time)

    def take(self, chosen: np.ndarray) -> Self:
        return replace(self, **{name: values[chosen] for name, values in vars(self).items()})

    def in_time_order(self) -> Self:
        """Sort by system, and then by time. Events at one time keep their order."""
        return self.take(np.lexsort((self.time, self.system)))

    def with_marks(self, code: int, system: np.ndarray, time: np.ndarray | float, row: np.ndarray) -> "Events":
        """Return these events, and one more for each of some systems."""
        count = len(system)
        return joined_events(
            [self, Events(system, np.full(count, time), np.full(count, code), np.full(count, -1), row)]
        )

    def extreme(self, pick: np.ufunc, systems: int, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return each system's `np.fmin` or `np.fmax` of the chosen times; NaN if it has none."""
        found = np.full(systems, np.nan)
        pick.at(found, self.system[chosen], self.time[chosen])
        return found


def no_events() -> Events:
    none = np.empty(0, dtype=np.int64)
    return Events(none, np.empty(0), none, none, none)


def joined_events(parts: Sequence[Events]) -> Events:
    return Events(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def event_codes(words: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return the code of each standard word for an event, and the names of the kinds of PM."""
    which, distinct = pd.factorize(words)
    codes = CODES | {RETIRED: END, UNKNOWN_AGE: START}
    kinds = sorted(set(distinct) - codes.keys())
    codes |= {kind: code for code, kind in enumerate(kinds, start=1)}
    return np.array([codes[word] for word in distinct], dtype=np.int64)[which], tuple(kinds)


def rows_in_force(marks: Events, system: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Return, for each moment, the row of its system's latest mark so far, or else of the first; -1 if it has none."""
    both = pd.DataFrame(
        {
            "system": np.r_[marks.system, system],
            "time": np.r_[marks.time, time],
            "row": np.r_[marks.row, np.full(len(time), np.nan)],
        }
    ).sort_values(["system", "time"], kind="stable")
    rows = both.groupby("system")["row"].ffill().fillna(both.groupby("system")["row"].bfill())
    return np.asarray(rows.sort_index().fillna(-1).to_numpy(np.int64)[len(marks) :])
