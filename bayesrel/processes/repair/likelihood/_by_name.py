"""A repair model's parameters as a PyMC model gives them: by name, and perhaps with a value for each system."""

from collections.abc import Collection

import numpy as np

from bayesrel._errors import InputError
from bayesrel._jit._machine_code import results_at
from bayesrel._text import listing
from bayesrel.priors.experts._panel import is_among
from bayesrel.processes._likelihood import Argument
from bayesrel.processes.repair.kernels._layout import LOG_SCALE
from bayesrel.processes.repair.likelihood._layout import RepairLayout


def scale_quantity_among(likelihood: RepairLayout, names: Collection[str]) -> str:
    given = [name for name in names if is_among(name, likelihood.baseline.scale_names)]
    if len(given) > 1:
        raise InputError(f"The baseline's scale is set more than once: by {listing(given)}. Keep one of these.")
    return given[0] if given else likelihood.baseline.first.name


def arguments_named(likelihood: RepairLayout, names: Collection[str]) -> dict[str, Argument]:
    quantity, ages = scale_quantity_among(likelihood, names), likelihood.openings.parameters
    needed = {quantity: Argument([likelihood.scale_parameter(quantity)], [LOG_SCALE])}
    needed |= {each.name: Argument([each], [likelihood.slots[each.name]]) for each in likelihood.parameters}
    if "initial_age" in names and ages and "initial_age" not in needed:
        windows, slots = likelihood.record.windows, [needed.pop(age.name).slots[0] for age in ages]
        system_of = dict(zip(windows["initial_age"].tolist(), windows["system"].tolist(), strict=True))
        needed["initial_age"] = Argument(ages, slots, [system_of[slot] for slot in slots])
    return needed


def with_log_scales(likelihood: RepairLayout, natural: np.ndarray, names: Collection[str]) -> np.ndarray:
    """Return rows of theta, from rows that hold the scale as it was named."""
    theta, transform = natural.copy(), likelihood.baseline.transform(scale_quantity_among(likelihood, names))

    def log_scales(rows: np.ndarray) -> np.ndarray:
        factor, offset, _, _ = results_at(transform, rows, age=(logged := np.log(rows[:, LOG_SCALE])))
        return np.asarray(factor * logged + offset)

    theta[:, LOG_SCALE] = log_scales(natural[:, : likelihood.length])
    if LOG_SCALE in likelihood.own_slots:
        slots = range(1 + len(likelihood.baseline.others))
        by_system = np.stack([likelihood.by_slot(natural, slot) for slot in slots], axis=-1)
        likelihood.by_slot(theta, LOG_SCALE)[:] = log_scales(by_system.reshape(-1, by_system.shape[-1])).reshape(
            by_system.shape[:2]
        )
    return theta
