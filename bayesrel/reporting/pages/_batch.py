"""The page for a fit or an analysis of each class."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import listing, number
from bayesrel.assessment._sensitivity import Certainty, certainty
from bayesrel.data._wear import WearReadings
from bayesrel.data.failures._history import History
from bayesrel.inference.batches._batch import Batch, medians_of
from bayesrel.inference.batches._tasks import RepairTask, Task
from bayesrel.processes.repair.model._model import RepairModel
from bayesrel.processes.wear._model import WearModel
from bayesrel.reporting._page import (
    Finding,
    Page,
    Section,
    data_facts,
    heading,
    in_plain_words,
    record_line,
)
from bayesrel.reporting.findings._advice import duration, roughly
from bayesrel.reporting.pages._fit_data import readings_facts

_MOST_NAMED = 3
_HEADINGS = {
    "in_service": "in service",
    "failures": "failures so far",
    "probability_worsening": "P(worsening)",
    "expected_failures": "failures ahead",
    "failures_low": "5%",
    "failures_high": "95%",
    "expected_cost": "their cost",
    "policy": "PM",
    "setting": "every",
    "saving": "share saved",
}


def batch_page(batch: Batch) -> Page:
    if "findings" in next(iter(batch.results.values())):
        return _page_of_analyses(batch)
    table, (opening, facts, findings) = (
        batch.table,
        _of_wear(batch) if isinstance(batch.model, WearModel) else _of_repairs(batch),
    )
    shown = medians_of(batch).drop(columns="alpha", errors="ignore")
    shown = shown.assign(converged=table["converged"].map({True: "", False: "NOT converged"})).round(
        {"probability_of_wear": 2}
    )
    resumed = f" {batch.resumed:,} were done by an earlier run." if batch.resumed else ""
    line = f"The table holds the intervals too, as {option('json')} shows. Seed {batch.seed}.{resumed}"
    if split := [
        name
        for name, result in batch.results.items()
        if any(len(figures.get("hpd_regions", ())) > 1 for figures in result["parameters"].values())
    ]:
        findings.append(
            Finding(
                "Which have separate modes?",
                f"{listing(split)}. A median may lie between them, so go by the parts of "
                f"hpd_regions, which {option('json')} gives.",
            )
        )
    findings += _left_undone(batch)
    facts |= _batch_facts(batch, findings)
    medians = Section(
        "Posterior medians", shown.rename(columns={"probability_of_wear": "P(wear)", "converged": ""}), [line]
    )
    return Page([opening, medians, in_plain_words(findings)], facts, batch.warnings)


def _page_of_analyses(batch: Batch) -> Page:
    history, horizon = batch.history, next(iter(batch.results.values()))["horizon"]
    assert isinstance(history, History)
    table = batch.table.reindex(columns=_HEADINGS).dropna(axis="columns", how="all")
    worst = (
        "expected_cost" if "expected_cost" in table and table["expected_cost"].notna().all() else "expected_failures"
    )
    table = table.sort_values(worst, ascending=False) if worst in table else table
    title, findings = f"Over the next {duration(horizon, history.time_unit, 6)}, the worst first", list[str]()
    if worst in table:
        total, first = table["expected_failures"].sum(), listing(table.index[:_MOST_NAMED])
        findings.append(Finding("What lies ahead?", f"About {roughly(total)} failures in all. The worst: {first}."))
    if "policy" in table:
        paying = table.index[table["policy"].isin(["periodic", "interval"])]
        findings.append(Finding("Where does a new PM plan pay?", f"{listing(paying)}." if len(paying) else "Nowhere."))
    findings += _left_undone(batch)
    unit = {"setting": f"every ({history.time_unit})"} if history.time_unit else {}
    shown = table.round({"probability_worsening": 2, "saving": 2}).rename(columns=_HEADINGS | unit)
    brief = [Section(record_line(history), role="heading"), Section(title, shown), in_plain_words(findings)]
    said = {name: batch.results[name]["findings"] for name in table.index}
    each = [Section(str(name), lines=[line for lines in its.values() for line in lines]) for name, its in said.items()]
    rows = [(name, question, line) for name, its in said.items() for question, lines in its.items() for line in lines]
    answers = pd.DataFrame(rows, columns=[table.index.name, "question", "answer"]).set_index(table.index.name)
    facts = {"data": data_facts(history), "horizon": horizon, **_batch_facts(batch, findings)}
    return Page([*brief, *each], facts, batch.warnings, tables={"Classes": shown, "Answers": answers}, brief=brief)


def _left_undone(batch: Batch) -> list[str]:
    found: list[str] = [Finding("Which could not be fitted?", f"{listing(batch.failed)}.")] if batch.failed else []
    if batch.unfinished:
        found.append(Finding("Is the batch complete?", f"No: run it again for {listing(batch.unfinished)}."))
    return found


def _batch_facts(batch: Batch, findings: list[str]) -> dict[str, Any]:
    return {
        "classes": {name: {"data": _data_of(batch.tasks[name]), **result} for name, result in batch.results.items()},
        "failed": batch.failed,
        "unfinished": list(batch.unfinished),
        "resumed": batch.resumed,
        "diagnostics": {"converged": batch.table["converged"].all()},
        "findings": findings,
        "seed": batch.seed,
    }


def _data_of(task: Task) -> dict[str, Any]:
    return data_facts(task.history) if isinstance(task, RepairTask) else task.size


def _of_repairs(batch: Batch) -> tuple[Section, dict[str, Any], list[str]]:
    """Return the heading, the facts of the data and the model, and the first findings."""
    table, model, history = batch.table, batch.model, batch.history
    assert isinstance(model, RepairModel)
    assert isinstance(history, History)
    wearing = table.index[table["probability_of_wear"].map(certainty) == Certainty.YES]
    named = f": {listing(wearing)}" if len(wearing) else ""
    findings: list[str] = [
        Finding("Which wear out?", f"The record is clear for {len(wearing):,} of {len(table):,}{named}.")
    ]
    return heading(model, history), {"data": data_facts(history), "model": model.to_dict()}, findings


def _of_wear(batch: Batch) -> tuple[Section, dict[str, Any], list[str]]:
    readings, finding = batch.history, f"That needs the wear at which a unit fails: give {option('failure_level')}."
    assert isinstance(readings, WearReadings)
    if (lives := batch.table.get("shortest_life")) is not None:
        finding = "No unit is in service."
        if lives.notna().any():
            finding = f"Class {lives.idxmin()}, where one has a median of {number(lives.min())} left."
    opening = Section(f"Model: {batch.model}", lines=[f"Readings: {readings}"], role="heading")
    facts = {"data": readings_facts(readings), "model": asdict(batch.model)}
    return opening, facts, [Finding("Where will a unit fail first?", finding)]
