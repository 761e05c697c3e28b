"""One process that stays warm and does the app's work, so that neither a long fit nor a crash stops the pages."""

import logging
import multiprocessing
import os
import queue
import signal
import threading
import time
import warnings
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from bayesrel._errors import InputError
from bayesrel._progress import Progress, reporting_to, silence
from bayesrel._spelling import spelt
from bayesrel.app._settings import InWords
from bayesrel.app._shelf import FILES, Kept

_PATIENCE = 2.0  # seconds for which cancelled work may go on, before its process is ended
CANCELLED = "You cancelled this run. Your files and settings are kept."
_DIED = "The process that does the calculations stopped, perhaps for want of memory. Nothing is lost: try again."


@dataclass
class Job:
    """A task of `_tasks`, for an analysis as it stood when the task was asked for."""

    task: str
    kept: Kept
    arguments: tuple[Any, ...] = ()
    progress: Progress = field(default_factory=lambda: Progress("Starting", 0, None))
    result: Any = None
    problem: str | None = None
    cancelled_at: float | None = None
    finished: threading.Event = field(default_factory=threading.Event)

    def cancel(self) -> None:
        self.cancelled_at = self.cancelled_at or time.monotonic()


class Worker:
    def __init__(self) -> None:
        self._context, self._jobs = multiprocessing.get_context("spawn"), queue.Queue[Job | None]()
        self._current: Job | None = None
        self._is_closing = False
        self._start()
        self._thread = threading.Thread(target=self._dispatch, daemon=True)
        self._thread.start()

    def _start(self) -> None:
        self._pipe, far_end = self._context.Pipe()
        self.process = self._context.Process(target=_serve, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()

    def submit(self, job: Job) -> Job:
        if self._current:
            job.progress = Progress("Waiting for other work", 0, None)
        self._jobs.put(job)
        return job

    def close(self) -> None:
        self._is_closing = True
        self._jobs.put(None)
        self.process.kill()
        self._thread.join()
        self.process.join()
        self._pipe.close()

    def _dispatch(self) -> None:
        while (job := self._jobs.get()) and not self._is_closing:
            self._current = job
            try:
                job.problem, job.result = (CANCELLED, None) if job.cancelled_at else self._done(job)
            except (EOFError, OSError):
                job.problem = CANCELLED if job.cancelled_at else _DIED
                self.process.kill()
                self.process.join()
            self._current = None
            job.finished.set()

    def _done(self, job: Job) -> tuple[str | None, Any]:
        """Have a job done. Return any problem, and its result."""
        if not self.process.is_alive():
            self._pipe.close()
            self._start()
        self._pipe.send((job.task, job.kept, job.arguments))
        is_told = False
        while True:
            if job.cancelled_at and not is_told:
                self._pipe.send(None)
                is_told = True
            if job.cancelled_at and time.monotonic() > job.cancelled_at + _PATIENCE:
                raise EOFError
            if self._pipe.poll(0.05):
                if not isinstance(message := self._pipe.recv(), Progress):
                    return message[0], message[1]
                job.progress = message


def _serve(pipe: Any) -> None:
    """Do each task that comes, until the app ends. A message of None cancels the one in hand."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.simplefilter("ignore")
    silence()
    sending, is_cancelled = threading.Lock(), threading.Event()

    def tell(progress: Progress) -> None:
        with sending:
            if is_cancelled.is_set() or pipe.poll():
                is_cancelled.set()
                raise CancelledError
            pipe.send(progress)

    from bayesrel.app import _tasks

    with spelt(InWords()), suppress(EOFError, OSError):
        threading.Thread(target=_tasks.warm_up, daemon=True).start()
        while True:
            if message := pipe.recv():
                is_cancelled.clear()
                with reporting_to(tell):
                    outcome = _outcome(getattr(_tasks, message[0]), *message[1:])
                pipe.send(outcome)


def _outcome(task: Any, kept: Kept, arguments: tuple[Any, ...]) -> tuple[str | None, Any]:
    try:
        # Messages and commands then name the user's files as they know them.
        os.chdir(kept.folder / FILES)
        return None, task(kept, *arguments)
    except CancelledError:
        return CANCELLED, None
    except InputError as error:
        return str(error), None
    except Exception as error:
        logging.getLogger("bayesrel").exception("A task failed.")
        return f"Something went wrong inside bayesrel ({type(error).__name__}). The details are in its terminal.", None
    finally:
        # Windows cannot delete a folder that a process is in.
        os.chdir(kept.folder.anchor)
