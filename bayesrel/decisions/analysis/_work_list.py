"""The work list: a row for each system in service, the most pressing first."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.data.failures._cutting import event_moments
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._events import FAILURE, OTHER_REPAIR
from bayesrel.data.failures._history import History
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.decisions.ensemble._routines import main_kind, pm_clock_starts, routines_of, with_pm_now
from bayesrel.decisions.ensemble._today import default_horizon, due_table, present_ages
from bayesrel.decisions.forecasting._ensemble_futures import futures_of
from bayesrel.decisions.forecasting._forecast import Forecast, forecast_of
from bayesrel.decisions.forecasting._request import Request
from bayesrel.decisions.kernels._planner import SINCE_ACTION, SINCE_PM
from bayesrel.decisions.maintenance._plan import Plan
from bayesrel.decisions.maintenance._practice import budget_period
from bayesrel.decisions.replacement._replacement import Replacement

NOTHING, STRETCH = "none", "stretch"
_FUTURES, _MOST_CELLS = 1000, 40_000


def delay_for(forecast: Forecast) -> float:
    """Return the delay whose cost orders a work list: a month, or a like time; for lives, the whole horizon."""
    history = forecast.ensemble.history
    assert history is not None
    period, is_a_year = budget_period(history)
    return forecast.horizon if history.fails_once else period / (12 if is_a_year else 10)


def forecast_beside(result: Plan | Replacement) -> Forecast:
    """Return a forecast over the usual horizon, from which a work list for some advice can be made."""
    history, prices = result.ensemble.history, result.costs.prices if isinstance(result, Plan) else result.terms.prices
    assert history is not None
    horizon, is_on_calendar = default_horizon(history)
    return forecast_of(
        result.ensemble, Request(horizon, future=result.ensemble.future, is_on_calendar=is_on_calendar), prices
    )


def work_list_of(forecast: Forecast, plan: Plan | None = None, replacement: Replacement | None = None) -> pd.DataFrame:
    """Say what to do on each system, and when. With no plan, the PM is that of the forecast."""
    history, ahead = forecast.ensemble.history, forecast.systems
    assert history is not None
    systems, are_lives = forecast.ensemble.advised[:-1], history.fails_once
    ensemble = plan.ensemble if plan else forecast.ensemble
    state = ensemble.every_state[0]
    kind = state.likelihood.history.pm_kinds[state.pm_action - 1] if state.pm_action else main_kind(history)
    waits = _waits(forecast, plan, kind)
    otherwise = STRETCH if plan and plan.present_practice else NOTHING
    actions = np.where(waits < np.inf, "replace" if are_lives else kind or "pm", otherwise).astype(object)
    table = ahead[["units"]].copy() if are_lives else pd.DataFrame(index=ahead.index)
    table = table.assign(age=present_ages(history)[systems], **({} if are_lives else _latest(history, systems)))
    table["chance_of_failing"] = 1 - ahead["reliability"]
    table = table.join(ahead.filter(["expected_failures", "expected_cost", "expected_downtime"]))
    delay, added = delay_for(forecast), np.zeros(len(systems))
    if (waits < delay).any() and kind:
        added = np.where(waits < delay, _failures_added(forecast, ensemble, kind, delay), 0.0)
    table["failures_by_delay"] = added
    if "expected_cost" in table:
        table["cost_of_delay"] = added * (table["expected_cost"] / table["expected_failures"]).fillna(0)
    if replacement is not None:
        decided = replacement.systems
        is_now = (replacement.actions_now != "keep").to_numpy()
        is_later = ~is_now & (decided["best"] != "keep").to_numpy() & (waits > replacement.wait)
        actions, waits = np.where(is_later, decided["best"], actions), np.where(is_later, replacement.wait, waits)
        is_first = ~is_now & (decided["replace_in"] < np.minimum(waits, forecast.horizon)).to_numpy()
        actions = np.where(is_now, decided["best"], np.where(is_first, "replace", actions))
        waits = np.where(is_now, 0.0, np.where(is_first, decided["replace_in"], waits))
        by_waiting = np.maximum(decided["cost_of_waiting"].fillna(0), 0) * delay / budget_period(history)[0]
        table["cost_of_delay"] = np.where(is_now, by_waiting, table.get("cost_of_delay", 0.0))
        table = table.assign(decision=decided["best"], probability_best=decided["probability_best"])
    due = due_table(history, systems, np.where(waits < np.inf, waits, np.nan)).drop(columns=["overdue", "due_at"])
    table = table.assign(action=actions).join(due)
    risk = table["expected_cost" if "expected_cost" in table else "expected_failures"]
    usage = diary.usage[systems] if (diary := diary_of(history)) else 1.0
    keys = -risk, np.maximum(waits, 0) / usage, -table.get("cost_of_delay", added)
    return table.iloc[np.lexsort(keys)]


def _waits(forecast: Forecast, plan: Plan | None, kind: str | None) -> np.ndarray:
    """Return the time until each system's next PM: below zero if it is overdue, and infinite if it gets none."""
    history, systems, request = forecast.ensemble.history, forecast.ensemble.advised[:-1], forecast.request
    assert history is not None
    if plan is not None:
        return (
            (plan.due["due_in"] - plan.due["overdue_by"]).to_numpy() if len(plan.due) else np.full(len(systems), np.inf)
        )
    if request.setting and request.policy != "age-limit":
        clock = SINCE_PM if request.policy == "periodic" else SINCE_ACTION
        return np.asarray(request.setting - forecast.ensemble.every_state[0].clocks[systems, clock])
    for routine in [each for each in request.routines_for(history) if each.kind == kind]:
        since = present_ages(history) - pm_clock_starts(history, 1 + history.pm_kinds.index(routine.kind))
        return np.asarray(routine.spacing[systems] - since[systems])
    return np.full(len(systems), np.inf)


def _latest(history: History, systems: np.ndarray) -> dict[str, np.ndarray]:
    """Return each system's last failure and last PM: as dates, or else as ages."""
    if not history.is_log:
        return {}
    events, found = history.events, {}
    timed = replace(events, time=event_moments(history)) if history.calendar else events
    is_pm = events.code > FAILURE + (OTHER_REPAIR in history.pm_kinds)
    for name, chosen in (("last_failure", events.code == FAILURE), ("last_pm", is_pm)):
        latest = timed.extreme(np.fmax, len(history.systems), chosen)[systems]
        found[name] = np.array(history.zone.dates(latest), dtype=object) if history.calendar else latest
    return found


def _failures_added(forecast: Forecast, ensemble: Ensemble, kind: str, delay: float) -> np.ndarray:
    """Return how many more failures each system can expect within a delay, if its PM waits and is not done now."""
    history, ahead = ensemble.history, forecast.systems
    assert history is not None
    if history.fails_once:
        return np.asarray(
            np.maximum(ahead["expected_failures"] - ahead["units"] * forecast.new_system["expected_failures"], 0)
        )
    # This holds under any costs and horizon, so an analysis that is asked again finds it done.
    kept, key = ensemble.every_state[0].simulations, ("delay", kind, delay, *ensemble.members)
    if key not in kept:
        others = [each for each in routines_of(history) if each.kind != kind]
        request = Request(delay, is_on_calendar=True, looks_past_horizon=False)
        most = np.clip(_MOST_CELLS / len(ahead), 50, _FUTURES)
        without, done = (
            np.nanmean(futures_of(ensemble, request, routines, most)[0].spent[:, :-1], axis=0)
            for routines in (others, with_pm_now(others, kind, len(history.systems) + 1))
        )
        kept[key] = np.maximum(np.round(without - done, 9), 0)
    return kept[key]
