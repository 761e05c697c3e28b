"""Conditions on the rows of a record."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import choices, listing
from bayesrel.readers.tables._source_table import SourceTable

_MOST_COMPARED = 200


def value_key(value: object) -> str:
    """Return a cell apart from its case, its spacing, and the zeros after a whole number."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(str(value).casefold().split()))


@dataclass(frozen=True)
class Condition:
    """The condition that a column holds one of some values; or, if `excludes`, none of them."""

    header: str
    values: tuple[str, ...]
    excludes: bool = False

    def __str__(self) -> str:
        quoted = ['"' + value.replace('"', '""') + '"' if re.search('[,"]', value) else value for value in self.values]
        return f"{self.header}{'!=' if self.excludes else '='}{','.join(quoted)}"

    def keys_among(self, written: Sequence[str]) -> set[str]:
        """Return the values to match. A comma parts them, unless a cell has that very comma."""
        whole = {value_key(mark.join(self.values)) for mark in (",", ", ")} & set(written)
        return whole or set(map(value_key, self.values))

    def fails(self, table: SourceTable) -> np.ndarray:
        """Mark the rows that do not meet the condition. A table without the column has none."""
        if (column := table.column_headed(self.header)) is None:
            return np.zeros(len(table), dtype=bool)
        which, words = table.distinct(column)
        written = list(map(value_key, words))
        wanted = self.keys_among(written)
        return np.array([(key in wanted) == self.excludes for key in written], dtype=bool)[which]


def conditions_from(where: object) -> list[Condition]:
    if isinstance(where, Mapping):
        listed = {
            header: wanted if isinstance(wanted, list | tuple | set) else [wanted] for header, wanted in where.items()
        }
        return [Condition(str(header), tuple(map(str, values))) for header, values in listed.items()]
    items = [] if where is None else where if isinstance(where, list | tuple) else [where]
    return [item if isinstance(item, Condition) else _parsed(item) for item in items]


def _parsed(item: object) -> Condition:
    found = re.fullmatch(r"([^=]*[^=!<>\s])\s*(!=|==?)(.*)", item.strip()) if isinstance(item, str) else None
    if not found:
        raise InputError(
            f"{option('where')}: cannot read {item!r}. Write HEADER=A,B to keep such rows, or HEADER!=A to leave them "
            "out."
        )
    values = next(csv.reader([found[3]], skipinitialspace=True)) or [""]
    return Condition(found[1], tuple(value.strip() for value in values), found[2] == "!=")


def unmatched_values(conditions: Sequence[Condition], tables: Sequence[SourceTable]) -> list[DataWarning]:
    """Check that each column exists. A value that is left out need not occur, unless it looks misspelt."""
    notes = []
    for condition in conditions:
        columns = [(table, column) for table in tables if (column := table.column_headed(condition.header))]
        if not columns:
            headers = dict.fromkeys(table.header(column) for table in tables for column in table.cells)
            raise InputError(
                f"{option('where')}: there is no column {condition.header!r}. {choices(condition.header, headers)}"
            )
        written = {value_key(word): word for table, column in columns for word in table.distinct(column)[1]}
        wanted = condition.keys_among(list(written))
        others = [key for key in written if key not in wanted][:_MOST_COMPARED]
        for key in sorted(wanted - written.keys()):
            if not condition.excludes or get_close_matches(key, others, cutoff=0.75):
                message = (
                    f"{option('where', str(condition))}: no row has {key!r} under {condition.header}. "
                    f"Check the spelling; it has {listing(map(repr, written.values()))}."
                )
                notes.append(DataWarning(message, "filter-value-absent"))
    return notes


def chooses_systems(condition: Condition, logs: Sequence[SourceTable], register: SourceTable) -> bool:
    """Tell whether a filter is about a column of the register, and not one of the logs that only shares its header."""

    def values(table: SourceTable) -> set[str]:
        column = table.column_headed(condition.header)
        return set() if column is None else set(map(value_key, table.distinct(column)[1])) - {""}

    return register.column_headed(condition.header) is not None and all(values(log) <= values(register) for log in logs)


def whole_systems_failing(condition: Condition, table: SourceTable, fails: np.ndarray) -> list[str]:
    """Return the systems that fail a condition on a column which describes systems, such as their site."""
    if not fails.any() or "system" not in table:
        return []
    system, names = table.distinct("system")
    rows, failing = np.bincount(system), np.bincount(system, weights=fails)
    is_of_systems = ((failing == 0) | (failing == rows)).all() and (failing < rows).any()
    is_telling = failing.max() > 1 or table.column_headed(condition.header) == "system"
    return list(names[failing > 0]) if is_of_systems and is_telling else []
