"""The families of prior distributions, before any cut."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from bayesrel.priors.laws._domain import Range
from bayesrel.priors.laws._factor import LOG_ROOT_TWO_PI

Terms = list[dict[str, float]]  # for each `Factor`, the fields that it sets


@dataclass
class Family(ABC):
    """One member of a family: `values` are its parameters, in the order of `names`. Only a Beta has a `span`."""

    values: tuple[float, ...]
    span: Range

    names: ClassVar[tuple[str, ...]]

    @property
    def support(self) -> Range:
        return 0.0, math.inf

    @abstractmethod
    def cdf(self, value: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def quantile(self, level: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def terms(self) -> Terms:
        """Return the terms of the log density."""

    def scaled(self, factor: float) -> tuple[float, ...]:
        """Return the parameters of the law of `factor` times the quantity."""
        return tuple(value * factor for value in self.values)

    def moved(self, change: np.ndarray) -> tuple[float, ...]:
        """Return the parameters of a nearby member, for a search. A change of 1 is a large one."""
        return tuple(value * math.exp(step) for value, step in zip(self.values, change.tolist(), strict=True))


class Beta(Family):
    names = ("alpha", "beta")

    @property
    def support(self) -> Range:
        return self.span

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return np.asarray(special.betainc(*self.values, (value - self.span[0]) / (self.span[1] - self.span[0])))

    def quantile(self, level: np.ndarray) -> np.ndarray:
        return np.asarray(self.span[0] + (self.span[1] - self.span[0]) * special.betaincinv(*self.values, level))

    def terms(self) -> Terms:
        (alpha, beta), (low, high) = self.values, self.span
        area = special.betaln(alpha, beta) + (alpha + beta - 1) * math.log(high - low)
        return [{"constant": -area, "low": low, "low_power": alpha - 1, "high": high, "high_power": beta - 1}]

    def scaled(self, factor: float) -> tuple[float, ...]:
        return self.values


class Gamma(Family):
    """The gamma family. With a rate of zero it is the improper density `x^(shape - 1)`, with constant 1."""

    names: ClassVar[tuple[str, ...]] = ("shape", "rate")

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return np.asarray(special.gammainc(self.values[0], self.values[1] * value))

    def quantile(self, level: np.ndarray) -> np.ndarray:
        return np.asarray(special.gammaincinv(self.values[0], level) / self.values[1])

    def terms(self) -> Terms:
        shape, rate = self.values
        area = math.lgamma(shape) - shape * math.log(rate) if rate else 0.0
        return [{"constant": -area, "low_power": shape - 1, "rate": rate}]

    def scaled(self, factor: float) -> tuple[float, ...]:
        return self.values[0], self.values[1] / factor


class Jeffreys(Gamma):
    names = ()

    def terms(self) -> Terms:
        return [{"low_power": -1.0}]

    def scaled(self, factor: float) -> tuple[float, ...]:
        return ()


class InverseGamma(Family):
    names = ("shape", "scale")

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return np.asarray(special.gammaincc(self.values[0], self.values[1] / value))

    def quantile(self, level: np.ndarray) -> np.ndarray:
        return np.asarray(self.values[1] / special.gammainccinv(self.values[0], level))

    def terms(self) -> Terms:
        shape, scale = self.values
        area = math.lgamma(shape) - shape * math.log(scale)
        return [{"constant": -area, "low_power": -shape - 1, "inverse_rate": scale}]

    def scaled(self, factor: float) -> tuple[float, ...]:
        return self.values[0], self.values[1] * factor


class Normal(Family):
    names: ClassVar[tuple[str, ...]] = ("mean", "sd")

    @property
    def support(self) -> Range:
        return -math.inf, math.inf

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return np.asarray(special.ndtr((value - self.values[0]) / self.values[1]))

    def quantile(self, level: np.ndarray) -> np.ndarray:
        return np.asarray(self.values[0] + self.values[1] * special.ndtri(level))

    def terms(self) -> Terms:
        mean, sd = self.values
        return [{"constant": -LOG_ROOT_TWO_PI - math.log(sd), "mean": mean, "precision": sd**-2}]

    def moved(self, change: np.ndarray) -> tuple[float, ...]:
        mean, sd = self.values
        return mean + sd * float(change[0]), sd * math.exp(change[1])


class Lognormal(Normal):
    names = ("log_mean", "log_sd")

    @property
    def support(self) -> Range:
        return 0.0, math.inf

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return super().cdf(np.log(value))

    def quantile(self, level: np.ndarray) -> np.ndarray:
        return np.exp(super().quantile(level))

    def terms(self) -> Terms:
        log_mean, log_sd = self.values
        area = LOG_ROOT_TWO_PI + math.log(log_sd)
        return [{"constant": -area, "low_power": -1.0, "log_mean": log_mean, "log_precision": log_sd**-2}]

    def scaled(self, factor: float) -> tuple[float, ...]:
        return self.values[0] + math.log(factor), self.values[1]


class Bounded(Family):
    """A family whose first and last parameters are its ends."""

    @property
    def support(self) -> Range:
        return self.values[0], self.values[-1]

    @property
    def width(self) -> float:
        return self.values[-1] - self.values[0]

    def moved(self, change: np.ndarray) -> tuple[float, ...]:
        return tuple(sorted((self.values + self.width * change).tolist()))


class Uniform(Bounded):
    names = ("low", "high")

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return (value - self.values[0]) / self.width

    def quantile(self, level: np.ndarray) -> np.ndarray:
        return self.values[0] + self.width * level

    def terms(self) -> Terms:
        return [{"constant": -math.log(self.width)}]


class Loguniform(Bounded):
    names = ("low", "high")

    @property
    def width(self) -> float:
        return math.log(self.values[1] / self.values[0])

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return np.log(value / self.values[0]) / self.width

    def quantile(self, level: np.ndarray) -> np.ndarray:
        return self.values[0] * np.exp(self.width * level)

    def terms(self) -> Terms:
        return [{"constant": -math.log(self.width), "low_power": -1.0}]

    def moved(self, change: np.ndarray) -> tuple[float, ...]:
        return tuple(sorted((self.values * np.exp(self.width * change)).tolist()))


class Triangular(Bounded):
    names = ("low", "mode", "high")

    def cdf(self, value: np.ndarray) -> np.ndarray:
        low, mode, high = self.values
        rising = (value - low) ** 2 / np.float64(self.width * (mode - low))
        falling = 1 - (high - value) ** 2 / np.float64(self.width * (high - mode))
        return np.where((value < mode) | (mode == high), rising, falling)

    def quantile(self, level: np.ndarray) -> np.ndarray:
        low, mode, high = self.values
        rising = low + np.sqrt(level * self.width * (mode - low))
        return np.where(rising < mode, rising, high - np.sqrt((1 - level) * self.width * (high - mode)))

    def terms(self) -> Terms:
        low, mode, high = self.values
        sides = [
            (mode - low, {"low": low, "low_power": 1.0, "end": mode if mode < high else math.inf}),
            (high - mode, {"high": high, "high_power": 1.0, "start": mode}),
        ]
        return [terms | {"constant": math.log(2 / self.width / length)} for length, terms in sides if length]


FAMILIES: dict[str, type[Family]] = {
    "beta": Beta,
    "gamma": Gamma,
    "normal": Normal,
    "lognormal": Lognormal,
    "uniform": Uniform,
    "loguniform": Loguniform,
    "triangular": Triangular,
    "inverse-gamma": InverseGamma,
    "jeffreys": Jeffreys,
}
