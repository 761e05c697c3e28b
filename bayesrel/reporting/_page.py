"""What a command has to say, apart from how it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from bayesrel._text import counted, number
from bayesrel.data._history import History, span_of

if TYPE_CHECKING:
    from bayesrel.processes.repair._model import RepairModel


@dataclass(frozen=True)
class Section:
    """A heading over any of: a table, whose index labels its rows; and sentences."""

    title: str
    table: pd.DataFrame | None = None
    lines: Sequence[str] = ()
    command: str | None = None  # to paste, and so never wrapped
    role: Literal["heading", "findings", "detail"] = "detail"  # where a report puts it


@dataclass(frozen=True)
class Page:
    """A result for people, as sections, and for programs, as `facts`."""

    sections: Sequence[Section]
    facts: Mapping[str, Any]
    warnings: Sequence[Warning] = field(default=())
    plots: Sequence[tuple[str, object]] = field(default=())  # for a report: each plot's name, and what it shows


def data_facts(history: History) -> dict[str, Any]:
    return {
        "systems": len(history.systems),
        "failures": history.failures,
        "pm": history.pm_count,
        "exposure": history.exposure,
        "span": span_of(history),
        "time_unit": history.time_unit,
        **history.ledger.to_dict(),
    }


def record_line(history: History) -> str:
    """What was read."""
    first, last = (edge if isinstance(edge, str) else number(edge, 5) for edge in span_of(history))
    ledger = history.ledger
    more = [f"in the {ledger.layout} layout" if ledger.layout in ("spells", "wide") else f"in {ledger.layout}'s layout"]
    more *= ledger.layout not in (None, "standard")
    more += [
        f"{counted(count, 'row')} {fate}"
        for fate, count in (("merged", ledger.merged), ("dropped", ledger.dropped))
        if count
    ]
    return "; ".join([f"Record: {history}", f"{'from' if history.calendar else 'ages'} {first} to {last}", *more])


def in_plain_words(findings: Sequence[str]) -> Section:
    return Section("In plain words", lines=findings, role="findings")


def model_facts(model: "RepairModel") -> dict[str, Any]:
    return model.to_dict()


def heading(model: "RepairModel", history: History) -> Section:
    return Section(f"Model: {model}", lines=[record_line(history)], role="heading")
