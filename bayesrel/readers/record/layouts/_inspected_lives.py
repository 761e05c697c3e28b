"""Lives that were seen only at inspections, as other tools hold them, laid out as bounds."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.readers._dates import holds_dates
from bayesrel.readers._durations import read_durations
from bayesrel.readers._times import time_column
from bayesrel.readers.record.layouts._span_tables import whole_numbers
from bayesrel.readers.record.meanings._roles import FAILURES, free_columns, with_guessed_time
from bayesrel.readers.record.meanings._side_roles import numbers_in
from bayesrel.readers.tables._source_table import SourceTable

AT_RISK = r"((n|no|num|number|units)[._]*)?(at_?)?risk|(number|units)_(entering|inspected|on_test)"
LAST_INSPECTION = r"(last|previous|prior)_(inspect\w*|seen\w*|good\w*)"


def last_inspection(table: SourceTable, kept: Collection[str]) -> str | None:
    """Return the column of ages at which units were last seen running, if each row is of other units."""
    if "system" in table and len(table.distinct("system")[1]) < len(table):
        return None
    columns = [*filter(None, [table.column_for("lower")]), *free_columns(table, kept, LAST_INSPECTION)]
    return next((c for c in columns if not holds_dates(table, c) and np.isfinite(numbers_in(table, c)[0]).any()), None)


def at_risk_column(table: SourceTable, kept: Collection[str]) -> str | None:
    """Return the column of numbers at risk. A lone `risk` is rather a score."""
    columns = [column for column in free_columns(table, kept, AT_RISK) if column.lower() != "risk"]
    return next((column for column in columns if np.isfinite(numbers_in(table, column)[0]).any()), None)


def bounds_from_numbers_at_risk(table: SourceTable, at_risk: str, kept: Collection[str]) -> SourceTable:
    """Turn each inspection into a row of the units found failed, and a row of those that were not seen again."""
    table, header = with_guessed_time(table, kept), table.header(at_risk)
    failures = table.column_for("failures") or next(iter(free_columns(table, kept, f"{FAILURES}|failed|deaths")), None)
    remedy = (
        "Write a row for each group of units, with their ages lower and upper and their count; or, if the systems "
        f"were repaired, give {option('layout', 'counts')}."
    )
    if failures is None or holds_dates(table, time_column(table)) or "system" in table:
        raise InputError(f"{table.source}: {header} gives numbers at risk, but not of one group by age. {remedy}")
    ages, unit = read_durations(table, time_column(table))
    failed, entering = (whole_numbers(table, column, "units") for column in (failures, at_risk))
    table.refuse(np.isnan(ages + failed + entering), f"the age, the failures or {header} is missing", "Fill it in.")
    order = np.argsort(ages, kind="stable")
    table, ages, failed, entering = table.take(order), ages[order], failed[order], entering[order]
    withdrawn = entering - failed - np.append(entering[1:], 0)
    if (unfit := (withdrawn < 0) | (np.diff(ages, prepend=-1) == 0)).any():
        raise table.error(
            int(unfit.argmax()),
            f"{header} does not fall by these failures, as one group's number at risk would. {remedy}",
        )
    cells = pd.DataFrame(
        {
            "\0 lower": np.r_[0, ages[:-1], ages],
            "\0 upper": np.r_[ages, np.full(len(ages), np.nan)],
            "\0 count": np.r_[failed, withdrawn],
        },
        index=np.tile(table.cells.index, 2),
    )
    roles = {column: column[2:] for column in cells} | {
        time_column(table): "time",
        failures: "failures",
        at_risk: "at risk",
    }
    table = replace(table, cells=cells[cells["\0 count"] > 0], roles=roles, units=dict.fromkeys(cells, unit or ""))
    return table.remarking(f"Took each row as an inspection: its failures came since the one before, among {header}.")
