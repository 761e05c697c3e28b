"""Plots. Each returns a Matplotlib figure, and shows or saves nothing by itself."""

from bayesrel.reporting._decision_plots import availability, backtest, cost_curve, forecast
from bayesrel.reporting._expert_plots import expert_scores, expert_weights, opinions
from bayesrel.reporting._fit_plots import comparison, intensity, priors, residuals, traces
from bayesrel.reporting._inspection_plots import cost_surface, cost_sweep
from bayesrel.reporting._record_plots import duane, mean_cumulative, timeline
from bayesrel.reporting._span_plots import counts, probability
from bayesrel.reporting._wear_plots import remaining_life, wear_paths

__all__ = [
    "availability",
    "backtest",
    "comparison",
    "cost_curve",
    "cost_surface",
    "cost_sweep",
    "counts",
    "duane",
    "expert_scores",
    "expert_weights",
    "forecast",
    "intensity",
    "mean_cumulative",
    "opinions",
    "priors",
    "probability",
    "remaining_life",
    "residuals",
    "timeline",
    "traces",
    "wear_paths",
]
