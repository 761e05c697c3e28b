"""Which column is which, by its header."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.data._words import header_word, plain_word

HEADER_WITHIN_ROWS = 50
FIGURE = re.compile(r"\s*\d[\d\s:.,/-]*")  # a number, a date or a time of day
_NEVER = "(?!)"


class LacksColumnError(InputError):
    """The file can be read, but is no table of the kind that was wanted."""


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
    weak_hints
        Words that show which row is the header, but not which sheet is the table.
    side_roles
        Further roles that a user may name a column for. Such a column keeps its own name.
    contested
        Standard names that several columns may claim. The first gets it, and the reader may think again.
    named
        The headers that the user gave for each role. An empty list switches the role off.
    names_are_shared
        Whether those headers may belong to other tables, so that this one need not have them.
    """

    columns: Mapping[str, Collection[str]]
    needed: Sequence[str]
    hints: str = _NEVER
    weak_hints: str = _NEVER
    side_roles: Collection[str] = ()
    contested: Collection[str] = ()
    named: Mapping[str, Sequence[str]] = field(default_factory=dict)
    names_are_shared: bool = False

    def __post_init__(self) -> None:
        roles = [*self.columns, *self.side_roles]
        for role in self.named.keys() - set(roles):
            raise InputError(f"{option('columns')}: no column has the role {role!r}. {choices(role, roles)}")

    @cached_property
    def _standard(self) -> dict[str, str]:
        return {word: name for name, others in self.columns.items() for word in (name, *others)}

    def pointed_out(self, header: Sequence[str]) -> dict[int, str]:
        """Return the role that the user gave to the column at each position."""
        found: dict[int, str] = {}
        for role, wanted in self.named.items():
            matches = (
                [at for at, cell in enumerate(header) if cell.strip() and key(cell) == key(given)]
                for key in (plain_word, header_word)
                for given in wanted
            )
            found |= dict.fromkeys(next(filter(None, matches), ()), role)
        return found

    def names(self, header: Sequence[str]) -> list[str]:
        """Return standard names where they apply. A column with the standard name itself keeps it from the others."""
        given = self.pointed_out(header)
        settled = {role for role, wanted in self.named.items() if not (wanted and self.names_are_shared)}
        settled |= set(given.values())
        words, names = [header_word(cell) if at not in given else "" for at, cell in enumerate(header)], list[str]()
        for at, (cell, word) in enumerate(zip(header, words, strict=True)):
            name = self._standard.get(word)
            if name in settled or (name != word and name in words) or (name in self.contested and name in names):
                name = None
            name = given[at] if given.get(at) in self.columns else name
            plain = cell.strip() + (" (as written)" if cell.strip() in self.columns else "")
            names.append(name or plain or f"column {at + 1}")
        return names

    def likeness(self, header: Sequence[str], *, weakly: bool = True) -> int:
        """Return how many cells of a row are known as headers; zero if it cannot be the header."""
        names = {name for name, cell in zip(self.names(header), header, strict=True) if cell.strip()}
        pattern = f"{self.hints}|{self.weak_hints}" if weakly else self.hints
        hinted = sum(bool(re.fullmatch(pattern, header_word(n))) for n in names - self.columns.keys() if len(n) < 30)
        if weakly:
            hinted += sum(role in self.side_roles for role in self.pointed_out(header).values())
        if not hinted and not names & set(self.needed):
            return 0
        # A title may pair such words with values, as in `Asset, P-101, Date, 2021-01-01`.
        values = sum(bool(FIGURE.fullmatch(cell)) for cell in header)
        count = len(names & self.columns.keys()) + hinted - values
        # One weak word may as well label a row.
        return max(count, 1) if count > 1 or not weakly or self.likeness(header, weakly=False) else 0

    def checked_names(self, header: Sequence[str], source: str) -> list[str]:
        names, given = self.names(header), self.pointed_out(header).values()
        for role, wanted in self.named.items():
            if wanted and role not in given and not self.names_are_shared:
                raise InputError(
                    f"{option('columns', {role: wanted[0]})}: {source} has no column {wanted[0]!r}; {reads(header)}."
                )
        for name in sorted({name for name in names if names.count(name) > 1} & self.columns.keys()):
            rivals = [cell.strip() for cell, role in zip(header, names, strict=True) if role == name]
            remedy = " or ".join(dict.fromkeys(option("columns", {name: rival}) for rival in rivals))
            raise InputError(f"{source} has more than one column for {name}. Rename all but one, or give {remedy}.")
        return [f"{name} ({at + 1})" if name in names[:at] else name for at, name in enumerate(names)]

    def lacking(self, header: Sequence[str], source: str) -> InputError:
        return LacksColumnError(
            f"{source} has no column named {' or '.join(self.needed)}; {reads(header)}. "
            f"Name the columns in the first row, or give {option('columns', {self.needed[0]: 'HEADER'})}."
        )


def reads(header: Collection[str]) -> str:
    return f"its header reads: {listing(cell for cell in header if cell)[:200]}"


def named_columns(columns: object) -> dict[str, tuple[str, ...]]:
    """Return the `columns` argument of a reader, with a list of headers for each role."""
    if not isinstance(columns := {} if columns is None else columns, Mapping):
        raise InputError("columns must be a dict of headers by standard name, as in {'time': 'Meter'}.")
    named, roles = {}, dict[str, str]()
    for role, given in columns.items():
        headers = given if isinstance(given, list | tuple) else [given]
        named[str(role)] = tuple(str(header) for header in headers if header is not None and str(header).strip())
        for header in named[str(role)]:
            if roles.setdefault(plain_word(header), role) != role:
                raise InputError(
                    f"{option('columns')}: {header} is given as both {roles[plain_word(header)]} and {role}. Keep one."
                )
    return named
