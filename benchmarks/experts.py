"""How long a large panel takes to score, and to fit with.

Run: python -m benchmarks.experts
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import bayesrel as br
from benchmarks.study import print_table

COLUMNS, SCORES = ["q05", "q50", "q95"], special.ndtri([0.05, 0.5, 0.95])
REPEATS = 3


def scored_answers(experts: int, questions: int, rng: np.random.Generator) -> pd.DataFrame:
    rows, widths = [], rng.uniform(0.4, 1.5, experts)
    for question, truth in enumerate(rng.normal(size=questions)):
        for expert, width in enumerate(widths):
            rows.append((f"E{expert}", f"Q{question}", *(truth + rng.normal() + width * SCORES), truth))
    return pd.DataFrame(rows, columns=["expert", "question", *COLUMNS, "truth"])


def panel_of(experts: int, rng: np.random.Generator) -> pd.DataFrame:
    """Three quantiles each, skewed either way, so that families must be searched and some laws are smooth ones."""
    rows = []
    for expert in range(experts):
        for quantity, centre, back in (("mttf", 3.6, np.exp), ("shape", 0.6, np.exp), ("rho", -0.5, special.expit)):
            spreads = rng.uniform(0.2, 0.5) * rng.uniform(0.6, 1.4, 3)
            rows.append((f"E{expert}", quantity, *back(centre + rng.normal(0, 0.4) + spreads * SCORES)))
    return pd.DataFrame(rows, columns=["expert", "quantity", *COLUMNS])


def seconds(work: Callable[[int], object]) -> float:
    """The median of a few runs, after one that compiles. Each has a seed of its own."""
    times = []
    for seed in range(REPEATS + 1):
        start = time.perf_counter()
        work(seed)
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def main() -> None:
    warnings.simplefilter("ignore", br.BayesrelWarning)
    rng, pump = np.random.default_rng(1), br.datasets.path("pump")
    answers, panels = scored_answers(50, 100, rng), [panel_of(20, rng) for _ in range(3 * (REPEATS + 1))]
    scoring = seconds(lambda _: br.score_experts(answers, cutoff="best"))
    print(f"50 experts on 100 questions, with the best cutoff: {scoring:.1f} s\n")
    with tempfile.TemporaryDirectory() as folder:

        def command(seed: int, experts: pd.DataFrame | None) -> None:
            words = ["fit", str(pump), "--seed", str(seed), "--json"]
            if experts is not None:
                experts.to_csv(path := Path(folder) / "panel.csv", index=False)
                words += ["--experts", str(path)]
            subprocess.run([sys.executable, "-m", "bayesrel", *words], check=True, capture_output=True)

        ways = {
            "`br.fit`, NUTS": lambda seed, experts: br.fit(pump, experts=experts, seed=seed),
            "`br.fit`, direct": lambda seed, experts: br.fit(pump, experts=experts, seed=seed, sampler="direct"),
            "`bayesrel fit`, which also fits each expert alone": command,
        }
        rows = []
        for name, way in ways.items():
            # A new panel each time, since laws that have been fitted once are remembered.
            none, twenty = (
                seconds(lambda seed, way=way: way(seed, None)),
                seconds(lambda seed, way=way: way(seed, panels.pop())),
            )
            rows.append((name, f"{none:.2f} s", f"{twenty:.2f} s", f"{twenty / none:.1f}"))
    print_table(["The pump", "No experts", "20 on three quantities", "Ratio"], rows)


if __name__ == "__main__":
    main()
