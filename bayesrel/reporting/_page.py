"""What a result has to say, apart from how it is shown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Self

import pandas as pd

from bayesrel._results import Result
from bayesrel._spelling import option
from bayesrel._text import counted, listing, number
from bayesrel.data._ledger import mode_lines
from bayesrel.data.failures._events import REPLACED
from bayesrel.data.failures._history import History, planned_kinds, span_of
from bayesrel.data.failures._mode_names import MOST_MODES
from bayesrel.reporting._sheet import Sheet

if TYPE_CHECKING:
    from bayesrel.processes.repair.model._model import RepairModel


class Finding(str):
    """A question with its answer. As text it is the two together."""

    question: str
    answer: str

    def __new__(cls, question: str, answer: str) -> Self:
        finding = super().__new__(cls, f"{question} {answer}")
        finding.question, finding.answer = question, answer
        return finding

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.question, self.answer

    def __add__(self, more: str) -> "Finding":
        return Finding(self.question, self.answer + more)


def question_and_answer(line: str) -> tuple[str, str]:
    """Return the parts of a finding. A plain sentence answers no question."""
    return (line.question, line.answer) if isinstance(line, Finding) else ("", line)


@dataclass(frozen=True)
class Section:
    """A heading over any of: a table, whose index labels its rows; and sentences."""

    title: str
    table: pd.DataFrame | None = None
    lines: Sequence[str] = ()
    command: str | None = None  # to paste, and so never wrapped
    # A report has a plot in a sketch's place, and shows a handover above its workings.
    role: Literal["heading", "answer", "findings", "handover", "detail", "sketch"] = "detail"
    sheet: Sheet | None = None  # the whole of a table that is cut short


@dataclass(frozen=True)
class Page:
    """All that is said of a result. The terminal, the notebook, the report, JSON and the workbook each render it.

    Attributes
    ----------
    sections, facts
        For people, and for programs. A fact that takes work, and that people are not shown, may be a function.
    plots, leading_plots
        Each plot's name with what it shows; and how many of them go with any answers.
    tables
        Whole tables by title, for a workbook. One that takes work may be a function.
    brief
        The sections for a screen, where all would be too many.
    more
        The pages of further results in one report.
    commands
        The earlier commands whose results it rests on.
    decision
        The few lines with which a report leads.
    """

    sections: Sequence[Section]
    facts: Mapping[str, Any]
    warnings: Sequence[Warning] = ()
    plots: Sequence[tuple[str, object]] = ()
    leading_plots: int = 0
    tables: Mapping[str, pd.DataFrame | Sheet | Callable[[], Sheet | None] | None] = field(default_factory=dict)
    brief: Sequence[Section] = ()
    more: Sequence["Page"] = ()
    commands: Sequence[str] = ()
    decision: Sequence[Finding] = ()

    @property
    def findings(self) -> list[str]:
        return [line for section in self.sections if section.role == "findings" for line in section.lines]

    @property
    def on_screen(self) -> list[Section]:
        """The sections for a terminal or a notebook. Where there are answers, the workings are left to the report."""
        sections = [part for page in (self, *self.more) for part in page.brief or page.sections if not part.command]
        answers = [section for section in sections if section.role == "answer"]
        return [sections[0], *answers] if answers else sections


@dataclass(frozen=True, eq=False, repr=False)
class Presented(Result):
    """A plain value, such as a table or a record, with the page on which the command line shows it."""

    page: Page
    value: Any = None

    @property
    def warnings(self) -> Sequence[Warning]:
        return self.page.warnings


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
    """Say in one line what was read."""
    first, last = (edge if isinstance(edge, str) else number(edge, 5) for edge in span_of(history))
    ledger = history.ledger
    more = []
    if ledger.layout not in (None, "standard"):
        more.append(
            f"in the {ledger.layout} layout" if str(ledger.layout).islower() else f"in {ledger.layout}'s layout"
        )
    if history.retired:
        more.append(f"{history.units_in_service:,} in service")
    more += [
        f"{counted(count, 'row')} {fate}"
        for fate, count in (("merged", ledger.merged), ("dropped", ledger.dropped))
        if count
    ]
    return "; ".join([f"Record: {history}", f"{'from' if history.calendar else 'ages'} {first} to {last}", *more])


def cut_note(shown: str, total: int) -> str:
    """Say which of a long table's rows are shown."""
    return f"These are {shown} of {total:,}; {option('json')} gives them all."


def first_rows(table: pd.DataFrame, by: str, which: str, most: int = 20) -> tuple[pd.DataFrame, list[str]]:
    """Cut a long table to the rows that are least in one column. Also return a note of that, if it was cut."""
    if len(table) <= most:
        return table, []
    return table.nsmallest(most, by), [cut_note(f"the {most} {which}", len(table))]


def in_plain_words(findings: Sequence[str]) -> Section:
    return Section("In plain words", lines=findings, role="findings")


def heading(model: "RepairModel", history: History) -> Section:
    pooled = mode_lines(history.ledger) if history.mode is None and len(history.modes) > 1 else []
    return Section(f"Model: {model_line(model, history)}", lines=[record_line(history), *pooled], role="heading")


def model_line(model: "RepairModel", history: History | None) -> str:
    """Describe the model, with the effect that any PM on record has by default. A life has no repair."""
    if history and history.fails_once:
        return str(model).partition(", ")[2]
    if history and set(planned_kinds(history)) - {REPLACED} and not model.pm:
        from bayesrel.processes.repair.model._parameters import (
            usual_pm_effect,  # a page of a record alone needs no kernels
        )

        return f"{model}, {usual_pm_effect(model)} PM"
    return str(model)


def record_plots(history: History) -> list[tuple[str, object]]:
    """Return the picture of a record alone."""
    return [] if history.fails_once and not history.failures else [(history.plot_name, history)]


def models_line(models: Mapping[str, "RepairModel"], history: History | None) -> str:
    """Word the models, which are given by failure mode or under no name."""
    lines = {mode: model_line(model, history) for mode, model in models.items()}
    if len(set(lines.values())) > 1:
        return "; ".join(f"{mode}: {line}" for mode, line in lines.items())
    return next(iter(lines.values())) + (f", for each of {listing(lines)}" if "" not in lines else "")


def worst_diagnostics(each: Sequence[Any]) -> dict[str, Any]:
    """Return the diagnostics of the fit with the fewest effective draws, unless another has not converged."""
    return asdict(min(each, key=lambda diagnostics: (diagnostics.converged, diagnostics.min_ess)))
