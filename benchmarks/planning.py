"""Reorder points, verdicts on modifications and decisions to replace, judged under the truth that made the record."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import bayesrel as br
from bayesrel.decisions.analysis._changes import Change, effect_of, with_changes
from bayesrel.decisions.ensemble._auto import auto_ensemble
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.processes.repair.model._specification import ModelSpec
from benchmarks import study

START, DAYS, SYSTEMS, FAILURES = pd.Timestamp("2020-01-01"), 1000, 5, 8
SHAPES = {"steady": 1.0, "wearing": 2.0, "improving": 0.7}


def failures_by(age: np.ndarray | float, shape: float) -> np.ndarray:
    return FAILURES * (np.asarray(age) / DAYS) ** shape


def record(shape: float, rng: np.random.Generator, ages: np.ndarray) -> br.History:
    """Simulate minimal repair on systems of these ages. Three failures in ten are of the seal."""
    rows = []
    for system, age in enumerate(ages):
        installed = START + pd.Timedelta(days=DAYS - age)
        rows.append((f"S{system}", installed, "installed", ""))
        for day in age * rng.random(rng.poisson(failures_by(age, shape))) ** (1 / shape):
            mode = "seal" if rng.random() < 0.3 else "other"
            rows.append((f"S{system}", (installed + pd.Timedelta(days=day)).ceil("min"), "failure", mode))
    table = pd.DataFrame(rows, columns=["system", "date", "event", "mode"])
    return br.read_history(
        table,
        observed_from=f"{table['date'].min():%Y-%m-%d}",
        observed_to=f"{START + pd.Timedelta(days=DAYS):%Y-%m-%d}",
    )


def stock(shape: float, rng: np.random.Generator) -> dict:
    parts = pd.DataFrame({"part": ["seal"], "mode": ["seal"], "lead_time": ["200 days"]})
    found = br.forecast(record(shape, rng, np.full(SYSTEMS, DAYS)), horizon=10, parts=parts, seed=study.seed_from(rng))
    demand = 0.3 * SYSTEMS * (failures_by(DAYS + 200, shape) - FAILURES)
    return {"figure": stats.poisson.cdf(found.parts.at["seal", "reorder_point"], demand)}


def false_improvement(shape: float, rng: np.random.Generator) -> dict:
    history = record(shape, rng, np.full(SYSTEMS, DAYS))
    change = Change.of((START + pd.Timedelta(days=rng.uniform(0.3, 0.8) * DAYS)).timestamp(), (), history)
    modified = with_changes(history, ModelSpec(br.RepairModel()), [change])
    ensemble = auto_ensemble(*modified, Sampling("direct", None, study.seed_from(rng)), None, tries_modes=False)
    return {"figure": float(effect_of(change, ensemble)["probability_helped"] > 0.95)}


def regret(shape: float, rng: np.random.Generator, price: float = 8.0) -> dict:
    """Find what the decisions cost beyond the best, as a share of the price. A failure costs 1."""
    ages = np.linspace(0.4, 1.6, SYSTEMS) * DAYS
    found = br.replace(
        record(shape, rng, ages), failure_cost=1, replace_cost=price, service_life=3 * DAYS, seed=study.seed_from(rng)
    )
    lives = np.arange(1.0, 3 * DAYS + 1)
    rate = ((price + failures_by(lives, shape)) / lives).min()

    def cost(age: float, kept: np.ndarray | float) -> np.ndarray:
        return failures_by(age + kept, shape) - failures_by(age, shape) - rate * kept

    waits = found.systems["replace_in"].reindex([f"S{system}" for system in range(SYSTEMS)])
    lost = [
        cost(age, wait) - cost(age, np.arange(3 * DAYS - age + 1)).min() for age, wait in zip(ages, waits, strict=True)
    ]
    return {"figure": float(np.mean(lost) / price)}


def main() -> None:
    chosen = study.options(__doc__, "planning", trials=60).parse_args()
    kinds = {"Service level met, of 95%": stock, "A false improvement, at 95%": false_improvement, "Regret": regret}
    results = study.run(
        {f"{kind} {name}": partial(trial, shape) for kind, trial in kinds.items() for name, shape in SHAPES.items()},
        chosen,
    )
    figures = {kind: [results[f"{kind} {name}"]["figure"] for name in SHAPES] for kind in kinds}
    study.print_table(
        ["", *SHAPES], [[kind, *(f"{f.mean():.1%} ± {f.sem():.1%}" for f in each)] for kind, each in figures.items()]
    )


if __name__ == "__main__":
    main()
