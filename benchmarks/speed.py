"""Time each kind of job on simulated records, with warm caches."""

import argparse
import shlex
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import wear_records
from benchmarks.processes import bayesrel, in_turns, measure, median
from benchmarks.study import print_table

WEARING = "--fix shape=2.5 --fix scale=100 --fix rho=0.4"
BY_CHANCE = "--model bp --fix shape=2.5 --fix scale=100 --fix p_perfect=0.3"
# Like the 141 engines of Toledo, Freitas, Colosimo and Gilardoni (2016), with 208 failures and 52 PM.
ENGINES = "--pm ara-inf --fix shape=2.6 --fix scale=16000 --fix rho=0.45 --fix rho_pm=0.8 --fix fleet_sd=0.3 --fleet"
SIMULATED = {
    "small": f"{WEARING} --failures 25",
    "fleet": f"{WEARING} --failures 10 --systems 1000",
    "plant": f"{WEARING} --failures 10 --systems 10000",
    "long": f"{BY_CHANCE} --failures 1000",
    "longer": f"{BY_CHANCE} --failures 10000",
}
# Each job's record, and its command; or, if it times itself, its name in `benchmarks.inner`.
JOBS = {
    "small: fit, 25 failures": ("small", "fit"),
    "small: a second fit in a process": ("small", ("refit", "ara-inf")),
    "small: the same, brown-proschan": ("small", ("refit", "brown-proschan")),
    "small: compare five models": ("small", "compare"),
    "small: fit --start stationary": ("small", "fit --start stationary"),
    "small: gof, 1,000 refits": ("small", "gof"),
    "small: fit --fleet, 141 engines": ("engines", "fit --pm ara-inf --fleet"),
    "decision: interval, held Weibull": ("small", ("held", "weibull")),
    "decision: interval, held gamma": ("small", ("held", "gamma")),
    **{
        f"decision: {policy}, {repair} posterior": ("small", ("posterior", f"{repair} {policy}"))
        for repair, policy in (
            ("ara-inf", "interval"),
            ("ara-inf", "adaptive"),
            ("bp", "age-limit"),
            ("bp", "adaptive"),
        )
    },
    **{
        f"wear: 15 lasers {options}".strip(): ("lasers", f"degradation fit --failure-level 10 {options}")
        for options in (
            "",
            "--curve power --fleet",
            "--process wiener",
            "--process wiener --curve power --noise --fleet",
            "--noise",
            "--curve power --noise --fleet",
        )
    },
    "wear: compare eight models, 15 lasers": ("lasers", "degradation compare"),
    **{
        f"wear: {readings:,} noisy Wiener readings": (
            f"gauged-{readings}",
            "degradation fit --process wiener --noise --failure-level 200",
        )
        for readings in (10_000, 100_000)
    },
    "wear: a million cycles, one core": ("small", ("cycles", "")),
    "wear: the combined policy optimised, one core": ("small", ("tune", "")),
    "reading: a million rows of ages": ("ages", ("read", "")),
    "reading: a million rows of dates": ("dates", ("read", "")),
    "reading: an export of 100,000 rows, a filter and 5,000 assets": ("export-5000", ("export", "")),
    "reading: an export of a million rows, a filter and 50,000 assets": ("export-50000", ("export", "")),
    "large: 10,000 events, 1,000 systems": ("fleet", "fit --sampler direct"),
    "large: 100,000 events, 10,000 systems": ("plant", "fit"),
    "large: brown-proschan, 1,000 failures": ("long", "fit --model bp"),
    "large: brown-proschan, 10,000 failures": ("longer", "fit --model bp"),
    "classes: 1,000 of 10 failures": ("fleet", "fit --by system"),
}


def export(path: Path, assets: int, rng: np.random.Generator) -> Path:
    """Twenty work orders an asset, in no order, with the register beside them."""
    names, born, rows = np.array([f"P-{n:05}" for n in range(assets)]), rng.integers(0, 1000, assets), 20 * assets
    days = pd.date_range("2012-01-01", "2024-12-31").strftime("%d/%m/%Y").to_numpy()
    register = {"Asset": names, "Installed": days[born], "Site": rng.choice(["North", "South"], assets)}
    pd.DataFrame(register).to_csv(path.with_stem(f"{path.stem}-assets"), index=False)
    asset = rng.integers(0, assets, rows)
    orders = {
        "Order": np.arange(rows) + 4_000_000,
        "Asset": names[asset],
        "Date": days[rng.integers(born[asset] + 1, len(days))],
        "Event": rng.choice(["failure", "pm"], rows, p=[0.7, 0.3]),
        "Status": rng.choice(["Closed", "Cancelled"], rows, p=[0.95, 0.05]),
    }
    pd.DataFrame(orders).to_csv(path, index=False)
    return path


@cache
def record(name: str, folder: Path) -> Path:
    if name == "pump":
        return Path(__file__).parents[1] / "bayesrel" / "datasets" / "pump.csv"
    path, rng = folder / f"{name}.csv", np.random.default_rng(1)
    if name.startswith("export"):
        return export(path, int(name.partition("-")[2]), rng)
    if name == "lasers":
        wear_records.like(name, rng).to_csv(path, index=False)
        return path
    if name.startswith("gauged"):
        times = np.tile(np.arange(100.0), (int(name.partition("-")[2]) // 100, 1))
        wear_records.simulated({"wear_speed": 1, "wear_sd": 1, "noise_sd": 2}, times, rng).to_csv(path, index=False)
        return path
    if name in ("ages", "dates"):
        ages = rng.exponential(100, (10_000, 100)).cumsum(axis=1) + np.arange(100)
        rows = pd.DataFrame(
            {"system": np.repeat([f"P-{n:05}" for n in range(10_000)], 100), "time": ages.ravel().round(2)}
        )
        rows["event"] = np.where(np.arange(len(rows)) % 100 == 0, "installed" if name == "dates" else "pm", "failure")
        if name == "dates":
            rows["time"] = (pd.Timestamp("1990-01-01") + pd.to_timedelta(rows["time"], "D")).dt.strftime("%d/%m/%Y")
        rows.sample(frac=1, random_state=1).to_csv(path, index=False)
        return path
    options = SIMULATED.get(name, f"{shlex.quote(str(path))} {ENGINES}")
    if name == "engines":
        rows = [f"{n},{16000 + 70 * n},end\n" + f"{n},15000,pm\n" * (n >= 89) for n in range(141)]
        path.write_text("system,time,event\n" + "".join(rows))
    path = path.with_stem(f"{name}-simulated")
    measure(bayesrel(f"simulate {options} --seed 1 --out {shlex.quote(str(path))}"))
    return path


def command(job: str | tuple[str, str], path: Path, seed: int) -> list[str]:
    if isinstance(job, str):
        return [*bayesrel(f"{job} --seed {seed} --json"), str(path)]
    return [sys.executable, "-m", "benchmarks.inner", *job, str(path)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engines", type=Path, help="a fleet's record, in place of the simulated 141 engines")
    parser.add_argument("--lasers", type=Path, help="readings of wear, in place of the simulated 15 lasers")
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--only", default="", help="only rows whose name holds this text")
    parser.add_argument("--warm", action="store_true", help="skip the unmeasured round")
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        jobs = {
            name: (job, vars(chosen).get(data) or record(data, Path(folder)))
            for name, (data, job) in JOBS.items()
            if chosen.only in name
        }
        found = in_turns(
            lambda seed: {name: command(*job, seed) for name, job in jobs.items()}, chosen.runs, chosen.warm
        )
    rows = [
        [name, median(runs, "seconds", 1), median(runs, "memory"), median(runs, "ess")] for name, runs in found.items()
    ]
    print_table(["Job", "Seconds", "Peak MB", "Effective draws"], rows)


if __name__ == "__main__":
    main()
