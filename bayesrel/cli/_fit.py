from typing import Annotated

import typer

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Experts, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import NOT_CONVERGED, running


def fit(
    file: options.HistoryFile,
    *,
    model: options.Model = None,
    structure: Structure,
    priors: Priors,
    panel: Experts,
    reading: Reading,
    show_priors: Annotated[bool, typer.Option("--show-priors", help="Show the model and priors, and stop.")] = False,
    sampler: Sampler,
    json: options.Json = False,
) -> None:
    """Fit a model to a failure record."""
    with running(json) as show:
        from bayesrel.cli import _inputs
        from bayesrel.inference._fit import fit_posterior
        from bayesrel.reporting._fit_page import fit_page, prior_page

        posterior = _inputs.posterior(file, reading, model, structure, priors, panel)
        if show_priors:
            show(prior_page(posterior))
            return
        result = fit_posterior(posterior, _inputs.sampling(sampler))
        show(fit_page(result))
    if not result.diagnostics.converged:
        raise typer.Exit(NOT_CONVERGED)
