"""What an analysis is asked, and what it finds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, InputError, positive_number
from bayesrel._options import Costs, Renewal
from bayesrel._results import WithTables, page_of
from bayesrel._spelling import command, option
from bayesrel.assessment._compare import Comparison, compared
from bayesrel.assessment._hearing import Hearing, hearing_of
from bayesrel.assessment._trend import Trend
from bayesrel.data._parts import SparePart
from bayesrel.data._record import Record
from bayesrel.decisions.analysis._changes import change_warnings
from bayesrel.decisions.analysis._ranking import Ranking
from bayesrel.decisions.analysis._since import Since
from bayesrel.decisions.analysis._work_list import work_list_of
from bayesrel.decisions.availability._availability import Availability
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._today import round_quarter
from bayesrel.decisions.forecasting._backtest import Backtest
from bayesrel.decisions.forecasting._forecast import Forecast
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.decisions.replacement._replacement import Replacement
from bayesrel.inference._fit import Fit, has_priors, with_care
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet

Part = TypeVar("Part")

_ANSWERS: tuple[str, ...] = ("probability_worsening", "present_mtbf", "present_mtbf_low", "present_mtbf_high")
_ANSWERS += ("expected_failures", "failures_low", "failures_high")
_MOST_COMPARED = 3


class Skipped(dict[str, str]):
    """The reason for each part of an analysis that the record rules out."""

    def attempt(self, part: str, work: Callable[[], Part]) -> Part | None:
        """Return what the work gives; or note why it cannot be done, and return None."""
        try:
            return work()
        except InputError as error:
            self[part] = str(error)
            return None


class RecordAlone(NamedTuple):
    """What the record says under the default priors alone; and the knowledge that was `left_out` to find that."""

    left_out: PriorSet
    fit: Fit | None = None
    forecast: Forecast | None = None
    ensemble: Ensemble | None = None
    plan: Plan | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(WithTables):
    """Answers from one record. `analyze` makes one, and `report` writes its page.

    A part that could not be done is None.

    Attributes
    ----------
    answers : dict
        ``probability_worsening``, that failures come faster as the record goes on; the ``expected_failures`` over the
        horizon, with a 90% interval from ``failures_low`` to ``failures_high``; and the ``present_mtbf`` of a system
        in service that follows from those, with ``present_mtbf_low`` and ``_high``. NaN where unknown.
        ``pm_advised`` is None if there is no plan.
    work_list : DataFrame
        A row for each system in service, in the order of what a delay costs: its ``action``, and when that is due.
    parts : DataFrame
        As in a forecast, under the advised plan.
    since, changes
        The forecast from an earlier day against what came; and a table of what each modification did.
    trend, backtest, forecast, plan, replacement
        As the functions of those names give them. The forecast is of things as they are done today.
    forecast_with_plan : Forecast
        The same under the plan, if that is a change. It seeks a next failure only within the horizon.
    ranking : tuple
        The ``systems`` and the ``modes``, the worst first, with their failures and costs.
    comparison, fit
        Of the pool's likeliest models, and of its model of wear and repair. No answer rests on these alone.
    modes : Forecast
        The forecast, if it is split by failure mode.
    availability : Availability
        For a table of cycles.
    reliability : Series
        For readings of wear: each working unit's probability of staying short of the failure level over the `horizon`.
    horizon : float
        How far it looks ahead.
    skipped : dict
        The reason for each part that is missing.
    """

    data: Record
    seed: int
    answers: Mapping[str, Any]
    skipped: Mapping[str, str] = field(default_factory=dict)
    trend: Trend | None = None
    fit: Any = None
    backtest: Backtest | None = None
    forecast: Forecast | None = None
    forecast_with_plan: Forecast | None = None
    ranking: Ranking | None = None
    plan: Plan | None = None
    replacement: Replacement | None = None
    parts: pd.DataFrame = field(default_factory=pd.DataFrame)
    since: Since | None = None
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    availability: Availability | None = None
    reliability: pd.Series | None = None
    horizon: float | None = None
    record_alone: RecordAlone | None = None
    ensemble: Ensemble | None = None
    question: "Question | None" = None
    prior_set: PriorSet = field(default_factory=PriorSet)
    missing_costs: str = ""  # those for want of which there is no plan, in words

    @cached_property
    def hearing(self) -> Hearing:
        """What the experts said, and how that and any other prior has fared, over the whole ensemble."""
        members = self.ensemble.members.values() if self.ensemble else ()
        bases = [(member.weight, part.basis) for member in members for part in member.parts.values()]
        fits = [(weight, basis) for weight, basis in bases if isinstance(basis, Fit) and has_priors(basis)]
        return hearing_of(fits, self.prior_set.panel, self.data.time_unit)

    @cached_property
    def comparison(self) -> Comparison | None:
        # No answer needs it, so it is made only when someone asks. Its probabilities are those of the whole pool.
        if self.ensemble is None or "comparison" in self.skipped:
            return None
        sampling = Sampling("direct", None, self.ensemble.seed)
        comparison = compared({name: with_care(fit, sampling) for name, fit in likeliest_fits(self.ensemble).items()})
        table = comparison.table.assign(probability=pd.Series(self.ensemble.weights))
        return replace(comparison, table=table.sort_values("probability", ascending=False))

    @cached_property
    def work_list(self) -> pd.DataFrame | None:
        return self.forecast and work_list_of(self.forecast, self.plan, self.replacement)

    @property
    def modes(self) -> Forecast | None:
        return self.forecast if self.forecast and len(self.forecast.modes) else None

    @property
    def warnings(self) -> tuple[BayesrelWarning, ...]:
        """The warnings of the parts that the answers rest on, each once."""
        parts = (self.data, self.fit, self.forecast, self.plan, self.backtest, self.availability)
        found = [*(warning for part in parts if part for warning in part.warnings), *change_warnings(self.changes)]
        return tuple({str(warning): warning for warning in found}.values())

    @property
    def findings(self) -> dict[str, list[str]]:
        """The answers in words, under their questions."""
        return {part.title: list(part.lines) for part in page_of(self).sections if part.role == "answer"}


@dataclass(frozen=True)
class Question:
    """What the user may add to a record. Each of the `changes` is a moment, with any names of systems or modes."""

    horizon: float | None = None
    costs: Costs = field(default_factory=Costs)
    failure_level: object = None
    service_life: float | None = None
    is_on_calendar: bool = False
    every: str | None = None
    parts: tuple[SparePart, ...] = ()
    renewal: Renewal = field(default_factory=Renewal)
    since: float | None = None
    changes: tuple[tuple[float, tuple[str, ...]], ...] = ()

    def following(self, earlier: "Question") -> "Question":
        """Return the question, with all that it leaves unsaid as it was before."""
        if self.since is not None or self.changes:
            raise InputError(f"{option('since')} and {option('changes')} take new fits. Give the record itself.")
        span = earlier if self.horizon is None else self
        return replace(
            earlier,
            horizon=span.horizon,
            is_on_calendar=span.is_on_calendar,
            costs=Costs(**vars(earlier.costs) | self.costs.given),
            renewal=Renewal(**vars(earlier.renewal) | self.renewal.given),
            failure_level=self.failure_level,
            service_life=earlier.service_life if self.service_life is None else self.service_life,
            every=self.every or earlier.every,
            parts=self.parts or earlier.parts,
        )

    def is_priced_like(self, other: "Question | None") -> bool:
        """Tell whether another question has the same costs and service life, and so the same decisions."""
        return other is not None and all(
            getattr(self, name) == getattr(other, name) for name in ("costs", "renewal", "service_life")
        )

    def require_no_level(self) -> None:
        if self.failure_level is not None:
            raise InputError(f"{option('failure_level')} is for readings of wear, which this record is not. Drop it.")

    def horizon_for(self, spans: np.ndarray | float) -> float:
        """Return the horizon that was given, or else about a quarter of the longest of these spans of watching."""
        if self.horizon is not None:
            return positive_number(option("horizon"), self.horizon)
        return round_quarter(float(np.max(spans)))


def answers_from(known: Mapping[str, float | None], pm_advised: bool | None = None) -> dict[str, Any]:
    """Return the answers that every kind of record has, with NaN for those that this one cannot give."""
    figures = {name: np.nan if (value := known.get(name)) is None else float(value) for name in _ANSWERS}
    return {**figures, "pm_advised": pm_advised}


def likeliest_fits(pool: Ensemble) -> dict[str, Fit]:
    """Return the few likeliest fits that are whole, or say why there are none to compare."""
    fits = {name: fit for name, fit in pool.fits.items() if isinstance(fit, Fit)}
    if len(fits) < 2:
        raise InputError(
            f"{command('compare')} ranks the models of each mode." if pool.follows_modes else "there is only one fit."
        )
    return {name: fits[name] for name in sorted(fits, key=pool.weights.__getitem__, reverse=True)[:_MOST_COMPARED]}
