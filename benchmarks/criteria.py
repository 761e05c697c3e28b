"""How often each criterion picks the model that made a record, among four."""

from functools import partial

import numpy as np
import pandas as pd

import bayesrel as br
from benchmarks import study

TRUTHS = {"minimal": {}, "perfect": {}, "ara-inf": {"rho": 0.3}, "brown-proschan": {"p_perfect": 0.3}}
CRITERIA = {"DIC with p_d": "dic", "DIC with p_v": "dic_v", "The table's DIC": "dic_difference"}


def trial(repair: str, failures: int, rng: np.random.Generator) -> dict:
    held = {"shape": 2.5, "scale": 1.0, **TRUTHS[repair]}
    record = br.simulate(repair, fixed=held, failures=failures, seed=study.seed_from(rng))
    found = br.compare(record, models=list(TRUTHS), sampler="direct", draws=250, seed=study.seed_from(rng))
    picks = {name: found.table[column].idxmin() for name, column in CRITERIA.items()}
    picks |= {"Evidence": found.table["log_evidence"].idxmax(), "LOO": found.table["elpd"].idxmax()}
    true = next(name for name in found.table.index if name.startswith(repair))
    right = {name: pick == true for name, pick in picks.items()}
    return right | {"named": found.dic_winner is not None, "named wrongly": found.dic_winner not in (None, true)}


def main() -> None:
    chosen = study.options(__doc__, "criteria", trials=50).parse_args()
    sizes = (10, 30, 100)
    results = study.run({f"{size} {name}": partial(trial, name, size) for size in sizes for name in TRUTHS}, chosen)
    by_size = [
        pd.concat([results[f"{size} {name}"] for name in TRUTHS]).drop(columns=["row", "trial"]) for size in sizes
    ]
    rows = [[name, *(f"{trials[name].mean():.0%}" for trials in by_size)] for name in by_size[0]]
    study.print_table(["Criterion", *(f"{size} failures" for size in sizes)], rows)


if __name__ == "__main__":
    main()
