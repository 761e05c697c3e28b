"""Pages for fits of wear."""

from dataclasses import replace
from typing import TYPE_CHECKING

from bayesrel._spelling import option
from bayesrel.assessment._p_values import p_values
from bayesrel.reporting._page import Page, Section, first_rows, in_plain_words
from bayesrel.reporting.findings._wear import wear_findings
from bayesrel.reporting.pages._checks import comparison_page
from bayesrel.reporting.pages._fit_data import data_page
from bayesrel.reporting.pages._posterior import leaning_of, posterior_page

if TYPE_CHECKING:
    from bayesrel.assessment._compare import Comparison
    from bayesrel.inference._fit import Fit


def wear_fit_page(fit: "Fit", stress: float | None = None) -> Page:
    checks, leaning, data = p_values(fit), leaning_of(fit), data_page(fit)
    shared, wanted = (
        posterior_page(fit, checks, leaning),
        fit.model.failure_level is not None or stress is not None,
    )
    of_all = fit.remaining_life(stress=stress) if wanted else None
    lives = None if of_all is None else of_all[of_all["in_service"]]
    sentences = wear_findings(fit, lives, checks, leaning)
    facts = {
        **data.facts,
        **shared.facts,
        "remaining_life": {} if of_all is None else of_all.to_dict("index"),
        "findings": sentences,
    }
    sections = [*data.sections, *shared.sections]
    plots: list[tuple[str, object]] = [("wear_paths", fit)]
    if lives is not None:
        shown, cut = first_rows(lives, "median", "shortest")
        carried = ["unread_for"] if fit.readings.unread_for.any() else []
        shown = shown[["time", *carried, "wear", "median", "low", "high"]].assign(
            mean=shown["mean"].where(shown["mean_is_stable"], "unstable")
        )
        if lives["probability_failed"].between(0.005, 0.995).any():
            shown = shown.assign(probability_failed=lives["probability_failed"].round(2))
        names = {"probability_failed": "P(past the level)", "time": "last read", "low": "90% from", "high": "to"}
        title = f"Remaining life, from {fit.readings.as_of or 'the last reading'}"
        if len(lives):
            sections.insert(-1, Section(title, shown.rename(columns=names | {"unread_for": "unread for"}), cut))
        plots += (
            [("remaining_life", lives.assign(unit=fit.sample.likelihood.data.time_unit))]
            if not lives["failed"].all()
            else []
        )
    return Page([*sections, in_plain_words(sentences)], facts, shared.warnings, [*plots, *shared.plots])


def wear_comparison_page(result: "Comparison") -> Page:
    """Make the page that compares models of wear, with the options that fit the best, and its picture."""
    page, best = comparison_page(result), result.fits[result.table.index[0]]
    model = best.model
    chosen = [
        option("process", model.process),
        option("curve", model.curve),
        *([option("noise", True)] if model.noise else []),
    ]
    advice = Section("To fit the best", lines=[f"Give {' '.join(chosen)}."])
    return replace(page, sections=[*page.sections, advice], plots=[*page.plots, ("wear_paths", best)])
