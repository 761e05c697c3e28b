"""How long a unit lasts if nobody inspects it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._display import Result
from bayesrel._errors import BayesrelWarning, InputError, checked_seed, emit, finite_number, whole_number
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.decisions.inspection._case import CaseSource, read_case
from bayesrel.decisions.inspection._simulator import WearSimulator, simulator_of
from bayesrel.inference._draw_error import draw_error
from bayesrel.inference._sampling import generator
from bayesrel.inference._wear import WearFit

_MOST_LIVES, _MOST_WORK, _WORK_AT_ONCE = 400_000, 1e7, 2e6
_WEAR_SHARES = (0.0, 0.25, 0.5, 0.75, 0.9)


@dataclass(frozen=True, eq=False, repr=False)
class WearLife(Result):
    """The life that is left to a unit. `wear_life` makes one.

    Attributes
    ----------
    mean_life, mean_life_se : float
        From the given wear, with the simulation's standard error.
    reliability : DataFrame
        The probability of outlasting each time, with its standard error.
    residual_life : DataFrame
        The mean residual life at several levels of wear.
    """

    mean_life: float
    mean_life_se: float
    reliability: pd.DataFrame
    residual_life: pd.DataFrame
    seed: int
    warnings: tuple[BayesrelWarning, ...]

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        return f"Mean life {number(self.mean_life, 5)} ± {number(self.mean_life_se, 1)}", self.reliability, []


def wear_life(
    case: CaseSource,
    fit: WearFit | None = None,
    *,
    wear: float = 0.0,
    age: int = 0,
    stressed: int | None = None,
    times: Sequence[float] | None = None,
    seed: int | None = None,
) -> WearLife:
    """Simulate the reliability ``P(T > t)`` and the mean life of a working unit, with minor service if the case has it.

    Parameters
    ----------
    case, fit
        As for `wear_policy`.
    wear
        The unit's wear now. The mean life is then its mean residual life.
    age, stressed
        In discrete time: its age in steps, and how many of those were stressed. In continuous time, `stressed` is
        its state now, 0 or 1; by default that is not known.
    times
        At which to give the reliability.

    Examples
    --------
    >>> round(wear_life({"wear": {"shape": 0.1, "rate": 7, "failure_level": 2}}, seed=1).mean_life)
    145
    """
    case, seed = read_case(case), checked_seed(seed)
    rng = generator(seed, "lives")
    process, notes = simulator_of(case, fit, rng)
    if not 0 <= finite_number(option("wear"), wear) < process.failure_level:
        raise InputError(
            f"{option('wear')} is {wear:g}. Give a value from 0 up to the failure level, {process.failure_level:g}."
        )
    if stressed is not None and whole_number(option("stressed"), stressed, 0) > 1 and case.is_continuous:
        raise InputError(f"In continuous time, {option('stressed')} is the state now. Give 0 for calm, or 1.")
    if case.is_continuous and age:
        raise InputError(f"{option('age')} matters only in discrete time, through shocks. Drop it.")
    if age and (stressed or 0) > whole_number(option("age"), age, 0):
        raise InputError(
            f"{option('stressed')} is {stressed}, more steps than the unit's {option('age')}. Correct one of the two."
        )
    state = {
        "age": whole_number(option("age"), age, 0),
        "stressed": stressed,
        "service_every": case.policy.get("service_every"),
    }
    lives = _lives(process, 1.0, rng, wear=wear, **state)
    usual = np.quantile(lives, np.linspace(0.05, 0.95, 10), method="lower")
    asked = sorted({float(f"{time:.2g}") for time in usual}) if times is None else times
    grid = np.array([finite_number(option("times"), time) for time in asked])
    outlasting = [_mean(lives > time, fit) for time in grid]
    reliability = pd.DataFrame(outlasting, index=pd.Index(grid, name="time"), columns=["reliability", "se"])
    levels = [share * process.failure_level for share in _WEAR_SHARES]
    residual = [_mean(_lives(process, 0.1, rng, wear=level, **state), fit) for level in levels]
    table = pd.DataFrame(residual, index=pd.Index(levels, name="wear"), columns=["mean_life", "se"])
    emit(notes)
    return WearLife(*_mean(lives, fit), reliability, table, seed, tuple(notes))


def _lives(process: WearSimulator, effort: float, rng: np.random.Generator, **state: Any) -> np.ndarray:
    """As (draw of the wear, unit)."""
    count = effort * np.clip(_MOST_WORK / process.work, 500, _MOST_LIVES)
    rounds = int(count * process.work // _WORK_AT_ONCE) + 1
    each = int(count / rounds / len(process.rows)) + 1
    drawn = [process.lives(process.rows, each, rng, **state) for _ in range(rounds)]
    return np.hstack([lives.reshape(len(process.rows), each) for lives in drawn])


def _mean(values: np.ndarray, fit: WearFit | None) -> tuple[float, float]:
    """With its standard error. Units that share a draw are not independent, so each draw counts once."""
    error = draw_error(values.mean(axis=1), fit.diagnostics) if fit else values.std() / np.sqrt(values.size)
    return float(values.mean()), float(error)
