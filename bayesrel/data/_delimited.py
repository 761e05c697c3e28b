"""Rows from CSV, TSV and their like."""

import csv
import io
import re
from itertools import islice

import numpy as np

from bayesrel._errors import InputError
from bayesrel.data._files import MOST_ROWS, too_large
from bayesrel.data._headers import HEADER_WITHIN_ROWS, Vocabulary

_SEPARATORS = ",;\t|"
_NO_SEPARATOR = "\x1f"


def delimited_rows(text: str, vocabulary: Vocabulary, source: str) -> tuple[list[list[str]], np.ndarray, str]:
    """The rows from the header on, the line that each begins on, and the separator."""
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS + HEADER_WITHIN_ROWS:
        raise too_large(source, f"{MOST_ROWS:,} rows")
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")
    above, separator = _find_header(list(islice(stream, HEADER_WITHIN_ROWS)), vocabulary, source)
    stream.seek(0)
    reader = csv.reader(islice(stream, above, None), delimiter=separator, skipinitialspace=True)
    rows = list[list[str]]()
    try:
        rows.extend(reader)
    except csv.Error as error:
        line = above + len(rows) + 1 + sum("".join(row).count("\n") for row in rows)
        raise InputError(f"{source}, line {line}: {error}. Check the quotes on that line.") from None
    lines = above + 1 + np.arange(len(rows))
    if reader.line_num > len(rows) or "\n" in "".join(rows[-1]):
        breaks = np.array(["".join(row).count("\n") for row in rows])
        lines += np.cumsum(breaks) - breaks
        stream.seek(0)
        written = stream.readlines()
        for line, more in zip(lines[breaks > 0], breaks[breaks > 0], strict=True):
            inside = written[line : line + more]
            if "".join([written[line - 1], *inside]).count('"') % 2 or any(
                _is_row(t, separator, rows[0]) for t in inside
            ):
                raise InputError(f"{source}, line {line}: a quote is never closed. Check the quotes on that line.")
    return rows, lines, separator


def _is_row(line: str, separator: str, header: list[str]) -> bool:
    """Whether a line within quotes looks like data that two stray quotes have swallowed."""
    cells = line.split(separator)
    return len(cells) == len(header) > 1 and any(re.fullmatch(r"\s*\d[\d\s:.,/-]*", cell) for cell in cells[:-1])


def _find_header(lines: list[str], vocabulary: Vocabulary, source: str) -> tuple[int, str]:
    """The number of lines above the header, and the separator."""
    filled = [(above, line) for above, line in enumerate(lines) if line.strip(_SEPARATORS + " \n")]
    if not filled:
        raise InputError(f"{source} is empty. It needs a header row, then the data.")
    best, most_known = None, 0
    for above, line in filled:
        for separator in [mark for mark in _SEPARATORS if mark in line] or [_NO_SEPARATOR]:
            cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
            if (known := vocabulary.likeness(cells)) > most_known:
                best, most_known = (above, separator), known
    return best or (filled[0][0], max(_SEPARATORS, key=filled[0][1].count))
