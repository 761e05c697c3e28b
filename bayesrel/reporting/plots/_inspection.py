"""Plots of the cost of inspection."""

from itertools import chain
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesrel._errors import InputError
from bayesrel._spelling import option
from bayesrel.decisions.inspection._cycles import Sample
from bayesrel.decisions.inspection._policy import WearPolicy
from bayesrel.decisions.inspection._sweep import WIDE_RATIO, cheapest
from bayesrel.inference.samplers._sampling import generator
from bayesrel.reporting.plots._canvas import BLUE, RED, canvas, colours, legend, logarithmic, require, unit_of

_SURFACE_POINTS = 15
_SETTINGS = {
    "inspect_every": "Time between inspections",
    "replace_above": "Wear at which to replace",
    "replace_at": "Age at replacement",
    "alarm_above": "Stress at which to check",
}


def cost_surface(result: WearPolicy) -> Figure:
    """The cost rate about the policy's settings, which the dot marks. Any other settings are held."""
    require(result, WearPolicy, "the result of wear_policy")
    sample, settings = Sample(result.simulator, 30_000, 1.5e6, generator(result.seed, "surface")), result.settings
    keys = [key for key in _SETTINGS if key in settings][:2]
    grids, labels = zip(*(_axis(result, key) for key in keys), strict=True)
    here = [float(np.mean(settings[key])) for key in keys]

    def cost(*values: Any) -> float:
        moved = {
            key: tuple(np.array(settings[key]) * value / max(centre, 1e-300))
            if isinstance(settings[key], tuple)
            else value
            for key, value, centre in zip(keys, values, here, strict=True)
        }
        return sample.outcome(result.policy, {**settings, **moved}).cost_rate

    figure, (axes,) = canvas(height=4.2)
    rate = _cost_label(result)
    if len(keys) == 1:
        axes.plot(grids[0], [cost(value) for value in grids[0].tolist()], color=BLUE)
        axes.plot(here[0], result.cost_rate, "o", color=RED)
        axes.set(xlabel=labels[0], ylabel=rate)
        return figure
    costs = np.array([[cost(across, up) for across in grids[0].tolist()] for up in grids[1].tolist()])
    # Levels crowd towards the least cost, where the choice is made.
    least, span = costs.min(), min(costs.max(), 2 * costs.min()) - costs.min()
    levels = least + (span or 1.0) * np.linspace(0, 1, 11) ** 2
    filled = axes.contourf(
        *grids, costs, levels, colors=[str(grey) for grey in np.linspace(0.98, 0.35, 11)], extend="max"
    )
    figure.colorbar(filled, label=rate, format="%.4g")
    axes.plot(*here, "o", color=RED, clip_on=False)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.xaxis.set_major_locator(MaxNLocator(integer=not result.simulator.case.is_continuous))
    return figure


def cost_sweep(result: WearPolicy) -> Figure:
    """The least cost rate of each policy along the swept range, and below it the settings of the cheapest."""
    require(result, WearPolicy, "the result of wear_policy")
    if (sweep := result.sweep) is None:
        raise InputError(f"This plot needs a sweep. Give wear_policy {option('sweep')}.")
    best = cheapest(sweep)
    keys = [key for key in _SETTINGS if any(key in settings for settings in best["settings"])]
    figure, panels = canvas(
        1 + len(keys), height=3.4 + 1.5 * len(keys), sharex=True, height_ratios=[2.2, *[1] * len(keys)]
    )
    policies = sweep.groupby("policy")["cost_rate"].mean().sort_values().index
    for policy, colour in zip(policies, chain([BLUE], colours()), strict=False):
        of_policy, won = sweep[sweep["policy"] == policy], best[best["policy"] == policy]
        panels[0].plot(of_policy.index, of_policy["cost_rate"], color=colour, label=policy)
        panels[0].plot(won.index, won["cost_rate"], "o", color=colour)
        for axes, key in zip(panels[1:], keys, strict=True):
            # Where another policy wins, the line has a gap.
            values = [
                np.mean(row.settings.get(key, np.nan)) if row.policy == policy else np.nan for row in best.itertuples()
            ]
            axes.plot(best.index, values, "o-", color=colour)
    for axes, key in zip(panels[1:], keys, strict=True):
        is_table = any(isinstance(settings.get(key), tuple) for settings in best["settings"])
        axes.set_title(_label(result, key, is_table), loc="left", fontsize="medium")
    panels[0].set_ylabel(_cost_label(result))
    legend(panels[0], loc="upper left", bbox_to_anchor=(1, 1))
    panels[-1].set_xlabel(sweep.index.name)
    if 0 < WIDE_RATIO * best.index[0] <= best.index[-1]:
        logarithmic(panels[-1].xaxis)
    return figure


def _axis(result: WearPolicy, key: str) -> tuple[np.ndarray, str]:
    case, value = result.simulator.case, float(np.mean(result.settings[key]))
    label = _label(result, key, isinstance(result.settings[key], tuple))
    if key == "replace_above":
        return np.linspace(0.05, 1, _SURFACE_POINTS) * max(result.simulator.failure_level, value), label
    if key == "alarm_above":
        reach = case.stress["mean"] - 3 * case.stress["sd"], case.stress["mean"] + 2 * case.stress["sd"]
        return np.linspace(min(reach[0], value), max(reach[1], value), _SURFACE_POINTS), label
    waits = np.linspace(0.3 * value, 2.2 * value, _SURFACE_POINTS)
    if case.is_continuous:
        return waits, label
    return np.unique(np.append(np.maximum(waits.round(), 1), value + 1)).astype(int), label


def _label(result: WearPolicy, key: str, is_table: bool) -> str:
    label = _SETTINGS[key] + (", mean of the table" if is_table else "")
    if key not in ("inspect_every", "replace_at"):
        return label
    return f"{label} ({unit_of(result.fits.time_unit) if result.simulator.case.is_continuous else 'steps'})"


def _cost_label(result: WearPolicy) -> str:
    return f"Cost rate (cost / {unit_of(result.fits.time_unit) if result.simulator.case.is_continuous else 'step'})"
