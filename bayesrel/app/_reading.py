"""What the app shows of how a record is read: the user's own rows, and a button for each remedy."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel import readers
from bayesrel._errors import InputError, gathering_warnings
from bayesrel._options import Reading
from bayesrel._spelling import option, options_in
from bayesrel.api import inputs
from bayesrel.app._settings import READING, label_of
from bayesrel.app._shelf import Kept
from bayesrel.data._ledger import UNUSED, Ledger, ledger_lines, remark_lines
from bayesrel.data.failures._history import History, span_of
from bayesrel.readers.record._inspect import Inspection
from bayesrel.readers.record._sources import open_sources
from bayesrel.readers.record.meanings._codes import meaning_of
from bayesrel.readers.tables._open import TextFile, open_source
from bayesrel.readers.tables._source_table import SourceTable
from bayesrel.readers.tables._workbook import Workbook
from bayesrel.reporting._page import record_plots
from bayesrel.reporting.outputs._html import figure_of

_ROWS, _COLUMNS, _CODES, _CELL = 6, 60, 40, 60  # the most that are shown
_PLACEHOLDER = re.compile(r"HEADER|EVENT|CODE|NAME|FILE.*")


def reading_of(kept: Kept) -> dict[str, Any]:
    """Read a record as far as it can be read, and describe that."""
    view: dict[str, Any] = {"kind": "failures", "problem": None, "record": None, "figure": None, "notes": []}
    view |= {"sheets": [], "lines": [], "columns": [], "rows": [], "codes": [], "code_column": None}
    with gathering_warnings() as doubts:
        try:
            _read(kept, view, doubts)
        except InputError as error:
            view["problem"] = with_remedies(str(error))
    return view | {"warnings": [with_remedies(message) for message in dict.fromkeys(map(str, doubts))]}


def _read(kept: Kept, view: dict[str, Any], doubts: list[Any]) -> None:
    how = Reading(**kept.reading())
    options = inputs.reading_options(how)
    if isinstance(opened := open_source(kept.record, options.encoding), Workbook):
        view["sheets"] = list(opened.visible) if len(opened.visible) > 1 else []
        view["lines"] = [line for sheet in opened.visible[:_ROWS] for line in _first_lines(opened, sheet)]
    elif isinstance(opened, TextFile):
        view["lines"] = [line[:200] for line in opened.text[:20_000].splitlines()[: _ROWS + 2]]
    if (kind := readers.kind_of_record(opened, options)) != "failures":
        view["kind"] = kind
        otherwise = f"This is read as a record of {kind}. If its rows are failures, give {option('layout', 'events')}."
        try:
            record = inputs.record(opened, how)
        except InputError as error:
            raise InputError(f"{error} {otherwise}") from None
        view["other_reading"] = with_remedies(otherwise)
        view["record"] = {"facts": [("Read as", str(record))], "as_of": None, "is_dated": False}
        return
    found = readers.inspection_of(opened, options)
    doubts += found.warnings
    table = open_sources(opened, options).logs[0]
    view |= _rows(table, found.ledger, found.problem or "") | _codes(table, found, kept.events)
    view["notes"] = [*remark_lines(found.ledger), *ledger_lines(found.ledger)]
    if found.problem:
        view["problem"] = with_remedies(found.problem)
    elif found.history:
        view["record"] = _facts(found.history)
        view["figure"] = next((figure_of(*plot, True) for plot in record_plots(found.history)), None)
        if words := found.history.unmatched_words:
            view["notes"].append(f"The commonest words in the failures that fit no mode: {', '.join(words)}.")


def _first_lines(book: Workbook, sheet: str) -> list[str]:
    rows = [] if book.survey(sheet).farthest else [row for row in book.first_rows(sheet) if any(row)][:3]
    return [f"Sheet {sheet}", *("  " + " | ".join(map(str, row))[:200] for row in rows)]


def with_remedies(message: str) -> dict[str, Any]:
    """Give a message a button for each option that it names with a value, and a link for each that needs one."""
    buttons, links = [], []
    for name, value in options_in(message).values():
        pair = next(iter(value.items())) if isinstance(value, Mapping) else ("", value)
        is_whole = value is not None and not any(_PLACEHOLDER.fullmatch(str(each)) for each in pair)
        if name not in (*READING, "columns", "events", "sheet"):
            continue
        if is_whole and name != "sheet":
            typed = "on" if pair[1] is True else str(pair[1] or "")
            buttons.append({"label": label_of(name, value), "name": name, "key": pair[0], "value": typed})
        elif name in READING and READING[name].choices:
            buttons += [
                {"label": label_of(name, each), "name": name, "key": "", "value": each}
                for each, _ in READING[name].choices
            ]
        else:
            links.append({"label": label_of(name), "name": name})
    return {"text": message, "buttons": buttons, "links": [*{link["name"]: link for link in links}.values()]}


def _rows(table: SourceTable, ledger: Ledger, problem: str) -> dict[str, Any]:
    """Return each column's header and role, and the first rows with any that a problem names."""
    named = [int(line) for line in re.findall(r"\b(?:line|row) (\d{1,9})\b", problem)]
    is_named = table.cells.index.isin(named)
    shown = table.take(is_named | (np.arange(len(table)) < _ROWS))
    columns, roles = [column for column in table.headers if column in table][:_COLUMNS], ledger.tables[0].columns
    cells = zip(
        *([text[:_CELL].removesuffix(" 00:00:00") for text in shown.text(column)] for column in columns), strict=True
    )
    return {
        "columns": [
            {"header": table.header(column), "role": roles.get(table.header(column), UNUSED)} for column in columns
        ],
        "rows": [
            {"line": int(line), "cells": row, "is_named": line in named}
            for line, row in zip(shown.cells.index, cells, strict=False)
        ],
    }


def _codes(table: SourceTable, found: Inspection, given: Mapping[str, str]) -> dict[str, Any]:
    """Return each code of the column of events with its meaning; or with a guess, which the user must confirm."""
    roles = found.ledger.tables[0].columns
    header = found.suggested.get("columns", {}).get("event") or next((h for h in roles if roles[h] == "event"), None)
    if header is None or (column := table.column_headed(header)) is None or found.ledger.layout == "lives":
        return {}
    which, written = table.distinct(column)
    unknown, counts = {each.code: each for each in found.unknown_codes}, np.bincount(which)
    codes = []
    for at in sorted(range(len(written)), key=lambda at: (written[at] not in unknown, -counts[at]))[:_CODES]:
        code, each = str(written[at]), unknown.get(written[at])
        meaning = each.guess if each else given.get(code) or meaning_of(code, {}) or ""
        example = each.example[:_CELL] if each else ""
        codes.append(
            {
                "code": code,
                "count": int(counts[at]),
                "meaning": "" if meaning == "EVENT" else meaning,
                "is_guess": bool(each),
                "example": example,
            }
        )
    return {"codes": sorted(codes, key=lambda each: -each["count"]), "code_column": header}


def _facts(history: History) -> dict[str, Any]:
    first, last = (edge if isinstance(edge, str) else f"{edge:,.6g}" for edge in span_of(history))
    facts = {
        f"{history.unit_noun.capitalize()}s": f"{history.units:,}",
        "In service": f"{history.units_in_service:,}",
        "Failures": f"{history.failures:,}",
        "PMs": f"{history.pm_count:,}" if history.pm_count else None,
        "Failure modes": len(history.modes) or None,
        "Dates"
        if history.calendar
        else "Ages": f"{first} to {last} {'' if history.calendar else history.time_unit or ''}",
        "As of": history.as_of,
    }
    is_dated = history.calendar is not None and history.is_log
    return {"facts": [fact for fact in facts.items() if fact[1]], "as_of": history.as_of, "is_dated": is_dated}
