"""Jobs that time themselves once imports are done. `benchmarks.speed` runs each in a process of its own."""

import json
import sys
import time
import warnings
from collections.abc import Callable

import bayesrel as br
from bayesrel import _threads
from tests.wear_cases import case

HELD = {"scale": 1, "shape": 3, "rho": 0.5, "rho_pm": 0.5}
COSTS = {"failure_cost": 10, "pm_cost": 1, "seed": 1}
COMBINED = {"name": "combined", "inspect_every": 3, "replace_above": 0.7, "alarm_above": 10.2, "service_every": 2}


def job(name: str, detail: str, path: str) -> Callable[[], object]:
    if name == "read":
        read = br.read_history
        return lambda: read(path)
    if name == "export":
        read, assets = br.read_history, path.replace(".csv", "-assets.csv")
        return lambda: read(path, register=assets, where="Status!=Cancelled", observed_to="2024-12-31")
    if name == "refit":
        br.fit(br.datasets.load("pump"), "ara1", seed=1)
        return lambda: br.fit(path, detail, seed=1)
    if name == "held":
        optimize, model = br.optimize, br.RepairModel(baseline=detail)
        return lambda: optimize(None, model, fixed=HELD, policy="interval", **COSTS).curve
    if name == "posterior":
        optimize, (repair, policy) = br.optimize, detail.split()
        fit = br.fit(path, repair, sampler="direct", seed=1)
        return lambda: optimize(fit, fixed={"rho_pm": 0.8}, policy=policy, **COSTS).curve
    _threads.use_one_core()
    br.wear_policy(case("A", policy=COMBINED), cycles=100)
    return lambda: br.wear_policy(case("A", policy=COMBINED), optimize=name == "tune", cycles=10**6, seed=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    work, began = job(*sys.argv[1:]), time.perf_counter()
    work()
    print(json.dumps({"seconds": time.perf_counter() - began}))
