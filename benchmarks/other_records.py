"""Calibration trials of lives, counts, failure modes and changing conditions.

Each record is simulated here in plain NumPy, so it owes nothing to the package's own laws.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

import bayesrel as br

Truth = dict[str, float]
Maker = Callable[[Truth, int, np.random.Generator], pd.DataFrame]

PRIORS = {
    "shape": ("uniform", 1.2, 3.5),
    "scale": ("lognormal", 0, 0.5),
    "rate": ("lognormal", 0, 0.5),
    "rho": ("beta", 2, 2),
    "rho_other": ("beta", 2, 2),
    "fleet_sd": ("uniform", 0, 1.5),
    "coefficient[load]": ("normal", 0, 0.5),
}


def _age_at_failure(truth: Truth, age: np.ndarray | float, amount: np.ndarray | float) -> np.ndarray:
    return truth["scale"] * ((age / truth["scale"]) ** truth["shape"] + amount) ** (1 / truth["shape"])


def suspended_lives(truth: Truth, failures: int, rng: np.random.Generator) -> pd.DataFrame:
    """Ten units for each failure, watched until that many have failed."""
    ages = np.sort(_age_at_failure(truth, 0.0, rng.exponential(size=10 * failures)))[:failures]
    rows = [*((age, "failure", 1) for age in ages), (ages[-1], "suspended", 9 * failures)]
    return pd.DataFrame(rows, columns=["time", "event", "count"])


def inspected_lives(truth: Truth, failures: int, rng: np.random.Generator) -> pd.DataFrame:
    """Units that enter late, and are inspected until that many have been found failed."""
    entry, period = rng.choice([0, 0.1, 0.3], 4 * failures), 0.0625
    looks = np.ceil((_age_at_failure(truth, entry, rng.exponential(size=len(entry))) - entry) / period)
    last = np.sort(looks)[failures - 1]
    lower, upper = entry + period * np.minimum(looks - 1, last), np.where(looks <= last, entry + period * looks, np.nan)
    return pd.DataFrame({"lower": lower, "upper": upper, "entry": entry})


def counts_by_interval(truth: Truth, failures: int, rng: np.random.Generator) -> pd.DataFrame:
    edges = np.arange(1000) / 4
    counts = rng.poisson(np.diff((edges / truth["scale"]) ** truth["shape"]))
    rows = pd.DataFrame({"start": edges[:-1], "stop": edges[1:], "failures": counts})
    return rows.iloc[: np.searchsorted(counts.cumsum(), failures) + 1]


def counts_by_plant(truth: Truth, failures: int, rng: np.random.Generator) -> pd.DataFrame:
    """Eight plants, with about that many failures in all."""
    exposure = failures * np.arange(1, 9) / 36
    counts = rng.poisson(exposure * truth["rate"] * rng.lognormal(0, truth["fleet_sd"], 8))
    return pd.DataFrame({"system": list("ABCDEFGH"), "failures": counts, "exposure": exposure})


def two_modes(truth: Truth, failures: int, rng: np.random.Generator) -> pd.DataFrame:
    """The other mode comes at a constant rate, and its repair takes some of the seal's age away."""
    rows, time, age = [], 0.0, 0.0
    while sum(mode == "seal" for _, mode in rows) < failures:
        gap, mode = min((_age_at_failure(truth, age, rng.exponential()) - age, "seal"), (rng.exponential(), "other"))
        time, age = time + gap, (age + gap) * (1 - truth["rho" if mode == "seal" else "rho_other"])
        rows.append((time, mode))
    return pd.DataFrame(rows, columns=["time", "mode"]).assign(system="A", event="failure")


def changing_load(truth: Truth, failures: int, rng: np.random.Generator) -> pd.DataFrame:
    """The load swings between 1 and -1, at first quickly, so that every record sees both."""
    rows, time, age, load, due = [(0.0, "change", 1)], 0.0, 0.0, 1, 0.001
    while sum(event == "failure" for _, event, _ in rows) < failures:
        gap = _age_at_failure(truth, age, rng.exponential() * np.exp(-truth["coefficient[load]"] * load)) - age
        if time + gap < due:
            time, age = time + gap, (age + gap) * (1 - truth["rho"])
            rows.append((time, "failure", load))
        else:
            time, age, load, due = due, age + due - time, -load, due + 0.6
            rows.append((time, "change", load))
    return pd.DataFrame(rows, columns=["time", "event", "load"]).assign(system="A")


def pm_before_the_window(truth: Truth, failures: int, rng: np.random.Generator) -> pd.DataFrame:
    """Minimal repair, a renewal at the age 5, and a record that opens at 6."""
    times = 5 + _age_at_failure(truth, 1.0, rng.exponential(size=failures).cumsum())
    return pd.DataFrame({"system": "A", "time": [5, 6, *times], "event": ["pm", "start", *["failure"] * failures]})


WEIBULL = ("shape", "scale")
# Each case's model, the parameters to draw, and what makes its record.
CASES: dict[str, tuple[br.RepairModel, tuple[str, ...], Maker]] = {
    "lives, most suspended": (br.RepairModel(), WEIBULL, suspended_lives),
    "lives, inspected and entering late": (br.RepairModel(), WEIBULL, inspected_lives),
    "counts by interval": (br.RepairModel(), WEIBULL, counts_by_interval),
    "counts of eight plants": (
        br.RepairModel(baseline="exponential", fleet=True),
        ("rate", "fleet_sd"),
        counts_by_plant,
    ),
    "a mode under other repairs": (
        br.RepairModel(mode="seal", other_repairs="ara-inf"),
        (*WEIBULL, "rho", "rho_other"),
        two_modes,
    ),
    "a load that changes": (br.RepairModel(covariates="load"), (*WEIBULL, "rho", "coefficient[load]"), changing_load),
    "a PM before the window": (br.RepairModel("minimal", pm="perfect"), WEIBULL, pm_before_the_window),
}
