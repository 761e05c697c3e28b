"""The commands for records of failures."""

import re
import shlex
import shutil
import sys
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bayesrel import reporting
from bayesrel._errors import InputError
from bayesrel._flags import flag_words
from bayesrel._results import page_of
from bayesrel._text import printable
from bayesrel.api import _advice, _analysis, _availability, _checking, _fitting, _reading, _report
from bayesrel.cli._batches import show_batch
from bayesrel.cli._job import Job, runs
from bayesrel.cli._outputs import Json, MainPage, Report, SavedFit
from bayesrel.cli._run import BAD_INPUT, check_outputs, running, tell, typed

_LONGEST_LABEL = 40
_DEMO_PAGE = "bayesrel-demo.html"
Workbook = Annotated[Path | None, Option(metavar="FILE.xlsx", help="Also write the work list and the tables.")]


@runs(_analysis.analyze, _analysis.analyze_by)
def analyze(
    job: Job,
    *,
    report: MainPage = None,
    out: Workbook = None,
    json: Json = False,
) -> None:
    """Say whether it is getting worse, what lies ahead, what to do, and how sure is that. It writes one page."""
    with job.showing(json, report, out, ".xlsx", f"{Path(job.typed['record']).stem}.html") as show:
        if "by" in job.typed:
            show_batch(job, _analysis.analyze_by, show)
        else:
            result = job.run(unwanted="and the other options for many classes go with --by.")
            show(result, write=result.to_excel)


@runs(_reading.inspect)
def inspect(
    job: Job,
    *,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write the clean table.")] = None,
    save_reading: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Keep the options for reading, to give as --reading next time.")
    ] = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Show how a record is read, and which options it needs."""
    with job.showing(json, report, out, ".csv") as show:
        if save_reading and save_reading.suffix.lower() != ".toml":
            raise InputError(f"--save-reading {save_reading} would not be what its name says. Name a .toml file.")
        found, next_command = job.run(), None
        if found.suggested:
            next_command = _again("inspect", found.suggested, ())
        elif found.history:
            next_command = _again("analyze", {}, ("--out", "--save-reading", "--report"))
        page = reporting.inspection_page(found, next_command)
        show(reporting.Presented(page), table=found.to_frame() if out and found.history else None)
        if save_reading and found.history:
            found.save_reading(save_reading)
            tell(f"Saved the options as {save_reading}.")
        if found.history is None and (out or save_reading or not found.unknown_codes):
            tell(f"Error: {found.problem}")
            raise Exit(BAD_INPUT)


def _again(command: str, more: Mapping[str, object], dropped: Collection[str]) -> str:
    """Return the command as it was typed, under another name and with more options. `dropped` take a value each."""
    words, kept = iter(typed.get()[1:]), []
    for word in words:
        if word in dropped:
            next(words, None)
        elif word != "--json" and word.partition("=")[0] not in dropped:
            kept.append(word)
    return shlex.join(["bayesrel", command, *kept, *(word for name in more for word in flag_words(name, more[name]))])


@runs(_fitting.fit, _fitting.fit_by)
def fit(
    job: Job,
    *,
    show_priors: Annotated[bool, Option("--show-priors", help="Show the model and priors, and stop.")] = False,
    out: SavedFit = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Fit a model to a failure record, or to a table of lives or counts."""
    with job.showing(json, report, out, ".csv" if "by" in job.typed else ".nc") as show:
        if show_priors:
            of_fitting = ("sampler", "draws", "seed", "b_life", "at")
            show(job.without(of_fitting).run(_fitting.prior_table, "does not go with --show-priors."))
        elif "by" in job.typed:
            show_batch(job, _fitting.fit_by, show)
        else:
            show(result := job.run(unwanted="and the other options for many classes go with --by."), fit=result)


@runs(_checking.compare)
def compare(job: Job, *, report: Report = None, json: Json = False) -> None:
    """Rank models, starts, priors or experts by evidence, DIC and LOO."""
    job.show(json, report)


@runs(_fitting.mle)
def mle(job: Job, *, json: Json = False) -> None:
    """Find the maximum of the likelihood, with profile intervals.

    Of a prior, only its range counts. With every parameter held, this gives the log-likelihood there.
    """
    job.show(json)


@runs(_checking.trend)
def trend(job: Job, *, report: Report = None, json: Json = False) -> None:
    """Test whether failures are coming faster or slower."""
    job.show(json, report)


@runs(_checking.gof)
def gof(job: Job, *, json: Json = False) -> None:
    """Test a model's fit by its residuals."""
    job.show(json)


@runs(_advice.forecast)
def forecast(job: Job, *, out: Workbook = None, report: Report = None, json: Json = False) -> None:
    """Forecast failures and their cost, for each system and the fleet."""
    _show_with_workbook(job, out, report, json)


def _show_with_workbook(job: Job, out: Path | None, report: Path | None, as_json: bool) -> None:
    with job.showing(as_json, report, out, ".xlsx") as show:
        show(result := job.run(), write=result.to_excel)


@runs(_advice.backtest)
def backtest(job: Job, *, report: Report = None, json: Json = False) -> None:
    """See how forecasts from earlier in your record would have done, beside Crow-AMSAA's."""
    job.show(json, report)


@runs(_advice.optimize)
def optimize(job: Job, *, out: Workbook = None, report: Report = None, json: Json = False) -> None:
    """Find the best preventive-maintenance policy, and when each PM is due."""
    _show_with_workbook(job, out, report, json)


@runs(_advice.replace)
def replace(job: Job, *, out: Workbook = None, report: Report = None, json: Json = False) -> None:
    """Decide whether to keep, overhaul or replace each system."""
    _show_with_workbook(job, out, report, json)


@runs(_availability.availability)
def availability(
    job: Job,
    *,
    out: Annotated[
        Path | None, Option(metavar="FILE.nc", help="Save the fit. With several periods, each as FILE-PERIOD.nc.")
    ] = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Fit failure and repair rates period by period, judge a target, and plan an overhaul."""
    with job.showing(json, report, out) as show:
        result = job.run()
        files, page = _files_of(list(result.periods), out) if out else {}, page_of(result)
        check_outputs([("--report", report), *(("--out", path) for path in files.values())], job.files)
        for name, path in files.items():
            page.facts["periods"][name]["file"] = str(path)
        show(result, fits={path: result.periods[name] for name, path in files.items()})


def _files_of(periods: Sequence[str], out: Path) -> dict[str, Path]:
    """Name a file for each period. Several add their own name to `out`, made safe and distinct on any disk."""
    if len(periods) == 1:
        return {periods[0]: out}
    labels = [re.sub(r"[^\w-]", "_", period)[:_LONGEST_LABEL] for period in periods]
    if len({label.casefold() for label in labels}) < len(labels):
        labels = [f"{place}-{label}" for place, label in enumerate(labels, start=1)]
    files = [out.with_name(f"{out.stem}-{label}{out.suffix}") for label in labels]
    return dict(zip(periods, files, strict=True))


@runs(_report.report)
def report(job: Job, *, report: MainPage = None, json: Json = False) -> None:
    """Write a self-contained HTML report of a fit. With costs or durations, it adds a PM plan.

    Failure modes are ranked by what is to come, by default over a quarter of the oldest system's age.
    """
    with job.showing(json, report, usual=f"{Path(job.typed['results']).stem}.html") as show:
        show(job.run(path=None))


@runs(_checking.simulate, _checking.prior_predictive)
def simulate(
    job: Job,
    *,
    prior_predictive: Annotated[
        bool, Option("--prior-predictive", help="Draw many records, and show what the priors imply.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the record, or the draws, to this CSV file.")
    ] = None,
    json: Json = False,
) -> None:
    """Simulate a record, or show what priors imply.

    Parameters that --fix does not hold are drawn from their priors.
    """
    with job.showing(json, out=out, suffix=".csv") as show:
        if prior_predictive:
            show(implied := job.run(_checking.prior_predictive), table=implied.draws)
            return
        made = job.run(unwanted="goes with --prior-predictive.")
        if out or json:
            show(made, table=made.value.to_frame())
            return
        sys.stdout.write(reporting.as_csv(made.value.to_frame()))
        for line in [*made.page.sections[0].lines, *(f"Warning: {message}" for message in show.messages)]:
            tell(line)


def demo(
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same result.")] = 1,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help=f"The page to write. By default, {_DEMO_PAGE}.")
    ] = None,
    copy_to: Annotated[
        Path | None, Option(metavar="FOLDER", help="Only copy the files of the manual's examples into this new folder.")
    ] = None,
    json: Json = False,
) -> None:
    """Analyse a pump's six failures, with two illustrative experts and costs, and write the page."""
    from bayesrel import datasets

    if copy_to:
        with running(as_json=False):
            _copy_examples(datasets.path("pump").parent, copy_to)
        return
    record, panel = str(datasets.path("pump")), str(datasets.path("pump_panel"))
    given = {"time_unit": "months", "experts": [panel], "horizon": 24.0, "failure_cost": ["10"], "pm_cost": ["1"]}
    words = [word for name, value in given.items() for word in flag_words(name, value)]
    tell(f"{datasets.credit('pump')}\n{datasets.credit('pump_panel')}")
    tell(f"$ {shlex.join(['bayesrel', 'analyze', record, *words])}\n")
    job = Job.of(_analysis.analyze, {"record": record, "seed": seed, **given})
    with job.showing(json, report, usual=_DEMO_PAGE) as show:
        show(reporting.Presented(reporting.demo_page(job.run())))


def _copy_examples(examples: Path, folder: Path) -> None:
    try:
        shutil.copytree(examples, folder, ignore=shutil.ignore_patterns("__*"), copy_function=shutil.copyfile)
    except OSError as error:
        raise InputError(
            f"Cannot make {folder}: {error.strerror}. Name a new folder, so that nothing is lost."
        ) from None
    tell(f"The examples are in {folder}.")


def warm_up() -> None:
    """Compile everything now, so that no later run waits for it: for container images and CI."""
    from bayesrel import _warm_up

    with running(as_json=False):
        print(printable(f"All is compiled, and kept in {_warm_up.warm_up()}."))
