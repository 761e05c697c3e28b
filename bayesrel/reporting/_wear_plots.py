"""Plots of wear, remaining life and the cost of inspection."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesrel._errors import InputError
from bayesrel.decisions.inspection._cycles import Sample
from bayesrel.decisions.inspection._policy import WearPolicy
from bayesrel.inference._sampling import generator
from bayesrel.inference._wear import WearFit, wear_of
from bayesrel.processes._tabular import evenly
from bayesrel.processes.wear._increments import RATE, SHAPE, SPREAD, STRESS_EFFECT
from bayesrel.reporting._canvas import BLUE, INK, MOST_POINTS, RED, band, canvas, legend, require, unit_of, words

_MOST_PATHS, _MOST_UNITS = 100, 30
_SURFACE_POINTS = 15


def wear_paths(fit: WearFit) -> Figure:
    """Each unit's readings, over the median and 90% band of a new unit's wear."""
    require(fit, WearFit, "the result of fit_wear")
    frame, increments, rng = fit.readings.frame, wear_of(fit).increments, fit.sample.rng("paths")
    figure, (axes,) = canvas()
    theta, first = (
        np.repeat(fit.sample.kept_theta[evenly(len(fit.sample.kept), 1000)], 4, axis=0),
        frame.groupby("system").first().median(),
    )
    times = np.linspace(first["time"], frame["time"].max(), 41)
    stress = np.average(increments["stress"], weights=increments["length"])
    shapes = theta[:, [SHAPE]] * (1 + stress * np.expm1(theta[:, [STRESS_EFFECT]])) * np.diff(times, prepend=times[0])
    rates = theta[:, [RATE]] * np.exp(theta[:, [SPREAD]] * rng.standard_normal((len(theta), 1)))
    low, middle, high = first["value"] + np.quantile(
        rng.standard_gamma(shapes).cumsum(axis=1) / rates, [0.05, 0.5, 0.95], axis=0
    )
    band(axes, times, (low, middle, high), "a new unit: median and 90% band")
    for position, (_, own) in enumerate(list(frame.groupby("system", sort=False))[:_MOST_PATHS]):
        style = {"label": None if position else "readings", "rasterized": len(frame) > MOST_POINTS}
        axes.plot(own["time"], own["value"], ".-", color=INK, alpha=0.5, linewidth=0.7, markersize=3, **style)
    if fit.model.failure_level:
        axes.axhline(fit.model.failure_level, color=RED, linestyle="--", label="failure level")
    unit = f" ({words(fit.readings.wear_unit)})" if fit.readings.wear_unit else ""
    axes.set(xlabel=f"Time ({unit_of(fit.sample.likelihood.data.time_unit)})", ylabel=f"Wear{unit}")
    legend(axes, loc="lower right")
    return figure


def remaining_life(fit: "WearFit | pd.DataFrame") -> Figure:
    """The time left to each working unit from its last reading: its median and 90% interval."""
    require(fit, (WearFit, pd.DataFrame), "the result of fit_wear, or of its remaining_life")
    lives = fit.remaining_life().assign(unit=fit.sample.likelihood.data.time_unit) if isinstance(fit, WearFit) else fit
    working = lives[~lives["failed"]].nsmallest(_MOST_UNITS, "median")
    if not len(working):
        raise InputError("Every unit has reached the failure level, so none has any life left to plot.")
    rows, (figure, (axes,)) = np.arange(len(working)), canvas(height=1.3 + 0.22 * len(working))
    axes.hlines(rows, working["low"], working["high"], color=BLUE, alpha=0.5, linewidth=3)
    axes.plot(working["median"], rows, "o", color=BLUE)
    axes.set_yticks(rows, map(words, working.index), fontsize="small")
    unit = unit_of(working["unit"].iloc[0] if "unit" in working else None)
    axes.set(xlabel=f"Remaining life ({unit})", ylabel="Unit", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    return figure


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
