"""A first run, with every cache empty, beside that of a plain PyMC model."""

import argparse
import shlex
import statistics
import tempfile
from pathlib import Path

import bayesrel as br
from benchmarks.processes import bayesrel, measure, median
from benchmarks.rivals import commands, simulated_car
from benchmarks.study import print_table


def with_empty_caches(command: list[str]) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        caches = dict.fromkeys(("BAYESREL_CACHE_DIR", "NUMBA_CACHE_DIR"), folder)
        return measure(command, **caches, PYTENSOR_FLAGS=f"base_compiledir={folder}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", type=Path, help="one system's failure times, in place of 18 simulated")
    parser.add_argument("--runs", type=int, default=3)
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        record = chosen.record or simulated_car(Path(folder))
        usual, pump = commands(record, 1), shlex.quote(str(br.datasets.path("pump")))
        page = shlex.quote(str(Path(folder) / "page.html"))
        jobs = {name: usual[name] for name in ("plain PyMC", "bayesrel, NUTS", "bayesrel, direct")} | {
            "bayesrel, mle": bayesrel(f"mle {shlex.quote(str(record))}"),
            "bayesrel, analyze": bayesrel(f"analyze {pump} --failure-cost 10 --pm-cost 1 --seed 1 --report {page}"),
        }
        rounds = [{name: with_empty_caches(command) for name, command in jobs.items()} for _ in range(chosen.runs)]
    rows = []
    for name in jobs:
        ratio = statistics.median(each[name]["seconds"] / each["plain PyMC"]["seconds"] for each in rounds)
        rows.append([name, median([each[name] for each in rounds], "seconds", 1), f"{ratio:.2f}"])
    print_table(["Job", "Seconds", "Over plain PyMC"], rows)


if __name__ == "__main__":
    main()
