from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Experts, Output, Structure, Table
from bayesrel.cli._run import refuse_foreign_page, running


def form(
    *,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="The page to write. By default, form.html.")] = None,
    about: Annotated[str, Option(metavar="NOUN", help="The equipment, as in: a new pump.")] = "machine",
    time_unit: Annotated[str | None, Option(metavar="UNIT", help="The unit to ask in. By default, months.")] = None,
    model: options.Model = None,
    questions: Annotated[
        Path | None, Option(metavar="FILE", help="Also ask these scoring questions, without their truths.")
    ] = None,
    second_round: Annotated[
        list[Path] | None, Option(metavar="PANEL", help="Show these earlier answers, unnamed: files, or a folder.")
    ] = None,
    quantity: Annotated[
        list[str] | None, Option(metavar="NAME", help="Ask about these alone, such as b10 or reliability[12].")
    ] = None,
    horizon: Annotated[
        float | None, Option(metavar="T", help="Read back the failures over this time. By default, five years.")
    ] = None,
    baseline: options.Baseline = None,
    pm: options.Pm = None,
    json: options.Json = False,
) -> None:
    """Write one page to send to each expert. It works offline, and saves a CSV file to send back."""
    path = out or Path("form.html")
    with running(json, out=path, inputs=[None, model, questions, second_round], out_suffix=".html") as show:
        from bayesrel._text import counted
        from bayesrel.cli import _inputs
        from bayesrel.reporting._page import Page, Section
        from bayesrel.reporting.form._form import form_for, write_form

        if out is None:
            refuse_foreign_page(path, "--out")
        spec = _inputs.description(model, Structure(baseline=baseline, pm=pm))
        made = form_for(spec, about, time_unit, horizon, quantity or (), questions, second_round or None)
        write_form(path, made)
        asked = {item.get("quantity") or item["question"]: item["text"] for item in made.questions}
        scoring = "; bayesrel experts score FOLDER --truths FILE" * (questions is not None)
        steps = [
            "Send it to each expert, and put the files that come back in one folder.",
            f"Then: bayesrel experts show FOLDER{scoring}; bayesrel fit RECORD --experts FOLDER",
        ]
        title = f"Wrote {path}, which asks {counted(len(made.questions), 'question')}, in {made.unit}"
        sections = [Section(title, lines=list(asked.values())), Section("Next", lines=steps)]
        show(Page(sections, {"form": str(path), "questions": asked, "time_unit": made.unit}))


def show(
    panel: Annotated[list[Path], Argument(metavar="PANEL...", help="The experts' answers: files, or a folder.")],
    *,
    report: Annotated[
        Path | None, Option("--report", "--out", metavar="FILE.html", help="Also write a page with their laws drawn.")
    ] = None,
    json: options.Json = False,
    pooling: options.Pooling = "latent",
    correlation: options.Correlation = None,
    weights: options.Weights = None,
    time_unit: Annotated[str | None, Option(metavar="UNIT", help="The unit to show lives and rates in.")] = None,
    table: Table,
) -> None:
    """Set the experts' opinions side by side with their pool, and say where they disagree."""
    with running(json, report, inputs=[panel[0], panel, weights]) as shown:
        from bayesrel.assessment._opinions import pool_experts
        from bayesrel.cli import _inputs
        from bayesrel.reporting._expert_pages import pool_page

        given = Experts(panel, weights=weights, experts_sheet=table.sheet)
        read = _inputs.panel_from(given, _inputs.table_options(table), time_unit)
        shown(pool_page(pool_experts(read, pooling=pooling, correlation=correlation)))


def score(
    answers: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="A table of expert, question, q05, q50, q95, truth; several; or a folder."),
    ],
    *,
    truths: Annotated[
        Path | None, Option(metavar="FILE", help="A table of question, truth, if the answers lack them.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write the scores, for fit --weights.")] = None,
    cutoff: Annotated[str, Option(metavar="C|best", help="Give no weight below this calibration.")] = "0",
    overshoot: Annotated[
        float, Option(metavar="SHARE", help="How far a question's range goes beyond its answers, at each end.")
    ] = 0.1,
    output: Output,
    table: Table,
) -> None:
    """Weigh experts by their answers to questions whose truth you know: Cooke's classical model."""
    with running(output.json, output.report, out, [answers[0], answers, truths], ".csv") as shown:
        from contextlib import suppress

        from bayesrel.cli import _inputs
        from bayesrel.priors._scoring import score_experts
        from bayesrel.reporting._expert_pages import scores_page

        least: float | str = cutoff.lower()
        with suppress(ValueError):
            least = float(cutoff)
        how = _inputs.table_options(table)
        scores = score_experts(answers, truths=truths, cutoff=least, overshoot=overshoot, sheet=table.sheet, **how)
        shown(scores_page(scores), table=scores.experts.reset_index())
