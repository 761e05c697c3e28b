"""Rows that stand in a table but are no data: totals, notes, and the header once more."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from bayesrel._errors import InputError
from bayesrel.data._table import FAULT
from bayesrel.data._words import plain_word
from bayesrel.readers.tables._headers import FIGURE
from bayesrel.readers.tables._source_table import SourceTable

_TOTALS = (
    "totals?|totaux|totale?|totali|totaal|totales|sub_?-?total|sous.total|sums?|somme|summe|gesamt\\w*|suma|soma|somma|"
    "averages?|avg|mean|median|moyenne|mittelwert|durchschnitt|promedio|gemiddelde|overall|mtbf|mttf|stdev|std_?dev"
)
_SUMMARY = re.compile(rf"(?:(?:grand|fleet|plant|all)_)?(?:{_TOTALS})(?:\W*|[_:(].*)|\*+")
_SUBTOTAL = re.compile(r"(?i)(.+?)\s+(?:total|average|count|ergebnis)|(?:sub)?total\s+(?:for\s+)?(.+)")
# These could be a system's name, and so count only beside another summary, or if the figure agrees.
_WEAK: dict[str, Callable[[np.ndarray], float]] = {
    "max": np.max,
    "maximum": np.max,
    "min": np.min,
    "minimum": np.min,
    "media": np.mean,
    "count": len,
    **dict.fromkeys(("all", "result", "ergebnis", "\u03c3"), np.sum),
    "sd": np.std,
}
_NOTE = re.compile(
    r"(?:notes?|nb|source|legend|exported|printed|generated|prepared|checked|updated|last_updated|page|report|"
    r"end_of_report|number_of_records|remarks?|hinweis|quelle|stand)(?:[_:].*)?|[#*].*_.*|\d+_(?:rows?|records?)(?![a-z]).*"
)
_LAST_ROWS, _MOST_UNLABELLED = 30, 3
_SUMMARIES = "totals, means or notes"


def without_repeated_headers(table: SourceTable) -> SourceTable:
    """Leave out the rows that repeat the header, as reports do on each page."""
    if not len(table):
        return table
    first = table.cells.columns[0]
    cells, header = table.cells[first].to_numpy(object), table.header(first)
    candidates = np.flatnonzero([type(cell) is str and cell.strip() == header for cell in cells])
    headers = [table.headers[column].strip() for column in table.cells]
    repeats = [row for row in candidates if [str(cell).strip() for cell in table.cells.iloc[row]] == headers]
    return table.without(np.isin(np.arange(len(table)), repeats), "the header again", could_be_data=False)


def without_summaries(table: SourceTable) -> SourceTable:
    """Leave out the totals, means and notes at the foot of a table."""
    rows = np.zeros(len(table), dtype=bool)
    foot = table.take(slice(-_LAST_ROWS, None))
    texts = np.array([foot.text(column) for column in table.cells]).T
    weak = []
    for back in range(1, min(len(foot), len(table) - 1) + 1):
        row = len(table) - back
        kind = _kind(table, row, texts[-back])
        if kind is None:
            break
        rows[row] = True
        weak += [row] if kind == "weak" else []
    if len(weak) == rows.sum():
        rows[:] = False
    return _without_unlabelled_totals(table.without(rows, _SUMMARIES, could_be_data=False))


def _kind(table: SourceTable, row: int, cells: np.ndarray) -> str | None:
    filled = np.flatnonzero(cells != "")
    if not len(filled):
        return "weak"
    columns = list(table.cells)
    if "event" in table and (event := cells[columns.index("event")]) and (table.text("event") == event).sum() > 1:
        return None
    for at in {filled[0], columns.index("system") if "system" in table else filled[0]}:
        label, word = cells[at], plain_word(cells[at])
        if FAULT.fullmatch(label):
            return None
        is_sentence = len(filled) == 1 and len(label.split()) > 3 and len(re.findall("[A-Za-z]{2,}", label)) > 2
        is_summary = _SUMMARY.fullmatch(word) or _NOTE.fullmatch(word) or is_sentence
        # `Stand 3` under `Stand 1` is one more machine.
        if is_summary and _stem(word) == _stem(plain_word(table.take(slice(1)).text(columns[at])[0])):
            return None
        if (is_summary or word in _WEAK) and (table.text(columns[at]) == label).sum() == 1:
            return "strong" if is_summary or _figure_is(table, row, _WEAK[word]) else "weak"
    is_labelled = any(re.fullmatch(rf"({_TOTALS})\W*", plain_word(cell)) for cell in cells[filled])
    return "strong" if is_labelled and (_figure_is(table, row, np.sum) or _figure_is(table, row, np.mean)) else None


def _stem(word: str) -> str:
    return word.partition("_")[0]


def _figure_is(table: SourceTable, row: int, statistic: Callable[[np.ndarray], float]) -> bool:
    """Tell whether any figure in a row is this statistic of its column above."""
    for column in _numeric_columns(table.take(slice(row + 1)), 1):
        figure, above = column[row], column[:row][np.isfinite(column[:row])]
        if len(above) > 2 and figure > 0 and abs(figure - statistic(above)) <= 2e-3 * figure:
            return True
    return False


def without_subtotals(table: SourceTable) -> SourceTable:
    """Leave out rows such as `P-1 Total`, under the rows of P-1."""
    if "system" not in table:
        return table
    which, names = table.distinct("system")
    known, rare = set(names), np.bincount(which, minlength=len(names)) == 1

    def is_subtotal(name: str) -> bool:
        found = _SUBTOTAL.fullmatch(name)
        return bool(found and (found[1] or found[2]) in known)

    once = [bool(is_rare and " " in name and is_subtotal(name)) for name, is_rare in zip(names, rare, strict=True)]
    plain = [name.lower().rstrip(":") in ("subtotal", "sub-total", "sub total", "*", "**") for name in names]
    rows = (np.array(once, dtype=bool) | np.array(plain, dtype=bool))[which]
    return table.without(rows, "subtotals", could_be_data=False)


def _without_unlabelled_totals(table: SourceTable) -> SourceTable:
    """Leave out last rows that are sums or means of those above and lack what data have. Refuse any in doubt."""
    count = 0
    while count < min(_MOST_UNLABELLED, len(table) - 3) and _may_be_total(table, len(table) - count - 1):
        count += 1
    if not count:
        return table
    values = _numeric_columns(table, count)
    for first in range(len(table) - count, len(table)):
        kinds = [_statistic_of(values[:, row], values[:, :first]) for row in range(first, len(table))]
        if not all(kinds):
            continue
        if _stands_apart(table, first):
            return table.without(np.arange(len(table)) >= first, _SUMMARIES, could_be_data=False)
        is_worded = bool(re.fullmatch(r"\D{4,}", table.text("system")[first]))
        if (is_worded and kinds[0] == "sum") or _is_no_coincidence(kinds, values[:, first], values[:, :first]):
            raise table.error(
                first,
                f"this is the {kinds[0]} of the rows above. If it is a total, delete it or label it Total; if it is "
                "data, add a column event, with failure or end on each row.",
            )
    return table


def _may_be_total(table: SourceTable, row: int) -> bool:
    """Tell whether a row has no event, and no system that other rows have."""
    cells = table.take(np.array([row]))
    if cells.text("event")[0] or plain_word(str(cells.cells.iloc[0, 0])) == "end":
        return False
    return not (system := cells.text("system")[0]) or (table.text("system") == system).sum() == 1


def _numeric_columns(table: SourceTable, last: int) -> np.ndarray:
    """Return, one to a row of the array, the columns that have a number in the `last` rows."""
    found = []
    for column in table.cells:
        # A column whose decimal mark is in doubt is refused later, if it is used.
        with suppress(InputError):
            is_name = table.roles.get(column) in ("system", "event")
            if not is_name and any(map(FIGURE.fullmatch, table.take(slice(-last, None)).text(column))):
                found.append(table.parsed(column)[0])
    return np.array(found).reshape(len(found), len(table))


def _statistic_of(figures: np.ndarray, above: np.ndarray) -> str | None:
    """Return "sum" or "mean", if each of a row's figures is one of these for its column above."""
    kinds = []
    for figure, column in zip(figures, above, strict=True):
        if np.isfinite(figure) and len(column := column[np.isfinite(column)]):
            decimals = len(np.format_float_positional(figure, 9).partition(".")[2])
            is_sum = np.isclose(figure, column.sum(), rtol=1e-9)
            is_mean = abs(figure - column.mean()) <= min(0.51 * 10.0**-decimals, 0.02 * abs(figure))
            if not (is_sum or is_mean):
                return None
            # Among zeros, or values all alike, such a figure is only one more of them.
            if np.count_nonzero(column) > 2 and (is_sum or np.ptp(column)):
                kinds.append("sum" if is_sum else "mean")
    return kinds[0] if kinds else None


def _stands_apart(table: SourceTable, row: int) -> bool:
    """Tell whether a row follows the table's only empty line, or lacks a label that all above it have."""
    lines = table.cells.index
    if lines.dtype.kind == "i" and lines[row] - lines[row - 1] > 1 and lines[row - 1] - lines[0] == row - 1:
        return True
    labels = {table.cells.columns[0], *(name for name in ("system", "event", "date", "time") if name in table)}
    return any(not (words := table.text(column))[row] and words[:row].all() for column in labels)


def _is_no_coincidence(kinds: list[str | None], figures: np.ndarray, above: np.ndarray) -> bool:
    """Tell whether rows that match sums or means are unlikely to be data, as one value near the mean may well be."""
    if len(kinds) > 1:
        return "sum" in kinds
    columns = [(figure, column[np.isfinite(column)]) for figure, column in zip(figures, above, strict=True)]
    columns = [(figure, column) for figure, column in columns if np.isfinite(figure) and len(column) > 4]
    if kinds == ["sum"]:
        return bool(columns)
    return any(
        np.ptp(column) and ((np.diff(column) >= 0).all() or (figure % 1 and not (column % 1).any()))
        for figure, column in columns
    )


def without_idle_formulas(table: SourceTable) -> SourceTable:
    """Leave out rows that hold only errors, from formulas that were filled down past the data."""
    if not table.roles or not table.unused:
        return table
    rows = np.arange(len(table))
    for column in table.roles:
        rows = rows[[cell == "" for cell in table.cells[column].to_numpy(object)[rows]]] if len(rows) else rows
    idle = [row for row in rows if all(cell == "" or FAULT.fullmatch(str(cell)) for cell in table.cells.iloc[row])]
    return table.without(np.isin(np.arange(len(table)), idle), "only errors, in unused columns", could_be_data=False)
