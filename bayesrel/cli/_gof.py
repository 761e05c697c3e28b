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
        from bayesrel.reporting._mode_pages import modes_page

        record, posteriors = _inputs.posteriors(file, reading, model, structure, priors, Experts())
        seed = checked_seed(seed)
        pages, failed = _inputs.for_each(posteriors, lambda own: gof_page(bootstrap(own, replicates, seed)))
        show(pages.get("") or modes_page(record, pages, failed=failed))
