from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bayesrel.cli import _options as options
from bayesrel.cli._groups import Classes, Experts, Output, Priors, Reading, Sampler, Structure
from bayesrel.cli._run import Show, running, tell

if TYPE_CHECKING:
    from bayesrel.processes.repair._specification import ModelSpec

INCOMPLETE, INTERRUPTED = 4, 130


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
    classes: Classes,
    out: options.Out = None,
    output: Output,
) -> None:
    """Fit a model to a failure record."""
    with running(
        output.json,
        output.report,
        out,
        [file, reading, panel.experts, model, classes.checkpoint],
        ".csv" if classes.by else ".nc",
    ) as show:
        from bayesrel._errors import InputError
        from bayesrel.cli import _inputs
        from bayesrel.inference._fit import sampled_fit
        from bayesrel.reporting._fit_page import fit_page, prior_page

        if classes != Classes():
            if classes.by is None or show_priors:
                raise InputError("--workers, --scheduler and --checkpoint go with --by, and --show-priors does not.")
            _fit_classes(file, reading, _inputs.description(model, structure), priors, panel, sampler, classes, show)
            return
        posterior = _inputs.posterior(file, reading, model, structure, priors, panel)
        if show_priors:
            show(prior_page(posterior))
            return
        result = sampled_fit(posterior, _inputs.sampling(sampler))
        show(fit_page(result), fit=result)


def _fit_classes(
    file: Path,
    reading: Reading,
    spec: "ModelSpec",
    priors: Priors,
    panel: Experts,
    sampler: Sampler,
    classes: Classes,
    show: Show,
) -> None:
    from concurrent.futures import BrokenExecutor

    from bayesrel.cli import _inputs
    from bayesrel.inference.batches._batch import checkpointed_batch
    from bayesrel.inference.batches._dask import dask_executor
    from bayesrel.processes.repair._specification import ModelSpec
    from bayesrel.reporting._batch_page import batch_page

    history = _inputs.history(file, reading, classes.by, spec.model.columns)
    prior_set = spec.under(_inputs.prior_set(priors, panel, reading))
    try:
        with (
            dask_executor(classes.scheduler) if classes.scheduler else nullcontext() as executor,
            checkpointed_batch(
                history,
                str(classes.by),
                ModelSpec(spec.model, prior_set),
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
