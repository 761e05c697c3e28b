import shlex
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from bayesrel._jit._ahead import FOR_AN_ANALYSIS, expect
from bayesrel.cli import _options as options
from bayesrel.cli._run import running, tell

_PAGE = Path("bayesrel-demo.html")


def demo(
    seed: options.Seed = 1,
    report: Annotated[Path | None, Option(metavar="FILE.html", help=f"The page to write. By default, {_PAGE}.")] = None,
    json: options.Json = False,
) -> None:
    """Analyse a pump's six failures, with two illustrative experts and costs, and write the page."""
    from bayesrel import datasets

    record, panel = datasets.path("pump"), datasets.path("pump_panel")
    words = [
        "--time-unit",
        "months",
        "--experts",
        str(panel),
        "--horizon",
        "24",
        "--failure-cost",
        "10",
        "--pm-cost",
        "1",
    ]
    tell(f"{datasets.credit('pump')}\n{datasets.credit('pump_panel')}")
    tell(f"$ {shlex.join(['bayesrel', 'analyze', str(record), *words])}\n")
    expect(*FOR_AN_ANALYSIS)
    with running(json, report, inputs=[record, panel], default_report=_PAGE) as show:
        from bayesrel.decisions.analysis._analyze import analyze
        from bayesrel.readers.record._read import read_history
        from bayesrel.reporting._analysis_page import analysis_page

        history = read_history(record, time_unit="months")
        page = analysis_page(analyze(history, experts=panel, horizon=24, failure_cost=10, pm_cost=1, seed=seed))
        show(replace(page, facts={**page.facts["fit"], **page.facts}))
