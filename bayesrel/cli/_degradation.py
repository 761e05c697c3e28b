from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._batches import show_batch
from bayesrel.cli._groups import Classes, DatedFile, Experts, Output, Priors, Sampler
from bayesrel.cli._run import running

Readings = Annotated[Path, Argument(metavar="FILE", help="A table of system, time, value, and optionally stress.")]
_CURVE = (
    "The speed is steady, or follows the age, or the reading, as a crack's does. By default linear. If the "
    "readings plainly speed up: paris, or power for ones that fall, with --fleet."
)
_NOISE = "Each reading after a unit's first has an error."


@dataclass(frozen=True)
class Units:
    """What holds under any process of wear."""

    fleet: Annotated[bool, Option("--fleet", help="Let each unit wear at its own speed.")] = False
    falling: Annotated[
        bool | None,
        Option(
            "--falling/--no-falling", help="The reading falls with wear. By default, if the failure level is below it."
        ),
    ] = None
    stress: Annotated[
        bool | None, Option("--stress/--no-stress", help="Fit a stress effect. By default, if such a column varies.")
    ] = None


def fit(
    file: Readings,
    *,
    failure_level: options.FailureLevel = None,
    process: Annotated[
        str, Option(metavar="gamma|wiener", help="Gamma wear only grows; Wiener wear can go back.")
    ] = "gamma",
    curve: Annotated[str | None, Option(metavar="linear|power|paris", help=_CURVE)] = None,
    noise: Annotated[bool, Option("--noise", help=_NOISE)] = False,
    units: Units,
    resolution: Annotated[
        float | None, Option(metavar="X", help="For gamma wear without noise: the step to which the gauge rounds.")
    ] = None,
    future_stress: Annotated[
        float | None, Option(metavar="SHARE", help="The stressed share of the time to come. By default, as so far.")
    ] = None,
    priors: Priors,
    panel: Experts,
    reading: DatedFile,
    sampler: Sampler,
    classes: Classes,
    out: options.Out = None,
    output: Output,
) -> None:
    """Fit readings of wear, and give each unit's remaining life."""
    inputs = [file, panel, classes.checkpoint]
    with running(output.json, output.report, out, inputs, ".csv" if classes.by else ".nc") as show:
        from bayesrel._errors import InputError
        from bayesrel.cli import _inputs
        from bayesrel.inference._wear import sampled_wear
        from bayesrel.processes.wear._likelihood import WearLikelihood
        from bayesrel.processes.wear._model import WearModel
        from bayesrel.readers._wear import read_wear
        from bayesrel.reporting._wear_pages import wear_fit_page

        if classes != Classes() and (classes.by is None or future_stress is not None):
            raise InputError("--workers, --scheduler and --checkpoint go with --by, and --future-stress does not.")
        readings = read_wear(file, by=classes.by, **_inputs.file_options(reading))
        prior_set = _inputs.prior_set(priors, panel, reading)
        model = WearModel.of(
            readings,
            failure_level=failure_level,
            process=process,
            curve=curve,
            noise=noise,
            resolution=resolution,
            spoken_of=prior_set.quantities,
            **vars(units),
        )
        if classes.by:
            from bayesrel.inference.batches._tasks import wear_classes

            work = wear_classes(readings, classes.by, model, prior_set, _inputs.sampling(sampler, "direct"))
            show_batch(work, classes, sampler, show)
            return
        result = sampled_wear(WearLikelihood(readings, model).posterior(prior_set), _inputs.sampling(sampler))
        show(wear_fit_page(result, future_stress), fit=result)


def compare(
    file: Readings,
    *,
    failure_level: options.FailureLevel = None,
    process: Annotated[str, Option(metavar="A,B", help="The processes to try.")] = "gamma,wiener",
    curve: Annotated[str, Option(metavar="A,B", help="The curves to try.")] = "linear,power,paris",
    noise: Annotated[bool | None, Option("--noise/--no-noise", help=f"{_NOISE} By default, try both.")] = None,
    units: Units,
    priors: Priors,
    panel: Experts,
    reading: DatedFile,
    sampler: Sampler,
    output: Output,
) -> None:
    """Rank models of wear by evidence, DIC and LOO: each process and curve, with and without noise."""
    with running(output.json, output.report, inputs=[file, panel]) as show:
        from bayesrel.assessment._wear_candidates import compare_wear, wear_candidates
        from bayesrel.cli import _inputs
        from bayesrel.readers._wear import read_wear
        from bayesrel.reporting._wear_pages import wear_comparison_page

        readings = read_wear(file, **_inputs.file_options(reading))
        models = wear_candidates(
            readings, process.split(","), curve.split(","), noise, failure_level=failure_level, **vars(units)
        )
        result = compare_wear(
            readings, models, _inputs.prior_set(priors, panel, reading), _inputs.sampling(sampler, "direct")
        )
        show(wear_comparison_page(result))
        show.converged = bool(result.table["converged"].all())
