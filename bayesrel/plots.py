"""Plots. Each returns a Matplotlib figure, and shows or saves nothing by itself."""

from bayesrel.reporting._decision_plots import availability, cost_curve, forecast
from bayesrel.reporting._fit_plots import comparison, intensity, priors, residuals, traces
from bayesrel.reporting._record_plots import duane, mean_cumulative, timeline
from bayesrel.reporting._span_plots import counts, probability
from bayesrel.reporting._wear_plots import cost_surface, remaining_life, wear_paths

__all__ = [
    "availability",
    "comparison",
    "cost_curve",
    "cost_surface",
    "counts",
    "duane",
    "forecast",
    "intensity",
    "mean_cumulative",
    "priors",
    "probability",
    "remaining_life",
    "residuals",
    "timeline",
    "traces",
    "wear_paths",
]
