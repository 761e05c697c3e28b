"""Pages as HTML: a self-contained report, the same within the app, and a notebook's cell."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import jinja2
import pandas as pd

from bayesrel import __version__
from bayesrel._errors import DataWarning
from bayesrel._spelling import options_in
from bayesrel._text import printable
from bayesrel._writing import FilePath
from bayesrel.data._ledger import restored_ledger
from bayesrel.reporting._page import Page, Section, question_and_answer
from bayesrel.reporting._sheet import Sheet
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
_DRAWING = threading.Lock()  # Matplotlib's settings and fonts are shared by all threads
_MOST_ROWS = 20_000  # of a table in a page
_SMALL_DOUBTS = ("ties-spread", "failures-merged", "costs-left-out", "failure-at-start")
_OTHER_DOUBTS = ("change-after-bad-spell", "futures-cut-short")
_PLACE = re.compile(r" \(first at [^()]*\)")


def as_html(page: Page) -> str:
    """Render a page for a notebook."""
    return TEMPLATES.get_template("outputs/notebook.html").render(
        sections=map(_section, page.on_screen), warnings=map(str, page.warnings)
    )


def _section(section: Section) -> dict[str, Any]:
    columns = [] if section.table is None else table_columns(section.table)
    return {"title": section.title, "lines": [*section.lines, *filter(None, [section.command])], "columns": columns}


def _whole_table(sheet: Sheet) -> dict[str, Any]:
    """Describe a planner's table: each column's texts, and the rank by which each cell sorts."""
    columns = []
    for column in sheet.columns:
        cells = pd.Series(column.cells[:_MOST_ROWS], dtype=object)
        keys = (
            cells.fillna("").astype(str).str.casefold().replace("", None)
            if column.kind in ("text", "date")
            else pd.to_numeric(cells, errors="coerce")
        )
        ranks = keys.rank(method="dense").fillna(0).astype(int).tolist()
        texts = [*map(printable, column._replace(cells=cells.tolist()).texts())]
        columns.append({"header": column.header, "is_text": column.kind == "text", "texts": texts, "ranks": ranks})
    return {"title": sheet.title, "columns": columns, "rows": len(sheet.columns[0].cells)}


def without_options(line: str) -> str:
    """Drop from a line each clause or sentence that tells which option to give. A manager has no use for those."""
    kept = []
    for sentence in re.split(r"(?<=[.?])\s+(?=[A-Z])", line):
        if named := options_in(sentence):
            clause = re.match(r"(.*)(?::|;|, so) ", sentence[: sentence.index(next(iter(named)))])
            sentence = f"{clause[1]}." if clause else ""
        kept.append(sentence)
    return " ".join(filter(None, kept))


def report_parts(first: Page, messages: Sequence[str], drawn: dict[Any, Any] | None = None) -> dict[str, Any]:
    """Return what the templates show of a page and of those that follow it. `drawn` keeps figures for another time."""
    pages, drawn = [first, *first.more], {} if drawn is None else drawn
    sections = {(section.title, *section.lines): section for page in pages for section in page.sections}
    ledgers = (restored_ledger(page.facts.get("data") or {}) for page in pages)
    sections |= {(section.title, *section.lines): section for ledger in ledgers for section in ledger_sections(ledger)}
    # Later pages hold the decisions, which a reader wants first.
    findings = [line for page in reversed(pages) for s in page.sections if s.role == "findings" for line in s.lines]
    headings = [section for section in sections.values() if section.role == "heading"]
    answers = [section for section in sections.values() if section.role == "answer"]
    details = [section for section in sections.values() if section.role == "detail"]
    if told := [line for section in answers for line in section.lines if without_options(line) != line]:
        details.insert(0, Section("The options behind some of the answers", lines=told))
    doubts = [
        without_options(_PLACE.sub("", str(warning)))
        for warning in first.warnings
        if (code := getattr(warning, "code", "")) in _OTHER_DOUBTS
        or (isinstance(warning, DataWarning) and code not in _SMALL_DOUBTS)
    ]
    figures = []
    for place, (name, shown) in enumerate(plot for page in pages for plot in page.plots):
        # A forecast that was only priced again has the same curve, and so the same picture.
        source = shown.curve if name == "forecast" else shown  # type: ignore[attr-defined]
        if drawn.get((place, name), [None])[0] is not source:
            drawn[place, name] = source, figure_of(name, shown, place < first.leading_plots)
        figures.append(drawn[place, name][1])
    return {
        "basis": [headings[0].title, *headings[0].lines[:1]] if headings else [],
        "decision": [*map(question_and_answer, first.decision)],
        "doubts": [*filter(None, doubts)],
        "answers": [(s.title, [*filter(None, map(without_options, s.lines))]) for s in answers],
        "findings": [*map(question_and_answer, findings)],
        "handover": [_whole_table(section.sheet) for section in sections.values() if section.sheet],
        "leading": first.leading_plots,
        "figures": figures,
        "sections": [*map(_section, details)],
        "warnings": messages,
        "version": __version__,
    }


def write_report(path: FilePath, title: str, first: Page, messages: Sequence[str], command: str) -> None:
    """Write a page, and those that follow it, as one file. `command` is the one that asked for it."""
    write_parts(path, title, report_parts(first, messages), [*first.commands, command])


def write_parts(path: FilePath, title: str, parts: dict[str, Any], commands: Sequence[str]) -> None:
    write_page(
        path, TEMPLATES.get_template("outputs/report.html").render(parts, title=title, commands=commands, live=False)
    )


def figure_of(name: str, shown: object, is_narrow: bool) -> dict[str, str]:
    """Draw a figure as SVG inside an image, where nothing can run, and users' words are set in the reader's fonts."""
    from matplotlib import rc_context

    from bayesrel.reporting import plots
    from bayesrel.reporting.plots._canvas import narrow
    from bayesrel.reporting.plots._story import story

    plot: Any = story if name == "story" else getattr(plots, name)
    content = io.BytesIO()
    with (
        _DRAWING,
        warnings.catch_warnings(),
        rc_context({"svg.fonttype": "none", "svg.hashsalt": name}),
        narrow() if is_narrow else nullcontext(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plot(shown).savefig(content, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    caption = " ".join((plot.__doc__ or "").split("\n\n")[0].split())
    return {"caption": caption, "svg": base64.b64encode(content.getvalue()).decode()}
