"""Plots of a record."""

import numpy as np
from matplotlib.figure import Figure

from bayesrel._errors import InputError
from bayesrel.assessment._mean_cumulative import mean_cumulative as observed_curve
from bayesrel.assessment._mean_cumulative import replicated_curves
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History, require_events
from bayesrel.inference._fit import Fit
from bayesrel.reporting.plots._canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MOST_POINTS,
    ORANGE,
    PURPLE,
    RED,
    band,
    canvas,
    legend,
    logarithmic,
    require,
    title_of_mode,
    unit_of,
    words,
)

_MOST_SYSTEMS = 40
_PM_STYLES = ((GREEN, "v"), (PURPLE, "s"), (ORANGE, "D"), (BLUE, "^"))


def record_of(source: History | Fit) -> History:
    require(source, (History, Fit), "a History or a Fit")
    return source if isinstance(source, History) else source.history


def _history_of(source: History | Fit) -> History:
    require_events_to_plot(history := record_of(source))
    return history


def require_events_to_plot(history: History) -> None:
    require_events(history, "This plot", f"Use plots.{history.plot_name}.")


def timeline(source: History | Fit) -> Figure:
    """Each system's failures and PMs, over the time for which it was observed."""
    history = _history_of(source)
    intervals, count = history.intervals, min(len(history.systems), _MOST_SYSTEMS)
    figure, (axes,) = canvas(height=1.5 + 0.2 * count)
    windows, ends = intervals.window_system < count, intervals.window_end
    axes.hlines(intervals.window_system[windows], intervals.window_age[windows], ends[windows], color=GREY, linewidth=2)
    for code, kind in enumerate(["failure", *history.pm_kinds], start=FAILURE):
        rows = (intervals.action == code) & (intervals.system < count)
        colour, marker = _PM_STYLES[(code - 1) % len(_PM_STYLES)] if code else (RED, "x" if rows.sum() < 500 else "|")
        style = {
            "color": colour,
            "label": "PM" if kind == "pm" else words(kind),
            "rasterized": rows.sum() > MOST_POINTS,
        }
        axes.plot(intervals.time[rows], intervals.system[rows], marker, markersize=6, **style)
    axes.set_yticks(range(count), map(words, history.systems[:count]), fontsize="small")
    shown = f"The first {count} of {len(history.systems):,} systems" if count < len(history.systems) else ""
    axes.set(xlabel=f"Age ({unit_of(history.time_unit)})", ylabel="System", ylim=(count - 0.4, -0.6))
    axes.set_title(shown, loc="left", fontsize="small")
    legend(axes, loc="lower right", bbox_to_anchor=(1, 1), ncols=5)
    return figure


def duane(source: History | Fit) -> Figure:
    """Duane's plot. A straight line is a power law: it falls if failures come faster, and rises if they come slower."""
    history = _history_of(source)
    if history.failures < 2:
        raise InputError("A Duane plot needs at least two failures. Plot the timeline.")
    curve, unit = observed_curve(history, 0.9), unit_of(history.time_unit)
    ages = curve["time"].to_numpy() - history.intervals.window_age.min()
    between = ages / curve["mean"].to_numpy()
    figure, (axes,) = canvas()
    axes.plot(ages, between, "o", color=BLUE, markersize=4, label="at each failure", rasterized=len(ages) > MOST_POINTS)
    if len(ages) > 1:
        slope, offset = np.polyfit(np.log(ages), np.log(between), 1)
        label = f"least squares: slope {slope:.2f}, so shape {1 - slope:.2f}"
        axes.plot(ages[[0, -1]], np.exp(offset) * ages[[0, -1]] ** slope, color=RED, label=label)
    axes.set(xlabel=f"Time observed ({unit})", ylabel=f"Mean time between failures so far\n({unit})")
    logarithmic(axes.xaxis)
    logarithmic(axes.yaxis)
    legend(axes)
    return figure


def mean_cumulative(source: History | Fit) -> Figure:
    """The mean number of failures a system by each age, with a 90% band: for a fit, that of its own records."""
    history = _history_of(source)
    intervals, (figure, (axes,)) = history.intervals, canvas()
    first, last = intervals.window_age.min(), intervals.time.max()
    steps = np.zeros((2, 3))
    ages = np.array([first, last])
    if history.failures:
        curve = observed_curve(history, 0.9)
        ages = np.array([first, *curve["time"], last])
        steps = np.pad(np.pad(curve[["low", "mean", "high"]].to_numpy(), ((1, 0), (0, 0))), ((0, 1), (0, 0)), "edge")
    if isinstance(source, Fit):
        grid = np.linspace(first, last, 100)
        low, middle, high = np.quantile(replicated_curves(source, grid), [0.05, 0.5, 0.95], axis=0)
        band(axes, grid, (low, middle, high), "the model's records: median and 90% band")
        axes.step(ages, steps[:, 1], where="post", color=INK, label="observed", rasterized=len(ages) > MOST_POINTS)
    else:
        band(axes, ages, steps.T, "observed, with a 90% band", drawstyle="steps-post")
    axes.set(xlabel=f"Age ({unit_of(history.time_unit)})", ylabel="Failures a system")
    title_of_mode(axes, history.mode)
    legend(axes, loc="upper left")
    return figure
