"""A progress bar on standard error, for work that turns out to be long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.0
_one_at_a_time = threading.Lock()


def silence() -> None:
    """For a worker, whose bars would be drawn over those of the process that it works for."""
    _one_at_a_time.acquire(blocking=False)


def _is_watched() -> bool:
    try:
        return sys.stderr.isatty() or "ipykernel" in sys.modules
    except (AttributeError, ValueError):  # it is None, as under pythonw, or closed
        return False


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each of `total` steps.

    Nothing is drawn for quick work, inside another bar, or where nobody is watching.
    """
    if not _is_watched() or not _one_at_a_time.acquire(blocking=False):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=total)
    reveal = threading.Timer(_QUIET_SECONDS, bar.start)
    reveal.start()
    try:
        yield lambda: bar.advance(task)
    finally:
        reveal.cancel()
        reveal.join()
        if bar.live.is_started:
            bar.stop()
        _one_at_a_time.release()
