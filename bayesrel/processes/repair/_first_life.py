"""B-lives, and the reliability at an age: both of a new system, whose covariates are at their references."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np

from bayesrel._errors import InputError, positive_number
from bayesrel._spelling import option
from bayesrel.processes.repair.kernels._layout import ON_TREND
from bayesrel.processes.repair.likelihood._layout import RepairLayout

Amounts: TypeAlias = float | str | Sequence[float | str]
RELIABILITY_AT = "reliability_at"


def first_life_quantities(
    likelihood: RepairLayout, b_life: Amounts, at: Amounts
) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    """Return functions of rows of theta, by name, as `b1` and `reliability_at[3000]`."""
    baseline, found = likelihood.baseline, dict[str, Callable[[np.ndarray], np.ndarray]]()

    def reliability(age: float, theta: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(-baseline.cumulative(theta, np.array([age]))[:, 0]))

    for label, percent in _labelled("b_life", b_life).items():
        if percent >= 100:
            raise InputError(f"{option('b_life')} is {label}. Give the percentage that has failed, such as 1 or 10.")
        amount = -math.log1p(-percent / 100)
        found[f"b{label}"] = partial(baseline.ages_reaching, amount, near=likelihood.typical_gap, exactly=True)
    found |= {f"{RELIABILITY_AT}[{label}]": partial(reliability, age) for label, age in _labelled("at", at).items()}
    if found and likelihood.rules.acts_on == ON_TREND:
        raise InputError(
            f"Under trp the baseline is a trend, and not the law of a first life. Drop {option('b_life')} and "
            f"{option('at')}, or use {option('repair', 'ara1')}."
        )
    return found


def first_life_to_report(
    likelihood: RepairLayout, b_life: Amounts, at: Amounts
) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    """Return the quantities that were asked for, after the `b10` that a table of lives always gets."""
    usual = first_life_quantities(likelihood, 10 if likelihood.history.fails_once else (), ())
    return usual | first_life_quantities(likelihood, b_life, at)


def _labelled(argument: str, given: Amounts) -> dict[str, float]:
    found = {}
    for each in [given] if np.ndim(given) == 0 else cast(Sequence[Any], given):
        with suppress(ValueError):
            each = float(each) if isinstance(each, str) else each
        value = positive_number(option(argument), each)
        found[np.format_float_positional(value, trim="-")] = value
    return found
