"""Plots of wear and of remaining life."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesrel._errors import InputError
from bayesrel.inference._wear import WearFit, wear_of
from bayesrel.processes._tabular import evenly
from bayesrel.processes.wear._increments import RATE, SHAPE, SPREAD, STRESS_EFFECT
from bayesrel.reporting._canvas import BLUE, INK, MOST_POINTS, RED, band, canvas, legend, require, unit_of, words

_MOST_PATHS, _MOST_UNITS = 100, 30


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
