from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayesrel.cli._groups import Experts, File, Output, Priors, Sampler
from bayesrel.cli._run import running


def availability(
    file: Annotated[Path, Argument(metavar="FILE", help="A table of period, uptime, repair_time; or of availability.")],
    *,
    repair_law: Annotated[
        str, Option(metavar="exponential|lognormal", help="The law of repair times.")
    ] = "exponential",
    priors: Priors,
    panel: Experts,
    carry_weights: Annotated[
        bool, Option("--carry-weights", help="Begin each period with the experts' weights from the one before.")
    ] = False,
    overhaul_duration: Annotated[
        float | None, Option(metavar="T", help="Plan an overhaul that takes this long. It needs the next three.")
    ] = None,
    period_length: Annotated[float | None, Option(metavar="T", help="The length of each period.")] = None,
    maker_rate: Annotated[float | None, Option(metavar="RATE", help="The failure rate of a new system.")] = None,
    maker_repair_rate: Annotated[float | None, Option(metavar="RATE", help="Its repair rate.")] = None,
    reading: File,
    sampler: Sampler,
    output: Output,
) -> None:
    """Fit failure and repair rates period by period, and plan an overhaul."""
    with running(output.json, output.report, inputs=[file, panel]) as show:
        from bayesrel.cli import _inputs
        from bayesrel.decisions._availability import availability_from
        from bayesrel.decisions._overhaul import overhaul_from
        from bayesrel.readers._cycles import read_cycles
        from bayesrel.reporting._decision_pages import availability_page

        overhaul = overhaul_from(overhaul_duration, period_length, maker_rate, maker_repair_rate)
        cycles = read_cycles(file, **_inputs.file_options(reading, has_periods=True))
        prior_set, sampling = _inputs.prior_set(priors, panel, reading, has_periods=True), _inputs.sampling(sampler)
        show(availability_page(availability_from(cycles, prior_set, repair_law, carry_weights, overhaul, sampling)))
