"""A PM plan, and how much doubt there is about it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning
from bayesrel._results import WithTables
from bayesrel._threads import side_by_side
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._policies import RUN_TO_FAILURE
from bayesrel.decisions.maintenance._costs import Losses
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._practice import Budget, PresentPractice
from bayesrel.decisions.maintenance._prices import Prices
from bayesrel.decisions.maintenance._settings import best_time, has_round_setting, place_of, round_time, rule_at

NO_POLICY = "run to failure"
WHICH_MODEL = "model"
_BAND = (0.05, 0.95)
_EXACT_EFFORT, _CURVE_EFFORT = 4.0, 0.25
_CURVE = np.linspace(-3, 3, 19)  # doublings about the best setting
_NEARLY_BEST = 1.02
_BINS = 6
_RATIOS = 2.0 ** np.linspace(-7, 7, 561)  # times the ratio that was given


@dataclass(frozen=True, eq=False, repr=False)
class Plan(WithTables):
    """A PM policy with its best setting. `optimize` makes one.

    With durations in place of costs, each cost rate is the share of time spent down.

    Attributes
    ----------
    policy : str
        The one that was asked for; or else the best that goes by the clock and is `advised`; or ``"run to failure"``.
    setting : float or None
        The time, the period, the limit, or the next delay.
    cost_rate, run_to_failure_cost_rate : float
        Posterior means. If a system with no PM never settles, the second is over its remaining service; with no record
        it may then be infinite.
    probability_better : float
        That the plan costs less than running to failure, over the systems in service together.
    advised : bool
        Whether PM saves at least 5%, and is likelier than not to pay.
    present_practice : tuple or None
        The ``setting`` and ``cost_rate`` of the PM that the record shows, with the plan's ``saving`` over that and
        its ``probability_better``.
    budget : tuple or None
        For all systems in service, over a ``period`` that is a year if time is on the calendar: the ``cost``, the
        ``cost_today``, the ``saving``, the number of ``pms``, those ``due_now``, and the ``first_pm_bill``. These are
        not discounted.
    if_renewing : Plan or None
        If nobody knows what a PM does: the plan if it left a system as new.
    policies : DataFrame
        Each policy's figures, the best first, with a 90% band from ``low`` to ``high`` and ``se``, the
        standard error of the cost rate from the simulation and from any draws.
    due : DataFrame
        When each system in service is next due a PM, if it does not fail first: ``due_in`` from the present,
        ``due_at`` an age, or ``overdue_by`` so much; with a calendar, ``due_in_days`` and on a ``due_date``. That is by
        today's period, if the plan would gain too little over it.
    skipped : dict
        Policies that have no meaning here, with the reason.
    """

    policy: str
    setting: float | None
    cost_rate: float
    run_to_failure_cost_rate: float
    probability_better: float
    advised: bool
    present_practice: PresentPractice | None
    budget: Budget | None
    policies: pd.DataFrame
    due: pd.DataFrame
    skipped: Mapping[str, str]
    seed: int
    warnings: tuple[BayesrelWarning, ...]
    ensemble: Ensemble
    costs: Costs
    unattended_span: float
    _times: Mapping[str, float | None]
    if_renewing: "Plan | None" = None

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The cost rate about each policy's best setting, with its band."""
        rows = [
            {"policy": policy, "setting": setting, **cost_band(losses, self.costs.prices)}
            for policy, sweep in self._sweeps.items()
            for setting, losses in sweep
        ]
        curve = pd.DataFrame(rows, columns=["policy", "setting", "cost_rate", "low", "high"])
        # A curve rests on fewer draws than the plan's own figure, so it is scaled to pass through that.
        for policy, points in curve.groupby("policy"):
            best, middle = self.policies.loc[policy], points["cost_rate"].iloc[len(_CURVE) // 2]
            if best["setting"] > 0 and 0 < middle < math.inf:
                curve.loc[points.index, ["cost_rate", "low", "high"]] *= best["cost_rate"] / middle
        return curve

    @property
    def keeps_present_practice(self) -> bool:
        """Whether there is PM today, and the plan would gain too little over it."""
        return self.present_practice is not None and not self.present_practice.is_worth_changing

    @cached_property
    def _sweeps(self) -> dict[str, list[tuple[float, Losses]]]:
        sweeps = side_by_side("Costing other settings", lambda pair: _sweep(self.costs, *pair), [*self._times.items()])
        return dict(zip(self._times, sweeps, strict=True))

    @cached_property
    def _choices(self) -> tuple[float, Losses, list[Losses]]:
        """An effort; and at that effort the plan's losses, and those of its policy's other settings and of no PM.

        For `adaptive`, which has no setting to vary, `interval` stands in.
        """
        costs, policy = self.costs, self.policy if self._times.get(self.policy) else next(iter(self._times))
        policy = "interval" if "adaptive" in (policy, self.policy) else policy
        time = self._times.get(policy) or (best_time(costs, policy) if self.policy == "adaptive" else None)
        is_exact = all(costs.has_closed_form(rule) for rule in (rule_at(costs, policy, 1.0), RUN_TO_FAILURE))
        effort = _EXACT_EFFORT if is_exact else _CURVE_EFFORT
        sweep = (
            _sweep(costs, policy, time, effort) if is_exact or not self._sweeps.get(policy) else self._sweeps[policy]
        )
        others = [costs.losses(RUN_TO_FAILURE, effort), *(losses for _, losses in sweep)]
        return effort, others[1 + len(_CURVE) // 2] if self.setting is not None and time else others[0], others

    @cached_property
    def value_of_information(self) -> float:
        """What not knowing the parameters costs: the plan's mean cost rate, less the mean of the lowest that each draw
        would allow under its policy.
        """
        if not (self.costs.ensemble.is_uncertain and self.costs.pm_can_help):
            return 0.0
        _, planned, others = self._choices
        with np.errstate(invalid="ignore"):
            return float((planned.each - np.fmin.reduce([planned.each, *(other.each for other in others)])).mean())

    @cached_property
    def worth_knowing(self) -> str | None:
        """The parameter that most of that is due to; or ``"model"``, if it is due to not knowing which one holds."""
        if not 0 < self.value_of_information < math.inf:
            return None
        effort, _, others = self._choices
        return _most_worth_knowing(others, *self.costs.unknowns(effort))

    @cached_property
    def cost_ratio_range(self) -> tuple[float, float]:
        """The ratios of a failure's cost to a PM's over which this plan is within 2% of the best. NaN for durations."""
        prices = self.costs.prices
        if prices.are_durations or not self.costs.pm_can_help or self.keeps_present_practice:
            return math.nan, math.nan
        return _ratios_that_suit(*self._choices[1:], prices.failure / prices.pm)

    @property
    def availability(self) -> float | None:
        """The share of time spent up, if the plan goes by durations."""
        return 1 - self.cost_rate if self.costs.prices.are_durations else None


def cost_band(losses: Losses, prices: Prices) -> dict[str, float]:
    low, high = np.quantile(losses.under(prices), _BAND, method="inverted_cdf")
    return {"cost_rate": losses.mean, "low": low, "high": high}


def _sweep(costs: Costs, policy: str, time: float | None, effort: float = _CURVE_EFFORT) -> list[tuple[float, Losses]]:
    """Return settings about the best one, each with its losses."""
    if policy == "adaptive" or not costs.pm_can_help:
        return []
    times = ((time or costs.state.typical_life) * 2.0**_CURVE).tolist()
    # Where settings are round, those of one cost serve the next.
    times = [round_time(place_of(time)) for time in times] if has_round_setting(costs, policy) else times
    rules = [rule_at(costs, policy, time) for time in times]
    return [(rule.setting, costs.losses(rule, effort)) for rule in rules]


def _most_worth_knowing(options: Sequence[Losses], models: np.ndarray, unknowns: dict[str, np.ndarray]) -> str | None:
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


def _ratios_that_suit(planned: Losses, others: Sequence[Losses], ratio: float) -> tuple[float, float]:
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
