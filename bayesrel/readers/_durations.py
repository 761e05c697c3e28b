"""Columns of ages and durations: plain numbers, `1250 h`, `1250:30`, or timedeltas."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.data._calendar import SECONDS_IN, USAGE, known_unit
from bayesrel.data._words import header_word, plain_word
from bayesrel.readers.tables._grid import DATE_PATTERN, MEASURES
from bayesrel.readers.tables._source_table import SourceTable

_CLOCK = re.compile(r"(\d+)\s?[:h]\s?([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?:\s?(?:h|hrs?|min|m))?", re.IGNORECASE)
_NOT_OF_A_NUMBER = re.compile(r"[^\d.,\s+eE-]")
_WITH_UNIT = re.compile(r"([-+]?\d[\d.,'\s]*?)\s*([^\W\d]+\.?)")
# As pandas and Python print a timedelta, and as in `3d 4h`.
_TIMEDELTA = re.compile(r"\d+ days?,? \d+:\d\d:[\d.]+|(\d+\s?(d|days?|h|min|s)\s?){2,}")
_AMOUNT = r"(\d+(?:[.,]\d+)?)"
# pandas reads the fraction of PT0.5H as 5 hours.
_ISO_8601 = re.compile(rf"P(?:{_AMOUNT}W)?(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?")
_ISO_HOURS = (168, 24, 1, 1 / 60, 1 / 3600)

_UNITS = r"^$|unit|uom|measure|einheit|unidad|^un?\.?$"  # in the header of a column of them


class Durations(NamedTuple):
    values: np.ndarray  # NaN where a cell is empty
    unit: str | None


def stated_unit(table: SourceTable, column: str) -> str | None:
    """Return the unit that a header states, as in `Time (h)` or `operating hours`, or that a row of units does."""
    unit, word = table.unit(column), header_word(table.header(column)).split("_")[-1]
    if unit and re.fullmatch(r"(?i)\[?h+\]?:m+(:s+)?", unit):
        return "hours"
    return unit if unit and not DATE_PATTERN.fullmatch(unit) else word if word in SECONDS_IN or word in USAGE else None


def _with_units_from_next_column(table: SourceTable, column: str) -> SourceTable:
    """Write each row's unit after its duration, where a column of units follows it, as in SAP's exports."""
    columns = list(table.cells)
    for beside in columns[columns.index(column) + 1 :][:1]:
        units = table.text(beside)
        words = set(units) - {""}
        # Under another header, a lone letter is a flag or a code: Y for yes, or D for the day shift.
        is_plain = any(len(word) > 1 for word in words) or re.search(_UNITS, header_word(table.headers.get(beside, "")))
        is_of_units = beside in table.unused and words and is_plain and all(map(known_unit, words))
        if is_of_units and np.isfinite(values := table.parsed(column)[0]).any():
            written = [
                f"{value:f} {unit}" if unit and value >= 0 else cell
                for value, unit, cell in zip(values, units, table.text(column), strict=True)
            ]
            return replace(table, decimal=".").assign({column: np.array(written, dtype=object)})
    return table


def read_durations(table: SourceTable, column: str) -> Durations:
    """Return a column's durations in one unit: that of its header, or else the commonest in its cells."""
    table = _with_units_from_next_column(table, column)
    given, stated = table.cells[column], stated_unit(table, column)
    if given.dtype.kind == "m":
        unit = stated if stated and known_unit(stated) else "days"
        return Durations(given.dt.total_seconds().to_numpy(float) / SECONDS_IN[str(known_unit(unit))], unit)
    if given.dtype.kind in "iuf" or not _NOT_OF_A_NUMBER.search("".join(map(str, given.to_numpy()))):
        return Durations(table.numbers(column), stated)
    which, words = table.distinct(column)
    split = [_number_and_unit(word) for word in words]
    if not (units := Counter(unit for _, unit in split if unit)):
        return Durations(table.numbers(column), stated)
    unit = stated or units.most_common(1)[0][0]
    target = known_unit(unit) or plain_word(unit)
    # A bare number is in the header's unit, or in the only one that the column has.
    bare = 1.0 if stated or len(units) == 1 else np.nan
    factors = [_factor(unit, target) if unit else bare if number else 1.0 for number, unit in split]
    table.refuse(
        np.isnan(factors)[which],
        lambda row: f"{column} is {words[which[row]]!r}, among others in {unit}",
        "Give all in one unit.",
    )
    cells = np.array([number if unit else None for number, unit in split], dtype=object)[which]
    cells = np.where(pd.isna(cells), given.to_numpy(object), cells)
    return Durations(table.assign({column: cells}).numbers(column) * np.array(factors)[which], unit)


def duration_of(given: object) -> tuple[float, str | None]:
    """Return an option such as 0.5 or `30min`, as a number and its unit. NaN if it is neither."""
    number, unit = _number_and_unit(str(given).strip())
    try:
        return float(number), unit
    except ValueError:
        return np.nan, None


def _factor(unit: str, target: str) -> float:
    if unit in SECONDS_IN and target in SECONDS_IN:
        return SECONDS_IN[unit] / SECONDS_IN[target]
    return 1.0 if unit == target else np.nan


def _number_and_unit(text: str) -> tuple[str | float, str | None]:
    if found := _CLOCK.fullmatch(text):
        return int(found[1]) + int(found[2]) / 60 + float(found[3] or 0) / 3600, "hours"
    if found := _WITH_UNIT.fullmatch(text):
        word = plain_word(found[2])
        if unit := known_unit(word) or (word if word in MEASURES else None):
            return found[1], unit
    if (found := _ISO_8601.fullmatch(text)) and any(found.groups()):
        amounts = (float(amount.replace(",", ".")) for amount in found.groups("0"))
        return sum(amount * hours for amount, hours in zip(amounts, _ISO_HOURS, strict=True)), "hours"
    if len(text) > 2 and _TIMEDELTA.fullmatch(text):
        length = pd.to_timedelta(text if "day" in text else text.replace("d ", "D "), errors="coerce")
        return (text, None) if pd.isna(length) else (length.total_seconds() / 3600, "hours")
    return text, None
