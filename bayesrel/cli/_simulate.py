import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Experts, Priors, Reading, Structure
from bayesrel.cli._run import running, tell


def simulate(
    like: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A record whose systems, PM times and ends to keep.")
    ] = None,
    *,
    model: options.Model = None,
    structure: Structure,
    priors: Priors,
    panel: Experts,
    systems: Annotated[int | None, Option(metavar="N", help="How many systems; one by default.")] = None,
    horizon: Annotated[float | None, Option(metavar="T", help="Stop each system at this age.")] = None,
    failures: Annotated[int | None, Option(metavar="N", help="Stop each system at this many failures.")] = None,
    pm_every: Annotated[list[str] | None, Option(metavar="[KIND=]T", help="The period of PM, or of one kind.")] = None,
    prior_predictive: Annotated[
        bool, Option("--prior-predictive", help="Draw many records, and show what the priors imply.")
    ] = False,
    draws: Annotated[int, Option(metavar="N", help="How many records --prior-predictive draws.")] = 1000,
    reading: Reading,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the record, or the draws, to this CSV file.")
    ] = None,
    seed: options.Seed = None,
    json: options.Json = False,
) -> None:
    """Simulate a record, or show what priors imply.

    Parameters that --fix does not hold are drawn from their priors.
    """
    with running(json, out=out, inputs=[like, reading, panel, model], out_suffix=".csv") as show:
        from bayesrel._errors import checked_seed, whole_number
        from bayesrel.cli import _inputs
        from bayesrel.processes.repair._prior_predictive import predict_from_prior
        from bayesrel.processes.repair._simulation import design_from, simulate_from_prior
        from bayesrel.reporting._csv import as_csv
        from bayesrel.reporting._prior_pages import predictive_page, simulation_page

        spec = _inputs.description(model, structure).of_one("Simulate one mode at a time, with --mode NAME.")
        prior_set = spec.under(_inputs.prior_set(priors, panel, reading))
        record = _inputs.history(like, reading, None, spec.model.columns) if like else None
        design = design_from(record, systems, horizon, failures, _inputs.numbers("--pm-every", pm_every, "pm") or None)
        likelihood, seed = design.likelihood(spec.model), checked_seed(seed)
        if prior_predictive:
            implied = predict_from_prior(likelihood, design, prior_set, whole_number("--draws", draws, 1), seed)
            table, page = implied.draws, predictive_page(implied)
        else:
            history, drawn = simulate_from_prior(likelihood, design, prior_set, seed)
            table, page = history.to_frame(), simulation_page(history, drawn, likelihood, seed)
        if out or json or prior_predictive:
            show(page, table=table)
            return
        sys.stdout.write(as_csv(table))
        for line in [*page.sections[0].lines, *(f"Warning: {warning}" for warning in page.warnings)]:
            tell(line)
