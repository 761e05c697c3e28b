"""Systems that have left service, as a log tells by repeating a date or a status on each of their rows."""

import re
from collections.abc import Collection

import numpy as np

from bayesrel.data._words import plain_word
from bayesrel.readers._dates import given_dates
from bayesrel.readers._times import date_order_of
from bayesrel.readers.record.meanings._roles import dated_rows, free_columns, is_fixed_by_system
from bayesrel.readers.tables._source_table import SourceTable

# Words such as "removed" would serve in a register, but in a log they may tell of a part.
_RETIRED = r"\w*(retire|decommission|scrapped|disposed|disposal_date|sold)\w*"
_STATUS_OF_SYSTEM = r"(asset|equipment|unit|machine|system)_?(status|state)"


def retirements_in(
    table: SourceTable, kept: Collection[str], date_order: str | None
) -> tuple[SourceTable, dict[str, np.ndarray]]:
    """Return each row's `is_retired`, and any `retired_on`; and the table, with the role of the column that tells."""
    for column in free_columns(table, kept, _RETIRED):
        if is_fixed_by_system(table, column) and (rows := dated_rows(table, column)).any():
            dates, dated = np.full(len(table), np.nan), table.take(rows)
            dates[rows] = given_dates(dated, column, date_order_of(dated, column, date_order))
            return table.using(column, "retired"), {"retired_on": dates, "is_retired": rows * 1.0}
    for column in free_columns(table, kept, _STATUS_OF_SYSTEM):
        which, words = table.distinct(column)
        says_so = np.array([bool(re.fullmatch(_RETIRED, plain_word(word))) for word in words])
        if says_so.any() and is_fixed_by_system(table, column):
            return table.using(column, "retired"), {"is_retired": says_so[which] * 1.0}
    return table, {}
