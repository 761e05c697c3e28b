from typing import Annotated

from typer import Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Experts, Priors, Reading, Structure
from bayesrel.cli._run import running


def mle(
    file: options.HistoryFile,
    *,
    model: options.Model = None,
    structure: Structure,
    priors: Priors,
    reading: Reading,
    level: options.Level = 0.95,
    required_rate: Annotated[
        float | None, Option(metavar="RATE", help="For a constant rate: test that it is below this.")
    ] = None,
    mission: Annotated[
        float | None, Option(metavar="T", help="For a constant rate: give the reliability over this time.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Find the maximum of the likelihood, with profile intervals.

    Of a prior, only its range counts. With every parameter held, this gives the log-likelihood there.
    """
    with running(json) as show:
        from bayesrel.cli import _inputs
        from bayesrel.inference._mle import maximise
        from bayesrel.reporting._check_pages import mle_page

        posterior = _inputs.posterior(file, reading, model, structure, priors, Experts())
        show(mle_page(maximise(posterior, level, required_rate, mission)))
