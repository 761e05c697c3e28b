"""A history's table from lists of times."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._text import listing
from bayesrel.data._table import Table


def table_from_lists(times: Any, end: Any, pm: Any) -> Table:
    failures = _by_system("times", times)
    systems = list(failures)
    services = {} if pm is None else _by_system("pm", pm)
    if isinstance(times, Mapping) and isinstance(end, pd.Series):
        end = end.to_dict()
    if end is None or isinstance(end, Mapping):
        ends = {str(name): age for name, age in (end or {}).items()}
    else:
        ends = _matched("end", list(end) if _is_list(end) else [np.asarray(end).item()] * len(systems), systems)
    if services and not isinstance(pm, Mapping):
        services = _matched("pm", list(services.values()), systems)
    if unknown := (ends.keys() | services.keys()) - set(systems):
        raise InputError(f"times has no system named {listing(sorted(unknown))}. Add it, with [] for no failures.")
    rows = {}
    for system in systems:
        stop = [] if ends.get(system) is None else [ends[system]]
        listed = {"failure": failures[system], "pm": services.get(system, []), "end": stop}
        if not any(listed.values()):
            raise InputError(f"System {system} has no events. Give end=, the age up to which it was observed.")
        for event, ages in listed.items():
            for position, age in enumerate(ages, start=1):
                rows[f"{system}, {event} {position}"] = (system, age, event)
    cells = pd.DataFrame(rows.values(), index=list(rows), columns=["system", "time", "event"])
    return Table(cells, "from_times", "system")


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def _by_system(argument: str, given: Any) -> dict[str, list[Any]]:
    if _is_list(given) and not isinstance(given, Mapping):
        entries = list(given)
        given = dict(enumerate(entries if any(map(_is_list, entries)) else [entries], start=1))
    if not isinstance(given, Mapping) or not all(map(_is_list, given.values())):
        raise InputError(f"{argument} must be a list of ages, or one such list for each system.")
    return {str(name): list(ages) for name, ages in given.items()}


def _matched(argument: str, values: list[Any], systems: list[str]) -> dict[str, Any]:
    if len(values) != len(systems):
        raise InputError(f"{argument} covers {len(values)} of {len(systems)} systems. Give one entry for each.")
    return dict(zip(systems, values, strict=True))
