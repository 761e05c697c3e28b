"""A history as a saved fit holds it. It is kept as it was read, so that no later reader can change it."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import restored_warnings, stored_warnings
from bayesrel.data._calendar import Calendar, Meter, Zone
from bayesrel.data._ledger import restored_ledger
from bayesrel.data._table import Table
from bayesrel.data.failures._cutting import event_moments
from bayesrel.data.failures._events import Events
from bayesrel.data.failures._history import History, Outages, event_lists, other_columns
from bayesrel.data.failures._spans import CountTable, LifeTable, Spans

_LAYOUTS = {kind.layout: kind for kind in (History, LifeTable, CountTable)}


def stored_history(history: History) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return a history as settings and arrays.

    Those of its other lists and its table are prefixed `LIST.` or `table.`.
    """
    table, calendar, lists = history.table, history.calendar, event_lists(history)
    described = {
        "systems": history.systems,
        "pm_kinds": history.pm_kinds,
        "warnings": stored_warnings(history.warnings),
        "time_unit": history.time_unit,
        "origins": calendar and calendar.origins.tolist(),
        "downtime": calendar and calendar.downtime.tolist(),
        "as_of": calendar and calendar.as_of,
        "utc_offset": history.zone.offset,
        "date_shifts": _own_shifts(history),
        "meters": dict(history.meters),
        "outage_unit": history.outages and history.outages.unit,
        "retired": history.retired,
        "unknown_age": history.unknown_age,
        "keeps_close_failures": history.keeps_close_failures,
        "resolution": history.resolution,
        "reading": history.ledger.to_dict(),
        "other_columns": other_columns(history),
        "source": None if table is None else table.source,
        "marks": None if table is None else (table.separator, table.decimal),
        "layout": history.layout,
        "mode_column": history.mode_column,
        "mode": history.mode,
        "other_modes": history.other_modes,
        "keeps_other_repairs": history.keeps_other_repairs,
    }
    rows, arrays = np.unique(np.concatenate([events.row for events in lists.values()])), dict[str, np.ndarray]()
    for key, events in lists.items():
        columns = vars(replace(events, row=np.searchsorted(rows, events.row))) if len(events) else {}
        arrays |= {_prefix(key) + _stored_name(name): values for name, values in columns.items()}
    for position, column in enumerate(other_columns(history)):
        assert table is not None
        arrays[f"table.column_{position}"] = table.text(column)[rows]
        # Numbers that were never text must not be read again by the file's decimal mark.
        numbers = [cell if type(cell) in (int, float) else np.nan for cell in table.cells[column].tolist()]
        arrays[f"table.number_{position}"] = np.array(numbers, dtype=float)[rows]
    return described, arrays | ({"table.outages": history.outages.lengths[rows]} if history.outages else {})


def _own_shifts(history: History) -> list[tuple[float, float]]:
    """Return the shifts of the history's own dates. Those of unused rows and columns are not to be saved."""
    moments = [] if history.today is None else [history.today]
    if history.zone.shifts and history.calendar:
        moments += [*history.calendar.origins, *event_moments(history)]
    own = set(np.round(moments).tolist())
    return [(moment, shift) for moment, shift in history.zone.shifts.items() if moment in own]


def _prefix(key: str) -> str:
    return "" if key == "events" else f"{key}."


def _stored_name(column: str) -> str:
    return "table_row" if column == "row" else column


def restored_history(described: dict[str, Any], arrays: dict[str, np.ndarray]) -> History:
    if "table_row" not in arrays:
        # Up to format 3 the table had a row for each event.
        arrays = {**arrays, **{f"table.{name}": array for name, array in arrays.items()}}
        arrays["table_row"] = np.arange(len(arrays["time"]))
    lists: dict[str, Any] = {}
    for key in ("events", "value_rows", "unwatched_pm", "logged"):
        if f"{_prefix(key)}time" in arrays:
            kind = Spans if f"{_prefix(key)}begin" in arrays else Events
            lists[key] = kind(*(arrays[_prefix(key) + _stored_name(each.name)] for each in fields(kind)))
    cells = {}
    for position, column in enumerate(described["other_columns"]):
        words, numbers = arrays[f"table.column_{position}"], arrays[f"table.number_{position}"]
        cells[column] = np.where(np.isnan(numbers), words.astype(object), numbers.astype(object))
    rows = np.arange(1 + max(events.row.max() for events in lists.values()))
    frame = pd.DataFrame(cells, index=rows + 1, dtype=object)
    table = Table(frame, described["source"] or "the saved fit", "event", *described["marks"] or ())
    origins, unit = described["origins"], described["time_unit"]
    downtime = described.get("downtime") or [0.0] * len(described["systems"])
    calendar = (
        None if origins is None else Calendar(unit, np.array(origins), np.array(downtime), described.get("as_of"))
    )
    return _LAYOUTS[described.get("layout", "events")](
        systems=tuple(described["systems"]),
        pm_kinds=tuple(described["pm_kinds"]),
        table=table,
        warnings=restored_warnings(described["warnings"]),
        time_unit=unit,
        calendar=calendar,
        zone=Zone(described.get("utc_offset", 0.0), dict(described.get("date_shifts", ()))),
        meters={name: Meter(*meter) for name, meter in described.get("meters", {}).items()},
        outages=Outages(arrays["table.outages"], described["outage_unit"]) if "table.outages" in arrays else None,
        retired=tuple(described.get("retired", ())),
        unknown_age=tuple(described.get("unknown_age", ())),
        keeps_close_failures=described.get("keeps_close_failures", False),
        ledger=restored_ledger(described["reading"]),
        resolution=described.get("resolution", 0.0),
        mode_column=described.get("mode_column"),
        mode=described.get("mode"),
        other_modes=tuple(described.get("other_modes", ())),
        keeps_other_repairs=described.get("keeps_other_repairs", False),
        **lists,
    )
