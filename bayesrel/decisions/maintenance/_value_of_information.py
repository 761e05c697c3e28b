"""What doubt about the parameters and the costs does to a plan."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrel.decisions.maintenance._costs import Losses

WHICH_MODEL = "model"
_NEARLY_BEST = 1.02
_BINS = 6
_RATIOS = 2.0 ** np.linspace(-7, 7, 561)  # times the ratio that was given


def value_of_information(planned: Losses, others: Sequence[Losses]) -> float:
    """Return the plan's mean loss, less the mean of the least that each case would allow. All are of the same cases."""
    with np.errstate(invalid="ignore"):
        return float((planned.each - np.fmin.reduce([planned.each, *(other.each for other in others)])).mean())


def most_worth_knowing(options: Sequence[Losses], models: np.ndarray, unknowns: dict[str, np.ndarray]) -> str | None:
    """Return the parameter that would save most, were it alone known; or `WHICH_MODEL`.

    Each is known only to its sixth.
    """
    table = pd.DataFrame(np.nan_to_num([option.each for option in options], nan=1e200, posinf=1e200).T)

    def least(*known: np.ndarray) -> float:
        return float(table.groupby(list(known)).sum().min(axis=1).sum())

    given_model = least(models)
    savings = {WHICH_MODEL: least(0 * models) - given_model}
    for name, values in unknowns.items():
        ranks = pd.Series(values).groupby(models).rank(pct=True).fillna(0).to_numpy()
        savings[name] = given_model - least(models, np.ceil(ranks * _BINS))
    best = max(savings, key=savings.__getitem__)
    return best if savings[best] > 0 else None


def ratios_that_suit(planned: Losses, others: Sequence[Losses], ratio: float) -> tuple[float, float]:
    """Return the ratios of a failure's cost to a PM's, about this one, over which the plan is within 2% of the best."""
    parts = np.array([[(losses.each - losses.of_pm).mean(), losses.of_pm.mean()] for losses in (planned, *others)])
    costs = _RATIOS[:, None] * parts[:, 0] + parts[:, 1]
    suits, middle = costs[:, 0] <= _NEARLY_BEST * np.nanmin(costs, axis=1), len(_RATIOS) // 2
    if not suits[middle] or not np.isfinite(parts[0]).all():
        return math.nan, math.nan
    below, above = np.flatnonzero(~suits[:middle]), middle + np.flatnonzero(~suits[middle:])
    return (
        ratio * float(_RATIOS[below[-1] + 1]) if len(below) else 0.0,
        ratio * float(_RATIOS[above[0] - 1]) if len(above) else math.inf,
    )
