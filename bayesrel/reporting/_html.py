"""Pages as one self-contained HTML report."""

import base64
import io
import warnings
from collections.abc import Sequence
from typing import Any

import jinja2

from bayesrel import __version__
from bayesrel._text import printable
from bayesrel._writing import FilePath, require_writable
from bayesrel.data._ledger import restored_ledger
from bayesrel.reporting import (
    _decision_plots,
    _expert_plots,
    _fit_plots,
    _inspection_plots,
    _record_plots,
    _span_plots,
    _wear_plots,
)
from bayesrel.reporting._ledger_page import ledger_sections
from bayesrel.reporting._page import Page
from bayesrel.reporting._render import table_columns
from bayesrel.reporting._sealed import write_page

_PLOTTERS = (_record_plots, _span_plots, _fit_plots, _expert_plots, _decision_plots, _wear_plots, _inspection_plots)
TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("bayesrel.reporting", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: printable(value) if type(value) is str else value,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_report(
    path: FilePath, title: str, pages: Sequence[Page], messages: Sequence[str], commands: Sequence[str]
) -> None:
    sections = {(section.title, *section.lines): section for page in pages for section in page.sections}
    ledgers = (restored_ledger(page.facts.get("data") or {}) for page in pages)
    sections |= {(section.title, *section.lines): section for ledger in ledgers for section in ledger_sections(ledger)}
    # Later pages hold the decisions, which a reader wants first.
    findings = [line for page in reversed(pages) for s in page.sections if s.role == "findings" for line in s.lines]
    headings = [section for section in sections.values() if section.role == "heading"]
    html = TEMPLATES.get_template("report.html").render(
        title=title,
        basis=[headings[0].title, *headings[0].lines[:1]] if headings else [],
        answers=[(s.title, s.lines) for s in sections.values() if s.role == "answer"],
        leading=pages[0].leading_plots,
        findings=[_question(line) for line in findings],
        figures=[_figure(name, shown) for page in pages for name, shown in page.plots],
        sections=[
            {
                "title": s.title,
                "lines": [*s.lines, *filter(None, [s.command])],
                "columns": [] if s.table is None else table_columns(s.table),
            }
            for s in sections.values()
            if s.role == "detail"
        ],
        warnings=messages,
        commands=commands,
        version=__version__,
    )
    write_page(path, html)


def _question(finding: str) -> tuple[str, str]:
    question, mark, answer = finding.partition("? ")
    return (question + "?", answer) if mark and len(question) < 60 else ("", finding)


def _figure(name: str, shown: object) -> dict[str, str]:
    """As SVG inside an image, where nothing can run, and users' words are set in the reader's own fonts."""
    from matplotlib import rc_context

    plot = next(getattr(module, name) for module in _PLOTTERS if hasattr(module, name))
    content = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot(shown).savefig(content, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    caption = " ".join((plot.__doc__ or "").split("\n\n")[0].split())
    return {"caption": caption, "svg": base64.b64encode(content.getvalue()).decode()}


def report(results: Any, path: FilePath, *, title: str = "Reliability report") -> None:
    """Write one self-contained HTML page: findings in plain words, then plots, tables, priors and warnings.

    Parameters
    ----------
    results
        What `fit`, `compare`, `forecast`, `optimize` or any other function behind a command returned; or a list.

    Examples
    --------
    >>> import tempfile, bayesrel as br
    >>> ahead = br.forecast(None, "minimal", fixed={"shape": 2, "scale": 50}, horizon=100)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     br.report(ahead, f"{folder}/report.html")
    """
    from bayesrel.reporting._result_pages import page_of

    results = results if isinstance(results, list | tuple) else [results]
    require_writable(path)
    pages = [page_of(result) for result in results or [None]]
    messages = list(dict.fromkeys(str(warning) for page in pages for warning in page.warnings))
    seeds = ", ".join(dict.fromkeys(str(page.facts["seed"]) for page in pages if "seed" in page.facts))
    commands = [command for result in results if (command := getattr(result, "command", None))]
    write_report(path, title, pages, messages, [*commands, f"# From Python{f', with the seed {seeds}' * bool(seeds)}"])
