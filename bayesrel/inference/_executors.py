"""Running many tasks: on local processes, on any executor, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, as_completed, wait
from contextlib import contextmanager
from typing import Any

from bayesrel import _progress, _threads
from bayesrel._errors import InputError

# Each task's name with its result, or with whatever stopped its worker.
Finished = Iterator[tuple[str, Any]]

_IDLE_SECONDS = 10  # after which a worker leaves, so that none outlives a killed run
_CONNECT_SECONDS = 10


def _outcome(future: Future[Any]) -> Any:
    return RuntimeError("the task was cancelled") if future.cancelled() else future.exception() or future.result()


def on_executor(executor: Executor, work: Callable[[Any], Any], tasks: Mapping[str, Any]) -> Finished:
    futures = {executor.submit(work, task): name for name, task in tasks.items()}
    try:
        for future in as_completed(futures):
            yield futures[future], _outcome(future)
    finally:
        for future in futures:
            future.cancel()


def _become_worker() -> None:
    _threads.use_one_core()
    _progress.silence()


def on_processes(workers: int, work: Callable[[Any], Any], tasks: Mapping[str, Any]) -> Finished:
    """A worker that dies takes its whole pool down. So the tasks that were then under way are each tried alone."""
    waiting = deque(tasks)
    # The first runs here, so that kernels are compiled once and not by every worker.
    while waiting and (workers == 1 or len(waiting) in (1, len(tasks))):
        name = waiting.popleft()
        yield name, work(tasks[name])
    while waiting:
        suspects = []
        for name, outcome in _until_broken(min(workers, len(waiting)), work, tasks, waiting):
            if isinstance(outcome, BrokenExecutor):
                suspects.append(name)
            else:
                yield name, outcome
        for name in suspects:
            yield from _until_broken(1, work, tasks, deque([name]))


def _until_broken(workers: int, work: Callable[[Any], Any], tasks: Mapping[str, Any], waiting: deque[str]) -> Finished:
    # Unlike the standard pool, loky's needs no guard around the user's script.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers, timeout=_IDLE_SECONDS, initializer=_become_worker, env={"OPENBLAS_NUM_THREADS": "1"}
    )
    running, broken = dict[Future[Any], str](), False
    try:
        while running or (waiting and not broken):
            try:
                while waiting and len(running) < 2 * workers:
                    future = pool.submit(work, tasks[waiting[0]])
                    running[future] = waiting.popleft()
            except BrokenExecutor:
                broken = True
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), _outcome(future)
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install bayesrel with its extra, as in pip install '.[dask]'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address} ({error}). Check the address.") from None
    with client:
        yield client.get_executor(pure=False)
