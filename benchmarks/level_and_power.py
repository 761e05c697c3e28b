"""How often each test rejects at 5%: when its hypothesis is true, and when it is not."""

from functools import partial

import numpy as np

import bayesrel as br
from benchmarks import study

CONSTANT = ("minimal", {"shape": 1, "scale": 1})
POWER_LAW = ("minimal", {"shape": 2, "scale": 1})
ARA1 = ("ara1", {"shape": 2.5, "scale": 1, "rho": 0.5})
ARA_INF = ("ara-inf", {"shape": 2.5, "scale": 1, "rho": 0.5})
SIZES = (5, 10, 25)
REPLICATES = 99  # with the record itself 100, so that 5% is a level that the bootstrap can reach


def trend_trial(truth: tuple, failures: int, rng: np.random.Generator) -> dict:
    record = br.simulate(truth[0], fixed=truth[1], failures=failures, seed=study.seed_from(rng))
    exact = br.mle(record, "minimal").exact
    return br.trend(record).tests["p_value"].to_dict() | {"exact one-sided, shape": exact["p_wearing"]}


def fit_trial(truth: tuple, tested: str, design: dict, rng: np.random.Generator) -> dict:
    record = br.simulate(truth[0], fixed=truth[1], **design, seed=study.seed_from(rng))
    try:
        result = br.gof(record, tested, replicates=REPLICATES, seed=study.seed_from(rng))
    except br.InputError:
        return {}
    return result.tests["p_value"].to_dict() | {"overall": result.p_overall}


def trials() -> dict[str, dict[str, study.Trial]]:
    trend = {
        f"{label}, {n}": partial(trend_trial, truth, n)
        for label, truth in (("level: constant rate", CONSTANT), ("power: shape 2", POWER_LAW))
        for n in SIZES
    }
    pairs = {
        "level: power law": (POWER_LAW, "minimal"),
        "level: ara1": (ARA1, "ara1"),
        "power: power law tested, ara-inf true": (ARA_INF, "minimal"),
        "power: ara1 tested, ara-inf true": (ARA_INF, "ara1"),
    }
    fit = {f"{label}, {n}": partial(fit_trial, *pair, {"failures": n}) for label, pair in pairs.items() for n in SIZES}
    with_pm, design = ("ara-inf", ARA_INF[1] | {"rho_pm": 0.7}), {"systems": 5, "horizon": 3, "pm_every": 1}
    fit["level: ara-inf, 5 systems with PM"] = partial(fit_trial, with_pm, "ara-inf", design)
    return {"trend": trend, "fit": fit}


def main() -> None:
    chosen, groups = study.options(__doc__, "level_and_power").parse_args(), trials()
    found = study.run(groups["trend"] | groups["fit"], chosen)
    for group in groups.values():
        tables = {name: found[name].drop(columns=["row", "trial"]).dropna(how="all") for name in group if name in found}
        tests = list(dict.fromkeys(test for table in tables.values() for test in table))
        rows = [
            [name, len(table), *(f"{100 * (table[t] <= 0.05).mean():.1f}" if t in table else "" for t in tests)]
            for name, table in tables.items()
        ]
        study.print_table(["Case, failures", "Data sets", *tests], rows)


if __name__ == "__main__":
    main()
