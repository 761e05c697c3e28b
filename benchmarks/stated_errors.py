"""Does each simulated figure vary between seeds by no more than its stated standard error?

Each trial repeats the whole calculation, with any fit and any search for a setting, under a new seed.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from bayesrel.assessment._compare import evidence
from benchmarks import study

PRICES = {"failure_cost": 10, "pm_cost": 1}
HELD = {"scale": 1, "shape": 3, "rho": 0.5, "rho_pm": 0.5}
WEAK_REPAIR = HELD | {"rho": 0.2, "rho_pm": 0.2}
WEAR = {"wear": {"shape": 0.1, "rate": 7, "failure_level": 2}}
WEAR_COSTS = {"costs": {"corrective": 100, "preventive": 30, "inspection": 5, "downtime": 25}}
SWITCHING = {"stress": {"leave_calm_rate": 0.01, "leave_stressed_rate": 0.02, "stress_effect": 1.5}}
INSPECTIONS = Path(br.datasets.__file__).with_name("models") / "wear_inspections.toml"


def pump_fit(seed: int) -> br.Fit:
    priors = {"shape": br.between(1.5, 3.5), "rho": br.between(0.3, 0.8)}
    return br.fit(br.datasets.load("pump"), priors=priors, sampler="direct", seed=seed)


def bearing_fit(seed: int) -> br.Fit:
    return br.fit_wear(br.datasets.path("bearing_wear"), failure_level=1, sampler="direct", seed=seed)


def plan_cost(basis: str, policy: str, horizon: float | None, rng: np.random.Generator) -> dict:
    seed, renewal = study.seed_from(rng), policy == "renewal-approximation"
    fit, held = (pump_fit(seed), {"rho_pm": 0.8}) if basis == "posterior" else (None, WEAK_REPAIR if renewal else HELD)
    model, held = (br.RepairModel(fleet=True), held | {"fleet_sd": 0.5}) if basis == "fleet" else (None, held)
    table = br.optimize(fit, model, fixed=held, policy=policy, horizon=horizon, seed=seed, **PRICES).policies
    row = table.loc[policy]
    return {"value": row["cost_rate"], "se": row["se"], "setting": row["setting"]}


def wear_cost(basis: str, optimize: bool, rng: np.random.Generator) -> dict:
    seed = study.seed_from(rng)
    case = WEAR | WEAR_COSTS | SWITCHING | {"policy": {"name": "static", "inspect_every": 20, "replace_above": 1.1}}
    case, fit = (INSPECTIONS, bearing_fit(seed)) if basis == "posterior" else (case, None)
    found = br.wear_policy(case, fit, optimize=optimize, cycles=100_000, seed=seed)
    return {"value": found.cost_rate, "se": found.cost_rate_se}


def wear_life(basis: str, rng: np.random.Generator) -> dict:
    seed = study.seed_from(rng)
    case, fit = (INSPECTIONS, bearing_fit(seed)) if basis == "posterior" else (WEAR | SWITCHING, None)
    found = br.wear_life(case, fit, seed=seed)
    return {"value": found.mean_life, "se": found.mean_life_se}


def evidence_ratio(rng: np.random.Generator) -> dict:
    sample = evidence(br.fit(br.datasets.load("pump"), sampler="direct", seed=study.seed_from(rng)))
    return {"value": np.exp(sample.log_evidence), "se": np.exp(sample.log_evidence) * sample.log_evidence_se}


def forecast_failures(basis: str, rng: np.random.Generator) -> dict:
    """A forecast states no error, so this only measures its spread."""
    seed = study.seed_from(rng)
    fit, held, horizon = (
        (pump_fit(seed), None, 60) if basis == "posterior" else (None, {"scale": 1, "shape": 3, "rho": 0.5}, 3)
    )
    return {"value": br.forecast(fit, fixed=held, horizon=horizon, seed=seed).fleet["expected_failures"], "se": np.nan}


POLICIES = ("periodic", "interval", "age-limit", "adaptive")
TRIALS = {
    **{
        f"{policy}, {basis}, long run": partial(plan_cost, basis, policy, None)
        for basis in ("held", "posterior")
        for policy in (*POLICIES, "renewal-approximation")
    },
    "renewal-approximation, fleet, long run": partial(plan_cost, "fleet", "renewal-approximation", None),
    **{
        f"{policy}, {basis}, horizon": partial(plan_cost, basis, policy, horizon)
        for basis, horizon in (("held", 3.0), ("posterior", 60.0))
        for policy in POLICIES
    },
    "wear policy, held": partial(wear_cost, "held", False),
    "wear policy, held, optimised": partial(wear_cost, "held", True),
    "wear policy, posterior": partial(wear_cost, "posterior", False),
    **{f"wear life, {basis}": partial(wear_life, basis) for basis in ("held", "posterior")},
    **{f"forecast, {basis}": partial(forecast_failures, basis) for basis in ("held", "posterior")},
    "evidence": evidence_ratio,
}


def spread_and_error(rows: pd.DataFrame) -> tuple[float, float]:
    """The standard deviation between seeds, and the root mean square of the stated errors."""
    return float(rows["value"].std()), float(np.sqrt((rows["se"].astype(float) ** 2).mean()))


def main() -> None:
    table = []
    for name, rows in study.run(TRIALS, study.options(__doc__, "stated_errors", 20).parse_args()).items():
        (spread, error), mean = spread_and_error(rows), rows["value"].mean()
        table.append([name, len(rows), f"{spread / mean:.3%}", f"{error / mean:.3%}", f"{spread / error:.2f}"])
    study.print_table(["Figure", "Seeds", "Spread", "Stated error", "Ratio"], table)


if __name__ == "__main__":
    main()
