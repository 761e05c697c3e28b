"""From the flags for reading a record to the reader's options."""

import os
from collections.abc import Sequence

from bayesrel._errors import InputError
from bayesrel.cli._groups import File, Reading, Table
from bayesrel.priors._read_panel import PANEL_COLUMNS
from bayesrel.readers.record._options import Options
from bayesrel.readers.record._reading_file import with_reading_file


def columns_for(reading: File, *, of_panel: bool = False, has_periods: bool = False) -> dict[str, list[str]]:
    """Each --column goes to the table that has such a role. With no header, it switches the role off."""
    for_panel = PANEL_COLUMNS.keys() - {"period" if has_periods else "", "mode" if isinstance(reading, Reading) else ""}
    return {role: headers for role, headers in named_columns(reading).items() if (role in for_panel) == of_panel}


def named_columns(reading: Table) -> dict[str, list[str]]:
    named: dict[str, list[str]] = {}
    for item in reading.column or ():
        role, equals, header = (part.strip() for part in item.partition("="))
        if not role or not equals:
            raise InputError(f"--column {item!r} lacks a role or a header. Write --column ROLE=HEADER.")
        if role.lower() in named and not (
            isinstance(reading, Reading) and (reading.add or reading.register or reading.reading)
        ):
            raise InputError(f"--column is given twice for {role}. Keep one.")
        named.setdefault(role.lower(), []).append(header)
    return named


def record_options(reading: Reading, by: str | None = None, covariates: Sequence[str] = ()) -> Options:
    events: dict[str, str] = {}
    for item in reading.event or ():
        code, equals, event = item.rpartition("=")
        if not equals or code in events:
            raise InputError(f"--event {item!r}: write CODE=EVENT, once for each code.")
        events[code] = event
    same = {name: value for name, value in vars(reading).items() if name not in ("column", "event", "reading")}
    given = Options(columns=columns_for(reading), events=events, by=by, covariates=covariates, **same)
    return with_reading_file(given, reading.reading)


def files_read(reading: Reading) -> list[str]:
    """Besides the record's own."""
    options = record_options(reading)
    places = [*options.additions, options.register_place]
    files = [reading.reading, *(place.source for place in places if place)]
    return [os.fspath(file) for file in files if isinstance(file, str | os.PathLike)]
