"""How much each system is used in a day, which turns a meter's hours or kilometres into dates."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.data._calendar import DAY, SECONDS_IN, Meter, known_unit, unit_factor
from bayesrel.data._ledger import with_role
from bayesrel.data._words import plain_word
from bayesrel.data.failures._history import History, other_columns
from bayesrel.readers.record.clocks._as_of import end_of_today
from bayesrel.readers.record.meanings._options import Options

_RECENT, _LEAST = 365 * DAY, 7 * DAY  # the span of the readings that count, and the least that tells anything
_PERIODS = {"daily": "days", "weekly": "weeks", "monthly": "months", "yearly": "years", "annual": "years"}
_MEASURES = "hours?|hrs?|h|km|kms|miles|mi|mileage|cycles"
_PER = r"(?:/|(?<![a-z])(?:per|an?|each) )\s*(?P<period>[a-z]+)"
_SAID = re.compile(rf"(?P<amount>[\d.]+(?:e\d+)?)\s*(?P<unit>[a-z]+?)??\s*(?:{_PER})?")
_HEADER = re.compile(
    rf"\b(usage|utili[sz]ation)\b|\b({_MEASURES})\s*{_PER}|\b({'|'.join(_PERIODS)}) (\w+ )?({_MEASURES})\b"
)


def meters_from(names: np.ndarray, system: np.ndarray, ages: np.ndarray, moments: np.ndarray) -> dict[str, Meter]:
    """Find each system's usage over about the last year of its dated readings. One with too few takes the median."""
    readings = pd.DataFrame({"system": system, "age": ages, "moment": moments}).dropna()
    readings = readings[(readings["system"] >= 0) & (readings["moment"] <= end_of_today())].sort_values("moment")
    by_system = readings.groupby("system")
    last, is_old = by_system.max(), readings["moment"] <= by_system["moment"].transform("max") - _RECENT
    first = readings[is_old].groupby("system").max().combine_first(by_system.min())
    run = (last - first).reindex(range(len(names)))
    usage = (run["age"] / run["moment"] * DAY).where((run["moment"] >= _LEAST) & (run["age"] > 0))
    read_on = last["moment"].reindex(usage.index).fillna(readings["moment"].max())
    # A last reading that has no date is taken to be today's.
    is_later = pd.Series(ages).groupby(system).max().reindex(usage.index) > last["age"].reindex(usage.index)
    read_on = read_on.mask(is_later, readings["moment"].max())
    return dict(zip(names, map(Meter, usage.tolist(), read_on.tolist()), strict=True)) if len(readings) else {}


def with_usage(history: History, options: Options) -> History:
    """Settle each system's usage: by the option, or a column of it, or its readings, or else the fleet's median."""
    if history.calendar:
        if options.usage is not None:
            raise InputError(f"{option('usage')} is for readings of a meter, and this record goes by dates. Drop it.")
        return history
    read = pd.DataFrame(dict(history.meters), Meter._fields).T.reindex(history.systems).astype(float)
    stated = pd.Series(np.nan, read.index)
    if options.usage is not None:
        if not (usage := _daily(str(options.usage), history.time_unit)) > 0:
            raise InputError(
                f"{option('usage')} is {options.usage!r}. Give how much a system runs, in the record's unit and at "
                "most all day: such as 16/day or 5000/year."
            )
        stated[:] = usage
    elif column := _usage_column(history, options):
        history, stated[:] = _by_column(history, column)
    usages = stated.fillna(read["usage"])
    if usages.isna().all():
        return replace(history, meters={})
    notes = []
    if read["read_on"].isna().all():
        message = "The readings have no dates, so dates count from today, as if every meter had just been read."
        notes.append(DataWarning(message, "readings-undated"))
    read_on = read["read_on"].fillna(read["read_on"].max()).fillna(end_of_today() // DAY * DAY)
    meters = map(Meter, usages.fillna(usages.median()).tolist(), read_on.tolist())
    return replace(
        history, meters=dict(zip(history.systems, meters, strict=True)), warnings=(*history.warnings, *notes)
    )


def _spaced(text: str) -> str:
    return plain_word(text).replace("_", " ")


def _daily(written: str, time_unit: str | None, unit: str | None = None, period: str = "days") -> float:
    """Read a usage, such as `16`, `16 h/day` or `5000 a year`, as so much of the record's unit a day; else NaN."""
    said = _SAID.fullmatch(re.sub(r"(?<=\d),(?=\d{3}\b)", "", _spaced(written)).replace(",", "."))
    if said is None or not (per := known_unit(said["period"] or period)):
        return np.nan
    unit = said["unit"] or unit
    factor = unit_factor(unit, time_unit) if unit and time_unit else 1.0
    usage = float(pd.to_numeric(said["amount"], errors="coerce")) * (factor or np.nan) * DAY / SECONDS_IN[per]
    of_time = known_unit(time_unit or "")
    return usage if 0 < usage < np.inf and not (of_time and usage * SECONDS_IN[of_time] > 1.001 * DAY) else np.nan


def _usage_column(history: History, options: Options) -> str | None:
    columns = [column for column in other_columns(history) if plain_word(column) not in options.kept]
    return next((column for column in columns if _HEADER.search(_spaced(column))), None)


def _by_column(history: History, column: str) -> tuple[History, np.ndarray]:
    """Return each system's last usage in a column, and the history with the account of that."""
    assert history.table is not None
    header, events = _spaced(column), history.events
    words = re.findall("[a-z]+", header)
    period = per["period"] if (per := re.search(_PER, header)) else next(filter(None, map(_PERIODS.get, words)), None)
    unit = next((word for word in words if re.fullmatch(_MEASURES, word) and word != "mileage"), None)
    which, cells = history.table.distinct(column)
    usage = np.array([_daily(cell, history.time_unit, unit, period or "days") for cell in cells])[which][events.row]
    found = pd.Series(usage).groupby(events.system).last().to_numpy()
    is_plain = period is not None or all(re.search(_PER, _spaced(cell)) for cell in cells if cell)
    if np.isnan(found).all():
        return history, found
    notes = [] if is_plain else [f"Took {column} as use in a day, which is {number(np.nanmedian(found))} for most."]
    if (is_unread := np.isnan(usage) & (cells[which][events.row] != "")).any():
        notes.append(
            f"Did not use {column} in {history.table.place(events.row[is_unread.argmax()])}, as it is no usage."
        )
    remedy = f"Write it like 16/day, or give {option('usage')}."
    warnings = (*history.warnings, *(DataWarning(f"{note} {remedy}", "usage-unclear") for note in notes))
    return replace(history, warnings=warnings, ledger=with_role(history.ledger, [column], "usage")), found
