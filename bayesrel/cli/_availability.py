import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import DatedFile, Experts, Output, Priors, Reading, Sampler
from bayesrel.cli._run import check_outputs, running

_LONGEST_LABEL = 40


@dataclass(frozen=True)
class Orders(DatedFile):
    """How to read cycles, or work orders."""

    event: options.Event = None
    observed_from: options.ObservedFrom = None
    observed_to: options.ObservedTo = None
    drop_duplicates: options.DropDuplicates = False
    where: options.Where = None
    add: options.Add = None
    register: options.Register = None
    reading: options.ReadingFile = None


def availability(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="A table of period, uptime, repair_time; or of availability; or work orders with a time of restoring.",
        ),
    ],
    *,
    horizon: Annotated[
        float | None, Option(metavar="T", help="Predict the share of this time that a system will be up.")
    ] = None,
    target: Annotated[
        float | None, Option(metavar="A", help="Give the probability of being up at least this share, such as 0.95.")
    ] = None,
    repair_law: Annotated[
        str, Option(metavar="exponential|lognormal", help="The law of repair times. Both, with a comma, are compared.")
    ] = "exponential",
    period: Annotated[
        str | None, Option(metavar="year|quarter|month", help="For work orders: take the periods from the calendar.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE.nc", help="Save the fit. With several periods, each as FILE-PERIOD.nc.")
    ] = None,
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
    orders: Orders,
    sampler: Sampler,
    output: Output,
) -> None:
    """Fit failure and repair rates period by period, judge a target, and plan an overhaul."""
    reading = Reading(**vars(orders))
    with running(output.json, output.report, out, inputs := [file, reading, panel]) as show:
        from dataclasses import replace

        from bayesrel._errors import emit
        from bayesrel.cli import _inputs
        from bayesrel.cli._reading import columns_for, record_options
        from bayesrel.decisions._availability import availability_from
        from bayesrel.decisions._interval_availability import Contract
        from bayesrel.decisions._overhaul import overhaul_from
        from bayesrel.readers._cycles import cycles_with
        from bayesrel.reporting._availability_page import availability_page, shortened_page

        contract = Contract(horizon, target)
        overhaul = overhaul_from(overhaul_duration, period_length, maker_rate, maker_repair_rate)
        how = record_options(reading)
        cycles = cycles_with(file, replace(how, columns=how.named | columns_for(reading, has_periods=True)), period)
        emit(cycles.warnings)
        files = _files_of(cycles.periods, out) if out else {}
        check_outputs([("--report", output.report), *(("--out", path) for path in files.values())], inputs)
        prior_set, sampling = _inputs.prior_set(priors, panel, reading, has_periods=True), _inputs.sampling(sampler)
        result = availability_from(cycles, prior_set, repair_law, carry_weights, overhaul, sampling, contract)
        page = availability_page(result)
        for name, path in files.items():
            page.facts["periods"][name]["file"] = str(path)
        show(page, fits={files[name]: result.periods[name] for name in files}, shortened=shortened_page(page, result))


def _files_of(periods: Sequence[str], out: Path) -> dict[str, Path]:
    """One period takes the name itself. Several add their own to it, made safe and distinct on any disk."""
    if len(periods) == 1:
        return {periods[0]: out}
    labels = [re.sub(r"[^\w-]", "_", period)[:_LONGEST_LABEL] for period in periods]
    if len({label.casefold() for label in labels}) < len(labels):
        labels = [f"{place}-{label}" for place, label in enumerate(labels, start=1)]
    files = [out.with_name(f"{out.stem}-{label}{out.suffix}") for label in labels]
    return dict(zip(periods, files, strict=True))
