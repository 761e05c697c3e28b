"""Replicates of a table of lives or counts, for predictive checks."""

import numpy as np

from bayesrel.data.failures._history import interval_frame
from bayesrel.processes._likelihood import Exceedances, Labelled, Predictive, columns_along, with_ties_broken
from bayesrel.processes._tabular import evenly
from bayesrel.processes.repair.kernels._details import interval_results
from bayesrel.processes.repair.kernels._layout import COUNTED, COUNTS, LIVES, failures_by_interval
from bayesrel.processes.repair.kernels._walk import RESIDUAL
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator
from bayesrel.processes.repair.likelihood._span_cells import cells_of, statistics_of

_ROW = "row"
_MOST_CELLS = 400_000


def poisson(rng: np.random.Generator, means: np.ndarray) -> np.ndarray:
    """Draw Poisson counts. A mean beyond any count that a table could hold is cut short."""
    return np.asarray(rng.poisson(np.fmin(means, 1e15)))


def predictive(
    likelihood: RepairEvaluator, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator
) -> Predictive:
    """Replicate a table. Of lives, a replicate is how many of a row's units fail by the age at which the row ends."""
    history, record = likelihood.history, likelihood.record
    unbounded = record._replace(spans=record.spans * [1, 0])
    spent = interval_results(likelihood.rules, unbounded, theta, log_multipliers)[:, RESIDUAL]
    units = record.spans[:, COUNTED].astype(np.int64)
    drawn = poisson(rng, spent) if record.layout == COUNTS else rng.binomial(units, -np.expm1(-np.fmin(spent, 1e3)))
    failures, drawn = with_ties_broken(failures_by_interval(record), drawn, rng)
    replicates, labels = {"failures": Labelled(_ROW, drawn)}, {_ROW: np.arange(len(units))}
    pointwise = Labelled(_ROW, likelihood.pointwise(theta, log_multipliers))
    if likelihood.has_system_effects:
        effects = np.exp(log_multipliers - likelihood.covariate_log_multipliers(theta))
        replicates["multiplier"], pointwise = (
            Labelled("system", effects),
            Labelled("system", likelihood.by_system(theta)),
        )
        labels["system"] = np.array(history.systems, dtype=object)
    rows = interval_frame(history).rename(columns={"system": f"{_ROW}_system"}).assign(begin=record.windows["age"])
    return Predictive(
        labels=labels,
        observed={"failures": Labelled(_ROW, failures)},
        constants=columns_along(_ROW, rows.assign(units=units) if record.layout == LIVES else rows),
        replicates=replicates,
        log_likelihood={"failures": pointwise},
    )


def exceedances(
    likelihood: RepairEvaluator, theta: np.ndarray, log_multipliers: np.ndarray, rng: np.random.Generator
) -> Exceedances:
    """Check each cell's count against a Poisson one, which for lives is given the units at risk."""
    record, found, has_trend = likelihood.record, [], False
    chosen = evenly(len(theta), min(_MOST_CELLS // len(record.lengths), 500))
    for at, multipliers in zip(theta[chosen], log_multipliers[chosen], strict=True):
        cells = cells_of(likelihood, record, at, multipliers)
        observed = statistics_of(cells)
        replicated = statistics_of(cells._replace(observed=poisson(rng, cells.expected)))
        found.append((observed, replicated))
        has_trend = np.ptp(cells.begin + cells.end) > 0
    failures = likelihood.history.failures
    return Exceedances.of(np.array(found), has_trend=has_trend and failures > 1, has_residuals=failures > 0)
