"""Cut readings of wear short, fit what is left, and see whether the intervals hold what came."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from benchmarks import study, wear_records


def passage_times(readings: pd.DataFrame, level: float) -> pd.Series:
    """When each unit first reached the level, by a line between two readings."""
    units = readings.groupby("system", sort=False)
    return pd.Series({name: np.interp(level, own["value"].cummax(), own["time"]) for name, own in units})


def judged(readings: pd.DataFrame, fit: br.Fit, level: float) -> list[str]:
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


def rows_of(name: str, frame: pd.DataFrame, level: float, share: float, models: list[dict]) -> list[list]:
    """Return a row for each model, fitted to that share of the record's time."""
    readings, rows = frame[["system", "time", "value"]], []
    early = readings[readings["time"] <= readings["time"].max() * share * (1 + 1e-9)]
    for options in models:
        fit = br.fit_wear(early, **options, sampler="direct", seed=1)
        model = fit.model if options else f"default: {fit.model}"
        rows.append([name, f"{share:.0%}", model, f"{br.dic(fit).dic:.0f}", *judged(readings, fit, level)])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lasers", type=Path, help="readings that fail at 10, in place of 15 simulated lasers")
    parser.add_argument("--cracks", type=Path, help="readings that fail at 1.6, in place of 21 simulated cracks")
    chosen, rng = parser.parse_args(), np.random.default_rng(1)
    warnings.simplefilter("ignore", br.BayesrelWarning)
    lasers = br.read_wear(chosen.lasers or wear_records.like("lasers", rng)).frame
    cracks = br.read_wear(chosen.cracks or wear_records.cracks(rng)).frame
    rows = rows_of("lasers", lasers, 10, 1 / 2, [{}, {"fleet": True}])
    curves = [{"curve": "linear", "fleet": True}, {"curve": "power", "fleet": True}, {}]
    for share in (1 / 3, 1 / 2, 2 / 3):
        rows += rows_of("cracks", cracks, 1.6, share, curves)
    judgements = ["Held, to the failure level", "Error", "Held, to a level that all reach", "Error"]
    study.print_table(["Readings", "Fitted", "Model", "DIC", *judgements], rows)


if __name__ == "__main__":
    main()
