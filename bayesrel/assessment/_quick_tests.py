"""Two tests of fit that need no refitting, only the exponential law with an unknown mean."""

import numpy as np

from bayesrel.inference.search._exact import free_failures, is_poisson
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

LONG_RECORD = 20
_SIMULATIONS = 9999
_LARGEST_NULL = 300  # the statistic's law hardly changes beyond this sample size


def quick_tests(posterior: RepairPosterior, rng: np.random.Generator) -> dict[str, tuple[float, float]]:
    """Return the statistic and p-value of whichever quick test applies to this model and record."""
    likelihood, history = posterior.likelihood, posterior.likelihood.history
    if likelihood.baseline.name != "weibull" or likelihood.openings.start != "new":
        return {}
    times, lengths = free_failures(history)
    logs = np.log(lengths / times)
    if is_poisson(posterior) and len(logs) >= 3 and logs.min() > 0:
        return {"quick_power_law": _exponential_test(logs, rng)}
    alone = len(likelihood.record.windows) == 1 and not history.pm_count and not posterior.held
    if likelihood.model.repair == "ara1" and alone and history.failures >= LONG_RECORD:
        # Once the age dwarfs the gaps, the intensity is nearly constant over each, and follows a power of the time.
        ages = np.cumsum(likelihood.record.lengths[: history.failures])
        scaled = np.diff(ages) * (ages[:-1] / ages[-1]) ** (history.failures / logs.sum() - 1)
        return {"quick_ara1": _exponential_test(scaled[int(np.sqrt(history.failures)) :], rng)}
    return {}


def _exponential_test(sample: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    observed = float(_anderson_darling(sample))
    null = _anderson_darling(rng.standard_exponential((_SIMULATIONS, min(len(sample), _LARGEST_NULL))))
    return observed, float((1 + (null >= observed).sum()) / (1 + _SIMULATIONS))


def _anderson_darling(samples: np.ndarray) -> np.ndarray:
    """Return each sample's Anderson-Darling distance from the exponential law of its own mean."""
    scaled, size = np.sort(samples / samples.mean(axis=-1, keepdims=True)), samples.shape[-1]
    terms = np.log(-np.expm1(-scaled)) - scaled[..., ::-1]
    return np.asarray(-size - terms @ (2 * np.arange(size) + 1) / size)
