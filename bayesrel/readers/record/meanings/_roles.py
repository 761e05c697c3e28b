"""Which column of a record is which, where the header alone does not say."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._words import header_word, plain_word
from bayesrel.readers._dates import holds_dates, holds_serial_days, is_placeholder
from bayesrel.readers._systems import SYSTEM_HINTS, SYSTEM_WORDS, numbers_the_rows
from bayesrel.readers._times import TIME_WORDS
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.tables._headers import Vocabulary, reads
from bayesrel.readers.tables._source_table import SourceTable

COLUMNS = {
    "system": SYSTEM_WORDS,
    **TIME_WORDS,
    "event": ("event_type", "evenement", "type_d'evenement", "intervention", "type_d'intervention"),
    "installed": ("install_date", "installation_date", "date_installed", "mise_en_service", "date_de_mise_en_service"),
    "earlier_failures": ("pannes_anterieures",),
}
SIDE_ROLES = (
    *("count", "entry", "restored", "downtime", "cost", "start", "stop", "end", "time_of_day"),
    *("mode", "lower", "upper", "failures", "exposure", "description"),
)

# Headers that mean a standard column only where nothing better does.
NAMES = "id|name|nom|item|no|numero"
METERS = (
    r"(\w+_)?(meter|odometer|odo|smu|compteur|zahlerstand)(_\w+)?|(running|run|engine)_hours|mileage|betriebsstunden"
)
PRESENT_AGE = (
    rf"(?!.*(start|instal|initial|first))({METERS}|"
    r"((current|present|total|last|final)_)?(age|hours|reading|km|miles|cycles|operating_hours)(_now|_run|_to_date)?)"
)
_AMOUNTS_OF_USE = "hours|heures|days|jours|weeks|months|mois|years|km|miles|mileage|(kilo)?cycles"
_DATES = r"\w*date\w*"
KINDS_OF_WORK = (
    r"(order|work|wo|work_order|job|pm|maint|maintenance|activity|notification|notifictn|notif|task|action)\.?_?(type|kind|class)|"
    r"type_of_\w+|type_de_\w+|auftragsart|meldungsart|tipo(_de_\w+)?|type|kind|code"
)
# From the date that least surely tells when a failure came, to the one that most surely does.
_DATES_BY_STRENGTH = (
    "end|fin|finish|clos|complet|restor|back|modif|chang|updat|due|sched|target|plan|export|status",
    "",
    "start|begin|debut|creat",
    "report|open|rais|notif|log|request|when|datum|fecha",
    "(malf|fail|fault|breakdown|occur|panne|ausfall|(?<!re)stor)(?!.*(end|fin))",
)
INSTALLATION = r"(?!.*(back|return|restor))\w*(instal|commission|in_?service|start_?up|inbetrieb)\w*"
REPORTED = 3  # the place in that list of a date of reporting
COMMENTS = r"\w*(comment|note|remark|descr|text|observ|bemerkung|remarque|detail|summary)\w*"
FAILURES = r"((n|no\.?|num|number)_(of_)?)?(failures|breakdowns|faults|incidents)|(failure|breakdown|fault)_count"

VOCABULARY = Vocabulary(
    COLUMNS,
    tuple(TIME_WORDS),
    hints=f"x|lower|left|xl|exposure|{_AMOUNTS_OF_USE}|{_DATES}",
    weak_hints=(
        r"upper|right|xr|failures|week|"
        rf"{SYSTEM_HINTS}|{METERS}|{KINDS_OF_WORK}|status|t?start|t?stop|end|(failure|f|t)_?\d+|datum|fecha|data|"
        r"(reported|opened|raised|created|logged|failed)(_on|_at)?|malf\w*\.?_?start"
    ),
    side_roles=SIDE_ROLES,
    contested=("system",),
)


def free_columns(table: SourceTable, kept: Collection[str], pattern: str = ".*") -> list[str]:
    """List the columns with no role and no use in the model, whose header fits a pattern."""
    unused = [column for column in table.unused if column not in COLUMNS and plain_word(column) not in kept]
    return [column for column in unused if re.fullmatch(pattern, header_word(table.header(column)), re.DOTALL)]


def unfiltered_columns(table: SourceTable, options: Options, pattern: str = ".*") -> list[str]:
    """List the free columns that the user does not filter on."""
    filters = {table.column_headed(condition.header) for condition in options.conditions}
    return [column for column in free_columns(table, options.kept, pattern) if column not in filters]


def other_columns_of(table: SourceTable) -> list[str]:
    """List the columns that the history keeps beside its events: costs, modes, and any covariates."""
    return [
        column for column in table.cells if column not in COLUMNS and table.roles.get(column) in (None, "cost", "mode")
    ]


def is_fixed_by_system(table: SourceTable, column: str) -> bool:
    """Tell whether a column has one value for each system, among those with several rows."""
    system, (which, words) = table.distinct("system")[0], table.distinct(column)
    filled = (words != "")[which]
    pairs = pd.unique(system[filled] * len(words) + which[filled])
    return len(pairs) == len(pd.unique(system[filled])) < len(table) and bool(filled.any())


def guessed_role(table: SourceTable, role: str, candidates: list[str], rivals: Collection[str] = ()) -> SourceTable:
    """Give a role to its one candidate, with a remark that names the `rivals` passed over. Refuse several."""
    if len(candidates) > 1:
        remedy = " or ".join(option("columns", {role: table.header(column)}) for column in candidates)
        raise InputError(f"{table.source}: any of {listing(candidates)} could be the {role}. Give {remedy}.")
    if not candidates:
        return table
    message = (
        f"Took {candidates[0]} as the {role}{f', and not {listing(rivals)}' if rivals else ''}. "
        f"If that is wrong, give {option('columns', {role: 'HEADER'})}."
    )
    return table.renamed(candidates[0], role).remarking(message)


def date_strength(header: str) -> int:
    """Rank a header by how surely it tells when a failure came."""
    fits = [bool(words and re.search(words, plain_word(header))) for words in _DATES_BY_STRENGTH]
    return 4 if fits[4] else 0 if fits[0] else REPORTED if fits[REPORTED] else 2 if fits[2] else 1


def holds_dates_or_serials(table: SourceTable, column: str) -> bool:
    return holds_dates(table, column) or holds_serial_days(table, column)


def holds_days(table: SourceTable, column: str) -> bool:
    """Tell whether a column whose header promises dates has them, as text or as a spreadsheet's serial numbers."""
    return holds_dates(table, column, expected=True) or holds_serial_days(table, column)


def dated_rows(table: SourceTable, column: str) -> np.ndarray:
    """Tell which rows have a real date in a column that most leave empty, or fill with NULL or a placeholder."""
    which, words = table.distinct(column)
    rows = np.array([sum(map(str.isdigit, word)) > 3 and not is_placeholder(word) for word in words], dtype=bool)[which]
    return np.asarray(rows & (rows.any() and holds_days(table.take(rows), column)))


def date_columns(table: SourceTable, kept: Collection[str]) -> dict[str, int]:
    """Return the free columns that could date the events, with how surely each does; the likeliest first."""

    def has_dates(column: str) -> bool:
        says_date = re.search(
            "date|datum|fecha|^(reported|opened|raised|created|logged)(_on|_at)?$", plain_word(column)
        )
        return holds_days(table, column) if says_date else holds_dates(table, column)

    columns = [c for c in free_columns(table, kept) if not re.fullmatch(INSTALLATION, header_word(c)) and has_dates(c)]
    return {column: date_strength(column) for column in sorted(columns, key=date_strength, reverse=True)}


def with_guessed_time(table: SourceTable, kept: Collection[str], meter_restarts: bool = False) -> SourceTable:
    """Find the column of times where none has a standard header: an amount of use, or the likeliest date."""
    if meter_restarts and "time" not in table:
        table = guessed_role(table, "time", free_columns(table, kept, f"{METERS}|{_AMOUNTS_OF_USE}"))
    if any(name in table for name in TIME_WORDS):
        return table
    dates, uses = date_columns(table, kept), free_columns(table, kept, _AMOUNTS_OF_USE)
    if uses and (said := [column for column in dates if re.fullmatch(_DATES, header_word(column))]):
        as_dates, as_ages = option("columns", {"date": said[0]}), option("columns", {"time": uses[0]})
        raise InputError(
            f"{table.source}: any of {listing(said + uses)} could tell the time. Give {as_dates} or {as_ages}."
        )
    if uses or not dates:
        table = guessed_role(table, "time", uses or free_columns(table, kept, METERS))
    else:
        best = [column for column, strength in dates.items() if strength == max(dates.values())]
        table = guessed_role(table, "date", best, [column for column in dates if column not in best])
    if not any(name in table for name in TIME_WORDS):
        raise InputError(
            f"{table.source} has no column named time, gap or date; {reads(list(table.headers.values()))}. "
            f"Name the columns in the first row, or give {option('columns', {'time': 'HEADER'})}. "
            f"If each system has a row or a column of its own, give {option('layout', 'wide')}."
        )
    return table


def with_guessed_system(table: SourceTable, kept: Collection[str], is_added: bool = False) -> SourceTable:
    """Take a column such as `ID` as the system if its names recur; or, in an added table, unless it numbers rows."""
    if "system" in table or "system" in table.named:
        return table

    def could_name(column: str) -> bool:
        return len(table.distinct(column)[1]) < len(table) or (is_added and not numbers_the_rows(table, column))

    return guessed_role(table, "system", [*filter(could_name, free_columns(table, kept, NAMES))])
