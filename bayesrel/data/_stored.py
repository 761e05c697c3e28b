"""A history as a saved fit holds it. It is kept as it was read, so that no later reader can change it."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import restored_warnings, stored_warnings
from bayesrel.data._calendar import Calendar
from bayesrel.data._events import Events
from bayesrel.data._history import History, other_columns
from bayesrel.data._ledger import restored_ledger
from bayesrel.data._table import Table

_EVENT_COLUMNS = ("system", "time", "code", "earlier_failures")


def stored_history(history: History) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    events, table, calendar = history.events, history.table, history.calendar
    described = {
        "systems": history.systems,
        "pm_kinds": history.pm_kinds,
        "warnings": stored_warnings(history.warnings),
        "time_unit": history.time_unit,
        "origins": calendar and calendar.origins.tolist(),
        "downtime": calendar and calendar.downtime.tolist(),
        "resolution": history.resolution,
        "reading": history.ledger.to_dict(),
        "other_columns": other_columns(history),
        "source": None if table is None else table.source,
        "marks": None if table is None else (table.separator, table.decimal),
    }
    arrays = {name: getattr(events, name) for name in _EVENT_COLUMNS}
    for position, column in enumerate(other_columns(history)):
        assert table is not None
        arrays[f"column_{position}"] = table.text(column)[events.row]
        # Numbers that were never text must not be read again by the file's decimal mark.
        numbers = [cell if type(cell) in (int, float) else np.nan for cell in table.cells[column].tolist()]
        arrays[f"number_{position}"] = np.array(numbers, dtype=float)[events.row]
    return described, arrays


def restored_history(described: dict[str, Any], arrays: dict[str, np.ndarray]) -> History:
    rows, cells = np.arange(len(arrays["time"])), {}
    for position, column in enumerate(described["other_columns"]):
        numbers = arrays[f"number_{position}"]
        cells[column] = np.where(np.isnan(numbers), arrays[f"column_{position}"].astype(object), numbers.astype(object))
    frame = pd.DataFrame(cells, index=rows + 1, dtype=object)
    table = Table(frame, described["source"] or "the saved fit", "event", *described["marks"] or ())
    origins, unit = described["origins"], described["time_unit"]
    downtime = described.get("downtime") or [0.0] * len(described["systems"])
    return History(
        systems=tuple(described["systems"]),
        pm_kinds=tuple(described["pm_kinds"]),
        events=Events(**{name: arrays[name] for name in _EVENT_COLUMNS}, row=rows),
        table=table,
        warnings=restored_warnings(described["warnings"]),
        time_unit=unit,
        calendar=None if origins is None else Calendar(unit, np.array(origins), np.array(downtime)),
        ledger=restored_ledger(described["reading"]),
        resolution=described.get("resolution", 0.0),
    )
