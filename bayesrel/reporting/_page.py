"""What a command has to say, apart from how it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayesrel.data._history import History


@dataclass(frozen=True)
class Section:
    """A heading over any of: a table, whose index labels its rows; and sentences."""

    title: str
    table: pd.DataFrame | None = None
    lines: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """A result for people, as sections, and for programs, as `facts`."""

    sections: Sequence[Section]
    facts: Mapping[str, Any]
    warnings: Sequence[Warning] = field(default=())


def data_facts(history: History) -> dict[str, float]:
    return {
        "systems": len(history.systems),
        "failures": history.failures,
        "pm": history.pm_count,
        "exposure": history.exposure,
    }
