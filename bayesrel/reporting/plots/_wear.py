"""Plots of wear and of remaining life."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesrel._errors import InputError
from bayesrel.inference._fit import Fit, lives_in_service
from bayesrel.inference._wear import future_of, wear_of
from bayesrel.processes._tabular import evenly
from bayesrel.processes.wear._future import true_readings
from bayesrel.processes.wear._model import level_quantiles
from bayesrel.reporting.plots._canvas import BLUE, GREEN, INK, MOST_POINTS, RED, band, canvas, require, unit_of, words

_MOST_PANELS, _MOST_UNITS = 24, 30
_PATH_DRAWS, _FAN_TIMES = 400, 25
_LONGEST_FAN = 6  # times the oldest age on record


def wear_paths(fit: Fit) -> Figure:
    """Each unit's readings, its filtered wear, and a fan of what is to come, up to the failure level.

    Bands hold 90%. Of many units, it shows those that are nearest to failing. One that is out of service has no fan.
    """
    require(fit, Fit, "the result of fit_wear")
    frame, likelihood, sample, level = fit.readings.frame, wear_of(fit.sample), fit.sample, fit.model.failure_level
    future, oldest = future_of(fit.sample), frame["time"].max()
    spans, urgency = np.full(len(future.age), oldest / 2), future.direction * future.mean_reading
    if level is not None:
        lives = lives_in_service(fit)
        spans, urgency = np.minimum(lives["high"].to_numpy(), _LONGEST_FAN * oldest), -lives["median"].to_numpy()
    nearest = np.argsort(-urgency, kind="stable")[:_MOST_PANELS]
    fanned = fit.readings.in_service[nearest]
    shown = np.sort(likelihood.systems.get_indexer(fanned.append(fit.readings.endings.index)[:_MOST_PANELS]))
    future, rng = future.of_units(nearest), sample.rng("paths")
    ahead = np.linspace(0, 1, _FAN_TIMES)[:, None] * (future.unread_for + spans[nearest])
    fans = np.quantile(future.paths(ahead, rng), [0.05, 0.5, 0.95], axis=1)
    rows = evenly(len(sample.kept), _PATH_DRAWS)
    means, sds = true_readings(likelihood, sample.kept_theta[rows], sample.kept_log_multipliers[rows])
    filtered = means.mean(axis=0) + np.outer([-1.645, 0, 1.645], np.sqrt(means.var(axis=0) + (sds**2).mean(axis=0)))

    columns = min(len(shown), 3 if len(shown) < 10 else 4)
    lines = -(-len(shown) // columns)
    figure, panels = canvas(lines, columns, max(3.6, 0.9 + 1.35 * lines), sharex=True, sharey=True)
    for place, (unit, axes) in enumerate(zip(shown, panels, strict=False)):
        of_unit = (frame["system"] == likelihood.systems[unit]).to_numpy()
        times, style = frame["time"][of_unit], {"markersize": 3, "zorder": 3, "rasterized": len(frame) > MOST_POINTS}
        axes.plot(times, frame["value"][of_unit], "o", color=INK, label="readings", **style)
        band(axes, times, filtered[:, of_unit], "filtered wear" if fit.model.noise else "wear", GREEN, linewidth=1.2)
        for fan in np.flatnonzero(fanned == likelihood.systems[unit]):
            band(axes, future.age[fan] + ahead[:, fan], fans[:, :, fan], "to come: median and 90% band")
        axes.set_title(words(likelihood.systems[unit]), loc="left", fontsize="small", pad=2)
        axes.tick_params(labelsize="small", labelbottom=place + columns >= len(shown))
        axes.locator_params(nbins=4)
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    if level is not None:
        _draw_level(panels[: len(shown)], level_quantiles(level, np.array([0.05, 0.5, 0.95])), frame["value"])
    some = (
        f". The {len(shown)} of {len(likelihood.systems):,} units that are nearest to failing"
        if len(shown) < len(likelihood.systems)
        else ""
    )
    unit = f" ({words(fit.readings.wear_unit)})" if fit.readings.wear_unit else ""
    figure.supxlabel(f"Time ({unit_of(fit.readings.time_unit)}){some}", fontsize="medium")
    figure.supylabel(f"Reading{unit}", fontsize="medium")
    fullest = max((axes.get_legend_handles_labels() for axes in panels), key=lambda entries: len(entries[0]))
    figure.legend(*fullest, loc="outside upper left", ncols=4, frameon=False, fontsize="small")
    return figure


def _draw_level(panels: list[Any], level: np.ndarray, readings: pd.Series) -> None:
    """Draw the failure level from its 5%, 50% and 95% points, and hide what lies far beyond it."""
    for axes in panels:
        axes.axhspan(level[0], level[2], color=RED, alpha=0.12, linewidth=0)
        axes.axhline(level[1], color=RED, linestyle="--", linewidth=1, label="failure level")
    low, high = min(level[0], readings.min()), max(level[2], readings.max())
    panels[0].set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))


def remaining_life(fit: "Fit | pd.DataFrame") -> Figure:
    """The time left to each working unit: its median and 90% interval."""
    require(fit, (Fit, pd.DataFrame), "the result of fit_wear, or of its remaining_life")
    lives = fit.remaining_life().assign(unit=fit.readings.time_unit) if isinstance(fit, Fit) else fit
    working = lives[~lives["failed"]].nsmallest(_MOST_UNITS, "median")
    if not len(working):
        raise InputError("Every unit has failed or is out of service, so none has any life left to plot.")
    rows, (figure, (axes,)) = np.arange(len(working)), canvas(height=1.3 + 0.22 * len(working))
    axes.hlines(rows, working["low"], working["high"], color=BLUE, alpha=0.5, linewidth=3)
    axes.plot(working["median"], rows, "o", color=BLUE)
    axes.set_yticks(rows, map(words, working.index), fontsize="small")
    unit = unit_of(working["unit"].iloc[0] if "unit" in working else None)
    axes.set(xlabel=f"Remaining life ({unit})", ylabel="Unit", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    return figure
