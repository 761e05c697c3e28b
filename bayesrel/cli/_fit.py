from typing import Annotated

import typer

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Experts, Output, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import running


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
    out: options.Out = None,
    output: Output,
) -> None:
    """Fit a model to a failure record."""
    with running(output.json, output.report, out, [file, panel.experts, model]) as show:
        from bayesrel.cli import _inputs
        from bayesrel.inference._fit import Fit
        from bayesrel.reporting._fit_page import fit_page, prior_page

        posterior = _inputs.posterior(file, reading, model, structure, priors, panel)
        if show_priors:
            show(prior_page(posterior))
            return
        result = Fit._of(posterior, _inputs.sampling(sampler))
        show(fit_page(result), fit=result)
