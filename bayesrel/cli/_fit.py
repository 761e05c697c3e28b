from typing import Annotated

import typer

from bayesrel.cli import _options as options
from bayesrel.cli._run import NOT_CONVERGED, running


def fit(
    file: options.HistoryFile,
    model: options.Model = None,
    baseline: options.Baseline = None,
    pm: options.Pm = None,
    prior: options.Prior = None,
    fix: options.Fix = None,
    experts: options.Experts = None,
    pooling: options.Pooling = "latent",
    weights: options.Weights = None,
    ties: options.Ties = "spread",
    decimal: options.Decimal = None,
    show_priors: Annotated[bool, typer.Option("--show-priors", help="Show the model and priors, and stop.")] = False,
    draws: options.Draws = None,
    seed: options.Seed = None,
    json: options.Json = False,
) -> None:
    """Fit a model to a failure record."""
    with running(json) as show:
        from bayesrel._errors import checked_seed
        from bayesrel.cli import _inputs
        from bayesrel.data._history import read_history
        from bayesrel.inference._fit import fit_posterior
        from bayesrel.models._likelihood import Likelihood
        from bayesrel.models._posterior import Posterior
        from bayesrel.reporting._fit_page import fit_page, prior_page

        history = read_history(file, ties=ties, decimal=decimal)
        described = _inputs.description(model, baseline=baseline, pm=pm)
        beliefs = described.under(_inputs.beliefs(prior, fix, experts, pooling, weights, decimal))
        posterior = Posterior(Likelihood(history, described.model), beliefs)
        if show_priors:
            show(prior_page(posterior))
            return
        result = fit_posterior(posterior, draws, checked_seed(seed))
        show(fit_page(result))
    if not result.diagnostics.converged:
        raise typer.Exit(NOT_CONVERGED)
