"""A record cut down to what its model uses, since saved fits are passed on and exports hold names and notes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from bayesrel._errors import Kind
from bayesrel.data._ledger import remark_lines
from bayesrel.data._words import plain_word
from bayesrel.data.failures._events import CODES
from bayesrel.data.failures._history import History, other_columns
from bayesrel.processes.repair.model._model import RepairModel

_WORD = re.compile(r"[^\W\d_]{2}")


def used_part(history: History, models: Sequence[RepairModel]) -> History:
    """Return the history with only these models' covariates and modes, and the amounts of any costs."""
    if (table := history.table) is None:
        return history
    unused = _unused_columns(history, models)
    cells = table.cells.drop(columns=unused)
    for column in set(_cost_columns(history)) - _model_columns(history, models):
        cells[column] = cells[column].astype(object).mask([_is_wordy(cell) for cell in table.cells[column]], "")
    masked = _masked(history, models)
    accounts = tuple(
        replace(account, remarks=tuple(masked[remark] for remark in account.remarks))
        for account in history.ledger.tables
    )
    return replace(
        history,
        table=replace(table, cells=cells),
        mode_column=None if history.mode_column in unused else history.mode_column,
        warnings=without_unused_cells(history.warnings, history, models),
        ledger=replace(history.ledger, tables=accounts),
    )


def without_unused_cells(found: Iterable[Kind], history: History, models: Sequence[RepairModel]) -> tuple[Kind, ...]:
    """Return the warnings, less any unused cells that those from reading the history quote."""
    masked = _masked(history, models)
    return tuple(type(warning)(masked.get(str(warning), str(warning)), warning.code) for warning in found)


def _masked(history: History, models: Sequence[RepairModel]) -> dict[str, str]:
    """Map each of the reader's warnings and remarks to its text with an ellipsis in place of any unused cell."""
    masked = {text: text for text in (*map(str, history.warnings), *remark_lines(history.ledger))}
    if (table := history.table) is None or not masked:
        return masked
    text, known = "\n".join(masked), {*history.systems, *history.ledger.columns, *history.pm_kinds, *CODES}
    cells = (cell for column in _unused_columns(history, models) for cell in table.distinct(column)[1])
    quoted = {cell for cell in cells if cell in text and _WORD.search(cell)} - known
    for cell in sorted(quoted, key=len, reverse=True):
        masked = {old: re.sub(rf"(?<!\w){re.escape(cell)}(?!\w)", "…", new) for old, new in masked.items()}
    return masked


def _unused_columns(history: History, models: Sequence[RepairModel]) -> list[str]:
    used = {*_model_columns(history, models), *_cost_columns(history)}
    return [column for column in other_columns(history) if column not in used]


def _model_columns(history: History, models: Sequence[RepairModel]) -> set[str]:
    covariates = {plain_word(column) for model in models for column in model.columns}
    modes = history.mode_column if any(model.mode is not None for model in models) else None
    return {column for column in other_columns(history) if plain_word(column) in covariates or column == modes}


def _cost_columns(history: History) -> list[str]:
    """Return the columns of costs, which a plan from the saved fit needs."""
    table, roles = history.table, history.ledger.columns
    return [column for column in other_columns(history) if table and roles.get(table.header(column)) == "cost"]


def _is_wordy(cell: object) -> bool:
    return isinstance(cell, str) and bool(_WORD.search(cell))
