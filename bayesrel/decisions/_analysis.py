"""From a record to answers: every step that it allows, and the reason for each that it does not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from bayesrel._display import Result
from bayesrel._errors import BayesrelWarning, InputError, checked_seed, emit
from bayesrel._jit._ahead import FOR_AN_ANALYSIS, expect
from bayesrel._spelling import option
from bayesrel._writing import FilePath
from bayesrel.assessment._compare import Comparison, rank, require_comparable
from bayesrel.assessment._trend import Trend, trend
from bayesrel.assessment._wear_candidates import best_wear_fit
from bayesrel.data._costs import recorded_costs
from bayesrel.data._cutting import watched_ages
from bayesrel.data._cycles import Cycles
from bayesrel.data._history import History, planned_kinds
from bayesrel.data._wear import WearReadings
from bayesrel.decisions._auto import AUTO, MINIMAL, Pool, fit_pool
from bayesrel.decisions._availability import Availability, availability_from
from bayesrel.decisions._backtest import Backtest, backtest_of, usual_pm
from bayesrel.decisions._basis import about_pm
from bayesrel.decisions._forecast import Forecast, forecast_from, forecast_from_pool
from bayesrel.decisions.maintenance._optimize import plan_from_pool
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.decisions.maintenance._prices import Amount, Prices, prices_from
from bayesrel.inference._fit import Fit, repairs_of, sampled_fit, with_priors
from bayesrel.inference._present import present_draws
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet, prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes.repair._likelihood import RepairLikelihood
from bayesrel.processes.repair._model import RepairModel
from bayesrel.processes.repair._specification import ModelSpec, describe_modes
from bayesrel.readers._any_record import CYCLES, WEAR, kind_of_record
from bayesrel.readers._cycles import read_cycles
from bayesrel.readers._wear import read_wear
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Format, Source

Record = History | Cycles | WearReadings
Part = TypeVar("Part")

_LEAST_FOR_BACKTEST, _MOST_FOR_BACKTEST = 10, 5000  # failures
_PLANNED_HORIZONS = 4


class Unaided(NamedTuple):
    """What the record says under the default priors alone."""

    fit: Fit | None
    forecast: Forecast | None


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """Answers from one record. `analyze` makes one, and `report` writes its page.

    A part that could not be done is None.

    Attributes
    ----------
    answers : dict
        ``probability_worsening``, that failures come faster as the record goes on; the ``present_mtbf`` of a system,
        with ``present_mtbf_low`` and ``_high``; and the ``expected_failures`` over the horizon. NaN where unknown.
    trend, comparison, fit, backtest, forecast, plan
        As the functions of those names give them. The last three are under ``"auto"``, and `fit` is its first model.
    modes : Forecast
        The forecast by failure mode, if the record names several.
    availability : Availability
        For a table of cycles.
    skipped : dict
        The reason for each part that is missing.
    """

    data: Record
    seed: int
    answers: Mapping[str, float]
    skipped: Mapping[str, str] = field(default_factory=dict)
    trend: Trend | None = None
    comparison: Comparison | None = None
    fit: Fit | None = None
    backtest: Backtest | None = None
    forecast: Forecast | None = None
    modes: Forecast | None = None
    plan: Plan | None = None
    availability: Availability | None = None
    unaided: Unaided | None = None
    assumes_perfect_pm: bool = False

    @property
    def warnings(self) -> tuple[BayesrelWarning, ...]:
        """Those of the parts that the answers rest on, each once."""
        parts = (self.data, self.fit, self.forecast, self.plan, self.backtest, self.availability)
        return tuple({str(warning): warning for part in parts if part for warning in part.warnings}.values())

    @property
    def findings(self) -> dict[str, list[str]]:
        """The answers in words, under their questions."""
        from bayesrel.reporting._analysis_page import answers_in_words

        return answers_in_words(self)

    def to_excel(self, path: FilePath) -> None:
        """Write the answers and every table, whole, as a workbook."""
        from bayesrel.reporting._analysis_page import write_tables

        write_tables(self, path)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        words = [f"{question} {' '.join(lines)}" for question, lines in self.findings.items()]
        return f"Analysis of {self.data}", pd.DataFrame([self.answers], index=[""]), words


@dataclass(frozen=True)
class Wishes:
    """What the user may add to a record."""

    horizon: float | None = None
    failure_cost: Amount | None = None
    pm_cost: Amount | None = None
    discount_rate: float | None = None
    failure_level: object = None


def analyze(
    record: "Record | Source",
    priors: Mapping[str, object] | None = None,
    *,
    experts: "PanelSource | None" = None,
    horizon: float | None = None,
    failure_cost: Amount | None = None,
    pm_cost: Amount | None = None,
    discount_rate: float | None = None,
    pm: str | None = None,
    failure_level: object = None,
    fixed: Mapping[str, float] | None = None,
    pooling: str = "latent",
    correlation: float | None = None,
    borrow: "History | Source | None" = None,
    borrow_weight: float | None = None,
    seed: int | None = None,
) -> Analysis:
    """Say whether it is getting worse, what lies ahead, what to do, and how far that can be trusted.

    It tests for a trend, fits and compares the models of the ``"auto"`` pool, backtests, forecasts and plans.

    Parameters
    ----------
    record
        A file or a DataFrame of failures, lives, counts, cycles or wear; or what any reader made of one.
    priors, experts, fixed, pooling, correlation, borrow, borrow_weight, seed
        As for `fit`.
    horizon
        How far to look ahead. By default, a quarter of the median system's record.
    failure_cost, pm_cost, discount_rate
        As for `optimize`. With both costs, given or on record, it plans PM.
    pm
        The effect of a PM. If the record has none and no prior speaks of it, a PM is taken to be perfect.
    failure_level
        For readings of wear, the level at which a unit fails: a number, or a prior.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import bayesrel as br
    >>> br.analyze(br.datasets.load("software"), seed=1).answers["probability_worsening"] < 0.01
    True
    """
    prior_set = prior_set_from(priors, fixed, experts, pooling, correlation, borrow, borrow_weight)
    if not isinstance(record, Record):
        readers: dict[str, Callable[[Any], Record]] = {CYCLES: read_cycles, WEAR: read_wear}
        record = readers.get(kind_of_record(record, Format()), as_history)(record)
    wishes = Wishes(horizon, failure_cost, pm_cost, discount_rate, failure_level)
    result = analysis_of(
        record, ModelSpec(RepairModel(pm=pm), prior_set), wishes, Sampling("direct", None, checked_seed(seed))
    )
    emit(warning for warning in result.warnings if warning not in record.warnings)
    return result


def analysis_of(record: Record, spec: ModelSpec, wishes: Wishes, sampling: Sampling) -> Analysis:
    if wishes.failure_level is not None and not isinstance(record, WearReadings):
        raise InputError(f"{option('failure_level')} is for readings of wear, which this record is not. Drop it.")
    if isinstance(record, History):
        expect(*FOR_AN_ANALYSIS)
        return _OfFailures(record, spec, wishes, sampling).analysis()
    prior_set = spec.prior_set
    unused = [name for name, value in vars(wishes).items() if value is not None and name != "failure_level"]
    for name in unused + ["borrow"] * bool(prior_set.borrowed) + ["model"] * (spec.model != RepairModel()):
        kind = "cycles" if isinstance(record, Cycles) else "wear"
        given = "A setting of the model" if name == "model" else option(name)
        raise InputError(f"{given} is for a record of failures, and this is one of {kind}. Drop it.")
    answers = dict.fromkeys(("probability_worsening", "present_mtbf", "expected_failures"), np.nan)
    if isinstance(record, Cycles):
        found = availability_from(record, prior_set, "exponential", False, None, sampling)
        latest = found.periods[record.periods[-1]].sample.values
        answers |= {"present_mtbf": float(np.median(1 / latest["rate"]))} if "rate" in latest else {}
        return Analysis(record, sampling.seed, answers, availability=found)
    return Analysis(
        record, sampling.seed, answers, fit=best_wear_fit(record, wishes.failure_level, prior_set, sampling)
    )


class _OfFailures:
    """For a log, lives or counts. A mistake in the options is an error; a step that the record rules out is not."""

    def __init__(self, history: History, spec: ModelSpec, wishes: Wishes, sampling: Sampling) -> None:
        self.history, self.sampling, self.skipped = history, sampling, dict[str, str]()
        self.request = usual_pm(history, _usual_horizon(history) if wishes.horizon is None else wishes.horizon)
        self.prices = self._prices(wishes)
        self.plans_pm = self.prices is not None or self.request.policy is not None
        is_unknown = not (planned_kinds(history) or spec.model.pm or about_pm(spec.prior_set))
        self.assumes_perfect_pm = self.plans_pm and is_unknown and history.layout != "lives"
        self.spec = replace(spec, model=replace(spec.model, pm="perfect")) if self.assumes_perfect_pm else spec  # type: ignore[arg-type]

    def _prices(self, wishes: Wishes) -> Prices | None:
        given = wishes.failure_cost, wishes.pm_cost
        try:
            return prices_from(
                *given, None, None, wishes.discount_rate, recorded_costs(self.history), self.request.pm_kind
            )
        except InputError:
            if given != (None, None) or wishes.discount_rate is not None:
                raise
        self.skipped["plan"] = (
            f"it needs the cost of a failure and of a PM. Give {option('failure_cost')} and {option('pm_cost')}."
        )
        return None

    def attempt(self, part: str, work: Callable[[], Part]) -> Part | None:
        try:
            return work()
        except (ArithmeticError, ValueError) as error:
            self.skipped[part] = str(error)
            return None

    def analysis(self) -> Analysis:
        history, sampling, kind = self.history, self.sampling, self.request.pm_kind
        pool = fit_pool(history, self.spec, sampling, plans_pm=self.plans_pm, kind=kind)
        ahead = self.attempt("forecast", lambda: forecast_from_pool(pool, self.request, sampling))
        answers = {
            "probability_worsening": self.attempt("trend", lambda: self._chance_of_worsening(pool)),
            **_present_mtbf(pool),
            "expected_failures": ahead.fleet["expected_failures"] if ahead else None,
        }
        lead = pool.lead_fit
        return Analysis(
            history,
            sampling.seed,
            {name: np.nan if value is None else float(value) for name, value in answers.items()},
            trend=self.attempt("trend", lambda: trend(lead.history if lead else history)),
            comparison=self.attempt("comparison", lambda: _compared(pool)),
            fit=lead,
            backtest=self.attempt("backtest", self._backtest),
            forecast=ahead,
            modes=self.attempt("modes", self._modes) if len(history.modes) > 1 and not self.spec.model.mode else None,
            plan=self.attempt("plan", lambda: self._plan(pool)) if self.prices else None,
            unaided=self.attempt("unaided", self._unaided) if self._is_aided else None,
            assumes_perfect_pm=self.assumes_perfect_pm,
            skipped=self.skipped,
        )

    @property
    def _is_aided(self) -> bool:
        prior_set = self.spec.prior_set
        return bool(prior_set.borrowed or prior_set.quantities.keys() - set(about_pm(prior_set)))

    @property
    def _model_on_record(self) -> RepairModel:
        """Without an effect of PM, if the record has none to show it."""
        return self.spec.model if planned_kinds(self.history) else replace(self.spec.model, pm=())

    def _chance_of_worsening(self, pool: Pool) -> float:
        """The record's own trend: no repair or PM takes any age away, and no expert is heard."""
        fit = pool.fits.get(MINIMAL if self.history.layout != "lives" else "weibull")
        if fit is None or self._is_aided or fit.history.pm_kinds:
            model = replace(next(iter(pool.members.values())).spec.model if fit is None else fit.model, pm=())
            if self.history.layout != "lives":
                kinds = planned_kinds(self.history)
                model = replace(model, repair="minimal", pm="minimal" if kinds else (), other_repairs="minimal")
            fit = sampled_fit(RepairLikelihood(self.history, model).posterior(PriorSet()), self.sampling)
        return float(repairs_of(fit).wears(fit.sample.theta).mean())

    def _backtest(self) -> Backtest:
        failures = self.history.failures
        if self.history.layout == "events" and not _LEAST_FOR_BACKTEST <= failures <= _MOST_FOR_BACKTEST:
            raise InputError(
                f"it takes at least {_LEAST_FOR_BACKTEST} failures."
                if failures < _LEAST_FOR_BACKTEST
                else "on a record so large it takes minutes, so run it by itself."
            )
        return backtest_of(self.history, {AUTO: self.spec}, None, self.request.level, replace(self.sampling, draws=400))

    def _modes(self) -> Forecast:
        """Under the default priors, since an opinion of the whole is none of any one mode."""
        spec = describe_modes(self._model_on_record)
        return forecast_from({"": self.history}, spec, self.request, replace(self.sampling, draws=400))

    def _plan(self, pool: Pool) -> Plan:
        assert self.prices is not None
        is_lives = self.history.layout == "lives"
        # Without PM the minimal model's cost has no bound in the long run, so only a horizon gives a saving in figures.
        over = None if is_lives else _PLANNED_HORIZONS * self.request.horizon
        return plan_from_pool(
            pool, self.prices, "interval" if is_lives else "periodic", over, self.request.pm_kind, self.sampling
        )

    def _unaided(self) -> Unaided:
        plans_pm, spoken_of = self.request.policy is not None, self.spec.prior_set.quantities
        spec = ModelSpec(self._model_on_record)
        pool = fit_pool(self.history, spec, self.sampling, plans_pm=plans_pm, kind=self.request.pm_kind, like=spoken_of)
        return Unaided(pool.lead_fit, forecast_from_pool(pool, self.request, self.sampling))


def _usual_horizon(history: History) -> float:
    opens, closes = watched_ages(history)
    spans = closes if history.layout == "lives" else closes - opens
    return float(f"{np.median(spans[spans > 0]) / 4:.2g}")


def _compared(pool: Pool) -> Comparison:
    if len(pool.fits) < 2:
        raise InputError("there is only one fit.")
    require_comparable({name: with_priors(fit).posterior for name, fit in pool.fits.items()})
    return rank(pool.fits, {})


def _present_mtbf(pool: Pool) -> dict[str, float]:
    """Of a system with the fleet's mean intensity: the pool's median, and its 90% interval."""
    fits, rates = pool.fits, []
    for name, fit in fits.items():
        if fit.history.layout == "events":
            draws = present_draws(repairs_of(fit), fit.sample.kept_theta, fit.sample.kept_log_multipliers).mean(axis=1)
            rates.append(np.resize(draws, round(6000 * pool.shares[name])))
    levels = (
        np.quantile(np.concatenate(rates), [0.5, 0.95, 0.05], method="inverted_cdf") if rates else np.full(3, np.nan)
    )
    with np.errstate(divide="ignore"):
        return dict(zip(("present_mtbf", "present_mtbf_low", "present_mtbf_high"), 1 / levels, strict=True))
