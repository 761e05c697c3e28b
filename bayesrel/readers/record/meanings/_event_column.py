"""Which column tells the events where none is headed so, and what its flags mean."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from bayesrel._spelling import option
from bayesrel.data._words import header_word
from bayesrel.readers._dates import holds_dates
from bayesrel.readers.record.meanings._codes import DROP, NO, YES, event_key, event_word, is_bare
from bayesrel.readers.record.meanings._filter import value_key
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import (
    COMMENTS,
    KINDS_OF_WORK,
    free_columns,
    guessed_role,
    is_fixed_by_system,
    unfiltered_columns,
)
from bayesrel.readers.tables._source_table import SourceTable

_KINDS = "type|status|statut|etat|state|action|code|nature|kind|category|censored|censor|censure|censoring|failed|c"
_OTHER_WORK = (
    r"pm(-.*|\d+)?|prevent.*|unplanned|unscheduled|(.*-)?(inspection|service|routine|overhaul)|"
    r"(oil|filter)-change|lubric.*|greas(e|ing)|calibrat.*"
)
_OTHER_ENDS = ("scheduled", "planned", "time-expired", "life-expired", "no-fault-found", "nff", "modification")
_MOST_KINDS = 100
# Headers of a flag, by whether its 1 is a failure.
_FAILURE_FLAGS = {
    r"(is_|has_)?(failed|fail|failure|broken|dead|observed)(_flag|\?)?|event_observed": True,
    r"(is_)?(right_)?(censored|suspended|suspension|survived|survivor|running|alive|censure)(_flag|\?)?": False,
    r"still_(running|alive|working|operating|in_(service|use|operation))\??": False,
}
_TWO_WAY_FLAGS = r"censor|cens|censoring|censor(ing)?_(flag|code|indicator|status)"
# By header: the event of a marked row, and of any other.
_WORK_FLAGS = {
    r"(is_)?(break_?down|b/?d)(_(flag|indicator|ind\.?))?\??": ("failure", DROP),
    r"(is_)?(unplanned|unscheduled|corrective)(_flag)?\??": ("failure", "pm"),
    r"(is_)?(pm|planned|scheduled|prevent(at)?ive)(_flag)?\??": ("pm", "failure"),
}
_PM_NUMBERS = r"pm_?(num|no\.?|number|id)|maint\w*_plan"


def one_is_failure(header: str) -> bool | None:
    """Tell whether 1 is a failure under a header such as `failed` or `censored`; None if the header does not say."""
    word = header_word(header)
    return next((is_failure for words, is_failure in _FAILURE_FLAGS.items() if re.fullmatch(words, word)), None)


def flag_meanings(header: str, is_failure: bool | None = None) -> dict[str, str]:
    """Return what 1 and 0 mean under a header. `is_failure` is what 1 means where the header does not say."""
    is_failure = is_failure if (said := one_is_failure(header)) is None else said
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


def _is_plainly_a_log(table: SourceTable, kept: Collection[str]) -> bool:
    """Tell whether rows that name no system are events, and no lives: by their kinds, or by one date each."""
    has_kinds = any(_holds_events(table, column) for column in free_columns(table, kept))
    return has_kinds or sum(holds_dates(table, column) for column in table.cells) == 1


def flags_of_systems(table: SourceTable, kept: Collection[str]) -> list[str]:
    """List the flags that tell of each system and of no event, as `Still running` does on all of a system's orders.

    Such a flag never changes within a system, and as an event it would end some system several times.
    """
    flags, found = _flag_columns(table, kept), []
    if "event" in table.named or not flags or not ("system" in table or _is_plainly_a_log(table, kept)):
        return []
    for column in flags:
        # An empty cell says no only where nothing else does.
        rows = table.take(table.text(column) != "") if _codes(table, column) & set(NO) else table
        meanings, (which, codes) = flag_meanings(table.header(column)), rows.distinct(column)
        is_end = np.array([meanings.get(event_key(code) or "no") == "no failure" for code in codes])[which]
        by_system = pd.Series(is_end).groupby(rows.distinct("system")[0])
        if by_system.nunique().max() == 1 and by_system.sum().max() > 1:
            found.append(column)
    return found


def with_guessed_event(table: SourceTable, kept: Collection[str], mapped: Mapping[str, str]) -> SourceTable:
    """Find the column of events: a lone flag, or one that has words for events or the codes that are `mapped`."""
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

    found = holding(_KINDS, mapped or ("0", "1", "-1", "true")) or holding(KINDS_OF_WORK, mapped)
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
    for column in unfiltered_columns(table, options):
        which, words = table.take(slice(5000)).distinct(column)
        header = header_word(table.header(column))
        if not 1 < len(words) <= _MOST_KINDS or np.bincount(which).max() < 2 or re.fullmatch(COMMENTS, header):
            continue
        says_so = any(re.fullmatch(_OTHER_WORK, event_key(word)) for word in words)
        says_so |= "failure" in map(event_key, words) and any(event_key(word) in _OTHER_ENDS for word in words)
        if (says_so or re.fullmatch(KINDS_OF_WORK, header)) and not is_fixed_by_system(table, column):
            return column
    return None


def with_events_of_flag(table: SourceTable, options: Options) -> tuple[SourceTable, dict[str, str]]:
    """Take a flag of breakdowns or planned work as the event, if no other column may tell. Also return its meanings."""
    if "event" in table or "event" in table.named or likely_event_column(table, options):
        return table, {}
    for pattern, (marked, other) in (_WORK_FLAGS | {_PM_NUMBERS: ("pm", "failure")}).items():
        for column in unfiltered_columns(table, options, pattern):
            which, words = table.distinct(column)
            keys = np.array([*map(value_key, words)])
            is_marked = ~np.isin(keys, (*NO, ""))
            is_flag = pattern == _PM_NUMBERS or np.isin(keys[is_marked], (*YES, "x")).all()
            if is_flag and is_marked.any() and not is_marked.all():
                remark = (
                    f"Took the rows that {table.header(column)} marks as {marked}, and "
                    f"{'left out the rest' if other == DROP else f'the rest as {other}'}. If every row is a failure, "
                    f"give {option('columns', {'event': ''})}."
                )
                table = table.renamed(column, "event").assign({"event": np.where(is_marked[which], "yes", "no")})
                return table.remarking(remark), {"yes": marked, "no": other}
    return table, {}
