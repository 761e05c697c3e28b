"""Numbers as people write them, with either decimal mark and grouped thousands."""

import re
from contextlib import suppress

import numpy as np

_SPACED_GROUP = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_THOUSANDS_OR_DECIMALS = re.compile(r"^\s*[-+]?[1-9]\d{0,2}\.\d{3}\s*$", re.MULTILINE)
_OTHER = {".": ",", ",": "."}


class AmbiguousNumberError(ValueError):
    """Nothing in the column says whether a cell such as 1,234 is about one or about a thousand."""

    def __init__(self, row: int) -> None:
        self.row = row


def parse_numbers(cells: np.ndarray, decimal: str | None, separator: str) -> np.ndarray:
    """Parse a column with one decimal mark throughout. Cells that are no number give NaN."""
    joined = "\n".join(cells)
    point_is_decimal = decimal == "." or separator == "," or not _THOUSANDS_OR_DECIMALS.search(joined)
    if decimal != "," and "," not in joined and "_" not in joined and point_is_decimal:
        try:
            return cells.astype(float)
        except ValueError:
            pass
    words = cells.tolist()
    if not joined.isascii() or any(mark in joined for mark in " '\t"):
        words = [_SPACED_GROUP.sub("", cell.strip().translate(_FULL_WIDTH)).replace("\u2212", "-") for cell in words]
        joined = "\n".join(words)
    mark = decimal or _decimal_mark(words, separator)
    if _OTHER[mark] not in joined and "_" not in joined:
        with suppress(ValueError):
            return np.array([float(word.replace(mark, ".")) for word in words])
    return np.array([_parse(word, mark) for word in words], dtype=float)


def _decimal_mark(words: list[str], separator: str) -> str:
    # Commas between cells speak for a decimal point. Semicolons and tabs are usual where the point groups thousands.
    point_may_group = separator in ";\t" or (separator != "," and not all("." in word for word in words))
    doubtful = None
    for row, word in enumerate(words):
        if "." not in word and "," not in word:
            continue
        marks = re.findall("[.,]", word)
        last = marks[-1]
        if not _GROUPED[last].fullmatch(word):
            return last
        if len(marks) > 1:
            return _OTHER[last]
        if doubtful is None and (last == "," or point_may_group):
            doubtful = row
    if doubtful is not None:
        raise AmbiguousNumberError(doubtful)
    return "."


def _parse(word: str, decimal: str) -> float:
    whole, mark, fraction = word.partition(decimal)
    grouping = _OTHER[decimal]
    if "_" in word or grouping in fraction or (grouping in whole and not _GROUPED[grouping].fullmatch(whole)):
        return np.nan
    try:
        return float(whole.replace(grouping, "") + ("." if mark else "") + fraction)
    except ValueError:
        return np.nan
