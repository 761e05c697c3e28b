"""Plots of the cost of inspection."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesrel.decisions.inspection._cycles import Sample
from bayesrel.decisions.inspection._policy import WearPolicy
from bayesrel.inference._sampling import generator
from bayesrel.reporting._canvas import BLUE, RED, canvas, require, unit_of

_SURFACE_POINTS = 15


def cost_surface(result: WearPolicy) -> Figure:
    """The cost rate about the policy's settings, which the dot marks. Any other settings are held."""
    require(result, WearPolicy, "the result of wear_policy")
    sample, settings = Sample(result.simulator, 30_000, 1.5e6, generator(result.seed, "surface")), result.settings
    keys = [key for key in ("inspect_every", "replace_above", "replace_at", "alarm_above") if key in settings][:2]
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
    rate = f"Cost rate (cost / {_time_unit(result) if result.simulator.case.is_continuous else 'step'})"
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


def _axis(result: WearPolicy, key: str) -> tuple[np.ndarray, str]:
    case, value = result.simulator.case, float(np.mean(result.settings[key]))
    table = ", mean of the table" * isinstance(result.settings[key], tuple)
    if key == "replace_above":
        return np.linspace(0.05, 1, _SURFACE_POINTS) * max(
            result.simulator.failure_level, value
        ), f"Wear at which to replace{table}"
    if key == "alarm_above":
        reach = case.stress["mean"] - 3 * case.stress["sd"], case.stress["mean"] + 2 * case.stress["sd"]
        return np.linspace(min(reach[0], value), max(reach[1], value), _SURFACE_POINTS), "Stress at which to check"
    label = "Age at replacement" if key == "replace_at" else f"Time between inspections{table}"
    waits = np.linspace(0.3 * value, 2.2 * value, _SURFACE_POINTS)
    if case.is_continuous:
        return waits, f"{label} ({_time_unit(result)})"
    return np.unique(np.append(np.maximum(waits.round(), 1), value + 1)).astype(int), f"{label} (steps)"


def _time_unit(result: WearPolicy) -> str:
    return unit_of(result.fit.sample.likelihood.data.time_unit if result.fit else None)
