"""Which column is which."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from bayesrel._errors import InputError
from bayesrel._text import choices, listing

HEADER_WITHIN_ROWS = 50
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")


def plain_word(text: str) -> str:
    """A header or keyword without case, accents or stray spaces."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\s_]+", "_", bare.strip().casefold())


def header_word(cell: str) -> str:
    return plain_word(_BRACKETS.sub("", unicodedata.normalize("NFKC", cell))).replace("-", "_").replace("\u2019", "'")


def unit_in(cell: str) -> str | None:
    """What a header has in brackets, as in `Time (h)`."""
    return found[1].strip() or None if (found := _BRACKETS.search(unicodedata.normalize("NFKC", cell))) else None


@dataclass(frozen=True)
class Vocabulary:
    """The columns of one kind of table.

    Attributes
    ----------
    columns
        Each standard name, with its other names.
    needed
        A header has at least one of these,
    hints
        or a word that matches this pattern, which the reader itself makes sense of.
    named
        The header that the user gave for each standard name.
    """

    columns: Mapping[str, Collection[str]]
    needed: Sequence[str]
    hints: str = "(?!)"
    named: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.named, Mapping):
            raise InputError("columns must be a dict of headers by standard name, as in {'time': 'Meter'}.")
        for name in self.named.keys() - self.columns.keys():
            raise InputError(f"--column {name}: write NAME=HEADER, with a standard NAME. {choices(name, self.columns)}")

    @cached_property
    def _standard(self) -> dict[str, str]:
        usual = {word: n for n, others in self.columns.items() if n not in self.named for word in (n, *others)}
        return usual | {header_word(str(header)): name for name, header in self.named.items()}

    def names(self, header: Sequence[str]) -> list[str]:
        """Standard names where they apply. A column with the standard name itself keeps it from the others."""
        header = list(header)
        while header and not header[-1].strip():
            header.pop()
        words, names = [header_word(cell) for cell in header], []
        exact = {plain_word(str(given)): name for name, given in self.named.items()}
        exact = {word: name for word, name in exact.items() if word in map(plain_word, header)}
        for position, (cell, word) in enumerate(zip(header, words, strict=True), start=1):
            name = self._standard.get(word)
            taken = name in exact.values() or (name != word and name in words and name not in self.named)
            name = exact.get(plain_word(cell), None if taken else name)
            other = cell.strip() + " (not used)" * (cell.strip() in self.named)
            names.append(name or other or f"column {position}")
        return names

    def likeness(self, header: Sequence[str]) -> int:
        """How many cells of a row are known as headers; zero if it cannot be the header."""
        names = set(self.names(header))
        hinted = sum(bool(re.fullmatch(self.hints, header_word(n))) for n in names - self.columns.keys() if len(n) < 30)
        if not hinted and not names & set(self.needed):
            return 0
        # A title may pair such words with values, as in `Asset, P-101, Date, 2021-01-01`.
        values = sum(bool(re.fullmatch(r"\s*\d[\d\s:./-]*", cell)) for cell in header)
        return max(len(names & self.columns.keys()) + hinted - values, 1)

    def checked_names(self, header: Sequence[str], source: str) -> list[str]:
        names, reads = self.names(header), f"its header reads: {listing(cell for cell in header if cell)[:200]}"
        for name in self.named.keys() - set(names):
            raise InputError(f"--column {name}: {source} has no column {self.named[name]!r}; {reads}.")
        if not self.likeness(header):
            raise InputError(
                f"{source} has no column named {' or '.join(self.needed)}; {reads}. "
                f"Name the columns in the first row, or give --column {self.needed[0]}=HEADER."
            )
        for name in sorted({name for name in names if names.count(name) > 1} & self.columns.keys()):
            raise InputError(
                f"{source} has more than one column for {name}. Rename all but one, or give --column {name}=HEADER."
            )
        return [f"{name} ({at + 1})" if name in names[:at] else name for at, name in enumerate(names)]
