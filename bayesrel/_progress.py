"""A progress bar on standard error, for work that turns out to be long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_QUIET_SECONDS = 1.0
_one_at_a_time = threading.Lock()
_COMPILING = "Compiling, which only a first run does"
_COMPILING_IN_VAIN = "Compiling, as every run must until BAYESREL_CACHE_DIR names a folder that can be written to"
_showing: list[tuple[Any, Any, str]] = []  # the bar, if there is one, with its task and label
_notice: list[Callable[[str], None]] = []


def silence() -> None:
    """Draw no progress bars. A worker's would be drawn over those of the process that it works for."""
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
    _showing.append((bar, task, label))
    try:
        yield lambda: bar.advance(task)
    finally:
        _showing.clear()
        reveal.cancel()
        reveal.join()
        if bar.live.is_started:
            bar.stop()
        _one_at_a_time.release()


def give_notice_of_compiling(tell: Callable[[str], None]) -> None:
    """Have the first compiling told in one line, where no bar is drawn, as in a log."""
    _notice[:] = [tell]


@contextmanager
def compiling(is_kept: bool) -> Iterator[None]:
    """Say so in a bar of its own, or in that of the work which has to wait."""
    words, showing = _COMPILING if is_kept else _COMPILING_IN_VAIN, _showing.copy()
    if _notice and not _is_watched():
        _notice.pop()(f"{words}.")
    for bar, task, _ in showing:
        bar.update(task, description=words)
    try:
        with progress(words):
            yield
    finally:
        for bar, task, label in showing:
            bar.update(task, description=label)
