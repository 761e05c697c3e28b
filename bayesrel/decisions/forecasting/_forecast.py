"""Forecasts for each system, for a new one, and for the fleet."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, DataWarning
from bayesrel._results import WithTables
from bayesrel._text import listing, number
from bayesrel.data.failures._costs import recorded_costs
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._routines import routine_table
from bayesrel.decisions.forecasting._cost_to_come import Jobs, bill_of
from bayesrel.decisions.forecasting._ensemble_futures import figures_ahead
from bayesrel.decisions.forecasting._figures import Figures
from bayesrel.decisions.forecasting._periods import period_table
from bayesrel.decisions.forecasting._planned_jobs import planned_kind, pms_by
from bayesrel.decisions.forecasting._request import Request
from bayesrel.decisions.forecasting._tariff import Tariff, cost_tariff, downtime_tariff
from bayesrel.decisions.maintenance._prices import Prices

_UNLIKE_JOBS = 2.0  # a coefficient of variation of their costs
_SKEWED = 1.1  # a mean over a median
_SUFFICING = (50, 80, 90)  # chances, in percent, that an amount is enough


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(WithTables):
    """What is to come over a horizon. `forecast` makes one.

    Attributes
    ----------
    systems : DataFrame
        For each system in service, from the as-of date or else the end of its record: its ``reliability``, the time to
        its next failure, and its number of failures.
        Columns that end in ``low`` and ``high`` hold `level` of the probability between them. A figure beyond the
        simulation's cap is infinite, and known only to be over ``failures_over`` or ``time_to_failure_over``.
        For lives it has the rows that are still running, with their ``units`` and ``age``. The reliability and times
        are then of one unit, and the failures of all the row's.
    new_system : Series
        The same for a new system.
    fleet : dict
        The failures of all systems together, and the stock of ``spares`` that lasts with each probability.
        ``mtbf`` is a system's time over its expected failures, from ``mtbf_low`` to ``mtbf_high``.
        With no record, the fleet is one new system. With costs, also the ``expected_cost`` of failures and PM, from
        ``cost_low`` to ``cost_high``; and ``cost_50``, ``cost_80`` and ``cost_90``, which suffice with those chances.
        Downtime on record has the same figures. `systems` and `modes` have the means, for failures alone.
    periods : DataFrame
        With `every`: the fleet's figures for each period, from its ``start`` to the ``end`` at which the next begins.
    parts : DataFrame
        For each part that was named: its ``reorder_point``, how many to ``order_now``, and its ``stockout_chance``.
    curve : DataFrame
        The fleet's failures by each time.
    modes : DataFrame
        For each failure mode, the commonest to come first: its ``expected_failures``, ``probability_next`` that the
        fleet's next failure is of that mode, and ``probability_of_wear``. Empty unless the modes were split.
    plan : str or None
        The PM that it assumes, in words.
    routines : DataFrame
        For each kind of PM that goes on as in the record: how many ``systems`` get it, and their median ``spacing``,
        from ``spacing_low`` to ``spacing_high``.
    probabilities : dict
        Each model's share of the futures, if several were averaged.
    """

    horizon: float
    level: float
    plan: str | None
    systems: pd.DataFrame
    new_system: pd.Series
    fleet: Mapping[str, Any]
    curve: pd.DataFrame
    warnings: tuple[BayesrelWarning, ...]
    ensemble: Ensemble
    routines: pd.DataFrame
    modes: pd.DataFrame
    periods: pd.DataFrame
    request: Request
    jobs: Jobs | None  # unless there are too many to count
    tariff: Tariff | None = None
    parts: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def probabilities(self) -> dict[str, float]:
        return self.ensemble.forecast_weights if self.ensemble.probabilities else {}

    @property
    def renew(self) -> bool:
        """Whether each unit that fails is replaced by a new one."""
        return self.request.renew

    @property
    def has_mixed_modes(self) -> bool:
        """Whether its failures are of several modes, as named or as their costs show, and take no one kind of spare."""
        if (history := self.ensemble.history) is None or history.modes:
            return history is not None and len(history.modes) > 1
        costs = recorded.of_any_failure if (recorded := recorded_costs(history)) else np.empty(0)
        return bool(len(costs) and costs.std() > _UNLIKE_JOBS * costs.mean())

    @property
    def has_long_tail(self) -> bool:
        """Whether the mean of the failures is unstable, and so far above their median that it would mislead."""
        fleet = self.fleet
        return not fleet["mean_is_stable"] and fleet["expected_failures"] > _SKEWED * fleet["median_failures"]

    @property
    def usual_cost(self) -> float:
        """The cost to expect; or its median, where a long tail makes the mean unstable."""
        return float(self.fleet["cost_50" if self.has_long_tail else "expected_cost"])

    @property
    def seed(self) -> int:
        return self.ensemble.seed


def forecast_of(ensemble: Ensemble, request: Request, prices: Prices | None = None) -> Forecast:
    """Simulate what is to come, and sum it up: at these prices, or else at those on record."""
    ensemble, history = ensemble.looking_ahead(request.planned, request.future), ensemble.history
    request.check(history)
    stretch, periods, running = request.stretch(history), request.periods(history), ensemble.advised[:-1]
    figures, planned = figures_ahead(ensemble, request, stretch)
    ends = periods.ends if periods else np.array([request.horizon])
    with np.errstate(invalid="ignore"):
        failures = np.nan_to_num(np.diff(stretch.by(ends, figures.growth), prepend=0), nan=np.inf, posinf=np.inf)
    pms = {kind: np.diff(counts, prepend=0) for kind, counts in pms_by(ends, ensemble, request, planned).items()}
    counted = np.isfinite(failures).all(axis=1)
    jobs = Jobs(failures[counted], {kind: counts[counted] for kind, counts in pms.items()})
    names = [history.systems[at] for at in running] if history else []
    going_on, expected = routine_table(request.routines_for(history), running), figures.fleet["expected_failures"]
    found = Forecast(
        horizon=request.horizon,
        level=request.level,
        plan=_plan_in_words(request, going_on),
        systems=figures.table.iloc[:-1].set_axis(pd.Index(names, name="system")),
        new_system=figures.table.iloc[-1].rename(None),
        fleet=figures.fleet,
        curve=figures.curve,
        warnings=(*ensemble.warnings, *figures.warnings),
        ensemble=ensemble,
        routines=going_on,
        modes=_ranked_modes(ensemble, figures),
        periods=period_table(periods, failures, expected, request.tails) if periods else pd.DataFrame(),
        request=request,
        jobs=jobs if expected < np.inf else None,
    )
    downtime = downtime_tariff(history, mode_shares_ahead(found))
    return priced(_charged(found, downtime, "downtime") if downtime else found, prices)


def mode_shares_ahead(forecast: Forecast) -> dict[str, float]:
    """Return each mode's share of a forecast's failures; nothing if they are not split."""
    expected = forecast.modes["expected_failures"].astype(float).clip(1e-300, 1e300)
    return dict(expected / expected.sum())


def priced(forecast: Forecast, prices: Prices | None) -> Forecast:
    """Return a forecast with its costs at these prices, or else at those on record. Nothing is simulated again."""
    ensemble, request = forecast.ensemble, forecast.request
    tariff = cost_tariff(ensemble.history, mode_shares_ahead(forecast), prices, planned_kind(ensemble, request))
    if tariff is None or forecast.jobs is None:
        return forecast
    notes = [*(w for w in forecast.warnings if w.code not in ("pm-cost-left-out", "costs-left-out")), *tariff.warnings]
    if unpriced := [kind for kind in forecast.jobs.pms if kind not in tariff.pm]:
        message = f"The cost to come leaves out {listing(unpriced)}, as no cost is known for that."
        notes.append(DataWarning(message, "pm-cost-left-out"))
    return replace(_charged(forecast, tariff, "cost"), tariff=tariff, warnings=tuple(notes))


def _charged(forecast: Forecast, tariff: Tariff, what: str) -> Forecast:
    """Add the figures of the cost, or of the downtime."""
    if forecast.jobs is None:
        return forecast
    ensemble, periods, mean = forecast.ensemble, forecast.periods, f"expected_{what}"
    total = np.array([forecast.fleet["expected_failures"]])
    by_period = periods["expected_failures"].to_numpy() if len(periods) else total
    by_system = forecast.systems["expected_failures"].to_numpy(float) if ensemble.history else total
    systems, rng = ensemble.advised[: len(by_system)], ensemble.every_state[0].rng(what)
    bill = bill_of(tariff, forecast.jobs, by_period, by_system, systems, rng)
    levels = dict(zip((f"{what}_low", f"{what}_high"), forecast.request.tails, strict=True))
    levels |= {f"{what}_{chance}": chance / 100 for chance in _SUFFICING}
    of_fleet, of_periods = (
        np.quantile(each, [*levels.values()], axis=0) for each in (bill.totals.sum(axis=1), bill.totals)
    )
    if len(periods):
        periods = periods.assign(**{mean: bill.by_period}, **dict(zip(levels, of_periods, strict=True)))
    return replace(
        forecast,
        fleet={
            **forecast.fleet,
            mean: float(bill.by_period.sum()),
            **dict(zip(levels, of_fleet.tolist(), strict=True)),
        },
        systems=forecast.systems.assign(**{mean: bill.by_system[: len(forecast.systems)]}),
        modes=forecast.modes.assign(**{mean: forecast.modes.index.map(bill.by_mode)}),
        periods=periods,
    )


def _plan_in_words(request: Request, routines: pd.DataFrame) -> str | None:
    parts = [f"{request.policy} PM at {number(request.setting, 4)}"] if request.setting else []
    if len(routines):
        parts.append(f"the record's {listing(routines.index) if request.policy else 'PM'} going on")
    return " and ".join(parts) or None


def _ranked_modes(ensemble: Ensemble, figures: Figures) -> pd.DataFrame:
    columns = ["expected_failures", "probability_next", "probability_of_wear"]
    if not ensemble.modes:
        return pd.DataFrame(columns=columns)
    values = figures.mode_failures, figures.mode_chances, list(map(ensemble.chance_of_wear, ensemble.modes))
    table = pd.DataFrame(dict(zip(columns, values, strict=True)), pd.Index(ensemble.modes, name="mode"))
    table = table.sort_values("expected_failures", ascending=False)
    return table.assign(expected_failures=np.inf) if figures.fleet["expected_failures"] == np.inf else table
