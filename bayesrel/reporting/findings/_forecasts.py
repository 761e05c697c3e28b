"""Forecasts in plain words."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from bayesrel._spelling import option
from bayesrel._text import counted, listing, number, percent
from bayesrel.assessment._sensitivity import Certainty, certainty

if TYPE_CHECKING:
    from bayesrel.decisions._backtest import Backtest
    from bayesrel.decisions._forecast import Forecast

_WEARS = (Certainty.LIKELY, Certainty.YES)


def forecast_findings(result: "Forecast") -> list[str]:
    plan, systems, new, fleet, state = result.plan, result.systems, result.new_system, result.fleet, result.state
    level, count = f"{100 * result.level:g}%", len(systems)
    are_lives = "units" in systems
    who = (
        f"the {counted(int(systems['units'].sum()), 'unit')} in service{', each replaced if it fails,' * result.renew}"
        if are_lives
        else f"the {counted(count, 'system')} together"
        if count > 1
        else f"system {systems.index[0]}"
        if count
        else "a new system"
    )
    interval = f"{level} interval {fleet['failures_low']:,} to {fleet['failures_high']:,}"
    expected = number(fleet["expected_failures"])
    amount = f"{expected} failures on average ({interval})."
    if not fleet["mean_is_stable"]:
        amount = f"a median of {fleet['median_failures']:,} failures ({interval}). A long tail makes the mean unstable."
    found = [
        f"How many failures? Over the next {result.horizon:g}, with {plan or 'no PM'}, {who} can expect {amount}",
        f"How many spares? A stock of {fleet['spares']['95%']:,} lasts with a probability of at least 95%.",
    ]
    row = systems.loc[systems["reliability"].idxmin()] if count else new
    name = f"System {row.name}{', the likeliest to fail,' if count > 1 else ''}" if count else "A new system"
    name = f"A unit of age {number(row['age'], 5)}, the likeliest to fail," if are_lives else name
    wait = [number(row[c]) for c in ("median_time_to_failure", "time_to_failure_low", "time_to_failure_high")]
    found.append(
        f"When will it fail? {name} gets through without a failure with a probability of "
        f"{percent(row['reliability'])}. The median time to its next failure is {wait[0]} "
        f"({level} interval {wait[1]} to {wait[2]})."
    )
    stable = systems["mean_time_is_stable"] if count else pd.Series({"a new system": new["mean_time_is_stable"]})
    if not stable.all():
        unstable = listing(stable.index[~stable.astype(bool)])
        found.append(f"The mean time to failure of {unstable} is unstable or infinite: go by the median.")
    if "expected_cost" in fleet:
        bounds = f"{level} interval {number(fleet['cost_low'])} to {number(fleet['cost_high'])}"
        found.insert(
            1, f"What will it cost? At the costs on record, {number(fleet['expected_cost'])} on average ({bounds})."
        )
    if len(result.modes):
        found.insert(1, mode_finding(result.modes))
    if state.likelihood.future:
        values = ", ".join(f"{column} {value}" for column, value in state.likelihood.future.items())
        found.append(f"This takes every system to have {values} from now on.")
    elif state.likelihood.conditions_change:
        found.append(f"Each system keeps its latest covariates. To set others, give {option('future')}.")
    if result.probabilities:
        found.append(
            f"This averages over models: {', '.join(f'{n} {p:.0%}' for n, p in result.probabilities.items())}."
        )
    elif state.fit and state.likelihood.history.layout == "events" and not len(result.modes):
        found.append(
            f"This rests on one model. On real records, the intervals of {option('models', 'auto')} hold more often."
        )
    if row["median_time_to_failure"] == math.inf:
        found.append("An infinite time means that it will probably never fail again.")
    if plan is None and (state.likelihood.model.pm or (state.history and state.history.pm_count)):
        found.append(f"This forecast plans no PM. To include some, give {option('pm_plan')}.")
    return found


def backtest_findings(result: "Backtest") -> list[str]:
    models, trials = result.models, result.trials
    held = {name: round(share * trials) for name, share in models["held"].items()}
    ours, rival = models.index[0], models.index[-1]
    found = [
        f"How would it have done? Of {counted(trials, 'forecast')} from earlier in this record, the "
        f"{100 * result.level:g}% range held what came in {held[ours]}; that of the usual Crow-AMSAA method, "
        f"in {held[rival]}.",
        f"Which did best? {models['score'].idxmin()}, by the score. So few forecasts can show a bad miss, but seldom "
        "which model is best.",
    ]
    if held[ours] < trials - 1 or not held[ours]:
        found[0] += " Something changed that the models did not foresee, so widen what they say."
    return found


def wearing_modes(modes: pd.DataFrame) -> list[str]:
    """Those that probably wear out."""
    return list(modes.index[modes["probability_of_wear"].map(certainty).isin(_WEARS)])


def mode_finding(modes: pd.DataFrame) -> str:
    worst, wearing = modes.iloc[0], wearing_modes(modes)
    helped = (
        f"PM can help against {listing(wearing)}, which probably wear{'s' * (len(wearing) == 1)} out."
        if len(wearing)
        else "No mode clearly wears out, so PM may help against none."
    )
    return (
        f"Which mode is worst? {worst.name}, with {number(worst['expected_failures'])} failures to come; the next is "
        f"of that mode with a probability of {percent(worst['probability_next'])}. {helped}"
    )
