"""Replicates of a record, for predictive checks."""

import numpy as np
import pandas as pd

from bayesrel._jit._compile import allocating, kernel
from bayesrel._progress import progress
from bayesrel._threads import in_parts
from bayesrel.data.failures._events import FAILURE
from bayesrel.data.failures._history import History, interval_frame
from bayesrel.processes._likelihood import Exceedances, Labelled, Predictive, columns_along, with_ties_broken
from bayesrel.processes.repair.kernels._details import interval_results, replicate_gaps
from bayesrel.processes.repair.kernels._layout import REPAIR, PackedHistory, PackedModel
from bayesrel.processes.repair.kernels._simulate import StoppingRules, replicate_counts, simulate_record
from bayesrel.processes.repair.kernels._statistics import laplace_statistic, uniform_statistics
from bayesrel.processes.repair.kernels._walk import RESIDUAL, TERM
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator
from bayesrel.processes.repair.likelihood._layout import INTERVAL

_MOST_REPLICATES = 2000
_BATCHES = 20


def stopping_like(history: History) -> StoppingRules:
    """Stop each window as the record did: at its number of failures if it ends on one, else at its time."""
    intervals, waits = history.intervals, history.intervals.window_stops_at_failure
    failures = np.add.reduceat((intervals.action == FAILURE).astype(np.int64), intervals.first[:-1])
    return StoppingRules(np.where(waits, failures, -1), waits, 20 * failures + 200)


def gap_limits(history: History) -> np.ndarray:
    """Return the time from each interval's beginning to the next PM or end; very long if there is none."""
    intervals = history.intervals
    stops = pd.Series(np.where(intervals.action == FAILURE, np.nan, intervals.time)).groupby(intervals.window).bfill()
    ahead = (stops.to_numpy() - intervals.time) + intervals.length
    return np.nan_to_num(ahead, nan=1e30 * history.exposure)


def informative(likelihood: RepairEvaluator) -> np.ndarray:
    """Return which intervals say anything.

    One of no length, as when a PM shares a failure's time, only carries a count.
    """
    record = likelihood.record
    found = record.lengths > 0
    found[record.windows["first"][record.windows["earlier_failures"] >= 0]] = True
    return np.asarray(found | (record.actions == REPAIR))


def predictive(
    likelihood: RepairEvaluator, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator
) -> Predictive:
    history, rules, record = likelihood.history, likelihood.rules, likelihood.record
    kept = informative(likelihood)
    levels = likelihood.past_levels(theta, log_multipliers, rng)
    gaps = replicate_gaps(rules, record, theta, log_multipliers, levels, gap_limits(history), rng)
    counts = replicate_counts(rules, record, stopping_like(history), theta, log_multipliers, rng)
    failures = np.bincount(history.intervals.system, record.actions == REPAIR).astype(int)
    lengths, gaps = with_ties_broken(record.lengths[kept], gaps[:, kept], rng)
    # A failure's own time has no equal among the replicates.
    observed = {"gap": Labelled(INTERVAL, np.where(record.actions[kept] == REPAIR, record.lengths[kept], lengths))}
    if len(failures) > 1:
        failures, counts = with_ties_broken(failures, counts, rng)
        observed["failures"] = Labelled("system", failures)
    replicates = {"gap": Labelled(INTERVAL, gaps), "failures": Labelled("system", counts)}
    if likelihood.has_system_effects:
        effects = np.exp(log_multipliers - likelihood.covariate_log_multipliers(theta))
        replicates["multiplier"] = Labelled("system", effects)
        pointwise = {"failures": Labelled("system", likelihood.by_system(theta))}
    else:
        pointwise = {"gap": Labelled(INTERVAL, likelihood.pointwise(theta, log_multipliers)[:, kept])}
    return Predictive(
        labels={INTERVAL: np.flatnonzero(kept), "system": np.array(history.systems, dtype=object)},
        observed=observed,
        constants=columns_along(
            INTERVAL, interval_frame(history)[kept].rename(columns={"system": f"{INTERVAL}_system"})
        ),
        replicates=replicates,
        log_likelihood=pointwise,
    )


def exceedances(
    likelihood: RepairEvaluator, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator
) -> Exceedances:
    stopping, stride = stopping_like(likelihood.history), -(-len(theta) // _MOST_REPLICATES)
    theta, log_multipliers = theta[::stride].copy(), log_multipliers[::stride].copy()
    # Batches with streams of their own give the same result on any number of cores.
    batches = np.array_split(np.arange(len(theta)), min(_BATCHES, len(theta)))
    streams, found = rng.spawn(len(batches)), np.empty((len(theta), 2, 3))
    rules, record = likelihood.rules, likelihood.record
    with progress("Simulating replicates", len(batches)) as advance:

        def fill(part: slice) -> None:
            for rows, stream in zip(batches[part], streams[part], strict=True):
                found[rows] = _discrepancies(rules, record, stopping, theta[rows], log_multipliers[rows], stream)
                advance()

        in_parts(fill, len(batches), 4 * likelihood.work * len(batches[0]))
    failures = likelihood.history.failures
    return Exceedances.of(found, has_trend=failures > stopping.waits.sum(), has_residuals=failures > 0)


@allocating
def _statistics(
    rules: PackedModel, record: PackedHistory, theta: np.ndarray, log_multipliers: np.ndarray
) -> tuple[float, float, float]:
    results = interval_results(rules, record, theta, log_multipliers)[0]
    distance = uniform_statistics(results[RESIDUAL].copy(), record.actions)[0]
    return -2 * results[TERM].sum(), laplace_statistic(record), distance


@kernel
def _discrepancies(
    rules: PackedModel,
    record: PackedHistory,
    plan: StoppingRules,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    found = np.empty((len(theta), 2, 3))
    for row in range(len(theta)):
        replicate = simulate_record(rules, record, plan, theta[row], log_multipliers[row], rng)[0]
        replicated = _statistics(rules, replicate, theta[row : row + 1], log_multipliers[row : row + 1])
        observed = _statistics(rules, record, theta[row : row + 1], log_multipliers[row : row + 1])
        for index in range(found.shape[2]):
            found[row, 0, index], found[row, 1, index] = observed[index], replicated[index]
    return found
