"""Goodness of fit, by parametric bootstrap and by two quick tests."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, ConvergenceWarning, InputError, whole_number
from bayesrel._progress import progress
from bayesrel._results import Result
from bayesrel._spelling import command, option
from bayesrel._text import counted
from bayesrel._threads import in_parts
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History, interval_frame
from bayesrel.inference._mle import checked_search
from bayesrel.inference.search._exact import free_failures, is_poisson
from bayesrel.inference.search._search import Search
from bayesrel.processes.repair.kernels._details import interval_results
from bayesrel.processes.repair.kernels._layout import EVENTS, PackedHistory, failures_by_interval
from bayesrel.processes.repair.kernels._simulate import simulate_record
from bayesrel.processes.repair.kernels._statistics import martingale_statistics, uniform_statistics
from bayesrel.processes.repair.kernels._walk import RESIDUAL
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.likelihood._replicates import stopping_like
from bayesrel.processes.repair.likelihood._span_cells import SPAN_TESTS, Cells, cells_of, statistics_of
from bayesrel.processes.repair.model._model import RepairModel
from bayesrel.processes.repair.simulation._span_simulation import simulated_record

TESTS = [f"{distance}_{of}" for of in ("uniform", "martingale") for distance in ("ks", "cvm", "ad")]
_LEAST_FAILURES = 3
_EVALUATIONS_A_REFIT = 100
_LONG_RECORD = 20  # failures, from which the quick test of ARA1 holds
_SIMULATIONS = 9999
_LARGEST_NULL = 300  # a quick test's law hardly changes beyond this sample size


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(Result):
    """Residuals and tests of a model at its maximum-likelihood estimate. `gof` makes one.

    Attributes
    ----------
    tests : DataFrame
        The ``statistic`` and ``p_value`` of Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling on the
        uniform transforms and on the martingale residual, and of any quick test that applies.
    p_overall : float
        The bootstrap p-value of the smallest of those p-values.
    residuals : DataFrame
        A row an interval: the fitted intensity accumulated over it, and whether PM or an end ``censored`` it.
        For a table of lives or counts, a row is a band of age or a span, with the failures ``observed`` and
        ``expected``; the tests are then of their ``deviance``, ``trend`` and ``cumulative`` difference.
    """

    tests: pd.DataFrame
    p_overall: float
    residuals: pd.DataFrame
    estimates: Mapping[str, float]
    replicates: int
    seed: int
    warnings: tuple[BayesrelWarning, ...]
    model: RepairModel
    history: History


def bootstrap(posterior: RepairPosterior, replicates: int, seed: int) -> GoodnessOfFit:
    """Test a model at its maximum, against records that are simulated from it and each refitted."""
    likelihood, history = posterior.likelihood, posterior.likelihood.history
    if whole_number(option("replicates"), replicates, 19) > 1_000_000:
        raise InputError(f"{option('replicates')} is {replicates:,}. Ask for at most 1,000,000.")
    if history.failures < _LEAST_FAILURES:
        raise InputError(
            f"A test of fit needs {_LEAST_FAILURES} failures, and the record has {history.failures}. "
            f"Use {command('fit')}, whose predictive checks work with any number."
        )
    search, rng = checked_search(posterior), np.random.default_rng(seed)
    theta = search.theta_at(search.peaks[0].point)
    residuals = _residuals(likelihood, likelihood.record, theta, rng)
    observed, simulated = _statistics(residuals, likelihood.record), _replicate(search, theta, rng.spawn(replicates))
    if len(simulated) < replicates / 4:
        raise InputError(
            f"Most records simulated from the model have under {_LEAST_FAILURES} failures, too few to test. "
            f"Check any held values, or use the checks of {command('fit')}."
        )
    # Each record's p-values among all of them, the observed one first.
    chances = pd.DataFrame(np.vstack([observed, simulated])).rank(method="max", ascending=False, pct=True).to_numpy()
    overall = float((chances.min(axis=1) <= chances[0].min()).mean())
    rows = dict(zip(tests_for(history), zip(observed, chances[0], strict=True), strict=True))
    rows |= _quick_tests(posterior, rng) if history.is_log else {}
    tests = pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "p_value"])
    estimates = {name: float(likelihood.value(name, theta[None])[0]) for name in posterior.names}
    found = [*likelihood.warnings, *search.warnings]
    if (lost := replicates - len(simulated)) > replicates / 10:
        message = f"Left out {counted(lost, 'simulated record')} with too few failures to refit, or no clear maximum."
        found.append(ConvergenceWarning(message, "replicates-left-out"))
    frame, model = _frame(residuals, history), likelihood.model
    return GoodnessOfFit(tests, overall, frame, estimates, len(simulated), seed, tuple(found), model, history)


def tests_for(history: History) -> list[str]:
    return TESTS if history.is_log else SPAN_TESTS


def _frame(residuals: np.ndarray | Cells, history: History) -> pd.DataFrame:
    if not isinstance(residuals, Cells):
        return interval_frame(history).assign(residual=residuals, censored=history.intervals.action != FAILURE)
    frame = pd.DataFrame(residuals._asdict())
    frame.insert(0, "system", "all" if history.fails_once else interval_frame(history)["system"])
    return frame.assign(residual=(frame["observed"] - frame["expected"]) / np.sqrt(frame["expected"]))


def _residuals(
    likelihood: RepairEvaluator, record: PackedHistory, theta: np.ndarray, rng: np.random.Generator
) -> np.ndarray | Cells:
    log_multipliers = likelihood.log_multipliers(theta[None], rng, record)
    if record.layout != EVENTS:
        return cells_of(likelihood, record, theta, log_multipliers[0])
    return interval_results(likelihood.rules, record, theta[None], log_multipliers)[0, RESIDUAL].copy()


def _statistics(residuals: np.ndarray | Cells, record: PackedHistory) -> tuple[float, ...]:
    if isinstance(residuals, Cells):
        return tuple(np.abs(statistics_of(residuals)))
    return *uniform_statistics(residuals, record.actions), *martingale_statistics(residuals, record)


def _replicate(search: Search, theta: np.ndarray, streams: list[np.random.Generator]) -> np.ndarray:
    """Return the statistics of records simulated at `theta` that, like the real one, have enough failures to test."""
    likelihood = search.posterior.likelihood
    plan = stopping_like(likelihood.history)
    results = np.full((len(streams), len(tests_for(likelihood.history))), np.nan)
    with progress("Bootstrapping", len(streams)) as advance:

        def fill(part: slice) -> None:
            for rng, result in zip(streams[part], results[part], strict=True):
                if likelihood.record.layout == EVENTS:
                    log_multipliers = likelihood.new_log_multipliers(theta, rng)
                    record = simulate_record(likelihood.rules, likelihood.record, plan, theta, log_multipliers, rng)[0]
                else:
                    record = simulated_record(likelihood, theta, rng)
                enough = failures_by_interval(record).sum() >= _LEAST_FAILURES
                if enough and (estimate := search.refit(record)) is not None:
                    result[:] = _statistics(_residuals(likelihood, record, estimate, rng), record)
                advance()

        # A cheap refit is mostly Python, which threads would only slow.
        in_parts(fill, len(streams), likelihood.work * _EVALUATIONS_A_REFIT * (likelihood.work > 100))
    return results[~np.isnan(results).any(axis=1)]


def _quick_tests(posterior: RepairPosterior, rng: np.random.Generator) -> dict[str, tuple[float, float]]:
    """Return the statistic and p-value of whichever test applies that needs no refit, only the exponential law."""
    likelihood, history = posterior.likelihood, posterior.likelihood.history
    if likelihood.baseline.name != "weibull" or likelihood.openings.start != "new":
        return {}
    times, lengths = free_failures(history)
    logs = np.log(lengths / times)
    if is_poisson(posterior) and len(logs) >= 3 and logs.min() > 0:
        return {"quick_power_law": _exponential_test(logs, rng)}
    alone = len(likelihood.record.windows) == 1 and not history.pm_count and not posterior.held
    if likelihood.model.repair == "ara1" and alone and history.failures >= _LONG_RECORD:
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
