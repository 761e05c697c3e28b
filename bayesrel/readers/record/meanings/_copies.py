"""Rows that are not one event each: an order that is listed twice, and one job on several systems."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel.data.failures._costs import amounts, with_costs_summed
from bayesrel.readers._systems import name_key
from bayesrel.readers._times import time_column
from bayesrel.readers.record.meanings._roles import COMMENTS, free_columns
from bayesrel.readers.tables._source_table import SourceTable

_ORDER_NUMBERS = (
    r"((work|service|maintenance)_?order|w/?o|order|job|ticket|notification|notif|request|incident|case|record|report|"
    r"auftrag|meldung|ot|ordre|orden)\.?_?(id|no|nr|num|number|nummer|#)?\.?|ref(erence)?\.?|aufnr|qmnum|id|no\.?"
)
_BETWEEN_NAMES = re.compile(r"\s*(?:[;,/&+|\n]|\band\b)\s*")
_SAMPLE = 2000


def _telling_columns(table: SourceTable) -> list[str]:
    """Return the unused columns of order numbers or descriptions, in which most rows have a value of their own."""
    headed = free_columns(table, (), f"{_ORDER_NUMBERS}|{COMMENTS}")
    if not headed:
        return []
    sample = table.take(slice(_SAMPLE))
    sample = sample.take(~sample.cells.astype(str).duplicated().to_numpy())
    return [column for column in headed if 2 * len(set(sample.distinct(column)[1]) - {""}) > len(sample)]


def without_copies(tables: Sequence[SourceTable], events: Sequence[str | None], always: bool) -> list[SourceTable]:
    """Leave out rows that repeat an earlier one in every cell, in the same table or in one with the same columns.

    Unless `always`, that needs an order's number or description among the cells. Without one, they may be ties.
    """
    kept = []
    for at, table in enumerate(tables):
        telling = _telling_columns(table)
        if not (always or telling) or ("gap" in table and not always):
            kept.append(table)
            continue
        alike = [
            other
            for other, event in zip(tables[: at + 1], events, strict=False)
            if set(other.cells) == set(table.cells) and event == events[at]
        ]
        cells = pd.DataFrame({column: np.concatenate([each.text(column) for each in alike]) for column in table.cells})
        copies = cells.duplicated() & (always | (cells[telling] != "").any(axis=1))
        rows = copies.to_numpy()[len(cells) - len(table) :]
        kept.append(table.counting_dropped(rows, "copies of earlier rows").take(~rows))
    return kept


def with_one_row_an_order(table: SourceTable) -> SourceTable:
    """Count an order once that has several lines for one system, time and event, as for labour and parts."""
    headed = free_columns(table, (), _ORDER_NUMBERS)
    if not headed or time_column(table) == "gap" or table.column_for("count"):
        return table
    roles = ("system", "event", "time", "date", "time_of_day", "mode")
    keys = pd.DataFrame({role: table.text(table.column_for(role) or role) for role in roles})
    # A column of order numbers has about one for each entry.
    entries = len(keys.drop_duplicates())
    if not (numbers := [column for column in headed if 2 * len(set(table.distinct(column)[1]) - {""}) > entries]):
        return table
    keys["order"] = table.text(numbers[0])
    order = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    first = np.unique(order, return_index=True)[1][order]
    further = (first != np.arange(len(table))) & (keys["order"] != "").to_numpy()
    if further.any() and (cost := table.column_for("cost")):
        # An order that was exported again with another status repeats its cost.
        adds = further & (table.text(cost) != table.text(cost)[first])
        table = with_costs_summed(table, cost, np.flatnonzero(adds), first[adds])
    return table.counting_dropped(further, f"more lines of one {table.header(numbers[0])}").take(~further)


def with_one_system_a_row(table: SourceTable, registered: Sequence[str]) -> SourceTable:
    """Give a row to each of the systems that one cell names, as in `P-1;P-2`. They share its cost equally."""
    if "system" not in table:
        return table
    which, names = table.distinct("system")
    parts = [_BETWEEN_NAMES.split(name) for name in names]
    if all(len(each) == 1 for each in parts):
        return table
    known = {name_key(name): name for name in (*registered, *names)}
    listed = set(map(name_key, registered))
    parts = [
        [known[name_key(part)] for part in each]
        if name_key(name) not in listed and all(name_key(part) in known for part in each if each != [name])
        else [name]
        for name, each in zip(names, parts, strict=True)
    ]
    if not (shared := (sizes := np.array([*map(len, parts)])[which]) > 1).any():
        return table
    remark = f"Gave a row to each system that one cell names: {table.lines(shared)}."
    if cost := table.column_for("cost"):
        try:
            shares = (amounts(table, cost) / sizes).astype(object)
            table = table.assign({cost: np.where(shared, shares, table.cells[cost].to_numpy(object))})
        except InputError:
            pass  # The reader of costs tells why they cannot be used.
    table = table.take(np.repeat(np.arange(len(table)), sizes))
    systems = np.array([name for at in which for name in parts[at]], dtype=object)
    return table.assign({"system": systems}).remarking(remark)
