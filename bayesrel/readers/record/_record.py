"""The steps from a record's sources to its history, and the ledger of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel.data._ledger import Ledger, with_role
from bayesrel.data._table import BadRowsError
from bayesrel.data.failures._history import History, with_exposure
from bayesrel.readers._times import Times
from bayesrel.readers.record._assembly import history_of
from bayesrel.readers.record._joining import Joined, joined, on_one_scale, system_names
from bayesrel.readers.record._notes import Notes
from bayesrel.readers.record._register import read_register, with_register_roles
from bayesrel.readers.record._rows import Rows, event_rows, noting_lost_systems, read_logs
from bayesrel.readers.record._sources import (
    Sources,
    open_sources,
    refuse_services_as_failures,
    refuse_unread_sheets,
    with_systems_of_sheets,
)
from bayesrel.readers.record.clocks._downtime import outage_column
from bayesrel.readers.record.clocks._usage import with_usage
from bayesrel.readers.record.layouts._counts import read_counts_table
from bayesrel.readers.record.layouts._layouts import Log, laid_out, refuse_unless_shown
from bayesrel.readers.record.layouts._lives import read_lives
from bayesrel.readers.record.meanings._codes import EVERY_OTHER, event_key, event_words
from bayesrel.readers.record.meanings._copies import without_copies
from bayesrel.readers.record.meanings._filter import chooses_systems, unmatched_values
from bayesrel.readers.record.meanings._mode_words import (
    description_column,
    read_mode_words,
    with_modes_from_words,
    with_unmatched_words,
)
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.tables._open import Source
from bayesrel.readers.tables._source_table import SourceTable, read_rows

_NAMES_COMPARED = 100_000
_SPANS = ("lives", "counts")  # the layouts whose rows are no events


@dataclass(frozen=True)
class RecordTables:
    """The tables of a record, with the role of each column of the logs."""

    sources: Sources
    logs: Sequence[Log]
    options: Options
    description: str | None = None  # the column whose words give the modes

    @property
    def tables(self) -> list[SourceTable]:
        return [log.table for log in self.logs] + ([] if self.sources.register is None else [self.sources.register])

    def ledger(self, tables: Sequence[SourceTable] = (), merged: int = 0) -> Ledger:
        """Make the ledger. `tables` are the record's own, as reading left them."""
        tables = tables or self.tables
        purposes = [f"events, all {log.event}" if log.event else "events" for log in self.logs] + ["register"]
        accounts = tuple(table.account(purpose) for table, purpose in zip(tables, purposes, strict=False))
        dropped = sum(table.dropped for table in tables)
        ledger = Ledger(self.logs[0].layout, accounts, self.sources.skipped, dropped, merged)
        ledger = with_role(ledger, [condition.header for condition in self.options.conditions], "filter")
        ledger = with_role(ledger, [self.description or ""], "description")
        return with_role(with_role(ledger, [self.options.by or ""], "class"), self.options.covariates, "covariate")


def record_from(sources: Sources, options: Options) -> RecordTables:
    """Give each log its layout and its columns their roles. No row is read yet."""
    events = [None, *(place.event for place in options.additions)]
    tables = without_copies(with_systems_of_sheets(sources), events, always=options.drop_duplicates)
    logs, description = list[Log](), None
    if options.mode_words is not None:
        modes, columns = read_mode_words(options), [*map(description_column, tables)]
        if (description := columns[0]) is None:
            raise InputError(
                f"{option('mode_words')}: {tables[0].source} has no column of descriptions. Name it with "
                f"{option('columns', {'description': 'HEADER'})}."
            )
        tables = [with_modes_from_words(t, c, modes) if c else t for t, c in zip(tables, columns, strict=True)]
    for table, sheet, event in zip(tables, sources.sheets, events, strict=True):
        is_alike = list(table.cells) == list(tables[0].cells)
        logs.append(log := laid_out(table, options.layout if is_alike else None, options, event, bool(logs)))
        if event is None and log.layout == "standard":
            refuse_services_as_failures(log.table, sheet, len(logs) > 1, sources)
    return RecordTables(sources, logs, options, description)


def read_failures(source: Source, options: Options) -> History:
    return read_record(record_from(open_sources(source, options), options))


def read_record(record: RecordTables) -> History:
    notes, options = unmatched_options(record), record.options
    history = read_rows(record.tables, options.drop_bad_rows, partial(_history, record))
    history = with_usage(with_unmatched_words(history, record.description) if record.description else history, options)
    refuse_unread_sheets(record.sources, history.systems)
    return replace(history, warnings=(*notes, *history.warnings), zone=record.sources.logs[0].zone)


def unmatched_options(record: RecordTables) -> list[DataWarning]:
    """Warn of the codes and the filters' values that the user gave, and that no row has."""
    given, tables = record.options.meanings, [log.table for log in record.logs if "event" in log.table]
    if given and not tables:
        remedy = f"Give {option('columns', {'event': 'HEADER'})}."
        raise InputError(f"{option('events')}: {record.logs[0].table.source} has no event column. {remedy}")
    written = {event_key(code) for table in tables for code in table.distinct("event")[1]} if given else set()
    absent = [
        DataWarning(f"{option('events')}: no row of {tables[0].source} has the event {code!r}.", "event-code-absent")
        for code in sorted(given.keys() - {*written, EVERY_OTHER})
    ]
    return absent + unmatched_values(record.options.conditions, record.tables)


def _history(record: RecordTables, *tables: SourceTable) -> History:
    """Read the record's own tables, less any bad rows. Offers to leave out more only if they are all failures."""
    try:
        return _of_spans(record, tables[0]) if record.logs[0].layout in _SPANS else _of_events(record, tables)
    except BadRowsError as error:
        if record.options.drop_bad_rows or _are_failures(record, error):
            raise
        raise InputError(str(error)) from None


def _are_failures(record: RecordTables, error: BadRowsError) -> bool:
    """Tell whether the refused rows hold no survivor and no maintenance, which it would bias the record to lose."""
    for log in record.logs:
        rows = log.table.cells.index.isin(error.places.get(log.table.source, ()))
        words = event_words(log.table, log.meanings, log.event)[rows]
        if rows.any() and (log.layout not in ("standard", "VAM") or (words != "failure").any()):
            return False
    return record.sources.register is None or not len(error.places.get(record.sources.register.source, ()))


def _of_events(record: RecordTables, tables: Sequence[SourceTable]) -> History:
    whole, logs, times, read = joined_rows(record, tables)
    notes = Notes([note for table in read for note in table.notes])
    history = history_of(whole, logs, times, record.options, notes)
    ledger = record.ledger(notes.entered_in(read, whole.table), history.ledger.merged)
    of_outages = [log.table.header(column) for log in logs if (column := outage_column(log.table))]
    return replace(history, ledger=with_role(ledger, of_outages, "downtime to forecast"))


def joined_rows(
    record: RecordTables, tables: Sequence[SourceTable]
) -> tuple[Joined, list[Rows], Times, list[SourceTable]]:
    """Return all rows as one table; each log's; their scale of time; and the tables as reading left them."""
    options = record.options
    if spans := next((at for at, log in enumerate(record.logs) if log.layout in _SPANS), None):
        raise InputError(
            f"{tables[spans].source} is a table of {record.logs[spans].layout}, which cannot join a log of events. "
            "Fit it by itself."
        )
    read = [_with_event_rows(record, log, table) for log, table in zip(record.logs, tables, strict=False)]
    read[0].require_rows("Give a row for each failure, and an end row for a system that has not failed.")
    filled = [at for at, table in enumerate(read) if len(table)]
    logs, times = on_one_scale(
        read_logs([read[at] for at in filled], [record.logs[at].layout for at in filled], options)
    )
    register = None
    if record.sources.register is not None:
        logged = pd.unique(np.concatenate([names[:_NAMES_COMPARED] for names in system_names(logs)]))
        on_register = [each for each in options.conditions if chooses_systems(each, tables[:-1], tables[-1])]
        listed = with_register_roles(tables[-1], list(logged), times.dated, options)
        register = read_register(listed, times, on_register, options.date_order)
        read.append(register.table)
    whole = joined(logs, register)
    unchosen = (whole.system[: whole.logged] < 0) & (whole.values["event"][: whole.logged] != "filtered").to_numpy()
    for at, log, rows in zip(
        filled, logs, np.split(unchosen, np.cumsum([len(log.table) for log in logs])), strict=False
    ):
        read[at] = log.table.counting_dropped(rows, "of systems that are filtered out")
    return whole, logs, times, read


def _of_spans(record: RecordTables, table: SourceTable) -> History:
    log, options = record.logs[0], record.options
    history: History
    history, table = (
        read_lives(table, log.meanings, options) if log.layout == "lives" else read_counts_table(table, options)
    )
    notes = (*table.notes, *history.warnings)
    return with_exposure(replace(history, warnings=notes, ledger=record.ledger([table])))


def _with_event_rows(record: RecordTables, log: Log, table: SourceTable) -> SourceTable:
    if not len(table):
        return table.remarking(f"{table.source} adds no rows.")
    if record.sources.register is None:
        table = noting_lost_systems(table, log.table)
    refuse_unless_shown(log, record.options)
    has_events = log.event or log.layout != "standard" or "event" in table or "event" in table.named
    if not has_events and "event" in record.logs[0].table:
        raise InputError(
            f"{table.source} has no event column, and the first table has. Say what its rows are, by ending its name "
            f"in =failure or =pm, as in {option('add', 'FILE=pm')}."
        )
    return event_rows(replace(log, table=table), record.options, record.sources.register)
