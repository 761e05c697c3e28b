"""What a forecast is asked: how far to look, and under which PM."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesrel._errors import InputError, positive_number, probability
from bayesrel._spelling import command, option
from bayesrel._text import listing
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.decisions.ensemble._parts import PlannedPm
from bayesrel.decisions.ensemble._policies import RUN_TO_FAILURE, policy_named, rule_for
from bayesrel.decisions.ensemble._routines import Routine, routines_of
from bayesrel.decisions.ensemble._state import ForecastState
from bayesrel.decisions.ensemble._today import require_running
from bayesrel.decisions.forecasting._periods import Periods, periods_of
from bayesrel.decisions.kernels._planner import Rule
from bayesrel.processes.repair.model._covariates import FutureValues
from bayesrel.processes.repair.model._model import pm_kind

NO_PM = "none"
_PLANNED = ("periodic", "interval", "age-limit", NO_PM)
_PARTS = 40


class Stretch(NamedTuple):
    """The time ahead: each system's horizon, and last a new one's; and the ends of its parts, as shares of it.

    Past the horizon, a first failure is sought up to the time `farthest`.
    """

    horizons: np.ndarray
    ends: np.ndarray
    farthest: float

    @property
    def times(self) -> np.ndarray:
        """The times that divide a new system's horizon, from zero to its end."""
        return np.asarray(self.horizons[-1] * np.r_[0.0, self.ends])

    def by(self, times: np.ndarray, growth: np.ndarray) -> np.ndarray:
        """Return the failures up to some of those times, from those in each part. Both have a row for each future."""
        return np.asarray(growth.cumsum(axis=1)[:, np.abs(self.times[1:, None] - times).argmin(axis=0)])


@dataclass(frozen=True)
class Request:
    """What a forecast is asked. With no `policy`, PM goes on as the record has it.

    Attributes
    ----------
    is_on_calendar
        Whether the horizon is a span of the calendar, in which a system that is used more than usual runs further.
    every
        The kind of period by which to give the figures.
    looks_past_horizon
        Whether to follow a system that has not failed by then until it does. Under PM that is most of the work, and
        only the time to the next failure needs it.
    """

    horizon: float
    level: float = 0.9
    policy: str | None = None
    setting: float | None = None
    pm_kind: str | None = None
    future: FutureValues | None = None
    renew: bool = False
    is_on_calendar: bool = False
    every: str | None = None
    looks_past_horizon: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizon", float(positive_number(option("horizon"), self.horizon)))
        probability(option("level"), self.level)
        if self.policy is not None:
            object.__setattr__(self, "policy", policy_named(self.policy, _PLANNED))
        if self.plans_pm != (self.setting is not None):
            raise InputError(
                f"A PM plan needs both {option('policy')} and {option('setting')}. {command('optimize')} finds the "
                "setting."
            )
        if self.plans_pm:
            positive_number(option("setting"), self.setting)

    @property
    def plans_pm(self) -> bool:
        return self.policy not in (None, NO_PM)

    @property
    def planned(self) -> PlannedPm | None:
        return PlannedPm(self.pm_kind) if self.plans_pm else None

    def check(self, history: History | None) -> None:
        """Refuse a request that does not suit the record."""
        if history is not None:
            require_running(history)
        self.periods(history)
        are_lives = history is not None and history.fails_once
        if self.renew and not are_lives:
            raise InputError(
                f"{option('renew', True)} is for a table of lives. Here every failure is repaired: drop it."
            )
        kinds = planned_kinds(history) if history else ()
        if self.policy == NO_PM and self.pm_kind is not None and pm_kind(self.pm_kind) not in kinds:
            have = f"Its kinds are {listing(kinds)}." if kinds else f"Drop {option('pm_kind')}."
            raise InputError(f"{option('pm_kind')}: the record has no {pm_kind(self.pm_kind)}. {have}")
        if self.plans_pm and are_lives:
            raise InputError(
                f"A forecast of lives plans no PM, as each unit is followed until it fails. {command('optimize')} "
                "gives the best age at which to replace them, and its cost."
            )

    @property
    def tails(self) -> list[float]:
        return [(1 - self.level) / 2, (1 + self.level) / 2]

    def periods(self, history: History | None) -> Periods | None:
        return periods_of(history, self.horizon, self.every, self.is_on_calendar) if self.every is not None else None

    def stretch(self, history: History | None, cuts: Sequence[float] | np.ndarray = ()) -> Stretch:
        """Return each system's horizon, in parts that end at its periods and at these further times."""
        paces, diary = np.ones(len(history.systems) + 1 if history else 1), diary_of(history)
        if self.is_on_calendar and diary:
            paces[:-1] = diary.usage / diary.usual
        wanted = np.r_[cuts, periods.ends if (periods := self.periods(history)) else []] / self.horizon
        # A curve needs some parts, and every part costs memory in every future.
        even = np.linspace(0, 1, _PARTS + 1)[1:] if len(wanted) < _PARTS else [1.0]
        ends = np.union1d(np.round(even, 12), np.round(wanted, 12))
        return Stretch(self.horizon * paces, ends, np.inf if self.looks_past_horizon else 0.0)

    def rule_for(self, state: ForecastState) -> Rule:
        return rule_for(state, self.policy, self.setting) if self.policy and self.setting else RUN_TO_FAILURE

    def routines_for(self, history: History | None) -> list[Routine]:
        """Return the record's PM that goes on: all of it, or the kinds that the plan is not for."""
        if self.policy is None:
            return routines_of(history)
        return [each for each in routines_of(history) if each.kind != pm_kind(self.pm_kind)] if self.pm_kind else []
