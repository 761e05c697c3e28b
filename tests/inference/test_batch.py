import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import bayesrel as br
from bayesrel.inference.batches._executors import KilledItsWorker, on_processes
from tests.command_line import assert_refused, facts
from tests.helpers import quiet

QUICK = {"draws": 300, "seed": 1}
OPTIONS = "--by kind --draws 300 --seed 1"


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    record = br.simulate(fixed={"scale": 50, "shape": 2.5, "rho": 0.5}, systems=24, failures=4, seed=1).to_frame()
    number = record["system"].astype(int) - 1
    path = tmp_path_factory.mktemp("plant") / "plant.csv"
    record.assign(kind="K" + (number // 2).astype(str), system=number % 2).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def batch(plant):
    with quiet():
        return br.fit_by(plant, "kind", workers=1, **QUICK)


def medians(found):
    return [own["parameters"]["shape"]["median"] for own in found["classes"].values()]


def wait_for_results(checkpoint, count):
    deadline = time.monotonic() + 240
    while not (checkpoint.exists() and checkpoint.read_bytes().count(b'"result"') >= count):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_each_class_is_fitted_as_it_would_be_alone(plant, batch):
    assert batch.table[["systems", "failures"]].drop_duplicates().to_numpy().tolist() == [[2, 8]]
    with quiet():
        rows = pd.read_csv(plant).query("kind == 'K3'")
        alone = br.fit(rows, sampler="direct", draws=300, seed=batch.results["K3"]["seed"])
    assert batch.table.at["K3", "shape"] == pytest.approx(alone.summary().at["shape", "median"], rel=1e-6)
    assert batch.fit("K3").summary().at["shape", "median"] == batch.table.at["K3", "shape"]


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers(plant, batch, tmp_path):
    with quiet(), ThreadPoolExecutor(3) as executor:
        assert br.fit_by(plant, "kind", executor=executor, **QUICK).table.equals(batch.table)
    found = facts(f"fit {{plant}} {OPTIONS} --workers 2 --out {{at}}/table.csv", plant=plant, at=tmp_path)
    assert (
        medians(found) == batch.table["shape"].tolist() == pytest.approx(pd.read_csv(tmp_path / "table.csv")["shape"])
    )


def test_a_class_that_fails_loses_no_other():
    rows = {"system": list("aabbc"), "time": [5, 9, 4, 6, 9], "event": ["failure", "pm", "failure", "failure", "end"]}
    with pytest.warns(br.BayesrelWarning) as caught:
        batch = br.fit_by(
            pd.DataFrame(rows), "system", priors={"scale": "jeffreys"}, fixed={"rho_pm": 1}, workers=1, **QUICK
        )
    assert (list(batch.table.index), list(batch.failed)) == (["a", "b"], ["c"])
    assert any(str(warning.message).startswith('Could not fit c: priors={"scale": "jeffreys"}') for warning in caught)


@pytest.mark.parametrize("killer", [0, 3])
def test_a_task_that_kills_its_worker_loses_no_other(killer):
    def work(number):
        return os._exit(1) if number == killer else number

    found = dict(on_processes(2, work, {str(number): number for number in range(7)}))
    assert [name for name, outcome in found.items() if outcome != int(name)] == [str(killer)]
    assert isinstance(found[str(killer)], KilledItsWorker)
    assert len(found) == 7


@pytest.mark.slow
def test_a_killed_run_resumes_with_its_own_seed(plant, tmp_path):
    checkpoint = tmp_path / "checkpoint.jsonl"
    command = f"fit {plant} --by kind --draws 300 --workers 1 --checkpoint {checkpoint}"
    with subprocess.Popen([sys.executable, "-m", "bayesrel", *command.split()]) as process:
        wait_for_results(checkpoint, 3)
        process.kill()
    checkpoint.write_bytes(checkpoint.read_bytes()[:-5])
    resumed = facts(command)
    assert 2 <= resumed["resumed"] < 12
    assert medians(resumed) == medians(facts(f"fit {plant} --by kind --draws 300 --workers 1 --seed {resumed['seed']}"))
    assert facts(f"{command} --model minimal")["resumed"] == 0


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_dask_cluster_survives_the_loss_of_a_worker(plant, batch, tmp_path):
    distributed, checkpoint = pytest.importorskip("distributed"), tmp_path / "checkpoint.jsonl"
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, ThreadPoolExecutor(1) as side:
        victim = cluster.workers[0].pid

        def kill():
            wait_for_results(checkpoint, 1)
            os.kill(victim, signal.SIGKILL)
            return checkpoint.read_bytes().count(b'"result"')

        killed_at = side.submit(kill)
        found = facts(f"fit {plant} {OPTIONS} --scheduler {cluster.scheduler_address} --checkpoint {checkpoint}")
    assert killed_at.result() < 12
    assert medians(found) == batch.table["shape"].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--by site", "no column 'site'. Choose from: system, kind"),
        ("--workers 2", "go with --by"),
        ("--by kind --prior shap=gamma(2,1)", "Did you mean shape"),
        ("--by kind --checkpoint README.md", "holds something else"),
        ("--by kind --out fits.nc", "Name a .csv file"),
    ],
)
def test_bad_requests_are_refused(plant, options, message):
    assert_refused(f"fit {plant} {options}", message)


def test_a_checkpoint_is_resumed_only_for_the_same_record_under_any_name(tmp_path):
    def fitted(name, opening):
        record = pd.DataFrame({"time": [0, 60, 190, 263, 306, 345], "event": [opening, *["failure"] * 4, "end"]})
        record.assign(system="A").to_csv(tmp_path / name, index=False)
        with quiet():
            return br.fit_by(tmp_path / name, "system", "minimal", workers=1, checkpoint=tmp_path / "kept", **QUICK)

    assert fitted("first.csv", "start").resumed == 0
    assert fitted("renamed.csv", "start").resumed == 1
    corrected = fitted("first.csv", "unknown-age")
    assert (corrected.resumed, "initial_age" in corrected.table) == (0, True)
