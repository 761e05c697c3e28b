"""The built-in baselines."""

import math
from typing import Any

import numpy as np
from scipy import special

from bayesrel.processes.repair.model._pieces import Baseline, Parameter

SCALE, RATE = Parameter("scale", time_power=1), Parameter("rate", time_power=-1)
SHAPE = Parameter("shape", default=f"lognormal({math.log(1.5)}, 0.7)")

_B10_HAZARD = -math.log(0.9)


class Weibull(Baseline):
    parameters, rises_above = (SCALE, SHAPE), ("shape", 1.0)

    def cumulative_hazard(self, age: Any, scale: Any, shape: Any) -> Any:
        return (age / scale) ** shape

    def inverse_cumulative_hazard(self, amount: Any, scale: Any, shape: Any) -> Any:
        return scale * amount ** (1 / shape)

    def quantities(self, scale: Any, shape: Any) -> dict[str, Any]:
        mttf = scale * special.gamma(1 + 1 / shape)
        return {"alpha": scale**-shape, "mttf": mttf, "b10": scale * _B10_HAZARD ** (1 / shape)}


class Exponential(Baseline):
    parameters = (RATE,)

    def cumulative_hazard(self, age: Any, rate: Any) -> Any:
        return rate * age

    def inverse_cumulative_hazard(self, amount: Any, rate: Any) -> Any:
        return amount / rate

    def quantities(self, rate: Any) -> dict[str, Any]:
        return {"mttf": 1 / rate, "b10": _B10_HAZARD / rate}


class LogLinear(Baseline):
    parameters = (RATE, Parameter("growth", -math.inf, time_power=-1))
    rises_above = always_fails_above = ("growth", 0.0)

    def cumulative_hazard(self, age: Any, rate: Any, growth: Any) -> Any:
        # Added in logs, since a tiny rate may meet a huge growth.
        return age * np.exp(np.log(rate) + np.log(special.exprel(growth * age)))

    def inverse_cumulative_hazard(self, amount: Any, rate: Any, growth: Any) -> Any:
        return np.log1p(growth * amount / rate) / growth

    def log_hazard(self, age: Any, rate: Any, growth: Any) -> Any:
        return np.log(rate) + growth * age


class Gamma(Baseline):
    parameters, rises_above = (SCALE, SHAPE), ("shape", 1.0)

    def cumulative_hazard(self, age: Any, scale: Any, shape: Any) -> Any:
        return -np.log(special.gammaincc(shape, age / scale))

    def inverse_cumulative_hazard(self, amount: Any, scale: Any, shape: Any) -> Any:
        return scale * special.gammaincinv(shape, -np.expm1(-amount))

    def quantities(self, scale: Any, shape: Any) -> dict[str, Any]:
        return {"mttf": scale * shape, "b10": scale * special.gammaincinv(shape, 0.1)}


class Lognormal(Baseline):
    parameters = (SCALE, Parameter("log_sd", default=f"lognormal({math.log(0.8)}, 0.7)"))
    remark = "A log-normal hazard rises and then falls, so a system that has lasted long grows safer."

    def cumulative_hazard(self, age: Any, scale: Any, log_sd: Any) -> Any:
        return -special.log_ndtr(np.log(scale / age) / log_sd)

    def inverse_cumulative_hazard(self, amount: Any, scale: Any, log_sd: Any) -> Any:
        return scale * np.exp(-log_sd * special.ndtri_exp(-amount))

    def quantities(self, scale: Any, log_sd: Any) -> dict[str, Any]:
        return {"mttf": scale * np.exp(log_sd**2 / 2), "b10": scale * np.exp(special.ndtri(0.1) * log_sd)}


class Bathtub(Baseline):
    parameters = (
        SCALE,
        Parameter("shape", 1, default=f"lognormal({math.log(2.5)}, 0.5)"),
        Parameter("early_scale", time_power=1, default="lognormal(2, 2)"),
        Parameter("early_shape", 0, 1, default="beta(3, 3)"),
    )
    remark = "A bathtub hazard falls at first, and in the end rises by assumption."

    def cumulative_hazard(self, age: Any, scale: Any, shape: Any, early_scale: Any, early_shape: Any) -> Any:
        return (age / scale) ** shape + (age / early_scale) ** early_shape


BASELINES: dict[str, Baseline] = {
    baseline.name: baseline for baseline in (Weibull(), Exponential(), LogLinear(), Gamma(), Lognormal(), Bathtub())
}
