"""A short cut through the future of a system under a plain model, whose whole state is one virtual age.

It needs a baseline whose cumulative hazard has an inverse, and makes an analysis of a fleet about 15% quicker.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import allocating, inlined
from bayesrel._jit._machine_code import call_formula
from bayesrel.processes.repair.kernels._layout import (
    CANCELLED,
    IN_BASELINE,
    NO_ACTION,
    REPAIR,
    PackedHistory,
    PackedModel,
)
from bayesrel.processes.repair.kernels._plain import fill_kept, first_age
from bayesrel.processes.repair.kernels._simulate import DISTINCT

# Entries of a state: the virtual age after the latest action; the baseline's H by now; the multiplier on the intensity.
_AGE, _REACHED, _MULTIPLIER, _ENTRIES = range(4)


class PlainLife(NamedTuple):
    """One system's state: now, and as it stood at the end of its record."""

    state: np.ndarray
    present: np.ndarray
    kept: np.ndarray  # as `fill_kept` leaves it
    scratch: np.ndarray


@inlined
def lives_plainly(rules: PackedModel) -> bool:
    return rules.is_plain and rules.inverse != 0


@allocating
def new_plain_life(rules: PackedModel) -> PlainLife:
    kept, scratch = np.empty((len(rules.effects), 2)), np.empty(IN_BASELINE + 3 * rules.slots)
    return PlainLife(np.empty(_ENTRIES), np.empty(_ENTRIES), kept, scratch)


@inlined
def _cumulative(rules: PackedModel, theta: np.ndarray, age: float) -> float:
    return call_formula(rules.hazard_without_log, (age, 0.0, theta, 0, theta))[0] if age > 0 else 0.0


@inlined
def recall_plainly(
    rules: PackedModel,
    record: PackedHistory,
    theta: np.ndarray,
    window: np.void,
    log_multiplier: float,
    quiet: float,
    life: PlainLife,
) -> None:
    """Set the present state from a window of the record, and a `quiet` spell since its latest action."""
    kept, present = life.kept, life.present
    fill_kept(rules, theta, life.scratch, kept)
    age = first_age(rules, theta, window, life.scratch)
    for interval in range(window["first"], window["end"]):
        action = record.actions[interval]
        if action != NO_ACTION:
            age = kept[action, 0] * age + kept[action, 1] * record.lengths[interval]
    present[_AGE], present[_REACHED] = age, _cumulative(rules, theta, age + quiet)
    present[_MULTIPLIER] = math.exp(log_multiplier)


@inlined
def begin_plainly(life: PlainLife) -> None:
    for entry in range(_ENTRIES):
        life.state[entry] = life.present[entry]


@inlined
def live_plainly(
    rules: PackedModel, theta: np.ndarray, life: PlainLife, quiet: float, length: float, action: int, amount: float
) -> tuple[float, float]:
    """Do what `_life.live_by_branches` does."""
    state, kept = life.state, life.kept
    now, before, multiplier = state[_AGE] + quiet, state[_REACHED], state[_MULTIPLIER]
    ahead, after, hazard = 0.0, before, 0.0
    if length > 0:
        after, hazard, _, _ = call_formula(rules.hazard_without_log, (now + length, 0.0, theta, 0, theta))
        ahead = multiplier * (after - before if after - before >= CANCELLED * after else hazard * length)
    if not ahead < np.inf:
        ahead = np.inf
    if amount < ahead:
        gap = call_formula(rules.inverse, (before + amount / multiplier, 0.0, theta, 0, theta))[0] - now
        if not DISTINCT * now < gap < np.inf:
            # Over so short a gap the hazard is constant.
            gap = amount / multiplier / call_formula(rules.hazard_without_log, (now, 0.0, theta, 0, theta))[1]
        length, action = min(gap, length) if gap > 0 else 0.0, REPAIR
    if action != NO_ACTION:
        state[_AGE] = kept[action, 0] * state[_AGE] + kept[action, 1] * (quiet + length)
        after = _cumulative(rules, theta, state[_AGE])
    state[_REACHED] = after
    return length, ahead
