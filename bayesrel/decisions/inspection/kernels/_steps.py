"""Wear in discrete time, with shocks, minor service, and stress that drifts after a failure."""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import allocating, kernel
from bayesrel.decisions.inspection.kernels._paris import straightened, wear_at
from bayesrel.decisions.inspection.kernels._totals import (
    AGE_SENSITIVITY,
    CORRECTIVE,
    DOWNTIME,
    EXTRA,
    EXTRA_CURVES,
    INSPECTION,
    LEVEL,
    MOST_STEPS,
    POWER,
    PREVENTIVE,
    RATE,
    SERVICE,
    SHAPE,
    SPREAD,
    STATUS_CHECK,
    STRESS_HAZARD,
    TIME,
    WEAR_SENSITIVITY,
)

# Which stressed steps bring the next inspection forward.
NONE, SINCE_INSPECTION, SINCE_REPLACEMENT = range(3)
NEVER = 2**62


class Steps(NamedTuple):
    """What all rows of parameters share. Readings of stress are in standard deviations above their usual mean."""

    permanent: bool
    threshold: float
    drift: float


class Paths(NamedTuple):
    """Unit `u` has the steps from `first[u]` up to `first[u + 1]`, by the last of which it must have failed."""

    first: np.ndarray
    wear: np.ndarray
    readings: np.ndarray
    hardiness: np.ndarray  # the hazard of shocks that each unit can take


class Schedule(NamedTuple):
    inspect_every: int
    replace_above: float
    alarm_above: float
    service_every: int
    replace_at: int
    counted: int


@kernel
def draw_paths(
    model: Steps, rows: np.ndarray, each: int, worn: float, age: int, stressed_before: int, rng: np.random.Generator
) -> Paths:
    """Simulate `each` units at every row of parameters, from the wear `worn` at the age of `age` steps."""
    units = len(rows) * each
    first, hardiness = np.zeros(units + 1, dtype=np.int64), np.empty(units)
    wear, readings, at = np.empty(32 * units), np.empty(32 * units), 0
    for unit in range(units):
        row = rows[unit // each]
        scale = math.exp(row[SPREAD] * rng.standard_normal()) / row[RATE]
        hardiness[unit] = left = rng.standard_exponential()
        level, stressed_steps, alive = worn, stressed_before, True
        while alive:
            if at == len(wear):
                wear, readings = np.concatenate((wear, wear)), np.concatenate((readings, readings))
            at, level, left, stressed_steps, alive = _fill(
                model, row, scale, wear, readings, at, age + at - first[unit], level, left, stressed_steps, rng
            )
            alive &= at - first[unit] <= MOST_STEPS
        first[unit + 1] = at
        if at - first[unit] > MOST_STEPS:
            return Paths(first[:1], wear[:0], readings[:0], hardiness[:0])
    return Paths(first, wear[:at], readings[:at], hardiness)


@allocating
def _fill(
    model: Steps,
    row: np.ndarray,
    scale: float,
    wear: np.ndarray,
    readings: np.ndarray,
    first: int,
    age: int,
    level: float,
    left: float,
    stressed_steps: int,
    rng: np.random.Generator,
) -> tuple[int, float, float, int, bool]:
    """Draw one unit's steps until it must have failed, or the arrays are full."""
    shape, extra, power, failure_level = row[SHAPE], row[EXTRA], row[POWER], row[LEVEL]
    wear_sensitivity, stress_hazard = row[WEAR_SENSITIVITY], row[STRESS_HAZARD]
    clock, straight = 0.0 if power == 1 else age**power, straightened(row, level)
    for at in range(first, len(wear)):
        if power != 1:
            before, clock = clock, (age + at - first + 1) ** power
            shape, extra = row[SHAPE] * (clock - before), row[EXTRA] * (clock - before if row[EXTRA_CURVES] else 1.0)
        readings[at] = rng.standard_normal()
        stressed = int(readings[at] >= model.threshold)
        straight += scale * rng.standard_gamma(shape + extra * (stressed_steps if model.permanent else stressed))
        level = wear_at(row, straight)
        wear[at], stressed_steps = level, stressed_steps + stressed
        left -= wear_sensitivity * level + (stress_hazard if stressed else 0.0)
        if level >= failure_level or left < 0:
            return at + 1, level, left, stressed_steps, False
    return len(wear), level, left, stressed_steps, True


@kernel
def failure_steps(model: Steps, paths: Paths, rows: np.ndarray, service_every: int, age: int) -> np.ndarray:
    """Return the step in which each unit fails, if it is `age` steps old at first."""
    steps = np.diff(paths.first)
    each = len(steps) // len(rows)
    for unit in range(len(steps) if rows[:, AGE_SENSITIVITY].any() else 0):
        batch = unit // each
        wear_sensitivity, age_sensitivity = rows[batch, WEAR_SENSITIVITY], rows[batch, AGE_SENSITIVITY]
        stress_hazard = rows[batch, STRESS_HAZARD]
        left, service_age = paths.hardiness[unit], age % service_every
        for at in range(paths.first[unit], paths.first[unit + 1]):
            service_age = 0 if service_age + 1 == service_every else service_age + 1
            left -= wear_sensitivity * paths.wear[at] + age_sensitivity * service_age
            left -= stress_hazard if paths.readings[at] >= model.threshold else 0.0
            if left < 0:
                steps[unit] = at - paths.first[unit] + 1
                break
    return steps


@kernel
def run_schedule(model: Steps, paths: Paths, fails_at: np.ndarray, plan: Schedule, batches: int) -> np.ndarray:
    """Return totals over equal batches of the units' cycles. They are NaN if a cycle does not end.

    The wear in `paths` is what an inspection would read.
    """
    totals, readings = np.zeros((batches, DOWNTIME + 1)), paths.readings
    each = len(fails_at) // batches
    for unit in range(len(fails_at)):
        failure, at, step, waited, credit, inspections, checks = fails_at[unit], paths.first[unit], 0, 0, 0, 0, 0
        while True:
            step, waited = step + 1, waited + 1
            # After its own path, a failed unit reads on into the next one's noise, which is as good as any.
            reading = readings[at] + model.drift * max(step - failure, 0)
            credit += (reading >= model.threshold) & (plan.counted != NONE)
            if waited + credit >= plan.inspect_every:
                inspections, waited, credit = inspections + 1, 0, credit if plan.counted == SINCE_REPLACEMENT else 0
                if step >= failure or paths.wear[at] >= plan.replace_above:
                    break
            else:
                alarm = reading > plan.alarm_above
                checks += alarm
                if (step >= failure and alarm) or step == plan.replace_at:
                    break
            if step > MOST_STEPS:
                return totals * np.nan
            at = at + 1 if at + 1 < len(readings) else 0
        unit_totals = totals[unit // each]
        unit_totals[TIME] += step
        unit_totals[CORRECTIVE if step >= failure else PREVENTIVE] += 1
        unit_totals[INSPECTION] += inspections
        unit_totals[STATUS_CHECK] += checks
        unit_totals[SERVICE] += step // plan.service_every
        unit_totals[DOWNTIME] += max(step - failure, 0)
    return totals
