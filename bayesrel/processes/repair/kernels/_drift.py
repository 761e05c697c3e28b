"""A level that drifts, and multiplies the intensity: the gamma filter of Smith and Miller (1986).

The level holds still through a *spell*, which lasts until the next failure among the systems that share it. Given the
past it is gamma(a, a m). The shape `a = 1/drift - 1` never changes, and `m` is a moving average of the base intensity
that the earlier spells took. So the level integrates out, and the likelihood is exact.
"""

import math

import numpy as np

from bayesrel._jit._compile import allocating, deferred_allocating, inlined, kernel, step
from bayesrel.processes._own import give_back
from bayesrel.processes.repair.kernels._branches import CONDITION, LOG_INTENSITY, RESULT, SPENT, Branches, new_branches
from bayesrel.processes.repair.kernels._conditions import next_change, set_condition
from bayesrel.processes.repair.kernels._interval import grow, span
from bayesrel.processes.repair.kernels._layout import (
    BY_INITIAL_AGE,
    BY_LOG_MULTIPLIER,
    REPAIR,
    PackedFleet,
    PackedHistory,
    PackedModel,
    take_system,
)
from bayesrel.processes.repair.kernels._opening import open_window
from bayesrel.processes.repair.kernels._plain import log_likelihood_after, pass_over
from bayesrel.processes.repair.kernels._spells import drifts, present_level, spell_term
from bayesrel.processes.repair.kernels._walk import RESIDUAL, TERM, finish

# Rows of the table of spells: the moment of its end, whether a failure ends it, the base intensity spent in it, `m`,
# and the level at which a walk charges it. The last two serve `_share_out`.
_END, _FAILED, _BASE, _AVERAGE, _LEVEL, _RATE_CHANGE, _LEVEL_AREA, _ROWS = range(8)
LEVEL_AT_START = 2  # a row beside TERM and RESIDUAL


@step
def log_step(drift: float, coin: float) -> float:
    """Return the log of the factor by which a failure moves the level. The factor's mean is 1."""
    return drift / (1 - drift) * math.log1p(-coin) - math.log1p(-drift)


@inlined
def _fails(record: PackedHistory, interval: int) -> bool:
    return bool(record.actions[interval] == REPAIR and record.lengths[interval] > 0)


@allocating
def _find_spells(rules: PackedModel, record: PackedHistory) -> tuple[np.ndarray, np.ndarray]:
    """Return the spell in which each interval ends, and the table of spells. Each level's last spell is unfinished."""
    count, spell, systems = len(record.lengths), 0, len(record.first_window) - 1
    spell_of, spells = np.zeros(count, np.int64), np.zeros((_ROWS, count + systems))
    moments = np.full(count, np.inf)
    for system in range(systems):
        for index in range(record.first_window[system], record.first_window[system + 1]):
            window = record.windows[index]
            moment = window["moment"]
            for interval in range(window["first"], window["end"]):
                moment += record.lengths[interval]
                moments[interval] = moment
                if not rules.shares_level:
                    spell_of[interval], spells[_FAILED, spell] = spell, _fails(record, interval)
                    spell += _fails(record, interval)
        spell += not rules.shares_level
    if rules.shares_level:
        for interval in np.argsort(moments, kind="mergesort"):
            if moments[interval] < np.inf:
                spell_of[interval], spells[_FAILED, spell] = spell, _fails(record, interval)
                spells[_END, spell] = moments[interval]
                spell += _fails(record, interval)
                spells[_END, spell] = moments[interval]
        spell += 1
    return spell_of, spells[:, :spell].copy()


@step
def _share_out(spells: np.ndarray, first: int, last: int, begins: float, length: float, rate: float) -> float:
    """Add a constant intensity to many spells at once, and return their mean level over the interval."""
    head = min(max(spells[_END, first] - begins, 0.0), length)
    tail = min(max(begins + length - spells[_END, last - 1], 0.0), length - head)
    spells[_BASE, first] += rate * head
    spells[_BASE, last] += rate * tail
    spells[_RATE_CHANGE, first + 1] += rate
    spells[_RATE_CHANGE, last] -= rate
    between = spells[_LEVEL_AREA, last - 1] - spells[_LEVEL_AREA, first]
    return float(spells[_LEVEL, first] * head + between + spells[_LEVEL, last] * tail) / length


@inlined
def _add_by_multiplier(rules: PackedModel, branches: Branches, slope: float) -> None:
    duals = branches.duals
    if duals.shape[1] > 1:
        duals[RESULT, BY_LOG_MULTIPLIER] += slope
        for column in range(1 + rules.slots, rules.slots + rules.conditions.shape[1]):
            duals[RESULT, column] += slope * duals[CONDITION, column]


@step
def _pass_through(
    rules: PackedModel,
    theta: np.ndarray,
    branches: Branches,
    begins: float,
    length: float,
    spell: int,
    last: int,
    spells: np.ndarray,
    so_far: np.ndarray,
) -> float:
    """Add an interval's base intensity to the spells from `spell` to `last`, and return it charged at their levels.

    The dual RESULT loses the slopes of that. `so_far` is for scratch.
    """
    duals, status, charged, reached = branches.duals, branches.status[0], 0.0, 0.0
    so_far[:] = 0.0
    while reached < length:
        stop = length if spell >= last or rules.is_flat else min(max(spells[_END, spell] - begins, reached), length)
        change = next_change(rules, branches, length)
        until = min(stop, change)
        if until > reached:
            span(rules, theta, branches, 0, until, until == length)
            spent, level = status["multiplier"] * (duals[SPENT, 0] - so_far[0]), spells[_LEVEL, spell]
            if rules.is_flat and spell < last:
                level = _share_out(spells, spell, last, begins, length, spent / length)
            else:
                spells[_BASE, spell] += spent
            charged, reached, so_far[0] = charged + level * spent, until, duals[SPENT, 0]
            for column in range(1, duals.shape[1]):
                duals[RESULT, column] -= level * status["multiplier"] * (duals[SPENT, column] - so_far[column])
                so_far[column] = duals[SPENT, column]
            _add_by_multiplier(rules, branches, -level * spent)
        if change <= stop:
            set_condition(rules, theta, branches, status["condition"] + 1)
        else:
            spell += 1
    return charged


@inlined
def _first_spell(spells: np.ndarray, moment: float) -> int:
    low, high = 0, spells.shape[1] - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if spells[_END, middle] < moment else (low, middle)
    return low


@allocating
def _walk(
    rules: PackedModel,
    record: PackedHistory,
    covariates: np.ndarray,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    spell_of: np.ndarray,
    spells: np.ndarray,
    intervals: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Fill in each spell's base intensity, and return the sum of the failures' log base intensities.

    `gradient` and `intervals`, unless empty, take those of the likelihood at the spells' levels.
    """
    branches, system_theta = new_branches(rules, record.longest, len(gradient) > 0), theta.copy()
    result, so_far, total = branches.duals[RESULT], np.empty(branches.duals.shape[1]), 0.0
    systems, shape = len(record.first_window) - 1, 1 / theta[rules.drift] - 1
    for spell in range(spells.shape[1]):
        spells[_BASE, spell] = spells[_RATE_CHANGE, spell] = 0.0
        if spell:
            area = spells[_LEVEL, spell] * (spells[_END, spell] - spells[_END, spell - 1])
            spells[_LEVEL_AREA, spell] = spells[_LEVEL_AREA, spell - 1] + area
    for system in range(systems):
        take_system(record, theta, system, system_theta)
        for index in range(record.first_window[system], record.first_window[system + 1]):
            window = record.windows[index]
            open_window(rules, system_theta, window, log_multipliers[system], branches)
            moment, spell = window["moment"], _first_spell(spells, window["moment"])
            result[:] = 0.0
            for interval in range(window["first"], window["end"]):
                length, last, log_intensity = record.lengths[interval], spell_of[interval], 0.0
                spell = min(spell, last) if rules.shares_level else last
                if intervals.shape[1] and len(intervals) > LEVEL_AT_START:
                    seen = 0.0 if rules.shares_level else spells[_BASE, spell]
                    intervals[LEVEL_AT_START, interval] = shape / (shape * spells[_AVERAGE, spell] + seen)
                charged = _pass_through(rules, system_theta, branches, moment, length, spell, last, spells, so_far)
                if _fails(record, interval):
                    log_intensity = branches.duals[LOG_INTENSITY, 0] + branches.status[0]["log_multiplier"]
                    for column in range(1, len(result)):
                        result[column] += branches.duals[LOG_INTENSITY, column]
                    _add_by_multiplier(rules, branches, 1.0)
                if intervals.shape[1]:
                    intervals[TERM, interval], intervals[RESIDUAL, interval] = log_intensity - charged, charged
                total, moment, spell = total + log_intensity, moment + length, last + _fails(record, interval)
                grow(rules, branches, length)
                finish(rules, record, system_theta, branches, interval, False)
            if len(gradient):
                _add_slopes(rules, window, covariates[system], result, gradient)
        if len(gradient):
            give_back(record.own_slots, systems, gradient, system)
    rate = 0.0
    for spell in range(1, spells.shape[1] if rules.is_flat else 0):
        rate += spells[_RATE_CHANGE, spell]
        spells[_BASE, spell] += max(rate, 0.0) * max(spells[_END, spell] - spells[_END, spell - 1], 0.0)
    return total


@step
def _add_slopes(
    rules: PackedModel, window: np.void, covariates: np.ndarray, result: np.ndarray, gradient: np.ndarray
) -> None:
    for slot in range(rules.slots):
        gradient[slot] += result[1 + slot]
    if window["initial_age"] >= 0:
        gradient[window["initial_age"]] += result[BY_INITIAL_AGE]
    for column in range(len(covariates)):
        gradient[rules.first_coefficient + column] += result[BY_LOG_MULTIPLIER] * covariates[column]
    for column in range(rules.conditions.shape[1] - 1):
        gradient[rules.first_coefficient + column] += result[1 + rules.slots + column]


@step
def _filter(spells: np.ndarray, drift: float) -> float:
    """Fill in each spell's `m` and mean level, and return the levels' part of the log-likelihood."""
    average, total = 1.0, 0.0
    for spell in range(spells.shape[1]):
        base, failed = spells[_BASE, spell], spells[_FAILED, spell] > 0
        term, spent = spell_term(base, failed, average, drift)
        spells[_AVERAGE, spell], spells[_LEVEL, spell] = average, spent / base if base > 0 else 1 / average
        total += term
        average = (1 - drift) * average + drift * base if failed else 1.0
    return total


@step
def _filter_backwards(spells: np.ndarray, drift: float) -> float:
    """Make each spell's level minus the slope of `_filter` by its base intensity. Return the slope by the drift."""
    shape, by_average, by_drift = 1 / drift - 1, 0.0, 0.0
    for spell in range(spells.shape[1] - 1, -1, -1):
        base, failed, average = spells[_BASE, spell], spells[_FAILED, spell], spells[_AVERAGE, spell]
        level, by_next = (shape + failed) / (shape * average + base), by_average if failed else 0.0
        by_shape = level * base / shape - math.log1p(base / (shape * average))
        by_drift += by_next * (base - average) - by_shape / drift**2
        by_average = (level * base - failed) / average + (1 - drift) * by_next
        spells[_LEVEL, spell] = level - drift * by_next
    return by_drift


@deferred_allocating
def drifting_log_likelihood(
    rules: PackedModel,
    record: PackedHistory,
    covariates: np.ndarray,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    intervals: np.ndarray,
    present: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Return the log-likelihood with the level integrated out. The last three are filled in, unless they are empty.

    `intervals` takes each one's term and residual; within a spell, a fleet's are shared out by their base intensity.
    `present` takes each system's mean level at the end of the record.
    """
    (spell_of, spells), drift, none = _find_spells(rules, record), theta[rules.drift], gradient[:0]
    total = _walk(rules, record, covariates, theta, log_multipliers, spell_of, spells, intervals[:, :0], none)
    total += _filter(spells, drift)
    at_end = np.empty(spells.shape[1])
    for spell in range(len(at_end)):
        at_end[spell] = present_level(spells[_BASE, spell], spells[_AVERAGE, spell], drift)
    for system in range(len(present)):
        last = record.windows[record.first_window[system + 1] - 1]["end"] - 1
        present[system] = at_end[len(at_end) - 1 if rules.shares_level else spell_of[last] + _fails(record, last)]
    if intervals.shape[1]:
        _walk(rules, record, covariates, theta, log_multipliers, spell_of, spells, intervals, none)
        for window in record.windows:
            for interval in range(window["first"], window["end"]):
                intervals[TERM, interval] += math.log(at_end[spell_of[interval]]) if _fails(record, interval) else 0.0
    if len(gradient):
        by_drift = _filter_backwards(spells, drift)
        _walk(rules, record, covariates, theta, log_multipliers, spell_of, spells, intervals[:, :0], gradient)
        gradient[rules.drift] += by_drift
    return total if total < np.inf else -np.inf


@kernel
def mean_levels(
    rules: PackedModel,
    record: PackedHistory,
    fleet: PackedFleet,
    theta: np.ndarray,
    log_multipliers: np.ndarray,
    along_record: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean level given the past, at each row of theta: each system's now, and if asked each interval's."""
    count = len(record.lengths) if along_record else 0
    present, along = np.ones(log_multipliers.shape), np.ones((len(theta), count))
    intervals, no_covariates = np.ones((LEVEL_AT_START + 1, count + 1))[:, :-1], np.empty((0, 0))
    for row in range(len(theta)):
        at = theta[row].copy()
        if rules.is_plain and not along_record:
            log_scale, spent, sums = pass_over(rules, record, fleet, at)
            log_likelihood_after(rules, record, fleet, at, log_scale, spent, sums, at[:0], present[row])
        elif drifts(rules, at):
            drifting_log_likelihood(
                rules, record, no_covariates, at, log_multipliers[row].copy(), intervals, present[row], at[:0]
            )
            for interval in range(count):
                along[row, interval] = intervals[LEVEL_AT_START, interval]
    return present, along
