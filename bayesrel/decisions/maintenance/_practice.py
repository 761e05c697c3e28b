"""A plan beside what is done today: whether it is worth the change, and what it comes to in money."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import History
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._policies import RUN_TO_FAILURE
from bayesrel.decisions.ensemble._routines import pms_within, routines_of
from bayesrel.decisions.ensemble._today import record_span
from bayesrel.decisions.kernels._planner import Rule
from bayesrel.decisions.maintenance._costs import Losses
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._prices import Prices

WORTH_A_CHANGE = 0.05
_MOST_TOGETHER = 10  # systems that stand for a fleet
_NEAR_EVEN, _MORE_CARE = 0.1, 6.0  # a distance from a half; and the times the usual effort that it calls for


class Gain(NamedTuple):
    """The share of one course's cost that another saves, and the probability that it saves anything."""

    saving: float
    probability_better: float

    @property
    def is_worth_it(self) -> bool:
        return bool(self.saving >= WORTH_A_CHANGE and self.probability_better >= 0.5)


class PresentPractice(NamedTuple):
    """The period of the PM that the record shows, and its cost rate; and what the plan gains over that."""

    setting: float
    cost_rate: float
    saving: float
    probability_better: float

    @property
    def is_worth_changing(self) -> bool:
        return Gain(self.saving, self.probability_better).is_worth_it


class Budget(NamedTuple):
    """A plan in money, for all that is in service, over a `period` which `is_a_year` if time is on the calendar.

    `saving` is over today's practice. `first_pm_bill` is for the first period, with the PMs that are `due_now`.
    """

    period: float
    is_a_year: bool
    cost: float
    cost_today: float
    saving: float
    pms: float
    due_now: int
    first_pm_bill: float


def gain_of(losses: Losses, others: Losses, prices: Prices) -> Gain:
    saving = 1 - losses.mean / others.mean if others.mean else -math.inf
    # Cases that are costed over different spans may differ in number.
    ours, theirs = losses.under(prices), others.under(prices)
    return Gain(saving, float((ours[: len(theirs)] < theirs[: len(ours)]).mean()))


class FleetOdds:
    """The probability that one rule costs a fleet less than another does.

    That is not the share of its systems that gain, as what PM saves on one bad system may pay for it on all.
    """

    def __init__(self, costs: Costs, unattended_span: float) -> None:
        self._costs, self._unattended_span, self._over = costs, unattended_span, dict[float, Costs]()

    def _losses(self, rule: Rule, care: float) -> list[Losses]:
        ensemble, span = self._costs.ensemble, self._unattended_span if rule == RUN_TO_FAILURE else self._costs.horizon
        if span not in self._over:
            self._over[span] = Costs(ensemble, self._costs.prices, span, min(len(ensemble.advised) - 1, _MOST_TOGETHER))
        return self._over[span].fleet_losses(rule, care)

    def _chance(self, rule: Rule, other: Rule, care: float) -> float:
        pairs = zip(self._losses(rule, care), self._losses(other, care), strict=True)
        chances = [gain_of(ours, theirs, self._costs.prices).probability_better for ours, theirs in pairs]
        return float(self._costs.weights @ chances)

    def for_fleet(self, gain: Gain, rule: Rule, other: Rule) -> Gain:
        """Return a gain with the fleet's probability in place of one system's, if the two can differ."""
        parts = self._costs.parts
        if not (all(part.state.is_uncertain for part in parts) and any(np.ptp(part.cases[1]) for part in parts)):
            return gain
        chance = self._chance(rule, other, 1.0)
        if gain.saving >= WORTH_A_CHANGE and abs(chance - 0.5) < _NEAR_EVEN:
            # The advice turns on which side of a half it falls, and the seed should not decide that.
            chance = self._chance(rule, other, _MORE_CARE)
        return gain._replace(probability_better=chance)


def present_period(ensemble: Ensemble) -> float | None:
    """Return the median spacing of the kind of PM to plan, if it goes on for most of the systems in service."""
    state = ensemble.every_state[0]
    for routine in routines_of(ensemble.history):
        if state.action_of(routine.kind) == state.pm_action:
            spacings = routine.spacing[ensemble.advised[:-1]]
            kept = spacings[spacings < math.inf]
            return float(np.median(kept)) if 2 * len(kept) >= len(spacings) else None
    return None


def budget_of(costs: Costs, losses: Losses, today: Losses, setting: float | None, due: pd.DataFrame) -> Budget | None:
    """Put a plan into money. `setting` is its time between PMs, if it goes by the clock."""
    history, prices = costs.ensemble.history, costs.prices
    units = costs.state.likelihood.system_units[costs.ensemble.advised[:-1]] if history else np.empty(0)
    if history is None or prices.are_durations or not len(units):
        return None
    period, is_a_year = budget_period(history)
    cost, cost_today, on_pm = (
        float(rate * period * units.sum()) for rate in (losses.mean, today.mean, losses.of_pm.mean())
    )
    waits = due["due_in"].to_numpy() if len(due) else np.full(len(units), np.inf)
    due_now = int(units[waits <= 0].sum())
    first_bill = (
        float(prices.pm * units @ pms_within(period, waits, setting)) if setting else on_pm + prices.pm * due_now
    )
    return Budget(period, is_a_year, cost, cost_today, cost_today - cost, on_pm / prices.pm, due_now, first_bill)


def budget_period(history: History) -> tuple[float, bool]:
    """Return a year of usual use, and True; or, if the record is on no calendar, a round time."""
    if diary := diary_of(history):
        return diary.year, True
    return 10.0 ** math.floor(math.log10(record_span(history) / 2)), False
