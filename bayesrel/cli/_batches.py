"""Showing a fit for each class, for the commands that take --by."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any

import typer

from bayesrel import reporting
from bayesrel._results import page_of
from bayesrel.cli._job import Job
from bayesrel.cli._run import Show, tell

INCOMPLETE, INTERRUPTED = 4, 130


def show_batch(job: Job, function: Callable[..., Any], show: Show) -> None:
    def deliver(batch: Any) -> None:
        if page_of(batch).tables:
            show(batch, write=lambda path: reporting.write_workbook(path, page_of(batch)))
        else:
            show(batch, table=batch.table.reset_index(allow_duplicates=True))

    try:
        batch = job.run(function, "is for one record, and does not go with --by.", _deliver=deliver)
    except BrokenExecutor as error:
        tell(f"Error: {error}")
        raise typer.Exit(INCOMPLETE) from None
    except KeyboardInterrupt as interruption:
        tell(" ".join(["Interrupted.", *getattr(interruption, "__notes__", [])]))
        raise typer.Exit(INTERRUPTED) from None
    if batch.unfinished:
        raise typer.Exit(INCOMPLETE)
