"""Laws of the age since the last perfect repair, under perfect and Brown-Proschan repair.

Perfect repairs form a renewal process whose lives have the survival exp(-chance H).
"""

import math

import numpy as np

from bayesrel._jit._compile import kernel, step
from bayesrel.processes.repair.kernels._ages import GAUSS, intensity_at, scale_to_one, typical_life
from bayesrel.processes.repair.kernels._layout import IN_AGE, IN_COUNT, IN_EFFECT, MOST_NODES

_STEADY_NODES = 56
_LOG_OLDEST = 3.6  # the log of H beyond which no life lasts
_MOST_CELLS, _MOST_CELLS_DENSE = 1600, 400


@step
def _steady(hazard: int, inputs: np.ndarray, chance: float, nodes: np.ndarray) -> int:
    """Return the density proportional to the survival, on a grid in log H that intervals out towards age zero."""
    centre, slope = typical_life(hazard, inputs, chance, 0.0)
    reach = 14 * max(slope, 1.0)
    for node in range(_STEADY_NODES):
        share = node / (_STEADY_NODES - 1)
        interval = reach * math.exp(7 * (share - 1))
        log_age = centre + (_LOG_OLDEST - 9 * share - interval) / slope
        nodes[2 * node] = math.exp(log_age)
        spent = chance * intensity_at(hazard, inputs, nodes[2 * node])[0]
        nodes[2 * node + 1] = log_age + math.log(9 + 7 * interval) - spent
    return scale_to_one(nodes, _STEADY_NODES)


@kernel
def _lattice(hazard: int, inputs: np.ndarray, chance: float, width: float, cells: int) -> np.ndarray:
    """Return the life's law on multiples of `width`.

    Each life is shared between its two neighbours, so as to keep the mean.
    """
    masses, failed_before, alive_before = np.zeros(cells + 1), 0.0, 1.0
    for cell in range(cells + 1):
        # The cell's mean survival, by Gauss's rule; in the first, on panels that close in on age zero.
        failed, alive = 0.0, 0.0
        for panel in range(12 if cell == 0 else 1):
            high = 0.3**panel
            low = 0.3 * high if cell == 0 and panel < 11 else 0.0
            for offset, weight in GAUSS:
                spent = chance * intensity_at(hazard, inputs, width * (cell + low + (high - low) * offset))[0]
                failed -= weight * (high - low) * math.expm1(-spent)
                alive += weight * (high - low) * math.exp(-spent)
        masses[cell] = max(failed - failed_before if failed < 0.5 else alive_before - alive, 0.0)
        failed_before, alive_before = failed, alive
        if not alive > 1e-18:
            return masses[: cell + 1]
    return masses


@kernel
def _convolve(first: np.ndarray, second: np.ndarray, cells: int) -> np.ndarray:
    result = np.zeros(min(len(first) + len(second) - 1, cells + 1))
    for at in range(min(len(first), len(result))):
        ahead = result[at:]
        for step_on in range(min(len(second), len(ahead))):
            ahead[step_on] += first[at] * second[step_on]
    return result


@kernel
def _later_renewals(masses: np.ndarray, count: int, cells: int) -> np.ndarray:
    """Return the law of renewal number `count` on the lattice; if that is -1, the sum over all but the first."""
    if count > 0:
        power, result = masses, np.ones(1)
        while count:
            if count % 2:
                result = _convolve(result, power, cells)
            count //= 2
            if count:
                power = _convolve(power, power, cells)
        return result
    renewals, twice = np.zeros(cells + 1), _convolve(masses, masses, cells)
    for at in range(len(twice)):
        renewals[at] = twice[at]
    for at in range(cells + 1):
        renewals[at] /= 1 - masses[0]
        ahead, here = renewals[at:], renewals[at]
        for step_on in range(1, min(len(masses), len(ahead))):
            ahead[step_on] += here * masses[step_on]
    return renewals


@step
def _log_density(masses: np.ndarray, width: float, time: float) -> float:
    """Return the log density that lattice masses stand for, by a parabola in logs through the nearest three."""
    position = time / width
    if position > len(masses) - 1:
        return -np.inf
    middle = min(max(round(position), 2), len(masses) - 2)
    if not min(masses[middle - 1], masses[middle], masses[middle + 1]) > 1e-300:
        return -np.inf
    before, here, after = math.log(masses[middle - 1]), math.log(masses[middle]), math.log(masses[middle + 1])
    if position < 1:
        # Towards zero it falls as a power of the time.
        return before + (here - before) * max(math.log2(position), -40.0) * (here > before) - math.log(width)
    if middle < 12:
        # For the same reason, the parabola is in log time at first.
        first, second, third = math.log(middle - 1), math.log(middle), math.log(middle + 1)
        position = math.log(position)
    else:
        first, second, third = middle - 1.0, middle + 0.0, middle + 1.0
    rise, next_rise = (here - before) / (second - first), (after - here) / (third - second)
    bend = (next_rise - rise) / (third - first)
    return before + (position - first) * (rise + bend * (position - second)) - math.log(width)


@kernel
def _known(hazard: int, inputs: np.ndarray, chance: float, wanted: int, nodes: np.ndarray) -> int:
    """Fill the law at a known age: an atom for no renewal, and a density for the age since the last."""
    age, count = inputs[IN_AGE], int(inputs[IN_COUNT])
    nodes[0], nodes[1] = age, -chance * intensity_at(hazard, inputs, age)[0] if count <= 0 else -np.inf
    if count == 0 or chance == 0:
        return 1
    centre, slope = typical_life(hazard, inputs, chance, 0.0)
    if not math.isfinite(centre):
        # H is bounded, or tiny throughout: the age itself sets the scale.
        centre, slope = math.log(age), 1.0
    size = wanted or min(44 + int(8 * slope), MOST_NODES)
    oldest = min(age, math.exp(min(centre + (_LOG_OLDEST + (count > 0)) / slope, 700.0)))
    # The lattice has a fixed number of cells a life, so that it moves smoothly with the parameters.
    most = _MOST_CELLS_DENSE if slope <= 1.5 else _MOST_CELLS if count < 0 else _MOST_CELLS // 2
    width = min(math.exp(centre) * min(1 / slope, slope) / 8, age / 48)
    if count > 0 or slope < 1:
        width = max(width, min(age, np.inf if count > 0 else 200 * math.exp(centre)) / (most - 8))
    cells = 2 * int(min(age / width + 8, most) / 2)
    fine = coarse = np.zeros(1)
    if count != 1:
        fine = _later_renewals(_lattice(hazard, inputs, chance, width, cells), count, cells)
        coarse = _later_renewals(_lattice(hazard, inputs, chance, 2 * width, cells // 2), count, cells // 2)
    for node in range(1, size):
        # Tanh-sinh nodes, which cope with a density that is infinite at either end.
        position = 3.0 * (2 * (node - 1) / (size - 2) - 1)
        share, rest = (1 / (1 + math.exp(-3 * math.sinh(position))), 1 / (1 + math.exp(3 * math.sinh(position))))
        since, renewed = oldest * share, age - oldest + oldest * rest
        density = 0.0
        if count < 0 or count == 1:
            spent, rising = intensity_at(hazard, inputs, renewed)
            density = chance * rising / renewed * math.exp(-chance * spent) if spent < np.inf else 0.0
        if count != 1 and len(coarse) > 3:
            # Beyond the lattice the renewals have settled. Richardson's step removes the lattice's own blur.
            time = min(renewed, (cells - 4) * width)
            here, blurred = _log_density(fine, width, time), _log_density(coarse, 2 * width, time)
            if min(here, blurred) > -np.inf:
                density += math.exp(here + min(max((here - blurred) / 3, -1.0), 1.0))
        spacing = oldest * share * rest * 3 * math.cosh(position) * 6 / (size - 2)
        nodes[2 * node] = since
        nodes[2 * node + 1] = math.log(density * spacing) - chance * intensity_at(hazard, inputs, since)[0]
    return scale_to_one(nodes, size) if count < 0 else size


def steady_renewal(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    return _steady(hazard, inputs, 1.0, nodes)


def steady_brown_proschan(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    return _steady(hazard, inputs, inputs[IN_EFFECT], nodes)


def known_renewal(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    return _known(hazard, inputs, 1.0, wanted, nodes)


def known_brown_proschan(hazard: int, inputs: np.ndarray, wanted: int, nodes: np.ndarray) -> int:
    return _known(hazard, inputs, inputs[IN_EFFECT], wanted, nodes)
