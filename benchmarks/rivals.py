"""bayesrel beside SurPyval and a plain PyMC model, as whole processes, each checked against quadrature.

All fit Weibull ara-inf to one system's failures, with priors flat in log scale, log shape and rho: SurPyval's defaults.
"""

import argparse
import shlex
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.processes import bayesrel, in_turns, measure, median
from benchmarks.study import print_table

# Like the car of Ahn, Chae and Clark (1998), with its 18 failures.
CAR = "--fix shape=3 --fix scale=230 --fix rho=0.3 --failures 18 --seed 1"
FLAT = "--prior scale=jeffreys --prior shape=jeffreys"
SIGMAS, GRID_ERROR = 4.5, 0.01


def simulated_car(folder: Path) -> Path:
    path = folder / "record.csv"
    measure(bayesrel(f"simulate {CAR} --out {shlex.quote(str(path))}"))
    return path


def quadrature(times: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The distribution functions of the shape and of rho. The scale integrates out in closed form."""
    gaps, count = np.diff(times, prepend=0) / times[-1], len(times)
    edges = {"shape": np.geomspace(0.05, 60, 1001), "rho": np.linspace(0, 1, 1001)}
    shape, rho = np.sqrt(edges["shape"][1:] * edges["shape"][:-1])[:, None], (edges["rho"][1:] + edges["rho"][:-1]) / 2
    age, spent, logs = np.zeros(len(rho)), 0.0, (count - 1) * np.log(shape)
    for gap in gaps:
        spent, logs = spent + (age + gap) ** shape - age**shape, logs + (shape - 1) * np.log(age + gap)
        age = (1 - rho) * (age + gap)
    logs = logs - count * np.log(spent)
    mass = np.exp(logs - logs.max())
    return {
        name: (edges[name], np.append(0, mass.sum(axis=1 - at).cumsum() / mass.sum())) for at, name in enumerate(edges)
    }


def commands(record: Path, seed: int) -> dict[str, list[str]]:
    here, ours = Path(__file__).parent, f"fit {shlex.quote(str(record))} {FLAT} --seed {seed} --json"
    return {
        "bayesrel, NUTS": bayesrel(ours),
        "plain PyMC": [sys.executable, str(here / "plain_pymc.py"), str(record), str(seed)],
        "bayesrel, direct": bayesrel(f"{ours} --sampler direct"),
        "SurPyval": [sys.executable, str(here / "plain_surpyval.py"), str(record)],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--record", type=Path, help="a CSV file of one system's failure times, in place of 18 simulated"
    )
    parser.add_argument("--runs", type=int, default=3)
    chosen, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        record = chosen.record or simulated_car(Path(folder))
        exact = quadrature(pd.read_csv(record)["time"].to_numpy())
        found = in_turns(lambda seed: commands(record, seed), chosen.runs, warm=False)
    for name, runs in found.items():
        # How far from the middle of the exact posterior each median lies, as a probability.
        errors = [max(abs(np.interp(run["parameters"][p]["median"], *exact[p]) - 0.5) for p in exact) for run in runs]
        allowed = [SIGMAS * 0.5 / np.sqrt(run["ess"]) if run["ess"] else GRID_ERROR for run in runs]
        rate = f"{statistics.median(run['ess'] / run['seconds'] for run in runs):,.0f}" if runs[0]["ess"] else ""
        verdict = f"{max(errors):.3f}, {'right' if np.less(errors, allowed).all() else 'WRONG'}"
        rows.append([name, median(runs, "seconds", 1), median(runs, "memory"), median(runs, "ess"), rate, verdict])
    print_table(["Tool", "Seconds", "Peak MB", "Effective draws", "A second", "Largest error of a median"], rows)
    sys.exit(any(row[-1].endswith("WRONG") for row in rows))


if __name__ == "__main__":
    main()
