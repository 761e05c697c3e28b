"""Plots of tables of lives and of counts."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from bayesrel._errors import InputError
from bayesrel.assessment._life_curve import failed_by_age
from bayesrel.data.failures._history import History
from bayesrel.data.failures._spans import SpanTable
from bayesrel.inference._fit import Fit, repairs_of
from bayesrel.processes.repair.likelihood._span_replicates import poisson
from bayesrel.reporting.plots._canvas import (
    BLUE,
    INK,
    MOST_POINTS,
    band,
    canvas,
    legend,
    logarithmic,
    title_of_mode,
    unit_of,
    words,
)
from bayesrel.reporting.plots._fit import BAND, some_draws
from bayesrel.reporting.plots._record import record_of

_PERCENTAGES = (1e-5, 1e-4, 0.001, 0.01, 0.1, 0.3, 1, 3, 10, 30, 63.2, 90, 99, 99.9)
_MOST_ROWS, _MOST_UNITS = 60, 200


def _table_of(source: History | Fit, layout: str) -> SpanTable:
    history = record_of(source)
    if not isinstance(history, SpanTable) or history.layout != layout:
        raise InputError(f"This plot is for a table of {layout}, and the record holds {history.layout}.")
    return history


def probability(source: History | Fit) -> Figure:
    """The share of units that fail by each age, on paper that makes a Weibull law, or a log-normal fit, straight.

    The points are Kaplan and Meier's, or Turnbull's where failures are known only by their bounds. A fit adds its
    median and 90% band, for units like the table's.
    """
    history, (figure, (axes,)) = _table_of(source, "lives"), canvas(height=4.2)
    spans, alive_at_entry = history.events, 1.0
    is_lognormal = isinstance(source, Fit) and source.model.baseline == "lognormal"

    def on_paper(shares: Any) -> np.ndarray:
        shares = np.clip(shares, 1e-12, 1 - 1e-9)
        return np.asarray(special.ndtri(shares) if is_lognormal else np.log(-np.log1p(-shares)))

    if not history.failures and not isinstance(source, Fit):
        raise InputError("No unit has failed, so there are no points to plot. Plot a fit, which has its band.")
    ages, shares = failed_by_age(spans)
    if isinstance(source, Fit):
        grid = np.geomspace(min(ages.min(initial=np.inf), spans.time.max() / 4) / 1.5, 1.5 * spans.time.max(), 80)
        failed = _failed_by(source, np.append(grid, spans.begin.min()))
        alive_at_entry = 1 - np.median(failed[:, -1])
        band(axes, grid, on_paper(np.quantile(failed[:, :-1], BAND, axis=0)), "the model: median and 90% band")
    if history.failures:
        is_exact = not (spans.lower < spans.time).any()
        # The middle of a step is nearer the truth than its top. Turnbull's steps come at inspections.
        heights = (shares + np.append(0.0, shares[:-1])) / 2 if is_exact else shares
        shown = (np.diff(shares, prepend=0) > 1e-6 * shares[-1]) & (heights < 1 - 1e-6)
        style = {"color": INK, "markersize": 4, "rasterized": len(ages) > MOST_POINTS}
        points = on_paper(1 - alive_at_entry * (1 - heights[shown]))
        axes.plot(ages[shown], points, "o", label="Kaplan-Meier" if is_exact else "Turnbull", **style)
    low, high = np.clip(axes.get_ylim(), *on_paper([0.05 / history.units, 0.9995]))
    axes.set_yticks(on_paper(np.array(_PERCENTAGES) / 100), [f"{share:g}%" for share in _PERCENTAGES])
    axes.set(xlabel=f"Age ({unit_of(history.time_unit)})", ylabel="Failed", ylim=(low, high) if low < high else None)
    logarithmic(axes.xaxis)
    title_of_mode(axes, history.mode)
    legend(axes, loc="upper left")
    return figure


def _failed_by(fit: Fit, ages: np.ndarray) -> np.ndarray:
    """Return the chance of failing by each age as (draw, age), averaged over the units' covariates."""
    likelihood = repairs_of(fit)
    theta, log_multipliers = some_draws(fit, len(ages) * 50)
    units = np.cumsum(likelihood.system_units)
    rows = np.searchsorted(units, (np.arange(_MOST_UNITS) + 0.5) * units[-1] / _MOST_UNITS)
    spent = likelihood.baseline.cumulative(theta, ages)[:, None] * np.exp(log_multipliers[:, rows, None])
    return np.asarray(-np.expm1(-spent).mean(axis=1))


def counts(source: History | Fit) -> Figure:
    """The rate of failures in each span of a table of counts. A fit adds the range that it gives 90% of such counts."""
    history, (figure, (axes,)) = _table_of(source, "counts"), canvas()
    spans, unit = history.events, unit_of(history.time_unit)
    by_age, rows = bool(spans.begin.any()), np.flatnonzero(spans.time > spans.begin)
    rows = rows[:: -(-len(rows) // MOST_POINTS)] if by_age else rows[:_MOST_ROWS]
    across, lengths = (
        (spans.begin + spans.time)[rows] / 2 if by_age else np.arange(len(rows)),
        (spans.time - spans.begin)[rows],
    )
    if isinstance(source, Fit):
        means = repairs_of(source).interval_results(*some_draws(source, len(spans)))[1][:, rows]
        low, middle, high = (
            np.quantile(poisson(source.sample.rng("plot"), np.tile(means, (10, 1))), BAND, axis=0) / lengths
        )
        axes.vlines(across, low, high, color=BLUE, alpha=0.35, linewidth=4, label="the model: median and 90% range")
        axes.plot(across, middle, "_", color=BLUE)
    axes.plot(across, spans.count[rows] / lengths, "o", color=INK, markersize=4, label="observed", clip_on=False)
    if not by_age:
        names = [words(history.systems[system]) for system in spans.system[rows]]
        axes.set_xticks(across, names, fontsize="small", rotation=90 if len("".join(names)) > 60 else 0)
    shown = "System" if len(rows) == len(spans) else f"The first {len(rows)} of {len(spans):,} rows"
    axes.set(
        xlabel=f"Age, at the middle of the span ({unit})" if by_age else shown,
        ylabel=f"Failures / {unit}",
        ylim=(0, None),
    )
    title_of_mode(axes, history.mode)
    legend(axes)
    return figure
