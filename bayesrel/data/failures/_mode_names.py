"""The names in a column of failure modes."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from bayesrel._errors import DataWarning
from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.data._table import Table
from bayesrel.data._words import plain_word

MOST_MODES = 40


def mode_labels(table: Table, column: str) -> np.ndarray:
    """Return each row's mode. Names that differ only in case or spacing are one, spelt as it first was."""
    which, written = table.distinct(column)
    spelling: dict[str, str] = {}
    return np.asarray(np.array([spelling.setdefault(plain_word(name), name) for name in written], dtype=object)[which])


def too_many_modes(table: Table, column: str, count: int) -> str:
    return (
        f"{table.header(column)} in {table.source} has {count:,} different entries, over {MOST_MODES}, so it looks "
        "like free text. Add a column that groups them into a few modes, such as seal, bearing and other, and give "
        f"{option('columns', {'mode': 'HEADER'})}."
    )


def spelt_alike(name: str, modes: Sequence[str]) -> list[DataWarning]:
    """Warn if another mode differs from this one only by a mark or a plural, and so may hold some of its failures."""

    def bare(mode: str) -> str:
        return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", mode).casefold())).removesuffix("s")

    alike = [mode for mode in modes if mode != name and bare(mode) == bare(name)]
    message = (
        f"The modes {listing(map(repr, sorted([name, *alike])))} are kept apart. If they are one, spell it one way."
    )
    return [DataWarning(message, "modes-alike")] if alike else []
