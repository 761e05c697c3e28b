"""Failure modes from the words of each failure's description, by a table of the user's own."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.data._words import header_word, plain_word
from bayesrel.data.failures._history import History
from bayesrel.data.failures._mode_names import MOST_MODES
from bayesrel.readers.record.meanings._options import Options, place_of
from bayesrel.readers.record.meanings._roles import COMMENTS
from bayesrel.readers.tables._headers import Vocabulary
from bayesrel.readers.tables._open import Format, read_table
from bayesrel.readers.tables._source_table import SourceTable

OTHER = "other"
_COLUMN = "mode, by words"
_VOCABULARY = Vocabulary(
    {"mode": ("modes", "failure_mode", "category"), "words": ("word", "keywords", "keyword", "key_words", "terms")},
    ("mode", "words"),
)
_DESCRIBES = rf"{COMMENTS}|\w*(problem|fault|failure|defect|cause|symptom|mode|title|libelle)\w*"
_OF_THE_MACHINE = "equip|asset|locat|object|machine|date|time"
_FILLERS = {
    *["the", "and", "for", "not", "with", "from", "has", "was", "are", "all", "out", "off", "too", "very"],
    *["repair", "replace", "check", "change"],
}
_MOST_SHOWN = 10


class ModeWords(NamedTuple):
    mode: str
    pattern: re.Pattern[str]


def read_mode_words(options: Options) -> list[ModeWords]:
    """Read the table of modes and their words, in its order."""
    place = place_of(options.mode_words)
    if place.source is None:
        raise InputError(f"{option('mode_words')} names no file. Give FILE, or FILE:SHEET.")
    table = read_table(place.source, _VOCABULARY, Format(encoding=options.encoding, sheet=place.sheet, is_ragged=True))
    if "mode" not in table or "words" not in table:
        raise InputError(f"{table.source} needs the columns mode and words, as in: hydraulic,hyd; hose")
    table.require_rows("Give a row for each mode.")
    # Typed without quotes, a list runs on into columns that have no header.
    columns = ["words", *(column for column in table.unused if not table.headers.get(column, "").strip())]
    lists = [
        [word for word in map(plain_word, re.split(r"[;,\n]", ";".join(cells))) if word]
        for cells in zip(*map(table.text, columns), strict=True)
    ]
    modes = table.text("mode")
    table.refuse(modes == "", "the mode is missing", "Name it, or drop the row.")
    table.refuse(
        np.array([not words and plain_word(mode) != OTHER for mode, words in zip(modes, lists, strict=True)]),
        lambda row: f"{modes[row]} has no words",
        "Give some, parted by semicolons.",
    )
    if (count := len({*map(plain_word, modes), OTHER})) > MOST_MODES:
        raise InputError(f"{table.source} makes {count} modes, over {MOST_MODES}. Group them.")
    return [
        ModeWords(mode, re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, words))})"))
        for mode, words in zip(modes, lists, strict=True)
        if words
    ]


def description_column(table: SourceTable) -> str | None:
    """Return the column that the user named; or, of those headed like a description, that with the most texts."""
    if named := table.column_for("description"):
        return named
    headers = {c: header_word(table.header(c)) for c in table.cells if table.roles.get(c) in (None, "mode")}
    fitting = [
        c for c, word in headers.items() if re.fullmatch(_DESCRIBES, word) and not re.search(_OF_THE_MACHINE, word)
    ]
    return max(
        fitting, key=lambda c: sum(bool(re.search(r"[^\W\d]{3}", text)) for text in table.distinct(c)[1]), default=None
    )


def with_modes_from_words(table: SourceTable, column: str, modes: list[ModeWords]) -> SourceTable:
    """Add a column of modes, in place of any that the table has. A row takes the first whose words it fits."""
    which, texts = table.distinct(column)
    found = [next((each.mode for each in modes if each.pattern.search(plain_word(text))), OTHER) for text in texts]
    table = table.using(column, None).using(table.column_for("mode") or column, None)
    return table.assign({_COLUMN: np.array(found, dtype=object)[which]}).using(_COLUMN, "mode")


def with_unmatched_words(history: History, column: str) -> History:
    """Add the commonest words among the failures that no mode fits, so that the table of words can grow."""
    table, rows = history.table, history.failures_among(history.events).row
    assert table is not None
    texts = table.text(column)[rows][table.text(_COLUMN)[rows] == OTHER]
    counts = Counter(word for text in texts for word in dict.fromkeys(re.findall(r"[^\W\d_]{3,}", text.casefold())))
    ranked = [f"{word} ({count})" for word, count in counts.most_common() if word not in _FILLERS]
    return replace(history, unmatched_words=tuple(ranked[:_MOST_SHOWN]))
