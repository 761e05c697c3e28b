"""Running a fit for each class, for the commands that take --by."""

from contextlib import nullcontext
from typing import TYPE_CHECKING

import typer

from bayesrel.cli._groups import Classes, Sampler
from bayesrel.cli._run import Show, tell

if TYPE_CHECKING:
    from bayesrel.inference.batches._tasks import Workload

INCOMPLETE, INTERRUPTED = 4, 130


def show_batch(work: "Workload", how: Classes, sampler: Sampler, show: Show) -> None:
    from concurrent.futures import BrokenExecutor

    from bayesrel.inference.batches._batch import checkpointed_batch
    from bayesrel.inference.batches._dask import dask_executor
    from bayesrel.reporting._batch_page import batch_page

    try:
        with (
            dask_executor(how.scheduler) if how.scheduler else nullcontext() as executor,
            checkpointed_batch(
                work, seed=sampler.seed, workers=how.workers, executor=executor, checkpoint=how.checkpoint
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
