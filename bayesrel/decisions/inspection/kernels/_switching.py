"""Wear in continuous time, under stress that switches on and off.

A unit's wear is a standard gamma process of its cumulative shape: the gamma shape that it has received so far.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel.decisions.inspection.kernels._totals import (
    CORRECTIVE,
    DOWNTIME,
    EXTRA,
    INSPECTION,
    MOST_STEPS,
    PREVENTIVE,
    RATE,
    SHAPE,
    SPREAD,
    TIME,
)

_MARKS_A_LIFE, _MOST_MARKS, _HALVINGS = 12, 24, 10
_STRIDE = 1009


class Switching(NamedTuple):
    failure_level: float
    leave_rates: tuple[float, float]  # of the calm state, and of the stressed
    stressed_share: float


class Units(NamedTuple):
    """Each unit's wear at even steps of the cumulative shape, until just before it fails. The rest is drawn later."""

    spacing: np.ndarray
    marks: np.ndarray
    fatal_shape: np.ndarray
    last_wear: np.ndarray
    stays: np.ndarray  # standard exponentials, for the stress


class Bands(NamedTuple):
    """The rule, by exposure: on each band between two `edges`, it runs from `low` to `high`.

    Each entry is (the time between inspections, the wear at which to replace). `pure` has those for an exposure of
    exactly 0 and 1, which are all that is used if the rule goes `by_state`.
    """

    edges: np.ndarray
    low: np.ndarray
    high: np.ndarray
    pure: np.ndarray
    by_state: bool


@step
def _split(before: float, after: float, rng: np.random.Generator) -> float:
    """The share of a gamma increment that falls in the first of two parts: a beta variable, by Jöhnk's method
    in logs where cumulative shapes are small.
    """
    if not (before > 0 and after > 0):
        return 1.0 * (before > 0)
    if before + after > 1.5:
        first = rng.standard_gamma(before)
        return first / (first + rng.standard_gamma(after))
    while True:
        first, second = rng.standard_exponential() / before, rng.standard_exponential() / after
        if min(first, second) > 0.7 or math.exp(-first) + math.exp(-second) <= 1:
            return 1 / (1 + math.exp(min(max(first - second, -300.0), 300.0)))


@kernel
def draw_units(model: Switching, rows: np.ndarray, each: int, worn: float, rng: np.random.Generator) -> Units:
    count = len(rows) * each
    units = Units(
        np.empty(count), np.empty((count, _MOST_MARKS)), np.empty(count), np.empty(count), np.empty(8 * count + 9973)
    )
    for unit in range(count):
        row = rows[unit // each]
        scale = math.exp(row[SPREAD] * rng.standard_normal()) / row[RATE]
        spacing = ((model.failure_level - worn) / scale + 1) / _MARKS_A_LIFE
        low = high = worn
        mark = -1
        while high < model.failure_level:
            low, mark = high, mark + 1
            if mark == _MOST_MARKS:
                # A rare long life: keep every other mark.
                mark, spacing = mark // 2, 2 * spacing
                for kept in range(mark):
                    units.marks[unit, kept] = units.marks[unit, 2 * kept]
            units.marks[unit, mark], high = low, low + scale * rng.standard_gamma(spacing)
        cumulative_shape, width = mark * spacing, spacing
        for _ in range(_HALVINGS):
            width /= 2
            middle = low + (high - low) * _split(width, width, rng)
            low, high, cumulative_shape = (
                (middle, high, cumulative_shape + width)
                if middle < model.failure_level
                else (low, middle, cumulative_shape)
            )
        units.spacing[unit], units.fatal_shape[unit], units.last_wear[unit] = (
            spacing,
            cumulative_shape + width * rng.random(),
            low,
        )
    for at in range(len(units.stays)):
        units.stays[at] = rng.standard_exponential()
    return units


@step
def _stay(model: Switching, units: Units, unit: int, changes: int, state: int) -> float:
    return units.stays[(unit * _STRIDE + changes) % len(units.stays)] / model.leave_rates[state]


@kernel
def failure_times(model: Switching, units: Units, rows: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Each unit's life, from its own first state of stress."""
    times, each = np.zeros(len(states)), len(states) // len(rows)
    for unit in range(len(states)):
        row, left, state, changes = rows[unit // each], units.fatal_shape[unit], states[unit], 0
        while left > 0:
            speed, stay = row[SHAPE] + state * row[EXTRA], _stay(model, units, unit, changes, state)
            times[unit] += min(stay, left / speed)
            left, state, changes = left - speed * stay, 1 - state, changes + 1
    return times


@step
def _next_due(rule: Bands, now: float, last: float, stressed: float, state: int, until: float) -> tuple[float, float]:
    """When an inspection falls due if the stress stays as it is `until` then, and the wear at which it replaces."""
    # The exposure is `state + offset / time`, which moves steadily through the bands towards the state.
    offset = stressed - state * now
    if offset == 0:
        return max(last + rule.pure[state, 0], now), rule.pure[state, 1]
    band, final = 0, len(rule.low) - 1
    while band < final and rule.edges[band + 1] <= stressed / now:
        band += 1
    while True:
        edge, width = rule.edges[band], rule.edges[band + 1] - rule.edges[band]
        leaves = np.inf if band == final * state else offset / (rule.edges[band + state] - state)
        slope = (rule.high[band, 0] - rule.low[band, 0]) / width
        # Due when time - last = wait + slope offset / time: the larger root, unless that is so already.
        reach, due = last + rule.low[band, 0] + slope * (state - edge), now
        if now * (now - reach) < slope * offset:
            due = (reach + math.sqrt(max(reach * reach + 4 * slope * offset, 0.0))) / 2
        if due < leaves or leaves >= until:
            share = (state + offset / due - edge) / width
            return due, rule.low[band, 1] + share * (rule.high[band, 1] - rule.low[band, 1])
        now, band = max(leaves, now), band + 2 * state - 1


@kernel
def run_bands(
    model: Switching, units: Units, rows: np.ndarray, rule: Bands, batches: int, rng: np.random.Generator
) -> np.ndarray:
    """Totals over equal batches of cycles. Each row's cycles form one history of stress. NaN if one does not end."""
    totals = np.zeros((batches, DOWNTIME + 1))
    return totals if _run_cycles(model, units, rows, rule, totals, rng) else totals * np.nan


@step
def _run_cycles(
    model: Switching, units: Units, rows: np.ndarray, rule: Bands, totals: np.ndarray, rng: np.random.Generator
) -> bool:
    count, batches, state = len(units.spacing), len(totals), 0
    each = count // len(rows)
    for unit in range(count):
        if unit % each == 0:
            state = int(math.exp(-units.stays[-1 - unit // each]) < model.stressed_share)
        row, own, fatal = rows[unit // each], totals[unit // (count // batches)], units.fatal_shape[unit]
        now = last = stressed = cumulative_shape = known_shape = 0.0
        known, failed_at, changes, seen = units.marks[unit, 0], np.inf, 0, state
        change = _stay(model, units, unit, changes, state)
        for taken in range(MOST_STEPS + 1):
            if taken == MOST_STEPS:
                return False
            due, limit = last + rule.pure[seen, 0], rule.pure[seen, 1]
            if not rule.by_state:
                due, limit = _next_due(rule, now, last, stressed, state, change)
            later, speed = min(due, change), row[SHAPE] + state * row[EXTRA]
            if cumulative_shape <= fatal < cumulative_shape + speed * (later - now):
                failed_at = now + (fatal - cumulative_shape) / speed
            # Written so that a cycle that has been stressed throughout stays exactly so.
            stressed = later - (now - stressed) if state else stressed
            cumulative_shape, now = cumulative_shape + speed * (later - now), later
            if change < due:
                state, changes = 1 - state, changes + 1
                change += _stay(model, units, unit, changes, state)
                continue
            own[INSPECTION] += 1
            last, seen = now, state
            if failed_at <= now:
                break
            mark, spacing = int(cumulative_shape / units.spacing[unit]), units.spacing[unit]
            if mark * spacing > known_shape:
                known_shape, known = mark * spacing, units.marks[unit, mark]
            ahead_shape = min((mark + 1) * spacing, fatal)
            ahead = units.marks[unit, mark + 1] if ahead_shape < fatal else units.last_wear[unit]
            if known < limit <= ahead:
                known += (ahead - known) * _split(cumulative_shape - known_shape, ahead_shape - cumulative_shape, rng)
                known_shape = cumulative_shape
            if known >= limit:
                break
        own[TIME] += now
        own[CORRECTIVE if failed_at <= now else PREVENTIVE] += 1
        own[DOWNTIME] += max(now - failed_at, 0.0)
    return True
