"""Running many tasks, on local processes or on any executor.

A task that alone kills its worker gives a `KilledItsWorker`, and the rest go on. If the workers themselves are lost,
the results that did arrive are given first, and then `BrokenExecutor` is raised.
"""

import signal
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from queue import Empty, SimpleQueue
from typing import Any

from bayesrel import _progress, _threads
from bayesrel._spelling import option

# Each task's name with its result.
Finished = Generator[tuple[str, Any], None, None]
Work = Callable[[Any], Any]

_IDLE_SECONDS = 10  # after which a worker leaves, so that none outlives a killed run
_CHECK_SECONDS = 1


class KilledItsWorker:
    """The outcome of a task whose worker died under it, though others' workers live."""


def in_brief(error: BaseException) -> str:
    first_line = str(error).strip().partition("\n")[0][:200].rstrip(". ")
    return f"{type(error).__name__}: {first_line}" if first_line else type(error).__name__


def on_executor(
    executor: Executor,
    work: Work,
    tasks: Mapping[str, Any],
    check_alive: Callable[[], None] = lambda: None,
    worker_deaths: tuple[type[Exception], ...] = (),
) -> Finished:
    """Run tasks on an executor, and yield each as it ends.

    `work` raises nothing, so an exception is the executor's own, unless it is one of `worker_deaths`.

    `check_alive` is called while nothing arrives, and raises `BrokenExecutor` if nothing will.
    """
    # Unlike `as_completed`, a callback hears of a future that the executor's shutdown cancels.
    names, done = dict[Future[Any], str](), SimpleQueue[Future[Any]]()

    def outcome(future: Future[Any]) -> Any:
        if future.cancelled():
            raise BrokenExecutor("The executor shut down, or cancelled the work.")
        if (error := future.exception()) is None:
            return future.result()
        if isinstance(error, worker_deaths):
            return KilledItsWorker()
        raise BrokenExecutor(f"The executor failed ({in_brief(error)}).") from error

    try:
        for name, task in tasks.items():
            try:
                future = executor.submit(work, task)
            except Exception as error:  # each executor has its own for being closed
                raise BrokenExecutor(f"The executor takes no work ({in_brief(error)}).") from error
            names[future] = name
            future.add_done_callback(done.put)
        while names:
            try:
                future = done.get(timeout=_CHECK_SECONDS)
            except Empty:
                check_alive()
            else:
                result = outcome(future)
                yield names.pop(future), result
    except BrokenExecutor:
        for future, name in names.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                yield name, future.result()
        raise
    finally:
        for future in names:
            future.cancel()


def on_processes(workers: int, work: Work, tasks: Mapping[str, Any]) -> Finished:
    """Run tasks on local processes, and yield each as it ends.

    A worker that dies takes its whole pool down. So the tasks that were then under way are each tried alone.
    """
    if workers == 1:
        yield from ((name, work(task)) for name, task in tasks.items())
        return
    waiting = deque(tasks)
    # Work known to be harmless: if a worker dies under it too, then no task is to blame.
    harmless: tuple[Work, Any] = (bool, None)
    while waiting:
        suspects = []
        for name, outcome in _until_broken(min(workers, len(waiting)), work, tasks, waiting):
            if isinstance(outcome, KilledItsWorker):
                suspects.append(name)
            else:
                harmless = (work, tasks[name])
                yield name, outcome
        for name in suspects:
            outcome = _alone(work, tasks[name])
            if isinstance(outcome, KilledItsWorker) and isinstance(_alone(*harmless), KilledItsWorker):
                raise BrokenExecutor(
                    "Every worker process dies, whatever it is given. Memory may be short: try fewer "
                    f"{option('workers')}."
                )
            yield name, outcome


def _alone(work: Work, task: Any) -> Any:
    [(_, outcome)] = _until_broken(1, work, {"": task}, deque([""]))
    return outcome


def _become_worker() -> None:
    # Ctrl-C reaches every process of a terminal. It is for the parent, which ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _threads.use_one_core()
    _progress.silence()


def _until_broken(workers: int, work: Work, tasks: Mapping[str, Any], waiting: deque[str]) -> Finished:
    """Take tasks from `waiting` until a worker dies. All that are then under way give a `KilledItsWorker`."""
    # Unlike the standard pool, loky's needs no guard around the user's script.
    from loky import ProcessPoolExecutor

    pool, running, broken = None, dict[Future[Any], str](), False
    # The first task runs by itself, so that kernels are compiled once and not by every worker.
    most_running = 1
    try:
        pool = ProcessPoolExecutor(
            workers, timeout=_IDLE_SECONDS, initializer=_become_worker, env={"OPENBLAS_NUM_THREADS": "1"}
        )
        while running or (waiting and not broken):
            while waiting and not broken and len(running) < most_running:
                name = waiting.popleft()
                try:
                    running[pool.submit(work, tasks[name])] = name
                except BrokenExecutor:
                    broken = True
                    yield name, KilledItsWorker()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                error = future.exception()
                if error is not None and not isinstance(error, BrokenExecutor):
                    raise BrokenExecutor(f"A worker failed ({in_brief(error)}). Try {option('workers', 1)}.") from error
                broken |= error is not None
                yield running.pop(future), future.result() if error is None else KilledItsWorker()
            most_running = 2 * workers
    except OSError as error:
        raise BrokenExecutor(
            f"Cannot run {workers} worker processes ({in_brief(error)}). Try fewer {option('workers')}; 1 needs none."
        ) from error
    finally:
        if pool is not None:
            pool.shutdown(kill_workers=True)
