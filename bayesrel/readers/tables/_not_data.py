"""Rows that stand in a table but are no data: totals, notes, and the header once more."""

import re
from collections.abc import Callable

import numpy as np

from bayesrel._errors import InputError
from bayesrel.data._table import FAULT
from bayesrel.data._words import plain_word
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
    r"end_of_report|number_of_records|remarks?|hinweis|quelle|stand)(?:[_:].*)?|[#*].*_.*|\d+_(?:rows|records)\b.*"
)
_LAST_ROWS = 30


def without_repeated_headers(table: SourceTable) -> SourceTable:
    """Reports repeat their header on each page."""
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
        kind = _kind(table, row, texts[-back], bool(rows[row + 1 :].any()))
        if kind is None:
            break
        rows[row] = True
        weak += [row] * (kind == "weak")
    if len(weak) == rows.sum():
        rows[:] = False
    return _with_unlabelled_total(table.without(rows, "totals, means or notes", could_be_data=False))


def _kind(table: SourceTable, row: int, cells: np.ndarray, above_summary: bool) -> str | None:
    filled = np.flatnonzero(cells != "")
    if not len(filled):
        return "weak"
    columns = list(table.cells)
    if "event" in table and (event := cells[columns.index("event")]) and (table.text("event") == event).sum() > 1:
        return None
    for at in {filled[0], columns.index("system") if "system" in table else filled[0]}:
        label, word = cells[at], plain_word(cells[at])
        is_sentence = len(filled) == 1 and len(label.split()) > 3 and len(re.findall("[A-Za-z]{2,}", label)) > 2
        is_summary = _SUMMARY.fullmatch(word) or _NOTE.fullmatch(word) or is_sentence
        if (is_summary or word in _WEAK) and (table.text(columns[at]) == label).sum() == 1:
            return "strong" if is_summary or _figure_is(table, row, _WEAK[word]) else "weak"
    is_labelled = any(re.fullmatch(rf"({_TOTALS})\W*", plain_word(cell)) for cell in cells[filled])
    return "strong" if is_labelled and (_figure_is(table, row, np.sum) or _figure_is(table, row, np.mean)) else None


def _figures(table: SourceTable, row: int) -> list[tuple[float, np.ndarray]]:
    """For each column of numbers: the row's own, and those above it."""
    found = []
    for column in table.cells:
        try:
            if (
                table.roles.get(column) in ("system", "event")
                or np.isnan(table.take(np.array([row])).parsed(column)[0]).all()
            ):
                continue
            values = table.parsed(column)[0]
        except InputError:
            continue
        if len(above := values[:row][np.isfinite(values[:row])]) > 2:
            found.append((values[row], above))
    return found


def _figure_is(table: SourceTable, row: int, statistic: Callable[[np.ndarray], float], within: float = 2e-3) -> bool:
    return any(own > 0 and abs(own - statistic(above)) <= within * own for own, above in _figures(table, row))


def without_subtotals(table: SourceTable) -> SourceTable:
    """As `P-1 Total` under the rows of P-1."""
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


def _with_unlabelled_total(table: SourceTable) -> SourceTable:
    """A last row under some other name may still be the sum or the mean of those above."""
    last = len(table) - 1
    if last < 3 or "event" in table or plain_word(str(table.cells.iloc[last, 0])) == "end":
        return table
    if "system" in table and (table.text("system") == table.text("system")[last]).sum() > 1:
        return table
    lines = table.cells.index
    apart = lines.dtype.kind == "i" and lines[last] - lines[last - 1] > 1 and lines[last - 1] - lines[0] == last - 1
    if apart and (_figure_is(table, last, np.sum, 1e-9) or _figure_is(table, last, np.mean)):
        return table.without(np.arange(len(table)) == last, "the sum or mean of those above", could_be_data=False)
    is_odd = "system" in table or not all(table.take(slice(-1, None)).text(column)[0] for column in table.cells)
    if (last > 4 or is_odd) and _figure_is(table, last, np.sum, 1e-9):
        message = (
            f"{table.place(last)}, is the sum of the rows above, and was read as data. If it is a total, delete it."
        )
        return table.noting("maybe-total", message)
    return table


def without_idle_formulas(table: SourceTable) -> SourceTable:
    """Formulas that were filled down past the data give errors, in rows that have nothing else."""
    if not table.roles or not table.unused:
        return table
    rows = np.arange(len(table))
    for column in table.roles:
        rows = rows[[cell == "" for cell in table.cells[column].to_numpy(object)[rows]]] if len(rows) else rows
    idle = [row for row in rows if all(cell == "" or FAULT.fullmatch(str(cell)) for cell in table.cells.iloc[row])]
    return table.without(np.isin(np.arange(len(table)), idle), "only errors, in unused columns", could_be_data=False)
