"""A list of spare parts."""

import re

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._calendar import known_unit
from bayesrel.data._parts import SparePart
from bayesrel.data._words import header_word, plain_word
from bayesrel.data.failures._history import History
from bayesrel.readers._lengths import length_of
from bayesrel.readers.record.meanings._options import place_of
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._marks import with_doubts_on_marks
from bayesrel.readers.tables._open import Format, read_table
from bayesrel.readers.tables._source_table import SourceTable, with_blanks

_MOST_PARTS, _HIGHEST_LEVEL = 2000, 0.999
_LEAD_TIMES = [f"lead_time_{within}{unit}" for within in ("", "in_") for unit in ("hours", "days", "weeks", "months")]
_QUANTITIES = r"^(?!.*(min|max|reorder|safety|code|no\b|num|location))\w*(qty|quantit|stock|balance|inventory|avail)"
_COLUMNS = {
    "part": ("parts", "part_name", "part_number", "part_no", "spare", "item", "material", "name"),
    "lead_time": ("leadtime", "lead", "turnaround", "delivery_time", *_LEAD_TIMES),
    "mode": ("failure_mode", "failure_type"),
    "per_job": ("per_failure", "per_repair", "quantity_per_job", "qty_per_job", "qty_required", "quantity_required"),
    "per_pm": (),
    "on_hand": (
        "onhand",
        "in_stock",
        "stock",
        "quantity_on_hand",
        "qty_on_hand",
        "soh",
        "stock_on_hand",
        "balance",
        "current_balance",
    ),
    "on_order": ("onorder", "ordered", "quantity_on_order", "qty_on_order"),
    "service_level": ("servicelevel", "service"),
}


def read_parts(source: object, history: History | None, how: Format, time_unit: str | None) -> tuple[SparePart, ...]:
    """Read a parts list, and check it against the record whose failures use the parts."""
    if (place := place_of(source)).source is None:
        raise InputError(f"{option('parts')} names no file. Give FILE, or FILE:SHEET.")
    how = Format(how.decimal, how.encoding, place.sheet)
    table = read_table(place.source, Vocabulary(_COLUMNS, ("part", "lead_time")), how)
    if lacking := [column for column in ("part", "lead_time") if column not in table]:
        raise InputError(
            f"{table.source} has no column {lacking[0]}. It needs part and lead_time, as in: seal,10 weeks"
        )
    table.require_rows("Give a row for each part.")
    if len(table) > _MOST_PARTS:
        raise InputError(f"{table.source} has over {_MOST_PARTS:,} parts. List those that these failures use.")
    _refuse_misspelt_headers(table)
    table = with_doubts_on_marks(table, [column for column in _COLUMNS if column not in ("part", "mode")])
    names = table.text("part")
    table.refuse_faults("part")
    table.refuse(names == "", "the part has no name", "Name it, or drop the row.")
    is_again = pd.Series(names).map(plain_word).duplicated().to_numpy()
    table.refuse(is_again, lambda row: f"{names[row]} is listed twice", "Keep one row.")
    amounts = [_amounts(table, column) for column in ("per_job", "per_pm", "on_hand", "on_order")]
    columns = names, _lead_times(table, history, time_unit), _modes(table, history), *amounts, _service_levels(table)
    rows = [dict(zip(SparePart._fields, cells, strict=True)) for cells in zip(*columns, strict=True)]
    return tuple(SparePart(**{name: cell for name, cell in row.items() if not pd.isna(cell)}) for row in rows)


def _refuse_misspelt_headers(table: SourceTable) -> None:
    """Refuse a header that is not quite known, or that tells of a quantity, as a stock would be taken for none."""
    absent = [column for column in _COLUMNS if column not in table]
    for column in table.unused:
        if (remedy := choices(header_word(table.header(column)), absent, 0.75)).startswith("Did you mean"):
            raise InputError(f"{table.source} has a column {table.header(column)}, which is not known. {remedy}")
        if "on_hand" in absent and re.search(_QUANTITIES, header_word(table.header(column))):
            raise InputError(
                f"{table.source} has a column {table.header(column)}, which is not known. Name it on_hand, on_order or "
                "per_job if it is one of those, or add a column on_hand."
            )


def _amounts(table: SourceTable, column: str) -> list[float]:
    values = with_blanks(table, column).numbers(column)
    table.refuse(values < 0, lambda row: f"{column} is {values[row]:g}", "Give zero or more.")
    return [float(value) for value in values]


def _service_levels(table: SourceTable) -> list[float]:
    levels = with_blanks(table, "service_level").shares("service_level")
    levels = np.where(levels >= 50, levels / 100, levels)
    table.refuse(
        (levels <= 0) | (levels > _HIGHEST_LEVEL + 1e-9),
        lambda row: f"service_level is {table.text('service_level')[row]}",
        f"Give a probability such as 0.95, and at most {_HIGHEST_LEVEL}.",
    )
    return [float(level) for level in levels]


def _lead_times(table: SourceTable, history: History | None, time_unit: str | None) -> list[float]:
    cells, numbers, found = table.text("lead_time"), table.parsed("lead_time")[0], []
    unit = table.unit("lead_time") or known_unit(header_word(table.header("lead_time")).rpartition("_")[2])
    beside = [column for column in table.unused if re.fullmatch(r"(lead_(time_)?)?(units?|uom)", header_word(column))]
    units = [unit or known_unit(word) for word in table.text(beside[0])] if beside else [unit] * len(table)
    table.refuse(cells == "", "the lead_time is missing", "Give it, as in 10 weeks.")
    is_unclear = np.isfinite(numbers) & pd.isna(units) & bool(history and history.meters)
    table.refuse(is_unclear, "the lead_time has no unit, and the record goes by a meter", "Give it as in 10 weeks.")
    for row, (cell, amount) in enumerate(zip(cells, numbers, strict=True)):
        said = cell if np.isnan(amount) else f"{amount:f} {units[row] or ''}"
        try:
            found.append(length_of("lead_time", said, history, time_unit, is_wait=True).value)
        except InputError as error:
            raise table.error(row, str(error)) from None
    return found


def _modes(table: SourceTable, history: History | None) -> list[str]:
    known, written = {plain_word(mode): mode for mode in (history.modes if history else ())}, table.text("mode")
    for row, mode in enumerate(written):
        if mode and plain_word(mode) not in known:
            remedy = (
                choices(mode, known.values())
                if known
                else f"Leave it empty, or give the record's modes with {option('mode_words')}."
            )
            raise table.error(row, f"no failure on record is of the mode {mode!r}. {remedy}")
    return [known.get(plain_word(mode), "") for mode in written]
