"""Logs of stress, and records of shocks."""

from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from bayesrel._errors import DataWarning
from bayesrel._text import counted
from bayesrel.data._ledger import Ledger
from bayesrel.data._record import Record

# What a row of wear may say has happened. The last four end a unit's record.
READING, SERVICE, SHOCK, WORN, REPLACED, END = "reading", "service", "shock", "worn", "replaced", "end"


@dataclass(frozen=True, eq=False, repr=False)
class StressLog(Record):
    """A row a spell, in order: its `system`, whether it is `stressed`, its `duration`, and whether it `ended`.

    The index says where each spell begins in the table. `read_stress` makes one.
    """

    kind: ClassVar[str] = "stress"
    frame: pd.DataFrame
    time_unit: str | None
    warnings: tuple[DataWarning, ...]
    ledger: Ledger = field(default_factory=Ledger)

    def __str__(self) -> str:
        stressed = int(self.frame["stressed"].sum())
        spells = f"{len(self.frame) - stressed:,} calm and {counted(stressed, 'stressed spell')}"
        return f"{counted(self.frame['system'].nunique(), 'system')}, {spells}"

    def __repr__(self) -> str:
        return f"<StressLog: {self}>"


@dataclass(frozen=True, eq=False, repr=False)
class ShockRecord(Record):
    """Rows in order: `system`, `time`, `event`, the `wear` since new, and the `stress` since the row before.

    The last two may be NaN. The index says where each row came from. `read_shocks` makes one.
    """

    kind: ClassVar[str] = "shocks"
    frame: pd.DataFrame
    time_unit: str | None
    wear_unit: str | None
    warnings: tuple[DataWarning, ...]
    ledger: Ledger = field(default_factory=Ledger)

    def __str__(self) -> str:
        shocks = int((self.frame["event"] == SHOCK).sum())
        return f"{counted(self.frame['system'].nunique(), 'unit')}, {counted(shocks, 'shock')}"

    def __repr__(self) -> str:
        return f"<ShockRecord: {self}>"
