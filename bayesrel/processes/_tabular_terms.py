"""A tabular log-likelihood as a PyMC model needs it: term by term, at any values of the data."""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import kernel
from bayesrel.processes._arguments import PackedArguments, gather, scatter
from bayesrel.processes._own import own_place
from bayesrel.processes._tabular_density import call_plain

_NUDGE = 1e-6
# What a cell of the table holds of an entry of the value. Only a SIGNED one may be negative.
ITSELF, LOG, LOG_SQUARED, SIGNED = range(4)


class PackedTabularTerms(NamedTuple):
    """Term `t` is of the table's rows from `first_row[t]` up to `first_row[t + 1]`."""

    likelihood: int
    table: np.ndarray
    cells: np.ndarray  # for each that follows from the value: its row and column, its place in the value, and how
    first_row: np.ndarray
    system: np.ndarray  # of each term
    systems: int
    own_slots: np.ndarray
    arguments: PackedArguments


@kernel
def tabular_terms(
    packed: PackedTabularTerms, value: np.ndarray, arguments: np.ndarray, terms: np.ndarray, gradient: np.ndarray
) -> None:
    """Fill the terms, as `Outcomes.kernel` does.

    Each has few parameters, so slopes are taken by central differences.
    """
    layout, table, slots = packed.arguments, packed.table.copy(), packed.own_slots
    theta, by_theta = np.empty(len(layout.source)), np.zeros(len(layout.source))
    system_theta = np.empty(len(theta) - packed.systems * len(slots))
    terms[:], gradient[:] = -np.inf, 0.0
    if not gather(layout, arguments, theta):
        return
    for cell in packed.cells:
        entry = value[cell[2]] if value[cell[2]] >= 0 or cell[3] == SIGNED else np.nan
        table[cell[0], cell[1]] = entry if cell[3] in (ITSELF, SIGNED) else math.log(entry) ** cell[3]
    for term in range(len(terms)):
        rows, system = table[packed.first_row[term] : packed.first_row[term + 1]], packed.system[term]
        for slot in range(len(system_theta)):
            system_theta[slot] = theta[own_place(slots, packed.systems, theta, system, slot)]
        found = call_plain(packed.likelihood, (rows, len(rows), system_theta))
        terms[term] = found if found < np.inf else -np.inf
        for slot in range(len(system_theta)):
            centre, place = system_theta[slot], own_place(slots, packed.systems, theta, system, slot)
            nudge = _NUDGE * (abs(centre) + layout.unit[slot])
            for side in range(-1, 2 if layout.source[slot] >= 0 else -1, 2):
                system_theta[slot] = centre + side * nudge
                by_theta[place] += side * call_plain(packed.likelihood, (rows, len(rows), system_theta)) / (2 * nudge)
            system_theta[slot] = centre
    scatter(layout, by_theta, gradient)
