"""Pages as one self-contained HTML report."""

import base64
import io
import warnings
from collections.abc import Sequence
from typing import Any

import jinja2

from bayesrel import __version__
from bayesrel._text import printable
from bayesrel._writing import FilePath
from bayesrel.data._ledger import restored_ledger
from bayesrel.reporting._page import Page, Section, question_and_answer
from bayesrel.reporting.outputs._render import table_columns
from bayesrel.reporting.outputs._sealed import write_page
from bayesrel.reporting.pages._ledger import ledger_sections

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("bayesrel.reporting", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: printable(value) if type(value) is str else value,
    trim_blocks=True,
    lstrip_blocks=True,
)


def as_html(page: Page) -> str:
    """Render a page for a notebook."""
    return TEMPLATES.get_template("outputs/notebook.html").render(
        sections=map(_section, page.on_screen), warnings=map(str, page.warnings)
    )


def _section(section: Section) -> dict[str, Any]:
    columns = [] if section.table is None else table_columns(section.table)
    return {"title": section.title, "lines": [*section.lines, *filter(None, [section.command])], "columns": columns}


def write_report(path: FilePath, title: str, first: Page, messages: Sequence[str], command: str) -> None:
    """Write a page, and those that follow it, as one file. `command` is the one that asked for it."""
    pages = [first, *first.more]
    sections = {(section.title, *section.lines): section for page in pages for section in page.sections}
    ledgers = (restored_ledger(page.facts.get("data") or {}) for page in pages)
    sections |= {(section.title, *section.lines): section for ledger in ledgers for section in ledger_sections(ledger)}
    # Later pages hold the decisions, which a reader wants first.
    findings = [line for page in reversed(pages) for s in page.sections if s.role == "findings" for line in s.lines]
    headings = [section for section in sections.values() if section.role == "heading"]
    html = TEMPLATES.get_template("outputs/report.html").render(
        title=title,
        basis=[headings[0].title, *headings[0].lines[:1]] if headings else [],
        answers=[(s.title, s.lines) for s in sections.values() if s.role == "answer"],
        leading=pages[0].leading_plots,
        findings=list(map(question_and_answer, findings)),
        figures=[_figure(name, shown) for page in pages for name, shown in page.plots],
        sections=[_section(section) for section in sections.values() if section.role == "detail"],
        warnings=messages,
        commands=[*first.commands, command],
        version=__version__,
    )
    write_page(path, html)


def _figure(name: str, shown: object) -> dict[str, str]:
    """Draw a figure as SVG inside an image, where nothing can run, and users' words are set in the reader's fonts."""
    from matplotlib import rc_context

    from bayesrel.reporting import plots

    plot = getattr(plots, name)
    content = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot(shown).savefig(content, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    caption = " ".join((plot.__doc__ or "").split("\n\n")[0].split())
    return {"caption": caption, "svg": base64.b64encode(content.getvalue()).decode()}
