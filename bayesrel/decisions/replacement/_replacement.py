"""Keep, overhaul or replace: the decision for each system, now.

A successor costs ``g`` for each unit of time, over its economic life. To keep a system for a time ``t`` more then costs
its failures, plus the price of replacing it then, less ``g t``. Each option is costed at its best ``t``.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import BayesrelWarning, InputError, finite_number, positive_number
from bayesrel._options import Renewal
from bayesrel._results import WithTables
from bayesrel._spelling import command, option
from bayesrel._threads import side_by_side
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._events import REPLACED
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.decisions.ensemble._ensemble import Ensemble, mode_shares_of
from bayesrel.decisions.ensemble._routines import Routine, main_kind, routines_of, with_pm_now
from bayesrel.decisions.ensemble._today import present_ages, require_running
from bayesrel.decisions.forecasting._tariff import cost_tariff
from bayesrel.decisions.maintenance._practice import budget_period
from bayesrel.decisions.maintenance._prices import Prices
from bayesrel.decisions.replacement._cost_curves import SHARES, CostCurves
from bayesrel.processes.repair.kernels._layout import NO_ACTION

_USUAL_LIMIT, _FURTHER, _WEARS = 3.0, (1, 4, 16, 64), 0.9  # times the oldest age; times that; and a chance of wear
_TIE = 1e-6  # of the price
_EARLY = 0.8  # of the economic life
_AT_ONCE = 50  # systems


class Terms(NamedTuple):
    """What a decision to replace goes by. `price` is net of any resale, and `service_life` the greatest age."""

    prices: Prices
    price: float
    overhaul_cost: float | None
    successor: float
    service_life: float | None

    @classmethod
    def of(cls, given: Renewal, prices: Prices, service_life: float | None, history: History | None) -> Self:
        """Check the options, and that the record suits them."""
        if given.replace_cost is None:
            raise InputError(f"Give {option('replace_cost')}, the price of a new system.")
        price = positive_number(option("replace_cost"), given.replace_cost)
        if (resale := finite_number(option("resale"), given.resale or 0.0)) >= price:
            raise InputError(f"{option('resale')} is {resale:g}. It must be less than {option('replace_cost')}.")
        if history is not None and history.fails_once:
            raise InputError(
                f"These units are replaced when they fail. {command('optimize')} gives the age at which to do so "
                f"sooner: give a new one's price as {option('pm_cost')}."
            )
        if history is not None:
            require_running(history)

        def checked(name: str, value: float | None) -> float | None:
            return None if value is None else positive_number(option(name), value)

        overhaul, successor = checked("overhaul_cost", given.overhaul_cost), checked("successor", given.successor)
        return cls(prices, price - resale, overhaul, successor or 1.0, checked("service_life", service_life))


@dataclass(frozen=True, eq=False, repr=False)
class Replacement(WithTables):
    """Whether to keep, overhaul or replace each system in service. `replace` makes one.

    Attributes
    ----------
    systems : DataFrame
        Each one's ``age`` and ``best`` option, with that option's ``replace_in`` and ``probability_best``; and the
        ``cost_of_waiting``, if nothing is done for a year.
    options : DataFrame
        By system and option: the ``extra_cost`` over the best; how long from now to replace it, ``replace_in``; and
        the ``probability_best``, that it is what someone who knew the equipment would choose.
    economic_life, cost_rate : float
        The best age at which to replace a new system; and what its price and failures then come to, for each unit of
        time.
    """

    systems: pd.DataFrame
    options: pd.DataFrame
    economic_life: float
    cost_rate: float
    greatest_age: float
    terms: Terms
    overhaul_kind: str | None
    ensemble: Ensemble
    warnings: tuple[BayesrelWarning, ...]

    @property
    def wait(self) -> float:
        """The wait that is costed: a year; or a round time, if the record is on no calendar."""
        return budget_period(self.ensemble.history)[0] if self.ensemble.history else math.nan

    @property
    def to_replacement(self) -> pd.Series:
        """The time until each system is to be replaced; NaN if that is only at a service life which nobody gave."""
        waits = self.systems["replace_in"]
        is_before_limit = waits < 0.99 * (self.greatest_age - self.systems["age"])
        return waits if self.terms.service_life else waits.where(is_before_limit)

    @property
    def goes_early(self) -> pd.Series:
        """Whether each system is to be replaced well before the age at which a new one would be."""
        return self.systems["age"] + self.systems["replace_in"] < _EARLY * self.economic_life

    @property
    def actions_now(self) -> pd.Series:
        """What to do with each system at once. An overhaul that is cheaper still after a wait is not among those."""
        best = self.systems["best"]
        return best.mask((best == "overhaul") & (self.systems["cost_of_waiting"] < 0), "keep")

    @property
    def is_bounded(self) -> bool:
        """Whether a new system would be kept as long as it may be."""
        return self.economic_life >= self.greatest_age * (1 - 1e-9)


def overhaul_kind(history: History | None) -> str | None:
    """Return the record's kind of PM that an overhaul acts as: one so named, or else the commonest."""
    kinds = planned_kinds(history) if history else ()
    return next((kind for kind in kinds if "overhaul" in kind), None) or (history and main_kind(history)) or None


def replacement_of(ensemble: Ensemble, terms: Terms, effort: float = 1.0) -> Replacement:
    """Decide for each system. With a cost for an overhaul, the ensemble must have that as its PM to plan."""
    history, state = ensemble.history, ensemble.every_state[0]
    if ensemble.follows_modes and any(each.other_action != NO_ACTION for each in ensemble.every_state):
        raise InputError(
            f"A replacement cannot be weighed where repairs bear on other modes. Drop {option('other_repairs')}."
        )
    systems, ages = ensemble.advised[:-1], _ages(history)
    # The replacements on record are what is being decided, so they do not go on.
    decider = _Decider(ensemble, terms, [each for each in routines_of(history) if each.kind != REPLACED], ages, effort)
    batches = np.array_split(systems, -(-len(systems) // _AT_ONCE)) if len(systems) else []
    found = side_by_side("Weighing replacements", decider.options, batches)
    columns = ["extra_cost", "replace_in", "probability_best"]
    options = pd.concat(found) if found else pd.DataFrame(columns=["system", "option", *columns, "cost_of_waiting"])
    best = options[options["extra_cost"] == 0].drop_duplicates("system", keep="last").set_index("system")
    best = best.reindex(pd.Index([state.systems[at] for at in systems], name="system"))
    best = best.assign(age=ages[systems], best=best["option"])
    return Replacement(
        systems=best[["age", "best", "replace_in", "probability_best", "cost_of_waiting"]],
        options=options.set_index(["system", "option"])[columns],
        economic_life=decider.life,
        cost_rate=decider.rate + terms.prices.discount * terms.price,
        greatest_age=decider.greatest_age,
        terms=terms,
        overhaul_kind=decider.kind,
        ensemble=ensemble,
        warnings=(*ensemble.warnings, *terms.prices.warnings),
    )


def _ages(history: History | None) -> np.ndarray:
    """Return each system's age, which counts from any replacement under its name."""
    if history is None:
        return np.empty(0)
    if REPLACED not in history.pm_kinds:
        return present_ages(history)
    events, code = history.events, 1 + history.pm_kinds.index(REPLACED)
    return np.asarray(
        present_ages(history) - np.nan_to_num(events.extreme(np.fmax, len(history.systems), events.code == code))
    )


class _Decider:
    """Finds a successor's economic life, and costs each system's options against that."""

    def __init__(
        self, ensemble: Ensemble, terms: Terms, routines: Sequence[Routine], ages: np.ndarray, effort: float
    ) -> None:
        history, state = ensemble.history, ensemble.every_state[0]
        self.ensemble, self.terms, self.routines, self.ages = ensemble, terms, routines, ages
        self.kind = (
            state.likelihood.history.pm_kinds[state.pm_action - 1] if terms.overhaul_cost and state.pm_action else None
        )
        shares = mode_shares_of(history) if history and ensemble.modes else {}
        tariff = cost_tariff(history, {mode: shares.get(mode, 1.0) for mode in ensemble.modes}, terms.prices, None)
        assert tariff is not None
        usual = terms.service_life or _USUAL_LIMIT * (ages.max() if history else 10 * state.typical_life)
        self.curves = CostCurves(ensemble, tariff, usual, effort)
        # Beyond the usual limit, only plain wear is followed to its economic life.
        looks_further = terms.service_life is None and ensemble.chance_of_wear() >= _WEARS
        for limit in [usual * factor for factor in (_FURTHER if looks_further else ())] + [usual]:
            self._keep_successors_within(limit)
            if self.life < limit * SHARES[-2]:
                break

    def _keep_successors_within(self, limit: float) -> None:
        """Find the economic life; and the cost rate then, on the mean and in each case."""
        times = limit * SHARES
        spent, served = self._discounted(self.curves.of_successor(times, self.routines, self.terms.successor), times)
        rates = spent[:, 1:] / served[1:]
        log_life, rate = _least(np.log(times[None, 1:]), (self.curves.weights @ rates)[None])
        self.greatest_age, self.life, self.rate = limit, math.exp(log_life[0]), float(rate[0])
        self.rates = rates.min(axis=1)

    def _discounted(self, costs: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the present value of failures up to each time and of a replacement then; and of the time served."""
        discount = self.terms.prices.discount
        worth, served = np.exp(-discount * times), times * special.exprel(-discount * times)
        if discount:
            between = worth[..., :-1] * special.exprel(-discount * np.diff(times))
            costs = np.concatenate([costs[..., :1], (np.diff(costs) * between).cumsum(axis=-1)], axis=-1)
        return costs + self.terms.price * worth, served

    def _course(self, systems: np.ndarray, routines: Sequence[Routine], outlay: np.ndarray | float) -> "_Course":
        times = np.maximum(self.greatest_age - self.ages[systems], 0)[:, None] * SHARES
        spent, served = self._discounted(self.curves.of_systems(systems, times, routines), times)
        mean = np.tensordot(self.curves.weights, spent, 1) - self.rate * served
        by_case = (spent - self.rates[:, None, None] * served).min(axis=-1)
        return _Course(times, mean + np.reshape(outlay, (-1, 1)), by_case + outlay)

    def options(self, systems: np.ndarray) -> pd.DataFrame:
        """Cost each option for some systems. The last of the options that tie is the best."""
        history, terms, everyone = self.ensemble.history, self.terms, len(self.ages) + 1
        assert history is not None
        diary, overhaul = diary_of(history), terms.overhaul_cost
        years = (diary.usage / diary.usual if diary else np.ones(len(self.ages))) * budget_period(history)[0]
        courses = {"keep": self._course(systems, self.routines, 0.0)}
        waiting = courses["keep"].least_after(years[systems])
        if self.kind and overhaul:
            courses["overhaul"] = self._course(systems, with_pm_now(self.routines, self.kind, everyone), overhaul)
        least = [_least(course.times, course.mean) for course in courses.values()]
        waits, costs = np.array([*least, (np.zeros(len(systems)), np.full(len(systems), terms.price))]).swapaxes(0, 1)
        at_once = np.full_like(courses["keep"].by_case, terms.price * (1 - _TIE))
        by_case = np.array([*(course.by_case for course in courses.values()), at_once])
        costs[:-1] = np.where(np.abs(costs[:-1] - terms.price) < _TIE * terms.price, terms.price, costs[:-1])
        best = len(costs) - 1 - costs[::-1].argmin(axis=0)
        if self.kind and overhaul and (best == 1).any():
            later = with_pm_now(self.routines, self.kind, everyone, np.append(years, 0.0))
            put_off = self._course(systems, later, overhaul * np.exp(-terms.prices.discount * years[systems]))
            waiting = np.fmin(waiting, np.where(best == 1, put_off.least_after(years[systems]), np.inf))
        chosen = by_case.argmin(axis=0) if len(self.curves.weights) > 1 else best[None]
        names, least_cost = [*courses, "replace"], costs.min(axis=0)
        columns = {
            "extra_cost": costs - least_cost,
            "replace_in": waits,
            "probability_best": np.array([self.curves.weights @ (chosen == at) for at in range(len(names))]),
            "cost_of_waiting": np.tile(
                np.where((best == 0) & (waits[0] > years[systems]), 0.0, waiting - least_cost), (len(names), 1)
            ),
        }
        index = pd.MultiIndex.from_product([[history.systems[at] for at in systems], names], names=["system", "option"])
        return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index).reset_index()


class _Course(NamedTuple):
    """What a course costs: on the mean, if it ends at each of a system's `times`; and at best in each case."""

    times: np.ndarray
    mean: np.ndarray
    by_case: np.ndarray

    def least_after(self, waits: np.ndarray) -> np.ndarray:
        """Return each system's least mean cost if it must run for a time; NaN if it may not run so long."""
        then = [np.interp(*each, right=np.nan) for each in zip(waits, self.times, self.mean, strict=True)]
        return np.asarray(np.minimum(then, np.where(self.times > waits[:, None], self.mean, np.inf).min(axis=1)))


def _least(places: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each row of values is least, and that value, by a parabola through its three lowest neighbours."""
    rows, at = np.arange(len(values)), values.argmin(axis=1)
    middle = np.clip(at, 1, values.shape[1] - 2)
    (x0, x1, x2), (y0, y1, y2) = (each[rows, middle + np.array([[-1], [0], [1]])] for each in (places, values))
    with np.errstate(all="ignore"):
        slope = (y1 - y0) / (x1 - x0)
        bend = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0)
        place = (x0 + x1) / 2 - slope / (2 * bend)
        value = y0 + (place - x0) * (slope + bend * (place - x1))
    is_inside = (at == middle) & (bend > 0)
    return np.where(is_inside, place, places[rows, at]), np.where(is_inside, value, values[rows, at])
