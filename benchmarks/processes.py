"""Timing whole processes."""

import json
import os
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping


def bayesrel(command: str) -> list[str]:
    return [sys.executable, "-m", "bayesrel", *shlex.split(command)]


def measure(command: list[str], **environment: str) -> dict:
    """Whatever JSON one process printed, with its peak megabytes and, unless it timed itself, its seconds."""
    began = time.perf_counter()
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True, "env": os.environ | environment}
    with subprocess.Popen(command, **options) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{shlex.join(command)} failed")
    printed = json.loads(output) if output.startswith("{") else {}
    effective = printed.get("diagnostics", {}).get("min_ess")
    return {"seconds": time.perf_counter() - began, "memory": usage.ru_maxrss / 1024, "ess": effective} | printed


def in_turns(commands: Callable[[int], Mapping[str, list[str]]], runs: int, warm: bool) -> dict[str, list[dict]]:
    """Run the commands for each seed in turn, after one unmeasured round unless the caches are `warm`."""
    found = {}
    for seed in range(warm, runs + 1):
        for name, command in commands(seed).items():
            result = measure(command)
            found.setdefault(name, []).extend([result] if seed else [])
    return found


def median(runs: list[dict], key: str, digits: int = 0) -> str:
    return f"{statistics.median(run[key] for run in runs):,.{digits}f}" if runs[0][key] else ""
