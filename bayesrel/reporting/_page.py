"""What a command has to say, apart from how it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from bayesrel._text import counted, listing, number
from bayesrel.data._events import REPLACED
from bayesrel.data._history import History, planned_kinds, span_of
from bayesrel.data._ledger import mode_lines
from bayesrel.data._mode_names import MOST_MODES

if TYPE_CHECKING:
    from bayesrel.processes.repair._model import RepairModel


@dataclass(frozen=True)
class Section:
    """A heading over any of: a table, whose index labels its rows; and sentences."""

    title: str
    table: pd.DataFrame | None = None
    lines: Sequence[str] = ()
    command: str | None = None  # to paste, and so never wrapped
    role: Literal["heading", "answer", "findings", "detail", "sketch"] = (
        "detail"  # a report has a plot in a sketch's place
    )


@dataclass(frozen=True)
class Page:
    """A result for people, as sections, and for programs, as `facts`."""

    sections: Sequence[Section]
    facts: Mapping[str, Any]
    warnings: Sequence[Warning] = field(default=())
    plots: Sequence[tuple[str, object]] = field(default=())  # for a report: each plot's name, and what it shows
    leading_plots: int = 0  # how many of them go with any answers


def data_facts(history: History) -> dict[str, Any]:
    return {
        "systems": history.units,
        "in_service": history.units_in_service,
        "as_of": history.as_of,
        "failures": history.failures,
        "pm": history.pm_count,
        "exposure": history.exposure,
        "mode": history.mode,
        "modes": history.modes[:MOST_MODES],
        "span": span_of(history),
        "time_unit": history.time_unit,
        **history.ledger.to_dict(),
    }


def record_line(history: History) -> str:
    """What was read."""
    first, last = (edge if isinstance(edge, str) else number(edge, 5) for edge in span_of(history))
    ledger = history.ledger
    more = [f"in the {ledger.layout} layout" if str(ledger.layout).islower() else f"in {ledger.layout}'s layout"]
    more *= ledger.layout not in (None, "standard")
    if history.retired:
        more.append(f"{history.units_in_service:,} in service")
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
    pooled = mode_lines(history.ledger) if history.mode is None and len(history.modes) > 1 else []
    return Section(f"Model: {model_line(model, history)}", lines=[record_line(history), *pooled], role="heading")


def model_line(model: "RepairModel", history: History | None) -> str:
    """Describe the model, with the effect that any PM on record has by default. A life has no repair."""
    if history and history.layout == "lives":
        return str(model).partition(", ")[2]
    if history and set(planned_kinds(history)) - {REPLACED} and not model.pm:
        from bayesrel.processes.repair._parameters import usual_pm_effect  # a page of a record alone needs no kernels

        return f"{model}, {usual_pm_effect(model)} PM"
    return str(model)


def record_plots(history: History) -> list[tuple[str, object]]:
    """The picture of a record alone."""
    names = {"events": ["timeline"], "lives": ["probability"] * bool(history.failures), "counts": ["counts"]}
    return [(name, history) for name in names[history.layout]]


def models_line(models: Mapping[str, "RepairModel"], history: History | None) -> str:
    """By failure mode, or under no name."""
    lines = {mode: model_line(model, history) for mode, model in models.items()}
    if len(set(lines.values())) > 1:
        return "; ".join(f"{mode}: {line}" for mode, line in lines.items())
    return next(iter(lines.values())) + f", for each of {listing(lines)}" * ("" not in lines)


def worst_diagnostics(each: Sequence[Any]) -> dict[str, Any]:
    """Those of the fit with the fewest effective draws, unless another has not converged."""
    return asdict(min(each, key=lambda diagnostics: (diagnostics.converged, diagnostics.min_ess)))
