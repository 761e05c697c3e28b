"""How forecasts hold on records that no model made, and on those that one did.

Run: python -m benchmarks.forecasts [--records FOLDER]

With a folder of records in the standard columns, each is cut at a half and at three quarters of its length, as are up
to six of its systems that have 12 failures. Files named FAMILY_... weigh as one.
Without one, records are simulated: steady, wearing, or with a rate that
drifts, jumps or clusters.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from bayesrel.decisions.ensemble._pool import AUTO
from bayesrel.decisions.forecasting._backtest import _counts, _crow_amsaa, _row
from bayesrel.inference.samplers._sample import Care
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.processes.repair.model._specification import ModelSpec
from benchmarks import study

Fleet = dict[str, tuple[np.ndarray, float]]  # each system's failures, and its end
LENGTH, STEPS = 100.0, 400


def scores(fleet: Fleet, horizon: float, back: float, rng: np.random.Generator) -> dict:
    """Of each model, forecasting from `back` before each system's end. Nothing, if too little had happened by then."""
    ends = {name: end - back for name, (_, end) in fleet.items() if end > 1.2 * back}
    past = {name: fleet[name][0][fleet[name][0] <= end] for name, end in ends.items()}
    came = sum(int(((end < fleet[name][0]) & (fleet[name][0] <= end + horizon)).sum()) for name, end in ends.items())
    if sum(map(len, past.values())) < 3:
        return {}
    history, every = br.History.from_times(past, end=ends), np.arange(len(ends))
    specs = {name: ModelSpec(br.RepairModel()) for name in (AUTO, "ara-inf")}
    counts = _counts(history, specs, horizon, Sampling("direct", None, study.seed_from(rng), Care.THRIFTY), every, {})
    counts["Crow-AMSAA"] = _crow_amsaa(history, horizon, every)
    rows = {name: _row(name, back, history.failures, own, came, 0.9) for name, own in counts.items()}
    found = {name: {"held": row["held"], "score": row["score"]} for name, row in rows.items()}
    return {"models": found, "came": came}


def real_trials(file: Path) -> Iterator[tuple[Fleet, float, float]]:
    table = pd.read_csv(file, dtype={"system": str})
    fleet = {
        name: (rows.loc[rows["event"] == "failure", "time"].to_numpy(float), float(rows["time"].max()))
        for name, rows in table.groupby("system", sort=False)
    }
    alone = [{name: own} for name, own in fleet.items() if len(own[0]) >= 12 and len(fleet) > 1]
    for group in [fleet, *alone[:6]]:
        horizon = float(np.median([end for _, end in group.values()])) / 4
        yield from ((group, horizon, back) for back in (2 * horizon, horizon))


def simulated_times(kind: str, rng: np.random.Generator) -> np.ndarray:
    """About 15 to 60 failures."""
    rate, steps = rng.uniform(0.15, 0.6), np.arange(STEPS)
    if kind in ("ara-inf", "minimal"):
        shape = rng.uniform(1.2, 2.5)
        held = (
            {"rho": rng.uniform(0.2, 0.9), "mttf": 1.5 / rate}
            if kind == "ara-inf"
            else {"scale": LENGTH / (rate * LENGTH) ** (1 / shape)}
        )
        frame = br.simulate(kind, fixed=held | {"shape": shape}, horizon=LENGTH, seed=study.seed_from(rng)).to_frame()
        return frame.loc[frame["event"] == "failure", "time"].to_numpy(float)
    logs = {
        "drifts": np.cumsum(rng.normal(0, 1 / np.sqrt(STEPS), STEPS)),
        "jumps": rng.choice([-1, 1]) * np.log(3) * (steps > rng.uniform(0.2, 0.9) * STEPS),
    }.get(kind, np.zeros(STEPS))
    counts = rng.poisson(rate / (1 + (kind == "clusters")) * np.exp(logs) * LENGTH / STEPS)
    times = (np.repeat(steps, counts) + rng.random(counts.sum())) * LENGTH / STEPS
    if kind == "clusters":
        times = np.repeat(times, rng.geometric(0.5, len(times)))
        times = times + rng.exponential(0.5, len(times))
    return np.sort(times[times < LENGTH])


def simulated_trial(kind: str, rng: np.random.Generator) -> dict:
    return scores({"one": (simulated_times(kind, rng), LENGTH)}, LENGTH / 4, LENGTH / 4, rng)


def main() -> None:
    parser = study.options(__doc__, "forecasts", trials=40)
    parser.add_argument("--records", type=Path, help="a folder of CSV files with the columns system, time, event")
    if (chosen := parser.parse_args()).records:
        files, chosen.trials = sorted(chosen.records.glob("*.csv")), 1
        trials = {
            f"{file.stem} {at}": partial(scores, *own) for file in files for at, own in enumerate(real_trials(file))
        }
        each = pd.concat(study.run(trials, chosen).values()).dropna(subset="came")
        families = each.pop("row").str.split("[_ ]").str[0]
        results = {"Families of real records": each.astype(float).groupby(families.to_numpy()).mean()}
    else:
        kinds = ("constant", "ara-inf", "minimal", "drifts", "jumps", "clusters")
        results = study.run({kind: partial(simulated_trial, kind) for kind in kinds}, chosen)
    results = {name: own.dropna(subset="came") for name, own in results.items()}
    models = [column.split(".")[1] for column in next(iter(results.values())) if column.endswith(".score")]
    rows = [
        [
            model,
            *(
                f"{own[f'models.{model}.held'].mean():.0%}; {own[f'models.{model}.score'].mean():.2f}"
                for own in results.values()
            ),
        ]
        for model in models
    ]
    study.print_table(["Held; score", *(f"{name} ({len(own)})" for name, own in results.items())], rows)


if __name__ == "__main__":
    main()
