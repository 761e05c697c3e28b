"""The picture of one system or one failure mode."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesrel.reporting.plots._canvas import BLUE, GREEN, INK, band, canvas, legend, unit_of


class Story(NamedTuple):
    """The times of failures and of PMs, and of the record's opening, counted from now; and the failures `ahead`.

    Those are the low, the expected and the high number within the `horizon`.
    """

    failures: np.ndarray
    pms: np.ndarray
    opens: float
    unit: str | None
    horizon: float
    ahead: tuple[float, float, float] | None


def story(shown: Story) -> Figure:
    """Its failures so far, and those to come."""
    figure, (axes,) = canvas()
    times, count = np.r_[shown.opens, np.sort(shown.failures), 0.0], len(shown.failures)
    axes.step(times, np.r_[np.arange(count + 1), count], where="post", color=INK, label="so far")
    if len(shown.pms):
        axes.plot(shown.pms, np.searchsorted(times[1:-1], shown.pms), "v", color=GREEN, label="PM")
    if shown.ahead:
        band(axes, [0, shown.horizon], count + np.outer(shown.ahead, [0, 1]), "to come", BLUE)
    axes.set(xlabel=f"Time from now ({unit_of(shown.unit)})", ylabel="Failures")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes, ncols=3)
    return figure
