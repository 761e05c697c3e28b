"""A process whose parameters are given by name, each as one number or as one for each system."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel._text import choices, counted, listing
from bayesrel.priors._parameter import ModelParameter
from bayesrel.processes._arguments import PackedArguments
from bayesrel.processes._likelihood import Argument, Likelihood, Outcomes

_LARGEST = np.finfo(float).max


class NamedProcess:
    """A process whose parameters go by name.

    `sizes` has each one's length; joined in order, they are the *arguments*.
    """

    def __init__(self, process: Likelihood, sizes: Mapping[str, int]) -> None:
        process, needed = process.arguments(sizes.keys())
        _check(process, sizes, needed)
        self.sizes = dict(sizes)
        self.starts = dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))
        system_slots = [each.slots[0] for name, each in needed.items() if sizes[name] > 1 and not len(each.systems)]
        self.likelihood = process.with_own(system_slots) if system_slots else process
        self.packed = self._pack(needed)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedProcess, (self.likelihood, self.sizes)

    def _pack(self, needed: Mapping[str, Argument]) -> PackedArguments:
        process, systems = self.likelihood, np.arange(len(self.likelihood.systems))
        places = np.arange(process.length + len(systems) * len(process.own_slots))
        source, ranges = np.full(len(places), -1), np.zeros((3, len(places)))
        for name, argument in needed.items():
            start, step = self.starts[name], int(self.sizes[name] > 1)
            for at, (parameter, slot) in enumerate(zip(argument.parameters, argument.slots, strict=True)):
                source[slot] = start + (step * argument.systems[at] if len(argument.systems) else 0)
                ranges[:, slot] = _range_and_unit(parameter)
                if slot in process.own_slots:
                    by_system = process.by_slot(places, slot)
                    source[by_system], ranges[:, by_system] = start + step * systems, ranges[:, [slot]]
        return PackedArguments(source, *(row.copy() for row in ranges))

    @cached_property
    def outcomes(self) -> Outcomes:
        return self.likelihood.outcomes(self.packed, self.sizes.keys())

    @property
    def units(self) -> np.ndarray:
        """The size of a change that matters even at zero, for each argument."""
        units, used = np.zeros(sum(self.sizes.values())), self.packed.source >= 0
        units[self.packed.source[used]] = self.packed.unit[used]
        return units

    def natural(self, arguments: np.ndarray) -> np.ndarray:
        return np.where(self.packed.source >= 0, arguments[:, self.packed.source], 0.0)

    def in_range(self, arguments: np.ndarray) -> np.ndarray:
        natural = self.natural(arguments)
        return np.asarray(((self.packed.low <= natural) & (natural <= self.packed.high)).all(axis=1))

    def theta(self, arguments: np.ndarray) -> np.ndarray:
        """Return a row of theta for each of `arguments`. A new system takes each known one's values in turn."""
        theta = self.likelihood.from_natural(np.ascontiguousarray(self.natural(arguments)), self.sizes.keys())
        return self.likelihood.of_systems(theta, np.arange(len(theta)) % len(self.likelihood.systems))

    def draws(self, arguments: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """Draw new data for each seed; NaN if a parameter is out of range."""
        shape = self.outcomes.observed.shape
        if not self.in_range(arguments[None])[0]:
            return np.full((*seeds.shape, *shape), np.nan)
        theta = self.theta(arguments[None])[0]
        drawn = [self.outcomes.draw(theta, np.random.default_rng(seed)) for seed in seeds.ravel().tolist()]
        return np.reshape(drawn, (*seeds.shape, *shape))


def _check(process: Likelihood, sizes: Mapping[str, int], needed: Mapping[str, Argument]) -> None:
    for name, size in sizes.items():
        if name not in needed:
            raise InputError(f"The model ({process.model}) has no parameter {name}. {choices(name, needed)}")
        if size not in (1, systems := len(process.systems)):
            raise InputError(
                f"{name} has {size:,} entries, for {counted(systems, 'system')}. Give one number, or one a system."
            )
    if missing := [name for name in needed if name not in sizes]:
        raise InputError(f"The model ({process.model}) also needs {listing(missing)}. Give a number or a variable.")


def _range_and_unit(parameter: ModelParameter) -> tuple[float, float, float]:
    low, high = parameter.range
    if low == parameter.domain.low and not parameter.includes_bounds:
        low = float(np.nextafter(low, np.inf))
    unit = 0.0
    if low <= 0:
        unit = float(np.ptp(parameter.default.quantile([0.25, 0.75]))) if parameter.default else 1.0
    return max(low, -_LARGEST), min(high, _LARGEST), unit
