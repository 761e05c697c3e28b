"""How long `analyze` takes: on typical records, as a record grows, and when it is asked again.

Also how far its answers move with the seed.
"""

import argparse
import shlex
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from benchmarks.processes import bayesrel, measure
from benchmarks.speed import record
from benchmarks.study import print_table

SEEDS = 20
COSTS = "--failure-cost 5 --pm-cost 1"
# Systems, failures to a system, and modes. Each of the later ones has ten times as much of something as the first.
FLEETS = {
    "40 systems, 600 failures": (40, 15, 1),
    "ten times the systems": (400, 15, 1),
    "ten times the failures": (40, 150, 1),
    "40 systems, 3 modes": (40, 15, 3),
    "40 systems, 30 modes": (40, 15, 30),
    "400 systems, 25 modes": (400, 15, 25),
}


def fleet(systems: int, failures: int, modes: int) -> pd.DataFrame:
    """Simulate systems that differ, and whose failure modes range from early failures to wear."""
    rng, rows, shares = np.random.default_rng(1), [], 1 / np.arange(1, modes + 1)
    for system, multiplier in enumerate(rng.lognormal(0, 0.3, systems)):
        for mode, (share, shape) in enumerate(zip(shares / shares.sum(), np.linspace(2, 0.8, modes), strict=True)):
            ages = np.cumsum(rng.weibull(shape, 4 * failures) * 1000 / (failures * share * multiplier))
            rows += [(f"S{system}", age, "failure", f"M{mode}") for age in ages[ages < 1000].round(3)]
        rows.append((f"S{system}", 1000, "end", ""))
    table = pd.DataFrame(rows, columns=["system", "time", "event", "mode"])
    return table if modes > 1 else table.drop(columns="mode")


def lives(count: int) -> pd.DataFrame:
    """Simulate lives that depend on a load and on a maker. About half are still running."""
    rng = np.random.default_rng(1)
    load, maker, age = rng.normal(size=count).round(2), rng.choice(["A", "B", "C"], count), rng.uniform(1, 200, count)
    life = 100 * rng.weibull(2.5, count) * np.exp(-0.2 * load - 0.1 * (maker == "B"))
    status = np.where(life < age, "failed", "suspended")
    return pd.DataFrame({"life": np.minimum(life, age).round(2) + 0.01, "status": status, "load": load, "maker": maker})


def planners_month(folder: Path) -> dict[str, tuple[Path, str]]:
    """Give the jobs for a dated fleet: plain, and with all that a planner can ask."""
    table = fleet(40, 15, 3)
    table["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(table.pop("time"), "D").dt.round("h")
    table.to_csv(path := folder / "dated.csv", index=False)
    (parts := folder / "parts.csv").write_text("part,mode,lead_time\nseal,M0,10 weeks\npump,M1,6 months\n")
    plain = "--observed-from 2020-01-01"
    files = shlex.join(["--parts", str(parts), "--out", str(folder / "month.xlsx")])
    asked = "--since 2022-08-01 --change 2021-06-01 --replace-cost 200 --overhaul-cost 20"
    return {
        "40 dated systems": (path, plain),
        "the same, with all a planner can ask": (path, f"{plain} {files} {asked}"),
    }


def asked_again(path: Path) -> list[list[str]]:
    """Time an analysis and its findings within this process, and then the same with other costs and horizons."""
    br.analyze(br.datasets.load("pump"), failure_cost=9, pm_cost=1, seed=1).findings  # noqa: B018

    def timed(source: object, **options: float) -> tuple[br.Analysis, float]:
        began = time.perf_counter()
        analysis = br.analyze(source, **options)
        assert analysis.findings
        return analysis, time.perf_counter() - began

    first, seconds = timed(path, failure_cost=5, pm_cost=1, seed=1)
    questions = {
        "A failure at 6, in place of 5": {"failure_cost": 6},
        "A failure at 10": {"failure_cost": 10},
        "Half the horizon": {"horizon": first.horizon / 2},
        "Twice the horizon": {"horizon": first.horizon * 2},
    }
    times = {"The first": seconds} | {name: timed(first, **asked)[1] for name, asked in questions.items()}
    return [[name, f"{taken:.2f}", f"{taken / seconds:.2f}"] for name, taken in times.items()]


def across_seeds(path: Path, failure_cost: float) -> list[str]:
    """Count the seeds that agree on the advice and on the best period; and give some figures' relative sd."""
    found = [br.analyze(path, failure_cost=failure_cost, pm_cost=1, seed=seed) for seed in range(1, SEEDS + 1)]
    advice = Counter((each.plan.policy, each.plan.setting) for each in found)
    periods = Counter(str(each.plan.policies.at["periodic", "setting"]) for each in found)
    figures = np.array(
        [[each.plan.cost_rate, *map(each.answers.get, ("expected_failures", "failures_high"))] for each in found]
    )
    spreads = figures.std(axis=0, ddof=1) / figures.mean(axis=0)
    return [*(f"{max(counts.values())} of {SEEDS}" for counts in (advice, periods)), *map("{:.1%}".format, spreads)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engines", type=Path, help="a fleet's record, in place of the simulated 141 engines")
    parser.add_argument("--only", default="", help="only rows whose name holds this text")
    chosen = parser.parse_args()
    warnings.simplefilter("ignore", br.BayesrelWarning)
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        engines = chosen.engines or record("engines", folder)
        jobs = {"The pump": (record("pump", folder), ""), "141 engines": (engines, "")}
        tables = {name: (fleet(*size), "") for name, size in FLEETS.items()}
        tables["10,000 lives, two covariates"] = lives(10_000), "--covariate load --covariate maker"
        for name, (table, options) in tables.items():
            table.to_csv(path := folder / f"{len(jobs)}.csv", index=False)
            jobs[name] = path, options
        for name, (path, options) in (jobs | planners_month(folder)).items():
            if chosen.only in name:
                files = shlex.join([str(path), "--report", str(folder / "page.html")])
                found = measure(bayesrel(f"analyze {files} {COSTS} {options} --seed 1"))
                rows.append([name, f"{found['seconds']:.1f}", f"{found['memory']:,.0f}"])
        print_table(["Record", "Seconds", "Peak MB"], rows)
        print_table(["141 engines, in one process", "Seconds", "Share of the first"], asked_again(engines))
        print_table(
            [
                "Across seeds",
                "Same advice",
                "Same best period",
                "sd of the cost rate",
                "of the failures",
                "of their upper end",
            ],
            [[name, *across_seeds(jobs[name][0], cost)] for name, cost in (("The pump", 10), ("141 engines", 5))],
        )


if __name__ == "__main__":
    main()
