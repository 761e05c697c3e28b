from typing import Annotated

from typer import Option

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Experts, Priors, Reading, Structure
from bayesrel.cli._run import running


def gof(
    file: options.HistoryFile,
    *,
    model: options.Model = None,
    structure: Structure,
    priors: Priors,
    reading: Reading,
    replicates: Annotated[int, Option(metavar="N", help="How many records to simulate and refit.")] = 1000,
    seed: options.Seed = None,
    json: options.Json = False,
) -> None:
    """Test a model's fit by its residuals."""
    with running(json) as show:
        from bayesrel._errors import checked_seed
        from bayesrel.assessment._gof import bootstrap
        from bayesrel.cli import _inputs
        from bayesrel.reporting._check_pages import gof_page

        posterior = _inputs.posterior(file, reading, model, structure, priors, Experts())
        result = bootstrap(posterior, replicates, checked_seed(seed))
        show(gof_page(result))
