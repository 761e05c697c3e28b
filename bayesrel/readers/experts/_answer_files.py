"""Tables of experts' answers: one file, several, or a folder of them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from bayesrel._errors import InputError
from bayesrel._text import listing
from bayesrel.data._words import header_word, plain_word
from bayesrel.readers.tables._files import read_bytes
from bayesrel.readers.tables._headers import LacksColumnError, Vocabulary
from bayesrel.readers.tables._open import Format, Source, read_table
from bayesrel.readers.tables._source_table import SourceTable, with_blanks

Sources: TypeAlias = "Source | Sequence[Source]"

SHARED_COLUMNS = {
    "expert": ("expert_name", "assessor"),
    "question": (),
    "low": ("lower", "lower_bound", "bas", "borne_basse", "borne_inferieure"),
    "median": ("mediane",),
    "high": ("upper", "upper_bound", "haut", "borne_haute", "borne_superieure"),
    "unit": ("units", "unite"),
}
_NAMES = ("expert", "question", "quantity", "source", "panel", "period", "mode")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_FIGURE = r"(\d+(?:[.,_]\d+)?)"
_QUANTILE = re.compile(rf"(?:q|p|quantile|percentile)_?{_FIGURE}|{_FIGURE}(?:_?%|(?:st|nd|rd|th)?_percentile)|0[.,]\d+")
_GUARD = re.compile(r"^'(?=[=+\-@])")


def files_in(folder: "str | os.PathLike[str]") -> list[Path]:
    """List a folder's tables, without hidden files and those that a spreadsheet leaves while it is open."""
    try:
        files = sorted(Path(folder).iterdir())
    except OSError as error:
        raise InputError(f"Cannot read the folder {os.fspath(folder)}: {error.strerror}. Check the path.") from None
    return [file for file in files if file.suffix.lower() in _TABLE_SUFFIXES and file.name[0] not in ".~"]


def answer_files_in(folder: "str | os.PathLike[str]") -> list[Path]:
    """List the files that no output may replace: all but a table of scores, which may be written there again."""
    return [file for file in files_in(folder) if not read_bytes(file).startswith(b"expert,calibration,")]


def read_answer_tables(sources: Sources, vocabulary: Vocabulary, how: Format) -> list[SourceTable]:
    tables = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if isinstance(source, str | os.PathLike) and os.path.isdir(source):
            tables += _folder_tables(source, vocabulary, how)
        else:
            tables.append(read_table(source, vocabulary, how))
    if not tables:
        raise InputError("The list of experts' files is empty. Give at least one.")
    first_seen: dict[str, SourceTable] = {}
    for table in tables:
        for expert in filter(None, dict.fromkeys(names_under(table, "expert"))):
            if (first := first_seen.setdefault(plain_word(expert), table)) is not table:
                raise InputError(
                    f"There are two files from expert {expert}: {first.source} and {table.source}. Keep the later "
                    "one; or, if these are two people, give them different names."
                )
    return [with_answers_left_out(table) for table in tables]


def with_answers_left_out(table: SourceTable) -> SourceTable:
    """Empty the cells in which people, or R, wrote `NA` or a dash for no answer. An expert's initials may be NA."""
    for column in table.cells.columns.difference(_NAMES):
        table = with_blanks(table, column)
    return table


def _folder_tables(folder: "str | os.PathLike[str]", vocabulary: Vocabulary, how: Format) -> list[SourceTable]:
    """Read the experts' tables in a folder.

    A folder may also hold the record, the truths or the scores. A file that is only damaged is never passed over.
    """
    tables, others = [], []
    for file in files_in(folder):
        try:
            table = read_table(file, vocabulary, how)
        except LacksColumnError:
            others.append(file.name)
            continue
        if "calibration" in table:
            others.append(file.name)
        else:
            tables.append(table)
    if not tables:
        raise InputError(f"The folder {os.fspath(folder)} has no table with an expert column. Put the answers in it.")
    if others:
        message = f"Left out {listing(others)} in {os.fspath(folder)}, as not a table of experts' answers."
        tables[0] = tables[0].noting("file-left-out", message)
    return tables


def names_under(table: SourceTable, column: str) -> np.ndarray:
    """Return a column's texts, singly spaced, without the apostrophe that keeps a spreadsheet from running one."""
    return np.array([_GUARD.sub("", " ".join(word.split())) for word in table.text(column)], dtype=object)


def quantile_columns(table: SourceTable) -> dict[str, float]:
    """Return the level of each column that is headed like `q05`, `p95` or `2.5%`."""
    words = {column: header_word(table.header(column)) for column in table.unused}
    words = {column: word for column, word in words.items() if _QUANTILE.fullmatch(word)}
    if words and set(words.values()) <= {"q1", "q2", "q3"}:
        raise InputError(
            f"{table.source}: {listing(words)} could be quartiles or percentiles. Head them like q25, q50 and q75."
        )
    found: dict[str, float] = {}
    for column, word in words.items():
        if not 0 < (level := level_from(word)) < 1:
            raise InputError(f"{table.source}: the column {column} is no quantile. Use levels between 0% and 100%.")
        if twin := next((other for other in found if found[other] == level), None):
            raise InputError(f"{table.source}: the columns {twin} and {column} are the same quantile. Keep one.")
        found[column] = level
    return found


def level_from(written: str) -> float:
    """Return a quantile's level from the likes of `0.05`, `5%`, `q05`, `p2.5` and `q975`; NaN if it is none.

    >>> [level_from(word) for word in ("0.05", "5", "0.5%", "q025", "p97.5")]
    [0.05, 0.05, 0.005, 0.025, 0.975]
    """
    word = header_word(written)
    if not (re.fullmatch(r"\d*\.?\d+", word) or _QUANTILE.fullmatch(word)):
        return float("nan")
    digits = re.sub("[,_]", ".", re.findall(r"\d*[.,]?\d+(?:_\d+)?", word)[0])
    is_percentage = "%" in word or "percentile" in word
    if "." not in digits and len(digits) > 2 and word[0] in "qp" and digits != "100":
        return float(f"0.{digits}")
    return float(digits) if float(digits) < 1 and not is_percentage else round(float(digits) / 100, 15)
