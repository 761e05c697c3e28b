"""The intensity of failures at the end of each system's record."""

import numpy as np

from bayesrel.processes.repair.kernels._details import interval_results
from bayesrel.processes.repair.kernels._layout import NO_ACTION, REPAIR
from bayesrel.processes.repair.kernels._walk import TERM
from bayesrel.processes.repair.likelihood._layout import RepairLayout

_INSTANT = 1e-200  # in typical gaps
_BEYOND_MEANING = 1e9  # in typical rates: at age zero a Weibull hazard is zero or infinite


def present_intensities(likelihood: RepairLayout, theta: np.ndarray, log_multipliers: np.ndarray) -> np.ndarray:
    """Return the intensity given the record, and after any repair at its end, as (row of theta, system).

    It is the factor by which a failure at that moment would change the likelihood. A drifting level must be
    part of the multipliers.
    """
    record, gap = likelihood.record, likelihood.typical_gap
    ends = record.windows["end"][record.first_window[1:] - 1]
    acted = ends[record.actions[ends - 1] != NO_ACTION]
    windows = record.windows.copy()
    for edge in ("first", "end"):
        windows[edge] += np.searchsorted(acted, windows[edge], side="right")
    last = windows["end"][record.first_window[1:] - 1] - 1
    quiet = record._replace(
        lengths=np.insert(record.lengths, acted, _INSTANT * gap),
        actions=np.insert(record.actions, acted, NO_ACTION),
        windows=windows,
        longest=record.longest + 1,
    )
    failing = quiet._replace(actions=quiet.actions.copy())
    failing.actions[last] = REPAIR
    theta, log_multipliers = np.ascontiguousarray(theta), np.ascontiguousarray(log_multipliers)
    failed, lasted = (
        interval_results(likelihood.rules._replace(drift=-1), by_system, theta, log_multipliers)[:, TERM, last]
        for by_system in (failing, quiet)
    )
    with np.errstate(over="ignore"):
        usual = np.exp(failed - lasted) * gap
    return np.where(usual < 1 / _BEYOND_MEANING, 0.0, np.where(usual > _BEYOND_MEANING, np.inf, usual / gap))
