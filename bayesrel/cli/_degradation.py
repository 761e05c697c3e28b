from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import DatedFile, Experts, Output, Priors, Sampler
from bayesrel.cli._run import running


def fit(
    file: Annotated[Path, Argument(metavar="FILE", help="A table of system, time, value, and optionally stress.")],
    *,
    failure_level: Annotated[float | None, Option(metavar="X", help="The wear at which a unit fails.")] = None,
    resolution: Annotated[
        float | None, Option(metavar="X", help="The smallest change that the gauge can tell.")
    ] = None,
    stress: Annotated[
        bool | None, Option("--stress/--no-stress", help="Fit a stress effect. By default, if there is such a column.")
    ] = None,
    future_stress: Annotated[
        float | None, Option(metavar="SHARE", help="The stressed share of the time to come. By default, as so far.")
    ] = None,
    fleet: Annotated[bool, Option("--fleet", help="Let each unit wear at its own speed.")] = False,
    priors: Priors,
    panel: Experts,
    reading: DatedFile,
    sampler: Sampler,
    out: options.Out = None,
    output: Output,
) -> None:
    """Fit a gamma process to readings of wear, and give each unit's remaining life."""
    with running(output.json, output.report, out, [file, panel]) as show:
        from bayesrel.cli import _inputs
        from bayesrel.inference._wear import fit_wear
        from bayesrel.readers._wear import read_wear
        from bayesrel.reporting._wear_pages import wear_fit_page

        readings, prior_set = (
            read_wear(file, **_inputs.file_options(reading)),
            _inputs.prior_set(priors, panel, reading),
        )
        result = fit_wear(
            readings,
            prior_set.priors,
            failure_level=failure_level,
            resolution=resolution,
            stress=stress,
            fleet=fleet,
            fixed=prior_set.fixed,
            experts=prior_set.panel,
            pooling=panel.pooling,
            correlation=panel.correlation,
            **vars(sampler),
        )
        show(wear_fit_page(result, future_stress), fit=result)
