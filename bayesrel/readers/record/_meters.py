"""Ages that are dated readings of a meter, which may have been changed."""

import re

import numpy as np

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel.data._words import header_word
from bayesrel.readers._dates import given_dates, holds_dates
from bayesrel.readers._times import TIME_WORDS, Times, date_order_of, falls, time_column
from bayesrel.readers.record._options import Options
from bayesrel.readers.record._roles import METERS, date_columns, is_fixed_by_system
from bayesrel.readers.tables._source_table import SourceTable


def dates_of_readings(
    table: SourceTable, times: Times, options: Options
) -> tuple[np.ndarray | None, list[DataWarning]]:
    """The date of each row, if its age is to be checked against it; and doubts about dates that are passed over."""
    if times.dated or options.named.get("date") == () or not (column := _date_column(table, options)):
        return None, []
    role = time_column(table)
    ages, dates, word = table.header(role), table.header(column), header_word(table.header(role))
    try:
        moments = given_dates(
            table, column, date_order_of(table, column, options.date_order), table.column_for("time_of_day")
        )
    except InputError:
        if options.meter_restarts:
            raise
        moments = np.full(len(table), np.nan)
    if options.meter_restarts and role == "time":
        table.refuse(np.isnan(moments), "the date is missing", "A reading needs one, to tell which meter it is from.")
        return moments, []
    moments[(table.cells["event"] == "filtered").to_numpy()] = np.nan
    order, fell = falls(table.distinct("system")[0], times.values, moments)
    is_named, is_usual = role in table.named, word in (role, *TIME_WORDS[role])
    choice = f"To choose, give {option('columns', {'date': dates})} or {option('columns', {role: ages})}."
    if not fell.any():
        may_be_hours_worked = column == "date" or word in ("time", "temps", "hours", "heures", "days", "jours")
        message = f"Took the ages in {table.source} from {ages}, and not from {dates}. {choice}"
        return moments if role == "time" else None, [DataWarning(message, "dates-passed-over")] * (
            may_be_hours_worked and not is_named
        )
    restart = f" If a meter was changed, give {option('meter_restarts', True)}." * (role == "time")
    problem = f"{ages} and {dates} put this row in different places."
    if is_named and not is_usual:
        choice = f"If {dates} does not date the readings, give {option('columns', {'date': ''})}."
    if (not is_named and (column == "date" or re.fullmatch(METERS, word))) or (
        is_named and not is_usual and role == "time"
    ):
        raise table.error(order[fell.argmax()], f"{problem}{restart} {choice}")
    message = f"{table.place(order[fell.argmax()])}: {problem} Took the ages from {ages}.{restart}"
    return None, [
        DataWarning(f"{message} If it is the time worked, give {option('columns', {'date': dates})}.", "dates-disagree")
    ]


def _date_column(table: SourceTable, options: Options) -> str | None:
    if "date" in table:
        return "date" if holds_dates(table, "date") else None
    return next((column for column in date_columns(table, options.kept) if not is_fixed_by_system(table, column)), None)
