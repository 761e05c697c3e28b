"""Cycles of working and repair, period by period."""

from dataclasses import dataclass, field

import pandas as pd

from bayesrel._errors import DataWarning
from bayesrel._text import counted, listing
from bayesrel.data._ledger import Ledger


@dataclass(frozen=True, eq=False)
class Cycles:
    """A row a cycle: its `period`, and either `uptime` and `repair_time`, or only its `availability`."""

    frame: pd.DataFrame
    periods: tuple[str, ...]
    time_unit: str | None
    warnings: tuple[DataWarning, ...] = ()
    ledger: Ledger = field(default_factory=Ledger)

    def __str__(self) -> str:
        return f"{counted(len(self.frame), 'cycle')} in period {listing(self.periods)}"
