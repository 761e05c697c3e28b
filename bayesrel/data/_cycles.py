"""Cycles of working and repair, period by period."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning
from bayesrel._text import counted, listing
from bayesrel.data._ledger import Ledger
from bayesrel.data._record import Record

DURATIONS = ("uptime", "repair_time")


@dataclass(frozen=True, eq=False)
class Cycles(Record):
    """A row a cycle: its `period`, and either `uptime` and `repair_time`, or only its `availability`.

    Rows that come from work orders also have their `system`, and may lack one of the two durations. There, `censored`
    marks an uptime that no failure ended.
    """

    kind: ClassVar[str] = "cycles"
    frame: pd.DataFrame
    periods: tuple[str, ...]
    time_unit: str | None
    warnings: tuple[DataWarning, ...] = ()
    ledger: Ledger = field(default_factory=Ledger)

    def __str__(self) -> str:
        return f"{counted(int((~are_censored(self.frame)).sum()), 'cycle')} in period {listing(self.periods)}"


class Total(NamedTuple):
    """For uptimes or for repair times: how many are known to their end, and the sum of all, censored ones too."""

    ended: int
    time: float


def are_timed(cycles: pd.DataFrame) -> np.ndarray:
    """Return which rows count by their durations, and not by their availability."""
    return np.asarray(cycles[list(DURATIONS)].notna().all(axis="columns") | cycles["availability"].isna())


def are_censored(cycles: pd.DataFrame) -> np.ndarray:
    return cycles["censored"].to_numpy(bool) if "censored" in cycles else np.zeros(len(cycles), dtype=bool)


def total_of(cycles: pd.DataFrame, duration: str) -> Total:
    known = are_timed(cycles) & cycles[duration].notna().to_numpy()
    return Total(int((known & ~are_censored(cycles)).sum()), float(cycles[duration][known].sum()))
