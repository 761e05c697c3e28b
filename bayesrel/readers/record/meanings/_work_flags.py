"""A log with no column of events, in which a flag marks the breakdowns or the planned work."""

import numpy as np

from bayesrel._spelling import option
from bayesrel.readers.record.meanings._codes import DROP, NO, YES
from bayesrel.readers.record.meanings._filter import value_key
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.record.meanings._roles import free_columns, likely_event_column
from bayesrel.readers.tables._source_table import SourceTable

# By header: the event of a marked row, and of any other.
_FLAGS = {
    r"(is_)?(break_?down|b/?d)(_(flag|indicator|ind\.?))?\??": ("failure", DROP),
    r"(is_)?(unplanned|unscheduled|corrective)(_flag)?\??": ("failure", "pm"),
    r"(is_)?(pm|planned|scheduled|prevent(at)?ive)(_flag)?\??": ("pm", "failure"),
}
_PM_NUMBERS = r"pm_?(num|no\.?|number|id)|maint\w*_plan"


def with_events_of_flag(table: SourceTable, options: Options) -> tuple[SourceTable, dict[str, str]]:
    """Take such a flag as the event, where no other column may tell. Also returns what its yes and no mean."""
    if "event" in table or "event" in table.named or likely_event_column(table, options):
        return table, {}
    filters = {table.column_headed(condition.header) for condition in options.conditions}
    for pattern, (marked, other) in (_FLAGS | {_PM_NUMBERS: ("pm", "failure")}).items():
        for column in [column for column in free_columns(table, options.kept, pattern) if column not in filters]:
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
