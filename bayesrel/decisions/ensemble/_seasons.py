"""The seasons of a dated fleet's failures, and how much more its months scatter than a Poisson count does.

Each month's count is negative binomial about a level that is smooth from year to year, times up to two yearly
harmonics. The number of harmonics and the scatter are weighed by their evidence, by Laplace's method.
"""

import calendar
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.data._calendar import SECONDS_IN
from bayesrel.data.failures._cutting import event_moments
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History

YEAR, MONTH = SECONDS_IN["years"], SECONDS_IN["months"]
_FEWEST_MONTHS, _MOST_MONTHS, _FEWEST_FAILURES = 12, 240, 20
_HARMONICS = {0: 0.5, 1: 0.25, 2: 0.25}  # how many, with the prior probability of that
_HARMONIC_SD, _YEARLY_STEP_SD = np.array([0.4, 0.4, 0.2, 0.2]), 0.4  # in the log of the rate
_POISSON = 1e-4
# The variance of a month's own factor, with the prior probability of that.
_SCATTERS = {_POISSON: 0.5} | dict.fromkeys((0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6), 0.5 / 7)
_DRAWS, _WORTH_ALLOWING = 1000, 0.5


@dataclass(frozen=True)
class Seasons:
    """Draws of the harmonics' `coefficients`, and of the `scatter`: the variance of a month's own factor."""

    coefficients: np.ndarray
    scatter: np.ndarray

    def factors(self, moments: np.ndarray) -> np.ndarray:
        """Return the rate at some moments over its mean for the year, as (draw, moment)."""
        round_the_year = np.exp(self.coefficients @ _harmonics(np.arange(24) * YEAR / 24).T)
        return np.asarray(
            np.exp(self.coefficients @ _harmonics(moments).T) / round_the_year.mean(axis=1, keepdims=True)
        )

    @property
    def by_month(self) -> pd.Series:
        return pd.Series(self.factors((np.arange(12) + 0.5) * MONTH).mean(axis=0), calendar.month_name[1:])


def _harmonics(moments: np.ndarray) -> np.ndarray:
    angles = 2 * np.pi * moments / YEAR
    return np.column_stack([np.cos(angles), np.sin(angles), np.cos(2 * angles), np.sin(2 * angles)])


def seasons_of(history: History | None, rng: np.random.Generator) -> Seasons | None:
    """Learn a dated log's seasons and scatter. Return None if it is too short to tell, or probably has neither."""
    if history is None or history.calendar is None or history.today is None or not history.is_log:
        return None
    middles, counts, exposures = _months(history, history.today)
    if len(counts) < _FEWEST_MONTHS or counts.sum() < _FEWEST_FAILURES:
        return None
    years = (middles - middles[0]) / YEAR
    # The level is a constant, and a ramp for each year, by which it steps to that of the next.
    level = np.column_stack([np.ones(len(years)), np.clip(years[:, None] - np.arange(np.ceil(years[-1])), 0, 1)])
    level_sd = np.r_[3.0, np.full(level.shape[1] - 1, _YEARLY_STEP_SD)]
    offset = np.log(exposures * counts.sum() / exposures.sum())
    cases = [*product(_HARMONICS if years[-1] > 1.9 else [0], _SCATTERS)]
    fits = []
    for n, scatter in cases:
        terms, prior_sd = np.c_[_harmonics(middles)[:, : 2 * n], level], np.r_[_HARMONIC_SD[: 2 * n], level_sd]
        fits.append(_fitted(counts, offset, terms, prior_sd, scatter))
    weights = special.softmax(
        [np.log(_HARMONICS[n] * _SCATTERS[scatter]) + fit[0] for (n, scatter), fit in zip(cases, fits, strict=True)]
    )
    if weights[0] > _WORTH_ALLOWING:
        return None
    coefficients, chosen = np.zeros((_DRAWS, len(_HARMONIC_SD))), rng.choice(len(cases), _DRAWS, p=weights)
    for at in np.unique(chosen):
        if size := 2 * cases[at][0]:
            _, mean, covariance = fits[at]
            coefficients[chosen == at, :size] = rng.multivariate_normal(
                mean[:size], covariance[:size, :size], (chosen == at).sum()
            )
    return Seasons(coefficients, np.array([scatter for _, scatter in cases])[chosen])


def _months(history: History, today: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the middle, the failures and the time watched of each month that was watched, back from today."""
    assert history.calendar is not None
    intervals, edges = history.intervals, today - MONTH * np.arange(_MOST_MONTHS, -1, -1)
    opens = history.calendar.first_moments(intervals.window_system, intervals.window_age)
    closes = history.calendar.moments(intervals.window_system, intervals.window_end)
    exposures = np.diff([np.clip(edge - opens, 0, closes - opens).sum() for edge in edges]) / MONTH
    counts = np.histogram(event_moments(history)[history.events.code == FAILURE], edges)[0]
    is_watched = exposures > 0.1
    return (edges[1:] - MONTH / 2)[is_watched], counts[is_watched], exposures[is_watched]


def _fitted(
    counts: np.ndarray, offset: np.ndarray, terms: np.ndarray, prior_sd: np.ndarray, scatter: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the log evidence of a negative binomial regression, up to a constant; and its mode and covariance."""
    mode, size = np.zeros(terms.shape[1]), 1 / scatter
    for _ in range(50):
        means = np.exp(offset + terms @ mode)
        shrunk = size / (size + means)
        precision = (terms.T * (means * shrunk**2 * (1 + counts / size))) @ terms + np.diag(prior_sd**-2)
        step = np.linalg.solve(precision, terms.T @ ((counts - means) * shrunk) - mode / prior_sd**2)
        if (longest := np.abs(terms @ step).max()) < 1e-3:
            break
        mode += step / max(longest, 1.0)
    fit = special.gammaln(counts + size) - special.gammaln(size) + size * np.log(shrunk) + counts * np.log1p(-shrunk)
    occam = ((mode / prior_sd) ** 2).sum() / 2 + np.log(prior_sd).sum() + np.linalg.slogdet(precision)[1] / 2
    return float(fit.sum() - occam), mode, np.linalg.inv(precision)
