"""Reading the wear of units, some of which end in a shock."""

from functools import partial

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError, those_that_apply
from bayesrel._spelling import option
from bayesrel._text import listing, number
from bayesrel.data._stress import END, REPLACED, SHOCK, WORN, ShockRecord
from bayesrel.data._words import header_word
from bayesrel.readers._wear import stress_since_row_before, wear_rows, wear_table, wear_unit_of
from bayesrel.readers._wear_events import FAILED, RETIRED, read_events
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.tables._open import Source
from bayesrel.readers.tables._source_table import SourceTable, read_rows


def shock_record(source: Source, options: Options) -> ShockRecord:
    table = wear_table(source, options.table_format)
    if "event" not in table:
        raise InputError(
            f"{table.source} has no column named event or status, to say which units ended in a shock. Add one, or "
            f"give {option('columns', {'event': 'HEADER'})}."
        )
    read = partial(_record, time_unit=options.time_unit, date_order=options.date_order)
    return read_rows([table], options.drop_bad_rows, read)


def _record(table: SourceTable, time_unit: str | None, date_order: str | None) -> ShockRecord:
    table, events = _with_events(table)
    table, frame, order, times = wear_rows(table, events, (SHOCK, WORN, REPLACED, END), time_unit, date_order)
    failed = frame["event"].isin((SHOCK, WORN)).to_numpy()
    table.refuse(
        failed & (frame["time"] == 0).to_numpy(), "the unit fails at age 0", "Give its age, or an earlier row."
    )
    again = frame[failed].duplicated("system")
    table.refuse_rows(again.index[again].to_numpy(), "its unit has failed on another row", "Keep one.")
    frame = frame.iloc[order].assign(stress=stress_since_row_before)
    frame = frame.set_axis([table.place(row) for row in order])
    wear, notes = _wear_since_new(frame, table.source, times.dated)
    frame = frame.assign(wear=wear)[["system", "time", "event", "wear", "stress"]]
    return ShockRecord(frame, times.unit, wear_unit_of(table), (*table.notes, *notes), table.ledger("shocks"))


def _with_events(table: SourceTable) -> tuple[SourceTable, np.ndarray]:
    events, header = read_events(table, codes=True), table.header("event")
    table.refuse(
        events == "",
        lambda row: f"unknown event {table.text('event')[row]!r}",
        "Write shock, service, worn, replaced or end, or leave it empty on a plain reading.",
    )
    if header_word(header) != SHOCK and (coded := (events == SHOCK) & (read_events(table, codes=False) == "")).any():
        table = table.noting("shock-codes", f"Took {table.text('event')[coded][0]} under {header} as a shock.")
    if (failed := events == FAILED).any():
        if not (events == SHOCK).any():
            raise table.error(int(failed.argmax()), "this does not say how the unit failed. Write shock, or worn.")
        table = table.noting("failure-by-wear", f"Took the failures on {table.lines(failed)} as wear, not as shocks.")
    return table, np.where(failed, WORN, np.where(events == RETIRED, END, events))


def _wear_since_new(rows: pd.DataFrame, source: str, is_dated: bool) -> tuple[np.ndarray, list[DataWarning]]:
    """Return the distance from the reading at age 0, in the direction that the readings mostly take."""
    systems, values = rows["system"], rows["value"]
    units = values.groupby(systems, sort=False)
    falls = (units.last() - units.first()).sum() < 0
    new = values.where(rows["time"] == 0).groupby(systems, sort=False).first()
    unknown = new.index[new.isna()]
    if falls and new.isna().all():
        raise InputError(f"The readings in {source} fall, and none is at age 0. Add each unit's reading when new.")
    usual = new.median() if new.notna().any() else 0.0
    wear = ((values - systems.map(new).fillna(usual)) * (-1 if falls else 1)).clip(lower=0)
    if not wear.max() > 0:
        raise InputError(f"No unit in {source} has worn at all, so shocks cannot be set against wear. Add readings.")
    notes = those_that_apply(
        DataWarning,
        (
            "new-unit-assumed",
            len(unknown),
            f"There is no reading at age 0 of {listing(unknown)}. Each is taken as watched from new, when it read "
            f"{number(usual)}.",
        ),
        (
            "first-date-new",
            is_dated and new.any(),
            "Each unit is taken as new on its first date, and its wear counts from the reading then.",
        ),
    )
    return wear.to_numpy(), notes
