"""Records with a row for each system and its failure times across the columns; or the transpose."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._table import Table
from bayesrel.data._words import header_word, plain_word
from bayesrel.data.failures._events import FAILURE, Events
from bayesrel.readers._dates import holds_dates
from bayesrel.readers._durations import stated_unit
from bayesrel.readers._systems import numbers_the_rows
from bayesrel.readers.record.layouts._spells import as_events
from bayesrel.readers.record.meanings._codes import event_word
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import NAMES, PRESENT_AGE
from bayesrel.readers.record.meanings._side_roles import ENTRY_WORDS
from bayesrel.readers.tables._source_table import SourceTable

_NUMBER = r"(?:no\.?_?|#)?\d+(?:st|nd|rd|th|er?|\.)?|first|second|third|fourth|fifth|sixth"
_NUMBERED = re.compile(rf"(?:{_NUMBER})_?(\D*)|(\D*?)[_.]?(?:{_NUMBER})")
_TIMES = r"|f|t|time|age|date|event|ttf|ausfall|(failure|fail)_(time|age|date)"
_GAPS = "gap|tbf|interval|interarrival"
_ENDS = rf"(end|censor\w*|suspension)_\w+|(current|present|total|final)_time|observed_to|now|today|{PRESENT_AGE}"
_NOTHING = ("", "-", "\u2013", "\u2014", "na", "n/a", "nan")
_COUNTERS = r"|n|no\.?|#|(failure|event)(_?(no\.?|number|#))?"


def _kind(label: str) -> str | None:
    """Return what the cells under a header, or beside a label, are: an event, or `gap`."""
    word = header_word(label)
    if found := _NUMBERED.fullmatch(word):
        stem = found[1] or found[2] or ""
        return "gap" if re.fullmatch(_GAPS, stem) else "failure" if re.fullmatch(_TIMES, stem) else event_word(stem)
    return "end" if re.fullmatch(_ENDS, word) else "start" if word in ENTRY_WORDS else event_word(word)


def _are_failures(labels: Collection[str]) -> bool:
    numbered = [label for label in labels if _NUMBERED.fullmatch(header_word(label))]
    return len({label for label in numbered if _kind(label) in ("failure", "gap")}) > 1


def _has_labels_down(table: SourceTable) -> bool:
    """Tell whether the first column says which failure each row is."""
    first = table.cells.columns[0]
    labels = table.take(slice(1000)).text(first)
    # Systems may well be called F1 and F2.
    are_names = first == "system" and not any("fail" in label.lower() for label in labels)
    if are_names or not all(_kind(label) or not label for label in labels):
        return False
    return not all(label.isdigit() or not label for label in labels) and (len(set(labels) - {""}) == sum(labels != ""))


def looks_wide(table: SourceTable) -> bool:
    headers = [table.header(column) for column in table.unused]
    if "event" in table or table.cells.shape[1] < 2:
        return False
    # Bare numbers may head years or months, and what is under them may be counts.
    is_across = _are_failures([header for header in headers if not header.isdigit()])
    return is_across or (
        _has_labels_down(table) and _are_failures(table.take(slice(1000)).text(table.cells.columns[0]))
    )


def rows_from_wide(table: SourceTable, options: Options) -> SourceTable:
    """Return a row for each filled cell."""
    first = table.cells.columns[0]
    header, headers = header_word(table.headers[first]), [table.header(column) for column in table.cells]
    is_counter = re.fullmatch(_COUNTERS, header) and numbers_the_rows(table, first) and headers[1:2] != ["1"]
    has_end_row = "end" in map(_kind, table.take(slice(1000)).text(first))
    is_named = "system" in table or re.fullmatch(NAMES, header) or not _holds_times(table, first)
    if _are_failures([header for header in headers if not header.isdigit()]):
        table = _from_rows(table, options.kept)
    elif is_counter or _has_labels_down(table) or (has_end_row and is_named):
        table = _from_columns(table, first)
    else:
        table = _from_rows(table, options.kept) if is_named else _from_columns(table, None)
    if (idle := table.text("event") == "filtered").any() and options.observed_to is None and options.register is None:
        message = (
            f"{listing(table.text('system')[idle])} in {table.source} has no failure and no end, so no time counts. "
            f"Name the column of ends with {option('columns', {'end': 'HEADER'})}, or give {option('observed_to')}."
        )
        table = table.noting("no-exposure", message)
    return table


def _holds_times(table: SourceTable, column: str) -> bool:
    cells = [
        cell for cell in table.take(slice(200)).text(column) if cell.lower() not in _NOTHING and _kind(cell) != "end"
    ]
    amounts = [cell for cell in cells if re.fullmatch(r"[\d.,:' ]+[a-z]{0,6}", cell)]
    return holds_dates(table, column) or 2 * len(amounts) >= len(cells)


def _from_rows(table: SourceTable, kept: Collection[str]) -> SourceTable:
    """Lay out a table that has a row for each system."""
    first = table.cells.columns[0]
    if "system" not in table and "system" not in table.named and not _kind(table.header(first)):
        table = table.renamed(first, "system")
    free = [c for c in table.cells if table.roles.get(c) in (None, "time", "date", "gap") and plain_word(c) not in kept]
    kinds = {column: kind for column in free if table.headers[column] and (kind := _kind(table.header(column)))}
    kinds |= {column: kind for role, kind in (("end", "end"), ("entry", "start")) if (column := table.column_for(role))}
    if not _are_failures([table.header(column) for column in kinds]):
        taken = [column for column in free if column not in kinds and _holds_times(table, column)]
        kinds |= dict.fromkeys(taken, "gap" if "gap" in taken else "failure")
        if len(headed := [table.header(column) for column in taken if table.headers[column]]) > 1:
            message = (
                f"Took all of {listing(headed)} in {table.source} as failures. If not, head those Failure 1, Failure "
                "2..."
            )
            table = table.noting("wide-columns-guessed", message)
    kinds |= {column: "gap" if "gap" in kinds.values() else "failure" for column in free if not table.headers[column]}
    columns = [column for column in table.cells if column in kinds]
    unnumbered = {"start": ["0"], "end": ["0"]}
    numbers = [re.findall(r"\d+", table.headers[column]) or unnumbered.get(kinds[column], []) for column in columns]
    if all(numbers):
        columns = [column for _, column in sorted(zip((int(found[0]) for found in numbers), columns, strict=True))]
    if not columns:
        raise InputError(f"{table.source} has no columns of failure times. Head them Failure 1, Failure 2, and so on.")
    if "system" not in table:
        table = table.assign({"system": np.arange(1, len(table) + 1)})
    table.refuse(
        pd.Series(table.text("system")).duplicated().to_numpy(), "this system has a row already", "Give it one."
    )
    row, across = np.divmod(np.arange(len(table) * len(columns)), len(columns))
    cells = table.cells.drop(columns=columns).iloc[row]
    events = np.array([kinds[name] for name in columns], dtype=object)[across]
    for name in columns:
        table = table.using(name, {"failure": "time", "start": "entry"}.get(kinds[name], kinds[name]))
    return _filled(table, cells, columns, row, across, events)


def _from_columns(table: SourceTable, labels: str | None) -> SourceTable:
    """Lay out a table that has a column for each system. The column `labels` says what each row is."""
    columns = [column for column in table.cells if column != labels]
    words = [column for column in columns if not _holds_times(table, column)]
    columns = [column for column in columns if column not in words]
    if words:
        table = table.noting(
            "wide-columns-guessed", f"Did not take {listing(words)} in {table.source} as a system: it has no times."
        )
    names = [table.headers[column].strip() for column in columns]
    if not columns or "" in names or len(set(names)) < len(names):
        raise InputError(f"{table.source} needs a header of its own over each system's column. Name them all.")
    column, row = np.divmod(np.arange(len(table) * len(columns)), len(table))
    written = table.text(labels or "")
    kinds = np.array([_kind(label) if label else "failure" for label in written], dtype=object)
    table.refuse(
        pd.isna(kinds), lambda at: f"{written[at]!r} is no failure's number", "Label it Failure 1, PM 1, Entry or End."
    )
    cells = pd.DataFrame({"system": np.array(names, dtype=object)[column]}, index=table.cells.index[row])
    table = replace(table, roles=dict.fromkeys(columns, "time") | ({labels: "event"} if labels else {}))
    return _filled(table, cells, columns, row, column, kinds[row])


def _filled(
    table: SourceTable, cells: pd.DataFrame, columns: list[str], row: np.ndarray, column: np.ndarray, events: np.ndarray
) -> SourceTable:
    """Give `cells` their times and events, and drop the empty ones. `row` and `column` place each in the table."""
    if len(units := {stated_unit(table, name) for name in columns} - {None}) > 1:
        raise InputError(f"{table.source} has times in {listing(sorted(map(str, units)))}. Put all in one unit.")
    texts = np.column_stack([table.text(name) for name in columns])[row, column]
    times = table.cells[columns].to_numpy(object)[row, column]
    filled = ~pd.Series(texts, dtype=object).str.lower().isin(_NOTHING).to_numpy()
    filled &= (events != "start") | (texts != "0")
    if (are_gaps := "gap" in events) and set(events[filled]) != {"gap"}:
        raise InputError(
            f"{table.source} has gaps beside other events, whose times could be gaps or ages. Write all as ages, or "
            f"give the end with {option('observed_to')}."
        )
    events = np.where(events == "gap", "failure", events)
    table = _noting_holes(table, cells["system"].to_numpy(), filled, events == "failure", row)
    # A system with no time at all stays in the record, for an end that is given elsewhere.
    system = pd.factorize(cells["system"])[0] + 1
    idle = (np.bincount(system, weights=filled) == 0)[system] & ~pd.Series(system).duplicated().to_numpy()
    if idle.any() and any(holds_dates(table, name) for name in columns):
        table.refuse_rows(row[idle], f"{cells['system'].iloc[int(idle.argmax())]} has no date", "Give it an end.")
    name = "gap" if are_gaps else "time"
    cells = cells.assign(**{name: np.where(idle, 0, times)}, event=np.where(idle, "filtered", events))
    return as_events(table, cells[filled | idle], units.pop() if units else None, name)


def _noting_holes(
    table: SourceTable, system: np.ndarray, filled: np.ndarray, fails: np.ndarray, row: np.ndarray
) -> SourceTable:
    system, filled, row = system[fails], filled[fails], row[fails]
    if not (holes := ~filled[:-1] & filled[1:] & (system[:-1] == system[1:])).any():
        return table
    message = (
        f"A failure has no time in {table.source}, though a later one has, and was not counted: "
        f"{table.lines(row[:-1][holes])}."
    )
    return table.noting("failure-without-time", message)


def require_rising(events: Events, table: Table) -> None:
    failures = events.take(events.code == FAILURE)
    fall = (np.diff(failures.time) < 0) & (np.diff(failures.system) == 0)
    remedy = "Put a system's failures in order. If these are the times between them, head them Gap 1, Gap 2..."
    table.refuse_rows(failures.row[1:][fall], "a failure is earlier than the one before it", remedy)
