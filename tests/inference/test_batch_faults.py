"""A batch whose workers, scheduler or disk fail: it says so, keeps what is done, and goes on from there."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import loky
import pytest

import bayesrel as br
from bayesrel.inference.batches import _batch, _dask, _journal
from bayesrel.inference.batches._executors import KilledItsWorker, on_processes
from bayesrel.inference.batches._tasks import RepairTask
from tests.command_line import facts, run
from tests.helpers import quiet

CLASSES = 6
QUICK = {"draws": 300, "seed": 1}
COMMAND = "fit {plant} --by system --draws 300 --seed 1"
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# For a worker that must still be busy when its cluster fails.
STALL_AFTER_TWO = """
import itertools, time
from bayesrel.inference.batches._tasks import RepairTask
# Dask runs this script twice.
if RepairTask.fit.__name__ == "fit":
    calls = itertools.count()
    RepairTask.fit = lambda task, fit=RepairTask.fit: fit(task) if next(calls) < 2 else time.sleep(600)
"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    path = tmp_path_factory.mktemp("plant") / "plant.csv"
    record = br.simulate(fixed={"scale": 50, "shape": 2.5, "rho": 0.5}, systems=CLASSES, failures=8, seed=1)
    record.to_frame().to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def shapes(plant):
    with quiet():
        return br.fit_by(plant, "system", workers=1, **QUICK).table["shape"].tolist()


@pytest.fixture
def checkpoints(tmp_path, monkeypatch):
    """The folder of default checkpoints, in this process."""
    (folder := tmp_path / "checkpoints").mkdir()
    monkeypatch.setattr(_journal, "cache_folder", lambda name: folder)
    return folder


def results_in(folder):
    return sum(path.read_bytes().count(b'"result"') for path in folder.glob("*.jsonl"))


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_resumes(plant, shapes, resumed, options="--workers 1"):
    found = facts(f"{COMMAND} {options}", plant=plant)
    assert (found["resumed"], found["unfinished"]) == (resumed, [])
    assert [own["parameters"]["shape"]["median"] for own in found["classes"].values()] == shapes


@contextmanager
def third_class_raises(error):
    fit = RepairTask.fit

    def faulty(task):
        if task.history.systems[0] == "3":
            raise error
        return fit(task)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RepairTask, "fit", faulty)
        yield


class FailsAfterTwo(Executor):
    def __init__(self, fail):
        self.fail, self.given = fail, 0

    def submit(self, work, task):
        future, self.given = Future(), self.given + 1
        if self.given <= 2:
            future.set_result(work(task))
        else:
            self.fail(future)
        return future


def refuse(future):
    raise RuntimeError("cannot schedule new futures after shutdown")


@pytest.mark.parametrize(
    ("fail", "message"),
    [
        (Future.cancel, "shut down"),
        (refuse, "takes no work"),
        (lambda future: future.set_exception(ConnectionResetError("reset by peer")), "reset by peer"),
        (lambda future: future.set_exception(ModuleNotFoundError("No module named 'bayesrel'")), "No module"),
    ],
)
def test_a_lost_executor_is_an_error_and_the_batch_resumes(plant, shapes, checkpoints, fail, message):
    with pytest.raises(BrokenExecutor, match=f"{message}.* 2 of 6 classes are done"):
        br.fit_by(plant, "system", executor=FailsAfterTwo(fail), **QUICK)
    assert_resumes(plant, shapes, 2)
    assert not list(checkpoints.iterdir())


def test_workers_that_die_under_any_task_are_no_fault_of_a_task(tmp_path):
    def work(number):
        if (tmp_path / "broken").exists():
            os._exit(1)
        (tmp_path / "broken").touch()
        return number

    outcomes = on_processes(2, work, {str(number): number for number in range(50)})
    assert next(outcomes) == ("0", 0)
    with pytest.raises(BrokenExecutor, match="Every worker process dies"):
        next(outcomes)


def test_the_one_task_left_cannot_kill_the_run():
    assert isinstance(dict(on_processes(2, os._exit, {"last": 1}))["last"], KilledItsWorker)


def test_a_class_lost_with_its_worker_leaves_the_batch_incomplete(plant, shapes, checkpoints, monkeypatch):
    def third_dies(workers, work, tasks):
        yield from ((name, KilledItsWorker() if name == "3" else work(task)) for name, task in tasks.items())

    with monkeypatch.context() as patch:
        patch.setattr(_batch, "on_processes", third_dies)
        result = run(f"{COMMAND} --json", plant=plant)
    found = json.loads(result.stdout)
    assert (result.exit_code, len(found["classes"]), found["unfinished"]) == (4, 5, ["3"])
    assert "The batch is incomplete, without 3" in result.stderr
    assert_resumes(plant, shapes, 5)


@pytest.mark.parametrize(("error", "status", "kept"), [(MemoryError(), 4, 5), (br.InputError("Bad record."), 0, 0)])
def test_a_machines_fault_is_told_from_a_records(plant, checkpoints, error, status, kept):
    with third_class_raises(error):
        result = run(f"{COMMAND} --workers 1", plant=plant)
    assert (result.exit_code, results_in(checkpoints)) == (status, kept)
    assert "Could not fit 3" in result.stderr


@pytest.mark.parametrize("in_compiled_code", [False, True])
def test_ctrl_c_keeps_the_checkpoint(plant, shapes, checkpoints, in_compiled_code):
    wrapped = SystemError("returned a result with an exception set")
    wrapped.__cause__ = KeyboardInterrupt()
    with third_class_raises(wrapped if in_compiled_code else KeyboardInterrupt()):
        result = run(f"{COMMAND} --workers 1", plant=plant)
    assert (result.exit_code, result.stdout) == (130, "")
    assert "Interrupted. 2 of 6 classes are done" in result.stderr
    assert_resumes(plant, shapes, 2)


def test_a_table_that_cannot_be_written_loses_no_work(plant, shapes, checkpoints, tmp_path, monkeypatch):
    def full_disk(path, content):
        raise br.InputError(f"Cannot write {path}: No space left on device.")

    monkeypatch.setattr("bayesrel.cli._run.write_whole", full_disk)
    assert run(f"{COMMAND} --workers 1 --out {tmp_path}/table.csv", plant=plant).exit_code == 2
    assert_resumes(plant, shapes, CLASSES)


def test_a_damaged_or_unwritable_default_checkpoint_stops_nothing(plant, shapes, checkpoints):
    with third_class_raises(KeyboardInterrupt()):
        run(f"{COMMAND} --workers 1", plant=plant)
    [path] = checkpoints.iterdir()
    path.write_bytes(b"\0" * 99)
    assert_resumes(plant, shapes, 0)
    path.mkdir()
    assert_resumes(plant, shapes, 0)


def test_without_a_cache_the_message_names_the_checkpoint_to_give(plant, shapes, tmp_path, monkeypatch):
    monkeypatch.setattr(_journal, "cache_folder", lambda name: None)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with third_class_raises(KeyboardInterrupt()):
        result = run(f"{COMMAND} --workers 1", plant=plant)
    assert_resumes(plant, shapes, 2, "--workers 1 " + result.stderr.partition("run the same again with ")[2])


@pytest.mark.parametrize(("workers", "started"), [(11, 11), (None, 12), (40, 14)])
def test_there_are_as_many_workers_as_asked_or_as_cores(workers, started, checkpoints, monkeypatch):
    sizes = []

    class Pool(ThreadPoolExecutor):
        def __init__(self, size, **options):
            sizes.append(size)
            super().__init__(1)

        def shutdown(self, kill_workers):
            super().shutdown()

    monkeypatch.setattr(loky, "ProcessPoolExecutor", Pool)
    monkeypatch.setattr(loky, "cpu_count", lambda: 12)
    record = br.History.from_times({str(name): [9, 30, 42, 77] for name in range(14)}, end=100)
    with quiet():
        batch = br.fit_by(record, "system", "minimal", workers=workers, **QUICK)
    assert (sizes, len(batch.table)) == ([started], 14)


@pytest.fixture
def start():
    """Starts a Python module as a process, which ends with the test."""
    with ExitStack() as stack:

        def started(*words, **options):
            process = stack.enter_context(subprocess.Popen([sys.executable, "-m", *map(str, words)], **options))
            stack.callback(process.kill)
            return process

        yield started


class Cluster:
    """A real scheduler and workers on this machine, each a process that can be killed."""

    def __init__(self, start, folder):
        self._start, self._folder = start, folder
        contact = folder / "scheduler.json"
        self.scheduler = start("distributed.cli.dask_scheduler", *LOCAL, "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("\n}"))
        self.address = json.loads(contact.read_text())["address"]
        contact.unlink()

    def add_worker(self, preload=""):
        (script := self._folder / "preload.py").write_text(preload)
        options = ["--no-nanny", "--nthreads", 1, "--preload", script, "--local-directory", self._folder]
        return self._start("distributed.cli.dask_worker", self.address, *LOCAL, *options)


@pytest.fixture
def cluster(start, tmp_path):
    pytest.importorskip("distributed")
    return Cluster(start, tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("signal_name", ["SIGKILL", "SIGTERM", "SIGSTOP"])
def test_a_lost_scheduler_ends_the_command_and_it_resumes(plant, shapes, cluster, start, tmp_path, signal_name):
    cluster.add_worker(STALL_AFTER_TWO)
    checkpoint = f"--checkpoint {tmp_path}/kept.jsonl"
    words = f"{COMMAND.format(plant=plant)} {checkpoint} --scheduler {cluster.address}".split()
    command = start("bayesrel", *words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: results_in(tmp_path) == 2)
    cluster.scheduler.send_signal(getattr(signal, signal_name))
    shown, told = command.communicate(timeout=240)
    assert (command.returncode, shown) == (4, "")
    *waiting, last = told.splitlines()
    assert all("has no workers" in line for line in waiting), told
    assert last.startswith(f"Error: The Dask scheduler at {cluster.address} has gone away")
    assert "2 of 6 classes are done" in last
    assert_resumes(plant, shapes, 2, f"--workers 1 {checkpoint}")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_scheduler_without_workers_says_so_at_the_start_or_later(plant, shapes, cluster, checkpoints, monkeypatch):
    from distributed import Client

    monkeypatch.setattr(_dask, "_NO_WORKER_SECONDS", 1)
    result = run(f"{COMMAND} --scheduler {cluster.address}", plant=plant)
    assert (result.exit_code, result.stdout) == (4, "")
    assert "has no workers. Waiting" in result.stderr
    assert "has had no workers" in result.stderr

    with Client(cluster.address, set_as_default=False) as client, ThreadPoolExecutor(1) as side:
        worker = cluster.add_worker(STALL_AFTER_TWO)
        client.wait_for_workers(1, timeout=240)
        side.submit(lambda: (wait_until(lambda: results_in(checkpoints) == 2), worker.kill()))
        with pytest.raises(BrokenExecutor, match=r"has had no workers.* 2 of 6 classes are done"):
            br.fit_by(plant, "system", executor=client.get_executor(pure=False), **QUICK)

    # A worker that comes while the command waits is in time.
    monkeypatch.setattr(_dask, "_NO_WORKER_SECONDS", 240)
    cluster.add_worker()
    assert_resumes(plant, shapes, 2, f"--scheduler {cluster.address}")
    assert not list(checkpoints.iterdir())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_task_that_kills_dask_workers_loses_no_other():
    distributed = pytest.importorskip("distributed")

    def work(number):
        return os._exit(1) if number == 2 else number

    local = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        pytest.importorskip("dask").config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**local, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        found = dict(_dask.on_cluster(client.get_executor(pure=False), work, {str(n): n for n in range(5)}))
    assert isinstance(found.pop("2"), KilledItsWorker)
    assert found == {"0": 0, "1": 1, "3": 3, "4": 4}


@pytest.mark.slow
def test_ctrl_c_at_a_terminal_ends_the_workers_without_a_traceback(start, tmp_path):
    record = br.simulate(fixed={"scale": 50, "shape": 2.5, "rho": 0.5}, systems=500, failures=8, seed=1)
    record.to_frame().to_csv(plant := tmp_path / "plant.csv", index=False)
    words = f"{COMMAND.format(plant=plant)} --workers 2 --checkpoint {tmp_path}/kept.jsonl".split()
    # A test run in the background ignores Ctrl-C, and would pass that on.
    as_at_a_terminal = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    command = start("bayesrel", *words, stderr=subprocess.PIPE, text=True, **as_at_a_terminal)
    wait_until(lambda: results_in(tmp_path) >= 10)
    os.killpg(command.pid, signal.SIGINT)
    told = command.communicate(timeout=240)[1]
    assert command.returncode == 130
    assert told.startswith("Interrupted.")
    assert len(told.splitlines()) == 1, told
    assert results_in(tmp_path) >= 10
