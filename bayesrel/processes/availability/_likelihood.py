"""Failure and repair rates from the cycles of one period."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel._errors import DataWarning, InputError
from bayesrel.priors._beliefs import ModelParameter
from bayesrel.priors._elicit import Domain
from bayesrel.priors._laws import Distribution
from bayesrel.processes._tabular import PlainLikelihood

REPAIR_LAWS = ("exponential", "lognormal")

_LAYOUT = ("rate", "repair_rate", "repair_log_sd")
# Each row of the table is some timed cycles: their count, and sums over them of the uptime, and of the repair time or
# else of its log and that log's square. Or it has a count of zero, and one cycle's availability under UPTIME.
_COUNT, _UPTIME, _REPAIR_TIME, _LOG, _LOG_SQUARED = range(5)
_WIDTH = 5
_DEFAULT_LOG_SD = 3.0
_LOG_SD = ModelParameter("repair_log_sd", Domain(), Distribution("lognormal", (0.0, 0.7)))


def _log_likelihood(table: np.ndarray, rows: int, theta: np.ndarray) -> float:
    rate, repair_rate, spread, total = theta[0], theta[1], theta[2], 0.0
    for at in range(0, rows * _WIDTH, _WIDTH):
        count, up = table[at + _COUNT], table[at + _UPTIME]
        if count == 0:
            total += math.log(rate / repair_rate) - 2 * math.log(rate / repair_rate * up + 1 - up)
            continue
        total += count * math.log(rate) - rate * up
        if spread == 0:
            total += count * math.log(repair_rate) - repair_rate * table[at + _REPAIR_TIME]
        else:
            centre, logs = -math.log(repair_rate) - spread**2 / 2, table[at + _LOG]
            squares = table[at + _LOG_SQUARED] - 2 * centre * logs + count * centre**2
            total -= logs + count * math.log(spread * math.sqrt(2 * math.pi)) + squares / (2 * spread**2)
    return total


def _availability(rate: np.ndarray, repair_rate: np.ndarray) -> np.ndarray:
    return np.asarray(repair_rate / (rate + repair_rate))


def period_likelihood(own: pd.DataFrame, whole: pd.DataFrame, law: str) -> PlainLikelihood:
    """Of the cycles `own`. Default priors follow the time unit of the `whole` table, so all periods share them."""
    timed, shares = own.dropna(subset=["uptime", "repair_time"]), own["availability"].dropna()
    sums = [len(timed), timed["uptime"].sum(), timed["repair_time"].sum(), 0.0, 0.0]
    if law == "lognormal":
        if len(shares):
            raise InputError(f"{shares.index[0]}: log-normal repair needs both durations. Drop --repair-law.")
        if (instant := timed["repair_time"] == 0).any():
            raise InputError(f"{instant.idxmax()}: a log-normal repair cannot take no time. Give how long it took.")
        sums[_LOG:] = np.log(timed["repair_time"]).sum(), (np.log(timed["repair_time"]) ** 2).sum()
    table = np.array([sums] * bool(len(timed)) + [[0, share, 0, 0, 0] for share in shares], dtype=float)
    rates = [
        ModelParameter(name, Domain(is_rate=True), Distribution("lognormal", (-math.log(mean), _DEFAULT_LOG_SD)))
        for name, mean in zip(_LAYOUT, _typical_durations(whole), strict=False)
    ]
    likelihood = PlainLikelihood(
        f"exponential uptimes, {law} repair times",
        _log_likelihood,
        table,
        _LAYOUT,
        rates + [_LOG_SD] * (law == "lognormal"),
        {"availability": (_LAYOUT[:2], _availability)},
        work=len(table),
    )
    note = "Availabilities alone give only the ratio of the two rates. Each rate by itself is what its prior made it."
    return likelihood if len(timed) else replace(likelihood, warnings=[DataWarning(note)])


def _typical_durations(cycles: pd.DataFrame) -> tuple[float, float]:
    timed = cycles.dropna(subset=["uptime", "repair_time"])
    if not len(timed):
        share = float(np.clip(cycles["availability"].median(), 1e-6, 1 - 1e-6))
        return share, 1 - share
    for column in ("uptime", "repair_time"):
        if not timed[column].sum() > 0:
            raise InputError(f"Every {column} is zero, so its rate has no bound. Give the durations more digits.")
    return float(timed["uptime"].mean()), float(timed["repair_time"].mean())
