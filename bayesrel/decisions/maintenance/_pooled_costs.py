"""What a PM rule costs over a pool of models."""

import math
from collections.abc import Mapping

import numpy as np

from bayesrel.decisions._policies import chance_of_wear
from bayesrel.decisions._state import ForecastState
from bayesrel.decisions.kernels._planner import Rule
from bayesrel.decisions.maintenance._costs import Costs, Losses
from bayesrel.decisions.maintenance._prices import Prices


class PooledCosts(Costs):
    """The cases are those of each model in turn, as many as its share gives it. `state` is the first model's."""

    final_effort = 2.0  # the models differ by far more than the noise of simulation

    def __init__(
        self, states: Mapping[str, ForecastState], shares: Mapping[str, float], prices: Prices, horizon: float
    ) -> None:
        super().__init__(next(iter(states.values())), prices, horizon)
        self.shares, self.parts = shares, [Costs(state, prices, horizon) for state in states.values()]
        ageing = [part for part in self.parts if not part.state.likelihood.baseline.is_constant]
        self.repair_bounds_age = all(part.repair_bounds_age for part in ageing)

    @property
    def is_uncertain(self) -> bool:
        return True

    def has_closed_form(self, rule: Rule) -> bool:
        return all(part.has_closed_form(rule) for part in self.parts)

    def probably_pays(self, losses: Losses, unattended: Losses) -> bool:
        """PM never pays at a constant rate, so that model would outvote any wear."""
        return max(chance_of_wear(part.state) for part in self.parts) >= 0.5

    def _counts(self, effort: float) -> list[int]:
        return [math.ceil(1000 * effort * share) for share in self.shares.values()]

    def losses(self, rule: Rule, effort: float, *, fresh: bool = False) -> Losses:
        shares, counts = np.array(list(self.shares.values())), self._counts(effort)
        found = [part.losses(rule, effort * share, fresh=fresh) for part, share in zip(self.parts, shares, strict=True)]
        each, of_pm = (
            np.concatenate([np.resize(getattr(own, name), count) for own, count in zip(found, counts, strict=True)])
            for name in ("each", "of_pm")
        )
        se = float(np.linalg.norm(shares * [own.se for own in found]))
        return Losses(each, of_pm, se, float(shares @ np.nan_to_num([own.cut_short for own in found])))

    def unknowns(self, effort: float) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        counts = self._counts(effort)
        found = [part.unknowns(effort * share)[1] for part, share in zip(self.parts, self.shares.values(), strict=True)]
        values = {
            name: np.concatenate([np.resize(own.get(name, np.nan), n) for own, n in zip(found, counts, strict=True)])
            for name in dict.fromkeys(name for own in found for name in own)
        }
        return np.repeat(np.arange(len(counts)), counts), values

    def whole_error(self, losses: Losses) -> float:
        shares = np.array(list(self.shares.values()))
        pieces = np.split(losses.each, np.round(np.cumsum(shares)[:-1] * len(losses.each)).astype(int))
        # A model with few draws repeats its cases, and the repeats tell nothing more.
        pieces = [own[: len(part.cases[0])] for part, own in zip(self.parts, pieces, strict=True)]
        errors = [part.whole_error(Losses(own, own, 0.0)) for part, own in zip(self.parts, pieces, strict=True)]
        return math.hypot(losses.se, *(shares * errors))
