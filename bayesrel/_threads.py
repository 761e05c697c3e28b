"""Work shared among the processor's cores. Compiled code lets other threads run meanwhile."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextvars import ContextVar, copy_context
from typing import TypeVar

from bayesrel._progress import progress

Given = TypeVar("Given")
Found = TypeVar("Found")

_WORTH_A_THREAD = 50_000  # stretches evaluated: a few milliseconds
_most_threads = 8
# One event for each piece of shared work that this thread is part of. It is set once nobody waits for that any more.
_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())


def use_one_core() -> None:
    """Keep this process to one core, as it is one of many."""
    global _most_threads
    _most_threads = 1


def cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, _most_threads)


class _SpareCores:
    """Counts the cores in use beyond the first. More threads than cores would only queue for Python's own lock."""

    def __init__(self) -> None:
        self._in_use, self._lock = 0, threading.Lock()

    def take(self, *, even_if_none: bool = False) -> bool:
        with self._lock:
            is_taken = even_if_none or self._in_use < cores() - 1
            self._in_use += is_taken
        return is_taken

    def give_back(self) -> None:
        with self._lock:
            self._in_use -= 1


_spare_cores = _SpareCores()


def _shared(work: Callable[[Given], Found], each: Sequence[Given]) -> list[Found]:
    """Do the work for each in this thread, with the help of another on each core that is spare or becomes so.

    An error or an interruption stops the rest at their next step.
    """
    context, abandoned = copy_context(), threading.Event()
    context.run(_abandoned.set, events := (*_abandoned.get(), abandoned))
    waiting, found, errors, helpers = deque(enumerate(each)), dict[int, Found](), list[BaseException](), []

    def do_next() -> None:
        try:
            at, one = waiting.popleft()
        except IndexError:  # another thread has taken the last
            return
        if any(event.is_set() for event in events):
            raise CancelledError
        found[at] = context.copy().run(work, one)

    def stop(error: BaseException) -> None:
        errors.append(error)
        abandoned.set()

    def help_out() -> None:
        try:
            while waiting:
                do_next()
        except BaseException as error:
            stop(error)
        finally:
            _spare_cores.give_back()

    try:
        while waiting:
            for _ in range(len(waiting) - 1):
                if not _spare_cores.take():
                    break
                (helper := threading.Thread(target=help_out)).start()
                helpers.append(helper)
            do_next()
        _wait_for(helpers)
    except BaseException as error:
        stop(error)
        _wait_for(helpers)
    if errors:
        raise errors[0]
    return [found[at] for at in range(len(each))]


def _wait_for(helpers: Sequence[threading.Thread]) -> None:
    """Wait until some threads have ended. Meanwhile this one's core is spare."""
    if helpers:
        _spare_cores.give_back()
        try:
            for helper in helpers:
                helper.join()
        finally:
            _spare_cores.take(even_if_none=True)


def in_parts(work: Callable[[slice], None], rows: int, cost_per_row: int) -> None:
    """Call `work` on slices that cover `rows`, at the same time if that pays."""
    parts = max(min(cores(), rows, rows * cost_per_row // _WORTH_A_THREAD), 1)
    _shared(work, [slice(rows * part // parts, rows * (part + 1) // parts) for part in range(parts)])


def side_by_side(label: str, work: Callable[[Given], Found], each: Sequence[Given]) -> list[Found]:
    """Return the work's result for each, using every core, and report progress under the label."""
    with progress(label, len(each)) as advance:

        def counted(one: Given) -> Found:
            found = work(one)
            advance()
            return found

        return _shared(counted, each)
