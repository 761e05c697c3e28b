"""Wear in continuous time, under stress that switches on and off.

A unit's wear is a standard gamma process of its cumulative shape: the gamma shape that it has received so far.
Under the Paris curve, that holds of the straightened wear, which is what `Units` keeps.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import inlined, kernel, step
from bayesrel.decisions.inspection.kernels._paris import straightened
from bayesrel.decisions.inspection.kernels._totals import (
    CORRECTIVE,
    DOWNTIME,
    EXTRA,
    INSPECTION,
    LEAVE_CALM,
    LEAVE_STRESSED,
    LEVEL,
    MOST_STEPS,
    NOISE,
    POWER,
    PREVENTIVE,
    RATE,
    SHAPE,
    SPREAD,
    TIME,
)

_MARKS_A_LIFE, _MOST_MARKS, _HALVINGS = 12, 24, 10
_STRIDE = 1009


class Units(NamedTuple):
    """Each unit's wear at even steps of the cumulative shape, until just before it fails. The rest is drawn later."""

    spacing: np.ndarray
    marks: np.ndarray
    fatal_shape: np.ndarray
    last_wear: np.ndarray
    stays: np.ndarray  # standard exponentials, for the stress
    errors: np.ndarray  # standard normals, for inspections; none if those make no error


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
    """Draw the share of a gamma increment that falls in the first of two parts.

    That is a beta variable, drawn by Jöhnk's method in logs where cumulative shapes are small.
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
def draw_units(rows: np.ndarray, each: int, worn: float, rng: np.random.Generator) -> Units:
    count = len(rows) * each
    stays = np.empty(8 * count + 9973)
    errors = np.empty(len(stays) if rows[:, NOISE].any() else 0)
    units = Units(np.empty(count), np.empty((count, _MOST_MARKS)), np.empty(count), np.empty(count), stays, errors)
    for unit in range(count):
        row = rows[unit // each]
        scale, failure_level = math.exp(row[SPREAD] * rng.standard_normal()) / row[RATE], straightened(row, row[LEVEL])
        low = high = straightened(row, worn)
        spacing = ((failure_level - low) / scale + 1) / _MARKS_A_LIFE
        mark = -1
        while high < failure_level:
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
                (middle, high, cumulative_shape + width) if middle < failure_level else (low, middle, cumulative_shape)
            )
        units.spacing[unit], units.fatal_shape[unit], units.last_wear[unit] = (
            spacing,
            cumulative_shape + width * rng.random(),
            low,
        )
    for at in range(len(units.stays)):
        units.stays[at] = rng.standard_exponential()
    for at in range(len(errors)):
        errors[at] = rng.standard_normal()
    return units


@inlined
def _stay(row: np.ndarray, units: Units, unit: int, changes: int, state: int) -> float:
    return units.stays[(unit * _STRIDE + changes) % len(units.stays)] / row[LEAVE_STRESSED if state else LEAVE_CALM]


@inlined
def _raised(value: float, power: float) -> float:
    """Raise a value to a power, at no cost for steady wear, whose power is 1."""
    return value if power == 1 else value**power


@kernel
def failure_times(units: Units, rows: np.ndarray, states: np.ndarray, age: float) -> np.ndarray:
    """Return each unit's life after `age`, from its own first state of stress."""
    times, each = np.empty(len(states)), len(states) // len(rows)
    for unit in range(len(states)):
        row, left, state, changes = rows[unit // each], units.fatal_shape[unit], states[unit], 0
        now, clock = age, _raised(age, row[POWER])
        while True:
            speed, now = row[SHAPE] + state * row[EXTRA], now + _stay(row, units, unit, changes, state)
            later_clock = _raised(now, row[POWER])
            if not speed * (later_clock - clock) < left:
                break
            left, clock, state, changes = left - speed * (later_clock - clock), later_clock, 1 - state, changes + 1
        times[unit] = max(_raised(clock + left / speed, 1 / row[POWER]) - age, 0.0)
    return times


@step
def _next_due(rule: Bands, now: float, last: float, stressed: float, state: int, until: float) -> tuple[float, float]:
    """Return when an inspection falls due if the stress holds `until` then, and the wear at which it replaces."""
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
def run_bands(units: Units, rows: np.ndarray, rule: Bands, batches: int, rng: np.random.Generator) -> np.ndarray:
    """Return totals over equal batches of cycles.

    Each row's cycles form one history of stress. NaN if one does not end.
    """
    totals = np.zeros((batches, DOWNTIME + 1))
    return totals if _run_cycles(units, rows, rule, totals, rng) else totals * np.nan


@step
def _run_cycles(units: Units, rows: np.ndarray, rule: Bands, totals: np.ndarray, rng: np.random.Generator) -> bool:
    count, batches, state = len(units.spacing), len(totals), 0
    each = count // len(rows)
    for unit in range(count):
        row, unit_totals, fatal = rows[unit // each], totals[unit // (count // batches)], units.fatal_shape[unit]
        if unit % each == 0:
            stressed_share = row[LEAVE_CALM] / (row[LEAVE_CALM] + row[LEAVE_STRESSED])
            state = int(math.exp(-units.stays[-1 - unit // each]) < stressed_share)
        now = last = stressed = clock = cumulative_shape = known_shape = 0.0
        known, failed_at, changes, seen = units.marks[unit, 0], np.inf, 0, state
        change, power, noise = _stay(row, units, unit, changes, state), row[POWER], row[NOISE]
        for taken in range(MOST_STEPS + 1):
            if taken == MOST_STEPS:
                return False
            due, limit = last + rule.pure[seen, 0], rule.pure[seen, 1]
            if not rule.by_state:
                due, limit = _next_due(rule, now, last, stressed, state, change)
            later, speed = min(due, change), row[SHAPE] + state * row[EXTRA]
            later_clock = _raised(later, power)
            if cumulative_shape <= fatal < cumulative_shape + speed * (later_clock - clock):
                failed_at = min(_raised(clock + (fatal - cumulative_shape) / speed, 1 / power), later)
            # Written so that a cycle that has been stressed throughout stays exactly so.
            stressed = later - (now - stressed) if state else stressed
            cumulative_shape, now, clock = cumulative_shape + speed * (later_clock - clock), later, later_clock
            if change < due:
                state, changes = 1 - state, changes + 1
                change += _stay(row, units, unit, changes, state)
                continue
            unit_totals[INSPECTION] += 1
            last, seen = now, state
            if failed_at <= now:
                break
            if noise:
                # A reading that errs upwards is as a limit that much lower.
                limit -= noise * units.errors[(unit * _STRIDE + taken - changes) % len(units.errors)]
            limit = straightened(row, limit)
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
        unit_totals[TIME] += now
        unit_totals[CORRECTIVE if failed_at <= now else PREVENTIVE] += 1
        unit_totals[DOWNTIME] += max(now - failed_at, 0.0)
    return True
