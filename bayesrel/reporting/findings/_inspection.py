"""Policies of inspection in plain words."""

import math
from typing import Any

import numpy as np

from bayesrel._text import number
from bayesrel.decisions.inspection._policy import WearPolicy
from bayesrel.decisions.inspection._simulator import Settings


def wear_policy_findings(result: WearPolicy) -> list[str]:
    band = f" (90% band {number(result.band[0])} to {number(result.band[1])})" if result.band else ""
    dearest, unit = (
        result.breakdown["cost_rate"].idxmax(),
        "unit of time" if result.simulator.case.is_continuous else "step",
    )
    found = [
        f"What is the policy? {result.policy.capitalize()}: {settings_text(result.settings)}.",
        f"What does it cost? {number(result.cost_rate, 4)} a {unit}{band}. "
        f"The largest part is {dearest.replace('_', ' ')}.",
        f"How does a cycle go? It lasts {number(result.cycle_length)} on average, "
        f"and {result.corrective_share:.1%} end in a failure.",
    ]
    if np.min(result.settings.get("replace_above", 0)) >= result.simulator.failure_level:
        found[0] += " That is the failure level: no unit is replaced before it fails."
    if len(result.ranking) > 1:
        second = result.ranking.iloc[1]
        blur = math.hypot(result.cycle_errors[second.name], result.cycle_errors[result.policy])
        clear = second["cost_rate"] - result.cost_rate > 3 * blur
        lead = (
            f"{second['cost_rate'] / result.cost_rate - 1:.1%} more"
            if clear
            else "the same, as far as simulation can tell"
        )
        found.append(f"And the next best? {second.name.capitalize()} costs {lead}.")
    if result.sensitivity is not None:
        worst = result.sensitivity.loc[result.sensitivity["excess"].idxmax()]
        found.append(
            f"What if the wear is misjudged? The dearest error tried is {worst['parameter']} ({worst['error']}): "
            f"it adds {max(worst['excess'], 0):.1%}."
        )
    return found


def settings_text(settings: Settings) -> str:
    def shown(value: Any) -> str:
        return f"[{', '.join(map(number, value))}]" if isinstance(value, tuple) else number(value, 3 + (value > 5))

    return ", ".join(f"{key} = {shown(value)}" for key, value in settings.items() if value is not None)
