"""What became of every sheet, column and row that a reader was given."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from bayesrel._spelling import option
from bayesrel._text import counted, listing
from bayesrel.data._words import plain_word

UNUSED = "unused"


@dataclass(frozen=True)
class DroppedRows:
    """Rows that were left out for one reason, with the lines of the first few."""

    why: str
    count: int
    first_lines: tuple[str, ...]


@dataclass(frozen=True)
class TableAccount:
    """One file or sheet: what it was read as, its number of rows, each header's role, and what was done."""

    source: str
    purpose: str
    rows: int
    columns: Mapping[str, str]
    dropped: tuple[DroppedRows, ...]
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class SkippedSheet:
    file: str
    sheet: str
    why: str


@dataclass(frozen=True)
class Ledger:
    """What became of every sheet, column and row.

    Attributes
    ----------
    layout : str or None
        ``"standard"``, ``"spells"``, ``"wide"``, ``"lives"``, ``"counts"``, ``"VAM"`` or ``"SurPyval"``; None if no
        table was read.
    tables : tuple
        For each file or sheet that was read: its ``source``, ``purpose``, ``rows``, ``columns``, ``dropped`` rows,
        and ``remarks`` on how it was read.
    skipped_sheets : tuple
        Each other sheet: its ``file``, its name as ``sheet``, and ``why``.
    dropped, merged : int
        How many rows were left out, and how many failures were merged into others.
    """

    layout: str | None = None
    tables: tuple[TableAccount, ...] = ()
    skipped_sheets: tuple[SkippedSheet, ...] = ()
    dropped: int = 0
    merged: int = 0

    @property
    def columns(self) -> dict[str, str]:
        """Each header's role, or ``"unused"``. If tables share a header, the first that uses it tells."""
        roles: dict[str, str] = {}
        for table in self.tables:
            roles |= {header: role for header, role in table.columns.items() if roles.get(header, UNUSED) == UNUSED}
        return roles

    def to_dict(self) -> dict[str, Any]:
        """Return the ledger as the commands' JSON has it."""
        return asdict(self) | {"columns": self.columns}


def ledger_lines(ledger: Ledger) -> list[str]:
    """Return a sentence for each group of rows, and each sheet, that was left out."""
    rows = [
        f"{table.source}: {counted(each.count, 'row')} ({each.why}): {listing(each.first_lines, each.count)}."
        for table in ledger.tables
        for each in table.dropped
    ]
    return rows + [f"{each.file}, sheet {each.sheet}: {each.why}." for each in ledger.skipped_sheets]


def remark_lines(ledger: Ledger) -> list[str]:
    """Return what the reader did where a file had only one reasonable reading."""
    return [remark for table in ledger.tables for remark in table.remarks]


def mode_lines(ledger: Ledger) -> list[str]:
    return [
        f"The column {header} names failure modes. A fit of one model pools them, unless {option('mode', 'NAME')} "
        f"picks one or {option('modes', True)} splits them."
        for header, role in ledger.columns.items()
        if role == "mode"
    ]


def with_role(ledger: Ledger, headers: Collection[str], role: str) -> Ledger:
    """Return the ledger, once these columns have found a use."""
    wanted = set(map(plain_word, headers))

    def marked(columns: Mapping[str, str]) -> dict[str, str]:
        return {name: role if old == UNUSED and plain_word(name) in wanted else old for name, old in columns.items()}

    return replace(ledger, tables=tuple(replace(table, columns=marked(table.columns)) for table in ledger.tables))


def restored_ledger(stored: Mapping[str, Any]) -> Ledger:
    """Rebuild a ledger from `to_dict`. Older saved fits have only the layout and the two counts."""

    def account(table: Mapping[str, Any]) -> TableAccount:
        dropped = (DroppedRows(each["why"], each["count"], tuple(each["first_lines"])) for each in table["dropped"])
        remarks = tuple(table.get("remarks", ()))
        return TableAccount(table["source"], table["purpose"], table["rows"], table["columns"], tuple(dropped), remarks)

    return Ledger(
        stored.get("layout"),
        tuple(map(account, stored.get("tables", ()))),
        tuple(SkippedSheet(**sheet) for sheet in stored.get("skipped_sheets", ())),
        stored.get("dropped", 0),
        stored.get("merged", 0),
    )
