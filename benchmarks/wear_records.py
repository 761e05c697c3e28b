"""Readings of wear, simulated with none of the package's code, and their part in the calibration study."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import bayesrel as br

# The log mean and log spread of each log-normal prior.
PRIORS = {
    "wear_shape": (0.0, 0.8),
    "wear_rate": (0.0, 0.5),
    "wear_speed": (0.0, 0.5),
    "wear_sd": (-0.3, 0.5),
    "wear_power": (0.1, 0.25),
    "noise_sd": (-0.3, 0.6),
    "fleet_sd": (-1.2, 0.4),
    "stress_effect": (-0.5, 0.4),
}
_LIKE = {
    "lasers": ({"wear_shape": 0.072, "wear_rate": 36, "fleet_sd": 0.2}, 15, np.arange(17) * 250.0),
    "cracks": ({"wear_shape": 3200, "wear_rate": 220, "wear_power": 1.45, "fleet_sd": 0.35}, 21, np.arange(13) / 100),
}


def simulated(truth: dict[str, float], times: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """`times` is (unit, reading). The parameters that are given say which model it is."""
    steps = np.diff(times ** truth.get("wear_power", 1))
    stress = rng.random(steps.shape)
    steps = steps * (1 + stress * np.expm1(truth.get("stress_effect", 0)))
    own = np.exp(truth.get("fleet_sd", 0) * rng.standard_normal((len(times), 1)))
    if "wear_shape" in truth:
        sizes = rng.gamma(truth["wear_shape"] * steps, 1 / (truth["wear_rate"] * own))
    else:
        sizes = rng.normal(truth["wear_speed"] * own * steps, truth["wear_sd"] * np.sqrt(steps))
    later = {"value": sizes.cumsum(axis=1) + truth.get("noise_sd", 0) * rng.standard_normal(sizes.shape)}
    later |= {"stress": stress} if "stress_effect" in truth else {}
    columns = {name: np.pad(values, ((0, 0), (1, 0))).ravel() for name, values in later.items()}
    return pd.DataFrame({"system": np.repeat(np.arange(len(times)), times.shape[1]), "time": times.ravel()} | columns)


def like(name: str, rng: np.random.Generator) -> pd.DataFrame:
    """As many readings as the lasers or the cracks have, with parameters near theirs."""
    truth, units, times = _LIKE[name]
    return simulated(truth, np.tile(times, (units, 1)), rng)


def cracks(
    rng: np.random.Generator, units: int = 21, readings: int = 13, exponent: float = 2.5, fleet_sd: float = 0.17
) -> pd.DataFrame:
    """Return cracks that grow by Paris's law from 0.9, read every 0.01. About half pass 1.6 in 13 readings."""
    speeds = 3.6 * np.exp(fleet_sd * rng.standard_normal((units, 1)))
    # The integral of length^-exponent along a crack is a gamma process in time.
    integrals = np.pad(rng.gamma(40, 0.01 * speeds / 40, (units, readings - 1)).cumsum(axis=1), ((0, 0), (1, 0)))
    with np.errstate(invalid="ignore"):
        lengths = 0.9 * (1 + (1 - exponent) * integrals / 0.9) ** (1 / (1 - exponent))
    columns = {"system": np.repeat(np.arange(units), readings), "time": np.tile(np.arange(readings) / 100, units)}
    return pd.DataFrame(columns | {"value": lengths.ravel()}).query("value < 2.5")


def arguments_for(names: tuple[str, ...]) -> dict:
    """Those of `fit_wear` that give a model these parameters."""
    return {
        "process": "gamma" if "wear_shape" in names else "wiener",
        "curve": "power" if "wear_power" in names else "paris" if "paris_exponent" in names else "linear",
        "noise": "noise_sd" in names,
        "fleet": "fleet_sd" in names,
    }


@dataclass(frozen=True)
class WearCase:
    """Five units, each read eight times at uneven steps."""

    names: tuple[str, ...]

    def fitted(self, sampler: str, draws: int | None, rng: np.random.Generator) -> tuple[br.Fit, dict[str, float]]:
        truth = {name: float(rng.lognormal(*PRIORS[name])) for name in self.names}
        readings = simulated(truth, np.pad(rng.uniform(1, 3, (5, 7)).cumsum(axis=1), ((0, 0), (1, 0))), rng)
        priors = {name: "lognormal({},{})".format(*PRIORS[name]) for name in self.names}
        options = {"sampler": sampler, "draws": draws, "seed": int(rng.integers(2**31))}
        try:
            return br.fit_wear(readings, priors, **arguments_for(self.names), **options), truth
        except br.InputError:
            # Such as a step too small to show in 16 digits. Choosing by the readings alone keeps the ranks even.
            return self.fitted(sampler, draws, rng)


_PAIRS = {"gamma": ("wear_shape", "wear_rate"), "Wiener": ("wear_speed", "wear_sd")}
_FURTHER = {
    "": (),
    ", power": ("wear_power",),
    ", noise": ("noise_sd",),
    ", power, noise": ("wear_power", "noise_sd"),
    ", power, noise, stress, fleet": ("wear_power", "noise_sd", "stress_effect", "fleet_sd"),
}
CASES = {name + words: WearCase(pair + more) for name, pair in _PAIRS.items() for words, more in _FURTHER.items()}
