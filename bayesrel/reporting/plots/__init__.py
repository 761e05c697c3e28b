"""Every plot, by name."""

from bayesrel.reporting.plots._decisions import availability, backtest, cost_curve, forecast
from bayesrel.reporting.plots._experts import expert_scores, expert_weights, opinions
from bayesrel.reporting.plots._fit import comparison, intensity, priors, residuals, traces
from bayesrel.reporting.plots._inspection import cost_surface, cost_sweep
from bayesrel.reporting.plots._record import duane, mean_cumulative, timeline
from bayesrel.reporting.plots._spans import counts, probability
from bayesrel.reporting.plots._wear import remaining_life, wear_paths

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
