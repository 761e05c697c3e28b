"""Failures seen and failures expected, cell by cell, in a table of lives or counts. The checks of fit rest on these."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.processes.repair.kernels._details import interval_results
from bayesrel.processes.repair.kernels._layout import COUNTED, COUNTS, DOUBT, REPAIR, PackedHistory
from bayesrel.processes.repair.kernels._walk import RESIDUAL
from bayesrel.processes.repair.likelihood._layout import RepairLayout

_MOST_BANDS = 10
SPAN_TESTS = ["deviance", "trend", "cumulative"]


class Cells(NamedTuple):
    """Seen and expected failures, cell by cell.

    Of counts, a cell is a row. Of lives it is a band of age, in which the units at risk set what is expected.
    """

    begin: np.ndarray
    end: np.ndarray
    observed: np.ndarray
    expected: np.ndarray


def cells_of(likelihood: RepairLayout, record: PackedHistory, theta: np.ndarray, multipliers: np.ndarray) -> Cells:
    """Return a record's cells at one theta, and the systems' log multipliers."""
    begin, count = record.windows["age"], record.spans[:, COUNTED]
    end = begin + record.lengths
    if record.layout == COUNTS:
        expected = interval_results(likelihood.rules, record, theta[None], multipliers[None])[0, RESIDUAL]
        return Cells(begin, end, count, expected.copy())

    failed, lower = record.actions == REPAIR, end - record.spans[:, DOUBT]
    edges = _bands(end[failed], count[failed], end.max())
    at_begin, at_lower, at_end, at_edges = (
        likelihood.baseline.cumulative(theta[None], ages)[0] for ages in (begin, lower, end, edges)
    )
    multiplier = np.exp(multipliers[record.windows["system"]])[:, None]

    def up_to_edges(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.asarray(multiplier * (np.clip(at_edges, low[:, None], high[:, None]) - low[:, None]))

    seen, spent = 1.0 * (failed[:, None] & (end[:, None] <= edges)), up_to_edges(at_begin, at_lower)
    if (bounded := lower < end).any():
        # A failure between two ages is shared among the bands as the model has it, and so is its time at risk.
        within = up_to_edges(at_lower, at_end)[bounded]
        chance = np.maximum(-np.expm1(-within[:, -1:]), 1e-300)
        seen[bounded] = -np.expm1(-within) / chance
        spent[bounded] += (-np.expm1(-within) - within * np.exp(-within[:, -1:])) / chance
    return Cells(edges[:-1], edges[1:], np.diff(count @ seen), np.diff(count @ spent))


def _bands(ages: np.ndarray, counts: np.ndarray, oldest: float) -> np.ndarray:
    """Return edges with about as many failures between each two."""
    order, bands = np.argsort(ages), int(np.clip(np.sqrt(counts.sum()), 3, _MOST_BANDS))
    inner = (
        ages[order][np.searchsorted(np.cumsum(counts[order]), counts.sum() * np.arange(1, bands) / bands)]
        if len(ages)
        else []
    )
    return np.unique(np.r_[0.0, inner, oldest])


def statistics_of(cells: Cells) -> np.ndarray:
    """Return the Poisson deviance, the standardised excess of late failures, and the largest running excess."""
    order = np.argsort(cells.begin + cells.end, kind="stable")
    observed, expected = cells.observed[order], np.maximum(cells.expected[order], 1e-300)
    ranks = pd.Series((cells.begin + cells.end)[order]).rank().to_numpy()
    centred, excess = ranks - np.average(ranks, weights=expected), observed - expected
    spread = math.sqrt(expected @ centred**2)
    trend = excess @ centred / spread if np.ptp(ranks) > 0 and spread > 0 else 0.0
    deviance = 2 * special.kl_div(observed, expected).sum()
    return np.array([deviance, trend, np.abs(np.cumsum(excess)).max() / math.sqrt(expected.sum())])
