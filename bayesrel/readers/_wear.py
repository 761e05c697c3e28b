"""Reading measurements of wear."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._calendar import known_unit
from bayesrel.data._resolution import as_typed
from bayesrel.data._stress import READING, REPLACED, SHOCK, WORN
from bayesrel.data._wear import WearReadings
from bayesrel.data._words import header_word
from bayesrel.data.failures._classes import class_column
from bayesrel.readers._dates import holds_dates, read_dates
from bayesrel.readers._systems import SYSTEM_WORDS, checked_systems, with_best_system
from bayesrel.readers._times import TIME_WORDS, Times, falls, read_times, time_column, with_one_time_column
from bayesrel.readers._wear_events import FAILED, RETIRED, read_events, refuse_rows_after
from bayesrel.readers._wear_parts import parts_of
from bayesrel.readers._zones import in_one_zone
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.tables._grid import MEASURES
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format, Source, read_table
from bayesrel.readers.tables._source_table import SourceTable, read_rows, with_blanks

WEAR_COLUMNS = {
    "system": SYSTEM_WORDS,
    "time": (*TIME_WORDS["time"], "hours", "heures"),
    "date": TIME_WORDS["date"],
    "value": ("wear", "degradation", "reading", "measurement", "usure", "valeur", "mesure"),
    "stress": ("stressed", "stress_share", "stressed_share", "stress_fraction", "contrainte"),
    "event": ("status", "event_type", "outcome", "shock", "evenement", "statut"),
}
# Headers that mean a standard column only where nothing better does.
SIGNS_OF_WEAR = r"(\w+_)?(thickness|epaisseur|wear|crack|corrosion|degradation)(_\w+)?"
_MEASURED = rf"{SIGNS_OF_WEAR}|(\w+_)?(depth|profondeur|loss|clearance|value|reading)(_\w+)?|length|inches|mm"
_AMOUNTS_OF_USE = r"(\w+_)?((kilo|mega)?cycles|hours|days|weeks|months|years|km|miles)|mileage|(time|age)_(h|hrs|d)"
_TESTED = r"(specimen|coupon|device|component|eprouvette)(_?(id|no|name|number))?|id"


class _WearVocabulary(Vocabulary):
    def names(self, header: Sequence[str]) -> list[str]:
        """Name each column by its role. Where several fit, all get the name, so that the user is asked to choose."""
        names = super().names(header)
        for roles, pattern in ((("time", "date"), _AMOUNTS_OF_USE), (("value",), _MEASURED)):
            if not set(roles) & {*names, *self.named}:
                fitting = [name not in self.columns and re.fullmatch(pattern, header_word(name)) for name in names]
                names = [roles[0] if fits else name for name, fits in zip(names, fitting, strict=True)]
        return names


def wear_readings(source: Source, options: Options) -> WearReadings:
    read = partial(_readings, by=options.by, time_unit=options.time_unit, date_order=options.date_order)
    return read_rows([wear_table(source, options.table_format, options.by)], options.drop_bad_rows, read)


def wear_table(source: Source, how: Format, by: str | None = None) -> SourceTable:
    table = read_table(source, _WearVocabulary(WEAR_COLUMNS, ("value",), contested=("system", "event")), how)
    return with_suffix_as_unit(with_one_time_column(_with_system(table, by)), "time")


def with_suffix_as_unit(table: SourceTable, column: str) -> SourceTable:
    """Take a column's unit from the end of its header, as in `age_h`."""
    unit = column in table and not table.unit(column) and known_unit(header_word(table.header(column)).split("_")[-1])
    return replace(table, units={**table.units, column: unit}) if unit and "_" in table.header(column) else table


def _with_system(table: SourceTable, by: str | None) -> SourceTable:
    table = with_best_system(table, [by] if by else [])
    tested = [c for c in table.unused if re.fullmatch(_TESTED, header_word(c)) and _names_units(table, c)]
    if "system" in table or "system" in table.named or len(tested) != 1:
        return table
    return table.renamed(tested[0], "system")


def _names_units(table: SourceTable, column: str) -> bool:
    """Tell whether a column names units. An `id` that never recurs names the readings."""
    return header_word(column) != "id" or len(table.distinct(column)[1]) < len(table)


def _classes(table: SourceTable, column: str, system: np.ndarray) -> np.ndarray:
    """Return each row's class. It need be written only once for each unit."""
    table.refuse_faults(column)
    written, header = pd.Series(table.text(column)).replace("", None), table.header(column)
    classes = written.groupby(system).transform("first")
    table.refuse(classes.isna().to_numpy(), f"the {header} is missing", "Give it on one row of each unit.")
    if (changed := written.notna() & (written != classes)).any():
        remedy = "Give one class a unit, and each unit its own name in a column system."
        raise table.error(int(changed.argmax()), f"{header} changes within its unit. {remedy}")
    return np.asarray(classes.to_numpy(object))


def wear_unit_of(table: SourceTable) -> str | None:
    """Return the unit of wear that a header states, as in `Depth (mm)` or `depth_mm`."""
    last = header_word(table.header("value")).split("_")[-1]
    return table.unit("value") or (last if last in (*MEASURES, "inches") else None)


class WearRows(NamedTuple):
    """The rows of a table of wear.

    `frame` is in the table's order, and has NaN for the value of a row that is no reading. `order` sorts it.

    Its `system` is the part, of which a `tag` may have had several. `moment` is the date in seconds, or NaN.
    """

    table: SourceTable
    frame: pd.DataFrame
    order: np.ndarray
    times: Times


def wear_rows(
    table: SourceTable, events: np.ndarray, endings: tuple[str, ...], time_unit: str | None, date_order: str | None
) -> WearRows:
    """Read the rows of a table of wear. No row may follow one of the `events` that is among the `endings`."""
    table.require_rows("Give a row for each reading.")
    if "time" not in table and "date" not in table:
        raise InputError(
            f"{table.source} has no column named time or date. Give {option('columns', {'time': 'HEADER'})}."
        )
    [table] = in_one_zone([table], date_order)
    times = read_times(table, time_unit, date_order)
    has_both = "date" in table.unused and not times.dated and holds_dates(table, "date")
    moments = _moments_beside_ages(table, date_order) if has_both else np.where(times.dated, times.values, np.nan)
    if (future := moments >= (pd.Timestamp.now().normalize() + pd.Timedelta(days=1)).timestamp()).any():
        table = table.without(future, "dated in the future", could_be_data=False)
        table.require_rows("All are dated in the future. Check the dates.")
        events, moments, times = events[~future], moments[~future], replace(times, values=times.values[~future])
    system, systems = checked_systems(table)
    is_event = ~np.isin(read_events(table, codes=True), (READING, ""))
    values = with_blanks(table, "value", is_event).numbers("value")
    stress, read = with_blanks(table, "stress", is_event).shares("stress"), ~np.isnan(values)
    table.refuse(~read & ~is_event, "the value is missing", "Fill it in or drop the row.")
    table.refuse((stress < 0) | (stress > 1), "the stress is not a share", "Give the share of time, from 0 to 1.")
    if has_both and "time" not in table.named:
        _require_dates_agreeing(table, system, times.values, moments)
    if read.any():
        values[read] = as_typed(values[read])[0]
    if "system" not in table:
        _refuse_unnamed_units(table, times.values, values)
    _refuse_replaced_throughout(table, system, events, read)
    parts = parts_of(system, times.values, values, events)
    names = systems[system]
    former = np.flatnonzero(~parts.is_current)
    names[former] = [f"{names[row]} (part {parts.number[row] + 1})" for row in former]
    refuse_rows_after(table, endings, events, pd.factorize(names)[0], times.values)
    first = pd.Series(times.values).groupby(system).transform("min").to_numpy() if times.dated else 0.0
    ages = (times.values - np.where(parts.number > 0, parts.fitted_at, first)) / times.scale
    frame = pd.DataFrame({"system": names, "time": ages, "value": values, "stress": stress, "event": events})
    frame = frame.assign(tag=systems[system], moment=moments)
    order = np.lexsort((is_event, ages, parts.number, system))
    if parts.fell_back.any():
        table = table.noting(
            "part-renewed",
            f"The wear of {listing(frame['tag'][parts.fell_back].unique())} falls back to new, on "
            f"{table.lines(parts.fell_back)}. Took that as a new part. If a reading is wrong, correct it.",
        )
    # The row of an event may quote the reading that was taken then.
    frame["value"] = frame["value"].mask(
        frame.iloc[order].duplicated(["system", "time", "value"]).sort_index() & is_event
    )
    repeated = frame.iloc[order].dropna(subset="value").duplicated(["system", "time"])
    fault = "its unit has another reading at this time"
    others = [column for column in table.cells if column not in WEAR_COLUMNS]
    if "system" not in table and others and repeated.any():
        # To drop these rows would most likely merge several units into one.
        raise table.error(
            int(repeated.idxmax()),
            f"{fault}. All rows are taken as one unit. If {listing(others)} names it, use "
            f"{option('columns', {'system': others[0] if len(others) == 1 else 'HEADER'})}. If not, keep one "
            "reading, or their mean.",
        )
    table.refuse_rows(repeated.index[repeated].to_numpy(), fault, "Keep one, or their mean.")
    table = replace(table, notes=(*table.notes, *times.notes))
    return WearRows(table, frame, order, times)


def _refuse_unnamed_units(table: SourceTable, times: np.ndarray, values: np.ndarray) -> None:
    """Refuse readings that zigzag as one unit's, and run smoothly within the groups of an unused column."""
    readings = pd.Series(values).iloc[np.argsort(times, kind="stable")].dropna()
    for column in (column for column in table.cells if column not in WEAR_COLUMNS):
        within = readings.groupby(table.distinct(column)[0][readings.index]).diff().dropna()
        if len(within) > max(len(readings) / 2, 3) and 2 * within.abs().mean() < readings.diff().abs().mean():
            raise InputError(
                f"{table.source} names no unit, and its readings follow the column {table.header(column)}. Give "
                f"{option('columns', {'system': table.header(column)})}, or remove that column."
            )


def _refuse_replaced_throughout(table: SourceTable, system: np.ndarray, events: np.ndarray, read: np.ndarray) -> None:
    """Refuse a column that gives each unit's fate on all of its rows, which would make each reading a new part."""
    units = pd.Series((events == REPLACED) & read).groupby(system)
    if (throughout := units.transform("all") & (units.transform("size") > 2)).any():
        raise table.error(
            int(throughout.argmax()),
            "every reading of this unit is marked as a replacement. Mark only the rows on which a part was replaced.",
        )


def stress_since_row_before(rows: pd.DataFrame) -> pd.Series:
    """Return the stress since the row before, for rows in order.

    Rows at one time share their stress, and an event that has none takes the next row's.
    """
    stress = rows.groupby(["system", "time"], sort=False)["stress"].transform("first")
    return stress.fillna(stress.groupby(rows["system"]).bfill().where(rows["value"].isna()))


def _stress_since_reading_before(rows: pd.DataFrame) -> pd.Series:
    """Return the stress since each reading's last.

    The events between the two may each give that of a part of the time.
    """
    stress, lengths = stress_since_row_before(rows), rows.groupby("system", sort=False)["time"].diff()
    reading = rows["value"].notna()[::-1].cumsum()[::-1]
    whole = (stress * lengths).groupby(reading).transform("sum") / lengths.groupby(reading).transform("sum")
    return stress.mask(
        (reading.groupby(reading).transform("size") > 1) & stress.notna() & whole.notna(), whole.clip(0, 1)
    )


def _readings(table: SourceTable, by: str | None, time_unit: str | None, date_order: str | None) -> WearReadings:
    # Under another header, such as status, a 1 may as well mark a sound reading.
    events = read_events(table, codes=header_word(table.header("event")) == SHOCK)
    table, frame, order, times = wear_rows(table, events, (SHOCK, REPLACED), time_unit, date_order)
    if by is not None:
        column = class_column(table, by)
        frame["class"] = _classes(table, column, frame["tag"].to_numpy())
        table = table.using(column, table.roles.get(column, "class"))
    if len(endings := _endings(frame.iloc[order])):
        frame["ended_by"] = frame["system"].map(endings).fillna("")
    table = table.counting_dropped(frame["value"].isna().to_numpy(), "an event, and not a reading")
    latest = frame["moment"].max()
    frame = frame.iloc[order].assign(stress=_stress_since_reading_before).dropna(subset="value")
    first = ~frame["system"].duplicated()
    if "stress" in table:
        missing = frame.index[frame["stress"].isna() & ~first].to_numpy()
        table.refuse_rows(missing, "the stress is missing", "Give it for every interval.")
    if first.all():
        raise InputError(
            f"{table.source} has no unit with two readings. If units began unworn, add a row 0, 0 for each."
        )
    as_of = None if np.isnan(latest) else table.zone.dates(np.array([latest]))[0]
    if as_of:
        frame["unread_for"] = _unread_for(frame, latest).mask(frame["system"].isin(endings.index), 0.0)
    frame = frame.drop(columns=["event", "tag", "moment"]).set_axis([table.place(row) for row in frame.index])
    readings = WearReadings(frame, times.unit, wear_unit_of(table), table.notes, table.ledger("wear"), as_of)
    if len(unread := readings.long_unread):
        message = (
            f"The last reading of {listing(unread)} is old, so the wear is carried on to {as_of}, the record's latest "
            "date. If a unit has left service, give it a last row with the event retired."
        )
        return replace(readings, warnings=(*readings.warnings, DataWarning(message, "reading-old")))
    return readings


def _unread_for(readings: pd.DataFrame, latest: float) -> pd.Series:
    """Return, on each row, how much its unit has aged between its last reading and the `latest` moment.

    A unit goes on ageing at its own pace so far, or at that of all if it has only one reading.
    """
    units = readings.dropna(subset="moment").groupby("system")[["time", "moment"]]
    last, spans = units.last(), units.last() - units.first()
    usual = spans["time"].sum() / spans["moment"].sum() if spans["moment"].sum() > 0 else 0.0
    pace = (spans["time"] / spans["moment"]).where(spans["moment"] > 0, usual)
    return readings["system"].map(pace * (latest - last["moment"])).fillna(0.0)


def _endings(rows: pd.DataFrame) -> pd.Series:
    """Return the event that took each unit out of service, from rows in order.

    One replaced at its first time was put in.
    """
    times, events = rows.groupby("system")["time"], rows["event"].replace(FAILED, WORN)
    is_last, is_first = rows["time"] == times.transform("max"), rows["time"] == times.transform("min")
    is_ending = is_last & (events.isin((SHOCK, WORN, RETIRED)) | ((events == REPLACED) & ~is_first))
    endings = events.where(is_ending).groupby(rows["system"]).first()
    is_former = (rows["system"] != rows["tag"]).groupby(rows["system"]).first()
    return endings.mask(endings.isna() & is_former, REPLACED).dropna()


def _moments_beside_ages(table: SourceTable, order: str | None) -> np.ndarray:
    """Return the dates of a table that also has ages, or NaN if they cannot be read: the ages can do without them."""
    try:
        return read_dates(table, "date", order).moments
    except InputError:
        return np.full(len(table), np.nan)


def _require_dates_agreeing(table: SourceTable, system: np.ndarray, ages: np.ndarray, moments: np.ndarray) -> None:
    by_date, fell = falls(system, ages, moments)
    if fell.any():
        choices = (option("columns", {role: table.header(role)}) for role in ("date", time_column(table)))
        raise table.error(
            by_date[fell.argmax()],
            f"its time and its date put this row in different places. To choose, give {' or '.join(choices)}.",
        )
