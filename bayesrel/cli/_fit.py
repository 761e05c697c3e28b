from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Classes, FirstLife, Knowledge, Output, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import Show, running, tell

if TYPE_CHECKING:
    from bayesrel.processes.repair._specification import ModelSpec

INCOMPLETE, INTERRUPTED = 4, 130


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
            _fit_classes(file, reading, _inputs.description(model, structure), priors, panel, sampler, classes, show)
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


def _fit_classes(
    file: Path,
    reading: Reading,
    spec: "ModelSpec",
    priors: Priors,
    panel: Knowledge,
    sampler: Sampler,
    classes: Classes,
    show: Show,
) -> None:
    from concurrent.futures import BrokenExecutor

    from bayesrel.cli import _inputs
    from bayesrel.inference.batches._batch import checkpointed_batch
    from bayesrel.inference.batches._dask import dask_executor
    from bayesrel.reporting._batch_page import batch_page

    history = _inputs.history(file, reading, classes.by, spec.model.columns)
    prior_set = _inputs.prior_set(priors, panel, reading)
    try:
        with (
            dask_executor(classes.scheduler) if classes.scheduler else nullcontext() as executor,
            checkpointed_batch(
                history,
                str(classes.by),
                spec.with_priors(prior_set),
                sampler=sampler.sampler or "direct",
                draws=sampler.draws,
                seed=sampler.seed,
                workers=classes.workers,
                executor=executor,
                checkpoint=classes.checkpoint,
            ) as batch,
        ):
            show(batch_page(batch), table=batch.table.reset_index(allow_duplicates=True))
    except BrokenExecutor as error:
        tell(f"Error: {error}")
        raise typer.Exit(INCOMPLETE) from None
    except KeyboardInterrupt as interruption:
        tell(" ".join(["Interrupted.", *getattr(interruption, "__notes__", [])]))
        raise typer.Exit(INTERRUPTED) from None
    if batch.unfinished:
        raise typer.Exit(INCOMPLETE)
