"""Cut readings of wear at half their record, fit the first half, and see whether the intervals hold what came."""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from benchmarks import study, wear_records


def passage_times(readings: pd.DataFrame, level: float) -> pd.Series:
    """When each unit first reached the level, by a line between two readings."""
    units = readings.groupby("system", sort=False)
    return pd.Series({name: np.interp(level, own["value"].cummax(), own["time"]) for name, own in units})


def judged(readings: pd.DataFrame, fit: br.WearFit, level: float) -> list[str]:
    """How many 90% intervals held, and the median error: to the failure level, and to the highest that all reach."""
    highest = readings.groupby("system", sort=False)["value"].max()
    cells = []
    for target in (level, highest.min()):
        lives = fit.remaining_life(target)
        lives = lives[~lives["failed"]]
        came = passage_times(readings, target)[lives.index] - lives["time"]
        is_seen = highest[lives.index] >= target
        # A unit that is still short of the level contradicts only an interval that has ended.
        is_known = is_seen | (came > lives["high"])
        is_held = is_seen & came.between(lives["low"], lives["high"])
        error = np.exp(np.log(lives["median"] / came)[is_seen].median()) - 1
        cells += [f"{is_held.sum()} of {is_known.sum()}", f"{error:+.0%}"]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lasers", type=Path, help="readings that fail at 10, in place of 15 simulated lasers")
    parser.add_argument("--cracks", type=Path, help="readings that fail at 1.6, in place of 21 simulated cracks")
    chosen, rows, rng = parser.parse_args(), [], np.random.default_rng(1)
    warnings.simplefilter("ignore", br.BayesrelWarning)
    lasers = br.read_wear(chosen.lasers or wear_records.like("lasers", rng)).frame
    cracks = br.read_wear(chosen.cracks or wear_records.like("cracks", rng).eval("value = value + 0.9")).frame
    # A crack grows faster the longer it is. By Paris's law with an exponent of 4, one over its length falls steadily.
    cases = {
        "lasers": (lasers, 10),
        "cracks": (cracks, 1.6),
        "cracks, as -1 / length": (cracks.eval("value = -1 / value"), -1 / 1.6),
    }
    for name, (frame, level) in cases.items():
        readings = frame[["system", "time", "value"]]
        first_half = readings[readings["time"] <= readings["time"].max() / 2 * (1 + 1e-9)]
        for process, curve, fleet in product(("gamma", "wiener"), ("linear", "power"), (False, True)):
            fit = br.fit_wear(first_half, process=process, curve=curve, fleet=fleet, sampler="direct", seed=1)
            rows.append([name, fit.model, f"{br.dic(fit).dic:.0f}", *judged(readings, fit, level)])
    header = [
        "Readings",
        "Model",
        "DIC",
        "Held, to the failure level",
        "Error",
        "Held, to a level that all reach",
        "Error",
    ]
    study.print_table(header, rows)


if __name__ == "__main__":
    main()
