"""Closed forms for the constant-rate and power-law processes."""

import numpy as np
from scipy import special

from bayesrel._errors import InputError, positive_number
from bayesrel._spelling import option
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior


def _chi_square(degrees: float, below: float) -> float:
    return float(special.chdtri(degrees, 1 - below))


def free_failures(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Return the time since its window opened, and the window's length, for each failure that ends no window.

    Under a constant rate, the one is uniform up to the other.
    """
    intervals = history.intervals
    window, last = intervals.window, intervals.last
    free = intervals.action == FAILURE
    free[last[history.intervals.window_stops_at_failure]] = False
    opened = intervals.window_age[window]
    return (intervals.time - opened)[free], (intervals.time[last][window] - opened)[free]


def is_poisson(posterior: RepairPosterior) -> bool:
    """Tell whether the model is a plain Poisson process, with nothing held."""
    likelihood = posterior.likelihood
    if likelihood.rules.has_multipliers or likelihood.openings.counts_earlier_failures or likelihood.history.fails_once:
        return False
    return not posterior.held and all(effect.name == "minimal" for effect in likelihood.effects)


def exact_results(
    posterior: RepairPosterior, level: float, required_rate: float | None, mission: float | None
) -> dict[str, float]:
    """Return the exact results of a constant rate or of the power law; or nothing, for any other model."""
    likelihood, history = posterior.likelihood, posterior.likelihood.history
    if is_poisson(posterior) and likelihood.baseline.name == "exponential":
        return _constant_rate(history, level, required_rate, mission)
    if required_rate is not None or mission is not None:
        raise InputError(
            f"{option('required_rate')} and {option('mission')} are for a constant rate. "
            f"Use {option('baseline', 'exponential')}, with minimal repair and nothing held."
        )
    from_new = not likelihood.openings.parameters and not likelihood.record.windows["age"].any()
    is_power_law = is_poisson(posterior) and likelihood.baseline.name == "weibull" and from_new
    return _power_law(history, level) if is_power_law and history.is_log else {}


def upper_rate(history: History, level: float) -> float:
    return _chi_square(_upper_degrees(history), level) / (2 * history.exposure)


def _upper_degrees(history: History) -> int:
    """Return the degrees of freedom for the upper bound on a constant rate.

    A record that stops at a time might have been about to fail. Mixed endings take this safer side.
    """
    return 2 * history.failures + (0 if history.intervals.window_stops_at_failure.all() else 2)


def _constant_rate(
    history: History, level: float, required_rate: float | None, mission: float | None
) -> dict[str, float]:
    failures, exposure = history.failures, history.exposure
    free = _upper_degrees(history) // 2 - 1
    found = {
        "rate": failures / exposure,
        "rate_unbiased": free / exposure if free else np.nan,
        "rate_low": _chi_square(2 * failures, (1 - level) / 2) / (2 * exposure),
        "rate_high": upper_rate(history, (1 + level) / 2),
        "rate_at_least": _chi_square(2 * failures, 1 - level) / (2 * exposure),
        "rate_at_most": upper_rate(history, level),
    }
    if required_rate is not None:
        expected = positive_number(option("required_rate"), required_rate) * exposure
        found["p_below_required"] = float(special.chdtrc(_upper_degrees(history), 2 * expected))
    if mission is not None:
        share = positive_number(option("mission"), mission) / exposure
        found["reliability_unbiased"] = (1 - share) ** free if share < 1 else 0.0
        found["reliability_at_least"] = float(np.exp(-found["rate_at_most"] * mission))
    return found


def _power_law(history: History, level: float) -> dict[str, float]:
    """Return the power law's exact results. Given the counts, `2 shape Σ log(T/t)` is chi-square on twice its terms."""
    times, lengths = free_failures(history)
    count, total = len(times), float(np.log(lengths / times).sum())
    if not total > 0:
        return {}
    intervals, found = history.intervals, {}
    spans = np.add.reduceat(intervals.length, intervals.first[:-1])
    if np.allclose(spans, spans[0], rtol=1e-12, atol=0):
        shape = history.failures / total
        found = {"shape": shape, "scale": float(spans[0] * (len(spans) / history.failures) ** (1 / shape))}
    return found | {
        "shape_unbiased": (count - 1) / total if count > 1 else np.nan,
        "shape_low": _chi_square(2 * count, (1 - level) / 2) / (2 * total),
        "shape_high": _chi_square(2 * count, (1 + level) / 2) / (2 * total),
        "p_wearing": float(special.chdtr(2 * count, 2 * total)),
        "p_improving": float(special.chdtrc(2 * count, 2 * total)),
    }
