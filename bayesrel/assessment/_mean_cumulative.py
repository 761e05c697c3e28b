"""Nelson's mean cumulative function."""

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data._events import FAILURE
from bayesrel.data._history import History

LEAST_SYSTEMS_FOR_ROBUST = 5
_MOST_CELLS = 20_000_000


def mean_cumulative(history: History, level: float) -> pd.DataFrame:
    """The mean number of failures a system by each age at which one failed, with a pointwise band.

    The variance is Lawless and Nadeau's, which lets systems differ. With few systems that collapses, so it is Poisson.
    """
    stretches = history._stretches
    failed = stretches.action == FAILURE
    ages, which, counts = np.unique(stretches.time[failed], return_inverse=True, return_counts=True)
    opens, closes = stretches.window_age, stretches.time[stretches.first[1:] - 1]
    at_risk = np.searchsorted(np.sort(opens), ages) - np.searchsorted(np.sort(closes), ages)
    mean, poisson = np.cumsum(counts / at_risk), np.cumsum(counts / at_risk**2)
    shown = np.unique(np.linspace(0, len(ages) - 1, min(len(ages), _MOST_CELLS // len(opens))).round().astype(int))
    variance = poisson[shown]
    if len(history.systems) >= LEAST_SYSTEMS_FOR_ROBUST:
        # Each system's own share of the steps, less what it was expected to add while it was observed.
        excess = np.zeros((len(history.systems), len(shown)))
        np.add.at(excess, (stretches.system[failed], np.searchsorted(shown, which)), 1 / at_risk[which])
        excess = excess.cumsum(axis=1)
        first, last = (np.searchsorted(ages, edge, side="right")[:, None] for edge in (opens, closes))
        expected = np.concatenate([[0], poisson])
        np.subtract.at(excess, stretches.window_system, expected[np.clip(shown + 1, first, last)] - expected[first])
        variance = (excess**2).sum(axis=0)
    factor = np.exp(special.ndtri((1 + level) / 2) * np.sqrt(variance) / mean[shown])
    columns = {"time": ages[shown], "at_risk": at_risk[shown], "mean": mean[shown], "se": np.sqrt(variance)}
    return pd.DataFrame(columns | {"low": mean[shown] / factor, "high": mean[shown] * factor})
