"""The rows of a history, checked one by one."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel.data._table import Table, plain_word

# Event codes. The kinds of PM count up from 1.
START, END, FAILURE = -2, -1, 0

COLUMNS = {
    "system": ("asset", "unit", "equipment", "machine", "system_id", "systeme", "equipement"),
    "time": ("age", "temps"),
    "gap": (),
    "event": ("event_type", "evenement"),
    "earlier_failures": (),
}
_CODES = {
    **dict.fromkeys(("failure", "defaillance", "panne"), FAILURE),
    **dict.fromkeys(("end", "censored", "censure", "fin"), END),
    **dict.fromkeys(("start", "debut"), START),
}


@dataclass(frozen=True)
class Events:
    """Parallel arrays, an entry an event. `row` is its position in the table, for messages."""

    system: np.ndarray
    time: np.ndarray
    code: np.ndarray
    earlier_failures: np.ndarray
    row: np.ndarray

    def take(self, chosen: np.ndarray) -> Self:
        return replace(self, **{name: values[chosen] for name, values in vars(self).items()})


def read_systems(table: Table) -> tuple[np.ndarray, tuple[str, ...]]:
    if "system" not in table:
        return np.zeros(len(table), dtype=np.int64), ("1",)
    names = table.text("system")
    if (blank := names == "").any():
        raise table.error(int(blank.argmax()), "the system is missing. Name it on every row.")
    codes, systems = pd.factorize(names)
    return codes.astype(np.int64), tuple(systems)


def read_codes(table: Table) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each row's event code, and the names of the kinds of PM."""
    if "event" not in table:
        return np.full(len(table), FAILURE), ()
    which, written = pd.factorize(table.text("event"))
    words = [plain_word(word).replace("_", "-") for word in written]
    kinds = sorted({word for word in words if word == "pm" or (word.startswith("pm-") and word[3:])})
    codes = _CODES | {kind: code for code, kind in enumerate(kinds, start=1)}
    for index, word in enumerate(words):
        if word not in codes:
            problem = f"unknown event {written[index]!r}" if word else "the event is missing"
            why = " Tools disagree on what a bare code means." if word.lstrip("-").isdigit() else ""
            raise table.error(
                int((which == index).argmax()), f"{problem}.{why} Write failure, pm, pm-NAME, start or end."
            )
    return np.array([codes[word] for word in words])[which], tuple(kinds)


def read_durations(table: Table) -> np.ndarray:
    """The `time` column, or else the `gap` column."""
    column = "time" if "time" in table else "gap"
    values = table.numbers(column)
    if np.isnan(values).any():
        raise table.error(int(np.isnan(values).argmax()), f"the {column} is missing. Fill it in or drop the row.")
    if (values < 0).any():
        row = int((values < 0).argmax())
        meaning = "the system's operating age" if column == "time" else "the time since the row before"
        raise table.error(row, f"the {column} is negative ({values[row]:g}). Give {meaning}, zero or more.")
    return values


def read_earlier_failures(table: Table, codes: np.ndarray) -> np.ndarray:
    """The count on each `start` row, -1 where there is none."""
    if "earlier_failures" not in table:
        return np.full(len(table), -1)
    counts = table.numbers("earlier_failures")
    given = ~np.isnan(counts)
    if (misplaced := given & (codes != START)).any():
        raise table.error(int(misplaced.argmax()), "earlier_failures belongs on a start row. Leave it empty here.")
    if (invalid := given & ((counts < 0) | (counts > 1e9) | (counts != np.round(counts)))).any():
        raise table.error(int(invalid.argmax()), "earlier_failures is not a count. Give 0, 1, 2 and so on.")
    return np.where(given, counts, -1).astype(np.int64)


def require_rows(table: Table) -> None:
    if not len(table):
        raise InputError(
            f"{table.source} has no rows of data. Give a row for each failure, "
            "and an end row for a system that has not failed."
        )
