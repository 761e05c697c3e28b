"""How long a unit lasts if nobody inspects it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, DataWarning, InputError, finite_number, whole_number
from bayesrel._results import Result
from bayesrel._spelling import option
from bayesrel._text import number
from bayesrel.decisions.inspection._case import Case, step_count
from bayesrel.decisions.inspection._fits import Fits
from bayesrel.decisions.inspection._simulator import WearSimulator, simulator_of
from bayesrel.decisions.inspection.kernels._totals import LEVEL
from bayesrel.inference.samplers._draw_error import draw_error
from bayesrel.inference.samplers._sampling import generator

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
        The mean residual life at several levels of wear. Under a power curve, each has the `age` that it is for.
    """

    mean_life: float
    mean_life_se: float
    reliability: pd.DataFrame
    residual_life: pd.DataFrame
    seed: int
    warnings: tuple[BayesrelWarning, ...]


def life_of_wear(
    case: Case, fits: Fits, wear: float, age: float, stressed: int | None, times: Sequence[float] | None, seed: int
) -> WearLife:
    """Simulate the life of a working unit that nobody inspects."""
    rng = generator(seed, "lives")
    process, notes = simulator_of(case, fits, rng)
    _check_state(process, wear, age, stressed)
    state = {"stressed": stressed, "service_every": process.case.policy.get("service_every")}
    taken_age = age or _usual_age(process, wear)
    if taken_age != age:
        message = f"Under a power curve the life left depends on the age. Took {number(taken_age)}, as is usual at "
        notes.append(DataWarning(f"{message}this wear. Give {option('age')}.", "age-assumed"))
    lives = _lives(process, 1.0, rng, wear, age=taken_age, **state)
    usual = np.quantile(lives, np.linspace(0.05, 0.95, 10), method="lower")
    asked = sorted({float(f"{time:.2g}") for time in usual}) if times is None else times
    grid = np.array([finite_number(option("times"), time) for time in asked])
    outlasting = [_mean(lives > time, fits) for time in grid]
    reliability = pd.DataFrame(outlasting, index=pd.Index(grid, name="time"), columns=["reliability", "se"])
    levels = [share * process.failure_level for share in _WEAR_SHARES]
    ages = [age or _usual_age(process, level) for level in levels]
    residual = [
        _mean(_lives(process, 0.1, rng, level, age=then, **state), fits)
        for level, then in zip(levels, ages, strict=True)
    ]
    table = pd.DataFrame(residual, index=pd.Index(levels, name="wear"), columns=["mean_life", "se"])
    table = table.assign(age=ages) if process.is_curved else table
    return WearLife(*_mean(lives, fits), reliability, table, seed, tuple(notes))


def _check_state(process: WearSimulator, wear: float, age: float, stressed: int | None) -> None:
    highest = np.quantile(process.rows[:, LEVEL], 0.95)
    if not 0 <= finite_number(option("wear"), wear) < highest:
        raise InputError(
            f"{option('wear')} is {wear:g}. Give a value from 0 up to the failure level, {highest:g}, counted from new."
        )
    if finite_number(option("age"), age) < 0:
        raise InputError(f"{option('age')} is {age:g}. Give an age from 0 up.")
    if stressed is not None:
        whole_number(option("stressed"), stressed, 0)
    if not process.case.is_continuous:
        steps = step_count(option("age"), age, 0)
        if steps and (stressed or 0) > steps:
            raise InputError(
                f"{option('stressed')} is {stressed}, more steps than the unit's {option('age')}. "
                "Correct one of the two."
            )
    elif (stressed or 0) > 1:
        raise InputError(f"In continuous time, {option('stressed')} is the state now. Give 0 for calm, or 1.")
    elif age and not process.is_curved:
        raise InputError(f"{option('age')} matters only under a power curve, or through shocks. Drop it.")


def _usual_age(process: WearSimulator, wear: float) -> float:
    if not (wear and process.is_curved):
        return 0
    age = process.time_to_wear(wear)
    return age if process.case.is_continuous else round(age)


def _lives(process: WearSimulator, effort: float, rng: np.random.Generator, wear: float, **state: Any) -> np.ndarray:
    """Draw lives, as (draw of the parameters, unit). A unit that works rules out any failure level below its wear."""
    rows = process.rows[process.rows[:, LEVEL] > wear]
    count = effort * np.clip(_MOST_WORK / process.work, 500, _MOST_LIVES)
    rounds = int(count * process.work // _WORK_AT_ONCE) + 1
    each = int(count / rounds / len(rows)) + 1
    drawn = [process.lives(rows, each, rng, wear=wear, **state) for _ in range(rounds)]
    return np.hstack([lives.reshape(len(rows), each) for lives in drawn])


def _mean(values: np.ndarray, fits: Fits) -> tuple[float, float]:
    """Return a mean and its standard error. Units that share a draw are not independent, so each draw counts once."""
    error = draw_error(values.mean(axis=1), fits.diagnostics) if fits.each else values.std() / np.sqrt(values.size)
    return float(values.mean()), float(error)
