"""A short cut through the log-likelihood of a *plain* model, for when no gradient is wanted.

A model is plain if the record fixes each system's virtual age, each action keeps a set share of it, and the scale
multiplies the hazard. One pass over the record then gives the likelihood at every scale, and under every level.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import allocating, inlined, step
from bayesrel._jit._machine_code import call_formula
from bayesrel.processes.repair.kernels._effects import covariate_log_multiplier, log_mean_over_effect
from bayesrel.processes.repair.kernels._layout import (
    CANCELLED,
    IN_AGE,
    IN_BASELINE,
    IN_COUNT,
    IN_EFFECT,
    JUST_BEFORE,
    LOG_SCALE,
    NO_ACTION,
    REPAIR,
    WHOLE_PAST,
    PackedFleet,
    PackedHistory,
    PackedModel,
    call_opening,
)
from bayesrel.processes.repair.kernels._spells import drifts, present_level, spell_term

# Columns of `Passage.systems`: its failures, the sum of their log hazards, the hazard accumulated, and its covariates.
_FAILURES, _LOG_HAZARDS, _SPENT, _LOG_MULTIPLIER, _COLUMNS = range(5)


class Passage(NamedTuple):
    """What one pass over a record finds, at one `log_scale` and before any multiplier."""

    log_scale: float
    spent: np.ndarray  # by interval
    systems: np.ndarray


@allocating
def new_passage(record: PackedHistory, log_scale: float) -> Passage:
    return Passage(log_scale, np.empty(len(record.lengths)), np.empty((len(record.first_window) - 1, _COLUMNS)))


@inlined
def fill_kept(rules: PackedModel, theta: np.ndarray, scratch: np.ndarray, kept: np.ndarray) -> None:
    """Set the share that each action keeps: of the earlier age, and of what the latest interval added."""
    for action in range(len(rules.effects)):
        effect = rules.effects[action]
        share, _, chance, _ = call_formula(effect["response"], (rules.unit, 1.0, theta, effect["first"], scratch))
        kept[action, 0] = (1 - chance) * (share if effect["memory"] == WHOLE_PAST else 1.0)
        kept[action, 1] = (1 - chance) * share


@allocating
def pass_over(rules: PackedModel, record: PackedHistory, fleet: PackedFleet, theta: np.ndarray) -> Passage:
    """Go through a record once."""
    passage, kept = new_passage(record, theta[LOG_SCALE]), np.empty((len(rules.effects), 2))
    scratch = np.empty(IN_BASELINE + 3 * rules.slots)
    fill_kept(rules, theta, scratch, kept)
    _fill(rules, record, fleet, theta, kept, scratch, passage.spent, passage.systems)
    return passage


@inlined
def first_age(rules: PackedModel, theta: np.ndarray, window: np.void, scratch: np.ndarray) -> float:
    """Return the virtual age at which a window opens."""
    if not window["opening"]:
        return float(theta[window["initial_age"]]) if window["initial_age"] >= 0 else 0.0
    repair = rules.effects[REPAIR]
    scratch[IN_AGE], scratch[IN_COUNT] = window["age"], -1.0
    scratch[IN_EFFECT] = theta[repair["first"]] if repair["parameters"] else 0.0
    call_opening(window["opening"], (rules.hazard, scratch, 0, scratch[IN_BASELINE:]))
    return float(scratch[IN_BASELINE])


@inlined
def _log_factor(rules: PackedModel, theta: np.ndarray, condition: int) -> float:
    total = 0.0
    for covariate in range(rules.conditions.shape[1] - 1):
        total += rules.conditions[condition, 1 + covariate] * theta[rules.first_coefficient + covariate]
    return total


@step
def _pass_changes(
    rules: PackedModel,
    theta: np.ndarray,
    condition: int,
    last: int,
    clock: float,
    length: float,
    age: float,
    scratch: np.ndarray,
) -> tuple[int, float, float]:
    """Return the conditions at an interval's end, and their log factor on the intensity.

    The whole interval will be charged at that factor, so also return what makes up for the time before each change.
    """
    log_factor, made_up = _log_factor(rules, theta, condition), 0.0
    for row in range(condition + 1, last + 1):
        if rules.conditions[row, 0] >= (clock + length) * JUST_BEFORE:
            return row - 1, log_factor, made_up
        reached, earlier = age + rules.conditions[row, 0] - clock, log_factor
        log_factor = _log_factor(rules, theta, row)
        if reached > age:
            so_far = call_formula(rules.hazard_without_log, (reached, 0.0, theta, 0, scratch))[0]
            so_far -= call_formula(rules.hazard_without_log, (age, 0.0, theta, 0, scratch))[0] if age > 0 else 0.0
            made_up += (math.exp(earlier) - math.exp(log_factor)) * so_far
    return last, log_factor, made_up


@step
def _fill(
    rules: PackedModel,
    record: PackedHistory,
    fleet: PackedFleet,
    theta: np.ndarray,
    kept: np.ndarray,
    scratch: np.ndarray,
    spent: np.ndarray,
    systems: np.ndarray,
) -> None:
    """Fill in a passage. `kept` is as `fill_kept` leaves it."""
    _, hazard, log_hazard, _ = call_formula(rules.hazard, (rules.unit, 0.0, theta, 0, scratch))
    lengths, actions, is_flat = record.lengths, record.actions, rules.is_flat
    for system in range(len(systems)):
        failures, log_hazards, total = 0.0, 0.0, 0.0
        for index in range(record.first_window[system], record.first_window[system + 1]):
            window = record.windows[index]
            age, reached, after = first_age(rules, theta, window, scratch), 0.0, 0.0
            condition, last, clock = window["first_condition"], window["end_condition"] - 1, 0.0
            log_factor = _log_factor(rules, theta, condition) if condition <= last else 0.0
            factor = math.exp(log_factor)
            for interval in range(window["first"], window["end"]):
                length, action, made_up = lengths[interval], actions[interval], 0.0
                gained = hazard * length if is_flat else 0.0
                if length > 0 and not is_flat:
                    before = after if age == reached else 0.0
                    if 0 < age != reached:
                        before = call_formula(rules.hazard_without_log, (age, 0.0, theta, 0, scratch))[0]
                    reached = age + length
                    after, hazard, log_hazard, _ = call_formula(rules.hazard, (reached, 0.0, theta, 0, scratch))
                    gained = after - before if after - before >= CANCELLED * after else hazard * length
                if condition < last:
                    condition, log_factor, made_up = _pass_changes(
                        rules, theta, condition, last, clock, length, age, scratch
                    )
                    factor = math.exp(log_factor)
                gained, clock = factor * gained + made_up, clock + length
                if action == REPAIR and length > 0:
                    failures, log_hazards = failures + 1, log_hazards + log_hazard + log_factor
                spent[interval], total = gained, total + gained
                age = age + length if action == NO_ACTION else kept[action, 0] * age + kept[action, 1] * length
        systems[system, _FAILURES], systems[system, _LOG_HAZARDS] = failures, log_hazards
        systems[system, _SPENT] = total
        systems[system, _LOG_MULTIPLIER] = covariate_log_multiplier(fleet, theta, system)


@step
def exposure_in(systems: np.ndarray) -> float:
    """Return the intensity that a passage's systems accumulated in all, with their covariates."""
    total = 0.0
    for system in range(len(systems)):
        total += systems[system, _SPENT] * math.exp(systems[system, _LOG_MULTIPLIER])
    return total


@inlined
def _with_drift(
    record: PackedHistory, spent: np.ndarray, system: int, multiplier: float, drift: float
) -> tuple[float, float]:
    """Return a drifting level's part of one system's log-likelihood, and its mean at the end."""
    total, base, average = 0.0, 0.0, 1.0
    first, last = record.windows[record.first_window[system]], record.windows[record.first_window[system + 1] - 1]
    for interval in range(first["first"], last["end"]):
        base += multiplier * spent[interval]
        if record.actions[interval] == REPAIR and record.lengths[interval] > 0:
            total += spell_term(base, True, average, drift)[0]
            average, base = (1 - drift) * average + drift * base, 0.0
    return total + spell_term(base, False, average, drift)[0], present_level(base, average, drift)


@step
def log_likelihood_after(
    rules: PackedModel,
    record: PackedHistory,
    fleet: PackedFleet,
    theta: np.ndarray,
    log_scale: float,
    spent: np.ndarray,
    systems: np.ndarray,
    by_system: np.ndarray,
    levels: np.ndarray,
) -> float:
    """Return the log-likelihood at theta, from the three parts of a passage that differs from it only in the scale.

    `by_system` takes each system's part, and `levels` its mean drifting level at the end, unless they are empty.
    """
    total = 0.0
    for system in range(len(systems)):
        log_multiplier = systems[system, _LOG_MULTIPLIER] + theta[LOG_SCALE] - log_scale
        failures, multiplier = systems[system, _FAILURES], math.exp(log_multiplier)
        value, exposure = (
            systems[system, _LOG_HAZARDS] + failures * log_multiplier,
            multiplier * systems[system, _SPENT],
        )
        if drifts(rules, theta):
            term, level = _with_drift(record, spent, system, multiplier, theta[rules.drift])
            value += term
            if len(levels):
                levels[system] = level
        elif fleet.spread >= 0 and theta[fleet.spread] > 0:
            value += log_mean_over_effect(failures, exposure, theta[fleet.spread], fleet.nodes)
        else:
            value -= exposure
        value = value if value < np.inf else -np.inf
        if len(by_system):
            by_system[system] = value
        total += value
    return total
