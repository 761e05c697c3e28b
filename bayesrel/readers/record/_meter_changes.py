"""Dated readings of a meter, made one rising series for each system."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import MOST_LISTED, counted, number
from bayesrel.data._calendar import DAY
from bayesrel.data._resolution import as_typed_where_given
from bayesrel.data._table import Table
from bayesrel.readers._times import Times, falls
from bayesrel.readers.record._joining import Joined
from bayesrel.readers.record._notes import Notes

_FAR_FASTER = 10  # times the fastest usual use
_SLACK = 7 * DAY  # a reading is often dated a few days off


def on_one_meter(record: Joined, times: Times, restarts: bool, notes: Notes) -> Joined:
    """Check dated readings against their dates, and add those of each earlier meter if `restarts` allows it."""
    if "read_on" not in record.values:
        if restarts:
            raise InputError(
                f"{option('meter_restarts', True)} needs both a meter's readings and their dates. "
                f"Name the readings with {option('columns', {'time': 'HEADER'})}."
            )
        return record
    logged, system = np.flatnonzero(record.system[: record.logged] >= 0), record.system
    ages, moments, table = record.column("time")[logged], record.column("read_on")[logged], record.table.take(logged)
    offsets = np.zeros(len(system))
    offsets[logged] = _meter_offsets(system[logged], ages, moments, table, restarts, notes)
    _refuse_leaps(system[logged], ages + offsets[logged], moments, table)
    if not offsets.any():
        return record
    # The register has the reading of the latest meter.
    latest = np.zeros(len(record.systems) + 1)
    np.maximum.at(latest, system[logged], offsets[logged])
    offsets[record.logged :] = latest[system[record.logged :]]
    names = [name for name in ("time", "restored", "end") if name in record.values]
    shifted = {name: as_typed_where_given(record.column(name) + offsets) for name in names}
    return replace(record, values=record.values.assign(**shifted))


def _refuse_leaps(system: np.ndarray, ages: np.ndarray, moments: np.ndarray, table: Table) -> None:
    """Refuse a reading that has risen far faster than the record's other readings do, as one with a digit too many."""
    order = falls(system, ages, moments)[0]
    follows = np.diff(system[order]) == 0
    rows, rise, elapsed = order[1:][follows], np.diff(ages[order])[follows], np.diff(moments[order])[follows]
    if len(rows) < 3 or not rise.any():
        return
    usual = np.quantile(rise / np.maximum(elapsed, _SLACK), 0.75, method="lower")
    leaps = (rise > _FAR_FASTER * usual * (elapsed + _SLACK)) & (rise > _FAR_FASTER * np.median(rise)) & (usual > 0)
    rises = dict(zip(rows[leaps], zip(rise[leaps], elapsed[leaps] / DAY, strict=True), strict=True))
    table.refuse_rows(
        rows[leaps],
        lambda row: (
            f"the reading rose by {number(rises[row][0], 5)} in {rises[row][1]:.0f} days, far faster than others"
        ),
        "Correct the reading or its date.",
    )


def _meter_offsets(
    system: np.ndarray, ages: np.ndarray, moments: np.ndarray, table: Table, restarts: bool, notes: Notes
) -> np.ndarray:
    """Return what to add to each row's reading: the last one of each earlier meter."""
    order, fell = falls(system, ages, moments)
    offsets = np.zeros(len(ages))
    if not fell.any():
        return offsets
    first = int(order[fell.argmax()])
    if not restarts:
        remedy = f"Correct it; or, if the meter was changed, give {option('meter_restarts', True)}."
        raise table.error(first, f"this reading is below one of an earlier date. {remedy}")
    undated = np.isnan(moments) & np.isin(system, system[order[fell]])
    table.refuse(undated, "this reading has no date, and its meter was changed", "Give the date.")
    offsets[order] = pd.Series(np.roll(ages[order], 1) * fell).groupby(system[order]).cumsum().to_numpy()
    places = "; ".join(map(table.place, order[fell][:MOST_LISTED]))
    notes.remarks.append(f"Took {counted(int(fell.sum()), 'fall')} in the readings for a new meter: {places}.")
    return offsets
