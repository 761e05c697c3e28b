"""What a PM rule costs over an ensemble."""

import math
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._policies import pm_can_help
from bayesrel.decisions.ensemble._state import WHOLE
from bayesrel.decisions.kernels._planner import Rule
from bayesrel.decisions.maintenance._costs import Losses, ModelCosts, cases_of
from bayesrel.decisions.maintenance._mode_costs import ModeCosts, prices_of_modes
from bayesrel.decisions.maintenance._prices import Prices

_LEAST_EFFORT = 0.2


class Costs:
    """What PM rules cost over an ensemble. `horizon` is infinite for the long run.

    The cases are those of each member in turn, as many as its weight gives it. Rules are made for `state`, which is
    that of the first member that ages. `together` is as for `cases_of`.
    """

    def __init__(self, ensemble: Ensemble, prices: Prices, horizon: float, together: int = 1) -> None:
        if ensemble.is_of_lives and horizon < math.inf:
            raise InputError(
                f"Age replacement is planned for the long run, over many lives. Drop {option('service_life')}."
            )
        self.ensemble, self.prices, self.horizon = ensemble, _priced_by_mode(prices, ensemble), horizon
        self.parts, self.together = list[ModelCosts](), together
        for states in ensemble.states.values():
            cases = cases_of([*states.values()], horizon, together)
            if WHOLE in states:
                self.parts.append(
                    ModelCosts(states[WHOLE], _of_any_failure(self.prices, ensemble), horizon, cases, ensemble.seed)
                )
            else:
                self.parts.append(ModeCosts(states, self.prices, horizon, cases, ensemble.seed))
        ageing = [part for part in self.parts if not part.state.likelihood.baseline.is_constant]
        self.state, self.weights = (ageing or self.parts)[0].state, np.array(list(ensemble.weights.values()))
        if ensemble.history is None:
            prices.discounting.require_plausible(self.state.typical_life, "a typical life")
        self.repair_bounds_age = all(part.repair_bounds_age for part in ageing)
        # For the figures that are reported. Models differ by far more than the noise of simulation.
        self.final_effort = 4.0 if len(self.parts) == 1 else 2.0

    def for_search(self) -> Self:
        """Return the costs on which to search for a setting: with short runs, unless one model must settle in them."""
        quicker = copy(self)
        if self.ensemble.is_pool or self.horizon < math.inf:
            quicker.parts = [part.with_short_runs() for part in self.parts]
        return quicker

    @property
    def pm_can_help(self) -> bool:
        return any(pm_can_help(part.state) for part in self.parts)

    @property
    def may_be_endless(self) -> bool:
        """Whether the loss without PM has no bound, should the system wear."""
        return self.horizon == math.inf and not self.repair_bounds_age and not self.prices.discount

    def may_run_away(self, policy: str) -> bool:
        """Tell whether failures can put PM off for good, by restarting its clock while the age grows without bound."""
        return self.horizon == math.inf and not self.repair_bounds_age and policy in ("interval", "adaptive")

    def has_closed_form(self, rule: Rule) -> bool:
        return all(part.has_closed_form(rule) for part in self.parts)

    def losses(self, rule: Rule, effort: float, *, fresh: bool = False) -> Losses:
        """Cost a rule in every case, as `ModelCosts.losses` does."""
        found = [part.losses(rule, effort * weight, fresh=fresh) for part, weight in self._weighted()]
        each, of_pm = (self._in_turn([getattr(one, name) for one in found], effort) for name in ("each", "of_pm"))
        se = float(np.linalg.norm(self.weights * [one.se for one in found]))
        return Losses(each, of_pm, se, float(self.weights @ np.nan_to_num([one.cut_short for one in found])))

    def fleet_losses(self, rule: Rule, care: float) -> list[Losses]:
        """Return, for each member, a rule's mean loss over the systems that are together at each row of theta.

        `care` multiplies the usual effort.
        """
        efforts = np.maximum(care * self.final_effort * self.weights, _LEAST_EFFORT).tolist()
        found = (part.losses(rule, effort) for part, effort in zip(self.parts, efforts, strict=True))
        return [losses.averaged(self.together) for losses in found]

    def unknowns(self, effort: float) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return, for each case of `losses` at this effort, its member's place and each parameter that varies."""
        found = [part.unknowns(effort * weight) for part, weight in self._weighted()]
        places = [np.full(part.case_count(effort * weight), at) for at, (part, weight) in enumerate(self._weighted())]
        values = {
            name: self._in_turn([draws.get(name, np.full(1, np.nan)) for draws in found], effort)
            for name in dict.fromkeys(name for draws in found for name in draws)
        }
        return self._in_turn(places, effort), values

    def whole_error(self, losses: Losses) -> float:
        """Return the standard error with that of the draws. Rules share their draws, so compare them by `losses.se`."""
        pieces = np.split(losses.each, np.round(np.cumsum(self.weights)[:-1] * len(losses.each)).astype(int))
        # A member with few draws repeats its cases, and the repeats tell nothing more.
        errors = [part.draw_error(piece[: len(part.cases[0])]) for part, piece in zip(self.parts, pieces, strict=True)]
        return math.hypot(losses.se, *(self.weights * errors))

    def _weighted(self) -> list[tuple[ModelCosts, float]]:
        return list(zip(self.parts, self.weights.tolist(), strict=True))

    def _in_turn(self, by_member: list[np.ndarray], effort: float) -> np.ndarray:
        """Join the members' cases, each repeated or cut to the number that its weight gives it."""
        if len(by_member) == 1:
            return by_member[0]
        counts = np.diff(np.round(1000 * effort * np.cumsum([0, *self.weights]))).astype(int)
        return np.concatenate([np.resize(cases, count) for cases, count in zip(by_member, counts, strict=True)])


def _of_any_failure(prices: Prices, ensemble: Ensemble) -> Prices:
    """Price a failure of a member that is whole at the mean over the modes."""
    shares = ensemble.mode_shares
    return replace(prices, failure=sum(shares[m] * prices.by_mode[m] for m in shares)) if shares else prices


def _priced_by_mode(prices: Prices, ensemble: Ensemble) -> Prices:
    """Give each mode that is followed its price. `failure` becomes the dearest's."""
    if ensemble.modes:
        by_mode = prices_of_modes(prices, ensemble.modes)
        return replace(prices, failure=max(by_mode.values()), by_mode=by_mode)
    alone = [ensemble.history.mode] if ensemble.history and ensemble.history.mode else []
    return replace(prices, failure=max(prices_of_modes(prices, alone).values(), default=prices.failure))
