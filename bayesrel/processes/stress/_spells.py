"""The rates of leaving calm and stress, from a log of spells."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesrel._errors import DataWarning, InputError
from bayesrel._spelling import option
from bayesrel.data._stress import StressLog
from bayesrel.processes._likelihood import Exceedances
from bayesrel.processes._tabular import MOST_CELLS, evenly, exceedances_of, rate_parameter
from bayesrel.processes.stress._rows import RowLikelihood

STATES = ("calm", "stressed")

_LAYOUT = ("leave_calm_rate", "leave_stressed_rate")
_COLUMNS = ["stressed", "duration", "ended"]
_STRESSED, _DURATION, _ENDED = range(3)
_WIDTH = 3


def _log_likelihood(table: np.ndarray, rows: int, theta: np.ndarray) -> float:
    total = 0.0
    for at in range(0, rows * _WIDTH, _WIDTH):
        rate = theta[1] if table[at + _STRESSED] else theta[0]
        total += table[at + _ENDED] * math.log(rate) - rate * table[at + _DURATION]
    return total


def _stressed_share(leave_calm_rate: Any, leave_stressed_rate: Any) -> Any:
    return leave_calm_rate / (leave_calm_rate + leave_stressed_rate)


@dataclass(frozen=True)
class StressModel:
    def __str__(self) -> str:
        return "exponential spells of calm and stress"


class StressLikelihood(RowLikelihood):
    """The likelihood of spells, given each log's first state. Stays have no memory, so a log may open mid-way."""

    kind, observation, outcome = "stress", "spell", "duration"
    data_class, model_class = StressLog, StressModel
    function = _log_likelihood
    data: StressLog

    def __init__(self, log: StressLog, model: StressModel) -> None:
        self.data, self.model = log, model
        rows = log.frame.set_index("system")[_COLUMNS].astype(float)
        totals = rows.groupby("stressed").sum()
        for state in (state for at, state in enumerate(STATES) if at not in totals.index):
            raise InputError(f"The log has no {state} spell, so it cannot show how the two alternate. List both kinds.")
        if not rows["duration"].any():
            raise InputError("Every spell has a length of zero, so the rates have no bound. Give finer times.")
        self.warnings = [
            DataWarning(
                f"No {state} spell is seen to end, so the log can only put a ceiling on {name}. How far below that it "
                f"lies is up to its prior: set that with {option('priors', {name: 'between(LOW,HIGH)'})}.",
                "state-never-left",
            )
            for state, name, ended in zip(STATES, _LAYOUT, totals["ended"], strict=True)
            if not ended
        ]
        typical = (totals["duration"] / totals["ended"].clip(lower=1)).replace(0, rows["duration"].mean())
        parameters = [rate_parameter(name, mean) for name, mean in zip(_LAYOUT, typical, strict=True)]
        super().__init__(rows, totals.reset_index().to_numpy(), parameters)
        self.derived = {"stressed_share": (_LAYOUT, _stressed_share)}

    def _rates(self, theta: np.ndarray) -> np.ndarray:
        """Return the rate of leaving each spell, at each row of theta."""
        return theta[:, self.rows["stressed"].to_numpy(int)]

    def replicates(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Simulate the spells. An unfinished one is cut off where the log's own was."""
        rates = self._rates(theta)
        limits = np.where(self.rows["ended"], np.inf, self.rows["duration"])
        return np.asarray(np.minimum(rng.standard_exponential(rates.shape) / rates, limits))

    def exceedances(self, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator) -> Exceedances:
        """Check spells against replicates, unfinished ones drawn to their ends.

        High levels are short calms or long stress.
        """
        rates, durations = self._rates(theta[evenly(len(theta), MOST_CELLS // len(self.rows))]), self.rows["duration"]

        def parts(stays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return stays.sum(axis=1), np.where(self.rows["stressed"], -np.expm1(-stays), np.exp(-stays))

        rests = rng.standard_exponential(rates.shape) * (1 - self.rows["ended"].to_numpy())
        starts = durations.groupby(level=0).cumsum().to_numpy() - durations.to_numpy()
        observed = parts(rates * durations.to_numpy() + rests)
        return exceedances_of(parts(rng.standard_exponential(rates.shape)), observed, starts)

    def other_data(self, other: Self) -> str | None:
        same = np.array_equal(self.rows, other.rows)
        return None if same else f"({self.data}; {other.data}). Fit them to the same log."
