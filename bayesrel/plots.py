"""Plots. Each returns a Matplotlib figure, and shows or saves nothing by itself."""

from bayesrel.reporting.plots import *  # noqa: F403
from bayesrel.reporting.plots import __all__ as __all__
