"""What each job takes, in money or in downtime: by failure mode, by system and by kind of PM."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bayesrel._errors import DataWarning
from bayesrel.data.failures._costs import RecordedCosts, event_costs, grouped_amounts, system_factors
from bayesrel.data.failures._history import History
from bayesrel.decisions.maintenance._mode_costs import prices_of_modes
from bayesrel.decisions.maintenance._prices import Prices

_LOG_SD_OF_ONE = 1.0  # where a single amount cannot tell


class Charge(NamedTuple):
    """What one kind of job takes. The amounts above zero are log-normal about a mean that is itself uncertain.

    Attributes
    ----------
    variation, doubt
        The squared coefficients of variation of one such amount, and of their mean.
    """

    mean: float
    share_above_zero: float = 1.0
    variation: float = 0.0
    doubt: float = 0.0

    @classmethod
    def like(cls, amounts: np.ndarray) -> Self:
        if not len(paid := amounts[amounts > 0]):
            return cls(0.0)
        variation = math.expm1(np.log(paid).var(ddof=1) if len(paid) > 1 else _LOG_SD_OF_ONE**2)
        # A few token amounts would pass for a long tail, so many amounts speak for themselves.
        variation += (paid.var() / paid.mean() ** 2 - variation) * len(paid) / (len(paid) + 30)
        return cls(float(amounts.mean()), len(paid) / len(amounts), variation, variation / len(paid))

    def totals(self, jobs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw what so many jobs come to, given as (future, period)."""
        paid = rng.binomial(jobs, self.share_above_zero) if self.share_above_zero < 1 else jobs
        # A sum of log-normal amounts is taken as log-normal, with its own mean and variance.
        factors = about_one(self.variation / np.maximum(paid, 1), rng) * about_one(
            np.full((len(jobs), 1), self.doubt), rng
        )
        return np.asarray(paid * factors * self.mean / self.share_above_zero)


def about_one(variation: np.ndarray, rng: np.random.Generator) -> np.ndarray | float:
    """Draw log-normal factors with the mean 1 and these variances."""
    log_variance = np.log1p(variation)
    return rng.lognormal(-log_variance / 2, np.sqrt(log_variance)) if variation.any() else 1.0


@dataclass(frozen=True)
class Tariff:
    """The charge for each job.

    Attributes
    ----------
    failures, shares
        By mode, or under no name: the charge for a failure, and the share of the failures that has it.
    system_factors
        What each system's failures take, over the fleet's.
    doubt
        As in a `Charge`, but common to all failures.
    """

    failures: Mapping[str, Charge]
    shares: Mapping[str, float]
    pm: Mapping[str, Charge]
    system_factors: np.ndarray
    is_on_record: bool = True
    warnings: Sequence[DataWarning] = ()
    doubt: float = 0.0

    @property
    def of_a_failure(self) -> float:
        return sum(share * self.failures[mode].mean for mode, share in self.shares.items())


def cost_tariff(
    history: History | None, shares: Mapping[str, float], prices: Prices | None, kind: str | None
) -> Tariff | None:
    """Return the costs that were given, and else those on record; None if a failure has none.

    `shares` are the modes' of the failures to come, if they are split. `kind` is the PM that a given cost is for.
    """
    found = event_costs(history) if history else None
    recorded = _recorded(history, found[0], shares, found[1]) if history and found else None
    if prices is None or prices.are_durations:
        return recorded
    failure_doubt, pm_doubt = (float(spread.var()) for spread in prices.spreads)
    pm = dict(recorded.pm if recorded else {})
    if "pm" not in prices.from_record and prices.pm > 0:
        pm[kind or "pm"] = Charge(prices.pm, doubt=pm_doubt)
    if recorded and "failure" in prices.from_record:
        return replace(recorded, pm=pm)
    shares = shares or {(history and history.mode) or "": 1.0}
    by_mode = prices_of_modes(prices, [*filter(None, shares)]) or {"": prices.failure}
    charges, alike = (
        {mode: Charge(price) for mode, price in by_mode.items()},
        np.ones(len(history.systems) if history else 1),
    )
    return Tariff(charges, shares, pm, alike, is_on_record=False, doubt=failure_doubt)


def downtime_tariff(history: History | None, shares: Mapping[str, float]) -> Tariff | None:
    """Return the downtime on record, if there is any."""
    if history is None or history.outages is None:
        return None
    return _recorded(history, history.outages.lengths[history.events.row], shares, ())


def _recorded(
    history: History, amounts: np.ndarray, shares: Mapping[str, float], warnings: Sequence[DataWarning]
) -> Tariff | None:
    groups: RecordedCosts = grouped_amounts(history, amounts)
    if not len(every := groups.of_any_failure):
        return None
    shares = shares or {mode: len(each) / len(every) for mode, each in groups.failures.items()}
    failures = {mode: Charge.like(groups.failures.get(mode, every)) for mode in shares}
    pm = {kind: Charge.like(each) for kind, each in groups.pm.items()}
    return Tariff(failures, shares, pm, system_factors(history, amounts), True, warnings)
