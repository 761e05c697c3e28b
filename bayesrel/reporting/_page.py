"""What a command has to say, apart from how it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrel.data._history import History

if TYPE_CHECKING:
    from bayesrel.models._model import RepairModel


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


def model_facts(model: "RepairModel") -> dict[str, Any]:
    return asdict(model) | {"pm": dict(model.pm)}


def heading(model: "RepairModel", history: History) -> Section:
    return Section(f"Model: {model}", lines=[f"Record: {history}"])
