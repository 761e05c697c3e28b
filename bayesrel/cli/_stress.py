from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import DatedFile, Experts, Output, Priors, Sampler
from bayesrel.cli._run import running


def stress(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table of state, duration; or time, state; or start, end, state.")
    ],
    *,
    priors: Priors,
    panel: Experts,
    reading: DatedFile,
    sampler: Sampler,
    out: options.Out = None,
    output: Output,
) -> None:
    """Fit the rates of leaving calm and stress to a log of spells."""
    with running(output.json, output.report, out, [file, panel]) as show:
        from bayesrel.cli import _inputs
        from bayesrel.inference._stress import fit_stress
        from bayesrel.readers._stress import read_stress
        from bayesrel.reporting._stress_pages import stress_page

        log = read_stress(file, **_inputs.file_options(reading))
        result = fit_stress(log, **_beliefs(priors, panel, reading), **vars(sampler))
        show(stress_page(result), fit=result)


def shocks(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table of system, time, value, event, and optionally stress.")
    ],
    *,
    service_every: Annotated[
        float | None, Option(metavar="T", help="Each unit was serviced at every multiple of this age.")
    ] = None,
    step_length: Annotated[
        float | None,
        Option(
            metavar="T", help="The step of time, or 0 for none. By default, the longest that divides all the times."
        ),
    ] = None,
    stress: Annotated[
        bool | None, Option("--stress/--no-stress", help="Fit stressed_survival. By default, if there is any stress.")
    ] = None,
    priors: Priors,
    panel: Experts,
    reading: DatedFile,
    sampler: Sampler,
    out: options.Out = None,
    output: Output,
) -> None:
    """Fit how the hazard of a shock grows with wear, service age and stress."""
    with running(output.json, output.report, out, [file, panel]) as show:
        from bayesrel.cli import _inputs
        from bayesrel.inference._stress import fit_shocks
        from bayesrel.readers._shocks import read_shocks
        from bayesrel.reporting._stress_pages import shocks_page

        result = fit_shocks(
            read_shocks(file, **_inputs.file_options(reading)),
            service_every=service_every,
            step_length=step_length,
            stress=stress,
            **_beliefs(priors, panel, reading),
            **vars(sampler),
        )
        show(shocks_page(result), fit=result)


def _beliefs(priors: Priors, panel: Experts, reading: DatedFile) -> dict[str, Any]:
    from bayesrel.cli import _inputs

    given = _inputs.prior_set(priors, panel, reading)
    pooled = {"experts": given.panel, "pooling": panel.pooling, "correlation": panel.correlation}
    return {"priors": given.priors, "fixed": given.fixed, **pooled}
