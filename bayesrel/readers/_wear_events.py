"""Shocks, services and replacements among readings of wear."""

import numpy as np
import pandas as pd

from bayesrel.data._stress import END, READING, REPLACED, SERVICE, SHOCK, WORN
from bayesrel.data._table import Table
from bayesrel.readers.record.meanings._codes import NO, YES, event_key
from bayesrel.readers.tables._source_table import NO_VALUE

FAILED = "failed"  # which does not say how
RETIRED = "retired"  # an END that also takes the unit out of service
_WORDS = {
    READING: "reading read measurement inspection inspected check ok none working running alive survived start new "
    "mesure",
    SERVICE: "service serviced minor-service pm maintenance entretien",
    SHOCK: "shock shocked shock-failure choc",
    WORN: "worn worn-out wear wear-out wearout wear-failure",
    REPLACED: "replaced replace replacement renewed renewal installed remplacement",
    END: "end censored censor suspended suspension no-shock fin",
    RETIRED: "retired removed scrapped sold decommissioned",
    FAILED: "failed failure fail",
}
_EVENTS = {word: event for event, words in _WORDS.items() for word in words.split()}
_EVENTS |= dict.fromkeys(("", *NO_VALUE), READING)
_CODES = dict.fromkeys(YES, SHOCK) | dict.fromkeys(NO, READING)


def read_events(table: Table, *, codes: bool) -> np.ndarray:
    """Return the standard word for each row's event, or nothing if it is unknown.

    With `codes`, 1 is a shock and 0 none.
    """
    which, written = table.distinct("event")
    known = _EVENTS | (_CODES if codes else {})
    return np.array([known.get(event_key(word), "") for word in written], dtype=object)[which]


def refuse_rows_after(
    table: Table, endings: tuple[str, ...], events: np.ndarray, system: np.ndarray, times: np.ndarray
) -> None:
    """Refuse rows that follow a unit's end. A replacement on its first row is the one that put it in."""
    is_first = times == pd.Series(times).groupby(system).transform("min").to_numpy()
    ends = pd.Series(np.where(np.isin(events, endings) & ~(is_first & (events == REPLACED)), times, np.inf))
    ending = ends.groupby(system).transform("idxmin").to_numpy()
    table.refuse(
        times > ends.to_numpy()[ending],
        lambda row: (
            f"this row comes after the {table.text('event')[ending[row]]!r} of {table.row_word} "
            f"{table.cells.index[ending[row]]}, which ends its unit's record"
        ),
        "If a new unit took its place, add a row with the event replaced. If the column holds no events, rename it.",
    )
