"""Readings of wear."""

from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from bayesrel._errors import DataWarning
from bayesrel._text import counted
from bayesrel.data._ledger import Ledger
from bayesrel.data._record import Record


@dataclass(frozen=True, eq=False, repr=False)
class WearReadings(Record):
    """A row a reading, in order: `system`, `time`, `value`, and the `stress` since the reading before, or NaN.

    If they were read `by` a column, `class` has each unit's class. If any unit is out of service, `ended_by` has the
    event that ended each unit, or nothing. Dated readings have the date `as_of` which they tell, and `unread_for` is
    then the time from each unit's last reading to that date. The index says where each row came from.
    """

    kind: ClassVar[str] = "wear"
    frame: pd.DataFrame
    time_unit: str | None
    wear_unit: str | None
    warnings: tuple[DataWarning, ...]
    ledger: Ledger = field(default_factory=Ledger)
    as_of: str | None = None

    @property
    def in_service(self) -> pd.Index:
        """The units that the record does not take out of service."""
        return pd.Index(self.frame["system"].unique()).drop(self.endings.index)

    @property
    def has_fleet(self) -> bool:
        """Whether several units have two readings, so that their speeds can be told apart."""
        return bool((self.frame["system"].value_counts() > 1).sum() > 1)

    @property
    def unread_for(self) -> pd.Series:
        """The time from each unit's last reading to the as-of date; zero without dates."""
        times = self.frame.get("unread_for", pd.Series(0.0, self.frame.index))
        return times.groupby(self.frame["system"].to_numpy(), sort=False).last()

    @property
    def long_unread(self) -> pd.Index:
        """The units in service whose last reading is older than half of the usual time between readings."""
        return self.unread_for.index[self.unread_for > self.frame.groupby("system")["time"].diff().median() / 2]

    @property
    def endings(self) -> pd.Series:
        """How each unit that is out of service ended: ``shock``, ``worn``, ``replaced`` or ``retired``."""
        ended_by = self.frame.get("ended_by", pd.Series("", self.frame.index))
        by_unit = ended_by.groupby(self.frame["system"].to_numpy(), sort=False).first()
        return by_unit[by_unit != ""]

    def __str__(self) -> str:
        return f"{counted(self.frame['system'].nunique(), 'unit')}, {counted(len(self.frame), 'reading')}"

    def __repr__(self) -> str:
        return f"<WearReadings: {self}>"
