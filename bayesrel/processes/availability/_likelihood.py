"""Failure and repair rates from the cycles of one period."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.data._cycles import DURATIONS, Cycles, are_censored, are_timed, total_of
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Exceedances, Labelled, Outcomes, Predictive, Stored, columns_along
from bayesrel.processes._tabular import MOST_CELLS, TabularLikelihood, evenly, exceedances_of, rate_parameter
from bayesrel.processes._tabular_terms import ITSELF, LOG, LOG_SQUARED, tabular_terms

REPAIR_LAWS = ("exponential", "lognormal")

_OUTCOMES = [*DURATIONS, "availability"]
_LAYOUT = ("rate", "repair_rate", "repair_log_sd")
# Each row of the table is some timed cycles: how many uptimes a failure ended, and the sum of all uptimes; how many
# repair times are known, and their sum, or else those of their logs and of the logs' squares. Or it is marked as a
# share, and has one cycle's availability under UPTIME.
_IS_SHARE, _FAILURES, _UPTIME, _REPAIRS, _REPAIR_TIME, _LOG, _LOG_SQUARED = range(7)
_WIDTH = 7
_LOG_SD = ModelParameter("repair_log_sd", Domain(), Distribution("lognormal", (0.0, 0.7)))


def _log_likelihood(table: np.ndarray, rows: int, theta: np.ndarray) -> float:
    rate, repair_rate, spread, total = theta[0], theta[1], theta[2], 0.0
    for at in range(0, rows * _WIDTH, _WIDTH):
        repairs, up = table[at + _REPAIRS], table[at + _UPTIME]
        if table[at + _IS_SHARE]:
            total += math.log(rate / repair_rate) - 2 * math.log(rate / repair_rate * up + 1 - up)
            continue
        total += table[at + _FAILURES] * math.log(rate) - rate * up
        if spread == 0:
            total += repairs * math.log(repair_rate) - repair_rate * table[at + _REPAIR_TIME]
        else:
            centre, logs = -math.log(repair_rate) - spread**2 / 2, table[at + _LOG]
            squares = table[at + _LOG_SQUARED] - 2 * centre * logs + repairs * centre**2
            total -= logs + repairs * math.log(spread * math.sqrt(2 * math.pi)) + squares / (2 * spread**2)
    return total


def _availability(rate: Any, repair_rate: Any) -> Any:
    return repair_rate / (rate + repair_rate)


@dataclass(frozen=True)
class AvailabilityModel:
    repair_law: str = "exponential"

    def __post_init__(self) -> None:
        if (law := str(self.repair_law).lower().replace("-", "")) not in REPAIR_LAWS:
            raise InputError(f"{option('repair_law')} is {law!r}. {choices(law, REPAIR_LAWS)}")
        object.__setattr__(self, "repair_law", law)

    def __str__(self) -> str:
        return f"exponential uptimes, {self.repair_law} repair times"


class AvailabilityLikelihood(TabularLikelihood):
    """The likelihood of cycles, whose systems are the periods. Default priors follow the `typical` durations."""

    kind, observation = "availability", "cycle"
    function = _log_likelihood
    model: AvailabilityModel
    data: Cycles

    def __init__(self, cycles: Cycles, model: AvailabilityModel, typical: Sequence[float] | None = None) -> None:
        self.data, self.model, self.typical = cycles, model, typical or typical_durations(cycles.frame)
        self.is_timed, self._is_censored = are_timed(cycles.frame), are_censored(cycles.frame)
        self._has_uptime, self._has_repair = (self.is_timed & cycles.frame[d].notna().to_numpy() for d in DURATIONS)
        self._system = pd.Index(cycles.periods).get_indexer(cycles.frame["period"])
        self._rows = _rows_of(cycles.frame, model.repair_law)
        rates = [rate_parameter(name, mean) for name, mean in zip(_LAYOUT, self.typical, strict=False)]
        summed = [self._rows[self.is_timed].sum(axis=0)] if self.is_timed.any() else []
        table = np.vstack([*summed, self._rows[~self.is_timed]])
        super().__init__(table, rates + ([_LOG_SD] if model.repair_law == "lognormal" else []), _LAYOUT)
        self.derived = {"availability": (_LAYOUT[:2], _availability)}
        message = (
            "Availabilities alone give only the ratio of the two rates. Each rate by itself is what its prior made it."
        )
        self.warnings = [] if summed else [DataWarning(message, "no-durations")]

    @property
    def systems(self) -> Sequence[str]:
        return self.data.periods

    @property
    def pointwise_work(self) -> int:
        return len(self._rows)

    def _by_cycle(self, theta: np.ndarray) -> list[np.ndarray]:
        """Return each parameter, as (row of theta, cycle)."""
        return [self.by_slot(theta, slot)[:, self._system] for slot in range(self.length)]

    def outcomes(self, arguments: PackedArguments, names: Collection[str]) -> Outcomes:
        """Lay the cycles out, a row each: its uptime and repair time; or, with only an availability, the two as shares.

        A duration that is not known is zero, and has no bearing on the likelihood.
        """

        def value(cycles: Any) -> np.ndarray:
            up, down, share = (np.ravel(cycles[name]) for name in _OUTCOMES)
            return np.where(self.is_timed, np.nan_to_num([up, down]), [share, 1 - share]).T.copy()

        rows = np.arange(len(self._rows))
        columns = [(_REPAIR_TIME, ITSELF)]
        columns += [(_LOG, LOG), (_LOG_SQUARED, LOG_SQUARED)] if self.model.repair_law == "lognormal" else []
        cells = [(row, _UPTIME, 2 * row, ITSELF) for row in rows[self._has_uptime | ~self.is_timed]]
        cells += [(row, column, 2 * row + 1, how) for row in rows[self._has_repair] for column, how in columns]
        packed = self.packed_terms(arguments, cells)
        labels: dict[str, Any] = {"cycle": rows, "duration": DURATIONS}
        return Outcomes(
            value(self.data.frame), labels, tabular_terms, packed, lambda at, rng: value(self.replicates(at[None], rng))
        )

    def replicates(self, theta: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draw new cycles at each row of theta. What a cycle did not record is NaN, and a censored uptime stays."""
        cycles = self._whole_replicates(theta, rng)
        return cycles | {"uptime": np.where(self._is_censored, self.data.frame["uptime"], cycles["uptime"])}

    def _whole_replicates(self, theta: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        (rate, repair_rate, spread), shape = self._by_cycle(theta), (len(theta), len(self._rows))
        up, down = rng.standard_exponential(shape) / rate, rng.standard_exponential(shape) / repair_rate
        if self.model.repair_law == "lognormal":
            down = np.exp(spread * rng.standard_normal(shape) - spread**2 / 2) / repair_rate
        return {
            "uptime": np.where(self._has_uptime, up, np.nan),
            "repair_time": np.where(self._has_repair, down, np.nan),
            "availability": np.where(self.is_timed, np.nan, up / (up + down)),
        }

    def predictive(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Predictive:
        recorded = self.data.frame[_OUTCOMES].dropna(axis="columns", how="all")
        replicates = self.replicates(theta, rng)
        return Predictive(
            labels={"cycle": np.arange(len(recorded))},
            observed=columns_along("cycle", recorded),
            constants={"timed": Labelled("cycle", self.is_timed.astype(np.int8))},
            replicates={name: Labelled("cycle", replicates[name]) for name in recorded},
            log_likelihood={"cycles": Labelled("cycle", self.pointwise(theta, log_multipliers))},
        )

    def exceedances(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Exceedances:
        """Check the cycles against replicates.

        A high level is bad news: a short uptime, a long repair, a low availability.
        """
        theta, timed = theta[evenly(len(theta), MOST_CELLS // len(self._rows))], self.is_timed
        (rate, repair_rate, spread), ran, repaired = self._by_cycle(theta), self._has_uptime, self._has_repair

        def parts(cycles: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
            up, down = (rate * cycles["uptime"])[:, ran], (repair_rate * cycles["repair_time"])[:, repaired]
            share = cycles["availability"][..., ~timed]
            mixed = (rate / repair_rate)[:, ~timed] * share + 1 - share
            down_deviance, down_level = down, -np.expm1(-down)
            if self.model.repair_law == "lognormal":
                score = np.log(down) / spread[:, repaired] + spread[:, repaired] / 2
                down_deviance, down_level = score**2 / 2 + np.log(down), special.ndtr(score)
            deviance = up.sum(axis=1) + down_deviance.sum(axis=1) + 2 * np.log(mixed).sum(axis=1)
            return deviance, np.hstack([np.exp(-up), down_level, (1 - share) / mixed])

        order = np.concatenate([np.flatnonzero(chosen) for chosen in (ran, repaired, ~timed)])
        observed = {name: self.data.frame[name].to_numpy() for name in _OUTCOMES}
        replicated = parts(self._whole_replicates(theta, rng))
        if self._is_censored.any():
            # An uptime has no memory, so what a censored one had still to run is a new uptime.
            observed["uptime"] = observed["uptime"] + self._is_censored * rng.standard_exponential(rate.shape) / rate
        return exceedances_of(replicated, parts(observed), order)

    def other_data(self, other: Self) -> str | None:
        ours, theirs = (each.data.frame[_OUTCOMES].to_numpy() for each in (self, other))
        same = np.array_equal(ours, theirs, equal_nan=True) and np.array_equal(self._is_censored, other._is_censored)
        return None if same else f"({self.data}; {other.data}). Fit them to the same period's cycles."

    def stored(self) -> Stored:
        settings = {
            "model": asdict(self.model),
            "typical": self.typical,
            "time_unit": self.data.time_unit,
            "periods": self.data.periods,
        }
        return Stored.of_frame(settings, self.data.frame)

    @classmethod
    def restored(cls, stored: Stored, pieces: Sequence[Any] = ()) -> Self:
        frame, settings = stored.frame(), stored.settings
        cycles = Cycles(
            frame, tuple(settings.get("periods") or frame["period"].unique()), time_unit=settings["time_unit"]
        )
        return cls(cycles, AvailabilityModel(**settings["model"]), settings["typical"])


def _rows_of(cycles: pd.DataFrame, law: str) -> np.ndarray:
    """Return a row of the table for each cycle."""
    rows, is_timed = np.zeros((len(cycles), _WIDTH)), are_timed(cycles)
    up, down = (cycles[name].where(is_timed) for name in DURATIONS)
    rows[:, _IS_SHARE], rows[:, _UPTIME] = ~is_timed, np.where(is_timed, up.fillna(0), cycles["availability"])
    rows[:, _FAILURES] = up.notna() & ~are_censored(cycles)
    rows[:, _REPAIRS], rows[:, _REPAIR_TIME] = down.notna(), down.fillna(0)
    if law == "lognormal":
        if not is_timed.all():
            place = cycles.index[~is_timed][0]
            raise InputError(f"{place}: log-normal repair needs both durations. Drop {option('repair_law')}.")
        if (instant := down == 0).any():
            raise InputError(f"{instant.idxmax()}: a log-normal repair cannot take no time. Give how long it took.")
        rows[:, _LOG] = np.log(down.fillna(1))
        rows[:, _LOG_SQUARED] = rows[:, _LOG] ** 2
    return rows


def typical_durations(cycles: pd.DataFrame) -> tuple[float, float]:
    if not are_timed(cycles).any():
        share = float(np.clip(cycles["availability"].median(), 1e-6, 1 - 1e-6))
        return share, 1 - share
    up, down = totals = [total_of(cycles, name) for name in DURATIONS]
    for name, total in zip(DURATIONS, totals, strict=True):
        if not total.time > 0:
            raise InputError(f"Every {name} is zero, so its rate has no bound. Give the durations more digits.")
    return up.time / max(up.ended, 1), down.time / down.ended
