"""Work shared among the processor's cores. Compiled code lets other threads run meanwhile."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from typing import TypeVar

from bayesrel._progress import progress

Given = TypeVar("Given")
Found = TypeVar("Found")

_WORTH_A_THREAD = 50_000  # stretches evaluated: a few milliseconds
_DEEPEST = 2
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


def _shared(work: Callable[[Given], Found], each: Sequence[Given], threads: int) -> list[Found]:
    """Do the work for each, on so many threads. An error or an interruption stops the rest at their next step."""
    if any(event.is_set() for event in _abandoned.get()):
        raise CancelledError
    if min(threads, len(each)) <= 1:
        return [work(one) for one in each]
    context, abandoned = copy_context(), threading.Event()
    context.run(_abandoned.set, (*_abandoned.get(), abandoned))
    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(context.copy().run, work, one) for one in each]
        done = wait(futures, return_when=FIRST_EXCEPTION).done
        return [future.result() for future in futures if future in done]
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def in_parts(work: Callable[[slice], None], rows: int, cost_per_row: int) -> None:
    """Call `work` on slices that cover `rows`, at the same time if that pays."""
    parts = max(min(cores(), rows, rows * cost_per_row // _WORTH_A_THREAD), 1)
    _shared(work, [slice(rows * part // parts, rows * (part + 1) // parts) for part in range(parts)], parts)


def side_by_side(label: str, work: Callable[[Given], Found], each: Sequence[Given]) -> list[Found]:
    """Return the work's result for each, using every core, and report progress under the label."""
    with progress(label, len(each)) as advance:

        def counted(one: Given) -> Found:
            found = work(one)
            advance()
            return found

        # Work deep within other shared work has the other cores busy already.
        return _shared(counted, each, 1 if len(_abandoned.get()) > _DEEPEST else cores())
