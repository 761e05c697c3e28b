"""Which column of a record is which, where the header alone does not say."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._words import header_word, plain_word
from bayesrel.readers._dates import holds_dates, holds_serial_days, is_placeholder
from bayesrel.readers._systems import SYSTEM_HINTS, SYSTEM_WORDS, numbers_the_rows
from bayesrel.readers._times import TIME_WORDS
from bayesrel.readers.record.meanings._codes import NO, YES, event_key, event_word, is_bare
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
_KINDS = "type|status|statut|etat|state|action|code|nature|kind|category|censored|censor|censure|censoring|failed|c"
_KINDS_OF_WORK = (
    r"(order|work|wo|work_order|job|pm|maint|maintenance|activity|notification|notifictn|notif|task|action)\.?_?(type|kind|class)|"
    r"type_of_\w+|type_de_\w+|auftragsart|meldungsart|tipo(_de_\w+)?|type|kind|code"
)
_OTHER_WORK = (
    r"pm(-.*|\d+)?|prevent.*|unplanned|unscheduled|(.*-)?(inspection|service|routine|overhaul)|"
    r"(oil|filter)-change|lubric.*|greas(e|ing)|calibrat.*"
)
_OTHER_ENDS = ("scheduled", "planned", "time-expired", "life-expired", "no-fault-found", "nff", "modification")
_MOST_KINDS = 100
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
# Headers of a flag, by whether its 1 is a failure.
_FAILURE_FLAGS = {
    r"(is_|has_)?(failed|fail|failure|broken|dead|observed)(_flag|\?)?|event_observed": True,
    r"(is_)?(right_)?(censored|suspended|suspension|survived|survivor|running|alive|censure)(_flag|\?)?": False,
    r"still_(running|alive|working|operating|in_(service|use|operation))\??": False,
}
_TWO_WAY_FLAGS = r"censor|cens|censoring|censor(ing)?_(flag|code|indicator|status)"

VOCABULARY = Vocabulary(
    COLUMNS,
    tuple(TIME_WORDS),
    hints=f"x|lower|left|xl|exposure|{_AMOUNTS_OF_USE}|{_DATES}",
    weak_hints=(
        r"upper|right|xr|failures|week|"
        rf"{SYSTEM_HINTS}|{METERS}|{_KINDS_OF_WORK}|status|t?start|t?stop|end|(failure|f|t)_?\d+|datum|fecha|data|"
        r"(reported|opened|raised|created|logged|failed)(_on|_at)?|malf\w*\.?_?start"
    ),
    side_roles=SIDE_ROLES,
    contested=("system",),
)


def free_columns(table: SourceTable, kept: Collection[str], pattern: str = ".*") -> list[str]:
    """List the columns with no role and no use in the model, whose header fits a pattern."""
    unused = [column for column in table.unused if column not in COLUMNS and plain_word(column) not in kept]
    return [column for column in unused if re.fullmatch(pattern, header_word(table.header(column)), re.DOTALL)]


def other_columns_of(table: SourceTable) -> list[str]:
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


def with_guessed_time(table: SourceTable, kept: Collection[str], meter_restarts: bool) -> SourceTable:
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


def with_guessed_system(table: SourceTable, kept: Collection[str], is_added: bool) -> SourceTable:
    if "system" in table or "system" in table.named:
        return table
    # A column that numbers the rows is no name.
    return guessed_role(
        table,
        "system",
        [
            c
            for c in free_columns(table, kept, NAMES)
            if len(table.distinct(c)[1]) < len(table) or (is_added and not numbers_the_rows(table, c))
        ],
    )


def is_outcome_flag(header: str) -> bool | None:
    """Tell whether 1 is a failure under a header such as `failed` or `censored`; None if the header does not say."""
    word = header_word(header)
    return next((is_failure for words, is_failure in _FAILURE_FLAGS.items() if re.fullmatch(words, word)), None)


def flag_meanings(header: str, is_failure: bool | None = None) -> dict[str, str]:
    """Return what 1 and 0 mean under a header. `is_failure` is what 1 means where the header does not say."""
    is_failure = is_failure if (said := is_outcome_flag(header)) is None else said
    if is_failure is None or re.fullmatch(_TWO_WAY_FLAGS, header_word(header)):
        return {}
    failed, not_failed = ((*YES, "x"), NO) if is_failure else (NO, (*YES, "x"))
    meanings = dict.fromkeys(failed, "failure") | dict.fromkeys(not_failed, "no failure")
    return meanings if said is not None else {code: word for code, word in meanings.items() if code != "x"}


def _codes(table: SourceTable, column: str) -> set[str]:
    return set(map(event_key, table.distinct(column)[1][:1000]))


def outcome_meanings(table: SourceTable, mapped: Mapping[str, str]) -> dict[str, str]:
    """Return what the codes of lives or spells mean. There 1 is a failure, unless 2 or the like stands beside it."""
    codes = _codes(table, "event") - mapped.keys()
    is_flag = not any(is_bare(code) and code not in (*YES, *NO) for code in codes)
    return flag_meanings(table.header("event"), is_flag or None) | dict(mapped)


def _flag_columns(table: SourceTable, kept: Collection[str]) -> list[str]:
    """List the free columns of yes and no under a header such as `failed` or `censored`."""
    headed = free_columns(table, kept, "|".join([*_FAILURE_FLAGS, _TWO_WAY_FLAGS]))
    return [c for c in headed if _codes(table, c) - {""} and _codes(table, c) <= {*YES, *NO, "x", ""}]


def flags_of_systems(table: SourceTable, kept: Collection[str]) -> list[str]:
    """List the flags that tell of each system and of no event, as `Still running` does on all of a system's orders.

    Such a flag never changes within a system, and as an event it would end some system several times.
    """
    if "system" not in table or "event" in table.named:
        return []
    found = []
    for column in _flag_columns(table, kept):
        # An empty cell says no only where nothing else does.
        rows = table.take(table.text(column) != "") if _codes(table, column) & set(NO) else table
        meanings, (which, codes) = flag_meanings(table.header(column)), rows.distinct(column)
        is_end = np.array([meanings.get(event_key(code) or "no") == "no failure" for code in codes])[which]
        by_system = pd.Series(is_end).groupby(rows.distinct("system")[0])
        if by_system.nunique().max() == 1 and by_system.sum().max() > 1:
            found.append(column)
    return found


def with_guessed_event(table: SourceTable, kept: Collection[str], mapped: Mapping[str, str]) -> SourceTable:
    if "event" in table or "event" in table.named:
        return table
    flags = _flag_columns(table, kept)
    if len(flags) == 1:
        table = table.renamed(flags[0], "event")
        # Where only a mark is ever written, an empty cell is its opposite.
        is_mark = "" in _codes(table, "event") and not _codes(table, "event") & set(NO)
        return table.assign({"event": np.where(table.text("event") == "", "no", "yes")}) if is_mark else table

    def holding(pattern: str, telling: Collection[str]) -> list[str]:
        columns = free_columns(table, kept, pattern)
        return [c for c in columns if any(code in telling or event_word(code) for code in _codes(table, c))]

    found = holding(_KINDS, mapped or ("0", "1", "-1", "true")) or holding(_KINDS_OF_WORK, mapped)
    return guessed_role(table, "event", found or [c for c in free_columns(table, kept) if _holds_events(table, c)])


def _holds_events(table: SourceTable, column: str) -> bool:
    """Tell whether a column under any header is one of events: most of its rows have their words, of several kinds."""
    sample = table.take(slice(1000))
    which, codes = sample.distinct(column)
    if re.fullmatch(COMMENTS, header_word(column)) and not all(map(event_word, codes)):
        return False
    events = [*map(event_word, codes)]
    return len(set(events) - {None}) > 1 and np.array([*map(bool, events)])[which].mean() > 0.5


def likely_event_column(table: SourceTable, options: Options) -> str | None:
    """Return an unused column that tells kinds of work, by its header or by some of its words."""
    if table.column_for("event") or "event" in table.named:
        return None
    chosen = {table.column_headed(condition.header) for condition in options.conditions}
    for column in [column for column in free_columns(table, options.kept) if column not in chosen]:
        which, words = table.take(slice(5000)).distinct(column)
        header = header_word(table.header(column))
        if not 1 < len(words) <= _MOST_KINDS or np.bincount(which).max() < 2 or re.fullmatch(COMMENTS, header):
            continue
        says_so = any(re.fullmatch(_OTHER_WORK, event_key(word)) for word in words)
        says_so |= "failure" in map(event_key, words) and any(event_key(word) in _OTHER_ENDS for word in words)
        if (says_so or re.fullmatch(_KINDS_OF_WORK, header)) and not is_fixed_by_system(table, column):
            return column
    return None
