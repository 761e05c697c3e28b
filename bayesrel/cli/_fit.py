from typing import Annotated

import typer

from bayesrel._jit._ahead import FOR_A_FIT, expect
from bayesrel.cli import _options as options
from bayesrel.cli._batches import show_batch
from bayesrel.cli._groups import Classes, FirstLife, Knowledge, Output, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import running


def fit(
    file: options.HistoryFile,
    *,
    model: options.Model = None,
    first_life: FirstLife,
    structure: Structure,
    priors: Priors,
    panel: Knowledge,
    reading: Reading,
    show_priors: Annotated[bool, typer.Option("--show-priors", help="Show the model and priors, and stop.")] = False,
    sampler: Sampler,
    classes: Classes,
    out: options.Out = None,
    output: Output,
) -> None:
    """Fit a model to a failure record, or to a table of lives or counts."""
    expect(*FOR_A_FIT)
    with running(
        output.json,
        output.report,
        out,
        [file, reading, panel, model, classes.checkpoint],
        ".csv" if classes.by else ".nc",
    ) as show:
        from bayesrel._errors import InputError
        from bayesrel.cli import _inputs
        from bayesrel.inference._fit import sampled_fit
        from bayesrel.inference._modes import sampled_modes
        from bayesrel.processes.repair._first_life import first_life_quantities
        from bayesrel.reporting._fit_page import fit_page, prior_page
        from bayesrel.reporting._mode_pages import mode_fits_page, modes_page

        if classes != Classes():
            if classes.by is None or show_priors:
                raise InputError("--workers, --scheduler and --checkpoint go with --by, and --show-priors does not.")
            if first_life != FirstLife():
                raise InputError("--b-life and --at are for one fit, and not for --by. Choose a class with --where.")
            from bayesrel.inference.batches._tasks import repair_classes

            spec = _inputs.description(model, structure)
            history = _inputs.history(file, reading, classes.by, spec.model.columns)
            spec = spec.with_priors(_inputs.prior_set(priors, panel, reading))
            show_batch(
                repair_classes(history, classes.by, spec, _inputs.sampling(sampler, "direct")), classes, sampler, show
            )
            return
        record, posteriors = _inputs.posteriors(file, reading, model, structure, priors, panel)
        if show_priors:
            pages = {name: prior_page(posterior) for name, posterior in posteriors.items()}
            show(pages.get("") or modes_page(record, pages))
            return
        for posterior in posteriors.values():
            # Checked first, so that a slip does not cost a fit.
            first_life_quantities(posterior.likelihood, *first_life.asked)
        if "" in posteriors:
            result = sampled_fit(posteriors[""], _inputs.sampling(sampler))
            show(fit_page(result, *first_life.asked), fit=result)
        else:
            fits = sampled_modes(record, posteriors, _inputs.sampling(sampler))
            show(mode_fits_page(fits, *first_life.asked), fit=fits)
