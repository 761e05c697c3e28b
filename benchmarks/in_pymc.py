"""`RepairProcess` in a user's PyMC model: beside a hand-written one, in a hierarchy, and as the record grows."""

import argparse
import logging
import statistics
import tempfile
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pymc as pm

import bayesrel as br
from benchmarks.plain_pymc import least_effective_draws, plain_model
from benchmarks.rivals import simulated_car
from benchmarks.speed import record
from benchmarks.study import print_table

FLEET_SIZES = (100, 1000, 10_000)


def one_system(history: br.History, ridge: bool) -> pm.Model:
    """With the plain model's priors, but for one on the ridge's scale that is all but flat."""
    with pm.Model() as model:
        others = {"shape": pm.Deterministic("shape", pm.math.exp(pm.Flat("log_shape"))), "rho": pm.Uniform("rho")}
        centre = np.log(history.exposure / history.failures)
        if ridge:
            scale = br.RidgeScale("scale", pm.LogNormal.dist(centre, 30), history, "ara-inf", **others)
        else:
            scale = pm.Deterministic("scale", pm.math.exp(pm.Flat("log_scale", initval=centre)))
        br.RepairProcess("record", history, "ara-inf", scale=scale, **others)
    return model


def a_shape_each(history: br.History) -> pm.Model:
    with pm.Model(coords={"system": history.systems}) as model:
        centre, spread = pm.Normal("centre", 0.5, 0.5), pm.HalfNormal("spread", 0.3)
        shape = pm.math.exp(centre + spread * pm.Normal("offset", dims="system"))
        scale = pm.LogNormal("scale", np.log(history.exposure / history.failures), 1)
        efficiencies = {name: pm.Uniform(name) for name in ("rho", "rho_pm")[: 1 + bool(history.pm_count)]}
        br.RepairProcess("record", history, "ara-inf", shape=shape, scale=scale, **efficiencies)
    return model


def sampled(model: pm.Model, seed: int) -> tuple[float, float]:
    """The seconds that `pm.sample` takes, and the least effective draws of any variable."""
    began = time.perf_counter()
    drawn = pm.sample(chains=4, cores=2, random_seed=seed, progressbar=False, model=model)
    seconds = time.perf_counter() - began
    return seconds, least_effective_draws(drawn)


def gradient_microseconds(systems: int) -> float:
    """For each event, when every system of ten failures has its own shape."""
    held = {"shape": 2.5, "scale": 100, "rho": 0.4}
    model = a_shape_each(br.simulate("ara-inf", fixed=held, failures=10, systems=systems, seed=1))
    gradient = partial(model.compile_dlogp(mode="NUMBA"), model.initial_point())
    return 1e6 * min(timeit.repeat(gradient, number=20, repeat=10)) / 20 / (10 * systems)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", type=Path, help="one system's failure times, in place of 18 simulated")
    parser.add_argument("--engines", type=Path, help="a fleet's record, in place of the simulated 141 engines")
    parser.add_argument("--runs", type=int, default=3)
    chosen = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    with tempfile.TemporaryDirectory() as folder:
        car = br.read_history(chosen.record or simulated_car(Path(folder)))
        engines = br.read_history(chosen.engines or record("engines", Path(folder)))
    models = {
        "Hand-written": partial(plain_model, car.to_frame().query("event == 'failure'")["time"].to_numpy()),
        "RepairProcess": partial(one_system, car, ridge=False),
        "RepairProcess and RidgeScale": partial(one_system, car, ridge=True),
        f"A shape for each of {len(engines.systems)} systems": partial(a_shape_each, engines),
    }
    # In turns, after one round that fills the caches.
    rounds = [[sampled(model(), seed) for model in models.values()] for seed in range(chosen.runs + 1)][1:]
    rows = []
    for name, runs in zip(models, zip(*rounds, strict=True), strict=True):
        seconds, effective = map(statistics.median, zip(*runs, strict=True))
        rows.append([name, f"{seconds:.1f}", f"{effective:,.0f}", f"{effective / seconds:,.0f}"])
    print_table(["Model", "Seconds", "Effective draws", "A second"], rows)
    print_table(
        ["Systems", "Microseconds of a gradient, an event"],
        [[f"{systems:,}", f"{gradient_microseconds(systems):.2f}"] for systems in FLEET_SIZES],
    )


if __name__ == "__main__":
    main()
