"""One fit for each class of equipment."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, InputError, whole_number
from bayesrel._progress import progress
from bayesrel._results import Result
from bayesrel._spelling import command, option, spelt
from bayesrel._text import choices, listing
from bayesrel._writing import FilePath
from bayesrel.data._wear import WearReadings
from bayesrel.data.failures._history import History
from bayesrel.inference._fit import Fit
from bayesrel.inference.batches._dask import client_of, on_cluster
from bayesrel.inference.batches._executors import Finished, KilledItsWorker, in_brief, on_executor, on_processes
from bayesrel.inference.batches._journal import CachedJournal, Journal
from bayesrel.inference.batches._tasks import Task, Workload
from bayesrel.inference.samplers._sampling import generator
from bayesrel.processes.repair.model._model import RepairModel
from bayesrel.processes.wear._model import WearModel

_MOST_DOUBTS = 8
_KILLED = {"error": "Its worker died each time, perhaps for lack of memory.", "unfinished": True}


def _run(task: Task) -> dict[str, Any]:
    """Run a task, and return its result or its error.

    An error of the machine's is `unfinished`, and may be tried again.
    """
    try:
        with spelt(task.spelling):
            return task.result()
    except InputError as error:
        return {"error": str(error)}
    except (MemoryError, OSError, ImportError) as error:
        return {"error": f"{in_brief(error)}.", "unfinished": True}
    except Exception as error:  # whatever breaks one class must not lose the others
        if _was_interrupted(error):
            raise KeyboardInterrupt from None
        return {"error": f"{type(error).__name__}: {error}"}


def _was_interrupted(error: BaseException | None) -> bool:
    """Tell whether an error comes of Ctrl-C, which inside compiled code can be the cause of a SystemError."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _was_interrupted(error.__cause__))


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """A fit or an analysis for each class. `fit_by` and `analyze_by` make one.

    Attributes
    ----------
    table : DataFrame
        A row for each class that was fitted: its size, each parameter's median and 95% HPD interval, the probability
        that it wears out (for readings of wear, the ``shortest_life`` among its units' medians), and whether the
        sampler converged. For analyses: its size, its answers and its plan.
    results : dict
        For each of those classes, its whole summary, diagnostics and warnings, as plain data.
    failed : dict
        The other classes, with the reason.
    unfinished : tuple of str
        Those of `failed` that killed their worker, or met a fault of its machine. While there are any, the checkpoint
        is kept, and the same call tries them again.
    resumed : int
        How many results an earlier run had left in the checkpoint.
    """

    table: pd.DataFrame
    results: Mapping[str, Mapping[str, Any]]
    failed: Mapping[str, str]
    resumed: int
    seed: int
    warnings: tuple[BayesrelWarning, ...]
    tasks: Mapping[str, Task]
    unfinished: tuple[str, ...]
    model: RepairModel | WearModel
    history: History | WearReadings

    def fit(self, name: str) -> Fit:
        """Return one class's whole `Fit`. It is sampled again from its seed, so it has the draws behind its row."""
        return self._task(name).fit()

    def analysis(self, name: str) -> Any:
        """Return one class's whole `Analysis`, in a batch of analyses. It is made again from its seed."""
        if not hasattr(task := self._task(name), "analysis"):
            raise InputError(f"This is a batch of fits. {command('analyze_by')} makes one of analyses.")
        return task.analysis()

    def _task(self, name: str) -> Task:
        if str(name) not in self.tasks:
            raise InputError(f"There is no class {name!r}. {choices(str(name), list(self.tasks)[:20])}")
        return self.tasks[str(name)]


def medians_of(batch: Batch) -> pd.DataFrame:
    return batch.table.loc[:, ~batch.table.columns.str.endswith(("_low", "_high"))]


@contextmanager
def checkpointed_batch(
    work: Workload, *, seed: int | None, workers: int | None, executor: Executor | None, checkpoint: "FilePath | None"
) -> Iterator[Batch]:
    """Run a batch, and yield it. Its checkpoint outlasts the block, so no work is lost if the results are not written.

    Without a `seed`, it is that of the checkpoint, or else the tasks' own.
    """
    if workers is not None and executor is not None:
        raise InputError(f"{option('workers')} is for local processes. Drop it, or drop {option('scheduler')}.")
    workers = None if workers is None else whole_number(option("workers"), workers, 1)
    tasks, sampling = work.tasks, next(iter(work.tasks.values())).sampling
    prints = {name: task.fingerprint for name, task in tasks.items()}
    batch_print = hashlib.sha256(json.dumps(prints).encode()).hexdigest()[:24]
    journal = CachedJournal(batch_print) if checkpoint is None else Journal(Path(checkpoint))
    seed = journal.seed if seed is None and journal.seed is not None else sampling.seed
    journal.begin(seed)
    seeds = {name: int(generator(seed, name).integers(2**31)) for name in tasks}
    tasks = {name: replace(task, sampling=replace(sampling, seed=seeds[name])) for name, task in tasks.items()}
    keys = {name: f"{prints[name]}-{seeds[name]}" for name in tasks}
    found = {name: journal.results[key] for name, key in keys.items() if key in journal.results}
    resumed, left = len(found), {name: task for name, task in tasks.items() if name not in found}

    def how_far() -> str:
        fitted = sum("error" not in result for result in found.values())
        return f"{fitted:,} of {len(tasks):,} classes are done. {journal.how_to_resume}"

    try:
        with (
            progress(f"Fitting {len(left):,} classes", len(left)) as advance,
            closing(_outcomes(left, workers, executor)) as outcomes,
        ):
            for name, outcome in outcomes:
                found[name] = _KILLED if isinstance(outcome, KilledItsWorker) else outcome
                if "error" not in found[name]:
                    journal.keep(keys[name], outcome)
                advance()
    except BrokenExecutor as error:
        raise BrokenExecutor(f"{error} {how_far()}") from error.__cause__
    except KeyboardInterrupt as interruption:
        interruption.add_note(how_far())
        raise
    batch = _gathered({name: found[name] for name in tasks}, replace(work, tasks=tasks), resumed, seed, how_far())
    yield batch
    if not batch.unfinished:
        journal.finish()


def _outcomes(tasks: Mapping[str, Task], workers: int | None, executor: Executor | None) -> Finished:
    if executor is None:
        from loky import cpu_count  # which keeps to a container's quota

        return on_processes(workers or cpu_count(), _run, tasks)
    return on_executor(executor, _run, tasks) if client_of(executor) is None else on_cluster(executor, _run, tasks)


def _gathered(found: Mapping[str, dict[str, Any]], work: Workload, resumed: int, seed: int, how_far: str) -> Batch:
    """Make the batch from each class's result or error."""
    failed = {name: result["error"] for name, result in found.items() if "error" in result}
    unfinished = tuple(name for name in failed if found[name].get("unfinished"))
    if len(failed) == len(found):
        example = next(iter(unfinished or failed))
        raise (BrokenExecutor if unfinished else InputError)(f"No class could be fitted. {example}: {failed[example]}")
    results, rows = {name: result for name, result in found.items() if name not in failed}, {}
    for name, result in results.items():
        rows[name] = dict[str, Any](work.tasks[name].size)
        for parameter, figures in result.get("parameters", {}).items():
            rows[name] |= {
                parameter: figures["median"],
                f"{parameter}_low": figures["hpd_low"],
                f"{parameter}_high": figures["hpd_high"],
            }
        rows[name] |= {key: result[key] for key in work.tasks[name].headlines if key in result}
        rows[name]["converged"] = result["diagnostics"]["converged"]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(rows)).rename_axis(work.by)
    notes = [BayesrelWarning(f"Could not fit {name}: {reason}", "class-failed") for name, reason in failed.items()]
    if unfinished:
        message = f"The batch is incomplete, without {listing(unfinished)}. {how_far}"
        notes.append(BayesrelWarning(message, "batch-incomplete"))
    if rough := list(table.index[~table["converged"]]):
        notes.append(ConvergenceWarning(f"Not converged: {listing(rough)}.", "not-converged"))
    doubts = dict[str, list[str]]()
    for name, result in results.items():
        for text in result["warnings"]:
            doubts.setdefault(text, []).append(name)
    common = sorted(doubts, key=lambda text: -len(doubts[text]))
    notes += [BayesrelWarning(f"{listing(doubts[text])}: {text}", "class-warning") for text in common[:_MOST_DOUBTS]]
    if len(common) > _MOST_DOUBTS:
        message = f"There are more warnings than these. Each class keeps its own, as {option('json')} shows."
        notes.append(BayesrelWarning(message, "more-warnings"))
    return Batch(table, results, failed, resumed, seed, tuple(notes), work.tasks, unfinished, work.model, work.record)
