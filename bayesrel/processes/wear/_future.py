"""What is to come of each unit, from its last reading."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from bayesrel.processes.wear._laws import Pair, WearLaw
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import FailureLevel, level_quantiles
from bayesrel.processes.wear._scales import PlainScale
from bayesrel.processes.wear.kernels._layout import CORRECTION, DOUBT, POWER, STRESS_EFFECT

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_LOG_REACH, _HALVINGS = 40.0, 22  # of the search for a quantile, below the usual life

Failing = Callable[[np.ndarray], np.ndarray]  # from a time, each draw's probability of having failed


class Lives(NamedTuple):
    """Each unit's probability of being past the level, and quantiles of its life left. Means are for each draw."""

    past: np.ndarray
    quantiles: dict[str, np.ndarray]
    means: np.ndarray


def even_shares(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Draw uniform shares, of which each column covers 0 to 1 evenly."""
    return np.asarray((rng.random(shape).argsort(axis=0) + 0.5) / shape[0])


def true_readings(
    likelihood: WearLikelihood, theta: np.ndarray, log_multipliers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and sd of what a perfect gauge would have read, given the readings so far.

    Both are (row of theta, reading).
    """
    frame, model = likelihood.data.frame, likelihood.model
    values = frame["value"]
    if model.only_rises:
        values = model.direction * (model.direction * values).groupby(frame["system"].to_numpy()).cummax()
    means, sds = np.tile(values.to_numpy(float), (len(theta), 1)), np.zeros((len(theta), len(frame)))
    if model.noise:
        details, later = likelihood.filtered(theta, log_multipliers), frame["system"].duplicated().to_numpy()
        means[:, later] += model.direction * details[..., CORRECTION]
        sds[:, later] = details[..., DOUBT]
    return means, sds


@dataclass(frozen=True)
class WearFuture:
    """Arrays are (draw, unit), or broadcast to that. Lives run from the as-of date, or else from the last reading.

    Attributes
    ----------
    reading, mean_reading
        The true value at the last reading: drawn, and at its posterior mean.
    worst
        The same, or an exact reading before it that showed more wear.
    speeding
        By how much stress will speed the clock of wear.
    unread_for
        The time from the last reading to the as-of date.
    """

    law: WearLaw
    scale: PlainScale
    direction: float
    age: np.ndarray
    reading: np.ndarray
    mean_reading: np.ndarray
    worst: np.ndarray
    pair: Pair
    power: np.ndarray | None
    speeding: np.ndarray
    unread_for: np.ndarray

    @classmethod
    def of(
        cls,
        likelihood: WearLikelihood,
        theta: np.ndarray,
        log_multipliers: np.ndarray,
        stress: float | None,
        rng: np.random.Generator,
    ) -> Self:
        """Set out from each unit's last reading. `stress` is the stressed share to come: by default, its own so far."""
        frame, model = likelihood.data.frame, likelihood.model
        last = ~frame["system"].duplicated(keep="last").to_numpy()
        means, sds = (each[:, last] for each in true_readings(likelihood, theta, log_multipliers))
        reading = means + sds * special.ndtri(even_shares(means.shape, rng))
        most = (model.direction * frame["value"]).groupby(frame["system"].to_numpy(), sort=False).max().to_numpy()
        shares = _stressed_shares(likelihood) if stress is None else stress
        return cls(
            likelihood.law,
            likelihood.scale(theta),
            model.direction,
            frame["time"].to_numpy()[last],
            reading,
            means.mean(axis=0) if model.noise else means[0],
            reading if model.noise else model.direction * most,
            likelihood.pairs(theta, log_multipliers),
            likelihood.by_slot(theta, POWER) if model.curve == "power" else None,
            1 + shares * np.expm1(likelihood.by_slot(theta, STRESS_EFFECT)),
            likelihood.data.unread_for.to_numpy(),
        )

    def exposure_by(self, time: np.ndarray) -> np.ndarray:
        bent = time if self.power is None else (self.age + time) ** self.power - self.age**self.power
        return np.asarray(bent * self.speeding)

    def time_to(self, exposure: np.ndarray) -> np.ndarray:
        bent = exposure / self.speeding
        return np.asarray(bent if self.power is None else (self.age**self.power + bent) ** (1 / self.power) - self.age)

    def of_units(self, units: np.ndarray) -> Self:
        arrays: dict[str, Any] = {
            name: array[..., units] for name, array in vars(self).items() if isinstance(array, np.ndarray)
        }
        return replace(self, scale=self.scale.take(units), pair=[each[:, units] for each in self.pair], **arrays)

    def paths(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw true readings as (step, draw, unit), at rising times since the last reading, as (step, unit)."""
        steps = np.diff(self.exposure_by(times[:, None]), axis=0, prepend=0)
        wear = self.law.increments(self.pair, np.maximum(steps, 0), rng).cumsum(axis=0)
        return self.reading + self.direction * self.scale.change_from(self.reading, wear)

    def _room_to(self, level: FailureLevel, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return whether a unit has no life left; and if it has, the wear between it and the level."""
        levels = level_quantiles(level, even_shares(self.reading.shape, rng))
        is_past = self.direction * (levels - self.worst) <= 0
        room = self.scale.straightened(self.reading, self.direction * (levels - self.reading))
        return is_past, np.where(is_past, 1.0, room)

    def _failed_by(self, is_past: np.ndarray, room: np.ndarray, time: np.ndarray) -> np.ndarray:
        return np.where(is_past, 1.0, self.law.passed(self.pair, self.exposure_by(self.unread_for + time), room))

    def chances_within(self, level: FailureLevel, time: float, rng: np.random.Generator) -> np.ndarray:
        """Return the probability that each unit has failed within the horizon."""
        return self._failed_by(*self._room_to(level, rng), np.asarray(time))

    def lives(self, level: FailureLevel, shares: dict[str, float], rng: np.random.Generator) -> Lives:
        """Return the lives left. A unit that may have passed the level has that much probability of none."""
        is_past, room = self._room_to(level, rng)
        failed_by = partial(self._failed_by, is_past, room)
        with np.errstate(over="ignore", invalid="ignore"):
            ends = (self.time_to(end) - self.unread_for for end in self.law.passage_range(self.pair, room))
            soonest, latest = (np.clip(end, 1e-12 * self.unread_for, 1e300) for end in ends)
            means = np.where(is_past, 0.0, self._mean_lives(failed_by, soonest, latest))
            usual, longest = np.log(
                np.quantile(np.where(is_past, latest.min(axis=0), latest), [0.5, 0.99], axis=0) + 1e-300
            )
            quantiles = {
                name: _quantile(failed_by, share, usual - _LOG_REACH, longest) for name, share in shares.items()
            }
            past = np.nan_to_num(failed_by(np.zeros(1))).mean(axis=0)
        return Lives(past, {name: np.where(past >= shares[name], 0.0, quantiles[name]) for name in shares}, means)

    def _mean_lives(self, failed_by: Failing, soonest: np.ndarray, latest: np.ndarray) -> np.ndarray:
        """Return the area under each draw's survival curve, which is 1 up to the `soonest` failure."""
        means = soonest.copy()
        log_span = np.log(latest / np.maximum(soonest, 1e-12 * latest))
        for position, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
            time, stretch = soonest + (latest - soonest) * position, latest - soonest
            if self.law.has_long_lives:
                time = latest * np.exp(log_span * (position - 1))
                stretch = time * log_span
            means += weight * stretch * (1 - failed_by(time))
        return means


def _quantile(failed_by: Failing, share: float, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Find a quantile by halving, between two logs of time."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        early = np.nan_to_num(failed_by(np.exp(middle)), nan=1.0).mean(axis=0) < share
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.asarray(np.exp((low + high) / 2))


def _stressed_shares(likelihood: WearLikelihood) -> np.ndarray:
    """Return the stressed share of each unit's time so far. A unit with one reading takes that of all."""
    stressed = likelihood.increments.assign(stress=lambda rows: rows["stress"] * rows["length"])
    totals = stressed.groupby("system")[["stress", "length"]].sum()
    shares = (totals["stress"] / totals["length"]).reindex(likelihood.systems)
    return np.asarray(shares.fillna(totals["stress"].sum() / totals["length"].sum()).to_numpy())
