"""The log-likelihood as a PyMC model needs it: in natural parameters, term by term, at any record of one design."""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel._jit._machine_code import call_formula
from bayesrel.processes._arguments import PackedArguments, gather, scatter
from bayesrel.processes._own import NEW_SYSTEM, own_place
from bayesrel.processes.repair.kernels._details import interval_results
from bayesrel.processes.repair.kernels._effects import covariate_log_multiplier
from bayesrel.processes.repair.kernels._fleet import log_likelihood
from bayesrel.processes.repair.kernels._layout import (
    COUNTED,
    COUNTS,
    DOUBT,
    LIVES,
    LOG_SCALE,
    NO_ACTION,
    REPAIR,
    PackedFleet,
    PackedHistory,
    PackedModel,
    take_system,
)
from bayesrel.processes.repair.kernels._simulate import NEVER
from bayesrel.processes.repair.kernels._walk import TERM

_ROUNDING = 1e-9


class PackedDesign(NamedTuple):
    """Window `w` has the entries of a value from `first_entry[w]` up to `first_entry[w + 1]`."""

    record: PackedHistory
    waits: np.ndarray  # whether each window stopped at a failure, and so has no planned end
    unit: float
    first_entry: np.ndarray
    places: np.ndarray  # of each entry, in the flat value
    observed: np.ndarray  # each entry
    entries: np.ndarray  # for each interval, the entry that takes its term, or -1


class PackedTerms(NamedTuple):
    rules: PackedModel
    design: PackedDesign
    fleet: PackedFleet
    arguments: PackedArguments
    transform: int  # the address of `TracedBaseline.transform`, with slopes


@step
def _read_window(
    design: PackedDesign, value: np.ndarray, index: int, record: PackedHistory, entries: np.ndarray
) -> bool:
    """Write one window into `record`. An interval ends in a failure, unless it reaches a planned stop."""
    plan, window = design.record, record.windows[index]
    entry, last = design.first_entry[index], design.first_entry[index + 1]
    at, ahead, end, left, planned = window["first"], window["first"], window["end"], 0.0, REPAIR
    while at < end and entry < last:
        while planned == REPAIR:
            planned = plan.actions[ahead] if ahead < end else NO_ACTION
            left += plan.lengths[ahead] if ahead < end else 0.0
            ahead += 1
        if planned == NO_ACTION and design.waits[index]:
            left = NEVER * design.unit
        # A stop that is due at once takes no entry.
        length, entries[at] = (value[design.places[entry]], entry) if left > 0 else (0.0, design.first_entry[index])
        entry += left > 0
        if not 0 <= length <= left * (1 + _ROUNDING):
            return False
        action = REPAIR if length < left * (1 - _ROUNDING) else planned
        record.lengths[at], record.actions[at], at = length, action, at + 1
        left, planned = (left - length, planned) if action == REPAIR else (0.0, REPAIR)
        if action == NO_ACTION:
            break
    window["end"], is_padding = at, True
    for unused in range(entry, last):
        is_padding &= value[design.places[unused]] == 0
    return is_padding


@kernel
def record_at(design: PackedDesign, value: np.ndarray) -> tuple[PackedHistory, np.ndarray, bool]:
    """Return the record that a value stands for, the entry of each interval, and whether it is possible."""
    plan, record, entries, possible, copied = design.record, design.record, design.entries, True, False
    for index in range(len(plan.windows)):
        as_observed = True
        for entry in range(design.first_entry[index], design.first_entry[index + 1]):
            as_observed &= value[design.places[entry]] == design.observed[entry]
        if as_observed:
            continue
        if not copied:
            scratch = plan.lengths.copy(), plan.actions.copy(), plan.windows.copy(), plan.spans.copy()
            record = PackedHistory(
                scratch[0],
                scratch[1],
                scratch[2],
                plan.first_window,
                plan.longest,
                plan.own_slots,
                plan.layout,
                scratch[3],
            )
            entries, copied = entries.copy(), True
        if plan.layout == COUNTS:
            record.spans[index, COUNTED] = count = value[design.places[design.first_entry[index]]]
            possible &= count >= 0 and count % 1 == 0
            continue
        if plan.layout == LIVES:
            record.spans[index, DOUBT] = 0.0
        possible &= _read_window(design, value, index, record, entries)
    return record, entries, possible


@step
def _rescale(packed: PackedTerms, natural: np.ndarray, scratch: np.ndarray, target: np.ndarray, back: bool) -> None:
    """Put the log scales in `target`, a copy of `natural`; or, going `back`, make its gradient one by `natural`."""
    record, system_theta, slopes = packed.design.record, scratch[0], scratch[1]
    slots, systems = record.own_slots, len(record.first_window) - 1
    for system in range(NEW_SYSTEM, systems if len(slots) and slots[0] == LOG_SCALE else 0):
        for slot in range(len(packed.rules.baseline_units)):
            system_theta[slot] = natural[own_place(slots, systems, natural, system, slot)]
        place, logged = own_place(slots, systems, natural, system, LOG_SCALE), math.log(system_theta[LOG_SCALE])
        factor, offset, _, _ = call_formula(packed.transform, (logged, 0.0, system_theta, 0, slopes))
        for slot in range(1, len(packed.rules.baseline_units) if back else 0):
            slope = slopes[2 * slot] * logged + slopes[2 * slot + 1]
            target[own_place(slots, systems, natural, system, slot)] += target[place] * slope
        target[place] = target[place] * factor / system_theta[LOG_SCALE] if back else factor * logged + offset


@kernel
def repair_terms(
    packed: PackedTerms, value: np.ndarray, arguments: np.ndarray, terms: np.ndarray, gradient: np.ndarray
) -> None:
    """Fill the terms, as `Outcomes.kernel` does. With a fleet effect a term is a system's; otherwise, an entry's."""
    rules, fleet, width = packed.rules, packed.fleet, len(packed.arguments.source)
    natural, by_theta, scratch = np.empty(width), np.empty(width), np.empty((2, 2 * len(rules.baseline_units)))
    terms[:], gradient[:] = -np.inf, 0.0
    record, entries, possible = record_at(packed.design, value)
    if not (gather(packed.arguments, arguments, natural) and possible):
        return
    theta, by_system = natural.copy(), terms if fleet.spread >= 0 else terms[:0]
    _rescale(packed, natural, scratch, theta, False)
    total = log_likelihood(rules, record, fleet, theta, True, by_theta, by_system)
    if fleet.spread < 0:
        system_theta, log_multipliers = theta.copy(), np.empty((1, len(record.first_window) - 1))
        for system in range(log_multipliers.shape[1]):
            take_system(record, theta, system, system_theta)
            log_multipliers[0, system] = covariate_log_multiplier(fleet, system_theta, system)
        found = interval_results(rules, record, theta.reshape(1, width), log_multipliers)
        terms[:] = 0.0
        for interval in range(len(entries)):
            if entries[interval] >= 0:
                terms[entries[interval]] += found[0, TERM, interval]
    for term in range(len(terms)):
        terms[term] = terms[term] if terms[term] < np.inf else -np.inf
    if total > -np.inf:
        _rescale(packed, natural, scratch, by_theta, True)
        scatter(packed.arguments, by_theta, gradient)
