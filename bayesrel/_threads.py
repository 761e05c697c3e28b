"""Compiled work shared among the processor's cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_WORTH_A_THREAD = 50_000  # stretches evaluated: a few milliseconds
_most_threads = 8


def use_one_core() -> None:
    """Keep this process to one core, as it is one of many."""
    global _most_threads
    _most_threads = 1


def cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, _most_threads)


def in_parts(work: Callable[[slice], None], rows: int, cost_per_row: int) -> None:
    """Call `work` on slices that cover `rows`, at the same time if that pays."""
    parts = max(min(cores(), rows, rows * cost_per_row // _WORTH_A_THREAD), 1)
    slices = [slice(rows * part // parts, rows * (part + 1) // parts) for part in range(parts)]
    if parts == 1:
        work(slices[0])
        return
    with ThreadPoolExecutor(parts) as pool:
        list(pool.map(work, slices))
