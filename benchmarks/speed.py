"""Time whole processes with warm caches. Each runs once unmeasured; then all take turns, and medians are shown."""

import argparse
import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.study import print_table

SECOND_FIT = """
import json, sys, time, warnings, bayesrel as br
warnings.simplefilter("ignore")
br.fit(sys.argv[1], "ara1", seed=1)
began = time.perf_counter()
br.fit(sys.argv[2], sys.argv[3], seed=int(sys.argv[4]))
print(json.dumps({"seconds": time.perf_counter() - began}))
"""
WEARING = "--fix shape=2.5 --fix scale=100 --fix rho=0.4"
# Like the 141 engines of Toledo, Freitas, Colosimo and Gilardoni (2016), with 208 failures and 52 PM.
ENGINES = "--pm ara-inf --fix shape=2.6 --fix scale=16000 --fix rho=0.45 --fix rho_pm=0.8 --fix fleet_sd=0.3 --fleet"


def bayesrel(command: str) -> list[str]:
    return [sys.executable, "-m", "bayesrel", *shlex.split(command)]


def measure(command: list[str]) -> dict:
    """Seconds and peak megabytes of one process, with whatever JSON it printed."""
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{shlex.join(command)} failed")
    printed = json.loads(output) if output.startswith("{") else {}
    effective = printed.get("ess") or printed.get("diagnostics", {}).get("min_ess")
    return {
        "seconds": printed.get("seconds", time.perf_counter() - began),
        "memory": usage.ru_maxrss / 1024,
        "ess": effective,
    }


def records(folder: Path, engines: Path | None) -> dict[str, str]:
    paths = {name: shlex.quote(str(folder / f"{name}.csv")) for name in ("20", "25", "30", "design", "engines")}
    for size in ("20", "25", "30"):
        measure(bayesrel(f"simulate {WEARING} --failures {size} --seed 1 --out {paths[size]}"))
    if engines:
        return paths | {"engines": shlex.quote(str(engines))}
    rows = [f"{n},{16000 + 70 * n},end\n" + f"{n},15000,pm\n" * (n >= 89) for n in range(141)]
    (folder / "design.csv").write_text("system,time,event\n" + "".join(rows))
    measure(bayesrel(f"simulate {paths['design']} {ENGINES} --seed 1 --out {paths['engines']}"))
    return paths


def commands(paths: dict[str, str], seed: int) -> dict[str, list[str]]:
    plain, (short, longer) = (Path(__file__).with_name("plain_pymc.py"), shlex.split(f"{paths['20']} {paths['25']}"))
    jobs = {
        "fit, 20 failures": f"fit {paths['20']}",
        "fit, 25 failures": f"fit {paths['25']}",
        "compare five models, 25 failures": f"compare {paths['25']}",
        "fit, 25 failures, stationary": f"fit {paths['25']} --start stationary",
        "gof, 1,000 refits of 30 failures": f"gof {paths['30']}",
        "gof, the same for brown-proschan": f"gof {paths['30']} --model bp",
        "fit, 141 engines with a fleet effect": f"fit {paths['engines']} --pm ara-inf --fleet",
    }
    return {
        "--help": bayesrel("--help"),
        "plain PyMC, 20 failures": [sys.executable, str(plain), short, str(seed)],
        **{name: bayesrel(f"{job} --seed {seed} --json") for name, job in jobs.items()},
        **{
            f"second fit in a process, 20 failures, {model}": [
                sys.executable,
                "-c",
                SECOND_FIT,
                longer,
                short,
                model,
                str(seed),
            ]
            for model in ("ara-inf", "brown-proschan")
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engines", type=Path, help="a fleet's record, in place of the simulated 141 engines")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", default="", help="only rows whose name holds this text")
    parser.add_argument("--warm", action="store_true", help="skip the unmeasured run")
    chosen, found = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as folder:
        paths = records(Path(folder), chosen.engines)
        for seed in range(chosen.warm, chosen.runs + 1):
            for name, command in commands(paths, seed).items():
                if chosen.only in name:
                    result = measure(command)
                    found.setdefault(name, []).extend([result] if seed else [])
    rows = [
        [
            name,
            *(
                f"{statistics.median(run[key] for run in runs):.{digits}f}" if runs[0][key] else ""
                for key, digits in (("seconds", 2), ("memory", 0), ("ess", 0))
            ),
        ]
        for name, runs in found.items()
    ]
    print_table(["Job", "Seconds", "Peak MB", "Effective draws"], rows)


if __name__ == "__main__":
    main()
