"""Policies of inspection in plain words."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._text import number
from bayesrel.decisions.inspection._policy import WearPolicy
from bayesrel.decisions.inspection._simulator import Settings
from bayesrel.decisions.inspection._sweep import cheapest
from bayesrel.reporting._page import Finding


def wear_policy_findings(result: WearPolicy) -> list[str]:
    band = f" (90% band {number(result.band[0])} to {number(result.band[1])})" if result.band else ""
    dearest, unit = (
        result.breakdown["cost_rate"].idxmax(),
        "unit of time" if result.simulator.case.is_continuous else "step",
    )
    found: list[str] = [
        Finding("What is the policy?", f"{result.policy.capitalize()}: {settings_text(result.settings)}."),
        Finding(
            "What does it cost?",
            f"{number(result.cost_rate, 4)} a {unit}{band}. The largest part is {dearest.replace('_', ' ')}.",
        ),
        Finding(
            "How does a cycle go?",
            f"It lasts {number(result.cycle_length)} on average, and {result.corrective_share:.1%} end in a failure.",
        ),
    ]
    if np.min(result.settings.get("replace_above", 0)) >= result.simulator.highest_reading:
        found[0] += " That is the failure level: no unit is replaced before it fails."
    if (reading := result.replace_reading) is not None and result.fit:
        way = "fallen" if result.fit.model.falling else "risen"
        found.insert(
            1,
            Finding(
                "At what reading?",
                f"Replace a unit whose reading has {way} to {_shown(reading, 4)}. "
                f"Wear counts from the reading of a new unit, {number(result.fits.reading_at(0.0), 4)}.",
            ),
        )
    if len(result.ranking) > 1:
        second = result.ranking.iloc[1]
        blur = math.hypot(result.cycle_errors[second.name], result.cycle_errors[result.policy])
        clear = second["cost_rate"] - result.cost_rate > 3 * blur
        lead = (
            f"{second['cost_rate'] / result.cost_rate - 1:.1%} more"
            if clear
            else "the same, as far as simulation can tell"
        )
        found.append(Finding("And the next best?", f"{second.name.capitalize()} costs {lead}."))
    if result.sensitivity is not None:
        worst = result.sensitivity.loc[result.sensitivity["excess"].idxmax()]
        found.append(
            Finding(
                "What if the wear is misjudged?",
                f"The dearest error tried is {worst['parameter']} ({worst['error']}): "
                f"it adds {max(worst['excess'], 0):.1%}.",
            )
        )
    return found + ([] if result.sweep is None else _sweep_findings(result.sweep, unit))


def _sweep_findings(sweep: pd.DataFrame, unit: str) -> list[str]:
    best, key = cheapest(sweep), sweep.index.name
    first, last = best.iloc[0], best.iloc[-1]
    question, span = f"What if {key} changes?", f"From {number(first.name)} to {number(last.name)},"
    if np.ptp(best["cost_rate"]) <= 3 * math.sqrt(2) * best["cycle_se"].max():
        found: list[str] = [
            Finding(
                question, f"{span} the least cost stays at {number(first['cost_rate'])}, as far as simulation can tell."
            )
        ]
    else:
        ends = [
            f"At {number(end.name)} it is {end['policy']}: {settings_text(end['settings'])}." for end in (first, last)
        ]
        found = [
            Finding(
                question,
                f"{span} the least cost goes from {number(first['cost_rate'], 4)} to {number(last['cost_rate'], 4)} "
                f"a {unit}.",
            ),
            Finding("And the best policy?", " ".join(ends)),
        ]
    return found + ([Finding("Which policy wins where?", _winners(sweep))] if len(sweep) > len(best) else [])


def _winners(sweep: pd.DataFrame) -> str:
    """Say which policy wins where. Those that the simulation cannot tell from the cheapest share its place."""
    stretches = list[tuple[set[str], float, float]]()
    for value, rows in sweep.groupby(level=0):
        blur = np.hypot(rows["cycle_se"], rows["cycle_se"].iloc[0])
        leaders = set(rows["policy"][rows["cost_rate"] - rows["cost_rate"].iloc[0] <= 3 * blur])
        if stretches and (still := stretches[-1][0] & leaders):
            stretches[-1] = still, stretches[-1][1], value
        else:
            stretches.append((leaders, value, value))
    parts = [
        f"{' or '.join(sorted(names))} {f'from {number(low)} to' if low < high else 'at'} {number(high)}"
        for names, low, high in stretches
    ]
    return f"Nothing is clearly cheaper than {', or than '.join(parts)}."


def settings_text(settings: Settings) -> str:
    return ", ".join(f"{key} = {_shown(value)}" for key, value in settings.items() if value is not None)


def _shown(value: Any, digits: int = 3) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(number(entry, digits) for entry in value)}]"
    return number(value, digits + (value > 5))
