"""How far long work has come: told to a listener, or else drawn as a bar on standard error."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from itertools import count
from typing import NamedTuple

_QUIET_SECONDS = 0.4
_COMPILING = "Compiling, which only a first run does"
_COMPILING_IN_VAIN = "Compiling, as every run must until BAYESREL_CACHE_DIR names a folder that can be written to"
_one_bar_at_a_time = threading.Lock()
_notice: list[Callable[[str], None]] = []


class Progress(NamedTuple):
    """The `stage` that the work is at, and how many of its `total` steps are `done`. The total may be unknown."""

    stage: str
    done: int
    total: int | None


class _Work:
    """The outermost piece of work counts the steps, and the latest of the stages just within it gives the words."""

    def __init__(self, listener: Callable[[Progress], None], label: str, total: int | None) -> None:
        self.listener, self.stages, self.done, self.total, self.steps = listener, [label], 0, total, count(1)

    def tell(self) -> None:
        self.listener(Progress(self.stages[-1], self.done, self.total))

    def advance(self) -> None:
        self.done = next(self.steps)
        self.tell()

    @contextmanager
    def stage(self, label: str) -> Iterator[None]:
        self.stages.append(label)
        try:
            self.tell()
            yield
        finally:
            self.stages.remove(label)
        self.tell()


_listener: ContextVar[Callable[[Progress], None] | None] = ContextVar("listener", default=None)
_work: ContextVar[tuple[_Work, int] | None] = ContextVar("work", default=None)  # and how deep within it


@contextmanager
def reporting_to(listener: Callable[[Progress], None]) -> Iterator[None]:
    """Tell the listener of all progress, in place of drawing a bar. It cancels the work by raising an exception."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def silence() -> None:
    """Draw no progress bars. A worker's would be drawn over those of the process that it works for."""
    _one_bar_at_a_time.acquire(blocking=False)


def _is_watched() -> bool:
    try:
        return sys.stderr.isatty() or "ipykernel" in sys.modules
    except (AttributeError, ValueError):  # it is None, as under pythonw, or closed
        return False


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each of `total` steps."""
    with ExitStack() as stack:
        if within := _work.get():
            work, depth = within[0], within[1] + 1
        else:
            work, depth = _Work(_listener.get() or stack.enter_context(_bar()), label, total), 0
        stack.callback(_work.reset, _work.set((work, depth)))
        if depth == 1:
            stack.enter_context(work.stage(label))
        work.tell()
        yield work.tell if depth else work.advance


@contextmanager
def _bar() -> Iterator[Callable[[Progress], None]]:
    """Yield a listener that draws a bar, unless the work is quick or nobody is watching."""
    if not _is_watched() or not _one_bar_at_a_time.acquire(blocking=False):
        yield lambda _: None
        return
    from rich import console
    from rich import progress as bars

    columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.TimeElapsedColumn()
    bar = bars.Progress(*columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False)
    task, reveal = bar.add_task("", total=None), threading.Timer(_QUIET_SECONDS, bar.start)
    reveal.start()
    try:
        yield lambda now: bar.update(task, description=now.stage, completed=now.done, total=now.total)
    finally:
        reveal.cancel()
        reveal.join()
        if bar.live.is_started:
            bar.stop()
        _one_bar_at_a_time.release()


def give_notice_of_compiling(tell: Callable[[str], None]) -> None:
    """Have the first compiling told in one line, where no bar is drawn, as in a log."""
    _notice[:] = [tell]


@contextmanager
def compiling(is_kept: bool) -> Iterator[None]:
    """Say so in a bar of its own, or in that of the work which has to wait."""
    words, within = _COMPILING if is_kept else _COMPILING_IN_VAIN, _work.get()
    if _notice and not _is_watched():
        _notice.pop()(f"{words}.")
    with within[0].stage(words) if within else progress(words):
        yield
