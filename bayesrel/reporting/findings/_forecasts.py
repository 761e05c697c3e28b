"""Forecasts in plain words."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import counted, in_unit, listing, number, percent
from bayesrel.assessment._sensitivity import Certainty, certainty
from bayesrel.data.failures._history import History
from bayesrel.decisions.ensemble._routines import routines_of
from bayesrel.reporting._page import Finding
from bayesrel.reporting.findings._budgets import cost_findings, part_findings, season_findings, unmatched_findings

if TYPE_CHECKING:
    from bayesrel.decisions.forecasting._backtest import Backtest
    from bayesrel.decisions.forecasting._forecast import Forecast

_WEARS = (Certainty.LIKELY, Certainty.YES)


def failures_text(figures: Mapping[str, Any], count: float) -> str:
    """Write a number of failures from the fleet's or a system's figures. One past the simulation's cap is "over N"."""
    return f"{count:,.0f}" if count < math.inf else f"over {figures['failures_over']:,.0f}"


def failures_range(figures: Mapping[str, Any]) -> str:
    return _range(*(failures_text(figures, figures[end]) for end in ("failures_low", "failures_high")))


def wait_text(figures: Mapping[str, Any], wait: float) -> str:
    """Write a system's time to failure. One that outlasted the simulation is "over T"."""
    reached = figures.get("time_to_failure_over", math.nan)
    return f"over {number(reached)}" if wait == math.inf and reached < math.inf else number(wait)


def wait_range(figures: Mapping[str, Any]) -> str:
    return _range(*(wait_text(figures, figures[f"time_to_failure_{end}"]) for end in ("low", "high")))


def _range(low: str, high: str) -> str:
    return low if low.startswith("over") else f"{low} to {high}"


def service_findings(history: History | None) -> list[str]:
    """Say from when the advice runs, and which systems it leaves out."""
    if history is None:
        return []
    found = [f"This is as of {history.as_of}."] if history.as_of else []
    if not history.in_service.all():
        left = [name for name, stays in zip(history.systems, history.in_service, strict=True) if not stays]
        if not len(history.running):
            found.append("No system is in service any more.")
        elif history.fails_once:
            found.append("Units that have left service count as evidence, and get no forecast or plan.")
        else:
            found.append(f"Out of service, and so used only as evidence: {listing(left)}.")
    return [" ".join(found)] if found else []


def pm_findings(result: "Forecast", duration: Callable[[float], str]) -> list[str]:
    """Say which of the record's PM the forecast goes on with."""
    history, parts = result.ensemble.history, []
    for kind, row in result.routines.iterrows():
        low, high = row["spacing_low"], row["spacing_high"]
        spacing = duration(row["spacing"]) if high < 1.05 * low else f"{number(low)} to {duration(high)}, by system"
        some = f" (on {row['systems']:,.0f} of {len(result.systems):,})" if row["systems"] < len(result.systems) else ""
        parts.append(f"{'' if kind == 'pm' and len(result.routines) == 1 else f'{kind} '}every {spacing}{some}")
    if parts:
        return [f"PM goes on as in the record, counted from each system's last: {'; '.join(parts)}."]
    if result.plan is None and history and history.pm_count and not routines_of(history):
        return ["The record's PM follows no schedule that still goes on, so none is assumed."]
    return []


def forecast_findings(result: "Forecast") -> list[str]:
    plan, systems, new, fleet = result.plan, result.systems, result.new_system, result.fleet
    state = result.ensemble.every_state[0]
    unit = result.ensemble.time_unit
    level, count = f"{100 * result.level:g}%", len(systems)
    are_lives = "units" in systems
    renewed = ", each replaced if it fails," if result.renew else ""
    who = (
        f"the {counted(int(systems['units'].sum()), 'unit')} in service{renewed}"
        if are_lives
        else f"the {counted(count, 'system')}{' in service' if count < len(state.systems) else ''} together"
        if count > 1
        else f"system {systems.index[0]}"
        if count
        else "a new system"
    )
    interval = f"{level} interval {failures_range(fleet)}"
    expected = number(fleet["expected_failures"])
    amount = f"{expected} failures on average ({interval})."
    if not fleet["mean_is_stable"]:
        median = failures_text(fleet, fleet["median_failures"])
        amount = f"a median of {median} failures ({interval}). A long tail makes the mean unstable."
    stock, horizon = fleet["spares"]["95%"], in_unit(f"{result.horizon:g}", unit)
    found: list[str] = [
        Finding(
            "How many failures?",
            f"Over the next {horizon}, with {plan or 'no PM'}, {who} can expect {amount}",
        ),
    ]
    if len(result.parts):
        found.append(Finding("What to order?", part_findings(result.parts)[0]))
    elif stock == math.inf and not result.has_mixed_modes:
        found.append(
            Finding(
                "How many spares?", f"It would take {failures_text(fleet, stock)}, which is more than can be simulated."
            )
        )
    elif not result.has_mixed_modes:
        found.append(Finding("How many spares?", f"A stock of {stock:,} lasts with a probability of at least 95%."))
    row = systems.loc[systems["reliability"].idxmin()] if count else new
    name = f"System {row.name}{', the likeliest to fail,' if count > 1 else ''}" if count else "A new system"
    name = f"A unit of age {in_unit(number(row['age'], 5), unit)}, the likeliest to fail," if are_lives else name
    wait = wait_text(row, row["median_time_to_failure"])
    found.append(
        Finding(
            "When will it fail?",
            f"{name} gets through without a failure with a probability of "
            f"{percent(row['reliability'])}. The median time to its next failure is {in_unit(wait, unit)} "
            f"({level} interval {wait_range(row)}).",
        )
    )
    stable = systems["mean_time_is_stable"] if count else pd.Series({"a new system": new["mean_time_is_stable"]})
    if result.request.looks_past_horizon and not stable.all():
        unstable = listing(stable.index[~stable.astype(bool)])
        found.append(f"The mean time to failure of {unstable} is unstable or infinite: go by the median.")
    if costs := cost_findings(result):
        found.insert(1, Finding("What will it cost?", " ".join(costs)))
    found += [*season_findings(result), *(unmatched_findings(state.history) if state.history else [])]
    if len(result.modes):
        found.insert(1, mode_finding(result.modes))
    if state.likelihood.future:
        values = ", ".join(f"{column} {value}" for column, value in state.likelihood.future.items())
        found.append(f"This takes every system to have {values} from now on.")
    elif state.likelihood.conditions_change:
        found.append(f"Each system keeps its latest covariates. To set others, give {option('future')}.")
    if result.ensemble.is_pool:
        found.append("This is from the pool of models, with an allowance for a change that none of them foresees.")
    elif result.probabilities:
        found.append(
            f"This averages over models: {', '.join(f'{n} {p:.0%}' for n, p in result.probabilities.items())}."
        )
    elif state.fit and state.likelihood.history.is_log and not len(result.modes):
        found.append(
            f"This rests on one model. On real records, the intervals of {option('models', 'auto')} hold more often."
        )
    if wait == number(math.inf):
        found.append("An infinite time means that it will probably never fail again.")
    found += [
        f"{line} To plan otherwise, give {option('pm_plan')}."
        for line in pm_findings(result, lambda time: in_unit(number(time), unit))
    ]
    return [*found, *service_findings(result.ensemble.history)]


def backtest_findings(result: "Backtest") -> list[str]:
    models, trials = result.models, result.trials
    held = {name: round(share * trials) for name, share in models["held"].items()}
    ours, rival = models.index[0], models.index[-1]
    found: list[str] = [
        Finding(
            "How would it have done?",
            f"Of {counted(trials, 'forecast')} from earlier in this record, the "
            f"{100 * result.level:g}% range held what came in {held[ours]}; that of the usual Crow-AMSAA method, "
            f"in {held[rival]}.",
        ),
        Finding(
            "Which did best?",
            f"{models['score'].idxmin()}, by the score. So few forecasts can show a bad miss, but seldom "
            "which model is best.",
        ),
    ]
    if held[ours] < trials - 1 or not held[ours]:
        found[0] += " Something changed that the models did not foresee, so widen what they say."
    return found


def wearing_modes(modes: pd.DataFrame) -> list[str]:
    """List the modes that probably wear out."""
    return [mode for mode, chance in modes["probability_of_wear"].dropna().items() if certainty(chance) in _WEARS]


def mode_finding(modes: pd.DataFrame) -> str:
    worst, wearing = modes.iloc[0], wearing_modes(modes)
    to_come = number(worst["expected_failures"]) if worst["expected_failures"] < math.inf else "the most"
    helped = (
        f"PM can help against {listing(wearing)}, which probably wear{'s' if len(wearing) == 1 else ''} out."
        if len(wearing)
        else "The modes are taken to age alike."
        if modes["probability_of_wear"].isna().all()
        else "No mode clearly wears out, so PM may help against none."
    )
    return Finding(
        "Which mode is worst?",
        f"{worst.name}, with {to_come} failures to come; the next is "
        f"of that mode with a probability of {percent(worst['probability_next'])}. {helped}",
    )
