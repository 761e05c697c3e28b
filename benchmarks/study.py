"""What the simulation studies share: seeded trials in parallel, kept in a file so that a study can resume."""

import argparse
import json
import multiprocessing
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

Trial = Callable[[np.random.Generator], dict]

_trials: Mapping[str, Trial] = {}


def options(description: str, name: str, trials: int = 200) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=trials, help="data sets for each row of the table")
    parser.add_argument("--only", default="", help="only rows whose name holds this text")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--log", type=Path, default=Path("build") / f"{name}.jsonl", help="delete it to start afresh")
    return parser


def run_trial(name: str, trial: Trial, number: int) -> dict:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {"row": name, "trial": number} | trial(np.random.default_rng([number, *name.encode()]))


def _work(task: tuple[str, int]) -> dict:
    return run_trial(task[0], _trials[task[0]], task[1])


def _prepare(trials: Mapping[str, Trial]) -> None:
    from bayesrel import _threads

    global _trials
    _trials = trials
    _threads.use_one_core()


def run(trials: Mapping[str, Trial], chosen: argparse.Namespace) -> dict[str, pd.DataFrame]:
    """Each row's trials, running those that the log lacks."""
    names = [name for name in trials if chosen.only in name]
    chosen.log.parent.mkdir(parents=True, exist_ok=True)
    chosen.log.touch()
    found = {(entry["row"], entry["trial"]): entry for entry in map(json.loads, chosen.log.read_text().splitlines())}
    tasks = [(name, number) for number in range(chosen.trials) for name in names if (name, number) not in found]
    if tasks and chosen.workers:
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        context = multiprocessing.get_context("spawn")
        with context.Pool(chosen.workers, _prepare, (trials,)) as pool, chosen.log.open("a") as log:
            for entry in pool.imap_unordered(_work, tasks):
                found[entry["row"], entry["trial"]] = entry
                print(json.dumps(entry), file=log, flush=True)
    rows = {name: [found[name, n] for n in range(chosen.trials) if (name, n) in found] for name in names}
    return {name: pd.json_normalize(entries) for name, entries in rows.items() if entries}


def seed_from(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def print_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    header = list(header)
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print()
