"""The options for reading a record, kept in a TOML file for the next export."""

import datetime
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel._errors import InputError
from bayesrel._text import choices
from bayesrel._writing import FilePath, write_whole
from bayesrel.readers.record.meanings._codes import event_key
from bayesrel.readers.record.meanings._options import Options, Place, listed_additions, place_of
from bayesrel.readers.tables._files import read_toml
from bayesrel.readers.tables._open import Source

_MOMENT = (str, int, float, datetime.date)
_KINDS: dict[str, tuple[str, type | tuple[type, ...]]] = {
    **dict.fromkeys(("columns", "events"), ("a table", dict)),
    **dict.fromkeys(("where", "add", "in_service"), ("a list of texts", (list, str))),
    **dict.fromkeys(("observed_from", "observed_to"), ("a date or an age", _MOMENT)),
    "usage": ("an amount, such as 16/day", (str, int, float)),
    "merge_within": ("a duration", (str, int, float)),
    **dict.fromkeys(("meter_restarts", "drop_duplicates", "drop_bad_rows"), ("true or false", bool)),
    **dict.fromkeys(
        ("register", "mode_words", "layout", "sheet", "time_unit", "date_order", "ties", "decimal", "encoding"),
        ("in quotes", str),
    ),
}


def with_reading_file(options: Options, path: FilePath | None) -> Options:
    """Lay the options over those of their file. Filters, tables, columns and codes add up."""
    if path is None:
        return options
    stored = Options(**_checked(read_toml(path), os.fspath(path)))
    folder = os.path.dirname(os.fspath(path))

    def beside_the_file(file: str) -> str:
        return os.path.normpath(os.path.join(folder, file))

    plain = {name: getattr(stored, name) for name in _KINDS if _is_unset(getattr(options, name))}
    added, register = [_as_text(place, beside_the_file) for place in stored.additions], stored.register_place
    merged: dict[str, Any] = {
        "columns": stored.named | options.named,
        "events": stored.meanings | options.meanings,
        "where": list(dict.fromkeys([*stored.conditions, *options.conditions])),
        "add": added
        + [item for item in listed_additions(options.add) if not (isinstance(item, str) and item in added)],
    }
    if register and options.register is None:
        merged["register"] = _as_text(register, beside_the_file)
    if stored.mode_words and options.mode_words is None:
        merged["mode_words"] = _as_text(place_of(stored.mode_words), beside_the_file)
    return replace(options, **plain | merged)


def _is_unset(value: object) -> bool:
    return value is None or value is False


def _checked(stored: dict[str, Any], source: str) -> dict[str, Any]:
    stored = {name.replace("-", "_"): value for name, value in stored.items()}
    # The command line has these in the singular.
    stored = {f"{name}s" if name in ("column", "event") else name: value for name, value in stored.items()}
    for name, value in stored.items():
        if name not in _KINDS:
            raise InputError(f"{source}: {name!r} is no option for reading a record. {choices(name, _KINDS)}")
        wanted, kinds = _KINDS[name]
        is_mixed = isinstance(value, list) and not all(isinstance(item, str) for item in value)
        if not isinstance(value, kinds) or is_mixed or (isinstance(value, bool) and kinds is not bool):
            raise InputError(f"{source}: {name} is {value!r}. It must be {wanted}.")
    return stored


def _as_text(place: Place, moved: Callable[[str], str]) -> str:
    if isinstance(place.source, pd.DataFrame):
        raise InputError("A file of options cannot hold a DataFrame. Give each further table as a path.")
    file = "" if place.source is None else moved(os.fspath(place.source))
    return file + (f":{place.sheet}" if place.sheet else "") + (f"={place.event}" if place.event else "")


def write_reading_file(options: Options, source: Source, path: FilePath) -> None:
    """Write the options as TOML. Other sheets of the workbook are written `:SHEET`, to follow it to the next export."""
    import tomli_w

    record_path = None if isinstance(source, pd.DataFrame) else os.path.realpath(source)

    def as_text(place: Place) -> str:
        is_own = isinstance(place.source, str) and place.sheet and os.path.realpath(place.source) == record_path
        return _as_text(place._replace(source=None) if is_own else place, from_the_file)

    def from_the_file(file: str) -> str:
        return Path(file if os.path.isabs(file) else os.path.relpath(file, Path(path).parent)).as_posix()

    given = {name: getattr(options, name) for name in _KINDS if not _is_unset(getattr(options, name))}
    stored = {name: value if type(value) in (bool, int, float) else str(value) for name, value in given.items()}
    spelling = {event_key(code): str(code) for code in options.events or {}}
    stored |= {
        "columns": {
            role: list(headers) if len(headers) > 1 else "".join(headers) for role, headers in options.named.items()
        },
        "events": {spelling[code]: event for code, event in options.meanings.items()},
        "where": list(map(str, options.conditions)),
        "add": list(map(as_text, options.additions)),
        "in_service": [options.in_service] if isinstance(options.in_service, str) else [*(options.in_service or ())],
        "register": as_text(options.register_place) if options.register_place else [],
        "mode_words": [] if options.mode_words is None else as_text(place_of(options.mode_words)),
    }
    heading = "# How bayesrel is to read a record. Paths start from this file's folder.\n"
    heading += "# Change observed_to for each new export.\n" if options.observed_to is not None else ""
    write_whole(path, heading + tomli_w.dumps({name: value for name, value in stored.items() if value not in ([], {})}))
