"""Running tasks on a Dask cluster, which by itself would wait for ever for a worker."""

import logging
import sys
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, suppress
from typing import Any

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.inference.batches._executors import Finished, KilledItsWorker, Work, on_executor

_CONNECT_SECONDS, _CLOSE_SECONDS = 10, 2
_ANSWER_SECONDS = 30
_NO_WORKER_SECONDS = 30  # unless Dask's own setting gives another time


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Yield the executor of the Dask cluster at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask. Install bayesrel with its extra, as in pip install '.[dask]'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        if "TLS" in str(error):
            raise InputError(
                f"{option('scheduler')}: {address} needs TLS, which is not set up. Give Dask its certificates, under "
                "distributed.comm.tls in its configuration; or, if the scheduler has none, give a tcp:// address."
            ) from None
        raise InputError(
            f"{option('scheduler')}: no Dask scheduler answers at {address} ({error}). Check the address."
        ) from None
    # Dask, Tornado and asyncio each log tracebacks about a lost scheduler, which would bury the one message.
    disabled_before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield client.get_executor(pure=False)
    finally:
        with suppress(OSError):
            client.close(timeout=_CLOSE_SECONDS)
        logging.disable(disabled_before)


def client_of(executor: Executor) -> Any:
    """Return the Dask client behind an executor, or None. Dask has no public way to ask."""
    return getattr(executor, "_client", None) if type(executor).__module__.startswith("distributed.") else None


def on_cluster(executor: Executor, work: Work, tasks: Mapping[str, Any]) -> Finished:
    from distributed import KilledWorker

    cluster = _Cluster(client_of(executor))

    def run(names: list[str]) -> Finished:
        chosen = {name: tasks[name] for name in names}
        return on_executor(executor, work, chosen, cluster.check_alive, (KilledWorker,))

    try:
        suspects = {}
        for name, outcome in run(list(tasks)):
            cluster.saw_a_worker()
            if isinstance(outcome, KilledItsWorker):
                suspects[name] = outcome
            else:
                yield name, outcome
        # Dask blames every task that a dying worker held, so several are each tried alone.
        for name, outcome in suspects.items():
            yield from run([name]) if len(suspects) > 1 else [(name, outcome)]
    except BrokenExecutor as error:
        if cluster.client.status != "running":
            raise cluster.lost() from error
        raise


class _Cluster:
    def __init__(self, client: Any) -> None:
        from dask import config
        from dask.utils import parse_timedelta

        self.client = client
        self._name = f"The Dask scheduler at {client.scheduler.address}" if client.scheduler else "The Dask scheduler"
        setting = config.get("distributed.scheduler.no-workers-timeout", None)
        self._patience = parse_timedelta(setting or _NO_WORKER_SECONDS)
        self._empty_since: float | None = None

    def lost(self) -> BrokenExecutor:
        return BrokenExecutor(f"{self._name} has gone away, or does not answer. Start it again.")

    def saw_a_worker(self) -> None:
        self._empty_since = None

    def check_alive(self) -> None:
        try:
            workers = self.client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except Exception as error:  # which one depends on how far the client has got with closing
            raise self.lost() from error
        if workers:
            self.saw_a_worker()
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            print(f"{self._name} has no workers. Waiting up to {self._patience:g} seconds for one.", file=sys.stderr)
        elif time.monotonic() - self._empty_since > self._patience:
            raise BrokenExecutor(
                f"{self._name} has had no workers for {self._patience:g} seconds. Start some with `dask worker`."
            )
