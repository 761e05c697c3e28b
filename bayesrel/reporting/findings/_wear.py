"""What a fit of wear means, and the answers of an analysis of wear."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel._spelling import command, option
from bayesrel._text import counted, in_unit, listing, named_or_counted, number, percent
from bayesrel.assessment._p_values import PValues, p_values, signs_of_misfit
from bayesrel.assessment._sensitivity import Sensitivity
from bayesrel.data._stress import SHOCK
from bayesrel.decisions.analysis._wear_work_list import MEASURE_NOW, MEASURE_SOON, REPLACE, wear_work_list
from bayesrel.inference._fit import Fit, is_wear_fit, lives_in_service
from bayesrel.inference._wear import wear_of
from bayesrel.processes.wear._model import level_quantiles
from bayesrel.reporting._page import Finding
from bayesrel.reporting.findings._advice import duration
from bayesrel.reporting.findings._checks import verdict
from bayesrel.reporting.findings._fit import (
    estimate,
    fleet_spread,
    misfit,
    on_experts,
    outside_knowledge,
    resting_on_priors,
    separate_modes,
)

if TYPE_CHECKING:
    from bayesrel.decisions.analysis._analysis import Analysis

_MOST_NAMED = 5
_SAME_CURVE = (
    "Each life supposes that wear keeps to the curve that it has followed so far, though no unit has yet been read "
    "as far as the failure level."
)


def wear_findings(fit: Fit, lives: pd.DataFrame | None, checks: PValues, leaning: Sensitivity | None) -> list[str]:
    return [
        Finding("How long is left?", _time_left(fit, lives)),
        *(Finding("How fast does it wear?", speed) for speed in _speed(fit)),
        *_course(fit),
        *on_experts(fit),
        *separate_modes(fit),
        *_doubts(fit, checks, suggest_curves=True),
        Finding("How sure are we?", " ".join(resting_on_priors(leaning))),
    ]


def wear_answers(analysis: "Analysis") -> dict[str, list[str]]:
    """Answer for wear in a maintenance manager's words, under their questions."""
    fit = analysis.fit
    assert is_wear_fit(fit)
    lives = None if analysis.reliability is None else lives_in_service(fit)
    found = {
        "How long is left?": [_time_left(fit, lives), *_reaching_level(analysis, fit)],
        "How fast does it wear?": [*_speed(fit), *_course(fit)],
        "What should we do?": _advice(analysis, fit),
        "How far can this be trusted?": [
            f"The record has {counted(len(fit.readings.frame), 'reading')} of "
            f"{counted(len(wear_of(fit.sample).systems), 'unit')}.",
            _sources(analysis, fit, lives),
            *on_experts(fit),
            *_doubts(fit, p_values(fit), suggest_curves=False),
            *([_SAME_CURVE] if lives is not None and _is_beyond_readings(fit) else []),
        ],
    }
    return {question: lines for question, lines in found.items() if lines}


def wear_decision(analysis: "Analysis") -> list[Finding]:
    """Say in a few lines what to do about wear, what lies ahead, and what that rests on."""
    fit, to_do = analysis.fit, f"Advice needs the wear at which a unit fails: give {option('failure_level')}."
    if analysis.reliability is not None:
        units = wear_work_list(fit, analysis.reliability).dropna(subset="due_in").groupby("action", sort=False)
        named = {str(action): named_or_counted(rows.index, "unit", _MOST_NAMED) for action, rows in units}
        to_do = " ".join(f"{action.capitalize()}: {who}." for action, who in named.items())
    lines = {
        "What to do": to_do or "Nothing is due.",
        "What lies ahead": " ".join(_reaching_level(analysis, fit)),
        "How sure": f"It rests on {counted(len(fit.readings.frame), 'reading')}.",
    }
    return [Finding(question, answer) for question, answer in lines.items() if answer]


def _is_beyond_readings(fit: Fit) -> bool:
    assert fit.model.failure_level is not None
    level = level_quantiles(fit.model.failure_level, np.array(0.5))
    return bool((fit.model.direction * (fit.readings.frame["value"] - level) < 0).all())


def _time(fit: Fit, value: float) -> str:
    return in_unit(number(value), fit.readings.time_unit)


def _time_left(fit: Fit, lives: pd.DataFrame | None) -> str:
    if lives is None:
        return f"That needs the wear at which a unit fails: give {option('failure_level')}."
    ended = fit.readings.endings.index
    failed, unread, parts = lives.index[lives["failed"]], fit.readings.long_unread, []
    if len(failed):
        is_sure = (lives.loc[failed, "probability_failed"] > 0.995).all() and not failed.isin(unread).any()
        parts.append(f"{'Already' if is_sure else 'Probably already'} at the failure level: {listing(failed)}.")
    since = f" from {fit.readings.as_of}" if fit.readings.as_of else ""
    for name, row in lives[~lives["failed"]].nsmallest(1, "median").iterrows():
        interval = f"90% interval {number(row['low'])} to {number(row['high'])}"
        parts.append(f"Unit {name} is next, with a median of {_time(fit, row['median'])}{since} ({interval}).")
    if len(unread):
        parts.append(f"Carried on from an old reading: {listing(unread)}.")
    if len(ended):
        parts.append(f"Out of service: {listing(ended)}.")
    return " ".join(parts)


def _reaching_level(analysis: "Analysis", fit: Fit) -> list[str]:
    if analysis.reliability is None or analysis.reliability.empty:
        return []
    answers, count = analysis.answers, len(analysis.reliability)
    start = fit.readings.as_of or "the last reading"
    within = f"Within {analysis.horizon:g} {fit.readings.time_unit or 'time units'} of {start}"
    if count == 1:
        return [f"{within}, the chance that it reaches the level is {percent(answers['expected_failures'])}."]
    expected = f"about {answers['expected_failures']:,.1f}" if answers["expected_failures"] >= 0.05 else "none"
    return [
        f"{within}, expect {expected} of the {count:,} working "
        f"units to reach the level, with 9 chances in 10 of {answers['failures_low']:,.0f} to "
        f"{answers['failures_high']:,.0f}."
    ]


def _advice(analysis: "Analysis", fit: Fit) -> list[str]:
    found = []
    if analysis.reliability is not None:
        work, start = wear_work_list(fit, analysis.reliability), fit.readings.as_of or "its last reading"
        if len(worn := work.index[work["action"] == REPLACE]):
            found.append(f"Replace {listing(worn)} now.")
        if len(doubtful := work.index[work["action"] == MEASURE_NOW]):
            found.append(f"Measure {listing(doubtful)} now, or replace.")
        waits = work.loc[work["action"] == MEASURE_SOON, "due_in"]
        due = [f"{name} within {duration(wait, fit.readings.time_unit)}" for name, wait in waits.items()]
        if due:
            more = f", and {len(due) - _MOST_NAMED:,} more as the table shows" if len(due) > _MOST_NAMED else ""
            found.append(
                f"Measure again, or replace: {', '.join(due[:_MOST_NAMED])}{more}. By then, counted from {start}, "
                "a unit has 1 chance in 20 of having reached the level."
            )
        elif len(analysis.reliability) and work.loc[analysis.reliability.index, "due_in"].isna().all():
            found.append("No working unit has even 1 chance in 20 of reaching the level within that time.")
    if "plan" in analysis.skipped:
        found.append(f"There is no plan: {analysis.skipped['plan']}")
    return found


def _sources(analysis: "Analysis", fit: Fit, lives: pd.DataFrame | None) -> str:
    record_alone, chosen = analysis.record_alone, f"The model that they favour is: {fit.model}."
    if record_alone is None or not is_wear_fit(record_alone.fit):
        return f"The figures come from the readings, under the default priors. {chosen}"
    alone = ""
    if lives is not None and len(working := lives.loc[~lives["failed"], "median"]):
        life = record_alone.fit.remaining_life().at[working.idxmin(), "median"]
        alone = f": the readings alone would give unit {working.idxmin()} a median of {_time(fit, life)}"
    return f"The figures come from the readings and from {outside_knowledge(record_alone.left_out)}{alone}. {chosen}"


def _speed(fit: Fit) -> list[str]:
    if "wear_speed" not in fit.sample.values:
        return []
    model, readings, speeds = fit.model, fit.readings, fit.sample.values["wear_speed"]
    when = " when calm" if model.stress else ""
    if model.curve == "paris":
        when += f", at a reading of {number(wear_of(fit.sample).typical_reading)}"
    if model.curve == "power":
        oldest, power = readings.frame["time"].max(), wear_of(fit.sample).value("wear_power", fit.sample.theta)
        speeds, when = speeds * power * oldest ** (power - 1), f"{when}, at the age of {number(oldest)}"
    amount = estimate(speeds, unit=readings.wear_unit)
    each = f"each {readings.time_unit.removesuffix('s')}" if readings.time_unit else "in a unit of time"
    return [f"The reading {'falls' if model.falling else 'rises'} by {amount} {each}{when}."]


def _course(fit: Fit) -> list[str]:
    """Say what each part of the model that is beyond the plain process has found."""
    values, found = fit.sample.values, list[str]()
    if "wear_power" in values:
        chance = float((values["wear_power"] > 1).mean())
        found.append(
            Finding(
                "Does it speed up with age?",
                f"{verdict(chance)}: the probability is {percent(chance)}. Wear grows as the "
                f"age to the power {estimate(values['wear_power'])}.",
            )
        )
    if "paris_exponent" in values:
        size = f" plus {estimate(values['initial_size'])}," if "initial_size" in values else ""
        found.append(
            Finding(
                "Does it feed on itself?",
                f"Its speed goes as the reading{size} to the power "
                f"{estimate(values['paris_exponent'])}; 0 would be a steady speed.",
            )
        )
    if "noise_sd" in values:
        found.append(
            Finding("How good is the gauge?", f"Its error has the standard deviation {estimate(values['noise_sd'])}.")
        )
    if "stress_effect" in values:
        chance = float((values["stress_effect"] > 0).mean())
        found.append(
            Finding(
                "Does stress speed it up?",
                f"{verdict(chance)}: the probability is {percent(chance)}. It multiplies the "
                f"speed by {estimate(np.exp(values['stress_effect']))}.",
            )
        )
    if "fleet_sd" in values:
        differ, ratio = fleet_spread(values["fleet_sd"])
        found.append(
            Finding(
                "Do units differ?",
                f"{differ}. One at the 90th percentile wears {ratio} times as fast as one at the 10th.",
            )
        )
    return found


def _doubts(fit: Fit, checks: PValues, *, suggest_curves: bool) -> list[str]:
    is_bent = {"worsening", "improving"} & set(signs_of_misfit(checks))
    found = misfit(checks, f"{command('analyze')} weighs the other curves." if is_bent and suggest_curves else "")
    if shocks := int((fit.readings.endings == SHOCK).sum()):
        found.append(
            Finding(
                "What about shocks?",
                f"{counted(shocks, 'unit')} ended in one, and these lives count wear alone. "
                f"{command('fit_shocks')} gives the risk of a shock.",
            )
        )
    return found
