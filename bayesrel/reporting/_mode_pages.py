"""Pages for all failure modes: each mode's own page, and the totals."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, cast

import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel.assessment._dic import Dic, summed
from bayesrel.data._history import History
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import repairs_of
from bayesrel.inference._mle import MaximumLikelihood
from bayesrel.inference._modes import ModeFits
from bayesrel.processes.repair._first_life import Amounts
from bayesrel.reporting._check_pages import mle_page
from bayesrel.reporting._fit_page import fit_page
from bayesrel.reporting._page import Page, Section, data_facts, record_line, record_plots, worst_diagnostics
from bayesrel.reporting.findings._checks import verdict

_TOTALS = ("log_likelihood", "aic")
_MAIN_PLOTS = ("mean_cumulative", "probability", "counts", "comparison")


def modes_page(
    history: History,
    pages: Mapping[str, Page],
    totals: Mapping[str, Any] | None = None,
    overview: Section | None = None,
    failed: Mapping[str, str] | None = None,
) -> Page:
    """`failed` has the modes for which there is no page, with the reason."""
    sections = [Section("Each failure mode", lines=[record_line(history)], role="heading"), *filter(None, [overview])]
    for mode, page in pages.items():
        for section in page.sections:
            lines = [f"{mode}: {line}" for line in section.lines] if section.role == "findings" else section.lines
            role: Any = "detail" if section.role == "heading" else section.role
            sections.append(replace(section, title=f"{mode}: {section.title}", lines=lines, role=role))
    warnings = pooled_warnings({mode: cast(Any, page.warnings) for mode, page in pages.items()})
    warnings += [BayesrelWarning(f"Left out {mode}: {why}", "mode-left-out") for mode, why in (failed or {}).items()]
    facts = {"data": data_facts(history), "modes": {mode: page.facts for mode, page in pages.items()}, **(totals or {})}
    facts |= {"seed": page.facts["seed"]} if "seed" in page.facts else {}
    plots = [plot for page in pages.values() for plot in page.plots if plot[0] in _MAIN_PLOTS]
    return Page(sections, facts | {"failed": failed or {}}, warnings, [*record_plots(history), *plots])


def mode_fits_page(result: ModeFits, b_life: Amounts = (), at: Amounts = ()) -> Page:
    fits = result.fits
    pages = {mode: fit_page(fit, b_life, at) for mode, fit in fits.items()}
    criterion = summed([Dic(**page.facts["dic"]) for page in pages.values()])
    wear = pd.Series({mode: repairs_of(fit).wears(fit.sample.theta).mean() for mode, fit in fits.items()})
    table = pd.DataFrame({"failures": {mode: fit.history.failures for mode, fit in fits.items()}})
    table["P(wears out)"], table["can PM help?"] = wear.round(2), wear.map(verdict)
    table = table.sort_values("failures", ascending=False).rename_axis("mode")
    overview = Section("The modes, the commonest first", table, [f"DIC over all modes: {criterion.dic:.1f}."])
    totals = {"dic": asdict(criterion), "diagnostics": worst_diagnostics([fit.diagnostics for fit in fits.values()])}
    return modes_page(result.history, pages, totals, overview)


def mode_maxima_page(history: History, maxima: Mapping[str, MaximumLikelihood], failed: Mapping[str, str]) -> Page:
    """With a mode left out there are no totals."""
    totals = {name: math.nan if failed else sum(getattr(own, name) for own in maxima.values()) for name in _TOTALS}
    line = f"Log-likelihood {totals['log_likelihood']:.4f}, AIC {totals['aic']:.2f}."
    overview = None if failed else Section("Over all modes", lines=[line])
    return modes_page(history, {mode: mle_page(own) for mode, own in maxima.items()}, totals, overview, failed)
