"""Pages for all failure modes: each mode's own page, and the totals."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, cast

import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel._results import page_of
from bayesrel.assessment._dic import Dic, summed
from bayesrel.data.failures._history import History
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import repairs_of
from bayesrel.inference._mle import MaximumLikelihood
from bayesrel.inference._modes import ModeFits, ModeResults
from bayesrel.reporting._page import Finding, Page, Section, data_facts, record_line, record_plots, worst_diagnostics
from bayesrel.reporting.findings._checks import verdict
from bayesrel.reporting.pages._fit import fit_page

_TOTALS = ("log_likelihood", "aic")
_MAIN_PLOTS = ("mean_cumulative", "probability", "counts", "comparison")


def modes_page(
    history: History,
    pages: Mapping[str, Page],
    totals: Mapping[str, Any] | None = None,
    overview: Section | None = None,
    failed: Mapping[str, str] | None = None,
) -> Page:
    """Join the pages of the failure modes. `failed` has the modes for which there is none, with the reason."""
    sections = [Section("Each failure mode", lines=[record_line(history)], role="heading"), *filter(None, [overview])]
    for mode, page in pages.items():
        for section in page.sections:
            lines = [_of_mode(mode, line) for line in section.lines] if section.role == "findings" else section.lines
            role: Any = "detail" if section.role == "heading" else section.role
            sections.append(replace(section, title=f"{mode}: {section.title}", lines=lines, role=role))
    warnings = pooled_warnings({mode: cast(Any, page.warnings) for mode, page in pages.items()})
    warnings += [BayesrelWarning(f"Left out {mode}: {why}", "mode-left-out") for mode, why in (failed or {}).items()]
    facts = {"data": data_facts(history), "modes": {mode: page.facts for mode, page in pages.items()}, **(totals or {})}
    facts |= {"seed": page.facts["seed"]} if "seed" in page.facts else {}
    if all("diagnostics" in page.facts for page in pages.values()):
        facts.setdefault("diagnostics", {"converged": all(p.facts["diagnostics"]["converged"] for p in pages.values())})
    plots = [plot for page in pages.values() for plot in page.plots if plot[0] in _MAIN_PLOTS]
    return Page(sections, facts | {"failed": failed or {}}, warnings, [*record_plots(history), *plots])


def _of_mode(mode: str, line: str) -> str:
    return Finding(f"{mode}: {line.question}", line.answer) if isinstance(line, Finding) else f"{mode}: {line}"


def mode_fits_page(result: ModeFits) -> Page:
    fits = result.fits
    pages = {mode: fit_page(fit, **result.shown) for mode, fit in fits.items()}
    criterion = summed([Dic(**page.facts["dic"]) for page in pages.values()])
    wear = pd.Series({mode: repairs_of(fit).wears(fit.sample.theta).mean() for mode, fit in fits.items()})
    table = pd.DataFrame({"failures": {mode: fit.history.failures for mode, fit in fits.items()}})
    table["P(wears out)"], table["can PM help?"] = wear.round(2), wear.map(verdict)
    table = table.sort_values("failures", ascending=False).rename_axis("mode")
    overview = Section(
        "The modes, the commonest first",
        table,
        [f"DIC over all modes: {criterion.by(criterion.penalty_name)[0]:.1f}, with {criterion.penalty_name}."],
    )
    totals = {"dic": asdict(criterion), "diagnostics": worst_diagnostics([fit.diagnostics for fit in fits.values()])}
    return modes_page(result.history, pages, totals, overview)


def mode_results_page(found: ModeResults) -> Page:
    """Show each mode's result. Maxima of the likelihood also have totals, unless a mode was left out."""
    pages, failed = {mode: page_of(result) for mode, result in found.results.items()}, found.failed
    if not isinstance(next(iter(found.results.values())), MaximumLikelihood):
        return modes_page(found.history, pages, failed=failed)
    totals = {name: math.nan if failed else sum(page.facts[name] for page in pages.values()) for name in _TOTALS}
    line = f"Log-likelihood {totals['log_likelihood']:.4f}, AIC {totals['aic']:.2f}."
    return modes_page(found.history, pages, totals, None if failed else Section("Over all modes", lines=[line]), failed)
