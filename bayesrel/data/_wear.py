"""Readings of wear."""

from dataclasses import dataclass, field

import pandas as pd

from bayesrel._errors import DataWarning
from bayesrel._text import counted
from bayesrel.data._ledger import Ledger


@dataclass(frozen=True, eq=False, repr=False)
class WearReadings:
    """A row a reading, in order: `system`, `time`, `value`, and the `stress` since the reading before, or NaN.

    If they were read `by` a column, `class` has each unit's class. If any unit is out of service, `ended_by` has the
    event that ended each unit, or nothing. The index says where each row came from.
    """

    frame: pd.DataFrame
    time_unit: str | None
    wear_unit: str | None
    warnings: tuple[DataWarning, ...]
    ledger: Ledger = field(default_factory=Ledger)

    @property
    def endings(self) -> pd.Series:
        """By unit that is out of service: ``shock``, ``worn`` or ``replaced``."""
        ended_by = self.frame.get("ended_by", pd.Series("", self.frame.index))
        by_unit = ended_by.groupby(self.frame["system"].to_numpy(), sort=False).first()
        return by_unit[by_unit != ""]

    def __str__(self) -> str:
        return f"{counted(self.frame['system'].nunique(), 'unit')}, {counted(len(self.frame), 'reading')}"

    def __repr__(self) -> str:
        return f"<WearReadings: {self}>"
