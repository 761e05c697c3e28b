"""The page for one fit a class."""

from typing import TYPE_CHECKING

from bayesrel._spelling import option
from bayesrel._text import listing
from bayesrel.assessment._sensitivity import Certainty, certainty
from bayesrel.reporting._page import Page, Section, data_facts, heading, in_plain_words, model_facts

if TYPE_CHECKING:
    from bayesrel.inference.batches._batch import Batch


def batch_page(batch: "Batch") -> Page:
    from bayesrel.inference.batches._batch import medians_of

    table, model, history = batch.table, batch.model, batch.history
    shown = medians_of(batch).drop(columns="alpha", errors="ignore")
    shown = shown.assign(converged=table["converged"].map({True: "", False: "NOT converged"})).round(
        {"probability_of_wear": 2}
    )
    resumed = f" {batch.resumed:,} were done by an earlier run." * bool(batch.resumed)
    line = f"The table holds the intervals too, as {option('json')} shows. Seed {batch.seed}.{resumed}"
    wearing = table.index[table["probability_of_wear"].map(certainty) == Certainty.YES]
    named = f": {listing(wearing)}" if len(wearing) else ""
    findings = [f"Which wear out? The record is clear for {len(wearing):,} of {len(table):,}{named}."]
    findings += [f"Which could not be fitted? {listing(batch.failed)}."] * bool(batch.failed)
    if split := [
        name
        for name, result in batch.results.items()
        if any(len(own.get("hpd_regions", ())) > 1 for own in result["parameters"].values())
    ]:
        findings.append(
            f"Which have separate modes? {listing(split)}. A median may lie between them, so go by the parts of "
            f"hpd_regions, which {option('json')} gives."
        )
    if batch.unfinished:
        findings.append(f"Is the batch complete? No: run it again for {listing(batch.unfinished)}.")
    facts = {
        "data": data_facts(history),
        "model": model_facts(model),
        "classes": {
            name: {"data": data_facts(batch.tasks[name].history), **result} for name, result in batch.results.items()
        },
        "failed": batch.failed,
        "unfinished": list(batch.unfinished),
        "resumed": batch.resumed,
        "diagnostics": {"converged": table["converged"].all()},
        "findings": findings,
        "seed": batch.seed,
    }
    medians = Section(
        "Posterior medians", shown.rename(columns={"probability_of_wear": "P(wear)", "converged": ""}), [line]
    )
    return Page([heading(model, history), medians, in_plain_words(findings)], facts, batch.warnings)
