"""Opening the tables of a record: its log, any added ones, and the register."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.data._ledger import SkippedSheet
from bayesrel.data._words import plain_word
from bayesrel.readers._date_text import day_readings
from bayesrel.readers._systems import SYSTEM_HINTS
from bayesrel.readers._zones import in_one_zone
from bayesrel.readers.record import _register
from bayesrel.readers.record.meanings import _roles
from bayesrel.readers.record.meanings._options import Options, Place
from bayesrel.readers.record.meanings._roles import NAMES, free_columns
from bayesrel.readers.tables._grid import first_broad_row
from bayesrel.readers.tables._headers import FIGURE, HEADER_WITHIN_ROWS, Vocabulary, reads
from bayesrel.readers.tables._open import Opened, Source, TextFile, open_source, skipped_sheets, table_from
from bayesrel.readers.tables._source_table import SourceTable
from bayesrel.readers.tables._workbook import Workbook

_SERVICES = re.compile(
    r"servic(?!e_call)|prevent|(?<![a-z])(pms?|planned)(?![a-z])|inspection|overhaul|wartung|entretien"
)


# Such as P-1 or Pump 2A, and not Sheet1, Q3, Jan 23 or Failures 23.
_MACHINE_SHEETS = (
    r"(?!sheet|tab|feuil|hoja|page|part|log|data|export|week|wk|month|year|fy|[qhw]\d|"
    r".*(fail|break|fault|repair|order|maint|event|record)|"
    r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\D+\d{1,3}[a-z]?"
)


@dataclass(frozen=True)
class Sources:
    """The tables of a record. `logs` has the main one first, and `sheets` names the sheet of each, if it is one."""

    logs: Sequence[SourceTable]
    sheets: Sequence[str | None]
    register: SourceTable | None
    workbooks: Sequence[tuple[Workbook, Sequence[str]]]  # each with the sheets that were read
    unchosen: Collection[str] = ()  # the workbooks in which the reader, not the user, picked a sheet

    @cached_property
    def skipped(self) -> tuple[SkippedSheet, ...]:
        return tuple(sheet for book, read in self.workbooks for sheet in skipped_sheets(book, read))


def open_sources(source: Source, options: Options) -> Sources:
    """Open the log, each added table and the register. A file that several of them share is opened once."""
    of_logs, of_register = _vocabularies(options)
    places = [Place(source, None if options.sheet is None else str(options.sheet)), *options.additions]
    kinds = [("sheet", of_logs, "the table"), *(("add", of_logs, f"added table {at}") for at in range(1, len(places)))]
    if options.register_place:
        places, kinds = [*places, options.register_place], [*kinds, ("register", of_register, "the register")]
    files: dict[object, Opened] = {}
    keys = [_key(source if place.source is None else place.source) for place in places]
    for key, place in zip(keys, places, strict=True):
        if key not in files:
            files[key] = open_source(source if place.source is None else place.source, options.encoding)
    sheets = _chosen_sheets([files[key] for key in keys], places, kinds)
    for at, key in enumerate(keys):
        if (key, sheets[at]) in zip(keys[:at], sheets, strict=False):
            raise InputError(f"{option(kinds[at][0])} names a table that is read already. Name each once.")
    tables = [
        table_from(files[key], vocabulary, replace(options.format, sheet=sheet), name)
        for key, sheet, (_, vocabulary, name) in zip(keys, sheets, kinds, strict=True)
    ]
    _require_named_columns(tables, options)
    tables = in_one_zone(tables, options.date_order)
    read = {key: [str(sheet) for file_key, sheet in zip(keys, sheets, strict=True) if file_key == key] for key in files}
    books = [(book, read[key]) for key, book in files.items() if isinstance(book, Workbook)]
    register = tables.pop() if options.register_place else None
    picked = [files[key] for key, place in zip(keys, places, strict=True) if place.sheet is None]
    unchosen = {book.source for book in picked if isinstance(book, Workbook)}
    return Sources(tables, sheets[: len(tables)], register, books, unchosen)


def _key(source: object) -> object:
    source = source.source if isinstance(source, Workbook | TextFile) else source
    return os.path.realpath(source) if isinstance(source, str | os.PathLike) else id(source)


def _vocabularies(options: Options) -> tuple[Vocabulary, Vocabulary]:
    both = (_roles.VOCABULARY, _register.VOCABULARY)
    roles = [[*each.columns, *each.side_roles] for each in both]
    for role in options.named.keys() - set(roles[0]):
        if role not in roles[1]:
            raise InputError(
                f"{option('columns')}: no column has the role {role!r}. "
                f"{choices(role, dict.fromkeys(roles[0] + roles[1]))}"
            )
        if options.register is None:
            raise InputError(
                f"{option('columns')}: {role} is a column of a register. Give one with {option('register')}."
            )
    of_logs, of_register = (
        replace(
            each,
            named={role: headers for role, headers in options.named.items() if role in its_roles},
            names_are_shared=options.has_other_tables,
        )
        for each, its_roles in zip(both, roles, strict=True)
    )
    return of_logs, of_register


def _chosen_sheets(
    files: Sequence[Opened], places: Sequence[Place], kinds: Sequence[tuple[str, Vocabulary, str]]
) -> list[str | None]:
    """Choose each table's sheet. Those that are named come first, so that the others are looked for among the rest."""
    sheets = [
        file.named(place.sheet, argument) if isinstance(file, Workbook) and place.sheet is not None else place.sheet
        for file, place, (argument, _, _) in zip(files, places, kinds, strict=True)
    ]
    for at, (file, (argument, vocabulary, _)) in enumerate(zip(files, kinds, strict=True)):
        if isinstance(file, Workbook) and sheets[at] is None:
            taken = [sheet for opened, sheet in zip(files, sheets, strict=True) if opened is file and sheet]
            remedy = f"Name one, as in {option(argument, f'{file.source}:SHEET')}."
            if argument == "sheet":
                remedy = (
                    f"Choose one with {option('sheet')}. Join others to it with "
                    f"{option('add', f'{file.source}:SHEET')} or {option('register', f'{file.source}:SHEET')}."
                )
            sheets[at] = file.fitting(vocabulary, taken, remedy)
    return sheets


def _require_named_columns(tables: Sequence[SourceTable], options: Options) -> None:
    for role, wanted in options.named.items():
        for header in wanted:
            if options.has_other_tables and not any(table.column_headed(header) for table in tables):
                written = dict.fromkeys(cell for table in tables for cell in table.headers.values())
                raise InputError(f"{option('columns', {role: header})}: no table has such a column; {reads(written)}.")


def with_systems_of_sheets(sources: Sources) -> list[SourceTable]:
    """Return the logs. Sheets that are numbered like machines, and name no system, are a system each."""
    logs, names = list(sources.logs), [sheet or "" for sheet in sources.sheets]
    are_machines = all(
        re.fullmatch(_MACHINE_SHEETS, name) and not _SERVICES.search(name) for name in map(str.casefold, names)
    )
    if len(logs) < 2 or not are_machines or len(set(names)) < len(names):
        return logs
    if any(
        {"system"} & {*table.cells, *table.named} or free_columns(table, (), f"{SYSTEM_HINTS}|{NAMES}")
        for table in logs
    ):
        return logs
    remark = f"Took the sheet's name as its system. If all sheets are of one, give {option('columns', {'system': ''})}."
    return [table.assign({"system": name}).remarking(remark) for table, name in zip(logs, names, strict=True)]


def refuse_services_as_failures(table: SourceTable, sheet: str | None, is_added: bool, sources: Sources) -> None:
    """Refuse a sheet of services that would count as failures, and name the other sheets, which may hold those."""
    if "event" in table or "event" in table.named or not sheet or not _SERVICES.search(plain_word(sheet)):
        return
    unread = [each.sheet for each in sources.skipped if each.why == "not read"]
    file = table.source.removesuffix(f", sheet {sheet}")
    as_failures = option("add", f"{file}:{sheet}=failure") if is_added else option("columns", {"event": ""})
    as_pm = option("add", f"{file}:{sheet}=pm") + (
        f", and the sheet of failures with {option('sheet')}" if not is_added else ""
    )
    raise InputError(
        f"{table.source}, has no event column, so its rows would count as failures, though its name suggests PM. "
        f"If they are PM, give {as_pm}. If they are failures, give {as_failures}."
        + (f" Other sheets: {listing(unread)}." if unread else "")
    )


def refuse_unread_sheets(sources: Sources, systems: Collection[str]) -> None:
    """Refuse a visible sheet that could be part of the record, unless the user chose the sheets of its workbook."""
    names = {name.casefold() for name in systems if not FIGURE.fullmatch(name)}
    for book, read in [(book, read) for book, read in sources.workbooks if book.source in sources.unchosen]:
        others = [s for s in book.visible if s not in read and (book.survey(s).farthest or not book.is_panel(s))]
        if likely := [s for s in others if book.survey(s).farthest or _could_be_record(book.first_rows(s), names)]:
            place = f"{book.source}:{likely[0] if len(likely) == 1 else 'SHEET'}"
            is_main = sources.logs[0].source == f"{book.source}, sheet {read[0]}"
            alone = option("sheet", read[0]) if is_main else f"its name, as in {book.source}:{read[0]}"
            raise InputError(
                f"{book.source} also has the sheet{'s' if len(likely) > 1 else ''} {listing(likely)}, which could be "
                f"part of the record. For more events, give {option('add', place)}, or {option('add', place + '=pm')} "
                f"if all are PM; for a list of assets, {option('register', place)}. To read {read[0]} without "
                f"{'them' if len(likely) > 1 else 'it'}, give {alone}."
            )


def _could_be_record(rows: Sequence[Sequence[Any]], systems: Collection[str]) -> bool:
    """Tell whether a sheet's first rows name the systems, or have a record's headers, or are mostly dated."""
    if not rows:
        return False
    texts = [[str(cell).strip() for cell in row] for row in rows]
    likeness = [_roles.VOCABULARY.likeness(row) for row in texts[:HEADER_WITHIN_ROWS]]
    top = likeness.index(max(likeness)) if max(likeness) > 1 else first_broad_row(texts[:HEADER_WITHIN_ROWS])
    body = [row for row in texts[top + 1 :] if any(row)]
    figures = [row for row in body if any(map(FIGURE.fullmatch, row))]
    dated = [
        row for row in figures if any(len(cell) > 7 and pd.notna(list(day_readings(cell[:10]))).any() for cell in row)
    ]
    is_about_systems = any(cell.casefold() in systems for row in body for cell in row)
    return is_about_systems or bool(likeness[top] and figures) or (len(dated) > 1 and 2 * len(dated) > len(body))
