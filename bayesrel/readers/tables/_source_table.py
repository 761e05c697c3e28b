"""A table on its way from a file, with the account of what has been done to it."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

import numpy as np

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import MOST_LISTED, counted, listing
from bayesrel.data._ledger import UNUSED, DroppedRows, Ledger, SkippedSheet, TableAccount
from bayesrel.data._table import BadRowsError, Table
from bayesrel.data._words import header_word, plain_word, unit_in

Read = TypeVar("Read")

NO_VALUE = ("-", "na", "n/a", "nan")
_A_FEW = 10
_QUOTED = re.compile(r"""(?<!\w)(['"])(?:\\.|(?!\1).)*\1""")


@dataclass(frozen=True)
class SourceTable(Table):
    """A table whose columns have standard names where they apply.

    Attributes
    ----------
    roles
        By column. One that is not listed is unused.
    named
        The roles that the user has given to a column, or switched off.
    units
        By column, from a row of units.
    inherited
        By column, the lines on which its cell only continues a merged one.
    dropped, lost
        How many rows under the header were left out, and how many of those could have been data.
    notes, remarks
        Doubts that no default can remove; and, for the ledger, what was done where one reading is reasonable.
    """

    roles: Mapping[str, str] = field(default_factory=dict)
    named: Collection[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    inherited: Mapping[str, Sequence[int]] = field(default_factory=dict)
    rows_read: int = 0
    dropped: int = 0
    lost: int = 0
    drops: tuple[DroppedRows, ...] = ()
    skipped_sheets: tuple[SkippedSheet, ...] = ()
    notes: tuple[DataWarning, ...] = ()
    remarks: tuple[str, ...] = ()

    def column_for(self, role: str) -> str | None:
        return next((column for column, its_role in self.roles.items() if its_role == role and column in self), None)

    def column_headed(self, header: str) -> str | None:
        """Return the column that a user means by its header, or by its standard name."""
        for key in (plain_word, header_word):
            for column in self.cells:
                if key(self.header(column)) == key(header):
                    return str(column)
        return self.column_for(plain_word(header))

    @property
    def unused(self) -> list[str]:
        return [column for column in self.cells if column not in self.roles]

    def unit(self, column: str) -> str | None:
        return unit_in(self.header(column)) or self.units.get(column) or None

    def using(self, column: str, role: str | None) -> Self:
        """Give a column a role, or none. It keeps its name."""
        roles = {name: its_role for name, its_role in self.roles.items() if name != column}
        return replace(self, roles=roles if role is None else roles | {column: role})

    def renamed(self, column: str, name: str, *, is_role: bool = True) -> Self:
        """Give a column another name, which by default is also its role."""

        def moved(by_column: Mapping[str, Read]) -> dict[str, Read]:
            return {name if key == column else key: value for key, value in by_column.items()}

        cells, inherited = self.cells.rename(columns={column: name}), moved(self.inherited)
        table = replace(self, cells=cells, headers=moved(self.headers), units=moved(self.units), inherited=inherited)
        return table.using(column, None).using(name, name if is_role else None)

    def noting(self, code: str, message: str) -> Self:
        return replace(self, notes=(*self.notes, DataWarning(message, code)))

    def remarking(self, *remarks: str) -> Self:
        return replace(self, remarks=(*self.remarks, *remarks))

    def lines(self, rows: np.ndarray) -> str:
        lines = self.cells.index[rows].unique()
        return f"{self.row_word}{'s' if len(lines) > 1 else ''} {listing(map(str, lines[:MOST_LISTED]), len(lines))}"

    def counting_dropped(self, rows: np.ndarray, why: str) -> Self:
        """Enter rows in the ledger as left out."""
        if not len(lines := self.cells.index[rows].unique()):
            return self
        drop = DroppedRows(why, len(lines), tuple(map(str, lines[:MOST_LISTED])))
        return replace(self, drops=(*self.drops, drop), dropped=self.dropped + drop.count)

    def without(self, rows: np.ndarray, why: str, *, could_be_data: bool = True) -> Self:
        """Drop rows, and enter them in the ledger. Those that could be data also get a warning."""
        if not rows.any():
            return self
        table = self.counting_dropped(rows, why).take(~rows)
        if not could_be_data:
            return table
        count = table.drops[-1].count
        message = f"Dropped {counted(count, 'row')} of {self.source} ({why}): {self.lines(rows)}."
        return replace(table, lost=self.lost + count).noting("rows-dropped", message)

    def without_unwanted(self, rows: np.ndarray, why: str) -> Self:
        """Drop rows of data that the user does not want, and enter them in the ledger."""
        return replace(self.without(rows, why, could_be_data=False), lost=self.lost + int(rows.sum()))

    def require_rows(self, advice: str) -> None:
        if not len(self):
            left = f" left, after dropping {self.dropped:,}" if self.dropped else ""
            raise InputError(f"{self.source} has no rows of data{left}. {advice}")

    def account(self, purpose: str) -> TableAccount:
        columns: dict[str, str] = {}
        for column in self.headers:
            columns[column if self.header(column) in columns else self.header(column)] = self.roles.get(column, UNUSED)
        return TableAccount(self.source, purpose, self.rows_read, columns, self.drops, self.remarks)

    def ledger(self, purpose: str) -> Ledger:
        """Make the ledger of a reader that takes this one table."""
        return Ledger("standard", (self.account(purpose),), self.skipped_sheets, self.dropped)


def with_blanks(table: SourceTable, column: str, rows: np.ndarray | slice = slice(None)) -> SourceTable:
    """Make `NA` and the like empty cells, on these rows."""
    blank = np.zeros(len(table), dtype=bool)
    blank[rows] = [word.lower() in NO_VALUE for word in table.take(rows).text(column)]
    return table.assign({column: table.cells[column].mask(blank, "")}) if blank.any() else table


def read_rows(tables: Sequence[SourceTable], drop_bad_rows: bool, read: Callable[..., Read]) -> Read:
    """Apply a reader to the tables. If asked to, drop the rows that it refuses, and try again."""
    while True:
        try:
            return read(*tables)
        except BadRowsError as error:
            # A reader may have added or dropped rows of its own, so rows are matched by their place.
            bad = [table.cells.index.isin(error.places.get(table.source, ())) for table in tables]
            if not drop_bad_rows or not any(map(np.any, bad)):
                # Where most rows are refused, the fault lies in how the table is laid out.
                if not any(len(rows) > _A_FEW and rows.mean() > 0.5 for rows in bad):
                    error.args = (f"{error} To leave such rows out, give {option('drop_bad_rows', True)}.",)
                raise
            # The reason goes into reports and saved fits, and a bad cell may hold anything, such as a private note.
            problem = _QUOTED.sub("'…'", error.problem)
            why = problem if sum(map(np.sum, bad)) == 1 else f"in the first, {problem}"
            tables = [table.without(rows, why) for table, rows in zip(tables, bad, strict=True)]
