"""The log-likelihood of one system's rows in a table of lives or of counts. Its age is its true age."""

import math

import numpy as np

from bayesrel._jit._compile import deferred, inlined, step
from bayesrel._jit._machine_code import call_formula
from bayesrel.processes.repair.kernels._branches import RESULT, Branches
from bayesrel.processes.repair.kernels._layout import (
    BY_LOG_MULTIPLIER,
    CANCELLED,
    COUNTED,
    COUNTS,
    DOUBT,
    LIVES,
    REPAIR,
    PackedHistory,
    PackedModel,
)


@inlined
def _add_slopes(rules: PackedModel, branches: Branches, weight: float, of_log_hazard: bool) -> None:
    """Add to the dual RESULT a multiple of the slopes that the hazard last wrote."""
    for slot in range(len(rules.baseline_units) if branches.duals.shape[1] > 1 else 0):
        branches.duals[RESULT, 1 + slot] += weight * branches.slopes[-1, 2 * slot + of_log_hazard]


@step
def _at_age(
    rules: PackedModel, theta: np.ndarray, branches: Branches, age: float, weight: float
) -> tuple[float, float]:
    """Return H and log h at an age. The dual RESULT gains `weight` times the slopes of H."""
    if age == 0:
        return 0.0, 0.0
    address = rules.hazard_with_slopes if branches.duals.shape[1] > 1 else rules.hazard
    cumulative, _, log_hazard, _ = call_formula(address, (age, 0.0, theta, 0, branches.slopes[-1]))
    _add_slopes(rules, branches, weight, False)
    return cumulative, log_hazard


@inlined
def _increase(
    rules: PackedModel, theta: np.ndarray, branches: Branches, begin: float, end: float, weight: float
) -> float:
    """Return H(end) - H(begin), however narrow the span. The dual RESULT gains `weight` times its slopes."""
    later = _at_age(rules, theta, branches, end, weight)[0]
    increase = later - _at_age(rules, theta, branches, begin, -weight)[0]
    if increase < CANCELLED * later:
        return (end - begin) * math.exp(_at_age(rules, theta, branches, (begin + end) / 2, 0.0)[1])
    return increase


@deferred
def span_term(
    rules: PackedModel,
    record: PackedHistory,
    theta: np.ndarray,
    window: np.void,
    log_multiplier: float,
    branches: Branches,
    with_failures: bool,
) -> tuple[float, float]:
    """Return a row's log-likelihood, and the intensity that each of its units accumulates. RESULT gains the slopes."""
    row, result = window["first"], branches.duals[RESULT]
    count, doubt, begin = record.spans[row, COUNTED], record.spans[row, DOUBT], window["age"]
    end, covariates = begin + record.lengths[row], rules.conditions.shape[1] - 1
    for covariate in range(covariates):
        log_multiplier += (
            rules.conditions[window["first_condition"], 1 + covariate] * theta[rules.first_coefficient + covariate]
        )
    multiplier, units = math.exp(log_multiplier), count if record.layout == LIVES else 1.0
    # Without failures only the ridge is wanted, for which a failure between two ages may lie midway.
    lower = max(end - doubt * (1.0 if with_failures else 0.5), begin)
    spent = multiplier * _increase(rules, theta, branches, begin, lower, -units * multiplier) if lower > begin else 0.0
    term = by_log_multiplier = -units * spent

    if with_failures and record.layout == COUNTS and count > 0:
        term += count * math.log(spent) - math.lgamma(count + 1)
        by_log_multiplier += count
        if len(result) > 1:
            _increase(rules, theta, branches, begin, end, count * multiplier / spent)
    elif with_failures and record.actions[row] == REPAIR and doubt > 0:
        within = multiplier * _increase(rules, theta, branches, lower, end, 0.0)
        term += count * math.log(-math.expm1(-within))
        odds = count / math.expm1(within)
        if len(result) > 1 and odds > 0:
            by_log_multiplier += odds * within
            _increase(rules, theta, branches, lower, end, odds * multiplier)
    elif with_failures and record.actions[row] == REPAIR:
        term += count * (log_multiplier + _at_age(rules, theta, branches, end, 0.0)[1])
        by_log_multiplier += count
        _add_slopes(rules, branches, count, True)

    if len(result) > 1:
        result[BY_LOG_MULTIPLIER] += by_log_multiplier
        for at in range(1, 1 + covariates):
            result[rules.slots + at] += by_log_multiplier * rules.conditions[window["first_condition"], at]
    return term, spent
