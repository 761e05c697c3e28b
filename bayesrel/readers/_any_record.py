"""Telling readings of wear, cycles and logs of stress from a record of failures."""

import re
from collections.abc import Callable

import numpy as np

from bayesrel._errors import InputError
from bayesrel.data._record import Record
from bayesrel.data._stress import READING, SHOCK
from bayesrel.data._words import header_word
from bayesrel.readers._cycles import CYCLE_COLUMNS, cycles_with
from bayesrel.readers._shocks import shock_record
from bayesrel.readers._stress import holds_spells, stress_log
from bayesrel.readers._wear import SIGNS_OF_WEAR, WEAR_COLUMNS, wear_readings, wear_table
from bayesrel.readers._wear_events import FAILED, read_events
from bayesrel.readers.record._record import read_failures
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import COLUMNS
from bayesrel.readers.record.meanings._side_roles import numbers_in
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format, Source, read_table

FAILURES, CYCLES, WEAR, STRESS = "failures", "cycles", "wear", "stress"
READERS: dict[str, Callable[..., Record]] = {
    FAILURES: read_failures,
    CYCLES: cycles_with,
    WEAR: wear_readings,
    STRESS: stress_log,
    "shocks": shock_record,
}

_TELLING = {name: CYCLE_COLUMNS[name] for name in ("uptime", "repair_time", "availability")}
_TELLING |= {"value": WEAR_COLUMNS["value"], "event": tuple(COLUMNS["event"]), "date": WEAR_COLUMNS["date"]}
_TELLING |= {"time": WEAR_COLUMNS["time"], "system": WEAR_COLUMNS["system"]}


def kind_of_record(source: Source, options: Options) -> str:
    """Tell what a table holds by its headers, and by any that the user has named. Events mostly mean failures."""
    if options.layout:
        return FAILURES
    how = options.table_format
    named = {role: header for role, header in (how.columns or {}).items() if role in _TELLING}
    if named.keys() & {"value", "uptime", "availability"}:
        return WEAR if "value" in named else CYCLES
    vocabulary = Vocabulary(_TELLING, ("value", "uptime", "availability"), contested=tuple(_TELLING))
    how = Format(how.decimal, how.encoding, how.sheet, named, drop_bad_rows=True)
    try:
        table = read_table(source, vocabulary, how)
    except InputError:
        # The reader of failures has the most to say about a file that cannot be read.
        return WEAR if _measures_wear(source, how) else STRESS if holds_spells(source, how) else FAILURES
    if "event" in table:
        return WEAR if "value" in table and _are_events_of_wear(read_events(table, codes=False)) else FAILURES
    if "availability" in table or ("uptime" in table and "repair_time" in table and "system" not in table):
        return CYCLES
    return WEAR if "value" in table and ("time" in table or "date" in table) else FAILURES


def _are_events_of_wear(events: np.ndarray) -> bool:
    """Tell whether events are those of wear: there is a shock; or most are plain readings, and none is a failure."""
    return bool(SHOCK in events or (2 * (events == READING).sum() > len(events) and FAILED not in events))


def _measures_wear(source: Source, how: Format) -> bool:
    """Tell whether a column such as `wall_thickness` holds readings of wear.

    If each system has only one value there, it may be a covariate.
    """
    try:
        table = wear_table(source, how)
    except InputError:
        return False
    if "event" in table or not re.fullmatch(SIGNS_OF_WEAR, header_word(table.header("value"))):
        return False
    # Such a word in an order's description may have passed for a header.
    if np.isfinite(numbers_in(table, "value")[0]).mean() < 0.5:
        return False
    systems = table.text("system")
    return len(set(zip(systems, table.text("value"), strict=True))) > len(set(systems))
