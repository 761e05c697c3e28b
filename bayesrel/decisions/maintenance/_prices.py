"""What a failure and a PM cost: as given, or as the record has it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from bayesrel._errors import DataWarning, InputError, positive_number
from bayesrel._options import Pricing
from bayesrel._spelling import option
from bayesrel.data.failures._costs import RecordedCosts, in_service_factor, recorded_costs
from bayesrel.data.failures._history import History
from bayesrel.decisions.ensemble._today import record_span
from bayesrel.decisions.kernels._futures import FAILURES, PMS, TIME
from bayesrel.decisions.maintenance._discount import Discount, discount_from
from bayesrel.priors.laws._domain import Domain
from bayesrel.priors.laws._elicit import Bounds
from bayesrel.priors.laws._spec import as_opinion, law_of
from bayesrel.processes.repair.model._model import pm_kind

Amount: TypeAlias = float | str | Bounds  # a number, or an opinion of it such as "between(5,20)"
Price: TypeAlias = Amount | Mapping[str, float] | None

_DRAWS = 4000
_SURE = np.ones(1)


@dataclass(frozen=True, eq=False)
class Prices:
    """The costs, or else the durations, of a failure and of a PM. Of an uncertain cost this is the mean."""

    failure: float
    pm: float
    are_durations: bool
    by_mode: Mapping[str, float] = field(default_factory=dict)  # `failure` is then for the others, or NaN
    discounting: Discount = field(default_factory=Discount)
    spreads: tuple[np.ndarray, np.ndarray] = (_SURE, _SURE)  # draws of the two, over their means
    from_record: tuple[str, ...] = ()  # which of "failure" and "pm"
    warnings: tuple[DataWarning, ...] = ()

    @property
    def discount(self) -> float:
        """The continuous rate for each unit of time."""
        return self.discounting.rate

    @property
    def are_uncertain(self) -> bool:
        return max(map(len, self.spreads)) > 1

    def loss(self, totals: np.ndarray) -> np.ndarray:
        """Return the cost rate, or the share of all time that is spent down."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = (self.failure * totals[..., FAILURES] + self.pm * totals[..., PMS]) / totals[..., TIME]
            return np.asarray(1 / (1 + 1 / rate) if self.are_durations else rate)

    def pm_loss(self, totals: np.ndarray) -> np.ndarray:
        """Return the part of a cost rate that goes on PM."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self.pm * totals[..., PMS] / totals[..., TIME])


def prices_from(
    pricing: Pricing, history: History | None, kind: str | None = None, by_mode: bool = False, *, needs_pm: bool = True
) -> Prices:
    """Check the costs. One that is not given is the mean on record: for a PM, of this `kind`; or perhaps `by_mode`.

    Unless it `needs_pm`, that cost may be unknown, and is then NaN.
    """
    failure_cost, pm_cost, discount_rate = pricing.failure_cost, pricing.pm_cost, pricing.discount_rate
    failure_duration, pm_duration = pricing.failure_duration, pricing.pm_duration
    discount, recorded = discount_from(discount_rate, history.time_unit if history else None), recorded_costs(history)
    if None not in (failure_duration, pm_duration) and (failure_cost, pm_cost) == (None, None):
        if discount.rate:
            raise InputError(f"{option('discount_rate')} is for costs, and not for durations. Drop it.")
        listed = _listed(failure_duration, "failure_duration")
        return Prices(listed.pop("*", math.nan), positive_number(option("pm_duration"), pm_duration), True, listed)
    if history:
        discount.require_plausible(record_span(history), "the span of the record")
    means = _recorded_means(history, recorded, kind, by_mode) if history and recorded else {}
    taken = tuple(
        name for name, given in (("failure", failure_cost), ("pm", pm_cost)) if given is None and name in means
    )
    failure_cost = means["failure"] if "failure" in taken else failure_cost
    pm_cost = means["pm"] if "pm" in taken else pm_cost
    if failure_cost is None and not needs_pm:
        raise InputError(f"The record has no cost above zero for a failure. Give {option('failure_cost')}.")
    if failure_cost is None or (pm_cost is None and needs_pm) or (failure_duration, pm_duration) != (None, None):
        lacking = " The record has no cost above zero for a PM." if "failure" in taken and pm_cost is None else ""
        raise InputError(
            f"Give {option('failure_cost')} and {option('pm_cost')}; or, to maximise availability, only their two "
            f"durations.{lacking}"
        )
    given = dict(failure_cost) if isinstance(failure_cost, Mapping) else {"*": failure_cost}
    spread = _SURE
    if given.keys() == {"*"}:
        given["*"], spread = _mean_and_spread(given["*"], "failure_cost")
    listed = _listed(given, "failure_cost")
    pm, pm_spread = (math.nan, _SURE) if pm_cost is None else _mean_and_spread(pm_cost, "pm_cost")
    notes = recorded.warnings if recorded and taken else ()
    return Prices(listed.pop("*", math.nan), pm, False, listed, discount, (spread, pm_spread), taken, notes)


def _listed(given: object, argument: str) -> dict[str, float]:
    listed = given if isinstance(given, Mapping) else {"*": given}
    return {str(mode): positive_number(option(argument), price) for mode, price in listed.items()}


def _mean_and_spread(given: object, argument: str) -> tuple[float, np.ndarray]:
    if isinstance(given, str) and "(" not in given:
        raise InputError(f"{option(argument)} is {given!r}. Give a number, or a range such as between(5,20).")
    if not isinstance(given, str | Bounds):
        return positive_number(option(argument), given), _SURE
    try:
        law = law_of(as_opinion(given), Domain())
    except InputError as error:
        raise InputError(f"{option(argument)}: {error}") from None
    if not law.proper:
        raise InputError(f"{option(argument)} is improper. Give a range such as between(5,20).")
    # Evenly spread, in an order that differs between the two costs, and that no seed moves.
    draws = law.quantile(np.random.default_rng(list(argument.encode())).permutation(np.arange(_DRAWS) + 0.5) / _DRAWS)
    return float(draws.mean()), draws / draws.mean()


def _recorded_means(history: History, recorded: RecordedCosts, kind: str | None, by_mode: bool) -> dict[str, Price]:
    """Return the mean costs on record. That of a failure is for the systems in service, as in a forecast."""
    means: dict[str, Price] = {}
    if recorded.of_any_failure.any():
        modes = {mode: costs for mode, costs in recorded.failures.items() if by_mode and mode and costs.any()}
        factor, every = in_service_factor(history), {"*": recorded.of_any_failure}
        means["failure"] = {mode: factor * float(costs.mean()) for mode, costs in (every | modes).items()}
    kinds = [pm_kind(kind)] if kind else list(recorded.pm)
    if len(kinds) == 1 and recorded.pm.get(kinds[0], np.zeros(1)).any():
        means["pm"] = float(recorded.pm[kinds[0]].mean())
    return means
