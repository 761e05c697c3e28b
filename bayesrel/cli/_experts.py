"""The commands for experts."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bayesrel.api import _experts
from bayesrel.cli._job import Job, runs
from bayesrel.cli._outputs import Json, Report
from bayesrel.cli._run import refuse_foreign_page


@runs(_experts.expert_form)
def form(
    job: Job,
    *,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="The page to write. By default, form.html.")] = None,
    json: Json = False,
) -> None:
    """Write one page to send to each expert. It works offline, and saves a CSV file to send back."""
    with job.showing(json, out=(path := out or Path("form.html")), suffix=".html") as shown:
        if out is None:
            refuse_foreign_page(path, "--out")
        shown(job.run(path=path))


@runs(_experts.pool_experts)
def show(job: Job, *, report: Report = None, json: Json = False) -> None:
    """Set the experts' opinions side by side with their pool, and say where they disagree."""
    job.show(json, report)


@runs(_experts.score_experts)
def score(
    job: Job,
    *,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write the scores, for fit --weights.")] = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Weigh experts by their answers to questions whose truth you know: Cooke's classical model."""
    with job.showing(json, report, out, ".csv") as shown:
        shown(scores := job.run(), table=scores.experts.reset_index())


@runs(_experts.elicit)
def elicit(job: Job, *, json: Json = False) -> None:
    """Turn an expert's bounds or quantiles into a distribution."""
    job.show(json)
