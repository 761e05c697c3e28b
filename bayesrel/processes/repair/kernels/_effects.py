"""What sets one system's multiplier apart: its covariates, and an effect of its own, which is log-normal."""

import math

import numpy as np

from bayesrel._jit._compile import deferred, inlined, step
from bayesrel.processes.repair.kernels._layout import PackedFleet

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_NOTHING = -36.0  # a log, beside which 1 keeps all its digits


@inlined
def covariate_log_multiplier(fleet: PackedFleet, theta: np.ndarray, system: int) -> float:
    log_multiplier = 0.0
    for column in range(fleet.covariates.shape[1]):
        log_multiplier += fleet.covariates[system, column] * theta[fleet.first_coefficient + column]
    return log_multiplier


@step
def effect_peak(failures: float, exposure: float, spread: float) -> tuple[float, float]:
    """Return the mode and width of `failures x - exposure e^x`, plus a normal log density of `x`."""
    precision = 1 / (spread * spread)
    mode = min(max(math.log((failures + 1e-9) / exposure), 0.0), failures / precision)
    if exposure > failures:
        mode = min(math.log((failures + precision * (1 + math.log1p(exposure / precision))) / exposure), 0.0)
    change = 0.0
    for _ in range(60):
        expected = exposure * math.exp(mode)
        change = (failures - expected - precision * mode) / (expected + precision)
        mode += change
        if not abs(change) > 1e-13:
            break
    if abs(change) > 1e-8:
        return np.nan, np.nan
    return mode, 1 / math.sqrt(exposure * math.exp(mode) + precision)


@deferred
def log_mean_over_effect(failures: float, exposure: float, spread: float, nodes: np.ndarray) -> float:
    """Return the log of the mean of `e^(failures x - exposure e^x)` over a normal `x`, by quadrature about the peak."""
    mode, width = effect_peak(failures, max(exposure, 1e-300), spread)
    expected, half_precision, mass = exposure * math.exp(mode), 0.5 / spread**2, 0.0
    count = nodes.shape[1]
    # The nodes come in opposite pairs, which share an exponential.
    for node in range(count // 2):
        offset = width * nodes[0, node]
        growth = math.exp(offset)
        for away, factor in ((offset, growth), (-offset, 1 / growth)):
            here = (
                nodes[1, node] + failures * away - expected * (factor - 1) - half_precision * away * (2 * mode + away)
            )
            if here > _NOTHING:
                mass += math.exp(here)
    at_mode = failures * mode - expected - half_precision * mode**2
    return at_mode + math.log(mass * width / spread) - LOG_ROOT_TWO_PI
