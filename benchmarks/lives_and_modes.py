"""Time tables of lives and failure modes, warm and with the direct sampler.

Maximum likelihood is also set beside lifelines and SurPyval.
"""

import argparse
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from benchmarks.study import print_table

DIRECT = {"sampler": "direct", "seed": 1}


def simulated_cages(rng: np.random.Generator) -> pd.DataFrame:
    """Like the 1,703 bearing cages of Abernethy, Breneman, Medlin and Reinman (1983), of which six failed."""
    running = pd.DataFrame({"time": 50 + 100 * np.arange(19), "event": "suspended"})
    running["count"] = rng.multinomial(1697, np.arange(19, 0, -1) / 190)
    failed = pd.DataFrame({"time": rng.integers(200, 1600, 6), "event": "failure", "count": 1})
    return pd.concat([running, failed], ignore_index=True)


def million_lives(rng: np.random.Generator) -> pd.DataFrame:
    """500 batches of 2,000 units, each looked at once."""
    ages = np.arange(1, 501) * 10
    failed = np.maximum(rng.binomial(2000, -np.expm1(-((ages / 6000) ** 1.5))), 1)
    events = np.repeat(["left", "suspended"], 500)
    return pd.DataFrame({"time": np.r_[ages, ages], "event": events, "count": np.r_[failed, 2000 - failed]})


def ten_modes(rng: np.random.Generator) -> pd.DataFrame:
    times = (100 * rng.weibull(2, (10, 10))).cumsum(axis=1).round(2)
    rows = pd.DataFrame({"system": "A", "time": times.ravel(), "mode": np.repeat(list("abcdefghij"), 10)})
    return rows.assign(event="failure").sort_values("time")


def timed(jobs: Mapping[str, Callable[[], object]], runs: int) -> dict[str, float]:
    """Median seconds. The jobs take turns, after one unmeasured round."""
    found = {name: [] for name in jobs}
    for _ in range(runs + 1):
        for name, job in jobs.items():
            began = time.perf_counter()
            job()
            found[name].append(time.perf_counter() - began)
    return {name: statistics.median(seconds[1:]) for name, seconds in found.items()}


def own_jobs(cages: Path, folder: Path, rng: np.random.Generator) -> dict[str, Callable[[], object]]:
    million_lives(rng).to_csv(million := folder / "million.csv", index=False)
    ten_modes(rng).to_csv(modes := folder / "modes.csv", index=False)
    return {
        "The pump's six failures": lambda: br.fit(br.datasets.path("pump"), **DIRECT),
        "1,703 bearing cages": lambda: br.fit(cages, **DIRECT),
        "Ten modes, one by one": lambda: [br.fit(modes, br.RepairModel(mode=m), **DIRECT) for m in "abcdefghij"],
        "Ten modes together": lambda: br.fit_modes(modes, **DIRECT),
        "A million lives in 1,000 rows": lambda: br.fit(million, **DIRECT),
    }


def by_bayesrel(record: br.History) -> tuple[float, float]:
    return tuple(br.mle(record).parameters.loc[["shape", "scale"], "estimate"])


def by_lifelines(record: br.History) -> tuple[float, float]:
    from lifelines import WeibullFitter

    spans, fitter = record.events, WeibullFitter()
    failed, given = spans.code == 0, {"weights": spans.count, "entry": spans.begin if spans.begin.any() else None}
    if (spans.lower < spans.time).any():
        fitter.fit_interval_censoring(np.maximum(spans.lower, 1e-9), np.where(failed, spans.time, np.inf), **given)
    else:
        fitter.fit(spans.time, failed, **given)
    return fitter.rho_, fitter.lambda_


def by_surpyval(record: br.History) -> tuple[float, float]:
    from surpyval import Weibull

    spans = record.events
    codes = np.select([spans.code != 0, spans.lower == spans.time, spans.lower == 0], [1, 0, -1], 2)
    ages = [[low, high] if code == 2 else high for low, high, code in zip(spans.lower, spans.time, codes, strict=True)]
    scale, shape = Weibull.fit(ages, codes, spans.count, **{"tl": spans.begin} if spans.begin.any() else {}).params
    return shape, scale


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cages", type=Path, help="a table of lives, in place of the 1,703 simulated cages")
    parser.add_argument("--lives", type=Path, action="append", default=[], help="another to set beside the peers")
    parser.add_argument("--runs", type=int, default=5)
    chosen, rng = parser.parse_args(), np.random.default_rng(1)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        simulated_cages(rng).to_csv(simulated := Path(folder) / "cages.csv", index=False)
        cages = chosen.cages or simulated
        seconds = timed(own_jobs(cages, Path(folder), rng), chosen.runs)
        records = {path.stem: br.read_history(path) for path in (cages, *chosen.lives)}
    print_table(["Fit", "Seconds"], [(name, f"{taken:.2f}") for name, taken in seconds.items()])
    rows = []
    for name, record in records.items():
        tools = {"bayesrel": by_bayesrel, "lifelines": by_lifelines, "SurPyval": by_surpyval}
        seconds = timed({tool: partial(fit, record) for tool, fit in tools.items()}, chosen.runs)
        rows += [
            (name, tool, *(f"{value:.5g}" for value in fit(record)), f"{seconds[tool]:.3f}")
            for tool, fit in tools.items()
        ]
    print_table(["Lives", "Tool", "Shape", "Scale", "Seconds"], rows)


if __name__ == "__main__":
    main()
